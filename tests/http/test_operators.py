import concurrent.futures
import json
import re

import numpy as np
import pytest

from harness import NPY, Daemon, wait_until
from problems import benzene, charges, cube, molecule, pcm, relative, sphere

SLOW = sphere(400000)


def test_life_of_an_operator(fresh):
    assert re.fullmatch(r"listening on http://127\.0\.0\.1:\d+\n", fresh.greeting)
    first = fresh.submit(pcm(benzene()))
    descriptor = first.expect(201)
    assert (descriptor["model"], descriptor["state"], descriptor["progress"]) == ("pcm", "ready", 1)
    assert descriptor["parameters"]["epsilon"] == 78.39
    assert descriptor["parameters"]["geometry"]["element_area"] == 0.2
    assert descriptor["bytes"] == next(fresh.store.iterdir()).stat().st_size
    assert set(descriptor["seconds"]) == {"mesh", "assemble", "order", "factor", "total"}
    assert set(descriptor["matrices"]) == {"V", "A"}
    path = first.headers["Location"]
    assert fresh.submit(pcm(benzene())).expect(200) == descriptor == fresh.get(path).expect(200)
    assert fresh.get("/v1/operators").expect(200) == {"operators": [descriptor]}
    fresh.request("DELETE", path).expect(204)
    fresh.get(path).refused(404, None, descriptor["id"])
    fresh.request("DELETE", path).refused(404, None)
    assert list(fresh.store.iterdir()) == []


def test_equal_requests_have_one_id(daemon):
    plain = daemon.create(pcm(molecule([[0, 0, 0]], [2]))).id
    spelled = pcm(molecule([[0.0, -0.0, 0]], [2.0], probe=1.4), solvent="Water", method="IEFPCM",
                  accuracy="normal", vanishing_moments=3.0, epsilon=None)
    assert daemon.create("\ufeff".encode() + json.dumps(spelled, sort_keys=True).encode()).id == plain
    assert daemon.create(pcm(molecule([[0, 0, 1e-12]], [2]))).id != plain
    assert daemon.create(pcm(molecule([[0, 0, 0]], [2]), epsilon=78.4)).id != plain


def test_solvents(daemon):
    table = {row["name"]: row for row in daemon.get("/v1/solvents").expect(200)["solvents"]}
    assert (table["water"]["epsilon"], table["water"]["epsilon_optical"]) == (78.39, 1.776)
    assert daemon.create(sphere(80, solvent="DMSO"))["parameters"]["epsilon"] == 46.7
    optical = daemon.create(sphere(80, solvent="water", permittivity="optical"))
    assert optical["parameters"]["epsilon"] == 1.776


def test_solvents_answer_to_their_usual_names(daemon):
    for name, epsilon in [("MeOH", 32.63), ("MeCN", 36.64), ("DCM", 8.93), ("CH2Cl2", 8.93), ("DMF", 37.219),
                          ("hexane", 1.8819), ("octanol", 9.8629), ("Tetrahydrofurane", 7.58), ("Et2O", 4.24)]:
        assert daemon.create(sphere(80, solvent=name))["parameters"]["epsilon"] == epsilon
    table = daemon.get("/v1/solvents").json["solvents"]
    names = ["".join(filter(str.isalnum, name.lower())) for row in table for name in [row["name"], *row["aliases"]]]
    assert len(table) >= 180 and len(set(names)) == len(names)
    assert all(1.6 < row["epsilon_optical"] < min(3.1, 1.06 * row["epsilon"]) and row["source"] for row in table)


def test_radii_from_elements(daemon):
    for more, radius in ({}, 1.2 * 1.7), ({"radii_set": "uff", "radii_scale": 1.1}, 1.1 * 3.851 / 2):
        geometry = {"type": "molecule", "units": "angstrom", "positions": [[0, 0, 0]], "elements": ["c"]}
        area = daemon.create(pcm({**geometry, **more}))["area"]
        assert area == pytest.approx(4 * np.pi * radius**2, rel=0.005)


@pytest.mark.parametrize("elements", [8, 17, 30, 100, 250, 400, 600, 850])
def test_sphere_has_the_elements_asked_for(daemon, elements):
    assert daemon.create(sphere(elements, method="cpcm"))["unknowns"] == pytest.approx(elements, rel=0.15)


def test_mesh_keeps_the_users_order(daemon):
    operator = daemon.create(pcm(cube(), points_per_triangle=1))
    mesh, points = operator.arrays("mesh"), operator.arrays("points")
    assert mesh["vertices"].tolist() == cube()["vertices"]
    assert mesh["cells"].dtype.kind == "i" and mesh["cells"][:2].tolist() == [[0, 2, 3], [0, 3, 1]]
    assert np.allclose(points["points"], mesh["vertices"][mesh["cells"]].mean(axis=1))
    assert np.allclose(((points["points"] - 0.5) * points["normals"]).sum(axis=1), 0.5)
    assert np.array_equal(operator.get("points?array=weights", Accept=NPY).array, points["weights"])


