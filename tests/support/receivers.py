"""Real receivers of alerts, on loopback."""

import json
import socket
import threading
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

SECRET = "s3cr3t-t0ken"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Webhook:
    """Keeps what is posted, counts what is got, and answers 503 while it is `down`."""

    def __init__(self):
        self.messages, self.beats, self.down = [], 0, False
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                if not hook.down:
                    hook.messages.append(json.loads(body))
                self.answer()

            def do_GET(self):
                hook.beats += 1
                self.answer()

            def answer(self):
                self.send_response(503 if hook.down else 200)
                self.send_header("Content-Length", "0")
                self.end_headers()

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"json://127.0.0.1:{self._server.server_port}/{SECRET}"
        self.heartbeat = f"http://127.0.0.1:{self._server.server_port}/{SECRET}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()


class Mailbox:
    def __init__(self):
        self.messages = []
        port = free_port()
        self._controller = Controller(self, hostname="127.0.0.1", port=port)
        self.address = f"mailto://127.0.0.1:{port}?smtp=127.0.0.1&from=cevt@example.com&to=desk@example.com"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *error):
        self._controller.stop()
