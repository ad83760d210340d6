# SPDX-License-Identifier: GPL-2.0-or-later
"""Debian's packages, from the host's suite or from another. None is installed."""

import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from cache import CACHE, VmError, locked, output

KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
LISTS_KEEP_SECONDS = 24 * 3600


def host_mirror(label: str) -> str:
    listing = output("apt-get", "indextargets", "--format", "$(REPO_URI)", f"Label: {label}")
    if not listing:
        raise VmError(f"The host's apt has no source of {label}, from which to take the mirror.")
    return listing.split()[0]


@dataclass(frozen=True)
class Archive:
    """Without suites it is the host's, with the host's lists. Others have lists in the cache."""

    suites: tuple[str, ...] = ()
    architectures: tuple[str, ...] = ("amd64",)

    @property
    def name(self) -> str:
        return "-".join(["apt", *self.suites, *self.architectures])

    def apt(self, program: str, *words: str) -> list[str]:
        state = CACHE / self.name
        # A container's apt keeps no index, and then takes a second for each question.
        options = [f"Dir::Cache::pkgcache={state}/index"]
        if self.suites:
            options += [
                f"Dir::Etc::sourcelist={state}/sources.list", "Dir::Etc::sourceparts=/dev/null",
                "Dir::Etc::preferences=/dev/null", "Dir::Etc::preferencesparts=/dev/null", "APT::Default-Release=",
                f"Dir::State={state}", "Dir::State::status=/dev/null", f"Dir::Cache={state}",
                "APT::Architecture=amd64", f"APT::Architectures={','.join(self.architectures)}",
                "Acquire::Languages=none", "Debug::NoLocking=1",
            ]
        return [program, *(f"-o{option}" for option in options), *words]

    def get(self, *words: str, cwd: Path | None = None) -> None:
        done = subprocess.run(self.apt("apt-get", "-qq", *words), cwd=cwd, capture_output=True, text=True)
        if done.returncode:
            cure = f"remove {CACHE / self.name}" if self.suites else "run apt-get update"
            raise VmError(f"{done.stderr}If the package lists are old, {cure}.")

    def source(self, suite: str) -> str:
        mirror = host_mirror("Debian-Security" if suite.endswith("-security") else "Debian")
        return f"deb [arch={','.join(self.architectures)} signed-by={KEYRING}] {mirror} {suite} main\n"

    def update(self) -> None:
        with locked(self.name) as state:
            (state / "lists/partial").mkdir(parents=True, exist_ok=True)
            stamp = state / "updated"
            if self.suites and (not stamp.exists() or time.time() - stamp.stat().st_mtime > LISTS_KEEP_SECONDS):
                (state / "sources.list").write_text("".join(map(self.source, self.suites)))
                # Without a network, the lists that are there will do.
                self.get("update", *([] if stamp.exists() else ["--error-on=any"]))
                stamp.touch()

    def offered(self, prefix: str) -> set[str]:
        """The names of the packages that start so."""
        self.update()
        return set(output(*self.apt("apt-cache", "pkgnames", prefix)).split())

    def depends(self, package: str, pattern: str) -> list[str]:
        """The names, without an architecture, of those of its dependencies that match."""
        listing = output(*self.apt("apt-cache", "depends", package))
        return re.findall(rf"Depends: <?({pattern})(?::\w+)?>?$", listing, re.MULTILINE)

    def download(self, packages: list[str], into: Path, with_dependencies: bool = False) -> list[Path]:
        self.update()
        print(f"Fetching {', '.join(packages)} into {CACHE}", file=sys.stderr)
        if with_dependencies:
            (into / "partial").mkdir()
            self.get(f"-oDir::Cache::archives={into}", "install", "--download-only", "--no-install-recommends",
                     *packages)
        else:
            self.get("download", *packages, cwd=into)
        return sorted(into.glob("*.deb"))

    def unpack(self, packages: list[str], root: Path, scratch: Path, with_dependencies: bool = False) -> None:
        for deb in self.download(packages, scratch, with_dependencies):
            output("dpkg", "-x", deb, root)
            deb.unlink()


HOST = Archive()
