"""Linear elements for the fractional Laplacian, beside piecewise constants."""

import math
import tempfile

import numpy as np

from common import fastest, row, table, timed
from harness import Daemon
from paper import CORES
from problems import fractional, shape


def disc(elements, grading=1, **more):
    return fractional({**shape("disc", elements), "grading": grading}, **more)


def strips(columns, rows):
    y, x = np.divmod(np.arange((columns + 1) * (rows + 1)), columns + 1)
    corner = np.flatnonzero((x < columns) & (y < rows))[:, None]
    cells = (corner + [0, 1, columns + 2, 0, columns + 2, columns + 1]).reshape(-1, 3)
    return {"type": "mesh", "vertices": np.column_stack([x / columns, y / rows]), "cells": cells}


def linear_costs(full, curves):
    table("Builds at s = 3/8", "mesh", "triangles", "constant", "linear", "ratio", "its A", "its L")
    sizes = (30000, 300000) if full else (10000,)
    meshes = [(f"disc, grading {g}", n, disc(n, g)["geometry"]) for g in (1, 2) for n in sizes]
    meshes += [(f"square, cells {columns // rows} to 1", 5000, strips(columns, rows))
               for columns, rows in ((50, 50), (160, 16), (500, 5))[:2 + full]]
    for name, size, geometry in meshes:
        constant, linear = fastest(2, *[("build", fractional(geometry, basis=basis), CORES)
                                        for basis in ("constant", "linear")])
        row(name, size, constant["total"], linear["total"], linear["total"] / constant["total"],
            *linear["matrices"]["A"].values())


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
