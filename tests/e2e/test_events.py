# SPDX-License-Identifier: GPL-2.0-or-later
"""Error control, emergencies and faults, as events: IEC 61375-3-3, 10.5.3.3 and 10.5.3.4."""

from rig import KERNEL, ON_HOST, REAL, shell, wait_until


def test_heartbeat_events_go_to_those_who_asked(bare, bus):
    enabler, subscriber, bystander = bare.ascii(), bare.ascii(), bare.ascii()
    enabler.do("5 enable heartbeat 50")
    subscriber.do("_subscribe error")
    assert 'health "never-seen"' in enabler.ask("5 _node") and enabler.ask("5 r error") == "OK"
    for _ in range(2):
        bus.put("705#05")
        for client in enabler, subscriber:
            assert [client.reply(), client.reply()] == ["1 5 ERROR 202", "1 5 ERROR 203"]
    assert bystander.ask("[1] 5 read error") == "[1] 1 5 ERROR 203"
    assert "node 1.5: lost, by its heartbeat" in bare.log

    assert enabler.ask("5 enable guarding 100 3") == "ERROR:102"
    enabler.do("5 disable heartbeat")
    assert 'state "operational" health "unmonitored"' in enabler.ask("5 _node")


@REAL
def test_guarding(rig):
    rig.simulator("5", "6:bad-toggle")
    client = rig.gateway().ascii()
    client.do("6 enable guarding 600 2")
    assert [client.reply() for _ in range(3)] == ["1 6 ERROR 202", "1 6 ERROR 200", "1 6 ERROR 201"]
    client.do("6 disable guarding", "5 enable guarding 60000 2")
    assert client.reply() == "1 5 ERROR 202"


def test_boot_up_and_emergencies(gateway):
    client = gateway.ascii()
    client.do("boot_up_indication enable", "4 reset node")
    assert client.reply() == "1 4 ERROR 205"
    client.do("boot_up_indication disable", "4 reset node", "_subscribe emcy")
    gateway.ascii().do("5 w 0x2004 0 u16 0x2310", "5 w 0x2004 0 u16 0")
    assert [client.reply(), client.reply()] == [
        "1 5 EMCY 0x2310 0x01 0 0 0 0 0", "1 5 EMCY 0x0000 0x00 0 0 0 0 0"]
    assert client.ask("5 r error") == "1 5 EMCY 0x0000 0x00 0 0 0 0 0 EMCY 0x2310 0x01 0 0 0 0 0"


def test_gateway_as_a_node(bare, bus):
    client = bare.ascii()
    client.do("set id 9", "set heartbeat 60000")
    assert [bus.get(), bus.get()] == ["709#00", "709#05"]
    client.do("_emcy 0x8130 0x11 1 2 3 4 5", "_subscribe")
    assert bus.get() == "089#3081110102030405"
    bus.put("709#7F", "000#8009", "705#04")
    assert [client.reply() for _ in range(3)] == [
        "1 9 USER duplicate-id", "1 9 USER state pre-operational", "1 5 USER state stopped"]
    assert bus.get() == "709#7F"
    assert client.ask("set id 0") == "ERROR:107"


def test_slave_waits_for_its_master_and_misses_it(rig, bus):
    client = rig.gateway(config="role = slave\nguard_time = 20ms\nlife_factor = 2\n").ascii()
    client.do("_subscribe")
    bus.put("000#0100", "77F#R1")
    assert [client.reply() for _ in range(3)] == [
        "1 127 USER state operational", "1 127 ERROR 201", "1 127 USER state pre-operational"]
    assert [bus.get(), bus.get()] == ["77F#00", "77F#05"]


def test_controller_errors(rig, bus):
    client = rig.gateway(config="restart_after = 10ms\n").ascii()
    client.do("_subscribe error")
    bus.put("20000004#0020000000000000", "20000004#0001000000000000", "20000040#0000000000000000")
    assert [client.reply() for _ in range(3)] == ["1 127 ERROR 300", "1 127 ERROR 303", "1 127 ERROR 301"]
    assert client.reply() == "1 127 ERROR 305" or client.reply() == "1 127 ERROR 305"


@REAL
def test_interface_that_is_deleted_and_comes_back(rig):
    bus = rig.bus("plug0")
    gateway = rig.gateway("plug0", config="sync_period = 20ms\n")
    client, waiting = gateway.ascii(), gateway.ascii()
    client.do("set tpdo 1 0x205 sync1 1 u8", "w p 1 1 15")
    waiting.send("5 r 0x1000 0", "5 w 0x6040 0 u16 15")
    bus.skip_to("605#4000100000000000")
    shell("ip link delete plug0")
    assert waiting.code() == waiting.code() == "ERROR:102"

    shell("ip link add plug0 type vcan")
    bus = rig.bus("plug0")
    shell("ip link set plug0 up")
    assert [bus.get() for _ in range(3)] == ["080#"] * 3
    client.do("w p 1 1 15")
    assert set(bus.skip_to("205#0F")) <= {"080#"}


@KERNEL
def test_client_that_stops_reading_is_told_what_it_lost(bare, bus):
    deaf, other = bare.ascii("unix"), bare.ascii()
    deaf.do("set rpdo 1 0x185 event 64" + " b" * 64, "5 enable heartbeat 1")
    for batch in range(1, 7):
        bus.put(*["185#FFFFFFFFFFFFFFFF"] * 500)
        wait_until(lambda: f"rpdos {500 * batch} " in other.ask("_status"))
    bus.put("705#05")
    bare.wait_for_log("lost, by its heartbeat")

    lines = list(iter(deaf.reply, "1 5 ERROR 203"))
    lost = sum(int(line.split()[2]) for line in lines if line.startswith("USER lost"))
    assert lost and lost + sum(" pdo " in line for line in lines) == 3000


@ON_HOST
def test_settings_read_back(gateway):
    client = gateway.ascii()
    for name, value in [("sync_window", "250us"), ("nmt_inhibit", "1500us"), ("safe_action", "zero"),
                        ("emcy_cob", "0x800000FF"), ("life_factor", "3"), ("watchdog", "0")]:
        client.do(f"_set {name} {value}")
        assert client.ask(f"_get {name}") == value
    for words in "colour 1", "watchdog 5", "watchdog 5ms", "nmt_inhibit 150us", "role boss", "sync_cob 0x800":
        assert client.ask(f"_set {words}") == "ERROR:101"
