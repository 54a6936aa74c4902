// SPDX-License-Identifier: GPL-2.0-or-later
/* Multicast routing's interfaces, entries and upcalls, and route lookups. */
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/mroute.h>
#include <linux/mroute6.h>

#include "core/base.h"
#include "tools/4map6-pim/events.h"
#include "tools/4map6-pim/internal.h"
#include "tools/lib/netlink/route.h"

#define set4(name, value) set(m46_pim_sockets.mrt4, IPPROTO_IP, name, &(value), sizeof(value))
#define set6(name, value) set(m46_pim_sockets.mrt6, IPPROTO_IPV6, name, &(value), sizeof(value))

static int set(int fd, int level, int name, const void *value, socklen_t len)
{
	return setsockopt(fd, level, name, value, len) ? -errno : 0;
}

static const char *explain(int err, bool v4)
{
	if (err == -EADDRINUSE)
		return "another program holds it, and a namespace has room for one";
	if (err == -ENOPROTOOPT)
		return v4 ? "the kernel lacks CONFIG_IP_MROUTE" :
			    "the kernel lacks CONFIG_IPV6_MROUTE";
	if (err == -EPERM || err == -EACCES)
		return "it takes CAP_NET_ADMIN and CAP_NET_RAW";
	return strerror(-err);
}

/* Closing the socket removes every interface and entry. */
int m46_pim_mrt_open(int family)
{
	bool v4 = family == AF_INET;
	int fd = socket(family, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC,
			v4 ? IPPROTO_IGMP : IPPROTO_ICMPV6);
	int level = v4 ? IPPROTO_IP : IPPROTO_IPV6, on = 1;
	int err = fd < 0 ? -errno : set(fd, level, MRT_INIT, &on, sizeof(on));

	/* The options have the same numbers in IPv6. Without MRT_PIM fewer wrong links are told. */
	if (!err && set(fd, level, MRT_PIM, &on, sizeof(on)))
		err = set(fd, level, MRT_ASSERT, &on, sizeof(on));
	if (!err)
		return fd;
	m46_log("cannot start IPv%d multicast routing: %s", v4 ? 4 : 6, explain(err, v4));
	if (fd >= 0)
		close(fd);
	return err;
}

int m46_pim_vif_add(const struct m46_pim_link *link)
{
	struct vifctl vif = { .vifc_vifi = link->number,
			      .vifc_flags = VIFF_USE_IFINDEX,
			      .vifc_threshold = 1,
			      .vifc_lcl_ifindex = (int)link->ifindex };
	struct mif6ctl mif = { .mif6c_mifi = link->number,
			       .vifc_threshold = 1,
			       .mif6c_pifi = link->ifindex };
	int err = link->config.core ? 0 : set4(MRT_ADD_VIF, vif);

	if (err || (!link->config.core && link->number != M46_PIM_VIF))
		return err;
	/* IPv6 has only 16 bits for the index. */
	return link->ifindex > UINT16_MAX ? -ERANGE : set6(MRT6_ADD_MIF, mif);
}

void m46_pim_vif_del(const struct m46_pim_link *link)
{
	struct vifctl vif = { .vifc_vifi = link->number };
	mifi_t mif = link->number;

	set4(MRT_DEL_VIF, vif);
	set6(MRT6_DEL_MIF, mif);
}

static int mfc(int verb, const struct m46_addr *source, const struct m46_addr *group,
	       unsigned int in, uint32_t out)
{
	struct mf6cctl six = { .mf6cc_parent = in, .mf6cc_ifset.ifs_bits = { out } };
	struct mfcctl four = { .mfcc_parent = in };

	if (group->len == 16) {
		memcpy(&six.mf6cc_origin.sin6_addr, source->bytes, 16);
		memcpy(&six.mf6cc_mcastgrp.sin6_addr, group->bytes, 16);
		return set6(verb, six);
	}
	memcpy(&four.mfcc_origin, source->bytes, 4);
	memcpy(&four.mfcc_mcastgrp, group->bytes, 4);
	for (unsigned int i = 0; i < M46_PIM_LINKS; i++)
		four.mfcc_ttls[i] = out >> i & 1;
	return set4(verb, four);
}

