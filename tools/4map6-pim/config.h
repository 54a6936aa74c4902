/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the configuration file says. */
#ifndef M46_PIM_CONFIG_H
#define M46_PIM_CONFIG_H

#include <net/if.h>

#include "tools/lib/addr.h"

#define M46_PIM_LINKS 32 /* the kernel's limit; the VIF is one of them */
#define M46_PIM_RPS_MAX 256

struct m46_pim_interface {
	char name[IF_NAMESIZE];
	bool pim, igmp, core; /* @core is PIM for IPv6, and excludes the others */
	uint32_t dr_priority, igmp_version;
};

struct m46_pim_config {
	struct m46_pim_interface interfaces[M46_PIM_LINKS - 1];
	struct {
		struct m46_prefix4 groups;
		__be32 addr;
	} rps[M46_PIM_RPS_MAX];
	unsigned int interface_count, rp_count;
	uint32_t hello_s, join_s, query_s, last_member_ms, keepalive_s;
	uint32_t max_state, max_members;
};

extern struct m46_pim_config m46_pim_config;

/* Prints each error with its file and line. */
int m46_pim_config_load(const char *path);

/* The RP with the longest match. 0 if there is none, as for every group of the SSM range. */
__be32 m46_pim_rp(__be32 group);

#endif /* M46_PIM_CONFIG_H */
