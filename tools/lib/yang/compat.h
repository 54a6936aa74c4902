/* SPDX-License-Identifier: GPL-2.0-or-later */
/* All that differs between libyang 2 and 3. No other file tests the version. */
#ifndef M46_LIB_YANG_COMPAT_H
#define M46_LIB_YANG_COMPAT_H

#include <libyang/libyang.h>
#include <libyang/version.h>
#include <stdbool.h>
#include <stdio.h>

static inline LY_ERR m46_ly_error_code(const struct ly_err_item *item)
{
#if LY_VERSION_MAJOR < 3
	return item->no;
#else
	return item->err;
#endif
}

/* The text of this thread's last error, or NULL. */
static inline const char *m46_ly_last_message(const struct ly_ctx *ctx)
{
	const struct ly_err_item *item = ly_err_last(ctx);

	return item ? item->msg : NULL;
}

/* A sentence on where the error is, or an empty string. libyang 3 has only the parts. */
static inline void m46_ly_error_location(const struct ly_err_item *item, char *text, size_t size)
{
#if LY_VERSION_MAJOR < 3
	snprintf(text, size, "%s", item->path ?: "");
#else
	const char *kind = item->data_path ? "Data" : "Schema";
	const char *path = item->data_path ?: item->schema_path;
	unsigned long long line = item->line;

	if (path && line)
		snprintf(text, size, "%s location \"%s\", line number %llu.", kind, path, line);
	else if (path)
		snprintf(text, size, "%s location \"%s\".", kind, path);
	else if (line)
		snprintf(text, size, "Line number %llu.", line);
	else
		*text = '\0';
#endif
}

/* Evaluates @xpath, whose prefixes are module names, from the root of @tree. */
static inline LY_ERR m46_ly_find_from_root(const struct lyd_node *tree, const char *xpath,
					   struct ly_set **set)
{
#if LY_VERSION_MAJOR < 3
	return lyd_find_xpath3(NULL, tree, xpath, NULL, set);
#else
	return lyd_find_xpath3(NULL, tree, xpath, LY_VALUE_JSON, NULL, NULL, set);
#endif
}

/* Adds an anydata node to the output of @rpc. It takes over a tree, and copies a string. */
static inline LY_ERR m46_ly_new_output(struct lyd_node *rpc, const char *name, const void *value,
				       LYD_ANYDATA_VALUETYPE type)
{
	bool take = type == LYD_ANYDATA_DATATREE;

#if LY_VERSION_MAJOR < 3
	return lyd_new_any(rpc, NULL, name, value, take, type, true, NULL);
#else
	return lyd_new_any(rpc, NULL, name, value, type,
			   LYD_NEW_VAL_OUTPUT | (take ? LYD_NEW_ANY_USE_VALUE : 0), NULL);
#endif
}

#endif /* M46_LIB_YANG_COMPAT_H */
