/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A command as a netlink message: made from words, and checked against its schema. */
#ifndef M46_LIB_CMD_MESSAGE_H
#define M46_LIB_CMD_MESSAGE_H

#include <libmnl/libmnl.h>
#include <linux/genetlink.h>

#include "tools/lib/cmd/schema/schema.h"
#include "tools/lib/log.h"

#define M46_COMMAND_MAX 8192 /* octets in the message of one command */
#define M46_PACKET_MAX 65536 /* octets in a packet on the control socket, either way */

enum m46_exit {
	M46_EXIT_OK,
	M46_EXIT_USAGE,
	M46_EXIT_FAILED,
};

struct m46_error {
	char text[512];
	bool usage;	 /* the words make no command, as against one that is refused */
	uint32_t offset; /* of the attribute at fault in the request, or 0 */
};

struct m46_message {
	struct m46_command command;
	bool secret; /* one was among the words */
	union {
		struct nlmsghdr nlh;
		char bytes[M46_COMMAND_MAX];
	};
};

struct m46_attrs {
	const void *data;
	size_t len;
};

/* Both describe @error and return a negative errno. */
int m46_error_set(struct m46_error *error, int err, const char *fmt, ...) M46_PRINTF(3, 4);
int m46_error_usage(struct m46_error *error, const char *fmt, ...) M46_PRINTF(2, 3);

/* Begins a request with no attributes. The transport fills in its type and number. */
struct nlmsghdr *m46_message_begin(void *buf, const struct m46_verb *verb);

/* Makes the request that lists the object's configuration. False if it has none. */
bool m46_message_list_config(struct m46_message *msg, const struct m46_object *object);

/* @argc is at least 1. M46_F_TOOL apart, what this accepts passes m46_attrs_validate(). */
int m46_message_parse(struct m46_message *msg, int argc, char *const *argv,
		      struct m46_error *error);

/* The message must be long enough for its generic netlink header. */
struct m46_attrs m46_message_attrs(const struct nlmsghdr *nlh);
struct m46_attrs m46_nest_attrs(const struct nlattr *nest);

/* Takes the next attribute. Returns NULL at the end, and leaves what makes none in @attrs. */
const struct nlattr *m46_attrs_next(struct m46_attrs *attrs);

/* For requests, strictly. Fills @tb; on failure, @bad is the attribute at fault, or NULL. */
int m46_attrs_validate(const struct m46_command *command, struct m46_attrs attrs,
		       const struct nlattr **tb, const void **bad, struct m46_error *error);

/* For replies, which may come from a newer program: skips what does not fit @fields. */
void m46_attrs_index(const struct m46_field *fields, struct m46_attrs attrs,
		     const struct nlattr **tb);

/* Refuses a set of attributes that is not enough for the verb, or does not go together. */
int m46_command_check(const struct m46_command *command, uint64_t present, const char *subject,
		      struct m46_error *error);

#endif /* M46_LIB_CMD_MESSAGE_H */
