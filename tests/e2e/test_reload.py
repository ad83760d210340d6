# SPDX-License-Identifier: GPL-2.0-or-later
"""A reload changes what the file has changed, and nothing else; or it changes nothing."""

import fcntl
import json
import os
import resource
import select
import signal
import struct
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from plant import FLAGS, HEALTHY, Plant, commands, example
from rig import (DRIVE_EDS, KERNEL, ON_HOST, PATIENCE, PDO_CLAIM, REAL, Ascii, Modbus, assert_sync_counts_on, edit,
                 lasting_port, reload, wait_until)

POSITION, STATUS = "output = 607A:00", "input = Statusword"
SECOND_PDO = "output = 6081:00\noutput = 6040:00"


def axis(node, *lines):
    return example(node, f"input_base = {3000 + 100 * node}", f"output_base = {8000 + 100 * node}", STATUS, POSITION,
                   *lines, f";end {node}")


def apply(rig, gateway, old, new, *flags):
    edit(rig, old, new)
    done = gateway.ctl("reload", *flags)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def refusal(rig, gateway, old, new):
    edit(rig, old, new)
    done = gateway.ctl("reload")
    edit(rig, new, old)
    assert done.returncode == 1 and done.stderr.endswith("the old configuration stays in force\n") and not done.stdout
    return done.stderr


def running(rig, nodes=(1, 2), more="", **options):
    """Each node has been given the position 10 + its node-ID."""
    if rig.engine != "simulated":
        rig.simulator("--eds", DRIVE_EDS, "1-3", interface=options.get("interfaces", ["bus0"])[0])
    plant = Plant(rig, "".join(axis(node, more) for node in nodes), **options).await_health(*nodes)
    for node in nodes:
        plant.plc.write(8000 + 100 * node, 0, 10 + node)
        plant.await_object(node, "607A:00", "i32", 10 + node)
    return plant


def by_file(rig, text, flags=()):
    """With no flags in the way of the file's listeners."""
    return rig.start(["--config", rig.file("cia309.conf", f"[network 1]\ninterface = {rig.interface()}\n;key\n"
                                           f"[ascii tool]\nlisten = unix:{rig.directory}/a\n{text}"), *flags])


def test_it_says_what_it_changes_and_a_dry_run_only_says_it(rig):
    plant = running(rig, network="time_period = 9s")
    assert apply(rig, plant.gateway, "9s", "9s") == ["Nothing has changed."]
    edit(rig, ";end 2", "set = 6060:00 3")
    said = apply(rig, plant.gateway, "time_period = 9s", "nmt_inhibit = 1ms", "--dry-run")
    assert said == ["- [network 1] time_period = 9s", "+ [network 1] nmt_inhibit = 1ms",
                    "+ [node 1.2] set = 6060:00 3", "node 1.2 is changed: it is stopped, and booted anew"]
    assert plant.operator.ask("_get time_period") == "9000ms" and plant.register(FLAGS + 2) == HEALTHY
    assert json.loads(plant.gateway.ctl("reload", "--json").stdout) == {"changes": said}
    assert (plant.operator.ask("_get time_period"), plant.operator.ask("_get nmt_inhibit")) == ("0", "1ms")
    assert plant.await_health(2).read(2, "6060:00", "i8") == 3 and plant.plc.registers(8200, 2) == [0, 0]


@ON_HOST
def test_other_commands_refuse_a_dry_run(gateway):
    assert gateway.ctl("--dry-run", "write", "5", "6060:00", "i8", "3").returncode == 2
    assert gateway.ascii().ask("5 r 0x6060 0 i8") == "0"


def test_unchanged_node_never_loses_its_health_or_its_value(rig):
    plant = running(rig)
    seen, done = set(), threading.Event()

    def watch():
        while not done.is_set():
            seen.add((plant.register(FLAGS + 2), *plant.plc.registers(8200, 2)))

    with ThreadPoolExecutor() as pool:
        watching = pool.submit(watch)
        try:
            wait_until(lambda: seen or watching.done())
            apply(rig, plant.gateway, ";end 1", SECOND_PDO)
            apply(rig, plant.gateway, "[modbus]", axis(3) + "[modbus]")
            apply(rig, plant.gateway, SECOND_PDO, "")
        finally:
            done.set()
        watching.result()
    assert seen == {(HEALTHY, 0, 12)}
    plant.await_health(1, 3)
    for node in 1, 2, 3:
        plant.plc.write(8000 + 100 * node, 0, 20 + node)
    for node in 1, 2, 3:
        plant.await_object(node, "607A:00", "i32", 20 + node)


