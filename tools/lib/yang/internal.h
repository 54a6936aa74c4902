/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the engine's files share. */
#ifndef M46_LIB_YANG_INTERNAL_H
#define M46_LIB_YANG_INTERNAL_H

#include "tools/lib/yang/mapping.h"

/* One object of the daemon, or one setting. */
struct m46_yang_item {
	const struct m46_object *object;
	const struct lyd_node *node; /* NULL for what was read from the daemon */
	struct m46_yang_item *twin;  /* of a new item: the old one with its key */
	size_t seq;
	unsigned int rank; /* the object's place in m46_objects[] */
	bool weak, stays, secret;
	bool moves; /* an old item is deleted; a new one is sent */
	uint16_t key_len, len;
	uint32_t data[]; /* the attributes of "del", and then those of "add" */
};

struct m46_yang_plan {
	struct m46_yang *yang;
	struct m46_error *error;
	int err;
	bool proposed; /* of a tree that is to run, as against one that was read */
	struct m46_yang_item **items;
	size_t count, room;
};

/* Orders pointers to items by object, and then by key. */
int m46_yang_item_cmp(const void *a, const void *b);
struct m46_attrs m46_yang_item_attrs(const struct m46_yang_item *item);

/* These leave @plan in that order. @objects has M46_BIT() of each rank to list. */
int m46_yang_plan_tree(struct m46_yang_plan *plan, const struct lyd_node *tree);
int m46_yang_plan_running(struct m46_yang_plan *plan, uint64_t objects);
/* Adds the running bindings of the address that @binding has. Call it before the last. */
void m46_yang_plan_neighbours(struct m46_yang_plan *plan, const struct m46_yang_item *binding);
struct m46_yang_item *m46_yang_plan_find(const struct m46_yang_plan *plan,
					 const struct m46_yang_item *like);
void m46_yang_plan_free(struct m46_yang_plan *plan);
/* Sorts by object, and then as the items were made. Nothing can be found after this. */
void m46_yang_plan_sequence(struct m46_yang_plan *plan);

/* Leaves one item for each key, and sets @twin and @moves. @old is NULL for a check alone. */
int m46_yang_compare(struct m46_yang_plan *old, struct m46_yang_plan *new);
/* Whether the daemon can change the object with one command. */
bool m46_yang_in_place(const struct m46_object *object);

/* Runs last. A failure undoes the commands. */
typedef int m46_yang_commit_fn(struct m46_yang_plan *new, void *arg);
int m46_yang_run(struct m46_yang_plan *old, struct m46_yang_plan *new, m46_yang_commit_fn *commit,
		 void *arg);

/* The mapping's top container among the siblings of @tree, or NULL. */
struct lyd_node *m46_yang_root(const struct m46_yang_mapping *mapping, const struct lyd_node *tree);
struct lyd_node *m46_yang_root_new(struct m46_yang *yang, const struct m46_yang_mapping *mapping);

int m46_yang_store_read(struct m46_yang *yang, struct lyd_node **kept, struct m46_error *error);
/* Writes the next store beside the present one, which m46_yang_store_end() replaces or keeps. */
int m46_yang_store_begin(struct m46_yang *yang, const struct lyd_node *old,
			 const struct lyd_node *new, struct m46_error *error);
int m46_yang_store_end(bool replace, struct m46_error *error);

/* Reads a whole file as UTF-8. The caller frees *@text. */
int m46_yang_slurp(const char *path, char **text, struct m46_error *error);

#endif /* M46_LIB_YANG_INTERNAL_H */
