# SPDX-License-Identifier: GPL-2.0-or-later
"""cia309ctl propose: what it makes of a bus, and that the result runs as it is."""

import base64
import csv
import json
import random
import re
import struct
import subprocess

import pytest

from offline import check
from plant import Plant
from rig import COUPLER_EDS, ENCODER_EDS, IO_EDS, KERNEL, ON_HOST, SERVO_EDS, VENDORS, wait_until
from sheets import CONTROLWORD, OFF, STATUSWORD, U32, drive, entry, pdo, section
from tool import Terminal, run_against


class Bench:
    """With --simulate, the sections are the devices. Nodes 1 to 5 are there in any case."""

    def __init__(self, rig, nodes="", network=""):
        self.rig, self.gateway = rig, rig.gateway(config=network + nodes, sdo_timeout="1500ms")
        self.gateway.ascii().do(f"set sdo_timeout {200 if rig.engine == 'simulated' else 1500}")

    def propose(self, *flags):
        done = self.gateway.ctl("propose", *flags)
        assert done.returncode == 0, done.stderr
        self.said, self.text, self.path = done.stderr, done.stdout, self.rig.file("proposal.conf", done.stdout)
        checked = self.rig.run("cia309d", "--check", "--config", self.path)
        assert checked.returncode == 0, checked.stderr
        return self

    def lines(self, node):
        return re.search(rf"^\[node 1\.{node}\]\n(.*?)(\n\n|\Z)", self.text, re.S | re.M)[1].splitlines()

    def run(self, *nodes):
        self.gateway.stop()
        self.gateway = self.rig.start(["--config", self.path, "--modbus", "tcp:127.0.0.1:0",
                                       "--ascii", f"unix:{self.rig.directory}/ascii.sock"])
        self.plc, self.places = self.gateway.modbus(), places(self.rig, self.path)
        for node in nodes:
            try:
                wait_until(lambda: self.plc.registers(2400 + node) == [3])
            except AssertionError:
                pytest.fail(f"node {node}: " + self.gateway.ascii("unix").ask(f"{node} _boot"))
        return self

    def value(self, node, place, count=1):
        return self.plc.registers(self.places[node, place, "input"], count)


def places(rig, path):
    rows = csv.DictReader(rig.run("cia309ctl", "map", "--config", path).stdout.splitlines())
    return {(int(row["node"]), row["object"], row["direction"]): int(row["address"]) for row in rows}


def library(rig, **files):
    folder = rig.directory / "library"
    for name, text in files.items():
        (path := folder / name.replace("__", "/").replace("_", ".")).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text if isinstance(text, str) else text.read_text())
    return "--library", folder


def coupler(modules, file=COUPLER_EDS):
    return f"[node 1.9]\neds = {file}\nmodules = {modules}\n"


def identity(product=7, revision=0, vendor=0x2A):
    return "".join(entry(f"1018sub{n}", U32, value, "ro") for n, value in enumerate((vendor, product, revision), 1))


