// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Loading the BPF programs, which are built into the daemon, over the maps of maps.c.
 *
 * The hooks come in variants, so that a router pays only for the features that it uses.
 * All have the same names and maps, so one replaces another between two packets. The variant
 * in use always has every feature that is needed: it grows at once, and shrinks at leisure.
 */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <event2/event.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "bpf/abi/variants.h"
#include "tools/4map6d/fib/internal.h"
#include "tools/lib/attach/refs.h"

/* Only for the objects' bytes. The programs' global variable has a type from abi/shared.h. */
#include "bpf/anchor.skel.h"
#include "bpf/full.skel.h"
#include "bpf/marks.skel.h"
#include "bpf/plain.skel.h"
#include "bpf/redirects.skel.h"
#include "bpf/shuttle.skel.h"

static const struct {
	const char *name;
	const void *(*object)(size_t *size); /* NULL for a hook, which the variant has */
	bool mapless; /* it may outlast this version, so it must not hold the maps */
} programs[M46_PROGRAMS] = {
	[M46_PROGRAM_XDP] = { "m46_xdp" },
	[M46_PROGRAM_TC] = { "m46_tc" },
	[M46_PROGRAM_VIF] = { "m46_vif" },
	[M46_PROGRAM_OFFER] = { "m46_offer", m46_bpf_shuttle__elf_bytes, true },
	[M46_PROGRAM_RETURN] = { "m46_return", m46_bpf_shuttle__elf_bytes, true },
	[M46_PROGRAM_RESUME] = { "m46_resume", m46_bpf_shuttle__elf_bytes, true },
	[M46_PROGRAM_REFUSED] = { "m46_refused", m46_bpf_redirects__elf_bytes },
	[M46_PROGRAM_UNSENT] = { "m46_unsent", m46_bpf_redirects__elf_bytes },
	[M46_PROGRAM_ANCHOR] = { "m46_anchor", m46_bpf_anchor__elf_bytes },
	[M46_PROGRAM_MARK_IN] = { "m46_mark_in", m46_bpf_marks__elf_bytes, true },
	[M46_PROGRAM_MARK_OUT] = { "m46_mark_out", m46_bpf_marks__elf_bytes, true },
};

/* The cheapest comes first, and the last has every feature. */
static const struct {
	uint32_t features;
	const void *(*object)(size_t *size);
} variants[] = {
	{ M46_VARIANT_PLAIN, m46_bpf_plain__elf_bytes },
	{ M46_VARIANT_FULL, m46_bpf_full__elf_bytes },
};

/* A program stays loaded, so only the first change to a variant waits for the verifier. */
struct loaded {
	int fd;
	uint32_t id;		      /* 0 until it is loaded */
	int trace_fd, trace_counters; /* 0 until that copy is loaded; a failure is kept too */
};

static struct {
	uint32_t needed;
	size_t variant;
	struct loaded loaded[ARRAY_SIZE(variants)][M46_PROGRAMS];
} self;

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

/* For a @dry_run, libbpf makes the other maps afresh. */
static int load(struct bpf_object *object, enum m46_program which, bool dry_run)
{
	struct bpf_program *wanted = bpf_object__find_program_by_name(object, programs[which].name),
			   *program = NULL;
	int err = 0;

	while ((program = bpf_object__next_program(object, program)))
		bpf_program__set_autoload(program, program == wanted);
	for (int i = 0; i < M46_MAPS && !err; i++) {
		const char *map_name = i == M46_MAP_STATE ? ".bss" : m46_map_names[i];
		struct bpf_map *map = bpf_object__find_map_by_name(object, map_name);

		err = map && (!dry_run || is_table(i)) ? bpf_map__reuse_fd(map, m46_map_fd(i)) : 0;
	}
	if (!err)
		err = bpf_object__load(object);
	for (int i = 0; i < M46_MAPS && !err && !dry_run && !programs[which].mapless; i++)
		err = bpf_prog_bind_map(bpf_program__fd(wanted), m46_map_fd(i), NULL);
	if (err)
		return err;
	err = fcntl(bpf_program__fd(wanted), F_DUPFD_CLOEXEC, 0);
	return err < 0 ? -errno : err;
}

