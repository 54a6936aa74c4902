/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Reading the configuration file again. An object takes part through its schema and its
 * "add", "del" and "show" handlers; ctl/request.h has the hooks that it may add.
 */
#ifndef M46_RELOAD_H
#define M46_RELOAD_H

#include <stdbool.h>
#include <stdint.h>

/* Those that have ended since the daemon started. */
struct m46_reloads {
	uint64_t count, failures;
	bool last_failed;
};

const struct m46_reloads *m46_reloads(void);

/* Call it first of all: with no configuration, thread or open socket yet. */
void m46_reload_prepare(const char *path);
void m46_reload_release(void);

/* Reloads now, or after the reload that is running. The outcome goes to the log. */
void m46_reload_request(void);

#endif /* M46_RELOAD_H */
