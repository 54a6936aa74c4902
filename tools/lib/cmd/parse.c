// SPDX-License-Identifier: GPL-2.0-or-later
/* From the words of a command to its netlink message. */
#include <errno.h>
#include <string.h>

#include "tools/lib/cmd/secret.h"
#include "tools/lib/cmd/value.h"

/* A word as an error quotes it: cut, so that the explanation after it fits. */
#define WORD "%.64s"

struct parser {
	struct m46_message *msg;
	struct m46_error *error;
	char *const *argv, *const *word, *const *end;
	uint64_t known; /* attributes that may be named */
	uint64_t present;
	const char *first; /* the bare argument, once read */
	char subject[96];  /* "OBJECT FIRST", with which errors begin */
};

static struct m46_shown last_word(const struct parser *p)
{
	return m46_word_shown(p->argv, p->word - 1);
}

static const struct m46_field *find_keyword(const struct parser *p, const char *word)
{
	for (const struct m46_field *field = p->msg->command.object->fields; field->name; field++)
		if (p->known & M46_BIT(field->attr) && !(field->flags & M46_F_BARE) &&
		    !strcmp(field->name, word))
			return field;
	return NULL;
}

static int unknown_object(const char *word, struct m46_error *error)
{
	struct m46_choices choices = {};

	for (const struct m46_object *const *object = m46_objects; *object; object++)
		m46_choices_add(&choices, (*object)->name);
	return m46_error_usage(error, "unknown command \"" WORD "\": expected %s", word,
			       m46_choices_text(&choices).s);
}

static int unknown_verb(const struct parser *p)
{
	const struct m46_object *object = p->msg->command.object;
	struct m46_choices choices = {};

	for (const struct m46_verb *verb = object->verbs; verb->name; verb++)
		if (*verb->name)
			m46_choices_add(&choices, verb->name);
	m46_choices_add(&choices, "help");
	return m46_error_usage(p->error, "%s: unknown verb \"" WORD "\": expected %s", object->name,
			       p->word < p->end ? m46_word_shown(p->argv, p->word).s : "",
			       m46_choices_text(&choices).s);
}

static int unknown_keyword(const struct parser *p, const char *word)
{
	struct m46_choices choices = {};

	for (const struct m46_field *field = p->msg->command.object->fields; field->name; field++)
		if (p->known & ~p->present & M46_BIT(field->attr) && !(field->flags & M46_F_BARE))
			m46_choices_add(&choices, field->name);
	return m46_error_usage(p->error, "%s: unknown word \"" WORD "\": expected %s", p->subject,
			       word, choices.count ? m46_choices_text(&choices).s : "nothing more");
}

static int parse_verb(struct parser *p)
{
	struct m46_command *command = &p->msg->command;
	const struct m46_verb *add;
	bool given = p->word < p->end;
	const char *implied = command->object->bare ? "" : "show";

	command->verb = m46_verb_find(command->object, given ? *p->word : implied);
	if (command->verb && *command->verb->name)
		p->word += given;
	else if (!given || !command->object->bare)
		command->verb = m46_verb_find(command->object, "");
	if (!command->verb)
		return unknown_verb(p);
	p->known = m46_verb_attrs(command->verb);
	add = strcmp(command->verb->name, "del") ? NULL : m46_verb_find(command->object, "add");
	if (add)
		p->known |= m46_verb_attrs(add);
	return 0;
}

static void merge_bits(const struct parser *p, uint16_t type, uint32_t bits)
{
	struct m46_attrs attrs = m46_message_attrs(&p->msg->nlh);
	const struct nlattr *attr;

	while ((attr = m46_attrs_next(&attrs)))
		if (attr->nla_type == type)
			*(uint32_t *)mnl_attr_get_payload(attr) |= bits;
}

