# SPDX-License-Identifier: GPL-2.0-or-later
"""The ASCII protocol: IEC 61375-3-3, 10.5."""

import base64
import random
import socket

import pytest

from rig import ON_HOST


def test_examples_of_the_standard(bare, bus):
    client = bare.ascii()
    client.send("[20] 1 23 w 0x1016 0 u16 100")
    assert bus.get() == "617#2B16100064000000"
    bus.put("597#6016100000000000")
    assert client.reply() == "[20] OK"

    assert client.ask("[1] set node 5") == "[1] OK"
    client.send("[21] r 0x1000 0 u32", "[23] write 0x1016 0 u16 0x64", "[4096] read 0x1008 0 vs")
    bus.converse("605#4000100000000000", "585#4300100092010200",
                 "605#2B16100064000000", "585#6016100000000000",
                 "605#4008100000000000", "585#4708100041224200")
    assert [client.reply() for _ in range(3)] == ["[21] 131474", "[23] OK", '[4096] "A""B"']


def test_nmt_commands(bare, bus):
    client = bare.ascii("unix")
    for command, frame in [
        ("5 start", "000#0105"), ("1 5 stop", "000#0205"), ("5 preop", "000#8005"),
        ("127 PreOperational", "000#807F"), ("5 reset node", "000#8105"),
        ("5 reset comm", "000#8205"), ("0 reset communication", "000#8200"),
    ]:
        assert client.ask(f"[1] {command}") == "[1] OK"
        assert bus.get() == frame


def test_every_type_there_and_back(gateway):
    client = gateway.ascii()
    for subindex, name, value, raw in [
        (0x01, "b", "1", "01"), (0x02, "i8", "-128", "80"), (0x03, "i16", "-266", "F6 FE"),
        (0x04, "i32", "-100", "9C FF FF FF"), (0x05, "u8", "255", "FF"),
        (0x06, "u16", "266", "0A 01"), (0x07, "u32", "2147483648", "00 00 00 80"),
        (0x08, "r32", "6.25", "00 00 C8 40"), (0x09, "vs", '"a ""b"""', "61 20 22 62 22"),
        (0x0A, "os", "Zm9vYg==", "66 6F 6F 62"), (0x0B, "us", "QQBCAA==", "41 00 42 00"),
        (0x0C, "t", "258 1000", "E8 03 00 00 02 01"), (0x0D, "td", "1 2", "02 00 00 00 01 00"),
        (0x0F, "d", "Zm9vYmE=", "66 6F 6F 62 61"), (0x10, "i24", "-2", "FE FF FF"),
        (0x11, "r64", "-0.1", "9A 99 99 99 99 99 B9 BF"), (0x12, "i40", "-2", "FE" + " FF" * 4),
        (0x13, "i48", "-2", "FE" + " FF" * 5), (0x14, "i56", "-2", "FE" + " FF" * 6),
        (0x15, "i64", "-2", "FE" + " FF" * 7), (0x16, "u24", "1", "01 00 00"),
        (0x18, "u40", "1", "01" + " 00" * 4), (0x19, "u48", "1", "01" + " 00" * 5),
        (0x1A, "u56", "1", "01" + " 00" * 6), (0x1B, "u64", "18446744073709551615", "FF " * 7 + "FF"),
        (0x07, "x32", "0x00020192", "92 01 02 00"), (0x0F, "hex", "01 AB", "01 AB"),
    ]:
        assert client.ask(f"[1] 5 w 0x2001 {subindex} {name} {value}") == "[1] OK"
        assert client.ask(f"[2] 5 r 0x2001 {subindex} {name}") == f"[2] {value}"
        assert client.ask(f"[3] 5 r 0x2001 {subindex}") == f"[3] {raw}"


@pytest.mark.parametrize("block", [0, 1])
def test_large_object_there_and_back(gateway, block):
    value = base64.b64encode(random.Random(block).randbytes(6000)).decode()
    client = gateway.ascii()
    assert client.ask(f"set sdo_block {block}") == "OK"
    assert client.ask(f"5 w 0x2000 0 d {value}") == "OK"
    assert client.ask("5 r 0x2000 0 d") == value
    assert (gateway.status()["tx_frames"] < 1000) == block


@ON_HOST
def test_largest_object_and_one_byte_more(gateway):
    data = random.Random(1).randbytes(16 << 20)
    client = gateway.ascii("unix")
    client.do("set sdo_block 1")
    assert client.ask(f"5 w 0x2000 0 d {base64.b64encode(data).decode()}") == "OK"
    assert client.ask(f"5 w 0x2000 0 d {base64.b64encode(data + b'!').decode()}") == "ERROR:101"
    assert client.ask(f"[9] 5 w 0x2000 0 vs {'x' * (23 << 20)}") == "[9] ERROR:101"
    assert base64.b64decode(client.ask("5 r 0x2000 0 d")) == data


