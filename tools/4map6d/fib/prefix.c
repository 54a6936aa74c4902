// SPDX-License-Identifier: GPL-2.0-or-later
/* The "prefix" and "sid" objects. */
#include <stdio.h>
#include <stdlib.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/fib/module.h"
#include "tools/4map6d/fib/prefix.h"

static struct {
	TAILQ_HEAD(, m46_own) list;
	unsigned int own_count, remote_count;
	void (*changed)(void);
} self = { .list = TAILQ_HEAD_INITIALIZER(self.list) };

const struct m46_own *m46_own_next(const struct m46_own *own, enum m46_kind kind)
{
	own = own ? TAILQ_NEXT(own, link) : TAILQ_FIRST(&self.list);
	while (own && own->target.kind != kind)
		own = TAILQ_NEXT(own, link);
	return own;
}

const struct m46_own *m46_own_first(enum m46_kind kind)
{
	const struct m46_own *own = m46_own_next(NULL, kind);

	while (own && own->remote)
		own = m46_own_next(own, kind);
	return own;
}

/* A SID is served with both values of its E/T flag. */
static struct m46_prefix6 extent(const struct m46_target *own)
{
	return m46_prefix6_trim(&own->prefix, own->prefix.len - (own->kind == M46_KIND_SID));
}

const struct m46_own *m46_own_around(const struct m46_prefix6 *prefix)
{
	const struct m46_own *own;

	TAILQ_FOREACH(own, &self.list, link) {
		struct m46_prefix6 ours = extent(&own->target);

		if (!own->remote && m46_prefix6_covers(&ours, prefix))
			return own;
	}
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

	if (index == -ENOMEM)
		return refuse(req, index, &own->target, "out of memory");
	if (index < 0)
		return refuse(req, index, &own->target,
			      own->remote || m46_own_has_room(&m46_dp.table) ?
				      "the table of mapping prefixes is full" :
				      "the limit is 16 prefixes, SIDs and tunnel ends of our own");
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
	if (!m46_live)
		return;
	m46_module_configure();
	if (own->remote)
		return;
	m46_sync_now(M46_SYNC_OWN_ROUTES);
	if (self.changed)
		self.changed();
}

static enum m46_owner owner_of(const struct m46_req *req)
{
	return req->from_file ? M46_OWNER_FILE : M46_OWNER_COMMAND;
}

static int record(struct m46_req *req, const struct m46_own *wanted)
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
	own = malloc(sizeof(*own));
	if (!own)
		return refuse(req, -ENOMEM, &wanted->target, "out of memory");
	*own = *wanted;
	own->owner = owner_of(req);
	err = m46_live ? install(req, own) : 0;
	if (err) {
		free(own);
		return err;
	}
	TAILQ_INSERT_TAIL(&self.list, own, link);
	++*count;
	return 0;
}

/* A reload has checked its file as a whole, and may pass through such a state. */
static int check_maps(struct m46_req *req, const struct m46_own *wanted)
{
	struct m46_prefix6 ours = extent(&wanted->target);
	const struct m46_prefix6 *map =
		wanted->remote || req->reloading ? NULL : m46_fib_rules->map_inside(&ours);
	char why[128];

	if (!map)
		return 0;
	snprintf(why, sizeof(why), "map %s lies inside it, so its CEs' addresses would be ours",
		 m46_prefix6_text(map).s);
	return refuse(req, -EINVAL, &wanted->target, why);
}

static int add(struct m46_req *req, const struct m46_own *wanted)
{
	int err = m46_dataplane_need(req) ?: check_maps(req, wanted) ?: record(req, wanted);

	if (!err)
		announce(wanted);
	return err;
}

static void publish_order(void)
{
	uint32_t indexes[M46_OWN_MAX], count = 0;
	const struct m46_own *own;

	TAILQ_FOREACH(own, &self.list, link)
		if (!own->remote)
			indexes[count++] = own->mapping;
	m46_own_order(&m46_dp.table, indexes, count);
}

/* One of ours keeps its place, and is served throughout unless all the slots are taken. */
static int replace(struct m46_req *req, const struct m46_own *wanted)
{
	struct m46_own *own = find(wanted->target.kind, &wanted->target.prefix), fresh = *wanted;
	uint32_t old;
	int err;

	if (!own || own->remote || wanted->remote || !m46_own_has_room(&m46_dp.table))
		return -EOPNOTSUPP;
	err = install(req, &fresh);
	if (err)
		return err;
	fresh.link = own->link;
	fresh.owner = owner_of(req);
	old = own->mapping;
	*own = fresh;
	publish_order();
	m46_own_del(&m46_dp.table, old);
	announce(own);
	return 0;
}

static int promote(struct m46_req *req, const struct m46_own *wanted)
{
	struct m46_own *own = find(wanted->target.kind, &wanted->target.prefix);

	if (own) {
		TAILQ_REMOVE(&self.list, own, link);
		TAILQ_INSERT_HEAD(&self.list, own, link);
	}
	if (!req->batched && m46_dataplane_running()) {
		publish_order();
		announce(&(struct m46_own){ .remote = false });
	}
	return 0;
}

