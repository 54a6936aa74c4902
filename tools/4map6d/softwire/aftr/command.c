// SPDX-License-Identifier: GPL-2.0-or-later
/* The "aftr", "aftr-allow" and "subscriber" commands. */
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/monitor.h"
#include "tools/4map6d/softwire/aftr/aftr.h"
#include "tools/lib/attach/aftr_kernel.h"

#define POOL_MIN_LEN 16
#define SUBSCRIBER_MASK 56   /* RFC 7785 section 3 */
#define MOVE_INTERVAL_S 1800 /* and section 4 */
#define MAX_SUBSCRIBERS 16384
#define MAX_CONNECTIONS 4096
#define IDLE_S 7440 /* RFC 5382, REQ-5 */

static const struct m46_aftr_config *const current = &m46_aftr_setup.config;

static int refuse(struct m46_req *req, int err, const char *why)
{
	struct m46_addr address = m46_req_addr(req, M46_AFTR_A_ADDRESS);

	return m46_req_fail(req, err, "aftr %s: %s", m46_addr_text(&address).s, why);
}

static void describe(struct nlmsghdr *reply, void *arg)
{
	const struct m46_aftr_setup *setup = arg;
	const struct m46_aftr_config *config = &setup->config;

	mnl_attr_put(reply, M46_AFTR_A_ADDRESS, sizeof(config->address), config->address);
	mnl_attr_put(reply, M46_AFTR_A_POOL, sizeof(config->pool), &config->pool);
	mnl_attr_put_u32(reply, M46_AFTR_A_SUBSCRIBER_MASK, config->mask);
	mnl_attr_put_u32(reply, M46_AFTR_A_MOVE_INTERVAL, config->move_interval_s);
	mnl_attr_put_u32(reply, M46_AFTR_A_MAX_SUBSCRIBERS, config->max_subscribers);
	mnl_attr_put_u32(reply, M46_AFTR_A_MAX_CONNECTIONS, setup->max_connections);
	mnl_attr_put_u32(reply, M46_AFTR_A_IDLE_TIMEOUT, setup->idle_s);
}

static int change(const struct m46_aftr_setup *setup, struct m46_req *req)
{
	struct m46_aftr_setup old = m46_aftr_setup;
	enum m46_event event = old.config.mask ? M46_EVENT_CHANGE : M46_EVENT_ADD;
	int err = m46_aftr_change(setup, req);

	if (!err && current->mask)
		m46_monitor_publish(&m46_aftr_object, event, describe, &m46_aftr_setup);
	else if (!err)
		m46_monitor_publish(&m46_aftr_object, M46_EVENT_DEL, describe, &old);
	return err;
}

static int aftr_replace(struct m46_req *req)
{
	struct m46_addr address = m46_req_addr(req, M46_AFTR_A_ADDRESS);
	struct m46_aftr_setup setup = m46_aftr_setup;
	struct m46_aftr_config *config = &setup.config;

	memcpy(config->address, address.bytes, sizeof(config->address));
	memcpy(&config->pool, m46_req_data(req, M46_AFTR_A_POOL), sizeof(config->pool));
	if (address.len != 16 || m46_addr6_is_illegal(m46_u128_load(config->address)))
		return refuse(req, -EINVAL, "must be a global unicast IPv6 address");
	if (config->pool.len < POOL_MIN_LEN || m46_addr4_is_illegal(m46_ntohl(config->pool.addr)))
		return refuse(req, -EINVAL, "the pool must be unicast, and a /16 at most");
	config->mask = m46_req_u32(req, M46_AFTR_A_SUBSCRIBER_MASK, SUBSCRIBER_MASK);
	config->move_interval_s = m46_req_u32(req, M46_AFTR_A_MOVE_INTERVAL, MOVE_INTERVAL_S);
	config->max_subscribers = m46_req_u32(req, M46_AFTR_A_MAX_SUBSCRIBERS, MAX_SUBSCRIBERS);
	setup.max_connections = m46_req_u32(req, M46_AFTR_A_MAX_CONNECTIONS, MAX_CONNECTIONS);
	setup.idle_s = m46_req_u32(req, M46_AFTR_A_IDLE_TIMEOUT, IDLE_S);
	setup.lasting = !req->from_file;
	return change(&setup, req);
}

