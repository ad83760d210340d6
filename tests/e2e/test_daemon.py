# SPDX-License-Identifier: GPL-2.0-or-later
"""Starting the daemon: flags, the configuration file, and who gets in."""

import os
import signal
import subprocess

import pytest

from offline import CAN0, check
from rig import BUILD, CHECKOUT, DRIVE_EDS, KERNEL, ON_HOST, REAL, Gateway, has_uring, shell


@ON_HOST
def test_bad_flags(rig):
    for flags, cause in [
        ("", "no network"), ("--can a --can a", "another network has that interface"),
        ("--simulate --node-id 128", "from 1 to 127"), ("--simulate --engine fast", "kernel or user"),
        ("--simulate --ascii 60000", "tcp:HOST:PORT"), ("--simulate --modbus tcp::502", "a host"),
        ("--simulate --modbus tcp:127.0.0.1:65536", "65535"), ("--simulate can0", "spare"),
        ("--config /nonexistent", "/nonexistent: No such file"), ("--frobnicate", "--help"),
    ]:
        done = rig.run("cia309d", "--check", *flags.split())
        assert done.returncode == 2 and cause in done.stderr


@ON_HOST
def test_every_mistake_in_the_file_is_named_with_its_line(rig):
    path = rig.file("bad.conf", "\n".join([
        "node_id = 1", "[network 1]", "interface = can0", "interface = can1", "colour = \x1b[31m",
        "node_id = 0", "sdo_timeout = 500", "nonsense", "[network 1]", "[network 33]", "[fieldbus]",
        "[modbus]", "allow = everybody", "listen = udp:1",
    ]))
    done = rig.run("cia309d", "--check", "--config", path)
    assert done.returncode == 2 and "\x1b" not in done.stderr
    for line, cause in [
        (1, "before any section"), (4, "twice"), (5, "unknown key"), (6, "out of range"),
        (7, "unit"), (8, "neither"), (9, "twice"), (10, "from 1 to 32"), (11, "unknown section"),
        (13, "ro or rw"), (14, "tcp:HOST:PORT"),
    ]:
        assert any(f"{path}:{line}: " in text and cause in text for text in done.stderr.split("\n"))

    done = rig.run("cia309d", "--check", "--config", rig.file("empty.conf", "\n[network 2]\n"))
    assert "empty.conf:2: [network 2] has no interface" in done.stderr


@ON_HOST
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_file_as_people_save_it(rig, encoding, newline):
    text = newline.join(["; Prüfstand", " [ Network 2 ] # left", "\tInterface=sim7 ; right",
                         'NODE_ID  = "0x10"'])
    path = rig.file("saved.conf", text.encode(encoding))
    gateway = rig.start(["--config", path, "--ascii", f"unix:{rig.directory}/a.sock"])
    status = gateway.status(2)
    assert (status["interface"], status["node_id"]) == ("sim7", 16)


def test_flags_override_the_file_and_start_sends_only_a_boot_up(rig, bus):
    path = rig.file("a.conf", "[network 1]\ninterface = other0\nnode_id = 3\n")
    gateway = rig.start(["--config", path, "--can", "bus0", "--node-id", "9"])
    assert bus.get() == "709#00" and bus.is_quiet()
    assert [gateway.address(p) for p in ("ASCII tcp", "ASCII unix", "Modbus/TCP tcp")] == [
        "tcp:127.0.0.1:60000", "unix:/run/cia309/cia309d.sock", "tcp:127.0.0.1:502"]
    assert "state                operational" in rig.run("cia309ctl").stdout
    assert gateway.ascii().ask("_get watchdog") == "2000ms"


def test_allow_lists(rig):
    rig.drives("5")
    gateway = rig.gateway(config="[ascii]\nallow = 127.0.0.1 ro\n[modbus]\nallow = 127.0.0.2 rw\n")
    client = gateway.ascii()
    for command in "5 w 0x6040 0 u16 15", "5 start", "set sdo_timeout 1":
        assert client.ask(command) == "ERROR:102"
    assert client.ask("set node 5") == "OK" and client.ask("r 0x2002 0 u32") == "0"
    assert gateway.modbus().socket.recv(1) == b""
    assert "refused 127.0.0.1" in gateway.log
    assert os.stat(rig.directory / "ascii.sock").st_mode & 0o777 == 0o660


@ON_HOST
def test_address_in_use_or_a_file_in_the_way(rig, gateway):
    precious = rig.file("precious", "data")
    for address in gateway.address("ASCII tcp"), gateway.address("ASCII unix"), f"unix:{precious}":
        done = rig.run("cia309d", "--simulate", "--ascii", address)
        assert done.returncode == 1 and f"cannot listen on {address}" in done.stderr
    assert precious.read_text() == "data"
    assert gateway.ascii("unix").ask("5 start") == "OK"


@REAL
def test_interface_that_is_not_can(rig):
    done = rig.run(*rig.daemon_command(), "--can", "lo")
    assert done.returncode == 1 and "lo: Not a CAN interface" in done.stderr


