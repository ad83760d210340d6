# SPDX-License-Identifier: GPL-2.0-or-later
"""canopend.conf. What is expected is what CANopenNode's canopend takes and prints."""

import re

import pytest

from rig import CHECKOUT, KERNEL, ON_HOST, Ascii


def start(rig, *interfaces, more=""):
    """The example's [ascii] section, with the rig's networks and addresses."""
    example = (CHECKOUT / "tools/examples/canopend.conf").read_text()
    return rig.gateway(*interfaces, config=example[example.index("[ascii]"):] + more)


def cocomm(gateway, line):
    """Each run of cocomm is a connection of its own, and reads up to the first CRLF."""
    client = gateway.ascii()
    client.send(f"[1] {line}")
    text = client.long_reply()
    client.close()
    return text


@pytest.fixture
def canopend(rig):
    rig.drives("1-5")
    return start(rig)


def test_default_node_outlasts_its_connection(canopend):
    earlier = canopend.ascii()
    earlier.do("set node 2")
    assert cocomm(canopend, "set node 4") == "[1] OK"
    assert cocomm(canopend, "set node 0").startswith("[1] ERROR:")
    earlier.do("set sdo_block 0")
    assert cocomm(canopend, "r 0x1018 4 u32") == "[1] 1004"
    assert earlier.ask("r 0x1018 4 u32") == "1002"


def test_block_transfer_outlasts_its_connection(rig, bus):
    gateway = start(rig)
    assert bus.get() == "77F#00"
    assert cocomm(gateway, "set sdo_block 1") == "[1] OK"
    gateway.ascii().send("5 r 0x2000 0 d")
    assert bus.get().startswith("605#A4002000")


@ON_HOST
def test_client_that_may_only_read_sets_no_default_for_others(rig):
    gateway = start(rig, more="allow = 127.0.0.1 ro\n")
    gateway.ascii("unix").do("set node 4")
    gateway.ascii().do("set node 3")
    assert gateway.ascii("unix").ask("r 0x1018 4 u32") == "1004"


def test_command_for_all_nodes_is_for_the_gateway_too(rig, bus):
    client = start(rig).ascii()
    client.do("set heartbeat 60000")
    bus.skip_to("77F#05")
    for line, frames in [
        ("0 preop", ["000#8000", "77F#7F"]), ("0 stop", ["000#0200", "77F#04"]), ("5 start", ["000#0105"]),
        ("0 start", ["000#0100", "77F#05"]), ("0 reset comm", ["000#8200", "77F#00"]),
    ]:
        client.do(line)
        assert [bus.get() for _ in frames] == frames


@pytest.mark.parametrize("node", [0, 127])
def test_only_a_reset_of_the_node_forgets_unsaved_values(rig, node):
    example = (CHECKOUT / "tools/examples/canopend.conf").read_text()
    client = rig.gateway(config=example[example.index("on_reset"):]).ascii()
    client.do("127 w 0x1017 0 u16 1000", "127 w 0x1010 1 vs save", "127 w 0x1017 0 u16 2000", f"{node} reset comm")
    assert client.ask("127 r 0x1017 0 u16") == "2000"
    client.do(f"{node} reset node")
    assert client.ask("127 r 0x1017 0 u16") == "1000"
    client.do("127 w 0x1011 1 vs load", f"{node} reset node")
    assert client.ask("127 r 0x1017 0 u16") == "0"


@ON_HOST
def test_other_broadcasts_spare_the_gateway(rig):
    gateway = start(rig)
    gateway.modbus().command("05")
    gateway.ascii().do("127 w 0x1F82 128 u8 0x84")
    assert gateway.ascii().ask("led") == 'red "off" green "on"'
    gateway.ascii().do("0 preop")
    assert gateway.ascii().ask("led") == 'red "off" green "blinking"'


