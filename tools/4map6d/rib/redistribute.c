// SPDX-License-Identifier: GPL-2.0-or-later
/* The "redistribute" commands, and the local rules that the selected routes become. */
#include <linux/rtnetlink.h>

#include "core/pmap.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/kernel/routes4.h"
#include "tools/4map6d/rib/rib.h"
#include "tools/4map6d/rib/rt_names.h"
#include "uapi/4map6_policy.h"

#define SELECTORS_MAX 256
#define ANY_PROTOCOL 256

struct selector {
	uint32_t table; /* 0 in a free slot */
	uint32_t protocol;
	char table_name[M46_RT_NAME_MAX + 1], protocol_name[M46_RT_NAME_MAX + 1]; /* as given */
};

static struct {
	struct selector slots[SELECTORS_MAX]; /* each keeps its own, so that a dump can pause */
	size_t end;			      /* of the slots in use */
	struct m46_source source;
	bool scanning;
} self = { .source.origin = M46_ORIGIN_KERNEL };

static bool active(void)
{
	return self.end || self.source.paths;
}

static bool selects(uint32_t table, uint8_t protocol)
{
	if (protocol == M46_ROUTE_PROTOCOL)
		return false;
	for (const struct selector *one = self.slots; one < self.slots + self.end; one++)
		if (one->table == table &&
		    (one->protocol == ANY_PROTOCOL || one->protocol == protocol))
			return true;
	return false;
}

/* "This network", loopback, link-local, multicast and reserved (RFC 6890). */
static bool never_forwarded(struct m46_prefix4 block)
{
	uint32_t addr = m46_ntohl(block.addr);

	return (block.len >= 8 && (addr >> 24 == 0 || addr >> 24 == 127)) ||
	       (block.len >= 16 && addr >> 16 == 0xa9fe) || addr >> 29 == 7;
}

static void follow_block(struct m46_prefix4 block, bool routed)
{
	static const struct m46_target local = { .kind = M46_KIND_LOCAL, .local = true };
	static struct m46_log_limit limit;
	int err;

	if (!routed || never_forwarded(block)) {
		m46_rib_withdraw(&self.source, block, &local.prefix);
		return;
	}
	err = m46_rib_update(&self.source, block, &local, 0, NULL);
	if (err)
		m46_log_limited(&limit, "cannot redistribute %s: %s", m46_prefix4_text(block).s,
				strerror(-err));
}

static void scanned(void)
{
	self.scanning = false;
}

static int read_selector(struct m46_req *req, struct selector *selector)
{
	const char *table = m46_req_data(req, M46_REDISTRIBUTE_A_TABLE) ?: "main";
	const char *protocol = m46_req_data(req, M46_REDISTRIBUTE_A_PROTOCOL);

	*selector = (struct selector){ .protocol = ANY_PROTOCOL };
	snprintf(selector->table_name, sizeof(selector->table_name), "%s", table);
	if (!m46_rt_table_parse(table, &selector->table) || !selector->table)
		return m46_req_fail(
			req, -EINVAL,
			"redistribute table %s: expected 1 to 4294967295, or a name from rt_tables",
			table);
	if (!protocol)
		return 0;
	snprintf(selector->protocol_name, sizeof(selector->protocol_name), "%s", protocol);
	if (!m46_rt_protocol_parse(protocol, &selector->protocol) || selector->protocol > UINT8_MAX)
		return m46_req_fail(
			req, -EINVAL,
			"redistribute protocol %s: expected 0 to 255, or a name from rt_protos",
			protocol);
	return 0;
}

static int refuse(struct m46_req *req, int err, const struct selector *selector, const char *why)
{
	return m46_req_fail(req, err, "redistribute table %s%s%s: %s", selector->table_name,
			    *selector->protocol_name ? " protocol " : "", selector->protocol_name,
			    why);
}

static struct selector *find(const struct selector *like)
{
	for (struct selector *one = self.slots; one < self.slots + SELECTORS_MAX; one++)
		if (one->table == like->table && one->protocol == like->protocol)
			return one;
	return NULL;
}

static void selection_changed(void)
{
	for (self.end = SELECTORS_MAX; self.end && !self.slots[self.end - 1].table;)
		self.end--;
	self.scanning = true;
	if (m46_live)
		m46_routes4_rescan();
}

static int redistribute_add(struct m46_req *req)
{
	struct selector wanted, *slot = find(&(struct selector){ 0 });
	int err = read_selector(req, &wanted);

	if (err)
		return err;
	if (wanted.protocol == M46_ROUTE_PROTOCOL)
		return refuse(req, -EINVAL, &wanted, "those routes are 4map6d's own");
	if (find(&wanted))
		return refuse(req, -EEXIST, &wanted, "already added");
	if (!slot)
		return refuse(req, -ENOSPC, &wanted, "there can be at most 256 of these");
	err = m46_dataplane_need(req);
	if (err)
		return err;
	*slot = wanted;
	selection_changed();
	return 0;
}

static int redistribute_del(struct m46_req *req)
{
	struct selector like, *slot;
	int err = read_selector(req, &like);

	if (err)
		return err;
	slot = find(&like);
	if (!slot)
		return refuse(req, -ENOENT, &like, "it was not added");
	*slot = (struct selector){ 0 };
	selection_changed();
	return 0;
}

static int redistribute_dump(struct m46_req *req)
{
	const struct selector *selector = &self.slots[req->cursor[0]++];
	struct nlmsghdr *reply;

	if (selector->table) {
		reply = m46_req_reply(req);
		mnl_attr_put_strz(reply, M46_REDISTRIBUTE_A_TABLE, selector->table_name);
		if (selector->protocol != ANY_PROTOCOL)
			mnl_attr_put_strz(reply, M46_REDISTRIBUTE_A_PROTOCOL,
					  selector->protocol_name);
	}
	return req->cursor[0] < self.end;
}

static void init(void)
{
	static const struct m46_routes4_importer importer = { active, selects, follow_block,
							      scanned };

	m46_routes4_import(&importer);
}

static const char *status(struct nlmsghdr *reply)
{
	return self.scanning ? "the kernel's routes are being read for redistribution" : NULL;
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_REDISTRIBUTE_ADD, .run = redistribute_add },
	{ M46_CMD_REDISTRIBUTE_DEL, .run = redistribute_del },
	{ M46_CMD_REDISTRIBUTE_GET, .dump = redistribute_dump },
	{ 0 },
};

const struct m46_part m46_redistribute_part = {
	.handlers = handlers,
	.init = init,
	.status = status,
};
