# SPDX-License-Identifier: GPL-2.0-or-later
"""The console changes the daemon's files: whole or not at all, and only in their folder."""

import io
import socket
import tarfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from rig import COUPLER_EDS, DRIVE_EDS, ON_HOST, wait_until
from web import Web

pytestmark = ON_HOST
NETWORK = ("; Presse \u00e4\n[network 1]\ninterface = bus0\nsdo_timeout = 300ms\nwatchdog = 0\n"
           "[modbus]\nlisten = tcp:127.0.0.1:0\n")
DRIVE = "[node 1.9]\neds = devices/drive.eds\nheartbeat = 1s\nheartbeat_timeout = 60s\ninput = Statusword\n"


class Machine:
    def __init__(self, rig, text=NETWORK + DRIVE, name="pc", encoding="utf-8", files={"devices/drive.eds": DRIVE_EDS}):
        self.folder = rig.directory / name
        self.path = self.folder / "plant.conf"
        (self.folder / "devices").mkdir(parents=True)
        self.path.write_bytes(text.encode(encoding))
        for place, source in files.items():
            (self.folder / place).write_bytes(source.read_bytes())
        self.stored = rig.directory / f"{name}-state/state.ini"
        self.gateway = rig.start(["--config", self.path, "--ascii", f"unix:{rig.directory}/{name}.sock",
                                  "--state-dir", self.stored.parent])
        self.web = Web(rig, self.gateway)
        self.call = self.web.login("admin")

    def change(self, method, path, body=None):
        return self.call(method, path, body, If_Match=f'"{self.call.get("setup")["revision"]}"')

    def apply(self, text, query=""):
        return self.change("PUT", "setup" + query, {"text": text})

    def names(self):
        return [value["name"] for value in self.call.get("values")]

    def state(self):
        return {path: path.read_bytes() for path in self.folder.parent.rglob("*")
                if path.is_file() and (self.folder in path.parents or path.suffix == ".eds")}, self.names()


def tar(**members):
    """A member is its bytes, or a function that makes it of another kind."""
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w") as archive:
        for name, content in members.items():
            info, content = tarfile.TarInfo(name), content.encode() if isinstance(content, str) else content
            if callable(content):
                content = content(info) or b""
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return data.getvalue()


def link(kind, target):
    def change(info):
        info.type, info.linkname = kind, target

    return change


@pytest.fixture
def pc(rig):
    return Machine(rig)


def test_from_nothing_to_a_value(rig):
    pc = Machine(rig, NETWORK, encoding="utf-16", files={})
    text = pc.call.get("setup")["text"]
    assert text == NETWORK
    own = DRIVE_EDS.read_text().replace("0x402", "0x309").encode()
    assert pc.call("PUT", "setup/files/my%20drive.eds", own).ok() == {"name": "my drive.eds", "size": len(own),
                                                                      "is_used": False}
    text = pc.call("POST", "setup/propose", {"text": text}).ok()["text"]
    assert text.startswith(NETWORK) and text.count("\neds = devices/my drive.eds\n") == 5

    entries = pc.call("POST", "setup/objects", {"text": text, "network": 1, "node": 5}).ok()
    assert [entry["pdo"] for entry in entries if entry["name"] == "Profile velocity"] == [True]
    check = pc.call("POST", "setup/check", {"text": text}).ok()
    assert check["is_valid"] and "node 1.5 is added, and is booted" in check["changes"] and pc.names() == []
    value = check["sections"][4]["values"][0]
    assert (value["object"], text.splitlines()[value["line"] - 1]) == ("6041:00", "input = Statusword")

    done = pc.apply(text).ok()
    assert "node 1.5 is added, and is booted" in done["changes"]
    assert done["revision"] == pc.call.get("setup")["revision"]
    assert pc.path.read_text() == text and "for web user admin: _reload: done" in pc.gateway.log
    wait_until(lambda: [value["value"] for value in pc.call.get("values") if value["fresh"]][:1] == [1088])


def test_entries_follow_the_modules_of_the_draft(pc):
    pc.call("PUT", "setup/files/rack.eds", COUPLER_EDS.read_bytes()).ok()
    text = NETWORK + '[node 1.7]\neds = devices/rack.eds\nmodules = "AI 2" 3\n'
    entries = pc.call("POST", "setup/objects", {"text": text, "network": 1, "node": 7}).ok()
    assert [entry["object"] for entry in entries if entry["pdo"]] == [f"6401:0{n}" for n in range(1, 5)]


