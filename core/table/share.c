// SPDX-License-Identifier: GPL-2.0-or-later
/* The checks on port sets and MAP rules, and what a CE makes of its rule. */
#include "core/table/share.h"
#include "core/table/table.h"

#define EA_LEN_MAX 48
#define DEFAULT_OFFSET 6

const char *m46_portset_make(struct m46_portset *set, __u32 offset, __u32 len, __u32 psid)
{
	if (offset > 16 || len > 16 || offset + len > 16)
		return "psid-offset and the PSID's length must together fit in a port's 16 bits";
	if (psid >> len)
		return "psid does not fit in psid-len bits";
	*set = (struct m46_portset){ .psid = psid, .offset = offset, .len = len };
	return NULL;
}

static __u32 given_or(__u32 value, __u32 otherwise)
{
	return value == M46_ABSENT ? otherwise : value;
}

const char *m46_share_make(struct m46_share *share, __u32 len4, const struct m46_share_args *args)
{
	__u32 bits = len4 + args->ea_len, len = given_or(args->psid_len, 0);

	if (args->ea_len > EA_LEN_MAX)
		return "expected ea-len, from 0 to 48";
	if (bits > EA_LEN_MAX)
		return "ea-len leaves a PSID of over 16 bits after the block's host bits";
	if (given_or(args->iid, M46_IID_RFC) > M46_IID_DRAFT_03)
		return "iid must be rfc or draft-03";
	if (bits > 32) {
		len = bits - 32;
		if (given_or(args->psid_len, len) != len)
			return "psid-len disagrees with ea-len: it must be ea-len less the block's host bits (RFC 7597 section 5.2)";
		if (args->psid != M46_ABSENT)
			return "psid cannot be given, since ea-len puts it in the EA bits";
	} else if (len && bits < 32) {
		return "psid-len disagrees with ea-len, which gives each CE an IPv4 prefix; only an address can be shared";
	} else if (len && args->psid == M46_ABSENT) {
		return "psid-len disagrees with ea-len, which leaves no bits for a PSID; raise ea-len, or give psid";
	}
	*share = (struct m46_share){ .ea_len = args->ea_len,
				     .iid = given_or(args->iid, M46_IID_RFC) };
	return m46_portset_make(&share->ports, given_or(args->psid_offset, DEFAULT_OFFSET), len,
				given_or(args->psid, 0));
}

struct m46_share_args m46_share_args_of(const struct m46_share *share, __u32 len4)
{
	bool given = share->ports.len && !m46_ea_psid_len(share, len4);

	return (struct m46_share_args){ .ea_len = share->ea_len,
					.psid_offset = share->ports.offset,
					.psid_len = share->ports.len,
					.psid = given ? share->ports.psid : M46_ABSENT,
					.iid = share->iid };
}

const char *m46_check_map(const struct m46_prefix4 *block, const struct m46_target *target)
{
	const struct m46_share *share = &target->share;

	if (target->mode == M46_MODE_ANY)
		return "expected mode translate or mode encap";
	if (target->prefix.len + share->ea_len > 128)
		return "the prefix and ea-len must together fit in 128 bits";
	if (target->mode == M46_MODE_TRANSLATE && block->len + share->ea_len < 32 &&
	    target->prefix.len > m46_iid_at(share) + block->len)
		return "the End-user prefix would overwrite the host bits in the interface ID";
	return NULL;
}

const char *m46_ce_derive(struct m46_ce *ce, const struct m46_prefix6 *end_user,
			  struct m46_prefix4 block, const struct m46_target *rule)
{
	const char *why = m46_check_prefix6(end_user) ?: m46_check_target(&block, rule);
	struct m46_u128 prefix = m46_u128_load(end_user->addr);
	struct m46_mapping mapping;
	struct m46_lease lease;

	if (why)
		return why;
	if (!m46_prefix6_covers(&rule->prefix, end_user))
		return "the End-user prefix must lie inside the rule's prefix";
	if (end_user->len < rule->prefix.len + rule->share.ea_len)
		return "the End-user prefix is too short to hold the EA bits (RFC 7597 section 5.2)";
	mapping = m46_mapping_of(rule, block);
	lease = m46_map_lease(&mapping, &rule->share, prefix);
	*ce = (struct m46_ce){ .block = { .addr = m46_htonl(lease.addr), .len = lease.len },
			       .prefix.len = 128,
			       .share = rule->share };
	ce->share.ports = lease.ports;
	ce->share.mode = rule->mode;
	m46_u128_store(ce->prefix.addr, m46_map_join(prefix, end_user->len, &rule->share,
						     lease.addr, lease.ports.psid));
	if (rule->mode == M46_MODE_TRANSLATE && lease.len < 32)
		ce->prefix.len = m46_iid_at(&rule->share) + lease.len;
	if (ce->prefix.len < end_user->len)
		return "the End-user prefix would overwrite the host bits in the interface ID";
	return NULL;
}
