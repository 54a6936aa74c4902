// SPDX-License-Identifier: GPL-2.0-or-later
/* The "peer" commands, and the speaker as a part of the daemon. */
#include <stdlib.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/bgp/peer.h"
#include "tools/4map6d/ctl/request.h"
#include "tools/4map6d/policy/list.h"

#define MAX_PEERS 1024

static uint64_t last_serial;

static uint32_t count_peers(bool only_up)
{
	const struct m46_peer *peer;
	uint32_t count = 0;

	TAILQ_FOREACH(peer, &m46_peers, link)
		count += !only_up || peer->up;
	return count;
}

static int refuse(struct m46_req *req, const struct m46_addr *addr, int err, const char *why)
{
	return m46_req_fail(req, err, "peer %s: %s", m46_addr_text(addr).s, why);
}

static bool is_host_address(const struct m46_addr *addr)
{
	struct in6_addr v6;

	if (addr->len == 4)
		return addr->bytes[0] && addr->bytes[0] < 224;
	memcpy(&v6, addr->bytes, sizeof(v6));
	return !IN6_IS_ADDR_UNSPECIFIED(&v6) && !IN6_IS_ADDR_MULTICAST(&v6) &&
	       !IN6_IS_ADDR_LINKLOCAL(&v6) && !IN6_IS_ADDR_V4MAPPED(&v6);
}

static const char *check_peer(const struct m46_peer *peer)
{
	if (!is_host_address(&peer->addr))
		return "must be a unicast address, and neither link-local nor IPv4-mapped";
	if (peer->local.len &&
	    (peer->local.len != peer->addr.len || !is_host_address(&peer->local)))
		return "source must be a unicast address of the same IP version, and not link-local";
	if (peer->asn == M46_BGP_AS_TRANS)
		return "AS 23456 is reserved (RFC 6793); give the peer's 4-octet number";
	if (peer->hold_s == 1 || peer->hold_s == 2)
		return "hold-time must be 0, or at least 3";
	if (peer->families & 1U << M46_FAMILY_SRV6 && peer->families & 1U << M46_FAMILY_IPV4)
		return "families srv6 and ipv4 are both IPv4 unicast; give each its own session";
	for (unsigned int id = 0; id < __M46_FAMILY_COUNT; id++)
		if (peer->families & 1U << id && !m46_bgp_families[id])
			return "the family is not supported";
	return NULL;
}

static int check_identity(struct m46_req *req, const struct m46_peer *peer)
{
	if (!m46_setting(M46_SET_ASN))
		return refuse(req, &peer->addr, -EINVAL, "needs \"set asn\"");
	if (!m46_setting(M46_SET_ROUTER_ID))
		return refuse(req, &peer->addr, -EINVAL, "needs \"set router-id\"");
	if (peer->reflector_client && peer->asn != m46_setting(M46_SET_ASN))
		return refuse(req, &peer->addr, -EINVAL,
			      "a reflector-client must be in our own AS");
	return 0;
}

/* Another BGP daemon may have the port. A peer that we connect to can do without it. */
static int start_peer(struct m46_req *req, struct m46_peer *peer)
{
	static struct m46_log_limit limit;
	uint32_t port = m46_setting(M46_SET_BGP_PORT);
	int err = m46_bgp_listen();

	if (err && peer->passive)
		return m46_req_fail(req, err, "peer %s: cannot listen on port %u: %s",
				    m46_addr_text(&peer->addr).s, port, strerror(-err));
	if (err)
		m46_log_limited(&limit,
				"cannot listen on port %u: %s; only connecting out meanwhile", port,
				strerror(-err));
	err = m46_bgp_listen_key(peer);
	if (err == -ENOMEM)
		return refuse(req, &peer->addr, err,
			      "no room for another TCP MD5 key: raise net.core.optmem_max");
	if (err)
		return m46_req_fail(req, err, "peer %s: the kernel refuses the TCP MD5 key: %s",
				    m46_addr_text(&peer->addr).s, strerror(-err));
	err = m46_peer_start(peer);
	return err ? refuse(req, &peer->addr, err, strerror(-err)) : 0;
}

