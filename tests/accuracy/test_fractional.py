import math
import socket

import numpy as np
import pytest
import scipy.linalg

from fractional_reference import dense_form
from harness import NPY, Daemon, wait_until
from problems import SPOT, grid_mesh, on_constants, relative, shape, triangle_areas


def test_dense_results_on_the_square(daemon):
    steady = daemon.create(on_constants(shape("square", 2048)))
    points = steady.arrays("points")
    u, weights = steady.solve(source=1)["values"], points["weights"]
    assert relative(u @ weights, 2.122219) < 1e-3
    assert relative(u.max(), 0.77476) < 5e-3
    u = daemon.create(on_constants(shape("square", 2048), dt=0.02)).solve(source=SPOT, steps=150)["values"]
    assert relative(u @ weights, 17.67123) < 1e-3
    figures = [u.max(), np.sqrt(weights @ (u - u @ weights / 4) ** 2), *((u * weights) @ points["points"])]
    assert figures == pytest.approx([5.98395, 0.597396, 0.414437, -0.370342], rel=5e-3)


def disc_deficit(daemon, elements, s=0.375):
    operator = daemon.create(on_constants(shape("disc", elements), s=s))
    integral = operator.post("solve", {"source": 1}, Accept=NPY).array @ operator.arrays("points")["weights"]
    return 1 - integral / (math.pi / (1 + s) / 4**s / math.gamma(1 + s) ** 2), operator


@pytest.mark.large
def test_disc_converges_like_the_dense_method(daemon):
    deficits = [disc_deficit(daemon, elements)[0] for elements in (384, 1536, 6144, 24576)]
    assert deficits[:3] == pytest.approx([0.138, 0.082, 0.046], rel=0.03)
    assert 0 < deficits[3] < deficits[2] * 0.046 / 0.082


def graded_mesh_with_a_hole():
    """Two parts, graded towards a corner, with every other triangle turned."""
    vertices, cells = grid_mesh(9)
    centres = vertices[cells].mean(axis=1)
    hole = np.abs(centres - 0.68).max(axis=1) < 0.1
    cells = cells[~hole & (np.abs(centres[:, 0] - 0.28) > 0.04)]
    cells[::2] = cells[::2, ::-1]
    return vertices**2, cells


@pytest.mark.large
@pytest.mark.parametrize("s", [0.05, 0.25, 0.49])
def test_against_an_independent_dense_solve(daemon, s):
    vertices, cells = graded_mesh_with_a_hole()
    geometry = {"type": "mesh", "vertices": vertices, "cells": cells}
    form, areas = dense_form(vertices, cells, s), triangle_areas(vertices, cells)
    source = np.random.default_rng(3).random(len(cells))
    constant = 4**s * s * math.gamma(1 + s) / (2 * math.pi * math.gamma(1 - s))
    u = daemon.create(on_constants(geometry, s=s, diffusivity=3)).solve(source=source)["values"]
    assert relative(u, np.linalg.solve(3 * constant * form, areas * source)) < 1e-3
    regional = form - np.diag(form.sum(axis=1))
    for exterior, matrix, theta in ("regional", regional, 0.5), ("dirichlet", constant * form, 0.8):
        expected, dt = source, 1e-3
        for _ in range(5):
            right = areas * (expected + 2 * dt) - (1 - theta) * dt * matrix @ expected
            expected = np.linalg.solve(np.diag(areas) + theta * dt * matrix, right)
        operator = daemon.create(on_constants(geometry, s=s, exterior=exterior, dt=dt, theta=theta))
        assert relative(operator.solve(source=2, initial=source, steps=5)["values"], expected) < 1e-3


