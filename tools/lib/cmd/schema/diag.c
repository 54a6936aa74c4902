// SPDX-License-Identifier: GPL-2.0-or-later
/* Looking inside a running router: trace and monitor. */
#include <net/if.h>
#include <stddef.h>

#include "tools/lib/cmd/schema/binding.h"
#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6_diag.h"

#define A(name) M46_BIT(M46_TRACE_A_##name)
#define PROTOCOLS (A(TCP) | A(UDP) | A(ICMP))
#define HEADER(keyword, id, kind) .name = (keyword), M46_PACKET_A_##id, M46_T_##kind, M46_F_STATE
#define RESULT(keyword, id, kind) .name = (keyword), M46_TRACE_A_##id, M46_T_##kind, M46_F_STATE
#define OPTION(keyword, id, kind) .name = (keyword), M46_TRACE_A_##id, M46_T_##kind

static const struct m46_field packet_fields[] = {
	{ "reason", M46_PACKET_A_REASON, M46_T_STRING, .flags = M46_F_BARE | M46_F_STATE },
	{ HEADER("src", SRC, ADDR) },
	{ HEADER("dst", DST, ADDR) },
	{ HEADER("size", SIZE, U32) },
	{ HEADER("ttl", TTL, U32) },
	{ HEADER("tos", TOS, U32) },
	{ HEADER("flow-label", FLOW_LABEL, U32) },
	{ HEADER("inner-src", INNER_SRC, ADDR4) },
	{ HEADER("inner-dst", INNER_DST, ADDR4) },
	{ HEADER("inner-ttl", INNER_TTL, U32) },
	{ HEADER("df", DF, FLAG) },
	{ HEADER("offset", OFFSET, U32) },
	{ HEADER("protocol", PROTOCOL, STRING) },
	{ HEADER("sport", SPORT, U32) },
	{ HEADER("dport", DPORT, U32) },
	{ HEADER("type", ICMP_TYPE, U32) },
	{ HEADER("code", ICMP_CODE, U32) },
	{ HEADER("mtu", MTU, U32) },
	{ HEADER("oif", OIF, STRING) },
	{ HEADER("next-hop", NEXT_HOP, ADDR) },
	{ HEADER("hex", HEX, STRING) },
	{},
};

static const char *const path_names[] = {
	[M46_TRACE_NATIVE] = "native",
	[M46_TRACE_XDP] = "xdp",
	[M46_TRACE_TC] = "tc",
	[M46_TRACE_VIF] = "vif",
};

static const char *const verdict_names[] = {
	[M46_TRACE_FORWARD] = "forward",
	[M46_TRACE_LOCAL] = "local",
	[M46_TRACE_DROP] = "drop",
};

static const struct m46_field trace_fields[] = {
	{ OPTION("src", SRC, ADDR), M46_F_BARE, .meta = "SRC", .help = "An IPv4 or IPv6 address" },
	{ OPTION("dst", DST, ADDR), M46_F_BARE, .meta = "DST", .help = "One of the same family" },
	{ OPTION("icmp", ICMP, FLAG), .help = "An echo request; the default" },
	{ OPTION("tcp", TCP, FLAG), .help = "A SYN" },
	{ OPTION("udp", UDP, FLAG), .help = "A datagram" },
	{ OPTION("sport", SPORT, U32), .max = UINT16_MAX, .meta = "PORT",
	  .help = "The source port; 49152 by default" },
	{ OPTION("dport", DPORT, U32), .max = UINT16_MAX, .meta = "PORT",
	  .help = "The destination port; 443 by default" },
	{ OPTION("id", ID, U32), .max = UINT16_MAX,
	  .help = "The echo's identifier, which stands for a port; 1 by default" },
	{ OPTION("size", SIZE, U32), .min = 1, .max = UINT16_MAX, .meta = "OCTETS",
	  .help = "The whole packet's; by default it has only headers" },
	{ OPTION("ttl", TTL, U32), .min = 1, .max = UINT8_MAX,
	  .help = "The TTL or hop limit; 64 by default" },
	{ OPTION("tos", TOS, U32), .max = UINT8_MAX,
	  .help = "The type of service or traffic class" },
	{ OPTION("df", DF, FLAG), .help = "Sets Don't Fragment in the IPv4 header" },
	{ OPTION("no-checksum", NO_CHECKSUM, FLAG), .help = "Leaves UDP's checksum zero" },
	{ OPTION("encap", ENCAP, FLAG), .help = "The IPv6 packet carries an IPv4 one" },
	{ OPTION("inner-src", INNER_SRC, ADDR4), .help = "Its source; by default the one in SRC" },
	{ OPTION("inner-dst", INNER_DST, ADDR4),
	  .help = "Its destination; by default the one in DST" },
	{ OPTION("iif", IIF, STRING), .min = 1, .max = IF_NAMESIZE - 1, .meta = "NAME",
	  .help = "The link that it arrives on; by default the one that leads to SRC" },
	{ RESULT("in", IN, NEST), .nested = packet_fields },
	{ RESULT("rule", RULE, NEST), .nested = m46_path_fields },
	{ RESULT("unused-rule", UNUSED_RULE, NEST), .nested = m46_path_fields },
	{ RESULT("source-rule", SOURCE_RULE, NEST), .nested = m46_path_fields },
	{ RESULT("path", PATH, ENUM), M46_NAMES(path_names) },
	{ RESULT("passed", PASSED, STRING) },
	{ RESULT("why", WHY, STRING) },
	{ RESULT("binding", BINDING, NEST), .nested = m46_binding_fields },
	{ RESULT("source-binding", SOURCE_BINDING, NEST), .nested = m46_binding_fields },
	{ RESULT("nat", NAT, STRING) },
	{ RESULT("verdict", VERDICT, ENUM), M46_NAMES(verdict_names) },
	{ RESULT("reason", REASON, STRING) },
	{ RESULT("explanation", EXPLANATION, STRING) },
	{ RESULT("out", OUT, NEST) | M46_F_REPEAT, .nested = packet_fields },
	{ RESULT("out-omitted", OUT_OMITTED, U32) },
	{},
};

