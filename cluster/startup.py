"""Finding a Ray to run on: the one in use, a cluster at an address, or a private one.

What is joined for a call is left when the call ends, with this process's environment and Ray's
settings as they were found.
"""

import logging
import os
import signal
import socket
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from urllib.parse import urlsplit

from . import private_ray
from .pool import ClusterError
from .private_ray import QUIET, changed

_lock = threading.RLock()
_undo = ExitStack()
_users = 0


@contextmanager
def connection(address: str | None) -> Iterator[None]:
    """Be attached to a Ray. Calls on several threads share the connection."""
    global _users
    with _lock:
        with ExitStack() as undo:
            _attach(address, undo)
            _undo.push(undo.pop_all())
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _undo.close()


def _attach(address: str | None, undo: ExitStack) -> None:
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        _check_same(address)
        if not _users:
            _silence(undo)
        return
    address = address or os.environ.get("RAY_ADDRESS") or "local"
    _check_address(address)
    with _as_found(undo):
        _silence(undo)
        if address == "local":
            private_ray.attach(undo)
        else:
            _join(address, undo)


def _silence(undo: ExitStack) -> None:
    """Or Ray announces each dead actor on standard output."""
    with suppress(ImportError, AttributeError):
        from ray._private import worker

        undo.enter_context(changed(worker, "_worker_logs_enabled", False))


def _check_same(address: str | None) -> None:
    import ray

    current = ray.get_runtime_context().gcs_address
    if address not in (None, "auto", "local", current):
        logging.getLogger("islands").warning(
            f"address={address!r} is not used: this process is on the Ray at {current} already. "
            "Call ray.shutdown() first if you mean another cluster"
        )


def _join(address: str, undo: ExitStack) -> None:
    import ray

    private_ray.shut_down()  # or "auto" might find it
    with private_ray.without_uv():
        try:
            ray.init(address, **QUIET)
        except Exception as error:
            raise ClusterError(f"cannot join the Ray cluster at {address}: {error}") from None
    undo.callback(ray.shutdown)


def _check_address(address: str) -> None:
    """Ray itself would go on trying for minutes."""
    if "://" in address:
        raise ClusterError(
            f"cannot use {address}: give the head's host:port, and run on a node of the cluster "
            "or through `ray job submit`"
        )
    if address in ("auto", "local"):
        return
    try:
        parts = urlsplit(f"//{address}")
        if not parts.hostname or not parts.port:
            raise ValueError("it is not host:port")
        socket.create_connection((parts.hostname, parts.port), timeout=10).close()
    except (OSError, ValueError) as error:
        raise ClusterError(f"no Ray cluster answers at {address}: {error}") from None


@contextmanager
def _as_found(undo: ExitStack) -> Iterator[None]:
    """Keep Ray's warnings to itself, and take back the handlers and variables that it sets."""
    handler, hook, muted = (
        signal.getsignal(signal.SIGTERM),
        sys.excepthook,
        logging.root.manager.disable,
    )
    added: set[str] = set()
    undo.callback(lambda: [os.environ.pop(name, None) for name in added])
    variables = set(os.environ)
    logging.disable(max(muted, logging.INFO))  # in a notebook, even importing it logs
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        finally:
            logging.disable(muted)
            sys.excepthook = hook
            if handler is not None and threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGTERM, handler)
            added.update(os.environ.keys() - variables)
