# SPDX-License-Identifier: GPL-2.0-or-later
"""Who gets into the console, and its limits."""

import http.client
import re
import socket
import ssl
import subprocess

import pytest

from rig import CHECKOUT, DRIVE_EDS, ON_HOST, PATIENCE, certify, wait_until
from web import API, PASSWORD, ROLES, Caller, Reply, Web, add_user

pytestmark = ON_HOST
WRITE = "PUT", "networks/1/nodes/5/objects/6081:00?type=u32", {"value": 1}

# The least role of each route, as the manual has them, and a body with which it does its work.
ANYBODY, VIEWER, OPERATOR, ADMIN = range(4)
NODE = "networks/{network}/nodes/{node}"
TEXT = {"text": "[network 1]\ninterface = bus0\n[node 1.5]\n"}
ROUTES = [
    ("GET", "openapi.json", ANYBODY, None), ("GET", "session", ANYBODY, None),
    ("POST", "session", ANYBODY, {"user": "viewer", "password": PASSWORD}),
    ("GET", "tokens", VIEWER, None), ("POST", "tokens", VIEWER, {"label": "x"}),
    ("DELETE", "tokens/{id}", VIEWER, None),
    *(("GET", path, VIEWER, None) for path in (
        "gateway", "values", "registers", "log", "events", "/metrics", "networks/{network}",
        "networks/{network}/history",
        "networks/{network}/devices", NODE, NODE + "/objects", NODE + "/objects/{object}")),
    ("PUT", NODE + "/objects/{object}", OPERATOR, {"value": 0}),
    ("POST", NODE + "/nmt", OPERATOR, {"command": "preop"}),
    ("PUT", NODE + "/firmware", ADMIN, b"1234"), ("POST", "networks/{network}/lss", ADMIN, {"node": 9}),
    ("GET", "setup", ADMIN, None), ("POST", "setup/check", ADMIN, TEXT), ("POST", "setup/propose", ADMIN, TEXT),
    ("POST", "setup/objects", ADMIN, {**TEXT, "network": 1, "node": 5}),
    ("PUT", "setup/files/{name}", ADMIN, DRIVE_EDS.read_bytes()), ("DELETE", "setup/files/{name}", ADMIN, None),
    ("GET", "setup/archive", ADMIN, None), ("PUT", "setup", ADMIN, TEXT), ("POST", "setup/previous", ADMIN, None),
    ("PUT", "setup/archive", ADMIN, "that archive"), ("DELETE", "session", ANYBODY, None),
]


def whole(path):
    return path if path.startswith("/") else "/api/v1/" + path


@pytest.fixture
def gateway(rig):
    return rig.gateway(sdo_timeout="300ms")


@pytest.fixture
def web(rig, gateway):
    return Web(rig, gateway)


def test_program_description_and_table_have_the_same_routes():
    described = {(method.upper(), path): ["anybody", *ROLES].index(operation["x-role"])
                 for path, operations in API["paths"].items() for method, operation in operations.items()}
    assert described == {(method, whole(path)): role for method, path, role, _ in ROUTES}
    source = subprocess.check_output(["gcc", "-E", "-P",
                                      *(f"-I{CHECKOUT / name}" for name in ("uapi", "kmod", "daemon", "tools")),
                                      CHECKOUT / "tools/web/routes.c"], text=True)
    routes = {(method, path.replace('" "', ""))
              for method, path in re.findall(r'\{ "([A-Z]+)", "(.*?)", ROLE_', source)}
    assert routes - set(described) == {("GET", path) for path in ("/", "/{file}", "/chart.js")}
    assert routes > set(described)


