// SPDX-License-Identifier: GPL-2.0-or-later
/* Small questions about data trees, and refusals that point into them. */
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "tools/4map6-netconf/datastore.h"

const char *m46_nc_namespace(const struct lyd_node *node)
{
	if (node->schema)
		return node->schema->module->ns;
	return ((const struct lyd_node_opaq *)node)->name.module_ns ?: "";
}

struct lyd_node *m46_nc_child(const struct lyd_node *parent, const char *name)
{
	struct lyd_node *child;

	LY_LIST_FOR(lyd_child(parent), child)
	if (!strcmp(LYD_NAME(child), name))
		break;
	return child;
}

const struct lyd_node *m46_nc_br(const struct lyd_node *tree)
{
	while (tree && strcmp(tree->schema->module->name, "ietf-softwire-br") != 0)
		tree = tree->next;
	return tree;
}

struct lyd_node *m46_nc_content(const struct lyd_node *node)
{
	const struct lyd_node_any *any = (const struct lyd_node_any *)node;

	return any->value_type == LYD_ANYDATA_DATATREE ? any->value.tree : NULL;
}

struct lyd_node *m46_nc_twin(const struct lyd_node *siblings, const struct lyd_node *node)
{
	struct lyd_node *twin = NULL;

	if (!siblings)
		return NULL;
	if (node->schema->nodetype & (LYS_LIST | LYS_LEAFLIST))
		lyd_find_sibling_first(siblings, node, &twin);
	else
		lyd_find_sibling_val(siblings, node->schema, NULL, 0, &twin);
	return twin;
}

void m46_nc_remove(struct lyd_node **tree, struct lyd_node *node)
{
	if (node && node == *tree)
		*tree = node->next;
	lyd_free_tree(node);
}

void m46_nc_empty(struct lyd_node *node)
{
	struct lyd_node *child, *next;

	LY_LIST_FOR_SAFE(lyd_child_no_keys(node), next, child)
	lyd_free_tree(child);
}

static bool is_within(const struct lyd_node *a, const struct lyd_node *b)
{
	const struct lyd_node *child;

	if (a->flags & LYD_DEFAULT)
		return true;
	if (!b || (a->schema->nodetype & LYD_NODE_TERM && lyd_compare_single(a, b, 0)))
		return false;
	LY_LIST_FOR(lyd_child(a), child)
	if (!is_within(child, m46_nc_twin(lyd_child(b), child)))
		return false;
	return true;
}

bool m46_nc_same(const struct lyd_node *a, const struct lyd_node *b)
{
	return is_within(a, b) && is_within(b, a);
}

struct lyd_node *m46_nc_copy(struct lyd_node **tree, struct lyd_node *parent,
			     const struct lyd_node *node, bool deep)
{
	struct lyd_node *copy;

	if (lyd_dup_single(node, NULL, LYD_DUP_NO_META | (deep ? LYD_DUP_RECURSIVE : 0), &copy))
		return NULL;
	if (!(parent ? lyd_insert_child(parent, copy) : lyd_insert_sibling(*tree, copy, tree)))
		return copy;
	lyd_free_tree(copy);
	return NULL;
}

int m46_nc_refuse(struct m46_nc_fault *fault, NC_ERR tag, const struct lyd_node *at,
		  const char *fmt, ...)
{
	va_list args;

	fault->tag = tag;
	va_start(args, fmt);
	vsnprintf(fault->text, sizeof(fault->text), fmt, args);
	va_end(args);
	if (at) {
		char *path = lyd_path(at, LYD_PATH_STD, NULL, 0);

		snprintf(fault->path, sizeof(fault->path), "%s", path ?: "");
		free(path);
		fault->element = LYD_NAME(at);
		fault->ns = m46_nc_namespace(at);
	}
	return -1;
}

int m46_nc_no_memory(struct m46_nc_fault *fault)
{
	return m46_nc_refuse(fault, NC_ERR_RES_DENIED, NULL, "out of memory");
}
