# SPDX-License-Identifier: GPL-2.0-or-later
"""Healthy is what a device was seen to do, and only one that fails by itself is recovered."""

import fcntl
import signal
import struct

import pytest

from plant import (BEATING, BOOTED, FIRST_ERROR, FLAGS, FRESH, HEALTHY, NETWORK_FLAGS, STATE, Plant, commands,
                   example)
from rig import DRIVE_EDS, KERNEL, NMT, ON_HOST, REAL, shell, wait_until
from sheets import GUARDING, RPDO_1, drive, section

OUTPUT_ONLY = example(5, "output = Controlword")


def running(rig, bus, **options):
    rig.simulator("--eds", DRIVE_EDS, "5")
    plant = Plant(rig, OUTPUT_ONLY, **options).await_health(5)
    plant.plc.write(8000, 15)
    bus.skip_to("205#0F00")
    return plant


def make_it_drop_out(plant):
    """Until its next reset, node 5 expects the gateway's heartbeat every 50 ms. That comes only every 200 ms."""
    plant.operator.do("5 w 0x1016 1 u32 0x007F0032", "set heartbeat 200")


def commands_during(bus, heartbeat):
    """Eight heartbeats are more than the manager needs to make up its mind."""
    return commands(frame for _ in range(8) for frame in bus.skip_to(heartbeat))


def assert_it_rests(plant, bus):
    bus.skip_to("000#8005")
    assert set(commands_during(bus, "705#7F")) <= {"000#8005"}
    plant.await_registers(FLAGS + 5, BOOTED)
    plant.await_registers(FIRST_ERROR, 0)
    assert plant.register(STATE + 5) == 127 and "by itself" not in plant.gateway.log


@KERNEL
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGUSR1])
def test_node_that_a_successor_takes_over_is_as_healthy_as_before(rig, bus, how):
    running(rig, bus).gateway.stop(how)
    plant = Plant(rig, OUTPUT_ONLY)
    assert plant.outcome(5)["status"] == "L"
    plant.await_health(5)


@KERNEL
def test_node_is_not_blamed_for_an_interface_that_is_down(rig, bus):
    rig.simulator("--eds", DRIVE_EDS, "5")
    plant = Plant(rig, "[node 1.5]\nheartbeat = 100ms\nheartbeat_timeout = 2s\n").await_health(5)
    rig.cleanup.callback(shell, "ip link set bus0 up")
    shell("ip link set bus0 down")
    wait_until(lambda: "first see to the CAN interface, which is down" in plant.report(5)["text"])
    shell("ip link set bus0 up")
    assert "CAN interface" not in plant.await_health(5).report(5)["text"]


@KERNEL
def test_node_that_drops_out_is_recovered_without_its_old_outputs(rig, bus):
    plant = running(rig, bus)
    make_it_drop_out(plant)
    bus.skip_to("000#8105")
    plant.gateway.wait_for_log("gone pre-operational by itself")
    assert "205#0F00" not in bus.skip_to("000#0105")
    assert plant.await_health(5).register(8000) == 0


@ON_HOST
def test_node_that_drops_out_and_is_not_recovered_stays_in_error(rig):
    plant = Plant(rig, example(5, "output = Controlword", "recover = no")).await_health(5)
    make_it_drop_out(plant)
    plant.await_registers(FLAGS + 5, ord("E") << 8)
    assert (plant.register(NETWORK_FLAGS), plant.register(FIRST_ERROR)) == (0, 5)


@KERNEL
def test_node_that_never_starts_is_never_healthy(rig, bus):
    rig.simulator("--eds", DRIVE_EDS, "5:ignore-start=100")
    plant = Plant(rig, OUTPUT_ONLY)

    def is_in_error():
        assert not plant.register(FLAGS + 5) & FRESH
        return plant.register(FIRST_ERROR) == 5

    wait_until(is_in_error)
    assert "told again to be operational" in plant.gateway.log


@KERNEL
def test_node_that_never_ran_has_only_its_communication_reset(rig, bus):
    """A reset of the node ends the program of a CANopenLinux device, or reboots its computer."""
    rig.simulator("--eds", DRIVE_EDS, "5:ignore-start=100")
    plant = Plant(rig, OUTPUT_ONLY)
    bus.skip_to("000#0105")
    plant.gateway.wait_for_log("though it was started")
    assert set(commands(bus.skip_to("705#00"))) == {"000#0105", "000#8205"}


@REAL
@pytest.mark.parametrize("sender", ["client", "bus"])
def test_node_that_was_told_to_rest_is_not_recovered(rig, bus, sender):
    plant = running(rig, bus)
    if sender == "client":
        plant.operator.do("5 preop")
    else:
        rig.bus().put("000#8005")
    assert_it_rests(plant, bus)
    bus.put("000#0105")
    plant.await_health(5)


@KERNEL
def test_node_that_an_application_told_to_rest_is_not_recovered(rig, bus):
    plant = running(rig, bus)
    with open("/dev/cia309", "r+b", buffering=0) as device:
        fcntl.ioctl(device, NMT, bytearray(struct.pack("=QIHxxBB14x", 0, 0, 1, 0x80, 5)))
    assert_it_rests(plant, bus)