@pytest.mark.parametrize("who", ["stranger", "no users", *ROLES, "operator's token", "admin's token for viewing"])
def test_every_route_in_every_role(rig, gateway, who):
    web = Web(rig, gateway, users=who != "no users")
    caller = web.login(who.split("'")[0]) if who.split("'")[0] in ROLES else web.anybody
    role = {"stranger": ANYBODY, "operator": OPERATOR, "operator's token": OPERATOR, "admin": ADMIN}.get(who, VIEWER)
    token, archive = "none", b""
    if "token" in who:
        made = caller("POST", "tokens", {"label": "", "role": ROLES[role - 1]}).ok()
        caller = Caller(web, Authorization="Bearer " + made["token"])
    files = {path: path.read_bytes() for path in rig.directory.glob("*.conf")}

    for method, path, least, body in ROUTES:
        url = path.format(network=1, node=5, object="1017:00", name="a.eds", id=token)
        if path == "events" and role:
            assert caller.stream().next()[0] == "gateway"
            continue
        revision = caller.get("setup")["revision"] if role == ADMIN else "0"
        logged = len(re.findall("(?m): done$", gateway.log))
        reply = caller(method, url, archive if body == "that archive" else body, If_Match=revision)
        wanted = 401 if not role and least else 403 if role < least else 200
        if role and method != "GET" and path.startswith("tokens"):
            wanted = {"POST": (201, 403), "DELETE": (200, 404)}[method][who not in ROLES]
        if who == "no users" and (method, path) == ("POST", "session"):
            wanted = 401
        assert reply.status == wanted, (method, path, reply.data)
        if method == "GET" or role < least:
            assert len(re.findall("(?m): done$", gateway.log)) == logged, (method, path)
        token = reply.json["id"] if reply.status == 201 else token
        archive = reply.data if path == "setup/archive" else archive
    assert files == {path: path.read_bytes() for path in rig.directory.glob("*.conf")}


def test_operator_cannot_do_an_admins_work_through_objects(web):
    operator, admin = web.login("operator"), web.login("admin")
    for node, place, kind in (127, "1017:00", "u16"), (5, "1F51:01", "u8"), (5, "1f51:1", "u8"):
        path = f"networks/1/nodes/{node}/objects/{place}?type={kind}"
        assert "admin" in operator("PUT", path, {"value": 0}).refusal(403)
        admin("PUT", path, {"value": 0}).ok()


class TestExposure:
    @pytest.fixture
    def pair(self, rig):
        cert, key = certify(rig, "localhost")
        return "--cert", cert, "--key", key

    def test_other_addresses_need_users_and_tls(self, rig, pair):
        users = "--users", rig.directory / "users"
        for flags in (), pair, (*users, *pair):
            done = rig.run("cia309-web", "--gateway", "unix:none", "--listen", "0.0.0.0:0", *flags)
            assert done.returncode == 2 and "needs users" in done.stderr
        add_user(rig, users[1], "a", "admin")
        done = rig.run("cia309-web", "--gateway", "unix:none", "--listen", "0.0.0.0:0", *users)
        assert done.returncode == 2 and "needs --cert" in done.stderr
        done = rig.run("cia309-web", "--gateway", "unix:none", "--listen", "127.0.0.1:0", "--cert", pair[3], "--key",
                       pair[1])
        assert done.returncode == 1 and "a pair in PEM format" in done.stderr

    def test_tls(self, rig, gateway, pair):
        web = Web(rig, gateway, flags=pair, tls=ssl.create_default_context(cafile=pair[1]))
        cookie = web.anybody("POST", "session", {"user": "admin", "password": PASSWORD}).headers["Set-Cookie"]
        assert {"Secure", "HttpOnly", "SameSite=Strict"} < set(cookie.split("; "))
        admin = web.login("admin")
        admin(*WRITE, Origin=f"https://localhost:{web.port}").ok()
        admin(*WRITE, Origin=f"http://localhost:{web.port}").refusal(403)
        admin.stream().expect("network")

    def test_other_sites_and_names_are_refused(self, rig, gateway):
        web = Web(rig, gateway, flags=["--host", "press.example"])
        admin = web.login("admin")
        for headers in [{"Origin": "http://other.example"}, {"Origin": "null"},
                        {"Origin": f"http://127.0.0.1:{web.port + 1}"},
                        {"Host": "other.example"}, {"Host": "other.example", "Origin": "http://other.example"},
                        {"Host": "127.0.0.1.other.example"}, {"Host": "localhost.other.example:80"},
                        {"Sec_Fetch_Site": "cross-site"}, {"Sec_Fetch_Site": "same-site"}]:
            for request in WRITE, ("GET", "values"), ("POST", "session", {"user": "admin", "password": PASSWORD}):
                admin(*request, **headers).refusal(403)
        assert "6081" not in gateway.log
        for host in "press.example", "localhost:8309", "[::1]:8309", "192.0.2.1":
            admin(*WRITE, Host=host, Origin=f"http://{host}", Sec_Fetch_Site="same-origin").ok()
        assert admin("GET", "/", Sec_Fetch_Site="cross-site").status == 200

    def test_behind_a_proxy(self, rig, gateway):
        flags = ["--behind-proxy", "--users", rig.directory / "mistyped"]
        web = Web(rig, gateway, users=False, flags=flags)
        web.anybody("GET", "values").refusal(401)
        add_user(rig, flags[2], "admin", "admin")
        for _ in range(7):
            web.anybody("POST", "session", {"user": "other", "password": PASSWORD}).refusal(401)
        web.login("admin").get("values")

    def test_lost_or_damaged_file_of_users_lets_nobody_in(self, web):
        admin, lines = web.login("admin"), web.users.read_text()
        for spoil in web.users.unlink, lambda: web.users.write_text(lines + "user:b:boss:x\n"):
            spoil()
            assert admin("GET", "values").status == web.anybody("GET", "values").status == 401
        web.wait_for_log("users:4: neither a user nor a token")


