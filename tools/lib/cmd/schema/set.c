// SPDX-License-Identifier: GPL-2.0-or-later
/* The settings, whose fields are made from the table in core/. */
#include "core/settings.h"
#include "tools/lib/cmd/schema/schema.h"

#define ALL_SETTINGS ((~0ULL >> (M46_SETTINGS_MAX - __M46_SET_COUNT)) & ~M46_BIT(M46_SET_UNSPEC))

static struct m46_field fields[ARRAY_SIZE(m46_settings)];

static void __attribute__((constructor)) make_fields(void)
{
	static const enum m46_type types[] = {
		[M46_SETTING_NUMBER] = M46_T_U32,
		[M46_SETTING_CHOICE] = M46_T_ENUM,
		[M46_SETTING_ADDR4] = M46_T_ADDR4,
		[M46_SETTING_ADDR6] = M46_T_ADDR6,
	};
	static const unsigned int flags[] = {
		[M46_RELOAD_FIRST] = M46_F_EARLY,
		[M46_RELOAD_LAST] = M46_F_SESSION,
	};
	const struct m46_setting_info *info;

	m46_for_each_setting(info)
		fields[info - m46_settings] = (struct m46_field){
			.name = info->name,
			.attr = info->id,
			.type = types[info->type],
			.flags = flags[info->reload],
			.min = info->min,
			.max = info->max,
			.initial = info->initial,
			.names = info->names,
			.meta = info->meta,
			.help = info->help,
			.check = info->check,
		};
}

static const char *check_some(uint64_t present)
{
	return present ? NULL : "expected the name of a setting";
}

static const struct m46_verb verbs[] = {
	{ "", M46_CMD_SETTINGS_SET, M46_V_CHANGE | M46_V_CONFIG, .optional = ALL_SETTINGS,
	  .help = "Change settings: all of them, or none", .usage = "NAME VALUE [NAME VALUE]...",
	  .check = check_some },
	{ "del", M46_CMD_SETTINGS_DEL, M46_V_CHANGE | M46_V_NAMES, .optional = ALL_SETTINGS,
	  .help = "Go back to the default", .usage = "NAME...", .check = check_some },
	{ "show", M46_CMD_SETTINGS_GET, .help = "List the settings that have a value" },
	{},
};

const struct m46_object m46_set_object = {
	.name = "set",
	.help = "Settings",
	.example = "set asn 65001\nset router-id 192.0.2.1",
	.fields = fields,
	.verbs = verbs,
	.single = true,
};