@pytest.mark.engines("simulated", "kernel")
def test_from_an_unknown_bus_to_a_drive_that_moves_in_millimetres(rig):
    if is_real := rig.engine == "kernel":
        bus = rig.bus()
        rig.simulator("--eds", SERVO_EDS, "2-4", "--eds", ENCODER_EDS, "5", "--eds", COUPLER_EDS, "--modules",
                      "2 1 3", "9")
    bench = Bench(rig, "" if is_real else f"[node 1.2-4]\neds = {SERVO_EDS}\n" + coupler("2 1 3"))
    bench.propose(*library(rig, servo_eds=SERVO_EDS, coupler_eds=COUPLER_EDS))
    assert "modules = 2 1 3" in bench.lines(9) and not any("eds" in line for line in bench.lines(5))
    if is_real:
        sent = [frame for frame in bus.drain() if not "581" <= frame < "600" and frame < "700"]
        # CiA 301, 7.2.4.3: an upload, its segments, and the abort after a time-out.
        assert {(frame[0], frame[4:6]) for frame in sent} == {("6", command) for command in ("40", "60", "70", "80")}

    text = re.sub("(?m)^(.*put = (Target position|Position actual value))$", r"\1 scale 0.001 unit mm", bench.text)
    bench.path.write_text(text.replace("output = Digital output1", "output = Digital output1 bit 2 as Lamp"))
    bench.run(2, 3, 4, 5, 9)

    def mbpoll(kind, address, *values):
        port = bench.gateway.address("Modbus/TCP tcp").split(":")[-1]
        command = ["mbpoll", "-0", "-1", "-B", "-o", "10", "-p", port, "-t", kind, "-r", str(address), "127.0.0.1"]
        return subprocess.check_output([*command, *values], text=True).split()[-1]

    def moves():
        """The outputs are dropped when this PLC has been away for a second."""
        mbpoll("4:float", bench.places[3, "607A:00", "output"], "12.5")
        for word in "6", "15", "31":
            mbpoll("4", bench.places[3, "6040:00", "output"], word)
        return any(mbpoll("4:float", bench.places[3, "6064:00", "input"]) == "12.5" for _ in range(20))

    wait_until(moves)
    assert [bench.gateway.ctl("read", node, "6064:00", "i32").stdout for node in "234"] == ["0\n", "12500\n", "0\n"]
    wait_until(lambda: mbpoll("0", 8192, "1") and bench.value(9, "6000:01") == [4])
    if is_real:
        assert bench.value(5, "6004:00", 2) == [0, 4711]


@KERNEL
def test_devices_with_no_file_run_on_their_own_pdos(rig):
    encoder = ENCODER_EDS.read_text()
    on_request = encoder.replace("DefaultValue=254", "DefaultValue=253").replace("$NODEID+0x280", hex(OFF))
    rig.simulator("1", "2:strict,needs-bit-30,pad", "10:refuse=1800:05,refuse=1016:01,refuse=1017:00",
                  "--eds", ENCODER_EDS, "3:timer-only", f"4:stored=1800:01={OFF | 0x184}",
                  "5:stored=1800:01=0x690,refuse=1800:01", "6:stored=1800:01=0x690",
                  "7:missing=1A00:00,missing=1A01:00",
                  "--eds", rig.file("asked.eds", on_request), "8", "--eds", IO_EDS, "9")
    bench = Bench(rig)
    # Another master's mapping, which the next reset takes away.
    bench.gateway.ascii().do(f"1 w 0x1400 1 u32 {OFF | 0x201}", "1 w 0x1600 0 u8 0", "1 w 0x1600 2 u32 0x60810020",
                             "1 w 0x1600 0 u8 2", "1 w 0x1400 1 u32 0x201")
    bench.propose().run(*range(1, 11))
    assert [bench.value(node, "6004:00", 2) for node in range(3, 9)] == [[0, 4711]] * 6

    client = bench.gateway.ascii("unix")
    wait_until(lambda: bench.plc.write(bench.places[1, "6081:00", "output"], 0, 321)
               or client.ask("1 r 0x6081 0 u32") == "321")
    assert [client.ask(f"1 r {name}") for name in ("0x607A 0 i32", "0x1016 1 x32", "0x1017 0 u16")] == [
        "0", "0x007F05DC", "1000"]
    wait_until(lambda: bench.plc.write(bench.places[9, "6411:01", "output"], 0xFFFB)
               or bench.value(9, "6401:01") == [0xFFFB])


@KERNEL
def test_boot_warns_of_other_modules(rig):
    rig.simulator("--eds", COUPLER_EDS, "--modules", "3 1", "9")
    assert "its 1027:01 holds 0x455, and not 0x8401" in Plant(rig, coupler("1 3")).boots(9)


