// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A session's UPDATEs, made from its groups' records as the socket takes them. Withdrawals go
 * first, so the last that the peer hears of an NLRI is always what the record says.
 */
#include <stdlib.h>

#include "tools/4map6d/bgp/ribout.h"

#define VISITS_MAX 4096 /* to NLRIs, for one UPDATE */

/* What a channel waits for, in turn. */
enum phase {
	RECORD,	    /* the group's record to be whole */
	RELEASE,    /* End-of-RIB to be free to go */
	CATCH_UP,   /* the record to have what the RIB had by then */
	LAST_ROUND, /* all that to be sent */
	FOLLOWING,
};

/* One family of a session. */
struct channel {
	struct m46_member member;
	struct m46_ribout *out;
	enum phase phase;
	uint64_t ticket;
	bool resend;	/* all that it should have */
	uint32_t place; /* among the pending NLRIs */
};

struct m46_export {
	struct channel channels[__M46_FAMILY_COUNT]; /* with no @out unless negotiated */
};

static struct m46_prefix4 prefix_of(const struct m46_nlri *nlri)
{
	return (struct m46_prefix4){ .addr = nlri->addr, .len = nlri->len };
}

static void send_draft(const struct channel *channel, const struct m46_bgp_draft *draft)
{
	struct m46_session *session = channel->member.session;

	m46_bgp_update_put(&session->stream.out, &session->dialect, draft);
	session->peer->count.updates_out++;
	session->peer->count.messages_out++;
}

/*
 * Under another length of mapping prefix, one block's NLRI can be another's. Returns the best of
 * the other readings of @id that the peer should have, or 0. @list ends with it, from @start on.
 */
static uint32_t find_rival(const struct channel *channel, uint32_t id, const struct m46_buf *list,
			   size_t start)
{
	const struct m46_ribout *out = channel->out;
	uint32_t cuts = out->cuts & ~(1U << out->nlris[id].offer->advert.via.len / 8), best = 0;
	struct m46_cur encoded = { list->data + start, list->len - start };
	struct m46_bgp_nlri nlri;

	if (!cuts || !m46_bgp_nlri_next(&encoded, &nlri))
		return 0;
	for (; cuts; cuts &= cuts - 1) {
		struct m46_prefix6 via = { .len = 8 * __builtin_ctz(cuts) };
		struct m46_prefix4 block;
		uint32_t rival;

		if (out->audience.family->read_nlri(&nlri, &via, &block))
			continue;
		rival = m46_ribout_find(out, block, &via);
		if (rival && m46_member_wants(&channel->member, &out->nlris[rival]) &&
		    (!best || out->nlris[rival].rank < out->nlris[best].rank))
			best = rival;
	}
	return best;
}

/* The peer has the NLRI, so the heir must withdraw it if it goes unsent. */
static void hand_over(struct m46_member *member, uint32_t heir)
{
	member->out_of_memory |=
		m46_idset_add(&member->has, heir) || m46_idset_add(&member->pending, heir);
}

/* Between readings of equal rank, the one that the peer has already stays. */
static bool outranks(const struct channel *channel, uint32_t rival, uint32_t id)
{
	const struct m46_nlri *nlris = channel->out->nlris;

	if (nlris[rival].rank != nlris[id].rank)
		return nlris[rival].rank < nlris[id].rank;
	return m46_idset_has(&channel->member.has, rival) &&
	       !m46_idset_has(&channel->member.has, id);
}

/* Appends @id to @list, unless a better reading of it stands. */
static void put_unless_outranked(struct channel *channel, uint32_t id, struct m46_buf *list)
{
	const struct m46_nlri *nlris = channel->out->nlris;
	struct m46_member *member = &channel->member;
	size_t start = list->len;
	uint32_t rival;

	channel->out->audience.family->put_nlri(list, &nlris[id].offer->advert.via,
						prefix_of(&nlris[id]));
	rival = find_rival(channel, id, list, start);
	if (!rival || !outranks(channel, rival, id)) {
		member->out_of_memory |= m46_idset_add(&member->has, id);
		return;
	}
	list->len = start;
	if (m46_idset_del(&member->has, id) || m46_idset_has(&member->pending, rival))
		hand_over(member, rival);
}

