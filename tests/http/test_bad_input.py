import json

import numpy as np
import pytest

from harness import NPY, to_npy
from problems import BOHR, benzene, charges, cube, molecule, pcm, sphere

ION = molecule([[0, 0, 0]], [2.0])
CELLS, VERTICES = cube()["cells"], cube()["vertices"]
# The projective plane, the smallest closed surface with one side.
ONE_SIDED = [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 5], [0, 5, 1],
             [1, 2, 4], [2, 3, 5], [3, 4, 1], [4, 5, 2], [5, 1, 3]]
TOUCHING = cube(vertices=VERTICES + [[x + 1, y + 1, z + 1] for x, y, z in VERTICES[1:]],
                cells=CELLS + [[v + 7 for v in cell] for cell in CELLS])


def without(mapping, name):
    return {k: v for k, v in mapping.items() if k != name}


def named(*elements, **more):
    positions = [[1.2 * i, 0, 0] for i in range(len(elements))]
    return {**without(ION, "radii"), "positions": positions, "elements": elements, **more}


@pytest.mark.parametrize("body, status, pointer, words", [
    ('{"model": "pcm",', 400, None, ["malformed", "line 1"]),
    ("[]", 400, None, ["object"]),
    ('{"model": "pcm", "model": "pcm"}', 400, "/model", ["duplicate"]),
    (json.dumps(pcm(molecule([[0, 0, 0], [1, np.nan, 0]], [1, 1]))), 400, "/geometry/positions/1/1", ["NaN"]),
    ('{"epsilon": 1e999}', 400, "/epsilon", ["overflow"]),
    (b'{"model": "\xff"}', 400, "/model", ["0xff"]),
    ("[" * 5000, 413, None, ["nests"]),
    ({}, 422, "/model", ["required"]),
    ({"model": "pmc"}, 422, "/model", ["did you mean pcm"]),
    ({"model": "pcm"}, 422, "/geometry", ["required"]),
    (pcm(ION, epsilom=2), 422, "/epsilom", ["unknown", "did you mean epsilon"]),
    (pcm(ION, **{"a/b~\n": 2}), 422, "/a~1b~0?", ["unknown"]),
    (pcm(ION, epsilon=0.5), 422, "/epsilon", ["at least 1"]),
    (pcm(ION, epsilon="80"), 422, "/epsilon", ["number"]),
    (pcm(ION, epsilon=2, solvent="water"), 422, "/solvent", ["epsilon"]),
    (pcm(ION, solvent="watr"), 422, "/solvent", ["did you mean water"]),
    (pcm(ION, permittivity="optical"), 422, "/permittivity", ["solvent"]),
    (pcm(ION, method="dpcm2"), 422, "/method", ["cpcm"]),
    (pcm(ION, vanishing_moments=0), 422, "/vanishing_moments", ["at least 1"]),
    (pcm(ION, vanishing_moments=2.5), 422, "/vanishing_moments", ["whole"]),
    (pcm(without(ION, "units")), 422, "/geometry/units", ["required", "bohr"]),
    (pcm(without(cube(), "units")), 422, "/geometry/units", ["required"]),
    (pcm({**ION, "radius": 1}), 422, "/geometry/radius", ["radii"]),
    (pcm({**ION, "probe": -1}), 422, "/geometry/probe", ["at least 0"]),
    (pcm({**ION, "element_area": 0}), 422, "/geometry/element_area", ["positive"]),
    (pcm({**ION, "element_area": 1e-9}), 413, "/geometry/element_area", ["limit"]),
    (pcm(molecule([], [])), 422, "/geometry/positions", ["empty"]),
    (pcm(molecule([[0, 0]], [1])), 422, "/geometry/positions", ["3 coordinates"]),
    (pcm(molecule([[0, 0, 0], [1, 1]], [1, 1])), 422, "/geometry/positions/1", ["3 items"]),
    (pcm(molecule([[0, 0, None]], [1])), 422, "/geometry/positions/0/2", ["number"]),
    (pcm(molecule([[0, 0, 0]], [1, 1])), 422, "/geometry/radii", ["2 values", "1 positions"]),
    (pcm(molecule([[0, 0, 0]], [-1])), 422, "/geometry/radii/0", ["negative"]),
    (pcm(molecule([[0, 0, 0]], [0])), 422, "/geometry/radii", ["positive radius"]),
    (pcm(molecule([[0, 0, 0], [1e6, 0, 0]], [1, 1])), 413, None, ["span"]),
    (pcm(named("C", "Qq")), 422, "/geometry/elements/1", ["Qq", "unknown element"]),
    (pcm({"type": "points", "points": [[0, 0]]}), 422, "/geometry/type", ["closed"]),
    (sphere(10**9), 413, "/geometry/elements", ["limit"]),
    (pcm(cube(refine=10)), 413, "/geometry/refine", ["limit"]),
    (pcm(cube(cells=CELLS[1:])), 422, "/geometry/cells/1", ["open", "vertex 0 to 1"]),
    (pcm(cube(cells=CELLS + [[0, 1, 7]])), 422, "/geometry/cells/6", ["non-manifold"]),
    (pcm(TOUCHING), 422, "/geometry/cells/6", ["non-manifold", "vertex 7"]),
    (pcm(cube(cells=ONE_SIDED)), 422, "/geometry/cells/3", ["one-sided"]),
    (pcm(cube(cells=[[0, 1, 2], [0, 2, 1]])), 422, "/geometry/cells/0", ["no volume"]),
    (pcm(cube(cells=CELLS + [[0, 1, 1]])), 422, "/geometry/cells/6", ["degenerate"]),
    (pcm(cube(cells=[[0, 1, 8]])), 422, "/geometry/cells/0", ["8", "out of range"]),
    (pcm(cube(cells=[[0, 1, -1]])), 422, "/geometry/cells/0", ["-1", "out of range"]),
    (pcm(cube(cells=[[0, 1]])), 422, "/geometry/cells/0", ["3 or 4"]),
], ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "")
def test_operator_is_refused(daemon, body, status, pointer, words):
    daemon.submit(body).refused(status, pointer, *words)
    daemon.get("/healthz").expect(200)


