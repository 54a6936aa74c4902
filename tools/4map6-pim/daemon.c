// SPDX-License-Identifier: GPL-2.0-or-later
/* Questions to 4map6d about prefixes and rules, and the entries that we give its VIF. */
#include <stdio.h>

#include "core/vif/multicast.h"
#include "tools/4map6-pim/daemon.h"
#include "tools/4map6-pim/link.h"
#include "tools/lib/dhcp6/prefix64.h"

struct view {
	struct m46_prefix6 own[M46_PIM_OWN_MAX], groups[M46_MPREFIX_MAX];
	struct m46_prefix6 unfit; /* one of ours that is no /96 */
	uint32_t own_count, group_count, scope_off;
};

static struct view view;
static struct m46_message msg;

static struct nlmsghdr *begin(const struct m46_object *object, const char *verb)
{
	return m46_message_begin(msg.bytes, m46_verb_find(object, verb));
}

static bool holds(const struct m46_prefix6 *prefix, const struct m46_addr *addr)
{
	return prefix->len == 96 && !memcmp(prefix->addr, addr->bytes, M46_PIM_PREFIX_OCTETS);
}

static struct m46_addr embed(const struct m46_prefix6 *prefix, const struct m46_addr *addr)
{
	struct m46_addr whole = m46_pim_addr(prefix->addr, 16);

	memcpy(whole.bytes + M46_PIM_PREFIX_OCTETS, addr->bytes, 4);
	return whole;
}

static const struct m46_prefix6 *prefix_in(const struct nlattr *attr)
{
	return attr ? mnl_attr_get_payload(attr) : NULL;
}

static int take_prefix(struct m46_attrs attrs, void *arg, struct m46_error *error)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	const struct m46_prefix6 *prefix;
	struct view *next = arg;

	m46_attrs_index(m46_prefix_object.fields, attrs, tb);
	prefix = prefix_in(tb[M46_PREFIX_A_PREFIX]);
	if (!prefix || tb[M46_PREFIX_A_REMOTE])
		return 0;
	if (prefix->len == 96 && next->own_count < M46_PIM_OWN_MAX)
		next->own[next->own_count++] = *prefix;
	else
		next->unfit = *prefix;
	return 0;
}

static int take_mprefix(struct m46_attrs attrs, void *arg, struct m46_error *error)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	const struct m46_prefix6 *prefix;
	struct view *next = arg;

	m46_attrs_index(m46_mprefix_object.fields, attrs, tb);
	prefix = prefix_in(tb[M46_MPREFIX_A_PREFIX]);
	if (prefix && next->group_count < M46_MPREFIX_MAX)
		next->groups[next->group_count++] = *prefix;
	return 0;
}

static int take_settings(struct m46_attrs attrs, void *arg, struct m46_error *error)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	struct view *next = arg;

	m46_attrs_index(m46_set_object.fields, attrs, tb);
	if (tb[M46_SET_MULTICAST_SCOPE])
		next->scope_off = mnl_attr_get_u32(tb[M46_SET_MULTICAST_SCOPE]) == M46_OFF;
	return 0;
}

bool m46_pim_daemon_refresh(void)
{
	struct m46_error error;
	struct view next = {};

	if (m46_pim_session_talk(begin(&m46_prefix_object, "show"), take_prefix, &next, &error) ||
	    m46_pim_session_talk(begin(&m46_mprefix_object, "show"), take_mprefix, &next, &error) ||
	    m46_pim_session_talk(begin(&m46_set_object, "show"), take_settings, &next, &error) ||
	    !memcmp(&next, &view, sizeof(view)))
		return false;
	if (next.unfit.len)
		m46_log("prefix %s: multicast uses only mapping prefixes that are /96, and %d at most",
			m46_prefix6_text(&next.unfit).s, M46_PIM_OWN_MAX);
	view = next;
	return true;
}

const struct m46_prefix6 *m46_pim_own_prefix(size_t index)
{
	return index < view.own_count ? &view.own[index] : NULL;
}

bool m46_pim_in_own_prefix(const struct m46_addr *addr6)
{
	for (size_t i = 0; i < view.own_count; i++)
		if (holds(&view.own[i], addr6))
			return true;
	return false;
}

static int match_rule(struct m46_attrs attrs, void *addr6, struct m46_error *error)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];

	m46_attrs_index(m46_path_fields, attrs, tb);
	if (!tb[M46_RULE_A_VIA] || !holds(prefix_in(tb[M46_RULE_A_VIA]), addr6) ||
	    (tb[M46_RULE_A_STATE] && mnl_attr_get_u32(tb[M46_RULE_A_STATE]) == M46_PATH_REJECTED))
		return 0;
	return -EEXIST;
}

static int match_remote(struct m46_attrs attrs, void *addr6, struct m46_error *error)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];

	m46_attrs_index(m46_prefix_object.fields, attrs, tb);
	if (!tb[M46_PREFIX_A_PREFIX] || !tb[M46_PREFIX_A_REMOTE])
		return 0;
	return holds(prefix_in(tb[M46_PREFIX_A_PREFIX]), addr6) ? -EEXIST : 0;
}

