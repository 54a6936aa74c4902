// SPDX-License-Identifier: GPL-2.0-or-later
/* Hearing from the daemon that something has changed. What has is then read from its state. */
#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tools/4map6-netconf/datastore.h"
#include "tools/lib/ctl_socket.h"

#define TIMEOUT_S 60
#define WORDS_MAX 4
#define PACKETS_MAX 4096 /* at one time, lest a busy daemon keep us here */

static uint32_t packet[M46_PACKET_MAX / sizeof(uint32_t)];

/* Returns how many events a packet had, 0 if none waits, or -1 if the stream has ended. */
static int receive(int fd, int flags)
{
	int len = (int)TEMP_FAILURE_RETRY(recv(fd, packet, sizeof(packet), flags)), count = 0;
	const struct nlmsghdr *nlh = (const struct nlmsghdr *)packet;

	if (len <= 0)
		return len && errno == EAGAIN ? 0 : -1;
	for (; mnl_nlmsg_ok(nlh, len); nlh = mnl_nlmsg_next(nlh, &len), count++)
		if (nlh->nlmsg_type < NLMSG_MIN_TYPE)
			return -1;
	return count;
}

int m46_nc_watch_open(const char *command)
{
	char text[64], *rest = text, *argv[WORDS_MAX];
	struct m46_message msg;
	struct m46_error error;
	int argc = 0, fd;

	snprintf(text, sizeof(text), "%s", command);
	while (rest && argc < WORDS_MAX)
		argv[argc++] = strsep(&rest, " ");
	fd = m46_message_parse(&msg, argc, argv, &error) ?: m46_socket_connect(TIMEOUT_S);
	if (fd < 0)
		return fd;
	msg.nlh.nlmsg_type = GENL_MAX_ID;
	/* The first event says that none will be missed. */
	if (send(fd, &msg.nlh, msg.nlh.nlmsg_len, MSG_NOSIGNAL) > 0 && receive(fd, 0) > 0)
		return fd;
	close(fd);
	return -EPROTO;
}

int m46_nc_watch_drain(int fd)
{
	int total = 0, count = 1;

	for (int i = 0; i < PACKETS_MAX && count > 0; i++)
		total += count = receive(fd, MSG_DONTWAIT);
	return count < 0 ? -1 : total;
}
