// SPDX-License-Identifier: GPL-2.0-or-later
/* The RIB in the daemon's life: what it is connected to, adopted rules, settings and status. */
#include <event2/event.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/fib/client.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/kernel/events.h"
#include "tools/4map6d/kernel/reach.h"
#include "tools/4map6d/kernel/route_writer.h"
#include "tools/4map6d/rib/guard.h"
#include "tools/4map6d/rib/internal.h"
#include "tools/4map6d/rpki/rpki.h"
#include "tools/lib/clock.h"

#define ADOPTED_MS 120000 /* the longest that adopted rules wait for End-of-RIB */
#define MOAS_MS 5000	  /* the longest that new paths wait for the caches */
#define RETRY_MS 200
#define MEMORY_RETRY_MS 5000

static struct event *sweep_timer, *retry_timer, *moas_timer;
static bool converged;

/* Under valid-only, adopted rules have no usable successors until a cache has given data. */
static void sweep_if_ready(void)
{
	if (converged && !m46_rib.awaiting_moas &&
	    !(m46_setting(M46_SET_MOV) == M46_MOV_VALID_ONLY && m46_caches_silent()))
		evtimer_add(sweep_timer, M46_AFTER_MS(0));
}

static void on_moas(evutil_socket_t fd, short what, void *arg)
{
	m46_rib.awaiting_moas = false;
	m46_rib_revalidate((struct m46_prefix4){});
	sweep_if_ready();
}

static void on_caches_changed(void)
{
	if (m46_rib.awaiting_moas && !m46_caches_loading())
		evtimer_add(moas_timer, M46_AFTER_MS(0));
	sweep_if_ready();
}

static void on_sweep(evutil_socket_t fd, short what, void *arg)
{
	/* Their successors may be about to become usable. */
	if (m46_rib_validating()) {
		evtimer_add(sweep_timer, M46_AFTER_MS(RETRY_MS));
		return;
	}
	if (m46_rib.adopted.paths)
		m46_log("letting go of %u adopted paths", m46_rib.adopted.paths);
	m46_rib_flush(&m46_rib.adopted);
	m46_guard_converged();
}

static void on_retry(evutil_socket_t fd, short what, void *arg)
{
	m46_rib_retry();
}

void m46_rib_converged(void)
{
	converged = true;
	sweep_if_ready();
}

static void retry_soon(void)
{
	if ((m46_rib.no_room || m46_rib.retry_all) && !evtimer_pending(retry_timer, NULL))
		evtimer_add(retry_timer,
			    M46_AFTER_MS(m46_rib.short_of_memory ? MEMORY_RETRY_MS : RETRY_MS));
}

/* The file speaks for its own rules, and wins over those of earlier commands. */
static int adopt(struct m46_prefix4 block, const struct m46_target *target, enum m46_owner owner)
{
	struct m46_egress_key key = { .target = *target, .block = block };

	if (owner == M46_OWNER_FILE || m46_static_path(block) || m46_check_target(&block, target) ||
	    m46_egress_twin(target))
		return 0;
	/* A peer that is quicker than the caches would bring back what MOV had kept out. */
	if (owner == M46_OWNER_LEARNT && !m46_rib.awaiting_moas && m46_caches_loading())
		m46_rib.awaiting_moas = !evtimer_add(moas_timer, M46_AFTER_MS(MOAS_MS));
	/* The route that an IPv4 peer's path left in the kernel lasts as long as the rule. */
	if (owner == M46_OWNER_LEARNT && target->kind == M46_KIND_LOCAL)
		key.next_hop = m46_routes_gateway(block);
	return m46_rib_put(owner == M46_OWNER_COMMAND ? &m46_rib.command : &m46_rib.adopted, block,
			   &key, NULL);
}

static uint32_t next_rule(uint64_t *place, struct m46_prefix4 *prefix)
{
	while (*place < m46_rib_id_end()) {
		const struct m46_block *block = m46_rib_block((*place)++);

		if (block && block->installed) {
			*prefix = m46_block_prefix(block);
			return m46_block_value(block);
		}
	}
	return 0;
}

static void on_sync(unsigned int what)
{
	if (what & M46_SYNC_REACH)
		m46_rib_next_hops_changed();
}

static void on_reach_changed(const struct m46_reach *reach)
{
	m46_rib_reach_changed(&reach->prefix, reach->reachable);
}

