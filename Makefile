# SPDX-License-Identifier: GPL-2.0-or-later
VERSION := 0.2.0

KDIR ?= /lib/modules/$(shell uname -r)/build
KERNEL ?= 6.12
CFLAGS ?= -O2 -g

# The sanitized programs are the same rules, run again with another O.
O := build
JOBS := $(if $(findstring jobserver,$(MAKEFLAGS)),,-j$(shell nproc))
MAKEFLAGS += --no-print-directory
VM := tools/vm/vm

WARNINGS := -Wall -Wextra -Wno-unused-parameter -Wshadow -Wformat=2 -Wundef \
	-Wmissing-prototypes -Wstrict-prototypes -Wvla $(if $(WERROR),-Werror)
INCLUDES := -D_GNU_SOURCE -DCIA309_VERSION='"$(VERSION)"' \
	-Iuapi -Ikmod -Idaemon -Itools -Itools/lib
COMPILE = $(CC) -std=gnu11 $(WARNINGS) $(INCLUDES) $(CPPFLAGS) $(CFLAGS) -MMD -MP \
	-ffile-prefix-map=$(CURDIR)=.
LINK = $(CC) $(CFLAGS) $(LDFLAGS) -Wl,--as-needed
LIBS := -luring -ljson-c -lmnl -lmodbus -lexpat -lsystemd -ledit -lresolv -lm -pthread
MQTT_LIBS := -lmosquitto -lprotobuf-c
WEB_LIBS := -lmicrohttpd -lgnutls -lcrypt -larchive
say = @echo '  $(1) $@'; mkdir -p $(@D)

objects = $(patsubst %.c,$(O)/obj/%.o,$(1))
LIBRARY := $(wildcard tools/lib/*.c)
GATEWAY := $(wildcard kmod/core/*.c daemon/*/*.c tools/client/*.c tools/propose/*.c) daemon/feature_list.c $(LIBRARY)
PROGRAMS := $(O)/cia309d $(O)/cia309ctl $(O)/cia309sim $(O)/cia309-web $(O)/cia309-mqtt
SPARKPLUG := $(O)/made/sparkplug.pb-c
EXAMPLES := $(patsubst tools/%.c,$(O)/%,$(wildcard tools/examples/*.c))

.PHONY: all module examples demo run clean help
.SECONDARY:
.DELETE_ON_ERROR:

all: $(PROGRAMS) $(O)/libcia309.so ## the daemon, the tools and the library

$(O)/obj/%.o: %.c Makefile
	$(call say,CC)
	@$(COMPILE) -c -o $@ $<

$(O)/obj/tools/lib/%.o: override CFLAGS += -fPIC

$(O)/gateway.a: $(call objects,$(GATEWAY))
	$(call say,AR)
	@rm -f $@; $(AR) qcs $@ $^

$(O)/cia309d: $(call objects,daemon/main.c daemon/reload.c)
$(O)/cia309ctl: $(call objects,$(wildcard tools/cia309ctl/*.c))
$(O)/cia309sim: $(call objects,tools/sim/main.c)
$(O)/cia309-web: $(call objects,$(wildcard tools/web/*.c)) $(O)/obj/web_files.o
$(O)/cia309-web: LIBS += $(WEB_LIBS)
$(O)/cia309-mqtt: $(call objects,$(wildcard tools/mqtt/*.c) $(SPARKPLUG).c)
$(O)/cia309-mqtt: LIBS += $(MQTT_LIBS)
$(PROGRAMS): $(O)/gateway.a
	$(call say,LD)
	@$(LINK) -o $@ $(filter %.o,$^) $(O)/gateway.a $(LIBS)

$(SPARKPLUG).c $(SPARKPLUG).h &: tools/mqtt/sparkplug.proto
	$(call say,PB)
	@protoc-c --proto_path=$(<D) --c_out=$(@D) $<

$(O)/obj/tools/mqtt/payload.o: $(SPARKPLUG).h
$(O)/obj/tools/mqtt/payload.o: private INCLUDES += -I$(O)/made

# As tools/web/page.c reads them.
WEB_FILES := tools/web/openapi.json $(wildcard $(addprefix tools/web/page/*.,html css js svg))

$(O)/obj/web_files.o: $(WEB_FILES) $(wildcard tools/web/page/.) Makefile
	$(call say,AS)
	@{ printf '.section .rodata\n.globl web_files\nweb_files:\n'; \
		printf '.asciz "%s"\n.incbin "%s"\n.byte 0\n' $(foreach file,$(WEB_FILES),$(notdir $(file)) $(file)); \
		echo '.byte 0'; } | $(CC) -c -Wa,--noexecstack -x assembler -o $@ -

$(O)/libcia309.so: $(call objects,$(LIBRARY)) tools/lib/libcia309.map
	$(call say,LD)
	@$(LINK) -shared -Wl,-soname,libcia309.so.1,-z,defs \
		-Wl,--version-script=tools/lib/libcia309.map \
		-o $@.1 $(filter %.o,$^) -luring
	@ln -sf libcia309.so.1 $@

examples: $(EXAMPLES) ## the programs in tools/examples

$(O)/examples/%: $(O)/obj/tools/examples/%.o $(O)/libcia309.so
	$(call say,LD)
	@$(LINK) -o $@ $< -L$(O) -Wl,-rpath,'$$ORIGIN/..' -lcia309 -lmodbus -luring

# Kbuild writes beside the sources, so each kernel gets a tree of links to them.
RELEASE = $(shell sed -n 's/.*UTS_RELEASE "\(.*\)"/\1/p' \
	$(KDIR)/include/generated/utsrelease.h 2>/dev/null)
KOUT = $(CURDIR)/build/kmod/$(RELEASE)
MODULES := kmod

module: ## cia309.ko under build/kmod/, for the kernel in KDIR
	@test -n '$(RELEASE)' || { echo 'No kernel headers in $(KDIR):' \
		'install linux-headers-$$(uname -r), or set KDIR.' >&2; exit 1; }
	@mkdir -p $(KOUT); find $(KOUT) -xtype l -delete
	@flock $(KOUT) sh -c 'for folder in uapi $(MODULES); do \
		mkdir -p $(KOUT)/$$folder; cp -rsfT $(CURDIR)/$$folder $(KOUT)/$$folder; done; \
		echo obj-m := $(MODULES:=/) >$(KOUT)/Kbuild'
	@flock $(KOUT) $(MAKE) $(JOBS) -C $(KDIR) M=$(KOUT) modules

demo: ## show the gateway at work in QEMU, installing what is missing
	@tools/setup vm
	@$(MAKE) -s $(JOBS) all examples >/dev/null
	@$(VM) --kernel $(KERNEL) run --timeout 300 tools/vm/demo tour

ASCII_PORT ?= 60000
MODBUS_PORT ?= 1502
WEB_PORT ?= 8309

run: ## leave that guest serving on loopback, at ASCII_PORT, MODBUS_PORT and WEB_PORT
	@tools/setup vm
	@$(MAKE) -s $(JOBS) all examples >/dev/null
	@$(VM) --kernel $(KERNEL) run \
		--forward $(ASCII_PORT):60000 --forward $(MODBUS_PORT):502 --forward $(WEB_PORT):8309 \
		tools/vm/demo serve $(ASCII_PORT) $(MODBUS_PORT) $(WEB_PORT)

include tools/packaging/Makefile
include tests/Makefile

clean: ## remove build/
	rm -rf build

help: ## list these
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1\t\2/p' $(filter-out %.d,$(MAKEFILE_LIST)) | expand -t 14

-include $(shell find $(O)/obj -name '*.d' 2>/dev/null)
