# SPDX-License-Identifier: GPL-2.0-or-later
"""The register map of the Anybus X-gateway, with the examples of its manual."""

import re

import pytest

from rig import CHECKOUT, wait_until

CONTROL = 1024
ROLES = pytest.mark.parametrize("role", ["slave", "master"])


def anybus(rig, role, sections="", **options):
    """A gateway with the example file, but on the rig's interface and ports."""
    text = (CHECKOUT / "tools/examples/anybus.conf").read_text().replace("role = slave", f"role = {role}")
    return rig.gateway(config=re.sub(r"(?m)^(\[network|interface|bitrate|listen).*", "", text) + sections, **options)


def command(client, word):
    """Waits until the status word shows that it has been done, and returns that."""
    client.write(CONTROL, word)
    return wait_until(lambda: (status := client.registers(0)[0]) >> 12 == word >> 12
                      and (word & 0x7000 or status >> 8 == word >> 8) and [status])[0]


def test_functions_and_the_order_of_coils(gateway):
    client = gateway.modbus()
    for request, response in [
        ("06 0401 8001", "06 0401 8001"), ("01 4010 0010", "01 02 01 80"), ("05 4011 FF00", "05 4011 FF00"),
        ("04 0401 0001", "04 02 C001"), ("0F 401E 0004 01 05", "0F 401E 0004"), ("03 0401 0002", "03 04 C002 8000"),
        ("02 401E 0003", "02 01 05"), ("16 0401 00F2 0025", "16 0401 00F2 0025"), ("03 0401 0001", "03 02 0007"),
        ("17 04FE 0002 04FF 0001 02 1234", "17 04 0000 1234"), ("10 0402 0001 02 0001", "10 0402 0001"),
        ("01 0FFF 0001", "01 01 00"), ("01 0FFF 0002", "81 02"), ("03 0100 0001", "83 02"),
        ("03 04FF 0002", "83 02"), ("06 0001 0001", "86 02"), ("05 0000 FF00", "85 02"), ("01 FFFF 0002", "81 02"),
    ]:
        client.check(request, response)
    assert len(client.exchange("01 0001 07D0")) == 252
    client.send("03 0000 0001", unit=2)
    client.expect("83 0A")


def test_bad_requests_lose_no_good_one(gateway):
    client = gateway.modbus()
    bad = ["03 0000 0000", "03 0000 007E", "01 0000 07D1", "05 4010 0001", "10 0401 0002 02 0001", "03 00",
           "0F 4010 0009 01 FF", "10 0401 0001 02 0001 00", "17 0000 0001 0401 0000 00", "16 0401", "17"]
    for request in bad:
        client.send(request)
        client.send("03 0401 0001", unit=255)
    for request in bad:
        client.expect(f"{0x80 + int(request[:2], 16):02X} 03")
        client.expect("03 02 0000")


def test_unit_id_picks_the_network(rig):
    client = rig.gateway(rig.interface(), rig.interface("bus1")).modbus()
    client.send("06 0401 0007", unit=2)
    client.reply()
    for unit, value in (0, 0), (1, 0), (2, 7), (255, 0):
        client.send("03 0401 0001", unit=unit)
        client.expect(f"03 02 {value:04X}")


