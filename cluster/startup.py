"""Finding a Ray to run on: the one in use, a cluster at an address, or a private one."""

import atexit
import logging
import math
import os
import secrets
import shutil
import signal
import socket
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from .groups import ProcessGroup
from .pool import ClusterError
from .threads import environment

_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_LONGEST_TEMP_PATH = 35  # Ray adds about 70 bytes to it, and a socket's path may have 107
_PRIVATE = "ISLANDS_PRIVATE_RAY"  # names our Ray's folder; its workers inherit it


def connect(address: str | None) -> None:
    """Make sure that this process is attached to a Ray."""
    address = address or os.environ.get("RAY_ADDRESS")
    if address == "local":
        address = None
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        if not (address and is_private()):
            return
        raise ClusterError(
            f"cannot join {address}: this process already runs a private Ray; "
            "join the cluster from a new process"
        )
    if address:
        _join(address)
    else:
        _start_private()
    from ray._private import worker

    worker._worker_logs_enabled = False  # or it announces each dead actor on standard output


def is_private() -> bool:
    """Whether the Ray in use is one that we started, so that every worker shares our disk."""
    from ray._private.worker import global_worker

    node = global_worker.node
    return bool(node and node.get_temp_dir_path() == os.environ.get(_PRIVATE))


def usable_cpus() -> int:
    """The cores that affinity, a cgroup and a SLURM allocation all allow."""
    limits = [len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1]
    if (allocated := os.environ.get("SLURM_CPUS_ON_NODE", "")).isdigit():
        limits.append(int(allocated))
    from ray._private.utils import get_num_cpus

    limits.append(math.ceil(get_num_cpus(override_docker_cpu_warning=True, truncate=False)))
    return max(1, min(limits))


def _join(address: str) -> None:
    if "://" in address:
        raise ClusterError(
            f"cannot use {address}: give the head's host:port, and run on a node of the cluster "
            "or through `ray job submit`"
        )
    if address != "auto":
        _check_listening(address)
    with _as_found(), environment({"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}):
        import ray

        try:
            ray.init(address, **_QUIET)
        except Exception as error:
            raise ClusterError(f"cannot join the Ray cluster at {address}: {error}") from None


def _check_listening(address: str) -> None:
    """Ray itself would go on trying for minutes."""
    try:
        parts = urlsplit(f"//{address}")
        if not parts.hostname or not parts.port:
            raise ValueError("it is not host:port")
        socket.create_connection((parts.hostname, parts.port), timeout=10).close()
    except (OSError, ValueError) as error:
        raise ClusterError(f"no Ray cluster answers at {address}: {error}") from None


def _start_private() -> None:
    # These stay set: Ray reads them again in calls long after its start.
    os.environ["RAY_AUTH_MODE"] = "token"
    os.environ.setdefault("RAY_AUTH_TOKEN", secrets.token_hex(32))
    settings = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # keeps it on the loopback address
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_enable_worker_prestart": "0",
        "RAY_prestart_worker_first_driver": "0",
        "RAY_enable_metrics_collection": "0",
        "RAY_worker_niceness": "0",  # or any other busy process starves the islands
        "RAY_task_events_report_interval_ms": "0",
    }
    short = len(tempfile.gettempdir()) + len("/ray-12345678") <= _LONGEST_TEMP_PATH
    folder = tempfile.mkdtemp(prefix="ray-", dir=None if short else "/tmp")
    os.environ[_PRIVATE] = folder
    with _as_found(), environment(settings):
        import ray

        group = ProcessGroup(folder)
        atexit.register(_shut_down, group, folder)
        options: dict[str, Any] = {
            "num_cpus": usable_cpus(),
            "_temp_dir": folder,
            "include_dashboard": False,
        }
        with _confined(group):
            try:
                _on_lasting_thread(lambda: ray.init("local", **options, **_QUIET))
            except Exception as error:
                ray.shutdown()
                raise ClusterError(
                    f'Ray did not start: {error}; backend="local" needs none'
                ) from error


@contextmanager
def _confined(group: ProcessGroup) -> Iterator[None]:
    """Do what the environment cannot, or cannot once the user has imported Ray."""
    import ray
    from ray._private import node, ray_constants, services

    ray._config.initialize("")  # reads RAY_AUTH_MODE again
    changes: list[tuple[Any, str, Any]] = [
        (ray_constants, "ENABLE_RAY_CLUSTER", False),
        (ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
        # The API server asks the cloud metadata addresses who it is, whatever the settings.
        (node.Node, "start_api_server", lambda *_, **__: None),
        # There is no autoscaler to run, and no log to forward.
        (node.Node, "start_monitor", lambda *_: None),
        (node.Node, "start_log_monitor", lambda *_: None),
        # Ray's agents outlive a raylet that is killed.
        (services, "ConsolePopen", partial(services.ConsolePopen, process_group=group.id)),
    ]
    before = [(owner, name, getattr(owner, name)) for owner, name, _ in changes]
    for change in changes:
        setattr(*change)
    try:
        yield
    finally:
        for change in before:
            setattr(*change)


def _on_lasting_thread(start: Any) -> None:
    """Ray's processes die with the thread that started them, so that must last."""
    if threading.current_thread() is threading.main_thread():
        start()
        return
    started: Future[Any] = Future()

    def start_and_stay() -> None:
        try:
            started.set_result(start())
        except Exception as error:
            started.set_exception(error)
        else:
            threading.Event().wait()

    threading.Thread(target=start_and_stay, daemon=True).start()
    started.result()


@contextmanager
def _as_found() -> Iterator[None]:
    """Keep Ray's warnings to itself, and take back the signal handler that it installs."""
    handler = signal.getsignal(signal.SIGTERM)
    muted = logging.root.manager.disable
    logging.disable(max(muted, logging.INFO))  # in a notebook, even importing it logs
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        finally:
            logging.disable(muted)
            if handler is not None and threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGTERM, handler)


def _shut_down(group: ProcessGroup, folder: str) -> None:
    import ray

    if ray.is_initialized() and is_private():
        ray.shutdown()
    group.close()
    shutil.rmtree(folder, ignore_errors=True)
