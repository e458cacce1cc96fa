"""Writes a starting corpus for each fuzz target. Usage: seeds.py FOLDER"""

import gzip
import json
import pathlib
import sys

import numpy as np

from harness import ROOT, to_npy
from problems import SPOT, benzene, charges, cube, field, fractional, pcm, shape, sphere
from samples import all_samples
from structures import WRITERS, known, polyhedra, xyz


def main(folder):
    requests = [pcm(benzene()), pcm(cube(refine=1), solvent="water"), sphere(20, method="cosmo"),
                pcm({"type": "molecule", "units": "bohr", "positions": [[0, 0, 0]], "elements": ["C"]}),
                fractional({"type": "mesh", "vertices": [[0, 0], [1, 0], [0, 1]], "cells": [[0, 1, 2]]}, dt=1),
                field(np.eye(2), kernel="matern", nu=1, length=[1, 2], angle=3), field(shape("disc", 30), "constant"),
                field({"type": "grid", "shape": [4, 3], "origin": [0, 1], "spacing": 2}),
                field({"type": "mesh", "vertices": np.eye(4, 3), "tetrahedra": [[0, 1, 2, 3]]}),
                fractional({**shape("square", 30), "grading": 2}, s=0.5), sphere(20, ionic_strength=0.1),
                {**charges([[0, 0, 0]], [1]), "nonlinear": True}, {"potential": [1] * 96},
                {"charges": [1] * 96, "positions": [[0, 0, 0]]},
                {**charges([[0, 0, 0]], [1]), "positions": {"type": "grid", "shape": [3, 2, 2], "spacing": 0.7}},
                {"source": SPOT, "initial": "x>0?1:min(y,2)", "steps": 3, "save_every": 2}, {"rhs": [1] * 30},
                {"source": "u - u^3", "initial": 0.1, "steps": 2}, {"count": 3}, {"values": [1] * 30},
                {"seed": 1, "count": 2, "mean": "x^2", "condition": {"indices": [0, 3], "values": [1, 2]}}]
    arrays = [to_npy(np.ones(96)), to_npy(np.ones((2, 32), ">f4", "F")), to_npy(np.ones(30, "i2"))]
    seeds = {"request": [json.dumps(r, default=lambda a: a.tolist()).encode() for r in requests],
             "array": arrays, "npy": arrays + [to_npy(np.eye(3))],
             "store": [path.read_bytes()[:4000] for path in ROOT.glob("tests/operations/store-*/*.wavecut")]}
    for name, content in all_samples().items():
        for target in name.rsplit(".")[-1], "guess":
            seeds.setdefault(target, []).append(content)
    ethanol = known("CH3CH2OH")
    for target, text in [*((name, write(ethanol)) for name, write in WRITERS.items()), ("vtu", polyhedra("list")),
                         ("vtu", polyhedra("arrays")), ("xyz", xyz(ethanol, 'Lattice="5 0 0 1 5 0 0 0 5"'))]:
        seeds[target].append(text.encode())
    seeds["vtk"].append(b"# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 1 float 0 0 0\nLINES 1 1 0\n")
    seeds["guess"].append(gzip.compress(seeds["csv"][0], mtime=0))
    for target, contents in seeds.items():
        (folder / target).mkdir(parents=True, exist_ok=True)
        for number, content in enumerate(contents):
            (folder / target / f"seed-{number}").write_bytes(content)


if __name__ == "__main__":
    main(pathlib.Path(sys.argv[1]))
