"""Builds and calls beside each other, and beside the machine's limits."""

from common import MIB, conductor, fastest, filled, measure, row, scattered, table
from paper import CORES
from problems import benzene_with, pcm

TRIANGLES, POINTS = 93000, 50000


def builds(full):
    requests = conductor(TRIANGLES), pcm(benzene_with(TRIANGLES)), filled(scattered(POINTS), "truncated")
    quarters = (conductor(TRIANGLES // 4), pcm(benzene_with(TRIANGLES // 4)),
                filled(scattered(POINTS // 4), "truncated"))
    results = fastest(3 if full else 1, *[("build", r, cores) for cores in (1, CORES) for r in requests],
                      *[("build", r, 1) for r in quarters])
    one, every, small = results[:3], results[3:6], results[6:]
    table(f"Builds at {TRIANGLES:,} triangles and {POINTS:,} points", "problem", "one core", "over C-PCM", "all cores",
          "over C-PCM", "one core over all", "assembly over a quarter the size")
    for name, a, b, c in zip(("C-PCM", "IEF-PCM", "field"), one, every, small):
        over = (a["total"] / one[0]["total"], b["total"] / every[0]["total"]) if name == "IEF-PCM" else ("", "")
        row(name, a["total"], over[0], b["total"], over[1], a["total"] / b["total"], a["assemble"] / c["assemble"])


def calls(full, flops):
    table("Calls at the same sizes", "call", "factor MiB", "bandwidth, GB/s", "one, ms", "one on all cores, ms",
          "share of bandwidth",
          "its passes, ms", "share of bandwidth", "in a batch of 64, ms", "one over batch", "batch, share of dgemm")
    for fill in ["truncated"] + ["exact"] * full:
        for name, matrix, passes, request in (("C-PCM solve", "V", 2, conductor(TRIANGLES)),
                                              ("sample", "C", 1, scattered(POINTS))):
            r = measure("build", filled(request, fill), CORES, "calls")
            least = passes * r["factor_bytes"] / r["bandwidth"]
            work = 2 * passes * r["unknowns"] * r["matrices"][matrix]["factor_nnz_per_row"]
            row(f"{name}, {fill}", r["factor_bytes"] / MIB, r["bandwidth"] / 1e9, 1e3 * r["alone"], 1e3 * r["single"],
                least / r["alone"], 1e3 * r["passes"], least / r["passes"], 1e3 * r["batch"], r["alone"] / r["batch"],
                work / r["batch"] / flops)


def limits(full, curves):
    one, every = measure("machine", {}, 1), measure("machine", {}, CORES)
    table(f"Limits, with the {one['blas']} kernel", "cores", "dgemm, GFLOP/s", "reading memory, GB/s")
    row(1, one["flops"] / 1e9, one["bandwidth"] / 1e9)
    row(CORES, every["flops"] / 1e9, every["bandwidth"] / 1e9)
    builds(full)
    calls(full, every["flops"])
