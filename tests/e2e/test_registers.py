# SPDX-License-Identifier: GPL-2.0-or-later
"""Named values as registers, their health, the mailbox, and a PLC that goes away."""

import csv
import fcntl
import json
import signal
import struct
import subprocess

import pytest
from pymodbus.client import ModbusTcpClient

from offline import assert_each_line_is_judged
from plant import FLAGS, HEALTHY, await_registers
from rig import BUILD, CHECKOUT, DRIVE_EDS, IO_EDS, KERNEL, ON_HOST, PATIENCE, PDO_CLAIM, wait_until

SLOW = f"heartbeat = 200ms\nheartbeat_timeout = {PATIENCE}s\n"
DRIVE = (f"[node 1.5]\neds = {DRIVE_EDS}\n{SLOW}input = Statusword\ninput = 6064:00\n"
         "output = Controlword\noutput = Target position\n")
MODULE = (f"[node 1.6]\neds = {IO_EDS}\n{SLOW}input = Inputs 1-8\ninput = 6401:01\n"
          "output = Outputs 1-8\noutput = 6411:01\n")


def plant(rig, nodes=DRIVE + MODULE, modbus="offline_timeout = 0\n", network="heartbeat = 20s\n", new=True):
    if new:
        rig.drives("--eds", DRIVE_EDS, "5", "--eds", IO_EDS, "6")
    gateway = rig.gateway(config=f"{network}{nodes}[modbus]\n{modbus}")
    client = gateway.modbus()
    wait_until(lambda: client.registers(2000)[0] == HEALTHY)
    return gateway, client


def mbpoll(port, *words):
    return subprocess.run(["mbpoll", "-0", "-1", "-o", "10", "-p", port, *map(str, words)], check=True,
                          capture_output=True, text=True).stdout


@KERNEL
@pytest.mark.parametrize("program", ["mbpoll", "pymodbus", "libmodbus"])
def test_independent_clients_drive_the_plant(rig, bus, program):
    port = plant(rig)[0].address("Modbus/TCP tcp").split(":")[-1]
    outputs, inputs = [15, 1, 34464, 0x5A, 0xFFFE], [0x437, 1, 34464, 0x5A, 0xFFFE]

    def exchange():
        if program == "mbpoll":
            mbpoll(port, "-r", 8000, "127.0.0.1", *outputs)
            lines = mbpoll(port, "-r", 3000, "-c", 5, "-t", 3, "127.0.0.1").splitlines()
        elif program == "libmodbus":
            words = ["127.0.0.1", port, 8000, *outputs, "--", 3000, 5]
            lines = subprocess.check_output([BUILD / "examples/modbus_registers", *map(str, words)],
                                            text=True).splitlines()
        else:
            with ModbusTcpClient("127.0.0.1", int(port), timeout=PATIENCE) as client:
                assert not client.write_registers(8000, outputs).isError()
                return client.read_holding_registers(3000, 5).registers
        return [int(line.split()[1]) for line in lines if line.lstrip("[").startswith("300")]

    wait_until(lambda: exchange() == inputs)
    assert {"205#0F00A0860100", "206#005AFEFF"} <= set(bus.drain())


@KERNEL
def test_mapping_is_written_in_the_order_of_the_standard(rig, bus):
    plant(rig, f"[node 1.5]\neds = {DRIVE_EDS}\n{SLOW}input = Statusword\ntpdo = 1 inhibit 1ms timer 20s\n")
    assert [frame[4:] for frame in bus.drain() if frame.startswith("605#2")] == [
        "2300180185010080", "2F001802FF000000", "2B0018030A000000", "2B001805204E0000",
        "2F001A0000000000", "23001A0110004160", "2F001A0001000000", "2300180185010000",
        "2301180185020080", "2302180185030080", "2303180185040080", "2B171000C8000000"]


