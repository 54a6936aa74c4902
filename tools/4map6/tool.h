/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the parts of the 4map6 tool share. */
#ifndef M46_CLI_TOOL_H
#define M46_CLI_TOOL_H

#include "tools/lib/cmd/transport.h"

struct m46_tool {
	bool json;
	struct m46_transport transport;
};

/* Sends one command, and prints its answer. */
int m46_tool_run(struct m46_tool *tool, struct m46_message *msg, struct m46_error *error);

/* A command that runs in the tool, and has a row in run.c. Its arguments are @msg's attributes. */
typedef int m46_local_fn(struct m46_tool *tool, struct m46_message *msg, struct m46_error *error);

m46_local_fn m46_tool_calc;
m46_local_fn m46_tool_stats, m46_tool_stats_egress, m46_tool_metrics;
m46_local_fn m46_tool_config_show;
m46_local_fn m46_tool_config_reload;
m46_local_fn m46_tool_monitor;

/* Runs a file's commands until one fails, which it reports. Returns the exit code. */
enum m46_exit m46_tool_batch(struct m46_tool *tool, const char *path);

/* Becomes 4map6-yang if @words, which end with NULL, are for it. Otherwise returns 0. */
int m46_tool_yang(char **words, struct m46_error *error);

/* With no @object, of the tool; with no @verb, of all the object's verbs. */
void m46_help_print(const struct m46_object *object, const struct m46_verb *verb, FILE *out);
void m46_help_counters(FILE *out);

/* Prints each word that may follow @words, which end with NULL. A free value is <ITS KIND>. */
void m46_complete(char **words);

static inline enum m46_exit m46_exit_for(const struct m46_error *error)
{
	return error->usage ? M46_EXIT_USAGE : M46_EXIT_FAILED;
}

void m46_print_trace(struct m46_attrs attrs);

/* The part of "calc" for MAP and lw4o6. */
int m46_calc_share(struct m46_tool *tool, const struct nlattr *const *tb, struct m46_error *error);

#endif /* M46_CLI_TOOL_H */
