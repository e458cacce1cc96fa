"""Fits the length, variance and nugget of an exponential covariance by maximum likelihood."""

from __future__ import annotations

import numpy as np
import scipy.optimize
from numpy.typing import NDArray

import wavecut

Array = NDArray[np.float64]


def fit(client: wavecut.Client, places: Array, values: Array) -> Array:
    """For values with the mean 0."""
    def cost(logarithms: Array) -> float:
        length, variance, nugget = np.exp(logarithms)
        field = client.field(wavecut.points(places), length=length, variance=variance, nugget=nugget, accuracy="fast")
        likelihood = field.krige((np.arange(len(values)), values)).log_likelihood
        field.delete()  # or each trial would stay in the store
        assert likelihood is not None
        return -likelihood

    start = np.log([np.ptp(places) / 10, values.var(), values.var() / 10])
    best: Array = np.exp(scipy.optimize.minimize(cost, start, method="L-BFGS-B", options={"eps": 1e-6}).x)
    return best


if __name__ == "__main__":
    with wavecut.Client() as daemon:
        wells = np.random.default_rng(1).random((1000, 2))
        grades = daemon.field(wavecut.points(wells), length=0.1, variance=2, nugget=0.2).sample(seed=1)[0]
        print("length {:.3g}, variance {:.3g}, nugget {:.3g}".format(*fit(daemon, wells, grades)))