@KERNEL
@pytest.mark.parametrize("line, phase", [("Inputs 1-8", "booted"), ("6401:01", "failed")])
def test_read_only_mapping_is_used_if_it_matches(rig, line, phase):
    text = IO_EDS.read_text()
    one = text.replace("mapped objects\nDataType=0x0005\nAccessType=ro\nDefaultValue=3",
                       "mapped objects\nDataType=0x0005\nAccessType=ro\nDefaultValue=1")
    rig.simulator("--eds", rig.file("real.eds", one), "6")
    claimed = rig.file("claimed.eds", text.replace("AccessType=ro", "AccessType=rw"))
    client = rig.gateway(config=f"[node 1.6]\neds = {claimed}\n{SLOW}input = {line}\n").ascii()
    said = wait_until(lambda: f'boot "{phase}"' in (reply := client.ask("6 _boot")) and reply)
    assert phase == "booted" or "1A00:01 (abort code 0x06010002)" in said


def test_mapping_that_reads_back_otherwise_can_be_declared(rig, bus):
    section = f"[node 1.5]\neds = {DRIVE_EDS}\nproduct_code = 0\nheartbeat = 0\ninput = Statusword\n"

    def play_device(gateway):
        client, replies, seen = gateway.ascii(), [], []
        for frame in bus.play_while(lambda: replies.append(client.ask("5 _boot")) or '"booting"' in replies[-1]):
            seen.append(frame)
            if frame.startswith("605"):
                bus.put(f"585#60{frame[6:12]}00000000" if frame[4] == "2" else f"585#43{frame[6:12]}41600010")
        return replies[-1], seen

    said = play_device(first := rig.gateway(config=section))[0]
    assert "expected 0x60410010, found 0x10006041" in said and "declare the layout" in said
    first.stop()
    said, seen = play_device(gateway := rig.gateway(config=section + "tpdo = 1 layout 0x50008 0x60410010\n"))
    assert '"booted"' in said and not [frame for frame in seen if frame[6:10] == "001A"]
    bus.put("185#FF3412")
    await_registers(gateway.modbus(), 3000, 0x1234)


def test_synchronous_by_default_with_a_sync_period(rig):
    gateway, client = plant(rig, DRIVE, network="heartbeat = 20s\nsync_period = 200ms\nword_order = low\n")
    client.write(8000, 7, 0x5678, 0x1234)
    await_registers(client, 3000, 0x433, 0x5678, 0x1234)
    ascii = gateway.ascii()
    assert [ascii.ask(f"5 r {name}") for name in ("0x1400 2 u8", "0x1800 2 u8", "0x6064 0 x32", "0x1016 1 x32")] == [
        "1", "1", "0x12345678", "0x007FEA60"]
    assert ascii.ask("set tpdo 512 0x80000205 event 0") == ascii.ask("w p 512 2 1 1") == "ERROR:400"


def test_write_and_read_shows_outputs_that_the_bus_did_not_take(rig, bus):
    client = plant(rig, network="heartbeat = 20s\nrestart_after = 0\n")[1]
    client.check("17 1F40 0001 1F40 0001 02 0006", "17 02 0006")
    bus.put("20000040#0000000000000000")
    await_registers(client, 2001, 2)
    client.check("17 1F40 0001 1F40 0001 02 000F", "17 02 0000")


def test_a_write_is_whole_and_in_range_or_not_done(rig):
    client = plant(rig)[1]
    for request, response in [
        ("06 1F41 0001", "86 02"), ("10 1F40 0002 04 000F 0001", "90 02"), ("06 1F45 0000", "86 02"),
        ("06 0BB8 0000", "86 02"), ("10 1F42 0002 04 0000 0100", "90 02"), ("06 1F43 0100", "86 03"),
        ("10 1F40 0004 08 000F 0000 0001 FFFF", "90 03"), ("03 0BB8 0006", "83 02"),
        ("17 0100 0001 1F40 0001 02 000F", "97 02"),
    ]:
        client.check(request, response)
    assert client.registers(8000, 5) == [0] * 5
    client.check("16 1F42 FFFE 0001", "16 1F42 FFFE 0001")
    await_registers(client, 3001, 0, 1)


def test_old_outputs_do_not_come_back_with_a_new_one(rig):
    gateway, client = plant(rig, DRIVE)
    client.write(8000, 15, 0, 7)
    await_registers(client, 3000, 0x437, 0, 7)
    gateway.ascii().do("5 reset node")
    await_registers(client, 3000, 0x440, 0, 0)
    wait_until(lambda: client.write(8001, 0, 9) or client.registers(3000, 3) == [0x440, 0, 9])
    assert client.registers(8000) == [0]


