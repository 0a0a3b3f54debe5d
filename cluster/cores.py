"""How many of this machine's cores a run may use."""

import math
import os
from contextlib import suppress
from pathlib import Path

_CGROUP_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])  # v2, and v1


def usable_cpus() -> int:
    """The cores that affinity, a cgroup and a SLURM allocation all allow."""
    has_affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    if (allocated := os.environ.get("SLURM_CPUS_ON_NODE", "")).isdigit():
        limits.append(int(allocated))
    for names in _CGROUP_FILES:
        with suppress(OSError, ValueError):  # no such file, or "max"
            words = " ".join(Path("/sys/fs/cgroup", name).read_text() for name in names).split()
            quota, period = map(int, words)
            limits += [math.ceil(quota / period)] * (quota > 0)
    return max(1, min(limits))
