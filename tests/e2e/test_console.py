# SPDX-License-Identifier: GPL-2.0-or-later
"""The console's page, in a browser."""

import re
import shutil
import tarfile

import pytest

from browser import Page, chromium
from plant import BEATING
from rig import DRIVE_EDS, ON_HOST, PATIENCE, SERVO_EDS, wait_until
from sheets import U32, drive, entry
from web import PASSWORD, Web, breaking_relay

pytestmark = ON_HOST

TAB, ENTER, ESCAPE = "\ue004", "\ue007", "\ue00c"
MARKUP = "<img src=x onerror=alert(1)>"
NETWORK = f"[network 1]\ninterface = can0\nwatchdog = {PATIENCE}s\n"
PATIENT = f"{NETWORK}sdo_timeout = {PATIENCE}s\n"
LIFT = f"""{PATIENT}
[node 1.2]
; Mind the gap.
name = Lift
eds = devices/servo.eds
{BEATING}\
input = Statusword
input = Position actual value scale 0.001 unit mm as Height
output = Controlword
"""
WRITES = "5 r 0x2002 0 u32"


@pytest.fixture(scope="module")
def driver():
    with chromium() as driver:
        yield driver


class Console(Page):
    """A daemon, its console, and a browser at that."""

    def __init__(self, driver, rig):
        super().__init__(driver, rig.directory / "downloads")
        self.rig = rig
        self.file = rig.directory / "setup/cia309.conf"
        self.devices = self.file.parent / "devices"
        self.devices.mkdir(parents=True)

    def start_daemon(self):
        self.gateway = self.rig.start(["--config", self.file, "--ascii", f"unix:{self.rig.directory}/ascii.sock",
                                       "--modbus", "tcp:127.0.0.1:0"])
        self.operator = self.gateway.ascii("unix")

    def start(self, config=LIFT, view="", user="admin", users=True):
        if "servo.eds" in config:
            shutil.copy(SERVO_EDS, self.devices)
        self.file.write_text(config)
        self.start_daemon()
        self.web = Web(self.rig, self.gateway, users=users)
        self.open(self.web.url, view)
        if user and users:
            self.log_in(user, PASSWORD)
            self.sees(user, "#account")

    def edit(self, old, new):
        wait_until(lambda: old in self.value("text"))
        self.script("""const area = document.querySelector('textarea');
                       area.value = area.value.replace(arguments[0], arguments[1]);
                       area.dispatchEvent(new Event('input'))""", old, new)

    def apply(self):
        self.press("Apply…")
        self.answer("Apply")

    def ask_to_write(self, place, kind, value):
        self.type("object", place)
        self.choose("type", kind)
        self.type("value", value)
        self.press("Write…")


@pytest.fixture
def page(driver, rig):
    page = Console(driver, rig)
    yield page
    assert page.close() == []


