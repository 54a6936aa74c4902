// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Interrupts route dumps. The first time that a socket is given a route of protocol 77 in either
 * family, the route is spoilt as if the dump had skipped it, and NLM_F_DUMP_INTR says so.
 */
#include <linux/rtnetlink.h>
#include <stdbool.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#define SKIPPED_PROTOCOL 77
#define FDS 1024

static bool done[FDS][2];

static void interrupt(int fd, struct nlmsghdr *nlh)
{
	struct rtmsg *rtm = NLMSG_DATA(nlh);

	if (nlh->nlmsg_type != RTM_NEWROUTE || !(nlh->nlmsg_flags & NLM_F_MULTI) ||
	    rtm->rtm_protocol != SKIPPED_PROTOCOL || done[fd][rtm->rtm_family == AF_INET6])
		return;
	done[fd][rtm->rtm_family == AF_INET6] = true;
	nlh->nlmsg_flags |= NLM_F_DUMP_INTR;
	rtm->rtm_flags |= RTM_F_CLONED;
	rtm->rtm_type = RTN_UNSPEC;
}

ssize_t recvmsg(int fd, struct msghdr *message, int flags)
{
	ssize_t len = syscall(SYS_recvmsg, fd, message, flags), left = len;
	const struct sockaddr *from = message->msg_name;

	if (len <= 0 || fd >= FDS || !from || from->sa_family != AF_NETLINK)
		return len;
	for (struct nlmsghdr *nlh = message->msg_iov->iov_base; NLMSG_OK(nlh, left);
	     nlh = NLMSG_NEXT(nlh, left))
		interrupt(fd, nlh);
	return len;
}
