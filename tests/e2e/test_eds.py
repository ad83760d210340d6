# SPDX-License-Identifier: GPL-2.0-or-later
"""The EDS reader (CiA 306), seen through cia309ctl eds, --check and the simulator."""

import configparser
import json

import pytest

from offline import assert_each_line_is_judged, listing
from rig import DRIVE_EDS, KERNEL, ON_HOST


def variable(index, type_index, default, name="Value", more=""):
    return (f"[{index}]\nParameterName={name}\nDataType={type_index}\nAccessType=rw\n"
            f"DefaultValue={default}\n{more}\n")


@ON_HOST
def test_listing(rig):
    lines = rig.run("cia309ctl", "eds", DRIVE_EDS).stdout.splitlines()
    assert "1018:02 Identity.Product code u32 ro default 1026" in [" ".join(line.split()) for line in lines]
    found, warnings = listing(rig, DRIVE_EDS.read_text())
    assert not warnings and len(found) == len(lines)
    assert found["6060:00"] == {"name": "Modes of operation", "type": "i8", "access": "rw", "pdo": True,
                                "default": "0", "low": "-1", "high": "10"}
    assert found["1016:00"]["default"] == "2" and "1016:02" in found and "1016:03" not in found
    assert found["1803:01"]["default"] == "$NODEID+1152" and "1A03:08" in found
    assert "1803:05" in found and "1803:04" not in found and "1804:01" not in found


@ON_HOST
def test_spellings(rig):
    cases = [
        (7, "$NODEID+0x180", "$NODEID+384"), (7, "0X180 + $NodeId", "$NODEID+384"),
        (7, "384+$(NODEID)", "$NODEID+384"), (7, "$NODE_ID", "$NODEID+0"), (7, "1A0h", "416"),
        (7, "010", "8"), (7, "09", "9"), (7, "+5", "5"), (7, "5.0", "5"), (7, "0x10 ; why", "16"),
        (3, "0xFFFF", "-1"), (3, "-0x8000", "-32768"), (27, "0xFFFFFFFFFFFFFFFF", str(2**64 - 1)),
        (1, "0", "0"), (1, "TRUE", "1"), (8, "1,5", "1.5"), (8, "0x40C80000", "6.25"), (8, "2", "2"),
        (9, "Slot #1;2", '"Slot #1;2"'), (10, "01 ab", "Aas="), (11, "ü", "/AA="),
    ]
    found, warnings = listing(rig, "".join(
        variable(2000 + n, kind, text) for n, (kind, text, _) in enumerate(cases)))
    assert [entry["default"] for entry in found.values()] == [value for _, _, value in cases]
    assert not warnings


@ON_HOST
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_file_as_people_save_it(rig, encoding):
    clean = DRIVE_EDS.read_text().replace("Controlword", "Prüfung")
    saved = (clean.replace("=", " =\t").replace("8sub", "8SUB").replace("DataType", "datatype")
             .replace("[6", f"; {'x' * 9000}\n [6").replace("\n", " \r\n"))
    assert listing(rig, saved.encode(encoding)) == listing(rig, clean)
    assert listing(rig, clean)[0]["6040:00"]["name"] == "Prüfung"


@ON_HOST
def test_a_defect_names_its_line_and_spoils_nothing_else(rig):
    found, warnings = listing(rig, (
        variable(2000, 5, 256) + variable(2001, 99, 1) + "nonsense\n[2002subXY]\n[M1SubExt1027]\n[M2Fixed]\n"
        + variable(2003, 7, "1.000", name="\x1b[2J") + variable(2004, 5, 7)))
    for line, cause in (5, "out of the range"), (9, "DataType"), (13, "neither"), (14, "no object"), (
            15, "modules"), (21, "not a number"):
        assert any(f"eds:{line}: " in text and cause in text for text in warnings.splitlines())
    assert len(warnings.splitlines()) == 6
    assert found["2004:00"]["default"] == "7" and "default" not in found["2000:00"]
    assert found["2003:00"]["name"] == "\\x1B[2J"
    assert "no object" in rig.run("cia309ctl", "eds", rig.file("empty.eds", "[FileInfo]")).stderr


