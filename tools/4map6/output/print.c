// SPDX-License-Identifier: GPL-2.0-or-later
/* One walk over a reply's fields gives either ip-style text or JSON. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/4map6/output/print.h"
#include "tools/lib/cmd/quote.h"
#include "tools/lib/cmd/value.h"
#include "tools/lib/escape.h"

#define NAME_WIDTH 18

struct walk {
	struct m46_printer *json; /* NULL for text */
	FILE *out;
	bool lines;	 /* text has a field on each line */
	const char *gap; /* what goes before the next word */
};

static void write_json(void *out, const char *text, size_t len)
{
	fwrite_unlocked(text, 1, len, out);
}

int m46_printer_open(struct m46_printer *printer, bool json, bool list, struct m46_error *error)
{
	*printer = (struct m46_printer){ .list = list };
	if (!json)
		return 0;
	printer->json = yajl_gen_alloc(NULL);
	if (!printer->json)
		return m46_error_set(error, -ENOMEM, "out of memory");
	yajl_gen_config(printer->json, yajl_gen_print_callback, write_json, stdout);
	return 0;
}

int m46_stdout_flush(struct m46_error *error)
{
	if (!fflush(stdout) && !ferror(stdout))
		return 0;
	return m46_error_set(error, -EIO, "cannot write to standard output: %m");
}

int m46_printer_next(struct m46_printer *printer, struct m46_error *error)
{
	if (printer->json && printer->list && !printer->begun)
		yajl_gen_array_open(printer->json);
	printer->begun = true;
	if (printer->failed)
		return m46_error_set(error, -ENOMEM, "out of memory");
	return ferror(stdout) ? m46_stdout_flush(error) : 0;
}

int m46_printer_close(struct m46_printer *printer, int err, struct m46_error *error)
{
	if (!err && (printer->list || printer->begun))
		err = m46_printer_next(printer, error);
	if (printer->json) {
		if (!err && printer->list)
			yajl_gen_array_close(printer->json);
		if (printer->begun)
			putchar('\n');
		yajl_gen_free(printer->json);
	}
	return err ?: m46_stdout_flush(error);
}

void m46_json_key(struct m46_printer *printer, const char *name)
{
	unsigned char key[64];
	size_t len;

	for (len = 0; name[len] && len < sizeof(key); len++)
		key[len] = name[len] == '-' ? '_' : name[len];
	yajl_gen_string(printer->json, key, len);
}

/* JSON has escapes for ASCII's control characters, but none for an octet that is not UTF-8. */
void m46_json_string(struct m46_printer *printer, const char *text)
{
	char *clean = malloc(4 * strlen(text) + 1), *out = clean;

	if (!clean) {
		printer->failed = true;
		return;
	}
	while (*text) {
		size_t len = (unsigned char)*text < 0x20 ? 1 : m46_printable_len(text);

		if (len)
			out = mempcpy(out, text, len);
		else
			out += sprintf(out, "\\x%02x", (unsigned char)*text);
		text += len ?: 1;
	}
	yajl_gen_string(printer->json, (unsigned char *)clean, out - clean);
	free(clean);
}

static void put_word(struct walk *walk, const char *word)
{
	fputs(walk->gap, walk->out);
	m46_put_word(word, walk->out);
	walk->gap = " ";
}

static void put_value(struct walk *walk, const struct m46_field *field, const char *text)
{
	if (walk->json && (field->type == M46_T_U32 || field->type == M46_T_U64)) {
		yajl_gen_number(walk->json->json, text, strlen(text));
	} else if (walk->json && (field->type == M46_T_FLAG || field->type == M46_T_BOOL)) {
		yajl_gen_bool(walk->json->json, strcmp(text, "no") != 0);
	} else if (walk->json) {
		m46_json_string(walk->json, text);
	} else if (walk->lines) {
		fprintf(walk->out, "%-*s ", NAME_WIDTH, field->name);
		m46_put_escaped(text, walk->out);
		fputc('\n', walk->out);
	} else {
		if (!(field->flags & M46_F_BARE) && field->type != M46_T_FLAG)
			put_word(walk, field->name);
		put_word(walk, text);
	}
}

