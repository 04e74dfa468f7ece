"""Real worker processes."""

import os
import signal
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from tests.support.ports import free_port

GROWCAST = str(Path(sys.executable).with_name("growcast"))


def wait_for(condition, timeout=90, explain=str):
    """Return the condition's first true result."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still waiting after {timeout} s\n{explain()}"
        time.sleep(0.05)
    return result


def as_flags(settings):
    flags = []
    for name, value in settings.items():
        values = [f"{k}={v}" for k, v in value.items()] if isinstance(value, dict) else [value]
        flags += [f"--{name.replace('_', '-')}={each}" for each in values]
    return flags


def first_on_path(folder):
    """An environment that imports from `folder` first, and still from the tree under test."""
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.getenv("PYTHONPATH")]))}


def growcast(*arguments, stdin=None, env=None, **settings):
    """Run a command to its end."""
    return subprocess.run(
        [GROWCAST, *map(str, arguments), *as_flags(settings)],
        input=stdin,
        capture_output=True,
        text=True,
        timeout=240,
        env=os.environ | (env or {}),
    )


class WorkerProcess:
    """`growcast run`, or another command that serves HTTP, on a free port."""

    def __init__(self, command="run", env=None, **settings):
        self.port = settings.get("http_port") or free_port()
        self._log = tempfile.NamedTemporaryFile(prefix="growcast-log-")  # noqa: SIM115
        self.process = subprocess.Popen(
            [GROWCAST, *command.split(), *as_flags({"http_port": self.port, **settings})],
            stdout=self._log,
            stderr=self._log,
            env=os.environ | (env or {}),
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self._log.close()

    def log(self):
        return Path(self._log.name).read_text()

    def get(self, path):
        """Status and body; status 0 if nothing listens."""
        try:
            with urllib.request.urlopen(f"http://127.0.0.1:{self.port}{path}", timeout=20) as reply:
                return reply.status, reply.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def samples(self):
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return [sample for family in families for sample in family.samples]

    def metric(self, name, **labels):
        """The sum of the matching samples."""
        return sum(
            sample.value
            for sample in self.samples()
            if sample.name == f"growcast_{name}" and labels.items() <= sample.labels.items()
        )

    def wait_for(self, condition, timeout=90):
        def alive_and_true():
            result = condition()
            assert result or self.process.poll() is None, self.log()
            return result

        return wait_for(alive_and_true, timeout, self.log)

    def wait_ready(self):
        self.wait_for(lambda: self.get("/readyz")[0] == 200, timeout=240)
        return self

    def wait_metric(self, name, least=1, **labels):
        self.wait_for(lambda: self.metric(name, **labels) >= least)

    def wait_log(self, text):
        self.wait_for(lambda: text in self.log())

    def send(self, number):
        self.process.send_signal(number)

    def stop(self):
        self.send(signal.SIGTERM)
        assert self.process.wait(60) == 0, self.log()

    def kill(self):
        self.process.kill()
        self.process.wait()