@ON_HOST
def test_check_names_each_mistake_in_a_node(rig):
    dcf = rig.file("a.dcf", "[DeviceComissioning]\nNodeID=9\n" + variable(2000, 5, 0, more="ParameterValue=x"))
    lines = [
        ("[network 1]", None), ("interface = can0", None), ("[node 1.5]", "guard_time and life_factor"),
        ("set = Modes of operation 11", "limits"), ("set = 6041:00 1", "read-only"),
        ("set = 6999:00 1", "no such object"), ("set = Controlword 65536", "out of range"),
        ("set = 6040:00 u8 1", "another size"), ("set = COB-ID 1", "several"), ("guard_time = 1s", None),
        ('set = "Modes of operation" 3', None), (f"eds = {DRIVE_EDS}", None), ("[node 1.6]", "for node 9"),
        (f"dcf = {dcf.name}", None), ("[node 1.7]", None), ("set = 2000:00 1", "type is not known"),
        ("set = Speed 1", "needs an eds"), ("[node 1.127]", "own node-ID"), ("[node 2.1]", "no network 2"),
    ]
    assert "2000:00 cannot be written" in assert_each_line_is_judged(rig, lines)


@KERNEL
def test_simulator_becomes_the_device(rig):
    rig.simulator("--eds", DRIVE_EDS, "9")
    gateway = rig.gateway()
    assert gateway.ctl("--eds", DRIVE_EDS, "read", "9", "device name").stdout == "Example drive\n"
    assert gateway.ctl("--eds", DRIVE_EDS, "read", "9", "TPDO 2.COB-ID").stdout == "649\n"
    assert "0x06090031" in gateway.ctl("--eds", DRIVE_EDS, "write", "9", "6060:00", "11").stderr
    assert gateway.ascii().ask("9 r 0x2000 0") == "ERROR:0x06020000"


def test_own_eds_describes_the_dictionary(rig):
    sheet = configparser.ConfigParser(interpolation=None)
    sheet.read_string(rig.run("cia309ctl", "gateway-eds", "2").stdout)
    client = rig.gateway().ascii()
    listed = {name for kind in ("Mandatory", "Optional", "Manufacturer")
              for name in sheet[kind + "Objects"].values() if name.startswith("0x")}
    assert listed == {"0x" + name for name in sheet if len(name) == 4}
    assert {"0x1000", "0x1028", "0x1201", "0x1281", "0x1A01", "0x1F8A"} <= listed and "0x1A02" not in listed

    values = [name for name in sheet if sheet[name].get("AccessType", "wo") != "wo"
              and sheet[name]["DataType"] in ("0x0005", "0x0006", "0x0007") and "1003sub" not in name]
    values = [name for name in values if "DefaultValue" in sheet[name]]
    client.send(*(f"127 r 0x{name[:4]} 0x{name[7:] or 0} u{8 << int(sheet[name]['DataType'], 0) - 5}"
                  for name in values))
    for name in values:
        terms = sheet[name]["DefaultValue"].replace("$NODEID", "127").split("+")
        assert (name, client.reply()) == (name, str(sum(int(term, 0) for term in terms)))


@ON_HOST
def test_value_under_a_damaged_title_goes_nowhere(rig):
    text = variable(2000, 5, 1) + variable(2001, 5, 2, more="ParameterValue=9").replace("]", "")
    assert listing(rig, "\r" * (1 << 20) + text)[0]["2000:00"].keys() & {"value", "default"} == {"default"}
    config = rig.file("plant.conf", f"[node 1.5]\ndcf = {rig.file('a.dcf', text)}")
    assert "a.dcf:12: " in rig.run("cia309d", "--simulate", "--check", "--config", config).stderr