@ON_HOST
def test_values_are_taken_as_canopend_takes_them(canopend):
    for value, stored in [
        ("hex 01 2 30 456789 0A b0 0 ff", "01 02 30 45 67 89 0A B0 00 FF"), ("hex 123 45#six", "12 03 45"),
        ("u8 010", "08"), ("i16 -010", "F8 FF"), ("x16 0X1f#comment", "1F 00"), ("b 2", "02"),
        ("u32 -1", "FF FF FF FF"), ("i32 0xFFFFFFFE", "FE FF FF FF"), ("u64 -2", "FE" + " FF" * 7),
        ("d Zm8", "66 6F"), ("os Zg===", "66"), ("us Zm9v #comment", "66 6F 6F"),
        ("vs a#b # comment", "61 23 62"), ('vs a""b', "61 22 62"), ('vs "a"""" \a"', "61 22 22 20 07"),
    ]:
        assert cocomm(canopend, f"5 w 020000 0 {value}") == "[1] OK", value
        assert cocomm(canopend, "5 r 0x2000 0#comment") == f"[1] {stored}"
    for value in "u8 08", "u8 -1", "u16 -1", "i16 0x8000", "i8 -129", "b 256", "hex 0x1", "u8", "u8 --1":
        assert cocomm(canopend, f"5 w 0x2000 0 {value}").startswith("[1] ERROR:101 "), value


@ON_HOST
def test_no_value_is_cut_though_canopend_would(canopend):
    for value in ["u32 0x100000000", "i32 -0x80000001", "i64 0x8000000000000000", "r32 1e99", "d Zm9vY", "d Zg=g"]:
        assert cocomm(canopend, f"5 w 0x2000 0 {value}").startswith("[1] ERROR:101 "), value


@ON_HOST
def test_values_are_printed_as_canopend_prints_them(canopend):
    for written, kind, printed in [
        ("r64 19300145e9", "r64", "1.93001e+16"), ("r32 12.345", "r32", "12.345"),
        ("hex 61 09 0D 0A 22 00 62", "vs", '"a\t\n""b"'),
    ]:
        assert cocomm(canopend, f"5 w 0x2000 0 {written}") == "[1] OK"
        assert cocomm(canopend, f"5 r 0x2000 0 {kind}") == f"[1] {printed}"


@ON_HOST
def test_any_number_is_the_only_network(canopend):
    for line in "4 set sdo_timeout 60000", "set network 7", "4 lss_switch_glob 0":
        assert cocomm(canopend, line) == "[1] OK"
    assert cocomm(canopend, "0 4 r 0x1018 4 u32") == cocomm(canopend, "9 4 r 0x1018 4 u32") == "[1] 1004"


@ON_HOST
def test_two_networks_keep_their_numbers(rig):
    gateway = start(rig, "bus0", "bus1")
    assert cocomm(gateway, "9 4 r 0x1018 4 u32").startswith("[1] ERROR:106 ")
    assert cocomm(gateway, "set network 2") == "[1] OK"
    assert cocomm(gateway, "4 r 0x1018 4 u32") == "[1] 1004"


@ON_HOST
def test_help_and_log_are_answered(canopend):
    for line, part in ("help lss", "lss_allnodes"), ("help datatype", " u16 "), ("log", "standard error"):
        assert part in cocomm(canopend, line)


@ON_HOST
def test_numbered_devices_are_listed(canopend):
    assert cocomm(canopend, "set sdo_timeout 100") == "[1] OK"
    assert cocomm(canopend, "lss_allnodes 2 7 0 2 0 2 0x309 1 0 0 0") == (
        "# Node-ID 7 assigned to: 0x00000000 0x00000309 0x00000000 0x00001267\n"
        "# Found 1 nodes, search finished.\n[1] OK")
    assert cocomm(canopend, "lss_allnodes") == "# Found 0 nodes, search finished.\n[1] OK"


@KERNEL
def test_tool_has_a_socket_in_the_default_dialect(rig):
    client = Ascii(re.search(r"unix:\S*/cia309d.sock", start(rig).log)[0])
    rig.cleanup.callback(client.close)
    assert client.ask("127 w 0x1017 0 u16 010") == "ERROR:101"
