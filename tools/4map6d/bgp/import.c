// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From a peer's UPDATEs to its Adj-RIB-In. BGP knows a path by its NLRI, and the RIB
 * by its block and mapping prefix, so one NLRI has a reading for each length of
 * mapping prefix. At most one of them is ever held.
 */
#include <stdio.h>

#include "core/table/addr.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/bgp/ribin.h"
#include "tools/4map6d/bgp/wire/aspath.h"

#define LOOK_AHEAD 16 /* NLRIs */

uint32_t m46_bgp_cluster_id(void)
{
	return ntohl(m46_setting(M46_SET_CLUSTER_ID) ?: m46_setting(M46_SET_ROUTER_ID));
}

static void withdraw(struct m46_session *session, const struct m46_bgp_family *family,
		     const struct m46_bgp_nlri *nlri, uint32_t cuts)
{
	for (; cuts; cuts &= cuts - 1) {
		struct m46_prefix6 via = { .len = 8 * __builtin_ctz(cuts) };
		struct m46_prefix4 block;

		if (!family->read_nlri(nlri, &via, &block) &&
		    m46_ribin_remove(session, family, block, &via))
			return;
	}
}

/* Where the NLRI is the block, it has one reading, with nothing before the block. */
static uint32_t all_cuts(const struct m46_session *session, const struct m46_bgp_family *family)
{
	return family->kind == M46_KIND_PREFIX ? session->cuts : 1;
}

static uint32_t withdraw_all(struct m46_session *session, struct m46_bgp_nlris nlris)
{
	struct m46_bgp_nlri nlri;
	uint32_t count = 0;

	for (; nlris.family && m46_bgp_nlri_next(&nlris.list, &nlri); count++)
		withdraw(session, nlris.family, &nlri, all_cuts(session, nlris.family));
	return count;
}

static struct m46_text nlri_text(const struct m46_bgp_family *family,
				 const struct m46_bgp_nlri *nlri)
{
	struct m46_prefix6 whole = { .len = nlri->bits };
	struct m46_prefix4 block;

	if (family->afi == M46_AFI_IPV4) {
		m46_bgp_block_read(nlri, NULL, &block);
		return m46_prefix4_text(block);
	}
	memcpy(whole.addr, nlri->bytes, sizeof(whole.addr));
	return m46_prefix6_text(&whole);
}

static void log_malformed(struct m46_peer *peer, struct m46_text nlri, uint32_t count,
			  const char *why)
{
	peer->count.malformed += count;
	m46_log_limited(&peer->update_log, "peer %s: NLRI %s%s treated as withdrawn: %s",
			m46_addr_text(&peer->addr).s, nlri.s, count > 1 ? " and others" : "", why);
}

static void reject_all(struct m46_session *session, struct m46_bgp_nlris nlris, const char *why)
{
	uint32_t count = withdraw_all(session, nlris);
	struct m46_bgp_nlri first;

	if (why != m46_bgp_no_rule && m46_bgp_nlri_next(&nlris.list, &first))
		log_malformed(session->peer, nlri_text(nlris.family, &first), count, why);
}

static const char *read_rule(const struct m46_bgp_family *family, const struct m46_bgp_nlri *nlri,
			     struct m46_bgp_carriage *carriage, struct m46_prefix4 *block)
{
	const char *why = family->read_nlri(nlri, &carriage->target.prefix, block);

	if (why)
		return why;
	if (m46_block_is_unroutable(ntohl(block->addr), block->len))
		return "no router forwards to that block";
	if (carriage->argument && carriage->argument != ntohl(block->addr))
		return "the SID's argument is neither zero nor the block's address";
	return m46_check_target(block, &carriage->target);
}

static void look_ahead(struct m46_bgp_nlris nlris, struct m46_prefix6 via)
{
	struct m46_prefix4 blocks[LOOK_AHEAD];
	struct m46_bgp_nlri nlri;
	uint32_t count = 0;

	for (int i = 0; i < LOOK_AHEAD && m46_bgp_nlri_next(&nlris.list, &nlri); i++) {
		if (nlris.family->read_nlri(&nlri, &via, &blocks[count]))
			continue;
		/* The blocks of one /16 lie together. */
		count += !count || ntohl(blocks[count].addr ^ blocks[count - 1].addr) >> 16;
	}
	m46_rib_prefetch(blocks, count);
}

static int announce_all(struct m46_session *session, struct m46_bgp_nlris nlris,
			struct m46_arrival *arrival)
{
	struct m46_bgp_carriage *carriage = &arrival->route.carriage;
	uint32_t cut = 1, cuts;
	struct m46_bgp_nlri nlri;
	struct m46_prefix4 block;
	const char *why;
	int err = 0;

