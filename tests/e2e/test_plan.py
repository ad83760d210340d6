# SPDX-License-Identifier: GPL-2.0-or-later
"""What --check says of a plant, and that what it calls valid boots on devices that match their files."""

import re

import pytest

import offline
from plant import Plant
from rig import ON_HOST, reload
from sheets import CONTROLWORD, OFF, PRODUCES, RPDO_1, STATUSWORD, TPDO_1, U16, U32, U64, U8, drive, entry, pdo, section

pytestmark = ON_HOST


def check(rig, nodes, network="", status=0):
    done = offline.check(rig, f"{offline.CAN0}{network}\n{nodes}")
    assert done.returncode == status, done.stderr
    return done.stderr


def refusal(rig, nodes, network=""):
    return check(rig, nodes, network, status=2)


def saved_from(node, *parts):
    return f"[DeviceComissioning]\nNodeID={node}\n" + drive(*parts)


class TestCobIds:
    def test_outputs_do_not_reach_the_node_that_the_file_was_written_for(self, rig):
        plant = Plant(rig, "[node 1.2]\n" + section(rig, 9, drive(pdo(0x1400, "0x202")), "output = Controlword",
                                                    "output = Position")).await_health(9)
        plant.boots(2)
        plant.plc.write(8000, 15, 0, 321)
        plant.await_object(9, "607A:00", "u32", 321)
        assert (plant.read(9, "1400:01"), plant.read(2, "6040:00", "u16"), plant.read(2, "607A:00")) == (0x209, 0, 0)

    def test_two_nodes_share_a_file_with_absolute_ones(self, rig):
        text = drive(pdo(0x1400, "0x207"), pdo(0x1800, "0x187"))
        plant = Plant(rig, "".join(section(rig, node, text, "input = Statusword", "output = Controlword")
                                   for node in (7, 8))).await_health(7, 8)
        plant.plc.write(8001, 6)
        plant.await_registers(3000, 0x440, 0x431)

    def test_fixed_one_of_another_node_is_refused(self, rig):
        text = drive(pdo(0x1400, "0x202", [CONTROLWORD], fixed=True, cob_access="ro"))
        assert "no COB-ID of this node" in refusal(rig, section(rig, 9, text, "output = Controlword"))

    @pytest.mark.parametrize("index, cob, mapped", [(0x1401, 0x208, CONTROLWORD), (0x1801, 0x188, STATUSWORD)])
    def test_pdo_that_a_file_leaves_on_gives_way(self, rig, index, cob, mapped):
        nodes = (section(rig, 8, drive(RPDO_1, TPDO_1), "input = Statusword", "output = Controlword")
                 + section(rig, 9, drive(pdo(index, hex(cob), [mapped]))))
        said = check(rig, nodes)
        assert f"PDO 2 of node 9 has COB-ID 0x{cob:X}" in said and "it is switched off" in said
        plant = Plant(rig, nodes)
        plant.boots(9)
        assert plant.read(9, f"{index:X}:01") == cob | OFF

    def test_emergencies_stay_on_when_the_file_has_no_nodeid(self, rig):
        plant = Plant(rig, section(rig, 9, drive(TPDO_1, entry("1014", U32, "0x81")), "input = Statusword"))
        plant.await_health(9)
        assert not plant.read(9, "1014:00") & OFF
        assert "its 1014:00 holds 0x81, and not 0x89" in plant.boots(9)

    @pytest.mark.parametrize("index, mapped, lines", [(0x1400, CONTROLWORD, ["input = Statusword"]),
                                                      (0x1800, STATUSWORD, [])])
    def test_fixed_pdo_that_harms_no_named_value_is_a_warning(self, rig, index, mapped, lines):
        fixed = drive(pdo(index, "0x188", [mapped], fixed=True, cob_access="ro"))
        nodes = section(rig, 8, drive(TPDO_1) if lines else fixed, *lines) + section(rig, 9, fixed)
        assert "it cannot be switched off" in check(rig, nodes)

    def test_pdo_that_cannot_give_way_is_refused(self, rig):
        other = drive(pdo(0x1400, "0x208", [CONTROLWORD], fixed=True, cob_access="ro"))
        said = refusal(rig, section(rig, 8, drive(RPDO_1), "output = Controlword") + section(rig, 9, other))
        assert "RPDO 1 of node 9 has COB-ID 0x208, which is taken by RPDO 1 of node 8" in said

    def test_sync_producer_that_a_file_leaves_on_gives_way(self, rig):
        nodes = section(rig, 9, drive(entry("1005", U32, hex(PRODUCES | 0x80)), entry("1006", U32, 10000)))
        assert "the SYNC of node 9 has COB-ID 0x80" in check(rig, nodes, "sync_period = 50ms")
        plant = Plant(rig, nodes, "sync_period = 50ms")
        plant.boots(9)
        assert plant.read(9, "1005:00") == 0x80

    def test_set_line_may_not_give_one_a_second_sender(self, rig):
        nodes = (section(rig, 8, drive(TPDO_1), "input = Statusword")
                 + section(rig, 9, drive(pdo(0x1800, hex(OFF | 0x189), [STATUSWORD])), "set = 1800:01 0x188"))
        assert "TPDO 1 of node 9 has COB-ID 0x188, which is taken" in refusal(rig, nodes)

    def test_gateway_follows_a_pdo_that_set_lines_move(self, rig):
        plant = Plant(rig, section(rig, 9, drive(RPDO_1), "output = Controlword", "set = 1400:01 0x80000209",
                                   "set = 1400:01 0x680"))
        plant.await_health(9).plc.write(8000, 6)
        plant.await_object(9, "6040:00", "u16", 6)
        assert plant.read(9, "1400:01") == 0x680

    def test_read_only_one_is_not_written(self, rig):
        nodes = section(rig, 9, drive(pdo(0x1800, "$NODEID+0x180", cob_access="ro")), "input = Statusword")
        assert "1800:01 is read-only" in check(rig, nodes)
        plant = Plant(rig, nodes)
        plant.boots(9)
        plant.await_registers(3000, 0x440)


