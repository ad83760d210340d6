# SPDX-License-Identifier: GPL-2.0-or-later
"""Objects in parts: CiA 309-1, clause 5, and CiA 309-2, chapter 6."""

import base64
import random

import pytest

from rig import ON_HOST, PATIENCE, REAL, code, wait_until

SIZE = 238
SEQUENCE = code("FFFF1004")


def head(number, more, writes, node=5, addressed=True):
    address = number * SIZE % 0x10000 if addressed else 0
    return f"2B 0D {0x20 | more << 7 | writes:02X} 00 {number % 256:02X} {node:02X} 2000 00 {address:04X}"


def write(client, number, data, more=True, expected=None, **where):
    start = head(number, more, True, **where)
    client.check(f"{start} {len(data):04X} {data.hex()}", expected or f"{start} 0000")


def download(client, data, **where):
    for number, at in enumerate(range(0, len(data), SIZE)):
        write(client, number, data[at:at + SIZE], at + SIZE < len(data), **where)


def read(client, number, **where):
    """The data, and whether more follows."""
    reply = client.exchange(f"{head(number, True, False, **where)} {SIZE:04X}")
    more = reply[2] >> 7
    assert reply[:13] == bytes.fromhex(f"{head(number, more, False, **where)} {len(reply) - 13:04X}")
    return reply[13:], more


def upload(client, **where):
    parts, more = [], True
    while more:
        data, more = read(client, len(parts), **where)
        parts.append(data)
    return b"".join(parts)


def text(data):
    return base64.b64encode(data).decode()


def writes(gateway):
    return int(gateway.ascii().ask("5 r 0x2002 0 u32"))


@pytest.fixture
def fast(rig):
    rig.drives("5")
    return rig.gateway(config=f"[modbus]\nsdo_block = yes\nacknowledge_after = {10 * PATIENCE}s\n"
                              "[ascii]\nsdo_block = yes\n")


@pytest.mark.engines("simulated", "kernel")
def test_one_mebibyte_both_ways_over_both_mappings(fast):
    first, second = (random.Random(seed).randbytes(1 << 20) for seed in (1, 2))
    modbus, ascii = fast.modbus(), fast.ascii()
    for client in modbus, ascii:
        client.socket.settimeout(10 * PATIENCE)
    download(modbus, first)
    assert ascii.ask("5 r 0x2000 0 d") == text(first)
    ascii.do(f"5 w 0x2000 0 d {text(second)}")
    assert upload(modbus) == second


@ON_HOST
@pytest.mark.parametrize("block", [0, 1])
def test_streamed_object(gateway, block):
    data, step = random.Random(block).randbytes((1 << 20) + 300001), 100000
    client = gateway.ascii("unix")
    client.do(f"set sdo_block {block}", "set node 5")
    client.do(f"_download 0x2000 0 {len(data) * block} more d {text(data[:step])}")
    for at in range(step, len(data), step):
        state = "more" if at + step < len(data) else "last"
        client.do(f"_download_next {at // step} {state} d {text(data[at:at + step])}")

    parts = [client.ask(f"_upload 0x2000 0 {step}").split()]
    while parts[-1][1] == "more":
        parts.append(client.ask(f"_upload_next {len(parts)} {step}").split())
    assert [int(part[0]) for part in parts] == list(range(14)) and int(parts[0][2]) == len(data)
    assert b"".join(base64.b64decode(part[3]) for part in parts) == data

    # By now the device has had a mebibyte of this one.
    client.do(f"_download 0x2000 0 0 more d {text(bytes(1 << 20))}", "_download_next 1 more u8 1")
    client.close()
    assert writes(gateway) == 1


@pytest.mark.parametrize("addressed", [True, False])
def test_counter_and_address_wrap(fast, addressed):
    data = random.Random(3).randbytes(280 * SIZE + 1)
    client = fast.modbus()
    download(client, data, addressed=addressed)
    assert upload(client, addressed=addressed) == data
    assert writes(fast) == 1


def test_last_fragment_may_be_empty_or_full(gateway):
    client = gateway.modbus()
    write(client, 0, bytes(SIZE))
    write(client, 1, b"", more=False)
    assert read(client, 0) == (bytes(SIZE), False)