static const char *text_of(const struct m46_field *field, const struct nlattr *attr,
			   struct m46_text *buf)
{
	return m46_value_text(field, mnl_attr_get_payload(attr), mnl_attr_get_payload_len(attr),
			      buf);
}

static void walk_fields(struct walk *walk, const struct m46_field *fields, struct m46_attrs attrs,
			uint64_t mask);

/* NOLINTBEGIN(misc-no-recursion): as deep as the tables nest, whatever the reply holds */
static void walk_attr(struct walk *walk, const struct m46_field *field, const struct nlattr *attr)
{
	struct m46_text buf;

	if (field->type == M46_T_BITS) {
		for (uint32_t bit = 0; bit <= field->max; bit++)
			if (mnl_attr_get_u32(attr) >> bit & 1 && field->names[bit])
				put_value(walk, field, field->names[bit]);
	} else if (field->type == M46_T_NEST) {
		if (field->flags & M46_F_REPEAT)
			walk->gap = "\n    ";
		else if (!walk->json && !walk->lines)
			put_word(walk, field->name);
		walk_fields(walk, field->nested, m46_nest_attrs(attr), UINT64_MAX);
	} else {
		put_value(walk, field, text_of(field, attr, &buf));
	}
}

static void walk_field(struct walk *walk, const struct m46_field *field, struct m46_attrs attrs,
		       const struct nlattr *attr)
{
	bool array = walk->json && (field->type == M46_T_BITS || field->flags & M46_F_REPEAT);

	if (walk->json)
		m46_json_key(walk->json, field->name);
	if (array)
		yajl_gen_array_open(walk->json->json);
	if (!(field->flags & M46_F_REPEAT))
		walk_attr(walk, field, attr);
	while (field->flags & M46_F_REPEAT && (attr = m46_attrs_next(&attrs)))
		if (mnl_attr_get_type(attr) == field->attr && m46_value_fits(field, attr))
			walk_attr(walk, field, attr);
	if (array)
		yajl_gen_array_close(walk->json->json);
}

static void put_stand_in(struct m46_printer *json, const struct m46_field *absent,
			 const struct m46_field *fields, const struct nlattr *const *tb)
{
	struct m46_text buf;

	for (; fields->name; fields++) {
		if (absent->stand_ins & M46_BIT(fields->attr) && tb[fields->attr]) {
			m46_json_key(json, absent->name);
			m46_json_string(json, text_of(fields, tb[fields->attr], &buf));
			return;
		}
	}
}

static void walk_members(struct walk *walk, const struct m46_field *fields, struct m46_attrs attrs,
			 uint64_t mask)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];

	m46_attrs_index(fields, attrs, tb);
	for (const struct m46_field *field = fields; field->name; field++) {
		if (tb[field->attr] && mask & M46_BIT(field->attr))
			walk_field(walk, field, attrs, tb[field->attr]);
		else if (walk->json && field->stand_ins)
			put_stand_in(walk->json, field, fields, tb);
	}
}

static void walk_fields(struct walk *walk, const struct m46_field *fields, struct m46_attrs attrs,
			uint64_t mask)
{
	if (walk->json)
		yajl_gen_map_open(walk->json->json);
	walk_members(walk, fields, attrs, mask);
	if (walk->json)
		yajl_gen_map_close(walk->json->json);
}
/* NOLINTEND(misc-no-recursion) */

void m46_print_object(struct m46_printer *printer, const struct m46_object *object,
		      struct m46_attrs attrs)
{
	struct walk walk = { printer->json ? printer : NULL, stdout, object->single, "" };

	walk_fields(&walk, object->fields, attrs, UINT64_MAX);
	if (!walk.json && !walk.lines)
		putchar('\n');
}

void m46_print_members(struct m46_printer *printer, const struct m46_field *fields,
		       struct m46_attrs attrs)
{
	walk_members(&(struct walk){ .json = printer }, fields, attrs, UINT64_MAX);
}

void m46_print_words(const struct m46_field *fields, struct m46_attrs attrs, uint64_t mask,
		     FILE *out)
{
	walk_fields(&(struct walk){ .out = out, .gap = "" }, fields, attrs, mask);
}