class TestSync:
    @pytest.mark.parametrize("kind, line", [
        ({}, "rpdo = all sync1"), ({}, "set = 1400:02 1"), ({"default": 1, "access": "ro"}, ""),
    ], ids=["rpdo line", "set line", "file"])
    def test_synchronous_pdo_needs_a_producer(self, rig, kind, line):
        nodes = section(rig, 9, drive(pdo(0x1400, "$NODEID+0x200", kind=kind)), "output = Controlword", line)
        assert "sync_period" in check(rig, nodes)
        assert "sync_period" not in check(rig, nodes, "sync_period = 10ms")
        assert "sync_period" not in check(rig, nodes, "sync_cob = 0x80")

    def test_node_can_be_the_producer(self, rig):
        nodes = section(rig, 9, drive(RPDO_1), "output = Controlword", "rpdo = 1 sync1")
        producer = drive(entry("1005", U32, hex(PRODUCES | 0x80)), entry("1006", U32, 10000))
        assert "sync_period" in check(rig, nodes)
        assert "SYNC" not in check(rig, nodes + section(rig, 8, producer))

    def test_device_is_told_where_the_sync_is(self, rig):
        plant = Plant(rig, section(rig, 9, drive(entry("1005", U32, "0x80"), RPDO_1), "output = Controlword"),
                      "sync_period = 50ms\nsync_cob = 0x40000680")
        plant.boots(9)
        assert plant.read(9, "1005:00") == 0x680


class TestNames:
    PUMPS = drive(RPDO_1, entry("2100", U8, name="Pump", PDOMapping=1), entry("2101", U8, name="Pump #2", PDOMapping=1))

    @pytest.mark.parametrize("line", ["output = Pump #2", "output = Pump #2 at 8000 # the spare one"])
    def test_name_may_have_a_hash(self, rig, line):
        path = rig.file("plant.conf", section(rig, 9, self.PUMPS, line))
        assert ",1,9,2101:00," in rig.run("cia309ctl", "map", "--config", path).stdout

    def test_number_that_is_taken_for_a_comment_is_named(self, rig):
        assert "'#3' is taken for a comment" in check(rig, section(rig, 9, self.PUMPS, "output = Pump #3"))


class TestLimits:
    @pytest.mark.parametrize("keys, line, place", [
        ({"timer": {"HighLimit": 500}}, "tpdo = 1 timer 600ms", "1800:05"),
        ({"kind": {"LowLimit": 254, "HighLimit": 255}}, "tpdo = 1 sync1", "1800:02"),
    ])
    def test_pdo_line_keeps_to_them(self, rig, keys, line, place):
        nodes = section(rig, 9, drive(pdo(0x1800, "$NODEID+0x180", **keys)), "input = Statusword", line)
        assert f"outside the limits of {place}" in refusal(rig, nodes)

    @pytest.mark.parametrize("keys, network, place, kind, value", [
        ({"timer": {"HighLimit": 500}}, "", "1800:05", "u16", 0),
        ({"kind": {"LowLimit": 254, "HighLimit": 255}}, "sync_period = 50ms", "1800:02", "u8", 255),
    ])
    def test_usual_values_keep_to_them(self, rig, keys, network, place, kind, value):
        plant = Plant(rig, section(rig, 9, drive(pdo(0x1800, "$NODEID+0x180", **keys)), "input = Statusword"), network)
        plant.boots(9)
        assert plant.read(9, place, kind) == value

    @pytest.mark.parametrize("line, cause", [
        ("set = 1600:01 0x60600008", "a set line changes 1600h"), ("set = 1600:00 0", "a set line changes 1600h"),
        ("set = 1400:01 0x80000209", "switched off"), ("set = 1400:02 253", "transmission type 253"),
    ])
    def test_set_line_may_not_spoil_a_pdo_with_named_values(self, rig, line, cause):
        assert cause in refusal(rig, section(rig, 9, drive(RPDO_1), "output = Controlword", line))


