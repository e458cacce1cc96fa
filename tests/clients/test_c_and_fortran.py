import json
import shutil
import subprocess

import numpy as np
import pytest

import library
from harness import BUILD, BUSY, EMPTY_OBJECT, EXAMPLES, ROOT, Daemon, Mock, clean_environment, closed_port
from problems import BOHR, WATER, charges, field, molecule, pcm, sphere

pytestmark = pytest.mark.unsanitized

ONSAGER = 2 * (WATER - 1) / (2 * WATER + 1) / 4**3  # the reaction field of a unit dipole in the examples' sphere


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("prefix")
    run("deploy/install.sh", BUILD, "", prefix, prefix / "lib", "0", cwd=ROOT)
    return prefix


def compile_example(prefix, folder, *command):
    flags = run("pkg-config", "--cflags", "--libs", "wavecut",
                env=clean_environment(PKG_CONFIG_PATH=prefix / "lib/pkgconfig"))
    run(*command, "-Wall", "-Wextra", "-Werror", *flags.split(), "-lm", "-o", "example", cwd=folder)
    return folder / "example"


def check_c_example(output):
    dipole, energy = map(float, output.splitlines()[-1].split()[1::2])
    assert dipole == pytest.approx(1 / (1 - 20 * ONSAGER), rel=1e-3)
    assert energy == pytest.approx(-(1 - 1 / WATER) / 8 - ONSAGER * dipole**2 / 2, rel=1e-3)


def test_c_example_with_a_private_daemon(installed, tmp_path):
    program = compile_example(installed, tmp_path, "gcc", EXAMPLES / "solvate.c")
    check_c_example(run(program, env=clean_environment(XDG_CACHE_HOME=tmp_path)))
    run("gcc", EXAMPLES / "solvate.c", f"-I{installed}/include", installed / "lib/libwavecut.a", "-lcurl", "-ljansson",
        "-lsodium", "-lm", "-o", program)
    check_c_example(run(program, env=clean_environment(XDG_CACHE_HOME=tmp_path, PATH=installed / "bin")))
    for name in "libwavecut.a", "libwavecut.so":
        symbols = run("nm", "-g", "--defined-only", "--format=just-symbols", installed / "lib" / name).split()
        assert symbols and all(symbol.startswith("wavecut_") for symbol in symbols)


def test_fortran_example(installed, daemon, tmp_path):
    program = compile_example(installed, tmp_path, "gfortran", "-std=f2018", "-fcheck=all",
                              installed / "include/wavecut.f90", EXAMPLES / "solvate.f90")
    output = run(program, env=clean_environment(WAVECUT_SERVER=daemon.url))
    ion, dipoles, refusal, samples, variance = output.splitlines()
    born = -(1 - 1 / WATER) / 8
    energy, reaction, area = map(float, ion.split()[1:])
    assert [energy, reaction] == pytest.approx([born, 2 * born], rel=2e-3)
    assert area == pytest.approx(daemon.create(pcm(molecule([[0, 0, 0]], [4], units="bohr")))["area"])
    assert list(map(float, dipoles.split()[1:])) == pytest.approx([-ONSAGER / 2] * 3, rel=2e-3)
    assert "wavecut_point_count" in refusal
    expected = daemon.create(field(np.array([0, 1, 3]))).sample(seed=7, count=2)
    assert list(map(float, samples.split()[1:])) == pytest.approx(expected.ravel(), abs=1e-8)
    assert list(map(float, variance.split()[1:])) == pytest.approx(1 - np.exp([0, -2, -6]), abs=1e-8)


def test_fortran_checks_shapes_and_makes_any_call(installed, daemon, tmp_path):
    program = compile_example(installed, tmp_path, "gfortran", "-std=f2018", "-fcheck=bounds",
                              installed / "include/wavecut.f90", ROOT / "tests/clients/calls.f90")
    reply = json.loads(run(program, env=clean_environment(WAVECUT_SERVER=daemon.url)))
    assert reply["energy"] == pytest.approx(-BOHR / 2 / 1.72, rel=2e-3)