@ON_HOST
class TestLibrary:
    def chosen(self, rig, revision, **files):
        self.bench = Bench(rig, section(rig, 9, drive(identity(revision=revision)))).propose(*library(rig, **files))
        return [line.split("library/")[1] for line in self.bench.lines(9) if line.startswith("eds")]

    @pytest.mark.parametrize("revision, wanted", [
        (0x10002, "b.eds"), (0x10004, "b.eds"), (0x10001, "a.eds"), (0x20000, "deep/er/c.EDS"), (0x30000, "any.eds")])
    def test_revision_decides(self, rig, revision, wanted):
        files = {name: drive(identity(revision=number)) for name, number in {
            "a_eds": 0x10000, "b_eds": 0x10002, "later_eds": 0x10005, "deep__er__c_EDS": 0x20000, "any_eds": 0}.items()}
        assert self.chosen(rig, revision, other_eds=drive(identity(8, revision)), **files) == [wanted]
        assert "node 1.9: Its file" not in self.bench.said

    def test_two_that_fit_alike_are_both_named(self, rig):
        assert self.chosen(rig, 1, a_eds=drive(identity()), b_eds=drive(identity()),
                           a_dcf=drive(identity())) == ["a.eds"]
        for text in self.bench.said, self.bench.text:
            assert re.search(r"ambiguous: \S*/b.eds fits as well as \S*/a.eds", text) and "a.dcf" not in text

    def test_other_revision_is_taken_with_a_warning(self, rig):
        assert self.chosen(rig, 0x20000, a_eds=drive(identity(revision=0x10000))) == ["a.eds"]
        assert "is for revision 0x00010000, and the device has 0x00020000" in self.bench.said

    def test_what_cannot_be_the_device_is_not_taken(self, rig):
        assert self.chosen(rig, 1, broken_xdd="<a", io_eds=drive(identity()).replace("0x20192", "0x191"),
                           maker_eds=drive(identity(vendor=0x2B)), blank_eds=drive(),
                           **{'quo"te_eds': drive(identity()), "new\nline_eds": drive(identity())}) == []
        assert all(f"{name} is left out" in self.bench.said
                   for name in ("broken.xdd", 'quo"te.eds', "new\\x0Aline.eds"))
        assert "node 1.9: The library has no file" in self.bench.said

    def test_head_of_a_file_counts_where_1018h_has_a_stand_in(self, rig):
        text = "[DeviceInfo]\nVendorNumber=0x2A\nProductNumber=7\n" + drive(identity(product=1))
        assert self.chosen(rig, 1, **{"my #1 ;_eds": text}) == ['my #1 ;.eds"']
        assert "product_code = 0x00000007" in self.bench.lines(9)

    def test_folder_must_be_one(self, rig):
        gateway = rig.gateway()
        for path, cause in (rig.directory / "none", "No such file"), (SERVO_EDS, "Not a directory"):
            done = gateway.ctl("propose", "--library", path)
            assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr


@ON_HOST
class TestModules:
    def test_big_rack_gets_all_its_terminals(self, rig):
        big = COUPLER_EDS.read_text().replace("XPDO=4", "XPDO=16")
        bench = Bench(rig, coupler("3 4 " * 20, rig.file("big.eds", big))).propose(*library(rig, big_eds=big)).run(9)
        assert "poll" not in bench.text
        bench.plc.write(bench.places[9, "6411:01", "output"], *range(100, 140))
        wait_until(lambda: bench.value(9, "6401:01", 40) == list(range(100, 140)))

    def test_single_one_may_be_given_by_its_name(self, rig):
        assert "modules = 3" in Bench(rig, coupler('"AI 2"')).propose(*library(rig, a_eds=COUPLER_EDS)).lines(9)

    def test_two_with_one_code_are_ambiguous(self, rig):
        alike = COUPLER_EDS.read_text().replace("0x0552", "0x0455")
        bench = Bench(rig, coupler("1 3")).propose(*library(rig, a_eds=alike))
        assert "Slot 2 is ambiguous: 2 modules have its code" in bench.said and "modules = 1 3" in bench.lines(9)

    @pytest.mark.parametrize("old, new, cause", [("0x0455", "0x0456", "Slot 2 has a module with the code 0x455"),
                                                 ("1027", "2027", "cannot be told from its object 1027h")])
    def test_file_is_not_used_with_modules_that_are_guessed(self, rig, old, new, cause):
        bench = Bench(rig, coupler("1 3")).propose(*library(rig, a_eds=COUPLER_EDS.read_text().replace(old, new)))
        assert cause in bench.said and not any(line.startswith(("eds", "modules")) for line in bench.lines(9))
        assert 'input = 6401:02 type i16 as "Analogue input 2" poll 100ms' in bench.lines(9)