static void send_withdrawals(struct channel *channel)
{
	struct m46_ribout *out = channel->out;
	struct m46_bgp_draft draft = { .family = out->audience.family };
	uint8_t room[M46_BGP_MAX_SIZE];
	struct m46_buf list = { .data = room, .size = m46_bgp_update_room(&draft) };
	uint32_t id = 0;

	for (int visits = 0; visits < VISITS_MAX && list.size - list.len >= M46_BGP_NLRI_MAX &&
			     m46_idset_next(&channel->member.withdrawing, &id);
	     visits++) {
		const struct m46_prefix6 *via = &out->nlris[id].offer->advert.via;
		size_t start = list.len;
		uint32_t heir;

		draft.family->put_nlri(&list, via, prefix_of(&out->nlris[id]));
		heir = find_rival(channel, id, &list, start);
		if (heir) {
			hand_over(&channel->member, heir);
			list.len = start;
		}
		m46_member_withdrawn(out, &channel->member, id);
	}
	draft.nlris = (struct m46_cur){ list.data, list.len };
	if (list.len)
		send_draft(channel, &draft);
}

/* Adds the pending NLRIs of an offer from @id on, in one direction, as far as they fit. */
static void gather(struct channel *channel, uint32_t id, bool forward, struct m46_buf *list)
{
	struct m46_member *member = &channel->member;

	for (int visits = 0; id && visits < VISITS_MAX; visits++) {
		const struct m46_nlri *nlri = &channel->out->nlris[id];
		const struct m46_prefix6 *via = &nlri->offer->advert.via;

		if (list->size - list->len < 1U + (via->len + nlri->len + 7) / 8 ||
		    !m46_idset_del(&member->pending, id))
			return;
		if (m46_member_wants(member, nlri))
			put_unless_outranked(channel, id, list);
		id = forward ? nlri->next : nlri->prev;
	}
}

static void send_offer(struct channel *channel, uint32_t id)
{
	const struct m46_nlri *nlri = &channel->out->nlris[id];
	const struct m46_offer *offer = nlri->offer;
	const struct m46_advert *advert = &offer->advert;
	struct m46_bgp_draft draft = { channel->out->audience.family,
				       advert->next_hop.len ? advert->next_hop :
							      channel->member.next_hop,
				       advert->attrs };
	uint8_t room[M46_BGP_MAX_SIZE], attrs[M46_BGP_MAX_SIZE];
	struct m46_buf list = { .data = room, .size = m46_bgp_update_room(&draft) };

	gather(channel, id, true, &list);
	gather(channel, nlri->prev, false, &list);
	if (!list.len)
		return;
	if (offer->next_hop_at) {
		draft.attrs.at = memcpy(attrs, advert->attrs.at, advert->attrs.left);
		memcpy(attrs + offer->next_hop_at, draft.next_hop.bytes, sizeof(__be32));
	}
	draft.nlris = (struct m46_cur){ list.data, list.len };
	send_draft(channel, &draft);
}

/* Returns false at the end of a round of the pending NLRIs. */
static bool send_pending(struct channel *channel)
{
	struct m46_member *member = &channel->member;

	for (int visits = 0; visits < VISITS_MAX; visits++) {
		if (!m46_idset_next(&member->pending, &channel->place)) {
			channel->place = 0;
			return false;
		}
		if (m46_member_wants(member, &channel->out->nlris[channel->place])) {
			send_offer(channel, channel->place++);
			break;
		}
		m46_idset_del(&member->pending, channel->place);
	}
	return true;
}

static void prepare(struct channel *channel)
{
	struct m46_member *member = &channel->member;

	if (member->recheck_next_hop) {
		struct m46_addr next_hop =
			m46_next_hop_find(member->session, channel->out->audience.family);

		if (next_hop.len && memcmp(&next_hop, &member->next_hop, sizeof(next_hop)) != 0) {
			member->next_hop = next_hop;
			channel->resend = true;
		}
	}
	if (channel->resend && member->started)
		member->out_of_memory |= m46_idset_fill(&member->pending, channel->out->end);
	member->recheck_next_hop = channel->resend = false;
}

