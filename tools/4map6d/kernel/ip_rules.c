// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading the routing rules, once after each change. */
#include <errno.h>
#include <linux/fib_rules.h>

#include "core/base.h"
#include "tools/4map6d/kernel/internal.h"
#include "tools/4map6d/kernel/ip_rules.h"
#include "tools/4map6d/kernel/links.h"

static bool known, only_default;

static int is_default_rule(const struct nlmsghdr *nlh, void *arg)
{
	const struct fib_rule_hdr *rule = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *tb[FRA_PRIORITY + 1];
	uint32_t priority;

	m46_nl_attrs(nlh, sizeof(*rule), tb, ARRAY_SIZE(tb));
	priority = m46_nl_u32(tb[FRA_PRIORITY], 0);
	if (rule->family != AF_INET && rule->family != AF_INET6)
		return 0;
	if ((priority == 0 && rule->table == RT_TABLE_LOCAL) ||
	    (priority == 32766 && rule->table == RT_TABLE_MAIN) ||
	    (priority == 32767 && rule->table == RT_TABLE_DEFAULT))
		return 0;
	return -ENOTEMPTY;
}

bool m46_ip_rules_default(void)
{
	struct fib_rule_hdr rule = { .family = AF_UNSPEC };
	union m46_nl_buf buf;
	int err;

	if (known)
		return only_default;
	memset(&buf, 0, sizeof(buf));
	m46_nl_begin(&buf, RTM_GETRULE, NLM_F_DUMP, &rule, sizeof(rule));
	err = m46_nl_dump(&m46_rtnl, &buf.nlh, is_default_rule, NULL);
	only_default = !err || err == -EOPNOTSUPP;
	known = only_default || err == -ENOTEMPTY;
	return only_default;
}

void m46_ip_rules_changed(void)
{
	known = false;
}
