"""What programs written against the release rely on. release/ has the names that it had."""

import pathlib
import subprocess
import sys

import pytest

import interface
from harness import BUILD, ROOT, clean_environment
from problems import WATER

RELEASE = "c80b564"


def test_every_name_stays():
    recorded = set((pathlib.Path(__file__).parent / "release/interface.txt").read_text().splitlines())
    assert len(recorded) > 500 and sorted(recorded - interface.all_names()) == []


@pytest.mark.external
def test_released_clients_work_with_this_daemon_and_library(daemon, tmp_path):
    archive = subprocess.run(["git", "archive", RELEASE, "client"], cwd=ROOT, check=True, capture_output=True).stdout
    subprocess.run(["tar", "x"], input=archive, cwd=tmp_path, check=True)

    def run(*command):
        environment = clean_environment(WAVECUT_SERVER=daemon.url, LD_LIBRARY_PATH=BUILD, PYTHONPATH="client/python")
        return subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True, text=True).stdout

    born = -(1 - 1 / WATER) / 8
    run("gfortran", "client/lib/wavecut.f90", "client/examples/solvate.f90", f"-L{BUILD}", "-lwavecut", "-o", "old")
    assert float(run("./old").split()[1]) == pytest.approx(born, rel=2e-3)
    run("gcc", "-Iclient/lib", "client/examples/solvate.c", f"-L{BUILD}", "-lwavecut", "-lm", "-o", "old")
    assert float(run("./old").split()[-1]) < born
    script = ("import wavecut as w; ion = w.molecule([[0, 0, 0]], radii=[4], units='bohr'); "
              "print(w.Client().pcm(ion).solve_point_charges([[0, 0, 0]], [1]).energy)")
    assert float(run(sys.executable, "-B", "-c", script)) == pytest.approx(born, rel=2e-3)
