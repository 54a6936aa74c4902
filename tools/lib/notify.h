/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a service manager is told, as sd_notify(3) has it. With no manager, nothing is sent. */
#ifndef M46_LIB_NOTIFY_H
#define M46_LIB_NOTIFY_H

#include <stdbool.h>

struct event_base;

/*
 * Returns whether a manager listens; a failure is logged. The watchdog is fed from @loop, so that
 * a loop that is stuck starves it. m46_notify_stop() must come before @loop is freed.
 */
bool m46_notify_start(struct event_base *loop);
void m46_notify_stop(void);

/* The start is over, or a reload is, whether or not it succeeded. */
void m46_notify_ready(void);
void m46_notify_reloading(void);

/* One line for "systemctl status". It is sent only if it differs from the last. */
void m46_notify_status(const char *text);

#endif /* M46_LIB_NOTIFY_H */