@ON_HOST
def test_value_that_the_node_id_takes_out_of_range_is_not_passed_over(rig):
    dcf = rig.file("a.dcf", variable(2000, 5, 1, more="ParameterValue=$NODEID+200"))
    for node, status in (55, 0), (56, 2):
        config = rig.file("plant.conf", f"[node 1.{node}]\ndcf = {dcf}")
        done = rig.run("cia309d", "--simulate", "--check", "--config", config)
        assert done.returncode == status
    assert "2000:00 cannot be written" in done.stderr


@ON_HOST
def test_spellings_of_plc_tools(rig):
    cases = [(7, "16#1A0", "416"), (7, "#x1A0+$NODEID", "$NODEID+416"), (2, "2#1111_1111", "-1"), (7, "ffh", "255")]
    found, warnings = listing(rig, "".join(variable(2000 + n, kind, text) for n, (kind, text, _) in enumerate(cases)))
    assert [entry["default"] for entry in found.values()] == [value for _, _, value in cases] and not warnings


@ON_HOST
@pytest.mark.parametrize("encoding, name", [
    ("GBK", "状态字"), ("GBK", "轴"), ("BIG5", "狀態字"), ("CP1251", "Ток"), ("CP850", "Prüfung"), ("CP850", "Größe"),
    ("CP850", "Température"), ("CP850", "Zähler"), ("SHIFT_JIS", "ステータス"), ("SHIFT_JIS", "速度"), ("EUC-KR", "속도"),
])
def test_other_encoding_warns_once_until_it_is_named(rig, encoding, name):
    content = (variable(2000, 5, 1) + variable(2001, 5, 1, name) + variable(2002, 5, 1, name)).encode(encoding)
    found, warnings = listing(rig, content)
    assert len(found) == 3 and warnings.count("\n") == 1 and "device.eds:8: " in warnings and "--encoding" in warnings
    done = rig.run("cia309ctl", "--json", "eds", rig.file("device.eds", content), "--encoding", encoding)
    assert json.loads(done.stdout)[1]["name"] == name and not done.stderr


@ON_HOST
def test_western_names_and_foreign_comments_give_no_warning(rig):
    names = ["Größe", "Configuração", "Temp. °C ±1 µs", "„Öffnen“ – l’arrêt", "Määrä", "5 €, m/s²", "Nº côté"]
    content = "".join(variable(2000 + n, 5, 1, name) for n, name in enumerate(names)).encode("cp1252")
    found, warnings = listing(rig, "; Скорость\n[Comments]\nLine1=Скорость\n".encode("cp1251") + content)
    assert [entry["name"] for entry in found.values()] == names and not warnings


@ON_HOST
@pytest.mark.parametrize("stray", [b"\xb0", b"\x81", b"\xe2\x82"])
def test_stray_byte_costs_only_itself(rig, stray):
    content = (variable(2000, 5, 1, "Größe") + variable(2001, 5, 1, "a?b")).encode().replace(b"?", stray)
    found, warnings = listing(rig, content)
    assert found["2000:00"]["name"] == "Größe" and warnings.count("\n") == 1 and "device.eds:8: " in warnings


@ON_HOST
def test_named_encoding_that_does_not_fit(rig):
    def run(content, encoding):
        return rig.run("cia309ctl", "eds", "--encoding", encoding, rig.file("a.eds", content))

    text = variable(2000, 5, 1, "Größe")
    assert "a.eds:2: a byte here is not ASCII" in run(text.encode("cp1252"), "ASCII").stderr
    assert "looks like UTF-8" in run(text, "CP1251").stderr
    assert "Größe" in run(text.encode("utf-8-sig"), "CP1251").stdout
    assert "Größe" in run(text.encode("utf-32"), "UTF-32").stdout
    assert run(text, "GBK//IGNORE").returncode == 2