@REAL
def test_unchanged_node_gets_its_pdo_in_every_cycle_and_nothing_else(rig, bus):
    plant = running(rig, more="rpdo = 1 sync1", network="sync_period = 100ms\nsync_overflow = 240")
    bus.drain()
    apply(rig, plant.gateway, ";end 1", SECOND_PDO)
    plant.await_health(1)
    frames = bus.drain()
    frames += bus.skip_to("202#0C000000")
    assert_sync_counts_on(frames)
    cycles = "".join({"080": "S", "202": "P"}.get(frame[:3], "") for frame in frames)
    assert "PP" not in cycles and "SS" not in cycles and "PS" in cycles
    assert {frame for frame in frames if frame[:3] in ("202", "602")} == {"202#0C000000"}
    assert commands(frames) == ["000#8001", "000#8201", "000#0101"]


@REAL
@pytest.mark.parametrize("action, left", [("stop", 11), ("zero", 0)])
def test_removed_node_is_left_safe_and_alone(rig, bus, action, left):
    plant = running(rig, network=f"safe_action = {action}")
    bus.drain()
    assert "node 1.1 is removed, and is left pre-operational" in apply(rig, plant.gateway, axis(1, ""), "")
    assert commands(bus.skip_to("701#7F")) == ["000#8001"]
    assert plant.read(1, "607A:00", "i32") == left and plant.read(127, "1016:01") == 0
    plant.plc.check("10 1FA4 0002 04 0000 0001", "90 02")
    bus.drain()
    plant.operator.do("1 reset node")
    bus.skip_to("701#00")
    wait_until(lambda: "status A" in plant.report(1)["text"])
    assert not [frame for frame in bus.drain() if frame[:3] in ("601", "201")]


@ON_HOST
def test_force_lets_a_register_move_with_its_value(rig):
    plant = running(rig)
    moved = "register 8200 is 607A:00 (Target position) of node 1.2; that would move to 8250"
    assert moved in refusal(rig, plant.gateway, "8200", "8250")
    assert moved in apply(rig, plant.gateway, "8200", "8250", "--force")
    assert plant.plc.registers(8250, 2) == [0, 12] and plant.register(FLAGS + 2) == HEALTHY


@ON_HOST
def test_network_that_would_take_the_registers_of_another_is_refused(rig):
    gateway = rig.start(["--config", rig.file("cia309.conf", "[network 2]\ninterface = b\n;new\n"),
                         "--ascii", f"unix:{rig.directory}/a", "--modbus", "tcp:127.0.0.1:0"])
    assert "those of network 1" in refusal(rig, gateway, ";new", "[network 1]\ninterface = a")


@ON_HOST
def test_port_that_moves_to_a_section_with_another_network_is_refused(rig):
    gateway = by_file(rig, "[network 2]\ninterface = b\n[modbus a]\nlisten = tcp:127.0.0.1:0\n")
    assert "those of network 2" in refusal(rig, gateway, "[modbus a]", "[modbus b]\ndefault_network = 2")


@ON_HOST
def test_polled_input_stays_fresh(rig):
    plant = running(rig, more="input = 6079:00 poll 50ms")
    value = plant.plc.registers(3201, 2)
    for old, new in [(";end 1", "input = 6061:00 poll 1ms"), ("input = 6061:00 poll 1ms", ";end 1")] * 5:
        apply(rig, plant.gateway, old, new)
        assert (plant.plc.registers(3201, 2), plant.register(FLAGS + 2)) == (value, HEALTHY) and any(value)