void m46_own_adopt(const struct m46_own *own)
{
	struct m46_req req = { 0 };
	int err = record(&req, own);

	if (err && err != -EEXIST)
		m46_log("not adopted: %s", req.error);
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

typedef int own_fn(struct m46_req *req, const struct m46_own *wanted);

static int with_prefix(struct m46_req *req, own_fn *act)
{
	struct m46_own own = { .target.kind = M46_KIND_PREFIX,
			       .target.mode = m46_req_u32(req, M46_PREFIX_A_MODE, M46_MODE_ANY),
			       .remote = req->tb[M46_PREFIX_A_REMOTE] };
	const char *why;

	own.target.prefix = *(const struct m46_prefix6 *)m46_req_data(req, M46_PREFIX_A_PREFIX);
	why = m46_check_mapping_prefix(&own.target.prefix);
	if (!why && own.remote && own.target.mode != M46_MODE_ANY)
		why = "a remote prefix has no mode";
	return why ? refuse(req, -EINVAL, &own.target, why) : act(req, &own);
}

static int with_sid(struct m46_req *req, own_fn *act)
{
	uint32_t locator_len = m46_req_u32(req, M46_SID_A_LOCATOR_LEN, 0);
	struct m46_own own = { .target.kind = M46_KIND_SID, .locator_len = locator_len };
	const char *why;

	own.target.prefix = *(const struct m46_prefix6 *)m46_req_data(req, M46_SID_A_PREFIX);
	why = m46_check_own_sid(&own.target.prefix, locator_len);
	return why ? refuse(req, -EINVAL, &own.target, why) : act(req, &own);
}

static int prefix_add(struct m46_req *req)
{
	return with_prefix(req, add);
}

static int prefix_replace(struct m46_req *req)
{
	return with_prefix(req, replace);
}

static int prefix_promote(struct m46_req *req)
{
	return with_prefix(req, promote);
}

static int sid_add(struct m46_req *req)
{
	return with_sid(req, add);
}

static int sid_replace(struct m46_req *req)
{
	return with_sid(req, replace);
}

static int sid_promote(struct m46_req *req)
{
	return with_sid(req, promote);
}

static int prefix_del(struct m46_req *req)
{
	return del(req, M46_KIND_PREFIX, m46_req_data(req, M46_PREFIX_A_PREFIX));
}

static int sid_del(struct m46_req *req)
{
	return del(req, M46_KIND_SID, m46_req_data(req, M46_SID_A_PREFIX));
}

void m46_own_put(struct nlmsghdr *nlh, const struct m46_own *own)
{
	bool sid = own->target.kind == M46_KIND_SID;

	mnl_attr_put(nlh, sid ? M46_SID_A_PREFIX : M46_PREFIX_A_PREFIX, sizeof(own->target.prefix),
		     &own->target.prefix);
	if (sid)
		mnl_attr_put_u32(nlh, M46_SID_A_LOCATOR_LEN, own->locator_len);
	else if (own->remote)
		mnl_attr_put(nlh, M46_PREFIX_A_REMOTE, 0, "");
	else
		mnl_attr_put_u32(nlh, M46_PREFIX_A_MODE, own->target.mode);
}

static int dump(struct m46_req *req, enum m46_kind kind)
{
	const struct m46_own *own = m46_own_next(NULL, kind);

	for (uint64_t skip = req->cursor[0]++; own && skip; skip--)
		own = m46_own_next(own, kind);
	if (own)
		m46_own_put(m46_req_reply(req), own);
	return own != NULL;
}

static int prefix_dump(struct m46_req *req)
{
	return dump(req, M46_KIND_PREFIX);
}

static int sid_dump(struct m46_req *req)
{
	return dump(req, M46_KIND_SID);
}

/* Only the module tells the next daemon of these. */
static bool lasts(enum m46_kind kind, const struct nlattr *prefix)
{
	return find(kind, mnl_attr_get_payload(prefix))->owner == M46_OWNER_COMMAND &&
	       m46_vif_is_module();
}

static bool prefix_lasts(const struct nlattr *const *tb)
{
	return lasts(M46_KIND_PREFIX, tb[M46_PREFIX_A_PREFIX]);
}

static bool sid_lasts(const struct nlattr *const *tb)
{
	return lasts(M46_KIND_SID, tb[M46_SID_A_PREFIX]);
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_PREFIX_ADD, .run = prefix_add, .replace = prefix_replace,
	  .promote = prefix_promote },
	{ M46_CMD_PREFIX_DEL, .run = prefix_del },
	{ M46_CMD_PREFIX_GET, .dump = prefix_dump, .lasting = prefix_lasts },
	{ M46_CMD_SID_ADD, .run = sid_add, .replace = sid_replace, .promote = sid_promote },
	{ M46_CMD_SID_DEL, .run = sid_del },
	{ M46_CMD_SID_GET, .dump = sid_dump, .lasting = sid_lasts },
	{ 0 },
};

const struct m46_part m46_prefix_part = { .handlers = handlers };
