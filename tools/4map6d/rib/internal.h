/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the RIB's files share. */
#ifndef M46_RIB_INTERNAL_H
#define M46_RIB_INTERNAL_H

#include "core/pmap.h"
#include "tools/4map6d/base/request.h"
#include "tools/4map6d/rib/ops.h"

struct m46_rib {
	struct m46_source file, command, adopted;
	uint32_t paths;
	uint32_t paths_by_mov[M46_MOV_INVALID + 1];
	uint32_t installed;
	uint32_t no_room;
	uint32_t refused;	  /* blocks with that mark */
	uint64_t evicted;	  /* paths that gave way at a limit */
	struct m46_idset waiting; /* the blocks that have no room */
	struct m46_idset weak;	  /* the installed ones whose rule is learnt, and not valid */
	bool retry_all;		  /* memory ran out where no block is marked for it */
	bool short_of_memory;	  /* that is why the latest block found no room */
	bool awaiting_moas;	  /* after a restart: only valid paths may join the adopted ones */
};

extern struct m46_rib m46_rib;

/* What tells egresses apart: the members of these names in struct m46_egress. */
struct m46_egress_key {
	struct m46_target target;
	uint8_t locator_len;
	struct m46_gateway next_hop;
	struct m46_prefix4 block;
};

/* table.c. A new block has no paths, and must get one or be deleted. NULL without memory. */
struct m46_block *m46_block_get(struct m46_prefix4 prefix);
void m46_block_del(struct m46_block *block);
/* Appends a path, to be filled in; or fails. Cutting down to @count paths cannot fail. */
struct m46_path *m46_block_grow(struct m46_block *block);
void m46_block_shrink(struct m46_block *block, uint32_t count);
/* The longest block that covers @addr, in host order, and is shorter than @len. */
struct m46_block *m46_rib_cover(uint32_t addr, uint32_t len);
/* Gives @source an id unless it has one, or fails with -ENOSPC; and takes an unused one back. */
int m46_source_enrol(struct m46_source *source);
void m46_source_settle(struct m46_source *source);

/* rib.c. m46_rib_update(), for a path whose far end has @key. */
int m46_rib_put(struct m46_source *source, struct m46_prefix4 prefix, struct m46_egress_key *key,
		struct m46_metrics *metrics);
/* Marks or removes those of the block's paths that @source has left behind. */
void m46_block_retire(struct m46_block *block, struct m46_source *source);

/* Removes @source's paths in @block that lead to @egress. The block may go. */
void m46_block_evict(struct m46_block *block, const struct m46_source *source,
		     const struct m46_egress *egress);
/* Its rule leaves the data plane, and waits for room. */
void m46_block_displace(struct m46_block *block);

enum m46_review {
	M46_REVIEW_REACH,    /* only what follows from the egresses' state and from room */
	M46_REVIEW_GATEWAY,  /* and write the block's route again */
	M46_REVIEW_VALIDITY, /* ask MOV and ROV again too */
};

void m46_block_review(struct m46_block *block, enum m46_review review);

/* review.c. Judges the blocks of @source at once. */
void m46_rib_review_now(const struct m46_source *source);
/* @egress is about to be freed, or has just been made. */
void m46_review_forget(struct m46_egress *egress);
void m46_review_enlist(struct m46_egress *egress);
/* Has m46_nest_check() called for every egress, and their paths judged as need be. */
void m46_review_nests(void);
/* The prefix of some MAP rule that lies inside @prefix, or NULL. */
const struct m46_prefix6 *m46_rib_map_inside(const struct m46_prefix6 *prefix);

/* egress.c. Finds or makes the one with @key, once that is cleared of what its kind ignores. */
int m46_egress_get(struct m46_egress_key *key, struct m46_egress **egress);
/* Takes its mapping, if it needs one and has none. Returns -ENOSPC or -ENOMEM. */
int m46_egress_hold(struct m46_egress *egress);
/* Lets go of what no path needs. Call it once no leaf names the egress in vain. */
void m46_egress_settle(struct m46_egress *egress);
bool m46_egress_reachable(struct m46_egress *egress);
/* The next after @egress, or with NULL the first, whose target has @prefix. */
struct m46_egress *m46_egress_at(const struct m46_prefix6 *prefix, const struct m46_egress *egress);
/* The EAM or MAP rule with the kind and prefix of @target, or NULL. */
const struct m46_egress *m46_egress_twin(const struct m46_target *target);

