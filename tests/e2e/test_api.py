# SPDX-License-Identifier: GPL-2.0-or-later
"""The HTTP API: what it tells of a plant, and what it does to one."""

import json
import re
import signal
import struct

import pytest

from plant import BEATING, Plant, example
from rig import CHECKOUT, DRIVE_EDS, KERNEL, ON_HOST, reload, shell, wait_until
from web import Web

NODE = "networks/1/nodes/5"
MARKUP = '<b>\\"</b>'
LIFT = example(5, f"name = Lift {MARKUP}", "input = Statusword", "input = Statusword bit 2 as Enabled",
               "input = Position actual value scale 0.5 unit mm as Height", "output = Controlword",
               "output = Target position")


class Site:
    def __init__(self, rig, nodes=LIFT, role="admin", **options):
        self.plant = Plant(rig, nodes, **options)
        self.gateway, self.web = self.plant.gateway, Web(rig, self.plant.gateway)
        self.call = self.web.login(role)
        self.get = self.call.get


@pytest.fixture
def site(rig):
    rig.drives("--eds", DRIVE_EDS, "5")
    site = Site(rig, role="operator")
    site.plant.await_health(5)
    return site


@pytest.fixture
def plain(rig):
    """No node has a section."""
    return Site(rig, "", sdo_timeout="300ms")


@pytest.mark.engines("simulated", "kernel")
def test_objects_are_read_and_written_by_their_description(site):
    assert site.get(f"{NODE}/objects/6041:00") == {
        "object": "6041:00", "name": "Statusword", "type": "u16", "value": 1088, "text": "1088",
        "drive_state": "switch on disabled"}
    site.call("PUT", f"{NODE}/objects/Profile%20velocity", {"value": 4000000000}).ok()
    assert site.plant.read(5, "6081:00") == 4000000000
    assert site.get(f"{NODE}/objects/6081?type=hex")["value"] == "00 28 6B EE"
    assert "web user operator: write 6081:00" in site.gateway.log
    entry = next(line for line in site.get("log") if "6081:00" in line["text"])
    assert entry["who"].endswith(", for web user operator") and entry["level"] == "audit"
    assert entry not in site.get(f"log?after={entry['sequence']}")
    assert {"object": "6041:00", "name": "Statusword", "type": "u16", "access": "ro", "pdo": True,
            "default": "1088"} in site.get(f"{NODE}/objects")


@ON_HOST
def test_values_keep_every_bit(plain):
    for sub, kind, value, raw in [
        (0x1B, "u64", 2**64 - 1, b"\xff" * 8), (0x1B, "u64", "0x20000000000001", struct.pack("<Q", 2**53 + 1)),
        (0x15, "i64", -2**63, struct.pack("<q", -2**63)), (0x11, "r64", 0.1, struct.pack("<d", 0.1)),
        (8, "r32", -1e-30, struct.pack("<f", -1e-30)), (8, "r32", "inf", struct.pack("<f", float("inf"))),
        (1, "b", True, b"\1"), (9, "vs", 'a "b" #\u00e4', 'a "b" #\u00e4'.encode()), (0xA, "os", "AAEC", b"\0\1\2"),
    ]:
        path = f"{NODE}/objects/2001:{sub:02X}?type={kind}"
        plain.call("PUT", path, {"value": value}).ok()
        assert plain.plant.operator.ask(f"5 r 0x2001 {sub} hex") == raw.hex(" ").upper()
        assert plain.get(path)["value"] == (2**53 + 1 if value == "0x20000000000001" else value)


@ON_HOST
def test_what_does_not_fit_is_not_sent(plain):
    for kind, body in [
        ("u64", '{"value": 18446744073709551616}'), ("i64", '{"value": -9223372036854775809}'),
        ("u8", '{"value": 256}'),
        ("u8", '{"value": -1}'), ("u8", '{"value": 1.5}'), ("u8", '{"value": true}'), ("u8", '{"value": null}'),
        ("u8", '{"value": "1 2"}'), ("u8", '{"value": "1\\u0000 2"}'), ("u8", '{"value": [1]}'),
        ("r32", '{"value": 1e39}'),
        ("u8", '{"value": 1} x'), ("u8", '{"value": 1'), ("u8", "1"), ("u8", ""), ("vs", '{"value": 1}'),
        ("u7", '{"value": 1}'),
        ("u8", '{"value": "1\\n5 stop"}'), ("u8", '{"value": 010}'), ("", '{"value": 1}'),
    ]:
        assert plain.call("PUT", f"{NODE}/objects/2000:00" + (kind and f"?type={kind}"), body).status == 400, body
    assert plain.plant.read(5, "2002:00") == 0