static int aftr_add(struct m46_req *req)
{
	return current->mask ? refuse(req, -EEXIST, "there is an AFTR already; one is the most") :
			       aftr_replace(req);
}

static int aftr_del(struct m46_req *req)
{
	struct m46_addr address = m46_req_addr(req, M46_AFTR_A_ADDRESS);
	struct m46_aftr_setup setup = m46_aftr_setup;

	if (!current->mask || memcmp(address.bytes, current->address, sizeof(address.bytes)) != 0)
		return refuse(req, -ENOENT, "no such AFTR");
	memset(&setup.config, 0, offsetof(struct m46_aftr_config, allowed_count));
	setup.lasting = false;
	return change(&setup, req);
}

static int aftr_dump(struct m46_req *req)
{
	struct m46_subscriber_query query = { .number = M46_SUBSCRIBER_SLOTS };
	struct nlmsghdr *reply;

	if (!current->mask)
		return 0;
	reply = m46_req_reply(req);
	describe(reply, &m46_aftr_setup);
	if (!m46_live)
		return 0;
	if (!m46_tunnel_query(&query, &(struct m46_req){}))
		mnl_attr_put_u32(reply, M46_AFTR_A_SUBSCRIBERS, query.count);
	m46_aftr_nat_report(reply);
	return 0;
}

static bool aftr_lasts(const struct nlattr *const *tb)
{
	return m46_aftr_setup.lasting;
}

/* Its place, or the count. */
static uint32_t find_allowed(const struct m46_prefix6 *prefix)
{
	uint32_t i = 0;

	while (i < current->allowed_count && !m46_prefix6_equal(&current->allowed[i], prefix))
		i++;
	return i;
}

static int refuse_allowed(struct m46_req *req, int err, const char *why)
{
	return m46_req_fail(req, err, "aftr-allow %s: %s",
			    m46_prefix6_text(m46_req_data(req, M46_AFTR_ALLOW_A_PREFIX)).s, why);
}

static int allow_add(struct m46_req *req)
{
	const struct m46_prefix6 *prefix = m46_req_data(req, M46_AFTR_ALLOW_A_PREFIX);
	struct m46_aftr_setup setup = m46_aftr_setup;
	uint32_t i = find_allowed(prefix);

	if (i < current->allowed_count)
		return refuse_allowed(req, -EEXIST, "already added");
	if (i == M46_AFTR_ALLOWED_MAX)
		return refuse_allowed(req, -ENOSPC, "there are 256 prefixes already");
	setup.config.allowed[setup.config.allowed_count++] = *prefix;
	setup.allowed_lasting[i] = !req->from_file;
	return m46_aftr_change(&setup, req);
}

static int allow_del(struct m46_req *req)
{
	uint32_t i = find_allowed(m46_req_data(req, M46_AFTR_ALLOW_A_PREFIX)), last;
	struct m46_aftr_setup setup = m46_aftr_setup;

	if (i == current->allowed_count)
		return refuse_allowed(req, -ENOENT, "no such prefix");
	last = --setup.config.allowed_count;
	setup.config.allowed[i] = setup.config.allowed[last];
	setup.allowed_lasting[i] = setup.allowed_lasting[last];
	setup.config.allowed[last] = (struct m46_prefix6){};
	setup.allowed_lasting[last] = false;
	return m46_aftr_change(&setup, req);
}

