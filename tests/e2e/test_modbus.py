# SPDX-License-Identifier: GPL-2.0-or-later
"""Modbus/TCP, function 43/13: CiA 309-2."""

import time

from rig import code


def test_whole_telegrams_each_in_one_piece(bare, bus):
    client = bare.modbus().socket
    for request, frames, response in [
        ("0F0F 0000 000D 00 2B 0D 00 00 05 6041 00 0000 0002",
         ["605#4041600000000000", "585#4B41600040040000"],
         "0F0F 0000 000F 00 2B 0D 00 00 05 6041 00 0000 0002 4004"),
        ("0000 0000 000F 00 2B 0D 01 00 05 6040 00 0000 0002 0600",
         ["605#2B40600006000000", "585#6040600000000000"],
         "0000 0000 000D 00 2B 0D 01 00 05 6040 00 0000 0000"),
        ("0000 0000 000D 00 2B 0D 00 00 05 3000 00 0000 0002",
         ["605#4000300000000000", "585#8000300000000206"],
         "0000 0000 000B 00 AB FF 0006 0D CE 06020000"),
        ("0001 0000 000D FF 2B 0D 00 00 05 6061 00 0000 0001",
         ["605#4061600000000000", "585#43616000FF000000"],
         "0001 0000 000E FF 2B 0D 00 00 05 6061 00 0000 0001 FF"),
    ]:
        client.sendall(bytes.fromhex(request))
        bus.converse(*frames)
        assert client.recv(300) == bytes.fromhex(response)


def test_nmt_commands(bare, bus):
    client = bare.modbus()
    for command, frame in [
        ("04 0000 0000", "000#0100"), ("05 0000 0000", "000#8000"), ("11 0000 0000", "000#0200"),
        ("24 0000 0000", "000#8100"), ("25 0000 0000", "000#8200"),
        ("12 0000 0001 05", "000#0105"), ("13 0000 0001 05", "000#0205"),
        ("14 0000 0001 7F", "000#807F"), ("15 0000 0001 05", "000#8105"),
        ("16 0000 0001 05", "000#8205"),
    ]:
        for options in "01 00", "05 00 01":
            telegram = f"2B 0D {options} 7F FFFF {command}"
            client.check(telegram, telegram)
            assert bus.get() == frame


def test_node_127_is_an_ordinary_node(rig, bus):
    rig.gateway(config="node_id = 1\n").modbus().send("2B 0D 00 00 7F 1000 00 0000 0004")
    assert bus.get() == "701#00"
    assert bus.get() == "67F#4000100000000000"


def test_counts(gateway):
    client = gateway.modbus()
    head = "2B 0D 00 00 05 2000 00"
    value = bytes(range(238)).hex()
    client.check(f"2B 0D 01 00 05 2000 00 0000 00EE {value}", "2B 0D 01 00 05 2000 00 0000 0000")
    for count in "0000", "00EE", "FFFF":
        client.check(f"{head} 0000 {count}", f"{head} 0000 00EE {value}")
    client.check(f"{head} 0000 0003", f"{head} 0000 0003 000102")
    client.check(f"{head} 00EC 0004", f"{head} 00EC 0002 ECED")
    client.check(f"{head} 00EF 0001", code("FFFF0015"))

    assert gateway.ascii().ask(f"5 w 0x2000 0 hex {value}{value}") == "OK"
    for count in "0000", "00EF":
        client.check(f"{head} 0000 {count}", "AB FF 000A 0D CE FFFF001E 000001DC")
    client.check("2B 0D 02 00 03 05 2000 00 0000 0000", "AB FF 000A 0D CE FFFF001E 00000077")
    client.check(f"{head} 0000 0002", f"{head} 0000 0002 0001")


def test_node_zero_is_the_default_node(rig):
    rig.drives("4")
    client = rig.gateway(config="[modbus]\ndefault_node = 4\n").modbus()
    client.check("2B 0D 00 00 00 1018 04 0000 0004", "2B 0D 00 00 00 1018 04 0000 0004 EC030000")


def test_bad_requests_send_nothing(bare, bus):
    client = bare.modbus()
    for request, response in [
        ("41", "C1 01"), ("2B 0C 00", "AB 01"), ("2B", "AB 03"), ("2B 0D 00 00 05 6041", "AB 03"),
        ("2B 0D 01 00 05 6040 00 0000 0002 06", "AB 03"),
        ("2B 0D 01 00 05 6040 00 0000 0001 0600", "AB 03"),
        ("2B 0D 01 00 05 6040 00 0000 0000", "AB 03"),
        ("2B 0D 01 00 7F FFFF 04 0000 0001 05", "AB 03"),
        ("2B 0D 00 00 7F FFFF 04 0000 0000", "AB 03"),
        ("2B 0D 11 00 05 6040 00 0000 0001 06", "AB FF 0004 0D AE E700"),
        ("2B 0D 01 00 00 6040 00 0000 0001 06", code("FFFF1001")),
        ("2B 0D 01 00 80 6040 00 0000 0001 06", code("FFFF1001")),
        ("2B 0D 01 00 7F FFFF 12 0000 0001 00", code("FFFF1001")),
        ("2B 0D 05 00 02 05 6040 00 0000 0001 06", code("FFFF1002")),
        ("2B 0D 05 00 00 7F FFFF 04 0000 0000", code("FFFF1002")),
        ("2B 0D 01 00 7F FFFF 07 0000 0000", code("FFFF1003")),
        ("2B 0D 81 00 05 6040 00 0000 0001 06", "AB 03"),
        ("2B 0D 41 01 00 05 6040 00 0000 0001 06", "AB FF 0004 0D AE E700"),
        ("2B 0D 21 00 01 05 6040 00 0000 0001 06", code("FFFF1004")),
        ("2B 0D 03 00 99 05 6040 00 0000 0001 06", code("FFFF0011")),
    ]:
        client.check(request, response)
    assert bus.is_quiet()


def test_bad_header_closes_only_that_connection(gateway):
    for header in "0001 0001 000D 00", "0001 0000 0001 00", "0001 0000 00FF 00":
        client = gateway.modbus().socket
        client.sendall(bytes.fromhex(header + "2B 0D 00 00 05 6041 00 0000 0002"))
        assert client.recv(300) == b""
    assert "protocol 1" in gateway.log and "length 255" in gateway.log
    gateway.modbus().check("2B 0D 00 00 05 6041 00 0000 0002",
                           "2B 0D 00 00 05 6041 00 0000 0002 4004")


def test_request_in_pieces(gateway):
    client = gateway.modbus()
    client.socket.setsockopt(6, 1, 1)  # TCP_NODELAY
    for byte in bytes.fromhex("0001 0000 000D 00 2B 0D 00 00 05 6041 00 0000 0002"):
        client.socket.send(bytes([byte]))
        time.sleep(0.002)
    client.expect("2B 0D 00 00 05 6041 00 0000 0002 4004")


def test_late_response_keeps_its_transaction_id(gateway):
    gateway.ascii().do("set sdo_timeout 100")
    client = gateway.modbus()
    client.send("2B 0D 00 00 06 1000 00 0000 0004", transaction=0x1234, unit=7)
    client.send("41", transaction=0x1235)
    client.expect(code("05040000"))
    assert (client.transaction, client.unit) == (0x1234, 7)
    client.expect("C1 01")
    assert client.transaction == 0x1235
