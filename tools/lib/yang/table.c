// SPDX-License-Identifier: GPL-2.0-or-later
/* Copying the binding table, and the sets of B4s in which two copies differ. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "core/base.h"
#include "tools/lib/yang/mapping.h"
#include "uapi/4map6_binding.h"

void m46_yang_scope_clear(struct m46_yang_scope *scope)
{
	scope->all = false;
	scope->count = 0;
}

/* Whether @b4 is there. Either way, *@at is its place in the order. */
static bool search(const struct m46_yang_scope *scope, const struct m46_prefix6 *b4, size_t *at)
{
	size_t low = 0, high = scope->count;

	while (low < high) {
		int order;

		*at = (low + high) / 2;
		order = memcmp(b4, &scope->b4s[*at], sizeof(*b4));
		if (!order)
			return true;
		if (order < 0)
			high = *at;
		else
			low = *at + 1;
	}
	*at = low;
	return false;
}

void m46_yang_scope_add(struct m46_yang_scope *scope, const struct m46_prefix6 *b4)
{
	size_t at;

	if (scope->all || search(scope, b4, &at))
		return;
	scope->all = scope->count == M46_YANG_SCOPE_MAX;
	if (scope->all)
		return;
	memmove(&scope->b4s[at + 1], &scope->b4s[at], (scope->count++ - at) * sizeof(*b4));
	scope->b4s[at] = *b4;
}

bool m46_yang_scope_has(const struct m46_yang_scope *scope, const struct m46_prefix6 *b4)
{
	size_t at;

	return !scope || scope->all || search(scope, b4, &at);
}

static uint32_t number(const struct nlattr *attr)
{
	return attr ? mnl_attr_get_u32(attr) : 0;
}

static void copy_attr(void *to, size_t size, const struct nlattr *attr)
{
	if (attr && mnl_attr_get_payload_len(attr) == size)
		memcpy(to, mnl_attr_get_payload(attr), size);
}

static int on_status(const struct nlattr *const *tb, void *arg, struct m46_error *error)
{
	struct m46_yang_table *table = arg;

	copy_attr(&table->version, sizeof(table->version), tb[M46_STATUS_A_BINDINGS_VERSION]);
	return 0;
}

static int on_settings(const struct nlattr *const *tb, void *arg, struct m46_error *error)
{
	struct m46_yang_table *table = arg;

	copy_attr(table->br_address, sizeof(table->br_address), tb[M46_SET_BR_ADDRESS]);
	return 0;
}

static int on_binding(const struct nlattr *const *tb, void *arg, struct m46_error *error)
{
	struct m46_yang_table *table = arg;
	struct m46_yang_row *row;

	if (!tb[M46_BINDING_A_B4])
		return 0;
	if (table->count == table->room) {
		row = reallocarray(table->rows, 2 * table->room + 64, sizeof(*row));
		if (!row)
			return m46_error_set(error, -ENOMEM, "out of memory");
		table->rows = row;
		table->room = 2 * table->room + 64;
	}
	row = &table->rows[table->count++];
	*row = (struct m46_yang_row){ .addr = number(tb[M46_BINDING_A_ADDRESS]),
				      .psid = number(tb[M46_BINDING_A_PSID]),
				      .psid_len = number(tb[M46_BINDING_A_PSID_LEN]),
				      .psid_offset = number(tb[M46_BINDING_A_PSID_OFFSET]) };
	copy_attr(&row->b4, sizeof(row->b4), tb[M46_BINDING_A_B4]);
	copy_attr(row->br, sizeof(row->br), tb[M46_BINDING_A_BR_ADDRESS]);
	return 0;
}

static uint64_t place(const struct m46_yang_table *table, size_t i)
{
	return i < table->count ?
		       (uint64_t)m46_ntohl(table->rows[i].addr) << 16 | table->rows[i].psid :
		       UINT64_MAX;
}

static void compare(const struct m46_yang_table *old, const struct m46_yang_table *new,
		    struct m46_yang_scope *changed)
{
	size_t i = 0, j = 0;

	/* Entries show that setting where their bindings have no address of their own. */
	changed->all |= memcmp(old->br_address, new->br_address, sizeof(old->br_address)) != 0;
	while (!changed->all && (i < old->count || j < new->count)) {
		uint64_t from = place(old, i), to = place(new, j);

		if (from == to && !memcmp(&old->rows[i], &new->rows[j], sizeof(*old->rows))) {
			i++;
			j++;
		} else {
			m46_yang_scope_add(changed,
					   from <= to ? &old->rows[i++].b4 : &new->rows[j++].b4);
		}
	}
}

int m46_yang_table_sync(struct m46_yang *yang, struct m46_error *error)
{
	struct m46_yang_table *old = &yang->table, new = { .known = true };
	int err;

	if (yang->lack[0])
		return 0;
	/* The version is read first, so a change during the dump makes the next call copy again. */
	err = m46_yang_ask(yang, "status", on_status, &new, error) ?:
		      m46_yang_ask(yang, "set show", on_settings, &new, error);
	if (err || (old->known && old->version == new.version &&
		    !memcmp(old->br_address, new.br_address, sizeof(new.br_address))))
		return err;
	err = m46_yang_ask(yang, "binding show", on_binding, &new, error);
	if (err) {
		free(new.rows);
		return err;
	}
	for (size_t i = 0; i < ARRAY_SIZE(new.watchers); i++) {
		new.watchers[i] = old->watchers[i];
		if (new.watchers[i])
			compare(old, &new, new.watchers[i]);
	}
	free(old->rows);
	*old = new;
	return 0;
}
