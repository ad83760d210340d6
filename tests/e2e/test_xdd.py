# SPDX-License-Identifier: GPL-2.0-or-later
"""XDD and XDC files (CiA 311). The listings call them device.eds, for the content decides and not the name."""

import pytest

from offline import listing, listing_refusal
from plant import Plant
from rig import ON_HOST, VENDORS

pytestmark = ON_HOST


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
