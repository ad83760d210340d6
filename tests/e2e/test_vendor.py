# SPDX-License-Identifier: GPL-2.0-or-later
"""Vendors' files, each from a [node] section to its registers, all on one bus.

The files are not ours to ship. These tests exist only where ../shared/eds holds them.
"""

import struct
from dataclasses import dataclass

import pytest

from plant import HEALTHY
from rig import PATIENCE, VENDORS, wait_until

# The node-IDs that the files' absolute COB-IDs belong to.
BYSTANDERS = [1, 2, 3, 16, 32]
HEARTBEAT = f"heartbeat = 1s\nheartbeat_timeout = {PATIENCE}s\n"
OPERATIONAL = 5
# The simulator makes these inputs follow these outputs.
WIRES = {"6064": "607A", "6061": "6060", "6000": "6200", "6401": "6411"}


@dataclass
class Value:
    """An object, with a number that no other node's object has, as far as its size allows."""

    entry: str
    type: str
    number: int

    @classmethod
    def parse(cls, word, node, place):
        entry, kind = word.split("/")
        entry += "" if ":" in entry else ":00"
        if entry == "6040:00":
            return cls(entry, kind, node << 8 | 0x0F)
        number = {"8": node + place, "16": node * 10 + place, "32": node << 24 | place << 16 | 0x8000 | node}[kind[1:]]
        return cls(entry, kind, -number if kind[0] == "i" else number)

    def words(self):
        if self.type.endswith("32"):
            return list(struct.unpack(">2H", struct.pack(">I", self.number & 0xFFFFFFFF)))
        return [self.number & 0xFFFF]

    def read(self, client, node):
        return int(client.ask(f"{node} r 0x{self.entry.replace(':', ' 0x')} {self.type}"))


class Device:
    """Objects are ENTRY/TYPE. A real is given as u32, and compared bit by bit."""

    def __init__(self, node, file, inputs, outputs, keys=HEARTBEAT, pdos=(2, 2)):
        self.node, self.file, self.keys, self.pdos = node, VENDORS / file, keys, pdos
        self.inputs = [Value.parse(word, node, place) for place, word in enumerate(inputs.split())]
        self.outputs = [Value.parse(word, node, place) for place, word in enumerate(outputs.split(), 10)]
        self.input_base, self.output_base = 3000 + 30 * node, 8000 + 30 * node

    def section(self):
        text = f"[node 1.{self.node}]\n{self.file.suffix[1:]} = {self.file}\n{self.keys}"
        for key, values, address in ("input", self.inputs, self.input_base), ("output", self.outputs, self.output_base):
            for value in values:
                text += f"{key} = {value.entry} at {address}\n"
                address += len(value.words())
        return text

    def simulator_words(self):
        stored = ",".join(f"stored={value.entry}={value.number}" for value in self.inputs)
        return ["--eds", self.file, f"{self.node}:{stored}"]

    def follows(self, value):
        """What an input holds once the outputs are written, if they decide that."""
        moves = "[6502]" in self.file.read_text("latin-1")
        if value.entry == "6041:00":
            # CiA 402: one that moves stays disabled until it is told to shut down. The others are enabled.
            return 0x0640 if moves else 0x0437
        if moves and value.entry in ("6064:00", "606C:00"):
            return 0 if value.entry == "606C:00" else None
        source = WIRES.get(value.entry[:4], value.entry[:4]) + value.entry[4:]
        return next((output.number for output in self.outputs if output.entry == source), None)


def words(values):
    return [word for value in values for word in value.words()]


DRIVE_IN = "6041/u16 6064/i32 606C/i32 6062/i32"
DRIVE_OUT = "6040/u16 607A/i32 6081/u32 6083/u32"
MODULE_IN = "6000:01/u8 6000:02/u8 6401:01/i16 6401:02/i16 6401:05/i16 6401:08/i16"
MODULE_OUT = "6200:01/u8 6200:02/u8 6411:01/i16 6411:02/i16 6411:05/i16 6411:08/i16"
SEVCON_IN = "6041/u16 606C/i32 6077/i16 2020:03/i32 6C01:01/i16"
SEVCON_OUT = "6040/u16 60FF/i32 6071/i16 6080/u32 6C11:01/i16"
# These values are outside the file's own limits. It also makes the device a second SYNC producer.
SEVCON_DCF = "".join(f"skip = {index}:{sub:02X}\n" for index in (2921, 2922) for sub in (1, 2, 3, 4, 5, 6, 15, 16))
SEVCON_DCF += "skip = 4641:16\nset = 1005:00 0x80\n"
DEVICES = [
    Device(41, "canopennode_demo.eds", MODULE_IN, MODULE_OUT + " 2110:01/i32"),
    Device(42, "e35_drive.eds", DRIVE_IN + " 6077/i16", DRIVE_OUT + " 6071/i16"),
    Device(43, "elmo.dcf", DRIVE_IN + " 6077/i16", DRIVE_OUT + " 6071/i16"),
    Device(44, "esacademy_cia401.eds", MODULE_IN, MODULE_OUT),
    Device(45, "faulhaber_605.3150.51.eds", "6041/u16 2302:01/i32 2302:02/i8 2304:01/u32 2304:02/u32",
           "6040/u16 2301:01/u8 2301:02/i32 2303:01/u8 2303:02/u8 2303:03/u8 2303:04/u8 2303:05/u8", keys=""),
    Device(46, "lely_cocatd.dcf", "1026:02/u8 1026:03/u8", "1026:01/u8", pdos=(2, 1)),
    Device(47, "maxon_epos2.eds", DRIVE_IN + " 6061/i8", DRIVE_OUT + " 6060/i8"),
    Device(48, "maxon_epos4_node1.dcf", DRIVE_IN + " 6077/i16", DRIVE_OUT + " 6071/i16"),
    Device(49, "pilz_prbt.dcf", DRIVE_IN + " 6077/i16", DRIVE_OUT + " 6042/i16"),
    Device(50, "pycanopen_sample.eds", "3010/u32 2004/i32 2003/i8", "2004/i32 2001/i16 2002/u8", pdos=(2, 1)),
    Device(51, "schunk_pg70.dcf", DRIVE_IN + " 6077/i16", DRIVE_OUT + " 6042/i16"),
    Device(52, "sevcon_gen4.dcf", SEVCON_IN, SEVCON_OUT, keys=HEARTBEAT + SEVCON_DCF),
    Device(53, "sevcon_gen4.eds", SEVCON_IN, SEVCON_OUT),
    Device(54, "sick_mls.eds", "2021:01/i16 2021:02/i16 2021:03/i16 2021:04/u8 2022/u8", "", pdos=(1, 0)),
    Device(55, "systec_3301002.eds", "6000:01/u8 6401:01/i16 6401:02/i16 6401:08/i16 6422:01/u32",
           "6200:01/u8 6500:01/u16 6500:02/u16 6500:03/u16 6510:01/u16"),
    Device(56, "technosoft_ipos.eds", DRIVE_IN + " 6061/i8", DRIVE_OUT + " 6060/i8"),
    Device(57, "zeroerr_erob.eds", DRIVE_IN + " 6061/i8", DRIVE_OUT + " 6060/i8"),
]


