/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Time that never steps. */
#ifndef M46_LIB_CLOCK_H
#define M46_LIB_CLOCK_H

#include <stdint.h>
#include <sys/time.h>
#include <time.h>

static inline uint64_t m46_now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

static inline uint64_t m46_now_ms(void)
{
	return m46_now_us() / 1000;
}

/* The time of day, which does: only to tell people. */
static inline uint64_t m46_wall_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return (uint64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

/* For libevent: evtimer_add(timer, M46_AFTER_MS(500)). */
#define M46_AFTER_MS(ms) (&(struct timeval){ (ms) / 1000, (ms) % 1000 * 1000L })

#endif /* M46_LIB_CLOCK_H */
