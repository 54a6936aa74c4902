// SPDX-License-Identifier: GPL-2.0-or-later
/* The "mroute" commands. Entries are the signalling program's soft state, not configuration. */
#include <stdio.h>
#include <stdlib.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/client.h"
#include "tools/4map6d/fib/client.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/multicast/mroute.h"

#define ADDR6_LEN sizeof(__be32[4])

static __be32 addr4(const struct m46_req *req, uint16_t attr)
{
	return m46_req_u32(req, attr, 0);
}

static void read6(const struct m46_req *req, uint16_t attr, __be32 *addr)
{
	if (req->tb[attr])
		memcpy(addr, m46_req_data(req, attr), ADDR6_LEN);
}

static int refuse(struct m46_req *req, int err, const char *why)
{
	__be32 source = addr4(req, M46_MROUTE_A_SOURCE);

	return m46_req_fail(req, err, "mroute (%s,%s): %s", source ? m46_addr4_text(source).s : "*",
			    m46_addr4_text(addr4(req, M46_MROUTE_A_GROUP)).s, why);
}

static struct m46_mroute_entry *find(const struct m46_req *req)
{
	uint64_t key =
		m46_mroute_key(addr4(req, M46_MROUTE_A_SOURCE), addr4(req, M46_MROUTE_A_GROUP));
	struct m46_mroute_entry *entry = m46_mroutes_seek(key);

	return entry && m46_mroute_key_of(entry) == key ? entry : NULL;
}

static bool ends_in(const __be32 *addr, __be32 end)
{
	return end && addr[3] == end;
}

static const char *read_tree(const struct m46_req *req, struct m46_tree *tree)
{
	__be32 rp = addr4(req, M46_MROUTE_A_RP);

	*tree = (struct m46_tree){ .group = addr4(req, M46_MROUTE_A_GROUP),
				   .source = addr4(req, M46_MROUTE_A_SOURCE) };
	read6(req, M46_MROUTE_A_GROUP6, tree->group6);
	read6(req, M46_MROUTE_A_SOURCE_TREE, tree->send[0]);
	read6(req, M46_MROUTE_A_RP_TREE, tree->send[1]);
	read6(req, M46_MROUTE_A_ACCEPT, tree->accept);
	if (req->tb[M46_MROUTE_A_RP_TREE] && !ends_in(tree->send[1], rp))
		return "rp-tree must end in the rp";
	if (req->tb[M46_MROUTE_A_ACCEPT] && !ends_in(tree->accept, tree->source) &&
	    !ends_in(tree->accept, rp))
		return "accept must end in the source or the rp";
	return m46_tree_check(tree);
}

static void on_release(struct m46_client *client)
{
	m46_mroutes_flush(client);
}

static int store(struct m46_req *req, const struct m46_tree *tree)
{
	const char *incoming = m46_req_data(req, M46_MROUTE_A_INCOMING);
	const char *links = m46_req_data(req, M46_MROUTE_A_OUTGOING);
	char *outgoing = links ? strdup(links) : NULL;
	struct m46_mroute_entry *entry;
	int err = links && !outgoing ? -ENOMEM : m46_mroutes_set(tree, &entry);

	if (err) {
		free(outgoing);
		return refuse(req, err,
			      err == -EOPNOTSUPP ? "the module is too old for multicast" :
						   strerror(-err));
	}
	free(entry->outgoing);
	entry->outgoing = outgoing;
	snprintf(entry->incoming, sizeof(entry->incoming), "%s", incoming ?: "");
	entry->rp = addr4(req, M46_MROUTE_A_RP);
	entry->owner = req->tb[M46_MROUTE_A_KEEP] ? NULL : req->client;
	if (entry->owner)
		req->client->on_release = on_release;
	return 0;
}

static int mroute_add(struct m46_req *req)
{
	struct m46_tree tree;
	const char *why = read_tree(req, &tree);

	if (why)
		return refuse(req, -EINVAL, why);
	if (!find(req) && m46_mroutes_count() >= m46_setting(M46_SET_MAX_MROUTES))
		return refuse(req, -ENOSPC, "the table is full: see max-mroutes");
	return m46_dataplane_need(req) ?: store(req, &tree);
}

static int mroute_del(struct m46_req *req)
{
	struct m46_mroute_entry *entry = find(req);

	if (!entry)
		return refuse(req, -ENOENT, "was not added");
	m46_mroutes_remove(entry);
	return 0;
}

static int mroute_flush(struct m46_req *req)
{
	m46_mroutes_flush(NULL);
	return 0;
}

