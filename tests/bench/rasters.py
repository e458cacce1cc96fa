"""Fields on grids beside a circulant embedding in NumPy, and kriging."""

import tempfile

import numpy as np

from common import MIB, row, scattered, table, timed
from fields import field_of
from harness import Daemon


def numpy_build(shape, length):
    lags = np.ix_(*(np.minimum(np.arange(2 * n), np.arange(2 * n, 0, -1)) / length for n in shape))
    spectrum = np.fft.fftn(np.exp(-np.sqrt(sum(lag**2 for lag in lags)))).real
    return np.sqrt(np.maximum(spectrum, 0) / spectrum.size)


def numpy_pair(root, random):
    both = np.fft.fftn(root * random.standard_normal(root.shape + (2,)).view(complex)[..., 0])
    return both[tuple(slice(n // 2) for n in root.shape)]


def best(function, repeats=3):
    return min(timed(function)[0] for _ in range(repeats))


def grids(full, curves):
    table("Fields on grids", "grid", "lengths", "request to ready", "its build", "NumPy's", "one sample",
          "in a batch of 8", "half of NumPy's pair", "peak MiB", "covariance_error")
    cases = [([512, 512], {"length": 50}), ([512, 512], {"length": 2000}),
             ([512, 512], {"length": [60, 20], "angle": 30}), ([512, 512], {"length": [600, 60], "angle": 30}),
             ([128] * 3, {"length": 12}), ([512, 512], {"length": 100}), ([512, 512, 3], {"length": 100})]
    cases += [([128] * 3, {"length": [300, 100, 50], "angles": [30, 20, 10]}), ([2048, 2048], {"length": 200})] * full
    random = np.random.default_rng(0)
    for shape, covariance in cases:
        with tempfile.TemporaryDirectory() as store, Daemon(store) as daemon:
            builds = [timed(lambda: daemon.create(field_of({"type": "grid", "shape": shape, "origin": k}, covariance)))
                      for k in range(3)]
            operator, length = builds[0][1], np.min(covariance["length"])
            root = numpy_build(shape, length)
            row(" x ".join(map(str, shape)), str(covariance["length"]), min(seconds for seconds, _ in builds),
                min(built["seconds"]["total"] for _, built in builds),
                best(lambda: numpy_build(shape, length), 2), best(operator.sample),
                best(lambda: operator.sample(count=8), 2) / 8, best(lambda: numpy_pair(root, random), 2) / 2,
                daemon.peak_bytes() / MIB, operator["covariance_error"])


def kriging(full, curves):
    table("Kriging and conditioning", "points", "observations", "krige", "first sample", "later sample")
    size = 200000 if full else 40000
    with tempfile.TemporaryDirectory() as store, Daemon(store) as daemon:
        operator = daemon.create({**scattered(size), "fill": "truncated"})
        truth = operator.sample(seed=1)[0]
        for count in 2000, size:
            seen = np.random.default_rng(2).choice(size, count, replace=False)
            condition = {"indices": seen, "values": truth[seen], "error_variance": 0.01}
            row(size, count, timed(lambda: operator.post("krige", {"condition": condition}).expect(200))[0],
                *[timed(lambda: operator.sample(condition=condition))[0] for _ in range(2)])
