"""wavecut beside hmat-oss and dense LAPACK on one core, and beside the machine's limits."""

from common import MIB, conductor, measure, row, scattered, table
from paper import CORES
from problems import benzene_with, pcm

TOLERANCES = 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7
LARGEST_DENSE = 13000


def compare(name, request, size, curves, reference=None):
    def error(result):
        return abs(result["energy"] / reference - 1) if reference else result["error"]

    def show(solver, result):
        row(name, size, solver, result["assemble"] + result.get("mesh", 0), result.get("order", ""), result["factor"],
            result["total"], result["total"] / own["total"], result["peak_bytes"] / MIB, result["factor_bytes"] / MIB,
            error(result))
        curves.setdefault(f"{name}: {solver.split(',')[0]}", []).append((size, result["total"]))

    own = measure("wavecut", request, 1)
    show("wavecut", own)
    # Tolerances that failed on a smaller problem are not tried again.
    for tolerance in curves.setdefault((name, "tolerances"), list(TOLERANCES))[:]:
        peer = measure("hmat", request, 1, tolerance)
        if "failure" not in peer and error(peer) <= error(own):
            show(f"hmat-oss, {tolerance:.0e}", peer)
            break
        curves[name, "tolerances"].remove(tolerance)
    else:
        row(name, size, "hmat-oss reached this accuracy at no tolerance")
    if size <= LARGEST_DENSE:
        show("dense", measure("dense", request, 1))


def peers(full, curves):
    table("Peers, one core", "problem", "unknowns", "solver", "assemble", "order", "factor", "total", "over wavecut",
          "peak MiB", "factor MiB", "error")
    for size in [5800, 23000] + [93000] * full:
        reference = measure("wavecut", conductor(size, accuracy="high"), CORES)["energy"]
        compare("C-PCM", conductor(size), size, curves, reference)
    for size in [12500, 50000] + [200000] * full:
        compare("field", scattered(size), size, curves)


def limits(full, curves):
    one, every = measure("machine", {}, 1), measure("machine", {}, CORES)
    table(f"Limits, with the {one['blas']} kernel", "cores", "dgemm, GFLOP/s", "reading memory, GB/s")
    row(1, one["flops"] / 1e9, one["bandwidth"] / 1e9)
    row(CORES, every["flops"] / 1e9, every["bandwidth"] / 1e9)
    size = 93000
    small, base = measure("build", conductor(size // 4), 1), measure("build", conductor(size), 1, "calls")
    parallel = measure("build", conductor(size), CORES, "calls")
    ief, ief_parallel = (measure("build", pcm(benzene_with(size)), cores) for cores in (1, CORES))
    sampler = measure("build", scattered(50000), CORES, "calls")
    table(f"Ratios at {size:,} triangles and 50,000 points", "measure", "figure")
    row("IEF-PCM build over C-PCM, one core", ief["total"] / base["total"])
    row("IEF-PCM build over C-PCM, all cores", ief_parallel["total"] / parallel["total"])
    row("One core over all, C-PCM build", base["total"] / parallel["total"])
    row("One core over all, IEF-PCM build", ief["total"] / ief_parallel["total"])
    row("Assembly over that of a quarter the size", base["assemble"] / small["assemble"])
    row("One solve, ms", 1e3 * base["single"])
    row("One solve, share of one core's bandwidth", 2 * base["factor_bytes"] / base["single"] / one["bandwidth"])
    row("One sample, ms", 1e3 * sampler["single"])
    row("One sample, share of one core's bandwidth", sampler["factor_bytes"] / sampler["single"] / one["bandwidth"])
    row("Throughput of 64 solves over one, all cores", parallel["single"] / parallel["batch"])
    row("Throughput of 64 samples over one, all cores", sampler["single"] / sampler["batch"])
