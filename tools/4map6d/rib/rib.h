/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Every path to every IPv4 block: sources put them in, MOV and reachability say
 * which are usable, and the best one for each block goes to the data plane. A
 * path is known by its source, its block and its egress.
 *
 * Each block has a small number, its id, so that a set of blocks is cheap. A source and an
 * egress each have the set of the blocks with their paths, and work on them starts from that.
 */
#ifndef M46_RIB_RIB_H
#define M46_RIB_RIB_H

#include <sys/queue.h>

#include "core/table/state.h"
#include "tools/4map6d/base/hashset.h"
#include "tools/4map6d/base/idset.h"
#include "tools/4map6d/base/job.h"
#include "tools/lib/alloc.h"
#include "tools/lib/netlink/gateway.h"

#define M46_BLOCK_PATHS_MAX 1024
#define M46_SOURCES_MAX 16384 /* that have paths */
#define M46_STEP_PATHS 128    /* about as many as a step of a job looks at */

struct nlmsghdr;

/*
 * What the decision process compares (RFC 4271 section 9.1.2.2). Paths share it;
 * BGP embeds it in its own attribute set. Each path holds one of @refs.
 */
struct m46_metrics {
	uint32_t refs;
	uint32_t local_pref;
	uint32_t neighbour_as;
	uint32_t origin_as; /* RFC 6811 section 2; 0: none */
	uint32_t med;
	uint32_t originator_id; /* host order; 0: the source's router_id */
	uint16_t as_path_len;
	uint16_t relayed_len; /* of the IPv4 AS path behind the egress */
	uint16_t cluster_len;
	uint8_t origin;
	uint8_t family; /* enum m46_family: the one that brought it */
};

struct m46_metrics_ops {
	/* The RIB has dropped the last reference. */
	void (*release)(struct m46_metrics *metrics);
	/* The AS at @index in the AS_PATH; 0 past its end. */
	uint32_t (*as_at)(const struct m46_metrics *metrics, uint32_t index);
	/* That of an IPv4 peer's path, whose target is local. */
	struct m46_addr (*next_hop)(const struct m46_metrics *metrics);
};

/* How firm a path's claim is on what all sources share. */
enum m46_standing {
	M46_STANDING_REJECTED,
	M46_STANDING_UNPROVEN,
	M46_STANDING_VALID,
	M46_STANDING_OURS, /* no peer's */
	M46_STANDINGS,
};

/* Whoever supplies paths. Its owner fills in the first group, and zeroes the rest. */
struct m46_source {
	enum m46_origin origin;
	struct m46_addr addr;		   /* a peer's */
	uint32_t router_id;		   /* host order */
	bool internal;			   /* iBGP */
	bool listed;			   /* an import list has permitted each of its paths */
	const struct m46_metrics_ops *ops; /* if its paths have metrics */
	void (*retired)(void);		   /* or NULL: @retiring has ended */

	uint16_t id; /* while it has paths */
	uint32_t paths;
	uint32_t valid_paths;
	uint32_t stale_paths; /* of an earlier epoch, whether or not the walk has come to them */
	struct m46_idset blocks;

	/* What a flush, a sweep or a marking has left to do: see retire.c. */
	uint32_t doomed_paths, marked_paths;
	uint16_t epoch, oldest_epoch; /* paths from before the oldest are doomed */
	uint32_t place;
	struct m46_job retiring;
};

/* What the ROAs have said of an egress, so that its paths need not each ask. */
struct m46_rov_memo {
	uint64_t version;
	uint32_t valid_as; /* the last that was found valid, or 0 */
	bool asked;
	bool covered;
};

/* What paths share about the far end. All of it is read-only outside the RIB. */
struct m46_egress {
	struct m46_target target;
	uint8_t locator_len; /* what MOV checks: a SID's locator, or the whole prefix */
	bool tracked;	     /* a learnt path has asked whether it is reachable */
	bool reachable;	     /* it has an IPv6 route; or its next hop has a route */
	bool queued;	     /* that has changed, and its paths are yet to be judged again */
	uint32_t mapping;    /* the data plane's index, held while a path is usable */
	uint32_t paths;
	uint32_t usable_paths;
	uint32_t paths_by_standing[M46_STANDINGS];
	uint64_t serial; /* lower in an older one */
	uint8_t clash;	 /* enum m46_clash */
	bool encloses;	 /* some other egress lies inside it, or once did */
	struct m46_idset blocks;
	struct m46_rov_memo rov;
	struct m46_gateway gateway;  /* the neighbour that leads to @next_hop */
	struct m46_gateway next_hop; /* of a local path from an IPv4 peer, as it was learnt */
	struct m46_prefix4 block;    /* an EAM's */
	struct m46_hashset_node node;
	TAILQ_ENTRY(m46_egress) link, queue;
};

struct m46_path {
	struct m46_egress *egress;
	struct m46_metrics *metrics; /* NULL unless it came by BGP */
	uint16_t source_id;
	uint16_t epoch;
	uint16_t told;	   /* what monitors have heard of it; 0 if nothing */
	uint8_t mov : 2;   /* enum m46_mov */
	uint8_t rov : 2;   /* likewise */
	bool rejected : 1; /* by validation: it is neither used nor passed on */
	bool usable : 1;
	bool stale : 1;
};

