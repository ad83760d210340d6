# SPDX-License-Identifier: GPL-2.0-or-later
"""The services that set up the gateway itself: CiA 309-1, 4.5 and 4.6."""

import json
import subprocess

import pytest

from rig import ON_HOST, PATIENCE, REAL, code, shell, wait_until

RATES = {0: 1000, 1: 800, 2: 500, 3: 250, 4: 125, 6: 50, 7: 20, 8: 10}


def card():
    link = json.loads(subprocess.check_output("ip -j -d link show can0", shell=True))[0]
    return "UP" in link["flags"], link["linkinfo"]["info_data"]["bittiming"]["bitrate"]


@REAL
def test_bit_rates_are_set_on_the_card(rig):
    rig.cleanup.callback(shell, "ip link set can0 down; ip link set can0 up type can bitrate 500000")
    other = rig.bus("can1")
    gateway = rig.gateway("can0", config="bitrate = 250k\n")
    assert card() == (True, 250000)
    client = gateway.ascii()
    for index, rate in RATES.items():
        other.drain()
        client.do(f"init {index}")
        assert card() == (True, rate * 1000)
        other.skip_to("77F#00")
    assert client.ask("init 5") == client.ask("init 10") == "ERROR:101"
    gateway.modbus().command("30", "04")
    assert card() == (True, 125000)
    gateway.modbus().command("01", "02")
    assert card() == (True, 500000)


@REAL
@pytest.mark.linux(6, 0)  # An older driver still sends, and the emulated card lets it.
def test_detection_on_the_card_sends_nothing_while_it_listens(rig):
    other = rig.bus("can1")
    client = rig.gateway("can0", config="heartbeat = 20ms\n").ascii()
    client.send("init 9")
    wait_until(lambda: b"LISTEN-ONLY" in subprocess.check_output("ip -d link show can0", shell=True))
    other.drain()
    assert other.is_quiet()
    wait_until(lambda: other.put("705#05") or client.has_reply())
    assert client.reply() == "OK"
    other.skip_to("77F#00")


def test_interface_without_a_bit_rate(bare, bus):
    client = bare.ascii()
    for index in 2, 9:
        client.send(f"init {index}")
        reply = client.reply()
        assert reply.startswith("ERROR:100") and "interface cannot" in reply
    bare.modbus().check("2B 0D 01 00 7F FFFF 01 0000 0001 02", code("FFFF1003"))
    client.do("5 start")


@ON_HOST
def test_detection_finds_the_rate_of_the_devices(gateway):
    client = gateway.ascii()
    client.do("5 w 0x1017 0 u16 10", "set sdo_timeout 20", "init 1")
    assert client.ask("5 r 0x1000 0") == "ERROR:0x05040000"
    client.do("init 9", f"set sdo_timeout {PATIENCE}000")
    assert gateway.status()["bitrate"] == 500000
    assert client.ask("5 r 0x1018 4 u32") == "1005"


def test_class_1_asks_the_master(rig, bus):
    client = rig.gateway(config="role = slave\nmaster_node = 5\n").ascii()
    assert bus.get() == "77F#00"
    assert client.ask("info version").split()[4] == "1"
    for line, data in [("9 start", "0905"), ("9 stop", "0904"), ("9 preop", "097F"),
                       ("9 reset node", "0906"), ("0 reset comm", "8007")]:
        client.send(line)
        bus.converse(f"605#2F821F{data}000000", f"585#60821F{data[:2]}00000000")
        assert client.reply() == "OK"
    assert client.ask("9 enable guarding 100 3") == "ERROR:100"


def test_emergency_consumer(bare, bus):
    client = bare.ascii()
    client.do("_subscribe emcy", "5 _stop_emcy", "6 _start_emcy 0x123")
    bus.put("085#0010010000000000", "086#0020010000000000", "123#0030010000000000")
    assert client.reply() == "1 6 EMCY 0x3000 0x01 0 0 0 0 0"
    client.do("5 _start_emcy")
    bus.put("085#0010010000000000")
    assert client.reply() == "1 5 EMCY 0x1000 0x01 0 0 0 0 0"


def test_command_timeout_and_size(bare, bus):
    client = bare.ascii()
    client.do("set command_timeout 50", "set command_size 64")
    assert client.ask("5 r 0x1000 0") == "ERROR:103"
    assert client.ask(f"5 w 0x2000 0 vs {'x' * 64}") == "ERROR:101"
    assert client.ask("set command_size 0x7FFFFFFF") == "ERROR:600"
    assert bus.get() == "605#4000100000000000" and bus.get().startswith("605#80001000")
    assert bus.is_quiet()


def test_strict_dialect(rig):
    rig.drives("4-5")
    gateway = rig.gateway(config="[ascii]\ndialect = strict\n")
    client, bystander = gateway.ascii(), gateway.ascii()
    bystander.do("set node 4")
    client.send("[7] 5 r 0x3000 0 u8", "[8] r 0x1018 4 u32", "[9] frobnicate",
                '[10] w 0x2000 0 vs "Hello ""World"", CANopen is great"', "[11] r 0x2000 0 vs")
    assert [client.reply() for _ in range(5)] == [
        "[7] Error:0x06020000", "[8] 1005", "[9] Error:100", "[10] OK",
        '[11] "Hello ""World"", CANopen is great"']
    client.send("w 0x2004 0 u16 0x1000")
    assert bystander.reply().startswith("1 5 EMCY 0x1000")


def test_standard_input_and_output(rig):
    rig.drives("5")
    done = subprocess.run(
        [*rig.daemon_command(), "--can", rig.interface(), "--ascii", "stdio"], env=rig.environment,
        input=b"set sdo_timeout 60000\n[1] 5 r 0x1018 4 u32\n[2] 5 start\n", capture_output=True,
        timeout=PATIENCE)
    assert (done.returncode, done.stdout) == (0, b"OK\r\n[1] 1005\r\n[2] OK\r\n")