def test_what_clients_have_set_or_stored_stays(rig):
    plant = running(rig, network="emcy_inhibit = 1ms\ntime_period = 9s\nboot_time = 1s")
    client = plant.operator
    client.do("_set emcy_inhibit 5ms", "store nmt", "_set time_period 7s", "_set nmt_inhibit 2ms",
              "set rpdo 1 0x333 event 1 u8", "127 w 0x1F89 0 u32 5000")
    apply(rig, plant.gateway, "1ms\ntime_period = 9s\nboot_time = 1s", "2ms\ntime_period = 8s\nboot_time = 2s")
    assert [client.ask(f"_get {key}") for key in ("emcy_inhibit", "time_period", "nmt_inhibit")] == \
        ["5ms", "8000ms", "2ms"]
    assert plant.read(127, "1400:01") == 0x333 and plant.read(127, "1F89:00") == 2000


def test_cob_id_that_a_client_has_taken_refuses_all(rig):
    plant = running(rig, network="time_period = 9s")
    plant.operator.do("set rpdo 1 0x183 event 1 u8")
    edit(rig, "9s", "8s")
    assert "the COB-ID is taken" in refusal(rig, plant.gateway, "[modbus]", axis(3) + "[modbus]")
    assert plant.operator.ask("_get time_period") == "9000ms" and plant.report(3)["boot"] == "unmanaged"


def test_networks_come_and_go(rig):
    plant, other = running(rig), rig.interface("bus1")
    section = f"[network 2]\ninterface = {other}\nheartbeat = 7s\n"
    assert "network 2 is added, and starts" in apply(rig, plant.gateway, "[modbus]", section + "[modbus]")
    assert plant.operator.ask("2 _get heartbeat") == "7000ms"
    assert "network 2 takes its safe action, and starts anew" in apply(rig, plant.gateway, "7s\n", "7s\nnode_id = 9\n")
    assert plant.operator.ask("2 9 r 0x1017 0 u16") == "7000"
    apply(rig, plant.gateway, section + "node_id = 9\n", "")
    assert plant.operator.ask("2 _get heartbeat") == "ERROR:106"
    assert plant.register(FLAGS + 1) == HEALTHY and plant.plc.registers(8100, 2) == [0, 11]


@REAL
def test_write_that_waits_through_a_restart_reaches_neither_bus(rig, bus):
    other, gateway = rig.bus("bus1"), rig.gateway()
    client = gateway.ascii()
    client.send("5 r 0x1000 0 u32", "5 w 0x6040 0 u16 15")
    bus.skip_to("605#4000100000000000")
    apply(rig, gateway, "bus0", "bus1")
    assert (client.code(), client.code()) == ("ERROR:102", "ERROR:102")
    assert other.skip_to("77F#00") == [] and not [f for f in bus.drain() + other.drain() if f.startswith("605#2")]


@REAL
def test_write_that_waits_for_its_node_is_refused_with_the_rights(rig, bus):
    gateway = rig.gateway(config="[ascii]\nallow = 127.0.0.1 rw\n")
    first, second = gateway.ascii(), gateway.ascii()
    first.send("5 w 0x6040 0 u16 6")
    bus.skip_to("605#2B40600006000000")
    second.send("5 w 0x6040 0 u16 15")
    assert not second.has_reply()
    apply(rig, gateway, "rw", "ro")
    bus.put("585#6040600000000000")
    assert first.reply() == "OK" and "may only read" in second.reply() and bus.is_quiet()


@KERNEL
def test_claimed_tpdo_refuses_all(rig, bus):
    plant = running(rig)
    with open("/dev/cia309", "r+b", buffering=0) as device:
        fcntl.ioctl(device, PDO_CLAIM, struct.pack("=QIHHH30x", 0, 0, 1, 0, 512))
        assert "TPDO 512 would change" in refusal(rig, plant.gateway, ";end 1", "rpdo = 1 sync1")
        assert plant.register(FLAGS + 1) == HEALTHY


@REAL
def test_stop_in_the_middle_still_stops_a_removed_node(rig, bus):
    plant = running(rig, more="rpdo = 1 sync1", network="safe_action = zero\nsync_period = 500ms")
    bus.drain()
    reload(rig, plant.gateway, axis(1, "rpdo = 1 sync1"), "", "is removed")
    plant.gateway.stop(signal.SIGUSR1)
    assert "000#8001" in bus.drain()