@KERNEL
def test_missing_module_is_never_papered_over(rig, bus):
    shell("for i in $(seq 200); do rmmod cia309 && exit; sleep 0.1; done; false")
    try:
        done = rig.run("cia309d", "--can", "bus0")
    finally:
        shell('insmod "$CIA309_MODULE"')
    assert done.returncode == 1 and "modprobe cia309" in done.stderr
    assert bus.is_quiet()


@KERNEL
def test_network_of_a_live_daemon_is_safe_and_of_a_dead_one_is_not(rig, gateway):
    rival = ["--can", rig.interface("bus1"), "--ascii", f"unix:{rig.directory}/b.sock"]
    done = rig.run("cia309d", *rival)
    assert done.returncode == 1 and "another program owns" in done.stderr
    assert gateway.ascii().ask("5 r 0x1018 4 u32") == "1005"

    gateway.stop(signal.SIGKILL)
    assert rig.start(rival).status()["interface"] == "bus1"


@pytest.mark.engines("kernel", "ioctl", "user", "simulated")
def test_engine_is_the_one_asked_for(rig, gateway):
    by_ioctl = rig.engine == "ioctl" or rig.engine == "kernel" and not has_uring()
    name = "kernel-ioctl" if by_ioctl else rig.engine
    assert f'engine "{name}"' in gateway.ascii().ask("_info")


@KERNEL
def test_kernel_engine_opens_no_can_socket(rig):
    rig.gateway()
    with open("/proc/net/can/rcvlist_all") as listing:
        receivers = listing.read()
    assert "cia309" in receivers and " raw" not in receivers


@ON_HOST
def test_installed_library_builds_a_program(rig):
    prefix = rig.directory / "prefix"
    subprocess.run(["make", "-s", "-C", CHECKOUT, "install", f"PREFIX={prefix}"], check=True)
    shell(f"export PKG_CONFIG_PATH={prefix}/lib/pkgconfig; cc -o {prefix}/program "
          f"{CHECKOUT}/tools/examples/uring_read.c $(pkg-config --cflags --libs cia309)")

    listing = subprocess.check_output(["nm", "-D", "--defined-only", BUILD / "libcia309.so"])
    functions = [line.split()[2] for line in listing.decode().splitlines() if " T " in line]
    header = (prefix / "include/cia309.h").read_text()
    assert len(functions) == header.count(");\n")
    assert all("@@CIA309_" in name and name.split("@")[0] + "(" in header for name in functions)


@pytest.mark.engines("ioctl")
def test_ring_that_cannot_be_entered_is_not_used(rig):
    rig.environment["ONLY_ENTER"] = "1"
    rig.drives("5")
    gateway = rig.gateway()
    assert "ready, on the kernel-ioctl engine" in gateway.log
    assert gateway.ascii().ask("5 r 0x6041 0 x16") == "0x0440"


@ON_HOST
def test_mistakes_say_what_to_write_instead(rig):
    for lines, advice in [
        ("hartbeat = 1s", "did you mean heartbeat?"), ("[node 1.5]\nOuput = 6040:00", "did you mean output?"),
        ("[node 1.5]\nlisten = tcp:127.0.0.1:502", "belongs under [ascii] or [modbus]"),
        ("colour = red", "list the keys"),
        ("[modbus]\nsync_period = 1s", "belongs under [network]"),
        ("[node 1.5]\noutput_base = 0", "from 8000 to 12999"),
        (f"[node 1.5]\neds = {DRIVE_EDS}\ninput = Status word", "cia309ctl eds FILE"),
        (f"[node 1.5]\neds = {DRIVE_EDS}\ninput = 6064:00 at 3000\ninput = 6041:00 at 3001", "line 5 has 3001"),
    ]:
        done = check(rig, f"{CAN0}{lines}\n")
        assert done.returncode == 2 and advice in done.stderr


@ON_HOST
def test_log_says_what_is_wrong_with_a_write_or_a_node(rig):
    gateway = rig.gateway(sdo_timeout="200ms", config=f"[node 1.9]\neds = {DRIVE_EDS}\ninput = Statusword\n"
                          "output = Target position\n[node 1.40]\n")
    for request, advice in [("06 1F40 0001", "8000 to 8001 are one value"), ("06 0BB8 0001", "it can only be read"),
                            ("06 2000 0001", "cia309ctl map lists them")]:
        assert gateway.modbus().exchange(request) == b"\x86\x02"
        gateway.wait_for_log(advice)
    gateway.wait_for_log("node 1.40: status B: it does not answer; check its power")
    assert "--net" in gateway.ctl("read", "1.9", "1000").stderr


@KERNEL
def test_user_who_simulates_beside_the_service_is_warned(rig):
    rig.directory.chmod(0o777)
    flags = "--simulate", "--modbus", "tcp:127.0.0.1:0", "--ascii", "tcp:127.0.0.1:0"
    as_user = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", rig.programs / "cia309d", *flags]
    alone = Gateway(rig, as_user)
    assert "this PC's service" not in alone.log
    alone.stop()
    Gateway(rig, [rig.programs / "cia309d", *flags])
    assert f"--gateway unix:{rig.directory}/cia309d.sock" in Gateway(rig, as_user).log
