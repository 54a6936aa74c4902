// SPDX-License-Identifier: GPL-2.0-or-later
/* The kernel's settings: IPv6 itself, forwarding and rp_filter. */
#include <stdlib.h>

#include "tools/4map6/doctor/doctor.h"

/* net.FAMILY.conf.LINK.NAME, or -1 if there is no such setting. */
static int setting(const char *family, const char *link, const char *name)
{
	char text[128];
	FILE *file;
	bool got;

	snprintf(text, sizeof(text), "/proc/sys/net/%s/conf/%s/%s", family, link, name);
	file = fopen(text, "re");
	if (!file)
		return -1;
	got = fgets(text, sizeof(text), file);
	fclose(file);
	return got ? (int)strtol(text, NULL, 10) : -1;
}

/* An argument of sysctl(8), which writes a dot in a link's name as a slash. */
static struct m46_shell_word assignment(const char *family, const char *link, const char *name,
					int value)
{
	char text[128], part[IF_NAMESIZE];

	snprintf(part, sizeof(part), "%s", link);
	for (char *dot = part; (dot = strchr(dot, '.'));)
		*dot = '/';
	snprintf(text, sizeof(text), "net.%s.conf.%s.%s=%d", family, part, name, value);
	return m46_shell_quote(text);
}

static bool has_ipv6(const struct m46_link *link)
{
	return !setting("ipv6", link->name, "disable_ipv6");
}

static bool ipv6_is_off_everywhere(const struct m46_doctor *doctor)
{
	for (size_t i = 0; i < doctor->links.count; i++)
		if (&doctor->links.list[i] != doctor->vif && has_ipv6(&doctor->links.list[i]))
			return false;
	return true;
}

/* A link loses its routes with IPv6, so the core is known only as what has no IPv4. */
static void check_ipv6(struct m46_doctor *doctor)
{
	struct m46_findings *findings = &doctor->findings;

	if (ipv6_is_off_everywhere(doctor)) {
		bool absent = setting("ipv6", "all", "disable_ipv6") < 0;

		m46_found(findings, M46_CHECK_IPV6_DISABLED, M46_PROBLEM, "all", "%s",
			  absent ? "the kernel has no IPv6, or was booted with ipv6.disable=1" :
				   "IPv6 is off. Its addresses and routes must be added again");
		m46_mend(findings, "%s",
			 absent ? "modprobe ipv6" : "sysctl -w net.ipv6.conf.all.disable_ipv6=0");
		return;
	}
	for (size_t i = 0; i < doctor->links.count; i++) {
		const struct m46_link *link = &doctor->links.list[i];
		const struct m46_role *role = &doctor->roles[i];
		bool core = role->added && !role->has_ipv4 && !link->master;

		if ((!core && link != doctor->vif) ||
		    setting("ipv6", link->name, "disable_ipv6") <= 0)
			continue;
		m46_found(findings, M46_CHECK_IPV6_DISABLED, M46_PROBLEM, link->name,
			  "IPv6 is off here. Its addresses and routes must be added again");
		m46_mend(findings, "sysctl -w %s",
			 assignment("ipv6", link->name, "disable_ipv6", 0).s);
	}
}

/* IPv4 goes by the setting of the link that a packet arrives on; ip_forward sets them all. */
static void check_forwarding4(struct m46_doctor *doctor)
{
	bool global = setting("ipv4", "all", "forwarding"), needed = !doctor->vif;
	struct m46_findings *findings = &doctor->findings;

	for (size_t i = 0; i < doctor->links.count; i++) {
		const struct m46_link *link = &doctor->links.list[i];
		const struct m46_role *role = &doctor->roles[i];

		if (!(role->edge || (role->added && role->has_ipv4) || link == doctor->vif) ||
		    setting("ipv4", link->name, "forwarding"))
			continue;
		needed = true;
		if (!global)
			continue;
		m46_found(findings, M46_CHECK_FORWARDING, M46_PROBLEM, link->name,
			  "IPv4 that arrives here is not forwarded");
		m46_mend(findings, "sysctl -w %s",
			 assignment("ipv4", link->name, "forwarding", 1).s);
	}
	if (needed && !global) {
		m46_found(findings, M46_CHECK_FORWARDING, M46_PROBLEM, "ipv4",
			  "forwarding is off, so only the router's own IPv4 can cross");
		m46_mend(findings, "sysctl -w net.ipv4.ip_forward=1");
	}
}

/* A link's own IPv6 setting changes only how it does neighbour discovery. */
static void check_forwarding6(struct m46_doctor *doctor)
{
	if (setting("ipv6", "all", "forwarding"))
		return;
	m46_found(&doctor->findings, M46_CHECK_FORWARDING, M46_PROBLEM, "ipv6",
		  "forwarding is off, so nothing can cross");
	m46_mend(&doctor->findings, "sysctl -w net.ipv6.conf.all.forwarding=1");
}

/* The other links keep the filter that "all" gave them. */
static void hand_down_rp_filter(const struct m46_doctor *doctor, int all, FILE *out)
{
	if (setting("ipv4", "default", "rp_filter") < all)
		fprintf(out, " %s", assignment("ipv4", "default", "rp_filter", all).s);
	for (size_t i = 0; i < doctor->links.count; i++) {
		const struct m46_link *link = &doctor->links.list[i];

		if (link != doctor->vif && !(link->flags & IFF_LOOPBACK) &&
		    setting("ipv4", link->name, "rp_filter") < all)
			fprintf(out, " %s", assignment("ipv4", link->name, "rp_filter", all).s);
	}
	fputs(" net.ipv4.conf.all.rp_filter=0", out);
}

/* On a link with no address, such as the VIF, the loose filter is as strict as the other. */
static void check_rp_filter(struct m46_doctor *doctor)
{
	int all = setting("ipv4", "all", "rp_filter");
	const char *vif = doctor->vif->name;
	char *others = NULL;
	size_t len;
	FILE *out;

	if (all <= 0 && setting("ipv4", vif, "rp_filter") <= 0)
		return;
	out = open_memstream(&others, &len);
	if (out && all > 0)
		hand_down_rp_filter(doctor, all, out);
	if (!out || fclose(out) || !others) {
		doctor->findings.printer.failed = true;
	} else {
		m46_found(
			&doctor->findings, M46_CHECK_RP_FILTER,
			doctor->aftr ? M46_PROBLEM : M46_WARNING, all > 0 ? "all" : vif,
			doctor->aftr ?
				"the AFTR needs it off: the kernel drops what subscribers send, since their private sources are not routed to the VIF" :
				"the kernel drops what leaves the VIF unless its source is routed to the "
				"VIF, and no counter of ours shows it");
		m46_mend(&doctor->findings, "sysctl -w%s %s", others,
			 assignment("ipv4", vif, "rp_filter", 0).s);
	}
	free(others);
}

void m46_doctor_sysctls(struct m46_doctor *doctor)
{
	check_ipv6(doctor);
	check_forwarding4(doctor);
	check_forwarding6(doctor);
	if (doctor->vif)
		check_rp_filter(doctor);
}
