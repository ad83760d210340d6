# SPDX-License-Identifier: GPL-2.0-or-later
"""Many requests and many clients at once."""

import socket
import struct

import pytest

EVERY_DOOR = pytest.mark.engines("kernel", "ioctl", "user")


@EVERY_DOOR
def test_nodes_overlap_and_replies_keep_their_order(bare, bus):
    client = bare.ascii()
    client.send("[1] 5 r 0x1000 0 u8", "[2] 5 stop", "[3] 6 r 0x1000 0 u8", "[4] nonsense",
                "[5] 0 start", "[6] 7 r 0x1000 0 u8")
    assert [bus.get(), bus.get()] == ["605#4000100000000000", "606#4000100000000000"]
    bus.put("586#4F00100006000000")
    assert bus.is_quiet() and not client.has_reply()

    bus.put("585#4F00100005000000")
    assert [bus.get() for _ in range(3)] == ["000#0205", "000#0100", "607#4000100000000000"]
    bus.put("587#4F00100007000000")
    assert [client.code() for _ in range(6)] == [
        "[1] 5", "[2] OK", "[3] 6", "[4] ERROR:100", "[5] OK", "[6] 7"]


def test_absent_node_holds_up_no_other_client(gateway):
    waiting, served = gateway.ascii(), gateway.ascii()
    waiting.send("6 r 0x1000 0 u32")
    assert served.ask("5 r 0x1018 4 u32") == "1005"
    assert not waiting.has_reply()


@pytest.mark.engines("kernel", "ioctl", "user", "simulated")
def test_many_clients_get_their_own_answers(gateway):
    clients = [gateway.ascii("unix" if i % 2 else "tcp") for i in range(40)]
    for i, client in enumerate(clients):
        client.send(*(f"[{i * 100 + n}] {n % 5 + 1} r 0x1018 4 u32" for n in range(15)))
    for i, client in enumerate(clients):
        for n in range(15):
            assert client.reply() == f"[{i * 100 + n}] {1001 + n % 5}"


@pytest.mark.engines("kernel", "ioctl")
def test_more_requests_than_the_kernel_takes_from_one_file(rig):
    rig.simulator("1-126")
    gateway = rig.gateway()
    clients = [gateway.ascii("unix") for _ in range(36)]
    for client in clients:
        client.send(*(f"{node} r 0x1018 4 u32" for node in range(1, 127)))
    for client in clients:
        assert [client.reply() for _ in range(126)] == [str(n) for n in range(1001, 1127)]


def test_client_that_never_reads_is_held_back(gateway):
    deaf = gateway.ascii("unix")
    deaf.socket.settimeout(1)
    with pytest.raises(socket.timeout):
        for _ in range(2000):
            deaf.send(*["help"] * 1000)
    assert gateway.ascii().ask("5 r 0x1018 4 u32") == "1005"


@EVERY_DOOR
def test_client_that_dies_frees_its_node_and_drops_its_queue(bare, bus):
    client = bare.ascii()
    client.send("5 r 0x2000 0 d", "5 w 0x6040 0 u16 15")
    bus.converse("605#4000200000000000", "585#4100200014000000", "605#6000000000000000")
    client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    client.close()
    assert bus.get() == "605#8000200000000008" and bus.is_quiet()
    bare.wait_for_log("1 of its writes were never started")


def test_command_is_run_for_a_client_that_does_not_wait(bare, bus):
    client = bare.ascii("unix")
    client.send("5 stop")
    client.close()
    assert bus.get() == "000#0205"


@EVERY_DOOR
def test_stopping_the_daemon_aborts_its_transfers(bare, bus):
    bare.ascii().send("5 w 0x2000 0 vs 123456789", "5 w 0x6040 0 u16 15")
    assert bus.get() == "605#2100200009000000"
    bare.stop()
    assert bus.get() == "605#8000200000000008" and bus.is_quiet()
