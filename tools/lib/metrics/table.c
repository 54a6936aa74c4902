// SPDX-License-Identifier: GPL-2.0-or-later
/* Every metric. Names and labels are ABI. */
#include "tools/lib/metrics/table.h"
#include "uapi/4map6_aftr.h"
#include "uapi/4map6_bgp.h"
#include "uapi/4map6_ce.h"
#include "uapi/4map6_metrics.h"
#include "uapi/4map6_rpki.h"

/* clang-format off */
static const struct m46_metric status[] = {
	{ "m46_build_info", M46_STATUS_A_VERSION, "The running version.",
	  M46_SHAPE_INFO, .label = "version" },
	{ "m46_ready", M46_STATUS_A_READY, "Whether the whole configuration is in force." },
	{ "m46_slow_path_info", M46_STATUS_A_SLOW_PATH, "What serves the VIF.",
	  M46_SHAPE_INFO, .label = "slow_path" },
	{ "m46_rules", M46_STATUS_A_RULES, "Rules in the data plane, local ones too." },
	{ "m46_rules_no_room", M46_STATUS_A_RULES_NO_ROOM, "Best paths that did not fit." },
	{ "m46_blocks_rejected", M46_STATUS_A_BLOCKS_REJECTED,
	  "Blocks that validation has left with no usable path." },
	{ "m46_paths_dropped_total", M46_STATUS_A_PATHS_DROPPED,
	  "Learnt paths that gave way at a limit." },
	{ "m46_routes_pending", M46_STATUS_A_ROUTES_PENDING, "Kernel routes yet to be written." },
	{ "m46_table_bytes", M46_STATUS_A_TABLE_KIB, "Memory that the rule table uses.",
	  .scale = 1024 },
	{ "m46_bindings", M46_STATUS_A_BINDINGS, "Softwires in the binding table." },
	{ "m46_bindings_version", M46_STATUS_A_BINDINGS_VERSION, "It rises with each change." },
	{ "m46_bindings_expired_total", M46_STATUS_A_BINDINGS_EXPIRED, "Lifetimes that have ended." },
	{ "m46_moas", M46_STATUS_A_MOAS, "Authorised pairs of IPv4 prefix and mapping prefix." },
	{},
};

static const struct m46_metric settings[] = {
	{ "m46_rules_limit", M46_SET_MAX_RULES, "The setting max-rules." },
	{ "m46_bindings_limit", M46_SET_MAX_BINDINGS, "The setting max-bindings." },
	{ "m46_table_limit_bytes", M46_SET_TABLE_SIZE, "The setting table-size.", .scale = 1 << 20 },
	{},
};

#define FIGURE(id) { "", M46_FIGURE_A_##id, M46_T_U64 }

static const struct m46_field figure_fields[] = {
	FIGURE(PATHS_UNCHECKED), FIGURE(PATHS_VALID), FIGURE(PATHS_NOT_FOUND), FIGURE(PATHS_INVALID),
	FIGURE(EGRESSES), FIGURE(STARTED), FIGURE(CPU_MS), FIGURE(RESIDENT),
	FIGURE(RELOADS), FIGURE(RELOAD_FAILURES), FIGURE(RELOAD_OK),
	FIGURE(LONGEST_STALL_US), FIGURE(SLICES), FIGURE(PATHS_EXAMINED), FIGURE(PATHS_COMPARED),
	FIGURE(EGRESSES_EXAMINED), FIGURE(ROUTE_LOOKUPS), FIGURE(ROUTES_ENCODED), FIGURE(UPDATE_GROUPS),
	{},
};

