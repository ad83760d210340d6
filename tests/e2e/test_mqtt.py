# SPDX-License-Identifier: GPL-2.0-or-later
"""The bridge's JSON topics, and its life between a daemon and a broker that come and go."""

import json
import random
import shlex
import signal
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from fleet import Bridge, Broker, SilentBroker, module
from plant import BEATING
from rig import DRIVE_EDS, KERNEL, ON_HOST, PATIENCE, certify, reload, wait_until

LEVEL = module(9, "input = 6401:01 as Level", "input = 6000:01 as Switches", "input = 6000:01 bit 1 as Door",
               "output = 6411:01 as Valve")
ROOT = "cia309/press/"


def start(rig, config=LEVEL):
    return rig.gateway(config=config + "[modbus]\noffline_timeout = 0\n")


def values_of(gateway):
    words, values = shlex.split(gateway.ascii("unix").ask("_values")), []
    for name, word in zip(words[::2], words[1::2]):
        values += [{}] if name == "node" else []
        values[-1][name] = word
    return values


def is_mirrored(broker, gateway):
    """Whether the broker has the gateway's values and nodes, and nothing else."""
    retained, values = broker.retained(), values_of(gateway)
    wanted = {f"{ROOT}1/{value['node']}/{value['name']}": int(value["value"]) if value["quality"] == "live" else None
              for value in values}
    words = shlex.split(gateway.ascii("unix").ask("_nodes"))
    wanted |= {f"{ROOT}1/{node}": state for name, node, state in zip(words[::2], words[1::2], words[5::2])
               if name == "node"}
    return retained.pop(ROOT + "status", {}).get("online") and wanted == {
        topic: it["state"] if "state" in it else it["value"] if it["fresh"] else None for topic, it in retained.items()}


