"""A stand-in for Confluent's Schema Registry: the part of its documented API that a reader uses."""

import base64
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit


class FakeRegistry:
    def __init__(self, user_info=None, tls=None):
        self.answers, self.requests, self.failing = {}, [], None
        self._authorization = user_info and f"Basic {base64.b64encode(user_info.encode()).decode()}"
        registry = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, body = registry._answer(urlsplit(self.path).path, self.headers)
                self.send_response(status)
                self.end_headers()
                self.wfile.write(json.dumps(body).encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def add(self, schema_id, schema, subject=None, **more):
        body = {"schema": json.dumps(schema), **more}
        self.answers[f"/schemas/ids/{schema_id}"] = body
        if subject:
            version = {"subject": subject, "version": 1, "id": schema_id}
            self.answers[f"/subjects/{subject}/versions/1"] = body | version

    def _answer(self, path, headers):
        self.requests.append(path)
        if self.failing:
            return self.failing, "no"
        if headers["Authorization"] != self._authorization:
            return 401, {"error_code": 401, "message": "Unauthorized"}
        if path in self.answers:
            return 200, self.answers[path]
        return 404, {"error_code": 40403, "message": "Schema not found"}