@REAL
def test_interface_that_cannot_be_had_refuses_all(rig, bus):
    other, gateway = rig.bus("bus1"), rig.gateway(config=";new\n")
    both = "[network 2]\ninterface = bus1\n[network 3]\ninterface = lo"
    assert "cannot attach lo" in refusal(rig, gateway, ";new", both)
    assert other.is_quiet() and gateway.ascii().ask("2 _get heartbeat") == "ERROR:106"


@KERNEL
def test_interface_of_another_program_refuses_all(rig, bus):
    gateway = rig.gateway(config=";new\n")
    rival = rig.file("rival.conf", f"[network 3]\ninterface = {rig.interface('bus1')}\n")
    rig.start(["--config", rival, "--ascii", f"unix:{rig.directory}/b", "--state-dir", rig.directory / "b"])
    assert "another program owns" in refusal(rig, gateway, ";new", "[network 2]\ninterface = bus1")


@REAL
def test_priority_needs_its_capability(rig, bus):
    command = rig.daemon_command()
    rig.daemon_command = lambda: ["setpriv", "--bounding-set=-sys_nice", *command]
    gateway = rig.gateway(config=";new\n")
    assert "CAP_SYS_NICE" in refusal(rig, gateway, ";new", "priority = 70")
    gateway.ascii().do("set node 5")


@REAL
@pytest.mark.linux(5, 15)
def test_priority_comes_and_goes(rig, bus):
    def priorities():
        return subprocess.check_output(["ps", "-eo", "comm,rtprio"], text=True).split()

    gateway = rig.gateway(config=";new\n")
    assert "71" not in priorities()
    apply(rig, gateway, ";new", "priority = 71")
    assert priorities().count("71") == 1
    apply(rig, gateway, "priority = 71", "")
    assert "71" not in priorities()


@ON_HOST
class TestListeners:
    def test_rights_follow_at_once(self, rig):
        gateway = by_file(rig, "[ascii]\nlisten = tcp:127.0.0.1:0\nallow = 127.0.0.1 rw\n")
        client = gateway.ascii()
        apply(rig, gateway, "rw", "ro")
        assert (client.ask("5 start"), client.ask("5 r 0x1018 4 u32")) == ("ERROR:102", "1005")
        apply(rig, gateway, " ro", " rw")
        client.do("5 start")
        apply(rig, gateway, "allow = 127.0.0.1", "allow = 192.0.2.1")
        assert client.file.read() == b""

    def test_write_that_waits_is_refused_too(self, rig):
        gateway = by_file(rig, "[ascii]\nlisten = tcp:127.0.0.1:0\nallow = 127.0.0.1 rw\n")
        client, tool = gateway.ascii(), gateway.ascii("unix")
        client.do("set sdo_timeout 60000")
        client.send("9 r 0x1000 0 u32", "9 start")
        assert not client.has_reply()
        apply(rig, gateway, "rw", "ro")
        tool.do("init")
        client.reply()
        assert "may only read" in client.reply()

    def test_they_come_go_and_change_their_protocol(self, rig):
        first, second = (f"tcp:127.0.0.1:{lasting_port()}" for _ in range(2))
        gateway = by_file(rig, f"[ascii]\nlisten = {first}\n")
        client = Ascii(first)
        client.do("5 start")
        apply(rig, gateway, first, second)
        assert client.file.read() == b""
        with pytest.raises(ConnectionRefusedError):
            Ascii(first)
        Ascii(second).do("5 start")
        apply(rig, gateway, "[ascii]", "[modbus]")
        assert len(Modbus(second).registers(2000, 3)) == 3

    def test_caller_is_answered_though_its_listener_goes(self, rig):
        gateway = by_file(rig, "")
        assert apply(rig, gateway, "/a\n", "/b\n")[1].endswith("/b")
        assert not (rig.directory / "a").exists() and (rig.directory / "b").stat().st_mode & 0o777 == 0o660

    def test_port_moves_to_another_spelling_or_stays(self, rig):
        address = f"tcp:127.0.0.1:{lasting_port()}"
        gateway, moved = by_file(rig, f"[ascii]\nlisten = {address}\n"), address.replace("127.0.0.1", "127.1")
        assert "/dev/null" in refusal(rig, gateway, address, f"{moved}\n[modbus]\nlisten = rtu:/dev/null:19200")
        assert "covers it" in refusal(rig, gateway, address, f"{address}\nlisten = {moved}")
        Ascii(address).do("5 start")
        apply(rig, gateway, address, moved)
        Ascii(address).do("5 start")

    def test_serial_line_stays_open_and_takes_another_slave_address(self, rig):
        near, far = rig.pty()
        gateway = by_file(rig, f"[modbus]\nlisten = rtu:{os.ttyname(far)}:19200\nslave_address = 2\n")
        apply(rig, gateway, "slave_address = 2", "slave_address = 1")
        for old, new in ("19200", "19200"), ("19200", "9600"):
            apply(rig, gateway, old, new)
            os.write(near, bytes.fromhex("01 03 0000 0001 840A"))
            assert select.select([near], [], [], PATIENCE)[0]
            assert os.read(near, 99)[:3] == bytes.fromhex("01 03 02")

    def test_refusal_leaves_a_serial_line_open(self, rig):
        near, far = rig.pty()
        gateway = by_file(rig, f"[modbus]\nlisten = rtu:{os.ttyname(far)}:19200\n")
        subprocess.run(["stty", "4800"], stdin=far, check=True)
        refusal(rig, gateway, ";key", "nonsense")
        assert subprocess.check_output(["stty", "speed"], stdin=far) == b"4800\n"

    def test_reader_cannot_reload(self, rig):
        assert by_file(rig, "[ascii]\nlisten = tcp:127.0.0.1:0\nallow = 127.0.0.1 ro\n").ascii().ask("_reload") == \
            "ERROR:102"


