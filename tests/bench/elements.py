"""Linear elements for the fractional Laplacian, beside piecewise constants."""

import math
import tempfile

import numpy as np

from common import row, table, timed
from harness import NPY, Daemon
from problems import SPOT, fractional, shape


def disc(elements, grading=1, **more):
    return fractional({**shape("disc", elements), "grading": grading}, **more)


def strips(columns, rows):
    y, x = np.divmod(np.arange((columns + 1) * (rows + 1)), columns + 1)
    corner = np.flatnonzero((x < columns) & (y < rows))[:, None]
    cells = (corner + [0, 1, columns + 2, 0, columns + 2, columns + 1]).reshape(-1, 3)
    return {"type": "mesh", "vertices": np.column_stack([x / columns, y / rows]), "cells": cells}


def heat_costs(geometry, basis):
    """Seconds on one core: the build, and then 30 steps with each kind of source."""
    with tempfile.TemporaryDirectory() as store, Daemon(store, "--threads", 1) as daemon:
        operator = daemon.create(fractional(geometry, basis=basis, dt=0.02))
        bodies = ({"initial": "exp(-9*(x^2+y^2))", "source": source, "steps": 30} for source in (0, SPOT, "u - u^3"))
        return [operator["seconds"]["total"],
                *(timed(lambda: operator.post("solve", body, Accept=NPY).array)[0] for body in bodies)]


def linear_costs(full, curves):
    table("Linear elements over constants", "mesh", "triangles", "build", "steps", "with a moving source",
          "with a reaction")
    meshes = [(f"disc, grading {g}", n, disc(n, g)["geometry"]) for g in (1, 2) for n in (5000, 80000)[:1 + full]]
    for name, size, geometry in [*meshes, ("square", 20000, strips(100, 100))]:
        constant, linear = np.min([[heat_costs(geometry, basis) for basis in ("constant", "linear")]
                                   for _ in range(3)], axis=0)
        row(name, size, *(linear / constant))


def time_to_accuracy(full, curves):
    table("Time to 0.1% of the integral on the disc", "s", "basis", "grading", "triangles", "seconds", "error, %")
    with tempfile.TemporaryDirectory() as store, Daemon(store) as daemon:
        for s, basis, grading in [(0.25, "constant", 1), (0.25, "constant", 2), (0.25, "linear", 1),
                                  *[(s, "linear", 2) for s in (0.25, 0.5, 0.75)]]:
            for rings in (16, 20, 24, 28, 32, 48, 64, 96, 128, 192)[:10 if full else 6]:
                seconds, operator = timed(lambda: daemon.create(disc(6 * rings**2, grading, s=s, basis=basis)))
                integral = operator.solve(source=1)["values"] @ operator.arrays("points")["weights"]
                error = abs(1 - integral * (1 + s) * 4**s * math.gamma(1 + s)**2 / math.pi)
                if error < 1e-3:
                    break
            row(s, basis, grading, 6 * rings**2, seconds, 100 * error)
