// SPDX-License-Identifier: GPL-2.0-or-later
/* The module m46: each node below its top container is one of the daemon's objects. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/lib/cmd/quote.h"
#include "tools/lib/cmd/target.h"
#include "tools/lib/cmd/value.h"
#include "tools/lib/yang/internal.h"
#include "tools/lib/yang/own.h"
#include "uapi/4map6_bgp.h"

#define SET(name) M46_BIT(M46_SET_##name)
#define BINDING_SETTINGS                                                            \
	(SET(MAX_BINDINGS) | SET(HAIRPIN) | SET(SOFTWIRE_ERRORS) | SET(ICMP_RATE) | \
	 SET(SOFTWIRE_ICMP) | SET(SOFTWIRE_MTU))

M46_YANG_EMBED(m46_yang_own_text, "yang/m46.yang");

static const struct kind {
	const char *node;
	const struct m46_object *object;
	const char *show;
} kinds[] = {
	{ "settings", &m46_set_object, "set show" },
	{ "prefix", &m46_prefix_object, "prefix show" },
	{ "sid", &m46_sid_object, "sid show" },
	{ "ce", &m46_ce_object, "ce show" },
	{ "rule", &m46_rule_object, "rule show source static" },
	{ "peer", &m46_peer_object, "peer show" },
	{ "cache", &m46_cache_object, "cache show" },
	{ "status", &m46_status_object, "status" },
};

struct reading {
	struct m46_yang *yang;
	struct lyd_node *root;
	const struct kind *kind;
	bool state;

	/* What the IETF's modules show. */
	const struct lyd_node *interface;
	uint64_t settings;
	bool map_rules[ARRAY_SIZE(m46_mode_names)]; /* by mode */
};

static void survey(struct reading *r)
{
	const struct lyd_node *br = m46_yang_root(&m46_yang_br_mapping, r->yang->so_far);
	const struct lyd_node *rule = m46_yang_child(br, "algorithm/algo-instance");

	r->interface = m46_yang_ce_shown(m46_yang_root(&m46_yang_ce_mapping, r->yang->so_far));
	if (m46_yang_child(r->interface, "softwire-payload-mtu"))
		r->settings |= SET(SOFTWIRE_MTU);
	if (m46_yang_child(br, "binding/bind-instance"))
		r->settings |= BINDING_SETTINGS;
	for (; rule; rule = rule->next)
		if (m46_yang_number(rule, "enable", true))
			r->map_rules[m46_yang_child(rule, "br-ipv6-addr") ? M46_MODE_ENCAP :
									    M46_MODE_TRANSLATE] =
				true;
	if (r->map_rules[M46_MODE_ENCAP])
		r->settings |= SET(BR_ADDRESS);
}

static bool shown_elsewhere(const struct reading *r, const struct nlattr *const *tb)
{
	struct m46_target rule;

	if (r->kind->object == &m46_ce_object)
		return r->interface;
	if (r->kind->object != &m46_rule_object)
		return false;
	if (m46_yang_ce_has_rule(r->interface, tb))
		return true;
	/* An algo-instance has no other layout, and no PSID of 16 bits. */
	return tb[M46_RULE_A_MAP] && !m46_target_read(tb, &rule) && r->map_rules[rule.mode] &&
	       rule.share.iid == M46_IID_RFC && rule.share.ports.len < 16;
}

/* A list's keys are the first of its object's fields, less those that are only reported. */
static int new_node(const struct reading *r, const struct nlattr *const *tb, struct lyd_node **node)
{
	const struct lysc_node *schema =
		lys_find_child(r->root->schema, r->root->schema->module, r->kind->node, 0, 0, 0);
	const struct m46_field *field = r->kind->object->fields;
	const char *keys[2] = {};
	struct m46_text texts[2];
	size_t count = 0;

	if (schema->nodetype == LYS_CONTAINER)
		return lyd_new_inner(r->root, NULL, schema->name, 0, node) ? -EINVAL : 0;
	for (const struct lysc_node *key = lysc_node_child(schema);
	     lysc_is_key(key) && count < ARRAY_SIZE(keys); key = key->next, field++, count++) {
		const struct nlattr *attr = tb[field->attr];

		if (!attr)
			return -EINVAL;
		keys[count] = m46_value_text(field, mnl_attr_get_payload(attr),
					     mnl_attr_get_payload_len(attr), &texts[count]);
	}
	return lyd_new_list(r->root, NULL, schema->name, 0, node, keys[0], keys[1]) ? -EINVAL : 0;
}

