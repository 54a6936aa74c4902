/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The addresses of MAP: RFC 7597 sections 5.2 and 6. They are numbers, in host order. */
#ifndef M46_CORE_TABLE_SHARE_H
#define M46_CORE_TABLE_SHARE_H

#include "core/table/addr.h"

/* What one CE has. */
struct m46_lease {
	__u32 addr;
	__u32 len; /* 32, unless it is an IPv4 prefix */
	struct m46_portset ports;
};

/* Where the IPv4 address lies in a MAP address. The PSID follows it. */
m46_inline __u32 m46_iid_at(const struct m46_share *share)
{
	return share->iid == M46_IID_DRAFT_03 ? 72 : 80;
}

/* How many of the EA bits are the PSID. */
m46_inline __u32 m46_ea_psid_len(const struct m46_share *share, __u32 len4)
{
	return m46_max(len4 + share->ea_len, 32) - 32;
}

m46_inline bool m46_lease_covers(const struct m46_lease *lease, __u32 addr)
{
	return !((addr ^ lease->addr) & m46_mask4(lease->len & 63));
}

/* The lease of the CE whose End-user prefix holds @addr, which lies in the prefix of @rule. */
m46_inline struct m46_lease m46_map_lease(const struct m46_mapping *rule,
					  const struct m46_share *share, struct m46_u128 addr)
{
	struct m46_lease lease = { .len = m46_min(rule->len4 + share->ea_len, 32),
				   .ports = share->ports };
	__u32 suffix = (__u64)m46_u128_get(addr, rule->len & 127) >> (rule->len4 & 63);
	__u32 psid_len = m46_ea_psid_len(share, rule->len4);

	lease.addr = (rule->base4 | suffix) & m46_mask4(lease.len);
	if (psid_len)
		lease.ports.psid = m46_u128_get(addr, (rule->len + 32U - rule->len4) & 127) >>
				   ((32 - psid_len) & 31);
	return lease;
}

/* An End-user prefix of @len bits and an interface ID; past 64 bits, the prefix wins. */
m46_inline struct m46_u128 m46_map_join(struct m46_u128 prefix, __u32 len,
					const struct m46_share *share, __u32 addr, __u32 psid)
{
	__u64 iid = ((__u64)addr << 16 | psid) << ((80 - m46_iid_at(share)) & 63);

	prefix = m46_u128_trim(prefix, len);
	prefix.lo |= iid & ~m46_u128_trim((struct m46_u128){ 0, ~0ULL }, len).lo;
	return prefix;
}

/*
 * The MAP address for @addr and @psid. A tunnel ends at one address for a whole IPv4 prefix,
 * but translation has nowhere else to carry the host's bits.
 */
m46_inline struct m46_u128 m46_map_address(const struct m46_mapping *rule,
					   const struct m46_share *share, __u32 addr, __u32 psid)
{
	__u32 psid_len = m46_ea_psid_len(share, rule->len4);
	struct m46_u128 out = rule->prefix;

	if (share->ea_len) /* else the prefix may be a /128 */
		out = m46_u128_put(out, rule->len & 127, (__u64)addr << (rule->len4 & 63));
	if (psid_len)
		out = m46_u128_put(out, (rule->len + 32U - rule->len4) & 127,
				   psid << ((32 - psid_len) & 31));
	if (share->mode == M46_MODE_ENCAP)
		addr &= m46_mask4(m46_min(rule->len4 + share->ea_len, 32));
	return m46_map_join(out, rule->len + share->ea_len, share, addr, psid);
}

/* The IPv4 address that the translated address @addr stands for, within @lease. */
m46_inline __u32 m46_lease_host(const struct m46_lease *lease, const struct m46_share *share,
				struct m46_u128 addr)
{
	return lease->addr | (m46_u128_get(addr, m46_iid_at(share)) & ~m46_mask4(lease->len & 63));
}

#endif /* M46_CORE_TABLE_SHARE_H */
