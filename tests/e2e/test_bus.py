# SPDX-License-Identifier: GPL-2.0-or-later
"""Devices and interfaces that misbehave, seen from a client."""

import base64
import json
import random
import signal

from rig import REAL, shell, wait_until


def test_timeout_aborts_and_nothing_is_retried(bare, bus):
    client = bare.ascii()
    client.send("set sdo_timeout 50", "5 w 0x5030 0 u32 1000", "set sdo_timeout 60000",
                "5 r 0x1018 1 x32")
    bus.converse("605#23305000E8030000", "605#8030500000000405", "605#4018100100000000",
                 "585#6030500000000000", "585#43181001FB000000")
    assert [client.code() for _ in range(4)] == ["OK", "ERROR:0x05040000", "OK", "0x000000FB"]


def test_block_write_with_a_lost_segment(bare, bus):
    client = bare.ascii()
    client.send("set sdo_block 1", "5 w 0x2000 0 vs 123456789")
    bus.converse("605#C600200009000000", "585#A40020007F000000",
                 "605#0131323334353637", "605#8238390000000000", "585#A2017F0000000000",
                 "605#8138390000000000", "585#A2017F0000000000",
                 "605#D5C3310000000000", "585#A100000000000000")
    assert client.reply() == client.reply() == "OK"


@REAL
def test_loose_devices_give_the_value_and_broken_ones_none(rig):
    rig.simulator("1:pad", "2:unsized", "3:short-frames", "4:no-block", "5:no-crc,lose=2",
                  "6:delay=5ms,block-size=3", "7:bad-crc", "8:bad-toggle,no-block")
    client = rig.gateway().ascii()
    value = base64.b64encode(bytes(range(100))).decode()
    client.do("set sdo_block 1")
    for node in range(1, 7):
        assert client.ask(f"{node} w 0x2000 0 d {value}") == "OK"
        assert client.ask(f"{node} r 0x2000 0 d") == value
        assert client.ask(f"{node} r 0x6041 0 x16") == "0x0440"
    assert client.ask("7 r 0x1008 0 vs") == "ERROR:0x05040004"
    assert client.ask("8 r 0x1008 0 vs") == "ERROR:0x05030000"


@REAL
def test_burst_on_a_link_that_holds_ten_frames(rig):
    bus = rig.bus(rig.paced_interface(20000))
    gateway = rig.gateway("paced0")
    writer, other = gateway.ascii(), gateway.ascii()
    data = random.Random(11).randbytes(889)
    writer.send("set sdo_block 1", f"5 w 0x2000 0 d {base64.b64encode(data).decode()}")
    bus.converse("77F#00", "605#C600200079030000", "585#A00020007F000000")

    other.send("9 stop")
    frames = [bus.get() for _ in range(128)]
    frames.remove("000#0209")
    assert frames == [f"605#{n + 1 if n < 126 else 255:02X}{data[7 * n:7 * n + 7].hex().upper()}"
                      for n in range(127)]
    bus.converse("585#A27F7F0000000000", "605#C100000000000000", "585#A100000000000000")
    assert writer.reply() == writer.reply() == other.reply() == "OK"


@REAL
def test_scan_at_20_kbit_finds_the_last_node(rig):
    bus = rig.bus(rig.paced_interface(20000))
    client = rig.gateway("paced0").ascii()
    client.send(*(f"{node} r 0x1000 0 u8" for node in range(1, 127)))
    assert bus.get() == "77F#00"
    for node in range(1, 127):
        assert bus.get() == f"{0x600 + node:03X}#4000100000000000"
        bus.put(f"{0x580 + node:03X}#4F001000{node:02X}000000")
    assert [client.reply() for _ in range(126)] == [str(node) for node in range(1, 127)]


def test_bus_off_is_told_and_heals(rig, bus):
    gateway = rig.gateway(config="restart_after = 0\n")
    client = gateway.ascii()
    client.send("5 r 0x1000 0 u32")
    bus.converse("77F#00", "605#4000100000000000")
    bus.put("20000040#0000000000000000")
    assert client.code() == "ERROR:301"
    assert gateway.status()["link"] == "bus-off"
    gateway.modbus().check("2B 0D 00 00 05 1000 00 0000 0004", "AB FF 0006 0D CE FFFF0010")

    bus.put("20000100#0000000000000000")
    wait_until(lambda: gateway.status()["link"] == "active")
    client.send("5 r 0x1000 0 u32")
    bus.converse("605#4000100000000000", "585#4300100092010200")
    assert client.reply() == "131474"


@REAL
def test_write_that_cannot_leave_fails_and_never_leaves(rig):
    bus = rig.bus("paced0")
    gateway = rig.gateway("paced0")
    assert bus.get() == "77F#00"
    shell("tc qdisc add dev paced0 root tbf rate 48bit burst 17 limit 160")
    client = gateway.ascii()
    client.send("5 stop", "5 start")
    assert client.reply() == "OK"
    assert "ERROR:102 #Request not processed: Frames do not leave" in client.reply()
    assert bus.get() == "000#0205" and bus.get(2) is None


@REAL
def test_missing_interface_is_named_and_waited_for(rig):
    gateway = rig.gateway("late0")
    client = gateway.ascii()
    assert "late0 does not exist" in gateway.log
    client.send("5 start")
    assert client.reply() == "ERROR:102 #Request not processed: The CAN interface does not exist"

    rig.simulator("5", interface="late0")
    gateway.wait_for_log("late0 is active")
    assert client.ask("5 r 0x1018 4 u32") == "1005"
    before = gateway.log.count("late0 is down")
    shell("ip link set late0 down")
    wait_until(lambda: gateway.log.count("late0 is down") > before)
    client.send("5 start")
    assert "is down" in client.reply()


@REAL
def test_pci_cards(rig):
    rig.simulator("5", interface="can1")
    gateway = rig.gateway("can0")
    client = gateway.ascii()
    client.do("set sdo_timeout 1500")
    assert [device["serial"] for device in json.loads(gateway.ctl("--json", "scan").stdout)] == [1005, 0]
    assert gateway.status()["bitrate"] == 500000 and "load_percent" in gateway.status()
    value = base64.b64encode(bytes(range(200))).decode()
    assert client.ask(f"5 w 0x2000 0 d {value}") == "OK"
    assert client.ask("5 r 0x2000 0 d") == value


def test_daemon_that_was_held_up_finds_its_answer(bare, bus):
    client = bare.ascii()
    client.send("set sdo_timeout 1000", "5 w 0x6040 0 u8 1")
    assert bus.get() == "605#2F40600001000000"
    with bare.frozen():
        bus.put("706#05", "585#6040600000000000")
        assert bus.get(1.2) is None
    assert client.reply() == client.reply() == "OK"


def test_successor_of_a_killed_daemon(rig, bare, bus):
    bare.ascii().send("5 r 0x1000 0 u8", "5 w 0x6040 0 u16 15")
    assert bus.get() == "605#4000100000000000"
    bare.stop(signal.SIGKILL)

    client = rig.gateway().ascii("unix")
    assert client.ask("5 start") == "OK"
    left_over = {"kernel": "605#8000100000000008", "user": "77F#00"}[rig.engine]
    assert [bus.get(), bus.get()] == [left_over, "000#0105"]