@ON_HOST
class TestPresentConfiguration:
    NETWORK = "; Presse \u00e4\r\n[network 1]\r\ninterface = bus0\r\n"
    VALUES = "input = 6000:01\ninput = 6401:01 ; pressure\noutput = 6200:01 bit 0\n"
    LAST = "[node 1.5]\ninput = 6064:00 type i32 poll 1s\n[node 1.60]\ninput = 2000:00 type u8 poll 1s at 3050"

    def add(self, rig, fitted, present, encoding="utf-8"):
        path = rig.file("present.conf", present.encode(encoding))
        flags = library(rig, coupler_eds=COUPLER_EDS)
        bench = Bench(rig, coupler(fitted)).propose("--config", path, *flags)
        before, self.after = places(rig, path), places(rig, bench.path)
        assert not re.search(r"node 1.(5|60): its boot changes", bench.said)
        assert before and before.items() <= self.after.items()
        text, said = bench.text, bench.said
        assert bench.propose("--config", rig.file("again.conf", text), *flags).text == text
        return text, said

    @pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
    def test_only_new_nodes_are_added(self, rig, encoding):
        present = self.NETWORK + coupler("1 2 3") + self.VALUES + self.LAST
        text, said = self.add(rig, "1 2 3", present, encoding)
        assert text.startswith(present.replace("\r", "") + "\n")
        assert re.findall(r"\[n.*\]", text[len(present) - 3:]) == [f"[node 1.{node}]" for node in (1, 2, 3, 4)]
        assert "node 1.60: it does not answer; its section is kept" in said

    def test_new_lines_end_as_the_present_ones_do(self, rig):
        present = rig.file("present.conf", (self.NETWORK + self.LAST.replace("\n", "\r\n")).encode())
        text = json.loads(Bench(rig).gateway.ctl("--json", "propose", "--config", present).stdout)["configuration"]
        assert "\r\n[node 1.4]\r\n" in text and text.count("\n") == text.count("\r\n")

    @pytest.mark.parametrize("base", ["", "input_base = 3500\n"])
    def test_modules_at_the_end_of_a_rack_are_added(self, rig, base):
        text, said = self.add(rig, "1 2 3 3 4", self.NETWORK + coupler("1 2 3") + base + self.VALUES + self.LAST)
        assert "\nmodules = 1 2 3 3 4\n" in text and "; pressure" in text
        assert "may be further bits" in said and "node 1.9: its boot changes" in said
        assert sorted(place for node, place, _ in self.after if node == 9) == [
            "6000:01", "6200:01", "6401:01", "6401:03", "6401:04", "6411:01", "6411:02"]
        assert not base or self.after[9, "6401:03", "input"] == 3502

    def test_any_other_change_of_a_rack_is_left_to_the_user(self, rig):
        text, said = self.add(rig, "3 1 2 3", self.NETWORK + coupler("1 2 3") + self.VALUES)
        assert "other modules than its section names" in said and re.findall("modules.*", text) == ["modules = 1 2 3"]

    def test_new_device_that_wants_sync_leaves_the_timing_of_the_others(self, rig):
        waits = drive(pdo(0x1800, "$NODEID+0x180", [STATUSWORD], kind={"default": 1}))
        present = rig.file("present.conf", f"[node 1.2]\neds = {SERVO_EDS}\nproduct_code = 0\ninput = Statusword\n")
        bench = Bench(rig, section(rig, 9, waits)).propose("--config", present)
        assert "sync_period" not in bench.text
        assert 'input = 6041:00 type u16 as "Statusword" poll 100ms' in bench.lines(9)

    def test_device_on_the_gateways_node_id_is_left_out(self, rig):
        text, said = self.add(rig, "1", self.NETWORK + "node_id = 3\n" + self.LAST)
        assert "node 1.3: left out: that is the gateway's own node-ID" in said and "\n[node 1.3]" not in text

    @pytest.mark.parametrize("text, cause", [("", "is empty"), ("[node 1.2]\ncolour = red\n", "colour"),
                                             ("[node 1.2]\ninput = Speed\n", "needs an eds")])
    def test_one_with_mistakes_is_refused(self, rig, text, cause):
        done = rig.gateway().ctl("propose", "--config", rig.file("present.conf", text))
        assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr and "present.conf" in done.stderr