class TestDcf:
    TOO_FAST = entry("2100", U16, HighLimit=3000, ParameterValue=4500)

    def test_value_past_its_limit_is_refused_with_its_line(self, rig):
        text = drive(self.TOO_FAST)
        line = text.splitlines().index("ParameterValue=4500") + 1
        said = refusal(rig, section(rig, 9, text, key="dcf"))
        assert f"9.dcf:{line}: " in said and "outside the limits" in said and "skip = 2100:00" in said

    def test_limits_of_the_eds_count_too(self, rig):
        dcf = rig.file("loose.dcf", drive(entry("2100", U16, ParameterValue=4500)))
        nodes = section(rig, 9, drive(entry("2100", U16, HighLimit=3000)), f"dcf = {dcf}")
        assert "outside the limits" in refusal(rig, nodes)

    def test_skipped_value_is_not_written(self, rig):
        text = drive(self.TOO_FAST, entry("2101", U16, ParameterValue=12))
        plant = Plant(rig, section(rig, 9, text, "skip = 2100:00", key="dcf"))
        plant.boots(9)
        assert (plant.read(9, "2100:00", "u16"), plant.read(9, "2101:00", "u16")) == (0, 12)

    def test_skip_needs_one(self, rig):
        assert "needs a dcf line" in refusal(rig, section(rig, 9, drive(), "skip = Mode"))

    def test_one_for_another_node_loads(self, rig):
        plant = Plant(rig, section(rig, 9, saved_from(3, entry("2100", U16, ParameterValue=12)), key="dcf"))
        plant.boots(9)
        assert plant.read(9, "2100:00", "u16") == 12

    def test_cob_ids_of_another_node_become_its_own(self, rig):
        text = saved_from(3, entry("1014", U32, "$NODEID+0x80", ParameterValue="0x83"),
                          entry("1400sub1", U32, "$NODEID+0x200", ParameterValue="0x303"),
                          entry("1401sub1", U32, hex(OFF), ParameterValue="0x184"))
        nodes = section(rig, 9, text, key="dcf")
        assert "the DCF is for node 3" in check(rig, nodes)
        plant = Plant(rig, nodes)
        plant.boots(9)
        assert [plant.read(9, place) for place in ("1014:00", "1400:01", "1401:01")] == [0x89, 0x309, 0x184]


@pytest.mark.parametrize("line, warning", [
    ("input = Controlword", "as an output (rww)"), ("output = Level", "as an input (rwr)"),
    ("input = Controlword poll 1s", None), ("output = Level sdo", None), ("input = Level", None)])
def test_value_against_its_direction_gets_a_warning(rig, line, warning):
    text = drive(RPDO_1, TPDO_1, entry("2000", U16, 0, "rwr", "Level", PDOMapping=1))
    said = check(rig, section(rig, 9, text, line))
    assert warning in said if warning else "marks it" not in said


def test_one_run_names_all_errors(rig):
    too_slow = entry("2101", U8, 1, LowLimit=1, ParameterValue=0)
    said = refusal(rig, section(rig, 7, drive(TestDcf.TOO_FAST, too_slow), key="dcf")
                   + section(rig, 8, drive(RPDO_1), "colour = red", "output = Torque", "output = Controlword",
                             "set = 1600:00 0")
                   + section(rig, 9, drive(TPDO_1), "input = Statusword", "tpdo = 1 cob 0x208"))
    for cause in "2100:00", "2101:00", "colour", "Torque", "a set line changes 1600h", "0x208, which is taken":
        assert cause in said


def many(count, cob=hex(OFF)):
    """So many PDOs each way, and an entry of 64 bits for each, whose outputs are 2200h."""
    def cob_of(first, n):
        return f"$NODEID+{first + 0x100 * n}" if n < 4 else cob

    return drive(*(pdo(0x1400 + n, cob_of(0x200, n)) + pdo(0x1800 + n, cob_of(0x180, n))
                   + entry(f"2100sub{n + 1:X}", U64, 100 + n, "ro", PDOMapping=1)
                   + entry(f"2200sub{n + 1:X}", U64, PDOMapping=1) for n in range(count)))


