# SPDX-License-Identifier: GPL-2.0-or-later
"""The manual's examples run, its links lead somewhere, and its tables are those of the programs.

Documentation/development.md, "The manual", has the marks that a page gives its blocks.
"""

import functools
import re
import shutil
import subprocess
import time
from collections import namedtuple

import pytest

from offline import check
from rig import CHECKOUT, ON_HOST, PATIENCE, Gateway

pytestmark = ON_HOST

MANUAL = CHECKOUT / "Documentation"
INDEX = MANUAL / "README.md"
PAGES = [CHECKOUT / "README.md", *sorted(MANUAL.glob("*.md"))]
FENCE = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w*)\n(.*?)^```$", re.M | re.S)
# What a block needs that a test on the host does not have, and how its text shows that.
NEEDS = {
    "root": r"^sudo ",
    "make": r"^(tools/setup build && )?make\b",
    "the module": r"<cia309\.h>|compatible = ",
    "a second PC": r"socat |(mqtts|https)://|scrape_configs:",
    "cocomm": r"^cocomm ",
}
# Commands that change nothing, and so may be repeated until a boot or a move is over.
ONLY_READS = re.compile(r"(build/)?cia309ctl (read|scan|monitor|status)\b|(mbpoll|plc) .*127\.0\.0\.1$|curl (?!.*-X)")

Block = namedtuple("Block", "mark language text")


def name_of(page):
    return str(page.relative_to(CHECKOUT))


def blocks(page):
    text = page.read_text()
    found = [Block(*match) for match in FENCE.findall(text)]
    assert len(re.findall("```|~~~", text)) == 2 * len(found), f"{name_of(page)}: a fence is indented or open"
    return found


def prose(page):
    return FENCE.sub("", page.read_text())


def section(page, title):
    """From a heading of the second level to the next."""
    return prose(page).split(f"\n## {title}\n")[1].split("\n## ")[0]


def links(text):
    return re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", text))