class TestCommissioning:
    def test_leads_from_nothing_to_a_live_value(self, page, rig):
        page.start(NETWORK)
        page.sees("5 devices are not set up")
        page.click("nav a", "Set-up")
        page.press("Scan the bus")
        page.sees("The scan has found 5 devices")
        assert page.value("new-node") == "6"
        page.press("Number a new device")
        page.answer("Give node-ID")
        page.sees("The device with serial number 4711 is now node 6")

        # The built-in devices have no file, so this one poses as theirs.
        text = DRIVE_EDS.read_text().replace("0x402", "0x309").replace("0x00000402", "0x309")
        page.upload("device-files", rig.file("built-in.eds", text))
        page.sees("built-in.eds", "td")
        page.press("Propose")
        page.sees("The proposal is in the draft")
        page.choose("section", "1.6")
        page.click("[aria-label='6060:00 as output']:not(:checked)")
        page.sees("6060:00", ".lines")
        assert page.file.read_text() == NETWORK
        page.apply()
        page.sees("The configuration is applied")
        assert "output = 6060:00\n" in page.file.read_text().partition("[node 1.6]")[2]

        page.go("values/1/6")
        page.sees("Position actual value 0 Live", "tr")
        page.operator.do("6 w 0x607A 0 i32 -1234")
        page.sees("Position actual value -1234 Live", "tr")

    def test_a_tick_changes_one_line(self, page):
        page.start(view="setup")
        page.click("[aria-label='606C:00 as input']")
        wait_until(lambda: page.value("text") == LIFT.replace("Height\n", "Height\ninput = 606C:00\n"))
        page.click("[aria-label='6041:00 as input']:checked")
        page.click("[aria-label='606C:00 as input']:checked")
        wait_until(lambda: page.value("text") == LIFT.replace("input = Statusword\n", ""))

    def test_keeps_the_line_ends_of_windows(self, page):
        page.start(LIFT.replace("\n", "\r\n"), "setup")
        page.edit("name = Lift", "; Renamed\nname = Hoist")
        page.apply()
        page.sees("The configuration is applied")
        assert page.file.read_bytes().decode() == LIFT.replace("name = Lift", "; Renamed\nname = Hoist").replace(
            "\n", "\r\n")
        page.sees("No edits")

    def test_restores_an_archive_and_the_previous_set_up(self, page):
        page.start(view="setup")
        page.press("Download archive")
        archive = page.downloaded("*.tar")
        with tarfile.open(archive) as files:
            assert "devices/servo.eds" in files.getnames()
        page.edit("input = Statusword\n", "")
        page.apply()
        page.answer("Move the registers")
        page.sees("The configuration is applied")

        page.provokes(409, "setup/(archive|previous)")
        page.upload("archive", archive)
        page.answer("Replace")
        page.answer("Move the registers")
        page.sees("The archive is installed")
        assert page.file.read_text() == page.value("text") == LIFT
        page.press("Bring back the previous")
        page.answer("Bring it back")
        page.answer("Move the registers")
        page.sees("The previous set-up is back")
        assert "Statusword" not in page.file.read_text()


