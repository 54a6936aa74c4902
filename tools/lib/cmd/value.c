// SPDX-License-Identifier: GPL-2.0-or-later
/* The value of one field: from text, to text, and its checks. */
#include <arpa/inet.h>
#include <inttypes.h>
#include <stdlib.h>

#include "core/table/rule.h"
#include "tools/lib/cmd/value.h"

static const struct {
	size_t size; /* 0: none, or it varies */
	const char *meta;
} types[] = {
	[M46_T_FLAG] = { 0, "" },
	[M46_T_BOOL] = { 1, "yes|no" },
	[M46_T_U32] = { 4, "NUMBER" },
	[M46_T_U64] = { 8, "NUMBER" },
	[M46_T_ENUM] = { 4, "" },
	[M46_T_BITS] = { 4, "" },
	[M46_T_STRING] = { 0, "TEXT" },
	[M46_T_ADDR] = { 0, "ADDRESS" },
	[M46_T_ADDR4] = { 4, "ADDRESS" },
	[M46_T_ADDR6] = { 16, "ADDRESS" },
	[M46_T_PREFIX4] = { sizeof(struct m46_prefix4), "BLOCK" },
	[M46_T_PREFIX6] = { sizeof(struct m46_prefix6), "PREFIX" },
	[M46_T_NEST] = { 0, "" },
};

void m46_choices_add(struct m46_choices *choices, const char *name)
{
	if (name && *name && choices->count < ARRAY_SIZE(choices->names))
		choices->names[choices->count++] = name;
}

static struct m46_phrase join(const struct m46_choices *choices, const char *comma,
			      const char *last)
{
	struct m46_phrase phrase = { "" };

	for (unsigned int i = 0; i < choices->count; i++) {
		const char *gap = i + 1 < choices->count ? comma : last;
		size_t len = strlen(phrase.s);

		snprintf(phrase.s + len, sizeof(phrase.s) - len, "%s%s", i ? gap : "",
			 choices->names[i]);
	}
	return phrase;
}

struct m46_phrase m46_choices_text(const struct m46_choices *choices)
{
	return join(choices, ", ", " or ");
}

static struct m46_phrase join_names(const struct m46_field *field, const char *comma,
				    const char *last)
{
	struct m46_choices choices = {};

	for (uint32_t i = 0; i <= field->max; i++)
		m46_choices_add(&choices, field->names[i]);
	return join(&choices, comma, last);
}

struct m46_phrase m46_value_meta(const struct m46_field *field)
{
	struct m46_phrase phrase;

	if (field->names && !field->meta)
		return join_names(field, "|", "|");
	snprintf(phrase.s, sizeof(phrase.s), "%s", field->meta ?: types[field->type].meta);
	return phrase;
}

static int check_range(const struct m46_field *field, uint64_t number, struct m46_error *error)
{
	uint32_t max = field->max ?: UINT32_MAX;

	if (number < field->min || number > max)
		return m46_error_set(error, -ERANGE, "must be %u to %u", field->min, max);
	return 0;
}

static int check_length(const struct m46_field *field, size_t len, struct m46_error *error)
{
	uint32_t max = m46_min(field->max ?: M46_STRING_MAX, M46_STRING_MAX);

	if (len < field->min || len > max)
		return m46_error_set(error, -ERANGE, "must be %u to %u octets long", field->min,
				     max);
	return 0;
}

static int refuse(const char *why, struct m46_error *error)
{
	return why ? m46_error_set(error, -EINVAL, "%s", why) : 0;
}

static bool has_name(const struct m46_field *field, uint32_t index)
{
	return index <= field->max && field->names[index];
}

static int check_names(const struct m46_field *field, uint32_t value, struct m46_error *error)
{
	bool known = field->type == M46_T_BITS || has_name(field, value);

	for (uint32_t bit = 0; field->type == M46_T_BITS && bit < 32; bit++)
		known &= !(value >> bit & 1) || has_name(field, bit);
	if (known)
		return 0;
	return m46_error_set(error, -ERANGE, "must be %s", join_names(field, ", ", " or ").s);
}

static int check_type(const struct m46_field *field, const void *data, struct m46_error *error)
{
	switch (field->type) {
	case M46_T_BOOL:
		return refuse(*(const uint8_t *)data > 1 ? "must be 0 or 1" : NULL, error);
	case M46_T_U32:
		return check_range(field, *(const uint32_t *)data, error);
	case M46_T_ENUM:
	case M46_T_BITS:
		return check_names(field, *(const uint32_t *)data, error);
	case M46_T_STRING:
		return check_length(field, strlen(data), error);
	case M46_T_PREFIX4:
		return refuse(m46_check_prefix4(data), error);
	case M46_T_PREFIX6:
		return refuse(m46_check_prefix6(data), error);
	default:
		return 0;
	}
}

static int check(const struct m46_field *field, const void *data, struct m46_error *error)
{
	return check_type(field, data, error) ?:
		       refuse(field->check ? field->check(data) : NULL, error);
}

bool m46_value_fits(const struct m46_field *field, const struct nlattr *attr)
{
	size_t len = mnl_attr_get_payload_len(attr);

	switch (field->type) {
	case M46_T_STRING:
		return strnlen(mnl_attr_get_payload(attr), len) + 1 == len;
	case M46_T_ADDR:
		return len == 4 || len == 16;
	case M46_T_NEST:
		return true;
	default:
		return len == types[field->type].size;
	}
}

