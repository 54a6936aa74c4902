// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An AFTR's routes, connections and file. One routing rule sends what is for a subscriber
 * to the VIF, whatever its private address. The other drops what comes from a subscriber and
 * has not met our nftables table, so that nothing leaves untranslated if that is removed.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <linux/fib_rules.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/nfnetlink_conntrack.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tools/lib/attach/aftr_kernel.h"
#include "tools/lib/ctl_socket.h"

#define RULE_PRIORITY 46
#define TABLE 6333
#define METRIC (M46_ROUTE_METRIC + 1) /* the data plane sweeps routes with its own */
#define ADD (NLM_F_CREATE | NLM_F_EXCL)

static int talk(struct m46_nl *nl, struct nlmsghdr *request)
{
	int err = m46_nl_talk(nl, request, NULL, NULL);

	return err == -EEXIST ? 0 : err;
}

static int change_rule(struct m46_nl *nl, bool add, uint32_t mark, uint8_t action)
{
	struct fib_rule_hdr rule = { .family = AF_INET, .action = action };
	union m46_nl_buf buf = {};

	m46_nl_begin(&buf, add ? RTM_NEWRULE : RTM_DELRULE, add ? ADD : 0, &rule, sizeof(rule));
	mnl_attr_put_u32(&buf.nlh, FRA_PRIORITY, RULE_PRIORITY);
	mnl_attr_put_u32(&buf.nlh, FRA_FWMARK, mark);
	mnl_attr_put_u32(&buf.nlh, FRA_FWMASK, ~M46_MARK_NUMBER);
	mnl_attr_put_u8(&buf.nlh, FRA_PROTOCOL, M46_ROUTE_PROTOCOL);
	if (action == FR_ACT_TO_TBL)
		mnl_attr_put_u32(&buf.nlh, FRA_TABLE, TABLE);
	return talk(nl, &buf.nlh);
}

static int change_rules(struct m46_nl *nl, bool add)
{
	int in = change_rule(nl, add, M46_MARK_IN, FR_ACT_BLACKHOLE);

	return change_rule(nl, add, M46_MARK_BACK, FR_ACT_TO_TBL) ?: in;
}

/* A @vif of 0 deletes it. */
static int change_route(struct m46_nl *nl, uint32_t table, uint8_t family, const void *dst,
			uint8_t len, uint32_t vif)
{
	struct rtmsg rtm = { .rtm_family = family,
			     .rtm_dst_len = len,
			     .rtm_protocol = M46_ROUTE_PROTOCOL,
			     .rtm_type = RTN_UNICAST };
	union m46_nl_buf buf = {};

	m46_nl_begin(&buf, vif ? RTM_NEWROUTE : RTM_DELROUTE, vif ? ADD : 0, &rtm, sizeof(rtm));
	mnl_attr_put(&buf.nlh, RTA_DST, family == AF_INET ? 4 : 16, dst);
	mnl_attr_put_u32(&buf.nlh, RTA_TABLE, table);
	mnl_attr_put_u32(&buf.nlh, RTA_PRIORITY, METRIC);
	if (!vif)
		return talk(nl, &buf.nlh) == -ENOMEM ? -ENOMEM : 0;
	mnl_attr_put_u32(&buf.nlh, RTA_OIF, vif);
	return talk(nl, &buf.nlh);
}

static int change_routes(struct m46_nl *nl, const struct m46_aftr_config *config, uint32_t vif)
{
	static const __be32 any;
	int err = change_route(nl, TABLE, AF_INET, &any, 0, vif);

	if (!err)
		err = change_route(nl, RT_TABLE_MAIN, AF_INET, &config->pool.addr, config->pool.len,
				   vif);
	return err ?: change_route(nl, RT_TABLE_MAIN, AF_INET6, config->address, 128, vif);
}

int m46_aftr_routes_add(struct m46_nl *nl, const struct m46_aftr_config *config, uint32_t vif)
{
	return change_rules(nl, true) ?: change_routes(nl, config, vif);
}

void m46_aftr_routes_del(struct m46_nl *nl, const struct m46_aftr_config *config)
{
	change_routes(nl, config, 0);
	change_rules(nl, false);
}

/* The kernel does the search, where m46_connections_sweep() would read every connection. */
int m46_aftr_flush(uint32_t number)
{
	struct nfgenmsg header = { .nfgen_family = AF_INET };
	union m46_nl_buf buf = {};
	struct m46_nl nl = {};
	int err;

	m46_nl_begin(&buf, NFNL_SUBSYS_CTNETLINK << 8 | IPCTNL_MSG_CT_DELETE, 0, &header,
		     sizeof(header));
	mnl_attr_put_u32(&buf.nlh, CTA_MARK, htonl(M46_MARK_IN | number));
	mnl_attr_put_u32(&buf.nlh, CTA_MARK_MASK, htonl(number ? UINT32_MAX : ~M46_MARK_NUMBER));
	err = m46_nl_open(&nl, NETLINK_NETFILTER) ?: m46_nl_talk(&nl, &buf.nlh, NULL, NULL);
	m46_nl_close(&nl);
	return err;
}

int m46_aftr_state_path(char *path, size_t size)
{
	struct m46_socket_names names;
	int err = m46_socket_names(&names);

	if (!err)
		snprintf(path, size, "%.*s.aftr", (int)(strrchr(names.lock, '.') - names.lock),
			 names.lock);
	return err;
}

int m46_aftr_teardown(struct m46_nl *nl)
{
	bool found = !change_rules(nl, false);
	char path[80];

	if (!m46_aftr_state_path(path, sizeof(path)) && !unlink(path))
		found = true;
	return found ? m46_aftr_flush(0) : 0;
}
