# SPDX-License-Identifier: GPL-2.0-or-later
"""A small kernel with the checks that Debian's lack, built from Debian's source into the cache."""

import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

from cache import VmError, cached, output
from kernels import SOURCE, Kernel, fetch_source

CONFIG = Path(__file__).resolve().with_name("debug.config")
RELEASE = "6.12-debug"


def wanted_options() -> list[str]:
    return [line for line in CONFIG.read_text().splitlines() if line.startswith("CONFIG_")]


def make(tree: Path, *arguments: str) -> None:
    # A make that calls us must not hand its own variables to Kbuild.
    environment = {"PATH": os.environ["PATH"] + ":/usr/sbin:/sbin"}
    command = ["make", "-s", f"-j{os.cpu_count()}", f"KERNELRELEASE={RELEASE}", *arguments]
    subprocess.run(command, cwd=tree, env=environment, stdout=sys.stderr, check=True)


def configure(tree: Path) -> None:
    config = tree / ".config"
    make(tree, "tinyconfig")
    output("env", "-C", tree, "scripts/kconfig/merge_config.sh", "-m", config, CONFIG)
    make(tree, "olddefconfig")

    taken = re.sub(r"# (\w+) is not set", r"\1=n", config.read_text()).splitlines()
    missing = set(wanted_options()) - set(taken)
    if missing:
        raise VmError(f"The kernel's configuration refuses {', '.join(sorted(missing))}.")


def build(root: Path, scratch: Path) -> None:
    kernel, tree = Kernel(RELEASE, root), scratch / SOURCE

    output("tar", "-xf", fetch_source(scratch), "-C", scratch)
    configure(tree)
    print("Building the debug kernel, once. That takes twenty minutes of CPU time.", file=sys.stderr)
    make(tree, "bzImage", "modules")
    make(tree, "modules_install", f"INSTALL_MOD_PATH={root}")
    make(tree, "run-command", f"KBUILD_RUN_COMMAND=scripts/package/install-extmod-build {kernel.headers}")
    (tree / ".config").rename(kernel.headers / ".config")
    kernel.image.parent.mkdir()
    (tree / "arch/x86/boot/bzImage").rename(kernel.image)


def kernel() -> Kernel:
    digest = hashlib.sha256("\n".join(wanted_options()).encode()).hexdigest()
    return Kernel(RELEASE, cached(f"{RELEASE}-{digest[:8]}", build))
