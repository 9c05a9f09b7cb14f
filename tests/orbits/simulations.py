"""REBOUND simulations in frames that are tilted, offset and moving."""

import numpy as np
import rebound

BINARIES = [
    {"m": 0.5, "e": 0.3, "inc": 0.7, "Omega": 1.0, "omega": 2.0, "M": 4.0},
    {"m": 0.5, "e": 0.0, "inc": 0.7, "Omega": 1.0, "M": 1.0},
    {"m": 0.5, "e": 0.0, "M": 2.0},
    {"m": 0.5, "e": 1e-11, "inc": 1e-11, "Omega": 3.0, "omega": 1.0},
    {"m": 0.5, "e": 0.4, "inc": np.pi, "omega": 1.0, "M": 3.0},
    {"m": 2.0, "e": 0.2, "inc": 2.5, "Omega": 5.0, "omega": 4.0, "M": 1.0},
    {"m": 7.0, "e": 0.2, "inc": 0.1, "M": 6.0},
]


def drifting(sim):
    for particle in sim.particles:
        particle.xyz = np.add(particle.xyz, [3.0, -2.0, 1.0])
        particle.vxyz = np.add(particle.vxyz, [0.2, 0.1, -0.3])
    return sim


def binary_with_particles(orbit):
    sim = rebound.Simulation()
    sim.add(m=2.0)
    sim.add(a=1.5, **orbit)
    sim.add(a=8.0, e=0.2, inc=0.4, M=1.0)
    sim.add(a=10.0, inc=2.0, Omega=2.0)
    return drifting(sim)


def masses(sim):
    return np.array([particle.m for particle in sim.particles])


def states_of(sim):
    return np.array([particle.xyz + particle.vxyz for particle in sim.particles])
