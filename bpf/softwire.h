/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The calls that keep softwires off the common path. A chain of calls has 512 octets
 * of stack and the hooks use most of them, so what these work on is in a map.
 */
#ifndef M46_BPF_SOFTWIRE_H
#define M46_BPF_SOFTWIRE_H

#include "bpf/packet.h"

#if m46_built_with(M46_FEATURE_SOFTWIRES)

/* Each program has its own, which the daemon need not know of. */
struct {
	M46_ARRAY(BPF_MAP_TYPE_PERCPU_ARRAY, 1, struct m46_crossing, 0);
} m46_crossings SEC(".maps");

/* Unless it is told, clang 14 reads an address that is passed by value one octet at a time. */
#define aligned(x) ((struct m46_crossing *)m46_aligned64(x))

SUBPROG(m46_bpf_enter, __u32 leaf, struct m46_crossing *x)
{
	return x ? m46_softwire_ingress(VIEW, leaf, aligned(x)) : M46_PASS_UNCOMMON;
}

SUBPROG(m46_bpf_admit, struct m46_crossing *x)
{
	return x ? m46_softwire_admit(VIEW, aligned(x)) : M46_PASS_UNCOMMON;
}

SUBPROG(m46_bpf_deliver, struct m46_crossing *x)
{
	return x ? m46_softwire_deliver(VIEW, aligned(x)) : M46_PASS_UNCOMMON;
}

m46_inline struct m46_crossing *m46_crossing_scratch(void)
{
	return aligned(element(&m46_crossings, 0));
}

#endif /* M46_FEATURE_SOFTWIRES */

#endif /* M46_BPF_SOFTWIRE_H */
