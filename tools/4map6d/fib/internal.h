/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the data plane's files share. */
#ifndef M46_FIB_INTERNAL_H
#define M46_FIB_INTERNAL_H

#include "bpf/abi/shared.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/fib/client.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/fib/nexthop_cache.h"
#include "tools/4map6d/fib/program.h"
#include "tools/4map6d/fib/traits.h"
#include "tools/4map6d/fib/vif.h"
#include "tools/4map6d/kernel/events.h"
#include "tools/4map6d/kernel/links.h"

struct m46_dataplane {
	struct m46_table table;
	struct m46_tallies tallies[M46_DIRECTIONS];
	struct m46_kernel *kernel;
};

extern struct m46_dataplane m46_dp;
extern const struct m46_fib_rules *m46_fib_rules;

/* Calls a hook of each client that has it, in the order of the parts, until one fails. */
#define m46_clients_call(hook, ...)                                                    \
	({                                                                             \
		int err_ = 0;                                                          \
                                                                                       \
		for (const struct m46_part *const *p_ = m46_parts; *p_ && !err_; p_++) \
			if ((*p_)->fib && (*p_)->fib->hook)                            \
				err_ = (*p_)->fib->hook(__VA_ARGS__);                  \
		err_;                                                                  \
	})

/* maps.c: the memory that the table lives in */
enum m46_map {
	M46_MAP_STATE,
	M46_MAP_COUNTERS,
	M46_MAP_SEGMENTS,
	M46_MAP_HIDDEN,
	M46_MAP_TALLY, /* this and the next are absent from the first release's programs */
	M46_MAP_TALLIES,
	M46_MAP_RX_TALLY, /* and these two from those of 0.2.0 */
	M46_MAP_RX_TALLIES,
	M46_MAP_NEXTHOP_CACHE, /* from here on, nothing that a new daemon needs */
	M46_MAP_LIFELINE,
	M46_MAP_LINK_COUNTS,
	M46_MAPS,
};

extern const char *const m46_map_names[M46_MAPS];

int m46_maps_start(struct m46_req *req);
/* A negative errno if this process may not use BPF; the TUN device needs none. */
int m46_map_fd(enum m46_map map);
int m46_counters_read(int map_fd, enum m46_hook_key hook, struct m46_counters *sum);
int m46_counters_write(enum m46_hook_key hook, const struct m46_counters *sum);
/* How many rows a map needs to give each CPU one. */
uint32_t m46_cpu_rows(void);
int m46_shared_array(const char *name, uint32_t value_size, uint32_t count);
/* Plain memory if @fd is negative. NULL on failure. */
void *m46_map_memory(int fd, size_t size);

/* map_link.c. Puts a map into a map of maps, without waiting for the programs that are running. */
int m46_map_link(int outer_fd, uint32_t index, int fd);

/* tally.c: what has been sent to each egress, and received from it */
void m46_tally_init(void);
int m46_tally_array(enum m46_direction direction);
void m46_tally_open(struct m46_table *table, uint32_t mapping);
/* Carries over the counts of the egresses that are in both @view and our table. */
void m46_tally_adopt(enum m46_direction direction, const int *old_fds, const struct m46_view *view);

/* repack.c */
int m46_repack_start(struct m46_req *req);
void m46_repack_before(struct m46_prefix4 block);

/* hidden.c */
int m46_hidden_create(void);
/* @block is about to be @added to the trie, or has been taken out of it. */
void m46_hidden_note(struct m46_prefix4 block, uint32_t value, bool added);
int m46_hidden_walk(int map_fd, int (*visit)(struct m46_prefix4 block, uint32_t leaf, void *arg),
		    void *arg);

/* adopt.c */
uint64_t m46_netns_cookie(void);
int m46_adopt_find(struct m46_req *req);
int m46_adopt(struct m46_req *req);

/* prefix.c */
int m46_own_start(struct m46_req *req);

