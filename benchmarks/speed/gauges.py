"""Gauges that work on any process."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from confluent_kafka import TopicPartition
from confluent_kafka.admin import OffsetSpec

from benchmarks.speed.load import SHIPPED

_UNDER_WAY = 30_000
"""Records after which a process has met every series, and has its buffers."""


def records_in(scene, topic):
    partition_ids = {
        TopicPartition(topic, n): OffsetSpec.latest() for n in range(SHIPPED["partitions"])
    }
    return sum(
        future.result().offset for future in scene.admin.list_offsets(partition_ids).values()
    )


def cpu_seconds(process):
    """User and system time of all its threads."""
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def machine_ticks():
    """Stolen and all. Timings on a virtual machine mean little unless few are stolen."""
    ticks = [int(field) for field in Path("/proc/stat").read_text().split()[1:9]]
    return np.array([ticks[-1], sum(ticks)])


@contextlib.contextmanager
def cores_awake():
    """Spin on every core whenever nothing else runs. A busy host is slow to wake a virtual one."""
    spin = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: sum(range(100_000))"
    with contextlib.ExitStack() as stack:
        for core in os.sched_getaffinity(0):
            spinner = stack.enter_context(subprocess.Popen([sys.executable, "-c", spin]))
            stack.callback(spinner.kill)
            os.sched_setaffinity(spinner.pid, {core})
            os.sched_setscheduler(spinner.pid, os.SCHED_IDLE, os.sched_param(0))
        yield


def peak_gigabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def measure(scene, processes, topic, first, last):
    """CPU microseconds a record and records a second, between two sizes of the output topic."""
    marks = []
    for target in (first, last):
        count = _wait_for_records(scene, processes, topic, target)
        marks.append(np.array([count, sum(map(cpu_seconds, processes)), time.monotonic()]))
    records, cpu, seconds = marks[1] - marks[0]
    return 1e6 * cpu / records, records / seconds


def hold(scene, process, topic):
    """Stop a process once it is under way, to take its turns."""
    _wait_for_records(scene, [process], topic, _UNDER_WAY)
    process.send_signal(signal.SIGSTOP)
    return process, topic


def measure_in_turns(scene, held, last):
    """Each one's CPU microseconds a record, until one has written `last` records.

    They run for a second in turn, so that a change in the machine's speed meets them all alike.
    """

    def mark():
        return np.array([(records_in(scene, out), cpu_seconds(each)) for each, out in held]).T

    first = mark()
    while (latest := mark())[0].max() < last:
        for process, _ in held:
            assert process.poll() is None, scene.logs()
            process.send_signal(signal.SIGCONT)
            time.sleep(1)
            process.send_signal(signal.SIGSTOP)
    records, cpu = latest - first
    return 1e6 * cpu / records


def _wait_for_records(scene, processes, topic, target):
    while (count := records_in(scene, topic)) < target:
        assert all(process.poll() is None for process in processes), scene.logs()
        time.sleep(0.1)
    return count
