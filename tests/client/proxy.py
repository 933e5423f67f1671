"""A proxy on loopback that loses, cuts and refuses answers on demand."""

import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

_FORWARDED = ("authorization", "content-type", "idempotency-key", "if-none-match")


class Proxy(ThreadingHTTPServer):
    """Each request that starts with `only` takes the next of `faults`, and `then` after those.

    None passes it on. "drop" and "cut" pass it on, and lose all or half of the answer.
    A status and headers answer it here.
    """

    def __init__(self, url):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream = httpx.Client(base_url=url, trust_env=False, timeout=60)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.only, self.faults, self.then, self.times = "", [], None, []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        self.upstream.close()

    def next_fault(self, request):
        if not request.startswith(self.only):
            return None
        self.times.append(time.monotonic())
        return self.faults.pop(0) if self.faults else self.then


class _Handler(BaseHTTPRequestHandler):
    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = self.server.next_fault(f"{self.command} {self.path}")
        if isinstance(fault, tuple):
            self.answer(*fault, b"<html>Not now</html>")
            return
        headers = {name: self.headers[name] for name in _FORWARDED if name in self.headers}
        got = self.server.upstream.request(self.command, self.path, content=body, headers=headers)
        if fault != "drop":
            kept = {"ETag": got.headers["ETag"]} if "ETag" in got.headers else {}
            self.answer(got.status_code, kept, got.content, fault == "cut")

    do_GET = do_POST = do_DELETE = relay

    def answer(self, status, headers, body, is_cut=False):
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if is_cut else body)

    def log_message(self, *_):
        pass
