// SPDX-License-Identifier: GPL-2.0-or-later
/* The operations of RFC 6241, section 7, of RFC 5277, and <get-schema> (RFC 6022). */
#include <stdlib.h>
#include <string.h>

#include "core/base.h"
#include "tools/4map6-netconf/datastore.h"
#include "tools/4map6-netconf/session.h"
#include "tools/lib/input.h"
#include "tools/lib/yang/mapping.h"

struct call {
	const struct lyd_node *rpc;
	struct nc_session *nc;
	uint32_t id;
	struct lyd_node *output; /* NULL for <ok/> */
	struct m46_nc_fault fault;
};

static int missing(struct call *call, const char *name)
{
	call->fault.element = name;
	return m46_nc_refuse(&call->fault, NC_ERR_MISSING_ELEM, NULL, "%s needs %s",
			     LYD_NAME(call->rpc), name);
}

static int need_running(struct call *call, const char *role)
{
	return m46_nc_child(m46_nc_child(call->rpc, role), "running") ? 0 : missing(call, role);
}

static int reply_with(struct call *call, unsigned int flags)
{
	struct lyd_node *tree;
	int err = m46_nc_get(flags, &tree, &call->fault);

	if (!err && flags & M46_YANG_STATE && m46_nc_modules_describe(LYD_CTX(call->rpc), &tree))
		err = m46_nc_no_memory(&call->fault);
	if (!err)
		err = m46_nc_filter(&tree, m46_nc_child(call->rpc, "filter"), &call->fault);
	if (!err && (lyd_dup_single(call->rpc, NULL, LYD_DUP_NO_META, &call->output) ||
		     m46_ly_new_output(call->output, "data", tree, LYD_ANYDATA_DATATREE)))
		err = m46_nc_no_memory(&call->fault);
	if (err)
		lyd_free_all(tree);
	return err;
}

static int get(struct call *call)
{
	return reply_with(call, M46_YANG_STATE);
}

static int get_config(struct call *call)
{
	return need_running(call, "source") ?: reply_with(call, 0);
}

static int get_schema(struct call *call)
{
	const char *name = m46_yang_text(call->rpc, "identifier");
	const char *version = m46_yang_text(call->rpc, "version");
	const char *format = m46_yang_text(call->rpc, "format");
	const struct lys_module *module;
	char *text = NULL;
	bool failed;

	if (!name)
		return missing(call, "identifier");
	module = version && *version ? ly_ctx_get_module(LYD_CTX(call->rpc), name, version) :
				       ly_ctx_get_module_latest(LYD_CTX(call->rpc), name);
	if (!module || (format && strcmp(format, "ietf-netconf-monitoring:yang") != 0))
		return m46_nc_refuse(&call->fault, NC_ERR_INVALID_VALUE, NULL,
				     "there is no schema %s of that version and format", name);
	failed = lys_print_mem(&text, module, LYS_OUT_YANG, 0) ||
		 lyd_dup_single(call->rpc, NULL, LYD_DUP_NO_META, &call->output) ||
		 m46_ly_new_output(call->output, "data", text, LYD_ANYDATA_STRING);
	free(text);
	return failed ? m46_nc_no_memory(&call->fault) : 0;
}

static int change(struct call *call, const struct lyd_node *config, const char *operation,
		  bool test_only)
{
	const struct lyd_node_any *any = (const struct lyd_node_any *)config;
	struct m46_nc_change what = { call->id, NULL, operation, test_only };

	if (!config)
		return missing(call, "config");
	/* Taken for an empty tree, it would replace everything with nothing. */
	if (any->value_type != LYD_ANYDATA_DATATREE && any->value.str &&
	    any->value.str[strspn(any->value.str, " \t\r\n")])
		return m46_nc_refuse(&call->fault, NC_ERR_BAD_ELEM, config,
				     "config holds text; expected elements");
	what.config = m46_nc_content(config);
	return m46_nc_change(&what, &call->fault);
}

static int edit_config(struct call *call)
{
	const char *on_error = m46_yang_text(call->rpc, "error-option") ?: "";
	const char *test = m46_yang_text(call->rpc, "test-option") ?: "";

	if (need_running(call, "target"))
		return -1;
	if (!strcmp(on_error, "continue-on-error"))
		return m46_nc_refuse(&call->fault, NC_ERR_OP_NOT_SUPPORTED, NULL,
				     "continue-on-error: an edit applies whole or not at all");
	return change(call, m46_nc_child(call->rpc, "config"),
		      m46_yang_text(call->rpc, "default-operation") ?: "merge",
		      !strcmp(test, "test-only"));
}

static int copy_config(struct call *call)
{
	if (m46_yang_child(call->rpc, "source/running"))
		return m46_nc_refuse(&call->fault, NC_ERR_INVALID_VALUE, NULL,
				     "the source and the target are the same");
	return need_running(call, "target") ?:
		       change(call, m46_yang_child(call->rpc, "source/config"), "replace", false);
}

static int validate(struct call *call)
{
	struct m46_nc_change nothing = { call->id, NULL, "merge", true };

	if (m46_yang_child(call->rpc, "source/running"))
		return m46_nc_change(&nothing, &call->fault);
	return change(call, m46_yang_child(call->rpc, "source/config"), "replace", true);
}

static int lock(struct call *call)
{
	return need_running(call, "target") ?: m46_nc_lock(call->id, &call->fault);
}

