/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The calls that keep softwires off the common path. A chain of calls has 512 octets
 * of stack and the hooks use most of them, so what these work on is in a map.
 */
#ifndef M46_BPF_SOFTWIRE_H
#define M46_BPF_SOFTWIRE_H

#include "bpf/job.h"

/* Each program has its own, which the daemon need not know of. */
struct {
	M46_ARRAY(BPF_MAP_TYPE_PERCPU_ARRAY, 1, struct m46_crossing, 0);
} m46_crossings SEC(".maps");

STAGE(m46_bpf_enter, __u32 leaf, struct m46_crossing *x)
{
	return x ? m46_softwire_ingress(VIEW, leaf, x) : M46_PASS_UNCOMMON;
}

STAGE(m46_bpf_admit, struct m46_crossing *x)
{
	return x ? m46_softwire_admit(VIEW, x) : M46_PASS_UNCOMMON;
}

STAGE(m46_bpf_deliver, struct m46_crossing *x)
{
	return x ? m46_softwire_deliver(VIEW, x) : M46_PASS_UNCOMMON;
}

m46_inline enum m46_reason m46_softwire_ingress_rarely(const struct m46_view *view, __u32 leaf,
						       struct m46_crossing *x)
{
	struct m46_crossing *copy = element(&m46_crossings, 0);
	enum m46_reason why;

	if (!copy)
		return M46_PASS_UNCOMMON;
	*copy = *x;
	why = m46_bpf_enter(leaf, copy);
	*x = *copy;
	return why;
}

m46_inline enum m46_reason m46_softwire_egress_rarely(const struct m46_view *view,
						      struct m46_crossing *x)
{
	struct m46_crossing *copy = element(&m46_crossings, 0);
	enum m46_reason why;

	if (!copy)
		return M46_PASS_UNCOMMON;
	*copy = *x;
	why = m46_bpf_admit(copy) ?: m46_bpf_deliver(copy);
	*x = *copy;
	return why;
}

#endif /* M46_BPF_SOFTWIRE_H */