int m46_value_check(const struct m46_field *field, const struct nlattr *attr,
		    struct m46_error *error)
{
	if (!m46_value_fits(field, attr))
		return m46_error_set(error, -EINVAL, "the attribute has the wrong size or form");
	return check(field, mnl_attr_get_payload(attr), error);
}

static int parse_number(const struct m46_field *field, const char *word, struct m46_value *value,
			struct m46_error *error)
{
	uint64_t number;

	if (!*word || word[strspn(word, "0123456789")])
		return m46_error_usage(error, "expected a decimal number");
	errno = 0;
	number = strtoull(word, NULL, 10);
	if (field->type == M46_T_U64) {
		value->u64 = number;
		return refuse(errno ? "must fit in 64 bits" : NULL, error);
	}
	value->u32 = number;
	return check_range(field, number, error);
}

static int parse_name(const struct m46_field *field, const char *word, struct m46_value *value,
		      struct m46_error *error)
{
	for (uint32_t i = 0; i <= field->max; i++) {
		if (field->names[i] && !strcmp(field->names[i], word)) {
			value->u32 = field->type == M46_T_BITS ? 1U << i : i;
			return 0;
		}
	}
	return m46_error_usage(error, "expected %s", join_names(field, ", ", " or ").s);
}

static int parse_address(const struct m46_field *field, const char *word, struct m46_value *value,
			 struct m46_error *error)
{
	struct m46_addr addr;
	const char *why = m46_addr_parse(word, &addr);

	if (field->type == M46_T_ADDR4 && (why || addr.len != 4))
		why = "expected an IPv4 address";
	if (field->type == M46_T_ADDR6 && (why || addr.len != 16))
		why = "expected an IPv6 address";
	if (why)
		return m46_error_usage(error, "%s", why);
	value->len = addr.len;
	memcpy(value->bytes, addr.bytes, addr.len);
	return 0;
}

/* A prefix that was read, and then failed its check, is refused rather than misspelt. */
static int parse_prefix(const struct m46_field *field, const char *word, struct m46_value *value,
			struct m46_error *error)
{
	bool v4 = field->type == M46_T_PREFIX4;
	const char *why = v4 ? m46_prefix4_parse(word, &value->prefix4) :
			       m46_prefix6_parse(word, &value->prefix6);

	if (!why ||
	    why == (v4 ? m46_check_prefix4(&value->prefix4) : m46_check_prefix6(&value->prefix6)))
		return refuse(why, error);
	return m46_error_usage(error, "%s", why);
}

static int parse_type(const struct m46_field *field, const char *word, struct m46_value *value,
		      struct m46_error *error)
{
	switch (field->type) {
	case M46_T_BOOL:
		value->u8 = !strcmp(word, "yes");
		if (!value->u8 && strcmp(word, "no") != 0)
			return m46_error_usage(error, "expected yes or no");
		return 0;
	case M46_T_U32:
	case M46_T_U64:
		return parse_number(field, word, value, error);
	case M46_T_ENUM:
	case M46_T_BITS:
		return parse_name(field, word, value, error);
	case M46_T_STRING:
		value->len = strlen(word) + 1;
		snprintf(value->bytes, sizeof(value->bytes), "%s", word);
		return check_length(field, value->len - 1, error);
	case M46_T_ADDR:
	case M46_T_ADDR4:
	case M46_T_ADDR6:
		return parse_address(field, word, value, error);
	case M46_T_PREFIX4:
	case M46_T_PREFIX6:
		return parse_prefix(field, word, value, error);
	default:
		return m46_error_usage(error, "takes no value");
	}
}

int m46_value_parse(const struct m46_field *field, const char *word, struct m46_value *value,
		    struct m46_error *error)
{
	value->len = types[field->type].size;
	return parse_type(field, word, value, error) ?: check(field, value->bytes, error);
}

static const char *number_text(uint64_t number, struct m46_text *buf)
{
	snprintf(buf->s, sizeof(buf->s), "%" PRIu64, number);
	return buf->s;
}

const char *m46_value_text(const struct m46_field *field, const void *data, size_t len,
			   struct m46_text *buf)
{
	const uint32_t *u32 = data;
	uint64_t u64;

	switch (field->type) {
	case M46_T_BOOL:
		return *(const uint8_t *)data ? "yes" : "no";
	case M46_T_ENUM:
		return has_name(field, *u32) ? field->names[*u32] : number_text(*u32, buf);
	case M46_T_U32:
		return number_text(*u32, buf);
	case M46_T_U64:
		memcpy(&u64, data, sizeof(u64));
		return number_text(u64, buf);
	case M46_T_STRING:
		return data;
	case M46_T_ADDR:
	case M46_T_ADDR4:
	case M46_T_ADDR6:
		return inet_ntop(len == 4 ? AF_INET : AF_INET6, data, buf->s, sizeof(buf->s));
	case M46_T_PREFIX4:
		*buf = m46_prefix4_text(*(const struct m46_prefix4 *)data);
		return buf->s;
	case M46_T_PREFIX6:
		*buf = m46_prefix6_text(data);
		return buf->s;
	default:
		return field->name;
	}
}
