// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading a request's attributes, and refusing it. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "tools/4map6d/base/request.h"

int m46_req_fail(struct m46_req *req, int err, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	vsnprintf(req->error, sizeof(req->error), fmt, args);
	va_end(args);
	return err;
}

struct m46_addr m46_req_addr(const struct m46_req *req, uint16_t attr)
{
	struct m46_addr addr = {};

	if (req->tb[attr]) {
		addr.len = mnl_attr_get_payload_len(req->tb[attr]);
		memcpy(addr.bytes, mnl_attr_get_payload(req->tb[attr]), addr.len);
	}
	return addr;
}
