# SPDX-License-Identifier: GPL-2.0-or-later
# "make lint". Each file has a stamp for each linter, so only what changed is looked at
# again. F='core tools/lib/addr.c' narrows it to some folders and files, and leaves out the
# check of the layers, which needs the whole tree.

LINT_FILES = $(shell find $(or $(F),$(wildcard .ci bpf core debian dist kmod scripts selftests tools uapi)) \
	-type f -not -path '*/__pycache__/*' -not -name '*.mod.c')
starting_with = $(shell awk 'FNR == 1 && /$1/ { print FILENAME } { nextfile }' \
	$(LINT_FILES) /dev/null)

# kmod/ compiles only against a kernel's headers, so clang-tidy leaves it out.
LINT_STAMPS = $(addprefix $(O)/lint/, \
	$(addsuffix .format,$(filter %.c %.h,$(LINT_FILES))) \
	$(addsuffix .flake8,$(sort $(filter %.py,$(LINT_FILES)) $(call starting_with,^.!.*python))) \
	$(addsuffix .shell,$(sort $(filter %.sh %.bash,$(LINT_FILES)) $(call starting_with,^.!.*sh( |$$)))) \
	$(addsuffix .tidy,$(filter-out kmod/%,$(filter %.c,$(LINT_FILES)))))

stamp = mkdir -p $(@D) && touch $@
tidy_flags = $(if $(filter bpf/% %_bpf.c,$<),$(BPF_FLAGS),$(M46_CPPFLAGS) $(M46_CFLAGS))
# The analyzer's default budget for a function is ten times this, and so is its time.
ANALYZER := -Xclang -analyzer-config -Xclang max-nodes=22500

.PHONY: lint layers
lint:
	$(Q)scripts/setup lint
	$(Q)$(SUBMAKE) -s -k -O $(LINT_STAMPS) $(if $(F),,layers)
	@echo 'lint: clean'

layers: $(patsubst %.c,$(O)/obj/%.o,$(LIB_SRC) $(TOOL_SRC))
	$(Q)scripts/layers $(O)/obj

$(O)/lint/%.format: % .clang-format
	$(Q)clang-format --dry-run -Werror $< && $(stamp)

$(O)/lint/%.flake8: % .flake8
	$(Q)flake8 $< && $(stamp)

$(O)/lint/%.shell: %
	$(Q)shellcheck -x $< && $(stamp)

$(O)/lint/%.tidy: % .clang-tidy | $(SKELETONS)
	$(Q)mkdir -p $(@D) && $(CLANG) $(tidy_flags) -MM -MP -MT $@ -MF $@.d $<
	$(Q)clang-tidy --quiet $< -- $(tidy_flags) $(ANALYZER) -fno-caret-diagnostics && $(stamp)
