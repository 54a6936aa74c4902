/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The handlers of commands, and their replies. */
#ifndef M46_CTL_REQUEST_H
#define M46_CTL_REQUEST_H

#include "tools/4map6d/base/request.h"

#define M46_REPLY_MAX 16384

/* A list of handlers ends with a zero row. Both functions return a negative errno on failure. */
struct m46_handler {
	uint8_t cmd;
	int (*run)(struct m46_req *req);
	/*
	 * Gives a few replies or none, and returns 1 while there is more. It is called
	 * again as the client reads, and anything may have changed in between.
	 */
	int (*dump)(struct m46_req *req);

	/* The rest is for reloads, and optional. This and the next take the attributes of "add". */
	/* Changes the one with the same key in place. Else, or on -EOPNOTSUPP: "del", then "add".
	 */
	int (*replace)(struct m46_req *req);
	/* Makes it the first of an ordered object. While @batched, more of these follow. */
	int (*promote)(struct m46_req *req);
	/* Of a reply of @dump: a command made it, and a restart would keep it. */
	bool (*lasting)(const struct nlattr *const *tb);
};

/* Begins a reply of up to M46_REPLY_MAX octets, which the next call or the return ends. */
struct nlmsghdr *m46_req_reply(struct m46_req *req);

#endif /* M46_CTL_REQUEST_H */