static int allow_dump(struct m46_req *req)
{
	uint64_t i = req->cursor[0]++;

	if (i >= current->allowed_count)
		return 0;
	mnl_attr_put(m46_req_reply(req), M46_AFTR_ALLOW_A_PREFIX, sizeof(current->allowed[i]),
		     &current->allowed[i]);
	return 1;
}

static bool allow_lasts(const struct nlattr *const *tb)
{
	uint32_t i = find_allowed(mnl_attr_get_payload(tb[M46_AFTR_ALLOW_A_PREFIX]));

	return i < current->allowed_count && m46_aftr_setup.allowed_lasting[i];
}

static int ask(struct m46_req *req, enum m46_subscriber_op op, uint32_t from,
	       struct m46_subscriber_query *query)
{
	const struct m46_prefix6 *prefix = m46_req_data(req, M46_SUBSCRIBER_A_PREFIX);

	*query = (struct m46_subscriber_query){ .op = op };
	if (!current->mask || !m46_live)
		return 0;
	query->number = from;
	if (prefix)
		query->prefix = *prefix;
	return m46_tunnel_query(query, req);
}

/* Past a few, the rounds clear their connections, which lead nowhere meanwhile. */
static int subscriber_del(struct m46_req *req)
{
	struct m46_text name = m46_prefix6_text(m46_req_data(req, M46_SUBSCRIBER_A_PREFIX));
	struct m46_subscriber_query query = {};
	const uint32_t at_once = 16;

	for (uint32_t count = 0;; count++) {
		int err = ask(req, M46_SUBSCRIBER_RETIRE, query.number, &query);

		if (err || (count && !query.number))
			return err;
		if (!query.number)
			return m46_req_fail(req, -ENOENT, "subscriber %s: there is none", name.s);
		err = count < at_once ? m46_aftr_flush(query.number) : 0;
		if (err)
			return m46_req_fail(req, err, "subscriber %s: cannot clear connections: %s",
					    name.s, strerror(-err));
	}
}

static int subscriber_dump(struct m46_req *req)
{
	struct m46_subscriber_query one;
	int err = ask(req, M46_SUBSCRIBER_READ, req->cursor[0], &one);
	struct nlmsghdr *reply;

	if (err || !one.number)
		return err;
	req->cursor[0] = one.number + 1;
	reply = m46_req_reply(req);
	mnl_attr_put(reply, M46_SUBSCRIBER_A_PREFIX, sizeof(one.prefix), &one.prefix);
	mnl_attr_put(reply, M46_SUBSCRIBER_A_B4, sizeof(one.b4), one.b4);
	mnl_attr_put_u32(reply, M46_SUBSCRIBER_A_PUBLIC, m46_aftr_public(current, one.number));
	mnl_attr_put_u32(reply, M46_SUBSCRIBER_A_ZONE, one.number);
	mnl_attr_put_u32(reply, M46_SUBSCRIBER_A_IDLE, one.idle_s);
	mnl_attr_put_u32(reply, M46_SUBSCRIBER_A_MOVES, one.moves);
	mnl_attr_put_u32(reply, M46_SUBSCRIBER_A_MOVES_REFUSED, one.moves_refused);
	return 1;
}

const struct m46_handler m46_aftr_handlers[] = {
	{ M46_CMD_AFTR_ADD, .run = aftr_add, .replace = aftr_replace },
	{ M46_CMD_AFTR_DEL, .run = aftr_del },
	{ M46_CMD_AFTR_GET, .dump = aftr_dump, .lasting = aftr_lasts },
	{ M46_CMD_AFTR_ALLOW_ADD, .run = allow_add },
	{ M46_CMD_AFTR_ALLOW_DEL, .run = allow_del },
	{ M46_CMD_AFTR_ALLOW_GET, .dump = allow_dump, .lasting = allow_lasts },
	{ M46_CMD_SUBSCRIBER_DEL, .run = subscriber_del },
	{ M46_CMD_SUBSCRIBER_GET, .dump = subscriber_dump },
	{},
};