/* vif.c: the link */
int m46_vif_open(struct m46_req *req);
int m46_vif_serve(struct m46_req *req);
bool m46_vif_is_old_module(void); /* its link was there before us */
void m46_vif_report(struct nlmsghdr *reply);
void m46_vif_refresh(void);
void m46_vif_lost_routes(void);
void m46_vif_follow_settings(void);
const char *m46_vif_trouble(void);

/* vif_hook.c */
void m46_vif_hook_refresh(void);
bool m46_vif_hook_runs(void);
void m46_vif_hook_report(struct nlmsghdr *reply);

/* segmenter.c. The first is for a link that has M46_DEV_MISLED. */
void m46_segmenter_need(void);
void m46_segmenter_repair(void);

/* link_counts.c. Gives a number below M46_INTERFACES_MAX, whose counts are zero. */
uint16_t m46_link_counts_open(void);
void m46_link_counts_close(uint16_t number);
void m46_link_counts_put(struct nlmsghdr *reply, uint16_t number);

/* interface.c and devs.c */
void m46_interfaces_start(void);
void m46_interfaces_link_read(const struct m46_link *before, const struct m46_link *link);
/*
 * Gives each attached link the present variant of its program. With @grown, a link that has to
 * wait for its turn takes no packet until then. False if none is attached.
 */
bool m46_interfaces_swap(bool grown);
const char *m46_interfaces_trouble(void);
/* Whether the link has a program that lacks something which the table needs. */
bool m46_interface_outdated(uint32_t ifindex);
bool m46_interface_insists_on_xdp(uint32_t ifindex);
uint16_t m46_interface_number(uint32_t ifindex);
/* Whether some interface has its XDP program on @port. */
bool m46_interfaces_run_xdp(const struct m46_link *port);
void m46_devs_start(void);
/* Finds the link's enum m46_link_trait afresh. The other functions go by what it found. */
void m46_dev_inspect(const struct m46_link *link);
uint16_t m46_dev_traits(const struct m46_link *link);
/* These two include the ports of a bond. The second needs no system call. */
void m46_dev_refresh(const struct m46_link *link);
void m46_dev_pause(const struct m46_link *link);
void m46_dev_remove(uint32_t ifindex);
/* The VIF or the mirror of routes may have failed, or recovered. */
void m46_devs_follow_trouble(void);
bool m46_dev_is_supported(const struct m46_link *link);
/* NULL, or why XDP would lose the link's frames, or could mistake another VLAN's for them. */
const char *m46_dev_xdp_obstacle(const struct m46_link *link);

/* native.c: the kernel's other IPv4 routes */
int m46_native_start(struct m46_req *req);
const char *m46_native_trouble(void);

/* own_routes.c: the routes to our own prefixes */
int m46_own_routes_start(struct m46_req *req);
void m46_own_routes_refresh(void);
/* The kernel may have lost them, or have got others, without our hearing of it. */
void m46_own_routes_invalidate(void);
/* A local EAM has got its first rule, or lost its last. */
void m46_own_routes_eam(uint32_t index, bool add);
void m46_own_routes_event(const struct nlmsghdr *nlh, const struct m46_route *route);
const char *m46_own_routes_trouble(void);

/* nexthop_cache.c: what lets the fast path share one route lookup among many flows */
struct m46_route4;
int m46_nexthop_cache_start(struct m46_req *req);
void m46_nexthop_forbid_sharing(enum m46_no_sharing reason, bool on);
/* For the life of a mapping. Tracking fails only with -ENOMEM. */
int m46_nexthop_track(uint32_t index);
void m46_nexthop_untrack(uint32_t index);
void m46_nexthop_reach_changed(const struct m46_reach *reach);
void m46_nexthop_follow_ip_rules(void);
uint32_t m46_nexthop_via(const struct m46_route4 *route);

/* drops.c */
void m46_drops_register(void);

/* neighbour.c */
int m46_neighbours_start(struct m46_req *req);
/* Has the kernel look for it, unless it is known. */
void m46_neighbour_resolve(const struct m46_gateway *gateway);

#endif /* M46_FIB_INTERNAL_H */
