# SPDX-License-Identifier: GPL-2.0-or-later
"""Wireshark's opinion of the Modbus traffic of the other tests."""

import socket
import struct
import subprocess

from rig import ON_HOST

import test_commands
import test_modbus
import test_parts


class Tap:
    """Notes what passes a client's socket. That needs no right to capture."""

    def __init__(self, inner, packets):
        self.inner, self.packets = inner, packets
        self.port, self.sent = inner.getsockname()[1], {True: 0, False: 0}

    def note(self, data, outgoing):
        ports = (self.port, 502) if outgoing else (502, self.port)
        tcp = struct.pack(">HHIIBBHI", *ports, self.sent[outgoing], self.sent[not outgoing],
                          0x50, 0x18, 0xFFFF, 0)
        ip = struct.pack(">HH4xBB2x", 0x4500, 40 + len(data), 64, 6) + socket.inet_aton("127.0.0.1") * 2
        self.packets.append(ip + tcp + data)
        self.sent[outgoing] += len(data)

    def sendall(self, data):
        self.inner.sendall(data)
        self.note(data, True)

    def recv(self, size):
        # Whole, as it arrived, when its first byte is asked for.
        if size == 7:
            self.note(self.inner.recv(300, socket.MSG_PEEK), False)
        return self.inner.recv(size)

    def close(self):
        self.inner.close()


def dissect(rig, packets, display_filter):
    capture = struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 65535, 101) + b"".join(
        struct.pack("<4I", at, 0, len(packet), len(packet)) + packet for at, packet in enumerate(packets))
    return subprocess.run(["tshark", "-r", rig.file("modbus.pcap", capture), "-Y", display_filter],
                          capture_output=True, text=True, check=True).stdout.splitlines()


@ON_HOST
def test_no_frame_is_malformed(rig, gateway, monkeypatch):
    packets, plain = [], gateway.modbus

    def tapped():
        client = plain()
        client.socket = Tap(client.socket, packets)
        return client

    monkeypatch.setattr(gateway, "modbus", tapped)
    test_parts.test_broken_download_never_reaches_the_device(gateway)
    test_parts.test_restart(gateway)
    for test in (test_modbus.test_counts, test_parts.test_offset_and_length, test_commands.test_version,
                 test_commands.test_identification, test_commands.test_unknown_commands_are_refused):
        test(gateway)

    assert len(dissect(rig, packets, "mbtcp")) == len(packets) > 500
    assert dissect(rig, packets, "_ws.malformed") == []
    header, payload = packets[0][:40], bytes.fromhex("0000 0000 0004 00 2B 0E 01")
    cut = header[:2] + struct.pack(">H", 40 + len(payload)) + header[4:] + payload
    assert dissect(rig, [cut], "_ws.malformed")
