// SPDX-License-Identifier: GPL-2.0-or-later
/* ietf-softwire-br: the choice between its bindings and its MAP rules. */
#include <errno.h>
#include <string.h>
#include <time.h>

#include "tools/lib/yang/br.h"
#include "tools/lib/yang/internal.h"

static const char *const kinds[] = {
	[M46_YANG_BR_BINDING] = "binding",
	[M46_YANG_BR_ALGORITHM] = "algorithm",
};

int m46_br_put_time(struct lyd_node *node, const char *path, uint64_t seconds)
{
	time_t when = (time_t)seconds;
	char text[32];
	struct tm tm;

	if (!gmtime_r(&when, &tm) || !strftime(text, sizeof(text), "%FT%TZ", &tm))
		return -EINVAL;
	return m46_yang_put(node, path, "%s", text);
}

struct m46_text m46_br_addr6_text(const struct nlattr *attr)
{
	struct m46_addr addr = { .len = 16 };

	if (!attr || mnl_attr_get_payload_len(attr) != addr.len)
		return (struct m46_text){};
	memcpy(addr.bytes, mnl_attr_get_payload(attr), addr.len);
	return m46_addr_text(&addr);
}

static int on_settings(const struct nlattr *const *tb, void *arg, struct m46_error *error)
{
	struct m46_br_facts *facts = arg;

	for (const struct m46_field *field = m46_set_object.fields; field->name; field++)
		if (field->type == M46_T_U32 || field->type == M46_T_ENUM)
			facts->settings[field->attr] = tb[field->attr] ?
							       mnl_attr_get_u32(tb[field->attr]) :
							       field->initial;
	facts->br_address = m46_br_addr6_text(tb[M46_SET_BR_ADDRESS]);
	return 0;
}

static int on_status(const struct nlattr *const *tb, void *arg, struct m46_error *error)
{
	struct m46_br_facts *facts = arg;

	if (tb[M46_STATUS_A_STARTED])
		facts->started_s = mnl_attr_get_u64(tb[M46_STATUS_A_STARTED]);
	if (tb[M46_STATUS_A_BINDINGS])
		facts->bindings = mnl_attr_get_u32(tb[M46_STATUS_A_BINDINGS]);
	if (tb[M46_STATUS_A_BINDINGS_VERSION] && tb[M46_STATUS_A_BINDINGS_CHANGED]) {
		facts->version = mnl_attr_get_u64(tb[M46_STATUS_A_BINDINGS_VERSION]);
		facts->changed_s = mnl_attr_get_u64(tb[M46_STATUS_A_BINDINGS_CHANGED]);
	}
	return 0;
}

/* MAP-T's default rule is the first prefix of ours. */
static int on_prefix(const struct nlattr *const *tb, void *arg, struct m46_error *error)
{
	struct m46_text *dmr = arg;

	if (!dmr->s[0] && tb[M46_PREFIX_A_PREFIX] && !tb[M46_PREFIX_A_REMOTE])
		*dmr = m46_prefix6_text(mnl_attr_get_payload(tb[M46_PREFIX_A_PREFIX]));
	return 0;
}

static int read_facts(struct m46_br_facts *facts, struct m46_error *error)
{
	int err = m46_yang_ask(facts->yang, "set show", on_settings, facts, error);

	err = err ?: m46_yang_ask(facts->yang, "status", on_status, facts, error);
	return err ?: m46_yang_ask(facts->yang, "prefix show", on_prefix, &facts->dmr, error);
}

/* Leaves no container for a kind of which there is nothing. */
static int read_kind(const struct m46_br_facts *facts, enum m46_yang_br kind,
		     const struct lyd_node *kept, struct lyd_node *root, struct m46_error *error)
{
	struct lyd_node *out;
	int err;

	if (lyd_new_inner(root, NULL, kinds[kind], 0, &out))
		return -ENOMEM;
	err = (kind == M46_YANG_BR_BINDING ? m46_br_binding_read : m46_br_algo_read)(
		facts, m46_yang_child(kept, kinds[kind]), out, error);
	if (!lyd_child(out))
		lyd_free_tree(out);
	return err;
}

