// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Makes allocations fail, and time pass, as a test directs through the file that M46_FAULTS
 * names. Allocations are counted by their place in the program, so that a loop or a call
 * into a library counts once, and a sweep comes to every place in few rounds.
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
#define FRAMES_MAX 32

/* rig.py has the same layout. */
static volatile struct control {
	uint64_t fail_at; /* the new place, from 1, at which to fail; 0: none */
	uint64_t lasting; /* every allocation after that one fails too */
	uint64_t depth;	  /* how many of the program's own frames tell places apart */
	uint64_t places;
	uint64_t failures;
	uint64_t skipped_s;
} * control;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static uintptr_t seen[PLACES_MAX], program_start, program_end;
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
	backtrace(&frame, 1); /* the first call loads the unwinder */
	control = map;
}

static bool is_new_place(void)
{
	void *frames[FRAMES_MAX];
	int count = backtrace(frames, FRAMES_MAX);
	uintptr_t place = 0;

	for (int i = 0, told = 0; i < count && told < (int)control->depth; i++) {
		if ((uintptr_t)frames[i] < program_start || (uintptr_t)frames[i] >= program_end)
			continue;
		place = place * 1000003 + (uintptr_t)frames[i];
		told++;
	}
	for (uint64_t i = 0; i < control->places; i++)
		if (seen[i] == place)
			return false;
	seen[control->places++ % PLACES_MAX] = place;
	return true;
}

static bool fails(void)
{
	bool fail;

	if (!control || !control->fail_at || inside)
		return false;
	inside = true;
	pthread_mutex_lock(&lock);
	fail = control->failures ? control->lasting :
				   is_new_place() && control->places == control->fail_at;
	control->failures += fail;
	pthread_mutex_unlock(&lock);
	inside = false;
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
