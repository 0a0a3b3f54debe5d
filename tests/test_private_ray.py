"""A script with no main guard, and the Ray that it starts for itself."""

import ipaddress
import os
import socket
import urllib.request

import psutil
import pytest
from support import assert_all_end, python, run, start_python, write

SCRIPT = """
    {first_line}
    import sys
    import islands

    def hold(status):
        import os, ray
        print(ray.get_runtime_context().gcs_address, os.environ["RAY_AUTH_TOKEN"], flush=True)
        sys.stdin.readline()
        return True

    options = dict(algorithm=["de", "pso"], n_actors=1, max_evaluations=6000, seed=1)
    objective = lambda x: float(((x - 1.5) ** 2).sum())
    islands.minimize(objective, [(-5, 5)] * 4, callback=hold, **options)
    print(islands.minimize(objective, [(-5, 5)] * 4, **options).fun)
"""
KNOCK = """
import sys, ray._raylet
try:
    client = ray._raylet.GcsClient(address=sys.argv[1])
    print("let in", len(client.get_all_node_info(timeout=5)))
except Exception as error:
    print("refused", error)
"""


@pytest.fixture
def proxy():
    """Never answers. A request that is made through it waits in its queue."""
    with socket.create_server(("127.0.0.1", 0), backlog=64) as server:
        server.setblocking(False)
        yield server


def was_asked(proxy):
    try:
        proxy.accept()[0].close()
    except BlockingIOError:
        return False
    return True


def sockets_of(process):
    try:
        return process.net_connections()
    except psutil.NoSuchProcess:  # one of Ray's helpers has ended meanwhile
        return []


def test_the_mock_proxy_notices_a_request(proxy):
    through = urllib.request.ProxyHandler({"http": f"http://127.0.0.1:{proxy.getsockname()[1]}"})
    with pytest.raises(OSError, match="timed out"):
        urllib.request.build_opener(through).open("http://example.invalid", timeout=0.2)
    assert was_asked(proxy)


@pytest.mark.parametrize("first_line", ["", "import ray"])
def test_it_is_private_silent_and_gone_at_exit(tmp_path, proxy, first_line):
    (home := tmp_path / "home").mkdir()
    clean = {k: v for k, v in os.environ.items() if "RAY" not in k and "proxy" not in k.lower()}
    url = f"http://127.0.0.1:{proxy.getsockname()[1]}"
    proxies = {"http_proxy": url, "https_proxy": url, "no_proxy": "127.0.0.1,localhost"}
    environment = clean | proxies | {"HOME": str(home)}
    script = write(tmp_path / "script.py", SCRIPT.format(first_line=first_line))
    with start_python(script, env=environment, stdin=-1) as process:
        try:
            address, token = process.stdout.readline().split()
            family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]
            sockets = [s for member in family for s in sockets_of(member)]
            right, wrong = (
                python("-c", KNOCK, address, env=environment | {"RAY_AUTH_TOKEN": each})[0]
                for each in (token, "0" * 64)
            )
            out, err = process.communicate("\n", timeout=120)
        finally:
            process.kill()
    listening = [ipaddress.ip_address(s.laddr.ip) for s in sockets if s.status == "LISTEN"]
    assert len(listening) >= 3
    assert all((getattr(ip, "ipv4_mapped", None) or ip).is_loopback for ip in listening)
    assert "let in" in right and "refused" in wrong and "token" in wrong.lower()
    assert not was_asked(proxy)
    assert (process.returncode, err) == (0, "")
    assert float(out) == run().fun
    assert list(home.iterdir()) == []
    assert_all_end(family)
