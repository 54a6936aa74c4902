// SPDX-License-Identifier: GPL-2.0-or-later
/* Three processes of two threads each allocate at the same moment, and print what fails. */
#include <err.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define PROCESSES 3
#define THREADS 2

static pthread_barrier_t *start;
static int process;

/* With printf(), the report of a failure would be a place too. */
static void report(int thread, int place)
{
	char line[32];
	int len = snprintf(line, sizeof(line), "%d:%d:%d\n", process, thread, place);

	if (write(STDOUT_FILENO, line, len) != len)
		err(2, "standard output");
}

/* Each use is a call of its own, and so a place. */
#define ALLOCATE(thread, place)                    \
	do {                                       \
		void *volatile memory = malloc(1); \
		if (!memory)                       \
			report(thread, place);     \
		free(memory);                      \
	} while (0)

static void *second_thread(void *arg)
{
	pthread_barrier_wait(start);
	ALLOCATE(1, 0);
	ALLOCATE(1, 1);
	ALLOCATE(1, 2);
	ALLOCATE(1, 3);
	return NULL;
}

static void run(void)
{
	pthread_t thread;

	/* It allocates, so it can fail once, and the others must not wait for ever. */
	while (pthread_create(&thread, NULL, second_thread, NULL))
		;
	pthread_barrier_wait(start);
	ALLOCATE(0, 0);
	ALLOCATE(0, 1);
	ALLOCATE(0, 2);
	ALLOCATE(0, 3);
	pthread_join(thread, NULL);
}

int main(void)
{
	pthread_barrierattr_t shared;

	start = mmap(NULL, sizeof(*start), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1,
		     0);
	if (start == MAP_FAILED)
		err(2, "mmap");
	pthread_barrierattr_init(&shared);
	pthread_barrierattr_setpshared(&shared, PTHREAD_PROCESS_SHARED);
	pthread_barrier_init(start, &shared, PROCESSES * THREADS);
	for (process = PROCESSES - 1; process; process--) {
		pid_t child = fork();

		if (child < 0)
			err(2, "fork");
		if (!child)
			break;
	}
	run();
	while (wait(NULL) > 0)
		;
	return 0;
}
