"""A head and two workers, each a set of Linux namespaces, through a kill, a partition and a join.

    sudo python benchmarks/cluster_faults.py [--light] [--workers N]

The nodes share no working directory and have no route out. The result must match the local one bit
for bit. A node with another NumPy then joins, and must be named. `--light` leaves out one worker
and the partition, and shortens Ray's health checks. With `--workers`, `auto` searches with that
many, of which one fits on each node.
"""

import argparse
import os
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import islands

NETWORK = "10.77.0"
ADDRESS = f"{NETWORK}.1:6379"
MODEL = """
import os, time
from pathlib import Path

SHARED = Path({shared!r})

def loss(x):
    import terms  # beside this file, on the head alone
    (SHARED / ("worked-" + os.uname().nodename)).touch()
    time.sleep({pause} * (os.uname().nodename in ("head", "doomed", "stranded", "newcomer")))
    return terms.ripples(x)

def pace(status):
    time.sleep(0.25 * (SHARED / "dawdle").exists())
"""
TERMS = "import numpy\ndef ripples(x): return float((x * x - 10 * numpy.cos(6 * x)).sum())"
RUN = """
problem = "model.py:loss"
bounds = [-5, 5]
dimension = 20
callback = "model.py:pace"
seed = 1
"""
NAMED = """
algorithm = [{name = "de", population_size = 10}, {name = "pso", population_size = 10}]
n_islands = 3
migration = {generations = 1, lag = 1}
max_generations = 1500
"""
WITH_WORKERS = """
workers = {workers}
n_actors = 3
n_islands = 3
max_evaluations = 9000
"""
BOOT = """
set -e
hostname {name}
mount -t tmpfs private {private}
echo '{{}}' > {private}/ray_bootstrap_config.yaml  # or a head probes the cloud metadata addresses
until ip link show eth0 >/dev/null 2>&1; do sleep 0.05; done
ip link set lo up; ip address add {ip}/24 dev eth0; ip link set eth0 up
cd {private}
{prepare}
ray start --num-cpus 1 --object-store-memory 100000000 --node-ip-address {ip} {role} >/dev/null
{then}
sleep infinity
"""
SEARCH = """
mkdir project; cp {shared}/project/* project; rm -r {shared}/project; cd project
until [ -e {shared}/go ]; do sleep 0.1; done
islands run run.toml --address {address} --run-dir {shared}/run --json >{shared}/result.json || true
touch {shared}/ended
until [ -e {shared}/go-again ]; do sleep 0.1; done
RAY_ADDRESS={address} islands run run.toml 2>{shared}/refusal || true
touch {shared}/ended-again
"""
OTHER_NUMPY = (
    "mkdir -p other/numpy-1.0.dist-info; export PYTHONPATH=$PWD/other; "
    "printf 'Name: numpy\\nVersion: 1.0\\n' > other/numpy-1.0.dist-info/METADATA"
)


def ip(*arguments: str) -> None:
    subprocess.run(["ip", *arguments], check=True)


