// SPDX-License-Identifier: GPL-2.0-or-later
/* 4map6-netconf: options, start-up, and the loop that accepts connections. */
#include <errno.h>
#include <event2/event.h>
#include <event2/listener.h>
#include <getopt.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "tools/4map6-netconf/datastore.h"
#include "tools/4map6-netconf/session.h"
#include "tools/lib/clock.h"
#include "tools/lib/confine/confine.h"
#include "tools/lib/ctl_socket.h"
#include "tools/lib/notify.h"
#include "tools/lib/stdfd.h"

#define LISTEN_MAX 8
#define TICK_MS 500

static const char help[] =
	"Usage: 4map6-netconf [OPTION]...\n\n"
	"Serves the 4map6d of this network namespace by NETCONF, over SSH with public keys.\n\n"
	"Options:\n"
	"  --listen ADDRESS          listen here, up to 8 times (127.0.0.1 and ::1)\n"
	"  --port PORT               the TCP port (830)\n"
	"  --authorized-keys FILE    who may log in (/etc/4map6/authorized_keys)\n"
	"  --host-key FILE           our private key (made once, in the state folder)\n"
	"  --state-dir DIR           where edits are saved (/var/lib/4map6-netconf)\n"
	"  --modules DIR             the IETF's softwire modules (" M46_YANG_DIR ")\n"
	"  --netconf-modules DIR     ietf-netconf (where libyuma-base has it)\n"
	"  --max-sessions N          sessions at one time (32)\n"
	"  --max-message MIB         the size of a request (64)\n"
	"  --login-timeout SECONDS   from connecting to the client's hello (30)\n"
	"  --help                    print this\n"
	"  --version                 print the version\n";

static struct {
	struct m46_addr listen[LISTEN_MAX];
	unsigned int listens;
	uint32_t port;
	const char *keys, *host_key, *state_dir, *yang_dir, *netconf_dir;
} options = { .port = NC_PORT_SSH,
	      .keys = "/etc/4map6/authorized_keys",
	      .state_dir = "/var/lib/4map6-netconf" };

static bool number(const char *name, uint32_t max, uint32_t *value)
{
	if (m46_u32_parse(optarg, value) && *value && *value <= max)
		return true;
	m46_log("--%s %s: expected a number from 1 to %u", name, optarg, max);
	return false;
}

static bool add_address(const char *text)
{
	const char *why = options.listens == LISTEN_MAX ?
				  "there may be 8 addresses at most" :
				  m46_addr_parse(text, &options.listen[options.listens++]);

	if (why)
		m46_log("--listen %s: %s", text, why);
	return !why;
}

static bool take_option(int letter, const char *name)
{
	switch (letter) {
	case 'l':
		return add_address(optarg);
	case 'p':
		return number(name, UINT16_MAX, &options.port);
	case 'S':
		return number(name, 200, &m46_nc_limits.sessions);
	case 'M':
		return number(name, 2047, &m46_nc_limits.message_mib);
	case 'T':
		return number(name, 3600, &m46_nc_limits.handshake_s);
	case 'a':
		return (options.keys = optarg);
	case 'k':
		return (options.host_key = optarg);
	case 's':
		return (options.state_dir = optarg);
	case 'y':
		return (options.yang_dir = optarg);
	case 'n':
		return (options.netconf_dir = optarg);
	case 'h':
	case 'V':
		fputs(letter == 'h' ? help : "4map6-netconf " M46_VERSION "\n", stdout);
		exit(fflush(stdout) ? M46_EXIT_FAILED : M46_EXIT_OK);
	default:
		return false;
	}
}

