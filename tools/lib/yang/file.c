// SPDX-License-Identifier: GPL-2.0-or-later
/* A user's file of instance data, as a tree. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/lib/input.h"
#include "tools/lib/yang/internal.h"

#define FILE_MAX_MIB 2048
#define BLANKS " \t\r\n"

int m46_yang_slurp(const char *path, char **text, struct m46_error *error)
{
	size_t len;
	int err = m46_input_load(path, (size_t)FILE_MAX_MIB << 20, text, &len);

	if (err == -EFBIG)
		return m46_error_set(error, err, "is larger than %d MiB", FILE_MAX_MIB);
	if (err)
		return m46_error_set(error, err, "%s",
				     err == -ENOMEM ? "out of memory" : m46_input_strerror(err));
	return memchr(*text, 0, len) ? m46_error_set(error, -EINVAL, "is not text: it has a NUL") :
				       0;
}

/* The first start tag after the XML declaration and comments. */
static char *first_tag(char *text)
{
	while (text && (text = strchr(text, '<')) && (text[1] == '?' || text[1] == '!'))
		text = strstr(text, text[1] == '?' ? "?>" : "-->");
	return text;
}

/* Whether that is NETCONF's <config> or <data>, in which data is often saved. */
static bool is_wrapped(char *text)
{
	const char *name = first_tag(text), *colon;
	size_t len;

	if (!name)
		return false;
	len = strcspn(++name, BLANKS "/>");
	colon = memrchr(name, ':', len);
	if (colon) {
		len -= colon + 1 - name;
		name = colon + 1;
	}
	return (len == 6 && !strncmp(name, "config", len)) ||
	       (len == 4 && !strncmp(name, "data", len));
}

static int unwrap(struct m46_yang *yang, char **text, struct m46_error *error)
{
	struct lyd_node *outer = NULL;
	char *inner = NULL;
	struct ly_ctx *bare;
	int err = 0;

	/* With no schema, every node is kept as it is for the strict pass. */
	if (ly_ctx_new(NULL, LY_CTX_NO_YANGLIBRARY | LY_CTX_DISABLE_SEARCHDIRS, &bare))
		return m46_error_set(error, -ENOMEM, "out of memory");
	if (lyd_parse_data_mem(bare, *text, LYD_XML, LYD_PARSE_ONLY | LYD_PARSE_OPAQ, 0, &outer) ||
	    lyd_print_mem(&inner, lyd_child(outer), LYD_XML, LYD_PRINT_WITHSIBLINGS))
		err = m46_yang_error(&(struct m46_yang){ .ctx = bare }, error);
	else if (outer && outer->next)
		err = m46_error_set(error, -EINVAL, "nothing may follow </%s>", LYD_NAME(outer));
	lyd_free_all(outer);
	ly_ctx_destroy(bare);
	free(*text);
	*text = inner;
	return err;
}

static int check_utf8(const char *text, struct m46_error *error)
{
	size_t line = 1;

	for (size_t len; *text; text += len) {
		len = m46_utf8_len(text);
		if (!len)
			return m46_error_set(error, -EINVAL,
					     "line %zu is not UTF-8: save the file as UTF-8", line);
		line += *text == '\n';
	}
	return 0;
}

/* The ten bits of the JSON escape at @text, if it is a surrogate from @base on. Otherwise -1. */
static long surrogate(const char *text, long base)
{
	char digits[5] = "";
	long bits;

	if (strncmp(text, "\\u", 2) || strnlen(text, 6) < 6)
		return -1;
	bits = strtol(memcpy(digits, text + 2, 4), NULL, 16) - base;
	return bits >= 0 && bits < 0x400 ? bits : -1;
}

/* libyang refuses surrogate pairs (RFC 8259, section 7), which Python writes by default. */
static void join_surrogates(char *text)
{
	char *out = text;

	while (*text) {
		long high = surrogate(text, 0xd800);
		long low = high < 0 ? -1 : surrogate(text + 6, 0xdc00);

		if (low >= 0) {
			long point = 0x10000 + (high << 10 | low);

			*out++ = (char)(0xf0 | point >> 18);
			for (int shift = 12; shift >= 0; shift -= 6)
				*out++ = (char)(0x80 | (point >> shift & 0x3f));
			text += 12;
			continue;
		}
		if (*text == '\\' && text[1])
			*out++ = *text++;
		*out++ = *text++;
	}
	*out = '\0';
}

static int parse(struct m46_yang *yang, char **text, struct lyd_node **tree,
		 struct m46_error *error)
{
	const char *start = *text ?: "";
	char first = start[strspn(start, BLANKS)];
	const char *rest;
	struct ly_in *in;
	int err = 0;

	if (first != '{' && first != '<')
		return m46_error_set(error, -EINVAL, "%s: expected JSON (RFC 7951) or XML",
				     first ? "begins with neither { nor <" : "is empty");
	if (check_utf8(start, error))
		return -EINVAL;
	if (first == '{' && *text)
		join_surrogates(*text);
	else if (is_wrapped(*text))
		err = unwrap(yang, text, error);
	if (err || !*text)
		return err;
	if (ly_in_new_memory(*text, &in))
		return m46_error_set(error, -ENOMEM, "out of memory");
	if (lyd_parse_data(yang->ctx, NULL, in, first == '{' ? LYD_JSON : LYD_XML,
			   LYD_PARSE_ONLY | LYD_PARSE_STRICT | LYD_PARSE_NO_STATE, 0, tree))
		err = m46_yang_error(yang, error);
	rest = *text + ly_in_parsed(in);
	if (!err && rest[strspn(rest, BLANKS)])
		err = m46_error_set(error, -EINVAL, "has more text after the end of its data");
	ly_in_free(in, 0);
	return err;
}

/* Validation would find these too, but a merge hides them from it. */
static int refuse_repeats(const struct lyd_node *first, struct m46_error *error)
{
	int err = 0;

	for (const struct lyd_node *node = first; node && !err; node = node->next) {
		struct lyd_node *found = NULL;
		char path[400];

		if (node->schema->nodetype & (LYS_LIST | LYS_LEAFLIST))
			lyd_find_sibling_first(first, node, &found);
		else
			lyd_find_sibling_val(first, node->schema, NULL, 0, &found);
		if (found && found != node)
			return m46_error_set(error, -EINVAL, "%s: is given twice",
					     lyd_path(node, LYD_PATH_STD, path, sizeof(path)));
		err = refuse_repeats(lyd_child(node), error);
	}
	return err;
}

int m46_yang_read_file(struct m46_yang *yang, const char *path, struct lyd_node **tree,
		       struct m46_error *error)
{
	char *text;
	int err;

	*tree = NULL;
	ly_err_clean(yang->ctx, NULL);
	err = m46_yang_slurp(path, &text, error) ?: parse(yang, &text, tree, error);
	if (err && text && yang->lack[0] && strstr(text, "ietf-"))
		m46_error_set(error, err, "%s", yang->lack);
	free(text);
	err = err ?: refuse_repeats(*tree, error);
	if (!err)
		return 0;
	lyd_free_all(*tree);
	*tree = NULL;
	return m46_error_set(error, err, "%s: %s", path, error->text);
}
