# SPDX-License-Identifier: GPL-2.0-or-later
"""Each test runs once for each engine that it can run on.

simulated runs on the host, under the sanitizers. kernel and user need a guest. ioctl is the
kernel engine with io_uring forbidden, and runs only the tests that name it.
"""

import os
import re

import pytest

pytest.register_assert_rewrite("browser", "fleet", "offline", "plant", "rig", "tool", "web")
from fleet import Broker  # noqa: E402
from rig import Rig  # noqa: E402

LINUX = tuple(map(int, re.findall(r"\d+", os.uname().release)[:2]))
tap = []


def pytest_addoption(parser):
    parser.addoption("--engines", default="simulated")
    parser.addoption("--tap", action="store_true", help="end with the results as TAP")


def pytest_generate_tests(metafunc):
    metafunc.parametrize("engine", metafunc.config.option.engines.split(","))


def pytest_collection_modifyitems(items):
    def can_run(item):
        engine, oldest = item.callspec.params["engine"], item.get_closest_marker("linux")
        if oldest and engine in ("kernel", "ioctl") and LINUX < oldest.args:
            return False
        marker = item.get_closest_marker("engines")
        usual = ["kernel", "user"] + ([] if "bus" in item.fixturenames else ["simulated"])
        return engine in (marker.args if marker else usual)

    items[:] = filter(can_run, items)


def pytest_runtest_logreport(report):
    if report.when == "setup":
        tap.append([True, report.nodeid])
    tap[-1][0] &= report.passed


def pytest_terminal_summary(terminalreporter, config):
    if config.option.tap:
        terminalreporter.write_line(f"1..{len(tap)}")
        for number, (passed, name) in enumerate(tap, 1):
            terminalreporter.write_line(f"{'ok' if passed else 'not ok'} {number} - {name[:150]}")


@pytest.fixture(autouse=True)
def rig(engine):
    with Rig(engine) as rig:
        yield rig


@pytest.fixture
def bus(rig):
    """A raw socket, through which the test itself is the devices."""
    return rig.bus()


@pytest.fixture
def bare(rig, bus):
    """A gateway with nothing on its bus but the test."""
    gateway = rig.gateway()
    assert bus.get() == "77F#00"
    return gateway


@pytest.fixture
def gateway(rig):
    """A gateway with the simulated nodes 1 to 5."""
    rig.drives("1-5")
    return rig.gateway()


@pytest.fixture
def broker(rig):
    """An MQTT broker that needs no login."""
    return Broker(rig)
