/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A command, as its handler sees it. By then it has passed its object's schema:
 * the sender may use the verb, required attributes are there, and every value
 * has the right size and range. Prefixes have no stray bits.
 * A step of start-up gets an empty one, in which to describe its failure.
 */
#ifndef M46_BASE_REQUEST_H
#define M46_BASE_REQUEST_H

#include <libmnl/libmnl.h>

#include "tools/lib/addr.h"
#include "tools/lib/cmd/schema/schema.h"
#include "tools/lib/log.h"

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

/* Sets the refusal's text, as "OBJECT VALUE: what is wrong", and returns @err. */
int m46_req_fail(struct m46_req *req, int err, const char *fmt, ...) M46_PRINTF(3, 4);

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

#endif /* M46_BASE_REQUEST_H */