class Cluster(ExitStack):
    def __init__(self, root: Path, light: bool) -> None:
        super().__init__()
        self.shared, self._private = root / "shared", root / "p"
        self._private.mkdir()
        self._nodes: dict[str, subprocess.Popen[bytes]] = {}
        self._started = time.monotonic()
        self._environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "HOME": str(self._private),
            "TMPDIR": str(self._private),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
        }
        if light:
            self._environment["RAY_health_check_period_ms"] = "1000"
        ip("link", "add", "switch", "type", "bridge")
        ip("link", "set", "switch", "up")

    def add(self, name: str, prepare: str = "", then: str = "") -> None:
        role = f"--address {ADDRESS}" if self._nodes else "--head --include-dashboard false"
        script = BOOT.format(
            name=name,
            private=self._private,
            ip=f"{NETWORK}.{len(self._nodes) + 1}",
            role=role,
            prepare=prepare,
            then=f"touch {self.shared}/up-{name}\n{then}",
        )
        spaces = ["--net", "--mount", "--uts", "--pid", "--mount-proc", "--fork", "--kill-child"]
        node = subprocess.Popen(["unshare", *spaces, "bash", "-c", script], env=self._environment)
        self._nodes[name] = node
        self.callback(self.kill, name)
        ours = os.readlink("/proc/self/ns/net")
        self.wait(f"{name} has a network", lambda: os.readlink(f"/proc/{node.pid}/ns/net") != ours)
        ip("link", "add", name, "type", "veth", "peer", "name", "eth0", "netns", str(node.pid))
        ip("link", "set", name, "master", "switch", "up")
        self.wait_for(f"up-{name}")

    def kill(self, name: str) -> None:
        self._nodes[name].kill()
        self._nodes[name].wait()

    def cut_off(self, name: str) -> None:
        ip("link", "set", name, "nomaster")  # packets vanish, and nobody is told

    def wait(self, what: str, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + 240
        while not condition():
            if time.monotonic() > deadline:
                sys.exit(f"gave up waiting until {what}")
            time.sleep(0.05)

    def wait_for(self, marker: str) -> None:
        self.wait(marker, (self.shared / marker).exists)
        self.say(marker)

    def wait_for_recoveries(self, count: int) -> None:
        self.wait("a recovery", lambda: islands.load(self.shared / "run").n_recoveries >= count)
        spent = islands.load(self.shared / "run").nfev
        self.wait("the run goes on", lambda: islands.load(self.shared / "run").nfev > spent + 90)
        self.say("the run has recovered")

    def say(self, text: str) -> None:
        print(f"{time.monotonic() - self._started:6.1f} s  {text}", flush=True)


def trial(root: Path, light: bool, n_workers: int) -> None:
    shared = root / "shared"
    (project := shared / "project").mkdir(parents=True)
    (project / "model.py").write_text(
        MODEL.format(shared=str(shared), pause=0.002 * bool(n_workers))
    )
    (project / "terms.py").write_text(TERMS)
    search = WITH_WORKERS.format(workers=n_workers) if n_workers else NAMED
    (project / "run.toml").write_text(RUN + search + "checkpoint_interval = 0.5")
    local = ["run", "run.toml", "--backend", "local", "--no-progress", "--run-dir", f"{root}/local"]
    subprocess.run(
        [sys.executable, "-m", "islands", *local], cwd=project, check=True, capture_output=True
    )
    subprocess.run(["rm", "-rf", project / "__pycache__"], check=True)
    (shared / "dawdle").touch()
    workers = ["doomed"] if light else ["doomed", "stranded"]
    with Cluster(root, light) as cluster:
        cluster.add("head", then=SEARCH.format(shared=shared, address=ADDRESS))
        for name in workers:
            cluster.add(name)
        (shared / "go").touch()
        for name in ["head", *workers]:
            cluster.wait_for(f"worked-{name}")
        cluster.kill("doomed")
        cluster.say("killed a worker")
        cluster.wait_for_recoveries(1)
        if not light:
            before = islands.load(shared / "run").n_recoveries
            cluster.cut_off("stranded")
            cluster.say("cut off a worker")
            cluster.wait_for_recoveries(before + 1)
        cluster.add("newcomer")
        cluster.wait_for("worked-newcomer")
        (shared / "dawdle").unlink()
        cluster.wait_for("ended")
        cluster.add("outdated", prepare=OTHER_NUMPY)
        (shared / "go-again").touch()
        cluster.wait_for("ended-again")
    here, there = islands.load(root / "local"), islands.load(shared / "run")
    tables = ("populations", "history", "migrations", "islands")
    if not all(getattr(here, name).equals(getattr(there, name)) for name in tables):
        sys.exit(f"the results differ: {here} and {there}")
    if (shared / "result.json").read_text().count("\n") != 1:
        sys.exit("something other than the result reached standard output")
    print(f"bit-identical after: {there.recoveries['cause'].to_pylist()}")
    print((shared / "refusal").read_text().splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--light", action="store_true")
    parser.add_argument("--workers", type=int, default=0)
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not arguments.inside:  # the switch gets a namespace too, and leaves this machine's alone
        os.execvp("unshare", ["unshare", "--net", sys.executable, *sys.argv, "--inside"])
    with tempfile.TemporaryDirectory(prefix="c", dir="/tmp") as root:  # sockets need short paths
        trial(Path(root), arguments.light, arguments.workers)


if __name__ == "__main__":
    main()