@ON_HOST
def test_full_bus_fits_and_each_node_has_room(rig):
    bench = Bench(rig, f"[node 1.1-126]\neds = {SERVO_EDS}\n").propose(*library(rig, servo_eds=SERVO_EDS))
    before = places(rig, bench.path)
    assert len(before) == 126 * 5 and bench.said == ""
    bench.path.write_text(bench.text.replace("; input =", "input =").replace("; output =", "output ="))
    assert before.items() < places(rig, bench.path).items()


@ON_HOST
def test_what_no_pdo_can_carry_is_polled_or_left_out(rig):
    text = drive(identity(), entry("6064", U32, 77, "ro", "Actual"),
                 pdo(0x1400, "$NODEID+0x200", [CONTROLWORD], fixed=True),
                 pdo(0x1800, "$NODEID+0x180", [STATUSWORD], fixed=True, kind={"default": 1, "access": "ro"}))
    bench = Bench(rig, section(rig, 9, text)).propose(*library(rig, a_eds=text))
    assert "output = Position: left out: the device's mapping is fixed" in bench.said
    assert "; output = Position" in bench.lines(9) and "sync_period" in bench.text
    assert bench.run(9).value(9, "6064:00", 2) == [0, 77]


@ON_HOST
def test_progress_is_shown_on_a_terminal(rig):
    terminal = Terminal(rig, Bench(rig).gateway, "propose", *library(rig, servo_eds=SERVO_EDS))
    assert re.search(rb"1 files read.* objects read.*\x1b\[K.*\[network 1\]", terminal.expect(b"[modbus]"), re.S)


class Mock:
    """A gateway whose devices are tables of objects. A function in the place of one answers for itself."""

    NO_OBJECT, TIMEOUT = "ERROR:0x06020000", "ERROR:0x05040000"

    def __init__(self, rig, devices, states={}, status=0):
        self.devices, self.states, self.requests = devices, states, []
        done = run_against(rig, self.answer, "propose")
        self.status, self.text, self.said = done.returncode, done.stdout, done.stderr
        assert self.status == status, self.said
        assert status or check(rig, self.text).returncode == 0

    def answer(self, request):
        words = request.split()
        if words[-1] in ("_info", "_status"):
            return 'network 1 interface "can7" node_id 0 bitrate 83333'
        node = int(words[1])
        if words[2] == "_node":
            return f'state "{self.states.get(node, "unknown")}"'
        assert words[2] == "read"
        self.requests.append(node)
        device = self.devices.get(node, lambda place: self.TIMEOUT)
        place = f"{words[3][2:]}:{int(words[4]):02X}"
        value = device(place) if callable(device) else device.get(place, self.NO_OBJECT)
        value = struct.pack("<I", value) if isinstance(value, int) else value
        return value if isinstance(value, str) else base64.b64encode(value).decode()


