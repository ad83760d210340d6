# SPDX-License-Identifier: GPL-2.0-or-later
"""Store and restore: CiA 309-1, 4.5.3 and 4.5.4."""

import base64
import resource
import signal
import time
from pathlib import Path

import pytest

from plant import BEATING
from rig import DRIVE_EDS, KERNEL, ON_HOST, code, shell, wait_until

FORMAT_1 = (Path(__file__).parent / "fixtures/state-format-1.ini").read_text()
# Release 0.1.0 wrote this for SECTIONS, with the monitoring that their boots had started.
STATE_OF_SECTIONS = (Path(__file__).parent / "fixtures/state-0.1.0-sections.ini").read_text()
GUARDED = "guard_time = 1s\nlife_factor = 60\n"
SECTIONS = f"[node 1.4]\n{GUARDED}[node 1.5]\n{BEATING}"
SWAPPED = f"[node 1.4]\n{BEATING}[node 1.5]\n{GUARDED}"
GUARDS, CONSUMES = "time_ms 1000 life_factor 60", "time_ms 60000 life_factor 0"


def await_boots(client, *nodes):
    wait_until(lambda: all('boot "booted"' in client.ask(f"{node} _boot") for node in nodes))


def stored_lines(rig):
    return [line for line in (rig.directory / "state.ini").read_text().splitlines()[3:] if " = " in line]


def check(rig):
    """What --check says of the configuration that the last gateway had."""
    done = rig.run("cia309d", "--check", "--config", rig.directory / "cia309.conf", "--state-dir", rig.directory)
    assert done.returncode == 0
    return done.stderr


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


def test_export_and_import_carry_the_whole_file(rig):
    client = rig.gateway(config=f"[node 1.9]\neds = {DRIVE_EDS}\ninput = Statusword\n").ascii()

    def text(state):
        return base64.b64encode(state.encode()).decode()

    before = settings(client)
    client.do(f"_import {text(FORMAT_1)}")
    assert sorted(base64.b64decode(client.ask("_export")).decode().splitlines()) == sorted(FORMAT_1.splitlines())
    assert sorted((rig.directory / "state.ini").read_text().splitlines()) == sorted(FORMAT_1.splitlines())
    assert settings(client) == before
    client.do("0 restore")
    assert settings(client) == ["100", "50ms", "7000ms", "900ms"]

    kept, clash = client.ask("_export"), text(FORMAT_1.replace("cob 0x184", "cob 0x189"))
    for state, number in (clash, 102), (text(FORMAT_1[:-8]), 101), ("no!", 101), ("", 101):
        assert client.ask(f"_import {state}") == f"ERROR:{number}" and client.ask("_export") == kept
    client.do(f"_import force {clash}")
    assert client.ask("_export") != kept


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


def test_nothing_that_the_file_gave_is_stored(rig):
    rig.drives("4", "--eds", DRIVE_EDS, "5")
    named = f"eds = {DRIVE_EDS}\ninput = Statusword\noutput = Controlword\n"
    gateway = rig.gateway(config=f"boot_time = 7s\nstart_nodes = all\n{SECTIONS}{named}")
    client = gateway.ascii()
    await_boots(client, 4, 5)
    for name in "0x1F80 0 u32", "0x1F81 4 u32", "0x1F85 5 u32", "0x1F89 0 u32", "0x1F22 5 d", "0x3060 0 u16":
        client.do(f"127 w {name} {client.ask(f'127 r {name}')}")
    client.do("store")
    assert stored_lines(rig) == []
    gateway.stop()
    client = rig.gateway(config=SWAPPED).ascii()
    await_boots(client, 4, 5)
    assert CONSUMES in client.ask("4 _node") and GUARDS in client.ask("5 _node")


@ON_HOST
def test_question_of_a_boot_is_not_stored(rig):
    client = rig.gateway(config="[node 1.9]\nkeep_alive = yes\n", sdo_timeout="100ms").ascii()
    wait_until(lambda: "life_factor 0" not in client.ask("9 _node"))
    client.do("store")
    assert stored_lines(rig) == []


def test_restore_goes_back_to_the_monitoring_of_the_sections(rig):
    rig.drives("4-5")
    client = rig.gateway(config=SECTIONS).ascii()
    await_boots(client, 4, 5)
    client.do("5 disable heartbeat", "restore")
    assert GUARDS in client.ask("4 _node") and CONSUMES in client.ask("5 _node")


def test_released_state_with_the_monitoring_of_sections_opens_whole(rig):
    rig.drives("4-5")
    rig.file("state.ini", STATE_OF_SECTIONS)
    gateway = rig.gateway(config=SECTIONS)
    client = gateway.ascii()
    await_boots(client, 4, 5)
    assert GUARDS in client.ask("4 _node") and CONSUMES in client.ask("5 _node")
    assert "is stored" not in gateway.log
    client.do("store")
    assert stored_lines(rig) == [line for line in STATE_OF_SECTIONS.splitlines()[3:]
                                 if " = " in line and " = 4 time" not in line and " = 5 time" not in line]


