// SPDX-License-Identifier: GPL-2.0-or-later
/* A peer, as "peer show" reports it. */
#include <libmnl/libmnl.h>

#include "tools/4map6d/bgp/peer.h"
#include "tools/4map6d/ctl/monitor.h"
#include "tools/lib/clock.h"

static void put_config(struct nlmsghdr *reply, const struct m46_peer *peer)
{
	mnl_attr_put(reply, M46_PEER_A_ADDRESS, peer->addr.len, peer->addr.bytes);
	mnl_attr_put_u32(reply, M46_PEER_A_AS, peer->asn);
	mnl_attr_put_u32(reply, M46_PEER_A_FAMILY, peer->families);
	if (peer->passive)
		mnl_attr_put(reply, M46_PEER_A_PASSIVE, 0, "");
	if (peer->port != M46_BGP_PORT)
		mnl_attr_put_u32(reply, M46_PEER_A_PORT, peer->port);
	if (peer->local.len)
		mnl_attr_put(reply, M46_PEER_A_SOURCE, peer->local.len, peer->local.bytes);
	if (peer->hold_s != M46_BGP_HOLD_TIME)
		mnl_attr_put_u32(reply, M46_PEER_A_HOLD_TIME, peer->hold_s);
}

static void put_policy(struct nlmsghdr *reply, const struct m46_peer *peer, bool secrets)
{
	if (peer->reflector_client)
		mnl_attr_put(reply, M46_PEER_A_REFLECTOR_CLIENT, 0, "");
	if (peer->import_list[0])
		mnl_attr_put_strz(reply, M46_PEER_A_IMPORT, peer->import_list);
	if (peer->export_list[0])
		mnl_attr_put_strz(reply, M46_PEER_A_EXPORT, peer->export_list);
	if (peer->has_local_pref)
		mnl_attr_put_u32(reply, M46_PEER_A_LOCAL_PREF, peer->local_pref);
	if (peer->max_prefixes)
		mnl_attr_put_u32(reply, M46_PEER_A_MAX_PREFIXES, peer->max_prefixes);
	if (peer->password[0] && secrets)
		mnl_attr_put_strz(reply, M46_PEER_A_PASSWORD, peer->password);
	if (peer->ttl_hops)
		mnl_attr_put_u32(reply, M46_PEER_A_TTL_SECURITY, peer->ttl_hops);
	if (!peer->graceful_restart)
		mnl_attr_put_u32(reply, M46_PEER_A_GRACEFUL_RESTART, false);
}

static void put_channel(struct nlmsghdr *reply, struct m46_peer *peer, enum m46_family id)
{
	struct nlattr *nest = mnl_attr_nest_start(reply, M46_PEER_A_CHANNEL);
	const struct m46_source *source = m46_peer_source(peer, id);
	const struct m46_session *up = peer->up;

	mnl_attr_put_u32(reply, M46_CHANNEL_A_FAMILY, id);
	mnl_attr_put_u8(reply, M46_CHANNEL_A_NEGOTIATED, up && up->dialect.families & 1U << id);
	mnl_attr_put_u8(reply, M46_CHANNEL_A_END_OF_RIB, up && up->synced & 1U << id);
	mnl_attr_put_u32(reply, M46_CHANNEL_A_PATHS_RECEIVED, source->paths);
	mnl_attr_put_u32(reply, M46_CHANNEL_A_PATHS_STALE, source->stale_paths);
	mnl_attr_put_u32(reply, M46_CHANNEL_A_PATHS_SENT,
			 up ? m46_export_count(up->export, 1U << id) : 0);
	mnl_attr_nest_end(reply, nest);
}

static void put_paths(struct nlmsghdr *reply, struct m46_peer *peer)
{
	uint32_t received = 0, stale = 0;

	for (unsigned int id = 0; id < __M46_FAMILY_COUNT; id++) {
		if (!(peer->families & 1U << id))
			continue;
		put_channel(reply, peer, id);
		received += m46_peer_source(peer, id)->paths;
		stale += m46_peer_source(peer, id)->stale_paths;
	}
	mnl_attr_put_u32(reply, M46_PEER_A_PATHS_RECEIVED, received);
	mnl_attr_put_u32(reply, M46_PEER_A_PATHS_STALE, stale);
}

static void put_state(struct nlmsghdr *reply, const struct m46_peer *peer)
{
	const struct m46_session *up = peer->up;

	mnl_attr_put_u32(reply, M46_PEER_A_STATE, m46_peer_state(peer));
	if (peer->disabled)
		mnl_attr_put_u8(reply, M46_PEER_A_DISABLED, true);
	if (up) {
		mnl_attr_put_u32(reply, M46_PEER_A_UPTIME, (m46_now_ms() - up->since_ms) / 1000);
		mnl_attr_put_u32(reply, M46_PEER_A_ROUTER_ID, htonl(up->router_id));
		mnl_attr_put_u32(reply, M46_PEER_A_NEGOTIATED_HOLD_TIME, up->hold_s);
		mnl_attr_put_u8(reply, M46_PEER_A_ROUTE_REFRESH, up->route_refresh);
		if (up->restart.offered)
			mnl_attr_put_u32(reply, M46_PEER_A_RESTART_TIME, up->restart.time_s);
	}
	mnl_attr_put_u8(reply, M46_PEER_A_END_OF_RIB, up && up->synced == up->dialect.families);
	mnl_attr_put_u32(reply, M46_PEER_A_PATHS_SENT,
			 up ? m46_export_count(up->export, peer->families) : 0);
	mnl_attr_put_u64(reply, M46_PEER_A_PATHS_MALFORMED, peer->count.malformed);
	mnl_attr_put_u64(reply, M46_PEER_A_PATHS_LOOPED, peer->count.looped);
	mnl_attr_put_u64(reply, M46_PEER_A_MESSAGES_RECEIVED, peer->count.messages_in);
	mnl_attr_put_u64(reply, M46_PEER_A_MESSAGES_SENT, peer->count.messages_out);
	mnl_attr_put_u64(reply, M46_PEER_A_UPDATES_RECEIVED, peer->count.updates_in);
	mnl_attr_put_u64(reply, M46_PEER_A_UPDATES_SENT, peer->count.updates_out);
	mnl_attr_put_u32(reply, M46_PEER_A_SESSIONS, peer->count.sessions);
	if (peer->last_error[0])
		mnl_attr_put_strz(reply, M46_PEER_A_LAST_ERROR, peer->last_error);
}

void m46_peer_put(struct nlmsghdr *reply, struct m46_peer *peer, bool secrets)
{
	put_config(reply, peer);
	put_policy(reply, peer, secrets);
	put_state(reply, peer);
	put_paths(reply, peer);
}

static void describe(struct nlmsghdr *nlh, void *arg)
{
	const struct m46_peer *peer = arg;

	mnl_attr_put(nlh, M46_PEER_A_ADDRESS, peer->addr.len, peer->addr.bytes);
	mnl_attr_put_u32(nlh, M46_PEER_A_AS, peer->asn);
	mnl_attr_put_u32(nlh, M46_PEER_A_STATE, m46_peer_state(peer));
	if (peer->up)
		mnl_attr_put_u32(nlh, M46_PEER_A_ROUTER_ID, htonl(peer->up->router_id));
	else if (peer->last_error[0])
		mnl_attr_put_strz(nlh, M46_PEER_A_LAST_ERROR, peer->last_error);
}

void m46_peer_announce(struct m46_peer *peer, enum m46_event event)
{
	m46_monitor_publish(&m46_peer_object, event, describe, peer);
}
