/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * An IPv4 address inside an IPv6 one: RFC 6052, End.4map6 and RFC 7757. All
 * addresses here are numbers, in host order.
 */
#ifndef M46_CORE_TABLE_ADDR_H
#define M46_CORE_TABLE_ADDR_H

#include "core/table/rule.h"

struct m46_u128 {
	__u64 hi, lo;
};

/* The low two bits of an own mapping's flags are its enum m46_mode. */
enum m46_mapping_flag {
	M46_MAPPING_MODE = 3,
	M46_MAPPING_LOCAL = 4,	    /* an EAM whose IPv4 side is ours */
	M46_MAPPING_WELL_KNOWN = 8, /* 64:ff9b::/96 */
	M46_MAPPING_EXCLUSIVE = 16, /* ours, and the kernel routes all of it to the VIF */
	/* Release 0.2.0 has 32. */
	M46_MAPPING_PINNED = 64, /* by M46_CMD_SOURCE_ADD */
};

struct m46_mapping {
	struct m46_u128 prefix;
	__u32 next;  /* in its bucket */
	__u32 base4; /* the IPv4 prefix of an EAM, a MAP rule or a CE */
	__u32 refs;  /* the writer's */
	__u8 len;    /* a SID's stops short of its E/T flag */
	__u8 len4;
	__u8 kind; /* enum m46_kind */
	__u8 flags;
};

m46_inline struct m46_u128 m46_u128_load(const __be32 *words)
{
	return (struct m46_u128){ m46_load64(words), m46_load64(words + 2) };
}

m46_inline void m46_u128_store(__be32 *words, struct m46_u128 value)
{
	m46_store64(words, value.hi);
	m46_store64(words + 2, value.lo);
}

/* The first @len bits, 1 to 128. */
m46_inline struct m46_u128 m46_u128_trim(struct m46_u128 addr, __u32 len)
{
	__u64 mask = ~0ULL << (-len & 63);

	if (len > 64)
		return (struct m46_u128){ addr.hi, addr.lo & mask };
	return (struct m46_u128){ addr.hi & mask, 0 };
}

m46_inline bool m46_u128_equal(struct m46_u128 a, struct m46_u128 b)
{
	return !((a.hi ^ b.hi) | (a.lo ^ b.lo));
}

/* ORs in 32 bits at bit @at, 0 to 127; what passes the end is lost. */
m46_inline struct m46_u128 m46_u128_put(struct m46_u128 addr, __u32 at, __u32 bits)
{
	__u64 top = (__u64)bits << 32;

	if (at >= 64)
		return (struct m46_u128){ addr.hi, addr.lo | top >> (at & 63) };
	return (struct m46_u128){ addr.hi | top >> at, addr.lo | top << 1 << (63 - at) };
}

/* The 32 bits at bit @at, 0 to 127; zeros follow the end. */
m46_inline __u32 m46_u128_get(struct m46_u128 addr, __u32 at)
{
	if (at >= 64)
		return addr.lo << (at & 63) >> 32;
	return (addr.hi << at | addr.lo >> 1 >> (63 - at)) >> 32;
}

m46_inline bool m46_mapping_covers(const struct m46_mapping *mapping, struct m46_u128 addr)
{
	return m46_u128_equal(m46_u128_trim(addr, mapping->len), mapping->prefix);
}

/* @encap is a SID's E/T flag. */
m46_inline struct m46_u128 m46_addr_embed(const struct m46_mapping *mapping, __u32 addr, bool encap)
{
	struct m46_u128 out = mapping->prefix;
	__u32 len = mapping->len;

	if (m46_likely(mapping->kind == M46_KIND_PREFIX)) {
		if (m46_likely(len == 96))
			return (struct m46_u128){ out.hi, out.lo | addr };
		out = m46_u128_put(out, len, addr);
		out.lo >>= 8; /* the u octet */
		return out;
	}
	if (mapping->kind == M46_KIND_SID)
		return m46_u128_put(m46_u128_put(out, len, (__u32)encap << 31), len + 1, addr);
	/* A /128 goes with a /32 only, which leaves no bits to put. */
	return m46_u128_put(out, len & 127, (__u64)addr << (mapping->len4 & 63));
}

/* The u octet and the suffix are ignored: RFC 6052 sections 2.2 and 2.3. */
m46_inline __u32 m46_addr_extract(const struct m46_mapping *mapping, struct m46_u128 addr)
{
	__u32 len = mapping->len;

	if (m46_likely(mapping->kind == M46_KIND_PREFIX)) {
		if (m46_likely(len == 96))
			return addr.lo;
		addr.lo <<= 8;
		return m46_u128_get(addr, len);
	}
	if (mapping->kind == M46_KIND_SID)
		return m46_u128_get(addr, len + 1);
	return mapping->base4 | (__u64)m46_u128_get(addr, len & 127) >> (mapping->len4 & 63);
}

m46_inline bool m46_sid_flag(const struct m46_mapping *sid, struct m46_u128 addr)
{
	return m46_u128_get(addr, sid->len) >> 31;
}

/* What no router forwards from or to: RFC 1812 section 5.3.7. */
m46_inline bool m46_addr4_is_illegal(__u32 addr)
{
	__u32 top = addr >> 24;

	if (m46_likely(top - 1 < 223 && top != 127))
		return false;
	return top < 240 || addr == ~0U;
}

/* Whether all of a block is so, or link-local (RFC 3927 section 7). */
m46_inline bool m46_block_is_unroutable(__u32 addr, __u32 len)
{
	if (addr >> 28 == 0xe)
		return len >= 4;
	if (addr >> 16 == (169U << 8 | 254))
		return len >= 16;
	return len >= 8 && m46_addr4_is_illegal(addr);
}

/* The same for an IPv6 source: unspecified, loopback, link-local or multicast. */
m46_inline bool m46_addr6_is_illegal(struct m46_u128 addr)
{
	return !addr.hi || addr.hi >> 56 == 0xff || addr.hi >> 54 == 0xfe80 >> 6;
}

#define M46_IN(addr, a, b, c, len) \
	(((addr) ^ (a##U << 24 | (b) << 16 | (c) << 8)) >> (32 - (len)) == 0)

/* RFC 6052 section 3.1, with RFC 5735 section 3 and RFC 6598. */
m46_inline bool m46_mapping_refuses(const struct m46_mapping *mapping, __u32 addr)
{
	if (!m46_unlikely(mapping->flags & M46_MAPPING_WELL_KNOWN))
		return false;
	return M46_IN(addr, 10, 0, 0, 8) || M46_IN(addr, 100, 64, 0, 10) ||
	       M46_IN(addr, 169, 254, 0, 16) || M46_IN(addr, 172, 16, 0, 12) ||
	       M46_IN(addr, 192, 0, 0, 24) || M46_IN(addr, 192, 0, 2, 24) ||
	       M46_IN(addr, 192, 88, 99, 24) || M46_IN(addr, 192, 168, 0, 16) ||
	       M46_IN(addr, 198, 18, 0, 15) || M46_IN(addr, 198, 51, 100, 24) ||
	       M46_IN(addr, 203, 0, 113, 24) || M46_IN(addr, 224, 0, 0, 3);
}

#endif /* M46_CORE_TABLE_ADDR_H */
