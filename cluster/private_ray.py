"""A Ray of our own: on the loopback address, behind a token, and ending with this process.

Its processes wait between calls, so that a later call starts at once. This process is attached to
it during a call alone, and so is free to start or join another Ray.
"""

import atexit
import logging
import os
import secrets
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from .cores import usable_cpus
from .groups import ProcessGroup
from .pool import ClusterError
from .threads import environment

QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_LONGEST_TEMP_PATH = 35  # Ray adds about 70 bytes to it, and a socket's path may have 107
_FOLDER_VARIABLE = "ISLANDS_PRIVATE_RAY"  # its workers inherit it
_SETTINGS = {
    "RAY_AUTH_MODE": "token",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # keeps it on the loopback address
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_enable_worker_prestart": "0",
    "RAY_prestart_worker_first_driver": "0",
    "RAY_enable_metrics_collection": "0",
    "RAY_worker_niceness": "0",  # or any other busy process starves the islands
    "RAY_task_events_report_interval_ms": "0",
    "RAY_memory_monitor_refresh_ms": "0",  # it would kill our actors for other programs' memory
}


class _PrivateRay:
    """The folder, the token and the processes."""

    def __init__(self) -> None:
        short = len(tempfile.gettempdir()) + len("/ray-12345678/r") <= _LONGEST_TEMP_PATH
        # Ray opens its own folder to everybody, so that lies inside one which is closed.
        self.outer_folder = tempfile.mkdtemp(prefix="ray-", dir=None if short else "/tmp")
        self.folder = os.path.join(self.outer_folder, "r")
        self.token = os.environ.get("RAY_AUTH_TOKEN") or secrets.token_hex(32)
        self.group, self.owner = ProcessGroup(self.outer_folder), os.getpid()
        self.node: Any = None
        self.spare_actors: list[str] = []

    def is_usable(self) -> bool:
        return self.owner == os.getpid() and bool(self.node) and not self.node.dead_processes()


_ours: _PrivateRay | None = None


def attach(undo: ExitStack) -> None:
    """Attach this process, after starting the Ray if need be. `undo` detaches it."""
    global _ours
    import ray

    if not (_ours and _ours.is_usable()):
        shut_down()
        _ours = _PrivateRay()
    ours = _ours
    try:
        undo.callback(_read_settings_again)
        secret = {"RAY_AUTH_TOKEN": ours.token, _FOLDER_VARIABLE: ours.folder}
        undo.enter_context(environment(_SETTINGS | secret))
        _read_settings_again()
        undo.callback(ray.shutdown)
        with _confined(ours.group), without_uv():
            if ours.node:
                ray.init(ours.node.gcs_address, _temp_dir=ours.folder, **QUIET)
            else:
                _on_lasting_thread(partial(_start, ours))
    except Exception as error:
        raise ClusterError(
            f'Ray {ray.__version__} did not start: {error}; backend="local" needs none'
        ) from error


def is_private() -> bool:
    """Whether the Ray in use is one that we started, so that every worker shares our disk."""
    import ray

    try:
        node = ray._private.worker.global_worker.node
        return bool(node and node.get_temp_dir_path() == os.environ.get(_FOLDER_VARIABLE))
    except AttributeError:
        return False


def spare_actors() -> list[str] | None:
    """The names of actors that wait for the next call; None where none may be kept."""
    return _ours.spare_actors if _ours and _ours.owner == os.getpid() and is_private() else None


@atexit.register
def shut_down() -> None:
    global _ours
    ours, _ours = _ours, None
    if ours and ours.owner == os.getpid():
        ours.group.close()
        if ours.node:
            ours.node.kill_all_processes(check_alive=False, allow_graceful=False, wait=True)
        shutil.rmtree(ours.outer_folder, ignore_errors=True)


@contextmanager
def changed(owner: Any, name: str, value: Any) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


@contextmanager
def without_uv() -> Iterator[None]:
    """Under `uv run`, Ray would copy the working directory and build the environment again."""
    with ExitStack() as undo:
        with suppress(ImportError, AttributeError):
            from ray._private import ray_constants

            undo.enter_context(changed(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False))
        yield


def _start(ours: _PrivateRay) -> None:
    import ray
    from ray._private import worker

    ray.init(
        "local", num_cpus=usable_cpus(), _temp_dir=ours.folder, include_dashboard=False, **QUIET
    )
    # Taken from Ray, so that `ray.shutdown` only detaches.
    ours.node, worker._global_node = worker._global_node, None


def _read_settings_again() -> None:
    import ray
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    ray._config.initialize("")
    AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def _confined(group: ProcessGroup) -> Iterator[None]:
    """Do what the environment cannot. If Ray has renamed one of these, it must not start."""
    from ray._private import node, ray_constants, services

    changes: list[tuple[Any, str, Any]] = [
        (ray_constants, "ENABLE_RAY_CLUSTER", False),
        # The API server asks the cloud metadata addresses who it is, whatever the settings.
        (node.Node, "start_api_server", lambda *_, **__: None),
        # There is no autoscaler to run, and no log to forward.
        (node.Node, "start_monitor", lambda *_: None),
        (node.Node, "start_log_monitor", lambda *_: None),
        # Ray's agents outlive a raylet that is killed.
        (services, "ConsolePopen", partial(services.ConsolePopen, process_group=group.id)),
        (services, "get_node", partial(_once_registered, services.get_node)),
    ]
    with ExitStack() as undo:
        for change in changes:
            undo.enter_context(changed(*change))
        yield


def _once_registered(get_node: Callable[..., Any], address: str, *more: Any) -> Any:
    """Ray looks for its node only once a second."""
    from ray._raylet import GcsClient  # type: ignore[attr-defined]

    client, deadline = GcsClient(address=address), time.monotonic() + 10
    while not client.get_all_node_info() and time.monotonic() < deadline:
        time.sleep(0.02)
    return get_node(address, *more)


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