static int hold_lists(struct m46_req *req, const struct m46_peer *peer)
{
	int err = peer->import_list[0] ? m46_prefix_list_hold(req, peer->import_list) : 0;

	if (err || !peer->export_list[0])
		return err;
	err = m46_prefix_list_hold(req, peer->export_list);
	if (err && peer->import_list[0])
		m46_prefix_list_release(peer->import_list);
	return err;
}

static void remove_peer(struct m46_peer *peer, const char *message)
{
	if (peer->import_list[0])
		m46_prefix_list_release(peer->import_list);
	if (peer->export_list[0])
		m46_prefix_list_release(peer->export_list);
	m46_peer_remove(peer, message);
	if (TAILQ_EMPTY(&m46_peers))
		m46_bgp_unlisten();
}

static void copy_text(char *to, const struct m46_req *req, uint16_t attr)
{
	if (req->tb[attr])
		memcpy(to, m46_req_data(req, attr), strlen(m46_req_data(req, attr)));
}

static int peer_add(struct m46_req *req)
{
	const struct m46_peer wanted = {
		.addr = m46_req_addr(req, M46_PEER_A_ADDRESS),
		.local = m46_req_addr(req, M46_PEER_A_SOURCE),
		.asn = m46_req_u32(req, M46_PEER_A_AS, 0),
		.families = m46_req_u32(req, M46_PEER_A_FAMILY, 0) ?: 1U << M46_FAMILY_4MAP6,
		.port = m46_req_u32(req, M46_PEER_A_PORT, M46_BGP_PORT),
		.hold_s = m46_req_u32(req, M46_PEER_A_HOLD_TIME, M46_BGP_HOLD_TIME),
		.passive = req->tb[M46_PEER_A_PASSIVE],
		.reflector_client = req->tb[M46_PEER_A_REFLECTOR_CLIENT],
		.graceful_restart = m46_req_u32(req, M46_PEER_A_GRACEFUL_RESTART, true),
		.has_local_pref = req->tb[M46_PEER_A_LOCAL_PREF],
		.local_pref = m46_req_u32(req, M46_PEER_A_LOCAL_PREF, M46_BGP_LOCAL_PREF),
		.max_prefixes = m46_req_u32(req, M46_PEER_A_MAX_PREFIXES, 0),
		.ttl_hops = m46_req_u32(req, M46_PEER_A_TTL_SECURITY, 0),
	};
	const struct m46_addr *addr = &wanted.addr;
	const char *why = check_peer(&wanted);
	struct m46_peer *peer;
	int err;

	if (why)
		return refuse(req, addr, -EINVAL, why);
	if (m46_peer_find(addr))
		return refuse(req, addr, -EEXIST, "already exists");
	if (count_peers(false) == MAX_PEERS)
		return m46_req_fail(req, -ENOSPC, "peer %s: the limit is %u peers",
				    m46_addr_text(addr).s, MAX_PEERS);
	if (m46_live && check_identity(req, &wanted))
		return -EINVAL;

	peer = malloc(sizeof(*peer));
	if (!peer)
		return refuse(req, addr, -ENOMEM, "out of memory");
	*peer = wanted;
	copy_text(peer->import_list, req, M46_PEER_A_IMPORT);
	copy_text(peer->export_list, req, M46_PEER_A_EXPORT);
	copy_text(peer->password, req, M46_PEER_A_PASSWORD);
	err = hold_lists(req, peer);
	if (err) {
		free(peer);
		return err;
	}
	peer->serial = ++last_serial;
	TAILQ_INSERT_TAIL(&m46_peers, peer, link);
	err = m46_live ? start_peer(req, peer) : 0;
	if (err)
		remove_peer(peer, NULL);
	return err;
}

