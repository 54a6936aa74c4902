// SPDX-License-Identifier: GPL-2.0-or-later
/* The settings' values. The parts may refuse a change, and are told of one. */
#include <string.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/base/request.h"

static union m46_setting_value values[__M46_SET_COUNT];

static void __attribute__((constructor)) load_defaults(void)
{
	const struct m46_setting_info *info;

	m46_for_each_setting(info)
		values[info->id] = m46_setting_default(info);
}

const union m46_setting_value *m46_setting_values(void)
{
	return values;
}

uint32_t m46_setting(enum m46_setting setting)
{
	return values[setting].number;
}

const __be32 *m46_setting_addr6(enum m46_setting setting)
{
	return m46_setting_is_zero(&values[setting]) ? NULL : values[setting].addr6;
}

static int ask_parts(struct m46_req *req, enum m46_setting setting,
		     const union m46_setting_value *value)
{
	int err = 0;

	for (const struct m46_part *const *part = m46_parts; *part && !err; part++)
		if ((*part)->setting_check)
			err = (*part)->setting_check(req, setting, value);
	return err;
}

static void tell_parts(enum m46_setting setting)
{
	for (const struct m46_part *const *part = m46_parts; m46_live && *part; part++)
		if ((*part)->setting_changed)
			(*part)->setting_changed(setting);
}

int m46_settings_change(struct m46_req *req, const union m46_setting_value *wanted)
{
	const struct m46_setting_info *info;
	uint64_t changed = 0;
	int err;

	m46_for_each_setting(info) {
		if (m46_setting_equal(&wanted[info->id], &values[info->id]))
			continue;
		err = ask_parts(req, info->id, &wanted[info->id]);
		if (err)
			return err;
		changed |= M46_BIT(info->id);
	}
	memcpy(values, wanted, sizeof(values));
	for (int setting = 0; setting < __M46_SET_COUNT; setting++)
		if (changed & M46_BIT(setting))
			tell_parts(setting);
	return 0;
}
