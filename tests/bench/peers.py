"""wavecut beside hmat-oss, Vecchia's approximation and dense LAPACK, on one core."""

from common import MIB, conductor, fastest, filled, measure, row, scattered, table

TOLERANCES = [digit * 10.0**power for power in range(-3, -9, -1) for digit in (5, 2, 1)]
REFERENCE_TOLERANCE = 1e-7
LARGEST_DENSE = 13000


def loosest(request, precision, good_enough, start):
    """Steps from a position in TOLERANCES to the loosest that will do. Returns that position, and its result."""
    found, position = None, start
    while 0 <= position < len(TOLERANCES):
        result = measure("hmat", request, 1, TOLERANCES[position], *precision)
        if "failure" not in result and good_enough(result):
            found = position, result
            if position > start:
                break
            position -= 1
        elif found:
            break
        else:
            position += 1
    return found


def compare(name, request, size, curves, start):
    """Returns where the search for a tolerance ended."""
    reference = name == "C-PCM" and measure("hmat", request, 1, REFERENCE_TOLERANCE)["energy"]

    def error(result):
        return abs(result["energy"] / reference - 1) if reference else result["error"]

    def show(solver, result, *tolerance):
        row(name, size, ", ".join([solver, *tolerance]), result.get("assemble", 0) + result.get("mesh", 0) or "",
            result.get("order", ""), result.get("factor", ""), result["total"], result["total"] / own["total"],
            result["peak_bytes"] / MIB, result["factor_bytes"] / MIB, error(result))
        curves.setdefault(f"{name}: {solver}", []).append((size, result["total"]))

    own, exact = fastest(2, *[("wavecut", filled(request, fill), 1) for fill in ("truncated", "exact")])
    show("wavecut", own, "truncated")
    show("wavecut exact", exact)
    for solver, precision in [("hmat-oss floats", ["single"]), ("hmat-oss doubles", [])][:1 + (size <= LARGEST_DENSE)]:
        found = loosest(request, precision, lambda result: error(result) <= error(own), start)
        if not found:
            row(name, size, f"{solver} reached this accuracy at no tolerance")
            continue
        start, first = found
        second = measure("hmat", request, 1, TOLERANCES[start], *precision)
        show(solver, min(first, second, key=lambda result: result["total"]), f"{TOLERANCES[start]:.0e}")
    for neighbours in (30, 60) if name == "field" else ():
        show(f"Vecchia, {neighbours} neighbours", *fastest(2, ("vecchia", request, 1, neighbours)))
    if size <= LARGEST_DENSE:
        show("dense", measure("dense", request, 1))
    return start


def peers(full, curves):
    table("Peers, one core", "problem", "unknowns", "solver", "assemble", "order", "factor", "total", "over wavecut",
          "peak MiB", "factor MiB", "error")
    for name, problem, sizes, start in (("C-PCM", conductor, [5800, 23000] + [93000] * full, 4),
                                        ("field", scattered, [12500, 50000] + [200000] * full, 4)):
        for size in sizes:
            start = compare(name, problem(size), size, curves, start)
