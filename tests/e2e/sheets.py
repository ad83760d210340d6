# SPDX-License-Identifier: GPL-2.0-or-later
"""Small device files, put together from their entries."""

I8, U8, U16, U32, U64 = 2, 5, 6, 7, 0x1B
CONTROLWORD, VELOCITY, STATUSWORD = 0x60400010, 0x60810020, 0x60410010
# Bits of a COB-ID: the PDO does not exist, and the device sends the SYNC.
OFF, PRODUCES = 1 << 31, 1 << 30


def entry(place, kind, default=0, access="rw", name=None, **keys):
    """The place is the name of its section, such as 1800sub1."""
    keys = {"ParameterName": name or f"Entry {place}", "DataType": kind, "AccessType": access,
            "DefaultValue": default, **keys}
    return f"[{place}]\n" + "".join(f"{key}={value}\n" for key, value in keys.items())


def pdo(index, cob, mapping=(), fixed=False, cob_access="rw", kind=None, timer=None):
    """Unless its mapping is fixed, it has room for two entries. Kind and timer are keys for those entries."""
    access = "ro" if fixed else "rw"
    entries = mapping if fixed else (*mapping, 0, 0)[:2]
    return (entry(f"{index:X}sub1", U32, cob, cob_access)
            + entry(f"{index:X}sub2", U8, **{"default": 255, **(kind or {})})
            + ("" if timer is None else entry(f"{index:X}sub5", U16, **timer))
            + entry(f"{index + 0x200:X}sub0", U8, len(mapping), access)
            + "".join(entry(f"{index + 0x200:X}sub{n}", U32, hex(value), access) for n, value in enumerate(entries, 1)))


HEARTBEAT = entry("1016sub1", U32) + entry("1017", U16)
GUARDING = entry("100C", U16) + entry("100D", U8)
RPDO_1 = pdo(0x1400, "$NODEID+0x200")
TPDO_1 = pdo(0x1800, "$NODEID+0x180")


def drive(*parts, watch=HEARTBEAT):
    """A few objects of CiA 402, and no PDO but those among the parts."""
    return (entry("1000", U32, "0x20192", "ro") + watch + "".join(parts)
            + entry("6040", U16, 0, "rww", "Controlword", PDOMapping=1)
            + entry("6041", U16, "0x440", "ro", "Statusword", PDOMapping=1)
            + entry("6060", I8, 0, "rww", "Mode", PDOMapping=1)
            + entry("607A", U32, 0, "rww", "Position", PDOMapping=1)
            + entry("6081", U32, 0, "rww", "Velocity", PDOMapping=1))


def section(rig, node, text, *lines, key="eds"):
    """A [node] section, whose file has that text."""
    return f"[node 1.{node}]\n{key} = {rig.file(f'{node}.{key}', text)}\n" + "".join(line + "\n" for line in lines)
