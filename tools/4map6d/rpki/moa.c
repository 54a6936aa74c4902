// SPDX-License-Identifier: GPL-2.0-or-later
/* The "moa" object: local exceptions in the manner of RFC 8416, and the listing of pairs. */
#include "core/table/rule.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/request.h"
#include "tools/4map6d/rpki/mov.h"
#include "tools/4map6d/rpki/rpki.h"
#include "tools/4map6d/rpki/session.h"

#define EXCEPTIONS_MAX 1000000
#define NAMED_MAX 4
#define GRANTS_PER_CALL 256 /* that a narrowed dump looks at before it yields */

/* Where a dump goes on. It holds keys, since anything may change in between. */
struct place {
	struct m46_prefix4 block;
	struct m46_prefix6 mapping_prefix;
	uint8_t source;
	uint8_t map; /* an index into maps[] */
	bool started;
};

_Static_assert(sizeof(struct place) <= sizeof(((struct m46_req *)0)->cursor), "too large");

static const struct m46_pmap *const maps[] = { &m46_mov_filters, &m46_mov_blocks };
static const struct m46_prefix6 any;
static uint32_t exceptions;

static struct m46_prefix4 block_of(const struct m46_req *req)
{
	const struct m46_prefix4 *block = m46_req_data(req, M46_MOA_A_PREFIX);

	return block ? *block : (struct m46_prefix4){ 0 };
}

static const struct m46_prefix6 *via_of(const struct m46_req *req)
{
	return req->tb[M46_MOA_A_VIA] ? m46_req_data(req, M46_MOA_A_VIA) : &any;
}

static int refuse(struct m46_req *req, int err, const char *why)
{
	return m46_req_fail(req, err, "moa %s: %s", m46_prefix4_text(block_of(req)).s, why);
}

static struct m46_grants *grants_of(const struct m46_req *req, bool filter)
{
	return m46_grants_at(filter ? &m46_mov_filters : &m46_mov_blocks, block_of(req));
}

static int moa_add(struct m46_req *req)
{
	bool filter = req->tb[M46_MOA_A_FILTER];
	int err;

	if (m46_grants_find(grants_of(req, filter), via_of(req), M46_SOURCE_LOCAL))
		return refuse(req, -EEXIST, "already added");
	if (exceptions == EXCEPTIONS_MAX)
		return refuse(req, -ENOSPC, "there can be at most 1000000 exceptions");
	err = filter ? m46_mov_filter(block_of(req), via_of(req)) :
		       m46_mov_hold(block_of(req), via_of(req), M46_SOURCE_LOCAL);
	if (err)
		return refuse(req, err,
			      err == -ENOMEM ? "out of memory" :
					       "a block can have at most 4096 mapping prefixes");
	exceptions++;
	if (m46_live)
		m46_mov_commit();
	return 0;
}

/* The one with @via, or with NULL all, of one kind. */
static void remove_exceptions(const struct m46_req *req, bool filter, const struct m46_prefix6 *via)
{
	const struct m46_grants *grants;

	for (uint32_t at = 0; (grants = grants_of(req, filter)) && at < grants->count;) {
		struct m46_grant grant = grants->list[at];

		if (grant.source != M46_SOURCE_LOCAL ||
		    (via && !m46_prefix6_equal(via, &grant.mapping_prefix))) {
			at++;
			continue;
		}
		if (filter)
			m46_mov_unfilter(block_of(req), &grant.mapping_prefix);
		else
			m46_mov_release(block_of(req), &grant.mapping_prefix, M46_SOURCE_LOCAL);
		exceptions--;
	}
}

static int moa_del(struct m46_req *req)
{
	uint32_t before = exceptions;

	if (req->tb[M46_MOA_A_VIA] || req->tb[M46_MOA_A_FILTER]) {
		remove_exceptions(req, req->tb[M46_MOA_A_FILTER], via_of(req));
	} else {
		remove_exceptions(req, true, NULL);
		remove_exceptions(req, false, NULL);
	}
	if (exceptions == before)
		return refuse(req, -ENOENT,
			      "no such exception; to set a cache's pair aside, add a filter");
	m46_mov_commit();
	return 0;
}

/* The first at or after @block that lies inside @within; or, if that is one address, covers it. */
static const struct m46_pmap_entry *next_entry(const struct m46_pmap *map, struct m46_prefix4 block,
					       struct m46_prefix4 within)
{
	const struct m46_pmap_entry *entry = NULL;

	if (within.len < 32) {
		entry = m46_pmap_seek(map, m46_ntohl(block.addr), block.len);
		return entry && m46_prefix4_covers(within, m46_pmap_key(entry)) ? entry : NULL;
	}
	for (; !entry && block.len <= 32; block.len++) {
		block.addr = within.addr & m46_htonl(m46_mask4(block.len));
		entry = m46_pmap_find(map, block);
	}
	return entry;
}

