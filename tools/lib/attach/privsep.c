// SPDX-License-Identifier: GPL-2.0-or-later
/* Both ends of the socket to the privileged child, which opens BPF programs by id. */
#include <bpf/bpf.h>
#include <errno.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tools/lib/attach/hook.h"
#include "tools/lib/attach/privsep.h"
#include "tools/lib/confine/confine.h"
#include "tools/lib/log.h"

#define REPLY_TIMEOUT_S 10

/* The id that was asked for, with a descriptor or without. */
struct reply {
	uint32_t id;
	struct iovec iov;
	struct msghdr msg;
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
};

static int channel = -1;

static void reply_init(struct reply *reply)
{
	*reply = (struct reply){ .iov = { &reply->id, sizeof(reply->id) },
				 .msg = { .msg_iov = &reply->iov,
					  .msg_iovlen = 1,
					  .msg_control = reply->control,
					  .msg_controllen = sizeof(reply->control) } };
}

static void send_reply(int sock, uint32_t id, int fd)
{
	struct cmsghdr rights = { .cmsg_len = CMSG_LEN(sizeof(fd)),
				  .cmsg_level = SOL_SOCKET,
				  .cmsg_type = SCM_RIGHTS };
	struct reply reply;

	reply_init(&reply);
	reply.id = id;
	memcpy(reply.control, &rights, sizeof(rights));
	memcpy(reply.control + CMSG_LEN(0), &fd, sizeof(fd));
	if (fd < 0)
		reply.msg.msg_controllen = 0;
	TEMP_FAILURE_RETRY(sendmsg(sock, &reply.msg, MSG_NOSIGNAL));
}

static void serve(int sock)
{
	static const struct m46_confinement confinement = { M46_CAP(SYS_ADMIN),
							    M46_CALLS_DATAPLANE };
	uint32_t id;

	prctl(PR_SET_NAME, "4map6-find");
	if (m46_confine(&confinement))
		return;
	while (TEMP_FAILURE_RETRY(recv(sock, &id, sizeof(id), 0)) == sizeof(id)) {
		int fd = m46_hook_open(id);

		send_reply(sock, id, fd);
		if (fd >= 0)
			close(fd);
	}
}

int m46_privsep_start(void)
{
	struct timeval timeout = { .tv_sec = REPLY_TIMEOUT_S };
	int ends[2], err;
	pid_t child;

	/* No program has this id. Another error means that we lack the capability anyway. */
	if (bpf_prog_get_fd_by_id(0) >= 0 || errno != ENOENT)
		return 0;
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		return -errno;
	setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout));
	child = fork();
	if (!child) {
		close(ends[0]);
		serve(ends[1]);
		_exit(0);
	}
	err = child < 0 ? -errno : 0;
	close(ends[1]);
	if (err)
		close(ends[0]);
	else
		channel = ends[0];
	return err;
}

void m46_privsep_close(void)
{
	if (channel >= 0)
		close(channel);
	channel = -1;
}

int m46_privsep_prog_open(uint32_t id)
{
	struct reply reply;
	int fd = -ENOENT;

	if (channel < 0)
		return -EPERM;
	reply_init(&reply);
	if (TEMP_FAILURE_RETRY(send(channel, &id, sizeof(id), MSG_NOSIGNAL)) < 0 ||
	    TEMP_FAILURE_RETRY(recvmsg(channel, &reply.msg, MSG_CMSG_CLOEXEC)) <= 0) {
		m46_log("4map6-find does not answer: until a restart, an XDP program that arrives with a link counts as someone else's");
		m46_privsep_close();
		return -EPERM;
	}
	if (CMSG_FIRSTHDR(&reply.msg))
		memcpy(&fd, reply.control + CMSG_LEN(0), sizeof(fd));
	return fd;
}
