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

#include "core/settings.h"

struct event_base;
struct m46_fib_client;
struct m46_handler;
struct m46_req;
struct nlmsghdr;

/* main.c lists the parts, in starting order. Any member may be NULL. */
struct m46_part {
	const struct m46_handler *handlers; /* see ctl/request.h */
	const struct m46_fib_client *fib;   /* see fib/client.h */
	/* Before the file is read: give callbacks to the layers below. */
	void (*init)(void);
	/* The file has been read: refuse, with m46_req_fail(), what only the whole shows. */
	int (*check)(struct m46_req *req);
	/* m46_live has just become true. A failure ends the daemon. */
	int (*start)(struct m46_req *req);
	/* A chance to refuse a new value, with m46_req_fail(); also while the file is read. */
	int (*setting_check)(struct m46_req *req, enum m46_setting setting,
			     const union m46_setting_value *value);
	/* While live: m46_setting() now gives another value. */
	void (*setting_changed)(enum m46_setting setting);
	/* Adds M46_STATUS_A_* attributes. Returns NULL, or what is not yet in force. */
	const char *(*status)(struct nlmsghdr *reply);
	/* The daemon is ending, in reverse order. Forwarding must go on as it is. */
	void (*stop)(void);
	/* After stop, on "4map6 down": remove what would outlive the daemon. */
	int (*down)(struct m46_req *req);
};

extern const struct m46_part *const *m46_parts; /* ends with NULL */
extern struct event_base *m46_loop;
extern bool m46_live;

/* Indexed by enum m46_setting. */
const union m46_setting_value *m46_setting_values(void);
/* A number, or an IPv4 address in network order. */
uint32_t m46_setting(enum m46_setting setting);
/* NULL while it is not set. */
const __be32 *m46_setting_addr6(enum m46_setting setting);
/* @wanted has a checked value for every setting. If a part refuses one, none changes. */
int m46_settings_change(struct m46_req *req, const union m46_setting_value *wanted);

/* The steps of the daemon's life, over all parts. Failures are described in @req. */
void m46_parts_init(const struct m46_part *const *parts);
int m46_parts_check(struct m46_req *req);
int m46_parts_start(struct m46_req *req);
void m46_parts_stop(void); /* those that have started */

#endif /* M46_BASE_PART_H */
