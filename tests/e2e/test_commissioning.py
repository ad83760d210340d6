# SPDX-License-Identifier: GPL-2.0-or-later
"""The commands of cia309ctl that an integrator works with, and the examples."""

import json
import random
import re
import subprocess

import pytest

from rig import BUILD, CHECKOUT, DRIVE_EDS, IO_EDS, KERNEL, ON_HOST, PATIENCE, Program, wait_until
from tool import Terminal, run_against


def test_domain_to_and_from_a_file(rig, gateway):
    data, back = random.Random(1).randbytes(30000), rig.file("back", "old")
    assert gateway.ctl("write", "5", "2000", "--file", rig.file("there", data)).returncode == 0
    assert gateway.ctl("read", "5", "3000", "--file", back).returncode == 1 and back.read_text() == "old"
    terminal = Terminal(rig, gateway, "read", "5", "2000", "--file", back)
    terminal.expect(b" of 30000 bytes")
    assert terminal.process.wait(PATIENCE) == 0 and back.read_bytes() == data


def test_parameters_go_to_the_replacement_and_setpoints_do_not(rig):
    rig.drives("--eds", DRIVE_EDS, "5", "--eds", IO_EDS, "6")
    gateway = rig.gateway(config=f"[node 1.5]\neds = {DRIVE_EDS}\nrecover = no\n"
                                 f"[node 1.6]\neds = {IO_EDS}\n")
    client = gateway.ascii()
    wait_until(lambda: '"booted"' in client.ask("5 _boot"))
    client.do("set node 5", "w 0x6081 0 u32 4711", "w 0x6060 0 i8 -1", "w 0x6040 0 u16 15", "w 0x607A 0 i32 9",
              "w 0x1801 1 u32 0x80000285", "w 0x1A01 1 u32 0x60410010", "w 0x1A01 0 u8 1", "w 0x1801 1 u32 0x285")
    dcf = rig.file("saved.dcf", gateway.ctl("--eds", DRIVE_EDS, "dump", "5").stdout)
    assert json.loads(gateway.ctl("--eds", DRIVE_EDS, "--json", "dump", "5").stdout)["6081:00"] == "0x1267"
    client.do("reset node")
    wait_until(lambda: '"failed"' in client.ask("_boot"))

    assert gateway.ctl("restore", "5", dcf).returncode == 0
    assert [client.ask(f"r {name}") for name in ("0x6081 0 u32", "0x6060 0 i8", "0x1A01 1 x32", "0x1801 1 x32",
                                                 "0x6040 0 u16", "0x607A 0 i32")] == [
        "4711", "-1", "0x60410010", "0x00000285", "0", "0"]
    assert "for node 5" in gateway.ctl("restore", "6", dcf).stderr
    dcf.write_text(dcf.read_text().replace("NodeID=5", ""))
    assert "another kind of device" in gateway.ctl("restore", "6", dcf).stderr
    assert gateway.ctl("dump", "5").returncode == 2


@ON_HOST
def test_lss(rig):
    gateway = rig.gateway(sdo_timeout="100ms")
    assert "is taken" in gateway.ctl("lss", "assign", "5").stderr
    assert json.loads(gateway.ctl("--json", "lss").stdout)["serial"] == 4711
    assert gateway.ctl("lss", "assign", "9").stdout.endswith("serial 00001267  is now node 9\n")
    assert gateway.ctl("read", "9", "1018:04", "u32").stdout == "4711\n"
    assert "no device is unconfigured" in gateway.ctl("lss", "find").stderr
    assert gateway.ctl("lss", "all").returncode == 0


@ON_HOST
@pytest.mark.parametrize("command", ["assign", "all"])
def test_lss_spares_a_stopped_node_and_a_selected_one(rig, command):
    gateway = rig.gateway(sdo_timeout="100ms")
    client = gateway.ascii()
    client.do("5 w 0x1017 0 u16 20", "5 stop", "lss_switch_sel 0 0x309 0x10000 1004")
    wait_until(lambda: '"stopped"' in client.ask("5 _node"))
    assert "is taken" in gateway.ctl("lss", "assign", "5").stderr
    assert gateway.ctl("lss", command, "6" if command == "assign" else "5").returncode == 0
    client.do("4 reset comm")
    assert [wait_until(lambda: (text := client.ask(f"{node} r 0x1018 4 u32")).isdigit() and text)
            for node in (4, 6)] == ["1004", "4711"]


