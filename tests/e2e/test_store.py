# SPDX-License-Identifier: GPL-2.0-or-later
"""Store and restore: CiA 309-1, 4.5.3 and 4.5.4."""

import signal
import time
from pathlib import Path

from rig import KERNEL, ON_HOST, code, shell, wait_until

FORMAT_1 = (Path(__file__).parent / "fixtures/state-format-1.ini").read_text()


def settings(client):
    return [client.ask(f"_get {name}") for name in ("node_id", "sync_period", "sdo_timeout", "heartbeat")]


def test_released_format_opens_whole(rig):
    rig.drives("1-5")
    state = rig.file("state.ini", FORMAT_1)
    client = rig.gateway().ascii()
    assert settings(client) == ["100", "50ms", "7000ms", "900ms"]
    assert client.ask("100 r 0x1F85 3 u32") == "9"
    client.do("start")
    wait_until(lambda: client.ask("r p 2") == "1 pdo 2 1 1088")
    state.unlink()
    client.do("store")
    assert sorted(state.read_text().splitlines()) == sorted(FORMAT_1.splitlines())


def test_parts_are_stored_and_restored_separately(gateway):
    client = gateway.ascii()
    client.do("set id 9", "_sync 100000", "set sdo_timeout 3000", "set heartbeat 400",
              "set tpdo 1 0x205 event 1 u8", "store PDO", "store nmt")
    client.do("set tpdo 1 0x80000205 event 0", "set tpdo 2 0x205 event 1 u8", "_sync 0", "set heartbeat 1000")
    client.do("restore PDO", "w p 1 1 1")
    assert client.ask("w p 2 1 1") == "ERROR:102"
    assert settings(client) == ["9", "100ms", "3000ms", "1000ms"]
    client.do("restore")
    assert settings(client) == ["127", "100ms", "60000ms", "400ms"]
    client.do("_forget", "restore")
    assert client.ask("_get heartbeat") == client.ask("_get sync_period") == "0"
    assert client.ask("store all") == "ERROR:101"


def test_flags_outrank_the_store_which_outranks_the_file(rig):
    gateway = rig.gateway()
    client = gateway.modbus()
    client.command("32", "09", "09")
    client.command("31", "0190", "0190")
    client.command("06")
    client.command("31", "0000", "0000")
    client.command("08")
    assert gateway.ascii().ask("_get heartbeat") == "400ms"
    gateway.stop()
    gateway = rig.gateway(config="heartbeat = 1s\nsync_period = 1s\n", flags=["--node-id", "20"])
    assert settings(gateway.ascii()) == ["20", "1000ms", "60000ms", "400ms"]
    assert "heartbeat is stored, and overrides" in gateway.log


@ON_HOST
def test_damaged_file_is_reported_and_kept(rig):
    for text, cause in [
        (FORMAT_1[:FORMAT_1.index("[network 1 nmt]")], "its end is missing"), ("", "missing"),
        (FORMAT_1.replace("format = 1", "format = 99"), "later release"),
        (FORMAT_1.replace("0x184", "0x18x"), "state.ini:13"), ("\0" * 100, "state.ini"),
    ]:
        state = rig.file("state.ini", text)
        done = rig.run("cia309d", "--simulate", "--state-dir", rig.directory, "--ascii", "tcp:127.0.0.1:0")
        assert done.returncode and cause in done.stderr
        assert state.read_text() == text


@ON_HOST
def test_kill_in_mid_store_leaves_a_whole_state(rig):
    for turn in range(12):
        gateway = rig.gateway()
        client = gateway.ascii()
        assert not turn or client.ask("_get heartbeat") in ("100ms", "200ms")
        client.do("set heartbeat 100", "store")
        client.send(*["set heartbeat 200", "store", "set heartbeat 100", "store"] * 100)
        time.sleep(turn / 1000)
        gateway.stop(signal.SIGKILL)


@KERNEL
def test_full_disk_leaves_the_old_state(rig):
    disk = rig.directory / "disk"
    shell(f"mkdir {disk} && mount -t tmpfs -o size=4k none {disk}")
    rig.cleanup.callback(shell, f"umount {disk}")
    gateway = rig.gateway(flags=["--state-dir", disk])
    client = gateway.ascii()
    client.do("set heartbeat 100", "store", "set heartbeat 200")
    before = (disk / "state.ini").read_text()
    client.send("store")
    assert "No space left" in client.reply()
    gateway.modbus().check("2B 0D 01 00 7F FFFF 06 0000 0000", code("FFFF0010"))
    assert [path.read_text() for path in disk.iterdir()] == [before]
    client.do("restore")
    assert client.ask("_get heartbeat") == "100ms"


def test_identifiers_that_changed_hands_are_restored(rig):
    gateway = rig.gateway()
    gateway.ascii().do("9 _stop_emcy", "_set time_cob 0x89", "_set sync_cob 0x100", "_set time_cob 0x80",
                       "set rpdo 1 0x89 event 1 u8", "store")
    gateway.stop()
    client = rig.gateway().ascii()
    assert [int(client.ask(f"_get {name}_cob"), 0) for name in ("sync", "time")] == [0x100, 0x80]


@KERNEL
def test_bit_rate_is_stored_after_a_hand_over(rig):
    rig.cleanup.callback(shell, "ip link set can0 down; ip link set can0 up type can bitrate 500000")
    first = rig.gateway("can0", config="bitrate = 500k\n")
    first.ascii().do("init 3")
    first.stop(signal.SIGUSR1)
    rig.gateway("can0", config="bitrate = 500k\n").ascii().do("store")
    assert "bitrate = 250000" in (rig.directory / "state.ini").read_text()


@ON_HOST
def test_part_that_would_fail_the_next_start_is_not_stored(rig):
    gateway = rig.gateway()
    client = gateway.ascii()
    client.do("9 _stop_emcy", "_set sync_cob 0x89")
    client.send("store pdo")
    assert "the next start would fail: sync_cob: the COB-ID is taken" in client.reply()
    assert not (rig.directory / "state.ini").exists()
    client.do("store nmt", "store pdo")
    assert client.ask("_forget nmt") == "ERROR:102"
    gateway.stop()
    assert rig.gateway().ascii().ask("_get sync_cob") == "0x00000089"
