// SPDX-License-Identifier: GPL-2.0-or-later
/* The "br-address" setting: the address at which a border relay's tunnels end. */
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/fib/client.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/kernel/events.h"

static int refuse(struct m46_req *req)
{
	return m46_req_fail(
		req, -ENOSPC,
		"br-address: the limit is 16 prefixes, SIDs and tunnel ends of our own");
}

static int put_in_table(struct m46_req *req)
{
	return m46_table_set_br(m46_fib_table(), m46_setting_addr6(M46_SET_BR_ADDRESS)) ?
		       refuse(req) :
		       0;
}

static int setting_check(struct m46_req *req, enum m46_setting setting,
			 const union m46_setting_value *value)
{
	if (setting != M46_SET_BR_ADDRESS || m46_setting_is_zero(value) ||
	    !m46_dataplane_running() || m46_own_has_room(m46_fib_table()))
		return 0;
	return refuse(req);
}

static void setting_changed(enum m46_setting setting)
{
	struct m46_req req = {};

	if (setting != M46_SET_BR_ADDRESS || !m46_dataplane_running())
		return;
	if (put_in_table(&req))
		m46_log("%s", req.error);
	m46_sync_now(M46_SYNC_OWN_ROUTES);
}

const struct m46_part m46_br_address_part = {
	.fib = &(const struct m46_fib_client){ .install = put_in_table },
	.setting_check = setting_check,
	.setting_changed = setting_changed,
};
