/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A setting's value. */
#ifndef M46_CORE_SETTINGS_H
#define M46_CORE_SETTINGS_H

#include "core/base.h"
#include "uapi/4map6.h"

/* The payload of a setting's attribute, and then zeros. One that is not set is all zero. */
union m46_setting_value {
	__be32 addr6[4];
	__be32 addr4;
	__u32 number;
};

m46_inline bool m46_setting_is_zero(const union m46_setting_value *value)
{
	return !(value->addr6[0] | value->addr6[1] | value->addr6[2] | value->addr6[3]);
}

#endif /* M46_CORE_SETTINGS_H */
