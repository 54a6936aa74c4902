// SPDX-License-Identifier: GPL-2.0-or-later
/* One command, from its message to its output. */
#include <errno.h>
#include <string.h>

#include "tools/4map6/doctor/run.h"
#include "tools/4map6/output/print.h"
#include "tools/4map6/tool.h"
#include "tools/lib/attach/teardown.h"
#include "uapi/4map6.h"

struct answer {
	const struct m46_object *object;
	struct m46_printer printer;
	int verdict; /* of an answer that is printed, and yet is a failure */
	struct m46_error why;
};

static int doctor(struct m46_tool *tool, struct m46_message *msg, struct m46_error *error)
{
	return m46_doctor_run(&tool->transport, tool->json, m46_message_attrs(&msg->nlh), error);
}

/* Commands that the tool carries out itself, with as many requests as they need, or none. */
/* clang-format off */
static const struct {
	const struct m46_object *object;
	const char *verb; /* NULL: each of them */
	m46_local_fn *run;
} locals[] = {
	{ &m46_doctor_object, NULL, doctor },
	{ &m46_calc_object, NULL, m46_tool_calc },
	{ &m46_stats_object, "egress", m46_tool_stats_egress },
	{ &m46_stats_object, NULL, m46_tool_stats },
	{ &m46_metrics_object, "", m46_tool_metrics },
	{ &m46_config_object, "show", m46_tool_config_show },
	{ &m46_config_object, "reload", m46_tool_config_reload },
	{ &m46_monitor_object, NULL, m46_tool_monitor },
};
/* clang-format on */

static m46_local_fn *find_local(const struct m46_command *command)
{
	for (size_t i = 0; i < sizeof(locals) / sizeof(locals[0]); i++)
		if (locals[i].object == command->object &&
		    (!locals[i].verb || !strcmp(locals[i].verb, command->verb->name)))
			return locals[i].run;
	return NULL;
}

static void judge_status(struct answer *answer, struct m46_attrs attrs)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];

	m46_attrs_index(answer->object->fields, attrs, tb);
	if (!tb[M46_STATUS_A_READY] || !mnl_attr_get_u8(tb[M46_STATUS_A_READY]))
		answer->verdict = m46_error_set(
			&answer->why, -EAGAIN, "not ready: %s",
			tb[M46_STATUS_A_WHY] ? mnl_attr_get_str(tb[M46_STATUS_A_WHY]) : "starting");
}

static int on_reply(struct m46_attrs attrs, void *arg, struct m46_error *error)
{
	struct answer *answer = arg;
	int err = m46_printer_next(&answer->printer, error);

	if (err)
		return err;
	if (answer->object == &m46_trace_object && !answer->printer.json)
		m46_print_trace(attrs);
	else
		m46_print_object(&answer->printer, answer->object, attrs);
	if (answer->object == &m46_status_object)
		judge_status(answer, attrs);
	return 0;
}

int m46_tool_run(struct m46_tool *tool, struct m46_message *msg, struct m46_error *error)
{
	struct answer answer = { .object = msg->command.object };
	m46_local_fn *local = find_local(&msg->command);
	int err;

	if (local)
		return local(tool, msg, error);
	err = m46_transport_open(&tool->transport, error);
	if ((err == -ECONNREFUSED || tool->transport.module) && answer.object == &m46_down_object) {
		*error = (struct m46_error){};
		return m46_teardown(error->text, sizeof(error->text));
	}
	if (!err)
		err = m46_printer_open(&answer.printer, tool->json,
				       msg->command.verb->flags & M46_V_DUMP, error);
	if (err)
		return err;
	err = m46_transport_talk(&tool->transport, &msg->nlh, on_reply, &answer, error);
	err = m46_printer_close(&answer.printer, err, error);
	if (answer.object == &m46_down_object)
		m46_transport_close(&tool->transport);
	if (err || !answer.verdict)
		return err;
	*error = answer.why;
	return answer.verdict;
}