static int put(struct parser *p, const struct m46_field *field, const struct m46_value *value)
{
	size_t room = MNL_ATTR_HDRLEN + MNL_ALIGN(value->len);
	bool again = p->present & M46_BIT(field->attr);
	struct nlmsghdr *nlh = &p->msg->nlh;

	p->present |= M46_BIT(field->attr);
	if (again && field->type == M46_T_BITS) {
		merge_bits(p, field->attr, value->u32);
		return 0;
	}
	if (again && !(field->flags & M46_F_REPEAT))
		return m46_error_usage(p->error, "%s: %s is given twice", p->subject, field->name);
	if (!(m46_verb_attrs(p->msg->command.verb) & M46_BIT(field->attr)))
		return 0;
	if (room > sizeof(p->msg->bytes) - nlh->nlmsg_len)
		return m46_error_set(p->error, -EMSGSIZE,
				     "%s: the command is longer than %d octets", p->subject,
				     M46_COMMAND_MAX);
	/* libmnl leaves the padding as it was. */
	memset(mnl_nlmsg_get_payload_tail(nlh), 0, room);
	mnl_attr_put(nlh, field->attr, value->len, value->bytes);
	return 0;
}

/* Puts the subject, and any keyword with its value, before a value's fault. */
static int blame(const struct parser *p, int err, const char *keyword, const char *word)
{
	struct m46_error *error = p->error;
	bool usage = error->usage;

	if (keyword)
		m46_error_set(error, err, "%s%s %s " WORD ": %s", p->subject, p->first ? ":" : "",
			      keyword, word, error->text);
	else
		m46_error_set(error, err, "%s: %s", p->subject, error->text);
	error->usage = usage;
	return err;
}

static int parse_first(struct parser *p)
{
	const struct m46_command *command = &p->msg->command;
	const struct m46_field *field = command->object->fields;
	struct m46_value value;
	int err;

	while (field->name && !(field->flags & M46_F_BARE && p->known & M46_BIT(field->attr)))
		field++;
	if (!field->name || p->word == p->end)
		return 0;
	if (!(command->verb->required & M46_BIT(field->attr)) && find_keyword(p, *p->word))
		return 0;
	p->first = *p->word++;
	snprintf(p->subject, sizeof(p->subject), "%s " WORD, command->object->name, p->first);
	err = m46_value_parse(field, p->first, &value, p->error);
	return err ? blame(p, err, NULL, NULL) : put(p, field, &value);
}

/* Any further bare arguments are required ones. */
static int parse_bare(struct parser *p)
{
	const struct m46_command *command = &p->msg->command;
	struct m46_value value;
	int err = 0;

	for (const struct m46_field *field = command->object->fields;
	     field->name && !err && p->word < p->end; field++) {
		const char *word = *p->word;

		if (!(field->flags & M46_F_BARE) ||
		    !(command->verb->required & ~p->present & M46_BIT(field->attr)))
			continue;
		p->word++;
		err = m46_value_parse(field, word, &value, p->error);
		err = err ? blame(p, err, field->name, word) : put(p, field, &value);
	}
	return err;
}

static int parse_keyword(struct parser *p)
{
	const char *word = *p->word++;
	const struct m46_field *field = find_keyword(p, word);
	struct m46_value value;
	int err;

	if (!field)
		return unknown_keyword(p, last_word(p).s);
	if (p->msg->command.verb->flags & M46_V_NAMES) {
		/* As with any "del", the rest of the line that it undoes may follow. */
		if (p->word < p->end && !m46_value_parse(field, *p->word, &value, p->error))
			p->word++;
	} else if (field->type != M46_T_FLAG) {
		if (p->word == p->end)
			return m46_error_usage(p->error, "%s: expected %s after %s", p->subject,
					       m46_value_meta(field).s, word);
		word = *p->word++;
		err = m46_value_parse(field, word, &value, p->error);
		p->msg->secret |= !!(field->flags & M46_F_SECRET);
		return err ? blame(p, err, field->name, last_word(p).s) : put(p, field, &value);
	}
	value.len = 0;
	value.u32 = 0;
	return put(p, field, &value);
}

int m46_message_parse(struct m46_message *msg, int argc, char *const *argv, struct m46_error *error)
{
	struct parser p = { msg, error, .argv = argv, .word = argv + 1, .end = argv + argc };
	int err;

	msg->secret = false;
	msg->command.object = m46_object_find(argv[0]);
	if (!msg->command.object)
		return unknown_object(last_word(&p).s, error);
	snprintf(p.subject, sizeof(p.subject), "%s", msg->command.object->name);
	err = parse_verb(&p);
	if (err)
		return err;
	m46_message_begin(msg->bytes, msg->command.verb);
	err = parse_first(&p) ?: parse_bare(&p);
	while (!err && p.word < p.end)
		err = parse_keyword(&p);
	return err ?: m46_command_check(&msg->command, p.present, p.subject, error);
}
