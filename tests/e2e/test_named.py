# SPDX-License-Identifier: GPL-2.0-or-later
"""Scales, single bits, outputs by SDO, and one section for several nodes."""

import math
import struct
import zlib

import pytest

from offline import CAN0, check, register_map
from plant import FLAGS, HEALTHY, Plant, example
from rig import DRIVE_EDS, IO_EDS, KERNEL, ON_HOST, reload, wait_until
from sheets import RPDO_1, TPDO_1, U16, drive, entry, section

IO = f"[node 1.6]\neds = {IO_EDS}\n"
COILS, DISCRETE_INPUTS = 8192, 4096


def real(value):
    return struct.unpack(">HH", struct.pack(">f", value))


def switch(plant, coil, is_on):
    plant.plc.check(*2 * [f"05 {coil:04X} {'FF00' if is_on else '0000'}"])


@ON_HOST
@pytest.mark.parametrize("options, written, raw", [
    ("scale 0.001", 12.3456, 12346), ("scale 0,001", -12.3454, -12345), ("scale 360/4096", 90, 1024),
    ("scale 0.5 offset -40", 20, 120), ("offset 100", 99, -1), ("scale -2", 7.1, -4), ("scale 1", -2.0**31, -2**31),
])
def test_scaled_value_is_rounded_to_the_nearest(rig, options, written, raw):
    plant = Plant(rig, example(5, f"output = 607A:00 {options} unit mm")).await_health(5)
    plant.plc.write(8000, *real(written))
    plant.await_object(5, "607A:00", "i32", raw)


@ON_HOST
def test_scaled_input_is_a_real_in_the_word_order_of_its_network(rig):
    plant = Plant(rig, IO + "output = 6411:01\ninput = 6401:01 scale 0.25 offset 1\n", "word_order = low")
    plant.await_health(6).plc.write(8000, -10 & 0xFFFF)
    plant.await_registers(3000, *reversed(real(-1.5)))


@ON_HOST
def test_scaled_value_that_does_not_fit_refuses_the_whole_write(rig):
    plant = Plant(rig, IO + "output = 6200:01\noutput = 6411:01 scale 0.01\n").await_health(6)
    plant.plc.write(8000, 1, *real(327.67))
    for value in math.nan, math.inf, -math.inf, 327.68, -327.69, 1e30:
        plant.plc.check(f"10 1F40 0003 06 0002 {struct.pack('>f', value).hex()}", "90 03")
    assert plant.plc.registers(8000, 3) == [1, *real(327.67)]
    plant.await_object(6, "6411:01", "i16", 32767)
    assert plant.read(6, "6200:01", "u8") == 1


@ON_HOST
def test_bits_are_coils_and_discrete_inputs(rig):
    plant = Plant(rig, IO + "output = 6200:01 bit 7\noutput = 6200:01 bit 1\n"
                  "input = 6000:01 bit 1\ninput = 6000:01\ninput = 6000:01 bit 7\n").await_health(6)
    switch(plant, COILS, True)
    plant.await_registers(3000, 0x80)
    plant.plc.check(f"02 {DISCRETE_INPUTS:04X} 0002", "02 01 02")
    switch(plant, COILS + 1, True)
    plant.await_registers(3000, 0x82)
    switch(plant, COILS, False)
    plant.await_registers(3000, 0x02)
    plant.plc.check(f"01 {COILS:04X} 0002", "01 01 02")
    plant.plc.check(f"05 {COILS + 2:04X} FF00", "85 02")
    plant.plc.check(f"05 {DISCRETE_INPUTS:04X} FF00", "85 02")


@KERNEL
def test_bits_of_one_request_leave_in_one_frame(rig, bus):
    rig.drives("--eds", DRIVE_EDS, "5")
    plant = Plant(rig, example(5, *(f"output = Controlword bit {bit}" for bit in (0, 1, 2, 3)))).await_health(5)
    bus.drain()
    plant.plc.check(f"0F {COILS:04X} 0004 01 06", f"0F {COILS:04X} 0004")
    plant.plc.check(f"0F {COILS:04X} 0004 01 0F", f"0F {COILS:04X} 0004")
    plant.await_object(5, "6040:00", "u16", 15)
    assert [frame for frame in bus.drain() if frame.startswith("205#")] == ["205#0600", "205#0F00"]


LIMITED = drive(RPDO_1, TPDO_1, entry("2000", U16, 7, name="Limit", HighLimit=100))


@ON_HOST
def test_output_by_sdo_is_sent_when_it_changes_and_only_then(rig):
    plant = Plant(rig, section(rig, 8, LIMITED, "output = Limit sdo", "output = Controlword")).await_health(8)
    plant.plc.write(8001, 1)
    plant.await_object(8, "6040:00", "u16", 1)
    assert plant.read(8, "2000:00", "u16") == 7

    plant.plc.write(8000, 0)
    plant.await_object(8, "2000:00", "u16", 0)
    plant.operator.do("8 w 0x2000 0 u16 55")
    plant.plc.write(8000, 0, 2)
    plant.await_object(8, "6040:00", "u16", 2)
    assert plant.read(8, "2000:00", "u16") == 55
    plant.plc.write(8000, 9)
    plant.await_object(8, "2000:00", "u16", 9)


@ON_HOST
def test_refused_output_by_sdo_shows_in_the_health(rig):
    plant = Plant(rig, section(rig, 8, LIMITED, "output = Limit sdo")).await_health(8)
    plant.plc.write(8000, 101)
    plant.gateway.wait_for_log("writing 2000:00 fails")
    assert plant.register(FLAGS + 8) != HEALTHY
    plant.plc.write(8000, 100)
    plant.await_health(8)
    assert plant.read(8, "2000:00", "u16") == 100