POINTS = 240
INSIDE = [[0, 0, 0.1]]


@pytest.mark.parametrize("body, status, pointer, words", [
    ({}, 422, "/potential", ["point_charges"]),
    ({"potential": [1, 2]}, 422, "/potential", ["length 2", "240"]),
    ({"potential": [[1] * POINTS, [1]]}, 422, "/potential/1", ["240"]),
    ({"potential": [1] * 7 + ["x"] * 233}, 422, "/potential/7", ["number"]),
    ({"potential": [1e300] * POINTS}, 422, "/potential/0", ["at most"]),
    ({"potential": [1] * POINTS, **charges(INSIDE, [1])}, 422, "/potential", ["not both"]),
    ({"potentials": [1]}, 422, "/potentials", ["unknown"]),
    (charges(INSIDE, [1, 2]), 422, "/point_charges/values", ["2 charges", "1 positions"]),
    (charges(INSIDE + [[0, 0, 1.2]], [1, 1]), 422, "/point_charges/positions/1", ["outside"]),
    (charges([[50, 0, 0]], [1]), 422, "/point_charges/positions/0", ["outside"]),
    (np.ones(5), 422, "/potential", ["length 5"]),
    (np.where(np.arange(POINTS) == 9, np.nan, 1), 422, "/potential/9", ["NaN"]),
    (np.full((2, POINTS), np.inf), 422, "/potential/0/0", ["finite"]),
    (np.ones(POINTS, complex), 422, None, ["c16"]),
    (np.ones((1, 1, POINTS)), 422, "/potential", ["list"]),
    (np.ones((10001, POINTS), np.uint8), 413, "/potential", ["limit"]),
], ids=lambda value: "")
def test_solve_is_refused(daemon, body, status, pointer, words):
    daemon.create(sphere(80)).post("solve", body).refused(status, pointer, *words)


