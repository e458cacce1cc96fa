"""The adapter for Psi4, in whichever version this Python has. Each scenario runs in a process of its own, because Psi4
keeps its state in globals."""

import pathlib
import re
import subprocess
import sys

import pytest

from harness import host_environment


def scenarios(name):
    """Debian's Psi4 1.3.2 runs only the very first, as a smoke test."""
    path = pathlib.Path(__file__).with_name(name)
    return [pytest.param(path, found, id=found, marks=[pytest.mark.conda] if index or "recent" in name else [])
            for index, found in enumerate(re.findall(r"^def (\w+)\(\)", path.read_text(), re.M))]


@pytest.mark.external
@pytest.mark.parametrize("path, name", scenarios("psi4_scenarios.py") + scenarios("psi4_recent_scenarios.py"))
def test_psi4(fresh, tmp_path, path, name):
    subprocess.run([sys.executable, "-B", path, name], cwd=tmp_path, check=True, env=host_environment(fresh, tmp_path))
