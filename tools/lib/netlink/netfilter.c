// SPDX-License-Identifier: GPL-2.0-or-later
/* The few requests to netfilter that need no libnftables, so that the tool can make them too. */
#include <arpa/inet.h>
#include <endian.h>
#include <errno.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_conntrack_common.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_conntrack.h>

#include "tools/lib/netlink/netfilter.h"
#include "tools/lib/netlink/request.h"

#define TABLES(msg) (NFNL_SUBSYS_NFTABLES << 8 | (msg))
#define CONNTRACK(msg) (NFNL_SUBSYS_CTNETLINK << 8 | (msg))

static struct nlmsghdr *begin(void *buf, uint16_t type, uint16_t flags, uint8_t family)
{
	struct nfgenmsg header = { .nfgen_family = family };

	return m46_nl_begin(buf, type, flags, &header, sizeof(header));
}

static int ask(struct nlmsghdr *request, m46_nl_fn *fn, void *arg)
{
	struct m46_nl nl = {};
	int err = m46_nl_open(&nl, NETLINK_NETFILTER) ?: m46_nl_talk(&nl, request, fn, arg);

	m46_nl_close(&nl);
	return err;
}

bool m46_nft_exists(const char *table)
{
	union m46_nl_buf buf = {};

	begin(&buf, TABLES(NFT_MSG_GETTABLE), 0, NFPROTO_INET);
	mnl_attr_put_strz(&buf.nlh, NFTA_TABLE_NAME, table);
	return !ask(&buf.nlh, NULL, NULL);
}

static size_t put_bracket(char *at, uint16_t type)
{
	struct nfgenmsg header = { .res_id = htons(NFNL_SUBSYS_NFTABLES) };

	return m46_nl_begin(at, type, NLM_F_REQUEST, &header, sizeof(header))->nlmsg_len;
}

int m46_nft_delete(const char *table)
{
	union m46_nl_buf buf = {};
	struct nlmsghdr *request;
	struct m46_nl nl = {};
	size_t len;
	int err;

	if (!m46_nft_exists(table))
		return 0;
	len = put_bracket(buf.bytes, NFNL_MSG_BATCH_BEGIN);
	request = begin(buf.bytes + len, TABLES(NFT_MSG_DELTABLE), NLM_F_REQUEST | NLM_F_ACK,
			NFPROTO_INET);
	mnl_attr_put_strz(request, NFTA_TABLE_NAME, table);
	len += request->nlmsg_len;
	len += put_bracket(buf.bytes + len, NFNL_MSG_BATCH_END);
	err = m46_nl_open(&nl, NETLINK_NETFILTER);
	if (!err && (mnl_socket_sendto(nl.sock, &buf, len) < 0 ||
		     mnl_socket_recvfrom(nl.sock, &buf, sizeof(buf)) < 0))
		err = -errno;
	if (!err)
		err = m46_nl_result(&nl, &buf.nlh);
	m46_nl_close(&nl);
	return err == -ENOENT ? 0 : err;
}

static int read_counter(const struct nlmsghdr *nlh, void *packets)
{
	const struct nlattr *tb[NFTA_OBJ_DATA + 1], *data[NFTA_COUNTER_PACKETS + 1];

	m46_nl_attrs(nlh, sizeof(struct nfgenmsg), tb, NFTA_OBJ_DATA + 1);
	if (!tb[NFTA_OBJ_DATA])
		return -EBADMSG;
	m46_nl_nested(tb[NFTA_OBJ_DATA], data, NFTA_COUNTER_PACKETS + 1);
	if (!data[NFTA_COUNTER_PACKETS])
		return -EBADMSG;
	*(uint64_t *)packets = be64toh(mnl_attr_get_u64(data[NFTA_COUNTER_PACKETS]));
	return 0;
}

int m46_nft_counter(const char *table, const char *name, uint64_t *packets)
{
	union m46_nl_buf buf = {};

	begin(&buf, TABLES(NFT_MSG_GETOBJ), 0, NFPROTO_INET);
	mnl_attr_put_strz(&buf.nlh, NFTA_OBJ_TABLE, table);
	mnl_attr_put_strz(&buf.nlh, NFTA_OBJ_NAME, name);
	mnl_attr_put_u32(&buf.nlh, NFTA_OBJ_TYPE, htonl(NFT_OBJECT_COUNTER));
	return ask(&buf.nlh, read_counter, packets);
}

