/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A program's standard streams. */
#ifndef M46_LIB_STDFD_H
#define M46_LIB_STDFD_H

#include <fcntl.h>
#include <unistd.h>

/* Fills any that were closed, lest a socket take their place. Writing to them still fails. */
static inline void m46_stdfd_reserve(void)
{
	int fd;

	do
		fd = open("/dev/null", O_RDONLY);
	while (fd >= 0 && fd <= STDERR_FILENO);
	if (fd >= 0)
		close(fd);
}

#endif /* M46_LIB_STDFD_H */