@KERNEL
def test_node_that_the_watchdog_told_to_rest_waits_for_the_plc(rig, bus):
    plant = running(rig, bus)
    plant.operator.do("_set watchdog 1s")
    watcher = rig.bus()
    with plant.gateway.frozen():
        watcher.skip_to("000#8005")
        watcher.skip_to("705#7F")
    assert_it_rests(plant, bus)
    wait_until(lambda: plant.plc.write(8000, 6) or plant.register(FLAGS + 5) == HEALTHY)


@KERNEL
def test_command_counts_on_an_interface_that_goes_by_its_other_name(rig):
    bus = rig.bus("named0")
    shell("ip link property add dev named0 altname line1")
    rig.simulator("--eds", DRIVE_EDS, "5", interface="named0")
    plant = Plant(rig, OUTPUT_ONLY, interfaces=["line1"]).await_health(5)
    plant.operator.do("5 preop")
    assert_it_rests(plant, bus)


@KERNEL
def test_command_on_another_bus_means_nothing(rig, bus):
    other = rig.bus("other0")
    plant = running(rig, bus)
    other.put("000#8005")
    assert commands_during(bus, "705#05") == []
    assert (plant.register(FLAGS + 5), plant.register(8000)) == (HEALTHY, 15)


@ON_HOST
def test_stopped_node_is_not_healthy_and_has_no_error(rig):
    plant = Plant(rig, OUTPUT_ONLY).await_health(5)
    plant.operator.do("5 stop")
    plant.await_registers(STATE + 5, 4)
    assert [plant.register(address) for address in (FLAGS + 5, NETWORK_FLAGS, FIRST_ERROR)] == [BOOTED, BOOTED, 0]


@ON_HOST
def test_missing_node_is_not_fresh(rig):
    plant = Plant(rig, "[node 1.9]\n", sdo_timeout="50ms")
    wait_until(lambda: plant.register(FLAGS + 9) >> 8 == ord("B"))
    assert not plant.register(FLAGS + 9) & FRESH and plant.register(FLAGS + 10) == 0


@ON_HOST
def test_device_with_no_heartbeat_is_guarded_unasked(rig):
    plant = Plant(rig, section(rig, 9, drive(RPDO_1, watch=GUARDING), "output = Controlword"))
    plant.boots(9)
    assert plant.read(127, "1F83:09", "u8") == 1


@KERNEL
def test_loss_of_a_device_with_neither_heartbeat_nor_guarding_is_noticed(rig, bus):
    plant = Plant(rig, section(rig, 5, drive(RPDO_1, watch=""), "output = Controlword", "rpdo = 1 layout 0x60400010"),
                  sdo_timeout="1s")
    held = {}
    for frame in bus.play_while(lambda: "booted: " not in plant.gateway.log):
        if frame.startswith("605#2"):
            held[frame[6:12]] = frame[12:]
            bus.put(f"585#60{frame[6:12]}00000000")
        elif frame.startswith("605#4"):
            place = frame[6:12]
            bus.put(f"585#43{place}{held[place]}" if place in held else f"585#80{place}00000206")
    assert "neither a heartbeat nor guarding" in plant.gateway.log
    plant.await_registers(FLAGS + 5, ord("B") << 8)


@ON_HOST
def test_synchronous_node_is_unhealthy_while_no_sync_comes(rig):
    plant = Plant(rig, example(5, "output = Controlword", "rpdo = all sync1"))
    assert plant.boots(5) and plant.register(FLAGS + 5) == BOOTED
    plant.await_registers(FIRST_ERROR, 5)
    assert "no SYNC comes" in plant.report(5)["text"] and plant.register(NETWORK_FLAGS) == BOOTED

    plant.operator.do("_sync 100000")
    plant.await_health(5).await_registers(FIRST_ERROR, 0)
    plant.operator.do("_sync 0")
    plant.await_registers(FLAGS + 5, BOOTED)


@KERNEL
def test_sync_of_another_producer_counts(rig, bus):
    rig.simulator("--eds", DRIVE_EDS, "5")
    plant = Plant(rig, example(5, "output = Controlword", "rpdo = all sync1"), "sync_cob = 0x80")
    assert plant.boots(5) and plant.register(FLAGS + 5) == BOOTED
    wait_until(lambda: bus.put("080#") or plant.register(FLAGS + 5) == HEALTHY)


@ON_HOST
def test_failing_poll_is_told_once_with_its_object_and_abort_code(rig):
    plant = Plant(rig, f"[node 1.5]\n{BEATING}input = 2FFF:00 type u16 poll 10ms\n"
                       "input = 6081:00 type u32 poll 10ms\n")
    plant.gateway.wait_for_log("2FFF:00")
    for turn in range(1, 5):
        plant.operator.do(f"5 w 0x6081 0 u32 {turn}")
        plant.await_registers(3002, turn)
    told = [line for line in plant.gateway.log.splitlines() if "2FFF:00" in line]
    assert len(told) == 1 and "0x06020000" in told[0]
    shown = plant.gateway.ctl("monitor")
    assert "2FFF:00" in shown.stdout and "0x06020000" in shown.stdout
    assert plant.register(FLAGS + 5) == BOOTED
