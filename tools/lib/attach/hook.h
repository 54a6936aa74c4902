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

/* The programs of bpf/marks.c, on the VIF for as long as it lasts. */
int m46_tc_attach_marks(struct m46_nl *nl, const struct m46_link *link, int in_fd, int out_fd,
			bool replace);

#endif /* M46_LIB_ATTACH_HOOK_H */