int m46_pim_mfc_set(const struct m46_addr *source, const struct m46_addr *group, unsigned int in,
		    uint32_t out)
{
	return mfc(MRT_ADD_MFC, source, group, in, out);
}

void m46_pim_mfc_del(const struct m46_addr *source, const struct m46_addr *group)
{
	mfc(MRT_DEL_MFC, source, group, 0, 0);
}

uint64_t m46_pim_mfc_packets(const struct m46_addr *source, const struct m46_addr *group)
{
	struct sioc_sg_req6 six = {};
	struct sioc_sg_req four = {};

	if (group->len == 16) {
		memcpy(&six.src.sin6_addr, source->bytes, 16);
		memcpy(&six.grp.sin6_addr, group->bytes, 16);
		if (ioctl(m46_pim_sockets.mrt6, SIOCGETSGCNT_IN6, &six))
			return 0;
		return six.pktcnt - six.wrong_if;
	}
	memcpy(&four.src, source->bytes, 4);
	memcpy(&four.grp, group->bytes, 4);
	return ioctl(m46_pim_sockets.mrt4, SIOCGETSGCNT, &four) ? 0 : four.pktcnt - four.wrong_if;
}

static void tell(unsigned int type, unsigned int number, const void *src, const void *dst,
		 uint8_t len)
{
	struct m46_addr source = m46_pim_addr(src, len), group = m46_pim_addr(dst, len);

	if ((type == IGMPMSG_NOCACHE || type == IGMPMSG_WRONGVIF) && number < m46_pim_link_count &&
	    m46_pim_links[number].ifindex)
		m46_pim_on_packet(&m46_pim_links[number], &source, &group,
				  type == IGMPMSG_WRONGVIF);
}

bool m46_pim_upcall(int fd, struct m46_cur msg)
{
	struct igmpmsg four;
	struct mrt6msg six;

	if (fd == m46_pim_sockets.mrt6) {
		if (!m46_cur_copy(&msg, &six, sizeof(six)) && !six.im6_mbz)
			tell(six.im6_msgtype, six.im6_mif, &six.im6_src, &six.im6_dst, 16);
		return true;
	}
	if (fd != m46_pim_sockets.mrt4 || m46_cur_copy(&msg, &four, sizeof(four)) || four.im_mbz)
		return false;
	tell(four.im_msgtype, four.im_vif, &four.im_src, &four.im_dst, 4);
	return true;
}

static int take_route(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_pim_rpf *rpf = arg;
	struct m46_route route;

	m46_route_parse(nlh, 0, &route);
	rpf->local = route.rtm->rtm_type == RTN_LOCAL;
	rpf->metric = route.metric;
	if (route.rtm->rtm_type != RTN_UNICAST)
		return rpf->local ? 0 : -ENETUNREACH;
	rpf->link = m46_pim_link_at(route.oif);
	rpf->connected = !route.hop.addr.len;
	if (route.hop.addr.len == rpf->next_hop.len)
		rpf->next_hop = route.hop.addr;
	return 0;
}

static int ask_route(const struct m46_addr *addr, bool fib_match, struct m46_pim_rpf *rpf)
{
	struct m46_route_query query = { .dst = *addr, .fib_match = fib_match };

	*rpf = (struct m46_pim_rpf){ .next_hop = *addr };
	return m46_route_get(&m46_pim_nl, &query, take_route, rpf);
}

int m46_pim_rpf_lookup(const struct m46_addr *addr, struct m46_pim_rpf *rpf)
{
	int err = ask_route(addr, false, rpf);
	struct m46_pim_rpf entry;

	/* A link of the other family is no way to @addr. */
	if (rpf->link && rpf->link->number != M46_PIM_VIF && rpf->link->addr.len != addr->len)
		rpf->link = NULL;
	if (err)
		*rpf = (struct m46_pim_rpf){};
	/* IPv4 gives a metric only with the table's entry, which has all of a route's next hops. */
	else if (addr->len == 4 && !ask_route(addr, true, &entry))
		rpf->metric = entry.metric;
	return err;
}
