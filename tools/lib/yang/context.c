// SPDX-License-Identifier: GPL-2.0-or-later
/* The schema: finding and loading the modules, and libyang's errors. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/lib/yang/internal.h"

#define SOURCE "https://www.iana.org/assignments/yang-parameters"

/* clang-format off */
const struct m46_yang_mapping *const m46_yang_mappings[] = {
	&m46_yang_br_mapping,
	&m46_yang_ce_mapping,
	&m46_yang_own_mapping, /* it shows what those above do not */
	NULL,
};
/* clang-format on */

/* libyang has ietf-inet-types and ietf-yang-types built in. */
static const char *const ietf_modules[] = {
	"ietf-softwire-br", "ietf-softwire-ce", "ietf-softwire-common",
	"ietf-interfaces",  "iana-if-type",	"iana-tunnel-type",
};

int m46_yang_error(struct m46_yang *yang, struct m46_error *error)
{
	const struct ly_err_item *item = ly_err_first(yang->ctx);
	char where[sizeof(error->text)];
	int err;

	while (item && item->level != LY_LLERR)
		item = item->next;
	if (!item)
		return m46_error_set(error, -ENOMEM, "out of memory");
	m46_ly_error_location(item, where, sizeof(where));
	err = m46_error_set(error, m46_ly_error_code(item) == LY_EMEM ? -ENOMEM : -EINVAL,
			    "%.250s%s%s", item->msg, *where ? " " : "", where);
	ly_err_clean(yang->ctx, NULL);
	return err;
}

static int find_modules(const char *dir, struct m46_error *error)
{
	const char *const dirs[] = { dir, NULL };
	char missing[160] = "";
	size_t len = 0;

	for (size_t i = 0; i < sizeof(ietf_modules) / sizeof(ietf_modules[0]); i++) {
		char *path = NULL;

		if (lys_search_localfile(dirs, 0, ietf_modules[i], NULL, &path, NULL) || !path)
			len += snprintf(missing + len, sizeof(missing) - len, "%s%s",
					len ? ", " : "", ietf_modules[i]);
		free(path);
	}
	if (!len)
		return 0;
	return m46_error_set(error, -ENOENT,
			     "%.160s lacks the YANG modules %s: get them from " SOURCE
			     " (RFCs 8676, 8675, 8343 and 7224), and name their directory with "
			     "--modules or " M46_YANG_DIR_ENV,
			     dir, missing);
}

static bool load(struct ly_ctx *ctx, const struct m46_yang_mapping *mapping)
{
	struct ly_in *in;
	LY_ERR ret;

	for (const char *const *name = mapping->also; name && *name; name++)
		if (!ly_ctx_load_module(ctx, *name, NULL, NULL))
			return false;
	if (mapping->prepare && !mapping->prepare(ctx))
		return false;
	if (!mapping->text)
		return ly_ctx_load_module(ctx, mapping->module, NULL, mapping->features);
	if (ly_in_new_memory(mapping->text, &in))
		return false;
	ret = lys_parse(ctx, in, LYS_IN_YANG, mapping->features, NULL);
	ly_in_free(in, 0);
	return !ret;
}

static bool load_all(struct ly_ctx *ctx, const char *dir)
{
	static const char *map_features[] = { "map-e", "map-t", NULL };
	bool loaded = !ly_ctx_set_searchdir(ctx, dir) &&
		      ly_ctx_load_module(ctx, "ietf-softwire-common", NULL, map_features);

	for (size_t i = 0; loaded && m46_yang_mappings[i]; i++)
		loaded = load(ctx, m46_yang_mappings[i]);
	return loaded;
}

int m46_yang_open(struct m46_yang *yang, const char *dir, struct m46_error *error)
{
	const char *env = getenv(M46_YANG_DIR_ENV);
	bool named = dir || (env && *env), loaded;
	int err;

	*yang = (struct m46_yang){ .lock_fd = -1 };
	dir = dir ?: env && *env ? env : M46_YANG_DIR;
	ly_log_options(LY_LOSTORE);
	err = find_modules(dir, error);
	if (err && named)
		return err;
	if (err)
		snprintf(yang->lack, sizeof(yang->lack), "%s", error->text);
	if (ly_ctx_new(NULL, LY_CTX_DISABLE_SEARCHDIR_CWD, &yang->ctx))
		return m46_error_set(error, -ENOMEM, "cannot start libyang");
	loaded = err ? load(yang->ctx, &m46_yang_own_mapping) : load_all(yang->ctx, dir);
	if (loaded) {
		ly_err_clean(yang->ctx, NULL);
		return 0;
	}
	err = m46_yang_error(yang, error);
	m46_yang_close(yang);
	return m46_error_set(error, err, "the YANG modules in %s: %s", dir, error->text);
}

void m46_yang_close(struct m46_yang *yang)
{
	m46_yang_unlock(yang);
	m46_transport_close(&yang->transport);
	free(yang->table.rows);
	yang->table = (struct m46_yang_table){};
	ly_ctx_destroy(yang->ctx);
	yang->ctx = NULL;
}