@pytest.mark.parametrize("body", [b"", b"not an array", to_npy(np.ones(POINTS))[:-1],
                                  to_npy(np.ones(POINTS)).replace(b"(240,)", b"(999,)")], ids=range(4))
def test_broken_npy(daemon, body):
    daemon.create(sphere(80)).post("solve", body, Content_Type=NPY).refused(400, None, "NPY")


def test_fields_may_follow_an_npy_body(daemon):
    operator = daemon.create(sphere(80))
    values, positions = np.linspace(1, 2, operator["points"]), np.eye(3) / 4

    def send(array, route="potential", **fields):
        body = to_npy(array) + json.dumps(fields, default=np.ndarray.tolist).encode()
        return operator.post(route, body, Content_Type=NPY, Accept=NPY)

    plain = operator.post("potential", {"charges": values, "positions": positions}, Accept=NPY).array
    assert (send(positions, charges=values).array == plain).all()
    assert (send(values, positions=positions).array == plain).all()
    send(values, charges=values, positions=positions).refused(422, "/charges", "twice")
    send(values, "solve?details=true", details=True).refused(422, "/details", "twice")
    send(positions[:, :2], charges=values).refused(422, "/positions", "3 coordinates")
    operator.post("solve", to_npy(values) + b"{", Content_Type=NPY).refused(400, None, "malformed JSON")


def test_flipped_triangles_are_reoriented(daemon):
    source = charges([[0.4, 0.5, 0.6]], [1])
    plain = daemon.create(pcm(cube(refine=2)))
    assert plain["warnings"] == []
    for flipped in [0], [1, 4], range(6):
        cells = [cell[:1] + cell[:0:-1] if i in flipped else cell for i, cell in enumerate(CELLS)]
        operator = daemon.create(pcm(cube(cells=cells, refine=2)))
        assert f"{2 * len(flipped)} of 12 triangles" in operator["warnings"][0]
        assert operator.solve(**source)["energy"] == pytest.approx(plain.solve(**source)["energy"], rel=1e-4)


def test_self_intersection_is_reported(daemon):
    shifted = [[x + 0.5, y + 0.4, z + 0.3] for x, y, z in VERTICES]
    geometry = cube(vertices=VERTICES + shifted, cells=CELLS + [[v + 8 for v in c] for c in CELLS])
    assert "intersects itself" in daemon.create(pcm(geometry))["warnings"][0]


def test_confused_units_are_reported(daemon):
    right = benzene()
    names = {**without(right, "radii"), "elements": ["C"] * 6 + ["H"] * 6}
    for geometry in right, names:
        assert daemon.create(pcm(geometry, method="cpcm"))["warnings"] == []
        for wrong in {"units": "bohr"}, {"positions": right["positions"] / BOHR}:
            warnings = daemon.create(pcm({**geometry, **wrong}, method="cpcm"))["warnings"]
            assert "bohr" in warnings[0] and "angstrom" in warnings[0]


def test_doubtful_results_carry_a_warning(daemon):
    operator = daemon.create(sphere(320))
    assert "close to the surface" in operator.solve(**charges([[0, 0, 0.97]], [1]))["warnings"][0]
    reply = operator.post("solve", charges([[0, 0, 0.97]], [1]), Accept=NPY)
    assert "close to the surface" in reply.headers["Wavecut-Warning"]
    lost = daemon.create(pcm(molecule([[0, 0, 0], [9, 0, 0]], [2, 0.05])))
    assert "atom 1" in lost["warnings"][0]
    assert "too coarse" in daemon.create(pcm({**ION, "element_area": 50}))["warnings"][0]


def test_ghosts_have_no_sphere_and_may_lie_outside(daemon):
    operator = daemon.create(pcm({**named("Ne", "Gh", "X"), "positions": np.eye(3) * 9}))
    assert operator["area"] == pytest.approx(4 * np.pi * (1.2 * 1.54) ** 2, rel=0.01)
    assert operator.solve(**charges(np.eye(3) * 9, [1, 0, 0]))["energy"] < 0
