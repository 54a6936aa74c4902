/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The daemon as a process. */
#ifndef M46_DAEMON_H
#define M46_DAEMON_H

struct m46_req;

/* Runs the loop until a signal or "4map6 down". Returns the exit code. */
int m46_daemon_run(void);
/* Keeps a SIGHUP until the loop runs: the file may change while it is first being read. */
void m46_daemon_hold_sighup(void);

/* Once the control socket is ours, and before any thread is made. */
int m46_daemon_confine(struct m46_req *req);

#endif /* M46_DAEMON_H */
