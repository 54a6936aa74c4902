// SPDX-License-Identifier: GPL-2.0-or-later
/* ietf-softwire-ce: from an interface to the CE and the rules that it stands for. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/lib/addr.h"
#include "tools/lib/yang/ce.h"
#include "tools/lib/yang/internal.h"

M46_YANG_EMBED(m46_yang_ce_text, "yang/m46-ce.yang");

struct edge {
	struct m46_yang_plan *plan;
	const struct lyd_node *node;
	struct m46_ce_spec running;
	/* From the interface or, where that lacks the CE's address, from the running CE. */
	unsigned int offset, psid_len, psid;
	const char *iid, *nat;
};

const char *m46_yang_ce_prefix(const struct lyd_node *interface)
{
	const struct lyd_node *rule = m46_yang_ce_instances(interface);
	bool one_to_one = rule && !rule->next && !m46_yang_number(rule, "ea-len", 0);

	return m46_yang_text(interface, "end-user-prefix") ?:
		       one_to_one ? m46_yang_text(rule, "rule-ipv6-prefix") :
				    NULL;
}

static void read_options(struct edge *edge, unsigned int offset, const struct m46_ce_spec *from)
{
	bool given = from && m46_ce_has(from, M46_CE_A_PSID);

	edge->offset =
		m46_yang_number(edge->node, "psid-offset", from ? from->psid_offset : offset);
	edge->psid_len = m46_yang_number(edge->node, "psid-len", given ? from->psid_len : 0);
	edge->psid = m46_yang_number(edge->node, "psid", given ? from->psid : 0);
	edge->iid = m46_yang_text(edge->node, "iid") ?: m46_iid_names[from ? from->iid : 0];
	edge->nat = m46_yang_text(edge->node, "nat") ?: from && !from->nat ? "off" : "on";
}

static struct m46_text share_words(const struct edge *edge)
{
	struct m46_text words = {};

	if (edge->psid_len || edge->psid)
		snprintf(words.s, sizeof(words.s), "psid-len %u psid %u", edge->psid_len,
			 edge->psid);
	return words;
}

static int want_mtu(const struct edge *edge)
{
	const struct lyd_node *mtu = m46_yang_child(edge->node, "softwire-payload-mtu");

	return mtu ? m46_yang_want(edge->plan, mtu, "set softwire-mtu %s", lyd_get_value(mtu)) : 0;
}

static int wait_for(const struct edge *edge, const char *leaf)
{
	if (edge->plan->proposed)
		m46_yang_note(edge->plan->yang, "interface %s makes no CE until it has %s",
			      m46_yang_text(edge->node, "name"), leaf);
	return 0;
}

static int refuse_stray(const struct edge *edge, const char *leaf, const char *mechanism)
{
	const struct lyd_node *node = m46_yang_child(edge->node, leaf);

	return node ? m46_yang_refuse(edge->plan, node, "goes only with %s", mechanism) : 0;
}

static int want_lwb4(struct edge *edge, const struct lyd_node *br)
{
	const char *prefix = m46_yang_text(edge->node, "binding-ipv6info");
	const char *given = m46_yang_text(edge->node, "ipv4-addr");
	struct m46_text ipv4 = m46_addr4_text(edge->running.lw4o6);
	int err = refuse_stray(edge, "end-user-prefix", "MAP") ?: refuse_stray(edge, "iid", "MAP");

	if (err)
		return err;
	if (!given && !m46_ce_has(&edge->running, M46_CE_A_LW4O6))
		return wait_for(edge, "m46-ce:ipv4-addr");
	if (!prefix)
		return m46_yang_refuse(edge->plan, edge->node, "an lwB4 needs a binding-ipv6info");
	read_options(edge, 0, given ? NULL : &edge->running);
	m46_yang_want(edge->plan, edge->node, "ce add %s lw4o6 %s psid-offset %u %s nat %s", prefix,
		      given ?: ipv4.s, edge->offset, share_words(edge).s, edge->nat);
	want_mtu(edge);
	return m46_yang_want(edge->plan, br, "rule add 0.0.0.0/0 br %s", lyd_get_value(br));
}