def test_words_and_longs_are_the_same_number(bare, bus):
    ascii, client = bare.ascii(), bare.modbus()
    ascii.do("set tpdo 1 0x205 event 3 0x2000 1 0x2010 2 0x2020 2", "set node 127")
    bare.ascii().do("set rpdo 1 0x185 event 3 0x2100 2 0x2110 2 0x2120 2")
    client.write(1025, 0xAB00, 0x1234, 0x1122, 0x3344)
    assert bus.get() == "205#AB341244332211"
    client.write(1025, 0xAB00)
    assert bus.is_quiet()
    bus.put("185#CD785688776655")
    wait_until(lambda: client.registers(1, 4) == [0xCD, 0x5678, 0x5566, 0x7788])
    assert ascii.ask("r 0x2100 5 x8") == "0x55" and ascii.ask("r 0x3000 0 u16") == "16"
    ascii.do("w 0x2120 128 u32 0x01020304", "w 0x2000 1 u8 1")
    assert client.registers(255) == [0x0102] and ascii.ask("r 0x2120 128 x32") == "0x01020000"
    assert bus.get() == "205#01341244332211"
    assert ascii.ask("set rpdo 2 0x186 event 1 0x2000 1") == "ERROR:0x06040041"
    assert ascii.ask("w 0x3001 0 u16 513") == "ERROR:0x06090030"


def test_slave_waits_for_the_plc(rig, bus):
    gateway = rig.gateway(config="node_id = 10\nrole = slave\nstart = plc\n")
    client, ascii = gateway.modbus(), gateway.ascii()
    assert bus.get() == "70A#00"
    assert [ascii.ask(f"10 r {name} x32") for name in ("0x1403 1", "0x1404 1", "0x1604 1", "0x1A01 8")] == [
        "0x0000050A", "0x80000000", "0x21002108", "0x20001008"]
    client.write(CONTROL, 0, 0x0102)
    bus.put("000#010A")
    assert bus.get() == "08A#10FF010000000000" and gateway.status()["state"] == "pre-operational"

    assert command(client, 0x0100) == 0x0100 and command(client, 0x9000) == 0x9000
    bus.put("000#010A")
    assert bus.get() == "18A#0102000000000000"
    bus.put("30A#1122334455667788")
    wait_until(lambda: client.registers(0, 6) == [0x9100, 0, 0, 0, 0, 0x1122])
    assert command(client, 0x1005) == 0x1F00
    assert command(client, 0x8000) == 0x8000
    assert bus.get() == "08A#10FF010000000000" and gateway.status()["state"] == "pre-operational"
    ascii.do("store")
    assert "pdo" not in (rig.directory / "state.ini").read_text()


def test_master_obeys_the_control_word(rig, bus):
    gateway = rig.gateway(config="start = plc\n")
    client = gateway.modbus()
    assert bus.get() == "77F#00"
    for word, frame, state in [(0x0180, "000#0100", "operational"), (0x8102, "000#0102", "operational"),
                               (0x0203, "000#8103", "operational"), (0x8303, "000#8203", "operational"),
                               (0x0003, "000#8003", "operational"), (0x8480, "000#0200", "stopped")]:
        assert command(client, word) == word & 0xFF00
        client.write(CONTROL, word)
        assert bus.get() == frame and gateway.status()["state"] == state
    client.write(CONTROL, 0x8180)
    client.write(CONTROL, 0x3000)
    assert bus.is_quiet() and client.registers(0) == [0x8400]
    assert command(client, 0xF000) == 0xF000


def test_status_word_and_emergencies(rig, bus):
    gateway = rig.gateway(config="emergencies = yes\nrestart_after = 0\n")
    client = gateway.modbus()
    gateway.ascii().do("5 enable heartbeat 200", "set rpdo 1 0x185 event 1 0x2110 1")
    assert command(client, 0x1005) == 0x1500
    bus.put("705#05")
    bus.skip_to("0FF#3081110500000000")
    assert client.registers(0) == [0x1605] and command(client, 0xA000) == 0xA405
    wait_until(lambda: bus.put("705#05") or "0FF#0000000000000000" in bus.drain())
    bus.put("185#01")
    bus.skip_to("0FF#1082110000000000")
    bus.put("20000004#0020000000000000")
    bus.skip_to("0FF#2081110000000000")
    assert client.registers(0)[0] & 0x0200
    bus.put("20000040#0000000000000000")
    wait_until(lambda: client.registers(0)[0] & 0x0100)
    bus.put("20000100#0000000000000000")
    bus.skip_to("0FF#4081110000000000")


