# SPDX-License-Identifier: GPL-2.0-or-later
# Included by tests/Makefile.

FUZZ_TARGETS := $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ ?= $(FUZZ_TARGETS)
FUZZ_OBJECTS := $(call objects,$(wildcard tests/fuzz/*.c))

# clang does not announce ASan as gcc does, and the fibers must know.
FUZZ_CFLAGS := -O1 -gline-tables-only -D__SANITIZE_ADDRESS__ -fno-sanitize-recover=all \
	-fsanitize=address,undefined,fuzzer-no-link
# Following comparisons halves the speed. It pays only where they are with binary input.
FUZZ_COMPARED = $(filter $(addprefix $(O)/obj/daemon/,modbus/% tcn/% dictionary/% \
	canopen/sdo_server.o canopen/concise.o gateway/od.o manager/objects.o service/objects.o),$@)
FUZZ_TRACING = $(if $(FUZZ_COMPARED),,-fno-sanitize-coverage=trace-cmp)

.PHONY: fuzz fuzzers fuzz-objects

fuzz: ## fuzz the parsers and the core; FUZZ picks targets, FUZZ_SECONDS is for each
	@tools/setup fuzz
	@$(MAKE) -s $(JOBS) O=build/fuzz CC=clang CFLAGS='$(FUZZ_CFLAGS) $$(FUZZ_TRACING)' \
		fuzzers >/dev/null
	@FUZZ_SECONDS=$(FUZZ_SECONDS) tests/fuzz/run $(FUZZ)

fuzzers: $(addprefix $(O)/fuzz_,$(FUZZ))
# Any compiler can check these for warnings.
fuzz-objects: $(FUZZ_OBJECTS)

$(O)/sandboxed.a: $(O)/gateway.a $(O)/obj/tests/fuzz/sandbox.o
	$(call say,AR)
	@objcopy $$(nm $(word 2,$^) | sed -n 's/.* T fake_\(.*\)/--redefine-sym \1=fake_\1/p') $< $@

$(O)/fuzz_%: $(O)/obj/tests/fuzz/fuzz_%.o \
		$(filter-out $(O)/obj/tests/fuzz/fuzz_%,$(FUZZ_OBJECTS)) $(O)/sandboxed.a
	$(call say,LD)
	@$(LINK) -fsanitize=fuzzer -o $@ $(filter %.o,$^) $(O)/sandboxed.a $(LIBS)

# One stand-in serves for whatever handlers the table of routes names.
$(O)/fuzz_web: $(call objects,$(patsubst %,tools/web/%.c,archive body folder origin routes users))
$(O)/fuzz_web: private LIBS += -larchive $$(nm -u $(O)/obj/tools/web/routes.o | \
	sed -En 's/.* ((get|put|post|delete)_.*)/-Wl,--defsym=\1=no_handler/p')

$(O)/obj/tests/fuzz/rig.o: tools/examples/drive.eds tools/examples/io.eds
