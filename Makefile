# SPDX-License-Identifier: GPL-2.0-or-later
# Builds into build/. "make help" lists the targets.

VERSION := $(shell sed -n 's/.*M46_VERSION "\(.*\)"/\1/p' core/version.h)
O ?= build
PREFIX ?= /usr/local
KDIR ?= /lib/modules/$(shell uname -r)/build
CLANG ?= clang
HOSTCC ?= $(CLANG)
BPFTOOL ?= $(firstword $(shell command -v bpftool) /usr/sbin/bpftool)
CFLAGS ?= -O2 -g
WERROR ?= -Werror
Q := $(if $(V),,@)
say = $(if $(V),,@printf '  %-5s %s\n' $1 $2)
SUBMAKE = $(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

PROGRAMS := 4map6 4map6d 4map6-rpki 4map6-dhcp 4map6-nas 4map6-pim
PACKAGES := libbpf libmnl libevent_core libevent_extra yajl libcrypto libevent_openssl libssl libseccomp \
	libnftables libnl-route-3.0

# These programs are built only where their libraries are.
has = $(shell pkg-config --exists $1 2>/dev/null && echo yes)
ifeq ($(call has,libyang),)
LEFT_OUT := 4map6-yang and 4map6-netconf, for want of libyang
UNBUILT := tools/lib/yang/%
else
PROGRAMS += 4map6-yang
PACKAGES += libyang
ifeq ($(call has,libnetconf2 libssh),)
LEFT_OUT := 4map6-netconf, for want of libnetconf2 or libssh
else
PROGRAMS += $(notdir $(wildcard tools/4map6-netconf))
PACKAGES += libnetconf2 libssh
endif
endif

sources = $(sort $(shell find $1 -name '*.c'))
LIB_SRC := $(filter-out $(UNBUILT),$(call sources,core tools/lib))
TOOL_SRC := $(call sources,$(PROGRAMS:%=tools/%))
BPF_OBJECTS := $(patsubst %.c,$(O)/%.o,$(wildcard bpf/*.c))
SKELETONS := $(BPF_OBJECTS:.o=.skel.h)

WARNINGS := -Wall -Wextra $(WERROR) -Wshadow -Wmissing-prototypes -Wvla \
	-Wno-unused-parameter -Wno-missing-field-initializers
M46_CPPFLAGS = -I. -isystem $(O) -D_GNU_SOURCE -DM46_VERSION='"$(VERSION)"' \
	$(shell pkg-config --cflags $(PACKAGES)) $(CPPFLAGS)
M46_CFLAGS = -std=gnu11 -pthread -fno-strict-aliasing $(WARNINGS)
LDLIBS = -pthread -Wl,--as-needed $(shell pkg-config --libs $(PACKAGES))
BPF_FLAGS = -target bpf -mcpu=v3 -O2 -g -I. -ffreestanding -fno-strict-aliasing \
	-idirafter /usr/include/$(shell $(CC) -print-multiarch) $(WARNINGS)

.PHONY: all help setup bpf-stack module clean
.DELETE_ON_ERROR:
.SECONDARY:

all: $(PROGRAMS:%=$(O)/%)
	$(if $(LEFT_OUT),@echo 'Left out: $(LEFT_OUT). "sudo make setup" installs it.')

help:
	@echo 'make             build the programs into $(O)/:'
	@echo '                 $(PROGRAMS)'
	@echo 'make setup       install the Debian packages that building needs (root)'
	@echo 'make module      build $(O)/4map6.ko for the running kernel, or for KDIR=<headers>'
	@echo 'make bpf-stack   show the deepest stack of each BPF program'
	@echo 'make demo        run a small network in namespaces (root); KEEP=1 leaves it up'
	@echo 'make check       run the tests (root); T=<folder of selftests> for one subject'
	@echo 'make check-debug run the guest tests on a KASAN, lockdep and kmemleak kernel (root)'
	@echo 'make check-cross run the unit tests for arm64 and s390x, under qemu-user'
	@echo 'make check-debian13  set up, build, package and test in a Debian 13 folder (root)'
	@echo 'make kselftest   run the tests under the runner of linux-source (root); takes T='
	@echo 'make bench       measure (root)'
	@echo 'make bench-ports PORTS="A B"  the same on two real ports (root)'
	@echo 'make soak        run under churn for MINUTES=15, and fail if memory grows (root)'
	@echo 'make lint        run the linters; F=<folders and files> for only those'
	@echo 'make install     install under $$DESTDIR$$PREFIX'
	@echo 'make uninstall   remove what "make install" put there'
	@echo 'make deb         build the Debian packages into $(O)/'
	@echo 'make install-dkms  put the sources of the module in $$DESTDIR/usr/src, for DKMS'

setup:
	$(Q)scripts/setup build

$(O)/.toolchain:
	$(Q)for tool in $(firstword $(CC)) $(CLANG) $(BPFTOOL) pkg-config; do \
		command -v $$tool >/dev/null || missing="$$missing $$tool"; done; \
	for library in $(PACKAGES); do \
		pkg-config --exists $$library 2>/dev/null || missing="$$missing $$library"; done; \
	[ -z "$$missing" ] || { echo "Missing:$$missing. Run \"sudo make setup\"." >&2; exit 1; }
	$(Q)mkdir -p $(@D) && touch $@

# BPF objects. Those for the host go under obj/.
$(O)/%.o: %.c | $(O)/.toolchain
	$(call say,BPF,$@)
	$(Q)mkdir -p $(@D) && $(CLANG) $(BPF_FLAGS) -MMD -MP -c -o $@ $<

$(O)/scripts/bpf_stack: scripts/bpf_stack.c | $(O)/.toolchain
	$(call say,CC,$@)
	$(Q)mkdir -p $(@D) && $(HOSTCC) -std=gnu11 $(WARNINGS) -o $@ $<

# Octets of stack for a chain of calls. The kernel allows 512.
BPF_STACK_BUDGET = 384
$(O)/bpf/full.stack: BPF_STACK_BUDGET = 448

$(O)/bpf/%.stack: $(O)/bpf/%.o $(O)/scripts/bpf_stack
	$(Q)$(O)/scripts/bpf_stack $< $(BPF_STACK_BUDGET) > $@

bpf-stack: $(BPF_OBJECTS:.o=.stack)
	$(Q)grep -H . $^

# Linking drops the DWARF sections, and keeps BTF.
$(O)/bpf/%.skel.h: $(O)/bpf/%.o $(O)/bpf/%.stack
	$(call say,SKEL,$@)
	$(Q)$(BPFTOOL) gen object $(<:.o=.linked.o) $<
	$(Q)$(BPFTOOL) gen skeleton $(<:.o=.linked.o) name m46_bpf_$* > $@

# flavour DIR, COMPILER AND FLAGS: the rules for one build of the programs.
define flavour
$1/obj/%.o: %.c core/version.h | $(O)/.toolchain
	$$(call say,CC,$$@)
	$(Q)mkdir -p $$(@D) && $2 $$(M46_CPPFLAGS) $$(M46_CFLAGS) -MMD -MP -c -o $$@ $$<

$1/obj/tools/4map6d/fib/program.o: $(SKELETONS)
$1/obj/tools/lib/yang/own.o $1/obj/tools/lib/yang/ce.o: $(wildcard yang/*.yang)

$1/libm46.a: $(LIB_SRC:%.c=$1/obj/%.o)
	$(Q)rm -f $$@ && $(AR) qcs $$@ $$^

$(foreach p,$(PROGRAMS),
$1/$p: $(patsubst %.c,$1/obj/%.o,$(filter tools/$p/%,$(TOOL_SRC))) $1/libm46.a
	$$(call say,LD,$$@)
	$(Q)$2 $$(LDFLAGS) -o $$@ $$^ $$(LDLIBS)
)
endef

$(eval $(call flavour,$(O),$$(CC) $$(CFLAGS)))

module:
	$(call say,KMOD,$(O)/4map6.ko)
	$(Q)scripts/module $(KDIR) $(O)/kmod/local
	$(Q)cp $(O)/kmod/local/4map6.ko $(O)/

clean:
	rm -rf $(O)

include scripts/install.mk
include selftests/selftests.mk
include scripts/lint.mk
include scripts/ports.mk
-include $(shell find $(addprefix $(O)/,obj san bpf selftests lint) -name '*.d' 2>/dev/null)