class TestRepair:
    def test_finds_a_lost_node_and_its_reason(self, page):
        page.start(LIFT.replace(BEATING, BEATING + "recover = no\n"), user="viewer")
        page.sees("Lift Working", ".tile")
        # Whoever enables a heartbeat gets its events, so that is another client.
        page.gateway.ascii("unix").do("2 enable heartbeat 20")
        page.gateway.wait_for_log("node 1.2, Lift: status E")
        page.operator.do("2 w 0x1017 0 u16 0")
        page.sees("Lift Lost", ".tile")
        page.sees("Node 2, Lift: It has stopped answering. Check its power", ".problems")
        page.click(".problems a", "Node 2, Lift")
        page.sees("It gives signs of life failed", ".steps")
        page.go("values")
        page.sees("Height 0 mm Stale", "tr")

    def test_shows_a_drive_and_its_emergencies(self, page):
        page.start(view="node/1/5", user="viewer")
        page.sees("Serial number 1005")
        page.sees("Switch on disabled", ".badge")
        page.operator.do("5 w 0x6040 0 u16 15", "5 w 0x2004 0 u16 0x4210")
        page.sees("Operation enabled", ".badge")
        page.sees("4210h", "[aria-label=Emergencies] tr")

    def test_downloads_firmware(self, page, rig):
        page.start(view="node/1/5")
        page.sees("Serial number 1005")
        page.provokes("409|422|504", "objects/6041:00")
        page.upload("firmware", rig.file("new.bin", bytes([7, 0, 0, 0]) * 500))
        page.sees("new.bin, 2,000 bytes", "dialog")
        page.answer("Replace firmware")
        page.sees("The device has taken the firmware")
        assert page.operator.ask("5 r 0x1F56 1 u32") == "7"

    def test_shows_the_progress_of_a_download(self, page, rig):
        page.start(view="node/1/5")
        page.sees("Serial number 1005")
        page.provokes("409|422|504", "objects/6041:00")
        # A simulated download is too fast to watch, so each step is noted, and the reply is held back.
        page.script("""
            const [bar, usual] = [document.querySelector('progress'), fetch];
            const held = new Promise(release => window.release = release);
            window.fetch = (url, options) => usual(url, options).finally(() => options.method === 'PUT' && held);
            window.steps = [];
            new MutationObserver(() => bar.checkVisibility() && steps.push([bar.position, bar.nextSibling.innerText]))
                .observe(bar.parentNode, {subtree: true, attributes: true, childList: true})""")
        assert not page.all("progress")
        page.upload("firmware", rig.file("new.bin", bytes([7, 0, 0, 0]) * 2048))
        page.answer("Replace firmware")
        page.sees("Waiting for the device to start its program")
        first, *middle, last = page.script("return steps")
        assert first == [-1, "Stopping and erasing the program…"] and last[0] == 1 and len(middle) == 7
        assert sorted(middle) == middle
        assert all(text == f"{round(part * 8192):,} of 8,192 bytes" for part, text in middle)
        page.script("release()")
        page.sees("The device has taken the firmware")
        assert not page.all("progress")

    def test_trace_filters_pauses_and_downloads(self, page):
        page.start(view="trace", user="viewer")
        page.sees("702", ".frames")
        page.type("search", "node 5 -585#")
        page.operator.ask("5 r 0x1000 0 u32")
        page.sees("605 40 00 10 00", ".frames")
        page.press("Pause")
        page.operator.ask("5 r 0x1018 1 u32")
        page.press("Download")
        assert re.fullmatch(r"\(\d+\.\d{6}\) can0 605#4000100000000000\n", page.downloaded("can0.log").read_text())
        page.sees("Paused")
        assert len(page.all(".frames tbody tr")) == 1
        page.press("Resume")
        page.operator.ask("5 r 0x1018 2 u32")
        page.sees("605 40 18 10 02", ".frames")

    def test_plots_values_and_timing(self, page):
        page.start(LIFT.replace("[node", "sync_period = 100ms\n[node"), "values", "viewer")
        page.click("[aria-label='Plot Height of node 2']")
        page.find(".plots canvas")
        page.press("Structured Text")
        assert "Height" in page.downloaded("*.st").read_text()
        page.go("timing")
        wait_until(lambda: len(page.all("canvas")) == 3)

    def test_load_of_a_simulated_bus_ends_at_100_percent(self, page):
        page.start(PATIENT, "timing", "viewer")
        page.find("canvas[aria-label='Bus load in %']")

        def overloads():
            page.operator.do(f"5 w 0x2000 0 d {'A' * 80000}")
            return page.script("""const chart = Chart.getChart(document.querySelector('[aria-label^=Bus] canvas'));
                                  const top = Math.max(...chart.data.datasets[0].data.map(point => point.y));
                                  return top >= 100 && [top, chart.scales.y.max]""")

        assert wait_until(overloads) == [100, 100]
        page.sees("Bus load 100 %", ".figures")

    def test_does_without_the_plot_library(self, page):
        page.start(user="viewer")
        page.script("delete window.Chart")
        page.go("timing")
        page.sees("Plots need the package libjs-chart.js")

    def test_holds_only_a_page_of_a_large_file(self, page):
        entries = (entry(f"{0x2100 + n // 100:X}sub{n % 100:X}", U32, name=f"Gain {n}") for n in range(10000))
        (page.devices / "large.eds").write_text(drive(*entries))
        page.provokes(404, "objects/10(08|18):0.")
        page.start(f"{PATIENT}[node 1.9]\neds = devices/large.eds\n", "node/1/9", "viewer")
        page.sees("1 to 50 of 100", ".pager")
        assert len(page.all(".objects tbody tr")) == 50
        page.type("search", "gain 9999")
        page.press("2163:63")
        page.sees("0", ".reading output")