@ON_HOST
class TestTopics:
    def test_values_nodes_and_status_are_retained(self, rig, broker):
        watcher = broker.watch()
        gateway = start(rig, LEVEL + "input = 6000:02 scale 0.5 offset 1 unit bar as Pressure\n")
        Bridge(rig, broker)
        watcher.awaits("1/9", working=True, state="operational")
        before = time.time() * 1000
        gateway.modbus().write(8000, 0xFF38)
        gateway.ascii().do("9 w 0x6200 1 u8 2")
        assert before - 1 <= watcher.awaits("1/9/Level", value=-200)["time"] <= time.time() * 1000 + 1
        watcher.awaits("1/9/Door", value=1)
        watcher.awaits("1/9/Valve", value=-200, fresh=True)

        retained = broker.retained()
        assert [retained[f"{ROOT}1/9/{name}"] | {"time": 0} for name in ("Switches", "Pressure")] == [
            {"value": 2, "unit": None, "fresh": True, "time": 0}, {"value": 1, "unit": "bar", "fresh": True, "time": 0}]
        assert retained[ROOT + "1/9"].items() >= {"health": "alive", "boot": "booted"}.items()
        assert watcher.awaits("status", online=True, dropped=0)["networks"][0].items() >= {
            "network": 1, "interface": "bus0", "link": "active"}.items()
        # Nothing has a value before it has had one.
        assert watcher.of("1/9/Valve")[0] == {"value": None, "unit": None, "fresh": False, "time": None}

    def test_numbers_are_exact(self, rig, broker):
        samples = {"u64": ("1B", 2 ** 64 - 1), "i64": ("15", -2 ** 63), "r32": ("08", 0.1), "r64": ("11", "nan")}
        client = start(rig, f"[node 1.5]\n{BEATING}" + "".join(
            f"input = 2001:{sub} type {kind} poll 20ms as {kind}\n" for kind, (sub, _) in samples.items())).ascii()
        watcher = broker.watch()
        Bridge(rig, broker)
        watcher.awaits("1/5", working=True)
        for kind, (sub, value) in samples.items():
            client.do(f"5 w 0x2001 0x{sub} {kind} {value}")
            watcher.awaits(f"1/5/{kind}", value=value)

    def test_names_get_safe_topics_that_their_order_does_not_change(self, rig, broker):
        lines = ['input = 6401:01 as "a/b+c#d 100%@\u00e4\uffff"', "input = 6000:01 as Twin", "input = 6000:02 as twin",
                 "input = 6000:01 bit 3 as Twin", "output = 6200:01 as Twin", 'output = 6411:01 as "<b>\\"']
        wanted = {"a%2Fb%2Bc%23d 100%25%40\u00e4%EF%BF%BF", "Twin@6000:01", "twin@6000:02", "Twin@6000:01.3",
                  "Twin@6200:01.out", "<b>\\"}
        Bridge(rig, broker)
        for order in lines, lines[::-1]:
            gateway, watcher = start(rig, module(9, *order)), broker.watch()
            watcher.awaits("status", online=True)
            assert {topic.split("/", 4)[4] for topic in broker.retained() if topic.count("/") > 3} == wanted
            gateway.stop()
            watcher.awaits("status", online=False)

    @pytest.mark.parametrize("absent", ["nobody", "bridge", "broker"])
    def test_what_a_reload_removes_is_cleared(self, rig, absent):
        broker = Broker(rig, persists=True)
        gateway, bridge = start(rig, LEVEL + (spare := module(10, "input = 6401:01 as Spare"))), Bridge(rig, broker)
        watcher = broker.watch()
        watcher.awaits("1/10/Spare", fresh=True)
        for other in (others := [ROOT + "notes/of/mine", ROOT + "1/9/Level/limit", "cia309/pressure/1/9/Gone"]):
            watcher.publish(other, "1", retain=True)
        if absent == "bridge":
            bridge.kill()
        if absent == "broker":
            broker.process.terminate()
            broker.process.wait()
        reload(rig, gateway, spare, "")
        reload(rig, gateway, "as Door", "as Gate")
        {"bridge": lambda: Bridge(rig, broker), "broker": broker.start, "nobody": list}[absent]()
        wait_until(lambda: {topic for topic in broker.retained() if topic.count("/") > 3} == {
            *others, *(f"{ROOT}1/9/{name}" for name in ("Level", "Switches", "Gate", "Valve"))})

    @pytest.mark.parametrize("nodes", [1, 40])
    def test_is_not_online_before_what_is_left_over_is_cleared(self, rig, nodes):
        """A mosquitto drops what overflows its queue. Long payloads fill a socket on loopback as a network would."""
        broker = Broker(rig, queue=1000)
        watcher = broker.watch(ROOT + "status")
        for node in range(9, 9 + nodes):
            for path in "", *(f"/Old{number}" for number in range(100)):
                watcher.client.publish(f"{ROOT}1/{node}{path}", '{"fresh": true}'.ljust(8000), retain=True)
        watcher.settle()
        start(rig)
        last = broker.watch(f"{ROOT}1/{8 + nodes}/Old99")
        last.client.subscribe(ROOT + "status")
        last.settle()
        bridge = Bridge(rig, broker)
        last.awaits("status", online=True)
        assert last.all[1].payload == b""
        assert not [topic for topic in broker.retained() if "Old" in topic] and "has ended" not in bridge.log

    def test_networks_come_and_go(self, rig, broker):
        second = "[network 2]\ninterface = bus1\n" + module(9, "input = 6401:01 as Far").replace("node 1.", "node 2.")
        gateway, watcher = start(rig), broker.watch()
        client, bridge = gateway.ascii(), Bridge(rig, broker)
        watcher.awaits("status", online=True)
        reload(rig, gateway, "[modbus]", second + "[modbus]")
        watcher.awaits("2/9/Far", fresh=True)
        client.do("2 9 w 0x6411 1 i16 7", "2 1 w 0x2004 0 u16 0x4210")
        watcher.awaits("2/9/Far", value=7)
        watcher.awaits("events", network=2, code=0x4210)
        reload(rig, gateway, "bus1", "bus2")
        wait_until(lambda: watcher.awaits("status", online=True)["networks"][-1]["interface"] == "bus2")
        reload(rig, gateway, second.replace("bus1", "bus2"), "")
        wait_until(lambda: is_mirrored(broker, gateway))
        assert all(status["online"] for status in watcher.of("status")) and "gives no values" not in bridge.log

    def test_deadband_is_from_the_last_that_was_sent_and_spares_status_words(self, rig, broker):
        gateway = start(rig, LEVEL.replace("as Valve",
                                           "scale 0.5 as Valve") + module(10, "input = 6401:01 scale 0.5 as Flow"))
        client, watcher = gateway.ascii(), broker.watch()
        Bridge(rig, broker, "--interval", "0", "--deadband", "2", "--deadband", "1/9/Lev*=10")
        watcher.awaits("1/9/Level", fresh=True)
        watcher.awaits("1/10/Flow", fresh=True)
        for step, value in enumerate([4, 10, 11, 2, 0], 1):
            client.do(f"9 w 0x6411 1 i16 {value}", f"10 w 0x6411 1 i16 {value}", f"9 w 0x6200 1 u8 {step}")
            watcher.awaits("1/9/Switches", value=step)
        watcher.awaits("1/9/Level", value=0)
        assert [[it["value"] for it in watcher.of(path) if it["fresh"]] for path in ("1/9/Level", "1/10/Flow")] == [
            [0, 11, 0], [0, 5, 1]]

    def test_least_interval_holds_a_change_back_but_never_staleness(self, rig, broker):
        gateway, watcher = start(rig), broker.watch()
        client, bridge = gateway.ascii(), Bridge(rig, broker, "--interval", "30min")
        watcher.awaits("1/9/Level", fresh=True)
        client.do("9 w 0x6411 1 i16 7", "9 w 0x6411 1 i16 8")
        wait_until(lambda: values_of(gateway)[0]["value"] == "8")
        client.do("9 stop")
        watcher.awaits("1/9/Level", fresh=False, value=8)
        assert [it["value"] for it in watcher.of("1/9/Level") if it["fresh"]] == [0]

        bridge.stop()
        client.do("9 start")
        Bridge(rig, broker, "--interval", "300ms")
        watcher.awaits("1/9/Level", fresh=True)
        client.do(*(f"9 w 0x6411 1 i16 {value}" for value in range(20)))
        watcher.awaits("1/9/Level", value=19)

    def test_emergencies_and_boot_failures_are_events(self, rig, broker):
        gateway, watcher = start(rig, f"[node 1.5]\n{BEATING}"), broker.watch()
        Bridge(rig, broker)
        watcher.awaits("1/5", boot="booted")
        gateway.ascii().do("5 w 0x2004 0 u16 0x4210")
        event = watcher.awaits("events", event="emergency", network=1, node=5, code=0x4210, sequence=1)
        assert "emperature" in event["text"] and len(event["data"]) == 5
        reload(rig, gateway, "[node 1.5]\n", "[node 1.5]\nvendor_id = 0x77\n")
        watcher.awaits("events", event="boot_failure", node=5, status="D", text="wrong vendor-ID")
        assert "0x00000077" in watcher.awaits("1/5", boot="failed", working=False)["text"]
        assert ROOT + "events" not in broker.retained()

    def test_device_with_no_section_has_no_boot_to_fail(self, rig, broker):
        gateway, watcher = start(rig, ""), broker.watch()
        client, _ = gateway.ascii(), Bridge(rig, broker)
        watcher.awaits("status", online=True)
        reload(rig, gateway, "[modbus]", f"[node 1.5]\n{BEATING}[modbus]")
        client.do("1 reset node")
        wait_until(lambda: 'status "A"' in client.ask("1 _boot"))
        client.do("2 w 0x2004 0 u16 0x4210")
        watcher.awaits("events", event="emergency")
        assert len(watcher.of("events")) == 1

    def test_nothing_from_the_broker_reaches_the_gateway(self, rig, broker):
        gateway = start(rig, LEVEL + "[ascii]\nallow = 127.0.0.1 ro\n")
        watcher = broker.watch()
        for path in "1/9/Valve", "1/9/Valve/set", "1/9", "1/9/x 9 stop", "1/" + "9" * 5000, "status":
            watcher.publish(ROOT + path, '{"value": 5}', retain=True)
        Bridge(rig, broker, gateway=gateway.address("ASCII tcp"))
        watcher.awaits("1/9/Level", fresh=True, value=0)
        wait_until(lambda: ROOT + "1/9/x 9 stop" not in broker.retained())
        assert "may only read" not in gateway.log and values_of(gateway)[2]["quality"] == "idle"


