// SPDX-License-Identifier: GPL-2.0-or-later
/* Bounded reads, atomic writes, and paths that stay inside a repository. */
#include <libgen.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/4map6-rpki/object/file.h"
#include "tools/lib/input.h"

#define SCHEME_LEN 8

static int read_all(int fd, size_t expected, size_t max, struct m46_der *data)
{
	for (;;) {
		ssize_t got;

		if (data->len > max || expected > max)
			return -EFBIG;
		if (data->len + 1 >= data->room) {
			size_t room = 2 * data->room + expected + 2;
			uint8_t *bytes = realloc(data->data, room);

			if (!bytes)
				return -ENOMEM;
			data->data = bytes;
			data->room = room;
		}
		got = TEMP_FAILURE_RETRY(
			read(fd, data->data + data->len, data->room - data->len - 1));
		if (got < 0)
			return -errno;
		data->len += got;
		data->data[data->len] = '\0';
		if (!got)
			return 0;
	}
}

int m46_file_read_up_to(int dir, const char *path, size_t max, struct m46_der *data)
{
	bool foreign = dir != AT_FDCWD;
	int fd = openat(dir, path, O_RDONLY | O_CLOEXEC | (foreign ? O_NOFOLLOW | O_NONBLOCK : 0));
	struct stat info;
	int err;

	if (fd < 0)
		return foreign && errno == ELOOP ? -EBADFD : -errno;
	if (fstat(fd, &info))
		err = -errno;
	else if (foreign && !S_ISREG(info.st_mode))
		err = -EBADFD;
	else
		err = read_all(fd, (uint64_t)info.st_size > max ? SIZE_MAX : (size_t)info.st_size,
			       max, data);
	close(fd);
	return err;
}

int m46_file_read(int dir, const char *path, struct m46_der *data)
{
	return m46_file_read_up_to(dir, path, M46_FILE_MAX, data);
}

int m46_file_read_saved(const char *path, struct m46_der *data)
{
	int err = m46_file_read(AT_FDCWD, path, data);
	char *text;
	size_t len;

	if (err || (m46_der_next_is(&(struct m46_cur){ data->data, data->len }, M46_DER_SEQUENCE) &&
		    m46_der_well_formed(m46_der_bytes(data))))
		return err;
	err = m46_input_convert(data->data, data->len, M46_FILE_MAX, &text, &len);
	if (err)
		return err;
	OPENSSL_cleanse(data->data, data->len);
	free(data->data);
	*data = (struct m46_der){ (uint8_t *)text, len, len + 1 };
	return 0;
}

const char *m46_file_strerror(int err)
{
	if (err == -EFBIG)
		return "larger than 32 MiB";
	return err == -EBADFD ? "not a regular file" : m46_input_strerror(err);
}

/* Closes @fd. */
static int fill(int fd, struct m46_cur data, mode_t mode)
{
	int err = fchmod(fd, mode) ? -errno : 0;

	while (!err && data.left) {
		ssize_t done = TEMP_FAILURE_RETRY(write(fd, data.at, data.left));

		err = done < 0 ? -errno : m46_cur_skip(&data, done);
	}
	if (!err && fsync(fd))
		err = -errno;
	return close(fd) && !err ? -errno : err;
}

int m46_file_create(int dir, const char *name, struct m46_cur data)
{
	int fd = openat(dir, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);

	return fd < 0 ? -errno : fill(fd, data, 0644);
}

int m46_file_write(const char *path, struct m46_cur data, mode_t mode)
{
	char target[PATH_MAX], temporary[PATH_MAX];
	struct stat info;
	int fd, err;

	/* A link keeps pointing at the file, and a device or a pipe is never replaced. */
	if (realpath(path, target))
		path = target;
	if (!stat(path, &info) && !S_ISREG(info.st_mode))
		return -EBADFD;
	if (m46_path_format(temporary, "%.*s.new-XXXXXX", (int)(m46_base_name(path) - path), path))
		return -ENAMETOOLONG;
	fd = mkostemp(temporary, O_CLOEXEC);
	if (fd < 0)
		return -errno;
	err = fill(fd, data, mode);
	if (!err && rename(temporary, path))
		err = -errno;
	if (err) {
		unlink(temporary);
		return err;
	}
	fd = open(dirname(temporary), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd >= 0) {
		fsync(fd);
		close(fd);
	}
	return 0;
}

bool m46_file_is_temporary(const char *name)
{
	return !strncmp(name, ".new-", strlen(".new-")) && strlen(name) == strlen(".new-XXXXXX");
}

int m46_make_parents(const char *path)
{
	char parent[PATH_MAX];

	for (const char *slash = path; *slash && (slash = strchr(slash + 1, '/'));) {
		snprintf(parent, sizeof(parent), "%.*s", (int)(slash - path), path);
		if (mkdir(parent, 0755) ? errno != EEXIST : chmod(parent, 0755))
			return -errno;
	}
	return 0;
}

int m46_path_format(char path[PATH_MAX], const char *fmt, ...)
{
	va_list args;
	int len;

	va_start(args, fmt);
	len = vsnprintf(path, PATH_MAX, fmt, args);
	va_end(args);
	if (len >= 0 && len < PATH_MAX)
		return 0;
	m46_log("%.60s...: %s", path, strerror(ENAMETOOLONG));
	return -ENAMETOOLONG;
}

const char *m46_uri_path(const char *uri)
{
	if ((strncasecmp(uri, "rsync://", SCHEME_LEN) != 0 &&
	     strncasecmp(uri, "https://", SCHEME_LEN) != 0) ||
	    strlen(uri) > M46_URI_MAX)
		return NULL;
	for (const char *at = uri + SCHEME_LEN; *at; at++)
		if (*at <= ' ' || *at > '~' || (at[-1] == '/' && (*at == '.' || *at == '/')))
			return NULL;
	return strchr(uri + SCHEME_LEN, '/') ? uri + SCHEME_LEN : NULL;
}

bool m46_uri_is_rsync(const char *uri)
{
	return !strncmp(uri, "rsync://", SCHEME_LEN) && m46_uri_path(uri);
}

const char *m46_base_name(const char *path)
{
	const char *slash = strrchr(path, '/');

	return slash ? slash + 1 : path;
}

int m46_open_parent(int repository, const char *path)
{
	int dir = fcntl(repository, F_DUPFD_CLOEXEC, 0);
	char name[M46_URI_MAX];

	if (dir < 0)
		return -errno;
	for (const char *slash; dir >= 0 && (slash = strchr(path, '/')); path = slash + 1) {
		int above = dir;

		snprintf(name, sizeof(name), "%.*s", (int)(slash - path), path);
		dir = openat(above, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
		if (dir < 0)
			dir = -errno;
		close(above);
	}
	return dir;
}
