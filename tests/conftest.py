import subprocess

import pytest

from harness import BUILD, Daemon, clean_environment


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
