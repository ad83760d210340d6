# SPDX-License-Identifier: GPL-2.0-or-later
"""The daemon as a service: systemd's protocol, reloading, rights, the log, and limits."""

import re
import signal
import socket
import time

import pytest

from rig import ON_HOST, PATIENCE, allow_many_files, code, lasting_port, reload, wait_until


@ON_HOST
def test_systemd_is_told(rig):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(rig.directory / "notify"))
        systemd.settimeout(PATIENCE)
        rig.environment |= {"NOTIFY_SOCKET": systemd.getsockname(), "WATCHDOG_USEC": "400000"}
        gateway = rig.gateway()
        assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        gateway.process.send_signal(signal.SIGHUP)
        for message in b"RELOADING=1", b"READY=1":
            wait_until(lambda: systemd.recv(99) == message)
        systemd.close()


def test_reload_takes_a_good_file_and_keeps_the_old_one(rig):
    gateway = rig.gateway(config="heartbeat = 700ms\n[ascii extra]\n")
    client = gateway.ascii("unix")
    reload(rig, gateway, "700ms", "soon", "not reloaded")
    assert "cia309.conf:5: heartbeat = soon" in gateway.log and client.ask("_get heartbeat") == "700ms"
    reload(rig, gateway, "soon", "800ms")
    assert gateway.ascii("unix").ask("_get heartbeat") == "800ms"


@ON_HOST
def test_reload_does_not_give_up_for_a_port_that_is_taken(rig):
    with socket.create_server(("127.0.0.1", 0)) as other:
        path = rig.file("cia309.conf", f"[ascii]\nlisten = unix:{rig.directory}/a.sock\n;more\n")
        gateway = rig.start(["--config", path])
        reload(rig, gateway, ";more", f"listen = tcp:127.0.0.1:{other.getsockname()[1]}", "not reloaded")
        assert "already in use" in gateway.log and gateway.ascii("unix").ask("5 start") == "OK"


@pytest.mark.engines("kernel", "ioctl")
def test_reload_keeps_the_cycle_and_lets_go_of_what_is_gone(rig, bus):
    other = rig.bus("bus1")
    gateway = rig.gateway("bus1", "bus0", config="sync_period = 50ms\nsync_overflow = 240\n")
    gateway.ascii().do("1 set heartbeat 20")
    reload(rig, gateway, "bus1", "bus2")
    assert "network 2: taken over" in gateway.log and "bus2 does not exist" in gateway.log
    frames = bus.drain() + [bus.get()]
    assert frames == ["77F#00"] + [f"080#{count % 240 + 1:02X}" for count in range(len(frames) - 1)]
    other.drain()
    assert other.is_quiet()


def test_reader_can_change_nothing(rig, bus):
    gateway = rig.gateway(config="[ascii]\nallow = 127.0.0.0/8 ro\n[modbus]\nallow = 127.0.0.1 ro\n")
    gateway.ascii("unix").do("set tpdo 1 0x205 event 1 u8")
    ascii, modbus = gateway.ascii(), gateway.modbus()
    writers = [
        "w 0x2000 0 u8 1", "_write_at 0x2000 0 1 u8 1", "_download 0x2000 0 1 last u8 1", "start", "stop", "preop",
        "reset node", "reset comm", "enable guarding 1 1", "disable guarding", "enable heartbeat 1",
        "disable heartbeat", "_start_emcy", "_stop_emcy", "_controller reset", "_controller start",
        "_controller stop", "_flash 0 u8 1", "set rpdo 1 0x185 event 1 u8", "set tpdo 1 0x185 event 1 u8",
        "set tpdox 1 0x185 sync1 0 1 u8", "w p 1 1 1", "_rpdo_deadline 1 1", "_tpdo_deadline 1 1", "_sync 1000",
        "_emcy 1 1 1 1 1 1 1", "set heartbeat 1", "set id 1", "_set watchdog 1s", "init", "store", "restore",
        "_forget", "lss_switch_glob 1", "lss_switch_sel 1 1 1 1", "lss_set_node 1", "lss_conf_bitrate 0 0",
        "lss_activate_bitrate 1", "lss_store", "lss_get_node", "lss_inquire_addr", "lss_identity 1 1 1 1 1 1",
        "lss_ident_nonconf", "_lss_fastscan", "_lss_fastscan_step 0 0 0 0", "_lss_assign 1 1 1 1 1",
        "lss_allnodes", "set sdo_timeout 1", "_reload", "_import AA==",
    ]
    readers = """read _read_at _read_all _upload _upload_next error pdo _boot _node _inputs _get boot_up_indication
                 _subscribe command_timeout command_size sdo_block network node version _info _status help
                 led log _sections _object _values _nodes _objects _plc _clients _config _log _user
                 _export _changes""".split()
    ascii.do("set node 5")
    for line in writers + ["_download_next 1 last u8 1", "127 w 0x1017 0 u16 1"]:
        ascii.send(line)
        assert "may only read" in ascii.reply(), line

    # A new command must be entered in one of the two lists.
    ascii.send("help")
    assert ascii.long_reply().count(" # ") == len(writers) + 1 + len(readers)

    for request in "05 4010 FF00", "06 0400 0180", "0F 4010 0001 01 01", "10 05DC 0001 02 0000", \
            "16 0401 0000 0001", "17 0000 0001 0401 0001 02 0001":
        modbus.check(request, f"{0x80 + int(request[:2], 16):02X} 01")
    for request in "01 00 05 6040 00 0000 0001 06", "A1 00 00 05 2000 00 0000 0001 06", "01 00 7F FFFF 04 0000 0000":
        modbus.check(f"2B 0D {request}", code("FFFF001B"))
    assert modbus.registers(1025) == [0] and bus.drain() == ["77F#00"]
    assert "127.0.0.1: reset node: This client may only read" in gateway.log


