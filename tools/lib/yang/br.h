/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The two halves of ietf-softwire-br (RFC 8676 section 7). */
#ifndef M46_LIB_YANG_BR_H
#define M46_LIB_YANG_BR_H

#include "tools/lib/addr.h"
#include "tools/lib/yang/mapping.h"
#include "uapi/4map6.h"

/* What both read from the daemon first. */
struct m46_br_facts {
	struct m46_yang *yang;
	unsigned int flags;
	uint32_t settings[__M46_SET_COUNT]; /* those that are numbers */
	struct m46_text br_address, dmr;    /* each may be empty */
	uint32_t bindings;
	uint64_t version, changed_s, started_s;
};

/* @kept is the container "binding" or "algorithm", or NULL; they fill @out, which is one too. */
int m46_br_binding_read(const struct m46_br_facts *facts, const struct lyd_node *kept,
			struct lyd_node *out, struct m46_error *error);
int m46_br_algo_read(const struct m46_br_facts *facts, const struct lyd_node *kept,
		     struct lyd_node *out, struct m46_error *error);

int m46_br_binding_want(struct m46_yang_plan *plan, const struct lyd_node *binding);
int m46_br_algo_want(struct m46_yang_plan *plan, const struct lyd_node *algorithm);

/* Copies the container into @root, without the entries that the daemon can give back. */
int m46_br_binding_keep(const struct m46_yang *yang, const struct lyd_node *kept,
			const struct lyd_node *binding, struct lyd_node *root);

/* Puts the binding table's entries into @instance. */
int m46_br_entries_read(const struct m46_br_facts *facts, const struct lyd_node *kept_table,
			struct lyd_node *instance, struct m46_error *error);
int m46_br_entry_want(struct m46_yang_plan *plan, const struct lyd_node *entry);
int m46_br_entries_keep(const struct m46_yang *yang, const struct lyd_node *kept_table,
			const struct lyd_node *table, struct lyd_node *instance);

int m46_br_put_time(struct lyd_node *node, const char *path, uint64_t seconds);
/* The text of an attribute that is an IPv6 address. */
struct m46_text m46_br_addr6_text(const struct nlattr *attr);

#endif /* M46_LIB_YANG_BR_H */
