# SPDX-License-Identifier: GPL-2.0-or-later
# Included by tests/Makefile.

BENCH := $(O)/tests/bench/bench
SOAK := $(O)/tests/bench/soak
BENCH_RIG := $(addprefix tests/bench/,rig.c can.c gateway.c devices.c load.c)
BENCH_ROWS := $(addprefix tests/bench/,main.c reads.c wire.c sync.c cycle.c block.c flood.c registers.c \
	inputs.c neighbours.c busy.c console.c broker.c bridge.c fleet.c size.c)
BENCH_FLAGS = $(if $(PEER),-p $(abspath $(PEER))) $(if $(SHARE),-s $(SHARE)) \
	$(if $(WHO),-w $(WHO)) $(foreach row,$(ROWS),'$(row)')
BENCH_IN_GUEST = env PREEMPT=$(PREEMPT) tests/bench/in-guest $(BENCH) $(BENCH_FLAGS)
CLOCK ?= counted

.PHONY: bench soak

$(BENCH): $(call objects,$(BENCH_RIG) $(BENCH_ROWS) $(LIBRARY))
$(BENCH): private LIBS += -lmosquitto
$(SOAK): $(call objects,$(BENCH_RIG) tests/bench/plant.c tests/bench/soak.c)
$(BENCH) $(SOAK):
	$(call say,LD)
	@$(LINK) -o $@ $^ $(LIBS)

bench: ## speed and memory, in a guest or on CAN='can0 can1'; see Documentation/performance.md
	@tools/setup bench
	@$(if $(CAN),,tools/setup vm)
	@$(MAKE) -s $(JOBS) all $(BENCH) >/dev/null
ifdef CAN
	@$(BENCH) -g $(firstword $(CAN)) -d $(lastword $(CAN)) $(BENCH_FLAGS)
else ifeq ($(CLOCK),wall)
	@echo 'The wall clock of a guest is noisy: trust only what repeats.'
	@$(VM) --kernel $(KERNEL) run --cpus 1 --timeout 3600 \
		$(BENCH_IN_GUEST)
else
	@echo 'One instruction counts as 1 ns: no cache and no hardware latency is modelled.'
	@$(VM) --kernel $(KERNEL) run --icount --timeout 3600 \
		$(BENCH_IN_GUEST)
endif

soak: ## a million checked requests of 256 clients, with faults, in a guest; takes REQUESTS and SEED
	@tools/setup vm
	@$(MAKE) -s $(JOBS) all $(SOAK) >/dev/null
	@$(VM) --kernel $(KERNEL) run --timeout 3600 tests/bench/in-guest $(SOAK) \
		$(if $(REQUESTS),-n $(REQUESTS)) $(if $(SEED),-s $(SEED))
