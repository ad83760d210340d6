# SPDX-License-Identifier: GPL-2.0-or-later
"""What an output register shows is what is sent, and what the device acts on."""

import re

import pytest

from plant import BEATING, FLAGS, HEALTHY, NETWORK_FLAGS, OFFLINE, STATE, Plant, example
from rig import DRIVE_EDS, KERNEL, ON_HOST, wait_until
from sheets import CONTROLWORD, VELOCITY, drive, pdo, section

# The velocity does not fit the first PDO.
TWO_PDOS = example(5, "output = Controlword", "output = Target position", "output = Profile velocity")


def await_offline(plant):
    """The PLC is silent until its outputs have taken their safe action."""
    reader = plant.gateway.modbus()
    plant.operator.do("127 w 0x3060 0 u16 20")
    plant.plc.registers(8000)
    wait_until(lambda: reader.registers(NETWORK_FLAGS)[0] & OFFLINE)
    plant.operator.do("127 w 0x3060 0 u16 0")


@KERNEL
def test_velocity_from_before_a_restart_is_cleared_before_the_controlword(rig, bus):
    rig.simulator("--eds", DRIVE_EDS, "5")
    first = Plant(rig, TWO_PDOS).await_health(5)
    first.plc.write(8003, 0, 1000)
    first.await_object(5, "6081:00", "u32", 1000)
    first.gateway.stop()

    plant = Plant(rig, TWO_PDOS).await_health(5)
    assert (plant.plc.registers(8003, 2), plant.read(5, "6081:00")) == ([0, 0], 1000)
    bus.drain()
    for word in 6, 7, 15:
        plant.plc.write(8000, word)
    assert [frame for frame in bus.skip_to("205#0F0000000000") if frame[:3] in ("205", "305")] == [
        "305#00000000", "205#060000000000", "205#070000000000"]


@ON_HOST
@pytest.mark.parametrize("fault", [("5 reset comm",), ("5 preop", "5 start"), ("127 preop", "127 start")])
def test_first_write_after_a_fault_sends_all_pdos_of_the_node(rig, fault):
    plant = Plant(rig, TWO_PDOS).await_health(5)
    plant.plc.write(8003, 0, 1000)
    plant.await_object(5, "6081:00", "u32", 1000)
    plant.operator.do(*fault)
    plant.await_registers(8003, 0, 0)
    plant.await_health(5).plc.write(8000, 6)
    plant.await_object(5, "6040:00", "u16", 6)
    assert plant.read(5, "6081:00") == 0


@ON_HOST
@pytest.mark.parametrize("fault, cure", [("5 preop", "5 start"), ("127 preop", "127 start")])
def test_log_tells_a_dropped_write_from_one_that_is_done(rig, fault, cure):
    plant = Plant(rig, example(5, "output = Controlword")).await_health(5)
    plant.operator.do(fault)
    wait_until(lambda: plant.register(FLAGS + 5) != HEALTHY)
    for _ in range(3):
        plant.plc.write(8000, 6)
    plant.operator.do(cure)
    plant.await_health(5).plc.write(8000, 6)
    wait_until(lambda: "register 8000, network 1: done" in plant.gateway.log)
    assert re.findall(r"register 8000, network 1: (\w+)", plant.gateway.log) == ["accepted", "done"]


@ON_HOST
def test_log_tells_of_a_dropped_write_by_sdo(rig):
    plant = Plant(rig, example(5, "serial = 1", "output = Controlword sdo"))
    assert plant.outcome(5)["boot"] == "failed"
    plant.plc.write(8000, 6)
    wait_until(lambda: "register 8000, network 1: accepted, but not sent" in plant.gateway.log)


