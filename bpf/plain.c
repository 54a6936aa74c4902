// SPDX-License-Identifier: GPL-2.0-or-later
/* The hooks for a PE that uses no optional feature. */
#include "bpf/abi/variants.h"

#define M46_FEATURES M46_VARIANT_PLAIN

#include "bpf/tc.h"
#include "bpf/vif.h"
#include "bpf/xdp.h"

char LICENSE[] SEC("license") = "GPL";