uint32_t m46_egress_count(void);
/* Another on each call, in no order that a peer can foresee; or NULL. */
struct m46_egress *m46_egress_sample(void);

/* share.c. Makes room for @wanted, which is judged, in @block or NULL. False if it must give way.
 */
bool m46_share_make_room(struct m46_block *block, const struct m46_path *wanted);
/* The rule that must give way to @best at max-rules, or NULL. */
struct m46_block *m46_share_weaker_rule(const struct m46_path *best);
/* Takes weaker rules out, so that a chunk of the table may come free. False if there are none. */
bool m46_share_free_chunk(const struct m46_path *best);

/* nest.c: whether an egress would take over source addresses that are another's. */
enum m46_clash {
	M46_CLASH_NONE,
	M46_CLASH_YOUNGER, /* with a younger one's valid path, so only its own valid paths stand */
	M46_CLASH_OLDER,   /* with an older one's, or a rule of ours, so none do */
};

/* @egress has been made, or is about to be freed. */
void m46_nest_enlist(struct m46_egress *egress);
void m46_nest_forget(const struct m46_egress *egress);
/* @egress has gained or lost a path that is valid or ours. */
void m46_nest_note(const struct m46_egress *egress);
/* Finds its @clash afresh. True if that has changed. */
bool m46_nest_check(struct m46_egress *egress);

/* verdict.c. Fills in @path's MOV, ROV and @rejected. */
void m46_path_validate(struct m46_path *path, struct m46_prefix4 block);
/* NULL, or why a path with that MOV and ROV is rejected. */
const char *m46_path_objection(const struct m46_path *path, struct m46_prefix4 block);

/* origin.c */
enum m46_mov m46_path_check_origin(const struct m46_path *path, struct m46_prefix4 block);
/* Forgets what the ROAs had said of @egress if they have changed, and then returns true. */
bool m46_egress_forget_roas(struct m46_egress *egress);

/* decide.c. Moves paths[@at] to its place among the others, which are in order. */
void m46_paths_place(struct m46_path *paths, uint32_t count, uint32_t at);
void m46_paths_sort(struct m46_path *paths, uint32_t count);
/* Moves the best of paths that are in order to the front. True if it was not there. */
bool m46_paths_promote(struct m46_path *paths, uint32_t count);
const char *m46_path_why(const struct m46_block *block, const struct m46_path *path);

/* install.c. The leaf value that the data plane holds for the block; 0 if none. */
uint32_t m46_block_value(const struct m46_block *block);
/* Makes the data plane follow the first path. @before is the value before the paths changed. */
void m46_block_install(struct m46_block *block, uint32_t before);
void m46_block_take_out(struct m46_block *block);
/* The longest block in force that covers @addr and is shorter than @len. */
const struct m46_block *m46_block_cover(uint32_t addr, uint32_t len);

/* command.c */
const struct m46_path *m46_static_path(struct m46_prefix4 block);
int m46_rule_no_room(struct m46_req *req, struct m46_prefix4 block);
/* Which path it is; and that with all else that "rule show" tells of it. */
void m46_path_put_key(struct nlmsghdr *reply, const struct m46_block *block,
		      const struct m46_path *path);
void m46_path_put(struct nlmsghdr *reply, const struct m46_block *block,
		  const struct m46_path *path);
enum m46_path_state m46_path_state(const struct m46_block *block, const struct m46_path *path);

/* announce.c */
#define M46_TOLD_OUTDATED UINT16_MAX /* for a path that replaces another */
bool m46_rules_monitored(void);
/* Notes how monitors know the paths; and then tells them of each that is new or differs. */
void m46_block_remember(struct m46_block *block);
void m46_block_announce(struct m46_block *block);
void m46_path_announce_end(const struct m46_block *block, const struct m46_path *path);

#endif /* M46_RIB_INTERNAL_H */
