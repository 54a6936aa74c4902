/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the RIB's files share. */
#ifndef M46_RIB_INTERNAL_H
#define M46_RIB_INTERNAL_H

#include "tools/4map6d/base/request.h"
#include "tools/4map6d/rib/ops.h"

/* The flags of a block's entry, whose pointer is its list of paths. */
enum m46_block_flag {
	M46_BLOCK_INSTALLED = 1, /* its first path is in the data plane */
	M46_BLOCK_NO_ROOM = 2,	 /* it should be */
};

struct m46_rib {
	struct m46_pmap blocks;
	struct m46_source file, command, adopted;
	uint32_t paths;
	uint32_t paths_by_mov[M46_MOV_INVALID + 1];
	uint32_t installed;
	uint32_t no_room;
	bool short_of_memory; /* that is why the latest block found no room */
	bool awaiting_moas;   /* after a restart: only valid paths may join the adopted ones */
};

extern struct m46_rib m46_rib;

/* rib.c. m46_rib_update(), for a path whose far end is like @egress. */
int m46_rib_put(struct m46_source *source, struct m46_prefix4 block,
		const struct m46_egress *egress, struct m46_metrics *metrics);

/* Takes the walk of @source one block further, and after the last round to the first. */
void m46_rib_retire_next(struct m46_source *source);

/* retire.c */
int m46_retire_start(void);

/* egress.c */
/* Finds or makes the one with the target, locator length and next hop of @like. */
int m46_egress_get(const struct m46_egress *like, struct m46_prefix4 block,
		   struct m46_egress **egress);
/* Takes its mapping if a path is usable. False if that is needed and cannot be had. */
bool m46_egress_hold(struct m46_egress *egress);
/* Lets go of what no path needs. Call it once no leaf names the egress in vain. */
void m46_egress_settle(struct m46_egress *egress);
bool m46_egress_reachable(struct m46_egress *egress);
/* True if any egress has become reachable or unreachable, or has moved. */
bool m46_egresses_recheck(void);
/* Forgets what changed ROAs had said. True if there was any such thing. */
bool m46_egresses_forget_roas(void);
/* The EAM or MAP rule with the kind and prefix of @target, or NULL. */
const struct m46_egress *m46_egress_twin(const struct m46_target *target);
/* The prefix of some MAP rule that lies inside @prefix, or NULL. */
const struct m46_prefix6 *m46_rib_map_inside(const struct m46_prefix6 *prefix);

/* origin.c */
enum m46_mov m46_path_check_origin(const struct m46_path *path);

/* decide.c */
struct m46_path *m46_paths_sort(struct m46_path *list);
const char *m46_path_why(const struct m46_path *best, const struct m46_path *path);

/* install.c */
/* The leaf value that the data plane holds for the block; 0 if none. */
uint32_t m46_block_value(const struct m46_pmap_entry *entry);
/* Makes the data plane follow the first path. @before is the value before the list changed. */
void m46_block_install(struct m46_pmap_entry *entry, uint32_t before);
/* The longest block in force that covers @addr and is shorter than @len. */
const struct m46_pmap_entry *m46_block_cover(uint32_t addr, uint32_t len);

/* command.c */
const struct m46_path *m46_static_path(struct m46_prefix4 block);
int m46_rule_no_room(struct m46_req *req, struct m46_prefix4 block);
/* Which path it is; and that with all else that "rule show" tells of it. */
void m46_path_put_key(struct nlmsghdr *reply, const struct m46_pmap_entry *entry,
		      const struct m46_path *path);
void m46_path_put(struct nlmsghdr *reply, const struct m46_pmap_entry *entry,
		  const struct m46_path *path);
enum m46_path_state m46_path_state(const struct m46_pmap_entry *entry, const struct m46_path *path);

/* announce.c */
#define M46_TOLD_OUTDATED UINT16_MAX /* for a path that replaces another */
/* Tells monitors of each path that is new, or no longer as they know it. */
void m46_block_announce(struct m46_pmap_entry *entry);
void m46_path_announce_end(const struct m46_pmap_entry *entry, const struct m46_path *path);

#endif /* M46_RIB_INTERNAL_H */