@ON_HOST
def test_fixed_pdos_share_the_controlword(rig):
    text = drive(pdo(0x1400, "$NODEID+0x200", [CONTROLWORD], fixed=True),
                 pdo(0x1401, "$NODEID+0x300", [CONTROLWORD, VELOCITY], fixed=True))
    plant = Plant(rig, section(rig, 9, text, BEATING, "output = Controlword", "output = Velocity")).await_health(9)
    plant.plc.write(8000, 15)
    plant.plc.write(8001, 0, 1000)
    plant.await_object(9, "6081:00", "u32", 1000)
    assert plant.read(9, "6040:00", "u16") == plant.register(8000) == 15
    await_offline(plant)
    plant.await_object(9, "6081:00", "u32", 0)
    assert plant.read(9, "6040:00", "u16") == 0


@ON_HOST
def test_write_to_a_resting_node_is_not_shown_as_sent(rig):
    plant = Plant(rig, example(5, "output = Controlword")).await_health(5)
    plant.operator.do("5 preop")
    plant.plc.write(8000, 15)
    assert plant.register(8000) == 0


@ON_HOST
def test_node_that_rested_through_the_safe_action_gets_it_when_it_starts(rig):
    plant = Plant(rig, TWO_PDOS).await_health(5)
    plant.plc.write(8000, 15, 0, 0, 0, 1000)
    plant.await_object(5, "6040:00", "u16", 15)
    plant.operator.do("5 preop")
    await_offline(plant)
    plant.operator.do("5 start")
    plant.await_object(5, "6040:00", "u16", 0)
    plant.await_object(5, "6081:00", "u32", 0)


@ON_HOST
def test_returning_plc_starts_only_the_nodes_that_its_absence_stopped(rig):
    plant = Plant(rig, example(4, "output = Controlword") + example(5, "output = Controlword"),
                  modbus="offline_timeout = 0\noffline_action = stop").await_health(4, 5)
    plant.plc.write(8000, 15, 15)
    plant.operator.do("4 preop")
    await_offline(plant)
    plant.await_registers(STATE + 4, 127, 127)
    wait_until(lambda: plant.plc.write(8000, 6, 6) or plant.read(5, "6040:00", "u16") == 6)
    assert plant.read(4, "6040:00", "u16") == 15


@ON_HOST
def test_value_out_of_range_is_called_that(rig):
    plant = Plant(rig, example(5, "output = Modes of operation")).await_health(5)
    plant.plc.check("06 1F40 0100", "86 03")
    plant.gateway.wait_for_log("register 8000 holds i8")
    assert "Syntax" not in plant.gateway.log


class TestBuffer:
    def slave(self, rig, bus, keys=""):
        """Its first TPDO has the first eight bytes of the buffer, and a timer."""
        plant = Plant(rig, "", f"role = slave\nnode_id = 10\n{keys}")
        plant.operator.do("10 w 0x1800 5 u16 20")
        bus.put("000#010A")
        plant.await_registers(2002, 5)
        return plant

    @KERNEL
    def test_always_sends_what_the_registers_show_written_or_not(self, rig, bus):
        plant = self.slave(rig, bus, "send_outputs = always")
        bus.skip_to("18A#0000000000000000")
        plant.plc.write(1025, 0x1234)
        bus.skip_to("18A#1234000000000000")
        bus.put("000#800A")
        plant.await_registers(2002, 127)
        bus.drain()
        bus.put("000#010A")
        for _ in range(3):
            assert not [frame for frame in bus.skip_to("18A#1234000000000000") if frame.startswith("18A")]
        assert plant.register(1025) == 0x1234

    @KERNEL
    def test_registers_do_not_show_what_is_no_longer_sent(self, rig, bus):
        plant = self.slave(rig, bus)
        plant.plc.write(1025, 0x1234)
        bus.skip_to("18A#1234000000000000")
        bus.put("000#800A")
        plant.await_registers(2002, 127)
        bus.drain()
        bus.put("000#010A")
        plant.await_registers(2002, 5)
        assert plant.register(1025) == 0
        plant.plc.write(1026, 0x5678)
        assert not [frame for frame in bus.skip_to("18A#0000567800000000") if frame.startswith("18A")]
