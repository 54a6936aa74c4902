/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The command language as tables. One row ties a keyword to a netlink attribute,
 * and drives the parser, the daemon's validation, the printers and the help.
 * Each object's table is a file in objects/.
 */
#ifndef M46_LIB_CMD_SCHEMA_H
#define M46_LIB_CMD_SCHEMA_H

#include <stdint.h>

#define M46_ATTR_MAX 63
#define M46_BIT(attr) (1ULL << (attr))

enum m46_type {
	M46_T_FLAG,
	M46_T_BOOL, /* u8 */
	M46_T_U32,  /* from @min to @max */
	M46_T_U64,
	M46_T_ENUM,   /* u32: an index into @names */
	M46_T_BITS,   /* u32: bit N is @names[N]. The keyword may repeat; JSON has an array */
	M46_T_STRING, /* with its NUL; at most @max octets before it */
	M46_T_ADDR,   /* 4 or 16 octets */
	M46_T_ADDR4,
	M46_T_PREFIX4,
	M46_T_PREFIX6,
	M46_T_NEST, /* of @nested */
};

enum m46_field_flag {
	M46_F_BARE = 1,	  /* given and printed without its keyword, as the first argument */
	M46_F_STATE = 2,  /* reported only: no part of the configuration */
	M46_F_REPEAT = 4, /* the attribute may repeat; JSON has an array */
};

/* A list of fields ends with a zero row. */
struct m46_field {
	const char *name; /* the keyword; in JSON, '-' becomes '_' */
	uint16_t attr;
	enum m46_type type;
	unsigned int flags;
	uint32_t min, max;
	uint32_t initial;	  /* a setting's default; an address is in host order here */
	const char *const *names; /* @max + 1 of them; a NULL one is not a value */
	const struct m46_field *nested;
	const char *meta; /* the value's name in a usage line */
	const char *help;
};

enum m46_verb_flag {
	M46_V_CHANGE = 1, /* root only */
	M46_V_DUMP = 2,	  /* sent with NLM_F_DUMP */
	M46_V_CONFIG = 4, /* allowed in a configuration file */
};

/* A list of verbs ends with a zero row. */
struct m46_verb {
	const char *name;
	uint8_t cmd;
	unsigned int flags;
	uint64_t required; /* M46_BIT() of each attribute */
	uint64_t optional;
	const char *help;
};

struct m46_object {
	const char *name;
	const char *help;
	const char *example; /* whole commands, one on each line */
	const struct m46_field *fields;
	const struct m46_verb *verbs;
};

extern const struct m46_object m46_peer_object, m46_cache_object;

#endif /* M46_LIB_CMD_SCHEMA_H */