@pytest.mark.large
@pytest.mark.parametrize("s", [0.05, 0.49])
def test_extreme_orders_against_a_dense_solve(daemon, s):
    """On a regular grid the dense matrix depends on offsets only, so it is cheap at a real size."""
    side = 32
    vertices, cells = grid_mesh(side)
    first = dense_form(vertices, cells, s, rows=[0, 1, 2 * side - 2, 2 * side - 1])
    cell, half = np.divmod(np.arange(len(cells)), 2)
    dy, dx = (index[None, :] - index[:, None] for index in np.divmod(cell, side))
    upper = first[half[:, None] + 2 * (dx < 0), 2 * (np.abs(dy) * side + dx % side - (dx < 0)) + half]
    form = np.where(dy >= 0, upper, upper.T)
    constant = 4**s * s * math.gamma(1 + s) / (2 * math.pi * math.gamma(1 - s))
    expected = scipy.linalg.solve(constant * form, triangle_areas(vertices, cells), assume_a="pos")
    operator = daemon.create(on_constants({"type": "mesh", "vertices": vertices, "cells": cells}, s=s))
    assert relative(operator.solve(source=1)["values"], expected) < 5e-3


def test_the_same_domain_described_otherwise(daemon):
    vertices, cells = grid_mesh(8)

    def solve(points, triangles, **more):
        geometry = {"type": "mesh", "vertices": points, "cells": triangles}
        return daemon.create(on_constants(geometry, s=0.45, **more)).solve(source=1)["values"]

    plain = solve(vertices, cells)
    rotation = np.linalg.qr(np.random.default_rng(4).normal(size=(3, 3)))[0]
    assert relative(solve(vertices @ rotation[:2] + 50, cells), plain) < 1e-4
    assert relative(solve(vertices[cells].reshape(-1, 2), np.arange(cells.size).reshape(-1, 3)), plain) < 1e-4
    assert relative(solve(vertices * 1e-6, cells), plain * 1e-6**0.9) < 1e-4
    assert relative(solve(vertices, cells, vanishing_moments=3), plain) < 1e-4
    # A hanging node: cutting one triangle in two can only raise the energy, and only a little.
    a, b, c = cells[70]
    cut = np.vstack([cells[:70], cells[71:], [[a, len(vertices), c], [len(vertices), b, c]]])
    points = np.vstack([vertices, (vertices[a] + vertices[b]) / 2])
    gain = solve(points, cut) @ triangle_areas(points, cut) / plain.mean() - 1
    assert -1e-5 < gain < 1e-3


@pytest.mark.parametrize("s, gap", [(0.375, 1e-6), (0.375, -1e-5), (0.49, 1e-7)])
def test_a_gap_from_rounding_is_closed(daemon, s, gap):
    (left, first), (right, second) = grid_mesh(6), grid_mesh(9)

    def solve(width, **more):
        mesh = {"type": "mesh", "vertices": np.vstack([left, right + [1 + width, 0]]),
                "cells": np.vstack([first, second + len(left)]), **more}
        return daemon.create(on_constants(mesh, s=s)).solve(source=1)["values"]

    assert relative(solve(gap), solve(0)) < 1e-3 < relative(solve(gap, seams="slit"), solve(0))


@pytest.mark.parametrize("name, elements", [("disc", 3000), ("l-shape", 1500)])
def test_regional_operator_conserves_heat(daemon, name, elements):
    operator = daemon.create(on_constants(shape(name, elements), dt=0.02))
    weights = operator.arrays("points")["weights"]
    initial = np.random.default_rng(5).random(len(weights))
    assert relative(operator.solve(initial=initial, steps=150)["values"] @ weights, initial @ weights) < 1e-10
    assert np.abs(operator.solve(initial=7, steps=150)["values"] / 7 - 1).max() < 1e-10


@pytest.mark.parametrize("theta, order", [(0.5, 2), (1, 1), (0, 1)])
def test_time_order(daemon, theta, order):
    states = [daemon.create(on_constants(shape("square", 72), dt=0.1 / steps, theta=theta))
              .solve(source="x*sin(20*t)", initial="cos(x+y)", steps=steps)["values"] for steps in (40, 80, 160)]
    ratio = np.linalg.norm(states[0] - states[1]) / np.linalg.norm(states[1] - states[2])
    assert np.log2(ratio) == pytest.approx(order, abs=0.05)


