/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One line on standard error for each event. Control characters and invalid UTF-8 are escaped. */
#ifndef M46_LIB_LOG_H
#define M46_LIB_LOG_H

#include <stdint.h>

#define M46_PRINTF(fmt, args) __attribute__((format(printf, fmt, args)))

/* Zero is a fresh limit. */
struct m46_log_limit {
	uint64_t window_ms;
	unsigned int lines;
};

void m46_log(const char *fmt, ...) M46_PRINTF(1, 2);

/* For what a peer or a packet can cause: at most 10 lines in 10 seconds for each @limit. */
void m46_log_limited(struct m46_log_limit *limit, const char *fmt, ...) M46_PRINTF(2, 3);

#endif /* M46_LIB_LOG_H */
