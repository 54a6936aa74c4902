/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A command, as its handler sees it. By then it has passed its object's schema:
 * the sender may use the verb, required attributes are there, and every value
 * has the right size and range. Prefixes have no stray bits.
 */
#ifndef M46_CTL_REQUEST_H
#define M46_CTL_REQUEST_H

#include <libmnl/libmnl.h>

#include "tools/lib/addr.h"
#include "tools/lib/cmd/schema/schema.h"
#include "tools/lib/log.h"

#define M46_REPLY_MAX 16384

struct m46_req {
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	bool privileged; /* from root, or from the configuration file */
	bool batched;	 /* one of many rules in a message */
	bool from_file;	 /* what it adds is the file's, and not a command's */
	bool reloading;	 /* a step towards a configuration that has been checked as a whole */
	char error[512];
	uint64_t cursor[4]; /* a dump's place; zero at its start */
	struct m46_client *client;
};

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

/* Sets the refusal's text, as "OBJECT VALUE: what is wrong", and returns @err. */
int m46_req_fail(struct m46_req *req, int err, const char *fmt, ...) M46_PRINTF(3, 4);

/* Begins a reply of up to M46_REPLY_MAX octets, which the next call or the return ends. */
struct nlmsghdr *m46_req_reply(struct m46_req *req);

static inline uint32_t m46_req_u32(const struct m46_req *req, uint16_t attr, uint32_t absent)
{
	return req->tb[attr] ? mnl_attr_get_u32(req->tb[attr]) : absent;
}

/* The payload, or NULL. */
static inline const void *m46_req_data(const struct m46_req *req, uint16_t attr)
{
	return req->tb[attr] ? mnl_attr_get_payload(req->tb[attr]) : NULL;
}

/* Its length is zero if the attribute is absent. */
struct m46_addr m46_req_addr(const struct m46_req *req, uint16_t attr);

#endif /* M46_CTL_REQUEST_H */
