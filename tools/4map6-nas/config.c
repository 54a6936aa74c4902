// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads the NAS's configuration, and the files that hold its secrets. */
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base.h"
#include "tools/4map6-nas/config.h"
#include "tools/lib/cmd/reader.h"

struct m46_nas_config m46_nas_config = {
	.hint = true,
	.timeout_ms = 1000,
	.tries = 3,
	.sessions_max = 262144,
	.lifetime_s = 172800,
	.refresh_s = 3600,
};

static struct m46_nas_config *const config = &m46_nas_config;
static struct m46_error error;

/* Errors quote no word but a file's name: any other may be a misplaced secret. */
#define expected(key, what) m46_error_usage(&error, "%s: expected %s", key, what)

static int number(const char *key, const char *text, uint32_t min, uint32_t max, uint32_t *value)
{
	if (m46_u32_parse(text, value) && *value >= min && *value <= max)
		return 0;
	return m46_error_usage(&error, "%s: expected a number from %u to %u", key, min, max);
}

static int port(const char *key, const char *text, uint16_t *out)
{
	uint32_t value = 0;
	int err = strcmp(text, "off") ? number(key, text, 1, UINT16_MAX, &value) : 0;

	*out = value;
	return err;
}

static int address(const char *key, const char *text, struct in6_addr *out)
{
	struct m46_addr addr;

	if (m46_addr_parse(text, &addr))
		return expected(key, "an IPv4 or IPv6 address");
	*out = (struct in6_addr){ .s6_addr = { [10] = 0xff, 0xff } };
	memcpy(out->s6_addr + sizeof(*out) - addr.len, addr.bytes, addr.len);
	if (IN6_IS_ADDR_LINKLOCAL(out) || IN6_IS_ADDR_MULTICAST(out))
		return expected(key, "an address that is neither link-local nor multicast");
	return 0;
}

static int prefix(const char *key, const char *text, struct m46_prefix6 *out)
{
	const char *why = m46_prefix6_parse(text, out);

	return why ? m46_error_usage(&error, "%s: %s", key, why) : 0;
}

/* The first line as it stands, without its end. */
static int secret(const char *path, char *out, size_t max)
{
	char text[M46_NAS_SECRET_MAX + 8];
	struct m46_input in;
	struct stat info;
	size_t len = 0;
	ssize_t got = m46_input_open(&in, path);

	if (!got) {
		if (!fstat(in.fd, &info) && info.st_mode & S_IROTH)
			m46_log("warning: every user can read %s", path);
		while (len <= max && (got = m46_input_read(&in, text + len, 4)) > 0)
			len += got;
		m46_input_close(&in);
	}
	if (got < 0)
		return m46_error_usage(&error, "%s: %s", path, m46_input_strerror((int)got));
	text[len] = '\n';
	text[len + 1] = '\0';
	len = strcspn(text, "\n");
	if (!len || len > max || !text[len])
		return m46_error_usage(&error, "%s: expected a line of 1 to %zu octets", path, max);
	memcpy(out, text, len);
	out[len] = '\0';
	return 0;
}

static int server_option(struct m46_nas_server *server, const char *key, const char *value)
{
	if (!strcmp(key, "secret-file"))
		return secret(value, server->secret, M46_NAS_SECRET_MAX);
	if (!strcmp(key, "port"))
		return port(key, value, &server->ports[M46_NAS_ACCESS]);
	if (!strcmp(key, "accounting-port"))
		return port(key, value, &server->ports[M46_NAS_ACCOUNTING]);
	if (!strcmp(key, "source"))
		return address(key, value, &server->source);
	return expected("server", "secret-file, port, accounting-port or source");
}