def look_at(client, node):
    """A built-in device's count of writes, and what its RPDO would change."""
    return [client.ask(f"{node} r {name}") for name in ("0x2002 0 u32", "0x6040 0 u16", "0x607A 0 i32")]


def concerns(frame, node):
    """An NMT command, an RPDO of the predefined connection set, or an SDO request that is no read."""
    can_id, data = int(frame[:3], 16), frame[4:]
    return (can_id == 0 and int(data[2:], 16) in (0, node) or can_id - node in (0x200, 0x300, 0x400, 0x500)
            or can_id == 0x600 + node and data[:2] != "40")


def await_equal(look, wanted, device):
    seen = [None]
    try:
        wait_until(lambda: seen.append(look()) or seen[-1] == wanted)
    except AssertionError:
        pytest.fail(f"{device.file.name}: {seen[-1]}, not {wanted}")


def check_inputs(device, plc, client, is_stored, is_written):
    wanted = []
    for value in device.inputs:
        number = device.follows(value)
        if number is None and is_stored:
            number = value.number
        elif number is None or not is_written:  # A DCF may have written the output that it follows.
            number = value.read(client, device.node)
        wanted += Value(value.entry, value.type, number).words()
    await_equal(lambda: plc.registers(device.input_base, len(wanted)), wanted, device)


def check_health(device, plc):
    await_equal(lambda: [plc.registers(base + device.node)[0] for base in (2200, 2400, 2600)],
                [OPERATIONAL, HEALTHY, 0], device)


if VENDORS.is_dir():
    @pytest.mark.engines("simulated", "kernel")
    @pytest.mark.parametrize("network", ["", "sync_period = 250ms\n"], ids=["event", "sync"])
    def test_vendor_files_reach_their_registers_and_no_other_node(rig, network):
        # --simulate has no quirks and no bus to watch, and of the bystanders only nodes 1 to 3.
        is_real = rig.engine != "simulated"
        bystanders = BYSTANDERS if is_real else BYSTANDERS[:3]
        if is_real:
            bus = rig.bus()
            rig.simulator(*(f"{node}:state=operational" for node in bystanders),
                          *(word for device in DEVICES for word in device.simulator_words()))
        sections = "".join(device.section() for device in DEVICES)
        gateway = rig.gateway(config=f"heartbeat = 20s\n{network}{sections}[modbus]\noffline_timeout = 0\n")
        plc, client = gateway.modbus(), gateway.ascii()
        if not is_real:
            client.do(*(f"{node} start" for node in bystanders))

        for device in DEVICES:
            check_health(device, plc)
            check_inputs(device, plc, client, is_real, is_written=False)
        for device in DEVICES:
            if device.outputs:
                plc.write(device.output_base, *words(device.outputs))
        for device in DEVICES:
            readable = [value for value in device.outputs if value.entry != "1026:01"]
            await_equal(lambda: [value.read(client, device.node) for value in readable],
                        [value.number for value in readable], device)
            check_inputs(device, plc, client, is_real, is_written=True)
            check_health(device, plc)
        wait_until(lambda: plc.registers(2000, 4) == [HEALTHY, 5, OPERATIONAL, 0])

        assert [look_at(client, node) for node in bystanders] == [["0", "0", "0"]] * len(bystanders)
        if is_real:
            frames = set(bus.drain())
            assert not [frame for frame in frames for node in bystanders if concerns(frame, node)]
            # Lely's output is write-only, so only the bus shows it.
            assert "22E#38" in frames
            used = {int(frame[:3], 16) for frame in frames}
            for device in DEVICES:
                for first, least in zip((0x180, 0x200), device.pdos):
                    assert len(used & set(range(first + device.node, 0x580, 0x100))) >= least, device.file.name
