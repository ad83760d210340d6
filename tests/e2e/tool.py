# SPDX-License-Identifier: GPL-2.0-or-later
"""cia309ctl on a terminal, and before a gateway that the test plays."""

import os
import select
import socket
import subprocess

from rig import PATIENCE


class Terminal:
    def __init__(self, rig, gateway, *words):
        self.fd, child = rig.pty()
        self.process = subprocess.Popen(
            [rig.programs / "cia309ctl", "--gateway", gateway.address("ASCII unix"), *words], stdin=child,
            stdout=child, stderr=child,
            env={"HOME": str(rig.directory), "TERM": "xterm", "ASAN_OPTIONS": "detect_leaks=0"})
        rig.cleanup.callback(self.process.kill)

    def expect(self, text):
        seen = b""
        while text not in seen:
            assert select.select([self.fd], [], [], PATIENCE)[0], seen
            seen += os.read(self.fd, 4096)
        return seen

    def type(self, keys):
        os.write(self.fd, keys)


def run_against(rig, answer, *words):
    """Runs the tool to its end. answer() gets each request without its sequence number, and gives the reply."""
    path, out, err = (rig.directory / f"played.{suffix}" for suffix in ("sock", "out", "err"))
    with socket.create_server(str(path), family=socket.AF_UNIX) as server, out.open("w") as o, err.open("w") as e:
        server.settimeout(PATIENCE)
        tool = subprocess.Popen([rig.programs / "cia309ctl", "--gateway", f"unix:{path}", *words], stdout=o, stderr=e)
        rig.cleanup.callback(tool.kill)
        with server.accept()[0] as client:
            client.settimeout(PATIENCE)
            for line in client.makefile():
                sequence, request = line.strip().split(maxsplit=1)
                client.sendall(f"{sequence} {answer(request)}\r\n".encode())
    return subprocess.CompletedProcess(tool.args, tool.wait(PATIENCE), out.read_text(), err.read_text())