def test_writes_are_logged_with_their_client(gateway):
    gateway.ascii().do("5 w 0x6040 0 u16 15")
    gateway.ascii("unix").ask("5 w 0x6041 0 u16 1")
    modbus = gateway.modbus()
    for value in 1, 2:
        modbus.write(1025, value)
    assert "127.0.0.1: write 6040:00 = 0xF, network 1, node 5: done\n" in gateway.log
    assert re.search(r"uid \d+, pid \d+: write 6041:00 = 0x1, network 1, node 5: .*read", gateway.log)
    assert gateway.log.count("127.0.0.1: function 16, register 1025, network 1: done") == 1


@ON_HOST
def test_flood_of_writes_does_not_drown_the_news(gateway):
    client = gateway.ascii()
    client.send(*["5 w 0x6040 0 u16 15"] * 3000)
    assert {client.reply() for _ in range(3000)} == {"OK"}
    client.do("5 w 0x2004 0 u16 0x2310")
    gateway.wait_for_log("emergency 2310h")
    wait_until(lambda: client.do("5 start") or "writes and refusals were left out" in gateway.log)


@ON_HOST
def test_full_house_refuses_quickly_and_lets_a_rebooted_client_back_in(gateway):
    allow_many_files()
    clients = [gateway.ascii() for _ in range(1000)]
    clients[-1].do("set node 5")
    assert gateway.ascii("unix").reply() == "ERROR:102 #Refused: too many connections"
    time.sleep(5)
    gateway.ascii().do("5 start")
    assert clients[0].file.read() == b""
    clients[1].do("5 start")


@ON_HOST
def test_reload_refuses_what_would_end_its_successor(rig):
    line = f"listen = tcp:127.0.0.1:{lasting_port()}\n"
    path = rig.file("cia309.conf", f"[network 1]\ninterface = bus0\n;cpu\n[ascii]\nlisten = unix:{rig.directory}/a\n")
    gateway = rig.start(["--config", path])
    reload(rig, gateway, ";cpu", "cpu = 1023", "not reloaded")
    reload(rig, gateway, "cpu = 1023\n[ascii]\n", "[ascii]\n" + 2 * line, "not reloaded")
    assert "there is no CPU 1023" in gateway.log and "another listen line covers it" in gateway.log
    gateway.ascii("unix").do("5 start")


@ON_HOST
def test_check_and_reload_refuse_a_cob_id_that_is_taken(rig):
    gateway = rig.gateway(config="sync_cob = 0x70\n")
    reload(rig, gateway, "0x70", "0x81", "not reloaded")
    assert "network 1: sync_cob: the COB-ID is taken" in gateway.log
    gateway.ascii("unix").do("5 start")
    done = rig.run("cia309d", "--simulate", "--check", "--config", rig.directory / "cia309.conf")
    assert done.returncode == 2 and "sync_cob: the COB-ID is taken" in done.stderr
