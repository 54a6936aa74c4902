// SPDX-License-Identifier: GPL-2.0-or-later
/* "calc": an address or a prefix in the other family, by the code that maps packets. */
#include <errno.h>

#include "core/table/table.h"
#include "tools/4map6/output/print.h"
#include "tools/4map6/tool.h"
#include "tools/lib/addr.h"
#include "tools/lib/cmd/schema/diagnosis.h"

#define U_OCTET_AT 64 /* RFC 6052 section 2.2 */

struct sum {
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	const char *given;
	bool from6, prefixes; /* what was given is IPv6; it has a length */
	struct m46_prefix4 ipv4, rule;
	struct m46_prefix6 ipv6;
	enum m46_calc_attr kind_attr;
	struct m46_target target;
	struct m46_mapping mapping;
	bool encap; /* a SID's E/T flag */
	struct m46_error *error;
};

static int refuse(const struct sum *sum, const char *why)
{
	return m46_error_set(sum->error, -EINVAL, "calc %.64s: %s", sum->given, why);
}

static int outside(const struct sum *sum, const char *what, const char *prefix)
{
	return m46_error_set(sum->error, -ERANGE, "calc %.64s: %s lies outside %s", sum->given,
			     what, prefix);
}

static int misused(const struct sum *sum, const char *why)
{
	return m46_error_usage(sum->error, "calc %.64s: %s", sum->given, why);
}

static int read_given(struct sum *sum)
{
	const char *why;

	sum->given = mnl_attr_get_str(sum->tb[M46_CALC_A_GIVEN]);
	sum->from6 = strchr(sum->given, ':');
	sum->prefixes = strchr(sum->given, '/');
	why = sum->from6 ? m46_prefix6_parse(sum->given, &sum->ipv6) :
			   m46_prefix4_parse(sum->given, &sum->ipv4);
	if (why &&
	    why == (sum->from6 ? m46_check_prefix6(&sum->ipv6) : m46_check_prefix4(&sum->ipv4)))
		return refuse(sum, why);
	if (why)
		return misused(sum, "expected an IPv4 or IPv6 address or prefix");
	if (sum->from6 && sum->tb[M46_CALC_A_MODE])
		return misused(sum, "mode goes only with IPv4; an IPv6 address holds its flag");
	if (!sum->from6 && sum->tb[M46_CALC_A_JOINED])
		return misused(sum, "joined goes only with an IPv6 prefix");
	if (sum->from6 && sum->tb[M46_CALC_A_EAM] && !sum->tb[M46_CALC_A_RULE])
		return misused(sum, "expected rule BLOCK, the IPv4 side of the EAM");
	return 0;
}

static int read_rule(struct sum *sum)
{
	static const struct {
		enum m46_calc_attr attr;
		enum m46_kind kind;
	} kinds[] = {
		{ M46_CALC_A_VIA, M46_KIND_PREFIX },
		{ M46_CALC_A_SID, M46_KIND_SID },
		{ M46_CALC_A_EAM, M46_KIND_EAM },
	};
	struct m46_target *target = &sum->target;
	const char *why;
	size_t i = 0;

	while (i < ARRAY_SIZE(kinds) - 1 && !sum->tb[kinds[i].attr])
		i++;
	target->kind = kinds[i].kind;
	sum->kind_attr = kinds[i].attr;
	memcpy(&target->prefix, mnl_attr_get_payload(sum->tb[sum->kind_attr]),
	       sizeof(target->prefix));
	if (sum->tb[M46_CALC_A_RULE])
		memcpy(&sum->rule, mnl_attr_get_payload(sum->tb[M46_CALC_A_RULE]),
		       sizeof(sum->rule));
	else if (target->kind == M46_KIND_EAM)
		sum->rule = sum->ipv4;
	why = m46_check_target(&sum->rule, target);
	if (why)
		return m46_error_set(sum->error, -EINVAL, "calc %.64s: %s %s: %s", sum->given,
				     m46_field_find(m46_calc_object.fields, sum->kind_attr)->name,
				     m46_prefix6_text(&target->prefix).s, why);
	sum->mapping = m46_mapping_of(target, sum->rule);
	return 0;
}

static int check_block(const struct sum *sum)
{
	if (sum->ipv4.len >= sum->rule.len &&
	    !(m46_ntohl(sum->ipv4.addr ^ sum->rule.addr) & m46_mask4(sum->rule.len)))
		return 0;
	return outside(sum, m46_prefix4_text(sum->ipv4).s, m46_prefix4_text(sum->rule).s);
}

/* The length of the IPv6 prefix that holds an IPv4 one of @len4 bits. */
static uint32_t length6(const struct sum *sum, uint32_t len4, bool joined)
{
	uint32_t start = sum->target.prefix.len, end = start + len4 - sum->mapping.len4;

	if (sum->target.kind != M46_KIND_PREFIX || joined)
		return end;
	return start <= U_OCTET_AT && end > U_OCTET_AT ? end + 8 : end;
}

static void embed(struct sum *sum)
{
	m46_u128_store(sum->ipv6.addr,
		       m46_addr_embed(&sum->mapping, m46_ntohl(sum->ipv4.addr), sum->encap));
	sum->ipv6.len = length6(sum, sum->ipv4.len, false);
}