def test_stale_consumer_of_a_released_state_is_named(rig):
    rig.drives("4-5")
    rig.file("state.ini", STATE_OF_SECTIONS)
    gateway = rig.gateway(config=SWAPPED)
    for text in gateway.log, check(rig):
        assert "heartbeat_consumer 5 is stored, and overrides the configuration file: [node 1.5] guard_time" in text
        assert "guarding 4 is stored, but the configuration file's is used" in text
    client = gateway.ascii()
    assert client.ask("_get heartbeat") == "900ms" and "time_ms 1234" in client.ask("3 _node")
    client.do("1 5 disable heartbeat", "1 store nmt")
    gateway.stop()
    gateway = rig.gateway(config=SWAPPED)
    await_boots(gateway.ascii(), 4, 5)
    assert "is stored" not in gateway.log


@ON_HOST
def test_each_overridden_line_is_named(rig):
    gateway = rig.gateway()
    gateway.ascii().do("set node 127", "w 0x1F80 0 u32 3", "w 0x1F81 5 u32 0x0D", "w 0x1F85 5 u32 9",
                       "w 0x1F85 6 u32 9", "w 0x1F89 0 u32 1", "w 0x3060 0 u16 1", "set heartbeat 400", "set id 9",
                       "store")
    gateway.stop()
    gateway = rig.gateway(config="heartbeat = 1s\nboot_time = 7s\nstart_nodes = none\n[node 1.5]\nvendor_id = 1\n"
                                 "[ascii]\ndefault_node = 4\n[modbus]\noffline_timeout = 5s\n")
    for text in gateway.log, check(rig):
        assert [line.split("warning: ")[1].replace(" is stored, and overrides the configuration file", "")
                for line in text.splitlines() if "is stored" in line] == [
            "network 1: node_id", "network 1: heartbeat", "network 1: object 1F80:00: start_nodes",
            "network 1: object 1F81:05: [node 1.5] mandatory", "network 1: object 1F85:05: [node 1.5] vendor_id",
            "network 1: object 1F89:00: boot_time", "network 1: object 3060:00: offline_timeout",
            "[ascii]: default_node"]


@KERNEL
def test_consumer_of_an_earlier_file_does_not_outlast_a_hand_over(rig):
    rig.drives("5")
    first = rig.gateway(config=f"[node 1.5]\n{BEATING}")
    await_boots(first.ascii(), 5)
    first.stop(signal.SIGUSR1)
    client = rig.gateway(config=f"[node 1.5]\n{GUARDED}").ascii()
    await_boots(client, 5)
    client.do("store")
    assert GUARDS in client.ask("5 _node") and stored_lines(rig) == []


@pytest.mark.parametrize("keys, after_init, after_01", [
    ("", 300, 300), ("on_reset = restore\n", 200, 200), ("[ascii]\ndialect = strict\n", 200, 300),
    ("on_reset = restore_node\n", 200, 200),
], ids=["default", "on_reset", "strict", "restore_node"])
def test_init_is_a_power_on_if_that_is_asked_for(rig, keys, after_init, after_01):
    gateway = rig.gateway(config=keys)
    client = gateway.modbus()

    def heartbeat():
        return int.from_bytes(client.exchange("2B 0D 00 00 7F 1017 00 0000 0002")[-2:], "little")

    gateway.ascii().do("set heartbeat 200", "store", "set heartbeat 300", "init")
    assert heartbeat() == after_init
    client.command("31", "012C", "012C")
    client.command("01")
    assert heartbeat() == after_01


def test_power_on_leaves_nothing_that_is_not_stored(rig):
    gateway = rig.gateway(config="on_reset = restore\n")
    gateway.ascii().do("_emcy 0x1000 1 0 0 0 0 0", "set id 9", "_sync 100000", "set tpdo 1 0x205 event 1 u8",
                       "5 enable heartbeat 60000", "9 w 0x3000 0 u16 32", "init")
    client = gateway.ascii()
    assert [client.ask(f"127 r {name}") for name in (
        "0x1003 0 u8", "0x1006 0 u32", "0x1800 1 x32", "0x1016 5 u32", "0x3000 0 u16")] == [
        "0", "0", "0x80000000", "0", "16"]


@ON_HOST
def test_file_size_limit_is_an_error_and_keeps_the_old_state(rig):
    gateway = rig.gateway()
    client = gateway.ascii()
    client.do("set heartbeat 300", "store", f"127 w 0x1F58 4 vs {'x' * 100000}")
    before = (rig.directory / "state.ini").read_text()
    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (50000, 50000))
    client.send("store")
    assert "File too large" in client.reply()
    assert (rig.directory / "state.ini").read_text() == before


@ON_HOST
def test_link_that_leads_nowhere_is_no_empty_state(rig):
    (rig.directory / "state.ini").symlink_to(rig.directory / "unmounted/state.ini")
    done = rig.run("cia309d", "--simulate", "--check", "--state-dir", rig.directory)
    assert done.returncode == 1 and "the stored state cannot be used" in done.stderr
