// SPDX-License-Identifier: GPL-2.0-or-later
/* "metrics": the text that the daemon would serve, from it or from the module. */
#include <stdlib.h>

#include "tools/4map6/output/print.h"
#include "tools/4map6/tool.h"
#include "tools/lib/metrics/metrics.h"

static int ask(void *transport, struct nlmsghdr *request, m46_take_fn *take, void *arg,
	       struct m46_error *error)
{
	return m46_transport_talk(transport, request, take, arg, error);
}

int m46_tool_metrics(struct m46_tool *tool, struct m46_message *msg, struct m46_error *error)
{
	struct m46_printer printer;
	char *text = NULL;
	int err = m46_printer_open(&printer, tool->json, false, error);

	err = err ?: m46_metrics_text(ask, &tool->transport, &text, error);
	err = err ?: m46_printer_next(&printer, error);
	if (!err && printer.json)
		m46_json_string(&printer, text);
	else if (!err)
		fputs(text, stdout);
	free(text);
	return m46_printer_close(&printer, err, error);
}