@ON_HOST
def test_store_beside_reloads_keeps_nothing_of_the_file(rig):
    plant, state = running(rig, network="time_period = 9s"), rig.directory / "state.ini"
    for old, new in [("9s", "8s"), ("8s", "9s")] * 10:
        edit(rig, old, new)
        plant.gateway.process.send_signal(signal.SIGHUP)
        wait_until(lambda: plant.operator.do("store") or plant.operator.ask("_get time_period") == f"{new[0]}000ms")
        assert "time_period" not in state.read_text()


def hang(rig, name):
    """Whoever opens it waits, as on a disk that hangs."""
    os.mkfifo(rig.directory / name)
    return rig.directory / name


def await_thread(gateway):
    wait_until(lambda: len(os.listdir(f"/proc/{gateway.process.pid}/task")) > 1)


@ON_HOST
def test_reloads_go_on_beside_a_store_that_hangs(rig):
    gateway, disk = rig.gateway(config="heartbeat = 700ms\n"), hang(rig, "state.ini.new")
    storer = gateway.ascii()
    storer.send("store")
    await_thread(gateway)
    reload(rig, gateway, "700ms", "800ms")
    reload(rig, gateway, "800ms", "900ms")
    assert gateway.ascii().ask("_get heartbeat") == "900ms"
    assert "[end]" in disk.read_text() and storer.code() == "ERROR:102"


@ON_HOST
def test_burst_of_signals_ends_with_the_last_file(rig):
    gateway, path = rig.gateway(config="heartbeat = 100ms\n"), rig.directory / "cia309.conf"
    for period in range(101, 140):
        rig.file("next", path.read_text().replace(f"{period - 1}ms", f"{period}ms")).rename(path)
        gateway.process.send_signal(signal.SIGHUP)
    client = gateway.ascii()
    wait_until(lambda: client.ask("_get heartbeat") == "139ms")


@REAL
def test_safe_action_waits_for_no_disk(rig, bus):
    plant, disk = running(rig), hang(rig, "state.ini.new")
    plant.operator.send("store")
    await_thread(plant.gateway)
    plant.gateway.process.terminate()
    bus.skip_to("000#8001")
    with open(os.open(disk, os.O_RDONLY | os.O_NONBLOCK)):
        plant.gateway.stop()