class TestUsers:
    def test_file_has_only_hashes(self, rig, web):
        token = web.login("admin")("POST", "tokens", {"label": "a:b <i>"}).ok()
        assert add_user(rig, rig.directory / "new", "anna", "viewer").returncode == 0
        assert (rig.directory / "new").stat().st_mode & 0o77 == 0
        text = web.users.read_text()
        assert PASSWORD not in text and token["token"] not in text and len(set(re.findall(r"\$y\$.*", text))) == 3
        assert web.login("admin").get("tokens")[0]["label"] == "a:b <i>"
        for name, role, password in ("a:b", "admin", PASSWORD), ("a", "boss", PASSWORD), ("a", "admin", "short"):
            assert add_user(rig, web.users, name, role, password).returncode == 2
        web.login("admin")("POST", "tokens", {"label": "x\nuser:b:admin:x"}).refusal(400)
        assert web.users.read_text() == text

    @pytest.mark.parametrize("end, blank", [("\r", ""), ("\n", " \t "), ("\r\n", " ")])
    def test_file_may_have_any_line_ends_and_blank_lines(self, rig, web, end, blank):
        viewer, operator, admin = web.users.read_text().splitlines()
        web.users.write_bytes(end.join([viewer, "# The day shift", blank, operator, admin, ""]).encode())
        for role in ROLES:
            web.login(role)
        assert rig.run("cia309-web", "--users", web.users, "--remove-user", "viewer").returncode == 0
        assert web.users.read_bytes().decode() == end.join(["# The day shift", blank, operator, admin, ""])
        web.users.write_bytes(web.users.read_bytes() + b" user")
        web.anybody("GET", "values").refusal(401)
        web.wait_for_log("users:5: neither a user nor a token")

    def test_guessing_is_limited_for_each_address(self, web):
        def attempt(address, user, password):
            connection = web.connect(source_address=(address, 0))
            connection.request("POST", "/api/v1/session", f'{{"user": "{user}", "password": "{password}"}}')
            return Reply(connection.getresponse(), API["paths"]["/api/v1/session"]["post"])

        assert len({attempt("127.0.0.2", user, "wrong").refusal(401) for user in ("admin", "nobody")}) == 1
        statuses = [attempt("127.0.0.2", "admin", "wrong").status for _ in range(12)]
        assert statuses[:3] == [401] * 3 and statuses.count(429) >= 5
        assert int(wait_until(lambda: attempt("127.0.0.2", "admin", "x").headers["Retry-After"])) > 0
        assert all(attempt("127.0.0.3", "admin", PASSWORD).status == 200 for _ in range(8))
        assert 429 in [attempt(f"127.0.1.{n}", "viewer", "wrong").status for n in range(1, 60)]
        assert "nobody" not in web.log

    def test_session_ends(self, rig, gateway):
        web = Web(rig, gateway, flags=["--session-time", "5s"])
        stream = (viewer := web.login("viewer")).stream()
        wait_until(lambda: not stream.next())
        viewer("GET", "values").refusal(401)

    def test_logout_a_new_password_and_a_removal_end_it_too(self, rig, web):
        viewer, operator, admin = map(web.login, ROLES)
        script = Caller(web, Authorization="Bearer " + admin("POST", "tokens", {"label": ""}).ok()["token"])
        viewer("DELETE", "session").ok()
        add_user(rig, web.users, "operator", "operator", "another one")
        script.get("setup")
        assert rig.run("cia309-web", "--users", web.users, "--remove-user", "admin").returncode == 0
        add_user(rig, web.users, "admin", "admin")
        for caller in viewer, operator, admin, script:
            caller("GET", "values").refusal(401)
        web.login("operator", "another one").get("values")

    def test_token_is_revoked_and_never_outranks_its_user(self, rig, gateway, web):
        viewer, operator, admin = map(web.login, ROLES)
        operator("POST", "tokens", {"label": "", "role": "admin"}).refusal(403)
        made = operator("POST", "tokens", {"label": ""}).ok()
        script = Caller(web, Authorization="Bearer " + made["token"])
        script(*WRITE).ok()
        assert f"for web user operator, token {made['id']}: write" in gateway.log
        assert viewer.get("tokens") == [] and viewer("DELETE", f"tokens/{made['id']}").status == 404
        add_user(rig, web.users, "operator", "viewer")
        script(*WRITE).refusal(403)
        stream = script.stream()
        admin("DELETE", f"tokens/{made['id']}").ok()
        script("GET", "values").refusal(401)
        wait_until(lambda: not stream.next())


