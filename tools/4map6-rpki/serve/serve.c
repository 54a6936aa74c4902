// SPDX-License-Identifier: GPL-2.0-or-later
/* "4map6-rpki serve": its start, its signals and its event loop. */
#include <event2/event.h>
#include <grp.h>
#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "core/base.h"
#include "tools/4map6-rpki/serve/metrics.h"
#include "tools/4map6-rpki/serve/options.h"
#include "tools/4map6-rpki/serve/serve.h"
#include "tools/4map6-rpki/validate/memory.h"
#include "tools/lib/confine/confine.h"
#include "tools/lib/log.h"
#include "tools/lib/notify.h"

static void print_moa(const struct m46_record *moa)
{
	struct m46_prefix6 mapping_prefix = m46_moa_mapping_prefix(moa);

	fputs(m46_prefix6_text(&mapping_prefix).s, stdout);
	for (unsigned int i = 0; i < m46_moa_count(moa); i++)
		printf(" %s", m46_prefix4_text(m46_moa_block(moa, i)).s);
	putchar('\n');
}

static int print_data(const struct m46_list *data)
{
	for (size_t i = 0; i < data->tuples; i++)
		print_moa(data->changes[i].record);
	for (size_t i = data->tuples; i < data->count; i++) {
		struct m46_roa roa = m46_roa_unpack(data->changes[i].record);

		printf("AS%u %s/%u-%u\n", roa.asn, m46_addr_text(&roa.addr).s, roa.len,
		       roa.max_len);
	}
	if (!fflush(stdout) && !ferror(stdout))
		return 0;
	m46_log("standard output: %s", strerror(errno));
	return -EIO;
}

/* On failure, the files that were read before stay in use. */
static int load_tls(struct m46_server *server)
{
	struct m46_tls_error error;
	struct ssl_ctx_st *context;

	if (!server->tls_files.cert)
		return 0;
	context = m46_tls_new(&server->tls_files, true, &error);
	if (!context) {
		m46_log("%s%s", error.text, server->tls ? "; TLS goes on with the old files" : "");
		return -EINVAL;
	}
	m46_tls_free(server->tls);
	server->tls = context;
	return 0;
}

static int become(const char *name)
{
	const struct passwd *user = getpwnam(name);

	if (!user) {
		m46_log("--user %s: no such user", name);
		return -ENOENT;
	}
	if (getuid() == user->pw_uid && geteuid() == user->pw_uid)
		return 0;
	if (initgroups(name, user->pw_gid) || setresgid(user->pw_gid, user->pw_gid, user->pw_gid) ||
	    setresuid(user->pw_uid, user->pw_uid, user->pw_uid)) {
		m46_log("--user %s: %s", name, strerror(errno));
		return -EPERM;
	}
	return 0;
}

/* Without --user, root goes on reading inputs and keys that belong to others. */
static int confine(const char *state)
{
	const char *writable[] = { state, NULL };
	struct m46_confinement confinement = {
		.capabilities = M46_CAP(DAC_READ_SEARCH),
		.calls = state ? M46_CALLS_FILES : 0,
		.writable = writable,
	};
	int err = state ? m46_memory_prepare(state) : 0;

	if (!err)
		err = m46_confine(&confinement);
	/* Root has just lost the right to write in a folder of another's. */
	return !err && state ? m46_memory_prepare(state) : err;
}

static void on_signal(evutil_socket_t number, short what, void *arg)
{
	struct m46_server *server = arg;

	if (number != SIGHUP) {
		event_base_loopbreak(server->loop);
		return;
	}
	m46_notify_reloading();
	load_tls(server);
	m46_supply_reload(&server->supply);
}

/* [::] takes IPv4 as well, unless IPv4 has a listener of its own on that port. */
static bool port_has_ipv4(const struct m46_server *server, uint16_t port)
{
	for (size_t i = 0; i < server->listener_count; i++)
		if (server->listeners[i].port == port && server->listeners[i].addr.len == 4)
			return true;
	return false;
}

/* Keys are read and ports are bound with privilege; the inputs are parsed without. */
static int listen_and_serve(struct m46_server *server)
{
	int err = load_tls(server);

	for (size_t i = 0; i < server->listener_count && !err; i++) {
		struct m46_listener *listener = &server->listeners[i];

		listener->offer.history = &server->supply.history;
		listener->offer.moa_type = server->moa_type;
		err = m46_listener_open(listener, server->loop,
					port_has_ipv4(server, listener->port));
	}
	if (!err && server->metrics.name)
		err = m46_cache_metrics_open(&server->metrics, server->loop, &server->supply);
	m46_notify_start(server->loop);
	if (!err && server->user)
		err = become(server->user);
	if (!err)
		err = confine(server->supply.inputs.state);
	if (!err)
		err = m46_supply_load(&server->supply);
	if (!err)
		err = m46_supply_start(&server->supply, server->loop);
	if (!err) {
		m46_notify_ready();
		err = event_base_dispatch(server->loop);
	}
	m46_notify_stop();
	m46_cache_metrics_close();
	m46_routers_close();
	for (size_t i = 0; i < server->listener_count; i++)
		m46_listener_close(&server->listeners[i]);
	m46_supply_free(&server->supply);
	return err;
}

static int check(struct m46_server *server)
{
	const char *state = server->supply.inputs.state;
	int err = load_tls(server);

	if (!err && state)
		err = m46_memory_prepare(state);
	if (!err)
		err = m46_supply_load(&server->supply);
	if (!err)
		err = print_data(server->supply.history.data);
	m46_supply_free(&server->supply);
	return err;
}

/* Signals are caught before the inputs are read, since an early SIGHUP would otherwise kill. */
static int run_with_loop(struct m46_server *server)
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
		err = listen_and_serve(server);
	for (size_t i = 0; i < ARRAY_SIZE(numbers) && events[i]; i++)
		event_free(events[i]);
	if (server->loop)
		event_base_free(server->loop);
	return err;
}

static int serve(int argc, char **argv)
{
	struct m46_server server = { .help = false };
	int err;

	if (m46_serve_parse(&server, argc, argv))
		return M46_RPKI_EXIT_USAGE;
	if (server.help) {
		fputs(m46_serve_help, stdout);
		return 0;
	}
	err = server.check_only ? check(&server) : run_with_loop(&server);
	m46_tls_free(server.tls);
	return err ? M46_RPKI_EXIT_FAILED : 0;
}

const struct m46_rpki_command m46_rpki_serve = {
	.name = "serve",
	.summary = "serve MOAs and ROAs to routers over RTR",
	.help = m46_serve_help,
	.run = serve,
};