static bool holds(const struct m46_prefix6 *outer, const struct m46_prefix6 *inner)
{
	const uint8_t *a = (const void *)outer->addr, *b = (const void *)inner->addr;
	unsigned int whole = outer->len / 8, rest = outer->len % 8;

	return outer->len <= inner->len && !memcmp(a, b, whole) &&
	       (!rest || !((a[whole] ^ b[whole]) >> (8 - rest)));
}

/* The longest match: RFC 7597 section 5. */
static const struct lyd_node *basic_rule(const struct lyd_node *rule, const char *end_user)
{
	const struct lyd_node *best = NULL;
	struct m46_prefix6 own, prefix;
	unsigned int len = 0;

	if (m46_prefix6_parse(end_user, &own))
		return NULL;
	for (; rule; rule = rule->next) {
		if (!m46_yang_number(rule, "enable", true) ||
		    m46_prefix6_parse(m46_yang_text(rule, "rule-ipv6-prefix"), &prefix) ||
		    !holds(&prefix, &own) || prefix.len < len)
			continue;
		best = rule;
		len = prefix.len;
	}
	return best;
}

/* The one br-ipv6-addr or dmr-ipv6-prefix that the rules name. NULL once it has refused. */
static const struct lyd_node *way_out(const struct edge *edge)
{
	const struct lyd_node *rule = m46_yang_ce_instances(edge->node), *way = NULL;

	for (; rule; rule = rule->next) {
		const struct lyd_node *leaf = m46_yang_child(rule, "br-ipv6-addr") ?:
						      m46_yang_child(rule, "dmr-ipv6-prefix");

		if (!leaf || !m46_yang_number(rule, "enable", true))
			continue;
		if (way && lyd_compare_single(way, leaf, 0)) {
			m46_yang_refuse(edge->plan, leaf,
					"a CE has one border relay, and that is %s",
					lyd_get_value(way));
			return NULL;
		}
		way = leaf;
	}
	if (!way)
		m46_yang_refuse(edge->plan, edge->node,
				"needs a br-ipv6-addr or a dmr-ipv6-prefix");
	return way;
}

static int want_map(struct edge *edge, const char *prefix)
{
	const struct lyd_node *rule = m46_yang_ce_instances(edge->node), *way = way_out(edge);
	const struct lyd_node *basic = basic_rule(rule, prefix);
	bool encap = way && !strcmp(LYD_NAME(way), "br-ipv6-addr");

	if (!way || !basic)
		return m46_yang_refuse(edge->plan, edge->node,
				       "no enabled rule holds the End-user prefix %s", prefix);
	for (; rule; rule = rule->next) {
		const char *block = m46_yang_text(rule, "rule-ipv4-prefix");
		char words[192];

		snprintf(words, sizeof(words), "map %s ea-len %s psid-offset %u %s iid %s mode %s",
			 m46_yang_text(rule, "rule-ipv6-prefix"), m46_yang_text(rule, "ea-len"),
			 edge->offset, rule == basic ? share_words(edge).s : "", edge->iid,
			 encap ? "encap" : "translate");
		if (rule == basic)
			m46_yang_want(edge->plan, rule, "ce add %s %s block %s nat %s", prefix,
				      words, block, edge->nat);
		if (m46_yang_ce_forwards(rule))
			m46_yang_want(edge->plan, rule, "rule add %s %s", block, words);
	}
	want_mtu(edge);
	return m46_yang_want(edge->plan, way, "rule add 0.0.0.0/0 %s %s %s", encap ? "br" : "via",
			     lyd_get_value(way), encap ? "" : "mode translate");
}