@ON_HOST
def test_scaled_name_is_not_written_in_another_unit(rig):
    site = Site(rig, example(5, "output = Target position scale 0.001 unit mm as Goal"))
    assert "607A:00" in site.call("PUT", f"{NODE}/objects/Goal", {"value": 25}).refusal(400)
    assert site.plant.read(5, "607A:00") == 0
    site.call("PUT", f"{NODE}/objects/607A:00", {"value": 25}).ok()


@ON_HOST
def test_write_with_a_used_key_is_not_done_again(plain):
    statuses = [plain.call("PUT", f"{NODE}/objects/2000:00?type=u8", {"value": 1}, Idempotency_Key=key).status
                for key in "abab"]
    assert (statuses, plain.plant.read(5, "2002:00")) == ([200, 200, 409, 409], 2)


@ON_HOST
def test_errors_have_a_status_a_code_and_a_meaning(plain):
    for method, path, status, code, words in [
        ("GET", f"{NODE}/objects/3000:00", 404, 0x06020000, "No such object"),
        ("PUT", f"{NODE}/objects/6041:00?type=u16", 422, 0x06010002, "read-only"),
        ("GET", "networks/1/nodes/9/objects/1000:00", 504, 0x05040000, ""),
        ("GET", "networks/2/nodes/5/objects/1000:00", 404, None, "No such network"),
        ("GET", "networks/2", 404, None, "No such network"),
        ("GET", "networks/2/devices", 404, None, "No such network"),
        ("GET", f"{NODE}/objects/Speed", 404, None, "no section"),
        ("GET", f"{NODE}/objects/10000:00", 404, None, "6041:00"),
        ("GET", "networks/1/nodes/0", 404, None, "no such route"), ("GET", "networks/1/nodes/128", 404, None, "route"),
        ("POST", "networks/1/nodes/0/nmt", 404, None, "route"), ("GET", f"{NODE}/nmt", 405, None, "POST"),
        ("POST", f"{NODE}/nmt", 400, None, "command"), ("GET", "log?after=x", 400, None, "after"),
    ]:
        reply = plain.call(method, path, None if method == "GET" else {"value": 1})
        assert words in reply.refusal(status) and reply.json.get("abort_code") == code, path


