// SPDX-License-Identifier: GPL-2.0-or-later
/* What <edit-config> does to a tree (RFC 6241, section 7.2). */
#include <string.h>

#include "core/base.h"
#include "tools/4map6-netconf/datastore.h"

enum operation {
	MERGE,
	REPLACE,
	CREATE,
	DELETE,
	REMOVE,
	NONE,
	UNKNOWN
};

struct edit {
	struct lyd_node **tree;
	struct m46_nc_fault *fault;
};

static enum operation operation_named(const char *name)
{
	static const char *const names[] = { "merge",  "replace", "create",
					     "delete", "remove",  "none" };
	enum operation op = MERGE;

	while (op < ARRAY_SIZE(names) && strcmp(name, names[op]) != 0)
		op++;
	return op;
}

static enum operation operation_of(const struct lyd_node *node, enum operation inherited)
{
	const struct lyd_meta *meta;
	const struct lyd_attr *attr;

	if (node->schema) {
		meta = lyd_find_meta(node->meta, NULL, "ietf-netconf:operation");
		return meta ? operation_named(lyd_get_meta_value(meta)) : inherited;
	}
	LY_LIST_FOR(((const struct lyd_node_opaq *)node)->attr, attr)
	if (!strcmp(attr->name.name, "operation"))
		return operation_named(attr->value);
	return inherited;
}

static int check_value(struct edit *edit, const struct lyd_node *node,
		       const struct lysc_node *schema)
{
	const char *value = lyd_get_value(node) ?: "";
	LY_ERR err =
		lyd_value_validate(LYD_CTX(node), schema, value, strlen(value), NULL, NULL, NULL);

	if (!err || err == LY_EINCOMPLETE)
		return 0;
	return m46_nc_refuse(edit->fault, NC_ERR_INVALID_VALUE, node, "%s: %s", schema->name,
			     m46_ly_last_message(LYD_CTX(node)) ?: "invalid value");
}

/* Says why libyang could not make sense of @node. */
static int explain(struct edit *edit, const struct lyd_node *node, const struct lysc_node *schema)
{
	if (schema->nodetype & LYD_NODE_TERM && check_value(edit, node, schema))
		return -1;
	for (const struct lysc_node *key = lysc_node_child(schema); lysc_is_key(key);
	     key = key->next) {
		const struct lyd_node *given = m46_nc_child(node, key->name);

		if (!given) {
			m46_nc_refuse(edit->fault, NC_ERR_MISSING_ELEM, node,
				      "%s lacks its key, %s", schema->name, key->name);
			edit->fault->element = key->name;
			return -1;
		}
		if (check_value(edit, given, key))
			return -1;
	}
	return m46_nc_refuse(edit->fault, NC_ERR_INVALID_VALUE, node, "%s: invalid content",
			     schema->name);
}

static const struct lysc_node *schema_of(struct edit *edit, const struct lyd_node *node,
					 const struct lyd_node *parent)
{
	const struct lysc_node *schema = node->schema;
	const struct lys_module *module;

	if (!schema) {
		module = ly_ctx_get_module_implemented_ns(LYD_CTX(node), m46_nc_namespace(node));
		if (!module) {
			m46_nc_refuse(edit->fault, NC_ERR_UNKNOWN_NS, node,
				      "no module that is served has the namespace \"%s\"",
				      m46_nc_namespace(node));
			return NULL;
		}
		schema = lys_find_child(parent ? parent->schema : NULL, module, LYD_NAME(node), 0,
					0, 0);
	}
	if (schema && schema->flags & LYS_CONFIG_W)
		return schema;
	m46_nc_refuse(edit->fault, NC_ERR_UNKNOWN_ELEM, node, "%s is %s", LYD_NAME(node),
		      schema ? "not configuration" : "not in the model at this place");
	return NULL;
}

/* Whether @a and @b lie in different cases of one choice. */
static bool are_rivals(const struct lysc_node *a, const struct lysc_node *b)
{
	const uint16_t between = LYS_CASE | LYS_CHOICE;

	for (; a->parent && a->parent->nodetype & between; a = a->parent)
		for (const struct lysc_node *c = b; c->parent && c->parent->nodetype & between;
		     c = c->parent)
			if (a->parent == c->parent)
				return a != c && a->parent->nodetype == LYS_CHOICE;
	return false;
}

/* RFC 7950, section 7.9: a node of one case ends those of the others. */
static void remove_rivals(struct edit *edit, struct lyd_node *parent,
			  const struct lysc_node *schema)
{
	struct lyd_node *node, *next;

	if (!schema->parent || schema->parent->nodetype != LYS_CASE)
		return;
	LY_LIST_FOR_SAFE(parent ? lyd_child(parent) : *edit->tree, next, node)
	if (are_rivals(schema, node->schema))
		m46_nc_remove(edit->tree, node);
}

static bool removes(enum operation op)
{
	return op == DELETE || op == REMOVE;
}

/* RFC 7950, section 8.3.1. Otherwise the later case would silently undo the earlier. */
static int refuse_rivals(struct edit *edit, const struct lyd_node *node, enum operation inherited)
{
	if (!node->schema->parent || node->schema->parent->nodetype != LYS_CASE)
		return 0;
	for (const struct lyd_node *other = node->next; other; other = other->next)
		if (other->schema && are_rivals(node->schema, other->schema) &&
		    !removes(operation_of(other, inherited)))
			return m46_nc_refuse(edit->fault, NC_ERR_BAD_ELEM, other,
					     "%s and %s exclude each other", LYD_NAME(node),
					     LYD_NAME(other));
	return 0;
}