@ON_HOST
def test_lss_spares_the_id_of_a_gateway_that_serves_no_dictionary(rig):
    """As on /dev/cia309 with no daemon: the network has a node-ID, at which no SDO is answered."""
    replies = {"_get node_id": "9", "9 _node": 'node 9 state "operational" health "unmonitored"',
               "9 read 0x1000 0": "ERROR:0x05040000"}
    done = run_against(rig, lambda request: replies.get(request, "OK"), "lss", "assign", "9")
    assert "node 9 is taken" in done.stderr and done.returncode == 1


@ON_HOST
def test_dump_leaves_out_the_second_axis_and_restore_sends_no_nmt(rig):
    sheet = rig.file("axes.eds", DRIVE_EDS.read_text().replace("607A", "687A").replace("6081", "1F82"))
    gateway = rig.gateway()
    dump = gateway.ctl("--eds", sheet, "dump", "5")
    assert "1F82:00 is left out" in dump.stderr and "687A" not in dump.stderr
    dcf = rig.file("axes.dcf", dump.stdout.replace("[1F82]\n", "[1F82]\nParameterValue=5\n"))
    assert gateway.ctl("restore", "5", dcf).returncode == 0 and "write 1F82" not in gateway.log


def test_monitor(rig):
    sheet = rig.file("odd.eds", DRIVE_EDS.read_text().replace("Statusword", "Status\x1b[2Jword"))
    rig.drives("--eds", sheet, "5")
    gateway = rig.gateway(config=f"[node 1.5]\neds = {sheet}\nheartbeat = 100ms\nheartbeat_timeout = 60s\n"
                                 "input = 6041:00\n")
    view = wait_until(lambda: "stale" not in (text := gateway.ctl("monitor").stdout)
                      and re.search(r"5  operational +alive", text) and text)
    assert re.search(r"5  Status\\x1B\[2Jword +1088\n", view) and "\x1b" not in view
    assert json.loads(gateway.ctl("--json", "monitor").stdout)["values"][0]["value"] == "1088"

    terminal = Terminal(rig, gateway, "monitor")
    terminal.expect(b"1088")
    gateway.ascii().do("5 w 0x6040 0 u16 6")
    assert b"\x1b[2J" not in terminal.expect(b"1073")
    terminal.type(b"q")
    terminal.expect(b"\x1b[?1049l")
    assert terminal.process.wait(PATIENCE) == 0


@KERNEL
def test_trace(rig, bare, bus):
    frames = {
        "000#8105": "NMT: reset node 5", "705#00": "node 5: boot-up", "705#R1": "node 5: guarding request",
        "080#": "SYNC", "085#3081110000000000": "node 5: emergency 8130h, error register 11h",
        "285#01": "node 5: TPDO 2", "605#2B40600006000000": "SDO to node 5: write 6040:00 Controlword = 0x0006",
        "585#8000300000000206": "SDO from node 5: abort of 3000:00: No such object",
        "585#A40020007F000000": "SDO from node 5: block transfer of 2000:00",
        "605#8131323334353637": "SDO to node 5: segment 1",
        "585#A2017F0000000000": "SDO from node 5: 1 segments received",
        "605#C100000000000000": "SDO to node 5: end of the blocks", "00012345#01": "",
    }
    out, log = rig.directory / "out", rig.directory / "candump.log"
    tracer = Program(rig, ["sh", "-c", f"exec {BUILD}/cia309ctl --gateway {bare.address('ASCII unix')} --json "
                                       f"--eds {DRIVE_EDS} --count {len(frames)} trace {log} >{out}"])
    bare.ascii().do("5 reset node")
    bus.put(*list(frames)[1:])
    assert tracer.process.wait(PATIENCE) == 0
    assert {(line := json.loads(text))["frame"]: line["text"] for text in out.read_text().splitlines()} == frames
    assert re.findall(r"^\(\d{10}\.\d{6}\) bus0 (\S+)$", log.read_text(), re.MULTILINE) == list(frames)


