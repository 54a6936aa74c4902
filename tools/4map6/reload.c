// SPDX-License-Identifier: GPL-2.0-or-later
/* "config reload": the file's errors on standard error, or else what has changed. */
#include <sys/socket.h>

#include "tools/4map6/output/print.h"
#include "tools/4map6/tool.h"
#include "tools/lib/cmd/quote.h"
#include "tools/lib/cmd/value.h"
#include "tools/lib/escape.h"
#include "tools/lib/netlink/request.h"
#include "uapi/4map6.h"

#define PATIENCE_S 900

static void print_change(struct m46_attrs attrs, const struct nlattr *const *tb)
{
	const struct m46_field *names =
		m46_field_find(m46_config_object.fields, M46_CONFIG_A_NAMES);
	uint32_t total = 0, named = 0;
	const struct nlattr *attr;
	const char *gap = ": ";

	m46_put_escaped(mnl_attr_get_str(tb[M46_CONFIG_A_OBJECT]), stdout);
	for (int type = M46_CONFIG_A_ADDED; type <= M46_CONFIG_A_REMOVED; type++) {
		uint32_t count = m46_nl_u32(tb[type], 0);

		if (!count)
			continue;
		printf("%s%u %s", gap, count, m46_field_find(m46_config_object.fields, type)->name);
		total += count;
		gap = ", ";
	}
	if (tb[M46_CONFIG_A_REORDERED])
		printf("%sreordered", gap);
	while ((attr = m46_attrs_next(&attrs))) {
		if (mnl_attr_get_type(attr) == names->attr && m46_value_fits(names, attr)) {
			fputs(named++ ? ", " : " (", stdout);
			m46_put_word(mnl_attr_get_str(attr), stdout);
		}
	}
	puts(!named ? "" : named < total ? ", ...)" : ")");
}

static int on_reply(struct m46_attrs attrs, void *arg, struct m46_error *error)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	struct m46_printer *printer = arg;
	int err;

	m46_attrs_index(m46_config_object.fields, attrs, tb);
	if (tb[M46_CONFIG_A_ERROR]) {
		m46_put_escaped(mnl_attr_get_str(tb[M46_CONFIG_A_ERROR]), stderr);
		fputc('\n', stderr);
	}
	if (!tb[M46_CONFIG_A_OBJECT])
		return 0;
	err = m46_printer_next(printer, error);
	if (!err && printer->json)
		m46_print_object(printer, &m46_config_object, attrs);
	else if (!err)
		print_change(attrs, tb);
	return err;
}

/* The answer comes at the end, which for a large file may be later than any other command's. */
static int talk(struct m46_transport *transport, struct m46_message *msg,
		struct m46_printer *printer, struct m46_error *error)
{
	struct timeval patience = { .tv_sec = PATIENCE_S };
	int err = m46_transport_open(transport, error);

	if (err)
		return err;
	setsockopt(transport->fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
	err = m46_transport_talk(transport, &msg->nlh, on_reply, printer, error);
	m46_transport_close(transport);
	return err;
}

int m46_tool_config_reload(struct m46_tool *tool, struct m46_message *msg, struct m46_error *error)
{
	struct m46_printer printer;
	int err = m46_printer_open(&printer, tool->json, true, error);

	if (!err)
		err = talk(&tool->transport, msg, &printer, error);
	if (!err && !printer.json && !printer.begun)
		puts("no changes");
	return m46_printer_close(&printer, err, error);
}
