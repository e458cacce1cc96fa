"""What a daemon is put in or behind."""

import contextlib
import subprocess

import pytest

from harness import ROOT, Daemon, clean_environment, wait_until


def mounted(arguments, folder):
    """A Daemon's wrapper that first runs `mount ARGUMENTS FOLDER` in a namespace of its own."""
    wrapper = "unshare", "-rm", "sh", "-c", f'mount {arguments} "$0" && exec "$@"', folder
    if subprocess.run([*wrapper, "true"], capture_output=True).returncode:
        pytest.skip("this user cannot mount a file system")
    return wrapper


@contextlib.contextmanager
def behind_haproxy(folder):
    """Yields the proxy's URL, and its three replicas."""
    front = folder / "front"
    with contextlib.ExitStack() as stack:
        replicas = [stack.enter_context(Daemon(folder / "store")) for _ in range(3)]
        addresses = {f"REPLICA{i + 1}": replica.address for i, replica in enumerate(replicas)}
        command = ["/usr/sbin/haproxy", "-q", "-db", "-f", ROOT / "deploy/haproxy.cfg"]
        proxy = stack.enter_context(subprocess.Popen(command, env=clean_environment(FRONT=front, **addresses)))
        stack.callback(proxy.kill)
        wait_until(front.exists)
        yield f"unix:{front}", replicas
