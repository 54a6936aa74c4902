// SPDX-License-Identifier: GPL-2.0-or-later
/* The checks on prefixes, SIDs and rules that every way in shares. */
#include "core/table/rule.h"

struct m46_prefix6 m46_prefix6_trim(const struct m46_prefix6 *prefix, __u32 len)
{
	struct m46_prefix6 out = { .len = len };
	__u32 i;

	for (i = 0; i < 4 && len > 32 * i; i++)
		out.addr[i] = prefix->addr[i] & m46_htonl(m46_mask4(m46_min(len - 32 * i, 32)));
	return out;
}

bool m46_prefix6_covers(const struct m46_prefix6 *outer, const struct m46_prefix6 *inner)
{
	struct m46_prefix6 cut = m46_prefix6_trim(inner, outer->len);

	return outer->len <= inner->len && m46_prefix6_equal(outer, &cut);
}

enum m46_mode m46_sid_mode(const struct m46_prefix6 *sid)
{
	__u32 bit = sid->len - 1U;

	return m46_ntohl(sid->addr[bit / 32]) >> (31 - bit % 32) & 1 ? M46_MODE_ENCAP :
								       M46_MODE_TRANSLATE;
}

const char *m46_check_prefix4(const struct m46_prefix4 *prefix)
{
	if (prefix->len > 32)
		return "length must be 0 to 32";
	if (prefix->pad[0] | prefix->pad[1] | prefix->pad[2])
		return "padding must be zero";
	if (m46_ntohl(prefix->addr) & ~m46_mask4(prefix->len))
		return "bits beyond the length must be zero";
	return NULL;
}

const char *m46_check_prefix6(const struct m46_prefix6 *prefix)
{
	if (prefix->len > 128)
		return "length must be 0 to 128";
	if (prefix->pad[0] | prefix->pad[1] | prefix->pad[2])
		return "padding must be zero";
	if (!m46_prefix6_covers(prefix, prefix))
		return "bits beyond the length must be zero";
	return NULL;
}

/* What we build from the prefix must be routable. */
static const char *check_unicast(const struct m46_prefix6 *prefix)
{
	return m46_check_prefix6(prefix) ?: m46_check_address6(prefix->addr);
}

const char *m46_check_mapping_prefix(const struct m46_prefix6 *prefix)
{
	if (prefix->len != 96 && (prefix->len < 32 || prefix->len > 64 || prefix->len % 8))
		return "length must be 32, 40, 48, 56, 64 or 96";
	if (prefix->len == 96 && m46_ntohl(prefix->addr[2]) >> 24)
		return "bits 64 to 71 must be zero (RFC 6052 section 2.2)";
	return check_unicast(prefix);
}

const char *m46_check_sid(const struct m46_prefix6 *sid)
{
	if (sid->len < 17 || sid->len > 96)
		return "length must be 17 to 96, so that an IPv4 address fits after it";
	return check_unicast(sid);
}

const char *m46_check_own_sid(const struct m46_prefix6 *sid, __u32 locator_len)
{
	const char *why = m46_check_sid(sid);

	if (why)
		return why;
	if (m46_sid_mode(sid) != M46_MODE_TRANSLATE)
		return "the last bit is the E/T flag, and must be 0 here; both values are served";
	if (!locator_len || locator_len >= sid->len)
		return "locator-len must be at least 1, and less than the SID's length";
	return NULL;
}

const char *m46_check_target(const struct m46_prefix4 *block, const struct m46_target *target)
{
	const char *why;

	if (target->mode > M46_MODE_TRANSLATE)
		return "mode must be any, translate or encap";
	switch (target->kind) {
	case M46_KIND_LOCAL:
		return NULL;
	case M46_KIND_PREFIX:
		return m46_check_mapping_prefix(&target->prefix);
	case M46_KIND_SID:
		return m46_check_sid(&target->prefix);
	case M46_KIND_EAM:
		why = check_unicast(&target->prefix);
		if (!why && 128 - target->prefix.len < 32 - block->len)
			why = "has fewer suffix bits than the IPv4 prefix (RFC 7757 section 3.2)";
		return why;
	case M46_KIND_MAP:
		return check_unicast(&target->prefix) ?: m46_check_map(block, target);
	case M46_KIND_BR:
		return check_unicast(&target->prefix);
	default:
		return "unknown kind of rule";
	}
}