static struct loaded *loaded_of(enum m46_program program)
{
	return &self.loaded[programs[program].object ? 0 : self.variant][program];
}

/* NULL, with errno set, on failure. */
static struct bpf_object *open_object(enum m46_program program)
{
	struct bpf_object_open_opts opts = { .sz = sizeof(opts), .object_name = "m46_bpf" };
	size_t size;
	const void *bytes = (programs[program].object ?: variants[self.variant].object)(&size);

	libbpf_set_print(report);
	return bpf_object__open_mem(bytes, size, &opts);
}

int m46_program_fd(enum m46_program program)
{
	struct loaded *loaded = loaded_of(program);
	struct bpf_prog_info info = { 0 };
	uint32_t len = sizeof(info);
	struct bpf_object *object;
	int fd, err;

	if (loaded->id)
		return loaded->fd;
	if (m46_map_fd(M46_MAP_STATE) < 0)
		return m46_map_fd(M46_MAP_STATE);
	object = open_object(program);
	if (!object)
		return -errno;
	fd = load(object, program, false);
	bpf_object__close(object);
	if (fd < 0)
		return fd;
	err = bpf_obj_get_info_by_fd(fd, &info, &len) ?: m46_refs_add_own(info.id, fd);
	if (err) {
		close(fd);
		return err;
	}
	loaded->fd = fd;
	loaded->id = info.id;
	return fd;
}

uint32_t m46_program_id(enum m46_program program)
{
	return loaded_of(program)->id;
}

/* The descriptors are never closed: the programs count for as long as the daemon runs. */
void m46_program_watch_redirects(void)
{
	static bool tried;

	for (int program = M46_PROGRAM_REFUSED; !tried && program <= M46_PROGRAM_UNSENT;
	     program++) {
		int fd = m46_program_fd(program);

		if (fd >= 0)
			fd = bpf_raw_tracepoint_open(NULL, fd);
		if (fd < 0)
			m46_log("failed XDP redirects may count as conversions: %s", strerror(-fd));
	}
	tried = true;
}

int m46_program_dry_run(enum m46_program program, int *counters)
{
	struct loaded *loaded = loaded_of(program);
	struct bpf_object *object = loaded->trace_fd ? NULL : open_object(program);

	if (object) {
		loaded->trace_fd = load(object, program, true);
		if (loaded->trace_fd > 0) {
			int map = bpf_object__find_map_fd_by_name(object,
								  m46_map_names[M46_MAP_COUNTERS]);

			loaded->trace_counters = fcntl(map, F_DUPFD_CLOEXEC, 0);
		}
		bpf_object__close(object);
	}
	*counters = loaded->trace_counters;
	return loaded->trace_fd ?: -ENOMEM;
}

/* Returns whether any link has changed its program. */
static bool choose_variant(bool grown)
{
	size_t best = 0;
	bool swapped;

	while (self.needed & ~variants[best].features)
		best++;
	if (best == self.variant)
		return false;
	self.variant = best;
	swapped = m46_vif_hook_runs();
	if (swapped)
		m46_vif_hook_refresh();
	return m46_interfaces_swap(grown) || swapped;
}

static void shrink(evutil_socket_t fd, short what, void *arg)
{
	choose_variant(false);
}

void m46_program_need(uint32_t features, bool needed)
{
	if (!needed) {
		/* Not at once: a reload may be about to replace the last user with another. */
		self.needed &= ~features;
		event_base_once(m46_loop, -1, EV_TIMEOUT, shrink, NULL, NULL);
		return;
	}
	self.needed |= features;
	/* A packet may still be in the old program, which must not meet what it lacks. */
	if (choose_variant(true))
		m46_dp.table.ops->synchronize(&m46_dp.table);
}
