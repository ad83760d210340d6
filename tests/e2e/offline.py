# SPDX-License-Identifier: GPL-2.0-or-later
"""The commands that only read files: cia309d --check, and cia309ctl's map and eds."""

import json

CAN0 = "[network 1]\ninterface = can0\n"


def check(rig, config, *flags):
    return rig.run("cia309d", "--check", *flags, "--config", rig.file("plant.conf", config))


def assert_each_line_is_judged(rig, lines, *flags):
    """Each line comes with a part of what must be said of it, or None if nothing may. Returns all that is said."""
    done = check(rig, "\n".join(text for text, _ in lines), *flags)
    assert done.returncode == 2
    for number, (line, cause) in enumerate(lines, 1):
        said = [text for text in done.stderr.splitlines() if f"{rig.directory}/plant.conf:{number}: " in text]
        assert any(cause in text for text in said) if cause else not said, line
    return done.stderr


def register_map(rig, config):
    """The rows of a configuration's map, and the warnings."""
    done = rig.run("cia309ctl", "--json", "map", "--config", rig.file("plant.conf", config))
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def listing(rig, content, *flags):
    """The entries of a device's file by their addresses, and the warnings."""
    done = rig.run("cia309ctl", "--json", *flags, "eds", rig.file("device.eds", content))
    assert done.returncode == 0, done.stderr
    return {entry.pop("object"): entry for entry in json.loads(done.stdout)}, done.stderr


def listing_refusal(rig, content, *flags):
    done = rig.run("cia309ctl", *flags, "eds", rig.file("device.eds", content))
    assert done.returncode == 1
    return done.stderr
