// SPDX-License-Identifier: GPL-2.0-or-later
/* What our OPEN offers a peer, and what a session makes of the peer's. */
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/bgp/peer.h"

static bool wants_ipv6_next_hops(const struct m46_peer *peer)
{
	return peer->families & 1U << M46_FAMILY_SRV6 ||
	       (peer->families & 1U << M46_FAMILY_IPV4 && peer->addr.len == 16);
}

void m46_session_put_open(struct m46_session *session)
{
	const struct m46_bgp_open open = {
		.asn = m46_setting(M46_SET_ASN),
		.router_id = ntohl(m46_setting(M46_SET_ROUTER_ID)),
		.families = session->peer->families,
		.hold_s = session->peer->hold_s,
		.as4 = true,
		.extended_next_hop = wants_ipv6_next_hops(session->peer),
		.route_refresh = true,
		.restart = m46_restart_offer(session->peer),
	};

	m46_bgp_open_put(&session->stream.out, &session->dialect, &open);
}

static int check_open(const struct m46_session *session, const struct m46_bgp_open *open,
		      struct m46_bgp_error *error)
{
	static uint8_t room[UINT8_MAX];
	struct m46_buf wanted = { .data = room, .size = sizeof(room) };
	const struct m46_peer *peer = session->peer;

	if (open->asn != peer->asn)
		return m46_bgp_fail(error, M46_BGP_E_PEER_AS, "it is AS %u; expected %u", open->asn,
				    peer->asn);
	if (session->dialect.internal && open->router_id == ntohl(m46_setting(M46_SET_ROUTER_ID)))
		return m46_bgp_fail(error, M46_BGP_E_IDENTIFIER, "it has our router-id");
	if (open->families)
		return 0;
	m46_bgp_fail(error, M46_BGP_E_CAPABILITY, "it offers none of our address families");
	m46_bgp_families_put(&wanted, &session->dialect, peer->families);
	error->data = (struct m46_cur){ wanted.data, wanted.len };
	return -EBADMSG;
}

int m46_session_take_open(struct m46_session *session, struct m46_cur body,
			  struct m46_bgp_error *error)
{
	const struct m46_peer *peer = session->peer;
	struct m46_bgp_open open;

	if (m46_bgp_open_parse(body, &session->dialect, &open, error) ||
	    check_open(session, &open, error))
		return -EBADMSG;
	session->router_id = open.router_id;
	session->hold_s = m46_min(open.hold_s, peer->hold_s);
	session->route_refresh = open.route_refresh;
	session->dialect.as4 = open.as4;
	session->dialect.families = open.families;
	session->dialect.extended_next_hop = open.extended_next_hop && wants_ipv6_next_hops(peer);
	if (peer->graceful_restart)
		session->restart = open.restart;
	session->restart.families &= open.families;
	session->restart.forwarding &= open.families;
	return 0;
}
