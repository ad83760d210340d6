# SPDX-License-Identifier: GPL-2.0-or-later
"""The directory for what is fetched, which several runs may fill at once."""

import fcntl
import os
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import Callable, Iterator

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cia309"


class VmError(Exception):
    """A failure that needs no traceback."""


def output(*command: str | Path) -> str:
    path = os.environ["PATH"] + ":/usr/sbin:/sbin"
    return subprocess.run(
        command, stdout=subprocess.PIPE, text=True, check=True, env={**os.environ, "PATH": path}
    ).stdout


@contextmanager
def locked(name: str) -> Iterator[Path]:
    """CACHE/name, for this process alone."""
    CACHE.mkdir(parents=True, exist_ok=True)
    with open(CACHE / f"{name}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield CACHE / name


def cached(name: str, make: Callable[[Path, Path], None]) -> Path:
    """CACHE/name, which make(directory, scratch) fills if it is not there."""
    with locked(name) as final:
        if not final.exists():
            with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
                staged = Path(scratch) / name
                staged.mkdir()
                make(staged, Path(scratch))
                staged.rename(final)
    return final
