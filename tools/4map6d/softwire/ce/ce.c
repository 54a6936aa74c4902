// SPDX-License-Identifier: GPL-2.0-or-later
/* The "ce" object. The table gets its mapping, and the kernel its NAT and an address. */
#include <event2/event.h>
#include <stdio.h>

#include "core/convert/softwire.h"
#include "core/vif/vif.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/monitor.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/fib/module.h"
#include "tools/4map6d/kernel/events.h"
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/kernel/route_get.h"
#include "tools/4map6d/softwire/ce/internal.h"
#include "tools/4map6d/softwire/ce/nat.h"
#include "tools/4map6d/softwire/ce/pcp.h"
#include "tools/lib/clock.h"
#include "tools/lib/cmd/schema/ce.h"

#define B4_ADDRESS 0xc0000002 /* 192.0.0.2: RFC 6333 section 5.7 */
#define RECHECK_MS 5000	      /* no event tells of a path MTU that the kernel has learnt */
#define RELOAD_GRACE_MS 1000
#define PROBES_MAX 64

struct edge {
	struct m46_ce_spec spec;
	struct m46_ce ce;
};

static struct {
	struct edge now;
	uint32_t mapping, mss;
	bool tidy;	   /* there is no CE, and nothing is left of one */
	uint64_t grace_ms; /* until then, a reload may bring the deleted CE's successor */
	struct event *timer;
	char trouble[600];
} self = { .tidy = true };

const struct m46_ce_spec *m46_ce_spec(void)
{
	return &self.now.spec;
}

const struct m46_ce *m46_ce_current(void)
{
	return self.now.spec.present ? &self.now.ce : NULL;
}

/* 0 if no route leads away to the mapping. */
static uint32_t probe_mtu(uint32_t index)
{
	struct m46_prefix6 far = m46_mapping_prefix(m46_mapping_at(m46_fib_view(), index));
	struct m46_flow flow = { .dst.len = sizeof(far.addr) };
	struct m46_flow_hop hop;

	memcpy(flow.dst.bytes, far.addr, sizeof(far.addr));
	if (m46_flow_route(&flow, 0, &hop) || hop.local || hop.oif == m46_vif_index())
		return 0;
	return hop.mtu;
}

/* By the narrowest route to an egress. Until there is one, by what IPv6 guarantees. */
static uint32_t find_mss(const struct m46_ce *ce)
{
	uint32_t inner = ce->share.mode == M46_MODE_ENCAP ? sizeof(struct m46_ip4) : 0;
	uint32_t least_mtu = 0, index = 0;

	for (int i = 0; i < PROBES_MAX && (index = m46_mapping_next(m46_fib_table(), index)); i++) {
		uint32_t mtu = probe_mtu(index);

		if (mtu)
			least_mtu = m46_min(mtu, least_mtu ?: M46_VIF_MTU);
	}
	if (inner)
		least_mtu = m46_min(least_mtu, m46_softwire_mtu(m46_fib_view()) +
						       (uint32_t)sizeof(struct m46_ip6));
	return m46_max(least_mtu, M46_IP6_MIN_MTU) - sizeof(struct m46_ip6) - inner -
	       sizeof(struct m46_tcp);
}

static struct m46_nat nat_of(const struct edge *edge)
{
	const struct m46_ce *ce = &edge->ce;

	return (struct m46_nat){ { m46_ntohl(ce->block.addr), ce->block.len, ce->share.ports },
				 edge->spec.present ? find_mss(ce) : 0,
				 edge->spec.nat };
}

static int write_nat(const struct edge *edge, struct m46_req *req)
{
	struct m46_nat nat = nat_of(edge);
	int err = m46_nat_set(&nat, req);

	if (!err)
		self.mss = nat.mss;
	return err;
}

/* A shared address is not the router's own: the other CEs that have it must be reachable. */
static __be32 own_address(const struct edge *edge)
{
	if (!edge->spec.nat && !m46_ce_has(&edge->spec, M46_CE_A_DS_LITE))
		return 0;
	return edge->ce.block.len == 32 && !edge->ce.share.ports.len ? edge->ce.block.addr :
								       m46_htonl(B4_ADDRESS);
}

