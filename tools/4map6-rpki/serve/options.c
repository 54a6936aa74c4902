// SPDX-License-Identifier: GPL-2.0-or-later
/* The options of "4map6-rpki serve". */
#include <getopt.h>

#include "tools/4map6-rpki/object/signed.h"
#include "tools/4map6-rpki/serve/options.h"
#include "tools/lib/log.h"
#include "tools/lib/rtr/pdu.h"

#define INTERVAL_S 60
#define INTERVAL_MAX_S 86400

const char m46_serve_help[] =
	"Usage: 4map6-rpki serve INPUT... LISTENER... [OPTION]...\n"
	"       4map6-rpki serve INPUT... --check\n\n"
	"An RPKI-to-Router cache (RFC 8210). It runs in the foreground and needs no\n"
	"privilege. SIGHUP reads the inputs again; a bad one keeps its last good data.\n\n"
	"Inputs, which may repeat:\n"
	"  --json FILE                 MOAs, or ROAs as rpki-client writes them\n"
	"  --tal FILE                  a trust anchor, to validate --repository from\n"
	"Listeners, which may repeat:\n"
	"  --listen-moa ADDR:PORT      for routers that take MOAs, such as 4map6d\n"
	"  --listen ADDR:PORT          for ordinary routers, which get only ROAs\n"
	"  --listen-moa-tls ADDR:PORT  the same two, over TLS\n"
	"  --listen-tls ADDR:PORT\n"
	"Options:\n"
	"  --repository DIR            holds HOST/MODULE/PATH for each rsync URI\n"
	"  --state DIR                 keeps its last good publication points over restarts\n"
	"  --slurm FILE                local filters and assertions (RFC 8416)\n"
	"  --metrics ADDR:PORT         serves /metrics for Prometheus\n"
	"  --max-age SECONDS           refuse JSON that says it was generated longer ago\n"
	"  --content-type OID          of MOA objects, if it is not the default\n"
	"  --interval SECONDS          between readings (default 60); 0 for SIGHUP alone\n"
	"  --ignore-expires            serve what the JSON says has expired\n"
	"  --tls-cert FILE             our certificate and its chain, in PEM\n"
	"  --tls-key FILE              its key, if that is in a file of its own\n"
	"  --tls-client-ca FILE        admit only routers that these CAs vouch for\n"
	"  --user NAME                 become this user once the listeners are open\n"
	"  --pdu-type N                the MOA PDU's type, 11 to 255 (default 250)\n"
	"  -n, --check                 print what the inputs give, and exit\n"
	"  -h, --help                  print this\n\n"
	"An IPv6 address goes in brackets: '[::]:323'. A file of MOAs is like:\n\n"
	"  {\"moas\": [{\"mapping_prefix\": \"2001:db8:2::/96\", \"prefixes\": [\"198.51.100.0/24\"]}]}\n\n"
	"Exit codes: 0 success, 1 usage, 2 refused or failed.\n";

static const struct option options[] = {
	{ "json", required_argument, NULL, 'j' },
	{ "tal", required_argument, NULL, 'a' },
	{ "listen", required_argument, NULL, 'l' },
	{ "listen-moa", required_argument, NULL, 'm' },
	{ "listen-tls", required_argument, NULL, 'L' },
	{ "listen-moa-tls", required_argument, NULL, 'M' },
	{ "repository", required_argument, NULL, 'r' },
	{ "content-type", required_argument, NULL, 'o' },
	{ "interval", required_argument, NULL, 'i' },
	{ "ignore-expires", no_argument, NULL, 'e' },
	{ "tls-cert", required_argument, NULL, 'c' },
	{ "tls-key", required_argument, NULL, 'k' },
	{ "tls-client-ca", required_argument, NULL, 'C' },
	{ "user", required_argument, NULL, 'u' },
	{ "pdu-type", required_argument, NULL, 't' },
	{ "state", required_argument, NULL, 's' },
	{ "slurm", required_argument, NULL, 'S' },
	{ "metrics", required_argument, NULL, 'p' },
	{ "max-age", required_argument, NULL, 'A' },
	{ "check", no_argument, NULL, 'n' },
	{ "help", no_argument, NULL, 'h' },
	{ NULL, 0, NULL, 0 },
};

static bool has_feed(const struct m46_supply *supply, enum m46_feed_kind kind)
{
	for (size_t i = 0; i < supply->inputs.count; i++)
		if (supply->feeds[i].kind == kind)
			return true;
	return false;
}

