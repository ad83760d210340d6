# SPDX-License-Identifier: GPL-2.0-or-later
"""cia309ctl."""

import json
import shlex
import subprocess

from rig import BUILD, KERNEL, ON_HOST


def test_read_and_write(gateway):
    for name, subindex, value, raw in [
        ("i32", 4, "-100", "9C FF FF FF"), ("u32", 7, "2147483648", "00 00 00 80"),
        ("vs", 9, 'a "b" #', "61 20 22 62 22 20 23"), ("t", 12, "1 2", "02 00 00 00 01 00"),
        ("vs", 9, "", ""),
    ]:
        place = "5", f"2001:{subindex:02X}"
        assert gateway.ctl("write", *place, name, value).returncode == 0
        assert gateway.ctl("read", *place).stdout == raw + "\n"
        assert gateway.ctl("read", *place, name).stdout == value + "\n"
    assert gateway.ctl("write", "5", "1017:00", "0x1234").returncode == 0
    assert json.loads(gateway.ctl("read", "5", "1017", "--json").stdout) == {
        "node": 5, "object": "1017:00", "type": "u16", "value": 0x1234}


@ON_HOST
def test_any_ascii_command_is_sent_once(gateway):
    assert gateway.ctl("ascii", "set", "id", "100").stdout == gateway.ctl("ascii", "store").stdout == "OK\n"
    assert "node_id = 100" in (gateway.rig.directory / "state.ini").read_text()
    assert json.loads(gateway.ctl("--json", "ascii", "5 r 0x1008 0 vs").stdout) == {"reply": '"cia309sim drive"'}
    refused, two = gateway.ctl("ascii", "5 r 0x3000 0 u8"), gateway.ctl("ascii", "5 w 0x2001 5 u8 1\n5 stop")
    assert (refused.returncode, "06020000" in refused.stderr, two.returncode) == (1, True, 2)
    assert gateway.ctl("ascii", "5 r 0x2002 0 u32").stdout == "0\n"
    assert "ascii.md" in gateway.ctl("ascii", "help").stderr


def test_scan(gateway):
    gateway.ascii().do("set sdo_timeout 1500")
    lines = gateway.ctl("scan").stdout.splitlines()
    assert [line.split()[0] for line in lines] == ["NODE", "1", "2", "3", "4", "5", "127"]
    assert lines[5] == "   5  unknown          00020192  00000000  00000309  00010000  000003ED  cia309sim drive"
    assert lines[6].split()[1] == "operational"


def test_nmt(bare, bus):
    for words, frame in [("start 5", "000#0105"), ("5 reset", "000#8105"),
                         ("reset-comm all", "000#8200")]:
        assert bare.ctl("nmt", *words.split()).returncode == 0
        assert bus.get() == frame


@ON_HOST
def test_failures_have_words_and_exit_codes(rig, gateway):
    for words, status, cause in [
        ("read 5 3000:00", 1, "No such object (abort code 0x06020000)"),
        ("--net 2 read 5 1000:00", 1, "No such network"), ("--net 2 scan", 1, "No such network"),
        ("--net 2 status", 1, "No such network"),
        ("write 5 6040:00 u16 65536", 2, "out of range"), ("write 5 6040:00 15", 2, "type"),
        ("read 0 1000:00", 2, "from 1 to 127"), ("read 5 10000:00", 2, "hexadecimal"),
        ("read 5 1000:100", 2, "hexadecimal"), ("read 5 1000:00 u7", 2, "unknown type"),
        ("nmt start 0", 2, "from 1 to 127"), ("nmt go 5", 2, "action"), ("read", 2, "usage"),
        ("dance", 2, "unknown command"),
    ]:
        done = gateway.ctl(*words.split())
        assert (done.returncode, done.stdout) == (status, "") and cause in done.stderr
    assert gateway.ctl("read", "5", "2002:00", "u32").stdout == "0\n"
    assert json.loads(gateway.ctl("--json", "read", "5", "3000").stdout)["abort_code"] == 0x06020000

    done = rig.run("cia309ctl", "--gateway", f"unix:{rig.directory}/none", "scan")
    assert done.returncode == 3 and "cannot connect" in done.stderr


@ON_HOST
def test_bad_usage_is_told_with_no_daemon(rig):
    none = rig.directory / "none"
    for words, status, cause in [
        ("write Lift Controlword", 2, "needs a value"), ("write Lift Controlword u16 65536", 2, "out of range"),
        (f"write Lift Program --file {none}", 2, "No such file"),
        ("read Lift 1000:100", 2, "hexadecimal"), ("read 5 ''", 2, "hexadecimal"),
        (f"propose --library {none}", 2, "No such file"), (f"propose --config {none}", 2, "No such file"),
        # Only the daemon can tell whether these are right.
        ("read Lift 1000", 3, "cannot connect"), ("write 5 Controlword u16 6", 3, "cannot connect"),
        ("write 5 6040:00 6", 3, "cannot connect"), ("propose", 3, "cannot connect"),
    ]:
        done = rig.run("cia309ctl", "--gateway", f"unix:{none}", *shlex.split(words))
        assert (done.returncode, done.stdout) == (status, "") and cause in done.stderr, words


@ON_HOST
def test_reload_does_not_go_past_the_daemon(rig):
    done = rig.run("cia309ctl", "--can", "bus0", "reload")
    assert done.returncode == 3 and "leave out --can" in done.stderr


def test_device_cannot_write_to_the_terminal(gateway):
    gateway.ctl("write", "5", "2000:00", "hex", "1B 5D 30 3B 07 0A")
    assert gateway.ctl("read", "5", "2000:00", "vs").stdout == "\\x1B]0;\\x07\\x0A\n"


@KERNEL
def test_without_a_daemon(rig, bus):
    done = rig.run("cia309ctl", "scan")
    assert done.returncode == 3 and "no daemon" in done.stderr
    done = rig.run("cia309ctl", "--can", "nothing0", "scan")
    assert done.returncode == 3 and "nothing0: The CAN interface does not exist" in done.stderr

    command = [BUILD / "cia309ctl", "--can", "bus0", "nmt", "start", "5"]
    assert subprocess.run(command).returncode == 0
    assert bus.get() == "000#0105" and bus.is_quiet()
    assert rig.run("cia309ctl").returncode == 3


@KERNEL
def test_straight_on_the_module_beside_a_daemon(rig, gateway):
    assert rig.run("cia309ctl", "--can", "bus0", "read", "5", "1008").stdout == "cia309sim drive\n"
    assert gateway.status()["sdo_done"] == 1
