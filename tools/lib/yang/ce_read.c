// SPDX-License-Identifier: GPL-2.0-or-later
/* ietf-softwire-ce: from the running CE and its rules to an interface. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "core/table/share.h"
#include "tools/lib/cmd/target.h"
#include "tools/lib/yang/br.h"
#include "tools/lib/yang/ce.h"

#define IETF "ietf-softwire-ce:"
#define OURS "m46-ce:"

struct reading {
	struct m46_yang *yang;
	struct m46_ce_spec ce;
	struct m46_text way; /* the border relay, or the Default Mapping Rule */
	uint32_t mtu;
	const struct lyd_node *kept;
	struct lyd_node *out, *instances;
};

static bool is_map(const struct m46_ce_spec *ce)
{
	return m46_ce_has(ce, M46_CE_A_MAP);
}

static bool translates(const struct m46_ce_spec *ce)
{
	return is_map(ce) && ce->mode == M46_MODE_TRANSLATE;
}

static int on_ce(const struct nlattr *const *tb, void *spec, struct m46_error *error)
{
	*(struct m46_ce_spec *)spec = m46_ce_read_reply(tb);
	return 0;
}

int m46_yang_ce_running(struct m46_yang *yang, struct m46_ce_spec *spec, struct m46_error *error)
{
	*spec = (struct m46_ce_spec){};
	return m46_yang_ask(yang, "ce show", on_ce, spec, error);
}

static struct m46_prefix4 block_of(const struct nlattr *const *tb)
{
	struct m46_prefix4 block = { .len = 32 };

	if (tb[M46_RULE_A_PREFIX])
		memcpy(&block, mnl_attr_get_payload(tb[M46_RULE_A_PREFIX]), sizeof(block));
	return block;
}

static int on_default_rule(const struct nlattr *const *tb, void *arg, struct m46_error *error)
{
	struct reading *r = arg;
	struct m46_target target;

	if (block_of(tb).len || m46_target_read(tb, &target))
		return 0;
	if (!translates(&r->ce))
		r->way = m46_br_addr6_text(tb[M46_RULE_A_BR]);
	else if (target.kind == M46_KIND_PREFIX && target.mode == M46_MODE_TRANSLATE)
		r->way = m46_prefix6_text(&target.prefix);
	return 0;
}

static int on_settings(const struct nlattr *const *tb, void *mtu, struct m46_error *error)
{
	if (tb[M46_SET_SOFTWIRE_MTU])
		*(uint32_t *)mtu = mnl_attr_get_u32(tb[M46_SET_SOFTWIRE_MTU]);
	return 0;
}

/* No two rules in force have the same IPv6 prefix. */
static struct lyd_node *find_instance(const struct lyd_node *interface, const char *prefix)
{
	struct lyd_node *rule = m46_yang_ce_instances(interface);

	while (rule && (!m46_yang_number(rule, "enable", true) ||
			strcmp(m46_yang_text(rule, "rule-ipv6-prefix") ?: "", prefix) != 0))
		rule = rule->next;
	return rule;
}

/* A rule that came by command or file is named after its prefix. */
static int put_instance(const struct reading *r, const struct m46_prefix6 *map,
			struct m46_prefix4 block, uint32_t ea_len, bool forwards)
{
	const char *way = translates(&r->ce) ? "dmr-ipv6-prefix" : "br-ipv6-addr";
	struct m46_text prefix = m46_prefix6_text(map);
	const struct lyd_node *kept = find_instance(r->kept, prefix.s);
	struct lyd_node *rule = find_instance(r->out, prefix.s);

	if (!rule && kept)
		rule = m46_yang_copy(kept, r->instances);
	else if (!rule)
		lyd_new_list(r->instances, NULL, "algo-instance", 0, &rule, prefix.s);
	if (!rule)
		return -ENOMEM;
	lyd_free_tree(
		m46_yang_child(rule, translates(&r->ce) ? "br-ipv6-addr" : "dmr-ipv6-prefix"));
	if ((!kept || m46_yang_child(kept, "br-ipv6-addr") ||
	     m46_yang_child(kept, "dmr-ipv6-prefix")) &&
	    m46_yang_put(rule, way, "%s", r->way.s))
		return -EINVAL;
	if (m46_yang_put(rule, "ea-len", "%u", ea_len) ||
	    m46_yang_put(rule, "rule-ipv6-prefix", "%s", prefix.s) ||
	    m46_yang_put(rule, "rule-ipv4-prefix", "%s", m46_prefix4_text(block).s))
		return -EINVAL;
	return m46_yang_put(rule, "forwarding", "%s", forwards ? "true" : "false");
}

