# SPDX-License-Identifier: GPL-2.0-or-later
"""The register map of the Anybus X-gateway, with the examples of its manual; and Modbus RTU."""

import os
import pty
import select
import signal
import struct
import time
import tty

import pytest
from pymodbus.utilities import computeCRC

from rig import PATIENCE, wait_until

CONTROL = 1024


def command(client, word):
    """Waits until the status word shows that it has been done, and returns that."""
    client.write(CONTROL, word)
    return wait_until(lambda: (status := client.registers(0)[0]) >> 12 == word >> 12
                      and (word & 0x7000 or status >> 8 == word >> 8) and [status])[0]


def test_functions_and_the_order_of_coils(gateway):
    client = gateway.modbus()
    for request, response in [
        ("06 0401 8001", "06 0401 8001"), ("01 4010 0010", "01 02 01 80"), ("05 4011 FF00", "05 4011 FF00"),
        ("04 0401 0001", "04 02 C001"), ("0F 401E 0004 01 05", "0F 401E 0004"), ("03 0401 0002", "03 04 C002 8000"),
        ("02 401E 0003", "02 01 05"), ("16 0401 00F2 0025", "16 0401 00F2 0025"), ("03 0401 0001", "03 02 0007"),
        ("17 04FE 0002 04FF 0001 02 1234", "17 04 0000 1234"), ("10 0402 0001 02 0001", "10 0402 0001"),
        ("01 0FFF 0001", "01 01 00"), ("01 0FFF 0002", "81 02"), ("03 0100 0001", "83 02"),
        ("03 04FF 0002", "83 02"), ("06 0001 0001", "86 02"), ("05 0000 FF00", "85 02"), ("01 FFFF 0002", "81 02"),
    ]:
        client.check(request, response)
    assert len(client.exchange("01 0001 07D0")) == 252
    client.send("03 0000 0001", unit=2)
    client.expect("83 0A")


def test_bad_requests_lose_no_good_one(gateway):
    client = gateway.modbus()
    bad = ["03 0000 0000", "03 0000 007E", "01 0000 07D1", "05 4010 0001", "10 0401 0002 02 0001", "03 00",
           "0F 4010 0009 01 FF", "10 0401 0001 02 0001 00", "17 0000 0001 0401 0000 00", "16 0401", "17"]
    for request in bad:
        client.send(request)
        client.send("03 0401 0001", unit=255)
    for request in bad:
        client.expect(f"{0x80 + int(request[:2], 16):02X} 03")
        client.expect("03 02 0000")


def test_unit_id_picks_the_network(rig):
    client = rig.gateway(rig.interface(), rig.interface("bus1")).modbus()
    client.send("06 0401 0007", unit=2)
    client.reply()
    for unit, value in (0, 0), (1, 0), (2, 7), (255, 0):
        client.send("03 0401 0001", unit=unit)
        client.expect(f"03 02 {value:04X}")


def test_words_and_longs_are_the_same_number(bare, bus):
    ascii, client = bare.ascii(), bare.modbus()
    ascii.do("set tpdo 1 0x205 event 3 0x2000 1 0x2010 2 0x2020 2", "set node 127")
    bare.ascii().do("set rpdo 1 0x185 event 3 0x2100 2 0x2110 2 0x2120 2")
    client.write(1025, 0xAB00, 0x1234, 0x1122, 0x3344)
    assert bus.get() == "205#AB341244332211"
    client.write(1025, 0xAB00)
    assert bus.is_quiet()
    bus.put("185#CD785688776655")
    wait_until(lambda: client.registers(1, 4) == [0xCD, 0x5678, 0x5566, 0x7788])
    assert ascii.ask("r 0x2100 5 x8") == "0x55" and ascii.ask("r 0x3000 0 u16") == "16"
    ascii.do("w 0x2120 128 u32 0x01020304", "w 0x2000 1 u8 1")
    assert client.registers(255) == [0x0102] and ascii.ask("r 0x2120 128 x32") == "0x01020000"
    assert bus.get() == "205#01341244332211"
    assert ascii.ask("set rpdo 2 0x186 event 1 0x2000 1") == "ERROR:0x06040041"
    assert ascii.ask("w 0x3001 0 u16 513") == "ERROR:0x06090030"