/* Its paths lie side by side, the best first. */
struct m46_block {
	__be32 addr;
	uint8_t len;
	bool installed : 1; /* its first path is in the data plane */
	bool weak : 1;	    /* and is a learnt one that is not valid */
	bool no_room : 1;   /* it should be installed, and is not */
	bool promoted : 1;  /* its first path is out of the order that the rest are in */
	bool refused : 1;   /* it has no usable path, and validation has rejected one */
	uint16_t count;
	union {
		struct m46_path one;
		struct m46_path *many;
		uint32_t next_free;
	};
};

extern struct m46_source *m46_rib_sources[M46_SOURCES_MAX];

static inline struct m46_source *m46_path_source(const struct m46_path *path)
{
	return m46_rib_sources[path->source_id];
}

/* Its source has not renewed it since a flush or a marking. @stale may lag behind this. */
static inline bool m46_path_outlived(const struct m46_path *path)
{
	return path->epoch != m46_path_source(path)->epoch;
}

/* An IPv4 peer's path has only its ROA to show. */
static inline enum m46_standing m46_path_standing(const struct m46_path *path)
{
	bool local = path->egress->target.kind == M46_KIND_LOCAL;

	if (path->rejected)
		return M46_STANDING_REJECTED;
	if (m46_path_source(path)->origin != M46_ORIGIN_BGP)
		return M46_STANDING_OURS;
	return (local ? path->rov : path->mov) == M46_MOV_VALID ? M46_STANDING_VALID :
								  M46_STANDING_UNPROVEN;
}

static inline struct m46_path *m46_block_paths(const struct m46_block *block)
{
	return block->count > 1 ? block->many : (struct m46_path *)&block->one;
}

static inline struct m46_prefix4 m46_block_prefix(const struct m46_block *block)
{
	return (struct m46_prefix4){ .addr = block->addr, .len = block->len };
}

#define m46_path_for_each(path, block)                                                            \
	for (struct m46_path *path = m46_block_paths(block), *path##_end = path + (block)->count; \
	     path < path##_end; path++)

/*
 * Adds a path, or replaces the one with the same source, block, and target kind
 * and prefix; either way it is no longer stale. A static path replaces any
 * other static one. @target has passed m46_check_target().
 * @locator_len matters for a SID only. At the limit on paths or egresses, a weaker path
 * gives way, or this one does. Returns -ENOMEM; or -ENOSPC if this one gives way, and
 * its source has no valid path to lose. Then nothing has changed.
 */
int m46_rib_update(struct m46_source *source, struct m46_prefix4 prefix,
		   const struct m46_target *target, uint8_t locator_len,
		   struct m46_metrics *metrics);

/* Removes the path to @via, or with NULL all of @source's to @prefix. -ENOENT if there is none. */
int m46_rib_withdraw(struct m46_source *source, struct m46_prefix4 prefix,
		     const struct m46_prefix6 *via);

/*
 * These apply to the paths that @source has now. In a large table they finish later, and
 * it may go on giving paths meanwhile. It must not be freed while @retiring is active.
 */
void m46_rib_flush(struct m46_source *source);
void m46_rib_mark_stale(struct m46_source *source);
void m46_rib_sweep(struct m46_source *source);

/* Pointers to blocks and paths last until the RIB next changes. These give NULL for none. */
struct m46_block *m46_rib_find(struct m46_prefix4 prefix);
/* A hint that these blocks are about to change. Waiting for memory is most of a change's cost. */
void m46_rib_prefetch(const struct m46_prefix4 *prefixes, uint32_t count);
struct m46_block *m46_rib_block(uint32_t id);
/* It is below m46_rib_id_end(), and is given to another block once this one has gone. */
uint32_t m46_block_id(const struct m46_block *block);
uint32_t m46_rib_id_end(void);

/* A walk over the blocks inside a prefix, by address and then length. It may pause. */
struct m46_rib_walk {
	struct m46_prefix4 within;
	__u64 place; /* 0 at the start */
};

struct m46_block *m46_rib_next(struct m46_rib_walk *walk);

/* The number of paths in that state. */
uint32_t m46_rib_count(enum m46_mov mov);
/* The leaf value that the data plane holds for @prefix; 0 if none. */
uint32_t m46_rib_value(struct m46_prefix4 prefix);
/* Whether some paths have yet to meet a change of RPKI data or of the settings on it. */
bool m46_rib_validating(void);

/* RFC 4271 section 9.1.2.2 (c): they tie until MED, and @a has the lower from the same AS. */
bool m46_path_wins_on_med(const struct m46_path *a, const struct m46_path *b);

/* Told after any of a block's paths has changed. With none left, the block is about to go. */
struct m46_sink {
	void (*changed)(const struct m46_block *block); /* it may only read the RIB */
	LIST_ENTRY(m46_sink) link;
};

void m46_rib_subscribe(struct m46_sink *sink);

/*
 * Nests the path in force for @addr in attribute @used. Unless @unused is 0, the best path
 * of a longer block that is not in force goes there.
 */
void m46_rule_put(struct nlmsghdr *reply, __be32 addr, uint16_t used, uint16_t unused);

/* Every peer has sent End-of-RIB, or there is none: adopted rules may go. */
void m46_rib_converged(void);

#endif /* M46_RIB_RIB_H */