@KERNEL
def test_trace_outlasts_the_daemon(rig, bare, bus):
    out = rig.directory / "out"
    tracer = Program(rig, ["sh", "-c", f"exec {BUILD}/cia309ctl --gateway {bare.address('ASCII unix')} trace >{out}"])
    bus.put("285#01", "285#02")
    wait_until(lambda: "285#02" in out.read_text())
    bare.stop()
    bus.put("285#03", "285#04")
    wait_until(lambda: "285#04" in out.read_text())
    assert re.findall(r"285#0(\d)", out.read_text()) == list("1234") and "without its names" in tracer.log


@ON_HOST
def test_shell(rig, gateway):
    terminal = Terminal(rig, gateway, "--eds", DRIVE_EDS, "shell")
    for keys, answer in (b"rea\t5 Statu\t\n", b"1088"), (b"nonsense\n", b"unknown"), (b"\x10\x10\n", b"1088"):
        terminal.expect(b"cia309> ")
        terminal.type(keys)
        seen = terminal.expect(answer)
        terminal.type(b"\n" * (b"cia309> " in seen.split(answer)[-1]))
    terminal.type(b"quit\n")
    assert terminal.process.wait(PATIENCE) == 0 and (rig.directory / ".cia309ctl_history").exists()

    script = subprocess.run(
        [BUILD / "cia309ctl", "--gateway", gateway.address("ASCII unix"), "shell"], capture_output=True, text=True,
        input="--json read 5 1001\nread 5 1001\nread 5 3000\nwrite 5 6040 u16 15\n")
    assert script.returncode == 1 and script.stdout.endswith("}\n0x00\n")
    assert gateway.ctl("read", "5", "2002", "u32").stdout == "0\n"


@ON_HOST
def test_shell_keeps_its_gateway_and_its_names(rig, gateway):
    dcf = rig.file("other.dcf", DRIVE_EDS.read_text().replace("Statusword", "Other"))
    terminal = Terminal(rig, gateway, "--eds", DRIVE_EDS, "shell")
    terminal.expect(b"cia309> ")
    for keys, answer in (f"--gateway unix:{rig.directory}/other write 5 6040 u16 15", b"keeps its gateway"), \
            (f"restore 5 {dcf}", b"no ParameterValue"), ("read 5 Statusword", b"1088"):
        terminal.type(keys.encode() + b"\n")
        if b"cia309> " not in terminal.expect(answer).split(answer)[-1]:
            terminal.expect(b"cia309> ")
    assert "write 6040" not in gateway.log


def test_metrics_are_the_counters_of_status(gateway):
    gateway.ctl("read", "5", "1000")
    text, status = gateway.ctl("metrics").stdout, gateway.status()
    samples = re.findall(r'# TYPE (\w+) (counter|gauge)\n\1\{network="1"(?:,\w+="[^"]*")?\} (\d+)\n', text)
    assert len(samples) == text.count("\n") / 2 and 'cia309_link{network="1",link="active"} 1' in text
    counters = {name[7:-6]: int(value) for name, kind, value in samples if kind == "counter"}
    assert counters["sdo_done"] == 1 and counters.items() <= status.items()


@ON_HOST
def test_completion_knows_the_commands():
    script = (f". {CHECKOUT}/tools/packaging/cia309ctl.bash; COMP_WORDS=(cia309ctl $0); COMP_CWORD=1;"
              f"_cia309ctl {BUILD}/cia309ctl; echo ${{COMPREPLY[@]}}")
    for start, words in ("s", "status scan shell"), ("r", "read restore reload"), ("--g", "--gateway"), ("l", "lss"):
        assert subprocess.check_output(["bash", "-c", script, start], text=True).strip() == words


@KERNEL
def test_examples(gateway):
    def run(name, *words):
        return subprocess.check_output([BUILD / "examples" / name, *words], text=True, timeout=PATIENCE)

    assert run("ioctl_read", "1", "5") == "cia309sim drive\n"
    assert "node 4: serial number 1004\nnode 5: serial number 1005" in run("uring_read", "1", "4", "5")
    assert "92 01 02 00" in run("modbus_read", *gateway.address("Modbus/TCP tcp").split(":")[1:], "5", "0x1000", "0")
    gateway.ascii().do("_sync 50000")
    run("cyclic", "1", "5", "100")
    assert gateway.ascii().ask("5 r 0x6064 0 i32") == "100"
