/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The running state as a YANG data tree, and back. A change is made in four steps:
 * m46_yang_lock(), m46_yang_get(), an edit of a copy, and m46_yang_apply().
 * Functions return 0 or a negative errno, described in @error. One thread at a time.
 */
#ifndef M46_LIB_YANG_YANG_H
#define M46_LIB_YANG_YANG_H

#include <stdio.h>

#include "tools/lib/cmd/claims.h"
#include "tools/lib/cmd/transport.h"
#include "tools/lib/yang/compat.h"
#include "tools/lib/yang/table.h"

#define M46_YANG_DIR_ENV "M46_YANG_DIR"
#define M46_YANG_DIR "/etc/4map6/yang"

/* ietf-softwire-br holds either bindings or MAP rules, and the daemon may have both. */
enum m46_yang_br {
	M46_YANG_BR_AUTO, /* the kind applied last; failing that, bindings if there are any */
	M46_YANG_BR_BINDING,
	M46_YANG_BR_ALGORITHM,
	M46_YANG_BR_BOTH, /* not a valid tree, but m46_yang_apply() takes it as @old */
};

enum m46_yang_flag {
	M46_YANG_STATE = 1, /* "config false" nodes too */
};

struct m46_yang {
	struct ly_ctx *ctx; /* more modules may be loaded, before any tree is made */
	struct m46_transport transport;
	enum m46_yang_br br;
	/*
	 * If not NULL, trees have only these B4s' bindings, as m46_yang_table_sync() last found
	 * them, and the others stay as they are. Keep it from m46_yang_get() to m46_yang_apply().
	 */
	const struct m46_yang_scope *scope;
	struct m46_yang_table table;
	/* Told of what a tree cannot show, or what is recorded and not acted on. May be NULL. */
	void (*note)(const char *text);
	/*
	 * Told by m46_yang_apply() of each object that the new tree wants, and each that is about
	 * to be deleted or changed, with the node that stands for it. May be NULL.
	 */
	void (*claim)(const struct lyd_node *node, enum m46_claim_kind kind, uint64_t digest);
	char error_path[512]; /* of the node that the last m46_yang_apply() blamed, or "" */
	unsigned long added, changed, removed; /* the daemon's objects, by that call */
	/* Empty, or why only the module m46 is loaded: no directory was named, and the default
	 * lacks the rest. */
	char lack[sizeof(((struct m46_error *)0)->text)];
	const struct lyd_node *so_far; /* during a mapping's read(): what earlier ones have made */
	int lock_fd;
	enum m46_yang_br br_last; /* from the store */
};

/* @dir holds the IETF's modules. NULL means $M46_YANG_DIR, or else M46_YANG_DIR. */
int m46_yang_open(struct m46_yang *yang, const char *dir, struct m46_error *error);
void m46_yang_close(struct m46_yang *yang);

/* Keeps out other programs' changes. Waits for up to a minute. */
int m46_yang_lock(struct m46_yang *yang, struct m46_error *error);
void m46_yang_unlock(struct m46_yang *yang);

/* All that is running, with defaults flagged LYD_DEFAULT. Free it with lyd_free_all(). */
int m46_yang_get(struct m46_yang *yang, unsigned int flags, struct lyd_node **tree,
		 struct m46_error *error);

/* Validates *@tree, which gains its defaults, and makes every check that needs no change. */
int m46_yang_check(struct m46_yang *yang, struct lyd_node **tree, struct m46_error *error);

/*
 * Checks *@new likewise, and takes the daemon from @old to it: all the way, or not at all.
 * @old is what m46_yang_get() gave, without state. Either tree may be NULL.
 */
int m46_yang_apply(struct m46_yang *yang, const struct lyd_node *old, struct lyd_node **new,
		   struct m46_error *error);

/* Reads JSON or XML, in any encoding of input.h. Values are checked; the whole is not. */
int m46_yang_read_file(struct m46_yang *yang, const char *path, struct lyd_node **tree,
		       struct m46_error *error);

/* Which of the two kinds a tree holds. M46_YANG_BR_AUTO if neither. */
enum m46_yang_br m46_yang_br_kind(const struct lyd_node *tree);

/* Describes libyang's first stored error, and clears them all. Returns -EINVAL or -ENOMEM. */
int m46_yang_error(struct m46_yang *yang, struct m46_error *error);

#endif /* M46_LIB_YANG_YANG_H */
