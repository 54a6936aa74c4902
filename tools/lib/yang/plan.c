// SPDX-License-Identifier: GPL-2.0-or-later
/* A tree, or the running state, as a sorted set of the daemon's objects. */
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "tools/lib/cmd/quote.h"
#include "tools/lib/cmd/reader.h"
#include "tools/lib/yang/internal.h"
#include "uapi/4map6_binding.h"

int m46_yang_refuse(struct m46_yang_plan *plan, const struct lyd_node *node, const char *fmt, ...)
{
	char why[sizeof(plan->error->text)], *path;
	va_list args;

	if (plan->err)
		return plan->err;
	va_start(args, fmt);
	vsnprintf(why, sizeof(why), fmt, args);
	va_end(args);
	path = node ? lyd_path(node, LYD_PATH_STD, NULL, 0) : NULL;
	snprintf(plan->yang->error_path, sizeof(plan->yang->error_path), "%s", path ?: "");
	plan->err = m46_error_set(plan->error, -EINVAL, "%.300s%s%s", path ?: "", path ? ": " : "",
				  why);
	free(path);
	return plan->err;
}

/* In the order of their numbers, so that equal objects have equal octets. */
static size_t copy_attrs(void *to, struct m46_attrs attrs, uint64_t mask, bool as_flags)
{
	size_t len = 0;

	for (; mask; mask &= mask - 1) {
		struct m46_attrs rest = attrs;
		const struct nlattr *attr;

		while ((attr = m46_attrs_next(&rest))) {
			struct nlattr *copy = (struct nlattr *)((char *)to + len);
			size_t size = as_flags ? sizeof(*attr) : attr->nla_len;

			if ((attr->nla_type & NLA_TYPE_MASK) != __builtin_ctzll(mask))
				continue;
			memcpy(copy, attr, size);
			copy->nla_len = size;
			len += MNL_ALIGN(size);
		}
	}
	return len;
}

static struct m46_yang_item *add(struct m46_yang_plan *plan, const struct m46_object *object,
				 struct m46_attrs attrs, uint64_t mask)
{
	const struct m46_verb *del = m46_verb_find(object, "del");
	struct m46_yang_item *item;

	if (plan->count == plan->room) {
		void *items = reallocarray(plan->items, 2 * plan->room + 64, sizeof(void *));

		if (!items)
			goto no_memory;
		plan->items = items;
		plan->room = 2 * plan->room + 64;
	}
	item = calloc(1, sizeof(*item) + 2 * MNL_ALIGN(attrs.len));
	if (!item)
		goto no_memory;
	item->object = object;
	while (m46_objects[item->rank] != object)
		item->rank++;
	item->key_len =
		copy_attrs(item->data, attrs, mask & m46_verb_attrs(del), del->flags & M46_V_NAMES);
	item->len = copy_attrs((char *)item->data + item->key_len, attrs, mask, false);
	item->seq = plan->count;
	plan->items[plan->count++] = item;
	return item;

no_memory:
	plan->err = m46_error_set(plan->error, -ENOMEM, "out of memory");
	return NULL;
}

static int M46_PRINTF(5, 0) want(struct m46_yang_plan *plan, const struct lyd_node *node, bool weak,
				 bool stays, const char *fmt, va_list args)
{
	char line[M46_LINE_MAX], *argv[M46_WORDS_MAX];
	struct m46_yang_item *item;
	struct m46_message msg;
	struct m46_error why;
	bool comment;
	int argc;

	if (plan->err)
		return plan->err;
	if (vsnprintf(line, sizeof(line), fmt, args) >= (int)sizeof(line))
		return m46_yang_refuse(plan, node, "is too long");
	argc = m46_words_split(line, argv, M46_WORDS_MAX, &comment, &why);
	if (argc < 0 || m46_message_parse(&msg, argc, argv, &why))
		return m46_yang_refuse(plan, node, "%s", why.text);
	if (comment || msg.command.verb != m46_object_maker(msg.command.object))
		return m46_yang_refuse(plan, node, "makes no line of a configuration");
	item = add(plan, msg.command.object, m46_message_attrs(&msg.nlh),
		   m46_verb_attrs(msg.command.verb));
	if (!item)
		return plan->err;
	item->node = node;
	item->weak = weak;
	item->stays = stays;
	item->secret = msg.secret;
	return 0;
}

#define DEFINE_WANT(name, weak, stays)                                                          \
	int name(struct m46_yang_plan *plan, const struct lyd_node *node, const char *fmt, ...) \
	{                                                                                       \
		va_list args;                                                                   \
		int err;                                                                        \
                                                                                                \
		va_start(args, fmt);                                                            \
		err = want(plan, node, weak, stays, fmt, args);                                 \
		va_end(args);                                                                   \
		return err;                                                                     \
	}

