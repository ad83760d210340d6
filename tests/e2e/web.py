# SPDX-License-Identifier: GPL-2.0-or-later
"""cia309-web, and clients of it. Every reply that they get is held against openapi.json."""

import functools
import http.client
import json
import re
import select
import socket
import socketserver
import subprocess
import threading
import urllib.parse
from contextlib import contextmanager, suppress

from rig import CHECKOUT, PATIENCE, Program

PASSWORD = "correct horse"
ROLES = ["viewer", "operator", "admin"]
API = json.loads((CHECKOUT / "tools/web/openapi.json").read_text())


def resolved(item):
    return functools.reduce(dict.get, item["$ref"].split("/")[1:], API) if "$ref" in item else item


def validate(value, schema):
    import jsonschema  # Guests collect this file, and are slow to load that.
    jsonschema.Draft202012Validator({**schema, "components": API["components"]}).validate(value)


def operation_of(method, path):
    for pattern, operations in API["paths"].items():
        if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", pattern), path.split("?")[0]):
            return operations.get(method.lower())


def add_user(rig, path, name, role, password=PASSWORD):
    return subprocess.run([rig.programs / "cia309-web", "--users", path, "--add-user", name, "--role", role],
                          input=password + "\n", capture_output=True, text=True, timeout=PATIENCE)


class Reply:
    def __init__(self, response, operation):
        self.status, self.headers, self.data = response.status, response.headers, response.read()
        kind = self.headers.get_content_type()
        self.json = json.loads(self.data) if kind == "application/json" and self.data else None
        if not operation and self.status < 400 or not self.data:
            return
        replies = operation["responses"] if self.status < 400 else {}
        described = replies[str(self.status)] if replies else API["components"]["responses"]["Error"]
        assert self.status < 400 or f"{self.status} " in described["description"]
        validate(self.json, resolved(described)["content"][kind].get("schema", {}))

    def ok(self):
        assert self.status in (200, 201), self.data
        return self.data if self.json is None else self.json

    def refusal(self, status):
        """All its words."""
        assert self.status == status, self.data
        return " ".join([self.json["error"], *self.json.get("reasons", [])])


class Stream:
    def __init__(self, response):
        self.response = response
        assert (response.status, response.headers.get_content_type()) == (200, "text/event-stream")

    def next(self):
        """Its name and its data; None at the end."""
        fields = {}
        while "data" not in fields:
            if not (line := self.response.readline().decode()):
                return None
            fields.update([line.rstrip("\n").split(": ", 1)] if ": " in line else [])
        data = json.loads(fields["data"])
        validate(data, API["paths"]["/api/v1/events"]["get"]["x-events"][fields["event"]])
        return fields["event"], data

    def expect(self, name, condition=lambda data: True):
        for _ in range(20 * PATIENCE):
            event, data = self.next()
            if event == name and condition(data):
                return data
        raise AssertionError(f"no such {name}")


class Caller:
    """A path that does not begin with a slash is below /api/v1."""

    def __init__(self, web, **headers):
        self.web, self.headers = web, headers

    def send(self, method, path, body=None, **headers):
        connection = self.web.connect()
        connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body,
                           {name.replace("_", "-"): value for name, value in {**self.headers, **headers}.items()})
        return connection

    def __call__(self, method, path, body=None, **headers):
        path = path if path.startswith("/") else "/api/v1/" + path
        connection = self.send(method, path, body, **headers)
        try:
            return Reply(connection.getresponse(), operation_of(method, path))
        finally:
            connection.close()

    def get(self, path):
        return self("GET", path).ok()

    def stream(self, query=""):
        connection = self.send("GET", "/api/v1/events" + query)
        self.web.rig.cleanup.callback(connection.close)
        return Stream(connection.getresponse())


class Web(Program):
    """With users, there is one of each role, who has that name."""

    user_lines = None  # Hashing a password is slow, so the file is made once for all tests.

    def __init__(self, rig, gateway, users=True, flags=(), tls=None):
        self.users, self.tls = rig.directory / "users", tls
        if users and Web.user_lines:
            self.users.write_text(Web.user_lines)
        elif users:
            for role in ROLES:
                assert add_user(rig, self.users, role, role).returncode == 0
            Web.user_lines = self.users.read_text()
        address = gateway if isinstance(gateway, str) else gateway.address("ASCII unix")
        super().__init__(rig, [rig.programs / "cia309-web", "--gateway", address, "--listen", "127.0.0.1:0",
                               *(["--users", self.users] if users else []), *flags])
        self.url = re.search(r"ready on (\S+)", self.log)[1]
        self.port = urllib.parse.urlsplit(self.url).port
        self.anybody = Caller(self)

    def connect(self, **options):
        if self.tls:
            return http.client.HTTPSConnection("localhost", self.port, timeout=PATIENCE, context=self.tls, **options)
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE, **options)

    def login(self, user, password=PASSWORD):
        reply = self.anybody("POST", "session", {"user": user, "password": password})
        reply.ok()
        return Caller(self, Cookie=reply.headers["Set-Cookie"].split(";")[0])


@contextmanager
def breaking_relay(port, start):
    """Gives its own port. It hangs up in place of the first reply to a request that has that start."""
    first = threading.Lock()

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            breaks = False
            with socket.create_connection(("127.0.0.1", port)) as server, suppress(ConnectionError):
                while data := (source := select.select([self.request, server], [], [])[0][0]).recv(65536):
                    if source is server and breaks:
                        return
                    breaks = breaks or data.startswith(start) and first.acquire(blocking=False)
                    (self.request if source is server else server).sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.daemon_threads = True
        threading.Thread(target=relay.serve_forever).start()
        try:
            yield relay.server_address[1]
        finally:
            relay.shutdown()
