"""A real Prometheus with a history made by promtool, and a gateway that misbehaves on request."""

import json
import math
import ssl
import subprocess
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.parse import parse_qsl
from urllib.request import urlopen

from tests.deploy.tools import check, need, promtool
from tests.support.ports import free_port
from tests.support.stand_in import SilentHandler, serving
from tests.support.workers import wait_for

HOSTS = "h0", "h1", "h2"
SPACING = 15
SAMPLES = 4 * 3600 // SPACING
MAX_SAMPLES = 30_000
"""The most that the server loads for a query."""


def load(host, second):
    return round(10 * HOSTS.index(host) + math.sin(second / 900) + second // SPACING % 7 / 10, 3)


def _history(seconds):
    for host in HOSTS:
        yield from (f'load{{host="{host}"}} {load(host, at)} {at}' for at in seconds)
    for step, at in enumerate(seconds):
        yield f'ratio{{path="a,b"}} { ({5: "NaN", 6: "+Inf"}.get(step, 0.5)) } {at}'
    yield from (f"jobs_total {step * 30} {at}" for step, at in enumerate(seconds))
    yield "# EOF\n"


@contextmanager
def real_prometheus(folder):
    """Holds four hours that end an hour ago, so that no test depends on the time it takes."""
    end = (int(time.time()) - 3600) // 60 * 60
    seconds = range(end - SPACING * (SAMPLES - 1), end + 1, SPACING)
    (folder / "history.txt").write_text("\n".join(_history(seconds)))
    promtool("tsdb", "create-blocks-from", "openmetrics", "history.txt", "data", cwd=folder)
    (folder / "prometheus.yml").write_text("")
    address = f"127.0.0.1:{free_port()}"
    flags = {
        "config.file": "prometheus.yml",
        "storage.tsdb.path": "data",
        "web.listen-address": address,
        "query.lookback-delta": "14s",
        "query.max-samples": MAX_SAMPLES,
        "log.level": "warn",
    }
    program = need("prometheus", install="apt-get install prometheus")
    process = subprocess.Popen([program, *(f"--{k}={v}" for k, v in flags.items())], cwd=folder)

    def is_ready():
        with suppress(OSError), urlopen(f"http://{address}/-/ready"):
            return True
        return False

    try:
        wait_for(is_ready)
        yield SimpleNamespace(url=f"http://{address}", seconds=seconds)
    finally:
        process.kill()
        process.wait()


@contextmanager
def gateway(upstream, tls=None):
    """Passes requests on, and keeps them. Whatever is put in `replies` is answered first.

    A reply is a status, a body and headers; None hangs up.
    """
    state = SimpleNamespace(requests=[], replies=[])

    class Handler(SilentHandler):
        def do_GET(self):
            form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
            path, _, asked = self.path.partition("?")
            fields = dict(parse_qsl(form or asked))
            state.requests.append(SimpleNamespace(method=self.command, headers=self.headers))
            vars(state.requests[-1]).update(fields=fields, path=path, body=form)
            reply = (
                state.replies.pop(0) if state.replies else self.forward(f"{path}?{form or asked}")
            )
            if reply:
                status, body, *headers = reply
                body = body if isinstance(body, bytes) else json.dumps(body).encode()
                self.send_response(status)
                for name, value in (*headers, ("Content-Length", len(body))):
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

        do_POST = do_GET

        def forward(self, path):
            try:
                with urlopen(upstream + path) as answer:
                    return answer.status, answer.read()
            except HTTPError as error:
                return error.code, error.read()

    with serving(Handler, tls) as state.url:
        yield state


def mutual_tls(folder):
    """A certificate for both sides, its key, and a server's context that demands it."""
    cert, key = folder / "cert.pem", folder / "key.pem"
    make = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test"
    names = "-addext", "subjectAltName=IP:127.0.0.1"
    openssl = need("openssl", install="apt-get install openssl")
    check(openssl, *make.split(), *names, "-out", cert, "-keyout", key)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=cert)
    tls.load_cert_chain(cert, key)
    tls.verify_mode = ssl.CERT_REQUIRED
    return cert, key, tls
