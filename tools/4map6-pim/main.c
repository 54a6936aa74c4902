// SPDX-License-Identifier: GPL-2.0-or-later
/* 4map6-pim: its arguments, its signals, and the order in which it starts and stops. */
#include <signal.h>
#include <stdio.h>

#include "core/base.h"
#include "tools/4map6-pim/events.h"
#include "tools/lib/cmd/message.h"
#include "tools/lib/cmd/server_args.h"
#include "tools/lib/confine/confine.h"
#include "tools/lib/notify.h"

#define DEFAULT_CONFIG "/etc/4map6/pim.cfg"

static const char usage[] =
	"Usage: 4map6-pim [-n] [-c FILE]\n"
	"\n"
	"Builds IPv4 multicast trees across the IPv6 core, with PIM on both sides and\n"
	"IGMP for attached receivers. Runs in the foreground beside 4map6d, and logs to\n"
	"standard error. SIGUSR1 makes it log its neighbours, members and counters.\n"
	"\n"
	"  -c, --config FILE  the configuration (default " DEFAULT_CONFIG ")\n"
	"  -n, --check        only check the file\n"
	"  -h, --help         print this\n"
	"  -V, --version      print the version\n"
	"\n"
	"The file has one command on each line:\n"
	"\n"
	"  interface add NAME           followed by pim, igmp or both for IPv4, or by\n"
	"                               core; perhaps dr-priority N and igmp-version 2|3\n"
	"  rp add ADDRESS               an RP, perhaps followed by group PREFIX\n"
	"  set hello-interval S         between Hellos (30)\n"
	"  set join-interval S          between refreshes of a join (60)\n"
	"  set query-interval S         between general IGMP queries (125)\n"
	"  set last-member-interval MS  between the queries after a leave (1000)\n"
	"  set keepalive S              how long a silent source is kept (210)\n"
	"  set max-state N              the most (S,G) and (*,G) entries (8192)\n"
	"  set max-members N            IGMP groups and sources on each link (16384)\n"
	"\n"
	"Exit codes: 0 success, 1 usage, 2 refused or failed.\n";

static void signalled(evutil_socket_t number, short what, void *arg)
{
	if (number == SIGUSR1) {
		m46_pim_trees_log();
		m46_pim_links_log();
	} else if (number == SIGHUP) {
		m46_log("the configuration is read only at the start: restart to change it");
	} else {
		event_base_loopbreak(m46_pim_loop);
	}
}

/* The capability is for the agent's local routes, which follow the daemon's prefixes. */
static int serve(void)
{
	int err = m46_pim_trees_start();

	if (err)
		return err;
	m46_notify_start(m46_pim_loop);
	err = m46_confine(&(struct m46_confinement){ M46_CAP(NET_ADMIN), M46_CALLS_MULTICAST });
	if (!err) {
		m46_pim_links_start();
		m46_log("ready");
		m46_notify_ready();
		err = event_base_dispatch(m46_pim_loop);
	}
	m46_notify_stop();
	m46_pim_trees_stop();
	return err;
}

static int run(void)
{
	static const int signals[] = { SIGTERM, SIGINT, SIGHUP, SIGUSR1 };
	struct event *handlers[ARRAY_SIZE(signals)] = {};
	int err;

	signal(SIGPIPE, SIG_IGN);
	m46_pim_loop = event_base_new();
	err = !m46_pim_loop;
	for (size_t i = 0; i < ARRAY_SIZE(signals) && !err; i++) {
		handlers[i] = evsignal_new(m46_pim_loop, signals[i], signalled, NULL);
		err = !handlers[i] || evsignal_add(handlers[i], NULL);
	}
	if (err)
		m46_log("cannot make an event loop: %m");
	else
		err = m46_pim_links_open() || serve();
	m46_pim_links_stop();
	for (size_t i = 0; i < ARRAY_SIZE(signals) && handlers[i]; i++)
		event_free(handlers[i]);
	if (m46_pim_loop)
		event_base_free(m46_pim_loop);
	return err ? M46_EXIT_FAILED : M46_EXIT_OK;
}

int main(int argc, char **argv)
{
	struct m46_server_args args = { .path = DEFAULT_CONFIG };
	int code = m46_server_args_read(&args, argc, argv, usage, "4map6-pim " M46_VERSION "\n");

	if (code != M46_ARGS_GO_ON)
		return code;
	if (m46_pim_config_load(args.path))
		return M46_EXIT_FAILED;
	return args.check_only ? M46_EXIT_OK : run();
}
