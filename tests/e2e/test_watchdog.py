# SPDX-License-Identifier: GPL-2.0-or-later
"""The network without its daemon."""

import os
import signal

import pytest

from rig import KERNEL, assert_sync_counts_on


def run_machine(rig, bus, **options):
    gateway = rig.gateway(**options)
    gateway.ascii().do("set heartbeat 40", "set tpdo 1 0x205 sync1 1 u8", "_sync 20000 240", "w p 1 1 15")
    bus.skip_to("205#0F")
    return gateway


def cycles(bus, count):
    return [frame for _ in range(count) for frame in bus.skip_to("205#0F")]


def assert_unbroken(frames):
    assert_sync_counts_on(frames)
    assert {frame for frame in frames if not frame.startswith("080")} - {"205#0F"} == {"77F#05"}


@KERNEL
def test_frozen_daemon_costs_nothing(rig, bus):
    gateway = run_machine(rig, bus)
    with gateway.frozen():
        frames = bus.drain() + cycles(bus, 20)
    assert_unbroken(frames)


@KERNEL
def test_tool_tells_that_the_network_runs_with_no_daemon(rig, bus):
    run_machine(rig, bus).stop(signal.SIGKILL)
    for command in "status", "monitor":
        done = rig.run("cia309ctl", command)
        assert done.returncode == 0 and "operational" in done.stdout and "no daemon is running" in done.stderr
    assert rig.run("cia309ctl", "--can", "bus0", "status").stderr == ""


@KERNEL
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGUSR1])
def test_successor_takes_over_with_no_gap(rig, bus, how):
    run_machine(rig, bus).stop(how)
    frames = bus.drain() + cycles(bus, 5)
    successor = rig.gateway()
    assert_unbroken(frames + bus.drain() + cycles(bus, 5))
    assert "taken over, operational" in successor.log
    successor.ascii().do("w p 1 1 7")
    bus.skip_to("205#07")


@KERNEL
def test_outputs_stop_when_no_daemon_returns(rig, bus):
    run_machine(rig, bus, watchdog="2s").stop(signal.SIGKILL)
    bus.skip_to("000#8005")
    assert {bus.get()[:4] for _ in range(10)} == {"080#"}

    successor = rig.gateway()
    assert "the watchdog expired" in successor.log
    frames = bus.skip_to("77F#05") + bus.skip_to("77F#05") + bus.skip_to("77F#05")
    assert {frame[:4] for frame in frames} <= {"080#"}


@KERNEL
def test_device_notices_a_dead_controller_by_itself(rig, bus):
    rig.simulator("6")
    gateway = run_machine(rig, bus, watchdog="2s")
    gateway.ascii().do("6 w 0x1016 1 u32 0x007F03E8")
    with gateway.frozen():
        bus.skip_to("086#3081010000000000")
    gateway.wait_for_log("the watchdog expired")


@KERNEL
def test_zeros_when_no_daemon_returns(rig, bus):
    run_machine(rig, bus, watchdog="2s", config="safe_action = zero\n").stop(signal.SIGKILL)
    assert "000#8005" not in bus.skip_to("205#00")
    assert "205#0F" not in bus.skip_to("205#00") + bus.skip_to("77F#05")


def test_clean_stop_is_safe_at_once(rig, bus):
    # Frames from two CPUs could reach us in another order.
    gateway = run_machine(rig, bus, config="cpu = 0\n" if rig.engine == "kernel" else "")
    os.sched_setaffinity(gateway.process.pid, {0})
    gateway.stop()
    assert bus.drain()[-1] == "000#8005" and bus.is_quiet()


def test_live_daemon_does_not_hide_a_dead_writer(bare, bus):
    client = bare.ascii()
    client.do("set tpdo 1 0x205 event 1 u8", "_tpdo_deadline 1 600", "_subscribe error", "w p 1 1 15")
    assert [bus.get(), bus.get()] == ["205#0F", "000#8005"]
    assert client.reply() == "1 5 USER tpdo-deadline 1"


@KERNEL
@pytest.mark.linux(5, 15)
def test_priority_and_cpu_from_the_file(rig):
    cpu = os.cpu_count() - 1
    rig.gateway(config=f"priority = 80\ncpu = {cpu}\nsync_spin = 100us\n")
    done = rig.run("/bin/sh", "-c", "p=$(grep -lx cia309/1 /proc/[0-9]*/comm); cat ${p%comm}stat*")
    assert done.stdout.split()[39] == "80" and f"Cpus_allowed_list:\t{cpu}\n" in done.stdout
