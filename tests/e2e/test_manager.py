# SPDX-License-Identifier: GPL-2.0-or-later
"""The manager: IEC 61375-3-3, clause 9."""

import base64
import os
import signal
import struct
import subprocess

import pytest

from plant import boot_report, commands
from rig import DRIVE_EDS, KERNEL, ON_HOST, PATIENCE, wait_until

# Long enough for a busy guest, and short enough to wait for.
WATCHED = "heartbeat = 100ms\nheartbeat_timeout = 1500ms\n"
CONFIGURED = f"set = 6060:00 i8 3\n{WATCHED}"


def await_boot(client, node, phase="booted", status=""):
    return wait_until(lambda: (r := boot_report(client, node))["boot"] == phase and r["status"] == status and r)


def await_state(client, node, state):
    wait_until(lambda: f'state "{state}"' in client.ask(f"{node} _node"))


def manager(rig, config):
    return rig.gateway(config=config, sdo_timeout="1500ms")


@KERNEL
def test_126_nodes_boot(rig):
    rig.simulator("1-126")
    gateway = rig.gateway(config="".join(
        f"[node 1.{node}]\nmandatory = yes\nserial = {1000 + node}\nset = 6081:00 u32 {node}\n"
        f"heartbeat = 2s\nheartbeat_timeout = {PATIENCE}s\n" for node in range(1, 127)))
    client = gateway.ascii()
    await_state(client, 127, "operational")
    for node in range(1, 127):
        assert client.ask(f"{node} r 0x6081 0 u32") == str(node)
        await_state(client, node, "operational")


def test_frames_of_a_boot(rig, bus):
    rig.gateway(config="[node 1.5]\nvendor_id = 0xFB\nset = 6060:00 i8 3\n" + WATCHED.replace("1500", "60000"))
    assert bus.get() == "77F#00"
    bus.converse("605#4000100000000000", "585#4300100092010200", "605#4018100100000000",
                 "585#43181001FB000000", "000#8205")
    bus.put("705#00")
    bus.converse("605#4000100000000000", "585#4300100092010200",
                 "605#2F60600003000000", "585#6060600000000000", "605#2B17100064000000")
    assert bus.is_quiet()
    bus.converse("585#6017100000000000", "605#4060600000000000", "585#4F60600003000000",
                 "605#4017100000000000", "585#4B17100064000000")
    wait_until(lambda: bus.put("705#7F") or bus.get(0.05) == "000#0105")


@KERNEL
def test_each_error_status(rig, bus):
    image = rig.file("bad.bin", struct.pack("<I", 8))
    rig.simulator("3-5", "8-10", "12:heartbeat=100ms", "13-16", "6:mute,heartbeat=10ms", "7:mute", "11:mute")
    bus.put("000#010C")
    bus.skip_to("70C#05")
    cases = {
        2: ("B", "", 0, 0), 3: ("C", "device_type = 7", 7, 0x20192), 4: ("D", "vendor_id = 7", 7, 0),
        6: ("E", "keep_alive = yes\nheartbeat = 10ms", 0, 0), 7: ("F", "keep_alive = yes", 0, 0),
        8: ("H", "software_id = 7", 7, 1), 9: ("I", f"software_id = 7\nfirmware = {image}", 7, 1),
        10: ("J", "set = 6041:00 u16 7", 7, 0x440), 11: ("K", "heartbeat = 10ms", 0, 0),
        12: ("L", f"keep_alive = yes\n{WATCHED}", 0, 0), 13: ("M", "product_code = 7", 7, 0x309),
        14: ("N", "revision = 0x10001", 0x10001, 0x10000), 15: ("O", "serial = 7", 7, 1015),
    }
    gateway = manager(rig, "".join(f"[node 1.{node}]\n{case[1]}\n" for node, case in cases.items()))
    client = gateway.ascii()
    client.do("127 w 0x1F81 5 u32 0x25", "127 w 0x1F25 5 vs conf", "16 reset node")
    for node, (status, _, expected, found) in {**cases, 5: ("G", "", 0, 1), 16: ("A", "", 0, 0)}.items():
        said = wait_until(lambda: (r := boot_report(client, node))["status"] == status and r)
        assert (int(said["expected"], 0), int(said["found"], 0)) == (expected, found)
        assert f"node 1.{node}: status {status}" in gateway.log
    assert "6041:00 (abort code 0x06010002)" in boot_report(client, 10)["text"]

    # The wrong devices are neither reset, configured nor started.
    sent = commands(bus.drain())
    assert not [frame for frame in sent if frame[4:6] == "01" or int(frame[6:], 16) in (3, 4, 12, 13, 14, 15)]
    assert {client.ask(f"{node} r 0x2002 0 u32") for node in (3, 4, 12, 13, 14, 15)} == {"0"}


