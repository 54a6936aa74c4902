// SPDX-License-Identifier: GPL-2.0-or-later
/* The AFTR's life: putting a setup in force, keeping it so, and clearing idle subscribers. */
#include <event2/event.h>
#include <stdio.h>

#include "core/convert/map.h"
#include "core/table/lookup.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/fib/client.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/kernel/sysctl.h"
#include "tools/4map6d/softwire/aftr/aftr.h"
#include "tools/lib/attach/aftr_kernel.h"
#include "tools/lib/clock.h"

#define ROUND_MS 1000
#define CLEARING_MS 50 /* of each round: clearing one subscriber walks all of conntrack */

struct m46_aftr_setup m46_aftr_setup;

static struct {
	struct event *timer;
	bool nat_installed;
	char trouble[sizeof(((struct m46_req *)0)->error)];
} self;

/* The fast path would take these packets for its own. */
static int check_overlap(const struct m46_aftr_config *config, struct m46_req *req)
{
	const struct m46_view *view = m46_fib_view();

	if (m46_egress_find(view, m46_u128_load(config->address)))
		return m46_req_fail(
			req, -EINVAL,
			"aftr: its address lies in a prefix, SID or tunnel end of ours");
	if (m46_leaf_is_remote(m46_rule_lookup(view, m46_ntohl(config->pool.addr))))
		return m46_req_fail(
			req, -EINVAL,
			"aftr: a remote rule covers its pool; add \"rule add %s local\"",
			m46_prefix4_text(config->pool).s);
	return 0;
}

/* Changes nothing that is right already. */
static int enforce(const struct m46_aftr_config *config, struct m46_req *req)
{
	int err = m46_tunnel_set(config, req);

	if (err)
		return err;
	err = m46_aftr_routes_add(&m46_rtnl, config, m46_vif_index());
	return err ? m46_req_fail(req, err, "aftr: cannot add its routes: %s", m46_rtnl.error) : 0;
}

static int dismantle(const struct m46_aftr_config *config, struct m46_req *req)
{
	int err = m46_tunnel_clear(req) ?: m46_aftr_nat_remove(req);

	if (err)
		return err;
	self.nat_installed = false;
	m46_aftr_routes_del(&m46_rtnl, config);
	return 0;
}

static bool same_service(const struct m46_aftr_config *a, const struct m46_aftr_config *b)
{
	return !memcmp(a, b, offsetof(struct m46_aftr_config, move_interval_s));
}

/* The file says what may be in the kernel, so it is written before anything is added. */
static int put_in_force(const struct m46_aftr_setup *setup, struct m46_req *req)
{
	const struct m46_aftr_setup old = *m46_aftr_saved();
	bool recount = old.max_connections != setup->max_connections;
	int err = old.config.mask || setup->config.mask ? m46_dataplane_need(req) : 0;

	if (!err && old.config.mask && !same_service(&old.config, &setup->config))
		err = dismantle(&old.config, req);
	if (!err)
		err = m46_aftr_state_make(req);
	if (err)
		return err;
	m46_aftr_save(setup);
	if (!setup->config.mask) {
		if (!setup->config.allowed_count)
			m46_aftr_state_remove();
		return 0;
	}
	if (!self.nat_installed || recount ||
	    old.config.max_subscribers != setup->config.max_subscribers)
		err = m46_aftr_nat_install(setup, recount, req);
	self.nat_installed = !err;
	return err ?: enforce(&setup->config, req);
}

/* Each number rests for a round, and is cleared again of what was on its way when it retired. */
static int release_retired(uint64_t until_ms, struct m46_req *req)
{
	struct m46_subscriber_query query = { .op = M46_SUBSCRIBER_RETIRED };
	int err;

	do {
		query.op = M46_SUBSCRIBER_RETIRED;
		err = m46_tunnel_query(&query, req);
		if (err || !query.number)
			return err;
		err = m46_aftr_flush(query.number);
		if (err)
			return m46_req_fail(req, err, "aftr: cannot clear connections: %s",
					    strerror(-err));
		query.op = M46_SUBSCRIBER_RELEASE;
		err = m46_tunnel_query(&query, req);
	} while (!err && m46_now_ms() < until_ms);
	return err;
}

static int retire_idle(struct m46_req *req)
{
	struct m46_subscriber_query query = {};
	int err;

	do {
		query = (struct m46_subscriber_query){ .op = M46_SUBSCRIBER_RETIRE,
						       .number = query.number,
						       .idle_s = m46_aftr_setup.idle_s + 1 };
		err = m46_tunnel_query(&query, req);
	} while (!err && query.number);
	return err;
}