static int to_ipv6(struct sum *sum)
{
	const struct nlattr *mode = sum->tb[M46_CALC_A_MODE];

	if (sum->target.kind == M46_KIND_SID)
		sum->encap = (mode ? mnl_attr_get_u32(mode) : m46_sid_mode(&sum->target.prefix)) ==
			     M46_MODE_ENCAP;
	if (check_block(sum))
		return -ERANGE;
	embed(sum);
	return 0;
}

static int to_ipv4(struct sum *sum)
{
	struct m46_u128 addr = m46_u128_load(sum->ipv6.addr);
	bool joined = sum->tb[M46_CALC_A_JOINED];
	uint32_t len = 32;

	if (sum->ipv6.len < sum->target.prefix.len || !m46_mapping_covers(&sum->mapping, addr))
		return outside(sum, "it", m46_prefix6_text(&sum->target.prefix).s);
	if (joined && sum->ipv6.len > length6(sum, 32, true))
		return refuse(sum,
			      "a joined prefix is at most 32 bits longer than the mapping prefix");
	while (length6(sum, len, joined) > sum->ipv6.len)
		len--;
	sum->ipv4.len = len;
	sum->ipv4.addr = m46_htonl(joined ? m46_u128_get(addr, sum->mapping.len) :
					    m46_addr_extract(&sum->mapping, addr));
	sum->encap = sum->target.kind == M46_KIND_SID && m46_sid_flag(&sum->mapping, addr);
	if (joined)
		embed(sum);
	return check_block(sum);
}

/* The counter under which a PE would drop packets for this one address, or NULL. */
static const char *drop_reason(const struct sum *sum)
{
	uint32_t addr = m46_ntohl(sum->ipv4.addr);

	if (sum->ipv4.len < 32)
		return NULL;
	if (m46_addr4_is_illegal(addr))
		return "drop-illegal-address";
	return m46_mapping_refuses(&sum->mapping, addr) ? "drop-well-known-prefix" : NULL;
}

static void put_addresses(const struct sum *sum, struct nlmsghdr *nlh)
{
	struct m46_text ipv4 = m46_prefix4_text(sum->ipv4), ipv6 = m46_prefix6_text(&sum->ipv6);

	if (!sum->prefixes) {
		*strchrnul(ipv4.s, '/') = '\0';
		*strchrnul(ipv6.s, '/') = '\0';
	}
	mnl_attr_put_strz(nlh, M46_CALC_A_IPV4, ipv4.s);
	mnl_attr_put_strz(nlh, M46_CALC_A_IPV6, ipv6.s);
	if (drop_reason(sum))
		mnl_attr_put_strz(nlh, M46_CALC_A_DROP, drop_reason(sum));
}

static void put_rule(const struct sum *sum, struct nlmsghdr *nlh)
{
	struct m46_prefix6 prefix = sum->target.prefix;

	if (sum->target.kind == M46_KIND_SID) {
		m46_u128_store(prefix.addr, m46_addr_embed(&sum->mapping, 0, sum->encap));
		mnl_attr_put_u32(nlh, M46_CALC_A_MODE, m46_sid_mode(&prefix));
	}
	mnl_attr_put(nlh, sum->kind_attr, sizeof(prefix), &prefix);
	if (sum->tb[M46_CALC_A_RULE] || sum->target.kind == M46_KIND_EAM)
		mnl_attr_put(nlh, M46_CALC_A_RULE, sizeof(sum->rule), &sum->rule);
	if (sum->target.kind != M46_KIND_PREFIX)
		return;
	m46_u128_store(prefix.addr,
		       m46_u128_put(sum->mapping.prefix, prefix.len, m46_ntohl(sum->ipv4.addr)));
	prefix.len = length6(sum, sum->ipv4.len, true);
	mnl_attr_put(nlh, M46_CALC_A_NLRI, sizeof(prefix), &prefix);
}

int m46_tool_calc(struct m46_tool *tool, struct m46_message *msg, struct m46_error *error)
{
	struct sum sum = { .error = error };
	struct m46_message answer = {};
	struct m46_printer printer;
	int err;

	m46_attrs_index(m46_calc_object.fields, m46_message_attrs(&msg->nlh), sum.tb);
	if (sum.tb[M46_CALC_A_BLOCK])
		sum.tb[M46_CALC_A_RULE] = sum.tb[M46_CALC_A_BLOCK];
	if (sum.tb[M46_CALC_A_MAP] || sum.tb[M46_CALC_A_LW4O6])
		return m46_calc_share(tool, sum.tb, error);
	err = read_given(&sum) ?: read_rule(&sum);
	if (!err)
		err = sum.from6 ? to_ipv4(&sum) : to_ipv6(&sum);
	if (!err)
		err = m46_printer_open(&printer, tool->json, false, error);
	if (err)
		return err;
	put_addresses(&sum, m46_message_begin(answer.bytes, msg->command.verb));
	put_rule(&sum, &answer.nlh);
	err = m46_printer_next(&printer, error);
	if (!err)
		m46_print_object(&printer, &m46_calc_object, m46_message_attrs(&answer.nlh));
	return m46_printer_close(&printer, err, error);
}
