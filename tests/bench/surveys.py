"""The whole job on made-up measurements: a fit and a map, scored on values that were held out."""

import pathlib
import subprocess
import tempfile

import numpy as np
import scipy.stats

import wavecut
from common import MIB, row, table, timed
from earlier import EARLIER, build_earlier
from harness import BUILD, NPY, Daemon
from problems import field

TRUTH, ERROR_VARIANCE = {"length": 40, "variance": 16}, 0.05
IN_R = """suppressMessages(library(fields)); w <- as.matrix(read.table("wells")); t <- as.matrix(read.table("targets"))
seconds <- system.time({ m <- spatialProcess(w[, 1:2], w[, 3], smoothness = 0.5, mKrig.args = list(m = 1))
                         p <- predict(m, t); s <- predictSE(m, t) })[3]
cat(seconds, p, s^2 + m$summary["tau"]^2)"""


def scores(values, mean, variance):
    """CRPS, and the percentage within the 95% intervals."""
    normal, z = scipy.stats.norm, (values - mean) / np.sqrt(variance)
    crps = np.sqrt(variance) * (z * (2 * normal.cdf(z) - 1) + 2 * normal.pdf(z) - np.pi**-0.5)
    return crps.mean(), 100 * np.mean(np.abs(z) < 1.96)


def survey(daemon, sides, count):
    """A raster with clouds over three tenths of it."""
    grid, random = {"type": "grid", "shape": sides}, np.random.default_rng(1)
    operator = daemon.create(field(grid, **TRUTH))
    places = operator.arrays("points")["points"]
    values = 45 + operator.sample(seed=1)[0] + random.normal(0, ERROR_VARIANCE**0.5, len(places))
    clouds = daemon.create(field(grid, kernel="matern", nu=1.5, length=12)).sample(seed=2)[0]
    clear = clouds < np.quantile(clouds, 0.7)
    return grid, places, values, np.sort(random.permutation(np.flatnonzero(clear))[:count]), np.flatnonzero(~clear)


def surveys(full, curves):
    table("From measurements to a map", "observations", "nodes", "by", "fit", "over one build", "map", "its variance",
          "CRPS", "coverage, %")
    warnings = []
    for sides, count in [([80, 60], 3000), ([500, 300], 105000)][:1 + full]:
        with tempfile.TemporaryDirectory() as folder, Daemon(folder) as daemon:
            grid, places, values, seen, hidden = survey(daemon, sides, count)
            fitting, fit = timed(lambda: daemon.request(
                "POST", "/v1/fit", {"positions": places[seen], "values": values[seen]}).expect(200))
            build = timed(lambda: daemon.create({**field(places[seen], **fit["covariance"]), "fill": "truncated"}))[0]
            body = {"condition": {"indices": seen, "values": values[seen], "trend": "constant",
                                  "error_variance": fit["error_variance"]}}
            mapping, reply = timed(lambda: daemon.create(field(grid, **fit["covariance"])).arrays("krige", body))
            operator = daemon.create(field(grid, **fit["covariance"]))
            again = [timed(lambda: operator.arrays("krige", {**body, "variance": wanted}))[0]
                     for wanted in (True, False)]
            warnings += reply.get("warnings", [])
            row(count, len(places), "wavecut", fitting, fitting / build, mapping, again[0] - again[1],
                *scores(values[hidden], reply["values"][hidden], reply["variance"][hidden] + fit["error_variance"]))
            if full and count <= 3000:
                np.savetxt(pathlib.Path(folder, "wells"), np.column_stack([places[seen], values[seen]]))
                np.savetxt(pathlib.Path(folder, "targets"), places[hidden])
                done = subprocess.run(["Rscript", "-e", IN_R], cwd=folder, check=True, capture_output=True)
                seconds, *found = np.array(done.stdout.split()[-2 * len(hidden) - 1:], float)
                row(count, len(places), "R's fields, fit and map", seconds, "", "", "",
                    *scores(values[hidden], *np.reshape(found, (2, -1))))
    for warning in warnings:
        print(f"\nIt warns: {warning}.")


def skewed_survey(daemon, count):
    """Lognormal values with a direction, so that every choice is made."""
    truth = daemon.create(field({"type": "grid", "shape": [1000, 1000]}, length=[150, 50], angle=30)).sample()[0]
    random = np.random.default_rng(1)
    nodes = random.choice(10**6, count, replace=False)
    return np.column_stack(np.divmod(nodes, 1000)[::-1]), np.exp(truth[nodes] + random.normal(0, 0.2, count))


def whole_job(full, curves):
    table("From a table to a map of 200 x 200", "observations", "command", "Python", "of that, the fit",
          f"over {EARLIER}'s fit", "peak MiB")
    for count in (300, 30000, 300000)[:2 + full]:
        with tempfile.TemporaryDirectory() as folder:
            with Daemon(folder + "/store") as daemon:
                places, values = skewed_survey(daemon, count)
                np.savetxt(folder + "/wells.csv", np.column_stack([places, values]), "%.8g", ",", header="x,y,v")
                words = "field", "--condition", "wells.csv", "--fit", "--krige", "-o", "map.asc", "--server", daemon.url
                command = timed(lambda: subprocess.check_output([BUILD / "wavecut", *words], cwd=folder))[0]
            with Daemon(folder + "/other") as other, wavecut.Client(other.url) as client:
                fitting, fit = timed(lambda: client.fit(places, values, transform="auto"))
                raster = wavecut.grid([200, 200], spacing=5)
                kriging = timed(lambda: client.field(raster, covariance=fit.covariance).krige(
                    {"positions": places, "values": values}, error_variance=fit.error_variance,
                    transform=fit.transform))[0]
                peak = other.peak_bytes() / MIB
            with Daemon(folder + "/old", build=build_earlier()) as old:
                body = {"positions": places, "values": np.log(values)}
                before, reply = timed(lambda: old.request("POST", "/v1/fit", body))
        row(count, command, fitting + kriging, fitting, fitting / before if reply.status == 200 else "refused", peak)


def modes(full, curves):
    table("Modes of an exponential field of length 0.3", "random points", "build", "100 modes", "over the build",
          "share of the variance")
    with tempfile.TemporaryDirectory() as folder, Daemon(folder) as daemon:
        points = np.random.default_rng(0).random((200000 if full else 20000, 2))
        build, operator = timed(lambda: daemon.create({**field(points, length=0.3), "fill": "truncated"}))
        seconds, reply = timed(lambda: operator.post("modes", {"count": 100}, Accept=NPY))
        row(len(points), build, seconds, seconds / build, float(reply.headers["Wavecut-Variance-Share"]))