static int hold_reach(const struct m46_prefix6 *prefix)
{
	const struct m46_reach *reach = m46_reach_hold(prefix);

	return reach ? reach->reachable : -ENOMEM;
}

/* The data plane has started: give it the best paths. A static rule must fit. */
static int install(struct m46_req *req)
{
	static struct m46_kernel_listener listener = { .sync = on_sync,
						       .reach_changed = on_reach_changed };
	uint32_t id = 0;

	m46_kernel_subscribe(&listener);
	m46_rib_review_now(&m46_rib.file);
	m46_rib_review_now(&m46_rib.command);
	if (m46_idset_next(&m46_rib.waiting, &id))
		return m46_rule_no_room(req, m46_block_prefix(m46_rib_block(id)));
	if (m46_rib.no_room)
		return m46_req_fail(req, -ENOMEM, "out of memory");
	if (m46_rib.paths > m46_rib.installed)
		m46_rib_revalidate((struct m46_prefix4){});
	return 0;
}

static void init(void)
{
	static const struct m46_fib_rules rules = { adopt, m46_rib_value, next_rule,
						    m46_rib_map_inside };
	static const struct m46_rpki_listener listener = { m46_rib_revalidate, m46_rib_roas_changed,
							   m46_rib_roa4_changed,
							   on_caches_changed };

	m46_rib_ops = (struct m46_rib_ops){
		.fib = { m46_dataplane_running, m46_dataplane_hold, m46_dataplane_release,
			 m46_dataplane_set, m46_dataplane_steer, m46_dataplane_unset,
			 m46_dataplane_prefetch },
		.reach = { hold_reach, m46_reach_release, m46_reach_next_hop },
		.validate = { m46_mov_check, m46_rov_check, m46_rov_version, m46_rov4_check },
		.monitor = { m46_rules_monitored, m46_block_remember, m46_block_announce,
			     m46_path_announce_end },
		.retry_soon = retry_soon,
	};
	m46_fib_set_rules(&rules);
	m46_rpki_listener = &listener;
}

static int check(struct m46_req *req)
{
	if (m46_rib.file.paths <= m46_setting(M46_SET_MAX_RULES))
		return 0;
	return m46_req_fail(req, -ENOSPC, "%u rules: the table is full: max-rules is %u",
			    m46_rib.file.paths, m46_setting(M46_SET_MAX_RULES));
}

static int start(struct m46_req *req)
{
	sweep_timer = evtimer_new(m46_loop, on_sweep, NULL);
	retry_timer = evtimer_new(m46_loop, on_retry, NULL);
	moas_timer = evtimer_new(m46_loop, on_moas, NULL);
	if (!sweep_timer || !retry_timer || !moas_timer ||
	    evtimer_add(sweep_timer, M46_AFTER_MS(ADOPTED_MS)))
		return m46_req_fail(req, -ENOMEM, "out of memory");
	return 0;
}

static int setting_check(struct m46_req *req, enum m46_setting setting,
			 const union m46_setting_value *value)
{
	if (m46_live && setting == M46_SET_MAX_RULES && value->number < m46_rib.installed)
		return m46_req_fail(req, -EBUSY, "max-rules %u: the table holds %u rules already",
				    value->number, m46_rib.installed);
	return 0;
}

static void setting_changed(enum m46_setting setting)
{
	if (setting == M46_SET_MOV || setting == M46_SET_ROV || setting == M46_SET_SHORT_RULES) {
		m46_rib_revalidate((struct m46_prefix4){});
		sweep_if_ready();
	}
	if (setting == M46_SET_MAX_RULES || setting == M46_SET_TABLE_SIZE)
		retry_soon();
}

static const char *status(struct nlmsghdr *reply)
{
	mnl_attr_put_u32(reply, M46_STATUS_A_RULES, m46_rib.installed);
	mnl_attr_put_u32(reply, M46_STATUS_A_RULES_NO_ROOM, m46_rib.no_room);
	mnl_attr_put_u32(reply, M46_STATUS_A_BLOCKS_REJECTED, m46_rib.refused);
	mnl_attr_put_u64(reply, M46_STATUS_A_PATHS_DROPPED, m46_rib.evicted);
	mnl_attr_put_u32(reply, M46_STATUS_A_PATHS, m46_rib.paths);
	return NULL;
}

const struct m46_part m46_rib_part = {
	.fib = &(const struct m46_fib_client){ .install = install },
	.init = init,
	.check = check,
	.start = start,
	.setting_check = setting_check,
	.setting_changed = setting_changed,
	.status = status,
};
