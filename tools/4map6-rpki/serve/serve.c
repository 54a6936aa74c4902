// SPDX-License-Identifier: GPL-2.0-or-later
/* "4map6-rpki serve": its options, its signals and its event loop. */
#include <event2/event.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>

#include "core/base.h"
#include "tools/4map6-rpki/command.h"
#include "tools/4map6-rpki/payload/json.h"
#include "tools/4map6-rpki/serve/listener.h"
#include "tools/lib/log.h"
#include "tools/lib/rtr/pdu.h"

#define LISTENERS_MAX 32

struct server {
	const char *json;
	uint32_t moa_type;
	bool check_only;
	bool help;
	struct m46_listener listeners[LISTENERS_MAX];
	size_t listener_count;
	struct m46_history history;
	struct event_base *loop;
};

static const char help[] =
	"Usage: 4map6-rpki serve --json FILE --listen-moa ADDR:PORT [OPTION]...\n"
	"       4map6-rpki serve --json FILE --check\n\n"
	"An RPKI-to-Router cache (RFC 8210). It runs in the foreground and needs no\n"
	"privilege. SIGHUP reads FILE again; if it is bad, the last good data stays.\n\n"
	"  --json FILE             the MOAs to serve\n"
	"  --listen-moa ADDR:PORT  listen for routers that take MOAs, such as 4map6d\n"
	"  --listen ADDR:PORT      listen for ordinary routers, which get no MOA PDU\n"
	"  --pdu-type N            the MOA PDU's type, 11 to 255 (default 250)\n"
	"  -n, --check             print the tuples that FILE gives, and exit\n"
	"  -h, --help              print this\n\n"
	"Listeners may repeat. An IPv6 address goes in brackets: '[::]:323'. FILE is like:\n\n"
	"  {\"moas\": [{\"mapping_prefix\": \"2001:db8:2::/96\", \"prefixes\": [\"198.51.100.0/24\"]}]}\n\n"
	"Exit codes: 0 success, 1 usage, 2 refused or failed.\n";

static const struct option options[] = {
	{ "json", required_argument, NULL, 'j' },
	{ "listen", required_argument, NULL, 'l' },
	{ "listen-moa", required_argument, NULL, 'm' },
	{ "pdu-type", required_argument, NULL, 't' },
	{ "check", no_argument, NULL, 'n' },
	{ "help", no_argument, NULL, 'h' },
	{ NULL, 0, NULL, 0 },
};

static const char *add_listener(struct server *server, const char *text, bool moas)
{
	struct m46_listener *listener;

	if (server->listener_count == LISTENERS_MAX)
		return "there can be at most 32 listeners";
	listener = &server->listeners[server->listener_count++];
	listener->offer.moas = moas;
	return m46_listener_parse(listener, text);
}

/* Returns NULL, or what is wrong with it. */
static const char *take_option(struct server *server, int option, const char *value)
{
	switch (option) {
	case 'j':
		if (server->json)
			return "--json can be given only once";
		server->json = value;
		return NULL;
	case 'l':
	case 'm':
		return add_listener(server, value, option == 'm');
	case 't':
		if (!m46_u32_parse(value, &server->moa_type) ||
		    server->moa_type <= M46_RTR_ERROR_REPORT || server->moa_type > UINT8_MAX)
			return "--pdu-type must be 11 to 255";
		return NULL;
	case 'n':
		server->check_only = true;
		return NULL;
	case 'h':
		server->help = true;
		return NULL;
	default:
		return option == ':' ? "needs a value" : "unknown option";
	}
}

static int misuse(const char *word, const char *why)
{
	m46_log("%s: %s; try \"4map6-rpki serve --help\"", word, why);
	return -EINVAL;
}

static int parse_options(struct server *server, int argc, char **argv)
{
	int option, at = optind;

	while ((option = getopt_long(argc, argv, "+:nh", options, NULL)) != -1) {
		const char *why = take_option(server, option, optarg);

		if (why)
			return misuse(optarg ? optarg : argv[at], why);
		at = optind;
	}
	if (server->help)
		return 0;
	if (optind < argc)
		return misuse(argv[optind], "unexpected argument");
	if (!server->json)
		return misuse("serve", "--json FILE is required");
	if (!server->listener_count && !server->check_only)
		return misuse("serve", "--listen-moa or --listen is required");
	return 0;
}