static const struct m46_metric figures[] = {
	{ "m46_paths", M46_FIGURE_A_PATHS_UNCHECKED, "Paths known, used or not, by MOV state.",
	  .label = "mov", "unchecked" },
	{ .attr = M46_FIGURE_A_PATHS_VALID, .label = "mov", "valid" },
	{ .attr = M46_FIGURE_A_PATHS_NOT_FOUND, .label = "mov", "not-found" },
	{ .attr = M46_FIGURE_A_PATHS_INVALID, .label = "mov", "invalid" },
	{ "m46_egresses", M46_FIGURE_A_EGRESSES, "Egresses, of which the first 1000 have series." },
	{ "m46_config_reloads_total", M46_FIGURE_A_RELOADS, "Reloads, failed ones too." },
	{ "m46_config_reload_failures_total", M46_FIGURE_A_RELOAD_FAILURES, "Reloads that failed." },
	{ "m46_config_last_reload_successful", M46_FIGURE_A_RELOAD_OK,
	  "0 if the latest reload failed, and otherwise 1." },
	{ "m46_loop_longest_stall_seconds", M46_FIGURE_A_LONGEST_STALL_US,
	  "The longest that the event loop has stood still since the start.", .scale = 1e-6 },
	{ "m46_loop_slices_total", M46_FIGURE_A_SLICES, "Slices of time given to background work." },
	{ "m46_paths_examined_total", M46_FIGURE_A_PATHS_EXAMINED,
	  "Paths looked at again after a change of routes, RPKI data, lists or sessions." },
	{ "m46_path_comparisons_total", M46_FIGURE_A_PATHS_COMPARED, "Comparisons of two paths." },
	{ "m46_egresses_examined_total", M46_FIGURE_A_EGRESSES_EXAMINED,
	  "Egresses looked at again after a change of links or IPv6 routes." },
	{ "m46_route_lookups_total", M46_FIGURE_A_ROUTE_LOOKUPS, "IPv6 routes asked of the kernel." },
	{ "m46_bgp_routes_encoded_total", M46_FIGURE_A_ROUTES_ENCODED,
	  "Sets of attributes encoded, each for a whole update group." },
	{ "m46_bgp_update_groups", M46_FIGURE_A_UPDATE_GROUPS, "Groups of peers with the same output." },
	{ "process_start_time_seconds", M46_FIGURE_A_STARTED, "When the daemon started." },
	{ "process_cpu_seconds_total", M46_FIGURE_A_CPU_MS, "CPU time that the daemon has used.",
	  .scale = 0.001 },
	{ "process_resident_memory_bytes", M46_FIGURE_A_RESIDENT, "The daemon's resident memory." },
	{},
};

static const struct m46_metric packets[] = {
	{ "m46_packets_total", M46_STATS_A_XDP, "Packets, by where they were and what became of them.",
	  M46_SHAPE_REASONS, .label = "hook", "xdp" },
	{ .attr = M46_STATS_A_TC, .shape = M46_SHAPE_REASONS, .label = "hook", "tc" },
	{ .attr = M46_STATS_A_VIF, .shape = M46_SHAPE_REASONS, .label = "hook", "vif" },
	{},
};

static const struct m46_metric egresses[] = {
	{ "m46_egress_packets_total", M46_EGRESS_A_PACKETS, "Packets sent to the egress." },
	{ "m46_egress_bytes_total", M46_EGRESS_A_OCTETS, "Their length as IPv4." },
	{ "m46_egress_rx_packets_total", M46_EGRESS_A_RX_PACKETS, "Packets received from the egress." },
	{ "m46_egress_rx_bytes_total", M46_EGRESS_A_RX_OCTETS, "Their length as IPv4." },
	{},
};

static const struct m46_metric peers[] = {
	{ "m46_peer_up", M46_PEER_A_STATE, "Whether the BGP session is established.",
	  M46_SHAPE_IS, .wanted = M46_PEER_ESTABLISHED },
	{ "m46_peer_uptime_seconds", M46_PEER_A_UPTIME, "The age of the session." },
	{ "m46_peer_sessions_total", M46_PEER_A_SESSIONS, "Times that it was established." },
	{ "m46_peer_paths_received", M46_PEER_A_PATHS_RECEIVED, "Paths held from the peer." },
	{ "m46_peer_paths_limit", M46_PEER_A_MAX_PREFIXES, "The peer's max-prefixes." },
	{ "m46_peer_paths_stale", M46_PEER_A_PATHS_STALE, "Paths kept while the peer restarts." },
	{ "m46_peer_paths_sent", M46_PEER_A_PATHS_SENT, "Paths announced to the peer." },
	{ "m46_peer_paths_malformed_total", M46_PEER_A_PATHS_MALFORMED,
	  "Announcements taken as withdrawals." },
	{ "m46_peer_paths_looped_total", M46_PEER_A_PATHS_LOOPED,
	  "Announcements that had been through us." },
	{ "m46_peer_messages_received_total", M46_PEER_A_MESSAGES_RECEIVED, "BGP messages received." },
	{ "m46_peer_messages_sent_total", M46_PEER_A_MESSAGES_SENT, "BGP messages sent." },
	{ "m46_peer_updates_received_total", M46_PEER_A_UPDATES_RECEIVED, "UPDATEs received." },
	{ "m46_peer_updates_sent_total", M46_PEER_A_UPDATES_SENT, "UPDATEs sent." },
	{},
};

