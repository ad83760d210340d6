# SPDX-License-Identifier: GPL-2.0-or-later
"""PDOs and SYNC through ASCII: IEC 61375-3-3, 10.5.3.2."""

import base64
import random

from rig import REAL, assert_sync_counts_on, wait_until


def test_examples_of_the_standard(bare, bus):
    client = bare.ascii()
    assert client.ask("[12] set rpdo 1 0x180 event 3 u8 u8 u16") == "[12] OK"
    bus.put("180#6402FFFF")
    assert client.reply() == "1 pdo 1 3 100 2 65535"
    assert client.ask("[24] 2 set rpdo 1 0x180 event 3 u8 u8 i16") == "[24] OK"
    bus.put("180#6402FFFF")
    assert client.reply() == "1 pdo 1 3 100 2 -1"
    assert client.ask("[7] read pdo 1") == "[7] 1 pdo 1 3 100 2 -1"

    assert client.ask("[13] set tpdo 1 0x201 rtr 4 u8 u16 u16 u8") == "[13] OK"
    client.do("1 w p 1 4 1 0x0302 0x0504 6")
    assert bus.is_quiet()
    bus.put("201#R6")
    assert bus.get() == "201#010203040506"


def test_bits_dummies_and_long_identifiers(bare, bus):
    client = bare.ascii()
    client.do("set tpdo 1 0x205 event 2 0x0005 0 u16", "write pdo 1 1 0x000F",
              "set tpdo 2 0x20012345 event 5 b b 0x0001 0 b i8 r32", "write pdo 2 4 1 0 -1 0")
    assert [bus.get(), bus.get()] == ["205#000F00", "00012345#F90700000000"]


def test_pipelined_writes_each_reach_the_bus(bare, bus):
    client = bare.ascii()
    client.send("set tpdox 1 0x205 event 50 0 1 u16", "w p 1 1 6", "w p 1 1 7", "w p 1 1 15")
    assert [bus.get() for _ in range(3)] == ["205#0600", "205#0700", "205#0F00"]


def test_tpdox_timing(bare, bus):
    client = bare.ascii()
    client.do("set tpdox 1 0x205 sync2 3 1 u8", "w p 1 1 1")
    bus.put("080#01", "080#02")
    assert bus.is_quiet()
    bus.put("080#03")
    assert bus.get() == "205#01"
    client.do("set tpdox 1 0x205 event 0 10 1 u8", "w p 1 1 2")
    assert [bus.get() for _ in range(3)] == ["205#02"] * 3


def test_rpdo_by_remote_frame(bare, bus):
    client = bare.ascii()
    bare.ascii().do("set rpdo 4 0x185 rtr 1 u16")
    client.send("r p 4")
    assert bus.get() == "185#R2"
    bus.put("185#3412")
    assert client.reply() == "1 pdo 4 1 4660"


def test_old_or_missing_value_is_never_given_as_current(bare, bus):
    client, watcher = bare.ascii(), bare.ascii()
    assert client.ask("r p 1") == "ERROR:102"
    watcher.do("set rpdo 1 0x185 event 1 u16", "_rpdo_deadline 1 20")
    assert client.ask("r p 1") == "ERROR:102"
    bus.put("185#01", "185#0100")
    assert [watcher.reply() for _ in range(3)] == [
        "1 5 USER rpdo-short 1", "1 pdo 1 1 1", "1 5 USER rpdo-deadline 1"]
    assert client.ask("r p 1") == "ERROR:103"
    client.do("set tpdo 1 0x205 event 1 u8", "127 preop")
    assert client.ask("r p 1") == client.ask("w p 1 1 1") == "ERROR:204"


