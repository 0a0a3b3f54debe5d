"""A run on Ray's own fake-node autoscaler, from a head that has no cores. A test runs this.

The head is started by hand, since Ray's AutoscalingCluster stops every Ray on the machine.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from ray.autoscaler._private.fake_multi_node.node_provider import (
    FAKE_HEAD_NODE_ID,
    FakeMultiNodeProvider,
)
from support import assert_same, bowl, run, wait_until

with socket.create_server(("127.0.0.1", 0)) as free:
    PORT = free.getsockname()[1]
ADDRESS = f"127.0.0.1:{PORT}"
NODE = {"resources": {"CPU": 1, "object_store_memory": 100_000_000}, "node_config": {}}
CONFIG = {
    "cluster_name": "fake",
    "max_workers": 2,
    "provider": {
        "type": "external",  # as "fake_multinode" it needs a file that Ray's wheel lacks
        "module": f"{FakeMultiNodeProvider.__module__}.FakeMultiNodeProvider",
        "gcs_address": ADDRESS,
        "head_node_id": FAKE_HEAD_NODE_ID,
        "launch_multiple": True,
        "use_node_id_as_ip": True,
        "disable_node_updaters": True,
        "disable_launch_config_check": True,
    },
    "available_node_types": {
        "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
        "one-core": NODE | {"min_workers": 0, "max_workers": 2},
    },
    "head_node_type": "ray.head.default",
    "auth": {},
    "upscaling_speed": 1.0,
    "idle_timeout_minutes": 5,
    **{key: [] for key in ("initialization_commands", "setup_commands", "head_setup_commands")},
    **{key: [] for key in ("worker_setup_commands", "cluster_synced_files", "rsync_exclude")},
    **{key: [] for key in ("head_start_ray_commands", "worker_start_ray_commands", "rsync_filter")},
    "file_mounts": {},
    "file_mounts_sync_continuously": False,
}
SETTINGS = {
    "AUTOSCALER_UPDATE_INTERVAL_S": "1",
    "RAY_FAKE_CLUSTER": "1",
    "RAY_enable_autoscaler_v2": "1",
    "RAY_CLOUD_INSTANCE_ID": FAKE_HEAD_NODE_ID,
    "RAY_OVERRIDE_NODE_ID_FOR_TESTING": FAKE_HEAD_NODE_ID,
}


def search():
    options = {"n_islands": 1, "max_evaluations": 1000, "parallelism": 2}
    options["algorithm"] = {"name": "de", "population_size": 8}
    options["migration"] = {"generations": 1}
    counts = [0]

    def watch(status):
        counts.append(status.workers)
        time.sleep(1 * (max(counts) < 2))

    on_ray = {"backend": "ray", "address": ADDRESS, "workers": 2, "callback": watch}
    result = run(lambda x: time.sleep(0.001) or bowl(x), **options | on_ray)
    assert_same(result, run(**options))
    print("workers:", max(counts))


with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder:
    Path(folder, "config.yaml").write_text(json.dumps(CONFIG))
    os.environ |= {
        "RAY_TMPDIR": folder,
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": os.urandom(32).hex(),
    }
    command = [Path(sys.executable).with_name("ray"), "start", "--head", "--block", "--num-cpus=0"]
    command += [f"--port={PORT}", f"--autoscaling-config={folder}/config.yaml"]
    command += ["--include-dashboard=false", "--object-store-memory=100000000"]
    head = psutil.Popen(command, env=os.environ | SETTINGS, stdout=subprocess.DEVNULL)
    try:
        wait_until(Path(folder, "ray/ray_current_cluster").exists)
        search()
    finally:
        for process in [head, *head.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
