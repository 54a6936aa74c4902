// SPDX-License-Identifier: GPL-2.0-or-later
/* The list of objects, and searches of their tables. */
#include <arpa/inet.h>
#include <libmnl/libmnl.h>
#include <string.h>

#include "tools/lib/cmd/schema/schema.h"

/* In the order of the help, and of "config show". */
/* clang-format off */
const struct m46_object *const m46_objects[] = {
	&m46_set_object,
	&m46_prefix_object,
	&m46_sid_object,
	&m46_ce_object,
	&m46_rule_object,
	&m46_aftr_allow_object,
	&m46_aftr_object,
	&m46_subscriber_object,
	&m46_binding_object,
	&m46_mprefix_object,
	&m46_mroute_object,
	&m46_redistribute_object,
	&m46_prefix_list_object,
	&m46_peer_object,
	&m46_cache_object,
	&m46_moa_object,
	&m46_interface_object,
	&m46_status_object,
	&m46_stats_object,
	&m46_metrics_object,
	&m46_doctor_object,
	&m46_calc_object,
	&m46_monitor_object,
	&m46_trace_object,
	&m46_config_object,
	&m46_down_object,
	NULL,
};
/* clang-format on */

_Static_assert(sizeof(m46_objects) / sizeof(m46_objects[0]) <= M46_OBJECTS_MAX, "too many");

const struct m46_object *m46_object_find(const char *name)
{
	for (const struct m46_object *const *object = m46_objects; *object; object++)
		if (!strcmp((*object)->name, name))
			return *object;
	return NULL;
}

const struct m46_verb *m46_verb_find(const struct m46_object *object, const char *name)
{
	for (const struct m46_verb *verb = object->verbs; verb->name; verb++)
		if (!strcmp(verb->name, name))
			return verb;
	return NULL;
}

const struct m46_field *m46_field_find(const struct m46_field *fields, uint16_t attr)
{
	for (; fields->name; fields++)
		if (fields->attr == attr)
			return fields;
	return NULL;
}

const struct m46_verb *m46_object_maker(const struct m46_object *object)
{
	for (const struct m46_verb *verb = object->verbs; verb->name; verb++)
		if (verb->flags & M46_V_CONFIG)
			return verb;
	return NULL;
}

bool m46_command_find(uint8_t cmd, bool dump, struct m46_command *command)
{
	for (const struct m46_object *const *object = m46_objects; cmd && *object; object++) {
		for (const struct m46_verb *verb = (*object)->verbs; verb->name; verb++) {
			if (verb->cmd == cmd && !!(verb->flags & M46_V_DUMP) == dump) {
				*command = (struct m46_command){ *object, verb };
				return true;
			}
		}
	}
	return false;
}

uint32_t m46_field_default(const struct m46_field *field)
{
	return field->type == M46_T_ADDR4 ? htonl(field->initial) : field->initial;
}

bool m46_setting_is_default(const struct m46_field *field, const struct nlattr *attr)
{
	return !attr ||
	       (field->type != M46_T_ADDR6 && mnl_attr_get_u32(attr) == m46_field_default(field));
}