static const char *add_feed(struct m46_supply *supply, const char *path, enum m46_feed_kind kind)
{
	if (supply->inputs.count == M46_FEEDS_MAX)
		return "there can be at most 32 inputs";
	if (kind == M46_FEED_SLURM && has_feed(supply, kind))
		return "--slurm can be given only once";
	supply->feeds[supply->inputs.count++] = (struct m46_feed){ path, kind, &supply->inputs };
	return NULL;
}

static const char *add_listener(struct m46_server *server, const char *text, bool moas, bool tls)
{
	struct m46_listener *listener;

	if (server->listener_count == M46_LISTENERS_MAX)
		return "there can be at most 32 listeners";
	listener = &server->listeners[server->listener_count++];
	listener->offer.moas = moas;
	listener->tls = tls ? &server->tls : NULL;
	return m46_listener_parse(listener, text);
}

static const char *once(const char **slot, const char *value)
{
	if (*slot)
		return "that option can be given only once";
	*slot = value;
	return NULL;
}

static bool in_range(const char *text, uint32_t *value, uint32_t min, uint32_t max)
{
	return m46_u32_parse(text, value) && *value >= min && *value <= max;
}

/* Returns NULL, or what is wrong with it. */
static const char *take_option(struct m46_server *server, int option, const char *value)
{
	struct m46_supply *supply = &server->supply;

	switch (option) {
	case 'j':
		return add_feed(supply, value, M46_FEED_JSON);
	case 'a':
		return add_feed(supply, value, M46_FEED_TAL);
	case 'S':
		return add_feed(supply, value, M46_FEED_SLURM);
	case 's':
		/* The last one counts, so that the operator's options can override the unit's. */
		supply->inputs.state = value;
		return *value ? NULL : "--state must not be empty";
	case 'p':
		return server->metrics.name ? "--metrics can be given only once" :
					      m46_listener_parse(&server->metrics, value);
	case 'A':
		return in_range(value, &supply->inputs.max_age_s, 1, UINT32_MAX) ?
			       NULL :
			       "--max-age must be 1 to 4294967295 seconds";
	case 'l':
	case 'm':
		return add_listener(server, value, option == 'm', false);
	case 'L':
	case 'M':
		return add_listener(server, value, option == 'M', true);
	case 'r':
		return once(&supply->inputs.repository, value);
	case 'o':
		return m46_oid_valid(value) ? once(&supply->inputs.content_type, value) :
					      "expected a dotted OID";
	case 'c':
		return once(&server->tls_files.cert, value);
	case 'k':
		return once(&server->tls_files.key, value);
	case 'C':
		return once(&server->tls_files.ca, value);
	case 'u':
		return once(&server->user, value);
	case 'i':
		return in_range(value, &supply->interval_s, 0, INTERVAL_MAX_S) ?
			       NULL :
			       "--interval must be 0 to 86400";
	case 't':
		return in_range(value, &server->moa_type, M46_RTR_ERROR_REPORT + 1, UINT8_MAX) ?
			       NULL :
			       "--pdu-type must be 11 to 255";
	case 'e':
		supply->inputs.ignore_expires = true;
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

static const char *check_whole(const struct m46_server *server)
{
	const struct m46_tls_files *files = &server->tls_files;
	const struct m46_supply *supply = &server->supply;
	bool tls = false;

	for (size_t i = 0; i < server->listener_count; i++)
		tls |= !!server->listeners[i].tls;
	if (has_feed(supply, M46_FEED_TAL) != !!supply->inputs.repository)
		return "--tal and --repository go together";
	if (!supply->inputs.count)
		return "--json FILE or --tal FILE is required";
	if (!server->listener_count && !server->check_only)
		return "--listen-moa or --listen is required";
	if (tls && !files->cert)
		return "a TLS listener needs --tls-cert";
	if (!tls && (files->cert || files->key || files->ca))
		return "the TLS files need --listen-moa-tls or --listen-tls";
	return NULL;
}

static int misuse(const char *word, const char *why)
{
	m46_log("%s: %s; try \"4map6-rpki serve --help\"", word, why);
	return -EINVAL;
}

int m46_serve_parse(struct m46_server *server, int argc, char **argv)
{
	int option, at = optind;
	const char *why;

	server->moa_type = M46_RTR_MOA_TYPE;
	server->supply.interval_s = INTERVAL_S;
	while ((option = getopt_long(argc, argv, "+:nh", options, NULL)) != -1) {
		why = take_option(server, option, optarg);
		if (why)
			return misuse(optarg ? optarg : argv[at], why);
		at = optind;
	}
	if (server->help)
		return 0;
	if (optind < argc)
		return misuse(argv[optind], "unexpected argument");
	why = check_whole(server);
	return why ? misuse("serve", why) : 0;
}
