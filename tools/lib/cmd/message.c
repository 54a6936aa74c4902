// SPDX-License-Identifier: GPL-2.0-or-later
/* Walking a message's attributes, and checking them against the schema. */
#include <errno.h>
#include <stdarg.h>
#include <string.h>

#include "tools/lib/cmd/value.h"

/* The arguments may include the text that is being replaced. */
static void M46_PRINTF(2, 0) describe(struct m46_error *error, const char *fmt, va_list args)
{
	struct m46_error fresh = {};

	vsnprintf(fresh.text, sizeof(fresh.text), fmt, args);
	*error = fresh;
}

int m46_error_set(struct m46_error *error, int err, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	describe(error, fmt, args);
	va_end(args);
	return err;
}

int m46_error_usage(struct m46_error *error, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	describe(error, fmt, args);
	va_end(args);
	error->usage = true;
	return -EINVAL;
}

struct nlmsghdr *m46_message_begin(void *buf, const struct m46_verb *verb)
{
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buf);
	struct genlmsghdr *genl = mnl_nlmsg_put_extra_header(nlh, sizeof(*genl));

	nlh->nlmsg_flags = NLM_F_REQUEST | (verb->flags & M46_V_DUMP ? NLM_F_DUMP : NLM_F_ACK);
	genl->cmd = verb->cmd;
	genl->version = M46_GENL_VERSION;
	return nlh;
}

bool m46_message_list_config(struct m46_message *msg, const struct m46_object *object)
{
	msg->command = (struct m46_command){ object, m46_verb_find(object, "show") };
	if (!msg->command.verb || !m46_object_maker(object))
		return false;
	m46_message_begin(msg->bytes, msg->command.verb);
	if (object->config_filter.attr)
		mnl_attr_put_u32(&msg->nlh, object->config_filter.attr,
				 object->config_filter.value);
	return true;
}

struct m46_attrs m46_message_attrs(const struct nlmsghdr *nlh)
{
	return (struct m46_attrs){ mnl_nlmsg_get_payload_offset(nlh, GENL_HDRLEN),
				   mnl_nlmsg_get_payload_len(nlh) - GENL_HDRLEN };
}

struct m46_attrs m46_nest_attrs(const struct nlattr *nest)
{
	return (struct m46_attrs){ mnl_attr_get_payload(nest), mnl_attr_get_payload_len(nest) };
}

const struct nlattr *m46_attrs_next(struct m46_attrs *attrs)
{
	const struct nlattr *attr = attrs->data;
	size_t step;

	if (!mnl_attr_ok(attr, (int)attrs->len))
		return NULL;
	step = MNL_ALIGN((size_t)attr->nla_len);
	if (step > attrs->len)
		step = attrs->len;
	attrs->data = (const char *)attr + step;
	attrs->len -= step;
	return attr;
}

int m46_command_check(const struct m46_command *command, uint64_t present, const char *subject,
		      struct m46_error *error)
{
	uint64_t missing = command->verb->required & ~present;
	const char *why;

	for (const struct m46_field *field = command->object->fields; missing && field->name;
	     field++) {
		bool bare = field->flags & M46_F_BARE;

		if (missing & M46_BIT(field->attr))
			return m46_error_usage(error, "%s: expected %s%s%s", subject,
					       bare ? "" : field->name, bare ? "" : " ",
					       m46_value_meta(field).s);
	}
	why = command->verb->check ? command->verb->check(present) : NULL;
	return why ? m46_error_usage(error, "%s: %s", subject, why) : 0;
}

static int validate_one(const struct m46_command *command, const struct nlattr *attr,
			uint64_t present, struct m46_error *error)
{
	static const struct m46_field flag = { .type = M46_T_FLAG };
	const char *name = command->object->name;
	uint16_t type = mnl_attr_get_type(attr);
	const struct m46_field *field = m46_field_find(command->object->fields, type);
	int err;

	if (!field || field->flags & M46_F_TOOL || !(m46_verb_attrs(command->verb) & M46_BIT(type)))
		return m46_error_set(error, -EINVAL, "%s: this command takes no attribute %u", name,
				     type);
	if (present & M46_BIT(type) && !(field->flags & M46_F_REPEAT))
		return m46_error_set(error, -EINVAL, "%s: %s is given twice", name, field->name);
	if (attr->nla_type != (field->type == M46_T_NEST ? type | NLA_F_NESTED : type))
		return m46_error_set(error, -EINVAL, "%s: %s: the attribute has the wrong flags",
				     name, field->name);
	err = m46_value_check(command->verb->flags & M46_V_NAMES ? &flag : field, attr, error);
	return err ? m46_error_set(error, err, "%s: %s: %s", name, field->name, error->text) : 0;
}

int m46_attrs_validate(const struct m46_command *command, struct m46_attrs attrs,
		       const struct nlattr **tb, const void **bad, struct m46_error *error)
{
	const struct nlattr *attr;
	uint64_t present = 0;

	memset(tb, 0, sizeof(const struct nlattr * [M46_ATTR_MAX + 1]));
	while ((attr = m46_attrs_next(&attrs))) {
		int err = validate_one(command, attr, present, error);
		uint16_t type = mnl_attr_get_type(attr);

		if (err) {
			*bad = attr;
			return err;
		}
		present |= M46_BIT(type);
		tb[type] = tb[type] ?: attr;
	}
	*bad = attrs.len ? attrs.data : NULL;
	if (attrs.len)
		return m46_error_set(error, -EINVAL, "%s: an attribute is cut short",
				     command->object->name);
	return m46_command_check(command, present, command->object->name, error);
}

void m46_attrs_index(const struct m46_field *fields, struct m46_attrs attrs,
		     const struct nlattr **tb)
{
	const struct nlattr *attr;

	memset(tb, 0, sizeof(const struct nlattr * [M46_ATTR_MAX + 1]));
	while ((attr = m46_attrs_next(&attrs))) {
		const struct m46_field *field = m46_field_find(fields, mnl_attr_get_type(attr));

		if (field && !tb[field->attr] && m46_value_fits(field, attr))
			tb[field->attr] = attr;
	}
}