static const struct m46_metric caches[] = {
	{ "m46_cache_up", M46_CACHE_A_STATE, "Whether the RTR session is established.",
	  M46_SHAPE_IS, .wanted = M46_CACHE_ESTABLISHED },
	{ "m46_cache_in_use", M46_CACHE_A_IN_USE, "Whether validation uses the cache's data." },
	{ "m46_cache_serial", M46_CACHE_A_SERIAL, "The serial number of its data." },
	{ "m46_cache_expires_in_seconds", M46_CACHE_A_EXPIRES_IN, "How much longer that lasts." },
	{ "m46_cache_moas", M46_CACHE_A_MOAS, "IPv4 prefixes in its MOAs." },
	{ "m46_cache_roas", M46_CACHE_A_ROAS, "Its ROA payloads." },
	{},
};

static const struct m46_metric ce[] = {
	{ "m46_ce_ports", M46_CE_A_PORT_COUNT, "Ports in the CE's set." },
	{ "m46_ce_unsolicited_packets_total", M46_CE_A_UNSOLICITED,
	  "Packets for the CE that nothing was waiting for." },
	{},
};

static const struct m46_metric interfaces[] = {
	{ "m46_interface_attached", M46_INTERFACE_A_ATTACHED, "Whether the fast path runs on it.",
	  M46_SHAPE_PRESENT },
	{ "m46_interface_info", M46_INTERFACE_A_ATTACHED, "The hook that it runs on.",
	  M46_SHAPE_INFO, .label = "hook" },
	{},
};

static const struct m46_metric aftr[] = {
	{ "m46_aftr_subscribers", M46_AFTR_A_SUBSCRIBERS, "The AFTR's subscribers." },
	{ "m46_aftr_subscribers_limit", M46_AFTR_A_MAX_SUBSCRIBERS, "Its max-subscribers." },
	{ "m46_aftr_drops_total", M46_AFTR_A_OVER_QUOTA, "Packets that its NAT has dropped.",
	  .label = "reason", "over-quota" },
	{ .attr = M46_AFTR_A_INVALID, .label = "reason", "invalid" },
	{ .attr = M46_AFTR_A_UNSOLICITED, .label = "reason", "unsolicited" },
	{},
};

const struct m46_feed m46_feeds[] = {
	{ &m46_status_object, "show", status },
	{ &m46_set_object, "show", settings },
	{ &m46_metrics_object, "", figures, .fields = figure_fields },
	{ &m46_stats_object, "show", packets },
	{ &m46_stats_object, "egress", egresses,
	  { { "egress", M46_EGRESS_A_PREFIX }, { "kind", M46_EGRESS_A_KIND } },
	  m46_egress_fields, M46_EGRESS_A_LIMIT },
	{ &m46_peer_object, "show", peers,
	  { { "peer", M46_PEER_A_ADDRESS }, { "asn", M46_PEER_A_AS } } },
	{ &m46_cache_object, "show", caches,
	  { { "cache", M46_CACHE_A_ADDRESS }, { "port", M46_CACHE_A_PORT } } },
	{ &m46_ce_object, "show", ce },
	{ &m46_aftr_object, "show", aftr },
	{ &m46_interface_object, "show", interfaces, { { "interface", M46_INTERFACE_A_NAME } } },
	{},
};
/* clang-format on */
