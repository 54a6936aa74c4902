// SPDX-License-Identifier: GPL-2.0-or-later
/* Both ends of the conversation with the child that finds BPF programs. */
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

#define ANSWER_S 10

/* The id that was asked for, with a descriptor or without. */
struct answer {
	uint32_t id;
	struct iovec iov;
	struct msghdr msg;
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
};

static int channel = -1;

static void answer_init(struct answer *answer)
{
	*answer = (struct answer){ .iov = { &answer->id, sizeof(answer->id) },
				   .msg = { .msg_iov = &answer->iov,
					    .msg_iovlen = 1,
					    .msg_control = answer->control,
					    .msg_controllen = sizeof(answer->control) } };
}

static void reply(int sock, uint32_t id, int fd)
{
	struct cmsghdr rights = { .cmsg_len = CMSG_LEN(sizeof(fd)),
				  .cmsg_level = SOL_SOCKET,
				  .cmsg_type = SCM_RIGHTS };
	struct answer answer;

	answer_init(&answer);
	answer.id = id;
	memcpy(answer.control, &rights, sizeof(rights));
	memcpy(answer.control + CMSG_LEN(0), &fd, sizeof(fd));
	if (fd < 0)
		answer.msg.msg_controllen = 0;
	TEMP_FAILURE_RETRY(sendmsg(sock, &answer.msg, MSG_NOSIGNAL));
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

		reply(sock, id, fd);
		if (fd >= 0)
			close(fd);
	}
}

int m46_finder_start(void)
{
	struct timeval timeout = { .tv_sec = ANSWER_S };
	int ends[2], err;
	pid_t child;

	/* No program has this id. Another error means that there is no power to keep. */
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

void m46_finder_leave(void)
{
	if (channel >= 0)
		close(channel);
	channel = -1;
}

int m46_finder_ask(uint32_t id)
{
	struct answer answer;
	int fd = -ENOENT;

	if (channel < 0)
		return -EPERM;
	answer_init(&answer);
	if (TEMP_FAILURE_RETRY(send(channel, &id, sizeof(id), MSG_NOSIGNAL)) < 0 ||
	    TEMP_FAILURE_RETRY(recvmsg(channel, &answer.msg, MSG_CMSG_CLOEXEC)) <= 0) {
		m46_log("4map6-find does not answer: until a restart, an XDP program that arrives with a link counts as someone else's");
		m46_finder_leave();
		return -EPERM;
	}
	if (CMSG_FIRSTHDR(&answer.msg))
		memcpy(&fd, answer.control + CMSG_LEN(0), sizeof(fd));
	return fd;
}
