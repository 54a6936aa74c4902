/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The running datastore, which is the daemon's state, and the operations on its trees. */
#ifndef M46_NETCONF_DATASTORE_H
#define M46_NETCONF_DATASTORE_H

#include "tools/4map6-netconf/compat.h"
#include "tools/lib/yang/yang.h"

/* What becomes an <rpc-error>. A function that takes one returns 0, or fills it and returns -1. */
struct m46_nc_fault {
	NC_ERR tag;
	char text[640], path[512];
	const char *element, *ns; /* they live as long as the request */
	uint32_t holder;	  /* of the lock */
};

/* tree.c */
int m46_nc_refuse(struct m46_nc_fault *fault, NC_ERR tag, const struct lyd_node *at,
		  const char *fmt, ...) M46_PRINTF(4, 5);
int m46_nc_no_memory(struct m46_nc_fault *fault);
const char *m46_nc_namespace(const struct lyd_node *node);
struct lyd_node *m46_nc_child(const struct lyd_node *parent, const char *name);
/* The top container of ietf-softwire-br, or NULL. */
const struct lyd_node *m46_nc_br(const struct lyd_node *tree);
/* The elements inside an anyxml node. */
struct lyd_node *m46_nc_content(const struct lyd_node *node);
/* The one of @siblings that has @node's name and keys, or NULL. */
struct lyd_node *m46_nc_twin(const struct lyd_node *siblings, const struct lyd_node *node);
/* Whether twins say the same, with or without their defaults. */
bool m46_nc_same(const struct lyd_node *a, const struct lyd_node *b);
/* Frees all its children but the keys. */
void m46_nc_empty(struct lyd_node *node);
/* Both keep *@tree at the first top node. With no @parent, the copy is one of those. */
void m46_nc_remove(struct lyd_node **tree, struct lyd_node *node);
struct lyd_node *m46_nc_copy(struct lyd_node **tree, struct lyd_node *parent,
			     const struct lyd_node *node, bool deep);

/* edit.c. A failure leaves *@tree half edited. */
int m46_nc_edit(struct lyd_node **tree, const struct lyd_node *config, const char *operation,
		struct m46_nc_fault *fault);
/* Adds the B4s whose entries the edit could touch. */
void m46_nc_edit_scope(const struct lyd_node *config, const char *operation,
		       struct m46_yang_scope *scope);

/* filter.c. @filter is the <filter> element, or NULL. */
int m46_nc_filter(struct lyd_node **tree, const struct lyd_node *filter,
		  struct m46_nc_fault *fault);
bool m46_nc_filter_passes(struct lyd_node *event, const struct lyd_node *filter);

/* record.c: the sum of all edits. */
struct m46_nc_record {
	struct lyd_node *written; /* what they have set */
	struct lyd_node *found;	  /* what was there before they changed or deleted it */
};

bool m46_nc_is_unit(const struct lyd_node *node);
/* Makes @next from @record and an edit, @config, that takes @old to @new. 0 or -ENOMEM. */
int m46_nc_record_add(const struct m46_nc_record *record, const struct lyd_node *old,
		      const struct lyd_node *new, const struct lyd_node *config,
		      struct m46_nc_record *next);
int m46_nc_record_replay(const struct m46_nc_record *record, struct lyd_node **tree,
			 struct m46_nc_fault *fault);
void m46_nc_record_free(struct m46_nc_record *record);
/* Takes in @slice, which m46_nc_record_add() made from an edit within @scope and a record with no
 * @found. */
int m46_nc_record_join(struct m46_nc_record *record, const struct m46_yang_scope *scope,
		       struct m46_nc_record *slice);

/* journal.c: the record's file. 0 or a negative errno. One that does not exist is empty. */
int m46_nc_journal_open(struct m46_yang *yang, const char *file, struct m46_nc_record *record,
			struct m46_error *error);
/*
 * Puts on the disk, where it does not count yet, the @next that an edit makes of @record: a slice,
 * unless @scope is NULL. If that succeeds, one of the other two follows.
 */
int m46_nc_journal_stage(const struct m46_nc_record *record, const struct m46_yang_scope *scope,
			 const struct m46_nc_record *next);
int m46_nc_journal_commit(void);
void m46_nc_journal_abandon(void);

/* slice.c */
struct lyd_node *m46_nc_instance(const struct lyd_node *tree);
/* The first binding-entry, or NULL. */
struct lyd_node *m46_nc_entries(const struct lyd_node *tree);
/* Whether both trees have a bind-instance, and of one name. */
bool m46_nc_same_instance(const struct lyd_node *a, const struct lyd_node *b);
/* Makes a slice of @tree. Returns a table of the rest, or NULL, which the second takes over. */
struct lyd_node *m46_nc_slice_cut(struct lyd_node *tree, const struct m46_yang_scope *scope);
void m46_nc_slice_join(struct lyd_node *slice, struct lyd_node *rest);

/* claims.c. The first takes what m46_yang_apply() offers, and one of the others follows. */
void m46_nc_claims_note(const struct m46_nc_record *record, const struct m46_nc_record *next,
			const struct lyd_node *node, enum m46_claim_kind kind, uint64_t digest);
/* Claims to bindings outside @scope stand. */
void m46_nc_claims_commit(const struct m46_yang_scope *scope);
void m46_nc_claims_abandon(void);
/* No claim counts until the next commit. */
void m46_nc_claims_suspend(void);

/* events.c: publishes how two configurations differ. 0 or -ENOMEM. */
int m46_nc_events(const struct lyd_node *old, const struct lyd_node *new);
/* Notes the lwB4's address, and with @publish tells if that has changed. 0 or -ENOMEM. */
int m46_nc_ce_event(struct m46_yang *yang, bool publish);

/* watch.c: a subscription to the daemon's monitor. */
int m46_nc_watch_open(const char *command);
/* Reads all that waits. Returns how many events there were, or -1 if the daemon has gone. */
int m46_nc_watch_drain(int fd);

/* modules.c */
int m46_nc_modules_load(struct m46_yang *yang, const char *dir, struct m46_error *error);
struct ly_ctx *m46_nc_modules_context(void);
/* Adds the server's own state: its modules and its stream. 0 or -ENOMEM. */
int m46_nc_modules_describe(const struct ly_ctx *ctx, struct lyd_node **tree);

/* rpc.c */
struct nc_server_reply *m46_nc_rpc(struct lyd_node *rpc, struct nc_session *nc);

/* datastore.c. Any thread may call these; they take turns. */
struct m46_nc_change {
	uint32_t session;
	const struct lyd_node *config;
	const char *operation; /* the default one */
	bool test_only;
};

int m46_nc_datastore_open(struct m46_yang *engine, const char *path, struct m46_error *error);
/* The thread that puts the record back in force, and tells subscribers of others' changes. */
void *m46_nc_datastore_follow(void *unused);
/* Waits for the operation in progress, and lets no other begin. */
void m46_nc_datastore_halt(void);
int m46_nc_get(unsigned int flags, struct lyd_node **tree, struct m46_nc_fault *fault);
int m46_nc_change(const struct m46_nc_change *change, struct m46_nc_fault *fault);
int m46_nc_lock(uint32_t session, struct m46_nc_fault *fault);
/* Returns whether @session had the lock. */
bool m46_nc_release(uint32_t session);

struct m46_nc_session;
/* Takes over @filter if it succeeds. Every change from then on is told. */
int m46_nc_subscribe(struct m46_nc_session *session, struct lyd_node *filter,
		     struct m46_nc_fault *fault);

#endif /* M46_NETCONF_DATASTORE_H */
