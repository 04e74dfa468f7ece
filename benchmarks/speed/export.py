"""What the exporter costs for a record."""

import signal
import time
from http import HTTPStatus

import numpy as np

from benchmarks.speed.cost import RECORDS, ROUNDS
from benchmarks.speed.gauges import cpu_seconds, hold, peak_gigabytes, records_in
from benchmarks.speed.load import fill, warm_scene
from growcast.serving import QuietHandler, serve
from tests.support.workers import WorkerProcess


class _Sink(QuietHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.reply(HTTPStatus.NO_CONTENT, b"", {})


def against_worker(bootstrap):
    """The exporter beside the worker whose 1,000 series it sends; the median of three rounds."""
    with serve(_Sink, "127.0.0.1", 0) as url:
        worker, exporter, memory = np.array([_round(bootstrap, url) for _ in range(ROUNDS)]).T
    ratios = exporter / worker
    print(
        f"  the worker {np.median(worker):.1f} µs, the exporter {np.median(exporter):.1f} µs:"
        f" {np.median(ratios):.2f} times ({ratios.min():.2f} to {ratios.max():.2f}),"
        f" in {memory.max():.2f} GB at most"
    )


def _round(bootstrap, url):
    """They run for a second in turn, so that both meet the same machine."""
    with warm_scene(bootstrap, 1000) as scene:
        fill(scene, 1000, range(RECORDS // 1000))
        exporter = WorkerProcess("export", **scene.settings, remote_write_url=url)
        scene.enter_context(exporter).wait_ready()
        worker, _ = hold(scene, scene.worker().process, scene.output)
        exporter.wait_metric("export_records_total", 1000)

        def mark():
            records = records_in(scene, scene.output), exporter.metric("export_records_total")
            return np.array([records, [cpu_seconds(worker), cpu_seconds(exporter.process)]])

        first = mark()
        while (last := mark())[0, 0] < 0.8 * RECORDS:
            for resting, running in ((exporter.process, worker), (worker, exporter.process)):
                assert running.poll() is None, scene.logs() + exporter.log()
                resting.send_signal(signal.SIGSTOP)
                running.send_signal(signal.SIGCONT)
                time.sleep(1)
        assert exporter.metric("export_dropped_samples_total") == 0
        records, cpu = last - first
        return *(1e6 * cpu / records), peak_gigabytes(exporter.process)