static bool parse_options(int argc, char **argv)
{
	static const struct option known[] = {
		{ "listen", required_argument, NULL, 'l' },
		{ "port", required_argument, NULL, 'p' },
		{ "authorized-keys", required_argument, NULL, 'a' },
		{ "host-key", required_argument, NULL, 'k' },
		{ "state-dir", required_argument, NULL, 's' },
		{ "modules", required_argument, NULL, 'y' },
		{ "netconf-modules", required_argument, NULL, 'n' },
		{ "max-sessions", required_argument, NULL, 'S' },
		{ "max-message", required_argument, NULL, 'M' },
		{ "login-timeout", required_argument, NULL, 'T' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{},
	};
	int letter, index = 0;

	while ((letter = getopt_long(argc, argv, "hV", known, &index)) != -1)
		if (!take_option(letter, known[index].name))
			return false;
	if (optind < argc)
		m46_log("%s: unexpected argument; try --help", argv[optind]);
	return optind == argc;
}

/* The folder stays locked for good: two servers would overwrite each other's edits. */
static int claim_state_dir(void)
{
	int fd = -1;

	if (!mkdir(options.state_dir, 0700) || errno == EEXIST)
		fd = open(options.state_dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd >= 0 && !flock(fd, LOCK_EX | LOCK_NB))
		return 0;
	m46_log("%s: %s", options.state_dir,
		errno == EWOULDBLOCK ? "another 4map6-netconf uses it" : strerror(errno));
	return -1;
}

static int set_up_keys(void)
{
	int count = m46_nc_keys_count(options.keys, NULL);
	char path[PATH_MAX];
	ssh_key key;

	if (count < 0)
		return count;
	if (!count)
		m46_log("%s has no key: nobody can log in until it has", options.keys);
	snprintf(path, sizeof(path), "%s/host_key", options.state_dir);
	key = m46_nc_host_key(options.host_key ?: path, !options.host_key);
	return key ? m46_nc_ssh_init(key, options.keys) : -1;
}

static void on_connection(struct evconnlistener *listener, int fd, struct sockaddr *from, int len,
			  void *arg)
{
	m46_nc_session_start(fd, from);
}

static int listen_at(struct event_base *loop, const struct m46_addr *addr, bool optional)
{
	const unsigned int flags =
		LEV_OPT_REUSEABLE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_LEAVE_SOCKETS_BLOCKING |
		(addr->len == 16 && options.listens > 1 ? LEV_OPT_BIND_IPV6ONLY : 0);
	struct sockaddr_storage at;
	socklen_t len = m46_addr_to_socket(addr, options.port, &at);

	if (evconnlistener_new_bind(loop, on_connection, NULL, flags, -1, (struct sockaddr *)&at,
				    (int)len) ||
	    (optional && (errno == EADDRNOTAVAIL || errno == EAFNOSUPPORT)))
		return 0;
	m46_log("cannot listen on %s port %u: %m", m46_addr_text(addr).s, options.port);
	return -1;
}

static int listen_all(struct event_base *loop)
{
	bool by_default = !options.listens;

	if (by_default) {
		add_address("127.0.0.1");
		add_address("::1");
	}
	for (unsigned int i = 0; i < options.listens; i++)
		if (listen_at(loop, &options.listen[i], by_default && i))
			return -1;
	return 0;
}

static void on_library_message(const struct nc_session *nc, NC_VERB_LEVEL level, const char *text)
{
	static struct m46_log_limit limit;

	m46_nc_log(&limit, "%s", text);
}

static int set_up_modules(struct m46_yang *yang)
{
	struct m46_error error;
	int err = m46_yang_open(yang, options.yang_dir, &error) ?:
			  m46_nc_modules_load(yang, options.netconf_dir, &error);

	if (err) {
		m46_log("%s", error.text);
		return err;
	}
	if (!ly_ctx_get_module_implemented(yang->ctx, "ietf-softwire-br"))
		m46_log("serving only our own module: name the folder of RFC 8676's with --modules");
	nc_set_print_clb_session(on_library_message);
	/* libyang's errors go to the client that caused them, and not to the log. */
	ly_log_options(LY_LOSTORE);
	return 0;
}

static int confine(void)
{
	const char *const writable[] = { options.state_dir, M46_RUN_DIR, NULL };

	/* The daemon makes it too, but may come later. Its locks and records are for all to read.
	 */
	if (!mkdir(M46_RUN_DIR, 0755))
		chmod(M46_RUN_DIR, 0755);
	return m46_confine(
		&(struct m46_confinement){ .calls = M46_CALLS_FILES, .writable = writable });
}

static int open_datastore(struct m46_yang *yang)
{
	static char path[PATH_MAX];
	struct m46_error error;
	pthread_t follower;
	int err;

	snprintf(path, sizeof(path), "%s/edits", options.state_dir);
	if (m46_nc_datastore_open(yang, path, &error)) {
		m46_log("%s", error.text);
		return -1;
	}
	err = pthread_create(&follower, NULL, m46_nc_datastore_follow, NULL);
	if (err)
		m46_log("cannot start a thread: %s", strerror(err));
	return err;
}

static void on_tick(int fd, short what, void *arg)
{
	m46_nc_sessions_expire();
}

static void on_signal(int number, short what, void *loop)
{
	event_base_loopbreak(loop);
}

static int serve(struct event_base *loop)
{
	struct event *tick = event_new(loop, -1, EV_PERSIST, on_tick, NULL);
	struct event *term = evsignal_new(loop, SIGTERM, on_signal, loop);
	struct event *interrupt = evsignal_new(loop, SIGINT, on_signal, loop);

	if (!tick || !term || !interrupt || event_add(tick, M46_AFTER_MS(TICK_MS)) ||
	    event_add(term, NULL) || event_add(interrupt, NULL)) {
		m46_log("out of memory");
		return -1;
	}
	m46_notify_ready();
	m46_log("listening on port %u", options.port);
	return event_base_dispatch(loop);
}

int main(int argc, char **argv)
{
	static struct m46_yang yang;
	struct event_base *loop;
	int err;

	m46_stdfd_reserve();
	if (!parse_options(argc, argv))
		return M46_EXIT_USAGE;
	signal(SIGPIPE, SIG_IGN);
	/* There is nothing to reload: the keys are read at each login. */
	signal(SIGHUP, SIG_IGN);
	loop = event_base_new();
	if (!loop || set_up_modules(&yang) || claim_state_dir() || set_up_keys() ||
	    listen_all(loop))
		return M46_EXIT_FAILED;
	m46_notify_start(loop);
	err = confine() ?: open_datastore(&yang) ?: serve(loop);
	m46_nc_datastore_halt();
	m46_notify_stop();
	/* Sessions' threads still use the libraries, whose destructors exit() would run. */
	_exit(err ? M46_EXIT_FAILED : M46_EXIT_OK);
}