bool m46_pim_is_pe(const struct m46_addr *addr6)
{
	struct m46_prefix6 via = { .len = 96 };
	struct m46_addr addr = *addr6;

	if (m46_pim_session_peek(begin(&m46_prefix_object, "show"), match_remote, &addr) == -EEXIST)
		return true;
	memcpy(via.addr, addr.bytes, M46_PIM_PREFIX_OCTETS);
	mnl_attr_put(begin(&m46_rule_object, "show"), M46_RULE_A_VIA, sizeof(via), &via);
	return m46_pim_session_peek(&msg.nlh, match_rule, &addr) == -EEXIST;
}

static int take_rule(struct m46_attrs attrs, void *via, struct m46_error *error)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];

	m46_attrs_index(m46_path_fields, attrs, tb);
	if (tb[M46_RULE_A_VIA])
		memcpy(via, prefix_in(tb[M46_RULE_A_VIA]), sizeof(struct m46_prefix6));
	else
		m46_error_set(error, 0, "%s",
			      tb[M46_RULE_A_LOCAL] ?
				      "its rule is local, but no route leads there by our links" :
				      "its rule names no mapping prefix");
	return 0;
}

struct m46_addr m46_pim_source6(const struct m46_addr *source)
{
	static struct m46_log_limit limit;
	struct m46_prefix6 via = {};
	struct m46_error error = {};

	mnl_attr_put(begin(&m46_rule_object, "get"), M46_RULE_A_ADDRESS, 4, source->bytes);
	if (m46_pim_session_talk(&msg.nlh, take_rule, &via, &error) == -ENOTCONN)
		return (struct m46_addr){};
	if (via.len == 96)
		return embed(&via, source);
	if (via.len)
		m46_error_set(&error, 0, "its mapping prefix is %s, and multicast needs a /96",
			      m46_prefix6_text(&via).s);
	m46_log_limited(&limit, "cannot join towards %s: %s", m46_addr_text(source).s, error.text);
	return (struct m46_addr){};
}

/*
 * One in the SSM range, then the widest scope (RFC 8114 section 6.5), then the lowest. Any
 * other serves too, as that of RFC 8114's examples does: its trees are still (S',G').
 */
static bool is_better(const struct m46_prefix6 *one, const struct m46_prefix6 *best)
{
	unsigned int scope = m46_prefix64_scope(one), best_scope = m46_prefix64_scope(best);

	if (m46_prefix64_is_ssm(one) != m46_prefix64_is_ssm(best))
		return m46_prefix64_is_ssm(one);
	return scope != best_scope ? scope > best_scope : memcmp(one, best, sizeof(*one)) < 0;
}

struct m46_addr m46_pim_group6(const struct m46_addr *group)
{
	const struct m46_prefix6 *best = NULL, *other = NULL;
	__be32 addr;

	memcpy(&addr, group->bytes, sizeof(addr));
	if (!m46_addr4_is_multicast(addr) || m46_group_scope(addr) == M46_SCOPE_LINK)
		return (struct m46_addr){};
	for (const struct m46_prefix6 *one = view.groups; one < view.groups + view.group_count;
	     one++) {
		const struct m46_prefix6 **kind =
			m46_prefix64_scope(one) <= m46_group_scope(addr) ? &best : &other;

		if (!*kind || is_better(one, *kind))
			*kind = one;
	}
	if (!best && view.scope_off)
		best = other;
	return best ? embed(best, group) : (struct m46_addr){};
}

static void put_addr(uint16_t attr, const struct m46_addr *addr)
{
	if (addr->len)
		mnl_attr_put(&msg.nlh, attr, addr->len, addr->bytes);
}

static void put_links(uint16_t attr, uint64_t links)
{
	char names[M46_PIM_LINKS * IF_NAMESIZE + 1];
	size_t len = 0;

	for (unsigned int i = 0; i < m46_pim_link_count; i++)
		if (links & M46_TIB_BIT(i))
			len += snprintf(names + len, sizeof(names) - len, ",%s",
					m46_pim_links[i].config.name);
	if (len)
		mnl_attr_put_strz(&msg.nlh, attr, names + 1);
}

int m46_pim_mroute_write(const struct m46_addr *source, const struct m46_addr *group,
			 const struct m46_tib_carry *carry)
{
	static struct m46_log_limit limit;
	struct m46_error error;
	int err;

	begin(&m46_mroute_object, carry->links.present ? "add" : "del");
	put_addr(M46_MROUTE_A_GROUP, group);
	put_addr(M46_MROUTE_A_SOURCE, source);
	if (carry->links.present) {
		put_addr(M46_MROUTE_A_RP, &carry->rp);
		put_addr(M46_MROUTE_A_GROUP6, &carry->group6);
		put_addr(M46_MROUTE_A_SOURCE_TREE, &carry->source_tree);
		put_addr(M46_MROUTE_A_RP_TREE, &carry->rp_tree);
		put_addr(M46_MROUTE_A_ACCEPT, &carry->accept);
		put_links(M46_MROUTE_A_INCOMING, M46_TIB_BIT(carry->links.in));
		put_links(M46_MROUTE_A_OUTGOING, carry->links.out);
	}
	err = m46_pim_session_talk(&msg.nlh, NULL, NULL, &error);
	/* A daemon that returns is given everything again. */
	if (!err || err == -ENOTCONN || (err == -ENOENT && !carry->links.present))
		return 0;
	m46_log_limited(&limit, "%s", error.text);
	return err;
}
