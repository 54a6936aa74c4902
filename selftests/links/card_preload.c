// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Passes the veth "lan" off as a card of the driver $DRIVER, on a kernel from before Linux 6.3: the
 * link has no kind, and there is no "netdev" family to tell what it can do with XDP.
 */
#include <linux/ethtool.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#define CARD "lan"

static bool speaks(int fd, int protocol)
{
	int domain = 0, own = -1;
	socklen_t len = sizeof(int);

	getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &domain, &len);
	getsockopt(fd, SOL_SOCKET, SO_PROTOCOL, &own, &len);
	return domain == AF_NETLINK && own == protocol;
}

static void hide_kind(struct nlmsghdr *nlh)
{
	int left = (int)IFLA_PAYLOAD(nlh);
	bool card = false;

	for (struct rtattr *attr = IFLA_RTA(NLMSG_DATA(nlh)); RTA_OK(attr, left);
	     attr = RTA_NEXT(attr, left)) {
		if (attr->rta_type == IFLA_IFNAME)
			card = !strcmp(RTA_DATA(attr), CARD);
		if (card && (attr->rta_type & NLA_TYPE_MASK) == IFLA_LINKINFO)
			attr->rta_type = IFLA_UNSPEC;
	}
}

ssize_t recvmsg(int fd, struct msghdr *message, int flags)
{
	ssize_t len = syscall(SYS_recvmsg, fd, message, flags), left = len;

	if (len <= 0 || message->msg_flags & MSG_TRUNC || !speaks(fd, NETLINK_ROUTE))
		return len;
	for (struct nlmsghdr *nlh = message->msg_iov->iov_base; NLMSG_OK(nlh, left);
	     nlh = NLMSG_NEXT(nlh, left))
		if (nlh->nlmsg_type == RTM_NEWLINK)
			hide_kind(nlh);
	return len;
}

ssize_t sendto(int fd, const void *buf, size_t n, int flags, __CONST_SOCKADDR_ARG addr,
	       socklen_t addr_len)
{
	char *family = memmem(buf, n, "netdev", sizeof("netdev"));

	if (family && speaks(fd, NETLINK_GENERIC))
		*family = '-';
	return syscall(SYS_sendto, fd, buf, n, flags, addr.__sockaddr__, addr_len);
}

int ioctl(int fd, unsigned long request, ...)
{
	struct ethtool_drvinfo *info;
	struct ifreq *ifr;
	va_list args;
	int err;

	va_start(args, request);
	ifr = va_arg(args, struct ifreq *);
	va_end(args);
	err = (int)syscall(SYS_ioctl, fd, request, ifr);
	if (err || request != SIOCETHTOOL || strcmp(ifr->ifr_name, CARD) != 0)
		return err;
	info = (void *)ifr->ifr_data;
	if (info->cmd == ETHTOOL_GDRVINFO)
		snprintf(info->driver, sizeof(info->driver), "%s", getenv("DRIVER"));
	return 0;
}