def test_reset_device_comes_back_configured(rig):
    rig.drives("5")
    gateway = manager(rig, f"[node 1.5]\nmandatory = yes\nrevision = 0x10000\n{CONFIGURED}[node 1.9]\n")
    client, watcher = gateway.ascii(), gateway.ascii()
    await_boot(client, 5)
    await_state(client, 127, "operational")
    await_boot(client, 9, "booting", "B")
    watcher.do("_subscribe error")
    client.do("5 reset node")
    wait_until(lambda: watcher.reply() == '1 5 USER boot "booted" status "" expected 0x00000000 found 0x00000000')
    await_state(client, 5, "operational")
    assert client.ask("5 r 0x6060 0 i8") == "3"


@KERNEL
def test_swapped_device_is_numbered_configured_and_started(rig):
    old = rig.simulator("5")
    gateway = manager(rig, f"lss_replace = yes\n[node 1.5]\nproduct_code = 0x309\n{CONFIGURED}"
                           "[node 1.6]\nproduct_code = 1\n")
    client = gateway.ascii()
    await_boot(client, 5)
    old.stop()
    await_boot(client, 5, "booting", "B")
    rig.simulator("new:serial=77")
    await_boot(client, 5)
    await_state(client, 5, "operational")
    assert (client.ask("5 r 0x1018 4 u32"), client.ask("5 r 0x6060 0 i8")) == ("77", "3")


@ON_HOST
def test_replacement_is_never_guessed(rig):
    gateway = rig.gateway(config="lss_replace = yes\n[node 1.8]\n[node 1.9]\n", sdo_timeout="50ms")
    gateway.wait_for_log("it could be several of the missing nodes")
    assert gateway.ascii().ask("8 r 0x1000 0") == "ERROR:0x05040000"


@KERNEL
@pytest.mark.parametrize("reaction, frame, state", [
    ("reset", "000#8105", "operational"), ("reset_all", "000#8100", "pre-operational"),
    ("stop_all", "000#0200", "stopped"),
])
def test_loss_of_a_mandatory_node(rig, bus, reaction, frame, state):
    lost = rig.simulator("5")
    rig.simulator("6")
    gateway = manager(rig, f"on_mandatory_loss = {reaction}\n[node 1.5]\nmandatory = yes\n{CONFIGURED}"
                           f"[node 1.6]\n{WATCHED}")
    client = gateway.ascii()
    for node in 5, 6, 127:
        await_state(client, node, "operational")
    bus.drain()
    lost.stop()
    assert commands(bus.skip_to(frame)) == []
    await_boot(client, 5, "booting", "B")
    assert gateway.status()["state"] == state

    rig.simulator("5")
    await_boot(client, 5)
    for node in 5, 127:
        await_state(client, node, "operational" if state != "stopped" else
                    "pre-operational" if node == 5 else "stopped")


@KERNEL
def test_start_up_waits_for_mandatory_nodes(rig, bus):
    rig.simulator("6")
    gateway = manager(rig, "start_nodes = all\nreset_all = yes\nboot_time = 1ms\n"
                           "[node 1.5]\nmandatory = yes\n[node 1.6]\n")
    bus.skip_to("000#8200")
    await_boot(gateway.ascii(), 6)
    gateway.wait_for_log("still missing after the boot time")
    assert gateway.status()["state"] == "pre-operational"
    rig.simulator("5")
    assert not [frame for frame in bus.skip_to("000#0100") if frame.startswith("000#01")]
    assert gateway.status()["state"] == "operational"


def test_date_spares_the_download_and_restore_precedes_it(rig):
    rig.drives("4-5")
    client = manager(rig, f"[node 1.5]\nconfiguration_date = 9\n{CONFIGURED}[node 1.4]\nrestore = yes\n").ascii()
    await_boot(client, 5)
    await_boot(client, 4)
    client.do("4 w 0x6081 0 u32 1", "4 w 0x1010 1 vs save", "4 reset node", "5 reset node")
    await_state(client, 5, "operational")
    wait_until(lambda: client.ask("4 r 0x6081 0 u32") == client.ask("5 r 0x2002 0 u32") == "0")
    await_boot(client, 5)
    assert (client.ask("5 r 0x6060 0 i8"), client.ask("5 r 0x2002 0 u32")) == ("3", "0")


