/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files on bindings share. */
#ifndef M46_SOFTWIRE_BINDING_INTERNAL_H
#define M46_SOFTWIRE_BINDING_INTERNAL_H

#include <time.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/fib/client.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/kernel/events.h"
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/softwire/binding/binding.h"
#include "uapi/4map6_diag.h"

/* The module has this clock too. It runs while the machine sleeps, as a lease does. */
static inline uint32_t m46_uptime_s(void)
{
	struct timespec now;

	clock_gettime(CLOCK_BOOTTIME, &now);
	return now.tv_sec;
}

/* store.c. Until the data plane starts, this is a table in plain memory, or NULL. */
extern struct m46_table *m46_binding_table;

static inline bool m46_bindings_live(void)
{
	return m46_binding_table == m46_fib_table();
}

int m46_bindings_stage(void);
int m46_bindings_install(struct m46_req *req);
bool m46_address_is_bound(__be32 addr);
/* m46_binding_set() and _unset(), with all that goes with them. @old may be NULL. */
int m46_bindings_set(struct m46_binding *binding, const struct m46_binding *old);
void m46_bindings_unset(const struct m46_binding *binding);
/* Raises the version, and tells the module and the monitors. */
void m46_bindings_changed(const struct m46_binding *binding, enum m46_event event, bool expired);

/* adopt.c */
int m46_bindings_adopt_maps(const struct m46_old_maps *maps);
int m46_bindings_start(struct m46_req *req);
int m46_binding_adopt(struct m46_binding *binding);
void m46_bindings_adopt_totals(uint64_t version, uint64_t changed_s, uint64_t expired);

/* expiry.c */
int m46_expiry_start(void);
void m46_expiry_note(uint32_t expires_s);

/* command.c */
struct m46_binding m46_binding_read(const struct nlattr *const *tb);
void m46_binding_put_key(struct nlmsghdr *nlh, const struct m46_binding *binding);
void m46_binding_put(struct nlmsghdr *nlh, const struct m46_binding *binding);
int m46_binding_no_room(struct m46_req *req, const struct m46_binding *binding, int err);

/* module.c */
int m46_bindings_adopt_module(void);
int m46_bindings_sync_module(struct m46_module_place *place);
void m46_module_binding(const struct m46_binding *binding, bool add);

/* nexthop_groups.c */
int m46_b4_groups_start(void);
uint32_t m46_b4_group_of(const struct m46_binding *binding);

#endif /* M46_SOFTWIRE_BINDING_INTERNAL_H */
