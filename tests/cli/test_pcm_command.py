import json
import os
import pty
import re
import signal
import subprocess

import pytest

from harness import BUILD, EXAMPLES, clean_environment, wait_until
from problems import KCAL

BENZENE = EXAMPLES / "benzene.pqr"


def test_private_daemon_and_its_cache(cli, tmp_path):
    first, second = (cli("pcm", BENZENE, private=True) for _ in range(2))
    assert "built in" in first.out and "cached" in second.out
    hartree, kcal = map(float, re.search(r"(\S+) hartree = (\S+) kcal/mol", second.out).groups())
    assert kcal == pytest.approx(-1.8769, rel=4e-3) and kcal == pytest.approx(hartree * KCAL, abs=1e-4)
    assert first.err == second.err == ""
    stored = next((tmp_path / "wavecut").iterdir()).stem
    assert stored in cli("operators", private=True).out
    assert "1 stored" in cli("status", private=True).out
    cli("operators", "--delete", stored[:6], private=True)
    assert json.loads(cli("operators", "--json", private=True).out) == {"operators": []}


def test_options_are_request_fields(cli):
    reply = json.loads(cli("pcm", EXAMPLES / "water.pqr", "--json", "--method=cpcm", "--probe", 0,
                           "--element-area", 0.1, "--epsilon", 2).out)
    assert set(reply) == {"charges", "energy", "total_charge"}
    assert reply["energy"] * KCAL == pytest.approx(-5.836 * 0.5 * 78.39 / 77.39, rel=0.01)


@pytest.mark.parametrize("words, message", [
    ([], "Usage"),
    (["pmc"], "did you mean pcm"),
    (["pcm"], "file"),
    (["pcm", "missing.pqr"], "missing.pqr: cannot be read"),
    (["pcm", BENZENE, "--epsilom", 2], "did you mean --epsilon"),
    (["pcm", BENZENE, "--epsilon"], "needs a value"),
    (["pcm", BENZENE, "--epsilon", "nan"], "finite number"),
    (["pcm", BENZENE, "--epsilon", 0.5], "epsilon must be at least 1"),
    (["pcm", BENZENE, BENZENE], "unexpected argument"),
])
def test_bad_usage_exits_with_2(cli, words, message):
    done = cli(*words, status=2)
    assert message in done.err and done.out == ""


def test_progress_bar_on_a_terminal_and_ctrl_c(fresh):
    controller, terminal = pty.openpty()
    process = subprocess.Popen([BUILD / "wavecut", "pcm", BENZENE, "--element-area", "0.0005", "--server",
                                fresh.url], stderr=terminal, env=clean_environment())
    os.close(terminal)
    shown = b""
    while not re.search(rb"\r\w+ +\[#* +\] +\d+%", shown):
        shown += os.read(controller, 1000)
    process.send_signal(signal.SIGINT)
    assert process.wait(timeout=60) == -signal.SIGINT
    os.close(controller)
    assert fresh.get("/v1/operators").json == {"operators": []}
    wait_until(lambda: not fresh.builders())
