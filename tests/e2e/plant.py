# SPDX-License-Identifier: GPL-2.0-or-later
"""A gateway with managed nodes, as its PLC and its operator see it."""

import shlex

from rig import DRIVE_EDS, PATIENCE, wait_until

# Health registers. The node-ID is added to the last two.
NETWORK_FLAGS, FIRST_ERROR, STATE, FLAGS = 2000, 2003, 2200, 2400
# The bits of NETWORK_FLAGS and FLAGS.
FRESH, BOOTED, OFFLINE = 1, 2, 4
HEALTHY = FRESH | BOOTED
# Keys for a node that must not look lost, however long a guest stalls.
BEATING = f"heartbeat = 100ms\nheartbeat_timeout = {PATIENCE}s\n"


def example(node, *lines, eds=DRIVE_EDS):
    """A section for an example device."""
    return f"[node 1.{node}]\neds = {eds}\n{BEATING}" + "".join(line + "\n" for line in lines)


def commands(frames):
    """Those of NMT."""
    return [frame for frame in frames if frame.startswith("000#")]


def boot_report(client, node):
    words = shlex.split(client.ask(f"{node} _boot"))
    return dict(zip(words[::2], words[1::2]))


def await_registers(plc, address, *values):
    wait_until(lambda: plc.registers(address, len(values)) == list(values))


class Plant:
    def __init__(self, rig, nodes, network="", modbus="offline_timeout = 0", interfaces=(), **options):
        config = f"heartbeat = 20s\n{network}\n{nodes}[modbus]\n{modbus}\n"
        self.gateway = rig.gateway(*interfaces, config=config, **options)
        self.plc, self.operator = self.gateway.modbus(), self.gateway.ascii()

    def register(self, address):
        return self.plc.registers(address)[0]

    def await_registers(self, address, *values):
        await_registers(self.plc, address, *values)

    def await_health(self, *nodes):
        for node in nodes:
            self.await_registers(FLAGS + node, HEALTHY)
        return self

    def report(self, node):
        return boot_report(self.operator, node)

    def outcome(self, node):
        """Its report, once its boot has ended."""
        return wait_until(lambda: (report := self.report(node))["boot"] != "booting" and report)

    def boots(self, node):
        assert (report := self.outcome(node))["boot"] == "booted", report["text"]
        return report["text"]

    def read(self, node, place, kind="u32"):
        """The place is an index and a sub-index, such as 1800:01."""
        return int(self.operator.ask(f"{node} r 0x{place.replace(':', ' 0x')} {kind}"))

    def await_object(self, node, place, kind, value):
        wait_until(lambda: self.read(node, place, kind) == value)
