# SPDX-License-Identifier: GPL-2.0-or-later
"""Debian's kernels, unpacked into a cache so that the host's boot is left alone."""

import re
import shutil
import zlib
from dataclasses import dataclass
from pathlib import Path

import toolchain
from archive import HOST, Archive
from cache import CACHE, VmError, cached, output

SOURCE = "linux-source-6.12"


@dataclass(frozen=True)
class Flavour:
    releases: str  # as any release of Debian names them
    archive: Archive = HOST
    architecture: str = "amd64"
    triplet: str = "x86_64-linux-gnu"

    @property
    def boots(self) -> bool:
        return self.architecture == "amd64"


FLAVOURS = {
    "5.10": Flavour(r"5\.10\.[\d.]+-\d+-amd64", Archive(("bullseye", "bullseye-security"))),
    "6.1": Flavour(r"6\.1\.[\d.]+-\d+-amd64"),
    "6.12": Flavour(r"6\.12\.[^-]+-amd64"),
    "6.12-rt": Flavour(r"6\.12\.[^-]+-rt-amd64"),
    "backports": Flavour(r"\d+\.\d+[^-]*-amd64", Archive(("trixie", "trixie-backports"))),
    "armhf": Flavour(r"\d+\.\d+[^-]*-armmp", Archive(("trixie",), ("amd64", "armhf")),
                     "armhf", "arm-linux-gnueabihf"),
}

# The packages that a kernel and its modules may come in.
IMAGES = [
    ["linux-binary-{}", "linux-modules-{}"],
    ["linux-binary-unsigned-{}", "linux-modules-{}"],
    ["linux-image-{}"],
    ["linux-image-{}-unsigned"],
]

# What a guest can load. Leaving out the rest saves 400 MB for each kernel.
# The name of a kernel in the cache depends on this, so a change fetches it anew.
MODULES = re.compile(
    r"/kernel/(net/(can|9p|sched)|drivers/(net/can|virtio)|fs/(9p|netfs|fscache|overlayfs)|lib)/"
    r"|/(virtio_net|net_failover|failover|i2c-algo-bit)\.ko"
)


@dataclass(frozen=True)
class Kernel:
    release: str
    root: Path

    @property
    def image(self) -> Path:
        return self.root / "boot" / f"vmlinuz-{self.release}"

    @property
    def headers(self) -> Path:
        return self.root / "usr/src" / f"linux-headers-{self.release}"


def resolve(name: str) -> tuple[str, list[str]]:
    """The newest release of a flavour that has both headers and an image, and the image's packages.

    Debian signs an image some time after it has replaced the headers, so the meta-packages may
    name a release for which no module can be built.
    """
    flavour = FLAVOURS[name]
    offered = flavour.archive.offered("linux-")
    releases = [package.removeprefix("linux-headers-") for package in offered]
    releases = [release for release in releases if re.fullmatch(flavour.releases, release)]
    releases.sort(key=lambda release: [int(n) for n in re.findall(r"\d+", release)], reverse=True)
    for release in releases:
        for patterns in IMAGES if flavour.boots else [[]]:
            image = [pattern.format(release) for pattern in patterns]
            if offered.issuperset(image):
                return release, image
    raise VmError(f"The package lists offer no Linux {name} for {flavour.architecture}.")


def prepare_modules(kernel: Kernel) -> None:
    modules = kernel.root / "lib/modules" / kernel.release
    if not (modules / "kernel").exists():
        shutil.rmtree(kernel.root / "lib", ignore_errors=True)
        (kernel.root / "lib").symlink_to("usr/lib")
    for module in list((modules / "kernel").rglob("*.ko*")):
        if not MODULES.search(str(module)):
            module.unlink()
        elif module.suffix == ".xz":
            output("xz", "-d", module)
    if not kernel.image.exists():
        kernel.image.parent.mkdir(exist_ok=True)
        next(modules.glob("vmlinuz*")).rename(kernel.image)
    output("depmod", "-b", kernel.root, kernel.release)


def unpack_kernel(flavour: Flavour, image: list[str], kernel: Kernel, scratch: Path) -> None:
    archive, final = flavour.archive, CACHE / kernel.root.name
    headers = f"linux-headers-{kernel.release}:{flavour.architecture}"
    helpers = archive.depends(headers, r"linux-(?:headers-|kbuild-|base-\d)[^\s:]+")
    helpers = [f"{name}:{flavour.architecture}" if name.endswith(kernel.release) else name for name in helpers]
    archive.unpack([*image, headers, *helpers], kernel.root, scratch)
    if flavour.boots:
        prepare_modules(kernel)
    else:
        # Debian's modpost for amd64 takes every device table for a 64-bit one, so it gets to see none.
        with open(next(kernel.root.glob("usr/src/*/include/linux/module.h")), "a") as header:
            header.write("#undef MODULE_DEVICE_TABLE\n#define MODULE_DEVICE_TABLE(type, name)\n")

    # The headers name their common part by its installed path.
    makefile = kernel.headers / "Makefile"
    makefile.write_text(re.sub(r"(?<=[ =])/usr/src/", lambda _: f"{final}/usr/src/", makefile.read_text()))
    if archive != HOST:
        toolchain.add(archive, flavour.triplet, kernel.root, kernel.headers, scratch)


def kernel(name: str) -> Kernel:
    release, image = resolve(name)
    contents = f"{zlib.crc32(MODULES.pattern.encode()):08x}"
    root = cached(f"{release}-{contents}",
                  lambda root, scratch: unpack_kernel(FLAVOURS[name], image, Kernel(release, root), scratch))
    return Kernel(release, root)


def fetch_source(scratch: Path) -> Path:
    """The archive of the kernel's source, which unpacks to SOURCE."""
    HOST.unpack([SOURCE], scratch, scratch)
    return scratch / "usr/src" / f"{SOURCE}.tar.xz"


def unpack_harness(root: Path, scratch: Path) -> None:
    names = [f"{SOURCE}/tools/testing/selftests/kselftest{n}.h" for n in ("", "_harness")]
    archive = fetch_source(scratch)
    output("tar", "-xf", archive, "-C", root, "--strip-components=4", "--occurrence", *names)


def harness() -> Path:
    """The directory with the kselftest harness, which only the kernel's source has."""
    return cached("kselftest-6.12", unpack_harness)
