/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Our programs on a link. They are attached by netlink, so they outlive the daemon,
 * and are known again by their names. Nobody else's program is ever replaced.
 */
#ifndef M46_LIB_ATTACH_HOOK_H
#define M46_LIB_ATTACH_HOOK_H

#include "tools/lib/netlink/link.h"

/* A descriptor of the program with this id if it is one of ours, or else -1. */
int m46_hook_open(uint32_t id);

/* The id of our program on that hook, or 0. */
uint32_t m46_xdp_ours(const struct m46_link *link);
uint32_t m46_tc_ours(struct m46_nl *nl, const struct m46_link *link);

/*
 * Attaches @prog_fd, in place of an older program of ours with no gap. Returns
 * -EBUSY if the place is taken. The cause of a failure goes to nl->error.
 */
int m46_xdp_attach(struct m46_nl *nl, const struct m46_link *link, int prog_fd);
int m46_tc_attach(struct m46_nl *nl, const struct m46_link *link, int prog_fd);

/* These return 0 also if nothing of ours is there. */
int m46_xdp_detach(struct m46_nl *nl, const struct m46_link *link);
int m46_tc_detach(struct m46_nl *nl, const struct m46_link *link);

/* Where our filters go. See bpf/marks.c and bpf/shuttle.h. Only the last leads to the maps. */
enum m46_tc_place {
	M46_TC_MARK_IN,
	M46_TC_MARK_OUT,
	M46_TC_OFFER,
	M46_TC_RETURN,
	M46_TC_RESUME,
	M46_TC_HOOK,
};

/* A plain "ingress" qdisc holds the place of clsact, and takes egress filters for its own. */
bool m46_tc_lacks_egress(struct m46_nl *nl, const struct m46_link *link);

/* A filter that is there already stays, unless it is to be replaced. */
int m46_tc_put(struct m46_nl *nl, const struct m46_link *link, enum m46_tc_place place, int prog_fd,
	       bool replace);
int m46_tc_remove(struct m46_nl *nl, const struct m46_link *link, enum m46_tc_place place);

/* Whether the operator has filters on the link's ingress; and filters or a shaper on its egress. */
bool m46_tc_filters_input(struct m46_nl *nl, const struct m46_link *link);
bool m46_tc_shapes_output(struct m46_nl *nl, const struct m46_link *link);

#endif /* M46_LIB_ATTACH_HOOK_H */