static int unlock(struct call *call)
{
	if (need_running(call, "target"))
		return -1;
	if (m46_nc_release(call->id))
		return 0;
	return m46_nc_refuse(&call->fault, NC_ERR_OP_FAILED, NULL, "this session has no lock");
}

/* The lock is free before the client hears that its session is over. */
static int close_session(struct call *call)
{
	m46_nc_release(call->id);
	nc_session_set_term_reason(call->nc, NC_SESSION_TERM_CLOSED);
	return 0;
}

static int kill_session(struct call *call)
{
	uint32_t id = m46_yang_number(call->rpc, "session-id", 0);

	if (!id)
		return missing(call, "session-id");
	if (id == call->id)
		return m46_nc_refuse(&call->fault, NC_ERR_INVALID_VALUE, NULL,
				     "a session cannot kill itself; use close-session");
	if (!m46_nc_session_kill(id, call->id))
		return m46_nc_refuse(&call->fault, NC_ERR_INVALID_VALUE, NULL,
				     "there is no session %u", id);
	m46_nc_release(id);
	return 0;
}

static int create_subscription(struct call *call)
{
	const struct lyd_node *given = m46_nc_child(call->rpc, "filter");
	const char *stream = m46_yang_text(call->rpc, "stream") ?: "NETCONF";
	struct lyd_node *filter = NULL, *nothing = NULL;

	if (strcmp(stream, "NETCONF") != 0)
		return m46_nc_refuse(&call->fault, NC_ERR_INVALID_VALUE, NULL,
				     "stream %s: the only one is NETCONF", stream);
	if (m46_nc_child(call->rpc, "startTime"))
		return m46_nc_refuse(&call->fault, NC_ERR_OP_FAILED, NULL,
				     "startTime: the stream has no replay");
	if (m46_nc_child(call->rpc, "stopTime"))
		return missing(call, "startTime");
	if (m46_nc_filter(&nothing, given, &call->fault))
		return -1;
	if (given && lyd_dup_single(given, NULL, LYD_DUP_RECURSIVE, &filter))
		return m46_nc_no_memory(&call->fault);
	if (m46_nc_subscribe(nc_session_get_data(call->nc), filter, &call->fault)) {
		lyd_free_all(filter);
		return -1;
	}
	nc_session_inc_notif_status(call->nc);
	return 0;
}

static struct lyd_node *error_of(const struct ly_ctx *ctx, const struct m46_nc_fault *fault)
{
	switch (fault->tag) {
	case NC_ERR_LOCK_DENIED:
		return nc_err(ctx, fault->tag, fault->holder);
	case NC_ERR_IN_USE:
	case NC_ERR_OP_NOT_SUPPORTED:
		return nc_err(ctx, fault->tag, NC_ERR_TYPE_PROT);
	case NC_ERR_MISSING_ATTR:
		return nc_err(ctx, fault->tag, NC_ERR_TYPE_PROT, "select", fault->element);
	default:
		/* Each tag takes as many of these as it needs. */
		return nc_err(ctx, fault->tag, NC_ERR_TYPE_APP, fault->element, fault->ns);
	}
}

/* A text that was cut to fit may end within a character, which no XML parser would take. */
static void mend_utf8(char *text)
{
	for (size_t len; *text; text += len ?: 1) {
		len = (unsigned char)*text < 0x80 ? 1 : m46_utf8_len(text);
		if (!len)
			*text = '?';
	}
}

static struct nc_server_reply *refusal(const struct ly_ctx *ctx, struct m46_nc_fault *fault)
{
	struct lyd_node *error = error_of(ctx, fault), *info;

	if (!error)
		return NULL;
	mend_utf8(fault->text);
	mend_utf8(fault->path);
	/* In the order of RFC 6241's schema. */
	if (*fault->path)
		nc_err_set_path(error, fault->path);
	nc_err_set_msg(error, fault->text, "en");
	info = m46_nc_child(error, "error-info");
	if (info)
		lyd_insert_child(error, info);
	return nc_server_reply_err(error);
}

struct nc_server_reply *m46_nc_rpc(struct lyd_node *rpc, struct nc_session *nc)
{
	static const struct {
		const char *name;
		int (*run)(struct call *call);
	} operations[] = {
		{ "get", get },
		{ "get-config", get_config },
		{ "get-schema", get_schema },
		{ "edit-config", edit_config },
		{ "copy-config", copy_config },
		{ "validate", validate },
		{ "lock", lock },
		{ "unlock", unlock },
		{ "close-session", close_session },
		{ "kill-session", kill_session },
		{ "create-subscription", create_subscription },
	};
	struct call call = { rpc, nc, nc_session_get_id(nc) };
	size_t i = 0;

	while (i < ARRAY_SIZE(operations) && strcmp(operations[i].name, LYD_NAME(rpc)) != 0)
		i++;
	if (i == ARRAY_SIZE(operations))
		m46_nc_refuse(&call.fault, NC_ERR_OP_NOT_SUPPORTED, NULL, "%s is not supported",
			      LYD_NAME(rpc));
	else if (!operations[i].run(&call))
		return call.output ? nc_server_reply_data(call.output, NC_WD_EXPLICIT,
							  NC_PARAMTYPE_FREE) :
				     nc_server_reply_ok();
	lyd_free_all(call.output);
	return refusal(LYD_CTX(rpc), &call.fault);
}