def test_history_continuation_and_batches(daemon):
    operator = daemon.create(on_constants(shape("disc", 400), dt=0.02))
    whole = operator.solve(source=SPOT, initial="x", steps=25, save_every=10, start=1)
    assert whole["times"] == pytest.approx([1, 1.2, 1.4, 1.5])
    assert relative(whole["history"][0], operator.arrays("points")["points"][:, 0]) < 1e-13
    assert np.array_equal(whole["history"][-1], whole["values"])
    rest = operator.solve(source=SPOT, initial=whole["history"][1], steps=15, start=1.2)
    assert relative(rest["values"], whole["values"]) < 1e-12
    sources = np.random.default_rng(6).normal(size=(34, operator["points"]))
    batch = operator.solve(source=sources, initial=1, steps=4, save_every=2)
    assert batch["history"].shape == (34, 3, operator["points"]) and batch["times"].shape == (34, 3)
    assert relative(operator.post("solve?initial=1&steps=4", sources[33]).array, batch["values"][33]) < 1e-12


@pytest.mark.parametrize("text, function", [
    ("-x^2 + (y-1)**2 * pi", lambda x, y: -x**2 + (y - 1) ** 2 * np.pi),
    ("2^x^2 - sin(y)^2/3 - -(x+y)^2", lambda x, y: 2**x**2 - np.sin(y) ** 2 / 3 + (x + y) ** 2),
    ("(x+2)^2.5 + (y+2)^2^0.5 + log(e^2) + max(x^2, 2)",
     lambda x, y: (x + 2) ** 2.5 + (y + 2) ** 2**0.5 + 4),
    ("x >= 0 ? 1 + t : 0", lambda x, y: 3.0 * (x >= 0)),
])
def test_expressions(daemon, text, function):
    operator = daemon.create(on_constants(shape("square", 2048), dt=0.02))
    values = operator.solve(initial=text, steps=0, start=2)["values"]
    assert relative(values, function(*operator.arrays("points")["points"].T)) < 1e-3


@pytest.mark.unsanitized
@pytest.mark.parametrize("name, area", [("disc", np.pi), ("square", 4), ("l-shape", 12 - 0.48 * np.pi)])
def test_shapes(daemon, name, area):
    for elements in 100, 131, 170, 260, 1500:
        operator = daemon.create(on_constants(shape(name, elements), accuracy="fast"))
        assert operator["unknowns"] == pytest.approx(elements, rel=0.15)
    assert operator["area"] == pytest.approx(area, rel=5e-3)
    refined = daemon.create(on_constants({"type": "mesh", "refine": 1, **operator.arrays("mesh")}))
    assert (refined["unknowns"], refined["area"]) == pytest.approx((4 * operator["unknowns"], operator["area"]))


def test_new_step_needs_no_assembly(daemon):
    unstable = daemon.create(on_constants(shape("disc", 600), dt=0.5, theta=0.2))
    assert "unstable" in unstable["warnings"][0]
    unstable.post("solve", {"initial": "x", "steps": 5000}).refused(422, None, "stopped being finite", "step")
    again = daemon.create(on_constants(shape("disc", 600), dt=0.1))
    assert again["seconds"]["assemble"] == 0 and again["warnings"] == []


SQUARE = shape("square", 32)
FLAT = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]]