static void run_round(evutil_socket_t fd, short what, void *arg)
{
	static struct m46_log_limit limit;
	struct m46_req req = { .privileged = true };

	if (m46_aftr_setup.config.mask &&
	    (enforce(&m46_aftr_setup.config, &req) ||
	     release_retired(m46_now_ms() + CLEARING_MS, &req) || retire_idle(&req)))
		m46_log_limited(&limit, "%s", req.error);
	memcpy(self.trouble, req.error, sizeof(self.trouble));
	if (m46_aftr_setup.config.mask)
		evtimer_add(self.timer, M46_AFTER_MS(ROUND_MS));
}

int m46_aftr_change(const struct m46_aftr_setup *setup, struct m46_req *req)
{
	struct m46_req undo = { .privileged = true };
	int err = 0;

	if (m46_live)
		err = put_in_force(setup, req);
	else if (setup->config.mask)
		err = m46_dataplane_need(req);
	if (!err)
		m46_aftr_setup = *setup;
	else if (m46_live && put_in_force(&m46_aftr_setup, &undo))
		m46_log("%s", undo.error);
	if (m46_live && !evtimer_pending(self.timer, NULL))
		evtimer_add(self.timer, M46_AFTER_MS(ROUND_MS));
	return err;
}

static bool allows(const struct m46_aftr_config *config, const struct m46_prefix6 *prefix)
{
	for (uint32_t i = 0; i < config->allowed_count; i++)
		if (m46_prefix6_equal(&config->allowed[i], prefix))
			return true;
	return false;
}

/* Before the data plane starts. What commands added is kept, unless the file has an AFTR. */
static int adopt(struct m46_req *req)
{
	struct m46_aftr_setup *setup = &m46_aftr_setup;
	struct m46_aftr_config *config = &setup->config;
	int err = m46_aftr_state_read(req);
	const struct m46_aftr_setup *old = m46_aftr_saved();

	if (err)
		return err;
	if (old->lasting && !config->mask) {
		memcpy(config, &old->config, offsetof(struct m46_aftr_config, allowed_count));
		setup->max_connections = old->max_connections;
		setup->idle_s = old->idle_s;
		setup->lasting = true;
	}
	for (uint32_t i = 0; i < old->config.allowed_count; i++) {
		if (!old->allowed_lasting[i] || allows(config, &old->config.allowed[i]) ||
		    config->allowed_count == M46_AFTR_ALLOWED_MAX)
			continue;
		setup->allowed_lasting[config->allowed_count] = true;
		config->allowed[config->allowed_count++] = old->config.allowed[i];
	}
	return 0;
}

/* Before the TUN threads start, so that inherited subscribers lose nothing. */
static int resume(struct m46_req *req)
{
	const struct m46_aftr_config *config = &m46_aftr_setup.config;

	if (config->mask && same_service(&m46_aftr_saved()->config, config))
		m46_tunnel_resume(config);
	return 0;
}

static int start(struct m46_req *req)
{
	const struct m46_aftr_config *config = &m46_aftr_setup.config;
	const struct m46_aftr_config *old = &m46_aftr_saved()->config;

	self.timer = evtimer_new(m46_loop, run_round, NULL);
	if (!self.timer)
		return m46_req_fail(req, -ENOMEM, "out of memory");
	if (!config->mask && !config->allowed_count && !old->mask && !old->allowed_count)
		return 0;
	if (config->mask && !config->allowed_count)
		m46_log("the AFTR serves any B4 that can reach it: there is no aftr-allow");
	evtimer_add(self.timer, M46_AFTER_MS(ROUND_MS));
	return put_in_force(&m46_aftr_setup, req);
}

static const char *status(struct nlmsghdr *reply)
{
	static struct m46_req req;

	if (!m46_aftr_setup.config.mask || !m46_dataplane_running())
		return NULL;
	if (check_overlap(&m46_aftr_setup.config, &req))
		return req.error;
	if (m46_sysctl_get("ipv4", "all", "rp_filter") > 0)
		return "aftr: net.ipv4.conf.all.rp_filter must be 0, or the kernel drops what subscribers send";
	if (m46_aftr_nat_damaged())
		return "aftr: its nftables table was changed, and could not be put back";
	return self.trouble[0] ? self.trouble : NULL;
}

static void stop(void)
{
	event_free(self.timer);
}

const struct m46_part m46_aftr_adoption_part = { .start = adopt };

const struct m46_part m46_aftr_part = {
	.handlers = m46_aftr_handlers,
	.fib = &(const struct m46_fib_client){ .start = resume },
	.start = start,
	.status = status,
	.stop = stop,
};
