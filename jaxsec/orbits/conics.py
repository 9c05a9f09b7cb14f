"""Parabolas and hyperbolas. A comet that is unbound about the Sun may be bound to the system."""

import numpy as np

# From above the root, Newton's method gains at least 1 in H with each step, and H < 50.
_NEWTON_STEPS = 60


def hyperbolic_true_anomaly(e: np.ndarray, mean_anomaly: np.ndarray) -> np.ndarray:
    """f from e sinh H − H = M and tan(f/2) = √((e + 1)/(e − 1)) tanh(H/2), for e > 1."""
    size = np.abs(mean_anomaly)
    anomaly = np.minimum(np.cbrt(6 * size / e), np.arcsinh(size / (e - 1)))
    for _ in range(_NEWTON_STEPS):
        anomaly -= (e * np.sinh(anomaly) - anomaly - size) / (e * np.cosh(anomaly) - 1)
    return np.sign(mean_anomaly) * 2 * np.arctan(np.sqrt((e + 1) / (e - 1)) * np.tanh(anomaly / 2))


def true_anomaly_after(gm: float, q: np.ndarray, e: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
    """f at a time since pericentre, for e >= 1.

    A parabola has Barker's equation, s + s³/3 = t √(gm/2q³) with s = tan(f/2).
    """
    scaled = elapsed * np.sqrt(gm / q**3)
    parabolic = 2 * np.arctan(2 * np.sinh(np.arcsinh(1.5 * scaled / np.sqrt(2)) / 3))
    return np.where(e == 1, parabolic, hyperbolic_true_anomaly(e, scaled * (e - 1) ** 1.5))
