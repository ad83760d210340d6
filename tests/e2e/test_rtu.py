# SPDX-License-Identifier: GPL-2.0-or-later
"""Modbus RTU, on a pseudo-terminal."""

import os
import select
import struct
import time
import tty

from pymodbus.utilities import computeCRC

from rig import PATIENCE, wait_until


def frame(text):
    return bytes.fromhex(text) + struct.pack(">H", computeCRC(bytes.fromhex(text)))


class Line:
    """The master's end of a line on which the gateway is slave 11h."""

    def __init__(self, rig, keys="", baud=19200):
        self.fd, self.far = rig.pty()
        tty.setraw(self.far)
        rig.drives("5")
        self.gateway = rig.gateway(config=f"[modbus]\nslave_address = 17\nacknowledge_after = {PATIENCE}s\n{keys}",
                                   flags=["--modbus", f"rtu:{os.ttyname(self.far)}:{baud}"])

    def write(self, data):
        os.write(self.fd, data)

    def write_and_wait_until_read(self, data):
        self.write(data)
        wait_until(lambda: not select.select([self.far], [], [], 0)[0])

    def has_data(self, timeout):
        return bool(select.select([self.fd], [], [], timeout)[0])

    def expect(self, response):
        wanted, found = frame(response), b""
        while len(found) < len(wanted) and self.has_data(PATIENCE):
            found += os.read(self.fd, 300)
        assert found == wanted


def test_same_functions(rig):
    line = Line(rig)
    for request, response in [
        ("11 06 0401 1234", "11 06 0401 1234"), ("11 03 0401 0001", "11 03 02 1234"),
        ("11 03 0100 0001", "11 83 02"), ("11 41", "11 C1 01"),
        ("11 2B 0D 00 00 05 6041 00 0000 0002", "11 2B 0D 00 00 05 6041 00 0000 0002 4004"),
    ]:
        line.write(frame(request))
        line.expect(response)


def test_echo_of_a_response_is_no_request(rig):
    line = Line(rig, "local_echo = yes\n")
    for request, response in 2 * [("11 06 0401 1234", "11 06 0401 1234"), ("11 03 0401 0001", "11 03 02 1234")]:
        line.write(frame(request))
        line.expect(response)
        line.write(frame(response))
        assert not line.has_data(0.1)


def test_lost_echo_costs_no_request(rig):
    line = Line(rig, "local_echo = yes\n")
    for request, response in ("11 06 0401 1234", "11 06 0401 1234"), ("11 03 0401 0001", "11 03 02 1234"):
        line.write(frame(request))
        line.expect(response)


def test_other_traffic_is_not_answered(rig):
    line = Line(rig)
    damaged = frame("11 06 0401 0001")[:-1] + b"\0"
    for data in (frame("12 06 0401 0002"), damaged, frame("00 06 0402 0003"), b"\xFF" * 2000,
                 frame("00 2B 0D 01 00 05 6040 00 0000 0002 0F00")):
        line.write_and_wait_until_read(data)
        time.sleep(0.3)
    line.write(frame("12 03 0000 0001") + frame("12 03 02 0000") + frame("11 03 0401 0002"))
    line.expect("11 03 04 0000 0003")
    line.write(frame("11 2B 0D 00 00 05 2002 00 0000 0004"))
    line.expect("11 2B 0D 00 00 05 2002 00 0000 0004 00000000")


def test_late_response_is_not_sent_into_the_request_for_another(rig):
    line = Line(rig)
    line.gateway.ascii().do("set sdo_timeout 300")
    line.write_and_wait_until_read(frame("11 2B 0D 00 00 63 6041 00 0000 0002"))
    time.sleep(0.1)
    line.write_and_wait_until_read(frame("12 03 0000 0001")[:3])
    if not line.has_data(0):  # else this machine stalled, and it came in time
        assert not line.has_data(1)
        line.write(frame("11 03 0401 0001"))
        line.expect("11 03 02 0000")


def test_daemon_that_is_held_loses_no_frame_that_it_has_read(rig):
    line = Line(rig, baud=1200)
    line.write_and_wait_until_read(frame("00 06 0402 0003"))
    with line.gateway.frozen():
        line.write(frame("11 03 0402 0001"))
        time.sleep(0.4)
    line.expect("11 03 02 0003")
