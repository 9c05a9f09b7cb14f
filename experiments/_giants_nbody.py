"""The Sun, the planets and test particles in REBOUND, and the lines of their signals."""

from collections.abc import Sequence

import numpy as np
import rebound
from scipy.optimize import minimize_scalar

ARCSECOND = np.radians(1 / 3600)


def simulation(
    gm: np.ndarray, massive: np.ndarray, bodies: Sequence = (), step: float = 0.5
) -> rebound.Simulation:
    """WHFast with a corrector, from barycentric states in au and years."""
    sim = rebound.Simulation()
    for mass, state in [*zip(gm, massive, strict=True), *((0.0, state) for state in bodies)]:
        sim.add(m=mass, **dict(zip(("x", "y", "z", "vx", "vy", "vz"), state, strict=True)))
    sim.N_active, sim.integrator, sim.dt = len(gm), "whfast", step
    sim.integrator.safe_mode, sim.integrator.corrector = 0, 5
    sim.integrator.keep_unsynchronized = 1
    return sim


def history(sim: rebound.Simulation, span: float, outputs: int) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spaced times (outputs,) from 0, and all states (outputs, particles, 6)."""
    states, stride = np.empty((outputs, sim.N, 6)), round(span / sim.dt / (outputs - 1))
    for row in states:
        sim.synchronize()
        sim.serialize_particle_data(xyzvxvyvz=row)
        sim.steps(stride)
    return sim.dt * stride * np.arange(outputs), states


def signals(gm: float | np.ndarray, states: np.ndarray) -> tuple[np.ndarray, ...]:
    """a, e exp(iϖ) and sin i exp(iΩ) of prograde states (..., 6)."""
    r, v = states[..., :3], states[..., 3:] / np.sqrt(gm)[..., None]
    h, distance = np.cross(r, v), np.linalg.norm(r, axis=-1)
    a, normal = 1 / (2 / distance - (v * v).sum(-1)), h / np.linalg.norm(h, axis=-1)[..., None]
    e, tilt = np.cross(v, h) - r / distance[..., None], normal[..., 0] + 1j * normal[..., 1]
    apse = e[..., 0] + 1j * e[..., 1] - e[..., 2] * tilt / (1 + normal[..., 2])
    return a, apse, 1j * tilt


def strongest_line(t: np.ndarray, signal: np.ndarray) -> float:
    """The frequency with the most power in signals (T, ...), under a Hann window."""
    windowed = signal.reshape(len(t), -1) * np.hanning(len(t))[:, None]
    frequencies = 2 * np.pi * np.fft.fftfreq(4 * len(t), t[1] - t[0])
    peak = frequencies[(np.abs(np.fft.fft(windowed, 4 * len(t), axis=0)) ** 2).sum(1).argmax()]
    best = minimize_scalar(
        lambda x: -np.linalg.norm(np.exp(-1j * (peak + x * frequencies[1]) * t) @ windowed),
        bounds=(-1, 1),
        options={"xatol": 1e-8},
    )
    return peak + best.x * frequencies[1]


def fitted(
    t: np.ndarray, signal: np.ndarray, frequencies: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """The amplitudes (frequencies, ...) of these lines by least squares, and what they leave."""
    waves, weight = np.exp(1j * np.outer(t, frequencies)), np.sqrt(np.hanning(len(t)))
    amplitudes = np.linalg.lstsq(waves * weight[:, None], (signal.T * weight).T)[0]
    return amplitudes, signal - waves @ amplitudes