@ON_HOST
class TestState:
    def test_of_a_plant_that_runs(self, site):
        site.plant.plc.write(8000, 15, 0, 25)
        site.plant.await_registers(3000, 1079)
        network = site.get("networks/1")
        assert (network["link"], network["plc"], "problem" in network) == ("active", "online", False)
        assert [(node["node"], node["name"], node["is_working"], "problem" in node) for node in network["nodes"]
                if node["node"] in (5, 127)] == [(5, f"Lift {MARKUP}", True, False), (127, "", True, False)]
        assert [(value["name"], value["address"], value["value"], value.get("unit"), value["fresh"])
                for value in site.get("values")] == [
            ("Statusword", 3000, 1079, None, True), ("Height", 3001, 12.5, "mm", True),
            ("Controlword", 8000, 15, None, True),
            ("Target position", 8001, 25, None, True), ("Enabled", 4096, 1, None, True)]
        assert site.get("gateway")["clients"][0] | {"idle_ms": 0} == {
            "protocol": "Modbus/TCP", "peer": "127.0.0.1", "network": 1, "may_write": True, "idle_ms": 0}
        first, second, *_ = wait_until(lambda: len(samples := site.get("networks/1/history")) > 1 and samples)
        assert first["time"] <= second["time"]
        for kind, text in ("csv", b"Height,1,5,6064:00,r32"), ("sheet", b"REAL"), ("st", b"END_FUNCTION_BLOCK"):
            assert text in site.get(f"registers?format={kind}")

    def test_drive_with_a_fault_is_a_problem_until_its_reset(self, rig):
        site = Site(rig, f"[node 1.2]\neds = {CHECKOUT}/tools/examples/servo.eds\n{BEATING}"
                         "input = Statusword\noutput = Controlword\n")

        def command(word, mask, state):
            site.plant.await_health(2).plc.write(8000, word)
            wait_until(lambda: site.plant.register(3000) & mask == state)

        command(6, 0x6F, 0x21)
        command(15, 0x6F, 0x27)
        assert "problem" not in site.get("networks/1/nodes/2")
        site.plant.operator.do("2 preop", "2 start")
        command(0, 0x4F, 0x08)
        problem = site.get("networks/1/nodes/2")["problem"]
        assert problem["reason"].startswith("The drive has a fault") and "128" in problem["advice"]
        command(128, 0x4F, 0x40)
        assert "has a fault" not in str(site.get("networks/1/nodes/2").get("problem"))

    def test_wrong_spare_is_not_blamed_on_the_cable(self, rig):
        site = Site(rig, "[node 1.3]\nheartbeat = 50ms\n")
        site.plant.boots(3)
        site.plant.operator.do("127 w 0x1F86 3 u32 7", "3 reset node")
        node = wait_until(lambda: (it := site.get("networks/1/nodes/3"))["health"] == "lost"
                          and it["boot"] == "failed" and it)
        assert "wrong product code" in node["problem"]["reason"]

    def test_each_fault_has_a_reason_and_a_next_step(self, rig):
        site = Site(rig, "[node 1.2]\nvendor_id = 7\n[node 1.3]\nheartbeat = 50ms\nrecover = no\n"
                         f"[node 1.4]\n{BEATING}[node 1.9]\n{LIFT}",
                    modbus="offline_timeout = 100ms", sdo_timeout="200ms")
        site.plant.await_health(4, 5).boots(3)
        site.plant.operator.do("3 w 0x1017 0 u16 0", "4 stop", "1 w 0x2004 0 u16 0x4210")
        site.plant.plc.write(8000, 6)

        def problems():
            network = site.get("networks/1")
            return {it.get("node", 0): " ".join(it["problem"].values()) for it in [network, *network["nodes"]]
                    if "problem" in it}

        wanted = {0: "PLC has stopped asking", 1: "4210h: Temperature of the device", 2: "wrong vendor-ID",
                  3: "stopped answering", 4: "It is stopped", 9: "does not answer. Check its power"}
        wait_until(lambda: all(text.lower() in problems().get(node, "").lower() for node, text in wanted.items()))
        assert site.get("networks/1/nodes/1")["emergencies"][0] | {"error_register": 0, "register_meaning": ""} == {
            "code": 0x4210, "meaning": "Temperature of the device", "data": "00 00 00 00 00", "error_register": 0,
            "register_meaning": ""}
        assert site.get("networks/1/nodes/77")["state"] == "unknown"

    def test_for_prometheus(self, site):
        from prometheus_client.parser import text_string_to_metric_families

        def samples():
            return {(sample.name, *sample.labels.values()): sample.value
                    for family in text_string_to_metric_families(site.get("/metrics").decode())
                    for sample in family.samples}

        found = samples()
        assert found["cia309_node_working", "1", "5", f"Lift {MARKUP}"] == found["cia309_daemon_up",] == 1
        assert found["cia309_sdo_done_total", "1"] > 10 and found["cia309_plc_offline", "1"] == 0
        watched = set(re.findall(r"cia309_\w+", (CHECKOUT / "tools/examples/alerts.yml").read_text()))
        assert len(watched) == 6 and watched <= {name for name, *_ in found}
        site.gateway.stop()
        assert samples() == {("cia309_daemon_up",): 0}


@KERNEL
def test_interface_that_is_down_is_the_problem_and_not_its_nodes(rig):
    rig.simulator("5")
    plant = Plant(rig, "[node 1.5]\nheartbeat = 100ms\nheartbeat_timeout = 2s\n").await_health(5)
    get = Web(rig, plant.gateway, users=False).anybody.get
    rig.cleanup.callback(shell, "ip link set bus0 up")
    shell("ip link set bus0 down")
    wait_until(lambda: "while the bus does not work" in str(get(NODE).get("problem")))
    assert "ip link set" in get("networks/1")["problem"]["advice"]


