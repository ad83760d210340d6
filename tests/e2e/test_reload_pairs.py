# SPDX-License-Identifier: GPL-2.0-or-later
"""For random pairs of files, a reload from the first to the second ends as a start with the second does."""

import os
import random
import re

import pytest

from plant import BEATING, BOOTED, FLAGS, HEALTHY
from rig import DRIVE_EDS, ON_HOST, PATIENCE, REAL, Rig, wait_until

NODES = range(1, 6)
# None leaves the key out. A change of the first two keys reaches the nodes, and one of the next two restarts the
# network. Only if those four stay does check_pair() expect a node to be left alone.
NETWORK_KEYS = {
    "heartbeat": ["20s", "15s"], "sync_period": ["50ms", "80ms"], "node_id": [None, 100], "start_nodes": [None, "all"],
    "sync_overflow": [None, 9], "sync_window": [None, "2s"], "time_period": [None, "9s"], "time_cob": [None, 0x70],
    "emcy_cob": [None, 0x71], "emcy_inhibit": [None, "1ms"], "nmt_inhibit": [None, "1ms"], "on_error": [None, "stop"],
    "safe_action": [None, "zero", "hold"], "scan_period": [None, "5ms"], "restart_after": [None, "3s"],
    "word_order": [None, "low"], "boot_time": [None, "9s"], "serial": [None, 7],
    "on_mandatory_loss": [None, "stop_all"],
}
SETTINGS = [key for key in NETWORK_KEYS if key not in ("start_nodes", "word_order", "boot_time", "serial",
                                                       "on_mandatory_loss")]
NODE_LINES = ["input = Statusword", "input = 6064:00", "input = 6061:00", "input = 6079:00 poll 100ms",
              "output = 607A:00", "output = 6081:00", "output = 6060:00", "mandatory = yes", "recover = no",
              "revision = 0", "set = 1800:05 900"]
OUTPUTS = {"607A:00": "i32", "6081:00": "u32", "6060:00": "i8"}


def any_node(dice):
    lines = [line for line in NODE_LINES if dice.random() < 0.5]
    return lines + ["rpdo = 1 sync1"] * (any("output" in line for line in lines) and dice.random() < 0.3)


def any_network(dice):
    return {**{key: dice.choice(values) for key, values in NETWORK_KEYS.items()},
            **{node: any_node(dice) if dice.random() < 0.7 else None for node in NODES}}


def any_pair(dice):
    first = {number: any_network(dice) for number in (1, 2) if number == 1 or dice.random() < 0.4}
    second = {}
    for number in 1, 2:
        other, old = any_network(dice), first.get(number)
        if number == 1 or dice.random() < (0.7 if old else 0.3):
            second[number] = {key: other[key] if not old or dice.random() < (0.3 if key in NODES else 0.2) else old[key]
                              for key in other}
    return first, second


def text_of(rig, networks):
    text = "[modbus]\noffline_timeout = 0\n"
    for number, network in networks.items():
        text += f"[network {number}]\ninterface = {rig.interface(f'pair{number}')}\n"
        text += f"sdo_timeout = {PATIENCE}s\nwatchdog = {PATIENCE}s\n"
        text += "".join(f"{key} = {network[key]}\n" for key in NETWORK_KEYS if network[key] is not None)
        for node in NODES:
            if network[node] is not None:
                text += "\n".join([f"[node {number}.{node}]", f"eds = {DRIVE_EDS}", BEATING, *network[node], ""])
    return rig.file("cia309.conf", text)


