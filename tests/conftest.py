import os
import pathlib
import subprocess

import pytest

from harness import BUILD, Daemon, clean_environment


def pytest_addoption(parser):
    parser.addoption("--ends-of-sweeps", action="store_true",
                     help="of each test of accuracy, run only the first and the last case")


def pytest_collection_modifyitems(config, items):
    """The cases between differ in their numbers, which tells a sanitizer nothing."""
    sweeps = {}
    for item in items:
        if config.getoption("--ends-of-sweeps") and item.path.parent.name == "accuracy":
            sweeps.setdefault(item.function, []).append(item)
    between = {item for cases in sweeps.values() for item in cases[1:-1]}
    items[:] = [item for item in items if item not in between]


def pytest_sessionfinish(session):
    """With EXPECTED_SKIPS, a file of the ends of reasons, any other skip fails the run."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if not reporter or "EXPECTED_SKIPS" not in os.environ:
        return
    expected = tuple(pathlib.Path(os.environ["EXPECTED_SKIPS"]).read_text().splitlines())
    for report in reporter.stats.get("skipped", []):
        if not (reason := report.longrepr[2]).endswith(expected):
            reporter.write_line(f"\nunexpected skip of {report.nodeid}: {reason}")
            session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def daemon(tmp_path_factory):
    """Shared by the tests that neither stop it nor count its work."""
    with Daemon(tmp_path_factory.mktemp("store"), "--disk", "2G", "--memory", "8G") as running:
        yield running


@pytest.fixture
def fresh(tmp_path):
    with Daemon(tmp_path / "store") as running:
        yield running


@pytest.fixture
def cli(daemon, tmp_path):
    """Runs the CLI in a scratch folder, against the shared daemon unless `private`."""

    def run(*words, status=0, private=False, stdin=None, **variables):
        where = {"XDG_CACHE_HOME": tmp_path} if private else {"WAVECUT_SERVER": daemon.url}
        done = subprocess.run([BUILD / "wavecut", *map(str, words)], cwd=tmp_path, input=stdin or b"",
                              capture_output=True, env=clean_environment(**{**where, **variables}))
        done.out, done.err = done.stdout.decode(), done.stderr.decode()
        assert done.returncode == status, done.err
        return done

    return run