def test_plc_releases_the_start_up(rig):
    rig.drives("5")
    gateway = rig.gateway(config="start = plc\n[node 1.5]\nmandatory = yes\nguard_time = 50ms\nlife_factor = 255\n")
    client = gateway.modbus()
    wait_until(lambda: client.registers(2205) == [127] and client.registers(2405)[0] & 2)
    command(client, 0x0180)
    wait_until(lambda: command(client, 0x9080) == 0x9100)


def test_request_nmt_and_request_guarding(bare, bus):
    client = bare.ascii()
    client.do("set node 127", "w 0x1F82 5 u8 5", "w 0x1F82 128 u8 127", "w 0x1F81 5 u32 0x01F40301",
              "w 0x1F83 5 u8 1")
    assert [bus.get() for _ in range(4)] == ["000#0105", "000#8000", "000#807F", "705#R1"]
    assert "time_ms 500 life_factor 3" in client.ask("5 _node")


def numbers(client, *names):
    return [int(client.ask(f"10 r {name}")) for name in names]


@ROLES
def test_example_has_the_objects_of_the_manual(rig, role):
    client = anybus(rig, role).ascii()
    assert numbers(client, "0x1029 0 u8", "0x1029 1 u8", "0x1029 2 u8", "0x3000 0 u16", "0x3060 0 u16") == [
        2, 0, 0, 16, 0]
    assert client.ask("10 w 0x1029 1 u8 1") == client.ask("10 w 0x1029 2 u8 1") == "ERROR:0x06010002"
    assert numbers(client, "0x1400 1 u32", "0x1803 1 u32", "0x1804 1 u32", "0x1601 1 u32", "0x1A03 8 u32") == [
        0x20A, 0x48A, 0x80000000, 0x21000908, 0x20002008]


@ROLES
def test_example_answers_any_unit_id(rig, role):
    client = anybus(rig, role).modbus()
    client.write(1025, 7)
    for unit in 0, 1, 2, 10, 247, 255:
        client.send("03 0401 0001", unit=unit)
        client.expect("03 02 0007")
        assert client.unit == unit


@ROLES
def test_resets_bring_back_the_stored_values_or_the_defaults(rig, role):
    gateway = anybus(rig, role)
    plc, client = gateway.modbus(), gateway.ascii()
    names = "0x1017 0 u16", "0x1800 5 u16", "0x3000 0 u16"

    def write(*values):
        client.do(*[f"10 w {name} {value}" for name, value in zip(names, values)])

    write(500, 600, 32)
    client.do("10 w 0x1010 1 vs save")
    write(123, 124, 64)
    command(plc, 0x0300)
    assert numbers(client, *names) == [500, 600, 64]
    write(123, 124, 64)
    command(plc, 0x8200)
    assert numbers(client, *names) == [500, 600, 32]
    client.do("10 w 0x1011 1 vs load")
    assert numbers(client, *names) == [500, 600, 32]
    command(plc, 0x0200)
    assert numbers(client, *names) == [0, 0, 16]


def test_role_that_is_not_saved_is_lost_at_a_reset(rig):
    gateway = anybus(rig, "slave")
    client = gateway.ascii()
    client.do("10 w 0x1F80 0 u32 1", "10 w 0x1F82 10 u8 6")
    wait_until(lambda: numbers(client, "0x1F80 0 u32") == [0])
    client.do("10 w 0x1F80 0 u32 1", "10 w 0x1010 1 vs save")
    command(gateway.modbus(), 0x0200)
    assert numbers(client, "0x1F80 0 u32") == [1]


def test_master_keeps_its_settings_at_a_reset_by_default(gateway):
    client = gateway.ascii()
    client.do("set heartbeat 123")
    command(gateway.modbus(), 0x0200)
    assert client.ask("_get heartbeat") == "123ms"


