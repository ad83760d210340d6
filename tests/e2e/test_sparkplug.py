# SPDX-License-Identifier: GPL-2.0-or-later
"""The bridge as an edge node of Sparkplug B 3.0. The host here holds it to the rules of chapter 5."""

import json
import os
import signal
import struct
import time

import pytest

from fleet import Bridge, SilentBroker, decode, module
from plant import BEATING
from rig import ON_HOST, reload, wait_until

pytestmark = ON_HOST
LEVEL = module(9, "input = 6401:01 scale 0.5 unit mm as Level", "input = 6000:01 bit 1 as Door/open")
REBIRTH = "Node Control/Rebirth"


def command(name, value):
    """A payload with one Boolean metric."""
    metric = bytes([0x0A, len(name)]) + name.encode() + bytes([0x20, 11, 0x70, value])
    return bytes([0x08, 1, 0x12, len(metric)]) + metric


class Host:
    """What a host application knows. It fails on whatever the specification forbids."""

    def __init__(self, rig, broker):
        self.watcher, self.taken, self.story = broker.watch("spBv1.0/#"), 0, []
        self.devices, self.names, self.seq, self.bd_seq = {}, {}, None, None
        rig.cleanup.callback(self.keep_payloads)

    def keep_payloads(self):
        """For tests/system/fleet, which gives them to Eclipse Tahu's decoder."""
        if path := os.environ.get("KEPT_PAYLOADS"):
            with open(path, "a") as file:
                file.writelines(message.payload.hex() + "\n" for message in self.watcher.all
                                if "/STATE/" not in message.topic and "CMD/" not in message.topic)

    def take(self, message):
        _, group, verb, edge, *device = message.topic.split("/")
        payload, device = decode(message.payload), "".join(device)
        named = {metric.get("name"): metric for metric in payload["metrics"]}
        assert (group, edge, message.retain, message.qos) == ("cia309", "press", False, int(verb == "NDEATH"))
        assert bool(device) == verb.startswith("D")
        times = [metric["timestamp"] for metric in payload["metrics"] if not metric.get("isHistorical")]
        assert times == sorted(times)
        self.story.append(f"{verb} {device}".strip())
        if verb == "NDEATH":
            assert "seq" not in payload and list(named) == ["bdSeq"] and named["bdSeq"]["type"] == "Int64"
            assert self.seq is None or named["bdSeq"]["value"] == self.bd_seq
            self.devices, self.seq = {}, None
            return
        if verb == "NBIRTH":
            assert named[REBIRTH].items() >= {"type": "Boolean", "value": False}.items()
            assert "alias" not in named[REBIRTH]
            assert self.seq is None or named["bdSeq"]["value"] == self.bd_seq
            self.devices, self.names, self.seq, self.bd_seq = {}, {}, 255, named["bdSeq"]["value"]
        assert payload["seq"] == (self.seq + 1) % 256
        self.seq = payload["seq"]
        if verb.endswith("BIRTH"):
            assert device not in self.devices and len({name.lower() for name in named}) == len(payload["metrics"])
            self.devices[device] = named
            for name, metric in named.items():
                assert "alias" not in metric or self.names.setdefault(metric["alias"], (device, name)) == (device, name)
        elif verb == "DDEATH":
            del self.devices[device]
        for metric in payload["metrics"] if verb.endswith("DATA") else []:
            owner, name = self.names[metric["alias"]]
            assert owner == device and "name" not in metric and metric["type"] == self.devices[device][name]["type"]
            self.devices[device][name] = metric

    def awaits(self, condition):
        def holds():
            for message in self.watcher.all[self.taken:]:
                self.taken += 1
                if "/STATE/" not in message.topic and "CMD/" not in message.topic:
                    self.take(message)
            return condition()

        return wait_until(holds)

    def sees(self, device, name, value, quality=192):
        def metric():
            found = self.devices.get(device, {}).get(name, {"value": ...})
            is_so = found.get("properties", {}).get("Quality", {"value": 192})["value"] == quality
            return is_so and found["value"] == value and found

        return self.awaits(metric)

    def announce(self, online, timestamp):
        self.watcher.publish("spBv1.0/STATE/scada", json.dumps({"online": online, "timestamp": timestamp}), retain=True)


@pytest.fixture
def host(rig, broker):
    return Host(rig, broker)


def edge(rig, broker, *flags):
    return Bridge(rig, broker, "--format", "sparkplug", "--interval", "0", *flags)