@KERNEL
def test_dcf_is_downloaded_by_the_rules_for_a_mapping(rig):
    def entry(name, kind, value, access="rw"):
        return f"[{name}]\nDataType={kind}\nAccessType={access}\nParameterValue={value}\n"

    dcf = (entry("1800sub1", 7, "$NODEID+0x280") + entry("1A00sub0", 5, 1) + entry("1A00sub1", 7, "0x60610008")
           + entry("1011sub1", 7, 1) + entry("1000", 7, 1, "ro") + entry("6081", 7, 99))
    rig.drives("4-5")
    client = manager(rig, f"[node 1.5]\ndcf = {rig.file('5.dcf', dcf).name}\n").ascii()
    client.do(f"127 w 0x1F20 4 d {base64.b64encode(dcf.encode()).decode()}", "127 w 0x1F81 4 u32 5",
              "127 w 0x1F25 4 vs conf")
    for node in 4, 5:
        await_boot(client, node)
        assert [client.ask(f"{node} r {name} u32") for name in ("0x1800 1", "0x1A00 1", "0x6081 0")] == [
            str(0x280 + node), str(0x60610008), "99"]


@KERNEL
def test_identity_comes_from_the_eds_and_can_be_overridden(rig):
    rig.simulator("4-5")
    client = manager(rig, f"[node 1.4]\neds = {DRIVE_EDS}\n[node 1.5]\neds = {DRIVE_EDS}\nproduct_code = 0\n").ascii()
    assert "expected 0x00000402, found 0x00000309" in await_boot(client, 4, "failed", "M")["text"]
    await_boot(client, 5)


def test_guarding_is_started(rig):
    rig.drives("5")
    client = manager(rig, "[node 1.5]\nguard_time = 100ms\nlife_factor = 50\n").ascii()
    await_state(client, 5, "operational")
    assert (client.ask("127 r 0x1F83 5 u8"), client.ask("127 r 0x1F82 5 u8")) == ("1", "5")
    client.do("127 w 0x1F83 128 u8 0")
    assert client.ask("127 r 0x1F83 5 u8") == "0"


@KERNEL
def test_interrupted_update_is_done_again(rig, bus):
    """With blocks of one segment, none follows the reboot. The device would answer those as requests."""
    rig.simulator("5:block-size=1,reboot-after=50")
    image = rig.file("image.bin", struct.pack("<I", 7) + bytes(1000))
    gateway = rig.gateway(config=f"[node 1.5]\nsoftware_id = 7\nfirmware = {image}\nset = 6060:00 i8 3\n"
                                 f"heartbeat = 100ms\nheartbeat_timeout = {PATIENCE}s\n")
    bus.skip_to("585#A201010000000000")
    client = gateway.ascii()
    gateway.wait_for_log("status I")
    frames = bus.skip_to("585#A4501F0101000000")
    assert "705#00" in frames and "000#0105" not in frames
    await_boot(client, 5)
    assert (client.ask("5 r 0x1F56 1 u32"), client.ask("5 r 0x1F51 1 u8")) == ("7", "1")


def test_flash_shows_its_progress(rig):
    rig.drives("5")
    gateway = manager(rig, f"[node 1.5]\n{CONFIGURED}")
    client = gateway.ascii()
    await_boot(client, 5)
    image = rig.file("image.bin", struct.pack("<I", 7) + bytes(5000))
    assert "0x00000007, and not 0x00000008" in gateway.ctl("flash", "5", image, "8").stderr
    await_boot(client, 5)
    assert "flash error 3" in gateway.ctl("flash", "5", rig.file("short.bin", b"x")).stderr
    await_boot(client, 5)

    terminal, child = rig.pty()
    subprocess.run([rig.programs / "cia309ctl", "--gateway", gateway.address("ASCII unix"), "flash", "5", image],
                   stderr=child, check=True)
    assert b"#  " in os.read(terminal, 4096)
    await_boot(client, 5)
    assert client.ask("5 r 0x1F56 1 u32") == "7"