def test_slave_waits_for_the_plc(rig, bus):
    gateway = rig.gateway(config="node_id = 10\nrole = slave\nstart = plc\n")
    client, ascii = gateway.modbus(), gateway.ascii()
    assert bus.get() == "70A#00"
    assert [ascii.ask(f"10 r {name} x32") for name in ("0x1403 1", "0x1404 1", "0x1604 1", "0x1A01 8")] == [
        "0x0000050A", "0x80000000", "0x21002108", "0x20001008"]
    client.write(CONTROL, 0, 0x0102)
    bus.put("000#010A")
    assert bus.get() == "08A#10FF010000000000" and gateway.status()["state"] == "pre-operational"

    assert command(client, 0x0100) == 0x0100 and command(client, 0x9000) == 0x9000
    bus.put("000#010A")
    assert bus.get() == "18A#0102000000000000"
    bus.put("30A#1122334455667788")
    wait_until(lambda: client.registers(0, 6) == [0x9100, 0, 0, 0, 0, 0x1122])
    assert command(client, 0x1005) == 0x1F00
    assert command(client, 0x8000) == 0x8000
    assert bus.get() == "08A#10FF010000000000" and gateway.status()["state"] == "pre-operational"
    ascii.do("store")
    assert "pdo" not in (rig.directory / "state.ini").read_text()


def test_master_obeys_the_control_word(rig, bus):
    gateway = rig.gateway(config="start = plc\n")
    client = gateway.modbus()
    assert bus.get() == "77F#00"
    for word, frame, state in [(0x0180, "000#0100", "operational"), (0x8102, "000#0102", "operational"),
                               (0x0203, "000#8103", "operational"), (0x8303, "000#8203", "operational"),
                               (0x0003, "000#8003", "operational"), (0x8480, "000#0200", "stopped")]:
        assert command(client, word) == word & 0xFF00
        client.write(CONTROL, word)
        assert bus.get() == frame and gateway.status()["state"] == state
    client.write(CONTROL, 0x8180)
    client.write(CONTROL, 0x3000)
    assert bus.is_quiet() and client.registers(0) == [0x8400]
    assert command(client, 0xF000) == 0xF000


def test_status_word_and_emergencies(rig, bus):
    gateway = rig.gateway(config="emergencies = yes\nrestart_after = 0\n")
    client = gateway.modbus()
    gateway.ascii().do("5 enable heartbeat 200", "set rpdo 1 0x185 event 1 0x2110 1")
    assert command(client, 0x1005) == 0x1500
    bus.put("705#05")
    bus.skip_to("0FF#3081110500000000")
    assert client.registers(0) == [0x1605] and command(client, 0xA000) == 0xA405
    wait_until(lambda: bus.put("705#05") or "0FF#0000000000000000" in bus.drain())
    bus.put("185#01")
    bus.skip_to("0FF#1082110000000000")
    bus.put("20000004#0020000000000000")
    bus.skip_to("0FF#2081110000000000")
    assert client.registers(0)[0] & 0x0200
    bus.put("20000040#0000000000000000")
    wait_until(lambda: client.registers(0)[0] & 0x0100)
    bus.put("20000100#0000000000000000")
    bus.skip_to("0FF#4081110000000000")


def test_plc_releases_the_start_up(rig):
    rig.drives("5")
    gateway = rig.gateway(config="start = plc\n[node 1.5]\nmandatory = yes\nguard_time = 50ms\nlife_factor = 255\n")
    client = gateway.modbus()
    wait_until(lambda: client.registers(2205) == [127] and client.registers(2405)[0] & 2)
    command(client, 0x0180)
    wait_until(lambda: command(client, 0x9080) == 0x9100)