static const char *check_trace(uint64_t present)
{
	uint64_t protocols = present & PROTOCOLS;

	if (protocols & (protocols - 1))
		return "expected only one of icmp, tcp and udp";
	if (present & (A(SPORT) | A(DPORT)) && !(present & (A(TCP) | A(UDP))))
		return "ports go only with tcp or udp";
	if (present & A(ID) && present & (A(TCP) | A(UDP)))
		return "id goes only with icmp";
	if (present & A(NO_CHECKSUM) && !(present & A(UDP)))
		return "no-checksum goes only with udp";
	if (present & (A(INNER_SRC) | A(INNER_DST)) && !(present & A(ENCAP)))
		return "inner addresses go only with encap";
	return NULL;
}

static const struct m46_verb trace_verbs[] = {
	{ "", M46_CMD_TRACE, 0, A(SRC) | A(DST),
	  PROTOCOLS | A(SPORT) | A(DPORT) | A(SIZE) | A(TTL) | A(TOS) | A(DF) | A(NO_CHECKSUM) |
		  A(ENCAP) | A(INNER_SRC) | A(INNER_DST) | A(IIF) | A(ID),
	  .help = "Show the rule, the path, and what would leave or why not. Nothing is sent or counted",
	  .usage = "SRC DST [icmp|tcp|udp] [ARGUMENTS]", .check = check_trace },
	{},
};

const struct m46_object m46_trace_object = {
	.name = "trace",
	.help = "What would become of a packet",
	.example = "trace 192.0.2.10 198.51.100.7\n"
		   "trace 192.0.2.10 198.51.100.7 udp dport 53 size 1500 df iif eth0\n"
		   "trace 2001:db8:2::198.51.100.7 2001:db8:1::192.0.2.10 tcp encap",
	.fields = trace_fields,
	.verbs = trace_verbs,
	.single = true,
};

/* It has events, and no commands. */
const struct m46_object m46_drop_object = { .name = "drop", .fields = packet_fields };

const struct m46_object *const m46_topics[__M46_TOPIC_COUNT] = {
	[M46_TOPIC_RULE] = &m46_rule_object,	   [M46_TOPIC_PEER] = &m46_peer_object,
	[M46_TOPIC_CACHE] = &m46_cache_object,	   [M46_TOPIC_INTERFACE] = &m46_interface_object,
	[M46_TOPIC_CE] = &m46_ce_object,	   [M46_TOPIC_DROP] = &m46_drop_object,
	[M46_TOPIC_BINDING] = &m46_binding_object, [M46_TOPIC_AFTR] = &m46_aftr_object,
	[M46_TOPIC_MPREFIX] = &m46_mprefix_object, [M46_TOPIC_CONFIG] = &m46_config_object,
};

static const struct m46_field monitor_fields[] = {
	{ "rule", M46_TOPIC_RULE, M46_T_FLAG,
	  .help = "Paths that come, go, or change their state or MOV result" },
	{ "peer", M46_TOPIC_PEER, M46_T_FLAG, .help = "BGP sessions that come up, end or fail" },
	{ "cache", M46_TOPIC_CACHE, M46_T_FLAG,
	  .help = "RTR sessions, and each new serial number" },
	{ "interface", M46_TOPIC_INTERFACE, M46_T_FLAG,
	  .help = "The fast path attaching and detaching" },
	{ "binding", M46_TOPIC_BINDING, M46_T_FLAG,
	  .help = "Bindings that come, change, go or expire" },
	{ "drop", M46_TOPIC_DROP, M46_T_FLAG,
	  .help = "Dropped packets, up to 10 a second for each reason; root only" },
	{ "ce", M46_TOPIC_CE, M46_T_FLAG, .help = "The CE being added, replaced or deleted" },
	{ "aftr", M46_TOPIC_AFTR, M46_T_FLAG, .help = "The AFTR being added, changed or deleted" },
	{ "mprefix", M46_TOPIC_MPREFIX, M46_T_FLAG,
	  .help = "Multicast prefixes that come, change or go" },
	{ "config", M46_TOPIC_CONFIG, M46_T_FLAG, .help = "Reloads; only when it is named" },
	{},
};

static const struct m46_verb monitor_verbs[] = {
	{ "", M46_CMD_MONITOR, M46_V_DUMP, .optional = M46_BIT(__M46_TOPIC_COUNT) - 2,
	  .help = "Print a line for each event, until interrupted. With no topic, all that you may see" },
	{},
};

const struct m46_object m46_monitor_object = {
	.name = "monitor",
	.help = "Events, as they happen",
	.example = "monitor\nmonitor rule peer",
	.fields = monitor_fields,
	.verbs = monitor_verbs,
};
