# SPDX-License-Identifier: GPL-2.0-or-later
# The targets for tests, the demo, benchmarks and linters.
#
# In a subject's folder, NAME_test.c is a cmocka program and NAME_fuzz.c a libFuzzer
# target. Both are built with ASan and UBSan into $(O)/san/, as are the programs
# themselves. NAME_tool.c is a helper, built with the product's flags into $(O)/,
# and NAME_bpf.c a BPF program for one to load. NAME_preload.c is for LD_PRELOAD.

SANITIZE := -O1 -g -fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all
$(eval $(call flavour,$(O)/san,$$(CLANG) $$(SANITIZE)))

SUBJECTS := $(or $(T),*)
UNITS := $(patsubst %.c,$(O)/san/%,$(wildcard $(SUBJECTS:%=selftests/%/*_test.c)))
FUZZERS := $(patsubst %.c,$(O)/san/%,$(wildcard $(SUBJECTS:%=selftests/%/*_fuzz.c)))
HELPERS := $(patsubst %.c,$(O)/%,$(wildcard selftests/*/*_tool.c))
HELPERS += $(patsubst %.c,$(O)/%.so,$(wildcard selftests/*/*_preload.c))
BPF_HELPERS := $(patsubst %.c,$(O)/%.o,$(wildcard selftests/*/*_bpf.c))

# A unit test links with whatever it needs of any program.
$(O)/san/libtools.a: $(patsubst %.c,$(O)/san/obj/%.o,$(filter-out %/main.c,$(TOOL_SRC)))
	$(Q)rm -f $@ && $(AR) qcs $@ $^

$(O)/san/%_test: $(O)/san/obj/%_test.o $(O)/san/libtools.a $(O)/san/libm46.a
	$(call say,LD,$@)
	$(Q)mkdir -p $(@D) && $(CLANG) $(SANITIZE) -o $@ $^ $(LDLIBS) -lcmocka

# The RIB links without the rest of the daemon.
RIB := $(addprefix tools/4map6d/,$(addprefix base/,hashset idset job part request settings work) \
	$(addprefix rib/,decide egress install nest origin retire review rib share table verdict))
$(O)/san/selftests/rib/%_test: $(O)/san/obj/selftests/rib/%_test.o $(RIB:%=$(O)/san/obj/%.o) \
		$(O)/san/libm46.a
	$(call say,LD,$@)
	$(Q)mkdir -p $(@D) && $(CLANG) $(SANITIZE) -o $@ $^ $(LDLIBS) -lcmocka

$(O)/san/%_fuzz: $(O)/san/obj/%_fuzz.o $(O)/san/libtools.a $(O)/san/libm46.a
	$(call say,LD,$@)
	$(Q)mkdir -p $(@D) && $(CLANG) $(SANITIZE) -fsanitize=fuzzer -o $@ $^ $(LDLIBS)

$(O)/%_tool: $(O)/obj/%_tool.o $(O)/libm46.a
	$(call say,LD,$@)
	$(Q)mkdir -p $(@D) && $(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(O)/libm46.a $(LDLIBS)

$(O)/%_preload.so: %_preload.c
	$(call say,CC,$@)
	$(Q)mkdir -p $(@D) && $(CC) $(CFLAGS) -D_GNU_SOURCE $(M46_CFLAGS) -shared -fPIC -o $@ $<

$(O)/selftests/bgp/mrt_tool: $(patsubst %.c,$(O)/obj/%.o,$(wildcard tools/4map6d/bgp/wire/*.c))
$(O)/selftests/multicast/pim_tool: $(O)/obj/tools/4map6-pim/codec.o

# The BPF objects by each clang that Debian's releases default to, for selftests/guest/verifier.py.
BPF_COMPILERS := $(notdir $(wildcard /usr/bin/clang-14 /usr/bin/clang-19))
.PHONY: $(BPF_COMPILERS:%=bpf-by-%)
$(BPF_COMPILERS:%=bpf-by-%): bpf-by-%:
	+$(Q)$(MAKE) --no-print-directory O=$(O)/$* CLANG=$* $(BPF_OBJECTS:$(O)/%.o=$(O)/$*/%.stack)

.PHONY: test-programs
test-programs: $(BPF_COMPILERS:%=bpf-by-%)
test-programs: all $(PROGRAMS:%=$(O)/san/%) $(UNITS) $(FUZZERS) $(HELPERS) $(BPF_HELPERS)

# prepare PURPOSE, TARGETS: install what is missing, and only then look for a compiler.
# What root builds goes to the tree's owner, whose own "make" would otherwise fail.
define prepare
@[ "$$(id -u)" = 0 ] || { echo 'This makes network namespaces: run "sudo make $@".' >&2; exit 1; }
$(Q)scripts/setup $1
+$(Q)$(SUBMAKE) $(if $(V),,-s) $2; code=$$?; chown -R --reference=. $(O) 2>/dev/null; exit $$code
endef

PYTHON := M46_BUILD=$(O) /usr/bin/python3 -B
SCRIPTS := $(wildcard $(SUBJECTS:%=selftests/%/test_*.py))
# These need the module, ip6tnl or multicast routing, and selftests/guest/tests lists them.
GUEST_ONLY := $(addprefix selftests/,kmod/% softwire/test_ip6tnl.py \
	$(patsubst %,multicast/test_%.py,frr mesh tshark vif))
# Guests take longest, so they start first.
GUESTS := $(filter selftests/guest/test_linux_%,$(SCRIPTS))
SCRIPTS := $(GUESTS) $(filter-out $(GUESTS) $(GUEST_ONLY),$(SCRIPTS))
FUZZ_SECONDS ?= 3

.PHONY: check check-debug kselftest demo bench bench-ports soak
ifeq ($(T),kmod)
check:
	$(call prepare,check,all $(HELPERS) $(BPF_HELPERS))
	$(Q)$(PYTHON) selftests/guest/run --tests selftests/kmod/test_*.py
else
check:
	$(if $(SCRIPTS)$(UNITS)$(FUZZERS),,$(error T=$(T): no tests in selftests/$(T)/))
	$(call prepare,check,test-programs)
	$(Q)$(PYTHON) selftests/run.py --fuzz-seconds $(FUZZ_SECONDS) --logs $(O)/logs \
		$(SCRIPTS) $(UNITS) $(FUZZERS); code=$$?; chown -R --reference=. $(O)/logs; exit $$code
endif

check-debug:
	$(call prepare,debug,all $(HELPERS) $(BPF_HELPERS))
	$(Q)$(PYTHON) selftests/guest/run --kernel debug --timeout 7200 --tests

kselftest:
	$(call prepare,check,test-programs)
	$(Q)M46_BUILD=$(O) scripts/kselftest $(O)/kselftest $(SCRIPTS) $(UNITS)

demo:
	$(call prepare,demo,all)
	$(Q)$(PYTHON) selftests/demo/demo.py $(if $(filter-out 0,$(KEEP)),--keep)

soak:
	$(call prepare,check,all)
	$(Q)$(if $(MINUTES),M46_SOAK_MINUTES=$(MINUTES)) $(PYTHON) selftests/resilience/soak.py

bench-ports:
	$(call prepare,bench,all $(HELPERS) $(BPF_HELPERS))
	$(Q)$(PYTHON) selftests/bench/ports.py $(PORTS)

bench:
	$(call prepare,dpdk,all $(HELPERS) $(BPF_HELPERS))
	$(Q)for script in $(patsubst %,selftests/bench/bench_%.py,$(or $(B),*)); do \
		$(PYTHON) $$script || failed="$$failed $$script"; \
	done; \
	$(PYTHON) selftests/bench/publish.py $(if $(filter-out 0,$(RECORD)),--record) || \
		failed="$$failed selftests/bench/publish.py"; \
	chown -R --reference=. $(O) 2>/dev/null; \
	[ -z "$$failed" ] || { echo "These failed:$$failed" >&2; exit 1; }
