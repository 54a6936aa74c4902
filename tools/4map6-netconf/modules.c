// SPDX-License-Identifier: GPL-2.0-or-later
/* The modules of the protocol itself, and what the server says of those it has. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "core/base.h"
#include "tools/4map6-netconf/datastore.h"

#define YUMA_DIR "/usr/share/yuma/modules/ietf"
#define CAPABILITY "urn:ietf:params:netconf:capability:"

/*
 * RFC 5277 has an XML schema and no YANG. libyang takes a filter's attributes only from a module
 * of this name.
 */
static const char subscription_module[] =
	"module notifications {"
	"  namespace \"" NC_NS_NOTIF "\"; prefix notif;"
	"  rpc create-subscription { input {"
	"    leaf stream { type string; } anyxml filter;"
	"    leaf startTime { type string; } leaf stopTime { type string; } } } }";

static const char streams_module[] =
	"module nc-notifications {"
	"  namespace \"urn:ietf:params:xml:ns:netmod:notification\"; prefix streams;"
	"  container netconf { config false; container streams { list stream { key name;"
	"    leaf name { type string; } leaf description { type string; }"
	"    leaf replaySupport { type boolean; } } } } }";

static struct ly_ctx *context;

/* libnetconf2 leaves YANG 1.1 modules to the library, where many clients do not look. */
static int announce(const struct ly_ctx *ctx)
{
	int err = nc_server_set_capability(CAPABILITY "notification:1.0") ||
		  nc_server_set_capability(CAPABILITY "interleave:1.0");
	const struct lys_module *module;
	uint32_t index = 0;
	char text[512];

	while (!err && (module = ly_ctx_get_module_iter(ctx, &index))) {
		if (!module->implemented || !strcmp(module->name, "ietf-yang-library") ||
		    module->parsed->version != LYS_VERSION_1_1)
			continue;
		snprintf(text, sizeof(text), "%s?module=%s&revision=%s", module->ns, module->name,
			 module->revision ?: "");
		err = nc_server_set_capability(text);
	}
	return err;
}

static void take_over(const struct ly_ctx *ctx, const char *path)
{
	struct lysc_node *rpc = (struct lysc_node *)lys_find_path(ctx, NULL, path, 0);

	if (rpc)
		nc_set_rpc_callback(rpc, m46_nc_rpc);
}

int m46_nc_modules_load(struct m46_yang *yang, const char *dir, struct m46_error *error)
{
	static const char *features[] = { "writable-running", "rollback-on-error", "validate",
					  "xpath", NULL };
	struct ly_ctx *ctx = yang->ctx;

	ly_ctx_set_searchdir(ctx, dir ?: YUMA_DIR);
	if (!ly_ctx_load_module(ctx, "ietf-netconf", NULL, features))
		return m46_error_set(
			error, -ENOENT,
			"cannot load ietf-netconf from %s: install libyuma-base, or name a folder that has the module of RFC 6241 with --netconf-modules",
			dir ?: YUMA_DIR);
	if (!ly_ctx_load_module(ctx, "ietf-netconf-monitoring", NULL, NULL))
		m46_log("no get-schema: %s lacks ietf-netconf-monitoring", dir ?: YUMA_DIR);
	ly_err_clean(ctx, NULL);
	if (lys_parse_mem(ctx, subscription_module, LYS_IN_YANG, NULL) ||
	    lys_parse_mem(ctx, streams_module, LYS_IN_YANG, NULL))
		return m46_yang_error(yang, error);
	if (m46_nc_server_init(ctx) || announce(ctx))
		return m46_error_set(error, -EINVAL, "cannot start libnetconf2");
	/* The library's own answers: one keeps the lock too long, and the other sends garbage. */
	take_over(ctx, "/ietf-netconf:close-session");
	take_over(ctx, "/ietf-netconf-monitoring:get-schema");
	nc_set_global_rpc_clb(m46_nc_rpc);
	context = ctx;
	return 0;
}

struct ly_ctx *m46_nc_modules_context(void)
{
	return context;
}

static int describe_schemas(const struct ly_ctx *ctx, struct lyd_node **tree)
{
	const struct lys_module *module =
		ly_ctx_get_module_implemented(ctx, "ietf-netconf-monitoring");
	struct lyd_node *schemas, *schema;
	uint32_t index = 0;

	if (!module)
		return 0;
	if (lyd_new_inner(NULL, module, "netconf-state", 0, tree) ||
	    lyd_new_inner(*tree, NULL, "schemas", 0, &schemas))
		return -ENOMEM;
	while ((module = ly_ctx_get_module_iter(ctx, &index)))
		if (lyd_new_list(schemas, NULL, "schema", 0, &schema, module->name,
				 module->revision ?: "", "ietf-netconf-monitoring:yang") ||
		    lyd_new_term(schema, NULL, "namespace", module->ns, 0, NULL) ||
		    lyd_new_term(schema, NULL, "location", "NETCONF", 0, NULL))
			return -ENOMEM;
	return 0;
}

static int describe_library(const struct ly_ctx *ctx, struct lyd_node **tree)
{
	if (!ly_ctx_get_module_implemented(ctx, "ietf-yang-library"))
		return 0;
	return ly_ctx_get_yanglib_data(ctx, tree, "%u", ly_ctx_get_change_count(ctx)) ||
	       lyd_new_path(
		       *tree, NULL,
		       "/ietf-yang-library:yang-library/datastore[name='ietf-datastores:running']/schema",
		       "complete", 0, NULL);
}

static int describe_streams(const struct ly_ctx *ctx, struct lyd_node **tree)
{
	struct lyd_node *stream;

	return lyd_new_path2(NULL, ctx, "/nc-notifications:netconf/streams/stream[name='NETCONF']",
			     NULL, 0, 0, 0, tree, &stream) ||
	       lyd_new_term(stream, NULL, "description", "Bindings and MAP instances", 0, NULL) ||
	       lyd_new_term(stream, NULL, "replaySupport", "false", 0, NULL);
}

int m46_nc_modules_describe(const struct ly_ctx *ctx, struct lyd_node **tree)
{
	int (*const parts[])(const struct ly_ctx *, struct lyd_node **) = { describe_schemas,
									    describe_library,
									    describe_streams };

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		struct lyd_node *part = NULL;
		bool failed = parts[i](ctx, &part) ||
			      (part && lyd_merge_siblings(tree, lyd_first_sibling(part), 0));

		lyd_free_all(part);
		if (failed)
			return -ENOMEM;
	}
	return 0;
}