@pytest.mark.parametrize("action", ["zero", "stop"])
def test_plc_that_goes_away(rig, action):
    gateway, reader = plant(rig, DRIVE, "offline_action = stop\n" * (action == "stop"))
    assert gateway.ascii().ask("127 r 0x3060 0 u16") == "1000"
    writer = gateway.modbus()
    writer.write(8000, 15, 0, 7)
    for _ in range(30):
        writer.check("41", "C1 01")
        assert not writer.has_reply()
    assert reader.registers(8000, 3) == [15, 0, 7]

    wait_until(lambda: reader.registers(2000)[0] & 4)
    assert reader.registers(8000, 3) == [0, 0, 0]
    if action == "zero":
        await_registers(reader, 3000, 0x440, 0, 0)
    else:
        await_registers(reader, 2205, 127)
    wait_until(lambda: writer.write(8000, 6, 0, 8) or writer.registers(3000, 3) == [0x431, 0, 8])


@KERNEL
def test_health_tells_stale_from_live(rig):
    drive = rig.simulator("--eds", DRIVE_EDS, "5")
    nodes = DRIVE.replace(f"{PATIENCE}s", "1500ms") + "input = DC link circuit voltage poll 50ms\n"
    client = plant(rig, nodes, new=False)[1]
    assert client.registers(3000, 5) == [0x440, 0, 0, 0, 48000]
    assert client.registers(2001, 3) == [5, 5, 0]
    await_registers(client, 2205, 5)
    rig.bus().put("085#1023030000000000")
    await_registers(client, 2605, 0x2310)
    assert client.registers(2805) == [3] and client.registers(FLAGS + 5) == [HEALTHY]

    drive.stop()
    await_registers(client, FLAGS + 5, ord("E") << 8)
    assert client.registers(2205) == [1] and client.registers(2000, 4) == [0, 5, 5, 5]


def test_polled_value_follows_the_device(rig):
    gateway, client = plant(rig, f"[node 1.5]\neds = {DRIVE_EDS}\n{SLOW}input = 6061:00 poll 20ms\n")
    gateway.ascii().do("5 w 0x6060 0 i8 -1")
    await_registers(client, 3000, 0xFFFF)


@KERNEL
def test_successor_keeps_the_outputs_and_remaps_only_what_changed(rig, bus):
    first, client = plant(rig)
    client.write(8000, 15, 0, 7, 1, 2)
    await_registers(client, 3000, 0x437, 0, 7, 1, 2)
    await_registers(client, 2205, 5, 5)
    first.stop(signal.SIGUSR1)
    bus.drain()
    client = plant(rig, DRIVE.replace("input = Statusword\n", "") + MODULE, new=False)[1]
    assert client.registers(8003, 2) == [1, 2] and client.registers(3000, 4) == [0, 7, 1, 2]
    assert [frame for frame in bus.drain() if frame.startswith("000")] == ["000#8205", "000#0105"]


def test_mailbox(gateway):
    client = gateway.modbus()

    def ask(sequence, *request):
        client.write(1500, sequence, *request)
        return wait_until(lambda: (found := client.registers(1700, 9))[0] == sequence and found[1:])

    client.write(1500, 1, 2, 5, 0x6081, 0, 4, 0, 1)
    assert client.registers(1700, 2) == [0, 3]
    client.write(1500, 0)
    assert ask(1, 2, 5, 0x6060, 0, 1, 0xFFFF, 0xFFFE) == ask(1, 2, 5, 0x6060, 0, 1, 0xFFFF, 0xFFFE) == [0] * 8
    assert ask(2, 1, 5, 0x2002, 0) == [0, 0, 0, 0, 4, 0, 1, 0]
    assert ask(3, 1, 5, 0x6061, 0)[4:7] == [1, 0, 0xFE]
    assert ask(4, 4, 5, 0x2000, 0, 3, 0x6162, 0x6300)[0] == 0
    assert ask(5, 3, 5, 0x2000, 0)[4:] == [3, 0x6162, 0x6300, 0]
    assert ask(6, 1, 5, 0x3000, 0)[:3] == [2, 0x0602, 0]
    assert ask(7, 2, 5, 0x6060, 0, 1, 0, 0x100)[:3] == [2, 0xFFFF, 0x15]
    assert ask(8, 5, 0, 0x81)[:3] == [2, 0xFFFF, 0x1001]
    assert ask(9, 5, 5, 0x81)[0] == 0 and gateway.ascii().ask("5 r 0x2002 0 u32") == "0"


