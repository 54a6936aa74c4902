// SPDX-License-Identifier: GPL-2.0-or-later
/* The control socket is named by the namespace's cookie, which is never reused. */
#include <errno.h>
#include <inttypes.h>
#include <linux/capability.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tools/lib/ctl_socket.h"

int m46_socket_names(struct m46_socket_names *names)
{
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
	uint64_t cookie = 0;
	socklen_t len = sizeof(cookie);
	int err;

	*names = (struct m46_socket_names){ .path = { AF_UNIX }, .abstract = { AF_UNIX } };
	if (fd < 0)
		return -errno;
	err = getsockopt(fd, SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &len) ? -errno : 0;
	close(fd);
	snprintf(names->lock, sizeof(names->lock), M46_RUN_DIR "/%" PRIu64 ".lock", cookie);
	snprintf(names->yang, sizeof(names->yang), M46_RUN_DIR "/%" PRIu64 ".yang", cookie);
	snprintf(names->claims, sizeof(names->claims), M46_RUN_DIR "/%" PRIu64 ".claims", cookie);
	snprintf(names->path.sun_path, sizeof(names->path.sun_path),
		 M46_RUN_DIR "/%" PRIu64 ".sock", cookie);
	names->abstract_len = offsetof(struct sockaddr_un, sun_path) + 1 +
			      sprintf(names->abstract.sun_path + 1, "4map6/%" PRIu64, cookie);
	return err;
}

static int dial(const struct sockaddr_un *name, socklen_t len, unsigned int timeout_s)
{
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
	struct timeval timeout = { .tv_sec = timeout_s };
	int err;

	if (fd < 0)
		return -errno;
	if (!setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) &&
	    !setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout)) &&
	    !connect(fd, (const struct sockaddr *)name, len))
		return fd;
	err = errno == ENOENT || errno == ENOTDIR ? -ECONNREFUSED : -errno;
	close(fd);
	return err;
}

/* Capabilities count only in our own user namespace, since anyone can make another. */
static bool administers_network(pid_t pid)
{
	struct __user_cap_header_struct header = { _LINUX_CAPABILITY_VERSION_3, pid };
	struct __user_cap_data_struct caps[_LINUX_CAPABILITY_U32S_3] = {};
	struct stat ours, theirs;
	char path[64];

	snprintf(path, sizeof(path), "/proc/%d/ns/user", pid);
	return !stat(path, &theirs) && !stat("/proc/self/ns/user", &ours) &&
	       ours.st_ino == theirs.st_ino && !syscall(SYS_capget, &header, caps) &&
	       caps[0].permitted & CAP_TO_MASK(CAP_NET_ADMIN);
}

/* Any user can take an abstract name, and must not thereby pass for the daemon. */
static bool trusted(int fd)
{
	struct ucred peer;
	socklen_t len = sizeof(peer);

	return !getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &len) &&
	       (!peer.uid || peer.uid == geteuid() || administers_network(peer.pid));
}

int m46_socket_connect(unsigned int timeout_s)
{
	struct m46_socket_names names;
	int err = m46_socket_names(&names);
	int fd;

	if (err)
		return err;
	err = dial(&names.path, sizeof(names.path), timeout_s);
	if (err != -ECONNREFUSED && err != -EACCES)
		return err;
	fd = dial(&names.abstract, names.abstract_len, timeout_s);
	if (fd < 0)
		return err;
	if (trusted(fd))
		return fd;
	close(fd);
	return err;
}
