// SPDX-License-Identifier: GPL-2.0-or-later
/* The "rule" object: static rules in, and every path out. */
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/fib/prefix.h"
#include "tools/4map6d/rib/internal.h"
#include "tools/4map6d/rpki/rpki.h"
#include "tools/lib/cmd/target.h"

#define PATH_BYTES_MAX 512
#define MOAS_BYTES 320

static int refuse(struct m46_req *req, int err, struct m46_prefix4 block, const char *why)
{
	return m46_req_fail(req, err, "rule %s: %s", m46_prefix4_text(block).s, why);
}

int m46_rule_no_room(struct m46_req *req, struct m46_prefix4 block)
{
	bool by_count = m46_rib.installed >= m46_setting(M46_SET_MAX_RULES);

	if (m46_rib.short_of_memory)
		return refuse(req, -ENOMEM, block, "out of memory");
	return m46_req_fail(req, -ENOSPC, "rule %s: the table is full: %s is %u%s",
			    m46_prefix4_text(block).s, by_count ? "max-rules" : "table-size",
			    m46_setting(by_count ? M46_SET_MAX_RULES : M46_SET_TABLE_SIZE),
			    by_count ? "" : " MiB, or memory has run out");
}

const struct m46_path *m46_static_path(struct m46_prefix4 block)
{
	const struct m46_block *found = m46_rib_find(block);
	const struct m46_path *best = found ? m46_block_paths(found) : NULL;

	return best && m46_path_source(best)->origin == M46_ORIGIN_STATIC ? best : NULL;
}

static int check_rule(struct m46_req *req, struct m46_prefix4 block, struct m46_target *target)
{
	const char *why = m46_target_read(req->tb, target);
	const struct m46_egress *twin;
	const struct m46_own *own;

	if (why)
		return refuse(req, -EINVAL, block, why);
	why = m46_check_target(&block, target);
	if (why)
		return m46_req_fail(req, -EINVAL, "rule %s: %s: %s", m46_prefix4_text(block).s,
				    m46_prefix6_text(&target->prefix).s, why);
	if (!req->reloading && m46_static_path(block))
		return refuse(req, -EEXIST, block, "already added; delete it first");
	own = target->kind == M46_KIND_MAP && !req->reloading ? m46_own_around(&target->prefix) :
								NULL;
	if (own)
		return m46_req_fail(
			req, -EINVAL,
			"rule %s: map %s lies inside our own %s, so its CEs' addresses would be ours",
			m46_prefix4_text(block).s, m46_prefix6_text(&target->prefix).s,
			m46_prefix6_text(&own->target.prefix).s);
	twin = m46_egress_twin(target);
	if (twin && (twin->block.addr != block.addr || twin->block.len != block.len))
		return m46_req_fail(
			req, -EEXIST, "rule %s: %s %s already stands for %s",
			m46_prefix4_text(block).s, target->kind == M46_KIND_MAP ? "map" : "eam",
			m46_prefix6_text(&target->prefix).s, m46_prefix4_text(twin->block).s);
	return 0;
}

static int rule_add(struct m46_req *req)
{
	struct m46_prefix4 block =
		*(const struct m46_prefix4 *)m46_req_data(req, M46_RULE_A_PREFIX);
	struct m46_source *source = req->from_file ? &m46_rib.file : &m46_rib.command;
	struct m46_target target;
	int err = m46_dataplane_need(req);

	if (!err)
		err = check_rule(req, block, &target);
	if (err)
		return err;
	err = m46_rib_update(source, block, &target, 0, NULL);
	if (err)
		return refuse(req, err, block,
			      err == -ENOMEM ?
				      "out of memory" :
				      "the limit is 120000 egresses, and 1024 paths to a block");
	if (m46_rib_find(block)->no_room) {
		m46_rib_withdraw(source, block, NULL);
		return m46_rule_no_room(req, block);
	}
	m46_dataplane_commit(!req->batched);
	return 0;
}

/* The data plane holds the prefix of an EAM or MAP rule once, so to change it must go first. */
static int rule_replace(struct m46_req *req)
{
	struct m46_target target;
	const struct m46_egress *twin =
		m46_target_read(req->tb, &target) ? NULL : m46_egress_twin(&target);

	if (twin && !m46_target_equal(&twin->target, &target))
		return -EOPNOTSUPP;
	return rule_add(req);
}

