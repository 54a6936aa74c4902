// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading a whole file, replacing one in two steps, and adding to one. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/4map6-netconf/file.h"
#include "tools/lib/input.h"

#define READ_MAX (2UL << 30)

struct name {
	char s[PATH_MAX + sizeof(".new")];
};

static struct name staged(const char *path)
{
	struct name name;

	snprintf(name.s, sizeof(name.s), "%s.new", path);
	return name;
}

void m46_nc_file_abandon(const char *path)
{
	unlink(staged(path).s);
}

int m46_nc_file_stage(const char *path, const char *text)
{
	int fd = open(staged(path).s, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600), err = 0;
	FILE *file;

	if (fd < 0)
		return -errno;
	file = fdopen(fd, "w");
	if (!file) {
		close(fd);
		return -ENOMEM;
	}
	if (fputs(text, file) < 0 || fflush(file) || fsync(fileno(file)))
		err = -errno;
	if (fclose(file) && !err)
		err = -errno;
	if (err)
		m46_nc_file_abandon(path);
	return err;
}

int m46_nc_file_commit(const char *path)
{
	struct name name = staged(path);
	int folder;

	if (rename(name.s, path))
		return -errno;
	/* The file is in place, so a failure here is none that the caller could undo. */
	folder = open(dirname(name.s), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (folder >= 0) {
		fsync(folder);
		close(folder);
	}
	return 0;
}

int m46_nc_file_end_with(const char *path, off_t offset, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC), err = 0;

	if (fd < 0)
		return -errno;
	if (lseek(fd, offset, SEEK_SET) < 0 || dprintf(fd, "%s", text) < 0 ||
	    ftruncate(fd, offset + (off_t)strlen(text)) || fdatasync(fd))
		err = -errno;
	close(fd);
	return err;
}

int m46_nc_file_read(const char *path, char **text, size_t *size)
{
	return m46_input_load(path, READ_MAX, text, size);
}
