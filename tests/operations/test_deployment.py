"""The files of deploy/ with the programs that they are for, all on loopback."""

import contextlib
import getpass
import json
import os
import pathlib
import shutil
import socket
import subprocess
import sysconfig
import tempfile

import numpy as np
import pytest

from harness import BUILD, EXAMPLES, ROOT, Daemon, Endpoint, clean_environment, closed_port, wait_until
from problems import charges, fractional, shape, sphere
from surroundings import behind_haproxy

pytestmark = pytest.mark.external


def test_one_replica_keeps_an_operator(tmp_path):
    with behind_haproxy(tmp_path) as (url, replicas):
        front = Endpoint(url)
        for number in range(8):
            operator = front.begin(sphere(500000 + number))
            assert operator.state() in ("queued", "building")
            operator.delete().expect(204)
        wait_until(lambda: not any(replica.builders() for replica in replicas))
        for number in list(range(8)) * 2:
            front.create(sphere(80, epsilon=2 + number)).solve(**charges([[0, 0, 0]], [1]))
        assert sum(replica.status()["operators"]["mapped"] for replica in replicas) == 8

        heat, connection = front.create(fractional(shape("disc", 2000), dt=0.01)), front.connect()
        connection.request("POST", heat.path + "/solve", json.dumps({"steps": 1000000, "source": "t"}))
        heat.get().expect(200)
        connection.close()
        wait_until(lambda: any(event["status"] == 409 for replica in replicas for event in replica.events("request")))


def test_health_check(tmp_path):
    def healthy(address):
        return not subprocess.run([ROOT / "deploy/health-check.sh"], capture_output=True,
                                  env=clean_environment(WAVECUT_LISTEN=address)).returncode

    subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=wavecut.test", "-keyout",
                    "key", "-out", "certificate"], cwd=tmp_path, check=True, capture_output=True)
    for options in [], ["--tls-cert", tmp_path / "certificate", "--tls-key", tmp_path / "key"]:
        with Daemon(tmp_path / "store", *options, token="secret", WAVECUT_TOKEN="secret") as daemon:
            assert healthy(daemon.address)
    with closed_port() as url:
        assert not healthy(url.split("//")[1])


@pytest.mark.parametrize("variable", ["LD_LIBRARY_PATH", "LD_PRELOAD"])
def test_another_blas(tmp_path, daemon, variable):
    folder = pathlib.Path("/usr/lib", sysconfig.get_config_var("MULTIARCH"), "blis-serial")
    request = {"model": "field", "geometry": shape("square", 800)}
    body = {"seed": 1, "condition": {"indices": list(range(0, 400, 2)), "values": [0.1] * 200}}
    with Daemon(tmp_path, **{variable: folder / "libblas.so.3" if variable == "LD_PRELOAD" else folder}) as other:
        assert np.allclose(other.create(request).sample(**body), daemon.create(request).sample(**body))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as held:
        return held.getsockname()[1]


@pytest.fixture(scope="module")
def slurm():
    """A cluster of this one node, with a key of its own. Yields the environment for its commands."""
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        user, place = getpass.getuser(), pathlib.Path(folder)
        place.chmod(0o755)
        (place / "key").touch(0o600)
        (place / "key").write_bytes(os.urandom(64))
        (place / "slurm.conf").write_text(f"""
            ClusterName=test
            SlurmctldHost={socket.gethostname().split(".")[0]}(127.0.0.1)
            SlurmctldPort={free_port()}
            SlurmdPort={free_port()}
            CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
            AuthInfo=socket={place}/munge
            SlurmUser={user}
            SlurmdUser={user}
            StateSaveLocation={place}/state
            SlurmdSpoolDir={place}/spool
            SlurmctldPidFile={place}/controller.pid
            SlurmdPidFile={place}/node.pid
            ProctrackType=proctrack/pgid
            SelectType=select/cons_tres
            SchedulerParameters=batch_sched_delay=0
            SlurmdParameters=config_overrides
            NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=65536
            PartitionName=all Nodes=localhost Default=YES State=UP
            """.replace("            ", ""))
        variables = clean_environment(SLURM_CONF=place / "slurm.conf", PATH=f"{BUILD}:/usr/bin:/bin")

        def start(*command):
            process = stack.enter_context(subprocess.Popen(command, env=variables))
            stack.callback(process.terminate)

        start("/usr/sbin/munged", "--foreground", "--force", f"--socket={place}/munge", f"--key-file={place}/key",
              f"--pid-file={place}/munge.pid", f"--seed-file={place}/seed")
        wait_until((place / "munge").exists)
        start("/usr/sbin/slurmctld", "-D")
        start("/usr/sbin/slurmd", "-D", "-N", "localhost")
        wait_until(lambda: "idle\n" in subprocess.run(["sinfo", "-ho", "%T"], env=variables, capture_output=True,
                                                      text=True).stdout)
        yield variables


def test_slurm_splits_one_run(slurm, cli, tmp_path):
    subprocess.run(["sbatch", "--wait", "--array=0-3", ROOT / "deploy/slurm-samples.sh", "--elements", "2000"],
                   cwd=tmp_path, check=True, timeout=120, env={**slurm, "SAMPLES_PER_TASK": "3"})
    whole = json.loads(cli("field", "--elements", 2000, "--seed", 1, "--count", 12, "--json").out)["values"]
    assert np.vstack([np.load(tmp_path / f"samples-{task}.npy") for task in range(4)]).tolist() == whole


def test_slurm_runs_a_batch_of_molecules(slurm, cli, tmp_path):
    names = ["a benzene.pqr", "ion.pqr"]
    shutil.copy(EXAMPLES / "benzene.pqr", tmp_path / names[0])
    (tmp_path / names[1]).write_text("ATOM 1 NA ION 1 0.0 0.0 0.0 1.0 2.0\n")
    (tmp_path / "list").write_text("\n".join(names) + "\n")
    subprocess.run(["sbatch", "--wait", "--array=1-2", ROOT / "deploy/slurm-molecules.sh", "list", "--solvent",
                    "water"], cwd=tmp_path, check=True, timeout=120, env=slurm)
    for name in names:
        alone = json.loads(cli("pcm", name, "--solvent", "water", "--json").out)["energy"]
        assert json.loads((tmp_path / f"{name}.json").read_text())["energy"] == alone