/* The model gives a rule no mode, layout or ports of its own, so it must have the CE's. */
static bool fits(const struct m46_ce_spec *ce, struct m46_prefix4 block,
		 const struct m46_target *rule)
{
	const struct m46_share *share = &rule->share;

	if (rule->mode != ce->mode || share->iid != ce->iid ||
	    (share->ports.len && share->ports.offset != ce->psid_offset))
		return false;
	if (memcmp(&rule->prefix, &ce->map, sizeof(ce->map)) != 0)
		return share->ports.len == m46_ea_psid_len(share, block.len);
	return !memcmp(&block, &ce->block, sizeof(block)) && share->ea_len == ce->ea_len &&
	       share->ports.len == ce->psid_len && share->ports.psid == ce->psid;
}

static int on_map_rule(const struct nlattr *const *tb, void *arg, struct m46_error *error)
{
	const struct reading *r = arg;
	struct m46_target rule;

	if (!tb[M46_RULE_A_MAP] || m46_target_read(tb, &rule) || !fits(&r->ce, block_of(tb), &rule))
		return 0;
	return put_instance(r, &rule.prefix, block_of(tb), rule.share.ea_len, true);
}

static int put_map(struct reading *r, struct m46_error *error)
{
	struct m46_text prefix = m46_prefix6_text(&r->ce.prefix);
	const struct lyd_node *rule = m46_yang_ce_instances(r->kept);
	const char *implied;
	int err;

	if (lyd_new_path(r->out, NULL, IETF "algo-instances", NULL, 0, &r->instances))
		return -ENOMEM;
	err = put_instance(r, &r->ce.map, r->ce.block, r->ce.ea_len, false);
	err = err ?: m46_yang_ask(r->yang, "rule show source static", on_map_rule, r, error);
	/* The daemon is not told of the rest. */
	for (; rule && !err; rule = rule->next)
		if (!m46_yang_ce_forwards(rule) &&
		    lyd_find_sibling_first(lyd_child(r->instances), rule, NULL))
			err = m46_yang_copy(rule, r->instances) ? 0 : -ENOMEM;
	implied = m46_yang_ce_prefix(r->out);
	if (!err && (m46_yang_child(r->kept, "end-user-prefix") || !implied ||
		     strcmp(implied, prefix.s) != 0))
		err = m46_yang_put(r->out, OURS "end-user-prefix", "%s", prefix.s);
	return err;
}

static int put_lwb4(const struct reading *r)
{
	struct m46_text own = m46_prefix6_text(&r->ce.prefix);

	if (r->ce.prefix.len == 128)
		*strchrnul(own.s, '/') = '\0';
	if (m46_yang_put(r->out, IETF "binding-ipv6info", "%s", own.s) ||
	    m46_yang_put(r->out, IETF "br-ipv6-addr", "%s", r->way.s))
		return -EINVAL;
	return m46_yang_put(r->out, OURS "ipv4-addr", "%s", m46_addr4_text(r->ce.lw4o6).s);
}

/* A leaf that says only what is usual is shown if it was written. */
static bool matters(const struct reading *r, const char *leaf, bool unusual)
{
	return unusual || m46_yang_child(r->kept, leaf);
}

static bool put_options(const struct reading *r)
{
	const struct m46_ce_spec *ce = &r->ce;
	bool given = m46_ce_has(ce, M46_CE_A_PSID);
	bool moved = ce->psid_len && ce->psid_offset != (is_map(ce) ? M46_YANG_MAP_OFFSET : 0);

	return !((matters(r, "psid-offset", moved) &&
		  m46_yang_put(r->out, OURS "psid-offset", "%u", ce->psid_offset)) ||
		 (given && matters(r, "psid-len", ce->psid_len) &&
		  m46_yang_put(r->out, OURS "psid-len", "%u", ce->psid_len)) ||
		 (given && matters(r, "psid", ce->psid_len) &&
		  m46_yang_put(r->out, OURS "psid", "%u", ce->psid)) ||
		 (is_map(ce) && matters(r, "iid", ce->iid) &&
		  m46_yang_put(r->out, OURS "iid", "%s", m46_iid_names[!!ce->iid])) ||
		 (matters(r, "nat", !ce->nat) &&
		  m46_yang_put(r->out, OURS "nat", "%s", ce->nat ? "on" : "off")) ||
		 (r->mtu && m46_yang_put(r->out, IETF "softwire-payload-mtu", "%u", r->mtu)));
}

