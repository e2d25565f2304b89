"""A workbench of one's own, started as a user starts it."""

import http.client
import json
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path


class Workbench:
    def __init__(self, *arguments, port=0):
        self.arguments = list(map(str, arguments))
        self.start(port)

    def start(self, port):
        command = [sys.executable, "-m", "tolopt", "serve", "--no-browser", "--port", str(port)]
        root = Path(__file__).parents[2]
        self.process = subprocess.Popen(
            [*command, *self.arguments], stderr=subprocess.PIPE, text=True, cwd=root
        )
        line = self.process.stderr.readline()
        found = re.search(r"http://127\.0\.0\.1:(\d+)/", line)
        assert found, line + self.process.stderr.read()
        self.url, self.port = found[0], int(found[1])

    def stop(self):
        """Its exit code, and whatever else it printed."""
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(30), self.process.stderr.read()

    def send(self, route, body=None, **headers):
        """Gives the connection, with its response still to be read."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=90)
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        connection.request("GET" if body is None else "POST", route, data, headers)
        return connection

    def ask(self, route, body=None, **headers):
        response = self.send(route, body, **headers).getresponse()
        return response.status, response.read()

    def json(self, route, body=None, **headers):
        status, text = self.ask(route, body, **headers)
        return status, json.loads(text)


@contextmanager
def running(*arguments):
    workbench = Workbench(*arguments)
    try:
        yield workbench
    finally:
        ending = workbench.stop()
    assert ending == (0, "")