@ON_HOST
class TestOutages:
    def test_status_tells_why_the_values_are_not_to_be_trusted(self, rig, broker):
        watcher, bridge = broker.watch(), Bridge(rig, broker)
        watcher.awaits("status", online=False, reason="no daemon")
        gateway = start(rig)
        watcher.awaits("1/9/Level", fresh=True)
        gateway.stop(signal.SIGKILL)
        watcher.awaits("1/9/Level", fresh=False, value=0)
        watcher.awaits("1/9", working=False, state="unknown")
        watcher.awaits("status", online=False, reason="no daemon")
        start(rig)
        watcher.awaits("1/9/Level", fresh=True)
        bridge.kill()
        watcher.awaits("status", online=False, reason="connection lost")

        # It is online again only after the old values have been replaced.
        watcher.all.clear()
        bridge = Bridge(rig, broker)
        watcher.awaits("status", online=True)
        topics = [message.topic for message in watcher.all]
        assert topics.index(ROOT + "status") > topics.index(ROOT + "1/9/Valve")
        bridge.stop()
        watcher.awaits("status", online=False, reason="stopped")
        watcher.awaits("1/9/Level", fresh=False)

    def test_keeps_the_latest_and_a_thousand_events_while_the_broker_is_away(self, rig, broker):
        gateway, watcher = start(rig, LEVEL + f"[node 1.5]\n{BEATING}"), broker.watch()
        client, bridge = gateway.ascii(), Bridge(rig, broker)
        watcher.awaits("1/9/Level", fresh=True)
        watcher.awaits("1/5", boot="booted")
        broker.kill()
        bridge.wait_for_log("cannot connect to the broker")
        client.do(*(f"5 w 0x2004 0 u16 {0x1000 + code}" for code in range(1200)), "9 w 0x6411 1 i16 77")
        with bridge.frozen():
            broker.start()
            watcher = broker.watch()
        watcher.awaits("events", code=0x1000 + 1199)
        watcher.awaits("1/9/Level", value=77)
        codes = [event["code"] - 0x1000 for event in watcher.of("events")]
        assert codes == sorted(set(codes)) and codes[-1000:] == list(range(200, 1200))
        assert len(codes) + wait_until(lambda: watcher.awaits("status")["dropped"]) >= 1200

    def test_broker_that_takes_nothing_gets_fewer_values_and_then_the_last(self, rig):
        def values(node):
            return [json.loads(payload)["value"] for payload in broker.of(f"/1/{node}/L")]

        gateway = start(rig, plant := module("10-59", f"input = 6401:01 as {'L' * 190}", "output = 6411:01 as Valve"))
        plc, broker = gateway.modbus(), SilentBroker(rig)
        bridge = Bridge(rig, broker, "--interval", "0", "--keep-alive", "5min")
        wait_until(lambda: all(0 in values(node) for node in range(10, 60)))
        with broker.reading:
            for value in range(1, 301):
                plc.write(8000, *[value] * 50)
                wait_until(lambda: plc.registers(3000, 50) == [value] * 50)
            # Or else a bridge that lags would get the daemon's backlog when the broker has room again.
            gateway.stop()
            bridge.wait_for_log("the daemon is gone")
            gateway = start(rig, plant)
            wait_until(lambda: all(it["quality"] != "stale" for it in values_of(gateway)))
            gateway.ascii().do(*(f"{node} w 0x6411 1 i16 777" for node in range(10, 60)))
        wait_until(lambda: all(values(node)[-1] == 777 for node in range(10, 60)))
        assert len(values(59)) < 150 and "has ended" not in bridge.log
        bridge.kill()

    def test_events_that_overflow_do_not_pile_up_behind_those_that_are_not_acknowledged(self, rig):
        broker, client = SilentBroker(rig), start(rig, LEVEL + f"[node 1.5]\n{BEATING}").ascii()
        bridge = Bridge(rig, broker, "--keep-alive", "5min")
        wait_until(lambda: any(b'"booted"' in facts for facts in broker.of("/1/5")) and broker.of("/Level"))
        client.do(*(f"5 w 0x2004 0 u16 {0x1000 + code}" for code in range(1100)), "9 w 0x6411 1 i16 77")
        wait_until(lambda: b'"value":77' in broker.of("/Level")[-1])
        assert 0 < len(broker.of("/events")) <= 16
        bridge.kill()

    def test_network_that_is_down_is_stale_and_the_other_goes_on(self, rig, broker):
        down, watcher = set(), broker.watch()
        replies = {"_info": "network 1 network 2", "_status": 'link "active"', "_plc": 'plc "online"',
                   "_nodes": 'node 9 state "operational" health "alive" boot "booted" works 1',
                   "_changes": 'all 1 place 0 node 9 name "Level" type "u8" value "1" quality "live" time_us 1000'}

        def daemon(server):
            with suppress(OSError), server.accept()[0] as peer:
                for tag, first, *rest in map(str.split, peer.makefile()):
                    reply = "ERROR:102" if first in down else replies.get([first, *rest][-1], "OK")
                    peer.sendall(f"{tag} {reply}\r\n".encode())

        with socket.create_server(str(rig.directory / "ascii.sock"), family=socket.AF_UNIX) as server:
            threading.Thread(target=daemon, args=[server], daemon=True).start()
            Bridge(rig, broker)
            watcher.awaits("status", online=True)
            down.add("2")
            watcher.awaits("2/9/Level", fresh=False)
            watcher.awaits("2/9", working=False)
            wait_until(lambda: len(watcher.of("status")) > 1)
            assert [network["link"] for network in watcher.of("status")[1].get("networks", [])] == ["active", "unknown"]
            down.clear()
            watcher.awaits("2/9/Level", fresh=True)
            watcher.awaits("2/9", working=True)
            assert all(it["fresh"] for it in watcher.of("1/9/Level"))

    def test_events_that_are_not_acknowledged_are_sent_again(self, rig):
        broker, client = SilentBroker(rig), start(rig, f"[node 1.5]\n{BEATING}").ascii()
        bridge = Bridge(rig, broker, "--keep-alive", "5s")
        wait_until(lambda: any(b'"booted"' in facts for facts in broker.of("/1/5")))
        client.do("5 w 0x2004 0 u16 0x4210")
        assert wait_until(lambda: broker.of("/events", 1), 20) == broker.of("/events")
        assert "does not acknowledge" in bridge.log
        bridge.kill()

    def test_waits_idly_for_a_handshake_and_can_be_stopped_in_it(self, rig):
        def ticks():
            return sum(map(int, Path(f"/proc/{bridge.process.pid}/stat").read_text().split()[13:15]))

        with socket.create_server(("127.0.0.1", 0)) as server:
            server.settimeout(PATIENCE)
            bridge = Bridge(rig, SimpleNamespace(bridge_port=server.getsockname()[1]), url="mqtts://127.0.0.1")
            with server.accept()[0] as peer:
                peer.recv(1)
                before = ticks()
                time.sleep(0.5)
                assert ticks() - before < 10
                bridge.process.terminate()
                assert bridge.process.wait(10) == 0

    @pytest.mark.parametrize("waiting", [0, 1], ids=["answer", "accept"])
    def test_stops_at_once_while_the_daemon_hangs(self, rig, broker, waiting):
        with ExitStack() as sockets:
            path, watcher = str(rig.directory / "ascii.sock"), broker.watch()
            sockets.enter_context(socket.create_server(path, family=socket.AF_UNIX, backlog=0))
            for _ in range(waiting):
                sockets.enter_context(socket.socket(socket.AF_UNIX)).connect(path)
            bridge = Bridge(rig, broker)
            bridge.process.terminate()
            assert bridge.process.wait(4) == 0
            watcher.settle()
            assert not any(status["online"] for status in watcher.of("status"))

    def test_pauses_grow_while_the_broker_refuses(self, rig):
        with socket.create_server(("127.0.0.1", 0)) as server:
            server.settimeout(PATIENCE)
            began = time.monotonic()
            Bridge(rig, SimpleNamespace(bridge_port=server.getsockname()[1]), "--retry", "1min")
            for _ in range(6):
                server.accept()[0].close()
            # Of 0.2, 0.4, 0.8, 1.6 and 3.2 s, chance takes half at most.
            assert time.monotonic() - began >= 3.1

    @pytest.mark.parametrize("seed", range(4))
    def test_retained_state_is_the_gateways_after_random_kills(self, rig, seed):
        chance, broker = random.Random(seed), Broker(rig, persists=seed % 2 == 1)

        def plant():
            return "".join(module(node, f"input = 6401:01 as Level{chance.randrange(3)}", "input = 6000:01 as Switches")
                           for node in chance.sample(range(9, 15), 4))

        gateway, bridge, down = start(rig, plant()), Bridge(rig, broker), set()
        steps = chance.choices(["broker", "daemon", "bridge"], k=24)
        while steps or down:
            victim = steps.pop() if steps else chance.choice(sorted(down))
            down ^= {victim}
            if victim in down:
                {"broker": broker.kill, "bridge": bridge.kill, "daemon": lambda: gateway.stop(signal.SIGKILL)}[victim]()
            elif victim == "broker":
                broker.start()
            elif victim == "bridge":
                bridge = Bridge(rig, broker)
            else:
                gateway = start(rig, plant())
            time.sleep(chance.choice([0, 0.05, 0.6]))
            for value in [] if "daemon" in down else values_of(gateway):
                gateway.ascii("unix").ask(f"{value['node']} w 0x6411 1 i16 {chance.randrange(-999, 999)}")
        wait_until(lambda: all(value["quality"] == "live" for value in values_of(gateway))
                   and is_mirrored(broker, gateway))


