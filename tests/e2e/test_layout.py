# SPDX-License-Identifier: GPL-2.0-or-later
"""A register never changes its meaning in silence."""

import zlib

import pytest

from plant import Plant, example
from rig import ON_HOST, reload

pytestmark = ON_HOST
POSITION, VELOCITY = "output = 607A:00", "output = 6081:00"
TWO_AXES = example(1, POSITION, ";first") + example(2, POSITION, ";second")


def run_map(rig, nodes, *flags):
    return rig.run("cia309ctl", "map", "--config", rig.file("map.conf", nodes), *flags)


def addresses(rig, nodes):
    return [int(row.split(",")[-2]) for row in run_map(rig, nodes).stdout.splitlines()[1:]]


@pytest.mark.parametrize("old, new, said", [
    (";first", VELOCITY, "of node 1.2; that would move to 8004; its place would go to 6081:00"),
    (example(1, POSITION, ";first"), "", "of node 1.1; its place would go to 607A:00"),
    ("607A:00\n;second", "607A:00 at 9000", "of node 1.2; that would move to 9000"),
    ("607A:00\n;second", "607A:00 type r32", "of node 1.2; its type or word order would change"),
    (";order", "word_order = low", "of node 1.1; its type or word order would change"),
], ids=["added", "removed", "moved", "type", "word order"])
def test_reload_that_changes_a_meaning_is_refused(rig, old, new, said):
    plant = Plant(rig, TWO_AXES, ";order").await_health(1, 2)
    reload(rig, plant.gateway, old, new, "not reloaded")
    assert said in plant.gateway.log
    plant.plc.write(8002, 0, 7)
    plant.await_object(2, "607A:00", "i32", 7)


@pytest.mark.parametrize("old, new", [(";second", VELOCITY), (f"{POSITION}\n;second", ""),
                                      ("607A:00\n;first", "607A:00 as Lift")], ids=["last", "unused", "name"])
def test_reload_that_keeps_each_meaning_is_taken(rig, old, new):
    plant = Plant(rig, TWO_AXES).await_health(1, 2)
    reload(rig, plant.gateway, old, new)
    plant.await_health(1).plc.write(8000, 0, 7)
    plant.await_object(1, "607A:00", "i32", 7)


def test_base_gives_a_node_room_to_grow(rig):
    nodes = (example(1, POSITION, ";more", "output_base = 8100", "input = 6041:00")
             + example(2, "output_base = 8104", f"{POSITION} at 8104", VELOCITY, "input_base = 3200",
                       "input = 6041:00"))
    assert addresses(rig, nodes) == [3000, 3200, 8100, 8104, 8106]
    assert addresses(rig, nodes.replace(";more", VELOCITY)) == [3000, 3200, 8100, 8102, 8104, 8106]
    done = run_map(rig, nodes.replace(";more", f"{VELOCITY}\noutput = 6040:00"))
    assert done.returncode == 2 and "its registers are taken" in done.stderr


@pytest.mark.parametrize("line, said", [("input_base = 8000", "give from 3000 to 7999"),
                                        ("output_base = 12999", "past the end")])
def test_base_outside_the_named_registers_is_refused(rig, line, said):
    done = run_map(rig, example(1, POSITION, line))
    assert done.returncode == 2 and said in done.stderr


@pytest.mark.parametrize("order, suffix", [("high", ""), ("low", " low")])
def test_plc_and_map_have_the_same_crc(rig, order, suffix):
    crc = zlib.crc32(f"3000 2 6041:00 u16\n8000 2 607A:00 i32{suffix}\n".encode())
    plant = Plant(rig, example(2, POSITION, "input = 6041:00"), f"word_order = {order}")
    assert plant.plc.registers(2006, 2) == [crc >> 16, crc & 0xFFFF]
    done = rig.run("cia309ctl", "map", "--config", rig.directory / "cia309.conf", "--crc")
    assert done.stdout == f"network,crc\n1,0x{crc:08X}\n"


def test_start_with_another_layout_warns_once(rig):
    grown = TWO_AXES.replace(";first", VELOCITY)
    for nodes, warns in (TWO_AXES, False), (TWO_AXES, False), (grown, True), (grown, False):
        gateway = Plant(rig, nodes).gateway
        gateway.stop()
        assert ("make sure that the PLC program fits" in gateway.log) == warns
