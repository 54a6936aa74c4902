// SPDX-License-Identifier: GPL-2.0-or-later
/* Writes our tables through libnftables, and puts them back when a firewall flushes them. */
#include <errno.h>
#include <event2/event.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <nftables/libnftables.h>
#include <stdlib.h>
#include <string.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/request.h"
#include "tools/4map6d/softwire/nft.h"
#include "tools/lib/netlink/request.h"

#define RETRY_S 1
#define BUFFER_BYTES (4 << 20)

static struct m46_nft_table *tables;
static struct m46_nl news;
static struct event *listener;

/* The table's name is attribute 1 of tables, chains and rules alike. */
static void note(const struct nlmsghdr *nlh, bool ours)
{
	const struct nfgenmsg *header = mnl_nlmsg_get_payload(nlh);
	int type = NFNL_MSG_TYPE(nlh->nlmsg_type);
	const struct nlattr *tb[NFTA_TABLE_NAME + 1];

	m46_nl_attrs(nlh, sizeof(*header), tb, NFTA_TABLE_NAME + 1);
	if (header->nfgen_family != NFPROTO_INET || !tb[NFTA_TABLE_NAME])
		return;
	for (struct m46_nft_table *table = tables; table; table = table->next) {
		if (type != NFT_MSG_DELTABLE && type != NFT_MSG_DELCHAIN &&
		    type != NFT_MSG_DELRULE && !(ours && type == NFT_MSG_NEWRULE))
			continue;
		/* A transaction of ours deletes first, and then adds rules. */
		if (!strcmp(mnl_attr_get_str(tb[NFTA_TABLE_NAME]), table->name))
			table->damaged = type != NFT_MSG_NEWRULE;
	}
}

/* @ours: a transaction of ours has just been made, and its news is among these. */
static void read_news(bool ours)
{
	static char buf[M46_NL_RECEIVE_BYTES] __attribute__((aligned(NLMSG_ALIGNTO)));

	while (listener) {
		int len = (int)recv(mnl_socket_get_fd(news.sock), buf, sizeof(buf), MSG_DONTWAIT);

		if (len < 0 && errno != ENOBUFS)
			break;
		for (struct m46_nft_table *table = tables; table && len < 0; table = table->next)
			table->damaged |= !ours;
		for (struct nlmsghdr *nlh = (void *)buf; mnl_nlmsg_ok(nlh, len);
		     nlh = mnl_nlmsg_next(nlh, &len))
			note(nlh, ours);
	}
}

static int run(const char *commands, struct m46_req *req)
{
	struct nft_ctx *nft;
	struct m46_nl probe = {};
	int err = m46_nl_open(&probe, NETLINK_NETFILTER);

	/* The library ends the process if it cannot have this socket. */
	m46_nl_close(&probe);
	if (err)
		return m46_req_fail(req, err, "nftables: %s", strerror(-err));
	nft = nft_ctx_new(NFT_CTX_DEFAULT);
	if (!nft || nft_ctx_buffer_output(nft) || nft_ctx_buffer_error(nft)) {
		err = m46_req_fail(req, -ENOMEM, "nftables: out of memory");
	} else if (nft_run_cmd_from_buffer(nft, commands)) {
		const char *why = nft_ctx_get_error_buffer(nft);
		int len = (int)strcspn(why, "\n");
		const char *line = why + len + !!why[len];

		err = m46_req_fail(req, -EIO, "nftables: %.*s, in \"%.*s\"", len, why,
				   (int)strcspn(line, "\n"), line);
	}
	if (nft)
		nft_ctx_free(nft);
	return err;
}

int m46_nft_run(const char *commands, struct m46_req *req)
{
	int err;

	read_news(false);
	err = run(commands, req);
	read_news(true);
	for (struct m46_nft_table *table = tables; table; table = table->next)
		if (table->damaged)
			event_active(listener, EV_READ, 0);
	return err;
}

static int write_table(struct m46_nft_table *table, enum m46_nft_how how, struct m46_req *req)
{
	char *text = NULL;
	size_t len;
	FILE *out = open_memstream(&text, &len);
	int err;

	if (!out)
		return m46_req_fail(req, -ENOMEM, "nftables: out of memory");
	fprintf(out, "add table inet %1$s\n%2$s table inet %1$s\ntable inet %1$s {\n", table->name,
		how == M46_NFT_KEEP ? "flush" : "delete");
	table->write(out);
	fputs("}\n", out);
	err = ferror(out);
	if (fclose(out) || err || !text)
		err = m46_req_fail(req, -ENOMEM, "nftables: out of memory");
	else
		err = m46_nft_run(text, req);
	free(text);
	return err;
}

static void repair(evutil_socket_t fd, short what, void *arg)
{
	static struct m46_log_limit limit;

	read_news(false);
	for (struct m46_nft_table *table = tables; table; table = table->next) {
		struct m46_req req = { .privileged = true };

		if (!table->damaged)
			continue;
		table->damaged = false;
		if (write_table(table, M46_NFT_KEEP, &req) &&
		    write_table(table, M46_NFT_FRESH, &req))
			table->damaged = true;
		m46_log_limited(&limit, "nftables table %s was changed: %s", table->name,
				table->damaged ? req.error : "put back");
	}
}

static void stop_listening(void)
{
	if (listener)
		event_free(listener);
	listener = NULL;
	m46_nl_close(&news);
}

static int start_listening(struct m46_req *req)
{
	int group = NFNLGRP_NFTABLES, err = m46_nl_open(&news, NETLINK_NETFILTER);

	if (!err && mnl_socket_setsockopt(news.sock, NETLINK_ADD_MEMBERSHIP, &group, sizeof(group)))
		err = -errno;
	if (!err) {
		m46_nl_set_buffer(&news, BUFFER_BYTES);
		listener = event_new(m46_loop, mnl_socket_get_fd(news.sock), EV_READ | EV_PERSIST,
				     repair, NULL);
		if (!listener || event_add(listener, &(struct timeval){ RETRY_S }))
			err = -ENOMEM;
	}
	if (!err)
		return 0;
	stop_listening();
	return m46_req_fail(req, err, "nftables: %s", strerror(-err));
}

static struct m46_nft_table **find(const struct m46_nft_table *table)
{
	struct m46_nft_table **link = &tables;

	while (*link && *link != table)
		link = &(*link)->next;
	return link;
}

int m46_nft_install(struct m46_nft_table *table, enum m46_nft_how how, struct m46_req *req)
{
	bool known = *find(table);
	int err = listener ? 0 : start_listening(req);

	if (err)
		return err;
	*find(table) = table;
	err = write_table(table, how, req);
	if (err && !known)
		m46_nft_release(table);
	return err;
}

void m46_nft_release(struct m46_nft_table *table)
{
	struct m46_nft_table **link = find(table);

	if (*link)
		*link = table->next;
	table->next = NULL;
	table->damaged = false;
	if (!tables)
		stop_listening();
}

int m46_nft_remove(struct m46_nft_table *table, struct m46_req *req)
{
	int err = m46_nft_delete(table->name);

	if (err)
		return m46_req_fail(req, err, "nftables: cannot delete table %s: %s", table->name,
				    strerror(-err));
	m46_nft_release(table);
	return 0;
}

bool m46_nft_damaged(const struct m46_nft_table *table)
{
	return table->damaged;
}
