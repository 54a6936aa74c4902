// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading nexthop objects, with libmnl: libnl 3.7 does not have them. */
#include <errno.h>
#include <linux/nexthop.h>
#include <search.h>
#include <stdlib.h>

#include "core/base.h"
#include "tools/lib/netlink/nexthop.h"

/* struct nexthop_grp, whose third member older headers call reserved. */
struct member {
	uint32_t id;
	uint8_t weight_low, weight_high; /* of the weight less one */
	uint16_t reserved;
};

struct reply {
	struct m46_nh hop;
	struct member *members; /* NULL unless it is a group */
	uint32_t count;
	bool resilient;
};

static int by_id(const void *a, const void *b)
{
	uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;

	return left < right ? -1 : left > right;
}

static int parse(const struct nlmsghdr *nlh, void *arg)
{
	const struct nhmsg *nhm = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *tb[NHA_ENCAP + 1];
	struct reply *reply = arg;
	uint16_t len;

	m46_nl_attrs(nlh, sizeof(*nhm), tb, ARRAY_SIZE(tb));
	reply->hop = (struct m46_nh){ .gateway.oif = m46_nl_u32(tb[NHA_OIF], 0),
				      .gateway.onlink = nhm->nh_flags & RTNH_F_ONLINK,
				      .weight = 1,
				      .alive = true, /* it is deleted when its carrier goes */
				      .encap = tb[NHA_ENCAP] };
	len = tb[NHA_GATEWAY] ? mnl_attr_get_payload_len(tb[NHA_GATEWAY]) : 0;
	if (len == 4 || len == 16) {
		reply->hop.gateway.addr.len = len;
		memcpy(reply->hop.gateway.addr.bytes, mnl_attr_get_payload(tb[NHA_GATEWAY]), len);
	}
	len = tb[NHA_GROUP] ? mnl_attr_get_payload_len(tb[NHA_GROUP]) : 0;
	if (len < sizeof(struct member))
		return 0;
	reply->members = malloc(len);
	if (!reply->members)
		return -ENOMEM;
	memcpy(reply->members, mnl_attr_get_payload(tb[NHA_GROUP]), len);
	reply->count = len / sizeof(struct member);
	reply->resilient =
		tb[NHA_GROUP_TYPE] && mnl_attr_get_u16(tb[NHA_GROUP_TYPE]) == NEXTHOP_GRP_TYPE_RES;
	return 0;
}

/* The caller frees @reply's members, also after a failure. */
static int ask(struct m46_nh_cache *cache, uint32_t id, struct reply *reply)
{
	union m46_nl_buf buf = { 0 };
	struct nhmsg nhm = { 0 };
	int err = cache->nl.sock ? 0 : m46_nl_open(&cache->nl, NETLINK_ROUTE);

	*reply = (struct reply){ .count = 1 };
	if (err)
		return err;
	mnl_attr_put_u32(m46_nl_begin(&buf, RTM_GETNEXTHOP, 0, &nhm, sizeof(nhm)), NHA_ID, id);
	return m46_nl_talk(&cache->nl, &buf.nlh, parse, reply);
}

static struct m46_nh_object *find(const struct m46_nh_cache *cache, uint32_t id)
{
	struct m46_nh_object **node = tfind(&id, &cache->tree, by_id);

	return node ? *node : NULL;
}

static struct m46_nh_object *find_or_add(struct m46_nh_cache *cache, uint32_t id)
{
	struct m46_nh_object *object = find(cache, id);

	if (object)
		return object;
	object = calloc(1, sizeof(*object));
	if (!object)
		return NULL;
	object->id = id;
	if (tsearch(object, &cache->tree, by_id))
		return object;
	free(object);
	return NULL;
}

static bool is_current(const struct m46_nh_cache *cache, const struct m46_nh_object *object)
{
	return object && object->generation == cache->generation;
}

/* NULL without memory. */
static struct m46_nh_object *store(struct m46_nh_cache *cache, uint32_t id,
				   const struct m46_nh *hops, uint32_t count, bool resilient)
{
	struct m46_nh *copy = calloc(count, sizeof(*copy));
	struct m46_nh_object *object = copy ? find_or_add(cache, id) : NULL;

	if (!object) {
		free(copy);
		return NULL;
	}
	free(object->hops);
	object->hops = copy;
	object->count = count;
	object->resilient = resilient;
	object->generation = cache->generation;
	for (uint32_t i = 0; i < count; i++) {
		uint32_t bit = hops[i].gateway.oif % M46_NH_LINK_BITS;

		copy[i] = hops[i];
		cache->links[bit / 8] |= 1 << bit % 8;
	}
	return object;
}

/* Groups do not nest. */
static int read_member(struct m46_nh_cache *cache, const struct member *member, struct m46_nh *hop)
{
	const struct m46_nh_object *object = find(cache, member->id);

	if (!is_current(cache, object)) {
		struct reply reply;
		int err = ask(cache, member->id, &reply);

		free(reply.members);
		if (err)
			return err;
		object = store(cache, member->id, &reply.hop, 1, false);
		if (!object)
			return -ENOMEM;
	}
	*hop = object->hops[0];
	hop->weight = (member->weight_high << 8 | member->weight_low) + 1;
	return 0;
}

static int read_group(struct m46_nh_cache *cache, uint32_t id, const struct reply *group)
{
	struct m46_nh *hops = calloc(group->count, sizeof(*hops));
	int err = hops ? 0 : -ENOMEM;

	for (uint32_t i = 0; i < group->count && !err; i++)
		err = read_member(cache, &group->members[i], &hops[i]);
	if (!err && !store(cache, id, hops, group->count, group->resilient))
		err = -ENOMEM;
	free(hops);
	return err;
}

int m46_nh_get(struct m46_nh_cache *cache, uint32_t id, const struct m46_nh_object **object)
{
	struct reply reply;
	int err;

	*object = find(cache, id);
	if (is_current(cache, *object))
		return 0;
	err = ask(cache, id, &reply);
	if (!err && reply.members)
		err = read_group(cache, id, &reply);
	else if (!err && !store(cache, id, &reply.hop, 1, false))
		err = -ENOMEM;
	free(reply.members);
	*object = err ? NULL : find(cache, id);
	return err;
}

bool m46_nh_cached(const struct m46_nh_cache *cache, uint32_t id)
{
	return find(cache, id);
}

bool m46_nh_cached_on(const struct m46_nh_cache *cache, uint32_t ifindex)
{
	uint32_t bit = ifindex % M46_NH_LINK_BITS;

	return cache->links[bit / 8] >> bit % 8 & 1;
}

void m46_nh_invalidate(struct m46_nh_cache *cache)
{
	cache->generation++;
}

static void free_object(void *object)
{
	free(((struct m46_nh_object *)object)->hops);
	free(object);
}

void m46_nh_flush(struct m46_nh_cache *cache)
{
	tdestroy(cache->tree, free_object);
	cache->tree = NULL;
	memset(cache->links, 0, sizeof(cache->links));
}

uint32_t m46_nh_message_id(const struct nlmsghdr *nlh)
{
	const struct nlattr *tb[NHA_ID + 1];

	m46_nl_attrs(nlh, sizeof(struct nhmsg), tb, ARRAY_SIZE(tb));
	return m46_nl_u32(tb[NHA_ID], 0);
}