static int want_algorithm(struct edge *edge)
{
	struct m46_text running = m46_prefix6_text(&edge->running.prefix);
	const char *given = m46_yang_ce_prefix(edge->node);
	int err = refuse_stray(edge, "ipv4-addr", "an lwB4");

	if (err)
		return err;
	if (!given && !m46_ce_has(&edge->running, M46_CE_A_MAP))
		return wait_for(edge, "m46-ce:end-user-prefix");
	read_options(edge, M46_YANG_MAP_OFFSET, given ? NULL : &edge->running);
	return want_map(edge, given ?: running.s);
}

static int ce_want(struct m46_yang_plan *plan, const struct lyd_node *root)
{
	struct edge edge = { plan, lyd_child(root) };
	const char *type = m46_yang_text(edge.node, "type");
	const struct lyd_node *br = m46_yang_child(edge.node, "br-ipv6-addr");
	struct m46_error ignored;

	if (!edge.node)
		return 0;
	if (edge.node->next)
		return m46_yang_refuse(plan, edge.node->next,
				       "a router has one CE, and other interfaces are not ours");
	if (!type ||
	    (strcmp(type, "m46-ce:softwire") != 0 && strcmp(type, "iana-tunnel-type:aplusp") != 0))
		return m46_yang_refuse(
			plan, edge.node,
			"expected the type m46-ce:softwire or iana-tunnel-type:aplusp");
	if (!m46_yang_number(edge.node, "enabled", true))
		return 0;
	/* A check needs no daemon, and then no CE is running. */
	m46_yang_ce_running(plan->yang, &edge.running, &ignored);
	if (br)
		return want_lwb4(&edge, br);
	if (m46_yang_ce_instances(edge.node))
		return want_algorithm(&edge);
	return wait_for(&edge, "a br-ipv6-addr or an algo-instance");
}

static int ce_keep(const struct m46_yang *yang, const struct lyd_node *kept,
		   const struct lyd_node *old, const struct lyd_node *new, struct lyd_node *out)
{
	return !lyd_child(new) || m46_yang_copy(lyd_child(new), out) ? 0 : -ENOMEM;
}

static char *widen(const char *text)
{
	static const char narrow[] = "derived-from(";
	char *wide = NULL;
	const char *at;
	size_t len;
	FILE *out = open_memstream(&wide, &len);

	if (!out)
		return NULL;
	for (; (at = strstr(text, narrow)); text = at + strlen(narrow))
		fprintf(out, "%.*sderived-from-or-self(", (int)(at - text), text);
	fputs(text, out);
	if (!fclose(out))
		return wide;
	free(wide);
	return NULL;
}

/*
 * As published, the module's conditions shut out the type aplusp itself, from which IANA derives
 * nothing. That is the type that people write, so we read them as derived-from-or-self().
 */
static bool ce_prepare(struct ly_ctx *ctx)
{
	static const char *features[] = { "binding-mode", "map-e", "map-t", NULL };
	char *path = NULL, *text = NULL, *wide = NULL;
	struct m46_error error;
	struct ly_in *in = NULL;
	LYS_INFORMAT format;
	bool loaded;

	if (!lys_search_localfile(ly_ctx_get_searchdirs(ctx), 0, "ietf-softwire-ce", NULL, &path,
				  &format) &&
	    path && !m46_yang_slurp(path, &text, &error))
		wide = widen(text);
	loaded =
		wide && !ly_in_new_memory(wide, &in) && !lys_parse(ctx, in, format, features, NULL);
	ly_in_free(in, 0);
	free(wide);
	free(text);
	free(path);
	return loaded;
}

const struct m46_yang_mapping m46_yang_ce_mapping = {
	.module = "m46-ce",
	.text = m46_yang_ce_text,
	.also = (const char *const[]){ "ietf-interfaces", "iana-if-type", "iana-tunnel-type",
				       NULL },
	.prepare = ce_prepare,
	.root = "/ietf-interfaces:interfaces",
	.read = m46_yang_ce_read,
	.want = ce_want,
	.keep = ce_keep,
};
