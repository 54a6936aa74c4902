// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading and writing a link's settings in /proc/sys. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/4map6d/kernel/sysctl.h"

static int open_setting(const char *family, const char *link, const char *name, int flags)
{
	char path[128];

	snprintf(path, sizeof(path), "/proc/sys/net/%s/conf/%s/%s", family, link, name);
	return open(path, flags | O_CLOEXEC);
}

/* Closes @fd. */
static int read_number(int fd)
{
	char text[16] = "";
	ssize_t len;

	if (fd < 0)
		return 0;
	len = read(fd, text, sizeof(text) - 1);
	close(fd);
	return len > 0 ? (int)strtol(text, NULL, 10) : 0;
}

int m46_sysctl_get(const char *family, const char *link, const char *name)
{
	return read_number(open_setting(family, link, name, O_RDONLY));
}

bool m46_sysctl_nexthop_compat(void)
{
	return read_number(open("/proc/sys/net/ipv4/nexthop_compat_mode", O_RDONLY | O_CLOEXEC));
}

int m46_sysctl_set(const char *family, const char *link, const char *name, int value)
{
	int fd, err;

	if (m46_sysctl_get(family, link, name) == value)
		return 0;
	fd = open_setting(family, link, name, O_WRONLY);
	if (fd < 0)
		return -errno;
	err = dprintf(fd, "%d\n", value) < 0 ? -errno : 0;
	close(fd);
	return err;
}
