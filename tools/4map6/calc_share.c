// SPDX-License-Identifier: GPL-2.0-or-later
/* "calc" for MAP and lw4o6. It finds the CE that is meant, and shows it as "ce show" would. */
#include <errno.h>

#include "core/table/share.h"
#include "core/table/table.h"
#include "tools/4map6/output/print.h"
#include "tools/4map6/tool.h"
#include "tools/lib/addr.h"
#include "tools/lib/cmd/schema/ce.h"
#include "tools/lib/cmd/schema/diagnosis.h"
#include "tools/lib/netlink/request.h"

#define SHARE_ARG(name) m46_nl_u32(tb[M46_CALC_A_##name], M46_ABSENT)

static struct m46_ce_spec read_spec(const struct nlattr *const *tb)
{
	const struct nlattr *words[M46_CE_A_OWNER + 1] = {
		[M46_CE_A_MAP] = tb[M46_CALC_A_MAP],
		[M46_CE_A_BLOCK] = tb[M46_CALC_A_RULE],
		[M46_CE_A_LW4O6] = tb[M46_CALC_A_LW4O6],
		[M46_CE_A_EA_LEN] = tb[M46_CALC_A_EA_LEN],
		[M46_CE_A_PSID_OFFSET] = tb[M46_CALC_A_PSID_OFFSET],
		[M46_CE_A_PSID_LEN] = tb[M46_CALC_A_PSID_LEN],
		[M46_CE_A_PSID] = tb[M46_CALC_A_PSID],
		[M46_CE_A_MODE] = tb[M46_CALC_A_MODE],
		[M46_CE_A_IID] = tb[M46_CALC_A_IID],
	};
	struct m46_ce_spec spec = m46_ce_read_reply(words);
	__u32 encap = M46_MODE_ENCAP;

	if (tb[M46_CALC_A_MAP] && !tb[M46_CALC_A_MODE])
		m46_ce_take(&spec, M46_CE_A_MODE, &encap);
	return spec;
}

/* The PSID of "port", or else "psid", among the sets shaped like @set. */
static const char *choose_psid(const struct nlattr *const *tb, struct m46_portset set, __u32 *psid)
{
	int owner;

	*psid = m46_nl_u32(tb[M46_CALC_A_PSID], 0);
	if (!tb[M46_CALC_A_PORT] && set.len && !tb[M46_CALC_A_PSID])
		return "the address is shared: expected port or psid";
	if (!tb[M46_CALC_A_PORT])
		return m46_portset_make(&set, set.offset, set.len, *psid);
	owner = m46_port_psid(set, mnl_attr_get_u32(tb[M46_CALC_A_PORT]));
	if (owner < 0)
		return "psid-offset keeps that port out of every set";
	if (tb[M46_CALC_A_PSID] && (__u32)owner != *psid)
		return "that port is not in the set of that psid";
	*psid = owner;
	return NULL;
}

static const char *find_by_ipv4(const struct nlattr *const *tb, const char *given,
				struct m46_ce_spec *spec)
{
	struct m46_target rule = { .prefix = spec->map, .kind = M46_KIND_MAP, .mode = spec->mode };
	struct m46_share_args args = { spec->ea_len, SHARE_ARG(PSID_OFFSET), SHARE_ARG(PSID_LEN),
				       m46_ce_psid_is_derived(spec) ? M46_ABSENT : SHARE_ARG(PSID),
				       spec->iid };
	struct m46_mapping mapping;
	struct m46_prefix4 ipv4;
	const char *why = m46_prefix4_parse(given, &ipv4);
	__u32 psid;

	why = why ?: m46_share_make(&rule.share, spec->block.len, &args);
	why = why ?: m46_check_target(&spec->block, &rule);
	why = why ?: choose_psid(tb, rule.share.ports, &psid);
	if (why)
		return why;
	if (m46_ntohl(ipv4.addr ^ spec->block.addr) & m46_mask4(spec->block.len))
		return "it lies outside the rule's block";
	if (ipv4.len < m46_min(spec->block.len + spec->ea_len, 32))
		return "more than one CE has a part of it";
	mapping = m46_mapping_of(&rule, spec->block);
	m46_u128_store(spec->prefix.addr,
		       m46_map_address(&mapping, &rule.share, m46_ntohl(ipv4.addr), psid));
	spec->prefix = m46_prefix6_trim(&spec->prefix, spec->map.len + spec->ea_len);
	return NULL;
}

static const char *find_by_ipv6(const struct nlattr *const *tb, const char *given,
				struct m46_ce_spec *spec)
{
	const char *why = m46_prefix6_parse(given, &spec->prefix);
	struct m46_portset set;
	__u32 psid;

	if (why)
		return why;
	if (tb[M46_CALC_A_LW4O6]) {
		why = m46_portset_make(&set, spec->psid_offset, spec->psid_len, 0) ?:
			      choose_psid(tb, set, &psid);
		if (!why)
			m46_ce_take(spec, M46_CE_A_PSID, &psid);
		return why;
	}
	if (tb[M46_CALC_A_PORT] || (tb[M46_CALC_A_PSID] && m46_ce_psid_is_derived(spec)))
		return "the IPv6 prefix decides the ports: port and psid go with an IPv4 address";
	/* An address stands for the End-user prefix that it lies in. */
	if (spec->prefix.len == 128)
		spec->prefix =
			m46_prefix6_trim(&spec->prefix, m46_min(spec->map.len + spec->ea_len, 128));
	return NULL;
}

int m46_calc_share(struct m46_tool *tool, const struct nlattr *const *tb, struct m46_error *error)
{
	const char *given = mnl_attr_get_str(tb[M46_CALC_A_GIVEN]), *why;
	struct m46_ce_spec spec = read_spec(tb);
	struct m46_object shown = m46_ce_object;
	struct m46_message answer = {};
	struct m46_printer printer;
	struct m46_ce ce;
	int err;

	if (strchr(given, ':') || tb[M46_CALC_A_LW4O6])
		why = find_by_ipv6(tb, given, &spec);
	else
		why = find_by_ipv4(tb, given, &spec);
	spec.present |= 1U << M46_CE_A_PREFIX;
	why = why ?: m46_ce_make(&ce, &spec);
	if (why)
		return m46_error_set(error, -EINVAL, "calc %.64s: %s", given, why);
	spec.present &= ~(1U << M46_CE_A_NAT | !tb[M46_CALC_A_MODE] << M46_CE_A_MODE);
	m46_ce_put_all(&spec, &ce, m46_ce_put_attr, m46_message_begin(answer.bytes, shown.verbs));
	shown.single = true;
	err = m46_printer_open(&printer, tool->json, false, error);
	if (err)
		return err;
	err = m46_printer_next(&printer, error);
	if (!err)
		m46_print_object(&printer, &shown, m46_message_attrs(&answer.nlh));
	return m46_printer_close(&printer, err, error);
}