def test_batches_and_encodings_agree(daemon):
    operator = daemon.create(sphere(320))
    batch = np.random.default_rng(2).integers(-9, 9, size=(35, operator["points"])).astype(float)
    reply = operator.solve(potential=batch)
    assert reply["energy"].shape == reply["total_charge"].shape == (35,)
    for same in batch, np.asfortranarray(batch), batch.astype(">f4"), batch.astype("<i2"):
        assert np.array_equal(operator.post("solve", same).array, reply["charges"])
    single = operator.post("solve", batch[34])
    assert relative(single.array, reply["charges"][34]) < 1e-12
    assert float(single.headers["Wavecut-Energy"]) == pytest.approx(reply["energy"][34], rel=1e-12)
    assert operator.solve(potential=batch[:1])["charges"].shape == (1, operator["points"])
    moved = operator.solve(**charges([[[0, 0, 0]], [[0, 0, 0.5]]], [[1], [2]]))["energy"]
    assert moved[1] == pytest.approx(operator.solve(**charges([[0, 0, 0.5]], [2]))["energy"], rel=1e-12)


def test_long_reply_arrives_whole(daemon):
    operator = daemon.create(sphere(320, method="cpcm"))
    batch = np.outer(np.arange(3000), np.ones(operator["points"]))
    reply = operator.post("solve", batch)
    assert reply.headers["Transfer-Encoding"] == "chunked"
    assert relative(reply.array, batch * reply.array[1]) < 1e-12


@pytest.mark.concurrent
def test_concurrent_requests_share_one_build(fresh):
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(fresh.submit, [sphere(2000)] * 8))
    assert sorted(r.status for r in replies) == [200] * 7 + [201]
    assert len({r.json["id"] for r in replies}) == fresh.status()["builds"] == 1


def test_work_goes_on_during_a_build_and_delete_cancels_it(fresh):
    small, large = fresh.create(sphere(80)), fresh.begin(SLOW)
    assert large["state"] in ("queued", "building")
    wait_until(lambda: large.get().json["progress"] > 0)
    fresh.get("/healthz").expect(200)
    fresh.get("/readyz").expect(200)
    assert small.solve(**charges([[0, 0, 0]], [1]))["energy"] < 0
    assert fresh.create(sphere(20))["state"] == "ready"
    assert large.state() == "building"
    large.delete().expect(204)
    large.get().refused(404, None)
    wait_until(lambda: not fresh.builders() and len(list(fresh.store.iterdir())) == 2)


def test_failed_build_is_described(daemon):
    operator = daemon.begin(pcm(molecule([[0, 0, 0], [0, 1e6, 0]], [1, 1])))
    wait_until(lambda: operator.state() == "failed")
    assert operator.get().json["error"]["status"] == 413
    operator.post("solve", {}).refused(413, None, "span")


def test_restart_keeps_operators(tmp_path):
    source = charges([[0, 0, 0.5]], [1])
    with Daemon(tmp_path) as daemon:
        operator = daemon.create(sphere(320))
        before = operator.solve(**source)["charges"]
    with Daemon(tmp_path) as operator.daemon:
        assert operator.get().expect(200) == operator.descriptor
        assert np.array_equal(operator.solve(**source)["charges"], before)
        operator.daemon.submit(sphere(320)).expect(200)
        assert operator.daemon.status()["builds"] == 0


def test_new_epsilon_reuses_the_factors_and_changes_nothing(fresh, tmp_path):
    source = charges([[0, 0, 0.5]], [1])
    fresh.create(sphere(500, method="cpcm"))
    fresh.create(sphere(500))
    warm = fresh.create(sphere(500, epsilon=4))
    assert warm["seconds"]["assemble"] == 0
    with Daemon(tmp_path / "cold") as other:
        cold = other.create(sphere(500, epsilon=4))
        assert cold["matrices"] == warm["matrices"]
        assert np.array_equal(cold.solve(**source)["charges"], warm.solve(**source)["charges"])


def test_routes_and_methods(daemon):
    daemon.get("/v2/operators").refused(404, None, "no route")
    daemon.get("/v1/operators/..%2f..%2fetc").refused(404, None)
    reply = daemon.request("PUT", "/v1/operators", {})
    reply.refused(405, None, "PUT")
    assert reply.headers["Allow"] == "POST, GET"
    daemon.submit(sphere(80), Content_Type="text/plain").refused(415, None, "application/json")
    daemon.submit(sphere(80), Content_Type="application/json; charset=utf-8").expect(200, 201)
    assert daemon.request("HEAD", "/healthz").expect(200) is None
    operator = daemon.create(sphere(80, method="cpcm"))
    operator.post("sample", {}).refused(422, None, "no route sample")
    operator.get("matrices/A").refused(404, None, "V_L")


def test_unix_socket(tmp_path):
    path = tmp_path / "socket"
    with Daemon(tmp_path / "store", listen=f"unix:{path}") as daemon:
        daemon.create(sphere(80))
        assert path.stat().st_mode & 0o777 == 0o600
        daemon.kill()
    with Daemon(tmp_path / "store", listen=f"unix:{path}") as daemon:
        daemon.submit(sphere(80)).expect(200)
    assert not path.exists()


def test_weights_and_repeated_headers(daemon):
    operator = daemon.create(sphere(80))
    for accept, chosen in ((f"{NPY};q=0, application/json", "application/json"), (f"{NPY}-like", "application/json"),
                           (f"text/plain;q=0, {NPY.upper()} ; q=0.5", NPY)):
        reply = operator.get("points", Accept=accept)
        assert reply.headers["Content-Type"] == chosen and reply.headers["Vary"] == "Accept"
    assert daemon.submit(sphere(80), Prefer="wait=5", prefer="handling=strict, respond-async").status == 202
