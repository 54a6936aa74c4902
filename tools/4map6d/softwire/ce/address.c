// SPDX-License-Identifier: GPL-2.0-or-later
/* The VIF's IPv4 address, which a CE's own programs send from. Its protocol marks it as ours. */
#include "tools/4map6d/kernel/links.h"
#include "tools/4map6d/softwire/ce/nat.h"

struct survey {
	__be32 wanted, stray;
	bool present;
};

static int note_address(const struct nlmsghdr *nlh, void *arg)
{
	const struct ifaddrmsg *ifa = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *tb[IFA_PROTO + 1];
	struct survey *survey = arg;

	m46_nl_attrs(nlh, sizeof(*ifa), tb, ARRAY_SIZE(tb));
	if (ifa->ifa_index != m46_vif_index() || !tb[IFA_LOCAL])
		return 0;
	if (mnl_attr_get_u32(tb[IFA_LOCAL]) == survey->wanted)
		survey->present = true;
	else if (tb[IFA_PROTO] && mnl_attr_get_u8(tb[IFA_PROTO]) == M46_ROUTE_PROTOCOL)
		survey->stray = mnl_attr_get_u32(tb[IFA_LOCAL]);
	return 0;
}

static int change(uint16_t type, uint16_t flags, __be32 addr)
{
	struct ifaddrmsg ifa = { AF_INET, 32, .ifa_index = m46_vif_index() };
	union m46_nl_buf buf = {};

	m46_nl_begin(&buf, type, flags, &ifa, sizeof(ifa));
	mnl_attr_put_u32(&buf.nlh, IFA_LOCAL, addr);
	mnl_attr_put_u8(&buf.nlh, IFA_PROTO, M46_ROUTE_PROTOCOL);
	return m46_nl_talk(&m46_rtnl, &buf.nlh, NULL, NULL);
}

/* The new one comes first, since a link's routes go with its last address. */
int m46_vif_address_set(__be32 addr, struct m46_req *req)
{
	struct ifaddrmsg ifa = { .ifa_family = AF_INET };
	struct survey survey = { .wanted = addr };
	union m46_nl_buf buf = {};
	int err;

	m46_nl_begin(&buf, RTM_GETADDR, NLM_F_DUMP, &ifa, sizeof(ifa));
	err = m46_nl_talk(&m46_rtnl, &buf.nlh, note_address, &survey);
	if (!err && addr && !survey.present)
		err = change(RTM_NEWADDR, NLM_F_CREATE, addr);
	if (!err && survey.stray)
		err = change(RTM_DELADDR, 0, survey.stray);
	return err ? m46_req_fail(req, err, "the VIF's address: %s", m46_rtnl.error) : 0;
}
