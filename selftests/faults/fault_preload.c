// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Makes allocations fail, and time pass, as a test directs through the file that M46_FAULTS
 * names. A place is a process and the program's own frames of a call stack, so a loop or a
 * call into a library is one place. Once armed, the first allocation at a place that the test
 * has not tried fails. Places are named, not counted, since processes and threads reach them
 * in any order.
 */
#include <errno.h>
#include <execinfo.h>
#include <fcntl.h>
#include <link.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define PLACES_MAX 4096
#define FRAMES_MAX 64
#define HASH_PRIME 0x100000001b3

/* Any other state is the place that has failed. */
enum {
	DISARMED,
	ARMED
};

/* Shared with the test and with every child. rig.py has the same layout. */
static volatile struct control {
	uint64_t state;
	uint64_t lasting; /* every allocation after the first failure fails too */
	uint64_t depth;	  /* how many of the program's own frames tell places apart */
	uint64_t skipped_s;
	uint64_t tried_count;
	uint64_t tried[PLACES_MAX];
} * control;

static uintptr_t program_start, program_end;
static unsigned int forks, process; /* 0 is the program, and N descends from its Nth child */
static __thread bool inside __attribute__((tls_model("initial-exec")));

void *libc_malloc(size_t size) __asm__("__libc_malloc");
void *libc_calloc(size_t count, size_t size) __asm__("__libc_calloc");
void *libc_realloc(void *old, size_t size) __asm__("__libc_realloc");

/* The first object is the program. */
static int find_program(struct dl_phdr_info *info, size_t size, void *arg)
{
	for (int i = 0; i < info->dlpi_phnum; i++) {
		if (info->dlpi_phdr[i].p_type != PT_LOAD || !(info->dlpi_phdr[i].p_flags & PF_X))
			continue;
		program_start = info->dlpi_addr + info->dlpi_phdr[i].p_vaddr;
		program_end = program_start + info->dlpi_phdr[i].p_memsz;
	}
	return 1;
}

static void count_fork(void)
{
	forks++;
}

static void number_child(void)
{
	if (!process)
		process = forks;
}

static void __attribute__((constructor)) begin(void)
{
	const char *path = getenv("M46_FAULTS");
	int fd = path ? open(path, O_RDWR) : -1;
	void *map = mmap(NULL, sizeof(*control), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	void *frame;

	if (map == MAP_FAILED)
		abort();
	close(fd);
	dl_iterate_phdr(find_program, NULL);
	pthread_atfork(count_fork, NULL, number_child);
	backtrace(&frame, 1); /* the first call loads the unwinder */
	control = map;
}

/* The same in every run. It is 0 if the program is no caller, as in a library's constructor. */
static uint64_t current_place(void)
{
	void *frames[FRAMES_MAX];
	int count = backtrace(frames, FRAMES_MAX);
	uint64_t place = process + 1, depth = 0;

	for (int i = 0; i < count && depth < control->depth; i++) {
		uintptr_t frame = (uintptr_t)frames[i];

		if (frame < program_start || frame >= program_end)
			continue;
		place = place * HASH_PRIME + (frame - program_start);
		depth++;
	}
	return depth ? place : 0;
}

static bool was_tried(uint64_t place)
{
	for (uint64_t i = 0; i < control->tried_count; i++)
		if (control->tried[i] == place)
			return true;
	return false;
}

/* Of all who race to fail first, and the test that disarms, only one changes the state. */
static bool claim_failure(void)
{
	uint64_t place, state = ARMED;

	inside = true;
	place = current_place();
	inside = false;
	return place && !was_tried(place) &&
	       __atomic_compare_exchange_n(&control->state, &state, place, false, __ATOMIC_SEQ_CST,
					   __ATOMIC_SEQ_CST);
}

static bool fails(void)
{
	uint64_t state;
	bool fail;

	if (!control || inside)
		return false;
	state = __atomic_load_n(&control->state, __ATOMIC_ACQUIRE);
	fail = state == ARMED ? claim_failure() : state != DISARMED && control->lasting;
	if (fail)
		errno = ENOMEM;
	return fail;
}

void *malloc(size_t size)
{
	return fails() ? NULL : libc_malloc(size);
}

void *calloc(size_t nmemb, size_t size)
{
	return fails() ? NULL : libc_calloc(nmemb, size);
}

void *realloc(void *ptr, size_t size)
{
	return size && fails() ? NULL : libc_realloc(ptr, size);
}

/* Only for the event loop. Other threads hand their deadlines to the kernel. */
int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
	int ret = (int)syscall(SYS_clock_gettime, clock_id, tp);

	if (!ret && control && gettid() == getpid() &&
	    (clock_id == CLOCK_MONOTONIC || clock_id == CLOCK_MONOTONIC_COARSE))
		tp->tv_sec += (time_t)control->skipped_s;
	return ret;
}
