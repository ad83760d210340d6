# SPDX-License-Identifier: GPL-2.0-or-later
"""Lets the headers of another suite build on this host, with that suite's compiler.

The compiler and Kbuild's own programs need that suite's C library. So each is replaced by a script
that starts it through that suite's loader, which takes neither root nor a namespace.
"""

import re
import shlex
from pathlib import Path

from archive import Archive
from cache import CACHE

LIBRARIES = ["usr/lib/x86_64-linux-gnu", "lib/x86_64-linux-gnu"]
LOADER = "ld-linux-x86-64.so.2"


def is_program(path: Path) -> bool:
    if path.is_symlink() or not path.is_file() or ".so" in path.name:
        return False
    with open(path, "rb") as file:
        start = file.read(4096)
    return start.startswith(b"\x7fELF") and LOADER.encode() in start


def add(archive: Archive, triplet: str, root: Path, headers: Path, scratch: Path) -> None:
    """The root has the headers, and is about to be moved into the cache."""
    final = CACHE / root.name
    variables = headers / ".kernelvariables"
    compiler = re.findall(r"gcc-\d+", variables.read_text())[0]
    own_package = f"{compiler}-{triplet.replace('_', '-')}"
    kbuild, = (headers / "scripts").resolve().parent.parent.glob("linux-kbuild-*")
    packages = [own_package if own_package in archive.offered(compiler) else compiler]
    packages += archive.depends(kbuild.name, r"z?lib[^\s:]+")
    archive.unpack(packages, root / "toolchain", scratch, with_dependencies=True)

    tools = final / "toolchain"
    loader = next(tools / folder / LOADER for folder in LIBRARIES if (root / "toolchain" / folder / LOADER).exists())
    start = shlex.join([str(loader), "--library-path", ":".join(str(tools / folder) for folder in LIBRARIES)])
    for program in list(filter(is_program, [*(root / "toolchain").rglob("*"), *kbuild.rglob("*")])):
        real = final / program.rename(f"{program}.elf").relative_to(root)
        # gcc looks for the assembler along PATH.
        program.write_text(f'#!/bin/sh\nPATH={shlex.quote(str(tools))}/usr/bin:"$PATH" '
                           f'exec {start} {shlex.quote(str(real))} "$@"\n')
        program.chmod(0o755)
        # Debian's objtool and modpost start the one for the architecture by adding to their own name.
        if ".real-" in program.name:
            program.with_name(program.name.replace(".real-", ".elf.real-")).symlink_to(program.name)

    with open(variables, "a") as file:
        file.write(f"override CROSS_COMPILE = {tools}/usr/bin/{triplet}-\n")
    # With this the module would get BTF, from a pahole that is older than the kernel.
    (headers / "vmlinux").unlink(missing_ok=True)