static int read_server(int argc, char **argv)
{
	struct m46_nas_server server = { .ports = { 1812, 1813 } };
	int err = address(argv[0], argv[1], &server.addr);

	for (int i = 2; i < argc && !err; i += 2)
		err = server_option(&server, argv[i], argv[i + 1]);
	if (err)
		return err;
	if (!server.secret[0])
		return expected(argv[0], "secret-file FILE");
	if (!IN6_IS_ADDR_UNSPECIFIED(&server.source) &&
	    IN6_IS_ADDR_V4MAPPED(&server.source) != IN6_IS_ADDR_V4MAPPED(&server.addr))
		return expected("source", "an address of the server's family");
	if (config->server_count == M46_NAS_SERVERS_MAX)
		return m46_error_usage(&error, "more than %d servers", M46_NAS_SERVERS_MAX);
	config->servers[config->server_count++] = server;
	return 0;
}

static int read_interface(int argc, char **argv)
{
	if (!argv[1][0] || strlen(argv[1]) >= IF_NAMESIZE)
		return expected(argv[0], "a name of 1 to 15 octets");
	if (config->interface_count == M46_NAS_INTERFACES_MAX)
		return m46_error_usage(&error, "more than %d interfaces", M46_NAS_INTERFACES_MAX);
	snprintf(config->interfaces[config->interface_count++], IF_NAMESIZE, "%s", argv[1]);
	return 0;
}

static int read_relay(int argc, char **argv)
{
	if (config->relay_count == M46_NAS_RELAYS_MAX)
		return m46_error_usage(&error, "more than %d relays", M46_NAS_RELAYS_MAX);
	return prefix(argv[0], argv[1], &config->relays[config->relay_count++]);
}

static int read_default(int argc, char **argv)
{
	struct m46_prefix64 *set = &config->defaults;
	const char *why;
	int err = 0;

	for (int i = 1; i < argc && !err; i += 2) {
		if (!strcmp(argv[i], "asm"))
			err = prefix(argv[i], argv[i + 1], &set->asm_prefix);
		else if (!strcmp(argv[i], "ssm"))
			err = prefix(argv[i], argv[i + 1], &set->ssm_prefix);
		else if (!strcmp(argv[i], "unicast"))
			err = prefix(argv[i], argv[i + 1], &set->unicast);
		else
			err = expected(argv[0], "asm, ssm or unicast");
	}
	why = err ? NULL : m46_radius_multicast_check(set);
	return why ? m46_error_usage(&error, "default: %s", why) : err;
}

static int read_coa(int argc, char **argv)
{
	int err = address(argv[0], argv[1], &config->coa_addr);

	config->coa_port = 3799;
	for (int i = 2; i < argc && !err; i += 2) {
		if (!strcmp(argv[i], "port"))
			err = number(argv[i], argv[i + 1], 1, UINT16_MAX, &config->coa_port);
		else if (!strcmp(argv[i], "timestamp") && !strcmp(argv[i + 1], "required"))
			config->coa_needs_timestamp = true;
		else
			err = expected(argv[0], "port N, or timestamp required");
	}
	return err;
}

static int read_user_name(int argc, char **argv)
{
	static const char *const names[] = {
		[0] = "duid",
		[M46_DHCP6_O_INTERFACE_ID] = "interface-id",
		[M46_NAS_O_REMOTE_ID] = "remote-id",
		[M46_NAS_O_SUBSCRIBER_ID] = "subscriber-id",
		[M46_NAS_O_LINK_LAYER] = "link-layer",
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (names[i] && !strcmp(names[i], argv[1])) {
			config->user_option = i;
			return 0;
		}
	}
	return expected(argv[0], "duid, interface-id, remote-id, subscriber-id or link-layer");
}

static int read_password(int argc, char **argv)
{
	return secret(argv[1], config->password, M46_RADIUS_PASSWORD_MAX);
}

static int read_identifier(int argc, char **argv)
{
	if (!argv[1][0] || strlen(argv[1]) >= sizeof(config->identifier))
		return expected(argv[0], "1 to 253 octets");
	snprintf(config->identifier, sizeof(config->identifier), "%s", argv[1]);
	return 0;
}

static int read_hint(int argc, char **argv)
{
	config->hint = !strcmp(argv[1], "on");
	return config->hint || !strcmp(argv[1], "off") ? 0 : expected(argv[0], "on or off");
}

