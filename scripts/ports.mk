# SPDX-License-Identifier: GPL-2.0-or-later
# Checks on another release and on other processors. They take too long for CI.

.PHONY: check-debian13 check-cross

IN_DEBIAN13 := scripts/debian13 env $(if $(V),V=1)
check-debian13:
	$(Q)scripts/setup debian13
	$(Q)scripts/debian13 --fresh make setup
	$(Q)$(IN_DEBIAN13) make -j$$(nproc)
	$(Q)$(IN_DEBIAN13) make demo
	$(Q)$(IN_DEBIAN13) make deb
	$(Q)$(IN_DEBIAN13) make check T=provisioning
	$(Q)$(IN_DEBIAN13) sh -c \
		'scripts/module --strict "$$(scripts/kernel 6.12)/build" build/kmod/6.12'
	$(Q)$(IN_DEBIAN13) selftests/guest/run --kernel backports --tests

# Debian's name for each architecture, and the one that gcc and QEMU use. s390x is big-endian.
CROSS ?= arm64 s390x
CPU_arm64 := aarch64
CPU_s390x := s390x

# QEMU and these processors allow a misaligned access, so the compiler is asked to trap it.
CROSS_CFLAGS := -O2 -g -fsanitize=alignment -fsanitize-undefined-trap-on-error
CROSS_UNITS := $(patsubst %.c,%,$(wildcard $(SUBJECTS:%=selftests/%/*_test.c)))

# cross ARCH, FOLDER, COMPILER: each NAME_test is a script that gives NAME_test.elf to QEMU.
define cross
$(call flavour,$2,$3 $$(CROSS_CFLAGS))

$2/obj/%.o: private M46_CPPFLAGS := $$(patsubst -I/%,-I=/%,$$(M46_CPPFLAGS))

$2/libtools.a: $(patsubst %.c,$2/obj/%.o,$(filter-out %/main.c,$(TOOL_SRC)))
	$(Q)rm -f $$@ && $(AR) qcs $$@ $$^

$2/%_test: $2/obj/%_test.o $2/libtools.a $2/libm46.a
	$$(call say,LD,$$@)
	$(Q)mkdir -p $$(@D) && $3 -o $$@.elf $$^ $$(LDLIBS) -lcmocka
	$(Q)printf '#!/bin/sh\nexec qemu-%s -L %s "$$$$0.elf" "$$$$@"\n' $(CPU_$1) $(SYSROOT) > $$@
	$(Q)chmod +x $$@

cross-programs: $(PROGRAMS:%=$2/%) $(CROSS_UNITS:%=$2/%)
endef

ifdef CROSS_ARCH
.PHONY: cross-programs
SYSROOT := $(shell scripts/sysroot $(CROSS_ARCH))
$(if $(SYSROOT),,$(error no libraries for $(CROSS_ARCH)))
$(eval $(call cross,$(CROSS_ARCH),$(O)/cross/$(CROSS_ARCH),$(CPU_$(CROSS_ARCH))-linux-gnu-gcc \
	--sysroot=$(SYSROOT)))
-include $(shell find $(O)/cross/$(CROSS_ARCH) -name '*.d' 2>/dev/null)
endif

check-cross:
	$(Q)scripts/setup cross
	+$(Q)for arch in $(CROSS); do \
		echo "$$arch:"; \
		$(SUBMAKE) $(if $(V),,-s) CROSS_ARCH=$$arch cross-programs && \
		$(PYTHON) selftests/run.py $(CROSS_UNITS:%=$(O)/cross/$$arch/%) || \
			failed="$$failed $$arch"; \
	done; \
	chown -R --reference=. $(O) 2>/dev/null; \
	[ -z "$$failed" ] || { echo "These failed:$$failed" >&2; exit 1; }