class TestWrites:
    def test_happen_once_and_only_when_confirmed(self, page):
        page.start(view="node/1/5", user="operator")
        before = int(page.operator.ask(WRITES))
        page.ask_to_write("2001:1b", "u64", "18446744073709551615")
        page.sees("Node 5, on network 1 Object 2001:1B Type u64 Value 18446744073709551615", "dialog")
        page.answer("Cancel")
        page.press("Stop")
        page.answer("Cancel")
        page.double_click(page.find("button:not([aria-busy])", "Write…"))
        assert len(page.all("dialog")) == 1
        page.double_click(page.find("dialog button", "Write"))
        page.sees("has been written")
        page.press("Read")
        page.sees("18446744073709551615 0xFFFFFFFFFFFFFFFF", ".reading")
        assert int(page.operator.ask(WRITES)) == before + 1
        page.go("log")
        page.choose("kind", "audit")
        page.sees("operator", ".log")
        assert len(page.all(".log tbody tr", "operator")) == 1

    def test_happen_once_if_the_connection_breaks_before_the_reply(self, page):
        page.start(PATIENT)
        with breaking_relay(page.web.port, b"PUT ") as port:
            page.open(f"http://127.0.0.1:{port}", "node/1/5")
            page.sees("1005", "dd")
            page.provokes("409|ERR_", "(objects/[^ ]*|events)")
            page.ask_to_write("2000:00", "u8", "1")
            page.answer("Write")
            page.sees("may have been done")
            assert page.operator.ask(WRITES) == "1"
            page.driver.get("about:blank")

    def test_keep_a_text_as_it_is_typed(self, page):
        page.start(view="node/1/5", user="operator")
        page.ask_to_write("2001:09", "vs", '"a" b')
        page.answer("Write")
        page.sees("has been written")
        assert page.operator.ask("5 r 0x2001 9 vs") == '"""a"" b"'

    def test_need_only_the_keyboard(self, page):
        def tab_to(text):
            for _ in range(60):
                if text in page.script("const at = document.activeElement; "
                                       "return at.matches('a, button, input') ? at.name || at.innerText : ''"):
                    return
                page.keys(TAB)
            pytest.fail(f"the keyboard does not reach {text}")

        page.start(user=None)
        page.find("[name=user]")
        page.keys("operator", TAB, PASSWORD, ENTER)
        page.sees("Lift Working", ".tile")
        tab_to("Lift")
        page.operator.do("2 preop")
        page.sees("Lift Not working", ".tile")
        page.keys(ENTER)
        page.sees("Serial number 1002")
        tab_to("Start")
        for key in ENTER, ESCAPE:
            page.keys(ENTER)
            page.find("dialog")
            assert page.focus.text == "Cancel"
            page.keys(key)
            page.loses("dialog, [aria-busy]")
        assert '"pre-operational"' in page.operator.ask("2 _node")
        page.keys(ENTER)
        page.find("dialog")
        page.keys(TAB, ENTER)
        page.sees("Working", ".heading")
        assert page.focus.text == "Start"


