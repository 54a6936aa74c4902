/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The value of one field: from text, to text, and its checks. */
#ifndef M46_LIB_CMD_VALUE_H
#define M46_LIB_CMD_VALUE_H

#include "tools/lib/addr.h"
#include "tools/lib/cmd/message.h"

#define M46_STRING_MAX 1024

/* A payload. */
struct m46_value {
	size_t len;
	union {
		uint8_t u8;
		uint32_t u32;
		uint64_t u64;
		struct m46_prefix4 prefix4;
		struct m46_prefix6 prefix6;
		char bytes[M46_STRING_MAX + 1];
	};
};

/* Alternatives, as they are listed to a user. */
struct m46_choices {
	const char *names[M46_ATTR_MAX + 1];
	unsigned int count;
};

struct m46_phrase {
	char s[384];
};

void m46_choices_add(struct m46_choices *choices, const char *name);
/* "a, b or c" */
struct m46_phrase m46_choices_text(const struct m46_choices *choices);

/* The value's place in a usage line: "PREFIX", or "auto|xdp|tc". */
struct m46_phrase m46_value_meta(const struct m46_field *field);

/* These two describe a fault without naming the field. */
int m46_value_parse(const struct m46_field *field, const char *word, struct m46_value *value,
		    struct m46_error *error);
int m46_value_check(const struct m46_field *field, const struct nlattr *attr,
		    struct m46_error *error);

/* Whether the payload has the size and form of the field's type. */
bool m46_value_fits(const struct m46_field *field, const struct nlattr *attr);

/* The text of a payload that fits, in @buf or elsewhere. Not for M46_T_BITS or M46_T_NEST. */
const char *m46_value_text(const struct m46_field *field, const void *data, size_t len,
			   struct m46_text *buf);

#endif /* M46_LIB_CMD_VALUE_H */
