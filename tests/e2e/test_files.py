# SPDX-License-Identifier: GPL-2.0-or-later
"""Modular devices (CiA 306, clause 6), and XDD and XDC files (CiA 311)."""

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


def xdd(objects, parameters="", network="", declaration='<?xml version="1.0"?>'):
    return f"""{declaration}
<ISO15745ProfileContainer xmlns="http://www.canopen.org/xml/1.1" xmlns:q="http://www.canopen.org/xml/1.1">
<ISO15745Profile><ProfileBody><q:ApplicationProcess>{parameters}</q:ApplicationProcess></ProfileBody></ISO15745Profile>
<ISO15745Profile><ProfileBody><ApplicationLayers><q:CANopenObjectList>
{objects}
</q:CANopenObjectList></ApplicationLayers><NetworkManagement>{network}</NetworkManagement></ProfileBody></ISO15745Profile>
</ISO15745ProfileContainer>"""


WITH_ATTRIBUTES = """<CANopenObject index="200A" name="Größe" objectType="9">
<CANopenSubObject subIndex="10" name="A &amp; B" dataType="0010" accessType="rw" PDOmapping="optional"
 defaultValue="$NODEID+2" actualValue="-5" lowLimit="-9" highLimit="0x10"/></CANopenObject>"""
WANTED = {"200A:10": {"name": "Größe.A & B", "type": "i24", "access": "rw", "pdo": True,
                      "default": "$NODEID+2", "value": "-5", "low": "-9", "high": "16"}}


def test_xdd_in_both_of_its_forms(rig):
    assert listing(rig, xdd(WITH_ATTRIBUTES)) == (WANTED, "")
    assert listing(rig, xdd(
        """<CANopenObject index="200A" name="Größe" objectType="9">
        <CANopenSubObject subIndex="10" name="A &amp; B" PDOmapping="RPDO" uniqueIDRef="P"/></CANopenObject>""",
        """<q:derived uniqueID="T"><DINT/></q:derived>
        <q:parameter uniqueID="P" access="readWrite"><q:dataTypeIDRef uniqueIDRef="T"/>
        <q:actualValue value="-5"/><q:defaultValue value="$NODEID+2"/><q:allowedValues>
        <q:range><q:minValue value="-9"/><q:maxValue value="0"/></q:range>
        <q:range><q:minValue value="4"/><q:maxValue value="16"/></q:range></q:allowedValues></q:parameter>""",
    )) == ({"200A:10": {**WANTED["200A:10"], "type": "i32"}}, "")


@pytest.mark.parametrize("encoding, declared", [
    ("utf-8-sig", "UTF-8"), ("utf-16", "UTF-16"), ("utf-16-be", "UTF-16"), ("cp1252", "UTF-8"), ("cp850", "IBM850")])
def test_xdd_as_people_save_it(rig, encoding, declared):
    text = xdd(WITH_ATTRIBUTES, declaration=f'\n <?xml version="1.0" encoding="{declared}"?>')
    assert listing(rig, text.replace("\n", "\r\n").encode(encoding))[0] == WANTED


def test_defect_of_an_xdd_names_its_line_and_spoils_nothing_else(rig):
    found, warnings = listing(rig, xdd(
        '<CANopenObject index="20G0"><CANopenSubObject subIndex="1" dataType="5" accessType="ro"/></CANopenObject>\n'
        '<CANopenObject index="2001" uniqueIDRef="gone"/>\n'
        '<CANopenObject index="2002" dataType="5" accessType="ro" defaultValue="256"/>\n' + WITH_ATTRIBUTES))
    for line, cause in (5, "no index"), (6, "nothing has the ID 'gone'"), (7, "out of the range"):
        assert any(f":{line}: " in text and cause in text for text in warnings.splitlines())
    assert list(found) == ["2001:00", "2002:00", "200A:10"]


@pytest.mark.parametrize("content, cause", [
    (xdd(WITH_ATTRIBUTES, declaration='<!DOCTYPE x [<!ENTITY a SYSTEM "device">]>'), "line 1: a DOCTYPE"),
    (xdd(WITH_ATTRIBUTES, declaration='<!DOCTYPE x [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>'), "DOCTYPE"),
    (xdd(WITH_ATTRIBUTES)[:-40], "line 8: "),
    (xdd("<a>" * 100), "nested too deeply"),
    (xdd(""), "describes no object"),
    ("<html></html>", "not an XDD"),
], ids=range(6))
def test_wrong_xml_is_refused(rig, content, cause):
    assert cause in listing_refusal(rig, content)


def test_xdc_configures_its_node(rig):
    xdc = xdd("""<CANopenObject index="1000" dataType="0007" accessType="ro" defaultValue="0x191"/>
<CANopenObject index="1017" dataType="0006" accessType="rw" defaultValue="0"/>
<CANopenObject index="2000" name="Gain" dataType="0006" accessType="rw" defaultValue="1" actualValue="77"/>""",
              network='<deviceCommissioning NodeID="9"/>')
    plant = Plant(rig, f"[node 1.9]\ndcf = {rig.file('9.xdc', xdc)}\n")
    plant.await_object(9, "2000:00", "u16", 77)


if VENDORS.is_dir():
    def test_published_xdd_lists_what_its_eds_does(rig):
        from_xdd, warnings = listing(rig, (VENDORS / "canopennode_demo.xdd").read_bytes())
        assert not warnings and len(from_xdd) > 250
        assert from_xdd == listing(rig, (VENDORS / "canopennode_demo.eds").read_bytes())[0]

    def test_published_modular_drive(rig):
        content = (VENDORS / "siemens_s120.eds").read_bytes()
        assert "6040:00" not in listing(rig, content)[0]
        assert listing(rig, content, "--modules", '"Motor_Modul_1"')[0]["6040:00"]["type"] == "u16"
