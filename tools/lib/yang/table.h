/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A plain copy of the daemon's binding table, from which trees are made. A tree of the whole table
 * costs seconds, so a program that keeps running can work on the entries of a few B4s, and learn
 * which B4s' bindings have changed.
 */
#ifndef M46_LIB_YANG_TABLE_H
#define M46_LIB_YANG_TABLE_H

#include "tools/lib/cmd/message.h"
#include "uapi/4map6.h"

#define M46_YANG_SCOPE_MAX 16384

struct lyd_node;
struct m46_yang;

/* A set of B4s. One that overflows stands for all of them. */
struct m46_yang_scope {
	bool all;
	size_t count;
	struct m46_prefix6 b4s[M46_YANG_SCOPE_MAX];
};

struct m46_yang_row {
	struct m46_prefix6 b4;
	__be32 addr, br[4]; /* @br is zero if the binding has none of its own */
	uint16_t psid;
	uint8_t psid_len, psid_offset;
};

struct m46_yang_table {
	struct m46_yang_row *rows; /* by address and PSID */
	size_t count, room;
	bool known; /* the copy is of @version; clear it for a new daemon, which may repeat that */
	uint64_t version;
	__be32 br_address[4];
	/* Each that is not NULL gains the B4s in which one copy differs from the last. */
	struct m46_yang_scope *watchers[2];

	size_t unseen; /* rows that were out of the scope of the last m46_yang_get() */
	uint64_t sent; /* commands for bindings, in the last m46_yang_apply() */
};

void m46_yang_scope_clear(struct m46_yang_scope *scope);
void m46_yang_scope_add(struct m46_yang_scope *scope, const struct m46_prefix6 *b4);
/* A NULL @scope has all. */
bool m46_yang_scope_has(const struct m46_yang_scope *scope, const struct m46_prefix6 *b4);

/* Copies the table again, unless its version is the same. */
int m46_yang_table_sync(struct m46_yang *yang, struct m46_error *error);

/* br_entry.c. The first is false if @node is no binding-entry, or its key is no B4. */
bool m46_yang_entry_b4(const struct lyd_node *node, struct m46_prefix6 *b4);
/* An entry for @b4 in a binding-table, however its key is spelt, or NULL. */
struct lyd_node *m46_yang_entry_find(const struct lyd_node *table, const struct m46_prefix6 *b4);

#endif /* M46_LIB_YANG_TABLE_H */
