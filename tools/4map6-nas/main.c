// SPDX-License-Identifier: GPL-2.0-or-later
/* 4map6-nas: its arguments, its signals, and the order in which it starts and stops. */
#include <openssl/evp.h>
#include <signal.h>
#include <stdio.h>

#include "core/base.h"
#include "tools/4map6-nas/coa.h"
#include "tools/4map6-nas/counters.h"
#include "tools/4map6-nas/dhcp.h"
#include "tools/lib/clock.h"
#include "tools/lib/cmd/message.h"
#include "tools/lib/cmd/server_args.h"
#include "tools/lib/confine/confine.h"
#include "tools/lib/notify.h"

#define DEFAULT_CONFIG "/etc/4map6/nas.cfg"
#define LAST_RECORDS_MS 5000

static const char usage[] =
	"Usage: 4map6-nas [-n] [-c FILE]\n"
	"\n"
	"Answers DHCPv6 requests for multicast prefixes (option 113) with those that\n"
	"RADIUS has for the subscriber. Runs in the foreground, and logs to standard\n"
	"error. SIGUSR1 makes it log its counters.\n"
	"\n"
	"  -c, --config FILE  the configuration (default " DEFAULT_CONFIG ")\n"
	"  -n, --check        only check the file\n"
	"  -h, --help         print this\n"
	"  -V, --version      print the version\n"
	"\n"
	"The file has one statement on each line:\n"
	"\n"
	"  server ADDRESS      a RADIUS server, followed by secret-file FILE, and perhaps\n"
	"                      port N|off, accounting-port N|off and source ADDRESS\n"
	"  interface NAME      a link with clients or relays\n"
	"  relay PREFIX        the relays to believe (default: any on those links)\n"
	"  coa ADDRESS         where to listen for CoA and Disconnect, perhaps followed\n"
	"                      by port N and timestamp required\n"
	"  default             asm PREFIX, ssm PREFIX and unicast PREFIX, for profiles\n"
	"                      that have none\n"
	"  hint on|off         put the current or default prefixes in requests (on)\n"
	"  user-name SOURCE    duid, interface-id, remote-id, subscriber-id or link-layer\n"
	"  password-file FILE  the User-Password of all clients (default: the user name)\n"
	"  identifier NAME     the NAS-Identifier (default: the host name)\n"
	"  draft-type N        use the draft's layout under this attribute type\n"
	"  timeout MS          the first wait for a server, which then doubles (1000)\n"
	"  tries N             transmissions to each server (3)\n"
	"  sessions N          the most to keep (262144)\n"
	"  lifetime SECONDS    of a session whose client is silent (172800)\n"
	"  refresh SECONDS     how often stateless clients should ask (3600)\n"
	"\n"
	"Exit codes: 0 success, 1 usage, 2 refused or failed.\n";

static const int signals[] = { SIGTERM, SIGINT, SIGHUP, SIGUSR1 };

static void signalled(evutil_socket_t number, short what, void *loop)
{
	if (number == SIGHUP) {
		m46_log("the configuration is read only at the start: restart to change it");
	} else if (number == SIGUSR1) {
		m46_nas_counters_log();
		m46_log("sessions %u", m46_nas_session_count());
	} else {
		event_base_loopbreak(loop);
	}
}

/* Sessions do not outlive the program, so each gets its Stop. A second signal ends the wait. */
static void end_sessions(struct event_base *loop)
{
	unsigned int left;

	while (!LIST_EMPTY(&m46_nas_sessions))
		m46_nas_session_end(LIST_FIRST(&m46_nas_sessions), M46_NAS_END_ADMIN_REBOOT);
	event_base_loopexit(loop, M46_AFTER_MS(LAST_RECORDS_MS));
	while (m46_nas_requests(M46_NAS_ACCOUNTING))
		if (event_base_loop(loop, EVLOOP_ONCE) || event_base_got_exit(loop) ||
		    event_base_got_break(loop))
			break;
	left = m46_nas_requests(M46_NAS_ACCOUNTING);
	if (left)
		m46_nas_note(M46_NAS_ACCOUNTING_LOST, "%u records were not confirmed", left);
}

static int start(struct event_base *loop, struct event **events)
{
	uint8_t digest[EVP_MAX_MD_SIZE];

	if (!EVP_Digest("", 0, digest, NULL, EVP_md5(), NULL)) {
		m46_log("RADIUS needs MD5, which this host's OpenSSL refuses");
		return -ENOTSUP;
	}
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++) {
		events[i] = evsignal_new(loop, signals[i], signalled, loop);
		if (!events[i] || evsignal_add(events[i], NULL)) {
			m46_log("cannot catch signals: %m");
			return -ENOMEM;
		}
	}
	m46_nas_sessions_start(loop);
	m46_notify_start(loop);
	if (m46_nas_client_start(loop) || m46_nas_coa_start(loop) || m46_nas_dhcp_start(loop))
		return -EIO;
	return m46_confine(&(struct m46_confinement){});
}

static int run(void)
{
	struct event *events[ARRAY_SIZE(signals)] = {};
	struct event_base *loop = event_base_new();
	int err;

	if (!loop) {
		m46_log("cannot make an event loop: %m");
		return M46_EXIT_FAILED;
	}
	signal(SIGPIPE, SIG_IGN);
	err = start(loop, events);
	if (!err) {
		m46_log("ready");
		m46_notify_ready();
		err = event_base_dispatch(loop);
	}
	m46_nas_dhcp_stop();
	m46_nas_coa_stop();
	end_sessions(loop);
	m46_nas_client_stop();
	m46_notify_stop();
	for (size_t i = 0; i < ARRAY_SIZE(signals) && events[i]; i++)
		event_free(events[i]);
	event_base_free(loop);
	return err ? M46_EXIT_FAILED : M46_EXIT_OK;
}

int main(int argc, char **argv)
{
	struct m46_server_args args = { .path = DEFAULT_CONFIG };
	int code = m46_server_args_read(&args, argc, argv, usage, "4map6-nas " M46_VERSION "\n");

	if (code != M46_ARGS_GO_ON)
		return code;
	if (m46_nas_config_load(args.path))
		return M46_EXIT_FAILED;
	return args.check_only ? M46_EXIT_OK : run();
}