static int on_row(const struct nlattr *const *tb, void *arg, struct m46_error *error)
{
	const struct reading *r = arg;
	const struct m46_object *object = r->kind->object;
	const struct m46_verb *maker = m46_object_maker(object);
	uint64_t config = maker ? m46_verb_attrs(maker) : 0, mask = r->state ? ~config : 0;
	struct lyd_node *node;
	int err;

	if (shown_elsewhere(r, tb))
		return 0;
	mask |= object->configured ? config & object->configured(tb) : config;
	if (object == &m46_set_object)
		mask &= ~r->settings;
	err = new_node(r, tb, &node) ?: m46_yang_fields_put(node, object, tb, mask);
	if (!err && object == &m46_peer_object && tb[M46_PEER_A_PASSWORD] &&
	    lyd_new_inner(node, NULL, "authentication", 0, NULL))
		err = -ENOMEM;
	return err;
}

static int own_read(struct m46_yang *yang, unsigned int flags, const struct lyd_node *kept,
		    struct lyd_node *root, struct m46_error *error)
{
	struct reading r = { yang, root, .state = flags & M46_YANG_STATE };
	int err = 0;

	survey(&r);
	for (r.kind = kinds; r.kind < kinds + ARRAY_SIZE(kinds) && !err; r.kind++) {
		if (r.state || m46_object_maker(r.kind->object))
			err = m46_yang_ask(yang, r.kind->show, on_row, &r, error);
		if (err == -EOPNOTSUPP && yang->transport.module)
			err = 0;
	}
	return err;
}

static int on_password(const struct nlattr *const *tb, void *password, struct m46_error *error)
{
	if (tb[M46_PEER_A_PASSWORD])
		snprintf(password, M46_PEER_PASSWORD_MAX + 1, "%s",
			 mnl_attr_get_str(tb[M46_PEER_A_PASSWORD]));
	return 0;
}

/* No tree that was read has a password, so the daemon supplies those that are to stay. */
static int write_password(struct m46_yang_plan *plan, const struct lyd_node *peer, FILE *out)
{
	const struct lyd_node *node = m46_yang_child(peer, "authentication");
	const char *given = m46_yang_text(node, "password");
	char running[M46_PEER_PASSWORD_MAX + 1] = "", command[80];
	struct m46_error error;

	if (!node)
		return 0;
	snprintf(command, sizeof(command), "peer show %s", m46_yang_text(peer, "address"));
	if (!given &&
	    (m46_yang_ask(plan->yang, command, on_password, running, &error) || !*running))
		return m46_yang_refuse(plan, node,
				       "expected a password: the running peer has none to keep");
	fputs(" password ", out);
	m46_put_word(given ?: running, out);
	return 0;
}

static int want_object(struct m46_yang_plan *plan, const struct lyd_node *node,
		       const struct m46_object *object)
{
	char *words = NULL;
	size_t len;
	FILE *out = open_memstream(&words, &len);
	int err;

	if (!out)
		return m46_yang_refuse(plan, node, "out of memory");
	m46_yang_fields_write(node, object, m46_verb_attrs(m46_object_maker(object)), out);
	err = object == &m46_peer_object ? write_password(plan, node, out) : 0;
	if (fclose(out) || !words)
		err = m46_yang_refuse(plan, node, "out of memory");
	err = err ?: m46_yang_want(plan, node, "%s add%s", object->name, words);
	free(words);
	return err;
}

static int want_settings(struct m46_yang_plan *plan, const struct lyd_node *node)
{
	int err = 0;

	for (const struct lyd_node *leaf = lyd_child(node); leaf && !err; leaf = leaf->next)
		if (!(leaf->flags & LYD_DEFAULT))
			err = m46_yang_want(plan, leaf, "set %s %s", LYD_NAME(leaf),
					    lyd_get_value(leaf));
	return err;
}

static int own_want(struct m46_yang_plan *plan, const struct lyd_node *root)
{
	int err = 0;

	for (const struct lyd_node *node = lyd_child(root); node && !err; node = node->next) {
		const struct m46_object *object = m46_object_find(LYD_NAME(node));

		if (!object)
			err = want_settings(plan, node);
		else if (m46_object_maker(object))
			err = want_object(plan, node, object);
	}
	return err;
}

const struct m46_yang_mapping m46_yang_own_mapping = {
	.module = "m46",
	.text = m46_yang_own_text,
	.root = "/m46:router",
	.read = own_read,
	.want = own_want,
};