def test_what_fails_leaves_the_files_and_the_plan(pc):
    before = pc.state()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for text, status, cause in [
            (NETWORK + DRIVE + "input = Speed\n", 422, "line 13: input = Speed"),
            (NETWORK + DRIVE.replace("Statusword", "6064:00"), 409, "register 3000 is 6041:00"),
            (NETWORK + DRIVE + f"[modbus b]\nlisten = tcp:127.0.0.1:{taken.getsockname()[1]}\n", 409, "in use"),
        ]:
            assert cause in pc.apply(text).refusal(status) and pc.state() == before
            other = DRIVE_EDS.read_text() + "; another\n"
            archive = tar(**{"cia309.conf": text, "devices/drive.eds": other, "devices/new.eds": other})
            assert cause in pc.change("PUT", "setup/archive", archive).refusal(status) and pc.state() == before
    pc.change("POST", "setup/previous").refusal(404)


def test_register_moves_only_by_force_and_can_be_brought_back(pc):
    text = NETWORK + DRIVE.replace("Statusword", "6064:00")
    assert "register 3000 is 6041:00" in pc.call("POST", "setup/check", {"text": text}).ok()["moves"][0]
    pc.apply(text, "?force=true").ok()
    pc.apply(text).ok()
    assert pc.names() == ["Position actual value"]
    pc.change("POST", "setup/previous?force=true").ok()
    assert (pc.names(), pc.path.read_text()) == (["Statusword"], NETWORK + DRIVE)


def test_change_that_was_made_meanwhile_is_not_overwritten(pc):
    revision = pc.call.get("setup")["revision"]
    archive = pc.call.get("setup/archive")
    pc.path.write_text(edited := NETWORK + DRIVE + "; by hand\n")
    for request in ("PUT", "setup", {"text": NETWORK}), ("PUT", "setup/archive", archive):
        pc.call(*request, If_Match=revision).refusal(412)
        pc.call(*request, If_Match="*").refusal(412)
        pc.call(*request).refusal(428)
    assert pc.path.read_text() == edited


def test_archive_replaces_a_pc(rig):
    image = rig.file("image", b"\1\0\0\0")
    old = Machine(rig, NETWORK + DRIVE + "[node 1.5]\nsoftware_id = 1\nfirmware = .\\FW.bin\n",
                  files={"devices/drive.eds": DRIVE_EDS, "devices/spare.eds": COUPLER_EDS, "fw.bin": image,
                         "notes": image})
    archive = old.call.get("setup/archive")
    assert sorted(tarfile.open(fileobj=io.BytesIO(archive)).getnames()) == [
        "cia309.conf", "devices/drive.eds", "devices/spare.eds", "fw.bin", "state.ini"]
    new = Machine(rig, NETWORK + DRIVE.replace("Statusword", "6000:01").replace("heartbeat = 1s", "modules = 1"),
                  name="new", files={"devices/drive.eds": COUPLER_EDS})
    new.change("PUT", "setup/archive?force=true", archive).ok()
    assert new.names() == ["Statusword"] and (new.folder / "fw.bin").read_bytes() == image.read_bytes()
    new.change("POST", "setup/previous?force=true").ok()
    assert (new.folder / "devices/drive.eds").read_bytes() == COUPLER_EDS.read_bytes()


def stored(machine):
    client = machine.gateway.ascii("unix")
    return [client.ask(line) for line in ("_get node_id", "_get sync_period", "w p 1 1 7")]


def test_archive_brings_the_stored_settings_and_previous_takes_them_back(rig):
    old, new = Machine(rig), Machine(rig, NETWORK, name="new")
    old.gateway.ascii("unix").do("set id 100", "_sync 50000", "set tpdo 1 0x205 event 1 u8", "store")
    new.gateway.ascii("unix").do("set id 90", "store")
    own, before, wanted = new.stored.read_bytes(), stored(new), stored(old)
    assert wanted[:2] == ["100", "50ms"] and wanted[2] != before[2]

    new.change("PUT", "setup/archive", old.call.get("setup/archive")).ok()
    assert (new.stored.read_bytes(), stored(new)) == (old.stored.read_bytes(), wanted)
    new.change("POST", "setup/previous?force=true").ok()
    assert (new.stored.read_bytes(), stored(new)) == (own, before)

    # What is stored after a change of the text is no part of that change.
    new.apply(NETWORK + DRIVE).ok()
    new.gateway.ascii("unix").do("set id 91", "store")
    new.change("POST", "setup/previous?force=true").ok()
    new.change("PUT", "setup/archive", tar(**{"cia309.conf": NETWORK})).ok()
    assert "node_id = 91" in new.stored.read_text() and stored(new)[0] == "91"