/* clang-format off */
DEFINE_WANT(m46_yang_want, false, false)
DEFINE_WANT(m46_yang_need, true, false)
DEFINE_WANT(m46_yang_leave, false, true)
/* clang-format on */

struct m46_attrs m46_yang_item_attrs(const struct m46_yang_item *item)
{
	return (struct m46_attrs){ (const char *)item->data + item->key_len, item->len };
}

int m46_yang_item_cmp(const void *a, const void *b)
{
	const struct m46_yang_item *x = *(void *const *)a, *y = *(void *const *)b;

	return (int)x->rank - (int)y->rank     ?:
		       x->key_len - y->key_len ?:
						 memcmp(x->data, y->data, x->key_len);
}

/* Of items with one key, the weak come last. */
static int by_key(const void *a, const void *b)
{
	const struct m46_yang_item *x = *(void *const *)a, *y = *(void *const *)b;

	return m46_yang_item_cmp(a, b)	 ?:
		       x->weak - y->weak ?:
					   (x->seq > y->seq) - (x->seq < y->seq);
}

static int sort(struct m46_yang_plan *plan)
{
	if (plan->count)
		qsort(plan->items, plan->count, sizeof(void *), by_key);
	return plan->err;
}

int m46_yang_plan_tree(struct m46_yang_plan *plan, const struct lyd_node *tree)
{
	for (const struct m46_yang_mapping *const *each = m46_yang_mappings; *each; each++) {
		const struct lyd_node *root = m46_yang_root(*each, tree);
		int err = root ? (*each)->want(plan, root) : 0;

		if (err)
			return m46_yang_refuse(plan, root, "%s", strerror(-err));
	}
	return sort(plan);
}

struct listing {
	struct m46_yang_plan *plan;
	const struct m46_object *object;
};

static int on_running(struct m46_attrs attrs, void *arg, struct m46_error *error)
{
	const struct listing *listing = arg;
	const struct m46_object *object = listing->object;
	uint64_t mask = m46_verb_attrs(m46_object_maker(object));
	const struct nlattr *tb[M46_ATTR_MAX + 1];

	m46_attrs_index(object->fields, attrs, tb);
	if (object == &m46_set_object) {
		for (const struct m46_field *field = object->fields; field->name; field++)
			if (tb[field->attr])
				add(listing->plan, object, attrs, M46_BIT(field->attr));
		return listing->plan->err;
	}
	/* A binding that is put back has what was left of its lifetime. */
	if (object == &m46_binding_object && tb[M46_BINDING_A_LIFETIME] &&
	    tb[M46_BINDING_A_EXPIRES_IN])
		*(uint32_t *)mnl_attr_get_payload(tb[M46_BINDING_A_LIFETIME]) =
			mnl_attr_get_u32(tb[M46_BINDING_A_EXPIRES_IN]) ?: 1;
	if (object->configured)
		mask &= object->configured(tb);
	if (mask)
		add(listing->plan, object, attrs, mask);
	return listing->plan->err;
}

void m46_yang_plan_neighbours(struct m46_yang_plan *plan, const struct m46_yang_item *binding)
{
	struct listing listing = { plan, &m46_binding_object };
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	struct m46_prefix4 block = { .len = 32 };
	struct m46_message msg;

	if (plan->err || !m46_message_list_config(&msg, listing.object))
		return;
	m46_attrs_index(listing.object->fields, m46_yang_item_attrs(binding), tb);
	block.addr = mnl_attr_get_u32(tb[M46_BINDING_A_ADDRESS]);
	mnl_attr_put(&msg.nlh, M46_BINDING_A_BLOCK, sizeof(block), &block);
	plan->err = m46_transport_talk(&plan->yang->transport, &msg.nlh, on_running, &listing,
				       plan->error);
}

int m46_yang_plan_running(struct m46_yang_plan *plan, uint64_t objects)
{
	for (; objects && !plan->err; objects &= objects - 1) {
		struct listing listing = { plan, m46_objects[__builtin_ctzll(objects)] };
		struct m46_message msg;

		if (m46_message_list_config(&msg, listing.object))
			plan->err = m46_transport_talk(&plan->yang->transport, &msg.nlh, on_running,
						       &listing, plan->error);
	}
	if (plan->err)
		m46_transport_close(&plan->yang->transport);
	return sort(plan);
}

struct m46_yang_item *m46_yang_plan_find(const struct m46_yang_plan *plan,
					 const struct m46_yang_item *like)
{
	struct m46_yang_item **found;

	if (!plan->count)
		return NULL;
	found = bsearch(&like, plan->items, plan->count, sizeof(void *), m46_yang_item_cmp);
	return found ? *found : NULL;
}

void m46_yang_plan_free(struct m46_yang_plan *plan)
{
	while (plan->count)
		free(plan->items[--plan->count]);
	free(plan->items);
}
