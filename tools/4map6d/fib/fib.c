// SPDX-License-Identifier: GPL-2.0-or-later
/* The data plane's life cycle, and its sink for the RIB's best paths. */
#include <unistd.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/fib/module.h"
#include "tools/4map6d/fib/tun.h"
#include "tools/4map6d/kernel/route_writer.h"
#include "tools/4map6d/kernel/routes4.h"
#include "tools/4map6d/kernel/routes6.h"
#include "tools/4map6d/kernel/sysctl.h"
#include "tools/lib/attach/refs.h"
#include "tools/lib/attach/teardown.h"

struct m46_dataplane m46_dp;
const struct m46_fib_rules *m46_fib_rules;

static struct {
	bool needed;
	bool running; /* the table takes rules */
	size_t steps_done;
} self;

bool m46_dataplane_running(void)
{
	return self.running;
}

void m46_fib_set_rules(const struct m46_fib_rules *rules)
{
	m46_fib_rules = rules;
}

struct m46_table *m46_fib_table(void)
{
	return &m46_dp.table;
}

const char *m46_fib_claimed(__be32 addr)
{
	const char *why = NULL;

	for (const struct m46_part *const *part = m46_parts; *part && !why; part++)
		if ((*part)->fib && (*part)->fib->claims)
			why = (*part)->fib->claims(addr);
	return why;
}

static void announce_egress(void)
{
	for (const struct m46_part *const *part = m46_parts; *part; part++)
		if ((*part)->fib && (*part)->fib->new_egress)
			(*part)->fib->new_egress();
}

int m46_dataplane_hold(const struct m46_target *target, struct m46_prefix4 block)
{
	int index = m46_mapping_get(&m46_dp.table, target, block);

	if (index > 0 && m46_mapping_at(&m46_dp.table.view, index)->refs == 1) {
		if (m46_nexthop_track(index)) {
			m46_mapping_put(&m46_dp.table, index);
			return -ENOMEM;
		}
		m46_module_source(index, true);
		announce_egress();
		m46_own_routes_eam(index, true);
	}
	return index;
}

void m46_dataplane_release(uint32_t mapping)
{
	if (m46_mapping_at(&m46_dp.table.view, mapping)->refs == 1) {
		m46_module_source(mapping, false);
		m46_nexthop_untrack(mapping);
		m46_own_routes_eam(mapping, false);
	}
	m46_mapping_put(&m46_dp.table, mapping);
}

int m46_dataplane_steer(struct m46_prefix4 block, const struct m46_gateway *gateway)
{
	if (block.len == 32 && m46_fib_claimed(block.addr))
		return 0;
	if (gateway)
		return m46_routes_want(block, gateway) ?: m46_routes4_steer(block, gateway);
	m46_routes_unwant(block);
	return m46_routes4_steer(block, NULL);
}

/* A rule is noted before the trie hides it, so that no moment of death loses it. */
static int insert(struct m46_prefix4 block, uint32_t value)
{
	int err;

	m46_hidden_note(block, value, true);
	err = m46_trie_insert(&m46_dp.table, m46_dp.table.view.state->root, block, value);
	if (err)
		m46_hidden_note(block, value, false);
	return err;
}

static int route_block(struct m46_prefix4 block, uint32_t value, const struct m46_gateway *gateway)
{
	if (value & M46_LEAF_LOCAL)
		return m46_dataplane_steer(block, gateway);
	return m46_routes_want(block, NULL) ?: m46_routes4_steer(block, NULL);
}

int m46_dataplane_set(struct m46_prefix4 block, uint32_t before, uint32_t value,
		      const struct m46_gateway *gateway)
{
	bool routed = m46_leaf_is_remote(before) && m46_leaf_is_remote(value);
	int err = routed ? 0 : route_block(block, value, gateway);

	m46_repack_before(block);
	if (!err)
		err = insert(block, value);
	if (err) {
		m46_dataplane_steer(block, NULL);
		return err;
	}
	m46_module_rule(block, value);
	return 0;
}

void m46_dataplane_unset(struct m46_prefix4 block, uint32_t cover)
{
	m46_repack_before(block);
	m46_trie_remove(&m46_dp.table, m46_dp.table.view.state->root, block, cover);
	m46_hidden_note(block, 0, false);
	m46_dataplane_steer(block, NULL);
	m46_module_rule(block, 0);
}

void m46_dataplane_prefetch(const struct m46_prefix4 *blocks, uint32_t count)
{
	const struct m46_view *view = &m46_dp.table.view;

	for (uint32_t i = 0; i < count; i++) {
		uint32_t addr = m46_ntohl(blocks[i].addr), slot = view->state->root[addr >> 16];

		__builtin_prefetch(&m46_dp.kernel->packed[addr >> 16]);
		if (slot & M46_CHUNK)
			__builtin_prefetch(
				&m46_chunk_at(view, slot & ~M46_CHUNK)->slots[addr >> 8 & 255]);
	}
}

void m46_dataplane_commit(bool wait)
{
	if (wait) {
		m46_module_flush();
		m46_sync_flush(M46_SYNC_OWN_ROUTES);
	}
	m46_routes_commit(wait);
}

static void sync_with_kernel(unsigned int what)
{
	if (what & M46_SYNC_LINKS) {
		m46_vif_refresh();
		m46_devs_follow_trouble();
		if (m46_vif_trouble())
			m46_sync_retry();
	}
	if (what & M46_SYNC_OWN_ROUTES)
		m46_own_routes_refresh();
	if (what & (M46_SYNC_LINKS | M46_SYNC_OWN_ROUTES))
		m46_vif_follow_settings();
	if (what & M46_SYNC_IP_RULES)
		m46_nexthop_follow_ip_rules();
}

