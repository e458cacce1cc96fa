"""Network file systems, purged scratch folders, other people's jobs, and the limits of a batch system."""

import concurrent.futures
import contextlib
import json
import os
import pathlib
import shutil
import signal
import socket
import subprocess
import time

import numpy as np
import pytest

import wavecut
from harness import BUILD, EMPTY_OBJECT, EXAMPLES, NPY, Daemon, Mock, clean_environment, wait_until
from problems import charges, field, molecule, on_constants, pcm, shape, solute, sphere
from surroundings import mounted

SOURCE = charges([[0, 0, 0.5]], [1])
GIB = 2**30


def together(count, function):
    with concurrent.futures.ThreadPoolExecutor(count) as pool:
        return list(pool.map(function, range(count)))


def limited(*limits):
    return "sh", "-c", "".join(f"ulimit {limit}; " for limit in limits) + 'exec "$@"', "sh"


def grid(*sides, length=10):
    return field({"type": "grid", "shape": sides}, length=length)


@pytest.fixture(scope="module")
def odd_file_system(tmp_path_factory):
    library = tmp_path_factory.mktemp("odd") / "odd.so"
    source = pathlib.Path(__file__).with_name("odd_file_system.c")
    subprocess.run(["cc", "-D_GNU_SOURCE", "-shared", "-fPIC", "-o", library, source], check=True)
    return library


@pytest.mark.unsanitized
def test_a_published_file_is_never_written(tmp_path, odd_file_system):
    with contextlib.ExitStack() as stack:
        nodes = [stack.enter_context(Daemon(tmp_path, LD_PRELOAD=odd_file_system, ODD_LOOKUPS=1)) for _ in range(2)]
        energies = together(2, lambda k: nodes[k].create(sphere(3000)).solve(**SOURCE)["energy"])
        assert energies[0] == energies[1] and not any(node.events("damaged") for node in nodes)
    assert [path.suffix for path in tmp_path.iterdir()] == [".wavecut"]


@pytest.mark.unsanitized
@pytest.mark.parametrize("kind", ["missing", "local"])
def test_the_store_needs_no_locks(cli, odd_file_system, kind):
    def run(_):
        done = cli("pcm", EXAMPLES / "benzene.pqr", "--json", private=True, LD_PRELOAD=odd_file_system, ODD_FLOCK=kind)
        return json.loads(done.out)["energy"]

    assert len(set(together(4, run))) == 1


def test_leftovers_of_other_machines_go_by_age(tmp_path):
    young, old = (tmp_path / f"{digit * 40}.0123456789abcdef.0123456789abcdef.part" for digit in "12")
    young.touch(), old.touch()
    os.utime(old, (0, time.time() - 7200))
    with Daemon(tmp_path):
        assert list(tmp_path.iterdir()) == [young]


def test_a_home_that_cannot_be_written(cli, tmp_path):
    (tmp_path / "file").touch()
    done = cli("pcm", EXAMPLES / "water.pqr", private=True, XDG_CACHE_HOME=tmp_path / "file", TMPDIR=tmp_path)
    assert "--store" in done.err and len(list(tmp_path.glob("wavecut-*/*.wavecut"))) == 1


def test_a_purged_store_is_made_again_and_readiness_tells(fresh):
    energy = fresh.create(sphere(80)).solve(**SOURCE)["energy"]
    shutil.rmtree(fresh.store)
    assert fresh.create(sphere(80)).solve(**SOURCE)["energy"] == energy and fresh.status()["builds"] == 2
    shutil.rmtree(fresh.store)
    fresh.store.touch()
    fresh.get("/readyz").refused(503, None, "store")
    fresh.submit(sphere(80)).refused(500, None, "--store")
    fresh.store.unlink()
    fresh.get("/readyz").expect(200)