@ON_HOST
def test_output_by_sdo_is_forgotten_when_its_node_restarts(rig):
    plant = Plant(rig, section(rig, 8, LIMITED, "output = Limit sdo")).await_health(8)
    plant.plc.write(8000, 20)
    plant.await_object(8, "2000:00", "u16", 20)
    plant.operator.do("8 reset node")
    plant.await_registers(8000, 0)
    assert plant.await_health(8).read(8, "2000:00", "u16") == 7
    plant.plc.write(8000, 20)
    plant.await_object(8, "2000:00", "u16", 20)


@ON_HOST
@pytest.mark.parametrize("action, value", [("zero", 0), ("hold", 20)])
def test_output_by_sdo_gets_the_offline_action(rig, action, value):
    plant = Plant(rig, section(rig, 8, LIMITED, "output = Limit sdo"),
                  modbus=f"offline_timeout = 500ms\noffline_action = {action}").await_health(8)
    writer = plant.gateway.modbus()
    wait_until(lambda: writer.write(8000, 20) or plant.read(8, "2000:00", "u16") == 20)
    wait_until(lambda: plant.register(2000) & 4)
    plant.await_object(8, "2000:00", "u16", value)


@ON_HOST
@pytest.mark.parametrize("lines, cause", [
    ("input = 6401:01 scale 0", "must not be 0"),
    ("input = 6401:01 scale 1,000", "in two ways"),
    ("input = 6401:01 scale nan", "need a number"),
    ("input = 6401:01 scale 1/0", "need a number"),
    ("input = 6401:01 offset 1e99", "need a number"),
    ("input = 6000:01 bit 8", "no such bit"),
    ("input = 6000:01 bit 1 scale 2", "a bit has no scale"),
    ("input = 6000:01 bit 1 at 3000", "4096 to 8191"),
    ("input = 6000:01 bit 1\ninput = 6000:01 bit 1", "the bit is there twice"),
    ("input = 6000:01 bit 1\ninput = 6000:01 bit 2 at 4096", "is taken"),
    ("input = 6000:01 bit 1 poll 1s\ninput = 6000:01 bit 2", "the same poll or sdo"),
    ("output = 6200:01 bit 1\noutput = 6200:01", "either whole or by its bits"),
    ("output = 6200:01\noutput = 6200:01 bit 1", "either whole or by its bits"),
    ("input = 6000:01 sdo", "for an output sdo"),
    ("input = 2ABC:01 poll 1s", "2ABC"),
])
def test_wrong_lines_are_refused(rig, lines, cause):
    done = check(rig, f"{CAN0}{IO}{lines}\n")
    assert done.returncode == 2 and cause in done.stderr


@ON_HOST
def test_object_with_a_type_may_be_missing_from_the_file(rig):
    done = check(rig, CAN0 + IO + "input = 2ABC:01 type u16 poll 1s\nset = 2ABD:00 u8 1\n")
    assert done.returncode == 0 and done.stderr.count("the EDS has no such object") == 2


@ON_HOST
def test_crc_has_the_scales_and_the_bits(rig):
    config = rig.file("plant.conf", CAN0 + IO + "output = 6200:01 bit 3\ninput = 6401:01 scale 0.25 offset -1\n")
    crc = zlib.crc32(b"3000 6 6401:01 i16 scale 0.25 offset -1\n8192 6 6200:01 bit 3\n")
    assert f"0x{crc:08X}" in rig.run("cia309ctl", "map", "--config", config, "--crc").stdout


@ON_HOST
@pytest.mark.parametrize("old, new, cause", [
    ("scale 0.5", "scale 5", "its scale or offset would change"),
    ("bit 3", "bit 4", "coil 8192 is bit 3 of 6200:01"),
])
def test_reload_keeps_the_meaning_of_scales_and_bits(rig, old, new, cause):
    plant = Plant(rig, IO + "output = 6200:01 bit 3\noutput = 6411:01 scale 0.5\n").await_health(6)
    reload(rig, plant.gateway, old, new, "not reloaded")
    assert cause in plant.gateway.log


@ON_HOST
def test_range_of_nodes_is_a_section_for_each(rig):
    lines = f'eds = {DRIVE_EDS}\ninput_base = 3100\ninput = Statusword as "Axis %n"\ninput = 6064:00 as P%n\n'
    rows, _ = register_map(rig, f"{CAN0}[node 1.2-4]\n{lines}")
    assert [(row["name"], row["node"], row["address"]) for row in rows] == [
        ("Axis 2", 2, 3100), ("P2", 2, 3101), ("Axis 3", 3, 3103), ("P3", 3, 3104), ("Axis 4", 4, 3106),
        ("P4", 4, 3107)]


@ON_HOST
def test_range_of_nodes_runs(rig):
    plant = Plant(rig, example("7-9", "output = 607A:00", "set = 6060:00 %n")).await_health(7, 8, 9)
    plant.plc.write(8000, 0, 70, 0, 80, 0, 90)
    for node in 7, 8, 9:
        plant.await_object(node, "607A:00", "i32", 10 * node)
        assert plant.read(node, "6060:00", "i8") == node


@ON_HOST
@pytest.mark.parametrize("nodes, cause", [
    ("[node 1.6-2]\n", "such as 1.5 or 1.2-6"),
    ("[node 1.2-128]\n", "such as 1.5 or 1.2-6"),
    ("[node 1.4]\n[node 1.2-6]\n", "is there twice"),
    ("[node 1.2-6]\nheartbeat = soon\n", "heartbeat"),
])
def test_mistake_in_a_range_is_told_once(rig, nodes, cause):
    done = check(rig, CAN0 + nodes)
    assert done.returncode == 2 and len([line for line in done.stderr.splitlines() if cause in line]) == 1
