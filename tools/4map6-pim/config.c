// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads the configuration file. */
#include <stdio.h>

#include "core/table/addr.h"
#include "tools/4map6-pim/config.h"
#include "tools/4map6-pim/igmp.h"
#include "tools/lib/cmd/reader.h"

struct m46_pim_config m46_pim_config = {
	.hello_s = 30,
	.join_s = 60,
	.query_s = 125,
	.last_member_ms = 1000,
	.keepalive_s = 210,
	.max_state = 8192,
	.max_members = 16384,
};

static struct m46_pim_config *const config = &m46_pim_config;
static struct m46_error error;

/* A holdtime is 3.5 periods, and must stay below 65535. */
static const struct setting {
	const char *name;
	uint32_t *value, min, max;
} settings[] = {
	{ "hello-interval", &m46_pim_config.hello_s, 1, 18000 },
	{ "join-interval", &m46_pim_config.join_s, 1, 18000 },
	{ "query-interval", &m46_pim_config.query_s, 1, 31744 },
	{ "last-member-interval", &m46_pim_config.last_member_ms, 100, 25500 },
	{ "keepalive", &m46_pim_config.keepalive_s, 1, 65535 },
	{ "max-state", &m46_pim_config.max_state, 1, 1 << 20 },
	{ "max-members", &m46_pim_config.max_members, 1, 1 << 20 },
};

static int number(const char *key, const char *text, uint32_t min, uint32_t max, uint32_t *value)
{
	if (m46_u32_parse(text, value) && *value >= min && *value <= max)
		return 0;
	return m46_error_usage(&error, "%s %s: expected a number from %u to %u", key, text, min,
			       max);
}

static int read_setting(int argc, char **argv)
{
	if (argc != 2)
		return m46_error_usage(&error, "set: expected a name and a value");
	for (const struct setting *s = settings; s < settings + ARRAY_SIZE(settings); s++)
		if (!strcmp(s->name, argv[0]))
			return number(s->name, argv[1], s->min, s->max, s->value);
	return m46_error_usage(&error, "set %s: no such setting: see \"4map6-pim --help\"",
			       argv[0]);
}

static int read_roles(int argc, char **argv, struct m46_pim_interface *new)
{
	int err = 0;

	for (int i = 0; i < argc && !err; i++) {
		const char *word = argv[i], *value = i + 1 < argc ? argv[i + 1] : "";

		if (!strcmp(word, "pim"))
			new->pim = true;
		else if (!strcmp(word, "igmp"))
			new->igmp = true;
		else if (!strcmp(word, "core"))
			new->core = true;
		else if (!strcmp(word, "dr-priority"))
			err = number(argv[i++], value, 0, UINT32_MAX, &new->dr_priority);
		else if (!strcmp(word, "igmp-version"))
			err = number(argv[i++], value, 2, 3, &new->igmp_version);
		else
			err = m46_error_usage(&error, "%s: expected %s", word,
					      "pim, igmp, core, dr-priority or igmp-version");
	}
	return err;
}

static int read_interface(int argc, char **argv)
{
	struct m46_pim_interface new = { .dr_priority = 1, .igmp_version = 3 };
	const char *name = argv[0], *why = NULL;

	if (read_roles(argc - 1, argv + 1, &new))
		return -EINVAL;
	if (!name[0] || strlen(name) >= sizeof(new.name) || strpbrk(name, "/: \t"))
		why = "expected a link's name, of 1 to 15 characters";
	else if (!strcmp(name, M46_VIF_NAME))
		why = "the VIF is always used, and takes no role";
	else if (new.core == (new.pim || new.igmp))
		why = "expected pim, igmp or both, or else core";
	else if (config->interface_count == ARRAY_SIZE(config->interfaces))
		why = "the kernel routes multicast on at most 31 links and the VIF";
	for (unsigned int i = 0; i < config->interface_count; i++)
		if (!strcmp(config->interfaces[i].name, name))
			why = "given twice";
	if (why)
		return m46_error_usage(&error, "interface %s: %s", name, why);
	snprintf(new.name, sizeof(new.name), "%s", name);
	config->interfaces[config->interface_count++] = new;
	return 0;
}

static int read_rp(int argc, char **argv)
{
	const char *range = argc == 3 ? argv[2] : "224.0.0.0/4", *why;
	struct m46_prefix4 groups = {};
	__be32 addr;

	if (argc != 1 && (argc != 3 || strcmp(argv[1], "group") != 0))
		return m46_error_usage(&error, "rp add: expected ADDRESS [group PREFIX]");
	if (inet_pton(AF_INET, argv[0], &addr) != 1 || m46_addr4_is_illegal(ntohl(addr)))
		return m46_error_usage(&error, "rp %s: expected an IPv4 unicast address", argv[0]);
	why = m46_prefix4_parse(range, &groups);
	if (!why && (groups.len < 4 || !IN_MULTICAST(ntohl(groups.addr))))
		why = "expected a prefix within 224.0.0.0/4";
	if (!why && groups.len >= 8 && m46_group_is_ssm(groups.addr))
		why = "232.0.0.0/8 is source-specific, and has no RP (RFC 4607)";
	for (unsigned int i = 0; i < config->rp_count && !why; i++)
		if (!memcmp(&config->rps[i].groups, &groups, sizeof(groups)))
			why = "it already has an RP";
	if (why)
		return m46_error_usage(&error, "group %s: %s", range, why);
	if (config->rp_count == M46_PIM_RPS_MAX)
		return m46_error_usage(&error, "rp %s: at most %d", argv[0], M46_PIM_RPS_MAX);
	config->rps[config->rp_count].groups = groups;
	config->rps[config->rp_count++].addr = addr;
	return 0;
}

static int read_command(int argc, char **argv)
{
	bool adds = argc > 2 && !strcmp(argv[1], "add");

	if (!strcmp(argv[0], "set"))
		return read_setting(argc - 1, argv + 1);
	if (adds && !strcmp(argv[0], "interface"))
		return read_interface(argc - 2, argv + 2);
	if (adds && !strcmp(argv[0], "rp"))
		return read_rp(argc - 2, argv + 2);
	return m46_error_usage(&error, "%s: expected %s", argv[0],
			       "\"interface add NAME\", \"rp add ADDRESS\" or \"set\"");
}

int m46_pim_config_load(const char *path)
{
	static struct m46_reader reader;
	int ret, err = 0;

	if (m46_reader_open(&reader, path, &error)) {
		m46_reader_report(&reader, 0, error.text);
		return -EINVAL;
	}
	while ((ret = m46_reader_next(&reader, &error))) {
		if (ret > 0 && (!reader.argc || !read_command(reader.argc, reader.argv)))
			continue;
		m46_reader_report(&reader, reader.line, error.text);
		err = -EINVAL;
	}
	if (!err && !config->interface_count) {
		m46_reader_report(&reader, 0, "no link to serve: expected \"interface add NAME\"");
		err = -EINVAL;
	}
	m46_reader_close(&reader);
	return err;
}

__be32 m46_pim_rp(__be32 group)
{
	uint8_t longest = 0;
	__be32 rp = 0;

	for (unsigned int i = 0; i < config->rp_count && !m46_group_is_ssm(group); i++) {
		struct m46_prefix4 range = config->rps[i].groups;

		if (range.len > longest && !(ntohl(group ^ range.addr) >> (32 - range.len))) {
			longest = range.len;
			rp = config->rps[i].addr;
		}
	}
	return rp;
}