@ON_HOST
def test_stop_ends_a_reload_that_waits_for_a_disk(rig):
    gateway, disk = rig.gateway(config=";new\n"), hang(rig, "state.ini.new")
    gateway.ascii().send("store")
    await_thread(gateway)
    reload(rig, gateway, ";new", "node_id = 9", "starts anew")
    gateway.process.terminate()
    wait_until(lambda: not (rig.directory / "ascii.sock").exists())
    with open(os.open(disk, os.O_RDONLY | os.O_NONBLOCK)):
        gateway.stop()


@pytest.mark.engines("user")
def test_reload_that_runs_out_of_memory_changes_nothing(rig, bus):
    gateway = rig.gateway(config="heartbeat = 700ms\n;new\n")
    apply(rig, gateway, "700ms", "800ms")
    data = gateway.memory("VmData")
    resource.prlimit(gateway.process.pid, resource.RLIMIT_DATA, (data + (4 << 20), resource.RLIM_INFINITY))
    image = rig.file("image", bytes(15 << 20))
    assert "memory" in refusal(rig, gateway, ";new", f"[node 1.5]\nsoftware_id = 1\nfirmware = {image}")
    assert gateway.ascii().ask("_get heartbeat") == "800ms"


@KERNEL
class TestHandOver:
    def succeed(self, rig, plant, *edits):
        plant.gateway.stop(signal.SIGUSR1)
        for old, new in edits:
            edit(rig, old, new)
        plant.gateway = rig.start(plant.gateway.process.args[1:])
        plant.plc, plant.operator = plant.gateway.modbus(), plant.gateway.ascii()

    def await_health(self, plant, *nodes):
        """The high byte says which were left as they are."""
        wait_until(lambda: all(plant.register(FLAGS + node) & 0xFF == HEALTHY for node in nodes))
        return plant

    def test_removed_key_returns_to_its_default(self, rig, bus):
        plant = running(rig, network="time_period = 9s")
        plant.operator.do("_set nmt_inhibit 2ms")
        self.succeed(rig, plant, ("time_period = 9s", ""))
        assert (plant.operator.ask("_get time_period"), plant.operator.ask("_get nmt_inhibit")) == ("0", "2ms")

    def test_only_changed_and_removed_nodes_notice(self, rig, bus):
        plant = running(rig, (1, 2, 3))
        bus.drain()
        self.succeed(rig, plant, (axis(1, ""), ""), (";end 3", "set = 6060:00 3"))
        assert self.await_health(plant, 2, 3).read(3, "6060:00", "i8") == 3 and plant.read(127, "1016:01") == 0
        assert sorted(commands(bus.drain())) == ["000#0103", "000#8001", "000#8203"]
        assert plant.plc.registers(8200, 2) == [0, 12]

    def test_numbers_that_a_reload_has_given_stay(self, rig, bus):
        plant = running(rig)
        apply(rig, plant.gateway, ";end 1", SECOND_PDO)
        plant.await_health(1)
        bus.drain()
        self.succeed(rig, plant)
        assert self.await_health(plant, 1, 2).plc.registers(8200, 2) == [0, 12] and not commands(bus.drain())

    def test_removed_network_takes_its_safe_action(self, rig, bus):
        other = rig.bus("bus1")
        section = "[network 2]\ninterface = bus1\nsync_period = 10ms\n"
        plant = Plant(rig, section)
        other.skip_to("080#")
        self.succeed(rig, plant, (section, ""))
        other.drain()
        assert other.is_quiet()

    def test_successor_that_fails_feeds_no_watchdog(self, rig, bus):
        plant = Plant(rig, ";new\n", watchdog="1s")
        plant.operator.do("set tpdo 1 0x205 event 1 u8", "w p 1 1 7")
        plant.gateway.stop(signal.SIGUSR1)
        edit(rig, ";new", "[network 2]\ninterface = lo")
        edit(rig, "watchdog = 1s", "watchdog = 600s")
        bus.skip_to("000#8005")
        assert subprocess.run(plant.gateway.process.args, env=rig.environment).returncode == 1
        edit(rig, "[network 2]\ninterface = lo", "")
        assert "the watchdog expired" in rig.start(plant.gateway.process.args[1:]).log
