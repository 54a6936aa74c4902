// SPDX-License-Identifier: GPL-2.0-or-later
/* An algo-instance, to and from a MAP rule. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/table/target.h"
#include "tools/lib/yang/br.h"

#define DEFAULT_OFFSET 6
#define MODEL_PSID_LEN_MAX 15

struct rule {
	struct m46_text block, prefix;
	uint32_t ea_len, offset, psid_len, psid;
	uint64_t packets, octets;
	bool encap, embedded; /* the PSID is in the EA bits */
	bool shown;
};

struct rules {
	const struct m46_br_facts *facts;
	struct rule *list;
	size_t count;
};

static unsigned int embedded_len(unsigned int ea_len, unsigned int block_len)
{
	return ea_len + block_len > 32 ? ea_len + block_len - 32 : 0;
}

static uint32_t number(const struct nlattr *attr, uint32_t absent)
{
	return attr ? mnl_attr_get_u32(attr) : absent;
}

static const char *why_not(const struct m46_br_facts *facts, const struct rule *rule, uint32_t iid)
{
	if (iid != M46_IID_RFC || rule->psid_len > MODEL_PSID_LEN_MAX)
		return "the model has neither iid draft-03 nor psid-len 16";
	if (rule->encap)
		return facts->br_address.s[0] ? NULL : "there is no br-address";
	return facts->dmr.s[0] ? NULL : "there is no prefix";
}

static int on_rule(const struct nlattr *const *tb, void *arg, struct m46_error *error)
{
	struct rules *rules = arg;
	struct m46_prefix4 block;
	struct rule rule, *list;
	struct m46_target target;
	const char *why;

	if (!tb[M46_RULE_A_MAP] || m46_target_read(tb, &target))
		return 0;
	memcpy(&block, mnl_attr_get_payload(tb[M46_RULE_A_PREFIX]), sizeof(block));
	rule = (struct rule){
		.block = m46_prefix4_text(block),
		.prefix = m46_prefix6_text(&target.prefix),
		.ea_len = target.share.ea_len,
		.offset = target.share.ports.offset,
		.psid_len = target.share.ports.len,
		.psid = target.share.ports.psid,
		.encap = target.mode == M46_MODE_ENCAP,
		.embedded = embedded_len(target.share.ea_len, block.len),
	};
	why = why_not(rules->facts, &rule, target.share.iid);
	if (why) {
		m46_yang_note(rules->facts->yang, "rule %s is left out of br-instances: %s",
			      rule.block.s, why);
		return 0;
	}
	list = reallocarray(rules->list, rules->count + 1, sizeof(rule));
	if (!list)
		return -ENOMEM;
	rules->list = list;
	list[rules->count++] = rule;
	return 0;
}

static int by_prefix(const void *a, const void *b)
{
	return strcmp(((const struct rule *)a)->prefix.s, ((const struct rule *)b)->prefix.s);
}

/* No two rules have the same IPv6 prefix. */
static struct rule *find(const struct rules *rules, const char *prefix)
{
	struct rule like;

	snprintf(like.prefix.s, sizeof(like.prefix.s), "%s", prefix ?: "");
	return rules->count ? bsearch(&like, rules->list, rules->count, sizeof(like), by_prefix) :
			      NULL;
}

static int on_egress(const struct nlattr *const *tb, void *arg, struct m46_error *error)
{
	struct rule *rule;

	if (number(tb[M46_EGRESS_A_KIND], 0) != M46_EGRESS_MAP || !tb[M46_EGRESS_A_PREFIX] ||
	    !tb[M46_EGRESS_A_PACKETS] || !tb[M46_EGRESS_A_OCTETS])
		return 0;
	rule = find(arg, m46_prefix6_text(mnl_attr_get_payload(tb[M46_EGRESS_A_PREFIX])).s);
	if (rule) {
		rule->packets += mnl_attr_get_u64(tb[M46_EGRESS_A_PACKETS]);
		rule->octets += mnl_attr_get_u64(tb[M46_EGRESS_A_OCTETS]);
	}
	return 0;
}

