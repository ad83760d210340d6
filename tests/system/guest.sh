# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
# For a script that installs packages: runs it again in a guest with systemd, where DKMS can build.

if [ "${1:-}" != --inside ]; then
	rm -rf build/needed
	mkdir -p build/needed/partial
	apt-get install -qq -y --download-only --no-install-recommends -o Debug::NoLocking=1 \
		-o Dir::Cache::archives="$PWD/build/needed" dkms udev
	exec tools/vm/vm --kernel 6.1 run --systemd --timeout 3600 "tests/system/${0##*/}" --inside
fi

set -E
trap 'echo "FAILED at line $LINENO"; journalctl --no-pager -n 40' ERR
step() { echo "== $*"; }
counter() { cia309ctl metrics | sed -n "s/^cia309_$1_total.* //p"; }
logged() { journalctl -u "$1" | grep -c "$2" >/dev/null; }
install_packages() { dpkg -i "$@" >/tmp/dpkg.log 2>&1 || { tail -30 /tmp/dpkg.log && false; }; }
modules=/lib/modules/$(uname -r)

await() {
	local left=120

	until "$@"; do
		[ $((left -= 1)) -gt 0 ] || return 1
		sleep 1
	done
}

# A producer that was restarted would count from 1 again. FILE has the frames as ID#DATA.
expect_sync_in_sequence() {
	local last='' number

	while read -r number; do
		[ -z "$last" ] || [ $((16#$number)) = $((16#$last % 240 + 1)) ]
		last=$number
	done < <(sed -n 's/.* 080#\(..\) .*/\1/p' "$1")
	echo "$(grep -c ' 080#' "$1") SYNCs in sequence"
}

rm -rf /lib/modules /var/lib/man-db/auto-update
mkdir -p /lib/modules
cp -r "$KERNEL_ROOT$modules" /lib/modules
ln -sfn "$KERNEL_ROOT/usr/src/linux-headers-$(uname -r)" "$modules/build"
shopt -s nullglob
