"""The memory guard sees the limits of a job and of a shell."""

import subprocess
import sys

import pytest

from kinsplit._util import memory

GIGABYTE = 10**9


@pytest.mark.parametrize(
    ("line", "mount", "limit_file", "counter"),
    [
        ("0::/slurm/job_7/step_0", ".", "memory.max", "anon"),
        ("4:cpu,memory:/slurm/job_7/step_0", "memory", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_a_job_has_what_its_cgroup_leaves(line, mount, limit_file, counter, tmp_path, monkeypatch):
    job = tmp_path / mount / "slurm" / "job_7"
    (job / "step_0").mkdir(parents=True)
    (job / "step_0" / limit_file).write_text("max\n")
    (job / limit_file).write_text(f"{64 * GIGABYTE + 1000}\n")
    (job / "memory.stat").write_text(f"file 500\n{counter} {64 * GIGABYTE}\n")
    (tmp_path / "own").write_text(f"3:pids:/other\n{line}\n")
    monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    assert memory.available_memory() == 1000


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("kind", "used"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_ulimit_counts(kind, used):
    script = f"""
import psutil, resource
from kinsplit._util.memory import available_memory
limit = psutil.Process().memory_info().{used} + 10**8
resource.setrlimit(resource.{kind}, (limit, limit))
print(available_memory())
"""
    free = int(subprocess.check_output([sys.executable, "-c", script]))
    assert 0.9e8 < free <= 1e8
