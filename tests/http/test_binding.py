import json

import pytest

from problems import charges, molecule, pcm, write_pqr

BOHR = 0.529177210903


def ion(x, charge, **more):
    return {"geometry": molecule([[x, 0, 0]], [2], element_area=0.5, **more), **charges([[x, 0, 0]], [charge])}


def bind(daemon, *partners, **more):
    return daemon.request("POST", "/v1/bind", {"partners": list(partners), **more})


def test_it_is_the_complex_less_the_partners(fresh):
    found = bind(fresh, ion(0, 1), ion(5, -1), epsilon=20, solute_epsilon=2, surface_tension=0.005).expect(200)
    assert len(fresh.get("/v1/operators").json["operators"]) == 2

    def energy(positions, values):
        geometry = molecule(positions, [2] * len(values), element_area=0.5)
        operator = fresh.create(pcm(geometry, epsilon=20, solute_epsilon=2))
        return operator.post("solve", charges(positions, values)).json["energy"]

    apart = energy([[0, 0, 0]], [1]) + energy([[5, 0, 0]], [-1])
    assert found["solvation"] == pytest.approx(energy([[0, 0, 0], [5, 0, 0]], [1, -1]) - apart, abs=1e-14)
    assert found["coulomb"] == pytest.approx(-BOHR / 2 / 5)
    assert found["buried_area"] == pytest.approx(4 * 3.14159265 * 3.4 * 0.9)  # two caps
    assert found["binding_energy"] == pytest.approx(found["solvation"] + found["coulomb"] + found["nonpolar"])
    assert "energy_error" not in found and found["warnings"] == []


def test_far_ions_follow_coulombs_law(daemon):
    found = bind(daemon, ion(0, 1), ion(20, -1), epsilon=20, tolerance=0.05).expect(200)
    assert abs(found["binding_energy"] + BOHR / 400) < found["energy_error"] < 0.05 * BOHR / 400


def test_a_refusal_names_the_partner(daemon):
    good = ion(0, 1)
    bind(daemon, good).refused(422, "/partners", "two molecules")
    bind(daemon, good, good).refused(422, "/partners", "overlap")
    bind(daemon, good, ion(9, 1, probe=0)).refused(422, "/partners", "same units and cavity")
    bind(daemon, good, ion(9, 1, probe=-1)).refused(422, "/partners/1/geometry/probe", "partners[1]")
    bind(daemon, good, {**ion(9, 1), "name": "b"}).refused(422, "/partners/1/name", "unknown field")
    bind(daemon, {"geometry": good["geometry"]}, good).refused(422, "/partners/0/point_charges", "required")
    astray = {**ion(9, 1), **charges([[19, 0, 0]], [1])}
    bind(daemon, good, astray).refused(422, "/partners/1/point_charges/positions/0", "outside the cavity")
    sphere = {**good, "geometry": {"type": "shape", "name": "sphere", "units": "bohr"}}
    bind(daemon, sphere, good).refused(422, "/partners/0/geometry/type", "molecule")
    bind(daemon, good, ion(9, 1), tolerance=2).refused(422, "/tolerance", "between 0 and 1")
    bind(daemon, good, ion(9, 1), epsilon=0).refused(422, "/epsilon", "at least 1")


def test_the_command_names_files_and_lines(cli, tmp_path):
    write_pqr(tmp_path / "a.pqr", [[0, 0, 0]], [1], [2])
    write_pqr(tmp_path / "b.pqr", [[9, 0, 0], [0.5, 0, 0]], [1, 0], [2, 2])
    assert "a.pqr:1: atom 1 is 0.50 angstrom from b.pqr:2: atom 2" in cli("bind", "a.pqr", "b.pqr", status=2).err
    write_pqr(tmp_path / "b.pqr", [[9, 0, 0]], [-1], [2])
    done = cli("bind", "a.pqr", "b.pqr", "--element-area", 20, "-o", "bound.json")
    assert "b.pqr: --element-area 20 is too coarse" in done.err and "the complex: " in done.err
    assert f"{json.loads((tmp_path / 'bound.json').read_text())['binding_energy']:.8f} hartree" in done.out


def test_problems_have_codes(daemon):
    paths = {"/v1/operators/" + 40 * "0" + "/points": "no_operator", "/v1/nothing": "no_route",
             "/v1/bind": "wrong_method"}
    assert {path: daemon.get(path).json["code"] for path in paths} == paths
    assert bind(daemon).json["code"] == "invalid"


@pytest.mark.parametrize("more", [[], ["--tolerance", 0.5]])
def test_the_residues_add_up(cli, tmp_path, more):
    (tmp_path / "a.pqr").write_text("ATOM 1 NZ LYS A 1 0 0 0 1 2\nATOM 2 CA GLY A 2 -3 0 0 0 2\n")
    (tmp_path / "b.pqr").write_text("ATOM 1 P DA A 1 4.5 0 0 -2 2.2\n")
    whole = json.loads(cli("bind", "a.pqr", "b.pqr", "--ionic-strength", 0.1, "--surface-tension", 0.005, "--json",
                           "--element-area", 0.5, "--residues", "r.csv", *more).out)
    rows = [line.split(",") for line in (tmp_path / "r.csv").read_text().splitlines()]
    assert [(row[1], row[-1]) for row in rows] == [("residue", "partner"), ("LYS", "1"), ("GLY", "1"), ("DA", "2")]
    assert sum(float(row[4]) for row in rows[1:]) == pytest.approx(whole["binding_energy"], abs=1e-8)
    assert float(rows[2][4]) == pytest.approx(0, abs=1e-12) and whole["salt_energy"] > 0


def test_frames_of_two_trajectories(cli, fresh, tmp_path):
    def write(name, charge, places):
        (tmp_path / name).write_text("".join(f"MODEL\nATOM 1 X ION 1 {x} 0 0 {charge} 2\nENDMDL\n" for x in places))

    write("a.pqr", 1, [0, 0, -1])
    write("b.pqr", -1, [12, 15, 20])
    done = cli("bind", "a.pqr", "b.pqr", "--epsilon", 4, "--frames", "all", "--json", "--server", fresh.url)
    run = json.loads(done.out)
    assert run["energies"] == pytest.approx([-BOHR / 4 / d for d in (12, 15, 21)], rel=0.01)
    assert run["frames"] == [1, 2, 3] and fresh.status()["operators"]["stored"] == 0
    write("b.pqr", -1, [12, 15])
    assert "3 and 2" in cli("bind", "a.pqr", "b.pqr", "--frames", "all", status=2).err
