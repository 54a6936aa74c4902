// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading, adding and deleting addresses, with libnl. */
#include <errno.h>
#include <netlink/route/addr.h>
#include <stdlib.h>
#include <string.h>

#include "tools/lib/netlink/address.h"
#include "tools/lib/netlink/internal.h"

static bool copy_addr(struct m46_addr *to, const struct nl_addr *from)
{
	unsigned int len = from ? nl_addr_get_len(from) : 0;

	if (len != 4 && len != 16)
		return false;
	*to = (struct m46_addr){ .len = len };
	memcpy(to->bytes, nl_addr_get_binary_addr(from), len);
	return true;
}

/* libnl has no accessor for it. */
static uint8_t read_protocol(const struct nlmsghdr *nlh)
{
	const struct nlattr *attr =
		nlmsg_find_attr((struct nlmsghdr *)nlh, sizeof(struct ifaddrmsg), IFA_PROTO);

	return attr ? nla_get_u8(attr) : 0;
}

int m46_address_parse(const struct nlmsghdr *nlh, struct m46_address *address)
{
	const struct ifaddrmsg *ifa = nlmsg_data(nlh);
	struct nl_object *object;
	struct rtnl_addr *from;
	int err;

	if (ifa->ifa_family != AF_INET && ifa->ifa_family != AF_INET6)
		return -EAFNOSUPPORT;
	err = m46_libnl_parse(m46_libnl_copy(nlh), &object);
	if (err)
		return err;
	from = (struct rtnl_addr *)object;
	*address = (struct m46_address){ .ifindex = rtnl_addr_get_ifindex(from),
					 .flags = rtnl_addr_get_flags(from),
					 .prefix_len = rtnl_addr_get_prefixlen(from),
					 .protocol = read_protocol(nlh) };
	if (!copy_addr(&address->local, rtnl_addr_get_local(from)))
		err = -EBADMSG;
	if (!copy_addr(&address->peer, rtnl_addr_get_peer(from)))
		address->peer = address->local;
	rtnl_addr_put(from);
	return err;
}

static int parse_item(const struct nlmsghdr *nlh, void *address)
{
	return m46_address_parse(nlh, address);
}

int m46_addresses_read(struct m46_nl *nl, int family, struct m46_addresses *addresses)
{
	struct m46_nl_array array = { parse_item, sizeof(struct m46_address) };
	struct ifaddrmsg ifa = { .ifa_family = family };
	union m46_nl_buf buf = { 0 };
	int err;

	m46_nl_begin(&buf, RTM_GETADDR, NLM_F_DUMP, &ifa, sizeof(ifa));
	err = m46_nl_collect(nl, &buf.nlh, &array);
	if (err)
		return err;
	free(addresses->list);
	*addresses = (struct m46_addresses){ array.items, array.count };
	return 0;
}

/* Returns a libnl error. */
static int build(const struct m46_address *address, bool add, struct nl_msg **msg)
{
	struct nl_addr *local = m46_libnl_addr(&address->local);
	struct rtnl_addr *request = rtnl_addr_alloc();
	int nle = local && request ? rtnl_addr_set_local(request, local) : -NLE_NOMEM;

	if (!nle) {
		rtnl_addr_set_ifindex(request, (int)address->ifindex);
		rtnl_addr_set_prefixlen(request, address->prefix_len);
		nle = add ? rtnl_addr_build_add_request(request, 0, msg) :
			    rtnl_addr_build_delete_request(request, 0, msg);
	}
	rtnl_addr_put(request);
	nl_addr_put(local);
	return nle;
}

int m46_address_add(struct m46_nl *nl, uint32_t ifindex, const struct m46_addr *local,
		    uint8_t protocol)
{
	struct m46_address address = { ifindex, .local = *local, .prefix_len = 8 * local->len };
	struct nl_msg *msg = NULL;
	int nle = build(&address, true, &msg);

	if (!nle)
		nle = nla_put_u8(msg, IFA_PROTO, protocol);
	return m46_libnl_send(nl, nle, msg);
}

int m46_address_delete(struct m46_nl *nl, const struct m46_address *address)
{
	struct nl_msg *msg = NULL;
	int nle = build(address, false, &msg);

	return m46_libnl_send(nl, nle, msg);
}