static int print_tuples(const struct m46_list *data)
{
	for (size_t i = 0; i < data->count; i++) {
		const struct m46_record *moa = data->changes[i].record;
		struct m46_prefix6 mapping_prefix = m46_moa_mapping_prefix(moa);

		fputs(m46_prefix6_text(&mapping_prefix).s, stdout);
		for (unsigned int j = 0; j < m46_moa_count(moa); j++)
			printf(" %s", m46_prefix4_text(m46_moa_block(moa, j)).s);
		putchar('\n');
	}
	if (!fflush(stdout) && !ferror(stdout))
		return 0;
	m46_log("standard output: %s", strerror(errno));
	return -EIO;
}

static void log_data(const struct server *server, const char *verb)
{
	size_t count = server->history.data->count;

	m46_log("%s: %s %zu tuple%s, serial %u", server->json, verb, count, count == 1 ? "" : "s",
		server->history.serial);
}

static void reload(struct server *server)
{
	struct m46_list *data = m46_payload_read_json(server->json);
	uint32_t serial = server->history.serial;

	if (data && m46_history_update(&server->history, data))
		m46_log("%s: out of memory", server->json);
	m46_list_put(data);
	if (server->history.serial == serial) {
		log_data(server, "still serving");
		return;
	}
	log_data(server, "serving");
	m46_routers_notify();
}

static void on_signal(evutil_socket_t number, short what, void *arg)
{
	struct server *server = arg;

	if (number == SIGHUP)
		reload(server);
	else
		event_base_loopbreak(server->loop);
}

/* [::] takes IPv4 as well, unless IPv4 has a listener of its own on that port. */
static bool port_has_ipv4(const struct server *server, uint16_t port)
{
	for (size_t i = 0; i < server->listener_count; i++)
		if (server->listeners[i].port == port && server->listeners[i].addr.len == 4)
			return true;
	return false;
}

static int listen_and_serve(struct server *server)
{
	int err = 0;

	for (size_t i = 0; i < server->listener_count && !err; i++) {
		struct m46_listener *listener = &server->listeners[i];

		listener->offer.history = &server->history;
		listener->offer.moa_type = server->moa_type;
		err = m46_listener_open(listener, server->loop,
					port_has_ipv4(server, listener->port));
	}
	if (!err) {
		log_data(server, "serving");
		err = event_base_dispatch(server->loop);
	}
	m46_routers_close();
	for (size_t i = 0; i < server->listener_count; i++)
		m46_listener_close(&server->listeners[i]);
	return err;
}

static int load_and_run(struct server *server)
{
	struct m46_list *data = m46_payload_read_json(server->json);
	int err;

	if (!data)
		return -EINVAL;
	err = server->check_only ? print_tuples(data) : m46_history_init(&server->history, data);
	m46_list_put(data);
	if (err == -ENOMEM)
		m46_log("out of memory");
	if (err || server->check_only)
		return err;
	err = listen_and_serve(server);
	m46_history_free(&server->history);
	return err;
}

/* Signals are caught before the file is read, since an early SIGHUP would otherwise kill. */
static int run_with_loop(struct server *server)
{
	static const int numbers[] = { SIGHUP, SIGINT, SIGTERM };
	struct event *events[ARRAY_SIZE(numbers)] = { NULL };
	int err;

	signal(SIGPIPE, SIG_IGN);
	server->loop = event_base_new();
	err = server->loop ? 0 : -ENOMEM;
	for (size_t i = 0; i < ARRAY_SIZE(numbers) && !err; i++) {
		events[i] = evsignal_new(server->loop, numbers[i], on_signal, server);
		err = events[i] ? evsignal_add(events[i], NULL) : -ENOMEM;
	}
	if (err)
		m46_log("cannot set up the event loop");
	else
		err = load_and_run(server);
	for (size_t i = 0; i < ARRAY_SIZE(numbers) && events[i]; i++)
		event_free(events[i]);
	if (server->loop)
		event_base_free(server->loop);
	return err;
}

static int serve(int argc, char **argv)
{
	struct server server = { .moa_type = M46_RTR_MOA_TYPE };
	int err;

	if (parse_options(&server, argc, argv))
		return M46_RPKI_EXIT_USAGE;
	if (server.help) {
		fputs(help, stdout);
		return 0;
	}
	err = server.check_only ? load_and_run(&server) : run_with_loop(&server);
	return err ? M46_RPKI_EXIT_FAILED : 0;
}

const struct m46_rpki_command m46_rpki_serve = {
	.name = "serve",
	.summary = "serve MOAs to routers over RTR",
	.help = help,
	.run = serve,
};
