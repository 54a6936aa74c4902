// SPDX-License-Identifier: GPL-2.0-or-later
/* A plan's tallies, as replies and as lines of the log. */
#include <string.h>

#include "tools/4map6d/reload/report.h"
#include "tools/lib/cmd/value.h"
#include "uapi/4map6.h"

static const char *name_of(const struct m46_record *record, struct m46_text *buf)
{
	const struct m46_field *field = m46_record_field(record);
	const struct nlattr *first = (const void *)record->attrs;

	if (!record->key_len)
		return field->name;
	return m46_value_text(field, mnl_attr_get_payload(first), mnl_attr_get_payload_len(first),
			      buf);
}

static void report(const struct m46_plan *plan, const char *object,
		   const struct m46_plan_tally *tally, struct nlmsghdr *reply)
{
	struct m46_text buf;

	m46_log("reload: %s: %u added, %u changed, %u removed%s", object, tally->added,
		tally->changed, tally->removed, tally->reordered ? ", reordered" : "");
	mnl_attr_put_strz(reply, M46_CONFIG_A_OBJECT, object);
	mnl_attr_put_u32(reply, M46_CONFIG_A_ADDED, tally->added);
	mnl_attr_put_u32(reply, M46_CONFIG_A_CHANGED, tally->changed);
	mnl_attr_put_u32(reply, M46_CONFIG_A_REMOVED, tally->removed);
	if (tally->reordered)
		mnl_attr_put(reply, M46_CONFIG_A_REORDERED, 0, "");
	for (int i = 0; i < M46_TALLY_NAMES && tally->named[i]; i++)
		mnl_attr_put_strz(reply, M46_CONFIG_A_NAMES,
				  name_of(m46_store_at(&plan->store, tally->named[i]), &buf));
}

void m46_plan_report(const struct m46_plan *plan, struct m46_req *req)
{
	for (int i = 0; m46_objects[i]; i++)
		if (plan->tallies[i].named[0] || plan->tallies[i].reordered)
			report(plan, m46_objects[i]->name, &plan->tallies[i], m46_req_reply(req));
}
