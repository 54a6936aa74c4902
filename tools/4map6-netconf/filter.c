// SPDX-License-Identifier: GPL-2.0-or-later
/* Subtree and XPath filters (RFC 6241, sections 6 and 8.9): mark what is wanted, cut the rest. */
#include <string.h>

#include "tools/4map6-netconf/datastore.h"

/* What a node's private pointer may point to. */
static char whole, on_the_way;

static void want(struct lyd_node *node)
{
	node->priv = &whole;
	while ((node = lyd_parent(node)) && !node->priv)
		node->priv = &on_the_way;
}

/* An element with no namespace of its own has the protocol's, and matches any. */
static bool is_named(const struct lyd_node *node, const struct lyd_node *filter)
{
	const char *ns = m46_nc_namespace(filter);

	return !strcmp(LYD_NAME(node), LYD_NAME(filter)) &&
	       (!*ns || !strcmp(ns, NC_NS_BASE) || !strcmp(ns, NC_NS_NOTIF) ||
		!strcmp(ns, m46_nc_namespace(node)));
}

/* The text of a content match node without the space around it, or a length of 0. */
static size_t content(const struct lyd_node *filter, const char **text)
{
	const char *value = lyd_child(filter) ? "" : lyd_get_value(filter) ?: "";
	size_t len;

	*text = value + strspn(value, " \t\r\n");
	for (len = strlen(*text); len && strchr(" \t\r\n", (*text)[len - 1]);)
		len--;
	return len;
}

static bool has_content(const struct lyd_node *node, const char *text, size_t len)
{
	return node->schema->nodetype & LYD_NODE_TERM &&
	       !lyd_value_compare((const struct lyd_node_term *)node, text, len);
}

static bool contents_match(const struct lyd_node *nodes, const struct lyd_node *filters,
			   bool *only_contents)
{
	*only_contents = true;
	for (const struct lyd_node *filter = filters; filter; filter = filter->next) {
		const struct lyd_node *node = nodes;
		const char *text;
		size_t len = content(filter, &text);

		*only_contents &= len > 0;
		while (len && node && !(is_named(node, filter) && has_content(node, text, len)))
			node = node->next;
		if (len && !node)
			return false;
	}
	return true;
}

static void mark_subtree(struct lyd_node *nodes, const struct lyd_node *filters)
{
	bool all;

	if (!filters || !contents_match(nodes, filters, &all))
		return;
	for (struct lyd_node *node = nodes; node; node = node->next) {
		if (all)
			want(node);
		for (const struct lyd_node *filter = filters; filter && !all;
		     filter = filter->next) {
			const char *text;
			size_t len;

			if (!is_named(node, filter))
				continue;
			len = content(filter, &text);
			if (lyd_child(filter))
				mark_subtree(lyd_child(node), lyd_child(filter));
			else if (!len || has_content(node, text, len))
				want(node);
		}
	}
}

static int mark(struct lyd_node *tree, const struct lyd_node *filter, struct m46_nc_fault *fault)
{
	const struct lyd_meta *type = lyd_find_meta(filter->meta, NULL, "ietf-netconf:type");
	const struct lyd_meta *select = lyd_find_meta(filter->meta, NULL, "ietf-netconf:select");
	struct ly_set *set;

	if (!type || strcmp(lyd_get_meta_value(type), "xpath") != 0) {
		mark_subtree(tree, m46_nc_content(filter));
		return 0;
	}
	if (!select)
		return m46_nc_refuse(fault, NC_ERR_MISSING_ATTR, filter,
				     "an XPath filter needs select");
	if (!tree)
		return 0;
	if (m46_ly_find_from_root(tree, lyd_get_meta_value(select), &set))
		return m46_nc_refuse(fault, NC_ERR_INVALID_VALUE, filter, "select: %s",
				     m46_ly_last_message(LYD_CTX(tree)) ?: "expected a node set");
	for (uint32_t i = 0; i < set->count; i++)
		want(set->dnodes[i]);
	ly_set_free(set, NULL);
	if (!strcmp(lyd_get_meta_value(select), "/"))
		for (; tree; tree = tree->next)
			want(tree);
	return 0;
}

static void cut(struct lyd_node **tree, struct lyd_node *first)
{
	struct lyd_node *node, *next;

	LY_LIST_FOR_SAFE(first, next, node)
	{
		if (node->priv == &on_the_way)
			cut(tree, lyd_child_no_keys(node));
		else if (!node->priv)
			m46_nc_remove(tree, node);
	}
}

int m46_nc_filter(struct lyd_node **tree, const struct lyd_node *filter, struct m46_nc_fault *fault)
{
	if (!filter)
		return 0;
	if (mark(*tree, filter, fault))
		return -1;
	cut(tree, *tree);
	return 0;
}

bool m46_nc_filter_passes(struct lyd_node *event, const struct lyd_node *filter)
{
	struct m46_nc_fault fault;

	return !filter || (!mark(event, filter, &fault) && event->priv);
}
