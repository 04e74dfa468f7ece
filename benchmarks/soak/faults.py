"""What befalls the workers and the brokers."""

import contextlib
import os
import random
import re
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from confluent_kafka import KafkaException, Producer

from tests.support.released import released_environment
from tests.support.workers import wait_for

SESSION = 4
MOST_WORKERS = 3


class Chaos:
    def __init__(self, scene, cluster, options):
        self.released = released_environment(1) if options.upgrade else None
        """The environment of the workers that start now, until the upgrade."""
        assert self.released or not options.upgrade, "this clone lacks the first release"
        self._scene, self._cluster, self._options = scene, cluster, options
        self._random = random.Random(options.seed)
        self._workers, self._stopped = [], []
        self._background = ThreadPoolExecutor(1)
        self._broker_fault = self._background.submit(bool)

    def __enter__(self):
        self._start_worker().wait_ready()
        self._start_worker()
        return self

    def __exit__(self, kind, *_):
        self._broker_fault.result()
        if kind:
            print(self._scene.logs())

    def choose(self):
        if self._options.clean:
            return self.join_or_leave
        # Often wait for work to be going on; else the fault hits a start, rebalance or restore.
        if self._random.random() < 0.5:
            self._wait_for_work()
        time.sleep(self._random.uniform(0, 1))
        weights = {self.sigkill: 4, self.sigterm: 2, self.scale: 3, self.freeze: 4, self.fence: 5}
        if self._broker_fault.done():
            self._broker_fault.result()
            weights |= {self.kill_broker: 1.5, self.freeze_broker: 1.5}
        return self._random.choices(list(weights), list(weights.values()))[0]

    def sigkill(self):
        self._take().kill()
        self._start_worker()

    def sigterm(self):
        self._stop(self._take())
        self._start_worker()

    def scale(self):
        if len(self._workers) < MOST_WORKERS:
            self._start_worker()
        else:
            self._stop(self._take())

    def join_or_leave(self):
        self.scale()
        for worker in self._stopped:
            worker.process.wait(120)
        for worker in self._workers:
            worker.wait_metric("partitions", state="running")

    def freeze(self):
        worker = self._random.choice(self._workers)
        worker.send(signal.SIGSTOP)
        time.sleep(self._random.uniform(0.1, 1.7) * SESSION)
        worker.send(signal.SIGCONT)

    def fence(self):
        """Take a worker's transactional id, which aborts its transaction."""
        ids = wait_for(lambda: [i for w in self._workers for i in _transactional_ids(w)[-1:]], 240)
        config = {**self._scene.client, "transactional.id": self._random.choice(ids)}
        with contextlib.suppress(KafkaException):
            Producer(config).init_transactions(5)

    def kill_broker(self):
        """The next faults come while it is away, as they do for `freeze_broker`."""
        node = self._random.randrange(len(self._cluster.ports))
        self._cluster.kill(node)
        self._later(self._random.uniform(1, 15), lambda: self._cluster.start(node))

    def freeze_broker(self):
        pid = self._cluster.pid(self._random.randrange(len(self._cluster.ports)))
        os.kill(pid, signal.SIGSTOP)
        self._later(self._random.uniform(1, 10), lambda: os.kill(pid, signal.SIGCONT))

    def upgrade(self):
        """One at a time. An old worker exits by itself if it is given a new one's snapshot."""
        old, self._workers, self.released = self._workers, [], None
        for worker in old:
            self._start_worker().wait_ready()
            worker.send(signal.SIGTERM)
            worker.process.wait(120)

    def troubles(self):
        logs = self._scene.logs()
        counts = Counter(
            tracebacks=logs.count("Traceback"),
            exited=sum(worker.process.poll() is not None for worker in self._workers),
            # A signal before Python has started ends it with that signal.
            unclean=sum(w.process.wait(120) not in (0, -signal.SIGTERM) for w in self._stopped),
        )
        if self._options.clean:
            assigned, restored = (
                sum(map(int, re.findall(rf"{words} (\d+) partitions", logs)))
                for words in ("assigned", "series of")
            )
            counts["failed commits"] = logs.count("commit failed")
            counts["needless restores"] = max(0, restored - assigned)
        return counts

    def _start_worker(self):
        settings = {
            "snapshot_interval": self._random.choice([0.5, 5, 300]),
            "session_timeout": SESSION,
            "connect_timeout": 240,
            "kafka": {"group.protocol": self._options.protocol},
        }
        self._workers.append(self._scene.worker(env=self.released, **settings))
        return self._workers[-1]

    def _stop(self, worker):
        worker.send(signal.SIGTERM)
        self._stopped.append(worker)

    def _take(self):
        assert all(worker.process.poll() is None for worker in self._workers), "a worker has exited"
        return self._workers.pop(self._random.randrange(len(self._workers)))

    def _wait_for_work(self):
        def committed():
            return [worker.metric("observations_total") for worker in self._workers]

        before = committed()
        wait_for(lambda: time.sleep(0.2) or committed() != before, 300)

    def _later(self, seconds, action):
        self._broker_fault = self._background.submit(lambda: time.sleep(seconds) or action())


def _transactional_ids(worker):
    return re.findall(r"transactional id (\S+)", worker.log())