def sensor(kind, *mapping, index=0x1800, cob=0x182, **others):
    return {"1000:00": kind, f"{index:X}:01": cob, f"{index:X}:02": 255, f"{index + 0x200:X}:00": len(mapping),
            **{f"{index + 0x200:X}:{n:02X}": value for n, value in enumerate(mapping, 1)}, **others}


@ON_HOST
class TestOddDevices:
    @pytest.mark.parametrize("kind, mapped, wanted", [
        (0x20196, 0x60300110, '6030:01 type i16 as "Speed value 1"'),
        (0x30191, 0x64030220, '6403:02 type r32 as "Analogue input 2"'),
        (0x10191, 0x60200301, '6020:03 type b as "Digital input 3"'),
        (0x20192, 0x686C0020, '686C:00 type i32 as "Axis 2 Velocity actual value"'),
        (0x20192, 0x60640010, "6064:00 type u16"), (0x198, 0x60410010, "6041:00 type u16"),
        (0x20192, 0x20000118, "2000:01 type u24"),
    ])
    def test_name_and_type_come_from_the_profile_only(self, rig, kind, mapped, wanted):
        text = Mock(rig, {2: sensor(kind, 0x00050008, mapped)}).text
        assert re.findall("(?m)^input = (.*)", text) == [wanted]
        assert ("Take its type from the device's manual" in text) == (" as " not in wanted)

    def test_all_nodes_are_asked_at_once(self, rig):
        requests = Mock(rig, {node: sensor(0x196, 0x60040020) for node in (2, 3, 4)}).requests
        assert requests[:127] == list(range(1, 128))
        rest = [node for node in requests[127:] if node in (2, 3, 4)]
        assert rest == [2, 3, 4] * (len(rest) // 3) and len(rest) > 30

    def test_its_name_stays_text(self, rig):
        name = b'A"\x1b[2J\r\n[node 1.9]\nset = 6040:00 u16 15 ;#\xff\xc2\x85' + b"x" * 99
        mock = Mock(rig, {2: sensor(0x196, 0x60040020, **{"1008:00": name})})
        assert "\nname = A [2J [node 1.9] set = 6040:00 u 2\n" in mock.text and "\x1b" not in mock.text + mock.said

    @pytest.mark.parametrize("mapping", [[0x60040040, 0x60300110], [0x60040000], [0x00200460], [0x60040020] * 70])
    def test_mapping_that_makes_no_sense_is_left_out(self, rig, mapping):
        mock = Mock(rig, {2: sensor(0, *mapping)})
        assert "1A00h cannot be read or makes no sense" in mock.said and "\ninput" not in mock.text

    def test_one_that_ignores_unknown_objects_or_loses_a_frame_is_still_read(self, rig):
        objects, asked = sensor(0x196, 0x60040020), set()

        def answer(place):
            is_first = place not in asked
            asked.add(place)
            return Mock.TIMEOUT if is_first else objects.get(place, Mock.TIMEOUT)

        assert "\ntpdo = 1 event mapping 0x60040020\n" in Mock(rig, {2: answer}).text

    def test_one_that_goes_away_or_is_stopped_is_named(self, rig):
        objects, answers = sensor(0x196, 0x60040020), iter(range(99, 0, -11))
        mock = Mock(rig, {2: lambda place: objects.get(place, Mock.NO_OBJECT) if next(answers, 0) else Mock.TIMEOUT,
                          127: objects}, states={3: "stopped"})
        assert "node 1.2: it has stopped answering" in mock.said and "node 1.3: it is stopped" in mock.said
        assert re.findall(r"\[node.*", mock.text) == ["[node 1.127]"] and mock.requests.count(2) == 11
        assert "interface = can7\nbitrate = 83333\nnode_id = 126\n" in mock.text

    @pytest.mark.parametrize("cob", [0x184, 0x203, 0x690, 0x20012345])
    def test_pdo_from_one_device_to_another_is_no_output(self, rig, cob):
        mock = Mock(rig, {3: sensor(0, 0x20000020, index=0x1400, cob=cob), 4: sensor(0x196, 0x60040020, cob=cob)})
        assert "RPDO 1 listens to node 4" in mock.said and "\noutput =" not in mock.text

    def test_pdos_past_the_fourth_add_terminals_but_no_second_way_to_them(self, rig):
        rack = {**sensor(0x191, 0x62000108, index=0x1400, cob=0x202),
                **sensor(0x191, 0x63000110, index=0x1404, cob=OFF),
                **sensor(0x191, 0x62000208, index=0x1405, cob=OFF)}
        assert re.findall(r"(?m)^output = (\S+)", Mock(rig, {2: rack}).text) == ["6200:01", "6200:02"]

    @pytest.mark.parametrize("transmission", [2, 255])
    def test_sync_is_taken_over_only_if_a_pdo_needs_it(self, rig, transmission):
        text = Mock(rig, {2: sensor(0x196, 0x60040020, **{"1800:02": transmission}),
                          3: {"1000:00": 0, "1005:00": 0x40000080, "1006:00": 10000}}).text
        assert [line in text for line in ("sync_period", "tpdo = 1 sync2 ", "set = 1005:00 u32 0x80\n")] == [
            transmission == 2] * 3

    @pytest.mark.parametrize("seed", range(4))
    def test_any_answers_give_a_valid_configuration(self, rig, seed):
        dice = random.Random(seed)

        def answer(place):
            index, sub = (int(part, 16) for part in place.split(":"))
            if index == 0x1000 or index & 0x7FF == 0x7FF:
                return dice.choice([0x191, 0x192, 0x196, 0xFFFF0192])
            if dice.random() < 0.15 or index % 0x40 > 8 and 0x1400 <= index < 0x1C00:
                return dice.choice([Mock.NO_OBJECT, Mock.TIMEOUT, dice.randbytes(dice.randrange(1, 9))])
            if 0x1400 <= index < 0x1C00 and index & 0x200 and sub:
                mapped = dice.choice([0x5, 0x1001, 0x1800, 0x2000, 0x6000, 0x6040, 0x6041, 0x6200, 0x6401, 0x9FFF])
                return mapped << 16 | dice.randrange(3) << 8 | dice.choice([1, 3, 8, 8, 16, 16, 32, 64])
            if 0x1400 <= index < 0x1C00 and sub == 1:
                return dice.randrange(0x800) | dice.choice([0, 0, OFF, 1 << 30, 1 << 29])
            return dice.choice([0, 1, 1, 2, 3, 253, 254, 255, 0x40000080])

        mock = Mock(rig, {node: answer for node in range(1, 128, 3)})
        assert mock.status == 0 and len(re.findall(r"(?m)^\[node", mock.text)) > 30, mock.said

    def test_bus_that_fails_gives_no_half_a_proposal(self, rig):
        mock = Mock(rig, {2: lambda place: 0x196 if place == "1000:00" else "ERROR:301 #Bus-off"}, status=1)
        assert (mock.status, mock.text) == (1, "") and "Bus-off" in mock.said


if VENDORS.is_dir():
    @pytest.mark.engines("simulated", "kernel")
    def test_vendors_devices_run_as_proposed(rig):
        """On the host with their files, and in a guest with none."""
        files = {node: (path, "1 2" if "s120" in path.name else "")
                 for node, path in enumerate(sorted(VENDORS.glob("*.eds")), 41)}
        if rig.engine == "kernel":
            rig.simulator(*(word for node, (path, modules) in files.items()
                            for word in ("--eds", path, *(("--modules", modules) if modules else ()), str(node))))
            bench = Bench(rig).propose()
        else:
            bench = Bench(rig, "".join(f"[node 1.{node}]\neds = {path}\n" + (modules and f"modules = {modules}\n")
                                       for node, (path, modules) in files.items())).propose("--library", VENDORS)
            assert all(f"eds = {path.resolve()}" in bench.lines(node) for node, (path, _) in files.items())
        assert len({node for node, _, _ in bench.run(*files).places} & set(files)) >= len(files) - 1