def register_list(rig, text):
    done = rig.run("cia309ctl", "map", "--config", rig.file("plant.conf", text))
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@ON_HOST
def test_map(rig):
    lines = register_list(rig, MODULE + DRIVE.replace("6064:00", "6064:00 at 3100"))
    assert lines[:5] == [
        "name,network,node,object,type,direction,address,registers",
        "Digital inputs.Inputs 1-8,1,6,6000:01,u8,input,3000,1",
        "Analog input.Analog input1,1,6,6401:01,i16,input,3001,1",
        "Statusword,1,5,6041:00,u16,input,3002,1", "Position actual value,1,5,6064:00,i32,input,3100,2"]
    longer = register_list(rig, MODULE + DRIVE.replace("6064:00", "6064:00 at 3100")
                           + f'[node 1.1]\neds = {DRIVE_EDS}\ninput = 6061:00 as "=HYPERLINK(""x"",1)"\n')
    assert list(csv.reader(set(longer) - set(lines))) == [
        ['\'=HYPERLINK("x",1)', "1", "1", "6061:00", "i8", "input", "3003", "1"]]
    rows = json.loads(rig.run("cia309ctl", "--json", "map", "--config", rig.directory / "plant.conf").stdout)
    assert [str(row["address"]) for row in rows] == [row["address"] for row in csv.DictReader(longer)]


@ON_HOST
def test_what_does_not_fit_names_its_line(rig):
    small = rig.file("small.eds", DRIVE_EDS.read_text().replace("NrOfRXPDO=4", "NrOfRXPDO=1"))
    lines = [
        ("[node 1.5]", None), (f"eds = {small}", None), ("output = 607A:00", "0x205, which is taken"),
        ("output = 6081:00", None),
        ("output = Controlword", "full"), ("output = Statusword", "read-only"), ("input = 6079:00", "no PDO"),
        ("input = Device name", "string"), ("input = Speed", "no such"), ("input = 6064:00", None),
        ("input = 6064:00", "twice"), ("input = 6041:00 at 3001", "taken"), ("input = 6061:00 at 5", "3000"),
        ("tpdo = 9 event", "no such PDO"), ("tpdo = 1 often", "sync0"), ("[node 1.6]", None),
        (f"eds = {IO_EDS}", None), ("input = 1001:00", "fixed"), ("tpdo = 1 cob 0x205", None),
        ("input = 6401:01", "0x205, which is taken"),
    ]
    assert_each_line_is_judged(rig, lines, "--simulate")


@ON_HOST
def test_check_estimates_the_load(rig):
    path = rig.file("plant.conf", f"[network 1]\ninterface = can0\nbitrate = 125k\nsync_period = 2ms\n{DRIVE}{MODULE}")
    done = rig.run("cia309d", "--check", "--config", path)
    # At most 55 bits for a frame and 10 for each byte: SYNC, two PDOs of 6 bytes and two of 4.
    assert f"takes {8 * (65 + 2 * 115 + 2 * 95)} us" in done.stderr and "of 125 kbit/s" in done.stdout
    assert "1.6 cannot notice a dead gateway" in done.stderr and "1.5 cannot" not in done.stderr
    for name in "plant", "anybus", "canopend":
        assert rig.run("cia309d", "--check", "--config", CHECKOUT / f"tools/examples/{name}.conf").returncode == 0


