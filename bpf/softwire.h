/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The calls that keep softwires off the common path. */
#ifndef M46_BPF_SOFTWIRE_H
#define M46_BPF_SOFTWIRE_H

#include "bpf/packet.h"

#if m46_built_with(M46_FEATURE_SOFTWIRES)

/* Unless it is told, clang 14 reads an address that is passed by value one octet at a time. */
#define aligned(x) ((struct m46_crossing *)m46_aligned64(x))

__noinline __u32 m46_bpf_ce_search(__u32 addr, __u32 mode)
{
	return m46_ce_search(VIEW, addr, mode);
}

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
	struct scratch *scratch = scratch_get();

	return scratch ? aligned(&scratch->crossing) : NULL;
}

#endif /* M46_FEATURE_SOFTWIRES */

#endif /* M46_BPF_SOFTWIRE_H */