static int peer_del(struct m46_req *req)
{
	struct m46_addr addr = m46_req_addr(req, M46_PEER_A_ADDRESS);
	struct m46_peer *peer = m46_peer_find(&addr);

	if (!peer)
		return refuse(req, &addr, -ENOENT, "no such peer");
	remove_peer(peer, m46_req_data(req, M46_PEER_A_MESSAGE));
	if (m46_live)
		m46_peers_check_synced();
	return 0;
}

static int peer_reset(struct m46_req *req)
{
	struct m46_addr addr = m46_req_addr(req, M46_PEER_A_ADDRESS);
	struct m46_peer *peer = m46_peer_find(&addr);

	if (!peer)
		return refuse(req, &addr, -ENOENT, "no such peer");
	m46_peer_reset(peer, M46_BGP_E_RESET, m46_req_data(req, M46_PEER_A_MESSAGE));
	return 0;
}

static int peer_disable(struct m46_req *req)
{
	struct m46_addr addr = m46_req_addr(req, M46_PEER_A_ADDRESS);
	struct m46_peer *peer = m46_peer_find(&addr);

	if (!peer)
		return refuse(req, &addr, -ENOENT, "no such peer");
	m46_peer_disable(peer, m46_req_data(req, M46_PEER_A_MESSAGE));
	return 0;
}

static int peer_enable(struct m46_req *req)
{
	struct m46_addr addr = m46_req_addr(req, M46_PEER_A_ADDRESS);
	struct m46_peer *peer = m46_peer_find(&addr);

	if (!peer)
		return refuse(req, &addr, -ENOENT, "no such peer");
	m46_peer_enable(peer);
	return 0;
}

static int peer_refresh(struct m46_req *req)
{
	struct m46_addr addr = m46_req_addr(req, M46_PEER_A_ADDRESS);
	struct m46_peer *peer = m46_peer_find(&addr);

	if (!peer)
		return refuse(req, &addr, -ENOENT, "no such peer");
	if (!peer->up)
		return refuse(req, &addr, -ENOTCONN, "no session is established");
	if (m46_session_refresh(peer->up))
		return refuse(req, &addr, -EOPNOTSUPP,
			      "it does not offer route refresh; use \"peer reset\"");
	return 0;
}

/* The cursor is the serial number of the last peer given, so deletions do not disturb it. */
static int peer_dump(struct m46_req *req)
{
	struct m46_addr only = m46_req_addr(req, M46_PEER_A_ADDRESS);
	struct m46_peer *peer = only.len ? m46_peer_find(&only) : TAILQ_FIRST(&m46_peers);

	while (peer && peer->serial <= req->cursor[0])
		peer = TAILQ_NEXT(peer, link);
	if (!peer)
		return only.len ? refuse(req, &only, -ENOENT, "no such peer") : 0;
	req->cursor[0] = peer->serial;
	m46_peer_put(m46_req_reply(req), peer, req->privileged);
	return !only.len;
}

static int check_attribute(struct m46_req *req, uint32_t type)
{
	if (m46_bgp_attr_name(type))
		return m46_req_fail(req, -EINVAL, "bgp-attribute %u: that type is %s", type,
				    m46_bgp_attr_name(type));
	return 0;
}

static int check_setting(struct m46_req *req, enum m46_setting setting,
			 const union m46_setting_value *value)
{
	if (!m46_live)
		return 0;
	if (setting == M46_SET_BGP_ATTRIBUTE)
		return check_attribute(req, value->number);
	if ((setting == M46_SET_ASN || setting == M46_SET_ROUTER_ID) && !value->number &&
	    !TAILQ_EMPTY(&m46_peers))
		return m46_req_fail(req, -EBUSY, "%s: the peers need it; delete them first",
				    setting == M46_SET_ASN ? "asn" : "router-id");
	return 0;
}