@ON_HOST
class TestLogin:
    def secured(self, rig, authority, host="localhost", settings="allow_anonymous true"):
        cert, key = certify(rig, host, authority, host)
        return Broker(rig, f"cafile {authority[0]}\ncertfile {cert}\nkeyfile {key}\n{settings}")

    def refused(self, rig, broker, cause, *flags, url="mqtts://localhost"):
        bridge = Bridge(rig, broker, *flags, url=url)
        bridge.wait_for_log("cannot connect to the broker")
        bridge.stop()
        assert cause in bridge.log and not broker.retained()

    def test_broker_must_prove_who_it_is(self, rig):
        ours, theirs = certify(rig, "ours"), certify(rig, "theirs")
        broker = self.secured(rig, ours)
        self.refused(rig, broker, "verif", "--ca", theirs[0])
        self.refused(rig, broker, "verif")
        self.refused(rig, self.secured(rig, ours, "elsewhere"), "host name", "--ca", ours[0])
        self.refused(rig, Broker(rig), "cannot connect", "--ca", ours[0])
        self.refused(rig, broker, "cannot connect", url="mqtt://localhost")
        start(rig)
        Bridge(rig, broker, "--ca", ours[0], url="mqtts://localhost")
        broker.watch().awaits("1/9/Level", fresh=True)

    def test_gateway_proves_who_it_is_by_its_certificate(self, rig):
        ours = certify(rig, "ours")
        broker = self.secured(rig, ours, settings="require_certificate true\nuse_identity_as_username true")
        cert, key = certify(rig, "press", ours)
        self.refused(rig, broker, "cannot connect", "--ca", ours[0])
        self.refused(rig, broker, "key", "--ca", ours[0], "--cert", cert, "--key", ours[1])
        Bridge(rig, broker, "--ca", ours[0], "--cert", cert, "--key", key, url="mqtts://localhost")
        broker.watch().awaits("status", reason="no daemon")

    def test_password_is_read_anew_for_each_attempt(self, rig):
        subprocess.run(["mosquitto_passwd", "-b", "-c", users := rig.directory / "users", "press", "top secret"],
                       check=True)
        broker, password = Broker(rig, f"password_file {users}"), rig.file("password", "guessed\n")
        bridge = Bridge(rig, broker, "--user", "press", "--password-file", password)
        bridge.wait_for_log("not authorised")
        rig.file("new", "top secret\r\n").rename(password)
        broker.watch().awaits("status", reason="no daemon")
        assert "goes over the network as it is" in bridge.log and "secret" not in bridge.log

    def test_password_may_come_from_a_windows_editor(self, rig):
        subprocess.run(["mosquitto_passwd", "-b", "-c", users := rig.directory / "users", "press", "s\u00e4fe "],
                       check=True)
        broker = Broker(rig, f"password_file {users}")
        for encoding in "utf-8-sig", "utf-16":
            bridge = Bridge(rig, broker, "--user", "press", "--password-file",
                            rig.file("password", "s\u00e4fe \r\n".encode(encoding)))
            wait_until(lambda: "to the broker" in bridge.log)
            assert "connected to the broker" in bridge.log and "with a blank" in bridge.log
            bridge.stop()

    def test_bad_flags_name_their_cause(self, rig):
        for flags, cause in [
            ("", "give --broker"), ("--broker http://127.0.0.1", "give --broker"),
            ("--broker mqtt://", "a host and a port"),
            ("--broker mqtt://127.0.0.1:99999", "a host and a port"),
            ("--broker mqtt://127.0.0.1/plant", "a host and a port"),
            ("--broker mqtt://me:secret@127.0.0.1", "--password-file"), ("B --name a/b", "none of"),
            ("B --name ''", "none of"),
            ("B --format xml", "json or sparkplug"), ("B --group plant", "--format sparkplug"),
            ("B --ca ca.pem", "mqtts://"),
            ("B --interval 5", "--interval 5: "), ("B --keep-alive 1s", "from 5000 ms"),
            ("B --deadband 0,5", "a number"),
            ("B --deadband Level=-1", "a number"), ("B --password-file x", "--user"),
            ("B --gateway stdio", "no socket"),
            ("B --user me --password-file /nowhere", "/nowhere: "), ("B spare", "spare argument"),
            ("--broker mqtts://127.0.0.1:1 --cert x", "go together"),
            ("--broker mqtts://127.0.0.1:1 --ca /nowhere", "/nowhere: "),
        ]:
            done = rig.run("cia309-mqtt", *shlex.split(flags.replace("B ", "--broker mqtt://127.0.0.1:1 ")))
            assert (done.returncode, cause in done.stderr, "secret" in done.stderr) == (2, True, False), done.stderr


@KERNEL
def test_pulse_and_emergency_have_the_times_of_their_frames(rig, bus):
    rig.simulator("--eds", DRIVE_EDS, "5")
    gateway, broker = start(rig, f"[node 1.5]\neds = {DRIVE_EDS}\n{BEATING}input = Statusword\n"), Broker(rig)
    watcher, bridge = broker.watch(), Bridge(rig, broker, "--interval", "0")
    watcher.awaits("1/5/Statusword", fresh=True)
    with gateway.frozen(), bridge.frozen():
        before = time.time() * 1000
        bus.put("185#111100000000", "185#222200000000", "185#333300000000", "085#1042010000000000")
        time.sleep(0.5)
        between = time.time() * 1000
        time.sleep(0.5)
    wait_until(lambda: 0x3333 in [it["value"] for it in watcher.of("1/5/Statusword")])
    # The drive's own timer brings its real statusword back.
    late = [*(it for it in watcher.of("1/5/Statusword") if it["value"] in (0x1111, 0x2222, 0x3333)),
            watcher.awaits("events", code=0x4210)]
    assert [it.get("value") for it in late] == [0x1111, 0x2222, 0x3333, None]
    assert all(before - 2 <= it["time"] <= between for it in late)
