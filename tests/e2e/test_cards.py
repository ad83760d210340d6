# SPDX-License-Identifier: GPL-2.0-or-later
"""The gateway on a card with the habits of real drivers: see tests/controller/card.h."""

import json
import os
import subprocess
import time
from pathlib import Path

import pytest

from offline import CAN0, check
from rig import DRIVE_EDS, ON_HOST, REAL, shell, wait_until

pytestmark = REAL

GOOD, OPEN, SHORTED = range(3)
WHEN_TAKEN, NO_ECHO = 1, 2
WRITE = "605#2B4060000F000000"


def switch(**values):
    for name, value in values.items():
        Path("/sys/class/net/card0/switches", name).write_text(str(value))


def is_used_up(name):
    return Path("/sys/class/net/card0/switches", name).read_text() == "0\n"


def card():
    link = json.loads(subprocess.check_output("ip -j -d link show card0", shell=True))[0]
    return {"up": "UP" in link["flags"], **link["linkinfo"]["info_data"]}


def tune_devices(bitrate):
    shell(f"for n in 1 2; do ip link set card$n down && ip link set card$n up type can bitrate {bitrate}; done")


@pytest.fixture
def wire(rig):
    """The test is the devices on card1, card2 acknowledges, and card0 is down."""
    shell(f"insmod {os.environ['CIA309_CONTROLLER']}")
    tune_devices(125000)
    rig.cleanup.callback(shell, "rmmod testcard")
    return rig.bus("card1")


def start(rig, wire, config="", **timeouts):
    gateway = rig.gateway("card0", config="bitrate = 125k\n" + config, **timeouts)
    assert wire.get() == "77F#00"
    return gateway, gateway.ascii()


def expect_link(gateway, state):
    wait_until(lambda: gateway.status()["link"] == state)


def expect_working(client, wire):
    """Waits until a command gets through, and returns the frames before it."""
    wait_until(lambda: client.ask("9 start") == "OK")
    return wire.skip_to("000#0109")


def test_lost_echo_of_a_sync_stops_nothing(rig, wire):
    gateway, client = start(rig, wire, "sync_period = 50ms\n")
    client.do("set tpdo 1 0x205 sync1 1 u8", "write pdo 1 1 42")
    wire.skip_to("205#2A")
    switch(lose_id=0x80, lose_echoes=1)
    wait_until(lambda: gateway.status()["echoes_lost"])
    wire.drain()
    for _ in range(25):
        wire.skip_to("205#2A")
    assert gateway.status()["tx_stalls"] == 0


def test_lost_echo_of_a_command_leaves_only_that_in_doubt(rig, wire):
    gateway, client = start(rig, wire)
    client.do("set tpdo 1 0x205 sync1 1 u8", "write pdo 1 1 42")
    switch(lose_id=0, lose_echoes=1)
    client.send("5 start")
    assert "may or may not have been sent" in client.reply()
    wire.put("080#")
    assert wire.skip_to("205#2A") == ["000#0105", "7FF#"]
    assert gateway.status()["tx_stalls"] == 0 and "sends nothing" not in gateway.log


def test_write_that_nobody_acknowledges_never_leaves(rig, wire):
    gateway, client = start(rig, wire)
    switch(cable=OPEN, fail_opens=2)
    client.send("5 w 0x6040 0 u16 15")
    assert "check the cable" in client.reply()

    # Whoever took it down brings it up.
    wait_until(lambda: is_used_up("fail_opens") and card()["up"])
    switch(cable=GOOD)
    assert expect_working(client, wire) == []


def test_interface_that_somebody_else_took_down_stays_so(rig, wire):
    gateway, client = start(rig, wire)
    switch(detached=1)
    client.ask("5 start")
    shell("ip link set card0 down")
    switch(detached=0)
    time.sleep(1)
    assert not card()["up"] and gateway.status()["link"] == "down"


