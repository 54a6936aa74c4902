// SPDX-License-Identifier: GPL-2.0-or-later
/* Small steps on data trees, and questions to the daemon, for the mappings. */
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "tools/lib/cmd/quote.h"
#include "tools/lib/cmd/reader.h"
#include "tools/lib/yang/internal.h"
#include "uapi/4map6.h"

struct lyd_node *m46_yang_child(const struct lyd_node *node, const char *path)
{
	size_t len = strcspn(path, "/");

	for (struct lyd_node *child = lyd_child(node); child; child = child->next)
		if (!strncmp(LYD_NAME(child), path, len) && !LYD_NAME(child)[len])
			return path[len] ? m46_yang_child(child, path + len + 1) : child;
	return NULL;
}

const char *m46_yang_text(const struct lyd_node *node, const char *path)
{
	return lyd_get_value(m46_yang_child(node, path));
}

uint64_t m46_yang_number(const struct lyd_node *node, const char *path, uint64_t absent)
{
	const char *text = m46_yang_text(node, path);

	if (!text)
		return absent;
	return strcmp(text, "true") ? strtoull(text, NULL, 10) : 1;
}

int m46_yang_put(struct lyd_node *node, const char *path, const char *fmt, ...)
{
	va_list args;
	char *value;
	int ret;

	va_start(args, fmt);
	ret = vasprintf(&value, fmt, args);
	va_end(args);
	if (ret < 0)
		return -ENOMEM;
	ret = lyd_new_path(node, NULL, path, value, LYD_NEW_PATH_UPDATE, NULL) ? -EINVAL : 0;
	free(value);
	return ret;
}

struct lyd_node *m46_yang_copy(const struct lyd_node *node, struct lyd_node *parent)
{
	struct lyd_node *copy;

	if (lyd_dup_single(node, (struct lyd_node_inner *)parent, LYD_DUP_RECURSIVE, &copy))
		return NULL;
	return copy;
}

struct lyd_node *m46_yang_root(const struct m46_yang_mapping *mapping, const struct lyd_node *tree)
{
	if (tree && !ly_ctx_get_module_implemented(LYD_CTX(tree), mapping->module))
		return NULL;
	for (struct lyd_node *top = lyd_first_sibling(tree); top; top = top->next)
		if (top->schema &&
		    top->schema == lys_find_path(LYD_CTX(top), NULL, mapping->root, 0))
			return top;
	return NULL;
}

struct lyd_node *m46_yang_root_new(struct m46_yang *yang, const struct m46_yang_mapping *mapping)
{
	struct lyd_node *root;

	return lyd_new_path(NULL, yang->ctx, mapping->root, NULL, 0, &root) ? NULL : root;
}

void m46_yang_note(struct m46_yang *yang, const char *fmt, ...)
{
	char text[512];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	if (yang->note)
		yang->note(text);
}

struct question {
	const struct m46_field *fields;
	m46_yang_row_fn *fn;
	void *arg;
};

static int on_row(struct m46_attrs attrs, void *arg, struct m46_error *error)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	struct question *question = arg;

	m46_attrs_index(question->fields, attrs, tb);
	return question->fn ? question->fn(tb, question->arg, error) : 0;
}

int m46_yang_ask(struct m46_yang *yang, const char *command, m46_yang_row_fn *fn, void *arg,
		 struct m46_error *error)
{
	struct question question = { .fn = fn, .arg = arg };
	char line[M46_LINE_MAX], *argv[M46_WORDS_MAX];
	struct m46_message msg;
	bool comment;
	int ret;

	snprintf(line, sizeof(line), "%s", command);
	ret = m46_words_split(line, argv, M46_WORDS_MAX, &comment, error);
	ret = ret < 0 ? ret : m46_message_parse(&msg, ret, argv, error);
	if (ret)
		return ret;
	question.fields = msg.command.verb->cmd == M46_CMD_EGRESS_GET ? m46_egress_fields :
									msg.command.object->fields;
	ret = m46_transport_talk(&yang->transport, &msg.nlh, on_row, &question, error);
	/* The rest of the answer may be unread, or the daemon gone. */
	if (ret)
		m46_transport_close(&yang->transport);
	return ret;
}

static int on_counters(const struct nlattr *const *tb, void *arg, struct m46_error *error)
{
	uint64_t *counts = arg;

	for (int place = 0; place < __M46_STATS_A_COUNT; place++) {
		const struct nlattr *attr;
		struct m46_attrs attrs;

		if (!tb[place])
			continue;
		for (attrs = m46_nest_attrs(tb[place]); (attr = m46_attrs_next(&attrs));)
			if (mnl_attr_get_type(attr) < __M46_REASON_COUNT &&
			    !mnl_attr_validate(attr, MNL_TYPE_U64))
				counts[mnl_attr_get_type(attr)] += mnl_attr_get_u64(attr);
	}
	return 0;
}

int m46_yang_counters(struct m46_yang *yang, uint64_t counts[__M46_REASON_COUNT],
		      struct m46_error *error)
{
	memset(counts, 0, sizeof(counts[0]) * __M46_REASON_COUNT);
	return m46_yang_ask(yang, "stats show", on_counters, counts, error);
}
