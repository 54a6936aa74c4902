/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A JSON file as a stream of tokens, with errors that name the line. */
#ifndef M46_RPKI_STREAM_H
#define M46_RPKI_STREAM_H

#include "tools/lib/log.h"
#include "tools/lib/rtr/record.h"

#define M46_JSON_TEXT_LEN 64

/* Each is given the struct m46_json, and returns 0 to stop. Text has no final NUL. */
struct m46_json_ops {
	int (*literal)(void *json, const char *name); /* true, false or null */
	int (*number)(void *json, const char *text, size_t len);
	int (*string)(void *json, const unsigned char *bytes, size_t len);
	int (*key)(void *json, const unsigned char *bytes, size_t len);
	int (*object)(void *json);
	int (*array)(void *json);
	int (*end)(void *json); /* of the innermost object or array */
};

/* The first member of what the callbacks are given. Its owner fills in the first group. */
struct m46_json {
	const char *path;
	const char *if_empty; /* advice for an empty file */
	const struct m46_json_ops *ops;
	bool allow_comments;

	unsigned long line;
	bool failed;
	bool malformed;	  /* the failure is one of syntax */
	uint8_t last_fed; /* white space aside */
	void *spare;
};

/* Returns whether all went well. A failure has been logged. */
bool m46_json_read(struct m46_json *json);
/* Logs the file's first failure. Returns 0, which is how a callback stops the parser. */
int m46_json_fail(struct m46_json *json, const char *fmt, ...) M46_PRINTF(2, 3);

/* Digits alone. @max is at most INT64_MAX / 16. */
bool m46_json_number(const char *text, size_t len, uint64_t max, uint64_t *value);
/* Copies a string without the white space around it. Returns false if some of it is cut. */
bool m46_json_text(char text[M46_JSON_TEXT_LEN], const unsigned char *bytes, size_t len);
/* ADDRESS/LENGTH of either family, into those two fields of @roa. */
bool m46_json_prefix(const char *text, struct m46_roa *roa);

#endif /* M46_RPKI_STREAM_H */
