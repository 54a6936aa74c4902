// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading iproute2's lists of names. The kernel's own names work without them. */
#include <glob.h>
#include <linux/rtnetlink.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/4map6d/rib/rt_names.h"
#include "tools/lib/addr.h"

struct name {
	const char *text;
	uint32_t number;
};

static const struct name tables[] = {
	{ "main", RT_TABLE_MAIN },
	{ "local", RT_TABLE_LOCAL },
	{ "default", RT_TABLE_DEFAULT },
	{ 0 },
};

static const struct name protocols[] = {
	{ "kernel", RTPROT_KERNEL }, { "boot", RTPROT_BOOT },
	{ "static", RTPROT_STATIC }, { "zebra", RTPROT_ZEBRA },
	{ "bird", RTPROT_BIRD },     { "dhcp", RTPROT_DHCP },
	{ "babel", RTPROT_BABEL },   { "keepalived", RTPROT_KEEPALIVED },
	{ "bgp", RTPROT_BGP },	     { "isis", RTPROT_ISIS },
	{ "ospf", RTPROT_OSPF },     { "rip", RTPROT_RIP },
	{ "eigrp", RTPROT_EIGRP },   { 0 },
};

/* A line is a number, decimal or after 0x, and then a name. */
static bool search_file(const char *path, const char *text, uint32_t *number)
{
	FILE *file = fopen(path, "re");
	bool found = false;
	char line[512];

	if (!file)
		return false;
	while (!found && fgets(line, sizeof(line), file)) {
		char *rest, *first = strtok_r(line, " \t\n", &rest);
		const char *name = strtok_r(NULL, " \t\n", &rest);
		unsigned long long value;

		if (!name || strcmp(name, text) != 0)
			continue;
		value = strtoull(first, &rest, strncmp(first, "0x", 2) ? 10 : 16);
		found = !*rest && value <= UINT32_MAX;
		*number = value;
	}
	fclose(file);
	return found;
}

static bool parse(const char *text, const struct name *known, const char *pattern, uint32_t *number)
{
	glob_t files = { 0 };
	bool found = false;

	if (m46_u32_parse(text, number))
		return true;
	for (; known->text; known++) {
		*number = known->number;
		if (!strcmp(known->text, text))
			return true;
	}
	glob(pattern, GLOB_BRACE, NULL, &files);
	for (size_t i = 0; i < files.gl_pathc && !found; i++)
		found = search_file(files.gl_pathv[i], text, number);
	globfree(&files);
	return found;
}

bool m46_rt_table_parse(const char *text, uint32_t *table)
{
	return parse(text, tables, "{/etc,/usr/share}/iproute2/rt_tables{,.d/*.conf}", table);
}

bool m46_rt_protocol_parse(const char *text, uint32_t *protocol)
{
	return parse(text, protocols, "{/etc,/usr/share}/iproute2/rt_protos{,.d/*.conf}", protocol);
}
