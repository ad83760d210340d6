# SPDX-License-Identifier: GPL-2.0-or-later
"""Long requests, long replies and long transfers take only their share of memory, and of a node."""

import base64
import random
import resource

import pytest

from plant import Plant, example
from rig import DRIVE_EDS, KERNEL, ON_HOST, PATIENCE, READERS, REAL, wait_until

DOMAIN = "0x2000 0"


def put(client, place, size):
    data = random.Random(size).randbytes(size)
    client.do(f"{place} d {base64.b64encode(data).decode()}")
    return data


@ON_HOST
@pytest.mark.parametrize("size", [3999, 4000, 4001, 6144, 65535, 65536, 65537, 66561, 200001])
@pytest.mark.parametrize("block", [0, 1])
def test_object_is_whole_whatever_its_pieces(gateway, size, block):
    client = gateway.ascii()
    client.do(f"set sdo_block {block}")
    for node, place in (5, DOMAIN), (127, "0x1F58 4"):
        data = put(client, f"{node} w {place}", size)
        assert base64.b64decode(client.ask(f"{node} r {place} d")) == data
        assert bytes.fromhex(client.ask(f"{node} r {place} hex")) == data
        assert base64.b64decode(client.ask(f"{node} _read_at {place} 7 {size - 8} d")) == data[7:-1]


@ON_HOST
def test_padding_ends_base64_wherever_a_slice_does(gateway):
    client = gateway.ascii()
    for groups in 511, 512:
        assert client.ask(f"127 w 0x1F58 4 d {'QUJD' * (groups - 1)}QQ==QUJD") == "ERROR:101"


@ON_HOST
def test_long_reply_is_the_old_value_and_has_no_event_in_it(rig):
    gateway = rig.gateway(config=READERS)
    writer, reader = gateway.ascii("unix"), gateway.ascii()
    data = put(writer, "127 w 0x1F58 4", 8 << 20)
    reader.do("_subscribe boot_up")
    reader.send("127 r 0x1F58 4 hex")
    wait_until(reader.has_reply)
    writer.do("127 w 0x1F58 4 d QUJD", "5 reset node")
    gateway.wait_for_log("node 1.5: has sent its boot-up")
    assert bytes.fromhex(reader.reply()) == data and reader.reply() == "1 5 ERROR 205"


@ON_HOST
def test_clients_that_leave_in_the_middle_cost_nothing(rig):
    """If what they held were not given back, the budget would soon refuse the writer."""
    gateway = rig.gateway(config=READERS, flags=["--client-memory", "12"])
    writer = gateway.ascii("unix")
    for _ in range(8):
        put(writer, "127 w 0x1F58 4", 2 << 20)
        reader, other = gateway.ascii(), gateway.ascii("unix")
        reader.send("127 r 0x1F58 4 vs")
        wait_until(reader.has_reply)
        other.send("127 w 0x1F58 5 hex " + "00" * 500000)
        reader.close()
        other.close()


@ON_HOST
def test_budget_refuses_a_line_and_says_so(rig):
    gateway = rig.gateway(flags=["--client-memory", "8"])
    hogs, line = [gateway.ascii("unix") for _ in range(6)], b"[7] 127 w 0x1F58 4 d " + b"QUJD" * (1 << 19)
    for hog in hogs:
        hog.socket.sendall(line)
    gateway.ascii().do("5 start")
    gateway.modbus().write(1025, 1)
    replies = [hog.send("") or hog.reply() for hog in reversed(hogs)]
    assert set(replies) == {"[7] OK", "[7] ERROR:600 #Out of memory: the 8 MB for all clients are used up"}
    assert all(hog.send(line.decode()) or hog.reply() == "[7] OK" for hog in hogs)


@ON_HOST
def test_readers_get_only_half_of_it(rig):
    gateway = rig.gateway(config=READERS, flags=["--client-memory", "8"])
    writer, reader = gateway.ascii("unix"), gateway.ascii()
    writer.do("set sdo_block 1")
    data = put(writer, f"5 w {DOMAIN}", 2100000)
    hog = gateway.ascii("unix")
    hog.socket.sendall(bytes(2800000))
    reader.send(f"5 r {DOMAIN} d")
    assert reader.reply() == "ERROR:600 #Out of memory: the 4 MB for all clients that only read are used up"
    assert base64.b64decode(writer.ask(f"5 r {DOMAIN} d")) == data


@KERNEL
def test_thirty_endless_lines_stay_under_200_mb(bare):
    for hog in [bare.ascii("unix") for _ in range(30)]:
        hog.socket.sendall(bytes(20 << 20))
    assert bare.memory("VmHWM") < 200 << 20 and bare.ascii().ask("_get role") == "master"


@pytest.mark.engines("user")
def test_node_that_reboots_while_memory_is_short_is_booted_later(rig, bus):
    rig.simulator("--eds", DRIVE_EDS, "5")
    plant = Plant(rig, example(5, "input = Statusword")).await_health(5)
    pid, anything = plant.gateway.process.pid, resource.RLIM_INFINITY
    resource.prlimit(pid, resource.RLIMIT_AS, (plant.gateway.memory("VmSize") >> 20 << 20, anything))
    bus.put("000#8105")
    plant.gateway.wait_for_log("no memory for its boot")
    resource.prlimit(pid, resource.RLIMIT_AS, (anything, anything))
    plant.await_health(5)


class TestWriteBehindTransfer:
    def start(self, rig, sdo_timeout):
        rig.drives("5")
        gateway = rig.gateway(config=READERS, sdo_timeout=sdo_timeout)
        self.writer = gateway.ascii("unix")
        self.writer.do("set sdo_block 1")
        # Parts of a longer one are passed on as they come.
        self.writer.do(f"5 _download {DOMAIN} 0 more d {'QUJD' * 300000}",
                       f"5 _download_next 1 last d {'QUJD' * 60000}")
        return gateway

    @ON_HOST
    def test_reader_makes_way(self, rig):
        reader = self.start(rig, f"{PATIENCE}s").ascii()
        assert reader.ask(f"5 _upload {DOMAIN} 3") == "0 more 1080000 QUJD"
        self.writer.do("5 w 0x6060 0 i8 3")
        assert reader.ask("5 _upload_next 1 3") == "ERROR:102" and reader.ask("5 r 0x6060 0 i8") == "3"

    @ON_HOST
    def test_it_fails_behind_a_writer_and_is_never_done(self, rig):
        other = self.start(rig, "500ms").ascii("unix")
        assert other.ask(f"5 _upload {DOMAIN} 3") == "0 more 1080000 QUJD"
        self.writer.send("5 w 0x6060 0 i8 3")
        assert self.writer.reply().endswith("the write was not sent")
        other.close()
        assert self.writer.ask("5 r 0x6060 0 i8") == "0"


@REAL
def test_reads_of_a_silent_node_make_way_for_a_write(rig, bus):
    gateway = rig.gateway(config=READERS)
    readers, writer = [gateway.ascii() for _ in range(3)], gateway.ascii("unix")
    for reader in readers:
        reader.send("5 r 0x1000 0 u32")
    assert not any(reader.has_reply() for reader in readers)
    bus.skip_to("605#4000100000000000")
    writer.send("5 w 0x6040 0 u16 15")
    bus.skip_to("605#2B4060000F000000")
    bus.put("585#6040600000000000")
    assert writer.reply() == "OK" and "make way for a write" in readers[0].reply()
