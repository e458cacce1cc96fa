import http.client
import json
import socket
import subprocess
import time

import pytest

from harness import BUILD, EXAMPLES, Daemon, Endpoint, clean_environment, wait_until
from problems import sphere


def test_token(tmp_path):
    (tmp_path / "token").write_text("sesame-1234\n")
    with Daemon(tmp_path / "a/store", "--token-file", tmp_path / "token", token="sesame-1234") as daemon:
        daemon.create(sphere(80))
        for token in None, "sesame-123", "sesame-12345":
            stranger = Endpoint(daemon.url, token)
            for reply in stranger.submit(sphere(80)), stranger.get("/metrics"), stranger.get("/nothing"):
                reply.refused(401, None, "token")
                assert reply.headers["WWW-Authenticate"] == "Bearer"
            stranger.get("/healthz").expect(200)
        assert "sesame" not in daemon.log()
        assert [path.stat().st_mode & 0o777 for path in (daemon.store, *daemon.store.iterdir())] == [0o700, 0o600]


@pytest.mark.parametrize("options, words", [
    (["--listen", "0.0.0.0:0"], "needs a token"), (["--listen", "8642"], "HOST:PORT"),
    (["--memory", "lots"], "512M"), (["--threads", "0"], "from 1"), (["--thread", "2"], "did you mean --threads"),
    (["--token-file", "/dev/null"], "empty"), (["--tls-key", "key"], "together"),
    (["--listen", "127.0.0.1:0", "--tls-key", __file__, "--tls-cert", __file__], "PEM")])
def test_bad_options(tmp_path, options, words):
    done = subprocess.run([BUILD / "wavecutd", "--store", tmp_path, *options], capture_output=True, text=True,
                          env=clean_environment(), timeout=60)
    assert (done.returncode, done.stdout) == (2, "") and words in done.stderr


def test_web_pages_are_refused(tmp_path):
    with Daemon(tmp_path, WAVECUT_ALLOW_HOST="other,solver.test", WAVECUT_THREADS=1) as daemon:
        assert daemon.status()["threads"] == 1
        for host in "localhost:1", "127.0.0.1", "[::1]:80", "Solver.test:8642":
            daemon.get("/v1/operators", Host=host).expect(200)
        for host in "rebound.example", "127.0.0.1.example", "localhost.example:80":
            daemon.get("/v1/operators", Host=host).refused(403, None, "Host")
        for origin in "http://page.example", "null", "http://localhost:1":
            daemon.submit(sphere(80), Origin=origin).refused(403, None, "Origin")
        assert daemon.status()["operators"]["stored"] == 0


def test_tls(tmp_path, cli):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", certificate,
                    "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"], check=True, capture_output=True)
    with Daemon(tmp_path / "store", "--tls-key", key, "--tls-cert", certificate) as daemon:
        assert daemon.url.startswith("https://")
        assert "-5.78" in cli("pcm", EXAMPLES / "water.pqr", "--server", daemon.url, WAVECUT_CA_FILE=certificate).out
        assert "WAVECUT_CA_FILE" in cli("status", "--server", daemon.url, status=1).err
        assert "WAVECUT_CA_FILE" in cli("status", "--server", daemon.url, status=1, WAVECUT_CA_FILE="missing").err


def test_users_text_stays_text(fresh):
    reply = fresh.get('/x%0d%0a{"event":1}%ff%1b', X_Request_Id='a"b\tc')
    reply.refused(404, None, "/x??")
    assert reply.headers["X-Request-Id"].isalnum()
    assert fresh.get("/healthz", X_Request_Id="trace-7").headers["X-Request-Id"] == "trace-7"
    wait_until(lambda: len(fresh.events("request")) == 2)
    assert [(e["request_id"], e["path"]) for e in fresh.events("request")] == [
        (reply.json["request_id"], '/x??{"event":1}??'), ("trace-7", "/healthz")]


def test_oversized_body_is_refused_before_it_is_sent(daemon):
    with socket.create_connection(daemon.address.split(":")) as client:
        client.sendall(b"POST /v1/operators HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99999999999\r\n\r\n")
        with http.client.HTTPResponse(client) as response:
            response.begin()
            assert response.status == 413 and "512 MiB" in json.load(response)["detail"]
    daemon.submit("[" + "0," * 40000001 + "0]").refused(413, None, "values")


def test_idle_and_slow_connections_are_closed(tmp_path):
    with Daemon(tmp_path, "--timeout", 1) as daemon:
        idle, headers, body = clients = [socket.create_connection(daemon.address.split(":")) for _ in range(3)]
        headers.sendall(b"GET /healthz HTTP/1.1\r\nX: ")
        body.sendall(b"POST /v1/operators HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999\r\n\r\n")
        dawdling = {headers, body}
        for _ in range(600):
            for client in list(dawdling):
                try:
                    client.sendall(b" ")
                except OSError:
                    dawdling.remove(client)
            if dawdling:
                time.sleep(0.1)
        idle.settimeout(60)
        assert not dawdling and idle.recv(1) == b""
        for client in clients:
            client.close()