def all_of(count):
    return [f"{key} = {index}:{n + 1:02X}" for key, index in (("input", 2100), ("output", 2200)) for n in range(count)]


class TestManyPdos:
    def cobs(self, plant, node, count):
        return [plant.read(node, f"{first + n:X}:01") & 0xBFFFFFFF for first in (0x1400, 0x1800)
                for n in range(4, count)]

    @pytest.mark.parametrize("cob", [hex(OFF), "", "0x800006DF", "$NODEID+0x80000000", "0x80000202", "0x681"])
    def test_those_past_the_fourth_get_spare_cob_ids(self, rig, cob):
        plant = Plant(rig,
                      "".join(section(rig, node, many(20, cob), *all_of(20)) for node in (8, 9))).await_health(8, 9)
        cobs = self.cobs(plant, 8, 20) + self.cobs(plant, 9, 20)
        # CiA 301, 7.3.3 and 7.3.5: neither pre-defined nor restricted.
        assert len(set(cobs)) == 64 and all(0x680 <= cob < 0x6E0 for cob in cobs)
        assert plant.plc.registers(3080, 80)[3::4] == list(range(100, 120))
        plant.plc.write(8000 + 4 * 19, 0, 0, 0, 77)
        plant.await_object(8, "2200:14", "u64", 77)
        assert not any(plant.read(9, f"2200:{n:02X}", "u64") for n in range(1, 21))

    def test_what_a_later_node_or_the_gateway_uses_is_not_spare(self, rig):
        later = section(rig, 20, drive(TPDO_1, pdo(0x1404, "0x6CA", [CONTROLWORD]), entry("1201sub1", U32, "0x6CB")),
                        "input = Statusword", "tpdo = 1 cob 0x6C9")
        plant = Plant(rig, section(rig, 9, many(8), *all_of(8)) + later, "time_cob = 0x6C8").await_health(9, 20)
        assert not {0x6C8, 0x6C9, 0x6CA, 0x6CB} & set(self.cobs(plant, 9, 8))
        assert plant.read(20, "1404:01") == 0x6CA

    def test_new_last_section_takes_none_from_a_node_that_runs(self, rig):
        plant = Plant(rig, section(rig, 20, many(6), *all_of(6)) + ";more\n").await_health(20)
        before = self.cobs(plant, 20, 6)
        reload(rig, plant.gateway, ";more", section(rig, 8, many(6), *all_of(6)))
        assert self.cobs(plant.await_health(8, 20), 20, 6) == before and "node 1.20 is changed" not in plant.gateway.log

    def test_beyond_those_a_node_id_with_no_section_lends_its_own(self, rig):
        nodes = section(rig, 9, many(60), *all_of(60)) + "[node 1.126]\n"
        assert re.findall(r"gets those of node (\d+)", check(rig, nodes)) == ["125"]
        cobs = self.cobs(Plant(rig, nodes).await_health(9), 9, 60)
        assert len(set(cobs)) == 112 and {cob & 0x7F for cob in cobs if cob < 0x680} == {125, 127}

    def test_file_may_list_only_the_mapping_entries_in_use(self, rig):
        objects = "".join(entry(f"2100sub{n:X}", U8, n, "ro", PDOMapping=1) for n in range(1, 18))
        text = drive(objects, entry("1800sub1", U32, "$NODEID+0x180"), entry("1800sub2", U8, 255),
                     entry("1A00sub0", U8, 1), entry("1A00sub1", U32, "0x21000108"),
                     entry("1804sub1", U32, hex(OFF)), entry("1804sub2", U8, 255), entry("1A04sub0", U8, 0))
        lines = [f"input = 2100:{n:02X}" for n in range(1, 18)]
        assert "needs 1A04:08, and the EDS has no such entry" in check(rig, section(rig, 9, text, *lines[:16]))
        Plant(rig, section(rig, 9, text, *lines[:16])).await_registers(3000, *range(1, 17))
        assert "full" in refusal(rig, section(rig, 9, text, *lines))
        limited = text.replace(entry("1A04sub0", U8, 0), entry("1A04sub0", U8, 0, HighLimit=4))
        assert "full" in refusal(rig, section(rig, 9, limited, *lines[:13]))

    def test_listed_entries_are_filled_first(self, rig):
        text = drive(pdo(0x1400, "$NODEID+0x200", [CONTROLWORD, 0x60600008]), pdo(0x1401, "$NODEID+0x300"))
        plant = Plant(rig, section(rig, 9, text, "output = Controlword", "output = Mode", "output = Velocity"))
        plant.boots(9)
        assert (plant.read(9, "1600:00", "u8"), plant.read(9, "1601:00", "u8")) == (2, 1)