static void advance(struct channel *channel)
{
	struct m46_member *member = &channel->member;

	if (channel->phase == RECORD && m46_group_reached(member->group, channel->ticket)) {
		member->started = channel->resend = true;
		channel->phase = RELEASE;
	}
	if (channel->phase == RELEASE && !m46_restart_holds_end_of_rib(member->session)) {
		channel->ticket = m46_group_ticket(member->group);
		channel->phase = CATCH_UP;
	}
	if (channel->phase == CATCH_UP && m46_group_reached(member->group, channel->ticket)) {
		channel->place = 0;
		channel->phase = LAST_ROUND;
	}
	member->awaits_pass = channel->phase == RECORD || channel->phase == CATCH_UP;
}

/* False if there is nothing to do. */
static bool step(struct channel *channel)
{
	if (channel->phase < LAST_ROUND)
		advance(channel);
	prepare(channel);
	if (channel->member.out_of_memory)
		return true;
	if (channel->member.withdrawing.count) {
		send_withdrawals(channel);
		return true;
	}
	if (send_pending(channel))
		return true;
	if (channel->phase == LAST_ROUND) {
		send_draft(channel,
			   &(struct m46_bgp_draft){ .family = channel->out->audience.family });
		channel->phase = FOLLOWING;
	}
	return channel->member.pending.count;
}

#define channel_for_each(channel, export)                                    \
	for (struct channel *channel = (struct channel *)(export)->channels; \
	     channel < (export)->channels + __M46_FAMILY_COUNT; channel++)

int m46_export_step(struct m46_export *export)
{
	bool busy = false;

	/* Families take turns, so that a long table in one does not hold up another. */
	channel_for_each(channel, export) {
		busy |= channel->out && step(channel);
		if (channel->member.out_of_memory)
			return -ENOMEM;
	}
	return busy;
}

static bool is_among(const struct channel *channel, uint32_t families)
{
	return channel->out && families & 1U << channel->out->audience.family->id;
}

void m46_export_refresh(struct m46_export *export, uint32_t families)
{
	channel_for_each(channel, export) {
		if (!is_among(channel, families))
			continue;
		channel->resend = channel->member.recheck_next_hop = true;
		m46_session_wake(channel->member.session);
	}
}

static int open_channel(struct channel *channel, struct m46_session *session,
			const struct m46_bgp_family *family)
{
	const struct m46_bgp_dialect *dialect = &session->dialect;
	struct m46_member *member = &channel->member;
	struct m46_audience audience;

	member->session = session;
	member->next_hop = m46_next_hop_find(session, family);
	memset(&audience, 0, sizeof(audience));
	audience.family = family;
	memcpy(&audience.dialect, dialect, sizeof(*dialect));
	audience.dialect.families = 1U << family->id;
	audience.reflector_client = session->peer->reflector_client;
	audience.next_hop_len = member->next_hop.len ?: sizeof(__be32);
	memcpy(audience.export_list, session->peer->export_list, sizeof(audience.export_list));
	if (m46_group_join(member, &audience))
		return -ENOMEM;
	channel->out = m46_group_record(member->group);
	channel->ticket = m46_group_ticket(member->group);
	member->awaits_pass = true;
	return 0;
}

struct m46_export *m46_export_new(struct m46_session *session)
{
	struct m46_export *export = calloc(1, sizeof(*export));

	for (unsigned int id = 0; export && id < __M46_FAMILY_COUNT; id++) {
		if (session->dialect.families & 1U << id &&
		    open_channel(&export->channels[id], session, m46_bgp_families[id])) {
			m46_export_free(export);
			return NULL;
		}
	}
	return export;
}

void m46_export_free(struct m46_export *export)
{
	if (!export)
		return;
	channel_for_each(channel, export)
		if (channel->out)
			m46_group_leave(&channel->member);
	free(export);
}

uint32_t m46_export_count(const struct m46_export *export, uint32_t families)
{
	uint32_t count = 0;

	channel_for_each(channel, export)
		if (is_among(channel, families))
			count += channel->member.has.count;
	return count;
}
