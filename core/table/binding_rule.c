// SPDX-License-Identifier: GPL-2.0-or-later
/* What makes a binding acceptable, and what follows from its words. */
#include "core/table/binding_table.h"

/* A whole address has no offset to speak of, so it gets 0. */
const char *m46_binding_check_ports(struct m46_binding *binding)
{
	if (m46_addr4_is_illegal(binding->addr))
		return "must be a unicast address that routers forward";
	if (binding->psid_len > 16 || binding->psid_offset > 16 - binding->psid_len)
		return "psid-offset and psid-len must add up to 16 at most";
	if (binding->psid >> binding->psid_len)
		return "psid must fit in psid-len bits";
	if (!binding->psid_len)
		binding->psid_offset = 0;
	return NULL;
}

const char *m46_binding_check(struct m46_binding *binding)
{
	const char *why = m46_binding_check_ports(binding) ?: m46_check_prefix6(&binding->b4);
	struct m46_u128 br = m46_u128_load(binding->br);

	if (why)
		return why;
	if (binding->b4.len > 64 && binding->b4.len != 128)
		return "b4 must be an address, or a prefix of 64 bits at most";
	if (m46_addr6_is_illegal(m46_u128_load(binding->b4.addr)))
		return "b4 must be a unicast address that routers forward";
	if ((br.hi || br.lo) && m46_addr6_is_illegal(br))
		return "br-address must be a unicast address that routers forward";
	if (m46_u128_equal(br, m46_u128_load(m46_binding_b4(binding).addr)))
		return "b4 and br-address must differ";
	return binding->lifetime_s > M46_LIFETIME_MAX ? "lifetime must be ten years at most" : NULL;
}

struct m46_prefix6 m46_binding_b4(const struct m46_binding *binding)
{
	struct m46_prefix6 b4 = binding->b4;

	if (b4.len <= 64) {
		b4.addr[2] = m46_htonl(binding->addr >> 16);
		b4.addr[3] = m46_htonl(binding->addr << 16 | binding->psid);
		b4.len = 128;
	}
	return b4;
}

bool m46_binding_same_ends(const struct m46_binding *a, const struct m46_binding *b)
{
	struct m46_prefix6 first = m46_binding_b4(a), second = m46_binding_b4(b);

	return m46_prefix6_equal(&first, &second) && !memcmp(a->br, b->br, sizeof(a->br));
}

bool m46_binding_same(const struct m46_binding *a, const struct m46_binding *b)
{
	return m46_binding_same_ends(a, b) && a->b4.len == b->b4.len &&
	       a->lifetime_s == b->lifetime_s;
}

bool m46_binding_selected(const struct m46_binding *binding,
			  const struct m46_binding_filter *filter)
{
	struct m46_prefix6 b4 = m46_binding_b4(binding);

	return (!filter->b4 || m46_prefix6_covers(filter->b4, &b4)) &&
	       (!filter->psid || (binding->psid_len && *filter->psid == binding->psid)) &&
	       (!filter->br || !memcmp(filter->br, binding->br, sizeof(binding->br)));
}
