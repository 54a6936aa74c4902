/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Replies on standard output, as text or JSON, by their objects' tables. */
#ifndef M46_OUTPUT_PRINT_H
#define M46_OUTPUT_PRINT_H

#include <yajl/yajl_gen.h>

#include "tools/lib/cmd/message.h"

/* The output of one command. */
struct m46_printer {
	yajl_gen json; /* NULL for text */
	bool list;     /* JSON has an array of items */
	bool begun;
	bool failed; /* for want of memory */
};

int m46_printer_open(struct m46_printer *printer, bool json, bool list, struct m46_error *error);
/* Returns @err, or else any failure to print. A list that failed is left open. */
int m46_printer_close(struct m46_printer *printer, int err, struct m46_error *error);

/* Call before each item. Returns the failure of an earlier one. */
int m46_printer_next(struct m46_printer *printer, struct m46_error *error);

void m46_print_object(struct m46_printer *printer, const struct m46_object *object,
		      struct m46_attrs attrs);

/* The fields as members of a JSON object that is open. */
void m46_print_members(struct m46_printer *printer, const struct m46_field *fields,
		       struct m46_attrs attrs);

/* The fields in @mask, in the words of a command. */
void m46_print_words(const struct m46_field *fields, struct m46_attrs attrs, uint64_t mask,
		     FILE *out);

void m46_json_key(struct m46_printer *printer, const char *name);
void m46_json_string(struct m46_printer *printer, const char *text);

int m46_stdout_flush(struct m46_error *error);

#endif /* M46_OUTPUT_PRINT_H */
