/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What doctor finds, printed as it is found. */
#ifndef M46_CLI_DOCTOR_FINDING_H
#define M46_CLI_DOCTOR_FINDING_H

#include "tools/4map6/output/print.h"

/* Scripts match on these names. Documentation/troubleshooting.md has a row for each. */
/* clang-format off */
#define M46_CHECKS(X) \
	X(NO_DAEMON, "no-daemon") \
	X(NOT_READY, "not-ready") \
	X(NO_MODULE, "no-module") \
	X(TABLE_FULL, "table-full") \
	X(NO_PREFIX, "no-prefix") \
	X(NO_WAY_OUT, "no-way-out") \
	X(OWN_ROUTE, "own-route") \
	X(BLOCK_ROUTE, "block-route") \
	X(LOCAL_ROUTE, "local-route") \
	X(EGRESS_ROUTE, "egress-route") \
	X(VRF, "vrf") \
	X(ROUTE_ENCAP, "route-encap") \
	X(NOT_ATTACHED, "not-attached") \
	X(TC_FILTER, "tc-filter") \
	X(HOOK_MISSED, "hook-missed") \
	X(OFFLOAD, "offload") \
	X(VLAN_STRIPPING, "vlan-stripping") \
	X(LINK_DOWN, "link-down") \
	X(MTU, "mtu") \
	X(IPV6_DISABLED, "ipv6-disabled") \
	X(FORWARDING, "forwarding") \
	X(RP_FILTER, "rp-filter") \
	X(BGP_PORT, "bgp-port") \
	X(PEER_DOWN, "peer-down") \
	X(CACHE_SILENT, "cache-silent") \
	X(NO_MOAS, "no-moas") \
	X(BLOCK_REJECTED, "block-rejected") \
	X(SHORT_RULE, "short-rule")

enum m46_check {
#define M46_CHECK_ID(id, name) M46_CHECK_##id,
	M46_CHECKS(M46_CHECK_ID)
#undef M46_CHECK_ID
	__M46_CHECK_COUNT,
};
/* clang-format on */

enum m46_severity {
	M46_WARNING, /* it works, but not as well as it could, or not for all traffic */
	M46_PROBLEM, /* traffic is lost, or the configuration is not in force */
};

struct m46_findings {
	struct m46_printer printer;
	bool all;
	int err; /* the first failure to print */
	struct m46_error error;
	unsigned long total[M46_PROBLEM + 1];
	struct {
		unsigned long count;
		enum m46_severity worst_omitted;
	} of[__M46_CHECK_COUNT];

	/* The finding that awaits its command. */
	enum m46_check check;
	enum m46_severity severity;
	char subject[64];
	char why[768];
};

/* A finding takes both calls. The text goes on from the subject; the command is for sh(1). */
void m46_found(struct m46_findings *findings, enum m46_check check, enum m46_severity severity,
	       const char *subject, const char *fmt, ...) M46_PRINTF(5, 6);
void m46_mend(struct m46_findings *findings, const char *fmt, ...) M46_PRINTF(2, 3);

/* Ends the output. Returns @err, or else any failure to print. */
int m46_findings_close(struct m46_findings *findings, int err, struct m46_error *error);

/* As one word for sh(1). There is room for a file's name, whatever is in it. */
struct m46_shell_word {
	char s[4 * 1024 + 3];
};

struct m46_shell_word m46_shell_quote(const char *text);

#endif /* M46_CLI_DOCTOR_FINDING_H */
