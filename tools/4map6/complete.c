// SPDX-License-Identifier: GPL-2.0-or-later
/* "4map6 -complete WORD...": what may follow these words, from the objects' tables. */
#include <string.h>

#include "tools/4map6/tool.h"
#include "tools/lib/cmd/value.h"

static void offer_values(const struct m46_object *object, const struct m46_field *field)
{
	if (field->names) {
		for (uint32_t i = 0; i <= field->max; i++)
			if (field->names[i])
				puts(field->names[i]);
	} else if (object == &m46_interface_object && field->flags & M46_F_BARE) {
		puts("<INTERFACE>");
	} else {
		printf("<%s>\n", m46_value_meta(field).s);
	}
}

/* With no @word, the first that goes without its keyword. */
static const struct m46_field *find(const struct m46_object *object, uint64_t attrs,
				    const char *word)
{
	for (const struct m46_field *field = object->fields; field->name; field++)
		if (attrs & M46_BIT(field->attr) &&
		    (field->flags & M46_F_BARE ? !word : word && !strcmp(field->name, word)))
			return field;
	return NULL;
}

static void offer_arguments(const struct m46_object *object, const struct m46_verb *verb,
			    char **word)
{
	uint64_t open = m46_verb_attrs(verb);
	const struct m46_field *field;

	while ((field = find(object, open, NULL))) {
		bool required = verb->required & M46_BIT(field->attr);

		if (!*word) {
			offer_values(object, field);
			if (required)
				return;
		} else if (required || !find(object, open, *word)) {
			word++;
		}
		open &= ~M46_BIT(field->attr);
	}
	while (*word) {
		field = find(object, open, *word++);
		if (!field)
			return;
		if (field->type != M46_T_BITS && !(field->flags & M46_F_REPEAT))
			open &= ~M46_BIT(field->attr);
		if (field->type == M46_T_FLAG || verb->flags & M46_V_NAMES)
			continue;
		if (!*word++) {
			offer_values(object, field);
			return;
		}
	}
	for (field = object->fields; field->name; field++)
		if (open & M46_BIT(field->attr))
			puts(field->name);
}

static void offer_after_object(const struct m46_object *object, char **word)
{
	const struct m46_verb *verb = *word ? m46_verb_find(object, *word) : NULL;

	if (verb) {
		offer_arguments(object, verb, word + 1);
		return;
	}
	for (verb = object->verbs; verb->name; verb++) {
		if (!*verb->name)
			offer_arguments(object, verb, word);
		else if (!*word)
			puts(verb->name);
	}
	if (!*word)
		puts("help");
}

/* Its options are in its own help. */
static void offer_after_yang(char **word)
{
	if (!*word) {
		puts("import\nexport");
		return;
	}
	if (!strcmp(*word, "import"))
		puts("<FILE>");
}

void m46_complete(char **word)
{
	const struct m46_object *object;
	bool help;

	while (*word && **word == '-')
		word++;
	help = *word && !strcmp(*word, "help");
	word += help;
	if (*word) {
		object = m46_object_find(*word);
		if (object && !help)
			offer_after_object(object, word + 1);
		else if (!help && !strcmp(*word, "yang"))
			offer_after_yang(word + 1);
		return;
	}
	for (const struct m46_object *const *each = m46_objects; *each; each++)
		puts((*each)->name);
	if (!help)
		puts("yang\nhelp");
}