@ON_HOST
def test_all_512_pdos_each_way(rig):
    def record(index, *entries):
        return "".join(f"[{index:04X}sub{n:X}]\nDataType={kind}\nAccessType=rw\nDefaultValue={value}\n"
                       for n, (kind, value) in enumerate(entries))

    text = "".join(
        record(first + n, (5, 2), (7, 0xA0010000 + first + n), (5, 255)) + record(first + 0x200 + n, (5, 0), (7, 0))
        + f"[{first + 0x1000 + n:04X}]\nDataType=27\nAccessType=rw\nPDOMapping=1\nDefaultValue={n}\n"
        for first in (0x1400, 0x1800) for n in range(512))
    nodes = f"[node 1.5]\neds = {rig.file('wide.eds', '[1000]' + chr(10) + text)}\nguard_time = 1s\nlife_factor = 99\n"
    nodes += "".join(f"input = {0x2800 + n:X}\noutput = {0x2400 + n:X}\n" for n in range(512))
    gateway, client = plant(rig, nodes)
    assert client.registers(3000 + 4 * 511, 4) == [0, 0, 0, 511]
    client.write(8000 + 4 * 511, 1, 2, 3, 4)
    wait_until(lambda: gateway.ascii().ask("5 r 0x25FF 0 x64") == "0x0001000200030004")


@ON_HOST
def test_own_writes_keep_to_the_limits_of_the_eds(rig):
    sheet = rig.file("narrow.eds", DRIVE_EDS.read_text().replace("CompactSubObj", "HighLimit=9\nCompactSubObj")
                     .replace("[1017]", "[1017]\nHighLimit=9"))
    path = rig.file("plant.conf", f"[node 1.5]\neds = {sheet}\noutput = Controlword\n")
    said = rig.run("cia309d", "--check", "--simulate", "--config", path).stderr
    assert "limits of its 1016h" in said and "heartbeat is outside the limits" in said


def test_safe_action_is_made_up_for(rig):
    gateway, client = plant(rig, DRIVE, "")
    client.write(8000, 15, 0, 7)
    await_registers(client, 3000, 0x437, 0, 7)
    reader, ascii = gateway.modbus(), gateway.ascii()
    ascii.do("127 preop")
    wait_until(lambda: reader.registers(2000)[0] & 4)
    ascii.do("127 start")
    wait_until(lambda: ascii.ask("5 r 0x6040 0 u16") == "0")


def test_output_that_a_resting_node_missed_is_sent_again(rig):
    gateway, client = plant(rig, DRIVE.replace(SLOW, "heartbeat = 0\n"))
    gateway.ascii().do("5 preop")
    client.write(8000, 15)
    gateway.ascii().do("5 start")
    wait_until(lambda: client.write(8000, 15) or client.registers(3000) == [0x437])


def test_polled_value_from_before_a_reboot_is_not_fresh(rig):
    gateway, client = plant(rig, f"[node 1.5]\neds = {DRIVE_EDS}\n{SLOW}input = 6061:00 poll 3600s\n")
    gateway.ascii().do("5 w 0x6060 0 i8 7", "5 reset comm")
    await_registers(client, 3000, 7)
    gateway.ascii().do("5 stop")
    wait_until(lambda: not client.registers(FLAGS + 5)[0] & 1)


@KERNEL
def test_lost_node_gets_no_more_outputs(rig, bus):
    drive = rig.simulator("--eds", DRIVE_EDS, "5")
    client = plant(rig, DRIVE.replace(f"{PATIENCE}s", "1500ms") + "rpdo = 1 timer 20ms\n", new=False)[1]
    client.write(8000, 15)
    bus.skip_to("205#0F0000000000")
    drive.stop()
    await_registers(client, 8000, 0)
    client.write(8000, 15)
    bus.drain()
    assert bus.is_quiet()


@KERNEL
def test_refused_write_leaves_the_others_under_guard(rig, bus):
    gateway, client = plant(rig, modbus="")
    client.write(8000, 15, 0, 7, 1, 2)
    with open("/dev/cia309", "r+b", buffering=0) as device:
        claim = bytearray(struct.pack("=QIHxxH30x", 0, 0, 1, 511))
        fcntl.ioctl(device, PDO_CLAIM, claim)
        client.check("10 1F40 0004 08 0006 0000 0000 0000", "90 04")
        assert client.registers(8000) == [15]
        bus.skip_to("205#000000000000")


@KERNEL
def test_plc_gets_its_nodes_back_after_a_frozen_daemon(rig, bus):
    gateway, client = plant(rig, DRIVE)
    client.write(8000, 15)
    gateway.ascii().do("_set watchdog 1s")
    with gateway.frozen():
        bus.skip_to("000#8005")
    wait_until(lambda: client.write(8000, 6) or client.registers(3000) == [0x431])
