// SPDX-License-Identifier: GPL-2.0-or-later
/* Putting a binding into force, and taking it out: the table, routes and our own addresses. */
#include <stdlib.h>

#include "tools/4map6d/ctl/monitor.h"
#include "tools/4map6d/kernel/route_writer.h"
#include "tools/4map6d/rib/rib.h"
#include "tools/4map6d/softwire/binding/internal.h"

struct m46_table *m46_binding_table;

static struct m46_table staging;

static struct m46_chunk *grow(struct m46_table *table, uint32_t index)
{
	return malloc(M46_SEGMENT_BYTES);
}

/* No packet reads that table. */
static void synchronize(struct m46_table *table)
{
}

int m46_bindings_stage(void)
{
	static const struct m46_table_ops ops = { .grow = grow, .synchronize = synchronize };
	struct m46_state *state;

	if (m46_binding_table)
		return 0;
	state = calloc(1, sizeof(*state));
	if (!state)
		return -ENOMEM;
	m46_table_init(&staging, state, &ops, 0);
	m46_binding_table = &staging;
	return 0;
}

bool m46_address_is_bound(__be32 addr)
{
	return m46_bindings_live() && m46_bound(m46_fib_view(), m46_ntohl(addr));
}

static struct m46_prefix4 block_of(const struct m46_binding *binding)
{
	return (struct m46_prefix4){ .addr = m46_htonl(binding->addr), .len = 32 };
}

/* A rule for the one address may want the same route. */
static void unroute_if_unbound(const struct m46_binding *binding)
{
	if (m46_bindings_live() && !m46_bound(m46_fib_view(), binding->addr) &&
	    !m46_leaf_is_remote(m46_rib_value(block_of(binding))))
		m46_routes_unwant(block_of(binding));
}

static void follow_ends(uint32_t before)
{
	if (m46_bindings_live() && m46_fib_table()->br_changes != before)
		m46_sync_soon(M46_SYNC_OWN_ROUTES);
}

int m46_bindings_set(struct m46_binding *binding, const struct m46_binding *old)
{
	uint32_t ends = m46_fib_table()->br_changes;
	int err = 0;

	if (m46_bindings_live()) {
		binding->nexthop_group = m46_b4_group_of(binding);
		if (!old && !m46_bound(m46_fib_view(), binding->addr))
			err = m46_routes_want(block_of(binding), NULL);
	}
	if (!err)
		err = m46_binding_set(m46_binding_table, binding);
	if (err)
		unroute_if_unbound(binding);
	else if (binding->expires_s)
		m46_expiry_note(binding->expires_s);
	follow_ends(ends);
	return err;
}

void m46_bindings_unset(const struct m46_binding *binding)
{
	uint32_t ends = m46_fib_table()->br_changes;

	m46_binding_unset(m46_binding_table, binding);
	unroute_if_unbound(binding);
	follow_ends(ends);
}

struct subject {
	const struct m46_binding *binding;
	bool expired;
};

static void describe(struct nlmsghdr *nlh, void *arg)
{
	const struct subject *subject = arg;

	m46_binding_put(nlh, subject->binding);
	if (subject->expired)
		mnl_attr_put(nlh, M46_BINDING_A_EXPIRED, 0, "");
}

void m46_bindings_changed(const struct m46_binding *binding, enum m46_event event, bool expired)
{
	if (!m46_bindings_live())
		return;
	m46_bindings_touch(m46_fib_table(), time(NULL));
	m46_module_binding(binding, event != M46_EVENT_DEL);
	m46_monitor_publish(&m46_binding_object, event, describe,
			    &(struct subject){ binding, expired });
}

int m46_bindings_install(struct m46_req *req)
{
	struct m46_binding binding;
	__u64 place = 0;

	if (m46_b4_groups_start() || m46_expiry_start())
		return m46_req_fail(req, -ENOMEM, "out of memory");
	m46_binding_table = m46_fib_table();
	while (staging.bindings && m46_binding_next(M46_BINDINGS_OF(&staging), &place, &binding)) {
		int err = m46_bindings_set(&binding, NULL);

		if (err)
			return m46_binding_no_room(req, &binding, err);
	}
	while (staging.segments)
		free(staging.view.segments[--staging.segments]);
	free(staging.view.state);
	staging = (struct m46_table){};
	return 0;
}