static struct statement {
	const char *name, *usage;
	int (*read)(int argc, char **argv);
	int words; /* with the name */
	bool pairs_follow, repeats, seen;
	uint32_t *number, min, max;
} statements[] = {
	{ "server", "ADDRESS secret-file FILE [port N] [accounting-port N] [source ADDRESS]",
	  read_server, 2, .pairs_follow = true, .repeats = true },
	{ "interface", "NAME", read_interface, 2, .repeats = true },
	{ "relay", "PREFIX", read_relay, 2, .repeats = true },
	{ "default", "[asm PREFIX] [ssm PREFIX] [unicast PREFIX]", read_default, 3,
	  .pairs_follow = true },
	{ "coa", "ADDRESS [port N] [timestamp required]", read_coa, 2, .pairs_follow = true },
	{ "user-name", "one word", read_user_name, 2 },
	{ "password-file", "FILE", read_password, 2 },
	{ "identifier", "NAME", read_identifier, 2 },
	{ "hint", "on or off", read_hint, 2 },
	/* Lower types include those that the NAS itself uses, and higher ones are extended. */
	{ "draft-type", "N", NULL, 2, .number = &m46_nas_config.draft_type, 102, 240 },
	{ "timeout", "MILLISECONDS", NULL, 2, .number = &m46_nas_config.timeout_ms, 10, 60000 },
	{ "tries", "N", NULL, 2, .number = &m46_nas_config.tries, 1, 100 },
	{ "sessions", "N", NULL, 2, .number = &m46_nas_config.sessions_max, 1, 1 << 22 },
	{ "lifetime", "SECONDS", NULL, 2, .number = &m46_nas_config.lifetime_s, 1, 31536000 },
	{ "refresh", "SECONDS", NULL, 2, .number = &m46_nas_config.refresh_s, M46_NAS_REFRESH_MIN_S,
	  31536000 },
};

static int read_statement(int argc, char **argv)
{
	for (struct statement *s = statements; s < statements + ARRAY_SIZE(statements); s++) {
		int extra = argc - s->words;

		if (strcmp(s->name, argv[0]) != 0)
			continue;
		if (extra < 0 || (s->pairs_follow ? extra % 2 : extra))
			return expected(s->name, s->usage);
		if (s->seen && !s->repeats)
			return m46_error_usage(&error, "%s: given twice", s->name);
		s->seen = true;
		return s->read ? s->read(argc, argv) :
				 number(s->name, argv[1], s->min, s->max, s->number);
	}
	return m46_error_usage(&error, "unknown statement: see \"4map6-nas --help\"");
}

static const char *complete(void)
{
	bool access = false;

	for (unsigned int i = 0; i < config->server_count; i++) {
		access |= config->servers[i].ports[M46_NAS_ACCESS] != 0;
		config->accounting |= config->servers[i].ports[M46_NAS_ACCOUNTING] != 0;
	}
	if (!access)
		return "no server to ask: expected \"server ADDRESS secret-file FILE\"";
	if (!config->interface_count && !config->relay_count)
		return "no client to serve: expected \"interface NAME\" or \"relay PREFIX\"";
	if (config->user_option && !config->relay_count)
		return "user-name is a relay's option: expected \"relay PREFIX\"";
	if (!config->identifier[0] &&
	    (gethostname(config->identifier, M46_RADIUS_VALUE_MAX) || !config->identifier[0]))
		return "the host has no name: expected \"identifier NAME\"";
	return NULL;
}

int m46_nas_config_load(const char *path)
{
	static struct m46_reader reader;
	bool failed = false;
	const char *why;
	int ret;

	if (m46_reader_open(&reader, path, &error)) {
		m46_reader_report(&reader, 0, error.text);
		return -EINVAL;
	}
	while ((ret = m46_reader_next(&reader, &error))) {
		if (ret < 0 || (reader.argc && read_statement(reader.argc, reader.argv))) {
			m46_reader_report(&reader, reader.line, error.text);
			failed = true;
		}
	}
	why = failed ? NULL : complete();
	if (why)
		m46_reader_report(&reader, 0, why);
	m46_reader_close(&reader);
	return failed || why ? -EINVAL : 0;
}