def test_bad_pdo_commands_send_nothing(bare, bus):
    client = bare.ascii()
    client.do("set tpdo 1 0x205 event 2 u8 i8")
    for line, code in [
        ("set rpdo 1 0x205 event 1 u8", 400), ("set rpdo 1 0x605 event 1 u8", 400),
        ("set rpdo 1 0x185 event 2 u64 b", 401), ("set rpdo 513 0x185 event 1 u8", 101),
        ("set rpdo 1 0x185 sync241 1 u8", 101), ("set rpdo 1 0x185 event 2 u8", 101),
        ("set rpdo 1 0x185 event 1 vs", 101), ("set rpdo 1 0x185 event 0", 101),
        ("set rpdo 1 0x12345 event 1 u8", 101), ("set rpdo 1 0x185 event 1 0x9999 1", "0x06040041"),
        ("w p 1 1 1", 101), ("w p 1 2 1", 101), ("w p 1 2 1 128", 101), ("w p 1 2 1 2 3", 101),
        ("w p 2 1 1", 102), ("0 w p 1 2 1 2", 106), ("_sync 100", 101), ("_sync 1000 1", 101),
    ]:
        assert client.ask(line) == f"ERROR:{code}"
    client.do("set tpdo 1 0x80000205 event 0", "set rpdo 1 0x205 event 1 u8")
    assert bus.is_quiet()


def test_simulated_drive_follows_in_step(gateway):
    client = gateway.ascii()
    gateway.ascii().do("set rpdo 1 0x185 sync1 2 u16 i32")
    client.do("5 w 0x1400 2 u8 1", "5 w 0x1800 2 u8 1", "set tpdo 1 0x205 sync1 2 u16 i32",
              "_sync 20000", "5 start", "w p 1 2 15 -25000")
    wait_until(lambda: client.ask("r p 1") == "1 pdo 1 2 1079 -25000")
    status = gateway.status()
    assert status["syncs"] > 1 and status["rpdos"] and status["tpdos"]
    assert sum(n for name, n in status.items() if name.startswith(("sync_within", "sync_later"))) > 1


def test_sync_and_time_messages(bare, bus):
    client = bare.ascii()
    client.do("_set time_cob 0x80000100", "_subscribe sync user")
    bus.put("080#07", "100#002E9302D416")
    assert [client.reply(), client.reply()] == ["1 SYNC 7", "1 USER time 5844 43200000"]
    client.do("_subscribe none", "_set time_cob 0x40000100", "_set time_period 1s")
    assert bus.get().startswith("100#")


def test_networks_run_side_by_side(rig, bus):
    buses = [bus, rig.bus("bus1"), rig.bus("bus2")]
    client = rig.gateway("bus0", "bus1", "bus2").ascii()
    client.do("0 _sync 20000", "0 set heartbeat 50")
    for number in 1, 2, 3:
        client.do(f"{number} 1 set tpdo 1 0x205 sync1 1 u8", f"{number} w p 1 1 {number}")
    for number, each in enumerate(buses, 1):
        frames = each.skip_to(f"205#0{number}") + each.skip_to("77F#05") + each.skip_to("080#")
        assert set(frames) <= {"77F#00", "77F#05", "080#", f"205#0{number}"}


@REAL
def test_block_download_starves_neither_sync_nor_heartbeat(rig):
    rig.simulator("5", interface=rig.paced_interface(125000))
    bus = rig.bus("paced0")
    gateway = rig.gateway("paced0", config="sync_period = 20ms\nsync_overflow = 240\nheartbeat = 30ms\n")
    client = gateway.ascii()
    data = random.Random(3).randbytes(889 * 6)
    client.do("set sdo_block 1", f"5 w 0x2000 0 d {base64.b64encode(data).decode()}")

    bus.skip_to("585#A40020007F000000")
    frames = bus.skip_to("585#A100000000000000")
    segments = {frame[6:] for frame in frames if frame.startswith("605")}
    assert segments >= {data[at:at + 7].hex().upper() for at in range(0, len(data), 7)}
    assert_sync_counts_on(frames)
    # Both get through in the middle of a block, and not just between two.
    for start in "080#", "77F#05":
        assert sum(a[:3] == c[:3] == "605" and b.startswith(start)
                   for a, b, c in zip(frames, frames[1:], frames[2:])) >= 2
