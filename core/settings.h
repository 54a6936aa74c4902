/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The table of settings. The command's schema, the daemon's defaults, the module's
 * policy and what the daemon sends to the module all follow from it.
 */
#ifndef M46_CORE_SETTINGS_H
#define M46_CORE_SETTINGS_H

#include "core/base.h"
#include "uapi/4map6.h"

#define M46_SETTINGS_MAX 64 /* a set of them is one word */

/* The payload of a setting's attribute, and then zeros. One that is not set is all zero. */
union m46_setting_value {
	__be32 addr6[4];
	__be32 addr4;
	__u32 number;
};

enum m46_setting_type {
	M46_SETTING_NUMBER, /* from @min to @max */
	M46_SETTING_CHOICE, /* an index into @names */
	M46_SETTING_ADDR4,
	M46_SETTING_ADDR6,
};

/*
 * Whether the module has a setting, and how the daemon sends it there. An older module
 * refuses the whole of a message that has a setting it lacks, hence the groups.
 */
enum m46_setting_sync {
	M46_SYNC_NO_MODULE,
	M46_SYNC_NONE,	    /* the module has a value of its own */
	M46_SYNC_BASE,	    /* every module has these */
	M46_SYNC_LIFTED,    /* sent with those, as @max: the daemon's own limit counts */
	M46_SYNC_SOFTWIRE,  /* a refusal matters only while there are softwires */
	M46_SYNC_MULTICAST, /* and this one, only once there has been multicast */
	M46_SYNC_ALONE,	    /* for any new one: a refusal matters unless it has its default */
};

enum m46_setting_reload {
	M46_RELOAD_ANY_TIME,
	M46_RELOAD_FIRST, /* before anything is added */
	M46_RELOAD_LAST,  /* since a change ends sessions */
};

struct m46_setting_info {
	const char *name;
	enum m46_setting id;
	enum m46_setting_type type;
	enum m46_setting_sync sync;
	enum m46_setting_reload reload;
	bool optional; /* it has no default, and @min or @check refuses zero */
	__u32 min, max;
	__u32 initial;		  /* the default; an IPv4 address is in host order here */
	const char *const *names; /* @max + 1 of them; a NULL one is not a value */
	/* Given a payload that fits the type and the range: NULL, or what is wrong with it. */
	const char *(*check)(const void *payload);
	const char *meta; /* the value's name in a usage line */
	const char *help;
};

/* In the order in which they are shown. The last row is zero. */
extern const struct m46_setting_info m46_settings[__M46_SET_COUNT];
extern const char *const m46_slow_path_names[3];

#define m46_for_each_setting(info) for ((info) = m46_settings; (info)->name; (info)++)

/* @id is any but M46_SET_UNSPEC. */
const struct m46_setting_info *m46_setting_info(enum m46_setting id);
union m46_setting_value m46_setting_default(const struct m46_setting_info *info);
/* From an attribute's payload of m46_setting_len() octets; NULL gives the default. */
union m46_setting_value m46_setting_read(const struct m46_setting_info *info, const void *payload);
/* NULL, or a sentence that says what was expected. */
const char *m46_setting_check(const struct m46_setting_info *info,
			      const union m46_setting_value *value);

/* Lists those of @values, which is indexed by id, that are set; with @module, only its own. */
int m46_settings_write(const union m46_setting_value *values, bool module, m46_put_fn *put,
		       void *message);

m46_inline __u32 m46_setting_len(const struct m46_setting_info *info)
{
	return info->type == M46_SETTING_ADDR6 ? sizeof(__be32[4]) : sizeof(__u32);
}

m46_inline bool m46_setting_is_zero(const union m46_setting_value *value)
{
	return !(value->addr6[0] | value->addr6[1] | value->addr6[2] | value->addr6[3]);
}

m46_inline bool m46_setting_is_set(const struct m46_setting_info *info,
				   const union m46_setting_value *value)
{
	return !info->optional || !m46_setting_is_zero(value);
}

m46_inline bool m46_setting_equal(const union m46_setting_value *a,
				  const union m46_setting_value *b)
{
	return !__builtin_memcmp(a->addr6, b->addr6, sizeof(a->addr6));
}

#endif /* M46_CORE_SETTINGS_H */
