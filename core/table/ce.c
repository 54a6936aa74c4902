// SPDX-License-Identifier: GPL-2.0-or-later
/* The three kinds of CE: RFC 7597 section 5.2, RFC 7596 section 5.1 and RFC 6333 section 5. */
#ifdef __KERNEL__
#include <linux/kernel.h>
#else
#include <stdio.h>
#endif

#include "core/table/ce.h"
#include "core/table/share.h"

#define A(name) (1U << M46_CE_A_##name)
#define KINDS (A(MAP) | A(LW4O6) | A(DS_LITE))
#define RULE (A(BLOCK) | A(EA_LEN) | A(MODE))
#define PORTS (A(PSID_OFFSET) | A(PSID_LEN) | A(PSID))
#define AT(member) offsetof(struct m46_ce_spec, member), sizeof(((struct m46_ce_spec *)0)->member)

static const struct {
	__u8 offset, len;
} members[M46_CE_A_OWNER + 1] = {
	[M46_CE_A_PREFIX] = { AT(prefix) },	[M46_CE_A_MAP] = { AT(map) },
	[M46_CE_A_BLOCK] = { AT(block) },	[M46_CE_A_LW4O6] = { AT(lw4o6) },
	[M46_CE_A_EA_LEN] = { AT(ea_len) },	[M46_CE_A_PSID_OFFSET] = { AT(psid_offset) },
	[M46_CE_A_PSID_LEN] = { AT(psid_len) }, [M46_CE_A_PSID] = { AT(psid) },
	[M46_CE_A_MODE] = { AT(mode) },		[M46_CE_A_IID] = { AT(iid) },
	[M46_CE_A_NAT] = { AT(nat) },		[M46_CE_A_OWNER] = { AT(owner) },
};

void m46_ce_take(struct m46_ce_spec *spec, enum m46_ce_attr attr, const void *payload)
{
	memcpy((char *)spec + members[attr].offset, payload, members[attr].len);
	spec->present |= 1U << attr;
}

static const char *make_map(struct m46_ce *ce, struct m46_ce_spec *spec)
{
	struct m46_target rule = { .prefix = spec->map, .kind = M46_KIND_MAP, .mode = spec->mode };
	struct m46_share_args args = {
		.ea_len = spec->ea_len,
		.psid_offset = spec->present & A(PSID_OFFSET) ? spec->psid_offset : M46_ABSENT,
		.psid_len = spec->present & A(PSID_LEN) ? spec->psid_len : M46_ABSENT,
		.psid = spec->present & A(PSID) ? spec->psid : M46_ABSENT,
		.iid = spec->iid,
	};
	const char *why;

	if (~spec->present & RULE)
		return "map needs block, ea-len and mode";
	why = m46_check_prefix4(&spec->block) ?:
						m46_share_make(&rule.share, spec->block.len, &args);
	spec->present |= A(IID);
	return why ?: m46_ce_derive(ce, &spec->prefix, spec->block, &rule);
}

static const char *make_lwb4(struct m46_ce *ce, struct m46_ce_spec *spec)
{
	if (spec->psid_len && !(spec->present & A(PSID)))
		return "psid-len needs psid";
	ce->block = (struct m46_prefix4){ .addr = spec->lw4o6, .len = 32 };
	m46_u128_store(ce->prefix.addr,
		       m46_map_join(m46_u128_load(spec->prefix.addr), spec->prefix.len, &ce->share,
				    m46_ntohl(spec->lw4o6), spec->psid));
	return m46_portset_make(&ce->share.ports, spec->psid_offset, spec->psid_len, spec->psid);
}

static const char *check_b4(const struct m46_ce_spec *spec)
{
	if (spec->present & (PORTS | A(NAT)))
		return "a B4 has no ports and no NAT: those are the AFTR's";
	return spec->prefix.len < 128 ? "ds-lite needs an address, and not a prefix" : NULL;
}

const char *m46_ce_make(struct m46_ce *ce, struct m46_ce_spec *spec)
{
	__u32 kind = spec->present & KINDS;
	const char *why;

	if (!(spec->present & A(PREFIX)))
		return "expected an IPv6 prefix";
	if (!kind || kind & (kind - 1))
		return "expected one of map, lw4o6 and ds-lite";
	if (kind != A(MAP) && spec->present & (RULE | A(IID)))
		return "block, ea-len, mode and iid go only with map";
	why = m46_check_prefix6(&spec->prefix) ?: m46_check_address6(spec->prefix.addr);
	if (why)
		return why;
	*ce = (struct m46_ce){ .prefix = spec->prefix, .share.mode = M46_MODE_ENCAP };
	ce->prefix.len = 128;
	ce->share.b4 = kind != A(MAP);
	if (kind == A(DS_LITE))
		return check_b4(spec);
	why = kind == A(MAP) ? make_map(ce, spec) : make_lwb4(ce, spec);
	if (why)
		return why;
	if (m46_addr4_is_illegal(m46_ntohl(ce->block.addr)))
		return "the IPv4 address is not one that a host can have";
	if (!(spec->present & A(NAT)))
		spec->nat = M46_ON;
	spec->psid_offset = ce->share.ports.offset;
	spec->psid_len = ce->share.ports.len;
	spec->present |= A(NAT) | A(PSID_OFFSET) | A(PSID_LEN);
	return NULL;
}

int m46_ce_put_spec(const struct m46_ce_spec *spec, m46_ce_put_fn *put, void *message)
{
	int attr, err = 0;

	for (attr = M46_CE_A_PREFIX; attr <= M46_CE_A_OWNER && !err; attr++)
		if (m46_ce_has(spec, attr))
			err = put(message, attr, members[attr].len,
				  (const char *)spec + members[attr].offset);
	return err;
}

static int put_ports(struct m46_portset set, m46_ce_put_fn *put, void *message)
{
	__u32 ranges = m46_portset_ranges(set), each = m46_portset_range_len(set);
	__u32 count = ranges * each, i;
	int err = put(message, M46_CE_A_PORT_COUNT, sizeof(count), &count);

	if (!err)
		err = put(message, M46_CE_A_RANGE_COUNT, sizeof(ranges), &ranges);
	for (i = 0; i < ranges && i < M46_CE_RANGES_SHOWN && !err; i++) {
		__u32 first = m46_portset_range(set, i);
		char text[24];
		int len = snprintf(text, sizeof(text), "%u-%u", first, first + each - 1);

		err = put(message, M46_CE_A_PORTS, len + 1, text);
	}
	return err;
}

int m46_ce_put_all(const struct m46_ce_spec *spec, const struct m46_ce *ce, m46_ce_put_fn *put,
		   void *message)
{
	bool b4 = m46_ce_has(spec, M46_CE_A_DS_LITE);
	struct m46_ce_spec shown = *spec;
	int err;

	shown.psid = ce->share.ports.psid;
	shown.present |= b4 ? 0 : A(PSID);
	err = m46_ce_put_spec(&shown, put, message);
	if (!err && !b4)
		err = ce->block.len == 32 ?
			      put(message, M46_CE_A_IPV4, sizeof(__be32), &ce->block.addr) :
			      put(message, M46_CE_A_IPV4_PREFIX, sizeof(ce->block), &ce->block);
	if (!err)
		err = put(message, M46_CE_A_IPV6, sizeof(ce->prefix.addr), ce->prefix.addr);
	if (!err && ce->prefix.len < 128)
		err = put(message, M46_CE_A_IPV6_PREFIX, sizeof(ce->prefix), &ce->prefix);
	return err || b4 ? err : put_ports(ce->share.ports, put, message);
}