static int rule_del(struct m46_req *req)
{
	struct m46_prefix4 block =
		*(const struct m46_prefix4 *)m46_req_data(req, M46_RULE_A_PREFIX);
	const struct m46_path *path = m46_static_path(block);

	if (!path)
		return refuse(req, -ENOENT, block,
			      m46_rib_find(block) ?
				      "it was learnt, and only a static rule can be deleted" :
				      "no such rule");
	m46_rib_withdraw(m46_path_source(path), block, NULL);
	m46_dataplane_commit(!req->batched);
	return 0;
}

enum m46_path_state m46_path_state(const struct m46_block *block, const struct m46_path *path)
{
	if (!path->usable)
		return path->rejected ? M46_PATH_REJECTED : M46_PATH_UNREACHABLE;
	if (path != m46_block_paths(block))
		return M46_PATH_BACKUP;
	return block->no_room ? M46_PATH_NO_ROOM : M46_PATH_ACTIVE;
}

static const char *why_of(const struct m46_block *block, const struct m46_path *path)
{
	switch (m46_path_state(block, path)) {
	case M46_PATH_REJECTED:
		return m46_path_objection(path, m46_block_prefix(block)) ?:
			       "it is being validated again";
	case M46_PATH_UNREACHABLE:
		return path->egress->next_hop.addr.len ? "its next hop has no route" :
							 "its mapping prefix has no IPv6 route";
	case M46_PATH_NO_ROOM:
		return "the table is full";
	case M46_PATH_BACKUP:
		return m46_path_why(block, path);
	default:
		return NULL;
	}
}

void m46_path_put_key(struct nlmsghdr *reply, const struct m46_block *block,
		      const struct m46_path *path)
{
	const struct m46_target *target = &path->egress->target;
	struct m46_prefix4 prefix = m46_block_prefix(block);

	mnl_attr_put(reply, M46_RULE_A_PREFIX, sizeof(prefix), &prefix);
	m46_target_put(reply, prefix, target);
	mnl_attr_put_u32(reply, M46_RULE_A_SOURCE, m46_path_source(path)->origin);
	if (m46_path_source(path)->addr.len)
		mnl_attr_put(reply, M46_RULE_A_PEER, m46_path_source(path)->addr.len,
			     m46_path_source(path)->addr.bytes);
}

static void put_path(struct nlmsghdr *reply, const struct m46_block *block,
		     const struct m46_path *path, const char *why)
{
	const struct m46_addr *next_hop = &path->egress->next_hop.addr;

	m46_path_put_key(reply, block, path);
	if (next_hop->len)
		mnl_attr_put(reply, M46_RULE_A_NEXT_HOP, next_hop->len, next_hop->bytes);
	if (path->metrics) {
		mnl_attr_put_u32(reply, M46_RULE_A_FAMILY, path->metrics->family);
		mnl_attr_put_u32(reply, M46_RULE_A_LOCAL_PREF, path->metrics->local_pref);
		mnl_attr_put_u32(reply, M46_RULE_A_AS_PATH_LEN, path->metrics->as_path_len);
	}
	mnl_attr_put_u32(reply, M46_RULE_A_MOV, path->mov);
	if (path->metrics)
		mnl_attr_put_u32(reply, M46_RULE_A_ROV, path->rov);
	mnl_attr_put_u32(reply, M46_RULE_A_STATE, m46_path_state(block, path));
	if (path->stale)
		mnl_attr_put(reply, M46_RULE_A_STALE, 0, "");
	if (why)
		mnl_attr_put_strz(reply, M46_RULE_A_WHY, why);
}

void m46_path_put(struct nlmsghdr *reply, const struct m46_block *block,
		  const struct m46_path *path)
{
	put_path(reply, block, path, why_of(block, path));
}

/* Returns how many did not fit. */
static uint32_t put_paths(struct nlmsghdr *reply, const struct m46_block *block)
{
	uint32_t omitted = 0;

	m46_path_for_each(path, block) {
		struct nlattr *nest;

		if (reply->nlmsg_len + PATH_BYTES_MAX > M46_REPLY_MAX) {
			omitted++;
			continue;
		}
		nest = mnl_attr_nest_start(reply, M46_RULE_A_PATH);
		put_path(reply, block, path, why_of(block, path));
		mnl_attr_nest_end(reply, nest);
	}
	return omitted;
}

/* The paths of the block in use, and then those of the longer blocks that were passed over. */
static void put_candidates(struct nlmsghdr *reply, const struct m46_block *used, uint32_t addr)
{
	uint32_t omitted = put_paths(reply, used);

	for (const struct m46_block *block = m46_rib_cover(addr, 33); block != used;
	     block = m46_rib_cover(addr, block->len))
		omitted += put_paths(reply, block);
	if (omitted)
		mnl_attr_put_u32(reply, M46_RULE_A_PATHS_OMITTED, omitted);
}

