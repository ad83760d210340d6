# SPDX-License-Identifier: GPL-2.0-or-later
# Included by the Makefile at the top.

UNIT_TESTS := $(patsubst tests/%.c,$(O)/tests/%,$(wildcard tests/unit/*/test_*.c))
KSELFTESTS := $(patsubst tests/%.c,$(O)/tests/%,$(wildcard tests/kselftest/test_*.c))
KSELFTESTS += $(addprefix $(O)/tests/kselftest/,test_abi32 counted_sync counted_wire debug_faults)
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all
HARNESS = $(shell $(VM) harness)
LINT_KERNELS := 6.1 6.12 6.12-rt backports

.PHONY: test test-debug test-full test-guest test-programs unit-tests guest-tests lint format pictures

$(UNIT_TESTS): $(O)/tests/unit/%: $(O)/obj/tests/unit/%.o \
		$(O)/obj/tests/unit/bench.o $(O)/gateway.a
	$(call say,LD)
	@$(LINK) -o $@ $(filter %.o,$^) $(O)/gateway.a -lcmocka $(LIBS)

$(O)/tests/unit/core/test_lossy: $(call objects,tests/unit/core/wire.c tests/unit/core/judge.c)

# The harness is not written for our warnings.
KSELFTEST = $(CC) -std=gnu11 -Wall $(if $(WERROR),-Werror) $(INCLUDES) $(CFLAGS) \
	-isystem $(HARNESS) -pthread -o $@ $(filter %.c,$^)
KSELFTEST_COMMON := tests/kselftest/rig.c tests/kselftest/rig.h uapi/linux/cia309.h

$(O)/tests/kselftest/%: tests/kselftest/%.c $(KSELFTEST_COMMON) $(O)/libcia309.so
	$(call say,CC)
	@$(KSELFTEST) -Wl,--as-needed -L$(O) -Wl,-rpath,'$$ORIGIN/../..' -lcia309

$(addprefix $(O)/tests/kselftest/,test_races test_random debug_faults): \
		tests/kselftest/noise.c tests/kselftest/link.c tests/kselftest/noise.h

$(O)/tests/kselftest/test_abi32: tests/kselftest/test_abi.c $(KSELFTEST_COMMON)
	$(call say,CC)
	@$(KSELFTEST) -m32 -static -idirafter /usr/include/x86_64-linux-gnu

$(O)/tests/forbid_uring: $(O)/obj/tests/e2e/forbid_uring.o
	$(call say,LD)
	@$(LINK) -o $@ $^

include tests/bench/Makefile
include tests/fuzz/Makefile
include tests/plant/Makefile

unit-tests: $(UNIT_TESTS) $(PLANT_TEST)
guest-tests: $(KSELFTESTS) $(O)/tests/forbid_uring $(BENCH) $(SOAK)

test-programs:
	@tools/setup test
	@$(VM) harness >/dev/null
	@$(MAKE) -s $(JOBS) all examples guest-tests >/dev/null
	@$(MAKE) -s $(JOBS) O=build/sanitized CFLAGS='$(SANITIZE)' \
		$(addprefix build/sanitized/cia309,d ctl -web -mqtt) unit-tests >/dev/null

test: test-programs ## the unit, module and end-to-end tests, on KERNEL, installing what is missing
	@tests/run host $(KERNEL)

test-full: test-programs deb ## the slow ones: Linux 5.10, armhf, unknown kernels, packages and their upgrade under systemd, a device tree on arm64
	@tools/setup full
	lintian --fail-on error,warning build/deb/*.changes
	tests/lint-module 5.10
	tests/lint-module armhf
	tests/run 5.10
	tests/system/fleet
	tests/system/kernels
	tests/system/sync
	tests/system/device-tree
	tests/system/packages
	tests/system/upgrade

test-debug: test-programs ## the module's suites under KASAN, lockdep and kmemleak; builds that kernel once
	@tools/setup debug
	@$(VM) --kernel 6.12-debug module >/dev/null
	@tests/run 6.12-debug

test-guest: test-programs ## only the tests in QEMU; KERNEL is 5.10, 6.1, 6.12, 6.12-rt or backports
	@tests/run $(KERNEL)

pictures: test-programs ## renew the manual's pictures of the console
	@tests/pictures

C_FILES = $(shell find uapi kmod daemon tools tests -name '*.[ch]')
SCRIPTS = $(shell grep -rlE '^..(/bin/(ba)?sh|/bin/busybox)' .ci kmod tools tests) \
	tools/packaging/cia309ctl.bash tests/system/guest.sh
PYTHON_SOURCE := tools/vm/vm $(wildcard tools/vm/*.py)

format: ## bring the C files into shape
	clang-format -i $(C_FILES)

lint: ## run the linters, and build everything with warnings as errors
	@tools/setup lint
	@echo clang-format
	@clang-format --dry-run --Werror $(C_FILES)
	cppcheck --quiet $(JOBS) --error-exitcode=1 --inline-suppr --std=c11 \
		--enable=warning,performance,portability --library=posix,gnu \
		--suppress=invalidFunctionArgBool \
		$(patsubst %,--suppress=%contextCalled,get make swap) \
		--include=tests/cppcheck.h -U__KERNEL__ -UNDEBUG $(INCLUDES) \
		kmod daemon tools tests
	shellcheck $(SCRIPTS)
	/usr/bin/python3 -m flake8 --max-line-length 120 $(PYTHON_SOURCE) tests tests/run tests/lint-layers tests/pictures tests/system/fleet
	MYPYPATH=tools/vm /usr/bin/python3 -m mypy --strict --cache-dir build/mypy $(PYTHON_SOURCE)
	NODE_PATH=/usr/share/nodejs eslint --no-eslintrc -f unix -c tools/web/eslint.json tools/web/page
	tsc -p tools/web/tsconfig.json
	$(MAKE) -s $(JOBS) O=build/lint WERROR=1 all examples unit-tests guest-tests fuzz-objects >/dev/null
	tests/lint-layers build/lint/obj
	for kernel in $(LINT_KERNELS); do tests/lint-module $$kernel || exit; done
