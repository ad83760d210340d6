# SPDX-License-Identifier: GPL-2.0-or-later
"""Modular devices (CiA 306, clause 6)."""

import pytest

from offline import listing, listing_refusal
from plant import Plant
from rig import COUPLER_EDS, ON_HOST, VENDORS
from sheets import U8, U16, entry, pdo

pytestmark = ON_HOST


def defaults(found, index):
    return [item.get("default") for place, item in found.items() if place.startswith(index)]


def module(number, name, *sections):
    return f"[M{number}ModuleInfo]\nProductName={name}\n" + "".join(sections)


RACK = (entry("1000", 7, "0x191", "ro")
        + pdo(0x1800, "$NODEID+0x180", (0x60000108, 0x60000208, 0x60000308), fixed=True)
        + pdo(0x1801, "$NODEID+0x280", (0x64010110,))
        + module(1, "Two bits", entry("M1SubExt6000", U8, access="ro", name="In", Count="0 ; 2"),
                 entry("M1SubExt1027", U16, 11, Count=1))
        + module(2, "Three words", entry("M2SubExt2100", U16, 7, Count=3, ObjExtend=4),
                 entry("M2Fixed2200", U8, 9), entry("M2SubExt1027", U16, 22, Count=1)))


def test_modules_share_bytes_and_extend_arrays(rig):
    found, warnings = listing(rig, RACK, "--modules", '1 2 1 "three WORDS", 1 1 1')
    assert not warnings
    assert defaults(found, "1027") == ["7", "11", "22", "11", "22", "11", "11", "11"]
    assert defaults(found, "6000") == ["2", "0", "0"] and found["6000:02"]["name"] == "In.In2"
    assert defaults(found, "2100") == ["4"] + 4 * ["7"] and defaults(found, "2101") == ["2", "7", "7"]
    assert defaults(found, "2200") == ["9"]


def test_default_mappings_end_where_the_modules_do(rig):
    found, _ = listing(rig, RACK, "--modules", "1 1 1 1 1")
    assert "2200:00" not in found
    assert defaults(found, "1A00") == ["2", str(0x60000108), str(0x60000208), "0"]
    assert found["1800:01"]["default"] == "$NODEID+384"
    assert found["1A01:00"]["default"] == "0" and found["1801:01"]["default"] == f"$NODEID+{0x80000280}"


def test_dcf_names_its_own_modules_and_their_values(rig):
    dcf = RACK + "[ConnectedModules]\nNrOfEntries=2\n2=1\n1=2\n" + entry("2100sub2", U16, 7, ParameterValue=5)
    found, warnings = listing(rig, dcf)
    assert not warnings and defaults(found, "1027") == ["2", "22", "11"] and found["2100:02"]["value"] == "5"

    found, warnings = listing(rig, dcf.replace("1=2\n", "1=3\n"))
    assert "no module 3" in warnings and "1027:00" not in found and found["2100:02"]["value"] == "5"


@pytest.mark.parametrize("content, modules, cause", [
    (RACK, "1 3", "slot 2: the file has no module 3"),
    (RACK, '"Two"', 'no module "Two"'),
    (RACK, '"Two bits', "no closing quote"),
    (RACK, "Two bits", "in quotes"),
    (RACK, "1 " * 255, "more than 254 modules"),
    (RACK.replace("ObjExtend=4", ""), "2 " * 85, "more elements than 2100 can have"),
    (RACK.replace("Count=3", "Count=many"), "2", "no valid Count"),
    (RACK + module(3, "Two bits"), '"Two bits"', "modules 1 and 3"),
    (entry("1000", 7), "1", "describes no modules"),
], ids=range(9))
def test_wrong_modules_are_refused(rig, content, modules, cause):
    assert cause in listing_refusal(rig, content, "--modules", modules)


def test_two_couplers_of_one_file_reach_their_registers(rig):
    plant = Plant(rig, f"""
[node 1.8]
eds = {COUPLER_EDS}
modules = "AO 2" "AI 2" 4 3
output = 6411:04
input = 6401:04
[node 1.9]
modules = 2 1 2 1 1 2
eds = {COUPLER_EDS}
output = 6200:02
input = 6000:02
""")
    plant.await_health(8, 9)
    plant.plc.write(8000, 1234, 5)
    plant.await_registers(3000, 1234, 5)
    assert plant.operator.ask("8 r 0x6000 1 u8") == "ERROR:0x06020000"


if VENDORS.is_dir():
    def test_published_modular_drive(rig):
        content = (VENDORS / "siemens_s120.eds").read_bytes()
        assert "6040:00" not in listing(rig, content)[0]
        assert listing(rig, content, "--modules", '"Motor_Modul_1"')[0]["6040:00"]["type"] == "u16"