def test_optimisation_in_c_and_fortran(installed, daemon, tmp_path):
    """Two like charges on a spring: both programs must find where the energy of the HTTP API is least."""
    def energy(length):
        positions = [[0, 0, 0], [0, 0, length]]
        solvent = daemon.create(pcm(molecule(positions, [3.5, 3], units="bohr", reference=[[0, 0, 0], [0, 0, 3]])))
        return solvent.solve(**charges(positions, [1, 0.5]))["energy"] + 0.1 * (length - 3)**2 / 2

    lengths = np.array([2.8, 2.9, 3])
    best = np.roots(np.polyder(np.polyfit(lengths, [energy(length) for length in lengths], 2)))[0]
    fortran = "gfortran", "-std=f2018", "-fcheck=all", installed / "include/wavecut.f90"
    for command in ("gcc", EXAMPLES / "optimise.c"), (*fortran, EXAMPLES / "optimise.f90"):
        output = run(compile_example(installed, tmp_path, *command), env=clean_environment(WAVECUT_SERVER=daemon.url))
        assert float(output.splitlines()[-1].split()[1]) == pytest.approx(best, abs=5e-4) and best < 2.95


def test_restart_with_an_empty_store(tmp_path):
    with Daemon(tmp_path / "first") as first, library.Client(first.url) as client:
        assert client.create(sphere(80)) == library.OK
        status, before = client.solve(np.arange(240.0))
        first.kill()
        with Daemon(tmp_path / "second", listen=first.address):
            status, after = client.solve(np.arange(240.0))
    assert status == library.OK and np.array_equal(before, after) and before.any()


def test_errors_say_what_to_do(tmp_path):
    with closed_port() as url, library.Client(url) as client:
        assert client.status == library.UNREACHABLE and "start wavecutd" in client.error
    with Daemon(tmp_path, WAVECUT_TOKEN="right") as daemon:
        with library.Client(daemon.url, "wrong") as client:
            assert client.status == library.UNAUTHORIZED and "WAVECUT_TOKEN" in client.error
        with library.Client(daemon.url, "right") as client:
            assert client.create(sphere(80, epsilon=0)) == library.BAD_INPUT and "epsilon" in client.error
            assert client.create(sphere(80)) == library.OK and client.error == ""
            assert client.solve(np.ones(7))[0] == library.BAD_INPUT and "240 points" in client.error


def test_busy_daemon_is_retried_on_one_connection_and_a_silent_one_times_out():
    with Mock(BUSY, BUSY, EMPTY_OBJECT) as mock, library.Client(mock.url) as client:
        assert (client.status, len(mock.requests), len(mock.connections)) == (library.OK, 3, 1)
        client.set_timeouts(0.2, 0)
        assert client.create(sphere(80)) == library.TIMED_OUT and "wavecut_set_timeouts" in client.error


@pytest.mark.external
def test_installing_from_a_git_url(tmp_path):
    prefix, clone = tmp_path / "prefix", tmp_path / "clone"
    run("git", "clone", "-q", ROOT.as_uri(), clone)
    plain = {k: v for k, v in clean_environment().items() if not k.startswith("MAKE")}
    run("make", "install", "deb", f"PREFIX={prefix}", "CFLAGS=-O0", cwd=clone, env=plain)
    assert "libcholmod" in run("dpkg-deb", "--field", *(clone / "build").glob("*.deb"), "Depends")
    pip = "/usr/bin/python3", "-m", "pip", "--quiet", "--no-cache-dir"
    offline = "--no-index", "--no-deps", "--no-build-isolation"
    run(*pip, "wheel", *offline, "-w", tmp_path, clone / "client/python")
    run(*pip, "install", *offline, "--target", tmp_path / "from-wheel", *tmp_path.glob("*.whl"))
    run(*pip, "install", *offline, "--target", tmp_path / "from-git",
        f"git+{clone.as_uri()}#subdirectory=client/python")
    shutil.rmtree(clone)
    environment = clean_environment(XDG_CACHE_HOME=tmp_path, PATH=prefix / "bin")
    assert "-1.87" in run(prefix / "bin/wavecut", "pcm", prefix / "share/wavecut/benzene.pqr", env=environment)
    check_c_example(run(compile_example(prefix, tmp_path, "gcc", prefix / "share/wavecut/solvate.c"), env=environment))
    script = ("import wavecut as w; print(w.Client().pcm(w.shape('sphere', 320, units='bohr'))"
              ".solve_point_charges([[0, 0, 0]], [1]).energy)")
    for folder in "from-wheel", "from-git":
        assert (tmp_path / folder / "wavecut/py.typed").exists()
        energy = run("/usr/bin/python3", "-c", script, cwd=tmp_path / folder, env=environment)
        assert float(energy) == pytest.approx(-(1 - 1 / WATER) / 2, rel=1e-3)
