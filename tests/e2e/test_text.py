# SPDX-License-Identifier: GPL-2.0-or-later
"""The configuration as people type and save it."""

from offline import check, register_map
from rig import DRIVE_EDS, ON_HOST

pytestmark = ON_HOST


def sheet(*names):
    return "".join(f"[{0x2000 + n:X}]\nParameterName={name}\nDataType=6\nAccessType=rw\n"
                   for n, name in enumerate(names)) + "[1017]\nDataType=6\nAccessType=rw\n"


def test_spellings_of_manuals_reach_the_gateway(rig):
    gateway = rig.gateway(config="vendor_id = 9Ah\nserial = #x1_0000 # why\nheartbeat = T#1s500ms\n")
    for text, value in ("1018h:01h", 0x9A), ("16#1018:16#04", 0x10000), ("1017sub0", 1500):
        assert int(gateway.ctl("read", "7Fh", text).stdout, 0) == value
    assert gateway.ctl("write", "16#7F", "1017.0", "2#1_0000_0000").returncode == 0
    assert gateway.ascii().ask("127 r 1017h 0 u16") == "256"
    done = gateway.ctl("read", "5", "1018.10")
    assert done.returncode == 2 and "decimal or hexadecimal" in done.stderr


def test_objects_by_any_spelling_and_names_that_look_like_one(rig):
    rig.file("a.eds", sheet("Feed", "2000.0", "Speed"))
    for text, index in ("Feed", "2000"), ("2000.0", "2001"), ("#x2002", "2002"), ("2002h/00 poll 1s #x1", "2002"):
        rows, _ = register_map(rig, f"[node 1.5]\neds = a.eds\ninput = {text}{' poll 1s' * ('poll' not in text)}")
        assert rows[0]["object"] == index + ":00"


def test_no_break_space_in_a_name_is_a_space(rig):
    rig.file("a.eds", sheet("Set\xa0point", "Actual value"))
    rows, _ = register_map(rig, "[node 1.5]\neds = a.eds\ninput = Set point poll 1s\ninput = Actual\xa0value poll 1s")
    assert [row["object"] for row in rows] == ["2000:00", "2001:00"]


def test_name_of_several_objects_is_not_taken_as_a_number(rig):
    done = rig.run("cia309ctl", "--eds", rig.file("a.eds", sheet("Feed", "Feed")), "write", "5", "Feed", "u16", "1")
    assert done.returncode == 2 and "several" in done.stderr


def test_windows_paths(rig):
    folder = rig.file("drive.eds", DRIVE_EDS.read_text()).parent
    (folder / "Sheets").mkdir()
    for name in "Sheets/one.eds", "two.eds", "Two.eds", "back\\slash.eds":
        (folder / name).write_text(DRIVE_EDS.read_text())
    for path in r".\DRIVE.EDS", r"SHEETS\ONE.eds", r"sheets\\..\Two.eds", r"back\slash.eds":
        assert check(rig, f"[node 1.5]\neds = {path}", "--simulate").returncode == 0
    for path, cause in ("TWO.EDS", "several files"), (r"C:\drive.eds", "drive letter"), (r"no\x.eds", "No such"):
        done = check(rig, f"[node 1.5]\neds = {path}", "--simulate")
        assert done.returncode == 2 and f"plant.conf:2: eds = {path}: " in done.stderr and cause in done.stderr


def test_each_node_reads_the_file_in_its_own_encoding(rig):
    rig.file("a.eds", sheet("Скорость").encode("cp1251"))
    other = "Скорость".encode("cp1251").decode("koi8-r")
    _, warnings = register_map(rig, "[node 1.5]\nencoding = CP1251\neds = a.eds\ninput = Скорость poll 1s\n"
                                    f"[node 1.6]\neds = a.eds\nencoding = KOI8-R\ninput = {other} poll 1s\n")
    assert "a.eds" not in warnings
    assert check(rig, "[node 1.5]\neds = a.eds\n[node 1.6]\neds = a.eds", "--simulate").stderr.count("garbled") == 1
    done = check(rig, "[node 1.5]\neds = a.eds\nencoding = Klingon\ninput = Скорость", "--simulate")
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and ":3: encoding = Klingon: unknown" in done.stderr


def test_stray_byte_leaves_the_other_names_right(rig):
    rig.file("a.eds", sheet("Größe"))
    rows, warnings = register_map(rig, b"[node 1.5]\r\n; 20 \xb0C\r\n"
                                  + "eds = a.eds\r\ninput = Größe poll 1s".encode())
    assert rows[0]["object"] == "2000:00" and "plant.conf:2: a byte here is not UTF-8" in warnings


def test_one_run_reports_every_mistake_and_no_consequence(rig):
    lines = [
        ("[network 1]", False), ("interface = can0", False), ("bitrate = 250", True),
        ("[network 2]", False), ("interfase = can1", True),
        ("[node 1.4]", False), ("eds = missing.eds", True), ("input = Statusword", False),
        ("[node 1.5]", False), (f"eds = {DRIVE_EDS}", False), ("guard_time = 100", True), ("life_factor = 3", False),
        ("set = Statusword 1", True), ("[node 1.6]", False), ("vendor_id = 9A", True), ("set = Speed 1", True),
        ("[node 2.1]", False), ("esd = drive.eds", True), ("input = Statusword", False),
        ("[node 1.7", True), ("esd = drive.eds", False),
    ]
    path = rig.file("plant.conf", "\n".join(text for text, _ in lines))
    for command in ("cia309d", "--check"), ("cia309ctl", "map"):
        done = rig.run(*command, "--config", path)
        said = sorted(int(text.split("plant.conf:")[1].split(":")[0])
                      for text in done.stderr.splitlines() if "error: " in text)
        assert done.returncode == 2 and said == [n for n, (_, is_wrong) in enumerate(lines, 1) if is_wrong]
