// SPDX-License-Identifier: GPL-2.0-or-later
/* The notifications of RFC 8676: a relay's, from the difference between two trees, and a CE's. */
#include <errno.h>
#include <string.h>

#include "tools/4map6-netconf/datastore.h"
#include "tools/4map6-netconf/session.h"
#include "tools/lib/yang/br.h"
#include "uapi/4map6_ce.h"

#define ENTRIES_MAX 1000 /* in one notification */

struct batch {
	const char *notification, *name_leaf;
	const struct lyd_node *instance;
	struct lyd_node *event;
	size_t entries;
	bool failed;
};

static void flush(struct batch *batch)
{
	if (batch->event && !batch->failed)
		m46_nc_publish(batch->event, batch->entries);
	lyd_free_all(batch->event);
	batch->event = NULL;
	batch->entries = 0;
}

static void tell(struct batch *batch, const char *leaf, const char *value)
{
	const struct lyd_node *instance = batch->instance;

	if (!batch->event)
		batch->failed |= lyd_new_inner(NULL, instance->schema->module, batch->notification,
					       0, &batch->event) ||
				 lyd_new_term(batch->event, NULL, batch->name_leaf,
					      lyd_get_value(lyd_child(instance)), 0, NULL);
	batch->failed = batch->failed || lyd_new_term(batch->event, NULL, leaf, value, 0, NULL);
	if (++batch->entries == ENTRIES_MAX)
		flush(batch);
}

/* @entry is in the new tree, or if @gone in the old. Returns the leaf that tells of it, or NULL. */
static const char *fate(const struct lyd_node *entry, const struct lyd_node *others, bool gone)
{
	const struct lyd_node *twin = m46_nc_twin(others, entry);

	if (!twin)
		return gone ? "invalid-entry" : "added-entry";
	return gone || m46_nc_same(entry, twin) ? NULL : "modified-entry";
}

static void tell_bindings(struct batch *batch, const struct lyd_node *others, bool gone)
{
	const struct lyd_node *twin = m46_nc_twin(others, batch->instance), *entry;
	const struct lyd_node *entries = lyd_child(m46_yang_child(twin, "binding-table"));

	LY_LIST_FOR(lyd_child(m46_yang_child(batch->instance, "binding-table")), entry)
	{
		const char *leaf = fate(entry, entries, gone);
		struct m46_text key;

		if (!leaf)
			continue;
		snprintf(key.s, sizeof(key.s), "%s", lyd_get_value(lyd_child(entry)));
		/* The key may be a prefix, but this leaf's type is an address. */
		if (!strcmp(leaf, "added-entry"))
			key.s[strcspn(key.s, "/")] = '\0';
		tell(batch, leaf, key.s);
	}
}

static void tell_algorithm(struct batch *batch, const struct lyd_node *others, bool gone)
{
	const char *leaf = fate(batch->instance, others, gone);

	if (leaf)
		tell(batch, leaf, lyd_get_value(lyd_child(batch->instance)));
}

static const struct lyd_node *instances(const struct lyd_node *tree, const char *kind)
{
	return lyd_child(m46_yang_child(m46_nc_br(tree), kind));
}

static bool tell_all(const struct lyd_node *tree, const struct lyd_node *other, bool gone)
{
	struct batch bindings = { "softwire-binding-instance-event", "bind-name" };
	struct batch rules = { "softwire-algorithm-instance-event", "algo-name" };

	LY_LIST_FOR(instances(tree, "binding"), bindings.instance)
	{
		tell_bindings(&bindings, instances(other, "binding"), gone);
		flush(&bindings);
	}
	LY_LIST_FOR(instances(tree, "algorithm"), rules.instance)
	{
		tell_algorithm(&rules, instances(other, "algorithm"), gone);
		flush(&rules);
	}
	return !bindings.failed && !rules.failed;
}

int m46_nc_events(const struct lyd_node *old, const struct lyd_node *new)
{
	return tell_all(old, new, true) && tell_all(new, old, false) ? 0 : -ENOMEM;
}

static int on_ce(const struct nlattr *const *tb, void *address, struct m46_error *error)
{
	if (tb[M46_CE_A_LW4O6])
		*(struct m46_text *)address = m46_br_addr6_text(tb[M46_CE_A_IPV6]);
	return 0;
}

/* No tree has the address: it is made of the prefix, the IPv4 address and the PSID. */
int m46_nc_ce_event(struct m46_yang *yang, bool publish)
{
	static struct m46_text told;
	struct lyd_node *event = NULL;
	struct m46_text address = {};
	struct m46_error ignored;

	/* If the daemon has gone, its return brings us here again. */
	if (yang->lack[0] || m46_yang_ask(yang, "ce show", on_ce, &address, &ignored))
		return 0;
	publish = publish && address.s[0] && strcmp(address.s, told.s) != 0;
	told = address;
	if (!publish)
		return 0;
	if (lyd_new_path(NULL, yang->ctx,
			 "/ietf-softwire-ce:softwire-ce-event/ce-binding-ipv6-addr-change",
			 address.s, 0, &event))
		return -ENOMEM;
	m46_nc_publish(event, 1);
	lyd_free_all(event);
	return 0;
}