static int follow_kernel(struct m46_req *req)
{
	static struct m46_kernel_listener listener = { .sync = sync_with_kernel,
						       .link_read = m46_interfaces_link_read,
						       .vif_flushed = m46_vif_lost_routes,
						       .route6 = m46_own_routes_event,
						       .reach_changed = m46_nexthop_reach_changed };

	m46_kernel_subscribe(&listener);
	return m46_events_start(req);
}

static void follow_routes_setting(void)
{
	m46_publish(m46_dp.kernel->routes, m46_setting(M46_SET_ROUTES));
	m46_routes_rewrite(m46_dp.kernel->vif, m46_setting(M46_SET_ROUTES) == M46_ROUTES_EXACT);
}

static int configure(struct m46_req *req)
{
	for (int setting = M46_SET_UNSPEC + 1; setting < __M46_SET_COUNT; setting++)
		m46_table_configure(&m46_dp.table, setting, &m46_setting_values()[setting]);
	m46_dp.kernel->vif = m46_vif_index();
	follow_routes_setting();
	return 0;
}

static int install_clients(struct m46_req *req)
{
	self.running = true;
	return m46_clients_call(install, req);
}

static int start_clients(struct m46_req *req)
{
	return m46_clients_call(start, req);
}

static int attach(struct m46_req *req)
{
	/* Links may have changed before their events were followed. */
	int err = m46_links_start(req);

	if (err)
		return err;
	if (!m46_sysctl_get("ipv4", "all", "forwarding"))
		m46_log("net.ipv4.ip_forward is off, so only the router's own IPv4 will cross");
	if (!m46_sysctl_get("ipv6", "all", "forwarding"))
		m46_log("net.ipv6.conf.all.forwarding is off, so nothing will cross");
	m46_sync_now(M46_SYNC_LINKS | M46_SYNC_OWN_ROUTES);
	m46_interfaces_start();
	m46_refs_put_inherited();
	m46_routes_commit(true);
	return 0;
}

/* An earlier daemon's programs go on forwarding until the last step replaces them. */
static int (*const steps[])(struct m46_req *req) = {
	m46_links_start,
	m46_adopt_find,
	m46_vif_open,
	m46_maps_start,
	configure,
	follow_kernel,
	m46_repack_start,
	m46_nexthop_cache_start,
	m46_routes6_start,
	m46_native_start,
	m46_own_routes_start,
	m46_own_start,
	install_clients,
	m46_adopt,
	start_clients,
	m46_routes_start,
	m46_vif_serve,
	m46_neighbours_start,
	attach,
};

static bool started(void)
{
	return self.steps_done == ARRAY_SIZE(steps);
}

int m46_dataplane_need(struct m46_req *req)
{
	self.needed = true;
	while (m46_live && !started()) {
		int err = steps[self.steps_done](req);

		if (err)
			return err;
		self.steps_done++;
	}
	return 0;
}

static int start(struct m46_req *req)
{
	if (!self.needed && (geteuid() || !if_nametoindex(M46_VIF_NAME)))
		return 0;
	return m46_dataplane_need(req);
}

static uint32_t table_mib(void)
{
	return m46_dp.table.segments * (M46_SEGMENT_BYTES >> 20);
}

static int setting_check(struct m46_req *req, enum m46_setting setting,
			 const union m46_setting_value *value)
{
	if (!self.running)
		return 0;
	if (setting == M46_SET_TABLE_SIZE && value->number < table_mib())
		return m46_req_fail(req, -EBUSY, "table-size %u: the table has %u MiB already",
				    value->number, table_mib());
	if (setting == M46_SET_SLOW_PATH && value->number == M46_SLOW_PATH_MODULE &&
	    !m46_module_exists())
		return m46_req_fail(req, -ENOENT,
				    "slow-path module: the kernel has no 4map6 module");
	return 0;
}

static void setting_changed(enum m46_setting setting)
{
	if (!started())
		return;
	m46_table_configure(&m46_dp.table, setting, &m46_setting_values()[setting]);
	m46_module_configure();
	if (setting == M46_SET_SLOW_PATH)
		m46_sync_now(M46_SYNC_LINKS | M46_SYNC_OWN_ROUTES);
	if (setting == M46_SET_ICMP_SOURCE)
		m46_sync_now(M46_SYNC_OWN_ROUTES);
	if (setting == M46_SET_ROUTES) {
		follow_routes_setting();
		m46_routes_commit(true);
	}
}

static const char *status(struct nlmsghdr *reply)
{
	static const char *(*const checks[])(
		void) = { m46_vif_trouble,	  m46_module_trouble, m46_interfaces_trouble,
			  m46_own_routes_trouble, m46_native_trouble, m46_routes_trouble };
	const char *why = NULL;

	if (!started())
		return self.running ? "the data plane has not started" : NULL;
	m46_vif_report(reply);
	mnl_attr_put_u32(reply, M46_STATUS_A_ROUTES_PENDING, m46_routes_pending());
	mnl_attr_put_u32(reply, M46_STATUS_A_TABLE_KIB, table_mib() * 1024);
	for (size_t i = 0; i < ARRAY_SIZE(checks) && !why; i++)
		why = checks[i]();
	return why;
}

static void stop(void)
{
	m46_routes_stop();
	m46_module_close();
	m46_tun_stop();
}

static int down(struct m46_req *req)
{
	return m46_teardown(req->error, sizeof(req->error));
}

const struct m46_part m46_dataplane_part = {
	.init = m46_drops_register,
	.start = start,
	.setting_check = setting_check,
	.setting_changed = setting_changed,
	.status = status,
	.stop = stop,
	.down = down,
};
