// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A slice is a tree whose binding table has only the entries of some B4s. These take one from a
 * whole tree and make another whole, at a cost that does not grow with the rest of the table.
 */
#include <string.h>

#include "tools/4map6-netconf/datastore.h"
#include "tools/lib/yang/mapping.h"

struct lyd_node *m46_nc_instance(const struct lyd_node *tree)
{
	return m46_yang_child(m46_nc_br(tree), "binding/bind-instance");
}

struct lyd_node *m46_nc_entries(const struct lyd_node *tree)
{
	return lyd_child(m46_yang_child(m46_nc_instance(tree), "binding-table"));
}

bool m46_nc_same_instance(const struct lyd_node *a, const struct lyd_node *b)
{
	const char *one = m46_yang_text(m46_nc_instance(a), "name");
	const char *other = m46_yang_text(m46_nc_instance(b), "name");

	return one && other && !strcmp(one, other);
}

static void move(struct lyd_node *node, struct lyd_node *parent)
{
	if (!parent || lyd_insert_child(parent, node))
		lyd_free_tree(node);
}

struct lyd_node *m46_nc_slice_cut(struct lyd_node *tree, const struct m46_yang_scope *scope)
{
	struct lyd_node *instance = m46_nc_instance(tree), *table = NULL, *entry;
	struct lyd_node *rest = m46_yang_child(instance, "binding-table");

	if (!rest)
		return NULL;
	lyd_unlink_tree(rest);
	lyd_new_inner(instance, NULL, "binding-table", 0, &table);
	for (size_t i = 0; i < scope->count; i++)
		while ((entry = m46_yang_entry_find(rest, &scope->b4s[i])))
			move(entry, table);
	return rest;
}

void m46_nc_slice_join(struct lyd_node *slice, struct lyd_node *rest)
{
	struct lyd_node *instance = m46_nc_instance(slice);
	struct lyd_node *table = m46_yang_child(instance, "binding-table");

	if (!lyd_child(rest)) {
		lyd_free_tree(rest);
		return;
	}
	while (lyd_child(table))
		move(lyd_child(table), rest);
	lyd_free_tree(table);
	move(rest, instance);
}