static uint16_t be16_or(const struct nlattr *attr, uint16_t absent)
{
	return attr ? ntohs(mnl_attr_get_u16(attr)) : absent;
}

static bool read_tuple(const struct nlattr *nest, struct m46_connection *connection,
		       struct m46_tuple *tuple)
{
	const struct nlattr *tb[CTA_TUPLE_MAX + 1], *ip[CTA_IP_MAX + 1], *l4[CTA_PROTO_MAX + 1];
	uint16_t id;

	if (!nest)
		return false;
	m46_nl_nested(nest, tb, CTA_TUPLE_MAX + 1);
	if (!tb[CTA_TUPLE_IP] || !tb[CTA_TUPLE_PROTO])
		return false;
	m46_nl_nested(tb[CTA_TUPLE_IP], ip, CTA_IP_MAX + 1);
	m46_nl_nested(tb[CTA_TUPLE_PROTO], l4, CTA_PROTO_MAX + 1);
	id = be16_or(l4[CTA_PROTO_ICMP_ID], 0);
	tuple->src = m46_nl_u32(ip[CTA_IP_V4_SRC], 0);
	tuple->dst = m46_nl_u32(ip[CTA_IP_V4_DST], 0);
	tuple->sport = be16_or(l4[CTA_PROTO_SRC_PORT], id);
	tuple->dport = be16_or(l4[CTA_PROTO_DST_PORT], id);
	connection->protocol = l4[CTA_PROTO_NUM] ? mnl_attr_get_u8(l4[CTA_PROTO_NUM]) : 0;
	connection->zone = be16_or(tb[CTA_TUPLE_ZONE], connection->zone);
	return true;
}

struct sweep {
	bool (*doomed)(const struct m46_connection *connection, void *arg);
	void *arg;
	struct m46_nl writer;
	int deleted;
};

static int visit(const struct nlmsghdr *nlh, void *arg)
{
	static const uint16_t key[] = { CTA_TUPLE_ORIG, CTA_ZONE, CTA_ID };
	struct m46_connection connection = {};
	const struct nlattr *tb[CTA_MAX + 1];
	union m46_nl_buf buf = {};
	struct sweep *sweep = arg;
	int err;

	m46_nl_attrs(nlh, sizeof(struct nfgenmsg), tb, CTA_MAX + 1);
	connection.zone = be16_or(tb[CTA_ZONE], 0);
	connection.mark = ntohl(m46_nl_u32(tb[CTA_MARK], 0));
	connection.source_nat = ntohl(m46_nl_u32(tb[CTA_STATUS], 0)) & IPS_SRC_NAT;
	if (!read_tuple(tb[CTA_TUPLE_REPLY], &connection, &connection.reply) ||
	    !read_tuple(tb[CTA_TUPLE_ORIG], &connection, &connection.original) ||
	    !sweep->doomed(&connection, sweep->arg))
		return 0;
	begin(&buf, CONNTRACK(IPCTNL_MSG_CT_DELETE), 0, AF_INET);
	for (size_t i = 0; i < MNL_ARRAY_SIZE(key); i++) {
		const struct nlattr *attr = tb[key[i]];

		if (attr &&
		    !mnl_attr_put_check(&buf.nlh, sizeof(buf), attr->nla_type,
					mnl_attr_get_payload_len(attr), mnl_attr_get_payload(attr)))
			return -EMSGSIZE;
	}
	err = m46_nl_talk(&sweep->writer, &buf.nlh, NULL, NULL);
	sweep->deleted += !err;
	return err == -ENOENT ? 0 : err;
}

int m46_connections_sweep(bool (*doomed)(const struct m46_connection *connection, void *arg),
			  void *arg)
{
	struct sweep sweep = { doomed, arg };
	union m46_nl_buf buf = {};
	int err = m46_nl_open(&sweep.writer, NETLINK_NETFILTER);

	begin(&buf, CONNTRACK(IPCTNL_MSG_CT_GET), NLM_F_DUMP, AF_INET);
	if (!err)
		err = ask(&buf.nlh, visit, &sweep);
	m46_nl_close(&sweep.writer);
	return err ?: sweep.deleted;
}
