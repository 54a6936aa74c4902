// SPDX-License-Identifier: GPL-2.0-or-later
/* The "mprefix" object. The daemon only keeps the list, for the programs that follow it. */
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/monitor.h"
#include "tools/4map6d/ctl/request.h"
#include "tools/lib/dhcp6/prefix64.h"
#include "uapi/4map6_multicast.h"

struct mprefix {
	struct m46_prefix6 prefix, unicast;
	bool from_file;
};

/* A reload adds before it deletes, so there is room for two whole lists. */
static struct mprefix list[2 * M46_MPREFIX_MAX];
static size_t count;

static struct mprefix *find(const struct m46_prefix6 *prefix)
{
	for (size_t i = 0; i < count; i++)
		if (!memcmp(&list[i].prefix, prefix, sizeof(*prefix)))
			return &list[i];
	return NULL;
}

static void describe(struct nlmsghdr *nlh, void *arg)
{
	const struct mprefix *one = arg;

	mnl_attr_put(nlh, M46_MPREFIX_A_PREFIX, sizeof(one->prefix), &one->prefix);
	if (one->unicast.len)
		mnl_attr_put(nlh, M46_MPREFIX_A_UNICAST, sizeof(one->unicast), &one->unicast);
	mnl_attr_put_u8(nlh, M46_MPREFIX_A_SSM, m46_prefix64_is_ssm(&one->prefix));
	mnl_attr_put_u32(nlh, M46_MPREFIX_A_SCOPE, m46_prefix64_scope(&one->prefix));
}

static int refuse(struct m46_req *req, int err, const char *why)
{
	return m46_req_fail(req, err, "mprefix %s: %s",
			    m46_prefix6_text(m46_req_data(req, M46_MPREFIX_A_PREFIX)).s, why);
}

static int mprefix_add(struct m46_req *req)
{
	const struct m46_prefix6 *prefix = m46_req_data(req, M46_MPREFIX_A_PREFIX);
	const struct m46_prefix6 *unicast = m46_req_data(req, M46_MPREFIX_A_UNICAST);
	struct mprefix *one = find(prefix);
	enum m46_event event = one ? M46_EVENT_CHANGE : M46_EVENT_ADD;

	if (one && !req->reloading)
		return refuse(req, -EEXIST, "already added; delete it first");
	if (!one && count >= (req->reloading ? 2 * M46_MPREFIX_MAX : M46_MPREFIX_MAX))
		return refuse(req, -ENOSPC, "the limit is 32 multicast prefixes");
	if (!one)
		one = &list[count++];
	*one = (struct mprefix){ .prefix = *prefix, .from_file = req->from_file };
	if (unicast)
		one->unicast = *unicast;
	if (m46_live)
		m46_monitor_publish(&m46_mprefix_object, event, describe, one);
	return 0;
}

static int mprefix_del(struct m46_req *req)
{
	struct mprefix *one = find(m46_req_data(req, M46_MPREFIX_A_PREFIX));

	if (!one)
		return refuse(req, -ENOENT, "was not added");
	m46_monitor_publish(&m46_mprefix_object, M46_EVENT_DEL, describe, one);
	count--;
	memmove(one, one + 1, (list + count - one) * sizeof(*one));
	return 0;
}

static int mprefix_dump(struct m46_req *req)
{
	for (size_t i = 0; i < count; i++)
		describe(m46_req_reply(req), &list[i]);
	return 0;
}

/* A reload must not take away what DHCPv6 has brought. */
static bool mprefix_lasts(const struct nlattr *const *tb)
{
	const struct mprefix *one = find(mnl_attr_get_payload(tb[M46_MPREFIX_A_PREFIX]));

	return one && !one->from_file;
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_MPREFIX_ADD, .run = mprefix_add, .replace = mprefix_add },
	{ M46_CMD_MPREFIX_DEL, .run = mprefix_del },
	{ M46_CMD_MPREFIX_GET, .dump = mprefix_dump, .lasting = mprefix_lasts },
	{},
};

const struct m46_part m46_mprefix_part = { .handlers = handlers };
