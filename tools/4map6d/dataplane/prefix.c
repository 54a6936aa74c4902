// SPDX-License-Identifier: GPL-2.0-or-later
/* The "prefix" and "sid" objects. */
#include <stdlib.h>

#include "tools/4map6d/dataplane/internal.h"
#include "tools/4map6d/dataplane/prefix.h"

static struct {
	TAILQ_HEAD(, m46_own) list;
	unsigned int own_count, remote_count;
	void (*changed)(void);
} self = { .list = TAILQ_HEAD_INITIALIZER(self.list) };

const struct m46_own *m46_own_first(enum m46_kind kind)
{
	const struct m46_own *own;

	TAILQ_FOREACH(own, &self.list, link)
		if (own->target.kind == kind && !own->remote)
			return own;
	return NULL;
}

void m46_own_subscribe(void (*changed)(void))
{
	self.changed = changed;
}

static struct m46_own *find(enum m46_kind kind, const struct m46_prefix6 *prefix)
{
	struct m46_own *own;

	TAILQ_FOREACH(own, &self.list, link)
		if (own->target.kind == kind && m46_prefix6_equal(&own->target.prefix, prefix))
			return own;
	return NULL;
}

static int refuse(struct m46_req *req, int err, const struct m46_target *target, const char *why)
{
	return m46_req_fail(req, err, "%s %s: %s", target->kind == M46_KIND_SID ? "sid" : "prefix",
			    m46_prefix6_text(&target->prefix).s, why);
}

static int install(struct m46_req *req, struct m46_own *own)
{
	int index = own->remote ? m46_dataplane_hold(&own->target, (struct m46_prefix4){ 0 }) :
				  m46_own_add(&m46_dp.table, &own->target);

	if (index < 0)
		return refuse(req, index, &own->target, "the table of mapping prefixes is full");
	own->mapping = index;
	return 0;
}

int m46_own_start(struct m46_req *req)
{
	struct m46_own *own;
	int err = 0;

	TAILQ_FOREACH(own, &self.list, link)
		if (!err && !own->mapping)
			err = install(req, own);
	return err;
}

static void announce(const struct m46_own *own)
{
	if (!m46_live || own->remote)
		return;
	m46_chores_run(M46_CHORE_OWN_ROUTES);
	if (self.changed)
		self.changed();
}

static int add(struct m46_req *req, const struct m46_own *wanted)
{
	unsigned int *count = wanted->remote ? &self.remote_count : &self.own_count;
	struct m46_own *own;
	int err;

	if (find(wanted->target.kind, &wanted->target.prefix))
		return refuse(req, -EEXIST, &wanted->target, "already added");
	if (wanted->remote && *count == M46_REMOTE_MAX)
		return refuse(req, -ENOSPC, &wanted->target, "the limit is 8192 remote prefixes");
	if (!wanted->remote && *count == M46_OWN_MAX)
		return refuse(req, -ENOSPC, &wanted->target,
			      "the limit is 16 prefixes and SIDs of our own");
	err = m46_dataplane_need(req);
	if (err)
		return err;
	own = malloc(sizeof(*own));
	if (!own)
		return refuse(req, -ENOMEM, &wanted->target, "out of memory");
	*own = *wanted;
	err = m46_live ? install(req, own) : 0;
	if (err) {
		free(own);
		return err;
	}
	TAILQ_INSERT_TAIL(&self.list, own, link);
	++*count;
	announce(own);
	return 0;
}

static int del(struct m46_req *req, enum m46_kind kind, const struct m46_prefix6 *prefix)
{
	struct m46_own *own = find(kind, prefix);

	if (!own)
		return refuse(req, -ENOENT, &(struct m46_target){ .prefix = *prefix, .kind = kind },
			      "was not added");
	TAILQ_REMOVE(&self.list, own, link);
	--*(own->remote ? &self.remote_count : &self.own_count);
	if (own->mapping && own->remote)
		m46_dataplane_release(own->mapping);
	else if (own->mapping)
		m46_own_del(&m46_dp.table, own->mapping);
	announce(own);
	free(own);
	return 0;
}

static int prefix_add(struct m46_req *req)
{
	struct m46_own own = { .target.kind = M46_KIND_PREFIX,
			       .target.mode = m46_req_u32(req, M46_PREFIX_A_MODE, M46_MODE_ANY),
			       .remote = req->tb[M46_PREFIX_A_REMOTE] };
	const char *why;

	own.target.prefix = *(const struct m46_prefix6 *)m46_req_data(req, M46_PREFIX_A_PREFIX);
	why = m46_check_mapping_prefix(&own.target.prefix);
	if (!why && own.remote && own.target.mode != M46_MODE_ANY)
		why = "a remote prefix has no mode";
	return why ? refuse(req, -EINVAL, &own.target, why) : add(req, &own);
}

static int sid_add(struct m46_req *req)
{
	uint32_t locator_len = m46_req_u32(req, M46_SID_A_LOCATOR_LEN, 0);
	struct m46_own own = { .target.kind = M46_KIND_SID, .locator_len = locator_len };
	const char *why;

	own.target.prefix = *(const struct m46_prefix6 *)m46_req_data(req, M46_SID_A_PREFIX);
	why = m46_check_own_sid(&own.target.prefix, locator_len);
	return why ? refuse(req, -EINVAL, &own.target, why) : add(req, &own);
}

static int prefix_del(struct m46_req *req)
{
	return del(req, M46_KIND_PREFIX, m46_req_data(req, M46_PREFIX_A_PREFIX));
}

static int sid_del(struct m46_req *req)
{
	return del(req, M46_KIND_SID, m46_req_data(req, M46_SID_A_PREFIX));
}

static const struct m46_own *next_in_dump(struct m46_req *req, enum m46_kind kind)
{
	uint64_t skip = req->cursor[0]++;
	const struct m46_own *own;

	TAILQ_FOREACH(own, &self.list, link)
		if (own->target.kind == kind && !skip--)
			return own;
	return NULL;
}

static int prefix_dump(struct m46_req *req)
{
	const struct m46_own *own = next_in_dump(req, M46_KIND_PREFIX);
	struct nlmsghdr *reply;

	if (!own)
		return 0;
	reply = m46_req_reply(req);
	mnl_attr_put(reply, M46_PREFIX_A_PREFIX, sizeof(own->target.prefix), &own->target.prefix);
	if (own->remote)
		mnl_attr_put(reply, M46_PREFIX_A_REMOTE, 0, "");
	else
		mnl_attr_put_u32(reply, M46_PREFIX_A_MODE, own->target.mode);
	return 1;
}

static int sid_dump(struct m46_req *req)
{
	const struct m46_own *own = next_in_dump(req, M46_KIND_SID);
	struct nlmsghdr *reply;

	if (!own)
		return 0;
	reply = m46_req_reply(req);
	mnl_attr_put(reply, M46_SID_A_PREFIX, sizeof(own->target.prefix), &own->target.prefix);
	mnl_attr_put_u32(reply, M46_SID_A_LOCATOR_LEN, own->locator_len);
	return 1;
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_PREFIX_ADD, .run = prefix_add },
	{ M46_CMD_PREFIX_DEL, .run = prefix_del },
	{ M46_CMD_PREFIX_GET, .dump = prefix_dump },
	{ M46_CMD_SID_ADD, .run = sid_add },
	{ M46_CMD_SID_DEL, .run = sid_del },
	{ M46_CMD_SID_GET, .dump = sid_dump },
	{ 0 },
};

const struct m46_part m46_prefix_part = { .handlers = handlers };
