"""The truncated fill beside the exact one, and how its cost grows."""

import tempfile

from common import MIB, conductor, fastest, filled, measure, row, scattered, table, timed
from harness import NPY, Daemon
from paper import CORES
from problems import charges, globule, molecule, on_constants, pcm, shape


def growth(full, curves):
    table("Ten times the unknowns, truncated", "problem", "unknowns", "total", "peak MiB", "ten times: total",
          "peak MiB", "time ratio", "memory ratio", "ratio of user time")
    for name, problem, size in (("C-PCM", conductor, 37000), ("field", scattered, 40000),
                                ("heat", lambda n: on_constants(shape("disc", n), dt=0.02), 33000))[:3 if full else 1]:
        small, large = fastest(1 + full, *[("build", filled(problem(n), "truncated"), CORES)
                                           for n in (size, 10 * size)])
        row(name, small["unknowns"], *[x for r in (small, large) for x in (r["total"], r["peak_bytes"] / MIB)],
            *(large[figure] / small[figure] for figure in ("total", "peak_bytes", "user")))


def field_kinds(full, curves):
    table("Fields by fill and accuracy", "field", "points", "fill", "accuracy", "total", "L", "peak MiB",
          "covariance_error")
    each = [("exact", "normal"), ("truncated", "normal"), ("truncated", "fast")]
    runs = [("exponential, square", scattered(50000), each),
            ("exponential, cube", scattered(30000, 3), each[1 - full:])]
    runs += [("exponential, cube", scattered(200000, 3), each[2:]),
             ("Matérn 3/2, cube", scattered(20000, 3, kernel="matern", nu=1.5), each[1:2]),
             ("Gaussian, cube", scattered(20000, 3, kernel="gaussian"), each[1:2])] * full
    for name, request, settings in runs:
        for fill, accuracy in settings:
            r = measure("build", filled(request, fill, accuracy=accuracy), CORES)
            row(name, r["unknowns"], fill, accuracy, r["total"], r["matrices"]["C"]["factor_nnz_per_row"],
                r["peak_bytes"] / MIB, r["covariance_error"])


def many_charges(full, curves):
    table("Point charges in a globule, C-PCM", "atoms", "triangles", "build, s", "solve from the charges, s",
          "reaction potential at them, s")
    positions, values, radii = globule(8000 if full else 1000)
    given = charges(positions, values)
    with tempfile.TemporaryDirectory() as store, Daemon(store) as daemon:
        build, operator = timed(lambda: daemon.create(pcm(molecule(positions, radii), method="cpcm")))
        solve, reply = timed(lambda: operator.post("solve", given, Accept=NPY))
        body = {"charges": reply.array, "positions": positions}
        row(len(positions), operator["unknowns"], build, solve, timed(lambda: operator.arrays("potential", body))[0])
