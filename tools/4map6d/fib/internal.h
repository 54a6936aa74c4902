/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the data plane's files share. */
#ifndef M46_FIB_INTERNAL_H
#define M46_FIB_INTERNAL_H

#include "bpf/abi/shared.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/lib/netlink/link.h"

struct m46_dataplane {
	struct m46_table table;
	struct m46_tallies tallies;
	struct m46_kernel *kernel;
	struct m46_nl nl;	/* for the event loop's requests */
	struct m46_links links; /* as of the last change */
};

extern struct m46_dataplane m46_dp;

/* maps.c: the memory that the table lives in */
enum m46_map {
	M46_MAP_STATE,
	M46_MAP_COUNTERS,
	M46_MAP_SEGMENTS,
	M46_MAP_HIDDEN,
	M46_MAP_TALLY, /* this and the next are absent from the first release's programs */
	M46_MAP_TALLIES,
	M46_MAP_ANSWERS, /* from here on, nothing that a new daemon needs */
	M46_MAP_LIFELINE,
	M46_MAPS,
};

extern const char *const m46_map_names[M46_MAPS];

int m46_maps_start(struct m46_req *req);
/* A negative errno if this process may not use BPF; the TUN device needs none. */
int m46_map_fd(enum m46_map map);
int m46_counters_read(int map_fd, enum m46_hook_key hook, struct m46_counters *sum);
int m46_counters_write(enum m46_hook_key hook, const struct m46_counters *sum);
int m46_shared_array(const char *name, uint32_t value_size, uint32_t count);
/* Plain memory if @fd is negative. NULL on failure. */
void *m46_map_memory(int fd, size_t size);

/* tally.c: what has been sent to each egress */
void m46_tally_init(void);
int m46_tally_array(void);
void m46_tally_open(struct m46_table *table, uint32_t mapping);
/* Carries over the counts of the egresses that are in both @view and our table. */
void m46_tally_adopt(int first_fd, int outer_fd, const struct m46_view *view);

/* program.c */
enum m46_program {
	M46_PROGRAM_XDP,
	M46_PROGRAM_TC,
	M46_PROGRAM_ANCHOR,
	M46_PROGRAM_MARK_IN,
	M46_PROGRAM_MARK_OUT,
	M46_PROGRAMS,
};

/* Loads it on first use. Returns its descriptor, or a negative errno. */
int m46_program_fd(enum m46_program program);
uint32_t m46_program_id(enum m46_program program);
/* The same for a copy that reads the table and writes only maps of its own, such as @counters. */
int m46_program_rehearsal(enum m46_program program, int *counters);

/* repack.c */
int m46_repack_start(struct m46_req *req);
void m46_repack_before(struct m46_prefix4 block);

/* hidden.c */
int m46_hidden_create(void);
/* @block has been set or unset. @shown is the leaf at its first address, before or after that. */
void m46_hidden_note(struct m46_prefix4 block, uint32_t value, uint32_t shown, bool added);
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
uint32_t m46_vif_index(void);
bool m46_vif_is_module(void);
bool m46_vif_is_old_module(void); /* its link was there before us */
void m46_vif_report(struct nlmsghdr *reply);
void m46_vif_refresh(void);
void m46_vif_lost_routes(void);
void m46_vif_allow_multicast(void);
void m46_vif_follow_settings(void);
const char *m46_vif_trouble(void);

/* interface.c and ports.c */
void m46_interfaces_refresh(void);
const char *m46_interfaces_trouble(void);
enum m46_hook m46_interface_hook(uint32_t ifindex);
void m46_ports_start(void);
void m46_ports_refresh(void);
bool m46_port_is_supported(const struct m46_link *link);
/* NULL, or why XDP could mistake a tagged frame for one of the link's own. */
const char *m46_port_hides_tags(const struct m46_link *link);

/* native.c: the kernel's other IPv4 routes */
int m46_native_start(struct m46_req *req);
void m46_native_event(const struct nlmsghdr *nlh);
void m46_native_rescan(void);
const char *m46_native_trouble(void);

/* own_routes.c and routes6.c: IPv6 routes, to us and to others */
void m46_own_routes_refresh(void);
bool m46_own_routes_concern(const struct nlmsghdr *nlh);
const char *m46_own_routes_trouble(void);

int m46_routes6_start(struct m46_req *req);
void m46_routes6_event(const struct nlmsghdr *nlh);
/* Has the kernel any route for a part of @prefix only? */
bool m46_routes6_divide(const struct m46_prefix6 *prefix);
/* The prefix of the longest route that covers @addr, if that is known. */
bool m46_routes6_longest(const struct m46_prefix6 *addr, struct m46_prefix6 *route);
void m46_routes6_rescan(void);
/* Gives the route that the kernel would use for an address in @prefix. */
int m46_route6_ask(const struct m46_prefix6 *prefix, m46_nl_fn *fn, void *arg);

/* vouch.c: what lets the fast path share one answer among many flows */
struct m46_route;
int m46_vouch_start(struct m46_req *req);
void m46_vouch_doubt(enum m46_doubt doubt, bool on);
void m46_vouch_mapping(uint32_t index);
void m46_vouch_policy(void);
uint32_t m46_vouch_via(const struct m46_route *route);

/* events.c */
enum m46_chore {
	M46_CHORE_LINKS = 1,
	M46_CHORE_OWN_ROUTES = 2,
	M46_CHORE_REACH = 4,
	M46_CHORE_POLICY = 8,
};

int m46_events_start(struct m46_req *req);
void m46_events_watch_features(struct m46_nl *genl, uint32_t group);
void m46_chores_schedule(unsigned int chores);
void m46_chores_run(unsigned int chores);
void m46_chores_hasten(unsigned int chores); /* runs those of them that are scheduled */

/* aftr/service.c: before the TUN threads start, so that inherited subscribers lose nothing */
int m46_aftr_resume(struct m46_req *req);

/* neighbour.c */
int m46_neighbours_start(struct m46_req *req);

#endif /* M46_FIB_INTERNAL_H */