static int check(struct m46_req *req)
{
	const struct m46_peer *peer;

	TAILQ_FOREACH(peer, &m46_peers, link)
		if (check_identity(req, peer))
			return -EINVAL;
	return check_attribute(req, m46_setting(M46_SET_BGP_ATTRIBUTE));
}

static int start(struct m46_req *req)
{
	struct m46_peer *peer;
	int err;

	m46_groups_subscribe();
	m46_ribin_subscribe();
	if (m46_restart_begin())
		return m46_req_fail(req, -ENOMEM, "out of memory");
	TAILQ_FOREACH(peer, &m46_peers, link) {
		err = start_peer(req, peer);
		if (err)
			return err;
	}
	m46_peers_check_synced();
	return 0;
}

static void reset_all(uint16_t code, uint32_t families)
{
	struct m46_peer *peer;

	TAILQ_FOREACH(peer, &m46_peers, link)
		if (peer->families & families)
			m46_peer_reset(peer, code, NULL);
}

static void move_listener(void)
{
	int err;

	m46_bgp_unlisten();
	err = m46_bgp_listen();
	if (err)
		m46_log("cannot listen on port %u: %s", m46_setting(M46_SET_BGP_PORT),
			strerror(-err));
}

static void setting_changed(enum m46_setting setting)
{
	if (setting == M46_SET_ASN || setting == M46_SET_ROUTER_ID || setting == M46_SET_BGP_SAFI ||
	    setting == M46_SET_BGP_ATTRIBUTE || setting == M46_SET_CLUSTER_ID)
		reset_all(M46_BGP_E_RECONFIGURED, UINT32_MAX);
	else if (setting == M46_SET_SRV6_TLV || setting == M46_SET_SRV6_BEHAVIOR)
		reset_all(M46_BGP_E_RECONFIGURED, 1U << M46_FAMILY_SRV6);
	else if (setting == M46_SET_PREFER)
		m46_groups_review();
	else if (setting == M46_SET_BGP_PORT && !TAILQ_EMPTY(&m46_peers))
		move_listener();
}

static const char *status(struct nlmsghdr *reply)
{
	mnl_attr_put_u32(reply, M46_STATUS_A_PEERS, count_peers(false));
	mnl_attr_put_u32(reply, M46_STATUS_A_PEERS_UP, count_peers(true));
	if (m46_bgp_listen_fails())
		mnl_attr_put_u32(reply, M46_STATUS_A_BGP_NOT_LISTENING,
				 m46_setting(M46_SET_BGP_PORT));
	return NULL;
}

/* Connections stay open for down() to say why they end; otherwise exiting closes them. */
static void stop(void)
{
	struct m46_peer *peer;

	m46_bgp_unlisten();
	TAILQ_FOREACH(peer, &m46_peers, link)
		m46_peer_freeze(peer);
	m46_stream_finish();
}

static int down(struct m46_req *req)
{
	reset_all(M46_BGP_E_SHUTDOWN, UINT32_MAX);
	m46_stream_finish();
	return 0;
}

static const struct m46_handler handlers[] = {
	{ .cmd = M46_CMD_PEER_ADD, .run = peer_add },
	{ .cmd = M46_CMD_PEER_DEL, .run = peer_del },
	{ .cmd = M46_CMD_PEER_RESET, .run = peer_reset },
	{ .cmd = M46_CMD_PEER_REFRESH, .run = peer_refresh },
	{ .cmd = M46_CMD_PEER_DISABLE, .run = peer_disable },
	{ .cmd = M46_CMD_PEER_ENABLE, .run = peer_enable },
	{ .cmd = M46_CMD_PEER_GET, .dump = peer_dump },
	{},
};

const struct m46_part m46_bgp_part = {
	.handlers = handlers,
	.check = check,
	.start = start,
	.setting_check = check_setting,
	.setting_changed = setting_changed,
	.status = status,
	.stop = stop,
	.down = down,
};