def rows(text, heading):
    """The cells of all tables whose first column has that heading."""
    tables = re.findall(rf"^\| {heading} \|.*\n\|[-:|]+\n((?:\|.*\n)+)", text, re.M)
    return [[cell.strip().replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
            for table in tables for line in table.splitlines()]


def quoted(cell):
    return re.findall("`([^`]+)`", cell)


def source(path):
    return (CHECKOUT / path).read_text()


def fits(shown, output):
    """Spacing and blank lines do not count. "..." is any text, and on a line of its own any lines."""
    def lines(text):
        return [" ".join(line.split()) for line in text.splitlines() if line.strip()]

    pattern = "".join(r"(?:.*\n)*?" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + "\n"
                      for line in lines(shown))
    return re.fullmatch(pattern, "".join(line + "\n" for line in lines(output)))


class Reader:
    """Follows one page, in a folder that looks like a checkout.

    The programs get a socket in that folder and ports that the system hands out, in the place of the page's.
    """

    def __init__(self, rig):
        self.rig, self.folder = rig, rig.directory / "checkout"
        self.definitions, self.jobs, self.ports = [], [], {}
        shutil.copytree(CHECKOUT / "tools/examples", self.folder / "tools/examples")
        (self.folder / "build").mkdir()
        socket = f"unix:{rig.directory}/manual.sock"
        for name, flags in {
            "cia309d": f"--ascii {socket} --modbus tcp:127.0.0.1:0",
            "cia309ctl": f"--gateway {socket}",
            "cia309-web": f"--gateway {socket} --listen 127.0.0.1:0",
        }.items():
            wrapper = self.folder / "build" / name
            wrapper.write_text(f'#!/bin/sh\nexec {rig.programs / name} {flags} "$@"\n')
            wrapper.chmod(0o755)
        rig.environment.update(PATH=f"{self.folder}/build:{rig.environment['PATH']}", HOME=str(rig.directory),
                               LC_ALL="C.UTF-8")

    def shell(self, command):
        return ["bash", "-o", "pipefail", "-c", "\n".join([f"cd {self.folder}", *self.definitions, command])]

    def start(self, command, shown):
        """What the page shows of a job must come in its log."""
        job = Gateway(self.rig, self.shell("exec " + command.replace(" --modbus tcp:127.0.0.1:1502", "")))
        self.jobs.append(job)
        for port, pattern in ("1502", r"Modbus/TCP on tcp:127\.0\.0\.1:(\d+)"), ("8309", r"http://127\.0\.0\.1:(\d+)"):
            if match := re.search(pattern, job.log):
                self.ports[port] = match[1]
        for line in shown.splitlines():
            job.wait_for_log(line)

    def run(self, command, shown):
        """A command fails if, and only if, the page shows an error."""
        deadline = time.monotonic() + PATIENCE
        local = re.sub(r"(?:(?<=-p )|(?<=127\.0\.0\.1:))\d+", lambda port: self.ports[port[0]], command)
        if re.match(r"\w+(\(\) |=)", command):
            self.definitions.append(local)
            return
        while True:
            done = subprocess.run(self.shell(local), stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True,
                                  stderr=subprocess.STDOUT, env=self.rig.environment, timeout=PATIENCE)
            output = done.stdout.replace(f"{self.folder}/", "")
            if fits(shown, output) and bool(done.returncode) == ("error:" in shown):
                return
            if not ONLY_READS.match(command) or time.monotonic() > deadline:
                pytest.fail(f"$ {command}\n{output}(status {done.returncode}), but the page shows:\n{shown}", False)
            time.sleep(0.05)

    def type(self, transcript):
        before, *steps = re.split(r"^\$ ", transcript, flags=re.M)
        assert steps and not before
        for step in steps:
            command, shown = re.split(r"(?<!\\)\n", step, maxsplit=1)
            command = re.sub(r"\s+# .*", "", command)
            if command.endswith(" &"):
                self.start(command[:-2], shown)
            elif command.startswith("kill %"):
                for number in re.findall(r"%(\d)", command):
                    self.jobs[int(number) - 1].stop()
                self.jobs = [job for job in self.jobs if job.process.returncode is None]
            else:
                self.run(command, shown)

    def edit(self, path, diff):
        """Each line that stays or goes is looked for after the one before."""
        lines, place = path.read_text().splitlines(), 0
        for sign, line in ((line[:1], line[1:]) for line in diff.splitlines()):
            if sign == "+":
                lines.insert(place, line)
            else:
                place = lines.index(line, place)
            if sign == "-":
                del lines[place]
            else:
                place += 1
        path.write_text("\n".join(lines) + "\n")

    def follow(self, block):
        action, _, name = block.mark.rpartition(" ")
        if block.language == "console" and not block.mark:
            self.type(block.text)
        elif action == "save as":
            (self.folder / name).write_text(block.text)
        elif action == "add to":
            (self.folder / name).write_text((self.folder / name).read_text() + block.text)
        elif action == "edit":
            self.edit(self.folder / name, block.text)
        else:
            pytest.fail(f"this block is neither run nor marked:\n{block.text}", False)


def is_excused(block):
    need = block.mark.removeprefix("not run: needs ")
    return need in NEEDS and re.search(NEEDS[need], block.text, re.M)


GUIDES = [PAGES[0], INDEX, *(MANUAL / link for title in ("Getting started", "Tasks")
                             for link in links(section(INDEX, title)))]


@pytest.mark.parametrize("page", [page for page in GUIDES if blocks(page)], ids=name_of)
def test_examples_do_what_the_page_shows(rig, page):
    reader = Reader(rig)
    for block in blocks(page):
        if not is_excused(block):
            reader.follow(block)


def test_no_other_page_has_a_block_that_looks_as_if_it_were_run():
    assert not [name_of(page) for page in PAGES if page not in GUIDES
                for block in blocks(page) if block.mark or block.language == "console"]


@functools.cache
def anchors(page):
    """As GitHub makes them. A link to a heading that is there twice would be unclear."""
    return [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
            for title in re.findall("^#+ (.*)", prose(page), re.M)]


def test_links_and_anchors_lead_somewhere():
    def leads(page, link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchors(target).count(anchor) == 1)

    assert not [f"{name_of(page)}: {link}" for page in PAGES for link in links(prose(page)) if not leads(page, link)]


def test_index_has_each_page_once():
    listed = [link for cells in rows(prose(INDEX), "Page") for link in links(cells[0])]
    assert sorted(listed) == sorted(page.name for page in PAGES[1:] if page != INDEX)


def entries(path, table):
    """The name of each entry of a table in C, and the words that are its values."""
    body = source(path).split(table)[1].split("\n};")[0]
    found = {}
    for entry in re.split(r"\n\t(?=[{\[])", body)[1:]:
        if names := re.findall(r'"(\w+)"', entry):
            found[names[0]] = names[1:]
    return found


@pytest.mark.parametrize("title, tables", [
    ("`[network N]`", [("config/network.c", "network_keys[] ="), ("canopen/setting.c", "table[CO_PARAMS] =")]),
    ("`[node N.ID]`", [("config/node.c", "node_keys[] =")]),
    ("`[modbus]` and `[ascii]`", [("config/front.c", "front_keys[] =")]),
], ids=["network", "node", "modbus and ascii"])
def test_keys_are_those_of_the_parser(title, tables):
    keys = {key: words for path, table in tables for key, words in entries(f"daemon/{path}", table).items()}
    keys.pop("interlock", None)  # network_setting() refuses it: it is only for _get and _set.
    described = [(key, " ".join(cells[1:])) for cells in rows(section(MANUAL / "configuration.md", title), "Key")
                 for key in quoted(cells[0])]
    assert sorted(key for key, _ in described) == sorted(keys)
    assert not [(key, word) for key, text in described for word in keys[key] if f"`{word}`" not in text]


def complaints(rig, headings, keys, word):
    """What --check says of each key that has that word, unless it takes the line under one of the headings."""
    lines = [line for heading in headings for line in (heading, *(f"{key} = {word}" for key in keys))]
    done = check(rig, "\n".join(lines), "--simulate")
    assert done.returncode in (0, 2), done.stderr
    said = {key: re.findall(rf"plant\.conf:\d+: {key} = {word}: (.*)", done.stderr) for key in keys}
    return {key: texts[-1] for key, texts in said.items() if len(texts) == len(headings)}


@pytest.mark.parametrize("title, headings", [
    ("`[network N]`", ["[network 1]"]), ("`[node N.ID]`", ["[node 1.5]"]),
    ("`[modbus]` and `[ascii]`", ["[modbus]", "[ascii]"]),
], ids=["network", "node", "modbus and ascii"])
def test_words_of_keys_are_those_that_the_parser_takes(rig, title, headings):
    """Each key that is a choice is tried with each word of the manual's rows and of the parser's source."""
    page = MANUAL / "configuration.md"
    all_keys = {key for cells in rows(prose(page), "Key") for key in quoted(cells[0])}
    table = {key: cells for cells in rows(section(page, title), "Key") for key in quoted(cells[0])}
    offered = {key: set(re.split(", | or ", match[1]))
               for key, text in complaints(rig, headings, table, "nonsense").items()
               if (match := re.fullmatch(r"must be (\w+(?:, \w+)* or \w+)", text))}
    # The manual quotes a default only if it is a word. That of allow is just a part of its value.
    assert set(offered) == {key for key, cells in table.items() if quoted(cells[1])} - {"allow"}

    # A row may name another key. That is no word of its own, unless the parser offers it as one.
    described = {key: set(re.findall(r"`(\w+)`", " ".join(table[key][1:]))) - (all_keys - offered[key])
                 for key in offered}
    parser = [*(CHECKOUT / "daemon/config").glob("*.c"), CHECKOUT / "daemon/canopen/setting.c"]
    literals = {word for path in parser for word in re.findall(r'"([a-z_]+)"', path.read_text())}
    refused = {word: complaints(rig, headings, offered, word)
               for word in (literals - all_keys).union(*described.values(), *offered.values())}
    taken = {key: {word for word in refused if key not in refused[word]} for key in offered}
    assert taken == described == offered


def test_keys_for_run_time_are_the_settings():
    listed = prose(MANUAL / "configuration.md").split("while the gateway runs:\n")[1].split("\n\n")[0]
    assert sorted([*quoted(listed), "interlock"]) == sorted(entries("daemon/canopen/setting.c", "table[CO_PARAMS] ="))


def test_parser_has_no_further_table_and_the_manual_no_further_page_of_keys():
    tables = {name for path in (CHECKOUT / "daemon/config").glob("*.c")
              for name in re.findall(r"struct key (\w+)\[\] =", path.read_text())}
    assert tables == {"network_keys", "node_keys", "front_keys"}
    assert [page.name for page in PAGES if rows(prose(page), "Key")] == ["configuration.md"]


def test_ascii_commands_are_those_of_help(gateway):
    client = gateway.ascii()
    client.send("help")
    usages = re.findall(r"^(.*?) +# ", client.long_reply(), re.M)
    described = [usage for cells in rows(prose(MANUAL / "ascii.md"), "Command") for usage in quoted(cells[0])]
    assert sorted(described) == sorted(usages)


def test_registers_are_those_of_the_map():
    header, health, page = source("daemon/canopen/map.h"), source("daemon/plc/health.c"), prose(MANUAL / "registers.md")
    numbers = {name: int(value) for name, value in re.findall(r"^#define (\w+) (\d+)$", header, re.M)}
    kinds = {"BUFFER": "BUFFER", "INPUT": "BIT", "OUTPUT": "BIT", "MAILBOX": "MAILBOX", "HEALTH": "HEALTH",
             "INPUTS": "NAMED", "OUTPUTS": "NAMED"}
    areas = [(first, numbers[kinds[name.split("_")[1]] + "_REGISTERS"])
             for name, first in numbers.items() if name.startswith("MAP_")]
    assert [cells[0] for cells in rows(page, "Registers")] == [
        f"{first} to {first + size - 1}" for first, size in sorted(areas)]

    first = numbers["MAP_HEALTH"]
    cases = re.findall(r"case (\d+):", health.split("u16 network_register(")[1].split("\n}")[0])
    tables = re.findall(r"^\tTABLE_\w+", header, re.M)
    assert [cells[0] for cells in rows(page, "Health register")] == [
        *(str(first + int(case)) for case in cases),
        *(f"{first + numbers['HEALTH_TABLE_SIZE'] * table} + node" for table in range(1, len(tables)))]
    assert [cells[0] for cells in rows(page, f"Bit of {first}")] == re.findall(r"#define FLAG_\w+ BIT\((\d+)\)", health)