def test_suspended_card_is_left_alone(rig, wire):
    gateway, client = start(rig, wire)
    switch(cable=OPEN)
    client.send("5 w 0x6040 0 u16 15")
    wait_until(lambda: card()["state"] != "ERROR-ACTIVE" or client.has_reply())
    switch(detached=1)
    assert client.reply().startswith("ERROR")
    time.sleep(0.5)
    assert card()["up"]
    switch(cable=GOOD, detached=0)
    assert expect_working(client, wire) == []


def test_card_that_fails_to_open_at_the_start_is_tried_again(rig, wire):
    switch(fail_opens=2)
    expect_working(start(rig, wire)[1], wire)


def test_card_that_fails_to_open_at_a_new_bit_rate_goes_back_to_the_old_one(rig, wire):
    shell("ip link set card0 up type can bitrate 125000")
    client = rig.gateway("card0").ascii()
    switch(fail_opens=1)
    client.send("init 2")
    assert "does not come up" in client.reply()
    expect_working(client, wire)


def test_bus_off_that_only_error_frames_tell_of(rig, wire):
    switch(keeps_carrier=1)
    gateway, client = start(rig, wire, "restart_after = 0\nheartbeat = 100ms\n")
    switch(cable=SHORTED)
    expect_link(gateway, "bus-off")

    switch(fail_opens=1)
    gateway.stop()
    gateway = rig.gateway("card0", config="restart_after = 0\n")
    assert gateway.status()["link"] == "bus-off" and not is_used_up("fail_opens")
    switch(cable=GOOD)
    expect_link(gateway, "active")
    expect_working(gateway.ascii(), wire)


def test_heartbeats_do_not_pile_up(rig, wire):
    gateway, client = start(rig, wire, "heartbeat = 300ms\n")
    switch(cable=OPEN)
    expect_link(gateway, "error-passive")
    time.sleep(3)
    client.do("set heartbeat 60000")
    wire.drain()
    switch(cable=GOOD)
    # The card may get a second one before it reports the fault. One more waits in the gateway.
    assert expect_working(client, wire).count("77F#05") in (1, 2, 3)


@pytest.mark.parametrize("echo", [WHEN_TAKEN, NO_ECHO])
def test_early_echo_is_named_and_a_dead_write_taken_back(rig, wire, echo):
    tune_devices(10000)
    switch(echo=echo)
    gateway = rig.gateway("card0", config="bitrate = 10k\n", sdo_timeout="300ms")
    client = gateway.ascii()
    wait_until(lambda: client.ask("9 start") and gateway.status()["echo"] == "early")
    assert expect_working(client, wire)

    switch(cable=OPEN, fail_opens=1)
    # Where the bus has been silent for a second, going error passive ends the write before its timeout.
    assert client.ask("5 w 0x6040 0 u16 15") in ("ERROR:0x05040000", "ERROR:102")
    wait_until(lambda: is_used_up("fail_opens"))
    wire.drain()
    switch(cable=GOOD)
    assert WRITE not in expect_working(client, wire)


def test_card_that_always_has_can_fd(rig, wire):
    switch(always_fd=1)
    gateway, client = start(rig, wire)
    assert gateway.status()["echo"] == "sent"
    for index, rate in (6, 50000), (0, 1000000), (4, 125000):
        client.do(f"init {index}")
        assert card()["bittiming"]["bitrate"] == rate

    client.send("init 9")
    wait_until(lambda: wire.put("705#05") or client.has_reply())
    assert client.reply() == "OK"
    expect_working(client, wire)


def test_period_with_no_room_is_reported(rig, wire):
    tune_devices(10000)
    gateway = rig.gateway("card0", config="bitrate = 10k\nsync_period = 15ms\n")
    client = gateway.ascii()
    client.send("5 r 0x1000 0 u32")
    wire.skip_to("605#4000100000000000")
    gateway.wait_for_log("leaves no room")
    assert gateway.status()["sync_crowded"]


@ON_HOST
def test_check_warns_of_a_period_with_no_room(rig):
    def findings(period):
        return check(rig, f"{CAN0}bitrate = 125k\nsync_period = {period}\n"
                          f"[node 1.5]\neds = {DRIVE_EDS}\ninput = Statusword\n").stderr

    assert "leaves no room for another frame" in findings("2ms")
    assert "room" not in findings("10ms")
