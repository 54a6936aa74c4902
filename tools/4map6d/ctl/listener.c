// SPDX-License-Identifier: GPL-2.0-or-later
/* The control socket's name, and the lock that keeps a namespace to one daemon. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/4map6d/ctl/request.h"
#include "tools/4map6d/ctl/server.h"
#include "tools/lib/ctl_socket.h"

#define PROBE_TIMEOUT_S 1

static struct m46_socket_names names;
static int lock_fd = -1, listen_fd = -1;

/* The file is private, or any user could hold the lock and keep the daemon out. */
static int take_lock(void)
{
	struct stat held = {};

	if (!mkdir(M46_RUN_DIR, 0755) ? chmod(M46_RUN_DIR, 0755) : errno != EEXIST)
		return -errno;
	for (;;) {
		int fd = open(names.lock, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
		int err;

		if (fd < 0)
			return -errno;
		err = flock(fd, LOCK_EX | LOCK_NB) || fstat(fd, &held) ? -errno : 0;
		/* A daemon that was just ending may have removed the file that we opened. */
		if (!err && held.st_nlink) {
			lock_fd = fd;
			return 0;
		}
		close(fd);
		if (err)
			return err == -EWOULDBLOCK ? -EADDRINUSE : err;
	}
}

static int listen_at(const struct sockaddr_un *name, socklen_t len)
{
	listen_fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (listen_fd < 0 || bind(listen_fd, (const struct sockaddr *)name, len) ||
	    (name->sun_path[0] && chmod(name->sun_path, 0666)) || listen(listen_fd, SOMAXCONN))
		return -errno;
	return 0;
}

/* An unprivileged daemon may be root in a user namespace, so the error decides, not the uid. */
static int claim(void)
{
	int err = m46_socket_connect(PROBE_TIMEOUT_S);

	if (err >= 0) {
		close(err);
		return -EADDRINUSE;
	}
	err = take_lock();
	if (err == -EACCES || err == -EPERM || err == -EROFS)
		return listen_at(&names.abstract, names.abstract_len);
	if (err)
		return err;
	unlink(names.path.sun_path);
	return listen_at(&names.path, sizeof(names.path));
}

int m46_listener_open(struct m46_req *req)
{
	int err = m46_socket_names(&names) ?: claim();

	if (!err)
		return listen_fd;
	m46_listener_close();
	if (err == -EADDRINUSE)
		return m46_req_fail(req, err,
				    "another 4map6d is already running in this network namespace");
	return m46_req_fail(req, err, "control socket %s: %s", names.path.sun_path, strerror(-err));
}

void m46_listener_close(void)
{
	if (listen_fd >= 0)
		close(listen_fd);
	if (lock_fd >= 0) {
		unlink(names.path.sun_path);
		unlink(names.lock);
		close(lock_fd);
	}
	lock_fd = listen_fd = -1;
}