static int refuse_key_removal(struct edit *edit, const struct lyd_node *entry)
{
	for (const struct lyd_node *key = lyd_child(entry); key && lysc_is_key(key->schema);
	     key = key->next)
		if (removes(operation_of(key, MERGE)))
			return m46_nc_refuse(edit->fault, NC_ERR_BAD_ELEM, key,
					     "%s is a key: put the operation on its %s",
					     LYD_NAME(key), LYD_NAME(entry));
	return 0;
}

static int apply_all(struct edit *edit, struct lyd_node *parent, const struct lyd_node *first,
		     enum operation op);

static int put(struct edit *edit, struct lyd_node *parent, const struct lyd_node *node,
	       struct lyd_node *old, enum operation op)
{
	if (node->schema->nodetype & LYD_NODE_TERM && op == NONE)
		return 0;
	if (old && (node->schema->nodetype == LYS_LEAF || old->flags & LYD_DEFAULT)) {
		m46_nc_remove(edit->tree, old);
		old = NULL;
	}
	/* The node itself stays, so that an entry keeps its place in an ordered list. */
	if (old && op == REPLACE)
		m46_nc_empty(old);
	if (!old) {
		if (!lysc_is_np_cont(node->schema))
			remove_rivals(edit, parent, node->schema);
		old = m46_nc_copy(edit->tree, parent, node, false);
	}
	if (!old)
		return m46_nc_no_memory(edit->fault);
	if (apply_all(edit, old, lyd_child_no_keys(node), op == CREATE ? MERGE : op))
		return -1;
	/* A container that is named only to remove something from it makes nothing. */
	if (lysc_is_np_cont(old->schema) && !lyd_child(old))
		m46_nc_remove(edit->tree, old);
	else if (lysc_is_np_cont(old->schema))
		remove_rivals(edit, parent, node->schema);
	return 0;
}

static int apply(struct edit *edit, struct lyd_node *parent, const struct lyd_node *node,
		 enum operation inherited)
{
	struct lyd_node *siblings = parent ? lyd_child(parent) : *edit->tree, *old = NULL;
	const struct lysc_node *schema = schema_of(edit, node, parent);
	enum operation op = operation_of(node, inherited);
	bool goes = removes(op), exists;

	if (!schema)
		return -1;
	/* A leaf that is to go needs no value, though its type may not allow an empty one. */
	if (op == UNKNOWN || (!node->schema && !(goes && schema->nodetype == LYS_LEAF)))
		return explain(edit, node, schema);
	if (lysc_is_key(schema))
		return m46_nc_refuse(edit->fault, NC_ERR_BAD_ELEM, node,
				     "%s is a key, and cannot change", schema->name);
	if (node->schema && lyd_find_meta(node->meta, NULL, "yang:insert"))
		return m46_nc_refuse(edit->fault, NC_ERR_OP_NOT_SUPPORTED, node,
				     "insert is not supported: replace the list's parent");
	if (!goes && (refuse_rivals(edit, node, inherited) || refuse_key_removal(edit, node)))
		return -1;
	if (node->schema)
		old = m46_nc_twin(siblings, node);
	else if (siblings)
		lyd_find_sibling_val(siblings, schema, NULL, 0, &old);
	exists = old && !(old->flags & LYD_DEFAULT);
	if (exists && op == CREATE)
		return m46_nc_refuse(edit->fault, NC_ERR_DATA_EXISTS, node,
				     "this %s exists already", schema->name);
	if (!exists && (op == DELETE || (op == NONE && !lysc_is_np_cont(schema))))
		return m46_nc_refuse(edit->fault, NC_ERR_DATA_MISSING, node, "there is no such %s",
				     schema->name);
	if (!goes)
		return put(edit, parent, node, old, op);
	m46_nc_remove(edit->tree, old);
	return 0;
}

static int apply_all(struct edit *edit, struct lyd_node *parent, const struct lyd_node *first,
		     enum operation op)
{
	for (const struct lyd_node *node = first; node; node = node->next)
		if (apply(edit, parent, node, op))
			return -1;
	return 0;
}

static void widen(struct m46_yang_scope *scope, const struct lyd_node *node, size_t depth)
{
	static const char *const way[] = { "br-instances", "binding", "bind-instance",
					   "binding-table" };
	struct m46_prefix6 b4;

	for (; node && !scope->all; node = node->next) {
		enum operation op = operation_of(node, MERGE);

		if (depth == ARRAY_SIZE(way)) {
			if (m46_yang_entry_b4(node, &b4))
				m46_yang_scope_add(scope, &b4);
		} else if (strcmp(LYD_NAME(node), way[depth]) != 0) {
			scope->all = !strcmp(LYD_NAME(node), "algorithm");
		} else if (op == MERGE || op == NONE) {
			widen(scope, lyd_child(node), depth + 1);
		} else {
			scope->all = true;
		}
	}
}

void m46_nc_edit_scope(const struct lyd_node *config, const char *operation,
		       struct m46_yang_scope *scope)
{
	scope->all |= operation_named(operation) == REPLACE;
	widen(scope, config, 0);
}

int m46_nc_edit(struct lyd_node **tree, const struct lyd_node *config, const char *operation,
		struct m46_nc_fault *fault)
{
	enum operation op = operation_named(operation);
	struct edit edit = { tree, fault };
	struct lyd_node *node, *next;

	if (op == REPLACE)
		LY_LIST_FOR_SAFE(*tree, next, node)
	if (!m46_nc_twin(config, node))
		m46_nc_remove(tree, node);
	return apply_all(&edit, NULL, config, op);
}