def test_births_data_and_a_sequence_that_wraps(rig, broker, host):
    client = rig.gateway(config=LEVEL).ascii()
    wait_until(lambda: '"stale"' not in client.ask("_values"))
    bridge = edge(rig, broker)
    assert host.sees("1.9", "Level", 0)["properties"] == {
        "Quality": {"type": "Int32", "value": 192}, "engUnit": {"type": "String", "value": "mm"}}
    assert host.story[0] == "NBIRTH" and host.bd_seq == 0
    host.sees("", "Gateway/online", True)
    host.sees("", "Network 1/link", "active")
    host.sees("1.9", "Node/working", True)
    client.do(*(f"1 w 0x2004 0 u16 {value}" for value in range(1, 301)), "9 w 0x6411 1 i16 -3", "9 w 0x6200 1 u8 2")
    host.sees("1.9", "Level", -1.5)
    host.sees("1.9", "Door%2Fopen", True)
    host.awaits(lambda: len(host.story) > 300)
    assert host.story.count("NBIRTH") == 1
    bridge.stop()
    host.awaits(lambda: host.story[-1] == "NDEATH")
    host.watcher.settle()
    assert host.awaits(lambda: host.story.count("NDEATH")) == 1


def test_each_type_has_its_own(rig, broker, host):
    samples = {"b": (1, "Boolean", 1), "i8": (2, "Int8", -128), "i16": (3, "Int16", -2),
               "i24": (0x10, "Int32", -2 ** 23),
               "i32": (4, "Int32", -2 ** 31), "i64": (0x15, "Int64", -2 ** 63), "u8": (5, "UInt8", 255),
               "u16": (6, "UInt16", 65535), "u32": (7, "UInt64", 2 ** 32 - 1), "u48": (0x19, "UInt64", 2 ** 48 - 1),
               "u64": (0x1B, "UInt64", 2 ** 64 - 1), "r32": (8, "Float", struct.unpack("f", struct.pack("f", 0.1))[0]),
               "r64": (0x11, "Double", 0.1)}
    client = rig.gateway(config=f"[node 1.5]\n{BEATING}output = 2001:03 type i16 sdo as Unwritten\n" + "".join(
        f"input = 2001:{sub:02X} type {kind} poll 20ms as {kind}\n" for kind, (sub, _, _) in samples.items())).ascii()
    edge(rig, broker)
    host.sees("1.5", "Unwritten", None, quality=500)
    for kind, (sub, name, value) in samples.items():
        client.do(f"5 w 0x2001 {sub} {kind} {value}")
        assert host.sees("1.5", kind, value)["type"] == name


def test_stale_value_lost_node_and_lost_daemon(rig, broker, host):
    gateway = rig.gateway(config=LEVEL.replace("timeout = 60s", "timeout = 2s"))
    client = gateway.ascii()
    edge(rig, broker)
    host.sees("1.9", "Level", 0)
    client.do("9 stop")
    host.sees("1.9", "Level", 0, quality=500)
    host.sees("1.9", "Node/state", "stopped")
    client.do("9 start", "9 w 0x1017 0 u16 0")
    host.awaits(lambda: "DDEATH 1.9" in host.story)
    client.ask("9 reset node")
    host.sees("1.9", "Level", 0)
    gateway.stop(signal.SIGKILL)
    host.sees("", "Gateway/online", False)
    host.awaits(lambda: list(host.devices) == [""])
    assert [host.devices[""][f"Network 1/{fact}"]["value"] for fact in ("link", "state", "plc")] == ["unknown"] * 3
    rig.gateway(config=LEVEL)
    host.sees("1.9", "Level", 0)
    host.sees("", "Gateway/online", True)


def test_rebirth_on_command_and_after_a_reload_and_no_other_command(rig, broker, host):
    gateway = rig.gateway(config=LEVEL + "output = 6200:01 bit 0 as Lamp\n")
    edge(rig, broker)
    host.sees("1.9", "Level", 0)
    for topic, payload in [("NCMD/press", command(REBIRTH, 0)), ("NCMD/press", command("Node Control/Reboot", 1)),
                           ("NCMD/other", command(REBIRTH, 1)), ("DCMD/press/1.9", command("Lamp", 1)),
                           ("NCMD/press", b""), ("NCMD/press", b"\x12\xff" * 999),
                           ("NCMD/press", command(REBIRTH, 1)[:-1]),
                           ("NCMD/press", command(REBIRTH, 1))]:
        host.watcher.publish("spBv1.0/cia309/" + topic, payload)
        gateway.ascii().do("9 w 0x6411 1 i16 2")
    host.awaits(lambda: host.story.count("NBIRTH") > 1)
    host.sees("1.9", "Level", 1)
    assert host.story.count("NBIRTH") == 2 and gateway.ascii().ask("9 r 0x6200 1 u8") == "0"

    reload(rig, gateway, "as Level", "as Height")
    host.awaits(lambda: "Height" in host.devices.get("1.9", {}))
    assert "Level" not in host.devices["1.9"] and "NDEATH" not in host.story