def test_stored_settings_that_fail_leave_the_old_ones(pc):
    pc.gateway.ascii("unix").do("set id 90", "store")
    before = pc.state(), pc.stored.read_bytes(), stored(pc)
    clash = "rpdo = 1 cob 0x189 type 255 inhibit 0 event 0 deadline 0 start 0 node 0 action 0 map 0x50010110 6"
    for state, cause in [("", "its beginning or its end is missing"),
                         ("[cia309]\nformat = 2\n[end]\n", "state.ini:2: a format that only a later release knows"),
                         (f"[cia309]\nformat = 1\n[network 1 PDO]\n{clash}\n[end]\n", "network 1: RPDO")]:
        archive = tar(**{"cia309.conf": NETWORK + DRIVE + "; new\n", "state.ini": state})
        assert cause in pc.change("PUT", "setup/archive", archive).refusal(409)
        assert (pc.state(), pc.stored.read_bytes(), stored(pc)) == before


def test_device_file_that_is_in_use_stays(pc):
    before = pc.state()
    pc.call("PUT", "setup/files/drive.eds", COUPLER_EDS.read_bytes()).refusal(409)
    pc.call("DELETE", "setup/files/drive.eds").refusal(409)
    pc.call("PUT", "setup/files/drive.eds", DRIVE_EDS.read_bytes()).ok()
    assert "describes no object" in pc.call("PUT", "setup/files/photo.eds", b"JFIF").refusal(422)
    for name in "..%2Fa.eds", ".a.eds", "a.conf", "a%0A.eds", "a%5Cb.eds", "%FF.eds", "a.conf%00.eds":
        assert pc.call("PUT", f"setup/files/{name}", DRIVE_EDS.read_bytes()).status in (400, 404), name
    assert pc.state() == before


def test_device_file_is_in_use_in_any_case(rig):
    pc = Machine(rig, files={"devices/DRIVE.EDS": DRIVE_EDS})
    pc.call("PUT", "setup/files/drive.eds", COUPLER_EDS.read_bytes()).refusal(409)


@pytest.mark.parametrize("saved", [NETWORK + DRIVE.replace("1s", "2s"), NETWORK + "colour = red\n"])
def test_check_tells_if_the_file_is_not_what_runs(pc, saved):
    assert pc.call("POST", "setup/check", {"text": NETWORK + DRIVE + "; a comment\n"}).ok()["changes"] == []
    pc.path.write_text(saved)
    changes = pc.call("POST", "setup/check", {"text": saved.replace("colour = red", "")}).ok()["changes"]
    assert "not what the daemon runs" in changes[-1]


def test_previous_has_what_was_outside_and_what_an_archive_has_replaced(rig):
    text = NETWORK + DRIVE.replace("devices/drive.eds", str(DRIVE_EDS))
    pc = Machine(rig, text, files={"devices/drive.eds": DRIVE_EDS, "devices/spare.eds": COUPLER_EDS})
    pc.change("PUT", "setup/archive", tar(**{"cia309.conf": NETWORK + DRIVE, "devices/spare.eds": "other"})).ok()
    pc.change("POST", "setup/previous").ok()
    assert (pc.path.read_text(), (pc.folder / "devices/spare.eds").read_bytes()) == (text, COUPLER_EDS.read_bytes())


def test_users_and_set_up_in_one_folder_can_change_at_once(rig):
    web = Web(rig, rig.gateway())
    admin, viewer = web.login("admin"), web.login("viewer")
    text = admin.get("setup")["text"]

    def apply_often():
        for n in range(10):
            admin("PUT", "setup", {"text": f"{text}; {n}\n"}, If_Match=admin.get("setup")["revision"]).ok()

    with ThreadPoolExecutor() as pool:
        applying = pool.submit(apply_often)
        while not applying.done():
            viewer("DELETE", "tokens/" + viewer("POST", "tokens", {"label": ""}).ok()["id"]).ok()
        applying.result()
    assert (web.users.read_text(), admin.get("setup")["text"]) == (Web.user_lines, f"{text}; 9\n")


