// SPDX-License-Identifier: GPL-2.0-or-later
/* Loading the BPF programs, which are built into the daemon, over the maps of maps.c. */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/lib/attach/refs.h"

/* The analyzer assumes that a system header's function frees nothing, and sees a leak. */
#ifdef __clang_analyzer__
void m46_skeleton_free(struct bpf_object_skeleton *skeleton);
#define bpf_object__destroy_skeleton m46_skeleton_free
#endif
#include "bpf/fastpath.skel.h"

static struct {
	const char *name;
	int fd;
	uint32_t id; /* 0 until it is loaded */
} programs[M46_PROGRAMS] = {
	[M46_PROGRAM_XDP] = { .name = "m46_xdp" },
	[M46_PROGRAM_TC] = { .name = "m46_tc" },
	[M46_PROGRAM_ANCHOR] = { .name = "m46_anchor" },
	[M46_PROGRAM_MARK_IN] = { .name = "m46_mark_in" },
	[M46_PROGRAM_MARK_OUT] = { .name = "m46_mark_out" },
};

/* A warning may be the verifier's whole log, whose last lines are the ones that matter. */
static int M46_PRINTF(2, 0) report(enum libbpf_print_level level, const char *fmt, va_list args)
{
	const size_t most = 2000;
	char *text, *rest, *line;

	if (level != LIBBPF_WARN || vasprintf(&text, fmt, args) < 0)
		return 0;
	rest = strlen(text) > most ? text + strlen(text) - most : text;
	while ((line = strsep(&rest, "\n")))
		if (*line)
			m46_log("%s", line);
	free(text);
	return 0;
}

static bool is_table(enum m46_map map)
{
	return map == M46_MAP_STATE || map == M46_MAP_SEGMENTS || map == M46_MAP_LIFELINE;
}

/* For a @rehearsal, libbpf makes the other maps afresh. */
static int load(struct bpf_object *object, const char *name, bool rehearsal)
{
	struct bpf_program *wanted = bpf_object__find_program_by_name(object, name),
			   *program = NULL;
	int err = 0;

	while ((program = bpf_object__next_program(object, program)))
		bpf_program__set_autoload(program, program == wanted);
	for (int i = 0; i < M46_MAPS && !err; i++) {
		const char *map_name = i == M46_MAP_STATE ? ".bss" : m46_map_names[i];
		struct bpf_map *map = bpf_object__find_map_by_name(object, map_name);

		err = map && (!rehearsal || is_table(i)) ? bpf_map__reuse_fd(map, m46_map_fd(i)) :
							   0;
	}
	if (!err)
		err = bpf_object__load(object);
	for (int i = 0; i < M46_MAPS && !err && !rehearsal; i++)
		err = bpf_prog_bind_map(bpf_program__fd(wanted), m46_map_fd(i), NULL);
	if (err)
		return err;
	err = fcntl(bpf_program__fd(wanted), F_DUPFD_CLOEXEC, 0);
	return err < 0 ? -errno : err;
}

int m46_program_fd(enum m46_program program)
{
	struct bpf_prog_info info = { 0 };
	uint32_t len = sizeof(info);
	struct m46_bpf *skeleton;
	int fd, err;

	if (programs[program].id)
		return programs[program].fd;
	if (m46_map_fd(M46_MAP_STATE) < 0)
		return m46_map_fd(M46_MAP_STATE);
	libbpf_set_print(report);
	skeleton = m46_bpf__open();
	if (!skeleton)
		return -errno;
	fd = load(skeleton->obj, programs[program].name, false);
	m46_bpf__destroy(skeleton);
	if (fd < 0)
		return fd;
	err = bpf_obj_get_info_by_fd(fd, &info, &len) ?: m46_hold_own(info.id, fd);
	if (err) {
		close(fd);
		return err;
	}
	programs[program].fd = fd;
	programs[program].id = info.id;
	return fd;
}

uint32_t m46_program_id(enum m46_program program)
{
	return programs[program].id;
}

int m46_program_rehearsal(enum m46_program program, int *counters)
{
	static struct {
		int fd, counters; /* 0 until it is loaded; a failure is kept too */
	} copies[M46_PROGRAMS];
	typeof(*copies) *copy = &copies[program];
	struct m46_bpf *skeleton = copy->fd ? NULL : m46_bpf__open();

	if (skeleton) {
		copy->fd = load(skeleton->obj, programs[program].name, true);
		if (copy->fd > 0)
			copy->counters =
				fcntl(bpf_map__fd(skeleton->maps.m46_counters), F_DUPFD_CLOEXEC, 0);
		m46_bpf__destroy(skeleton);
	}
	*counters = copy->counters;
	return copy->fd ?: -ENOMEM;
}
