// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Tries harmless calls, and prints how each ended: probe_tool free|cache|daemon OURS OTHER.
 * OURS is a folder in which the daemon's confinement may write, and OTHER one in which not.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/netlink.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/lib/confine/confine.h"

static void report(const char *name, long result)
{
	printf("%s %s\n", name, result < 0 ? strerrorname_np(errno) : "ok");
	fflush(stdout);
}

static int create_in(const char *folder)
{
	char path[4096];

	snprintf(path, sizeof(path), "%s/made", folder);
	return open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
}

static pid_t fork_and_end(void)
{
	pid_t child = fork();

	if (!child)
		_exit(0);
	return child;
}

/* In a thread that is made later, as the programs' are. */
static void *probe(void *folders)
{
	char **folder = folders;

	report("tcp", socket(AF_INET6, SOCK_STREAM, 0));
	report("rtnetlink", socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE));
	report("other-netlink", socket(AF_NETLINK, SOCK_RAW, NETLINK_USERSOCK));
	report("packet", socket(AF_PACKET, SOCK_RAW, 0));
	report("raw", socket(AF_INET, SOCK_RAW, 253));
	report("ioctl", ioctl(STDOUT_FILENO, FIONCLEX));
	report("kill", kill(getpid(), 0));
	report("chmod", chmod(folder[0], 0700));
	report("write-ours", create_in(folder[0]));
	report("write-other", create_in(folder[1]));
	report("fork", fork_and_end());
	report("unshare", unshare(CLONE_NEWUTS));
	report("exec", execl("/bin/echo", "echo", "exec ok", NULL));
	return NULL;
}

int main(int argc, char **argv)
{
	const char *writable[2] = {};
	struct m46_confinement wanted = {};
	pthread_t thread;

	if (argc != 4)
		return 1;
	if (!strcmp(argv[1], "daemon")) {
		writable[0] = argv[2];
		wanted.calls = M46_CALLS_DATAPLANE | M46_CALLS_FORK | M46_CALLS_FILES;
		wanted.writable = writable;
	}
	if (strcmp(argv[1], "free") != 0 && m46_confine(&wanted))
		return 2;
	return pthread_create(&thread, NULL, probe, argv + 2) || pthread_join(thread, NULL) ? 2 : 0;
}