static int put_running(struct reading *r, struct lyd_node *root, struct m46_error *error)
{
	static const char *const recorded[] = { "description", "softwire-path-mru", "enabled" };
	bool enabled = m46_yang_number(r->kept, "enabled", true);
	int err = m46_yang_ask(r->yang, "set show", on_settings, &r->mtu, error);

	if (err)
		return err;
	if (lyd_new_list(root, NULL, "interface", 0, &r->out,
			 m46_yang_text(r->kept, "name") ?: M46_VIF_NAME) ||
	    m46_yang_put(r->out, "type", "%s", m46_yang_text(r->kept, "type") ?: OURS "softwire"))
		return -ENOMEM;
	for (size_t i = 0; i < ARRAY_SIZE(recorded) - !enabled; i++) {
		const struct lyd_node *leaf = m46_yang_child(r->kept, recorded[i]);

		if (leaf && !m46_yang_copy(leaf, r->out))
			return -ENOMEM;
	}
	r->out->priv = r->out; /* for m46_yang_ce_shown() */
	if (!put_options(r))
		return -EINVAL;
	return is_map(&r->ce) ? put_map(r, error) : put_lwb4(r);
}

static int on_status(const struct nlattr *const *tb, void *started, struct m46_error *error)
{
	if (tb[M46_STATUS_A_STARTED])
		*(uint64_t *)started = mnl_attr_get_u64(tb[M46_STATUS_A_STARTED]);
	return 0;
}

static int put_state(const struct reading *r, struct m46_error *error)
{
	static const struct {
		const char *leaf;
		enum m46_reason encap, translate;
	} counters[] = {
		{ "statistics/" IETF "sent-ipv4-packets", M46_DECAPSULATED, M46_TRANSLATED_6TO4 },
		{ "statistics/" IETF "rcvd-ipv6-packets", M46_DECAPSULATED, M46_TRANSLATED_6TO4 },
		{ "statistics/" IETF "sent-ipv6-packets", M46_ENCAPSULATED, M46_TRANSLATED_4TO6 },
		{ "statistics/" IETF "rcvd-ipv4-packets", M46_ENCAPSULATED, M46_TRANSLATED_4TO6 },
	};
	uint64_t counts[__M46_REASON_COUNT], started = 0;
	int err = m46_yang_counters(r->yang, counts, error);

	err = err ?: m46_yang_ask(r->yang, "status", on_status, &started, error);
	err = err ?: m46_yang_put(r->out, "oper-status", "%s", r->out->priv ? "up" : "down");
	err = err ?: m46_br_put_time(r->out, "statistics/discontinuity-time", started);
	for (size_t i = 0; i < ARRAY_SIZE(counters) && r->out->priv && !err; i++)
		err = m46_yang_put(
			r->out, counters[i].leaf, "%" PRIu64,
			counts[translates(&r->ce) ? counters[i].translate : counters[i].encap]);
	return err;
}

/* Otherwise it made a CE, which has been deleted since. */
static bool makes_no_ce(const struct lyd_node *interface)
{
	if (!m46_yang_number(interface, "enabled", true))
		return true;
	if (m46_yang_child(interface, "br-ipv6-addr"))
		return !m46_yang_child(interface, "ipv4-addr");
	return !m46_yang_ce_instances(interface) || !m46_yang_ce_prefix(interface);
}

/* A B4, and a CE with no default rule of its kind, are left to the module m46. */
int m46_yang_ce_read(struct m46_yang *yang, unsigned int flags, const struct lyd_node *kept,
		     struct lyd_node *root, struct m46_error *error)
{
	struct reading r = { yang, .kept = lyd_child(kept) };
	int err = m46_yang_ce_running(yang, &r.ce, error);

	if (!err && r.ce.present && !m46_ce_has(&r.ce, M46_CE_A_DS_LITE))
		err = m46_yang_ask(yang, "rule show source static", on_default_rule, &r, error);
	if (!err && r.way.s[0]) {
		err = put_running(&r, root, error);
	} else if (!err && !r.ce.present && r.kept && makes_no_ce(r.kept)) {
		r.out = m46_yang_copy(r.kept, root);
		err = r.out ? 0 : -ENOMEM;
	}
	return !err && r.out && flags & M46_YANG_STATE ? put_state(&r, error) : err;
}

const struct lyd_node *m46_yang_ce_shown(const struct lyd_node *interfaces)
{
	const struct lyd_node *interface = lyd_child(interfaces);

	return interface ? interface->priv : NULL;
}

bool m46_yang_ce_has_rule(const struct lyd_node *interface, const struct nlattr *const *tb)
{
	const struct nlattr *map = tb[M46_RULE_A_MAP];

	if (!interface || !block_of(tb).len)
		return interface;
	return map && m46_yang_ce_forwards(find_instance(
			      interface, m46_prefix6_text(mnl_attr_get_payload(map)).s));
}
