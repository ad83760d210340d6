# SPDX-License-Identifier: GPL-2.0-or-later
"""cia309ctl with the daemon's names: monitor, trace, read and write."""

import json
import re
import shlex

import pytest

from plant import BEATING, Plant, example
from rig import DRIVE_EDS, IO_EDS, ON_HOST, PATIENCE, SERVO_EDS, Program, reload, wait_until
from sheets import TPDO_1, U8, drive, entry, section
from tool import Terminal

AXIS = f"""[node 1.5]
name = Lift \x1b[2J"A"
eds = {SERVO_EDS}
{BEATING}\
input = Statusword
input = Statusword bit 2 as Enabled
input = Position actual value scale 0.001 unit mm as Height
output = Controlword
output = Target position scale 0.001 unit mm
"""


def rows(plant):
    """The lines below each node's heading, word by word."""
    return [line.split() for line in plant.gateway.ctl("monitor").stdout.partition("\n\nnode ")[2].splitlines()]


@ON_HOST
class TestMonitor:
    def test_shows_what_the_plc_has(self, rig):
        plant = Plant(rig, AXIS + example(6, "name = Valve", "output = Controlword bit 1 as Open")).await_health(5, 6)
        assert ["output", "8000", "Controlword", "0", "not", "sent"] in rows(plant)
        plant.plc.write(8001, 0x4148, 0)
        plant.plc.check("05 2000 FF00", "05 2000 FF00")
        for word, status in (6, 0x621), (15, 0x627), (31, 0x1627):
            plant.plc.write(8000, word)
            plant.await_registers(3000, status)
        assert rows(plant) == [line.split() for line in (
            '5, Lift \\x1B[2J"A"', "input 3000 Statusword 5671 operation enabled", "input 3001 Height 12.5 mm",
            "output 8000 Controlword 31", "output 8001 Target position 12.5 mm", "input bit 4096 Enabled 1", "",
            "node 6, Valve", "coil 8192 Open 1")]
        assert json.loads(plant.gateway.ctl("--json", "monitor").stdout)["registers"][1] == {
            "node": 5, "name": "Height", "direction": "input", "object": "6064:00", "address": 3001, "type": "r32",
            "value": "12.5", "unit": "mm", "quality": "live"}

        plant.operator.do("5 stop")
        wait_until(lambda: ["output", "8000", "Controlword", "0", "not", "sent"] in rows(plant))

    @pytest.mark.parametrize("word, state", [
        (0x0220, "not ready to switch on"), (0x0260, "switch on disabled"), (0x0231, "ready to switch on"),
        (0x0233, "switched on"), (0x0217, "quick stop active"), (0x023F, "fault reaction active"), (0x0228, "fault")])
    def test_state_of_a_drive_is_in_words_even_if_only_a_bit_is_named(self, rig, word, state):
        plant = Plant(rig, section(rig, 9, drive(TPDO_1).replace("0x440", hex(word)), "input = Statusword bit 3"))
        assert f"input - Statusword {word} {state}".split() in rows(plant.await_health(9))

    def test_other_profile_has_no_such_state(self, rig):
        plant = Plant(rig, section(rig, 9, drive(TPDO_1).replace("0x20192", "0x198"), "input = Statusword"))
        assert rows(plant.await_health(9)) == [["9"], ["input", "3000", "Statusword", "1088"]]

    def test_long_list_scrolls(self, rig):
        plant = Plant(rig, "".join(example(node, f"name = Axis {node}", "input = Statusword") for node in range(1, 13)))
        terminal = Terminal(rig, plant.gateway, "monitor")
        assert b"Axis 12" not in terminal.expect(b"\x1b[J")
        terminal.type(b"\x1b[6~\x1b[6~")
        terminal.expect(b"Axis 12")


class Trace:
    def __init__(self, rig, gateway, *flags):
        self.out = rig.directory / "trace"
        self.program = Program(rig, ["sh", "-c", shlex.join(["exec", str(rig.programs / "cia309ctl"), "--gateway",
                                     gateway.address("ASCII tcp"), "trace", *flags]) + f" >{self.out}"])

    def expect(self, frame, text):
        line = rf"(?m)^\d\d:\d\d:\d\d\.\d{{6}}  {frame} +{re.escape(text)}$"
        wait_until(lambda: re.search(line, self.out.read_text()))


def test_trace_names_the_values_of_both_directions(rig):
    rig.drives("--eds", DRIVE_EDS, "5")
    plant = Plant(rig, example(5, "input = Statusword", "input = Position actual value scale 0.5 unit mm as Height",
                               "output = Controlword", "output = Target position", "rpdo = 1 cob 0x690"))
    trace = Trace(rig, plant.await_health(5).gateway)
    plant.plc.write(8000, 15, 0xFFFF, 0xFFFD)
    trace.expect("690#0F00FDFFFFFF", "node 5: RPDO 1: Controlword = 15, Target position = -3")
    trace.expect("185#3704FDFFFFFF", "node 5: TPDO 1: Statusword = 1079 (operation enabled), Height = -1.5 mm")
    plant.operator.do("5 w 0x6060 0 i8 3")
    trace.expect("605#2F60600003000000", "SDO to node 5: write 6060:00 Modes of operation = 0x03")
    trace.expect("705#05", "node 5: operational")
    if rig.engine != "simulated":
        rig.bus().put("185#37")
        trace.expect("185#37", "node 5: TPDO 1, too short: it must have 6 bytes")

    reload(rig, plant.gateway, "as Height", "as Level")
    plant.plc.write(8000, 15, 0, 2)
    trace.expect("185#370402000000", "node 5: TPDO 1: Statusword = 1079 (operation enabled), Level = 1 mm")