class TestRefusals:
    def test_a_wrong_password_and_an_ended_session(self, page):
        page.start(view="node/1/5", user=None)
        page.provokes(401, "api/v1/.*")
        page.log_in("admin", "not the password")
        page.find(".login .notice.bad")
        page.log_in("admin", PASSWORD)
        page.sees("Serial number 1005")
        page.devtools("Network.clearBrowserCookies")
        page.sees("Your session has ended")
        page.log_in("viewer", PASSWORD)
        page.sees("Node 5", "h1")
        page.press("Log out")
        page.sees("Log in", "h1")

    @pytest.mark.parametrize("users, reason", [(True, "Your role is viewer"), (False, "--add-user NAME")])
    def test_a_role_that_may_not(self, page, users, reason):
        page.start(view="node/1/5", user="viewer", users=users)
        page.sees(reason, ".panel .locked")
        assert page.texts("main button:enabled") == ["Read again", "Read"]
        page.go("setup")
        page.sees(reason, ".locked")

    def test_an_abort_of_the_device(self, page):
        page.start(view="node/1/5", user="operator")
        page.provokes(422, "objects/1000:00")
        page.ask_to_write("1000", "u32", "1")
        page.answer("Write")
        page.sees("06010002", ".panel .notice.bad")

    def test_an_invalid_configuration(self, page):
        page.start(view="setup")
        page.edit("name = Lift", "nmae = Lift")
        page.press("Line 8")
        assert page.script("const at = document.activeElement; "
                           "return at.value.slice(at.selectionStart, at.selectionEnd)") == "nmae = Lift"
        page.press("Apply…")
        page.sees("nothing was applied")
        assert page.file.read_text() == LIFT

    def test_a_file_that_has_changed_meanwhile(self, page):
        page.start(view="setup")
        page.provokes(412, "setup")
        page.edit("Lift", "Hoist")
        page.file.write_text(theirs := LIFT + "; Theirs\n")
        # Coming back to the view must not make the draft look up to date.
        page.go("log")
        page.go("setup")
        page.apply()
        page.sees("Somebody has changed the file")
        assert page.file.read_text() == theirs and "Hoist" in page.value("text")
        page.press("Keep my draft")
        page.sees("Your draft will replace their file")
        page.apply()
        page.sees("The configuration is applied")
        assert page.file.read_text() == LIFT.replace("Lift", "Hoist")

    def test_a_register_that_would_move(self, page):
        page.start(view="setup")
        page.edit("input = Statusword\n", "")
        page.apply()
        page.sees("3000", "dialog")
        page.answer("Cancel")
        page.loses("[aria-busy=true]")
        assert page.file.read_text() == LIFT

    def test_a_daemon_that_goes_and_comes_back(self, page):
        page.start(view="values", user="viewer")
        page.sees("Height 0 mm Live", "tr")
        page.gateway.stop()
        page.sees("cia309d, does not answer", "#banner")
        page.sees("Height 0 mm Not known", ".offline .live tr")
        page.start_daemon()
        page.sees("Height 0 mm Live", "body:not(.offline) tr")
        assert not page.all("#banner .notice")

        page.provokes("ERR_.*", "api/v1/(events|session)")
        page.web.stop()
        page.sees("The connection to the gateway is lost", "#banner")
        page.sees("Height 0 mm Not known", ".offline .live tr")

    def test_a_connection_that_falls_silent(self, page):
        page.start(view="values", user="viewer")
        page.sees("Height 0 mm Live", "tr")
        with page.web.frozen():
            page.sees("The connection to the gateway is lost", "#banner")
        page.sees("Height 0 mm Live", "body:not(.offline) tr")

    def test_a_daemon_with_no_file(self, page, rig):
        page.provokes(409, "setup")
        page.open(Web(rig, rig.start(["--ascii", f"unix:{rig.directory}/ascii.sock",
                                      "--modbus", "tcp:127.0.0.1:0"])).url, "setup")
        page.log_in("admin", PASSWORD)
        page.sees("configuration file", "main .notice.bad")


def test_markup_stays_text(page, rig):
    def shows(selector, text=MARKUP):
        page.sees(text, selector)
        assert page.script("return document.querySelectorAll('main img, main i, dialog img').length") == 0

    (page.devices / "odd.eds").write_text(
        SERVO_EDS.read_text().replace("=Profile velocity", f"={MARKUP}").replace("Example servo", MARKUP))
    page.start(LIFT.replace("servo.eds", "odd.eds").replace("Lift", MARKUP).replace("unit mm", "unit <i>mm"))
    shows(".tile")
    page.go("node/1/2")
    shows("[aria-label=Identity]")
    page.type("search", "onerror")
    shows(".objects")
    page.go("values")
    shows(".values", "<i>mm")
    page.go("log")
    shows(".log")
    page.go("setup")
    page.provokes(400, "setup/files/.*")
    page.upload("device-files", rig.file(f"{MARKUP}.eds", SERVO_EDS.read_text()))
    shows("[aria-label^='2.']")
    shows(".mapping")
    page.go("tokens")
    page.type("label", MARKUP)
    page.press("Make token")
    page.find(".secret")
    page.press("Revoke")
    shows("dialog")
    page.answer("Revoke")
    page.sees("There are no tokens")
