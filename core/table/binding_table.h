/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The writer's side of the binding table. The host serialises calls, as for table.h. */
#ifndef M46_CORE_TABLE_BINDING_TABLE_H
#define M46_CORE_TABLE_BINDING_TABLE_H

#include "core/table/binding.h"
#include "core/table/table.h"
#include "uapi/4map6_binding.h"

/* A binding as an operator states it. */
struct m46_binding {
	__u32 addr; /* host order */
	__u32 psid;
	__u32 psid_len;
	__u32 psid_offset;
	struct m46_prefix6 b4;
	__be32 br[4];	  /* zero: the br-address setting */
	__u32 lifetime_s; /* 0: for ever */
	__u32 expires_s;  /* since the machine started; 0: never */
	__u32 owner;	  /* enum m46_owner */
	__u32 nexthop_group;
};

/* A table to read: the host's own, or that of an earlier daemon. */
struct m46_binding_source {
	const struct m46_view *view;
	const struct m46_bindings *bindings;
};

#define M46_BINDINGS_OF(table) \
	((struct m46_binding_source){ &(table)->view, &(table)->view.state->bindings })

/* What a dump is narrowed to. */
struct m46_binding_filter {
	struct m46_prefix4 block;
	const struct m46_prefix6 *b4; /* each of these may be NULL */
	const __u32 *psid;
	const __be32 *br;
};

/* binding_rule.c. A check returns NULL, or a sentence that says what was expected. */
const char *m46_binding_check_ports(struct m46_binding *binding);
const char *m46_binding_check(struct m46_binding *binding);
/* The address that packets go to: RFC 7596 section 5.1. */
struct m46_prefix6 m46_binding_b4(const struct m46_binding *binding);
/* Whether two bindings with the same ports name the same tunnel ends. */
bool m46_binding_same_ends(const struct m46_binding *a, const struct m46_binding *b);
/* The same, and the same lifetime too: one only renews the other. */
bool m46_binding_same(const struct m46_binding *a, const struct m46_binding *b);
bool m46_binding_selected(const struct m46_binding *binding,
			  const struct m46_binding_filter *filter);

static inline bool m46_binding_has_br(const struct m46_binding *binding)
{
	return binding->br[0] | binding->br[1];
}

static inline bool m46_binding_is_due(const struct m46_binding *binding, __u32 now_s)
{
	return binding->expires_s && binding->expires_s <= now_s;
}

static inline __u32 m46_binding_left_s(const struct m46_binding *binding, __u32 now_s)
{
	return binding->expires_s > now_s ?
		       m46_min(binding->expires_s - now_s, binding->lifetime_s) :
		       0;
}

/* The clock counts whole seconds, and a binding must not go early. */
static inline __u32 m46_binding_deadline(__u32 left_s, __u32 now_s)
{
	return now_s + left_s + 1;
}

/* binding_read.c. A place orders bindings, and outlasts any change. */
static inline __u64 m46_binding_place(__u32 addr, __u32 psid)
{
	return (__u64)addr << 16 | psid;
}

/* Gives the first binding at or after @place, and moves that past it. */
bool m46_binding_next(struct m46_binding_source source, __u64 *place, struct m46_binding *out);
bool m46_binding_next_in(struct m46_binding_source source, struct m46_prefix4 block, __u64 *place,
			 struct m46_binding *out);
/*
 * Gives the binding with the ports of @key. Else -ENOENT; or -EEXIST, with another binding
 * of the address, if that is divided in another way.
 */
int m46_binding_find(struct m46_binding_source source, const struct m46_binding *key,
		     struct m46_binding *out);
bool m46_binding_by_port(struct m46_binding_source source, __u32 addr, __u32 port,
			 struct m46_binding *out);

/*
 * binding.c. Adds a checked binding for which m46_binding_find() does not give -EEXIST, or
 * replaces the one with its ports. With nothing changed, it returns a negative errno.
 */
int m46_binding_set(struct m46_table *table, const struct m46_binding *binding);
const char *m46_binding_strerror(int err);
/* These two take a binding that is there. */
void m46_binding_unset(struct m46_table *table, const struct m46_binding *binding);
void m46_binding_set_nexthop_group(struct m46_table *table, const struct m46_binding *binding,
				   __u32 nexthop_group);

static inline void m46_bindings_touch(struct m46_table *table, __u64 date_s)
{
	table->view.state->bindings.version++;
	table->view.state->bindings.changed_s = date_s;
}

static inline __u32 m46_binding_shape(const struct m46_binding *binding)
{
	return binding->psid_len << M46_BOUND_LEN_SHIFT | binding->psid_offset
								  << M46_BOUND_OFFSET_SHIFT;
}

static inline struct m46_entry *m46_page_entries(const struct m46_view *view, __u32 page)
{
	return (void *)m46_chunk_at(view, page);
}

static inline struct m46_entry_notes *m46_page_notes(const struct m46_view *view, __u32 page)
{
	return (void *)m46_chunk_at(view, *m46_chunk_link(view, page));
}

#endif /* M46_CORE_TABLE_BINDING_TABLE_H */
