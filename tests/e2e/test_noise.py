# SPDX-License-Identifier: GPL-2.0-or-later
"""No client, and no reader of the log, keeps the PLC from its work or its writes from the log."""

import os
import re
import subprocess

from rig import ON_HOST, PATIENCE, READERS, Ascii, allow_many_files, wait_until

pytestmark = ON_HOST


def flood(client, line, count):
    """Sends the line so often, a hundred at a time, and returns the set of the replies."""
    replies = set()
    for _ in range(count // 100):
        client.send(*[line] * 100)
        replies |= {client.reply() for _ in range(100)}
    return replies


class TestUnreadLog:
    def start(self, rig):
        self.address = f"unix:{rig.directory}/a"
        self.process = subprocess.Popen([*rig.daemon_command(), "--ascii", self.address], stderr=subprocess.PIPE,
                                        env=rig.environment)
        rig.cleanup.callback(self.process.stderr.close)
        rig.cleanup.callback(self.process.wait)
        rig.cleanup.callback(self.process.kill)
        os.set_blocking(self.process.stderr.fileno(), False)
        self.text = b""
        wait_until(lambda: b": ready" in self.read_log())

    def read_log(self):
        """All that has come so far."""
        self.text += self.process.stderr.read() or b""
        return self.text

    def write(self, connections):
        for _ in range(connections):
            client = Ascii(self.address)
            assert flood(client, "127 w 0x1020 1 u32 7", 900) == {"OK"}
            client.close()

    def test_daemon_goes_on_and_keeps_the_lines(self, rig):
        self.start(rig)
        self.write(2)
        wait_until(lambda: self.read_log().count(b"write 1020:01") == 1800)

    def test_lines_past_the_limit_are_counted(self, rig):
        self.start(rig)
        self.write(70)
        wait_until(lambda: b"nobody read the log\n" in self.read_log())
        dropped = int(re.search(rb"(\d+) lines were dropped", self.text)[1])
        assert dropped + self.text.count(b"write 1020:01") == 70 * 900

    def test_daemon_stops(self, rig):
        self.start(rig)
        self.write(2)
        self.process.terminate()
        assert self.process.wait(PATIENCE) == 0


def test_noise_of_others_costs_no_write_its_line(rig):
    gateway = rig.gateway(config=READERS)
    noisy, quiet, reader = gateway.ascii("unix"), gateway.ascii("unix"), gateway.ascii()
    flood(noisy, "5 w 0x6040 0 u16 15", 2000)
    for value in range(20):
        flood(reader, "5 start", 100)
        quiet.do(f"5 w 0x607A 0 i32 {value}")
    assert gateway.log.count("write 607A:00") == 20

    noisy.close()
    left_out = re.compile(r"pid \d+: (\d+) writes and refusals were left out")
    wait_until(lambda: sum(map(int, left_out.findall(gateway.log))) + gateway.log.count("write 6040:00") == 2000)


def test_commands_among_cyclic_writes_are_logged(gateway):
    plc = gateway.modbus()
    plc.check("06 0100 0001", "86 02")
    for _ in range(2):
        plc.write(1025, 1)
        plc.write(1024, 0x8480)
    plc.write(1500, 0)
    plc.write(1500, 1, 2, 5, 0x6040, 0, 2, 0, 15)
    assert gateway.log.count("register 1025, network 1: done") == 1
    assert gateway.log.count("127.0.0.1: function 16, register 1024, control word 8480h") == 1
    assert "127.0.0.1: function 16, register 1500, mailbox request 1 to node 5: write 6040:00" in gateway.log


def test_readers_cannot_keep_out_a_plc_or_the_tool(rig):
    allow_many_files()
    gateway = rig.gateway(config=READERS + "[modbus]\nallow = 127.0.0.1 rw\n")
    first = gateway.modbus()
    first.write(1025, 1)
    readers = [gateway.ascii() for _ in range(999)]
    readers[-1].do("set node 5")
    gateway.ascii("unix").do("5 start")
    gateway.modbus().write(1025, 2)
    first.write(1025, 3)
    assert readers[0].file.read() == readers[1].file.read() == b""
    readers[2].do("set node 5")


def test_reader_cannot_send_a_long_line(rig):
    gateway = rig.gateway(config=READERS)
    reader, line = gateway.ascii(), "5 read 0x1000 0 x32" + " " * 5000
    reader.do("set command_size 100000")
    reader.send(line)
    assert "too long" in reader.reply()
    assert reader.ask(line[:4000]) == gateway.ascii("unix").ask(line)


def test_log_names_a_coil_by_its_own_address(rig):
    gateway = rig.gateway(config="[modbus]\nallow = 127.0.0.1 ro\n")
    gateway.modbus().exchange("05 4013 FF00")
    gateway.wait_for_log("function 5, register 1025 (coil 16403)")