static void refresh(evutil_socket_t fd, short what, void *arg)
{
	static struct m46_log_limit limit;
	struct m46_req req = {};
	int err = 0;

	if (self.now.spec.present || m46_now_ms() >= self.grace_ms) {
		err = write_nat(&self.now, &req) ?:
						   m46_vif_address_set(own_address(&self.now), &req);
		if (!err)
			err = m46_nat_sweep(&req);
		self.tidy = !err && !self.now.spec.present;
	}
	self.trouble[0] = '\0';
	if (err) {
		snprintf(self.trouble, sizeof(self.trouble), "ce: %s", req.error);
		m46_log_limited(&limit, "%s", self.trouble);
	}
	if (!self.tidy)
		evtimer_add(self.timer,
			    M46_AFTER_MS(self.now.spec.present ? RECHECK_MS : RELOAD_GRACE_MS));
}

/* Links, routes or egresses have changed, and so may the softwire's MTU. */
static void recheck(void)
{
	if (!self.tidy && self.timer)
		event_active(self.timer, EV_TIMEOUT, 0);
}

/* The next daemon finds one whole CE or none, whenever this one dies. */
static void leave_word(const struct m46_ce_spec *spec)
{
	__u32 *words = m46_fib_view()->state->ce_spec;

	m46_publish(words[0], 0);
	memcpy(words + 1, &spec->prefix, sizeof(*spec) - sizeof(spec->present));
	m46_publish(words[0], spec->present);
}

static int refuse(struct m46_req *req, int err, const struct m46_prefix6 *prefix, const char *why)
{
	return m46_req_fail(req, err, "ce %s: %s", m46_prefix6_text(prefix).s, why);
}

/* A failure leaves the old one in force. */
static int install(const struct edge *edge, struct m46_req *req)
{
	int index = m46_own_add_ce(m46_fib_table(), &edge->ce), err;

	if (index < 0)
		return refuse(req, index, &edge->spec.prefix,
			      "the limit is 16 prefixes, SIDs and tunnel ends of our own");
	err = write_nat(edge, req);
	if (err) {
		m46_own_del(m46_fib_table(), index);
		return err;
	}
	if (self.mapping)
		m46_own_del(m46_fib_table(), self.mapping);
	self.mapping = index;
	self.tidy = false;
	leave_word(&edge->spec);
	if (m46_ce_has(&edge->spec, M46_CE_A_DS_LITE))
		m46_pcp_follow(&edge->spec.prefix);
	return 0;
}

void m46_ce_adopt(struct m46_ce_spec found)
{
	struct edge old = { .spec = found };
	struct m46_nat nat;

	if (!found.present || m46_ce_make(&old.ce, &old.spec))
		return;
	m46_pcp_adopt(&old.spec.prefix);
	nat = nat_of(&old);
	m46_nat_adopt(&nat);
	self.tidy = false;
	if (!self.now.spec.present && found.owner == M46_OWNER_COMMAND)
		self.now = old;
}

static void on_sync(unsigned int what)
{
	recheck();
}

static int enter_table(struct m46_req *req)
{
	static struct m46_kernel_listener listener = { .sync = on_sync };

	m46_kernel_subscribe(&listener);
	self.timer = self.timer ?: evtimer_new(m46_loop, refresh, NULL);
	if (!self.timer)
		return m46_req_fail(req, -ENOMEM, "out of memory");
	return self.now.spec.present ? install(&self.now, req) : 0;
}

static void describe(struct nlmsghdr *nlh, void *arg)
{
	struct m46_ce_spec spec = self.now.spec;
	uint64_t packets;

	spec.present &= ~(1U << M46_CE_A_OWNER);
	m46_ce_put_all(&spec, &self.now.ce, m46_ce_put_attr, nlh);
	if (!self.mapping)
		return;
	mnl_attr_put_u32(nlh, M46_CE_A_MSS, self.mss);
	if (!m46_nat_unsolicited(&packets))
		mnl_attr_put_u64(nlh, M46_CE_A_UNSOLICITED, packets);
}