@pytest.mark.concurrent
def test_emptying_the_store_costs_only_rebuilds(fresh):
    def purge():
        """Fewer times than the daemon tries a build."""
        for _ in range(8):
            time.sleep(0.03)
            for path in fresh.store.iterdir():
                path.unlink(missing_ok=True)

    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        for n in range(4):
            purged = pool.submit(purge)
            assert set(together(4, lambda k: fresh.submit(sphere(500, epsilon=2 + 8 * k + n)).status)) == {201}
            purged.result()


def displaced(k):
    positions, _, radii = solute("water")
    return molecule(positions * (1 + 0.001 * k), radii, reference=positions, element_area=0.5)


def test_clients_with_one_reference_do_not_retire_each_other(fresh):
    operators = [fresh.create(pcm(displaced(k))) for k in range(12)]
    for operator in operators:
        operator.post("solve", np.ones(operator["points"])).array
    assert fresh.status()["builds"] == 12


def test_a_delete_does_not_fail_another_client(fresh):
    begun = fresh.begin(sphere(12000))
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(fresh.submit, sphere(12000))
        wait_until(lambda: "wavecut_cache_hits_total 1" in fresh.get("/metrics").body.decode())
        begun.delete().expect(204)
        assert waiting.result().expect(200)["state"] == "ready"
    with wavecut.Client(fresh.url) as client:
        operator = client.pcm(displaced(0))
        operator.delete()
        operator.delete()
    assert fresh.get("/v1/operators/" + operator.id).status == 404


@pytest.mark.unsanitized
def test_clients_wait_for_room_on_a_small_disk(tmp_path):
    def steps(k):
        with wavecut.Client(daemon.url) as client:
            operators = (client.pcm(sphere(180)["geometry"], epsilon=2 + 4 * k + n) for n in range(3))
            return [operator.solve(np.ones(540)).energy for operator in operators]

    with Daemon(tmp_path, "--disk", "1G", wrapper=mounted("-t tmpfs -o mode=700,size=6m none", tmp_path)) as daemon:
        assert np.all(np.diff(np.ravel(together(12, steps))) < 0)


@pytest.mark.large
def test_suspension_does_not_count_as_time(tmp_path):
    with Daemon(tmp_path) as daemon:
        operator = daemon.create(on_constants(shape("disc", 200), dt=0.01))
    with Daemon(tmp_path, "--time-limit", 1) as daemon, contextlib.closing(daemon.connect()) as connection:
        connection.request("POST", operator.path + "/solve", json.dumps({"steps": 10**6, "initial": 1, "source": "t"}))
        wait_until(lambda: daemon.status()["operators"]["mapped"])
        daemon.process.send_signal(signal.SIGSTOP)
        time.sleep(2.5)
        daemon.process.send_signal(signal.SIGCONT)
        assert connection.getresponse().status == 413
        event = wait_until(lambda: [event for event in daemon.events("request") if event["status"] == 413])[0]
        assert 1 <= event["seconds"] < 2.5


@pytest.mark.large
@pytest.mark.parametrize("limits", [["-v 1024000"], ["-v 4194304", "-s 1048576"], ["-s 256"]])
def test_under_ulimit(tmp_path, limits):
    places = np.random.default_rng(1).random((1500, 2)) * 199
    with Daemon(tmp_path, "--threads", 8, wrapper=limited(*limits)) as daemon:
        assert "-v" not in limits[0] or daemon.status()["memory"]["budget"] < 1024 * int(limits[0][3:]) / 2
        condition = {"positions": places, "values": np.sin(places[:, 0] / 20), "error_variance": 0.01}
        reply = daemon.create(grid(200, 200, length=30)).post("krige?array=variance", {"condition": condition},
                                                              Accept=NPY)
        assert 0 < reply.array.min() and reply.array.max() < 1


@pytest.mark.large
def test_plans_of_long_transforms_stay_within_the_budget(tmp_path):
    with Daemon(tmp_path) as daemon:
        operators = [daemon.create(grid(2000000 + 250000 * k)) for k in range(6)]
    with Daemon(tmp_path, "--memory", "150M") as daemon:
        for k in range(len(operators)):
            wait_until(lambda: daemon.submit(grid(2000000 + 250000 * k)).expect(200, 503).get("state") == "ready")
            assert daemon.status()["memory"]["private"] < 150 * 2**20


