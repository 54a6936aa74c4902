// SPDX-License-Identifier: GPL-2.0-or-later
/* The lifetime of a payload. */
#include <stdio.h>
#include <stdlib.h>

#include "tools/4map6-rpki/payload/payload.h"
#include "tools/lib/log.h"

struct m46_payload *m46_payload_new(const char *path)
{
	struct m46_payload *payload = calloc(1, sizeof(*payload));

	if (payload)
		payload->list = m46_list_new();
	if (payload && payload->list)
		return payload;
	m46_log("%s: out of memory", path);
	free(payload);
	return NULL;
}

void m46_payload_free(struct m46_payload *payload)
{
	if (!payload)
		return;
	m46_list_put(payload->list);
	free(payload->filters);
	free(payload);
}

void m46_deadline_note(struct m46_deadline *deadline, time_t at, const char *what)
{
	if (deadline->at && deadline->at <= at)
		return;
	deadline->at = at;
	snprintf(deadline->what, sizeof(deadline->what), "%s", what);
}
