/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A JSON file as a stream of tokens, with errors that name the line. */
#ifndef M46_RPKI_STREAM_H
#define M46_RPKI_STREAM_H

#include <yajl/yajl_parse.h>

#include "tools/lib/log.h"
#include "tools/lib/rtr/record.h"

#define M46_JSON_TEXT_LEN 64

/* The first member of what the callbacks are given. Its owner fills in the first group. */
struct m46_json {
	const char *path;
	const char *if_empty; /* advice for an empty file */

	unsigned long line;
	bool failed;
	bool malformed;	  /* the failure is one of syntax */
	uint8_t last_fed; /* white space aside */
	void *spare;
};

/* Returns whether all went well. A failure has been logged. */
bool m46_json_read(struct m46_json *json, const yajl_callbacks *callbacks);
/* Logs the file's first failure. Returns 0, which is how a callback stops the parser. */
int m46_json_fail(struct m46_json *json, const char *fmt, ...) M46_PRINTF(2, 3);

/* Digits alone. @max is at most INT64_MAX / 16. */
bool m46_json_number(const char *text, size_t len, uint64_t max, uint64_t *value);
/* Copies a string without the white space around it. Returns false if some of it is cut. */
bool m46_json_text(char text[M46_JSON_TEXT_LEN], const unsigned char *bytes, size_t len);
/* ADDRESS/LENGTH of either family, into those two fields of @roa. */
bool m46_json_prefix(const char *text, struct m46_roa *roa);

#endif /* M46_RPKI_STREAM_H */