static int rule_get(struct m46_req *req)
{
	__be32 addr = m46_req_u32(req, M46_RULE_A_ADDRESS, 0);
	const struct m46_block *longest = m46_rib_cover(m46_ntohl(addr), 33);
	const struct m46_block *block = m46_block_cover(m46_ntohl(addr), 33);
	const struct m46_path *path = block ? m46_block_paths(block) : NULL;
	const char *claim = m46_fib_claimed(addr);
	struct nlmsghdr *reply;
	char moas[MOAS_BYTES];

	m46_mov_name((struct m46_prefix4){ .addr = addr, .len = 32 }, moas, sizeof(moas));
	if (claim)
		return m46_req_fail(req, -ENOENT, "%s %s", m46_addr4_text(addr).s, claim);
	if (!longest)
		return m46_req_fail(req, -ENOENT, "no rule covers %s%s%s", m46_addr4_text(addr).s,
				    *moas ? "; MOAs: " : "", moas);
	if (!path)
		return m46_req_fail(
			req, -ENOENT, "no rule covers %s; %s is not used: %s%s%s",
			m46_addr4_text(addr).s, m46_prefix4_text(m46_block_prefix(longest)).s,
			why_of(longest, m46_block_paths(longest)), *moas ? "; MOAs: " : "", moas);
	reply = m46_req_reply(req);
	put_path(reply, block, path,
		 block != longest ? "the longest match that is usable" :
		 block->count > 1 ? "the longest match, and the best of its paths" :
				    "the longest match");
	if (*moas)
		mnl_attr_put_strz(reply, M46_RULE_A_MOAS, moas);
	put_candidates(reply, block, m46_ntohl(addr));
	return 0;
}

struct filter {
	const struct nlattr *source, *mov;
	const struct m46_prefix6 *via;
	struct m46_addr peer;
};

static bool selected(const struct filter *filter, const struct m46_path *path)
{
	const struct m46_source *source = m46_path_source(path);

	return (!filter->source || mnl_attr_get_u32(filter->source) == source->origin) &&
	       (!filter->mov || mnl_attr_get_u32(filter->mov) == path->mov) &&
	       (!filter->peer.len || !memcmp(&filter->peer, &source->addr, sizeof(source->addr))) &&
	       (!filter->via || m46_prefix6_covers(filter->via, &path->egress->target.prefix));
}

/* The cursor is a place in the table, then the block being listed, and how many of its paths are.
 */
static int rule_dump(struct m46_req *req)
{
	const struct m46_prefix4 *within = m46_req_data(req, M46_RULE_A_PREFIX);
	const struct filter filter = { req->tb[M46_RULE_A_SOURCE], req->tb[M46_RULE_A_MOV],
				       m46_req_data(req, M46_RULE_A_VIA),
				       m46_req_addr(req, M46_RULE_A_PEER) };
	struct m46_rib_walk walk = { within ? *within : (struct m46_prefix4){}, req->cursor[0] };
	uint64_t *listing = &req->cursor[1], *seen = &req->cursor[2];

	for (uint32_t paths = 0; paths < M46_STEP_PATHS; req->cursor[0] = walk.place) {
		const struct m46_block *block = m46_rib_next(&walk);

		if (!block)
			return 0;
		if (*listing != walk.place)
			*seen = 0;
		*listing = walk.place;
		while (*seen < block->count) {
			const struct m46_path *path = &m46_block_paths(block)[(*seen)++];

			if (selected(&filter, path)) {
				m46_path_put(m46_req_reply(req), block, path);
				return 1;
			}
		}
		paths += block->count;
	}
	return 1;
}

static bool rule_lasts(const struct nlattr *const *tb)
{
	const struct m46_prefix4 *block = mnl_attr_get_payload(tb[M46_RULE_A_PREFIX]);

	return m46_rib.command.paths &&
	       m46_path_source(m46_static_path(*block)) == &m46_rib.command;
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_RULE_ADD, .run = rule_add, .replace = rule_replace },
	{ M46_CMD_RULE_DEL, .run = rule_del },
	{ M46_CMD_RULE_GET, .run = rule_get, .dump = rule_dump, .lasting = rule_lasts },
	{ 0 },
};

const struct m46_part m46_rule_part = { .handlers = handlers };