def test_broken_download_never_reaches_the_device(gateway):
    client = gateway.modbus()
    for request, response in [
        (f"{head(1, True, True)} 0002 01", "AB 03"),  # 6.3.3
        (f"{head(2, True, True)} 0001 01", SEQUENCE),  # 6.3.5
        (f"{head(1, True, False)} 0001", SEQUENCE),
        (f"{head(1, True, True, node=4)} 0001 01", SEQUENCE),
        ("2B 0D 00 00 05 1001 00 0000 0001", "2B 0D 00 00 05 1001 00 0000 0001 00"),  # 6.3.4.1
    ]:
        write(client, 0, bytes(SIZE))
        client.check(request, response)
        write(client, 1, b"tail", more=False, expected=SEQUENCE)  # 6.3.4.2
    write(client, 0, bytes(SIZE))
    client.close()
    assert writes(gateway) == 0


def test_fragment_256_of_a_broken_download_is_no_new_object(gateway):
    client = gateway.modbus()
    for number in range(256):
        write(client, number, b"x", addressed=False)
    client.check("2B 0D 00 00 05 1001 00 0000 0001", "2B 0D 00 00 05 1001 00 0000 0001 00")
    write(client, 256, b"tail", more=False, addressed=False, expected=SEQUENCE)
    assert writes(gateway) == 0


def test_restart(gateway):
    """6.3.4.3"""
    client = gateway.modbus()
    write(client, 0, bytes(SIZE))
    write(client, 1, bytes(SIZE))
    download(client, b"new" * 100)
    assert read(client, 0)[1]
    assert upload(client) == b"new" * 100
    assert writes(gateway) == 1


def test_second_client_is_told_to_wait(rig):
    """6.3.6"""
    rig.drives("4-5")
    gateway = rig.gateway(config=f"[modbus]\ntransfer_timeout = 2s\nacknowledge_after = {PATIENCE}s\n")
    first, second = gateway.modbus(), gateway.modbus()
    write(first, 0, bytes(SIZE))
    write(second, 0, bytes(SIZE), expected="AB 06")
    download(second, bytes(300), node=4)
    wait_until(lambda: second.exchange(f"{head(0, True, True)} 0001 01") != b"\xAB\x06")
    write(first, 1, b"tail", more=False, expected=SEQUENCE)
    assert writes(gateway) == 0


def test_offset_and_length(gateway):
    ascii = gateway.ascii()
    ascii.do("5 w 0x2000 0 vs 0123456789", "5 _write_at 0x2000 0 8 vs abc")
    gateway.modbus().check("2B 0D 01 00 05 2000 00 0001 0001 2D", "2B 0D 01 00 05 2000 00 0001 0000")
    assert ascii.ask("5 _read_at 0x2000 0 0 3 vs") == '"0-2"'
    assert ascii.ask("5 _read_at 0x2000 0 7 0 vs") == '"7abc"'
    assert ascii.ask("5 _write_at 0x2000 0 12 vs x") == ascii.ask("5 _read_at 0x2000 0 12 1") == "ERROR:101"


def test_all_subindices(gateway):
    client = gateway.ascii()
    assert client.ask("5 _read_all 0x1018 u32") == "0 4 1 0 2 777 3 65536 4 1005"
    assert client.ask("5 _read_all 0x1000") == '0 "92 01 02 00"'
    assert client.ask("5 _read_all 0x3000") == "ERROR:0x06020000"


def test_progress(gateway):
    watcher = gateway.ascii()
    watcher.do("_subscribe progress")
    gateway.ascii().do(f"5 w 0x2000 0 d {text(bytes(2100))}")
    for done in 1029, 2051:
        assert watcher.reply() == f"1 5 USER progress write 0x2000 0 {done} 2100"


def test_transfers_of_exactly_256_fragments(fast):
    client = fast.modbus()
    for number in range(256):
        write(client, number, bytes(SIZE), addressed=False)
    write(client, 256, b"", more=False, addressed=False)
    assert upload(client, addressed=False) == upload(client, addressed=False) == bytes(256 * SIZE)


@REAL
def test_device_does_not_wait_for_a_slow_client(rig):
    rig.simulator("5:unsized")
    gateway = rig.gateway()
    gateway.ascii().do(f"5 w 0x2000 0 d {text(bytes(3000))}")
    read(gateway.modbus(), 0)
    assert gateway.status()["tx_frames"] > 2 * 3000 // 7


@ON_HOST
def test_client_cannot_block_its_own_transfer(gateway):
    client = gateway.ascii()
    client.do("set node 5", f"_download 0x2000 0 0 more d {text(bytes(1 << 20))}", "_download_next 1 more u8 1")
    assert client.ask("r 0x1000 0") == "ERROR:102"
    client.do("_download_next 2 last u8 2")