static void put6(struct nlmsghdr *reply, uint16_t attr, const __be32 *addr)
{
	if (m46_addr6_is_set(addr))
		mnl_attr_put(reply, attr, ADDR6_LEN, addr);
}

static void put_tree(struct nlmsghdr *reply, const struct m46_tree *tree)
{
	const __be32 *sent = m46_addr6_is_set(tree->send[0]) ? tree->send[0] : tree->send[1];
	bool sends = m46_addr6_is_set(sent), accepts = m46_addr6_is_set(tree->accept);
	const __be32 *root = accepts ? tree->accept : sent;
	struct m46_prefix6 upstream = { { root[0], root[1], root[2] }, .len = 96 };

	mnl_attr_put_u32(reply, M46_MROUTE_A_GROUP, tree->group);
	if (tree->source)
		mnl_attr_put_u32(reply, M46_MROUTE_A_SOURCE, tree->source);
	put6(reply, M46_MROUTE_A_GROUP6, tree->group6);
	put6(reply, M46_MROUTE_A_SOURCE_TREE, tree->send[0]);
	put6(reply, M46_MROUTE_A_RP_TREE, tree->send[1]);
	put6(reply, M46_MROUTE_A_ACCEPT, tree->accept);
	mnl_attr_put_u32(reply, M46_MROUTE_A_DIRECTION,
			 (sends ? M46_MROUTE_UPSTREAM : 0) | (accepts ? M46_MROUTE_DOWNSTREAM : 0));
	if (sends || accepts)
		mnl_attr_put(reply, M46_MROUTE_A_UPSTREAM, sizeof(upstream), &upstream);
}

static int describe(struct m46_req *req, const struct m46_mroute_entry *entry)
{
	struct m46_tally sum = { m46_count_read(&entry->mroute.packets),
				 m46_count_read(&entry->mroute.octets) };
	int err = m46_mroute_module_tally(entry->mroute.tree, &sum);
	struct nlmsghdr *reply;

	if (err)
		return m46_req_fail(req, err, "mroute: the module: %s", strerror(-err));
	reply = m46_req_reply(req);
	put_tree(reply, entry->mroute.tree);
	if (entry->rp)
		mnl_attr_put_u32(reply, M46_MROUTE_A_RP, entry->rp);
	if (entry->incoming[0])
		mnl_attr_put_strz(reply, M46_MROUTE_A_INCOMING, entry->incoming);
	if (entry->outgoing)
		mnl_attr_put_strz(reply, M46_MROUTE_A_OUTGOING, entry->outgoing);
	if (!entry->owner)
		mnl_attr_put(reply, M46_MROUTE_A_KEEP, 0, "");
	mnl_attr_put_u64(reply, M46_MROUTE_A_PACKETS, sum.packets);
	mnl_attr_put_u64(reply, M46_MROUTE_A_OCTETS, sum.octets);
	return 0;
}

static int mroute_dump(struct m46_req *req)
{
	__be32 group = addr4(req, M46_MROUTE_A_GROUP), source = addr4(req, M46_MROUTE_A_SOURCE);
	const struct m46_mroute_entry *entry =
		m46_mroutes_seek(req->cursor[0] ?: m46_mroute_key(0, group));

	if (!entry || (req->tb[M46_MROUTE_A_GROUP] && entry->mroute.group != group))
		return 0;
	req->cursor[0] = m46_mroute_key_of(entry) + 1;
	if (req->tb[M46_MROUTE_A_SOURCE] && entry->mroute.source != source)
		return 1;
	return describe(req, entry) ?: 1;
}

static int setting_check(struct m46_req *req, enum m46_setting setting,
			 const union m46_setting_value *value)
{
	if (m46_live && setting == M46_SET_MAX_MROUTES && value->number < m46_mroutes_count())
		return m46_req_fail(req, -EBUSY, "max-mroutes %u: there are %zu already",
				    value->number, m46_mroutes_count());
	return 0;
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_MROUTE_ADD, .run = mroute_add },
	{ M46_CMD_MROUTE_DEL, .run = mroute_del },
	{ M46_CMD_MROUTE_FLUSH, .run = mroute_flush },
	{ M46_CMD_MROUTE_GET, .dump = mroute_dump },
	{},
};

const struct m46_part m46_mroute_part = {
	.handlers = handlers,
	.fib = &(const struct m46_fib_client){ .sync_module = m46_mroutes_compare_module },
	.setting_check = setting_check,
};