@ON_HOST
class TestCommands:
    def test_nmt(self, site):
        for command, state in ("stop", "stopped"), ("preop", "pre-operational"), ("start", "operational"):
            site.call("POST", f"{NODE}/nmt", {"command": command}).ok()
            wait_until(lambda: site.get(NODE)["state"] == state)
        assert "for web user operator: stop, network 1, node 5: done" in site.gateway.log

    def test_scan_and_lss(self, plain):
        assert "node 5 is taken" in plain.call("POST", "networks/1/lss", {"node": 5}).refusal(422)
        assert plain.call("POST", "networks/1/lss", {"node": 9}).ok()["serial"] == 4711
        found = wait_until(lambda: len(devices := plain.get("networks/1/devices")) == 7 and devices)
        assert (found[5]["node"], found[5]["serial"]) == (9, 4711)
        assert "for web user admin: lss_set_node" in plain.gateway.log

    def test_firmware_with_progress(self, plain):
        stream, image = plain.call.stream(), struct.pack("<I", 77) + bytes(300000)
        stream.expect("network")
        assert "empty" in plain.call("PUT", f"{NODE}/firmware", b"").refusal(400)
        plain.call("PUT", f"{NODE}/firmware?software_id=77", image).ok()
        steps = [stream.expect("progress") for _ in range(3)]
        assert {step["total"] for step in steps} == {300004} and steps[2]["done"] - steps[0]["done"] >= 3000
        assert plain.plant.read(5, "1F56:01") == 77
        assert plain.call("PUT", f"{NODE}/firmware?software_id=78", image).status >= 400

    def test_failed_download_is_told_though_the_parent_ignored_its_children(self, rig):
        gateway = rig.gateway(sdo_timeout="300ms")
        usual = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        try:
            web = Web(rig, gateway)
        finally:
            signal.signal(signal.SIGCHLD, usual)
        assert web.login("admin")("PUT", f"{NODE}/firmware?software_id=78", struct.pack("<I", 77)).status >= 400


@ON_HOST
class TestEvents:
    def test_all_values_come_first_and_then_those_that_change(self, rig, site):
        stream = site.call.stream()
        assert stream.next()[0] == "gateway"
        assert stream.expect("values") == {"network": 1, "is_complete": True, "places": [],
                                           "values": site.get("values")}
        site.plant.operator.do("5 w 0x607A 0 i32 3")
        change = stream.expect("values")
        assert (change["is_complete"], change["places"], change["values"][0]["text"]) == (False, [1], "1.5")
        assert site.call.stream().expect("values")["values"][1]["text"] == "1.5"
        reload(rig, site.gateway, "as Height", "as Level")
        assert stream.expect("values", lambda it: it["is_complete"])["values"][1]["name"] == "Level"
        site.plant.operator.do("5 stop")
        stream.expect("log", lambda lines: any(line["text"].startswith("stop, network 1, node 5") for line in lines))

    def test_frames(self, site):
        stream = site.call.stream("?frames=1")
        stream.expect("frames")
        site.plant.plc.write(8000, 6, 0, 0)
        stream.expect("frames", lambda it: ("205#060000000000", "node 5: RPDO 1: Controlword = 6, Target position = 0")
                      in [(frame["frame"], frame["text"]) for frame in it["frames"]])

    def test_daemon_that_goes_comes_and_hangs(self, rig, site):
        stream = site.call.stream()
        stream.expect("values")
        site.gateway.stop()
        stream.expect("gateway", lambda it: not it["is_online"])
        assert "Nothing was sent" in site.call("PUT", f"{NODE}/objects/6081:00", {"value": 1}).refusal(503)
        assert site.call("GET", "networks/1/devices").status == 503

        gateway = Plant(rig, LIFT).gateway
        assert stream.expect("values")["is_complete"]
        with gateway.frozen():
            stream.expect("gateway", lambda it: not it["is_online"])
        stream.expect("values", lambda it: len(it["values"]) == 5)


@ON_HOST
def test_page_and_description_are_served(plain):
    assert plain.web.anybody.get("openapi.json") == json.loads((CHECKOUT / "tools/web/openapi.json").read_text())
    for path, kind in ("/", "text/html"), ("/chart.js", "text/javascript"):
        reply = plain.web.anybody("GET", path)
        assert (reply.status, reply.headers.get_content_type()) == (200, kind)
        assert reply.headers["Content-Security-Policy"].startswith("default-src 'self';")
        assert "unsafe" not in reply.headers["Content-Security-Policy"]
    for path in "/users", "/../users", "/%2e%2e/users", "/main.c":
        assert plain.web.anybody("GET", path).status == 404
