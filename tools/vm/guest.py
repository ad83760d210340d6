# SPDX-License-Identifier: GPL-2.0-or-later
"""Boots a kernel in QEMU, with two PCI CAN cards on one bus, and runs a command there."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import debug_kernel
from cache import CACHE, VmError, output
from kernels import Kernel

HERE = Path(__file__).resolve().parent
CHECKOUT = HERE.parent.parent
BOOT_MODULES = ["virtio_pci", "9pnet_virtio", "9p"]
KERNEL_TROUBLE = re.compile(r"WARNING:|BUG[: ]|Oops|Call Trace:|Kernel panic|waiting for \S+ to")
KVM_BOOT_SECONDS = 10
# QEMU 7.2's cmpxchg16b can leave an operand of an earlier instruction in the flags. An interrupt
# right after it makes those real, and the kernel's allocator then runs with the trap flag set.
EMULATED = ["-accel", "tcg", "-cpu", "qemu64,-cx16"]
# A kernel patches its own code as it boots, and QEMU's other CPU may run a half-patched translation.
STALE_BREAKPOINT = "int3: 0000"


def first_complaint(console: str) -> str:
    """Its headline and its callers, for whoever sees only the end of a log."""
    lines = [line for line in console.splitlines()
             if KERNEL_TROUBLE.search(line) or re.search(r"\] (RIP: 0010:| [\w.]+\+0x)", line)]
    return "\n".join(lines[:16])


@dataclass
class Guest:
    kernel: Kernel
    module: Path
    command: list[str]
    cpus: int = 2
    debug: bool = False
    count_instructions: bool = False
    timeout: float | None = None
    forwards: list[str] = field(default_factory=list)
    systemd: bool = False

    def write_initramfs(self, scratch: Path) -> Path:
        root = scratch / "root"
        (root / "bin").mkdir(parents=True)
        shutil.copy("/bin/busybox", root / "bin")
        shutil.copy(HERE / "init", root)

        needed = output(
            "modprobe", "-d", self.kernel.root, "-S", self.kernel.release, "-C", "/dev/null",
            "--show-depends", "-a", *BOOT_MODULES, *(["overlay"] if self.systemd else []),
        )
        paths = dict.fromkeys(re.findall(r"^insmod (.+\.ko)", needed, re.MULTILINE))
        for number, path in enumerate(paths):
            shutil.copy(path, root / f"{number:02}.ko")

        settings = {
            "checkout": CHECKOUT,
            "cache": CACHE,
            "kernel_root": self.kernel.root,
            "module": self.module.resolve(),
            "controller": self.module.resolve().parent.parent / "tests/controller/testcard.ko",
            "network": "yes" if self.forwards else "",
            "systemd": "yes" if self.systemd else "",
            "command": shlex.join(self.command),
        }
        lines = [f"{name}={shlex.quote(str(value))}\n" for name, value in settings.items()]
        (root / "settings").write_text("".join(lines))

        names = "\n".join(str(path.relative_to(root)) for path in root.rglob("*"))
        with open(scratch / "initramfs", "wb") as archive:
            subprocess.run(
                ["cpio", "--quiet", "-o", "-H", "newc"],
                input=names.encode(), stdout=archive, cwd=root, check=True,
            )
        return scratch / "initramfs"

    def qemu_command(self, scratch: Path, kvm: bool) -> list[str]:
        options = "console=ttyS0 loglevel=5 panic=-1 panic_on_warn=1 oops=panic no_timer_check"
        options += " mitigations=off cryptomgr.notests"
        # QEMU translates a program anew for each address that it is loaded at.
        options += " norandmaps"
        if self.debug:
            options += " slub_debug=FZP page_poison=1"

        words = ["qemu-system-x86_64", "-nodefaults", "-display", "none", "-no-reboot"]
        words += ["-m", "2G", "-kernel", str(self.kernel.image), "-append", options]
        if self.kernel.release == debug_kernel.RELEASE:
            # The default machine works out its interrupts in AML, which times out under the checks.
            words += ["-machine", "q35"]
        words += ["-initrd", str(scratch / "initramfs")]
        if self.count_instructions:
            words += [*EMULATED, "-smp", "1", "-icount", "shift=0,sleep=off"]
        else:
            words += ["-accel", "kvm", "-cpu", "host"] if kvm else EMULATED
            words += ["-smp", str(self.cpus)]

        # The kernel talks on the first serial port, the command on the second.
        words += ["-serial", f"file:{scratch}/console"]
        words += ["-chardev", "stdio,id=out,signal=on", "-serial", "chardev:out"]
        for tag, path in ("root", "/"), ("checkout", CHECKOUT), ("cache", CACHE):
            share = str(path).replace(",", ",,")
            words += ["-virtfs", f"local,path={share},mount_tag={tag},readonly=on,"
                      "security_model=none,multidevs=remap"]
        words += ["-object", "can-bus,id=bus"] + 2 * ["-device", "kvaser_pci,canbus=bus"]
        if self.forwards:
            rules = "".join(f",hostfwd=tcp:127.0.0.1:{f.replace(':', '-:')}" for f in self.forwards)
            words += ["-netdev", f"user,id=net,restrict=on{rules}"]
            words += ["-device", "virtio-net-pci,netdev=net,romfile="]
        return words

    def boot(self, scratch: Path, kvm: bool) -> str | None:
        """The console's text; None if KVM did not get as far as our init."""
        console = scratch / "console"
        console.write_text("")
        started = time.monotonic()

        def booted() -> bool:
            return not kvm or "cia309-vm: booted" in console.read_text(errors="replace")

        with subprocess.Popen(
            self.qemu_command(scratch, kvm), stdin=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL if kvm else None,
        ) as qemu:
            try:
                while qemu.poll() is None:
                    elapsed = time.monotonic() - started
                    if elapsed > KVM_BOOT_SECONDS and not booted():
                        break
                    if self.timeout and elapsed > self.timeout:
                        print(f"The guest took more than {self.timeout:g} s.", file=sys.stderr)
                        break
                    time.sleep(0.05)
            finally:
                qemu.kill()
        return console.read_text(errors="replace") if booted() else None

    def run(self) -> int:
        """The command's exit status. A kernel that complains or goes silent is an error."""
        broken_kvm = CACHE / "kvm-does-not-work"
        kvm = os.access("/dev/kvm", os.R_OK | os.W_OK) and not broken_kvm.exists()

        with tempfile.TemporaryDirectory() as name:
            scratch = Path(name)
            self.write_initramfs(scratch)
            console = self.boot(scratch, kvm and not self.count_instructions)
            if console is None:
                console = self.boot(scratch, kvm=False) or ""
                # Else it was QEMU that did not start, for want of a port perhaps.
                if "cia309-vm: booted" in console:
                    print(f"KVM boots nothing here. To try it again, remove {broken_kvm}", file=sys.stderr)
                    broken_kvm.touch()
            if "cia309-vm: booted" not in console and STALE_BREAKPOINT in console:
                print("The emulator crashed the kernel before anything of ours ran. Booting again.", file=sys.stderr)
                console = self.boot(scratch, kvm=False) or ""

        status = re.search(r"^cia309-vm: exit (\d+)", console, re.MULTILINE)
        if KERNEL_TROUBLE.search(console):
            raise VmError(f"{console}\nThe guest's kernel complained:\n{first_complaint(console)}")
        if not status:
            raise VmError(f"{console}\nThe guest ended without a result.")
        return int(status[1])