/* What the rule does not depend on stays as it was written. */
static bool put_ports(const struct rule *rule, struct lyd_node *out)
{
	uint64_t len = m46_yang_number(out, "port-set/psid-len", rule->psid_len);
	uint64_t psid = m46_yang_number(out, "port-set/psid", 0);

	if (rule->psid_len &&
	    m46_yang_number(out, "port-set/psid-offset", DEFAULT_OFFSET) != rule->offset &&
	    m46_yang_put(out, "port-set/psid-offset", "%u", rule->offset))
		return false;
	return !m46_yang_put(out, "port-set/psid-len", "%u",
			     rule->embedded && !len ? 0 : rule->psid_len) &&
	       !m46_yang_put(out, "port-set/psid", "%u",
			     rule->embedded ? (unsigned int)psid : rule->psid);
}

static bool put_state(const struct m46_br_facts *facts, const struct rule *rule,
		      struct lyd_node *out)
{
	return !(facts->flags & M46_YANG_STATE) ||
	       (!m46_br_put_time(out, "traffic-stat/discontinuity-time", facts->started_s) &&
		!m46_yang_put(out, "traffic-stat/sent-ipv6-packets", "%" PRIu64, rule->packets) &&
		!m46_yang_put(out, "traffic-stat/rcvd-ipv4-packets", "%" PRIu64, rule->packets) &&
		!m46_yang_put(out, "traffic-stat/rcvd-ipv4-bytes", "%" PRIu64, rule->octets));
}

static bool put_rule(const struct m46_br_facts *facts, struct rule *rule, struct lyd_node *out)
{
	rule->shown = true;
	lyd_free_tree(m46_yang_child(out, rule->encap ? "dmr-ipv6-prefix" : "br-ipv6-addr"));
	return !m46_yang_put(out, rule->encap ? "br-ipv6-addr" : "dmr-ipv6-prefix", "%s",
			     rule->encap ? facts->br_address.s : facts->dmr.s) &&
	       !m46_yang_put(out, "ea-len", "%u", rule->ea_len) &&
	       !m46_yang_put(out, "rule-ipv6-prefix", "%s", rule->prefix.s) &&
	       !m46_yang_put(out, "rule-ipv4-prefix", "%s", rule->block.s) &&
	       put_ports(rule, out) && put_state(facts, rule, out);
}

static bool put_kept(struct rules *rules, const struct lyd_node *kept, struct lyd_node *out)
{
	struct rule *rule = find(rules, m46_yang_text(kept, "rule-ipv6-prefix"));
	bool enabled = m46_yang_number(kept, "enable", true);
	struct lyd_node *copy;

	if (enabled && (!rule || rule->shown))
		return true;
	copy = m46_yang_copy(kept, out);
	return copy && (enabled ? put_rule(rules->facts, rule, copy) :
				  put_state(rules->facts, &(struct rule){}, copy));
}

/* A rule that came by command or file is named after its block. */
static bool put_unnamed(const struct m46_br_facts *facts, struct rule *rule, struct lyd_node *out)
{
	char name[80], path[112];
	struct lyd_node *instance;

	for (unsigned int n = 1;; n++) {
		snprintf(name, sizeof(name), n > 1 ? "%s-%u" : "%s", rule->block.s, n);
		snprintf(path, sizeof(path), "algo-instance[name='%s']", name);
		if (lyd_find_path(out, path, 0, NULL))
			break;
	}
	return !lyd_new_list(out, NULL, "algo-instance", 0, &instance, name) &&
	       !m46_yang_put(instance, "forwarding", "true") &&
	       !m46_yang_put(instance, "port-set/psid-offset", "%u", rule->offset) &&
	       put_rule(facts, rule, instance);
}