@pytest.mark.large
def test_a_stream_waits_for_memory(tmp_path):
    places = np.random.default_rng(1).random((2400, 2)) * 255
    with Daemon(tmp_path, "--memory", "200M") as daemon, contextlib.closing(daemon.connect()) as connection:
        operator = daemon.create(grid(256, 256))
        connection.request("POST", operator.path + "/sample", json.dumps({"count": 300, "seed": 1}), {"Accept": NPY})
        stream = connection.getresponse()
        with concurrent.futures.ThreadPoolExecutor(1) as pool:
            kriged = pool.submit(operator.post, "krige",
                                 {"condition": {"positions": places, "values": places[:, 0] / 255}})
            last = np.frombuffer(stream.read()[-8 * 256**2:])
            estimate = np.array(kriged.result().expect(200)["values"]).reshape(256, 256)
        assert np.abs(estimate - np.arange(256) / 255).mean() < 0.02
        assert np.array_equal(last, operator.sample(seed=1, first=299).ravel())


def test_a_broken_reply_is_called_that(cli):
    replies = [EMPTY_OBJECT] + [b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n{"] * 4
    with Mock(*replies, hang_up=True) as mock:
        assert "broke off" in cli("operators", "--server", mock.url, status=1).err
    with Mock(*replies, hang_up=True) as mock, pytest.raises(wavecut.Unreachable, match="broke off"):
        wavecut.Client(mock.url).operators()


def test_an_oversized_chunked_body_is_never_told_to_retry(tmp_path):
    megabyte = b" " * 2**20
    with Daemon(tmp_path, "--memory", "100M") as daemon, contextlib.closing(daemon.connect()) as other:
        other.putrequest("POST", "/v1/operators")
        other.putheader("Content-Length", 45 * 2**20)
        other.endheaders(megabyte * 40)
        with contextlib.closing(daemon.connect()) as connection:
            connection.request("POST", "/v1/operators", (megabyte for _ in range(60)))
            assert connection.getresponse().status == 413
        other.sock.shutdown(socket.SHUT_RDWR)


def test_a_huge_atom_is_refused_before_it_is_meshed(tmp_path):
    water = {"type": "molecule", "units": "angstrom", "elements": ["O", "H", "H"], "positions": solute("water")[0],
             "radii_by_element": {"H": 120}}
    with Daemon(tmp_path, "--memory", "2G") as daemon:
        operator = daemon.begin(pcm(water))
        wait_until(lambda: operator.state() == "failed")
        assert "estimated 3452 MiB" in operator.get().json["error"]["detail"]  # its sphere's, not a measurement


def test_a_job_takes_what_it_was_given(tmp_path):
    def private_status(**variables):
        command = [BUILD / "wavecutd", "--listen", "127.0.0.1:0", "--store", tmp_path, "--until-eof"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
                              text=True,
                              env=clean_environment(**variables)) as process:
            with wavecut.Client(process.stdout.readline().split()[-1]) as client:
                status = client.status()
        return status["threads"], status["memory"]["budget"]

    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE")
    threads, memory = private_status(OMP_NUM_THREADS=1)
    assert threads == 1 and memory <= max(2 * GIB, installed / os.cpu_count())
    threads, memory = private_status(SLURM_CPUS_PER_TASK=1, SLURM_CPUS_ON_NODE=2, SLURM_MEM_PER_CPU=500)
    assert threads == 1 and GIB / 2 < memory < GIB


@pytest.mark.unsanitized
def test_a_store_in_memory_counts(tmp_path):
    wrapper = mounted("-t tmpfs -o mode=700,size=8g none", tmp_path)
    with Daemon(tmp_path, wrapper=wrapper, SLURM_MEM_PER_NODE=1024) as daemon:
        status = daemon.status()
    assert status["memory"]["budget"] + status["disk"]["budget"] < GIB