@pytest.mark.parametrize("request_, pointer, words", [
    (on_constants(SQUARE, s=0.5, basis="constant"), "/basis", ["1/2", "infinite energy"]),
    (on_constants(SQUARE, s=0), "/s", ["between"]),
    (on_constants(SQUARE, dt=0), "/dt", ["positive"]),
    (on_constants(SQUARE, dt=1, theta=1.1), "/theta", ["at most 1"]),
    (on_constants(SQUARE, dt=1, theta=-0.1), "/theta", ["at least 0"]),
    (on_constants(SQUARE, exterior="regional"), "/exterior", ["singular"]),
    (on_constants(shape("sphere", 80)), "/geometry/name", ["planar"]),
    (on_constants({"type": "mesh", "vertices": FLAT + [[2, 0, 0.1]], "cells": [[0, 1, 3, 2], [1, 4, 3]]}),
     "/geometry/vertices/4", ["not planar"]),
    (on_constants({"type": "mesh", "vertices": FLAT, "cells": [[0, 1, 2], [0, 1, 3]]}),
     "/geometry/cells/1", ["overlap"]),
    (on_constants({"type": "mesh", "vertices": FLAT + FLAT, "cells": [[0, 1, 2], [4, 5, 7]]}),
     "/geometry/cells", ["overlap"]),
], ids=lambda value: "")
def test_operator_is_refused(daemon, request_, pointer, words):
    daemon.submit(request_).refused(422, pointer, *words)


@pytest.mark.parametrize("body, status, pointer, words", [
    ({"source": "1 + * x"}, 422, "/source", ["position 4"]),
    ({"source": "sin(x"}, 422, "/source", ["position 5", "parenthesis"]),
    ({"source": "x + q"}, 422, "/source", ["position 4", "q"]),
    ({"source": ""}, 422, "/source", ["parse"]),
    ({"source": "1,5"}, 422, "/source", ["position 1", "point"]),
    ({"initial": "x = 2"}, 422, "/initial", ["position 2", "=="]),
    ({"source": "sqrt(1.5 - t)", "steps": 3}, 422, "/source", ["NaN", "x = ", "t = 2"]),
    ({"source": "(" * 2001}, 413, "/source", ["limit"]),
    ({"source": [1, 2]}, 422, "/source", ["32 triangles"]),
    ({"source": True}, 422, "/source", ["expression"]),
    ({"steps": -1}, 422, "/steps", ["at least 0"]),
    ({"steps": 10**7}, 413, "/steps", ["limit"]),
    ({"steps": 10**6, "save_every": 1, "initial": np.ones((5, 32))}, 413, "/save_every", ["history", "limit"]),
], ids=lambda value: "")
def test_run_is_refused(daemon, body, status, pointer, words):
    daemon.create(on_constants(SQUARE, dt=1)).post("solve", body).refused(status, pointer, *words)


def test_steady_problem_has_no_time(daemon):
    operator = daemon.create(on_constants(SQUARE))
    operator.post("solve", {"source": 1, "steps": 3}).refused(422, "/steps", "no dt")
    operator.post("solve", {"source": "t"}).refused(422, "/source", "steady")
    operator.post("solve", {}).refused(422, "/source", "required")


def test_long_run_stops_when_the_client_leaves(tmp_path):
    with Daemon(tmp_path) as daemon:
        operator = daemon.create(on_constants(shape("disc", 3000), dt=0.02))
        host, port = daemon.address.split(":")
        with socket.create_connection((host, int(port))) as client:
            client.sendall(f"POST {operator.path}/solve?steps=1000000 HTTP/1.1\r\nHost: {host}\r\n\r\n".encode())
            daemon.get("/healthz").expect(200)
        wait_until(lambda: any("cancelled" in event.get("detail", "") for event in daemon.events("request")))


@pytest.mark.parametrize("basis", ["constant", "linear"])
def test_rounded_coordinates_change_nothing(daemon, basis):
    """Edges that were parallel then cross at a tiny angle."""
    vertices, cells = grid_mesh(12)
    turned = vertices @ [[np.cos(1), np.sin(1)], [-np.sin(1), np.cos(1)]]
    exact, *rounded = (daemon.create(on_constants({"type": "mesh", "vertices": turned.round(digits), "cells": cells},
                                                  s=0.45, basis=basis)).solve(source=1)["values"]
                       for digits in (16, 6, 7, 8, 9, 10, 12))
    assert max(relative(values, exact) for values in rounded) < 1e-4
