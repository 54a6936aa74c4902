// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An update of a map of maps takes effect at once, but returns only after an RCU grace period,
 * which can be tens of milliseconds. Filling an empty slot needs no such wait. So a thread makes
 * the call, and the loop goes on as soon as it sees the slot filled.
 */
#include <bpf/bpf.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

#include "tools/4map6d/fib/internal.h"

#define POLL_NS 20000
#define STACK_BYTES (128 << 10)
#define PENDING 1

struct update {
	int outer_fd, fd;
	uint32_t index;
	atomic_int result;
	atomic_int refs;
};

static void update_put(struct update *update)
{
	if (!--update->refs)
		free(update);
}

static void *run(void *arg)
{
	struct update *update = arg;

	update->result =
		bpf_map_update_elem(update->outer_fd, &update->index, &update->fd, BPF_ANY);
	update_put(update);
	return NULL;
}

static int start(struct update *update)
{
	pthread_attr_t attr;
	pthread_t thread;
	int err = pthread_attr_init(&attr);

	if (err)
		return err;
	pthread_attr_setdetachstate(&attr, PTHREAD_CREATE_DETACHED);
	pthread_attr_setstacksize(&attr, STACK_BYTES);
	err = pthread_create(&thread, &attr, run, update);
	pthread_attr_destroy(&attr);
	return err;
}

int m46_map_link(int outer_fd, uint32_t index, int fd)
{
	struct update *update = malloc(sizeof(*update));
	uint32_t id;
	int err;

	if (update)
		*update = (struct update){ outer_fd, fd, index, PENDING, 2 };
	if (!update || start(update)) {
		free(update);
		return bpf_map_update_elem(outer_fd, &index, &fd, BPF_ANY);
	}
	while ((err = update->result) == PENDING && bpf_map_lookup_elem(outer_fd, &index, &id))
		nanosleep(&(struct timespec){ .tv_nsec = POLL_NS }, NULL);
	update_put(update);
	return err == PENDING ? 0 : err;
}
