/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The control socket. */
#ifndef M46_CTL_SERVER_H
#define M46_CTL_SERVER_H

#include <stdbool.h>

struct m46_client;
struct m46_req;

/* Makes this the namespace's one daemon. Returns the listening socket, or a negative errno. */
int m46_listener_open(struct m46_req *req);
/* Gives the name up, so that another daemon may start. */
void m46_listener_close(void);

int m46_server_start(struct m46_req *req);
/* Takes no more connections; those that there are go on. */
void m46_server_retire(void);
void m46_server_stop(void);

/* Ends the request of a waiting client. @req may be gone afterwards. */
void m46_server_answer(struct m46_req *req, int err);
/* While @hold, commands that change anything, other than "down", are left unread. */
void m46_server_hold(bool hold);
/* A parked client has replies again. They go on the loop's next turn. */
void m46_server_wake(struct m46_client *client);

#endif /* M46_CTL_SERVER_H */