class Observer:
    def __init__(self, rig, networks):
        if rig.engine != "simulated":
            for number in 1, 2:
                rig.simulator("--eds", DRIVE_EDS, "1-5", interface=f"pair{number}")
        self.rig = rig
        self.gateway = rig.start(["--config", text_of(rig, networks), "--ascii", f"unix:{rig.directory}/a",
                                  "--modbus", "tcp:127.0.0.1:0"])
        self.client, self.plc = self.gateway.ascii("unix"), self.gateway.modbus()

    def await_nodes(self, networks):
        for number, network in networks.items():
            for node in NODES:
                if network[node] is not None:
                    wait_until(lambda: 'booted: checked and configured"' in self.client.ask(f"{number} {node} _boot"))
        for node in NODES:
            keys = {line.split()[0] for line in networks[1][node] or []}
            if keys & {"input", "output"}:
                wanted = [HEALTHY] if "input" in keys else [HEALTHY, BOOTED]
                wait_until(lambda: self.plc.registers(FLAGS + node)[0] in wanted)

    def outputs(self):
        """Of network 1, by the map of the file: node, object and address."""
        rows = self.rig.run("cia309ctl", "map", "--config", self.rig.directory / "cia309.conf").stdout
        return {(int(node), place): (int(address), int(count))
                for node, place, address, count in re.findall(r",1,(\d),(\w+:00),\w+,output,(\d+),(\d)", rows)}

    def drive(self, offset):
        """Each output gets a number of its own in both words, and that must reach its device."""
        for i, ((node, place), (address, count)) in enumerate(self.outputs().items(), offset):
            self.plc.write(address, *[i] * count)
            wait_until(lambda: self.client.ask(f"1 {node} r 0x{place[:4]} 0 {OUTPUTS[place]}") ==
                       str(i * (0x10001 if count > 1 else 1)))

    def shown(self):
        return {output: self.plc.registers(*where) for output, where in self.outputs().items()}

    def read(self, number, node, *places):
        self.client.send(*[f"{number} {node} r {index} {subindex}" for index, subindex in places])
        return [self.client.reply() for _ in places]

    def survey(self, networks):
        self.await_nodes(networks)
        seen = {"layout": self.plc.registers(2006, 2), "second": self.client.ask("2 _get role")}
        for number, network in networks.items():
            own = network["node_id"] or 127
            seen[number] = [self.client.ask(f"{number} _get {key}") for key in SETTINGS]
            seen[number, own] = self.read(number, own, (0x1F80, 0), (0x1F89, 0), (0x1018, 4), (0x1F82, own), *[
                (index, node) for index in (0x1016, 0x1028, 0x1F22, 0x1F81, 0x1F85, 0x1F87) for node in NODES])
            # A PDO may have another number, for a node that stays keeps its own.
            seen[number, "PDOs"] = sorted(
                self.read(number, own, (index, 1), (index, 2), *[(index + 0x200, entry) for entry in range(4)])
                for index in (*range(0x15E8, 0x1600), *range(0x19E8, 0x1A00)))
            for node in NODES:
                if network[node] is not None:
                    seen[number, node] = self.read(number, node, (0x1016, 1), (0x1017, 0), (0x1800, 5), *[
                        (index + pdo, subindex) for index in (0x1400, 0x1600, 0x1800, 0x1A00)
                        for pdo in (0, 1) for subindex in (1, 2)])
        self.drive(40)
        return seen


def check_pair(rig, seed):
    first, second = any_pair(random.Random(seed))
    with Rig(rig.engine) as other:
        fresh = Observer(other, second).survey(second)
    observer = Observer(rig, first)
    observer.await_nodes(first)
    observer.drive(1)
    before = observer.shown()
    text_of(rig, second)
    done = observer.gateway.ctl("reload", "--force")
    assert done.returncode == 0, done.stderr

    if all(first[1][key] == second[1][key] for key in list(NETWORK_KEYS)[:4]):
        stayed = [node for node in NODES if first[1][node] == second[1][node]]
        assert not [node for node in stayed if f"node 1.{node} is" in done.stdout]
        after = observer.shown()
        assert all(after[output] == before[output] for output in before if output[0] in stayed)
    assert observer.survey(second) == fresh


@ON_HOST
@pytest.mark.parametrize("seed", range(int(os.environ.get("PAIRS", 30))))
def test_simulated(rig, seed):
    check_pair(rig, seed)


@REAL
@pytest.mark.parametrize("seed", range(1000, 1000 + int(os.environ.get("PAIRS", 2))))
def test_on_a_bus(rig, seed):
    check_pair(rig, seed)
