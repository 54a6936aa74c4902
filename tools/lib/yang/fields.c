// SPDX-License-Identifier: GPL-2.0-or-later
/* Between an object's fields and the leaves that have their names. */
#include <errno.h>
#include <string.h>

#include "tools/lib/cmd/quote.h"
#include "tools/lib/cmd/value.h"
#include "tools/lib/escape.h"
#include "tools/lib/yang/own.h"

static int put_leaf(struct lyd_node *node, const struct lysc_node *schema, const char *text)
{
	struct lyd_node *leaf;

	if (lyd_new_term(node, schema->module, schema->name, text, 0, &leaf))
		return -EINVAL;
	if (schema->nodetype == LYS_LEAF && lyd_is_default(leaf))
		lyd_free_tree(leaf);
	return 0;
}

static int put_field(struct lyd_node *node, const struct lysc_node *schema,
		     const struct m46_field *field, const struct nlattr *attr)
{
	const void *data = mnl_attr_get_payload(attr);
	char escaped[4 * M46_STRING_MAX + 1];
	struct m46_text buf;
	int err = 0;

	switch (field->type) {
	case M46_T_FLAG:
		return put_leaf(node, schema, "");
	case M46_T_BOOL:
		return put_leaf(node, schema, mnl_attr_get_u8(attr) ? "true" : "false");
	case M46_T_BITS:
		for (uint32_t bit = 0; bit <= field->max && !err; bit++)
			if (mnl_attr_get_u32(attr) >> bit & 1)
				err = put_leaf(node, schema, field->names[bit]);
		return err;
	case M46_T_STRING:
		/* It may be a peer's, and XML has no way to carry every octet. */
		if (strlen(data) > M46_STRING_MAX)
			return 0;
		m46_escape(escaped, data);
		return put_leaf(node, schema, escaped);
	default:
		return put_leaf(node, schema,
				m46_value_text(field, data, mnl_attr_get_payload_len(attr), &buf));
	}
}

static const struct lysc_node *schema_of(const struct lyd_node *node, const char *name)
{
	const struct lysc_node *schema = lysc_node_child(node->schema);

	while (schema && strcmp(schema->name, name) != 0)
		schema = schema->next;
	return schema;
}

int m46_yang_fields_put(struct lyd_node *node, const struct m46_object *object,
			const struct nlattr *const *tb, uint64_t mask)
{
	int err = 0;

	for (const struct m46_field *field = object->fields; field->name && !err; field++) {
		const struct lysc_node *schema;

		if (!(mask & M46_BIT(field->attr)) || !tb[field->attr] ||
		    field->flags & M46_F_SECRET)
			continue;
		schema = schema_of(node, field->name);
		if (schema && !lysc_is_key(schema))
			err = put_field(node, schema, field, tb[field->attr]);
	}
	return err;
}

static void write_leaf(const struct lyd_node *leaf, const struct m46_field *field, FILE *out)
{
	if (leaf->schema->nodetype == LYS_LEAF && lyd_is_default(leaf))
		return;
	if (!(field->flags & M46_F_BARE))
		fprintf(out, " %s", field->name);
	if (field->type == M46_T_FLAG)
		return;
	fputc(' ', out);
	m46_put_word(lyd_get_value(leaf), out);
}

void m46_yang_fields_write(const struct lyd_node *node, const struct m46_object *object,
			   uint64_t mask, FILE *out)
{
	for (const struct m46_field *field = object->fields; field->name; field++) {
		if (!(mask & M46_BIT(field->attr)))
			continue;
		for (const struct lyd_node *leaf = lyd_child(node); leaf; leaf = leaf->next)
			if (!strcmp(LYD_NAME(leaf), field->name))
				write_leaf(leaf, field, out);
	}
}
