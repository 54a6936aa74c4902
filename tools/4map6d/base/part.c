// SPDX-License-Identifier: GPL-2.0-or-later
/* The state that the parts share, and the steps that take them all along. */
#include <string.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/base/request.h"

const struct m46_part *const *m46_parts = (const struct m46_part *const[]){ NULL };
struct event_base *m46_loop;
bool m46_live;

static size_t started;

static int step(int (*function)(struct m46_req *req), struct m46_req *req)
{
	int err = function ? function(req) : 0;

	return err && !req->error[0] ? m46_req_fail(req, err, "%s", strerror(-err)) : err;
}

void m46_parts_init(const struct m46_part *const *parts)
{
	m46_parts = parts;
	for (; *parts; parts++)
		if ((*parts)->init)
			(*parts)->init();
}

int m46_parts_check(struct m46_req *req)
{
	int err = 0;

	for (const struct m46_part *const *part = m46_parts; *part && !err; part++)
		err = step((*part)->check, req);
	return err;
}

int m46_parts_start(struct m46_req *req)
{
	m46_live = true;
	for (; m46_parts[started]; started++) {
		int err = step(m46_parts[started]->start, req);

		if (err)
			return err;
	}
	return 0;
}

void m46_parts_stop(void)
{
	while (started)
		if (m46_parts[--started]->stop)
			m46_parts[started]->stop();
}
