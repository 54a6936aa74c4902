/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What ties a YANG module to the daemon. A mapping never compares trees: it says which commands
 * would make a tree from nothing. The engine asks that of the old tree and of the new one, and
 * sends the difference. Objects are told apart by the arguments of their "del". What only the old
 * tree wants is deleted, and such a setting goes back to its default.
 *
 * No two mappings should show the same thing, or deleting it from one would leave it wanted by
 * the other. ietf-softwire-br has the bindings, the static "map" rules with the RFC's interface
 * ID, and the settings max-bindings, hairpin, softwire-*, icmp-rate and br-address. Where two
 * do want one object in different ways, the one that has changed wins; if both have, or it is a
 * rule, that is refused.
 */
#ifndef M46_LIB_YANG_MAPPING_H
#define M46_LIB_YANG_MAPPING_H

#include "tools/lib/yang/yang.h"
#include "uapi/4map6_reason.h"

struct m46_yang_plan;

struct m46_yang_mapping {
	const char *module;
	const char *text;	 /* of a module that is built in; NULL for one of the IETF's */
	const char **features;	 /* to enable; ends with NULL */
	const char *const *also; /* other modules to implement, with no features; ends with NULL */
	bool (*prepare)(struct ly_ctx *ctx); /* optional: runs between those and @module */
	const char *root; /* the path of its top container: "/ietf-softwire-br:br-instances" */

	/*
	 * Fills @root, an empty top container, from the daemon. @kept is what keep() left, or
	 * NULL. The daemon may have changed since, and is right where they differ.
	 */
	int (*read)(struct m46_yang *yang, unsigned int flags, const struct lyd_node *kept,
		    struct lyd_node *root, struct m46_error *error);
	/* Calls m46_yang_want() for all that @root means, or m46_yang_refuse(). */
	int (*want)(struct m46_yang_plan *plan, const struct lyd_node *root);
	/*
	 * Optional. Copies into @out, an empty top container, what read() could not learn from
	 * the daemon. Anyone may read it. @kept, @old and @new may each be NULL.
	 */
	int (*keep)(const struct m46_yang *yang, const struct lyd_node *kept,
		    const struct lyd_node *old, const struct lyd_node *new, struct lyd_node *out);
	/* Optional. Runs once the commands have; a refusal undoes them. */
	int (*verify)(struct m46_yang *yang, struct m46_yang_plan *plan,
		      const struct lyd_node *root);
};

/* Ends with NULL. It is in context.c. */
extern const struct m46_yang_mapping *const m46_yang_mappings[];
extern const struct m46_yang_mapping m46_yang_br_mapping, m46_yang_ce_mapping;
extern const struct m46_yang_mapping m46_yang_own_mapping;

/*
 * One line of a configuration file: "OBJECT add ...", or "set NAME VALUE" with one setting. Errors
 * blame @node. Quote free text with m46_put_word(). Objects whose order matters keep that of the
 * calls. The first failure sticks to @plan and is returned by all later calls.
 */
int m46_yang_want(struct m46_yang_plan *plan, const struct lyd_node *node, const char *fmt, ...)
	M46_PRINTF(3, 4);
/* The same, but content with any other form of the object that is wanted or running. */
int m46_yang_need(struct m46_yang_plan *plan, const struct lyd_node *node, const char *fmt, ...)
	M46_PRINTF(3, 4);
/* As m46_yang_want(), but the object stays once it is no longer wanted. */
int m46_yang_leave(struct m46_yang_plan *plan, const struct lyd_node *node, const char *fmt, ...)
	M46_PRINTF(3, 4);
int m46_yang_refuse(struct m46_yang_plan *plan, const struct lyd_node *node, const char *fmt, ...)
	M46_PRINTF(3, 4);

/* Takes one reply, indexed by attribute. */
typedef int m46_yang_row_fn(const struct nlattr *const *tb, void *arg, struct m46_error *error);

/* Runs a command such as "rule show source static". @fn may not start another. */
int m46_yang_ask(struct m46_yang *yang, const char *command, m46_yang_row_fn *fn, void *arg,
		 struct m46_error *error);
/* The counters of "stats", summed over the places that count. */
int m46_yang_counters(struct m46_yang *yang, uint64_t counts[__M46_REASON_COUNT],
		      struct m46_error *error);
void m46_yang_note(struct m46_yang *yang, const char *fmt, ...) M46_PRINTF(2, 3);

/* @path is names parted by "/", with no prefixes or predicates. These take and give NULL. */
struct lyd_node *m46_yang_child(const struct lyd_node *node, const char *path);
const char *m46_yang_text(const struct lyd_node *node, const char *path);
/* An unsigned or boolean leaf, or @absent. */
uint64_t m46_yang_number(const struct lyd_node *node, const char *path, uint64_t absent);

/* Creates or changes a leaf, and its parents; @path is as for lyd_new_path(). 0 or -EINVAL. */
int m46_yang_put(struct lyd_node *node, const char *path, const char *fmt, ...) M46_PRINTF(3, 4);
/* Copies @node, with all below it, into @parent. Returns the copy, or NULL. */
struct lyd_node *m46_yang_copy(const struct lyd_node *node, struct lyd_node *parent);

#endif /* M46_LIB_YANG_MAPPING_H */
