// SPDX-License-Identifier: GPL-2.0-or-later
/* Help, made from the objects' tables. */
#include <string.h>

#include "tools/4map6/tool.h"
#include "tools/lib/cmd/value.h"

static void print_overview(FILE *out)
{
	fputs("Usage: 4map6 [-j] OBJECT [VERB] [ARGUMENTS]\n"
	      "       4map6 [-j] -batch FILE\n"
	      "       4map6 yang import|export [ARGUMENTS]\n"
	      "\n"
	      "Controls the 4map6d of this network namespace. Anyone may look; only root may change.\n"
	      "\n"
	      "Objects:\n",
	      out);
	for (const struct m46_object *const *object = m46_objects; *object; object++)
		fprintf(out, "  %-12s %s\n", (*object)->name, (*object)->help);
	fputs("\n"
	      "Options:\n"
	      "  -j, -json    Print JSON\n"
	      "  -batch FILE  Run the commands in FILE (- is standard input) until one fails\n"
	      "  -complete    List the words that may follow the rest of the line, for shells\n"
	      "  -h, -help    Print this; \"4map6 OBJECT help\" tells more\n"
	      "  -V, -version Print the version\n"
	      "\n"
	      "With no verb, an object is shown. Exit codes: 0 success, 1 usage, 2 refused or failed.\n",
	      out);
}

static void print_argument(const struct m46_field *field, FILE *out)
{
	if (!(field->flags & M46_F_BARE))
		fprintf(out, "%s%s", field->name, field->type == M46_T_FLAG ? "" : " ");
	fputs(m46_value_meta(field).s, out);
}

static void print_arguments(const struct m46_command *command, FILE *out)
{
	for (const struct m46_field *field = command->object->fields; field->name; field++) {
		bool optional = !(command->verb->required & M46_BIT(field->attr));

		if (!(m46_verb_attrs(command->verb) & M46_BIT(field->attr)))
			continue;
		fputs(optional ? " [" : " ", out);
		print_argument(field, out);
		fputs(optional ? "]" : "", out);
		if (field->type == M46_T_BITS || field->flags & M46_F_REPEAT)
			fputs("...", out);
	}
}

/* Prints the first line of @text, and returns the rest, or NULL. */
static const char *print_line(const char *before, const char *text, FILE *out)
{
	int len = (int)strcspn(text, "\n");

	fprintf(out, "%s%.*s\n", before, len, text);
	return text[len] && text[len + 1] ? text + len + 1 : NULL;
}

static void print_verb(const struct m46_command *command, FILE *out)
{
	const struct m46_verb *verb = command->verb;
	const char *form = verb->usage;

	do {
		fprintf(out, "  4map6 %s%s%s", command->object->name, *verb->name ? " " : "",
			verb->name);
		if (form) {
			form = print_line(" ", form, out);
		} else {
			print_arguments(command, out);
			fputc('\n', out);
		}
	} while (form);
	if (verb->help)
		fprintf(out, "      %s\n", verb->help);
}

static void print_field(const struct m46_object *object, const struct m46_field *field, FILE *out)
{
	uint32_t initial = m46_field_default(field);
	struct m46_text buf;

	fputs("  ", out);
	print_argument(field, out);
	if (field->type == M46_T_U32 && field->max)
		fprintf(out, " (%u to %u)", field->min, field->max);
	fprintf(out, "\n      %s", field->help);
	if (object == &m46_set_object && (initial || field->type == M46_T_ENUM))
		fprintf(out, "; default %s",
			m46_value_text(field, &initial, sizeof(initial), &buf));
	fputc('\n', out);
}

static void print_fields(const struct m46_object *object, uint64_t arguments, FILE *out)
{
	const char *heading = arguments ? "\nArguments:\n" : "\nFields:\n";

	for (const struct m46_field *field = object->fields; field->name; field++) {
		if (!field->help || (arguments && !(arguments & M46_BIT(field->attr))))
			continue;
		fputs(heading, out);
		heading = "";
		if (arguments)
			print_field(object, field, out);
		else
			fprintf(out, "  %-24s %s\n", field->name, field->help);
	}
}

void m46_help_print(const struct m46_object *object, const struct m46_verb *verb, FILE *out)
{
	uint64_t arguments = 0;

	if (!object) {
		print_overview(out);
		return;
	}
	fprintf(out, "%s: %s\n\nUsage:\n", object->name, object->help);
	for (const struct m46_verb *each = object->verbs; each->name; each++) {
		if (verb && each != verb)
			continue;
		print_verb(&(struct m46_command){ object, each }, out);
		arguments |= m46_verb_attrs(each);
	}
	print_fields(object, arguments, out);
	if (object == &m46_stats_object)
		m46_help_counters(out);
	if (verb || !object->example)
		return;
	fputs("\nExamples:\n", out);
	for (const char *line = object->example; line;)
		line = print_line("  4map6 ", line, out);
}
