/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The command language as tables. One row ties a keyword to a netlink attribute,
 * and drives the parser, the daemon's validation, the printers and the help.
 * Each object's table is a file in this folder.
 */
#ifndef M46_LIB_CMD_SCHEMA_SCHEMA_H
#define M46_LIB_CMD_SCHEMA_SCHEMA_H

#include <stdbool.h>
#include <stdint.h>

struct nlattr;

#define M46_OBJECTS_MAX 64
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
	M46_T_ADDR6,
	M46_T_PREFIX4,
	M46_T_PREFIX6,
	M46_T_NEST, /* of @nested */
};

enum m46_field_flag {
	M46_F_BARE = 1,	  /* given and printed without its keyword, before the others */
	M46_F_STATE = 2,  /* reported only: no part of the configuration */
	M46_F_REPEAT = 4, /* the attribute may repeat; JSON has an array */
	M46_F_SECRET = 8, /* no error quotes the value */
	M46_F_SESSION =
		16,	  /* a setting whose change ends sessions: a reload leaves it to the last */
	M46_F_EARLY = 32, /* a setting that a reload changes before it adds anything */
	M46_F_TOOL = 64,  /* an argument of the tool itself, which no request may carry */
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
	/* Given a payload that fits the type and the range: NULL, or what is wrong with it. */
	const char *(*check)(const void *value);
	/* While absent, JSON shows the first of these attributes here; a flag, by its name. */
	uint64_t stand_ins;
};

enum m46_verb_flag {
	M46_V_CHANGE = 1, /* root only */
	M46_V_DUMP = 2,	  /* sent with NLM_F_DUMP */
	M46_V_CONFIG = 4, /* allowed in a configuration file */
	M46_V_NAMES = 8,  /* takes keywords without their values, and sends them as flags */
	M46_V_BATCH = 16, /* many may share a message, each in the object's @batch_attr */
};

/*
 * A list of verbs ends with a zero row. The verb named "" is meant when no other
 * is given. "del" also reads, and ignores, whatever else "add" takes.
 */
struct m46_verb {
	const char *name;
	uint8_t cmd;
	unsigned int flags;
	uint64_t required; /* M46_BIT() of each attribute */
	uint64_t optional;
	const char *help;
	const char *usage; /* the arguments, a form on each line, if the masks cannot tell them */
	/* NULL, or why these attributes do not make a command. */
	const char *(*check)(uint64_t present);
};

struct m46_object {
	const char *name;
	const char *help;
	const char *example; /* whole commands, one on each line */
	const struct m46_field *fields;
	const struct m46_verb *verbs;
	bool single; /* there is only one, so its text has a field on each line */
	bool bare;   /* alone, its name means the verb "" and not "show" */
	uint16_t batch_attr;
	/* The attributes of this reply that "config show" may print; 0 leaves it out. */
	uint64_t (*configured)(const struct nlattr *const *tb);
	/* A u32 attribute of "show" that narrows a large list to what is configured. */
	struct {
		uint16_t attr;
		uint32_t value;
	} config_filter;

	/* For a reload, which knows each of them by the attributes that "del" takes. */
	bool ordered;	       /* the order of the lines matters; the handler has @promote */
	bool session;	       /* deleting one ends a session */
	uint64_t unique_attrs; /* no two may have the same value of one of these either */
};

struct m46_command {
	const struct m46_object *object;
	const struct m46_verb *verb;
};

/* For a row of type M46_T_ENUM or M46_T_BITS. */
#define M46_NAMES(array) .names = (array), .max = sizeof(array) / sizeof((array)[0]) - 1

extern const char *const m46_mode_names[3];
extern const char *const m46_family_names[4];
extern const struct m46_field m46_path_fields[];

/* The M46_F_TOOL arguments of "stats", and the fields of the replies to "stats egress". */
#define M46_STATS_ARG_INTERVAL (M46_ATTR_MAX - 1)
#define M46_STATS_ARG_COUNT M46_ATTR_MAX
extern const struct m46_field m46_egress_fields[];

extern const struct m46_object m46_set_object, m46_prefix_object, m46_sid_object, m46_rule_object;
extern const struct m46_object m46_interface_object, m46_status_object, m46_stats_object;
extern const struct m46_object m46_config_object, m46_down_object;
extern const struct m46_object m46_aftr_object, m46_aftr_allow_object, m46_subscriber_object;
extern const struct m46_object m46_doctor_object, m46_calc_object;
extern const struct m46_object m46_peer_object, m46_cache_object, m46_moa_object;
extern const struct m46_object m46_trace_object, m46_monitor_object, m46_drop_object;
extern const struct m46_object m46_prefix_list_object, m46_redistribute_object;
extern const struct m46_object m46_metrics_object, m46_ce_object;
extern const struct m46_object m46_binding_object, m46_mprefix_object, m46_mroute_object;

/* Ends with NULL. */
extern const struct m46_object *const m46_objects[];

/* The objects that have events, by enum m46_topic. */
extern const struct m46_object *const m46_topics[];

/* Each returns NULL if there is none. */
const struct m46_object *m46_object_find(const char *name);
const struct m46_verb *m46_verb_find(const struct m46_object *object, const char *name);
const struct m46_field *m46_field_find(const struct m46_field *fields, uint16_t attr);

/* The verb that a configuration file uses. */
const struct m46_verb *m46_object_maker(const struct m46_object *object);

bool m46_command_find(uint8_t cmd, bool dump, struct m46_command *command);

/* A setting's default, as its attribute carries it. */
uint32_t m46_field_default(const struct m46_field *field);
/* @attr is a setting's value, or NULL. */
bool m46_setting_is_default(const struct m46_field *field, const struct nlattr *attr);
extern const char *const m46_iid_names[2];

static inline uint64_t m46_verb_attrs(const struct m46_verb *verb)
{
	return verb->required | verb->optional;
}

#endif /* M46_LIB_CMD_SCHEMA_SCHEMA_H */