def test_text_names_nothing_outside_its_folder(rig, pc):
    outside = rig.file("outside.eds", "the secret\n" + DRIVE_EDS.read_text())
    (pc.folder / "link.eds").symlink_to(outside)
    (pc.folder / "door").symlink_to(rig.directory)
    before = pc.state()
    lines = [f"[node 1.7]\nsoftware_id = 1\n{key} = {path}" for key in ("eds", "dcf", "firmware") for path in (
        outside, "../outside.eds", "..\\OUTSIDE.eds", "devices/../../none.eds", "link.eds", "door/outside.eds",
        f"{pc.folder}/../outside.eds", f"{pc.folder}x/a.eds")]
    for line in lines + [f"[ascii b]\nlisten = unix:{rig.directory}/b.sock", "[modbus b]\nlisten = rtu:/dev/null:9600"]:
        text = NETWORK + DRIVE + line
        findings = pc.call("POST", "setup/check", {"text": text}).ok()["findings"]
        assert [it["text"].split(": ", 1)[1][:13] in ("it is outside", "a new socket ")
                for it in findings] == [True], line
    for line in lines[:8]:
        text = NETWORK + DRIVE + line
        assert "outside" in pc.apply(text).refusal(422)
        assert "outside" in pc.call("POST", "setup/propose", {"text": text}).refusal(422)
        assert pc.call("POST", "setup/objects", {"text": text, "network": 1, "node": 7}).ok() == []
    assert pc.state() == before and not (rig.directory / "b.sock").exists()


def test_file_outside_that_is_named_already_may_stay(rig):
    pc = Machine(rig, text := NETWORK + DRIVE.replace("devices/drive.eds", str(DRIVE_EDS)))
    pc.apply(text + "output = Controlword\n").ok()
    assert "outside the configuration's folder" in pc.call("GET", "setup/archive").refusal(409)


def test_archive_writes_nothing_outside_its_folder_or_beside_the_set_up(rig, pc):
    (pc.folder / "door").symlink_to(rig.directory)
    (pc.folder / "notes").write_text("mine")
    before, text, good = pc.state(), NETWORK + DRIVE, DRIVE_EDS.read_bytes()
    for members in [{"../a.eds": good}, {f"{rig.directory}/a.eds": good}, {"devices/../../a.eds": good},
                    {"door/a.eds": good},
                    {"devices/a.eds": link(tarfile.SYMTYPE, "../../a.eds")},
                    {"devices/a.eds": link(tarfile.LNKTYPE, "notes")},
                    {"devices/a.eds": link(tarfile.FIFOTYPE, "")}, {".previous.tar": good}, {"notes": "theirs"},
                    {"plant.conf": NETWORK}, {"stray": "x"}, {"./cia309.conf": NETWORK}]:
        assert pc.change("PUT", "setup/archive", tar(**{"cia309.conf": text}, **members)).status in (422, 500), members
        assert pc.state() == before, members
    whole = tar(**{"cia309.conf": text, "devices/a.eds": good})
    for archive in b"", b"text", tar(a="b"), whole[:2000]:
        assert "no archive of a set-up" in pc.change("PUT", "setup/archive", archive).refusal(422)
    assert pc.state() == before


def test_users_are_no_part_of_it_even_in_the_same_folder(rig):
    gateway = rig.gateway()
    admin = Web(rig, gateway).login("admin")
    setup = admin.get("setup")
    text = setup["text"] + "[node 1.5]\nsoftware_id = 1\nfirmware = users\n"
    assert "the console's own" in admin("PUT", "setup", {"text": text}, If_Match=setup["revision"]).refusal(422)


def test_daemon_with_no_file_says_so(rig):
    gateway = rig.start(["--ascii", f"unix:{rig.directory}/ascii.sock", "--modbus", "tcp:127.0.0.1:0"])
    assert "--config FILE" in Web(rig, gateway).login("admin")("GET", "setup").refusal(409)


def test_tool_shows_what_a_draft_would_change(rig):
    present, draft = rig.file("a.conf", NETWORK), rig.file("b.conf", NETWORK + "[node 1.5]\n")
    done = rig.run("cia309ctl", "check", "--config", present, "--draft", draft)
    assert (done.returncode, done.stdout) == (0, "+ [node 1.5]\nnode 1.5 is added, and is booted\n")
    done = rig.run("cia309ctl", "check", "--config", rig.file("c.conf", "[node 1.5]\ncolour = red\n"))
    assert done.returncode == 2 and "c.conf:2: colour" in done.stderr
