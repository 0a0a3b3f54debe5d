import gc
import os
import socket
import sys

os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
os.environ.pop("RAY_ADDRESS", None)

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
gc.set_threshold(50_000)  # at the usual 700, a tenth of numba's compiling is collections

# The long files go first, so that no core idles at the end. While one core compiles the kernels for
# the conformance checks, the other runs the tests of Ray, which need few of them.
FIRST = ["conformance", "private_ray", "signals", "workers", "ray", "watching", "docs", "auto"]


def pytest_collection_modifyitems(items):
    places = {f"test_{name}": place for place, name in enumerate(FIRST)}
    items.sort(key=lambda item: places.get(item.path.stem, len(FIRST)))


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs a command in `tmp_path`, checks its exit status, and gives its output and its errors."""
    from islands.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["islands", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert ended.value.code == status, err
        return out, err

    return call


@pytest.fixture
def bucket(monkeypatch):
    """The URI of an empty folder in a mock of S3."""
    from moto.server import ThreadedMotoServer
    from pyarrow import fs

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = ThreadedMotoServer("127.0.0.1", port, verbose=False)
    server.start()
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.setenv(name, "testing")
    query = f"?endpoint_override=127.0.0.1:{port}&scheme=http&region=us-east-1"
    fs.FileSystem.from_uri(f"s3://runs{query}&allow_bucket_creation=true")[0].create_dir("runs")
    yield f"s3://runs/{port}{query}"  # the mocks of one process share their objects
    server.stop()
