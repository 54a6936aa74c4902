// SPDX-License-Identifier: GPL-2.0-or-later
/* 4map6d: its arguments, and the list of its parts. */
#include <event2/event.h>
#include <signal.h>
#include <sys/resource.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/config.h"
#include "tools/4map6d/daemon.h"
#include "tools/4map6d/reload/reload.h"
#include "tools/lib/attach/privsep.h"
#include "tools/lib/cmd/message.h"
#include "tools/lib/cmd/server_args.h"

#define DEFAULT_CONFIG "/etc/4map6/4map6.conf"

extern const struct m46_part m46_rib_part, m46_dataplane_part, m46_rtr_part, m46_bgp_part;
extern const struct m46_part m46_rule_part, m46_settings_part, m46_daemon_part, m46_service_part;
extern const struct m46_part m46_prefix_part, m46_interface_part, m46_stats_part, m46_moa_part;
extern const struct m46_part m46_prefix_list_part, m46_redistribute_part, m46_reload_part;
extern const struct m46_part m46_aftr_adoption_part, m46_aftr_part;
extern const struct m46_part m46_work_part, m46_monitor_part, m46_trace_part;
extern const struct m46_part m46_metrics_part, m46_ce_part, m46_br_address_part;
extern const struct m46_part m46_binding_part, m46_mprefix_part, m46_mroute_part, m46_guard_part;

/* In starting order. */
/* clang-format off */
static const struct m46_part *const parts[] = {
	&m46_daemon_part,
	&m46_work_part,
	&m46_settings_part,
	&m46_aftr_adoption_part,
	&m46_br_address_part,
	&m46_rib_part,
	&m46_rule_part,
	&m46_guard_part,
	&m46_binding_part,
	&m46_prefix_part,
	&m46_interface_part,
	&m46_stats_part,
	&m46_monitor_part,
	&m46_trace_part,
	&m46_dataplane_part,
	&m46_aftr_part,
	&m46_ce_part,
	&m46_mprefix_part,
	&m46_mroute_part,
	&m46_rtr_part,
	&m46_moa_part,
	&m46_redistribute_part,
	&m46_prefix_list_part,
	&m46_bgp_part,
	&m46_metrics_part,
	&m46_reload_part,
	&m46_service_part,
	NULL,
};
/* clang-format on */

static const char usage[] =
	"Usage: 4map6d [-n] [-c FILE]\n"
	"\n"
	"Carries IPv4 across an IPv6-only network. Runs in the foreground, and logs to\n"
	"standard error. Forwarding outlives it, until \"4map6 down\".\n"
	"SIGHUP makes it read the file again, as \"4map6 config reload\" does.\n"
	"\n"
	"  -c, --config FILE  the commands to start from; see \"4map6 help\"\n"
	"                     (default " DEFAULT_CONFIG "; - is standard input)\n"
	"  -n, --check        only check the file\n"
	"  -h, --help         print this\n"
	"  -V, --version      print the version\n"
	"\n"
	"Exit codes: 0 success, 1 usage, 2 refused or failed.\n";

static void raise_file_limit(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit))
		return;
	limit.rlim_cur = limit.rlim_max;
	if (setrlimit(RLIMIT_NOFILE, &limit))
		m46_log("cannot raise the limit on open files: %m");
}

static int run(const char *path, bool check_only)
{
	signal(SIGPIPE, SIG_IGN);
	signal(SIGHUP, SIG_IGN);
	m46_daemon_hold_sighup();
	raise_file_limit();
	if (!check_only && m46_privsep_start()) {
		m46_log("cannot start a process: %m");
		return M46_EXIT_FAILED;
	}
	m46_parts_init(parts);
	if (!check_only)
		m46_reload_prepare(path);
	m46_loop = event_base_new();
	if (!m46_loop) {
		m46_log("cannot make an event loop: %m");
		return M46_EXIT_FAILED;
	}
	if (m46_config_load(path, m46_report_print))
		return M46_EXIT_FAILED;
	return check_only ? M46_EXIT_OK : m46_daemon_run();
}

int main(int argc, char **argv)
{
	struct m46_server_args args = { .path = DEFAULT_CONFIG };
	int code = m46_server_args_read(&args, argc, argv, usage, "4map6d " M46_VERSION "\n");

	if (code != M46_ARGS_GO_ON)
		return code;
	code = run(args.path, args.check_only);
	m46_reload_release();
	return code;
}
