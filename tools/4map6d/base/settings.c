// SPDX-License-Identifier: GPL-2.0-or-later
/* The settings' values. The parts may refuse a change, and are told of one. */
#include <string.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/base/request.h"

static union m46_setting_value values[__M46_SET_COUNT];

static void __attribute__((constructor)) load_defaults(void)
{
	for (const struct m46_field *field = m46_set_object.fields; field->name; field++)
		values[field->attr].number = m46_field_default(field);
}

const union m46_setting_value *m46_setting_value(enum m46_setting setting)
{
	return &values[setting];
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
	uint64_t changed = 0;

	for (const struct m46_field *field = m46_set_object.fields; field->name; field++) {
		enum m46_setting setting = field->attr;
		int err;

		if (!memcmp(wanted[setting].addr6, values[setting].addr6, sizeof(*values)))
			continue;
		err = ask_parts(req, setting, &wanted[setting]);
		if (err)
			return err;
		changed |= M46_BIT(setting);
	}
	memcpy(values, wanted, sizeof(values));
	for (int setting = 0; setting < __M46_SET_COUNT; setting++)
		if (changed & M46_BIT(setting))
			tell_parts(setting);
	return 0;
}
