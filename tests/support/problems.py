"""Requests that many tests share, and the closed forms that go with them."""

import numpy as np
import pytest

from harness import EXAMPLES, SHARED

KCAL = 627.509474
BOHR = 0.529177210903
WATER = 78.39


def read_pqr(path):
    rows = [line.split()[-5:] for line in path.read_text().splitlines() if line.startswith("ATOM")]
    table = np.array(rows, dtype=float)
    return table[:, :3], table[:, 3], table[:, 4]


def write_pqr(path, positions, values, radii):
    line = "ATOM  {:5d} C    MOL     1    {:9.4f} {:9.4f} {:9.4f} {:8.4f} {:7.4f}\n"
    path.write_text("".join(line.format(i + 1, *positions[i], values[i], radii[i]) for i in range(len(radii))))


def globule(count):
    """Made-up atoms on a shaken lattice, with their charges and radii."""
    random = np.random.default_rng(1)
    lattice = 2.2 * np.indices((30, 30, 30)).reshape(3, -1).T
    nearest = np.argsort(np.linalg.norm(lattice - lattice.mean(axis=0), axis=1))[:count]
    positions = lattice[nearest] + random.normal(0, 0.3, (count, 3))
    return positions.round(4), random.normal(0, 0.3, count).round(4), np.full(count, 1.9)


TWO_SPHERES = np.array([[0, 0, 0], [0, 0, 2.3]]), np.array([0.5, -0.5]), np.array([2.04, 1.824])
BORN = np.zeros((1, 3)), np.ones(1), np.array([2.0])


def solute(name):
    if name in ("born", "twosphere"):
        return BORN if name == "born" else TWO_SPHERES
    path = EXAMPLES / f"{name}.pqr"
    path = path if path.exists() else SHARED / "cases" / path.name
    if not path.exists():
        pytest.skip(f"{path.name} is third-party data, and is not here")
    return read_pqr(path)


def molecule(positions, radii, **more):
    return {"type": "molecule", "units": "angstrom", "positions": positions, "radii": radii, **more}


def pcm(geometry, **more):
    return {"model": "pcm", "geometry": geometry, **more}


def sphere(elements, **more):
    return pcm({"type": "shape", "name": "sphere", "elements": elements, "units": "bohr"}, **more)


def benzene(**geometry):
    positions, _, radii = read_pqr(EXAMPLES / "benzene.pqr")
    return molecule(positions, radii, **geometry)


def benzene_with(triangles):
    return benzene(element_area=129.45 / triangles)


def charges(positions, values):
    return {"point_charges": {"positions": positions, "values": values}}


def kirkwood(distance, epsilon=WATER):
    order = np.arange(400)
    terms = (order + 1) * (epsilon - 1) / ((order + 1) * epsilon + order) * distance ** (2 * order)
    return -terms.sum() / 2


def cube(**more):
    vertices = [[x, y, z] for z in (0, 1) for y in (0, 1) for x in (0, 1)]
    cells = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]]
    return {"type": "mesh", "units": "bohr", "vertices": vertices, "cells": cells, **more}


def triangle_areas(vertices, cells):
    corners = np.pad(vertices, ((0, 0), (0, 3 - vertices.shape[1])))[cells]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    return np.linalg.norm(normals, axis=1) / 2


def relative(value, reference):
    return np.linalg.norm(np.asarray(value) - reference) / np.linalg.norm(reference)


SPOT = "100*exp(-40*(x-cos(2*pi*t))^2-40*(y-sin(2*pi*t))^2)"


def shape(name, elements):
    return {"type": "shape", "name": name, "elements": elements}


def fractional(geometry, **more):
    return {"model": "fractional", "geometry": geometry, **more}


def on_constants(geometry, **more):
    """The paper's operator with `dt`, and otherwise Dirichlet's on its basis."""
    return fractional(geometry, **{"basis": "constant", "exterior": "regional" if "dt" in more else None, **more})


def field(geometry, basis=None, **covariance):
    if isinstance(geometry, np.ndarray):
        geometry = {"type": "points", "points": geometry}
    return {"model": "field", "geometry": geometry, "basis": basis, "covariance": covariance}


def grid_mesh(side):
    """The unit square, row by row, with two consecutive triangles in each cell."""
    y, x = np.divmod(np.arange((side + 1) ** 2), side + 1)
    corner = np.flatnonzero((x < side) & (y < side))[:, None]
    cells = (corner + [0, 1, side + 2, 0, side + 2, side + 1]).reshape(-1, 3)
    return np.column_stack([x, y]) / side, cells
