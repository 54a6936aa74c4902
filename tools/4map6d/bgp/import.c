// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From a peer's UPDATEs to the RIB. BGP knows a path by its NLRI, and the RIB by
 * its block and mapping prefix, so one NLRI has a reading for each length of
 * mapping prefix. At most one of them is ever in the RIB.
 */
#include <stdio.h>

#include "tools/4map6d/bgp/aspath.h"
#include "tools/4map6d/bgp/attrset.h"
#include "tools/4map6d/bgp/peer.h"
#include "tools/4map6d/daemon.h"

static void withdraw(struct m46_session *session, const struct m46_bgp_family *family,
		     const struct m46_bgp_nlri *nlri, uint32_t cuts)
{
	for (; cuts; cuts &= cuts - 1) {
		struct m46_prefix6 via = { .len = 8 * __builtin_ctz(cuts) };
		struct m46_prefix4 block;

		if (!family->read_nlri(nlri, &via, &block) &&
		    !m46_rib_withdraw(&session->peer->source, block, &via))
			return;
	}
}

static uint32_t withdraw_all(struct m46_session *session, struct m46_bgp_nlris nlris)
{
	struct m46_bgp_nlri nlri;
	uint32_t count = 0;

	for (; m46_bgp_nlri_next(&nlris.list, &nlri); count++)
		withdraw(session, nlris.family, &nlri, session->cuts);
	return count;
}

static void log_malformed(struct m46_peer *peer, const struct m46_bgp_nlri *nlri, uint32_t count,
			  const char *why)
{
	struct m46_prefix6 whole = { .len = nlri->bits };

	peer->count.malformed += count;
	memcpy(whole.addr, nlri->bytes, sizeof(whole.addr));
	m46_log_limited(&peer->update_log, "peer %s: NLRI %s%s treated as withdrawn: %s",
			m46_addr_text(&peer->source.addr).s, m46_prefix6_text(&whole).s,
			count > 1 ? " and others" : "", why);
}

static void reject_all(struct m46_session *session, struct m46_bgp_nlris nlris, const char *why)
{
	uint32_t count = withdraw_all(session, nlris);
	struct m46_bgp_nlri first;

	if (m46_bgp_nlri_next(&nlris.list, &first))
		log_malformed(session->peer, &first, count, why);
}

static int announce_all(struct m46_session *session, struct m46_bgp_nlris nlris,
			struct m46_target *target, struct m46_metrics *metrics)
{
	uint32_t cut = 1U << target->prefix.len / 8;
	struct m46_bgp_nlri nlri;
	struct m46_prefix4 block;
	const char *why;
	int err;

	session->cuts |= cut;
	while (m46_bgp_nlri_next(&nlris.list, &nlri)) {
		why = nlris.family->read_nlri(&nlri, &target->prefix, &block);
		if (!why)
			why = m46_check_target(&block, target);
		withdraw(session, nlris.family, &nlri, session->cuts & ~cut);
		if (why) {
			log_malformed(session->peer, &nlri, 1, why);
			continue;
		}
		err = m46_rib_update(&session->peer->source, block, target, target->prefix.len,
				     metrics);
		if (err)
			return err;
	}
	return 0;
}

static bool looped(const struct m46_bgp_attrs *attrs)
{
	return m46_as_path_contains(attrs->as_path, m46_setting(M46_SET_ASN)) ||
	       attrs->originator_id == ntohl(m46_setting(M46_SET_ROUTER_ID));
}

/* Whose MEDs may be compared: RFC 4271 section 9.1.2.2 (c). */
static uint32_t neighbour_as(const struct m46_session *session, const struct m46_bgp_attrs *attrs)
{
	uint32_t first = session->dialect.internal ? m46_as_path_first(attrs->as_path) : 0;

	return first ? first : session->peer->asn;
}

static int import_reach(struct m46_session *session, const struct m46_bgp_update *update)
{
	struct m46_attrset *set;
	struct m46_target target;
	const char *why = update->reach.family->read_attrs(&update->attrs, &target);
	int err;

	if (why) {
		reject_all(session, update->reach, why);
		return 0;
	}
	if (looped(&update->attrs)) {
		session->peer->count.looped += withdraw_all(session, update->reach);
		return 0;
	}
	set = m46_attrset_get(&update->attrs, neighbour_as(session, &update->attrs));
	if (!set)
		return -ENOMEM;
	err = announce_all(session, update->reach, &target, &set->metrics);
	m46_attrset_put(set);
	return err;
}

static void got_end_of_rib(struct m46_session *session, const struct m46_bgp_family *family)
{
	session->synced |= 1U << family->id;
	if (session->synced != session->dialect.families)
		return;
	session->peer->synced = true;
	m46_peers_check_synced();
}

int m46_import_update(struct m46_session *session, struct m46_cur body, struct m46_bgp_error *error)
{
	struct m46_bgp_update update;
	char why[192];
	int err;

	session->peer->count.updates_in++;
	if (m46_bgp_update_parse(body, &session->dialect, &update, error))
		return -EBADMSG;
	if (update.end_of_rib)
		got_end_of_rib(session, update.unreach.family);
	if (update.unreach.family)
		withdraw_all(session, update.unreach);
	if (!update.reach.family)
		return 0;
	if (update.malformed) {
		snprintf(why, sizeof(why), "%s: %s", m46_bgp_code_text(error->code), error->detail);
		reject_all(session, update.reach, why);
		return 0;
	}
	err = import_reach(session, &update);
	if (err)
		return m46_bgp_fail(error, M46_BGP_E_RESOURCES, "%s after %u of its paths",
				    err == -ENOSPC ? "the limit on paths or egresses is reached" :
						     "out of memory",
				    session->peer->source.paths);
	return 0;
}