	if (nlris.family->kind == M46_KIND_PREFIX) {
		cut = 1U << carriage->target.prefix.len / 8;
		session->cuts |= cut;
	}
	cuts = all_cuts(session, nlris.family);
	for (uint32_t i = 0; !err; i++) {
		if (!(i % LOOK_AHEAD))
			look_ahead(nlris, carriage->target.prefix);
		if (!m46_bgp_nlri_next(&nlris.list, &nlri))
			break;
		why = read_rule(nlris.family, &nlri, carriage, &block);
		withdraw(session, nlris.family, &nlri, why ? cuts : cuts & ~cut);
		if (why)
			log_malformed(session->peer, nlri_text(nlris.family, &nlri), 1, why);
		else
			err = m46_ribin_put(session, block, arrival);
	}
	return err;
}

/* RFC 4271 section 9.1.2 and RFC 4456 section 8; and a relayed path is a part of the path. */
static bool looped(const struct m46_bgp_route *route)
{
	struct m46_cur clusters = route->attrs.cluster_list;
	uint32_t asn = m46_setting(M46_SET_ASN), cluster;

	while (!m46_cur_u32(&clusters, &cluster))
		if (cluster == m46_bgp_cluster_id())
			return true;
	return m46_as_path_contains(route->attrs.as_path, asn) ||
	       m46_as_path_contains(route->carriage.relayed_path, asn) ||
	       route->attrs.originator_id == ntohl(m46_setting(M46_SET_ROUTER_ID));
}

/* Whose MEDs may be compared: RFC 4271 section 9.1.2.2 (c). */
static uint32_t neighbour_as(const struct m46_session *session, const struct m46_bgp_attrs *attrs)
{
	uint32_t first = session->dialect.internal ? m46_as_path_first(attrs->as_path) : 0;

	return first ? first : session->peer->asn;
}

/* Only family ipv4 forwards by the next hop. RFC 4271 section 6.3. */
static const char *check_next_hop(const struct m46_session *session, struct m46_addr *next_hop)
{
	struct sockaddr_storage socket;
	__be32 words[4];

	/* This makes an IPv4-mapped one IPv4. */
	m46_addr_to_socket(next_hop, 0, &socket);
	*next_hop = m46_addr_from_socket((struct sockaddr *)&socket);
	memcpy(words, next_hop->bytes, sizeof(words));
	if (next_hop->len == 4 ? m46_addr4_is_illegal(ntohl(words[0])) :
				 m46_addr6_is_illegal(m46_u128_load(words)))
		return "the next hop is not a global unicast address";
	return memcmp(next_hop, &session->local, sizeof(*next_hop)) ?
		       NULL :
		       "the next hop is our own address";
}

static int import_reach(struct m46_session *session, const struct m46_bgp_update *update,
			struct m46_bgp_nlris nlris, const char *why)
{
	struct m46_arrival arrival = {};
	struct m46_bgp_route *route = &arrival.route;
	int err;

	if (!nlris.family)
		return 0;
	route->attrs = update->attrs;
	route->next_hop = nlris.next_hop;
	route->family = nlris.family->id;
	route->from_client = session->peer->reflector_client;
	route->neighbour_as = neighbour_as(session, &update->attrs);
	if (!why)
		why = nlris.family->read_attrs(update, &route->carriage);
	/* It would count as our own origin. */
	if (!why && !session->dialect.internal && !route->attrs.as_path.left)
		why = "an external peer has sent an empty AS_PATH";
	if (!why && looped(route)) {
		session->peer->count.looped += withdraw_all(session, nlris);
		return 0;
	}
	if (!why && route->family == M46_FAMILY_IPV4)
		why = check_next_hop(session, &route->next_hop);
	if (why) {
		reject_all(session, nlris, why);
		return 0;
	}
	err = announce_all(session, nlris, &arrival);
	m46_attrset_put(arrival.set);
	return err;
}

static void got_end_of_rib(struct m46_session *session, const struct m46_bgp_family *family)
{
	m46_rib_sweep(m46_peer_source(session->peer, family->id));
	session->synced |= 1U << family->id;
	if (session->synced != session->dialect.families)
		return;
	session->peer->synced = true;
	m46_peers_check_synced();
}

int m46_import_no_room(int err, struct m46_bgp_error *error)
{
	return m46_bgp_fail(error, M46_BGP_E_RESOURCES, "%s",
			    err == -ENOSPC ? "the limit on paths or egresses is reached" :
					     "out of memory");
}

int m46_import_update(struct m46_session *session, struct m46_cur body, struct m46_bgp_error *error)
{
	struct m46_bgp_update update;
	const char *why = NULL;
	char text[192];
	int err;

	session->peer->count.updates_in++;
	if (m46_bgp_update_parse(body, &session->dialect, &update, error))
		return -EBADMSG;
	if (update.end_of_rib)
		got_end_of_rib(session, update.unreach.family);
	withdraw_all(session, update.plain_unreach);
	withdraw_all(session, update.unreach);
	if (update.malformed) {
		snprintf(text, sizeof(text), "%s: %s", m46_bgp_code_text(error->code),
			 error->detail);
		why = text;
	}
	err = import_reach(session, &update, update.reach, why) ?:
		      import_reach(session, &update, update.plain_reach, why);
	return err ? m46_import_no_room(err, error) : 0;
}
