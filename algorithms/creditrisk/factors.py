"""The densities of risk factors with mean 1, in float64, for drawing. Gerhold, Schmock and Warnung, section 5.5."""

import math

import numpy as np

from ..arithmetic import Floats

_NODES = 1500


def gamma_density(variance: float, y: Floats) -> Floats:
    shape = 1 / variance
    density: Floats = np.exp(shape * np.log(shape * y) - shape * y - math.lgamma(shape)) / y
    return density


def tempered_stable_density(alpha: float, variance: float, y: Floats) -> Floats:
    """Return (5.21) for m = 0, with tau and gamma from (5.26) and (5.27).

    The stable density is Zolotarev's integral over an angle, whose integrand is positive.
    """
    tau = (1 - alpha) / variance
    gamma = tau ** (1 - alpha) / alpha
    t = (np.arange(_NODES) + 0.5) * (math.pi / 2 / _NODES)
    angle, weights = math.pi * np.sin(t), np.cos(t) * (math.pi / 2 / _NODES)  # the nodes crowd at pi, as the peak does
    sine = np.sin(alpha * angle)
    shape = np.log(gamma * sine / np.sin(angle)) / (1 - alpha) + np.log(np.sin((1 - alpha) * angle) / sine)
    logs = shape - alpha / (1 - alpha) * np.log(y)[:, None]
    tempering = (gamma * tau**alpha - tau * y)[:, None]
    density: Floats = alpha / (1 - alpha) / y * (np.exp(logs - np.exp(np.minimum(logs, 700)) + tempering) @ weights)
    return density