class TestLimits:
    def test_body_is_refused_before_it_is_sent(self, web):
        for caller, path, size, status in [(web.login("admin"), "setup/archive", (64 << 20) + 1, 413),
                                           (web.login("admin"), "networks/1/nodes/5/objects/2000:00", 1 << 20, 413),
                                           (web.anybody, "setup/archive", 1000, 401)]:
            assert caller("PUT", path, Content_Length=str(size)).status == status

    def test_body_of_no_stated_length_is_cut_off(self, web):
        with pytest.raises((OSError, http.client.HTTPException)):
            web.anybody("POST", "session", iter([b" " * 4000] * 10))
        web.login("viewer")

    def test_streams(self, web):
        viewer = web.login("viewer")
        streams = [viewer.stream() for _ in range(48)]
        assert "48 event streams" in viewer("GET", "events").refusal(503)
        viewer.get("values")
        streams[0].response.fp.raw._sock.shutdown(socket.SHUT_RDWR)
        streams[0].response.close()
        wait_until(lambda: viewer.send("GET", "/api/v1/events").getresponse().status == 200)

    def test_connections(self, rig, web):
        def connect(address):
            client = socket.create_connection(("127.0.0.1", web.port), PATIENCE, (address, 0))
            rig.cleanup.callback(client.close)
            return client

        def is_served(client):
            try:
                client.sendall(b"GET /api/v1/session HTTP/1.1\r\nHost: localhost\r\n\r\n")
                return client.recv(4096).startswith(b"HTTP/1.1 200")
            except ConnectionError:
                return False

        assert [is_served(connect("127.0.0.2")) for _ in range(65)] == [True] * 64 + [False]
        others = [connect(f"127.0.0.{3 + n // 64}") for n in range(193)]
        assert [is_served(client) for client in others] == [True] * 192 + [False]
        others[0].close()
        wait_until(lambda: is_served(connect("127.0.0.9")))