@ON_HOST
def test_trace_keeps_to_its_network_and_ends_with_the_daemon(rig):
    gateway = rig.gateway("bus0", "bus1")
    client, everything = gateway.ascii(), gateway.ascii()
    everything.do("_subscribe")
    trace = Trace(rig, gateway, "--net", "2")
    client.do("1 7 start", "2 8 start")
    trace.expect("000#0108", "NMT: start node 8")
    assert "000#0107" not in trace.out.read_text() and everything.ask("1 _get node_id") == "127"
    gateway.stop()
    assert trace.program.process.wait(PATIENCE) == 3 and "closed the connection" in trace.program.log


@ON_HOST
class TestNames:
    @pytest.fixture
    def ctl(self, rig):
        bare = "[node 1.4]\nname = twin\ninput = 6081:00 type u32 poll 1s as Speed\n"
        return Plant(rig, AXIS.replace('\x1b[2J"A"', "one") + bare + example(
            3, "name = twin", "input = Statusword as Controlword")).await_health(3, 4, 5).gateway.ctl

    def test_come_from_the_file_and_from_the_section(self, ctl):
        for words, wanted in [("5 statusword", "1600"), ("'lift ONE' Enabled", "0"),
                              ("5 'Device name'", "Example servo"),
                              ("5 'Homing speeds.Speed during search for zero'", "1000"), ("5 6041:00", "40 06")]:
            assert ctl("read", *shlex.split(words)).stdout == wanted + "\n"
        for node, name, place in ("5", "Home offset", "607C:00"), ("5", "607C", "607C:00"), ("4", "Speed", "6081:00"):
            assert ctl("write", node, name, str(len(name))).returncode == 0
            assert ctl("read", node, place).stdout == f"{len(name):02X} 00 00 00\n"
        for word in "6", "15":
            ctl("write", "5", "Controlword", word)
        assert ctl("read", "5", "Enabled").stdout == "1\n"
        assert "in the device's own units" in ctl("read", "5", "Height").stderr

    def test_may_look_like_numbers(self, rig):
        text = drive(*(entry(index, U8, name=name) for index, name in (("2000", "Feed"), ("2001", "X"), ("DAC1", "Y"))))
        plant = Plant(rig, section(rig, 9, text, "output = X sdo as DAC1"))
        plant.boots(9)
        assert [plant.gateway.ctl("write", "9", name, value).returncode
                for name, value in (("Feed", "1"), ("0xDAC1", "2"), ("DAC1", "3"))] == [0, 0, 2]
        assert [plant.read(9, f"{index}:00", "u8") for index in ("2000", "2001", "DAC1")] == [1, 0, 2]

    def test_nothing_is_written_on_a_guess(self, ctl):
        before = ctl("read", "4", "2002:00").stdout
        for words, cause in [("twin Speed 1", "several nodes"), ("nobody Speed 1", "no node has that name"),
                             ("3 Controlword 6", "several objects"), ("5 Enabled 1", "one bit of 6041:00"),
                             ("4 Torque 1", "no such name"), ("2 Controlword 6", "no section"),
                             ("4 Speed -1", "u32"), ("4 'Speed\" 1\n4 w 0x6081 0 u32' 1", "no such name")]:
            done = ctl("write", *shlex.split(words))
            assert done.returncode == 2 and cause in done.stderr, words
        assert ctl("read", "4", "2002:00").stdout == before and ctl("read", "3", "6040:00").stdout == "00 00\n"


@ON_HOST
def test_client_that_asks_for_changes_gets_each_once_and_always_the_last(rig):
    gateway = rig.gateway(config=f"[node 1.9]\neds = {IO_EDS}\nheartbeat = 1s\nheartbeat_timeout = 60s\n"
                                 "input = 6401:01 as Level\ninput = 6000:01 bit 1 as Door\n")
    follower, writer = gateway.ascii(), gateway.ascii()

    def changes():
        words = shlex.split(follower.ask("_changes"))
        return words[1], [word for name, word in zip(words[::2], words[1::2]) if name in ("name", "value")]

    def write(*values):
        for start in range(0, len(values), 100):
            writer.send(*(f"9 w 0x6411 1 i16 {value}" for value in values[start:start + 100]))
            assert {writer.reply() for _ in values[start:start + 100]} == {"OK"}
        wait_until(lambda: f'value "{values[-1]}"' in writer.ask("_values"))

    wait_until(lambda: "stale" not in writer.ask("_values"))
    assert (changes(), changes()) == (("1", ["Door", "0", "Level", "0"]), ("0", []))
    writer.do("9 w 0x6200 1 u8 1", "9 w 0x6200 1 u8 3", "9 w 0x6200 1 u8 0")
    write(5, 6)
    assert changes() == ("0", ["1", "0", "5", "6"])
    write(*range(1, 10001))
    seen = changes()[1]
    assert seen == [str(value) for value in [*range(1, 8193), 10000]]
    reload(rig, gateway, "as Level", "as Height")
    assert changes()[0] == "1"