static struct place start_of(struct m46_prefix4 within, uint8_t map)
{
	return (struct place){ within.len < 32 ? within : (struct m46_prefix4){}, .map = map,
			       .started = true };
}

/* The first at or after @place, which moves past it. */
static const struct m46_grant *next_grant(struct place *place, struct m46_prefix4 within)
{
	for (;; place->block.len++) {
		const struct m46_pmap_entry *entry =
			next_entry(maps[place->map], place->block, within);
		const struct m46_grants *grants;
		uint32_t at = 0;

		if (!entry)
			return NULL;
		grants = entry->ptr;
		if (entry->addr == m46_ntohl(place->block.addr) && entry->len == place->block.len)
			at = m46_grants_seek(grants, &place->mapping_prefix, place->source);
		place->block = m46_pmap_key(entry);
		if (at < grants->count) {
			place->mapping_prefix = grants->list[at].mapping_prefix;
			place->source = grants->list[at].source + 1;
			return &grants->list[at];
		}
		place->mapping_prefix = any;
		place->source = 0;
	}
}

/* Returns whether the request asks for it. */
static bool show(struct m46_req *req, const struct place *place, const struct m46_grant *grant)
{
	const struct m46_cache *cache = m46_cache_at(grant->source);
	uint32_t source = cache ? M46_MOA_SOURCE_CACHE : M46_MOA_SOURCE_LOCAL;
	bool filter = maps[place->map] == &m46_mov_filters;
	struct nlmsghdr *reply;

	if (m46_req_u32(req, M46_MOA_A_SOURCE, source) != source ||
	    !m46_prefix6_covers(via_of(req), &grant->mapping_prefix))
		return false;
	reply = m46_req_reply(req);
	mnl_attr_put(reply, M46_MOA_A_PREFIX, sizeof(place->block), &place->block);
	if (!filter || grant->mapping_prefix.len)
		mnl_attr_put(reply, M46_MOA_A_VIA, sizeof(any), &grant->mapping_prefix);
	if (filter)
		mnl_attr_put(reply, M46_MOA_A_FILTER, 0, "");
	mnl_attr_put_u32(reply, M46_MOA_A_SOURCE, source);
	if (cache) {
		mnl_attr_put(reply, M46_MOA_A_CACHE, cache->addr.len, cache->addr.bytes);
		mnl_attr_put_u32(reply, M46_MOA_A_PORT, cache->port);
	}
	if (grant->filtered)
		mnl_attr_put(reply, M46_MOA_A_FILTERED, 0, "");
	return true;
}

static int moa_dump(struct m46_req *req)
{
	struct m46_prefix4 within = block_of(req);
	struct place place;

	memcpy(&place, req->cursor, sizeof(place));
	if (!place.started)
		place = start_of(within, 0);
	for (int i = 0; i < GRANTS_PER_CALL && place.map < ARRAY_SIZE(maps); i++) {
		const struct m46_grant *grant = next_grant(&place, within);

		if (!grant)
			place = start_of(within, place.map + 1);
		else if (show(req, &place, grant))
			break;
	}
	memcpy(req->cursor, &place, sizeof(place));
	return place.map < ARRAY_SIZE(maps);
}

void m46_mov_name(struct m46_prefix4 block, char *text, size_t size)
{
	const struct m46_pmap_entry *entry;
	uint32_t count = 0;
	size_t at = 0;

	*text = 0;
	for (uint32_t len = block.len + 1;
	     (entry = m46_pmap_cover(&m46_mov_blocks, m46_ntohl(block.addr), len));
	     len = entry->len) {
		const struct m46_grants *grants = entry->ptr;
		const struct m46_prefix6 *last = NULL;

		for (const struct m46_grant *grant = grants->list;
		     grant < grants->list + grants->count; grant++) {
			if (grant->filtered ||
			    (last && m46_prefix6_equal(last, &grant->mapping_prefix)))
				continue;
			last = &grant->mapping_prefix;
			if (count++ < NAMED_MAX && at < size)
				at += snprintf(text + at, size - at, "%s%s via %s", at ? ", " : "",
					       m46_prefix4_text(m46_pmap_key(entry)).s,
					       m46_prefix6_text(last).s);
		}
	}
	if (count > NAMED_MAX && at < size)
		snprintf(text + at, size - at, ", and %u more", count - NAMED_MAX);
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_MOA_ADD, .run = moa_add },
	{ M46_CMD_MOA_DEL, .run = moa_del },
	{ M46_CMD_MOA_GET, .dump = moa_dump },
	{ 0 },
};

const struct m46_part m46_moa_part = { .handlers = handlers };
