/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What the parts of 4map6d share. All of them run on one event loop; only the
 * TUN queues and the writer of kernel routes have threads.
 *
 * The configuration is read through the same handlers as later commands, while
 * m46_live is false. Until then a part only records and checks what it is told,
 * which is all that "4map6d -n" does, and why the order of lines is free.
 */
#ifndef M46_BASE_PART_H
#define M46_BASE_PART_H

#include <stdbool.h>
#include <stdint.h>

#include "tools/lib/cmd/reader.h"
#include "uapi/4map6.h"

struct event_base;
struct m46_handler;
struct m46_req;
struct nlmsghdr;

/* main.c lists the parts, in starting order. Any member may be NULL. */
struct m46_part {
	const struct m46_handler *handlers;
	/* The file has been read: refuse, with m46_req_fail(), what only the whole shows. */
	int (*check)(struct m46_req *req);
	/* m46_live has just become true. A failure ends the daemon. */
	int (*start)(struct m46_req *req);
	/* While live: a chance to refuse a new value, with m46_req_fail(). */
	int (*setting_check)(struct m46_req *req, enum m46_setting setting, uint32_t value);
	/* While live: m46_setting() now gives another value. */
	void (*setting_changed)(enum m46_setting setting);
	/* Adds M46_STATUS_A_* attributes. Returns NULL, or what is not yet in force. */
	const char *(*status)(struct nlmsghdr *reply);
	/* The daemon is ending, in reverse order. Forwarding must go on as it is. */
	void (*stop)(void);
	/* After stop, on "4map6 down": remove what would outlive the daemon. */
	int (*down)(struct m46_req *req);
};

extern const struct m46_part m46_rib_part, m46_dataplane_part, m46_rtr_part, m46_bgp_part;

extern const struct m46_part m46_settings_part, m46_daemon_part, m46_service_part;
extern const struct m46_part m46_prefix_part, m46_interface_part, m46_stats_part, m46_moa_part;
extern const struct m46_part m46_prefix_list_part, m46_redistribute_part, m46_reload_part;
extern const struct m46_part m46_aftr_adoption_part, m46_aftr_part;
extern const struct m46_part m46_monitor_part, m46_trace_part;
extern const struct m46_part m46_metrics_part, m46_ce_part;
extern const struct m46_part m46_binding_part, m46_mprefix_part, m46_mroute_part;

extern const struct m46_part *const *m46_parts; /* ends with NULL */
extern struct event_base *m46_loop;
extern bool m46_live;

/* As its attribute carries it, so an address is in network order. */
uint32_t m46_setting(enum m46_setting setting);
/* The one that is no u32. NULL while it is not set. */
const uint32_t *m46_br_address(void);

/* The steps of the daemon's life, over all parts. Failures are described in @req. */
int m46_parts_check(struct m46_req *req);
int m46_parts_start(struct m46_req *req);
void m46_parts_stop(void); /* those that have started */

/* Runs the file's commands and m46_parts_check(), and reports what they refuse. */
int m46_config_load(const char *path, m46_report_fn *report);

/* Runs the loop until a signal or "4map6 down". Returns the exit code. */
int m46_daemon_run(void);
/* Keeps a SIGHUP until the loop runs: the file may change while it is first being read. */
void m46_daemon_hold_sighup(void);

/* Once the control socket is ours, and before any thread is made. */
int m46_daemon_confine(struct m46_req *req);

#endif /* M46_BASE_PART_H */