def test_init_waits_for_the_plc_again(rig):
    gateway = anybus(rig, "master")
    plc = gateway.modbus()
    command(plc, 0x0100)
    gateway.ascii().do("init")
    assert plc.registers(0) == [0] and gateway.ascii().ask("_get interlock") == "1"
    command(plc, 0x0100)
    assert gateway.status()["state"] == "operational"


@pytest.mark.parametrize("role, startup, state", [
    ("slave", 0, "pre-operational"), ("slave", 1, "operational"), ("master", 1, "operational")])
def test_only_a_slave_leaves_operational_for_a_lost_node(rig, role, startup, state):
    rig.drives("5")
    gateway = anybus(rig, role)
    plc, client = gateway.modbus(), gateway.ascii()
    command(plc, 0x0100)
    client.do("10 w 0x1F80 0 u32 1", "10 start", "5 w 0x1017 0 u16 20", f"10 w 0x1F80 0 u32 {startup}")
    assert gateway.status()["state"] == "operational"
    client.do("10 w 0x1016 1 u32 0x000500C8")
    gateway.wait_for_log("node 1.5: alive")
    client.do("5 w 0x1017 0 u16 0")
    wait_until(lambda: plc.registers(0)[0] & 0xFF == 5)
    assert gateway.status()["state"] == state


def test_master_leaves_operational_at_bus_off(rig, bus):
    gateway = anybus(rig, "master")
    command(gateway.modbus(), 0x0100)
    bus.put("20000040#0000000000000000")
    wait_until(lambda: gateway.status()["state"] == "pre-operational")


def test_master_does_not_send_ff10(rig):
    gateway = anybus(rig, "master")
    client = gateway.ascii()
    client.do("10 start")
    gateway.wait_for_log("a start was refused")
    client.do("_emcy 0x1000 1 0 0 0 0 0")
    assert numbers(client, "0x1003 0 u8", "0x1003 1 u32") == [1, 0x1000]


def test_6161_tells_an_sdo_error(rig):
    rig.drives("5")
    client = anybus(rig, "master", "[node 1.5]\nset = 5FFF:00 u8 1\n").ascii()
    wait_until(lambda: numbers(client, "0x1003 0 u8") != [0])
    assert numbers(client, "0x1003 1 u32") == [0x08056161]


def test_6161_tells_an_sdo_time_out(rig, bus):
    anybus(rig, "master", "[node 1.5]\nset = 5FFF:00 u8 1\n", sdo_timeout="1500ms")
    while not (frame := bus.get()).startswith("08A"):
        if frame.startswith("605#40"):
            bus.put(f"585#43{frame[6:12]}00000000")
        elif frame in ("000#8105", "000#8205"):
            bus.put("705#00")
    assert frame == "08A#6161010507000000"


def test_pdo_that_is_too_long_is_taken_and_reported_once(rig, bus):
    gateway = anybus(rig, "master")
    plc, client = gateway.modbus(), gateway.ascii()
    gateway.ascii().do("set rpdo 1 0x185 event 1 0x2110 1", "set rpdo 2 0x186 event 1 0x2110 2")
    command(plc, 0x0100)
    bus.put("185#0100", "187#010203", "185#020000", "185#030000", "186#04")
    wait_until(lambda: numbers(client, "0x1003 0 u8") == [2])
    assert numbers(client, "0x1003 2 u32", "0x1003 1 u32") == [0x8220, 0x8210] and plc.registers(1) == [3]
    bus.skip_to("08A#2082110000000000")


def test_default_pdos_follow_the_node_id(rig):
    client = rig.gateway(config="role = slave\n").ascii()
    client.do("set tpdo 2 0x205 event 1 u8", "set id 10", "store")
    assert numbers(client, "0x1400 1 u32", "0x1800 1 u32", "0x1801 1 u32") == [0x20A, 0x18A, 0x205]
    assert (rig.directory / "state.ini").read_text().count("pdo = ") == 1