int m46_br_algo_read(const struct m46_br_facts *facts, const struct lyd_node *kept,
		     struct lyd_node *out, struct m46_error *error)
{
	struct rules rules = { facts };
	int err = m46_yang_ask(facts->yang, "rule show source static", on_rule, &rules, error);

	if (rules.count)
		qsort(rules.list, rules.count, sizeof(*rules.list), by_prefix);
	if (!err && rules.count && facts->flags & M46_YANG_STATE)
		err = m46_yang_ask(facts->yang, "stats egress", on_egress, &rules, error);
	for (kept = lyd_child(kept); kept && !err; kept = kept->next)
		err = put_kept(&rules, kept, out) ? 0 : -ENOMEM;
	for (size_t i = 0; i < rules.count && !err; i++)
		if (!rules.list[i].shown && !put_unnamed(facts, &rules.list[i], out))
			err = -ENOMEM;
	free(rules.list);
	return err;
}

static int want_rule(struct m46_yang_plan *plan, const struct lyd_node *instance, bool encap)
{
	const char *block = m46_yang_text(instance, "rule-ipv4-prefix");
	const struct lyd_node *ports = m46_yang_child(instance, "port-set");
	unsigned int ea_len = m46_yang_number(instance, "ea-len", 0);
	unsigned int bits = embedded_len(ea_len, strtoul(strchr(block, '/') + 1, NULL, 10));
	unsigned int len = m46_yang_number(ports, "psid-len", 0);
	unsigned int psid = m46_yang_number(ports, "psid", 0);
	char share[48] = "";

	/* As in RFC 7598 section 4.5, a length of 0 says nothing of the PSID. */
	if (bits && len && len != bits)
		return m46_yang_refuse(plan, m46_yang_child(ports, "psid-len"),
				       "is %u, but ea-len %u leaves %u bits for the PSID", len,
				       ea_len, bits);
	if (bits > MODEL_PSID_LEN_MAX)
		return m46_yang_refuse(plan, m46_yang_child(instance, "ea-len"),
				       "leaves %u bits for the PSID, and the model allows 15",
				       bits);
	if (!bits && psid >> len)
		return m46_yang_refuse(plan, m46_yang_child(ports, "psid"),
				       "%u does not fit in psid-len %u", psid, len);
	if (!bits && len)
		snprintf(share, sizeof(share), "psid-len %u psid %u", len, psid);
	return m46_yang_want(plan, instance,
			     "rule add %s map %s ea-len %u psid-offset %u %s mode %s", block,
			     m46_yang_text(instance, "rule-ipv6-prefix"), ea_len,
			     (unsigned int)m46_yang_number(ports, "psid-offset", DEFAULT_OFFSET),
			     share, encap ? "encap" : "translate");
}

int m46_br_algo_want(struct m46_yang_plan *plan, const struct lyd_node *algorithm)
{
	const struct lyd_node *first_dmr = NULL;
	int err = 0;

	for (const struct lyd_node *each = lyd_child(algorithm); each && !err; each = each->next) {
		const struct lyd_node *br = m46_yang_child(each, "br-ipv6-addr");
		const struct lyd_node *dmr = m46_yang_child(each, "dmr-ipv6-prefix");

		if (!m46_yang_number(each, "enable", true))
			continue;
		if (!br && !dmr)
			return m46_yang_refuse(plan, each,
					       "needs a br-ipv6-addr or a dmr-ipv6-prefix");
		/* Bindings, which this tree cannot show, may use the address too. */
		if (br)
			m46_yang_leave(plan, br, "set br-address %s", lyd_get_value(br));
		else if (!first_dmr)
			m46_yang_need(plan, dmr, "prefix add %s", lyd_get_value(dmr));
		else if (lyd_compare_single(dmr, first_dmr, 0))
			m46_yang_refuse(plan, dmr, "a router has one, and that is %s",
					lyd_get_value(first_dmr));
		first_dmr = first_dmr ?: dmr;
		err = want_rule(plan, each, br);
	}
	return err;
}