def test_will_has_the_number_of_its_connection_and_old_events_are_history(rig, broker, host):
    client, bridge = rig.gateway(config=LEVEL).ascii(), edge(rig, broker)
    host.sees("1.9", "Level", 0)
    broker.kill()
    bridge.wait_for_log("cannot connect to the broker")
    client.do("1 w 0x2004 0 u16 0x4210")
    with bridge.frozen():
        broker.start()
        host = Host(rig, broker)
    event = host.awaits(lambda: (found := host.devices.get("", {}).get("Gateway/event", {})).get("value") and found)
    assert event["isHistorical"] and json.loads(event["value"]).items() >= {"code": 0x4210,
                                                                            "time": event["timestamp"]}.items()
    assert host.bd_seq >= 1
    bridge.kill()
    host.awaits(lambda: host.story[-1] == "NDEATH")


def test_waits_for_its_primary_host_and_leaves_with_it(rig, broker, host):
    client = rig.gateway(config=LEVEL).ascii()
    host.announce(False, 1000)
    bridge = edge(rig, broker, "--primary-host", "scada")
    bridge.wait_for_log("waiting for the primary host")
    host.watcher.publish("spBv1.0/STATE/other", '{"online": true, "timestamp": 5000}')
    host.watcher.publish("spBv1.0/STATE/scada", "ONLINE", retain=True)
    bridge.wait_for_log("is ignored")
    host.watcher.settle()
    assert host.awaits(lambda: [host.story]) == [[]]

    host.announce(True, 2000)
    host.sees("1.9", "Level", 0)
    host.announce(False, 1999)
    client.do("9 w 0x6411 1 i16 2")
    host.sees("1.9", "Level", 1)
    host.announce(False, 2000)
    host.awaits(lambda: host.story[-1] == "NDEATH")
    host.announce(True, 3000)
    host.sees("1.9", "Level", 1)
    assert (host.bd_seq, host.story.count("NBIRTH"), host.story.count("NDEATH")) == (1, 2, 1)


def test_nothing_follows_the_death_though_the_host_is_back(rig):
    client, broker = rig.gateway(config=module("9-10", "input = 6401:01 as Level")).ascii(), SilentBroker(rig)
    wait_until(lambda: '"stale"' not in client.ask("_values"))
    bridge = edge(rig, broker, "--primary-host", "scada")
    bridge.wait_for_log("waiting for the primary host")
    broker.publish("spBv1.0/STATE/scada", '{"online": true, "timestamp": 1}')
    wait_until(lambda: broker.of("DBIRTH/press/1.10"))
    broker.publish("spBv1.0/STATE/scada", '{"online": false, "timestamp": 1}', '{"online": true, "timestamp": 2}')
    wait_until(lambda: broker.of("NDEATH"))
    client.do("9 w 0x6411 1 i16 1", "10 w 0x6411 1 i16 1")
    wait_until(lambda: len(broker.connections) > 1)
    assert "NDEATH" in broker.connections[0][-1].topic
    bridge.kill()


def test_value_that_is_good_again_is_not_older_than_its_staleness(rig, broker, host):
    """An output has the time of its last change, which may be long ago."""
    gateway = rig.gateway(config=LEVEL + "output = 6411:01 as Valve\n[modbus]\noffline_timeout = 0\n")
    client, plc = gateway.ascii(), gateway.modbus()
    edge(rig, broker)
    host.sees("1.9", "Node/working", True)
    plc.write(8000, 5)
    host.sees("1.9", "Valve", 5)
    client.do("9 stop")
    stale = host.sees("1.9", "Valve", 0, quality=500)
    client.do("9 start")
    host.sees("1.9", "Node/state", "operational")
    host.sees("1.9", "Level", 2.5)
    plc.write(8000, 0)
    assert host.sees("1.9", "Valve", 0)["timestamp"] >= stale["timestamp"]


def test_values_that_were_held_back_go_in_the_order_of_their_times(rig, broker, host):
    """Host.take() checks that order in each message."""
    client = rig.gateway(config=module(9, "input = 6401:01 as Level", "input = 6000:01 as Switches")).ascii()
    wait_until(lambda: '"stale"' not in client.ask("_values"))
    edge(rig, broker, "--interval", "500ms")
    host.sees("1.9", "Level", 0)
    for line in "9 w 0x6200 1 u8 1", "9 w 0x6411 1 i16 1":
        client.do(line)
        time.sleep(0.01)
    host.sees("1.9", "Level", 1)
    host.sees("1.9", "Switches", 1)
