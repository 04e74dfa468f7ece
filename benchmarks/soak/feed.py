"""Series with outages in them, on a keyed topic and on a scattered one."""

import itertools
import json
import random
import threading
from concurrent.futures import ThreadPoolExecutor

from tests.support.scene import endless_observations

KEYS = [f"load{{host=h{number}}}" for number in range(12)]
STEPS_A_SECOND = 8
PARTITIONS = 4


def steps(seed):
    """The rows of each step."""
    source = endless_observations(KEYS, seed)
    for step in itertools.count():
        rows = list(itertools.islice(source, len(KEYS)))
        for number, row in enumerate(rows):
            if step > 100 and (step + 23 * number) % 280 < 8:
                row["value"] = -1000.0 * step
        yield rows


class Feed:
    def __init__(self, scene, seed):
        self.keyed = scene.create(partitions=PARTITIONS)
        self.rows = {}
        """All that was sent, by topic."""
        self._scene, self._random = scene, random.Random(seed)
        self._scattered = scene.create(f"{scene.name}.in.scattered", PARTITIONS)
        self._sources = {self.keyed: steps(seed)}
        self._done = threading.Event()

    def __enter__(self):
        self._job = ThreadPoolExecutor().submit(self._run)
        return self

    def __exit__(self, *_):
        self._done.set()
        self._job.result()

    def scatter(self):
        self._sources = {self._scattered: steps(-1), **self._sources}

    def _run(self):
        while not self._done.wait(1 / STEPS_A_SECOND):
            for topic, source in self._sources.items():
                rows = next(source)
                self.rows.setdefault(topic, []).extend(rows)
                for row in rows:
                    if topic == self.keyed:
                        where = {"key": row["key"]}
                    else:
                        where = {"partition": self._random.randrange(PARTITIONS)}
                    self._scene.produce(json.dumps(row), topic=topic, flush=False, **where)
            assert self._scene.producer.flush(240) == 0