static int br_read(struct m46_yang *yang, unsigned int flags, const struct lyd_node *kept,
		   struct lyd_node *root, struct m46_error *error)
{
	struct m46_br_facts facts = { yang, flags };
	int err = read_facts(&facts, error);
	struct lyd_node *hidden;

	if (!err && yang->br != M46_YANG_BR_BINDING)
		err = read_kind(&facts, M46_YANG_BR_ALGORITHM, kept, root, error);
	if (err || yang->br == M46_YANG_BR_ALGORITHM)
		return err;
	if (!yang->br && lyd_child(root) && yang->br_last == M46_YANG_BR_ALGORITHM) {
		if (facts.bindings)
			m46_yang_note(yang, "bindings are left out: br-instances holds one type");
		return 0;
	}
	err = read_kind(&facts, M46_YANG_BR_BINDING, kept, root, error);
	hidden = m46_yang_child(root, "algorithm");
	if (!yang->br && hidden && m46_yang_child(root, "binding")) {
		m46_yang_note(yang, "MAP rules are left out: br-instances holds one type");
		lyd_free_tree(hidden);
	}
	return err;
}

static int br_want(struct m46_yang_plan *plan, const struct lyd_node *root)
{
	return m46_br_binding_want(plan, m46_yang_child(root, "binding")) ?:
		       m46_br_algo_want(plan, m46_yang_child(root, "algorithm"));
}

static int br_keep(const struct m46_yang *yang, const struct lyd_node *kept,
		   const struct lyd_node *old, const struct lyd_node *new, struct lyd_node *out)
{
	for (int kind = M46_YANG_BR_BINDING; kind <= M46_YANG_BR_ALGORITHM; kind++) {
		const struct lyd_node *from = m46_yang_child(new, kinds[kind]);

		if (from && kind == M46_YANG_BR_BINDING) {
			if (m46_br_binding_keep(yang, m46_yang_child(kept, "binding"), from, out))
				return -ENOMEM;
			continue;
		}
		/* A kind that neither tree shows has not changed. */
		if (!from && !m46_yang_child(old, kinds[kind]))
			from = m46_yang_child(kept, kinds[kind]);
		if (from && !m46_yang_copy(from, out))
			return -ENOMEM;
	}
	return 0;
}

static int br_verify(struct m46_yang *yang, struct m46_yang_plan *plan, const struct lyd_node *root)
{
	const struct lyd_node *instance = lyd_child(m46_yang_child(root, "algorithm"));
	struct m46_text dmr = {};
	struct m46_error why;

	if (instance && m46_yang_ask(yang, "prefix show", on_prefix, &dmr, &why))
		return m46_yang_refuse(plan, root, "%s", why.text);
	for (; instance; instance = instance->next) {
		const struct lyd_node *leaf = m46_yang_child(instance, "dmr-ipv6-prefix");

		if (leaf && m46_yang_number(instance, "enable", true) &&
		    strcmp(lyd_get_value(leaf), dmr.s))
			return m46_yang_refuse(plan, leaf,
					       "must be the router's first prefix, which is %s",
					       dmr.s[0] ? dmr.s : "missing");
	}
	return 0;
}

enum m46_yang_br m46_yang_br_kind(const struct lyd_node *tree)
{
	const struct lyd_node *root = m46_yang_root(&m46_yang_br_mapping, tree);

	if (m46_yang_child(root, "binding"))
		return M46_YANG_BR_BINDING;
	return m46_yang_child(root, "algorithm") ? M46_YANG_BR_ALGORITHM : M46_YANG_BR_AUTO;
}

const struct m46_yang_mapping m46_yang_br_mapping = {
	.module = "ietf-softwire-br",
	.features = (const char *[]){ "binding-mode", "map-e", "map-t", NULL },
	.root = "/ietf-softwire-br:br-instances",
	.read = br_read,
	.want = br_want,
	.keep = br_keep,
	.verify = br_verify,
};
