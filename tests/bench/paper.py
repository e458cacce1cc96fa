"""The columns of the paper's three tables, on all cores."""

import math
import os
import tempfile

from common import MIB, filled, measure, row, table, timed
from harness import NPY, Daemon
from problems import SPOT, benzene_with, field, on_constants, pcm, shape

CORES = len(os.sched_getaffinity(0))
PHASES = "assemble", "order", "factor", "total"


def cases(small, large, full):
    """Sizes with fills. The exact factor of the largest takes minutes and 12 GB or more."""
    return ([(size, "truncated") for size in small + large * full]
            + [(size, "exact") for size in (small + large[:1] if full else small[:-1])])


def rows(requests, *arguments):
    for size, request in requests:
        result = measure("build", request, CORES, *arguments)
        if "failure" in result:
            row(size, result["failure"])
        else:
            yield result, request["fill"]


def counts(result, name):
    return result["matrices"][name]["nnz_per_row"], result["matrices"][name]["factor_nnz_per_row"]


def solvation(full, curves):
    table("Benzene, IEF-PCM", "triangles", "fill", "mesh", *PHASES, "V", "L", "A", "L of A", "peak MiB")
    sizes = cases([1456, 5824, 23296, 93184], [372736, 1490944], full)
    for r, fill in rows((n, pcm(benzene_with(n), fill=fill)) for n, fill in sizes):
        row(r["unknowns"], fill, r["mesh"], *map(r.get, PHASES), *counts(r, "V"), *counts(r, "A"),
            r["peak_bytes"] / MIB)
        curves.setdefault(f"IEF-PCM, {fill}", []).append((r["unknowns"], r["total"]))


def heat(full, curves):
    table("Fractional heat equation on the disc", "triangles", "fill", *PHASES, "150 steps", "A", "L", "peak MiB",
          "integral")
    sizes = cases([1280, 5120, 20480, 81920], [327680, 1310720], full)
    with tempfile.TemporaryDirectory() as store:
        for size, fill in sizes:
            with Daemon(store, "--disk", "20G") as daemon:
                operator = daemon.create(on_constants(shape("disc", size), dt=0.02, theta=0.5, fill=fill))
                seconds, reply = timed(lambda: operator.post("solve", {"source": SPOT, "steps": 150}, Accept=NPY))
                integral = reply.array @ operator.get("points?array=weights", Accept=NPY).array
                row(operator["unknowns"], fill, *map(operator["seconds"].get, PHASES), seconds, *counts(operator, "A"),
                    daemon.peak_bytes() / MIB, f"{integral:.5f}")
                curves.setdefault(f"heat, {fill}", []).append((operator["unknowns"], operator["seconds"]["total"]))
                operator.delete()


def steady(full, curves):
    table("Steady Dirichlet problem on the disc, source 1", "triangles", "integral's error, %",
          "ratio to the row above")
    exact, before = math.pi / 1.375 / 4**0.375 / math.gamma(1.375) ** 2, math.nan
    with tempfile.TemporaryDirectory() as store, Daemon(store) as daemon:
        for size in [384, 1536, 6144, 24576] + [98304] * full:
            operator = daemon.create(on_constants(shape("disc", size)))
            error = 1 - operator.solve(source=1)["values"] @ operator.arrays("points")["weights"] / exact
            row(size, 100 * error, "" if math.isnan(before) else error / before)
            before = error


def fields(full, curves):
    table("Exponential field on the L-shape, linear basis", "nodes", "fill", *PHASES, "one sample, ms",
          "in a batch, ms", "C", "L", "G", "L of G", "peak MiB")
    sizes = cases([972, 3468, 13068, 50700], [199692, 792588], full)
    requests = ((n, filled(field(shape("l-shape", int(2 * n - 5.3 * n**0.5)), "linear"), fill))
                for n, fill in sizes)
    for r, fill in rows(requests, "calls"):
        row(r["unknowns"], fill, *map(r.get, PHASES), 1e3 * r["single"], 1e3 * r["batch"], *counts(r, "C"),
            *counts(r, "G"), r["peak_bytes"] / MIB)
        curves.setdefault(f"field, {fill}", []).append((r["unknowns"], r["total"]))