@KERNEL
def test_restart_adopts_the_network_and_resets_no_node(rig, bus):
    rig.simulator("4-6")
    config = f"[node 1.4]\nset = 6060:00 i8 3\n[node 1.5]\nmandatory = yes\n{CONFIGURED}[node 1.6]\n{CONFIGURED}"
    first = manager(rig, config)
    for node in 4, 5, 6:
        await_boot(first.ascii(), node)
    await_state(first.ascii(), 5, "operational")
    first.stop(signal.SIGUSR1)
    bus.put("000#8106")
    bus.skip_to("706#00")
    bus.skip_to("705#05")
    bus.drain()

    client = manager(rig, config).ascii()
    for node, status in (4, "L"), (5, "L"), (6, ""):
        await_boot(client, node, status=status)
    frames = bus.drain()
    assert commands(frames) == ["000#0106"] and "77F#00" not in frames
    assert not [frame for frame in frames if frame.startswith(("604#2", "605#2"))]
    assert client.ask("6 r 0x6060 0 i8") == "3"


@pytest.mark.parametrize("keys, phase", [("", "booted"), ("recover = no", "failed")])
def test_quick_reboot_of_a_mandatory_node_is_a_loss(rig, keys, phase):
    rig.drives("5")
    client = manager(rig, f"on_mandatory_loss = stop_all\n[node 1.5]\nmandatory = yes\n{keys}\n").ascii()
    await_state(client, 127, "operational")
    client.do("5 reset node")
    await_state(client, 127, "stopped")
    client.do("127 start")
    await_boot(client, 5, phase)


@KERNEL
def test_node_to_keep_alive_gets_its_first_heartbeat(rig):
    rig.simulator("5")
    await_state(manager(rig, f"[node 1.5]\nkeep_alive = yes\n{WATCHED}").ascii(), 5, "operational")


class TestOddDevices:
    ASKED = "605#4000100000000000", "585#4300100092010200"

    def start(self, rig, bus, keys):
        """Up to the node's first boot-up."""
        client = manager(rig, f"[node 1.5]\n{keys}\n").ascii()
        assert bus.get() == "77F#00"
        bus.converse(*self.ASKED, "000#8205")
        bus.put("705#00")
        return client

    def test_second_boot_up_brings_no_second_restore(self, rig, bus):
        self.start(rig, bus, "restore = yes\nset = 6060:00 i8 3")
        bus.converse(*self.ASKED, "605#231110016C6F6164", "585#6011100100000000", "000#8105")
        bus.put("705#00")
        bus.converse(*self.ASKED, "605#2F60600003000000")
        bus.put("705#00")
        bus.skip_to(self.ASKED[0])
        bus.converse(self.ASKED[1], "605#2F60600003000000")

    def test_slow_starter_is_not_reset(self, rig, bus):
        self.start(rig, bus, "")
        assert bus.get() == "000#0105"
        bus.put("705#00")
        bus.converse(self.ASKED[0], "605#8000100000000405", self.ASKED[0])

    def test_refusal_counts_unless_the_value_is_there(self, rig, bus):
        client = self.start(rig, bus, "set = 2000:00 u8 5\nset = 1A00:00 0")
        bus.converse(*self.ASKED, "605#2F00200005000000", "585#8000200002000106", "605#4000200000000000",
                     "585#4300200005000000", "605#2F001A0000000000", "585#80001A0002000106",
                     "605#40001A0000000000", "585#4F001A0002000000", "605#4017100000000000", "585#4B17100000000000")
        await_boot(client, 5, "failed", "J")
        assert set(bus.skip_to("000#8005")) == {"705#R1"}
        bus.put("705#00")
        bus.converse(*self.ASKED, "605#2F00200005000000", "585#8000200013000706", "605#4000200000000000",
                     "585#4B00200005010000")
        wait_until(lambda: "2000:00" in boot_report(client, 5)["text"])
        assert bus.get() == "000#8005" and bus.is_quiet()

    def test_program_that_does_not_stay_is_not_flashed_for_ever(self, rig, bus):
        image = rig.file("image.bin", b"1234")
        client = self.start(rig, bus, f"software_id = 7\nfirmware = {image}")
        software = "605#40561F0100000000"
        control, written = "605#40511F0100000000", "585#60511F0100000000"
        for _ in range(3):
            bus.converse(software, "585#43561F0101000000", *[control, "585#4F511F0100000000"] * 2,
                         "605#2F511F0103000000", written, "605#23501F0131323334", "585#60501F0100000000",
                         "605#40571F0100000000", "585#43571F0100000000", software, "585#43561F0107000000",
                         "605#2F511F0101000000", written, control, "585#4F511F0101000000", "000#0105")
            await_boot(client, 5)
            bus.put("705#00")
            bus.converse(*self.ASKED)
        bus.converse(software, "585#43561F0101000000")
        assert "failed 3 times" in await_boot(client, 5, "failed", "I")["text"]
