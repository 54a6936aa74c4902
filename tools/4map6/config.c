// SPDX-License-Identifier: GPL-2.0-or-later
/* "config show": lists every object, and prints each as the command that would make it. */
#include <errno.h>
#include <stdlib.h>

#include "tools/4map6/output/print.h"
#include "tools/4map6/tool.h"

struct listing {
	struct m46_command maker;
	struct m46_printer printer;
};

static void write_command(const struct m46_command *maker, struct m46_attrs attrs, uint64_t mask,
			  FILE *out)
{
	fprintf(out, "%s %s%s", maker->object->name, maker->verb->name,
		*maker->verb->name ? " " : "");
	m46_print_words(maker->object->fields, attrs, mask, out);
}

static int print_command(struct listing *listing, struct m46_attrs attrs, uint64_t mask,
			 struct m46_error *error)
{
	int err = m46_printer_next(&listing->printer, error);
	char *line = NULL;
	size_t len;
	FILE *out;

	if (err)
		return err;
	if (!listing->printer.json) {
		write_command(&listing->maker, attrs, mask, stdout);
		putchar('\n');
		return 0;
	}
	out = open_memstream(&line, &len);
	if (out)
		write_command(&listing->maker, attrs, mask, out);
	if (!out || fclose(out) || !line)
		listing->printer.failed = true;
	else
		m46_json_string(&listing->printer, line);
	free(line);
	return 0;
}

static int on_reply(struct m46_attrs attrs, void *arg, struct m46_error *error)
{
	struct listing *listing = arg;
	const struct m46_object *object = listing->maker.object;
	uint64_t mask = m46_verb_attrs(listing->maker.verb);
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	int err = 0;

	m46_attrs_index(object->fields, attrs, tb);
	if (object->configured)
		mask &= object->configured(tb);
	if (object != &m46_set_object)
		return mask ? print_command(listing, attrs, mask, error) : 0;
	for (const struct m46_field *field = object->fields; field->name && !err; field++)
		if (!m46_setting_is_default(field, tb[field->attr]))
			err = print_command(listing, attrs, M46_BIT(field->attr), error);
	return err;
}

static int list(struct m46_tool *tool, const struct m46_object *object, struct listing *listing,
		struct m46_error *error)
{
	struct m46_message msg;
	int err;

	if (!m46_message_list_config(&msg, object))
		return 0;
	listing->maker = (struct m46_command){ object, m46_object_maker(object) };
	err = m46_transport_talk(&tool->transport, &msg.nlh, on_reply, listing, error);
	return tool->transport.module && err == -EOPNOTSUPP ? 0 : err;
}

int m46_tool_config_show(struct m46_tool *tool, struct m46_message *msg, struct m46_error *error)
{
	struct listing listing;
	int err = m46_printer_open(&listing.printer, tool->json, true, error);

	for (const struct m46_object *const *object = m46_objects; *object && !err; object++)
		err = list(tool, *object, &listing, error);
	return m46_printer_close(&listing.printer, err, error);
}