static void announce(void)
{
	m46_module_configure();
	m46_sync_now(M46_SYNC_OWN_ROUTES);
	refresh(-1, 0, NULL);
}

static int set(struct m46_req *req, bool replace)
{
	struct edge edge = { .spec = m46_ce_read(req->tb) };
	__u32 owner = req->from_file ? M46_OWNER_FILE : M46_OWNER_COMMAND;
	const char *why = m46_ce_make(&edge.ce, &edge.spec);
	int err = why ? refuse(req, -EINVAL, &edge.spec.prefix, why) : m46_dataplane_need(req);
	bool had = self.now.spec.present;

	if (err)
		return err;
	if (had && !replace)
		return refuse(req, -EEXIST, &edge.spec.prefix,
			      "there is a CE already; \"ce replace\" changes it");
	m46_ce_take(&edge.spec, M46_CE_A_OWNER, &owner);
	err = m46_live ? install(&edge, req) : 0;
	if (err)
		return err;
	self.now = edge;
	if (!m46_live)
		return 0;
	announce();
	m46_monitor_publish(&m46_ce_object, had ? M46_EVENT_CHANGE : M46_EVENT_ADD, describe, NULL);
	return 0;
}

static int ce_add(struct m46_req *req)
{
	return set(req, false);
}

static int ce_replace(struct m46_req *req)
{
	return set(req, true);
}

/* A reload deletes and adds for a new prefix, and the IPv4 side may well stay the same. */
static int ce_del(struct m46_req *req)
{
	const struct m46_prefix6 *prefix = m46_req_data(req, M46_CE_A_PREFIX);

	if (prefix && (!self.mapping || !m46_prefix6_equal(prefix, &self.now.spec.prefix)))
		return refuse(req, -ENOENT, prefix, "was not added");
	if (!self.mapping)
		return m46_req_fail(req, -ENOENT, "ce: there is none");
	m46_monitor_publish(&m46_ce_object, M46_EVENT_DEL, describe, NULL);
	m46_own_del(m46_fib_table(), self.mapping);
	self.mapping = 0;
	self.now = (struct edge){};
	self.grace_ms = req->reloading ? m46_now_ms() + RELOAD_GRACE_MS : 0;
	leave_word(&self.now.spec);
	announce();
	return 0;
}

static int ce_dump(struct m46_req *req)
{
	if (self.now.spec.present)
		describe(m46_req_reply(req), NULL);
	return 0;
}

static bool ce_lasts(const struct nlattr *const *tb)
{
	return self.now.spec.owner == M46_OWNER_COMMAND;
}

static int start(struct m46_req *req)
{
	if (!self.tidy)
		refresh(-1, 0, NULL);
	return 0;
}

static const char *status(struct nlmsghdr *reply)
{
	if (m46_nat_damaged())
		return "ce: someone has changed its nftables table";
	return self.trouble[0] ? self.trouble : NULL;
}

static int down(struct m46_req *req)
{
	return self.tidy ? 0 : m46_nat_set(&(struct m46_nat){}, req) ?: m46_nat_sweep(req);
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_CE_ADD, .run = ce_add, .replace = ce_replace },
	{ M46_CMD_CE_REPLACE, .run = ce_replace },
	{ M46_CMD_CE_DEL, .run = ce_del },
	{ M46_CMD_CE_GET, .dump = ce_dump, .lasting = ce_lasts },
	{},
};

static const struct m46_fib_client fib_client = {
	.adopt_module = m46_ce_adopt_module,
	.adopt_maps = m46_ce_adopt_maps,
	.start = enter_table,
	.configure_module = m46_ce_configure_module,
	.new_egress = recheck,
};

const struct m46_part m46_ce_part = {
	.handlers = handlers,
	.fib = &fib_client,
	.start = start,
	.status = status,
	.stop = m46_nat_stop,
	.down = down,
};