def test_request_nmt_and_request_guarding(bare, bus):
    client = bare.ascii()
    client.do("set node 127", "w 0x1F82 5 u8 5", "w 0x1F82 128 u8 127", "w 0x1F81 5 u32 0x01F40301",
              "w 0x1F83 5 u8 1")
    assert [bus.get() for _ in range(4)] == ["000#0105", "000#8000", "000#807F", "705#R1"]
    assert "time_ms 500 life_factor 3" in client.ask("5 _node")


class TestRtu:
    @pytest.fixture(autouse=True)
    def line(self, rig, request):
        keys = "local_echo = yes\n" if "echo" in request.node.name else ""
        baud = 1200 if "held" in request.node.name else 19200
        self.fd, self.far = pty.openpty()
        tty.setraw(self.far)
        for fd in self.fd, self.far:
            rig.cleanup.callback(os.close, fd)
        rig.drives("5")
        self.gateway = rig.gateway(config=f"[modbus]\nslave_address = 17\nacknowledge_after = {PATIENCE}s\n{keys}",
                                   flags=["--modbus", f"rtu:{os.ttyname(self.far)}:{baud}"])

    def write_and_wait_until_read(self, data):
        os.write(self.fd, data)
        wait_until(lambda: not select.select([self.far], [], [], 0)[0])

    @staticmethod
    def frame(text):
        return bytes.fromhex(text) + struct.pack(">H", computeCRC(bytes.fromhex(text)))

    def expect(self, response):
        wanted, found = self.frame(response), b""
        while len(found) < len(wanted) and select.select([self.fd], [], [], PATIENCE)[0]:
            found += os.read(self.fd, 300)
        assert found == wanted

    def test_same_functions(self):
        for request, response in [
            ("11 06 0401 1234", "11 06 0401 1234"), ("11 03 0401 0001", "11 03 02 1234"),
            ("11 03 0100 0001", "11 83 02"), ("11 41", "11 C1 01"),
            ("11 2B 0D 00 00 05 6041 00 0000 0002", "11 2B 0D 00 00 05 6041 00 0000 0002 4004"),
        ]:
            os.write(self.fd, self.frame(request))
            self.expect(response)

    def test_echo_of_a_response_is_no_request(self):
        for request, response in 2 * [("11 06 0401 1234", "11 06 0401 1234"), ("11 03 0401 0001", "11 03 02 1234")]:
            os.write(self.fd, self.frame(request))
            self.expect(response)
            os.write(self.fd, self.frame(response))
            assert not select.select([self.fd], [], [], 0.1)[0]

    def test_lost_echo_costs_no_request(self):
        for request, response in ("11 06 0401 1234", "11 06 0401 1234"), ("11 03 0401 0001", "11 03 02 1234"):
            os.write(self.fd, self.frame(request))
            self.expect(response)

    def test_other_traffic_is_not_answered(self):
        damaged = self.frame("11 06 0401 0001")[:-1] + b"\0"
        for data in (self.frame("12 06 0401 0002"), damaged, self.frame("00 06 0402 0003"), b"\xFF" * 2000,
                     self.frame("00 2B 0D 01 00 05 6040 00 0000 0002 0F00")):
            self.write_and_wait_until_read(data)
            time.sleep(0.3)
        os.write(self.fd, self.frame("12 03 0000 0001") + self.frame("12 03 02 0000") + self.frame("11 03 0401 0002"))
        self.expect("11 03 04 0000 0003")
        os.write(self.fd, self.frame("11 2B 0D 00 00 05 2002 00 0000 0004"))
        self.expect("11 2B 0D 00 00 05 2002 00 0000 0004 00000000")

    def test_daemon_that_is_held_loses_no_frame_that_it_has_read(self):
        self.write_and_wait_until_read(self.frame("00 06 0402 0003"))
        self.gateway.process.send_signal(signal.SIGSTOP)
        os.write(self.fd, self.frame("11 03 0402 0001"))
        time.sleep(0.4)
        self.gateway.process.send_signal(signal.SIGCONT)
        self.expect("11 03 02 0003")
