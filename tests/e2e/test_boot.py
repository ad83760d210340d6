# SPDX-License-Identifier: GPL-2.0-or-later
"""The boot of devices that are not what their files say, and what is told of it."""

import pytest

from plant import BEATING, FLAGS, Plant, commands, example
from rig import DRIVE_EDS, KERNEL, ON_HOST, shell, wait_until
from sheets import GUARDING, RPDO_1, drive, section

BOTH_WAYS = "input = Statusword", "output = Controlword"


def quirky(rig, *nodes):
    return rig.simulator("--eds", DRIVE_EDS, *nodes)


def assert_it_works(plant):
    plant.await_health(5)
    wait_until(lambda: plant.plc.write(8000, 6) or plant.register(3000) == 0x431)


@KERNEL
def test_deaf_device_is_read_until_it_answers(rig, bus):
    quirky(rig, "5:deaf=1500ms,state=pre-operational")
    assert_it_works(Plant(rig, example(5, *BOTH_WAYS), sdo_timeout="500ms"))
    bus.skip_to("000#8205")
    bus.skip_to("705#00")
    assert not [frame for frame in bus.skip_to("585#4300100092010200") if frame.startswith("605#2")]


@KERNEL
def test_write_that_timed_out_is_repeated_only_after_a_reset(rig, bus):
    plant = Plant(rig, "[node 1.5]\nset = 6060:00 i8 3\n", sdo_timeout="1500ms")
    seen, write = [], "605#2F60600003000000"
    for frame in bus.play_while(lambda: plant.report(5)["boot"] == "booting"):
        seen.append(frame)
        if frame.startswith("605#40"):
            bus.put(f"585#43{frame[6:12]}03000000")
        elif frame == write and seen.count(write) > 1:
            bus.put("585#6060600000000000")
    plant.boots(5)
    first = seen.index(write)
    assert "000#8205" in seen[first:seen.index(write, first + 1)]


@KERNEL
@pytest.mark.parametrize("quirks", [
    "needs-bit-30", "strict,stored=1800:01=0x1A5", "strict,self-start",
])
def test_device_is_asked_what_it_holds_and_what_state_it_is_in(rig, quirks):
    quirky(rig, f"5:{quirks}")
    plant = Plant(rig, example(5, *BOTH_WAYS))
    plant.boots(5)
    assert_it_works(plant)


@KERNEL
def test_stored_cob_id_of_another_node_is_switched_off(rig):
    quirky(rig, "5", "6:stored=1401:01=0x205,stored=1601:01=0x60400010,stored=1601:00=1")
    plant = Plant(rig, example(5, *BOTH_WAYS) + example(6))
    assert "1401:01 had COB-ID 0x205" in plant.boots(6)
    assert_it_works(plant)
    assert plant.read(6, "6040:00", "u16") == 0


@KERNEL
def test_write_that_is_confirmed_and_ignored_is_noticed(rig):
    quirky(rig, "5:stored=1600:01=0x60600008,ignore=1600:01", "6:ignore=6081:00", "7:ignore=1400:02,stored=1400:02=1")
    plant = Plant(rig, example(5, "output = Controlword") + example(6, "set = 6081:00 500")
                  + example(7, "output = Controlword"))
    assert "expected 0x60400010, found 0x60600008" in plant.outcome(5)["text"]
    assert "6081:00 holds 0x0, and not 0x1F4" in plant.boots(6)
    assert "1400:02" in plant.outcome(7)["text"]
    assert plant.register(FLAGS + 5) == plant.register(FLAGS + 7) == ord("J") << 8


@KERNEL
def test_node_to_keep_alive_gets_no_outputs_through_a_wrong_mapping(rig, bus):
    quirky(rig, "5:state=operational,heartbeat=100ms,stored=1600:01=0x60600008,stored=1600:00=1")
    plant = Plant(rig, example(5, "keep_alive = yes", "output = Controlword"))
    report = plant.outcome(5)
    assert report["status"] == "J" and "keep_alive" in report["text"]
    plant.plc.write(8000, 6)
    assert plant.read(5, "6060:00", "i8") == 0
    assert not [frame for frame in bus.drain() if frame.startswith(("000#", "205#", "605#2"))]


@KERNEL
def test_missed_start_is_repeated(rig, bus):
    quirky(rig, "5:ignore-start=1")
    assert_it_works(Plant(rig, example(5, *BOTH_WAYS)))
    sent = commands(bus.drain())
    assert sent[0] == "000#8205" and set(sent[1:]) == {"000#0105"}


@ON_HOST
def test_guarded_device_is_given_its_life_time(rig):
    plant = Plant(rig, section(rig, 9, drive(RPDO_1, watch=GUARDING), "output = Controlword", "guard_time = 400ms",
                               "life_factor = 150"))
    plant.boots(9)
    assert (plant.read(9, "100C:00", "u16"), plant.read(9, "100D:00", "u8")) == (400, 150)
    assert "cannot notice a dead gateway" not in plant.gateway.log


@ON_HOST
def test_waiting_node_names_the_one_that_it_waits_for(rig):
    plant = Plant(rig, example(5, *BOTH_WAYS) + "[node 1.9]\nmandatory = yes\n")
    assert "waits for mandatory node 9" in plant.boots(5)
    plant.gateway.wait_for_log("waits for mandatory node 9")


@ON_HOST
def test_no_value_is_invented_for_a_missing_object(rig):
    report = Plant(rig, "[node 1.5]\nset = 2FFF:00 u16 7\n").outcome(5)
    assert report["status"] == "J" and "2FFF:00 (abort code 0x06020000)" in report["text"]
    assert "found" not in report["text"]


@ON_HOST
def test_log_says_booted_only_of_a_node_that_is(rig):
    plant = Plant(rig, f"[node 1.5]\n{BEATING}")
    plant.boots(5)
    plant.operator.do("4 reset node")
    plant.gateway.wait_for_log("node 1.4: status A")
    lines = plant.gateway.log.splitlines()
    assert not [line for line in lines if "node 1.4" in line and ("warning" in line or "booted" in line)]
    assert len([line for line in lines if "node 1.5" in line and "booted" in line]) == 1


@KERNEL
def test_link_that_breaks_uses_up_no_retries(rig):
    name = rig.interface("flaky0")
    bus = rig.bus(name)
    plant = Plant(rig, "[node 1.5]\nset = 6060:00 i8 3\n", interfaces=[name])
    breaks = 0
    for frame in bus.play_while(lambda: plant.report(5)["boot"] == "booting"):
        if frame.startswith("605#40"):
            bus.put(f"585#43{frame[6:12]}03000000")
        elif frame.startswith("605#2F") and (breaks := breaks + 1) <= 4:
            shell(f"ip link set {name} down && ip link set {name} up")
        elif frame.startswith("605#2F"):
            bus.put("585#6060600000000000")
    plant.boots(5)
    assert breaks == 5