def test_small_object_answered_with_four_bytes(bare, bus):
    client = bare.ascii()
    for name, response, reply in [
        ("i8", "43616000FF000000", "-1"), ("i8", "43616000FFFFFFFF", "-1"),
        ("u8", "42616000FFAABBCC", "255"), ("u16", "4361600037020000", "567"),
        ("u8", "43616000FFFFFFFF", "ERROR:0x06070012"), ("i8", "436160007FFFFFFF", "ERROR:0x06070012"),
        ("u16", "4361600037020100", "ERROR:0x06070012"), ("u32", "4B61600037020000", "ERROR:0x06070013"),
    ]:
        client.send(f"[1] 5 r 0x6061 0 {name}")
        bus.converse("605#4061600000000000", f"585#{response}")
        assert client.code() == f"[1] {reply}"


def test_line_ends_comments_and_blank_lines(gateway):
    client = gateway.ascii()
    client.socket.sendall(b"[1] 5 start\n[2] 5 start\r\n\n # note\r\n\t[0x10]5\tR 0x1001 0 U8 # why\n")
    assert [client.reply() for _ in range(5)] == ["[1] OK", "[2] OK", "", "", "[16] 0"]


def test_bad_input_is_explained_and_sends_nothing(bare, bus):
    client = bare.ascii()
    for line, code, cause in [
        ("5 frobnicate", 100, "frobnicate"), ("set colour 1", 100, "set colour"),
        ("5 reset", 101, "missing"), ("", 101, "command is missing"),
        ("5 w 0x6040 0 u8 256", 101, "out of range"), ("5 w 0x6040 0 u8 1 2", 101, "spare word '2'"),
        ("5 w 0x6040 0 u8", 101, "missing"), ("5 w 0x6040 0 u9 1", 101, "unknown type 'u9'"),
        ("5 w 0x16040 0 u8 1", 101, "index"), ("5 w 0x6040 256 u8 1", 101, "subindex"),
        ('5 w 0x2000 0 vs "open', 101, "quote"), ("5 w 0x6040 0 u8 1\0 2", 101, "NUL"),
        ("5 w 0x6040 0 u8 1\r5 stop", 101, "CR"), ("5 start now", 101, "spare"),
        ("1 1 5 start", 101, "more numbers"), ("-1 start", 101, "out of range"),
        ("5 \x1b[2J", 100, "\\x1B[2J"), ("set sdo_timeout 0", 101, "from 1 to"),
        ("set sdo_block 2", 101, "from 0 to 1"), ("start", 105, "default node"),
        ("2 5 start", 106, "2"), ("0 5 r 0x1000 0", 106, "0"), ("set network 2", 106, "2"),
        ("128 start", 107, "128"), ("261 start", 107, "261"), ("0 r 0x1000 0", 107, "0"),
        ("set node 0", 107, "0"),
    ]:
        client.send(f"[7] {line}")
        reply = client.reply()
        assert reply.startswith(f"[7] ERROR:{code} #") and cause in reply.split("#", 1)[1]
    assert client.ask("[4294967296] 5 start") == "ERROR:101"
    assert bus.is_quiet()
    assert client.ask("[8] 5 start") == "[8] OK"


def test_half_a_line_is_never_run(bare, bus):
    client = bare.ascii()
    client.socket.sendall(b"[1] 5 start\n[2] 5 w 0x607A 0 i32 10")
    client.socket.shutdown(socket.SHUT_WR)
    assert [client.code(), client.code()] == ["[1] OK", "[2] ERROR:101"]
    assert client.file.read() == b""
    assert bus.get() == "000#0105" and bus.is_quiet()


def test_web_page_cannot_send_commands(gateway):
    client = gateway.ascii()
    client.send("POST / HTTP/1.1", "Host: localhost", "", "5 w 0x6040 0 u16 15")
    assert client.file.read() == b""
    assert gateway.ascii().ask("5 r 0x2002 0 u32") == "0"


def test_defaults_belong_to_the_connection(gateway):
    first, second = gateway.ascii(), gateway.ascii()
    first.send("set node 3", "r 0x1018 4 u32", "4 r 0x1018 4 u32", "r 0x1018 4 u32")
    assert [first.reply() for _ in range(4)] == ["OK", "1003", "1004", "1003"]
    assert second.ask("r 0x1018 4 u32") == "ERROR:105"


def test_several_networks(rig, bus):
    other = rig.bus("bus1")
    client = rig.gateway("bus0", "bus1").ascii()
    assert bus.get() == other.get() == "77F#00"
    assert client.ask("5 start") == "ERROR:104"
    assert client.ask("set network 2") == client.ask("5 start") == client.ask("1 6 start") == "OK"
    assert (bus.get(), other.get()) == ("000#0106", "000#0105")
    assert client.ask("0 0 stop") == "OK"
    assert bus.get() == other.get() == "000#0200"


def test_version_and_help(gateway):
    client = gateway.ascii()
    assert client.ask("[1234] info version") == "[1234] 0 309 1.00 0 3 2.00 1.00"
    client.send("[1] help")
    assert "\n[[net] node] w[rite] <index> <subindex> <type> <value> " in client.long_reply()
    assert client.ask("") == ""
