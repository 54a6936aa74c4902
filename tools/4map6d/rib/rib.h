/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Every path to every IPv4 block: sources put them in, MOV and reachability say
 * which are usable, and the best one for each block goes to the data plane. A
 * path is known by its source, its block and its egress.
 */
#ifndef M46_RIB_H
#define M46_RIB_H

#include <sys/queue.h>

#include "core/table/state.h"
#include "tools/lib/netlink/gateway.h"

#define M46_BLOCK_PATHS_MAX 1024

struct nlmsghdr;

/* Whoever supplies paths. Its owner fills in the first group, and zeroes the rest. */
struct m46_source {
	enum m46_origin origin;
	struct m46_addr addr; /* a peer's */
	uint32_t router_id;   /* host order */
	bool internal;	      /* iBGP */

	uint32_t paths;
	uint32_t stale_paths; /* of an earlier epoch, whether or not the walk has come to them */

	/* What a flush, a sweep or a marking has left to do: see retire.c. */
	uint32_t doomed_paths, marked_paths;
	uint16_t epoch, oldest_epoch; /* paths from before the oldest are doomed */
	uint64_t place;
	bool walking;
	TAILQ_ENTRY(m46_source) link;
	void (*walked)(void); /* the owner's, or NULL: @walking has become false */
};

/*
 * What the decision process compares (RFC 4271 section 9.1.2.2). Paths share it;
 * BGP embeds it in its own attribute set. Each path holds one of @refs, and
 * @release is called when the RIB drops the last.
 */
struct m46_metrics {
	uint32_t refs;
	uint32_t local_pref;
	uint32_t as_path_len;
	uint32_t neighbour_as;
	uint32_t origin_as; /* RFC 6811 section 2; 0: none */
	uint32_t med;
	uint32_t originator_id; /* host order; 0: the source's router_id */
	uint16_t cluster_len;
	uint8_t origin;
	uint8_t family;		  /* enum m46_family: the one that brought it */
	struct m46_addr next_hop; /* from an IPv4 peer, for a local target; otherwise empty */
	void (*release)(struct m46_metrics *metrics);
	/* The AS at @index in the AS_PATH; 0 past its end. */
	uint32_t (*as_at)(const struct m46_metrics *metrics, uint32_t index);
};

/* What the ROAs have said of an egress, so that its paths need not each ask. */
struct m46_rov_memo {
	uint32_t valid_as; /* the last that was found valid, or 0 */
	bool asked;
	bool covered;
	bool changed; /* by the latest change of ROAs */
};

/* What paths share about the far end. All of it is read-only outside the RIB. */
struct m46_egress {
	struct m46_target target;
	uint8_t locator_len;	     /* what MOV checks: a SID's locator, or the whole prefix */
	bool tracked;		     /* a learnt path has asked whether it is reachable */
	bool reachable;		     /* it has an IPv6 route; or its next hop has a route */
	bool moved;		     /* its gateway changed when it was last checked */
	struct m46_gateway next_hop; /* of a local path from an IPv4 peer, as it was learnt */
	struct m46_gateway gateway;  /* the neighbour that leads there */
	struct m46_prefix4 block;    /* an EAM's */
	struct m46_rov_memo rov;
	uint32_t paths;
	uint32_t usable_paths;
	uint32_t mapping; /* the data plane's index, held while a path is usable */
	struct m46_egress *next;
};

struct m46_path {
	struct m46_path *next; /* of the same block, best first */
	struct m46_source *source;
	struct m46_egress *egress;
	struct m46_metrics *metrics; /* NULL unless it came by BGP */
	uint8_t mov;		     /* enum m46_mov */
	uint8_t rov;		     /* likewise */
	bool usable : 1;
	bool stale : 1;
	bool news : 1; /* the RIB's own */
	uint16_t told; /* likewise: what monitors have heard of it; 0 if nothing */
	uint16_t epoch;
};

/* Its source has not renewed it since a flush or a marking. @stale may lag behind this. */
static inline bool m46_path_outlived(const struct m46_path *path)
{
	return path->epoch != path->source->epoch;
}

#define m46_path_for_each(path, block) \
	for (const struct m46_path *path = m46_rib_paths(block); path; path = path->next)

/*
 * Adds a path, or replaces the one with the same source, block, and target kind
 * and prefix; either way it is no longer stale. A static path replaces any
 * other static one. @target has passed m46_check_target().
 * @locator_len matters for a SID only. Returns -ENOMEM, or -ENOSPC past the
 * limit on paths or egresses, and then nothing has changed.
 */
int m46_rib_update(struct m46_source *source, struct m46_prefix4 block,
		   const struct m46_target *target, uint8_t locator_len,
		   struct m46_metrics *metrics);

/* Removes the path to @via, or with NULL all of @source's to @block. -ENOENT if there is none. */
int m46_rib_withdraw(struct m46_source *source, struct m46_prefix4 block,
		     const struct m46_prefix6 *via);

/*
 * These apply to the paths that @source has now. In a large table they finish later, and
 * it may go on giving paths meanwhile. It must not be freed while it is @walking.
 */
void m46_rib_flush(struct m46_source *source);
void m46_rib_mark_stale(struct m46_source *source);
void m46_rib_sweep(struct m46_source *source);

/* The number of paths in that state. */
uint32_t m46_rib_count(enum m46_mov mov);

/* Pointers into the RIB last until it next changes. */
const struct m46_path *m46_rib_paths(struct m46_prefix4 block);

/* By the "mov" or "rov" setting. Such a path is neither used nor passed on. */
bool m46_path_rejected(const struct m46_path *path);

/*
 * Nests the path in force for @addr in attribute @used. Unless @unused is 0, the best path
 * of a longer block that is not in force goes there.
 */
void m46_rule_put(struct nlmsghdr *reply, __be32 addr, uint16_t used, uint16_t unused);

/* A walk that may pause: start @place at 0. Gives the next block and its paths, or NULL. */
const struct m46_path *m46_rib_next(uint64_t *place, struct m46_prefix4 *block);

/* Every peer has sent End-of-RIB, or there is none: adopted rules may go. */
void m46_rib_converged(void);

/* The leaf value that the data plane holds for @block; 0 if none. */
uint32_t m46_rib_value(struct m46_prefix4 block);

/* Told after a path comes, goes, or changes its metrics or MOV state. It may only read the RIB. */
struct m46_sink {
	void (*changed)(struct m46_prefix4 block, const struct m46_source *source,
			const struct m46_target *target);
	LIST_ENTRY(m46_sink) link;
};

void m46_rib_subscribe(struct m46_sink *sink);

/* RFC 4271 section 9.1.2.2 (c): they tie until MED, and @a has the lower from the same AS. */
bool m46_path_wins_on_med(const struct m46_path *a, const struct m46_path *b);

#endif /* M46_RIB_H */
