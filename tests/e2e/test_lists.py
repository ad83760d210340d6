# SPDX-License-Identifier: GPL-2.0-or-later
"""The register list for a spreadsheet, and as Structured Text."""

import csv
import re

from plant import Plant
from rig import DRIVE_EDS, IO_EDS, ON_HOST, wait_until

pytestmark = ON_HOST
NODES = f"""
[node 1.2-3]
eds = {DRIVE_EDS}
name = Axis
input = Statusword
output = 607A:00 as "=Höhe *)" scale 0.001 unit "mm *) x"
[node 1.6]
eds = {IO_EDS}
input = 6000:01 bit 2 as Door
output = 6200:01 bit 0 as Lamp
"""


def listed(rig, form, config=None):
    config = config or rig.file("plant.conf", f"[network 1]\ninterface = can0\n{NODES}")
    done = rig.run("cia309ctl", "map", "--config", config, "--format", form)
    assert done.returncode == 0, done.stderr
    return done.stdout


def sheet(rig, config=None):
    text = listed(rig, "sheet", config)
    assert text[0] == "\ufeff"
    return list(csv.DictReader(text[1:].splitlines()))


def test_sheet_has_unique_names_and_both_notations(rig):
    rows = sheet(rig)
    named = {row["Name"].lower(): row for row in rows}
    assert len(named) == len(rows) and all(re.fullmatch(r"[a-z](_?[a-z0-9])*", name) for name in named)

    def cells(name):
        return list(named[name].values())[1:]

    assert cells("axis_2_hoehe") == ["'=Höhe *)", "1", "3", "Axis", "607Ah:00h", "output", "REAL", "mm *) x",
                                     "holding register", "8002", "4x08003", "2", "high word first"]
    assert cells("node6_door")[4:] == ["6000h:01h bit 2", "input", "BOOL", "", "discrete input", "4096", "1x04097",
                                       "", ""]
    assert cells("node6_lamp")[8:11] == ["coil", "8192", "0x08193"]


def test_health_in_the_sheet_is_where_the_daemon_has_it(rig):
    plant = Plant(rig, NODES).await_health(2, 3, 6)
    named = {row["Name"]: row for row in sheet(rig, rig.directory / "cia309.conf")}

    def value(name):
        return plant.plc.registers(int(named[name]["Address from 0"]), int(named[name]["Registers"]))

    wait_until(lambda: value("Node6_State") == [5])
    assert value("Node6_Health") == [3] and value("Network1Bus") == [5]
    assert named["Network1LayoutCrc"]["Description"] == "Must be 0x{:04X}{:04X}".format(*value("Network1LayoutCrc"))


def test_text_of_the_configuration_cannot_end_a_comment(rig):
    text = listed(rig, "st")
    assert text.isascii() and text.count("(*") == text.count("*)")
    assert "Axis_Hoehe : REAL;" in text and "Node6_Door : BOOL;" in text


def test_structured_text_checks_the_crc_of_the_daemon(rig):
    high, low = Plant(rig, NODES).plc.registers(2006, 2)
    assert (f"LayoutOk := NetworkRegisters[2006] = WORD#16#{high:04X} AND NetworkRegisters[2007] = WORD#16#{low:04X};"
            in listed(rig, "st", rig.directory / "cia309.conf"))
