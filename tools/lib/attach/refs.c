// SPDX-License-Identifier: GPL-2.0-or-later
/* The descriptors by which this process keeps references to BPF programs and maps. */
#include <bpf/bpf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/lib/attach/privsep.h"
#include "tools/lib/attach/refs.h"

#define PROGRAM_MAPS_MAX 64 /* the kernel's limit */

struct ref {
	struct ref *next;
	bool is_map, inherited;
	uint32_t id;
	int fd;
};

static struct ref *list;

static const struct ref *find(bool is_map, uint32_t id)
{
	const struct ref *ref = list;

	while (ref && (ref->is_map != is_map || ref->id != id))
		ref = ref->next;
	return ref;
}

static int open_object(bool is_map, uint32_t id)
{
	const struct ref *ref = find(is_map, id);
	int fd;

	if (ref)
		fd = fcntl(ref->fd, F_DUPFD_CLOEXEC, 0);
	else
		fd = is_map ? bpf_map_get_fd_by_id(id) : bpf_prog_get_fd_by_id(id);
	return fd < 0 ? -errno : fd;
}

int m46_prog_open(uint32_t id)
{
	int fd = open_object(false, id);

	return fd == -EPERM ? m46_privsep_prog_open(id) : fd;
}

int m46_map_open(uint32_t id)
{
	return open_object(true, id);
}

static int add(struct ref value)
{
	struct ref *ref = malloc(sizeof(*ref));

	if (!ref)
		return -ENOMEM;
	*ref = value;
	ref->next = list;
	list = ref;
	return 0;
}

int m46_refs_add_own(uint32_t id, int fd)
{
	return add((struct ref){ .id = id, .fd = fd });
}

/* Returns the descriptor, which the list owns. */
static int inherit(bool is_map, uint32_t id)
{
	int fd = open_object(is_map, id);

	if (fd < 0 || !add((struct ref){ NULL, is_map, true, id, fd }))
		return fd;
	close(fd);
	return -ENOMEM;
}

static int inherit_map(uint32_t id)
{
	struct bpf_map_info info = {};
	uint32_t len = sizeof(info), inner;
	int fd = inherit(true, id);
	int err = fd < 0 ? fd : bpf_obj_get_info_by_fd(fd, &info, &len);

	if (err || info.type != BPF_MAP_TYPE_ARRAY_OF_MAPS)
		return err;
	for (uint32_t i = 0; i < info.max_entries && err >= 0; i++)
		if (!bpf_map_lookup_elem(fd, &i, &inner) && !find(true, inner))
			err = inherit(true, inner);
	return err < 0 ? err : 0;
}

int m46_refs_inherit(uint32_t id)
{
	uint32_t maps[PROGRAM_MAPS_MAX] = {};
	struct bpf_prog_info info = { .nr_map_ids = PROGRAM_MAPS_MAX, .map_ids = (uintptr_t)maps };
	uint32_t len = sizeof(info);
	int fd, err;

	if (find(false, id))
		return 0;
	fd = inherit(false, id);
	err = fd < 0 ? fd : bpf_obj_get_info_by_fd(fd, &info, &len);
	for (int i = 0; i < PROGRAM_MAPS_MAX && maps[i] && !err; i++)
		if (!find(true, maps[i]))
			err = inherit_map(maps[i]);
	return err;
}

void m46_refs_put_inherited(void)
{
	for (struct ref **link = &list, *ref; (ref = *link);) {
		if (!ref->inherited) {
			link = &ref->next;
			continue;
		}
		*link = ref->next;
		close(ref->fd);
		free(ref);
	}
}
