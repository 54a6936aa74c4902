// SPDX-License-Identifier: GPL-2.0-or-later
/* A file for each interface: its prefixes, what its lease asks for, and what we have added. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/4map6-dhcp/dhcp.h"
#include "tools/lib/ctl_socket.h"

#define FORMAT "4map6-dhcp 1"

static int fail(struct m46_error *error, const char *path)
{
	return m46_error_set(error, -errno, "%s: %s", path, strerror(errno));
}

int m46_memory_directory(char *path, size_t size, struct m46_error *error)
{
	struct m46_socket_names names;
	int err = m46_socket_names(&names);

	if (err)
		return m46_error_set(error, err, "cannot identify the network namespace: %s",
				     strerror(-err));
	snprintf(path, size, "%.*s.dhcp", (int)strcspn(names.lock, "."), names.lock);
	return 0;
}

int m46_memory_lock(const char *directory, struct m46_error *error)
{
	int fd;

	if (mkdir(M46_RUN_DIR, 0755) && errno != EEXIST)
		return fail(error, M46_RUN_DIR);
	/* Whoever could open it could hold the lock. */
	if (mkdir(directory, 0700) && errno != EEXIST)
		return fail(error, directory);
	fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	return fd < 0 || flock(fd, LOCK_EX) ? fail(error, directory) : 0;
}

static int read_delegation(struct m46_delegations *held, char *rest, bool deprecated)
{
	struct m46_delegation one = { .deprecated = deprecated };
	const char *prefix = strsep(&rest, " ");

	if (!rest || held->count == M46_DELEGATIONS_MAX || m46_prefix6_parse(prefix, &one.prefix) ||
	    !m46_u32_parse(rest, &one.seen))
		return -EINVAL;
	held->at[held->count++] = one;
	return 0;
}

static int read_line(struct m46_memory *memory, char *rest, struct m46_error *error)
{
	const char *kind = strsep(&rest, " ");
	enum m46_service service;

	if (!rest)
		return -EINVAL;
	service = strncmp(rest, "mprefix ", 8) ? M46_SERVICE_SOFTWIRE : M46_SERVICE_MULTICAST;
	if (!strcmp(kind, "wanted"))
		return m46_lines_add(&memory->wanted[service], error, "%s", rest);
	if (!strcmp(kind, "added"))
		return m46_lines_add(&memory->added[service], error, "%s", rest);
	if (!strcmp(kind, "preferred") || !strcmp(kind, "deprecated"))
		return read_delegation(&memory->delegations, rest, *kind == 'd');
	if (strcmp(kind, "multicast") != 0 || strcmp(rest, "stateless") != 0)
		return -EINVAL;
	memory->stateless = true;
	return 0;
}

int m46_memory_load(struct m46_memory *memory, struct m46_error *error)
{
	FILE *file = fopen(memory->path, "re");
	char text[2 * M46_DHCP_LINE_MAX];
	unsigned int line = 0;
	int err = 0;

	if (!file)
		return errno == ENOENT ? 0 : fail(error, memory->path);
	while (!err && fgets(text, sizeof(text), file)) {
		text[strcspn(text, "\n")] = '\0';
		if (line++)
			err = read_line(memory, text, error);
		else if (strcmp(text, FORMAT) != 0)
			err = -EINVAL;
	}
	if (ferror(file))
		err = fail(error, memory->path);
	else if (err == -EINVAL)
		m46_error_set(error, err, "%s:%u: not in the format \"" FORMAT "\"", memory->path,
			      line);
	fclose(file);
	return err;
}

static size_t write_lines(FILE *file, const char *kind, const struct m46_lines *lines)
{
	for (size_t i = 0; i < lines->count; i++)
		fprintf(file, "%s %s\n", kind, lines->at[i].text);
	return lines->count;
}

int m46_memory_save(const struct m46_memory *memory, struct m46_error *error)
{
	const struct m46_delegations *held = &memory->delegations;
	char draft[sizeof(memory->path) + 4];
	size_t lines = held->count;
	FILE *file;
	int err;

	/* No interface has a colon in its name. */
	snprintf(draft, sizeof(draft), "%s:new", memory->path);
	file = fopen(draft, "we");
	if (!file)
		return fail(error, draft);
	fputs(FORMAT "\n", file);
	for (const struct m46_delegation *one = held->at; one < held->at + held->count; one++)
		fprintf(file, "%s %s %u\n", one->deprecated ? "deprecated" : "preferred",
			m46_prefix6_text(&one->prefix).s, one->seen);
	if (memory->stateless)
		fputs("multicast stateless\n", file);
	for (int service = 0; service < M46_SERVICES; service++) {
		lines += write_lines(file, "wanted", &memory->wanted[service]);
		lines += write_lines(file, "added", &memory->added[service]);
	}
	err = ferror(file);
	if (fclose(file) || err || rename(draft, memory->path)) {
		err = fail(error, draft);
		unlink(draft);
		return err;
	}
	if (!lines)
		unlink(memory->path);
	return 0;
}

void m46_memory_free(struct m46_memory *memory)
{
	for (int service = 0; service < M46_SERVICES; service++) {
		m46_lines_free(&memory->wanted[service]);
		m46_lines_free(&memory->added[service]);
	}
}
