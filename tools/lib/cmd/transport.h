/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Requests out and replies back. Only this knows who answers, and over what kind of socket. */
#ifndef M46_LIB_CMD_TRANSPORT_H
#define M46_LIB_CMD_TRANSPORT_H

#include "tools/lib/cmd/message.h"

/* Zero is a transport that has yet to connect. */
struct m46_transport {
	bool open;
	bool module; /* no daemon answers */
	int fd;
	uint16_t family; /* the type of our messages */
	uint32_t seq;
};

/* Takes one reply. A negative errno, described in @error, ends the exchange. */
typedef int m46_reply_fn(struct m46_attrs attrs, void *arg, struct m46_error *error);

/* Connects, unless that is done. Returns -ECONNREFUSED if there is nobody to talk to. */
int m46_transport_open(struct m46_transport *transport, struct m46_error *error);
void m46_transport_close(struct m46_transport *transport);

/* Sends @request, gives each reply to @fn unless that is NULL, and returns the verdict. */
int m46_transport_talk(struct m46_transport *transport, struct nlmsghdr *request, m46_reply_fn *fn,
		       void *arg, struct m46_error *error);

#endif /* M46_LIB_CMD_TRANSPORT_H */
