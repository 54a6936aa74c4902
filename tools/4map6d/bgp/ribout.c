// SPDX-License-Identifier: GPL-2.0-or-later
/* An update group's record of what is announced, and telling its members of each change. */
#include <stdlib.h>

#include "tools/4map6d/bgp/ribout.h"

#define FIRST_ROOM 16
#define STEP_NLRIS 512

static bool same_advert(const struct m46_advert *a, const struct m46_advert *b)
{
	return m46_prefix6_equal(&a->via, &b->via) && m46_cur_equal(a->attrs, b->attrs) &&
	       !memcmp(&a->next_hop, &b->next_hop, sizeof(a->next_hop));
}

static uint16_t find_next_hop(const struct m46_advert *advert)
{
	struct m46_cur list = advert->attrs;
	struct m46_bgp_attr attr;

	while (!advert->next_hop.len && !m46_bgp_attr_next(&list, &attr))
		if (attr.type == M46_BGP_A_NEXT_HOP)
			return attr.value.at - advert->attrs.at;
	return 0;
}

static struct m46_offer *offer_get(struct m46_ribout *out, const struct m46_advert *advert)
{
	uint64_t hash = m46_hash_bytes(m46_hash_seed(), advert->attrs.at, advert->attrs.left);
	struct m46_offer *offer;

	hash = m46_hash_bytes(hash, advert->via.addr, sizeof(advert->via.addr));
	hash = m46_hash_bytes(hash, advert->next_hop.bytes, advert->next_hop.len);
	m46_hashset_for_each(node, &out->offers, hash) {
		offer = m46_container_of(node, struct m46_offer, node);
		if (node->hash == (uint32_t)hash && same_advert(&offer->advert, advert)) {
			offer->refs++;
			return offer;
		}
	}
	offer = malloc(sizeof(*offer) + advert->attrs.left);
	if (!offer)
		return NULL;
	*offer = (struct m46_offer){ .node.hash = hash,
				     .refs = 1,
				     .next_hop_at = find_next_hop(advert),
				     .advert = *advert };
	offer->advert.attrs.at = memcpy(offer + 1, advert->attrs.at, advert->attrs.left);
	out->cuts |= 1U << advert->via.len / 8;
	if (!m46_hashset_add(&out->offers, &offer->node))
		return offer;
	free(offer);
	return NULL;
}

static void offer_put(struct m46_ribout *out, struct m46_offer *offer)
{
	if (!offer || --offer->refs)
		return;
	m46_hashset_del(&out->offers, &offer->node);
	free(offer);
}

static void run_out_of_memory(struct m46_ribout *out)
{
	struct m46_member *member;

	LIST_FOREACH(member, &out->members, link)
		member->out_of_memory = true;
	out->changed = out->incomplete = true;
}

void m46_ribout_pause(struct m46_ribout *out)
{
	offer_put(out, out->latest_offer);
	out->latest_offer = NULL;
}

static void log_refusal(const struct m46_ribout *out, const struct m46_block *block,
			const char *why)
{
	const struct m46_member *member;

	LIST_FOREACH(member, &out->members, link) {
		struct m46_peer *peer = member->session->peer;

		m46_log_limited(&peer->update_log, "peer %s: %s is not announced: %s",
				m46_addr_text(&peer->addr).s,
				m46_prefix4_text(m46_block_prefix(block)).s, why);
	}
}

/* The offer for @path, with no reference for the caller; or NULL if it is not announced. */
static struct m46_offer *offer_for(struct m46_ribout *out, const struct m46_block *block,
				   const struct m46_path *path)
{
	struct m46_choice choice;
	struct m46_advert advert;
	const char *why;

	if (!m46_advert_choose(&out->audience, block, path, &choice))
		return NULL;
	if (out->latest_offer && !memcmp(&choice, &out->latest_choice, sizeof(choice)))
		return out->latest_offer;
	why = m46_advert_make(&out->audience, path, &choice, &advert);
	if (why) {
		log_refusal(out, block, why);
		return NULL;
	}
	m46_ribout_pause(out);
	out->latest_choice = choice;
	out->latest_offer = offer_get(out, &advert);
	if (!out->latest_offer)
		run_out_of_memory(out);
	return out->latest_offer;
}

bool m46_member_wants(const struct m46_member *member, const struct m46_nlri *nlri)
{
	return nlri->live && nlri->from != member->session->peer->identity &&
	       (member->next_hop.len || nlri->offer->advert.next_hop.len);
}

/* With @same, the NLRI's attributes are as they were. */
static void tell_members(struct m46_ribout *out, uint32_t id, bool same)
{
	struct m46_nlri *nlri = &out->nlris[id];
	struct m46_member *member;

	LIST_FOREACH(member, &out->members, link) {
		int err = 0;

		if (!member->started)
			continue;
		if (m46_member_wants(member, nlri)) {
			bool owed = m46_idset_del(&member->withdrawing, id);

			if (!same || owed || !m46_idset_has(&member->has, id))
				err = m46_idset_add(&member->pending, id);
		} else if (m46_idset_has(&member->has, id)) {
			err = m46_idset_add(&member->withdrawing, id);
			nlri->holders += !err && !nlri->live;
		}
		member->out_of_memory |= err;
	}
	out->changed = true;
}

static void attach(struct m46_ribout *out, uint32_t id, struct m46_offer *offer)
{
	struct m46_nlri *nlri = &out->nlris[id];

	offer->refs++;
	nlri->offer = offer;
	nlri->prev = offer->last;
	nlri->next = 0;
	if (offer->last)
		out->nlris[offer->last].next = id;
	offer->last = id;
}

/* It keeps its reference. */
static void detach(struct m46_ribout *out, const struct m46_nlri *nlri)
{
	if (nlri->prev)
		out->nlris[nlri->prev].next = nlri->next;
	if (nlri->next)
		out->nlris[nlri->next].prev = nlri->prev;
	else
		nlri->offer->last = nlri->prev;
}

static void nlri_free(struct m46_ribout *out, uint32_t id)
{
	offer_put(out, out->nlris[id].offer);
	out->nlris[id] = (struct m46_nlri){ .sibling = out->first_free };
	out->first_free = id;
}

void m46_member_withdrawn(struct m46_ribout *out, struct m46_member *member, uint32_t id)
{
	m46_idset_del(&member->withdrawing, id);
	m46_idset_del(&member->has, id);
	if (!out->nlris[id].live && !--out->nlris[id].holders)
		nlri_free(out, id);
}

static void withdraw(struct m46_ribout *out, uint32_t id)
{
	detach(out, &out->nlris[id]);
	out->nlris[id].live = false;
	tell_members(out, id, false);
	if (!out->nlris[id].holders)
		nlri_free(out, id);
}

/* Returns 0 without memory. */
static uint32_t take_id(struct m46_ribout *out)
{
	uint32_t id = out->first_free, room = out->room ? 2 * out->room : FIRST_ROOM;
	struct m46_nlri *nlris;

	if (id) {
		out->first_free = out->nlris[id].sibling;
		return id;
	}
	if (out->end < out->room)
		return out->end++;
	nlris = reallocarray(out->nlris, room, sizeof(*nlris));
	if (!nlris)
		return 0;
	if (!out->end)
		nlris[out->end++] = (struct m46_nlri){};
	out->nlris = nlris;
	out->room = room;
	return out->end++;
}

static int make_room_for_block(struct m46_ribout *out, uint32_t block_id)
{
	uint32_t room = m46_max(block_id + block_id / 4, FIRST_ROOM) + 1, *by_block;

	if (block_id < out->block_room)
		return 0;
	by_block = reallocarray(out->by_block, room, sizeof(*by_block));
	if (!by_block)
		return -ENOMEM;
	memset(by_block + out->block_room, 0, (room - out->block_room) * sizeof(*by_block));
	out->by_block = by_block;
	out->block_room = room;
	return 0;
}

/* The link to the NLRI behind @via in a block's list, or to the list's end. */
static uint32_t *link_to(const struct m46_ribout *out, uint32_t *link,
			 const struct m46_prefix6 *via)
{
	while (*link && !m46_prefix6_equal(&out->nlris[*link].offer->advert.via, via))
		link = &out->nlris[*link].sibling;
	return link;
}

static uint32_t first_of(const struct m46_ribout *out, const struct m46_block *block)
{
	return block && m46_block_id(block) < out->block_room ? out->by_block[m46_block_id(block)] :
								0;
}

uint32_t m46_ribout_find(const struct m46_ribout *out, struct m46_prefix4 prefix,
			 const struct m46_prefix6 *via)
{
	uint32_t first = first_of(out, m46_rib_find(prefix));

	return *link_to(out, &first, via);
}

static void change(struct m46_ribout *out, uint32_t id, struct m46_offer *offer, uint32_t from,
		   uint8_t rank)
{
	struct m46_nlri *nlri = &out->nlris[id];
	struct m46_offer *old = nlri->offer;
	bool same = old == offer && nlri->rank == rank;

	if (same && nlri->from == from)
		return;
	if (old)
		detach(out, nlri);
	attach(out, id, offer);
	offer_put(out, old);
	nlri->from = from;
	nlri->rank = rank;
	tell_members(out, id, same);
}

/* Takes the NLRI out of the list @old, or makes it. Returns its id, or 0 without memory. */
static uint32_t claim(struct m46_ribout *out, const struct m46_block *block, uint32_t *old,
		      const struct m46_prefix6 *via)
{
	uint32_t *link = link_to(out, old, via), id = *link;

	if (id) {
		*link = out->nlris[id].sibling;
		return id;
	}
	id = make_room_for_block(out, m46_block_id(block)) ? 0 : take_id(out);
	if (id)
		out->nlris[id] =
			(struct m46_nlri){ .addr = block->addr, .len = block->len, .live = true };
	else
		run_out_of_memory(out);
	return id;
}

static uint32_t peer_identity(const struct m46_path *path)
{
	struct m46_source *source = m46_path_source(path);

	return source->origin == M46_ORIGIN_BGP ? m46_peer_of(source, path->metrics)->identity : 0;
}

/* A peer is never sent its own paths, so a group of one need not record them. */
static bool is_for_anyone(const struct m46_ribout *out, uint32_t from)
{
	const struct m46_member *first = LIST_FIRST(&out->members);

	return LIST_NEXT(first, link) || from != first->session->peer->identity;
}

static uint8_t rank_of(const struct m46_path *path)
{
	return path->egress->target.kind == M46_KIND_LOCAL ?
		       0 :
		       M46_STANDINGS - m46_path_standing(path);
}

/* Returns the block's new list. What it takes from @old is gone from that. */
static uint32_t announce(struct m46_ribout *out, const struct m46_block *block, uint32_t *old)
{
	uint32_t first = 0;

	m46_path_for_each(path, block) {
		uint32_t from = peer_identity(path), id;
		struct m46_offer *offer =
			is_for_anyone(out, from) ? offer_for(out, block, path) : NULL;

		id = offer ? claim(out, block, old, &offer->advert.via) : 0;
		if (!id)
			continue;
		out->nlris[id].sibling = first;
		first = id;
		change(out, id, offer, from, rank_of(path));
	}
	return first;
}

void m46_ribout_reconcile(struct m46_ribout *out, const struct m46_block *block)
{
	uint32_t old = first_of(out, block), first = 0;

	if (block->count && m46_advert_permitted(&out->audience, block))
		first = announce(out, block, &old);
	if (m46_block_id(block) < out->block_room)
		out->by_block[m46_block_id(block)] = first;
	while (old) {
		uint32_t id = old;

		old = out->nlris[id].sibling;
		withdraw(out, id);
	}
}

bool m46_ribout_sweep(struct m46_ribout *out, uint32_t *place)
{
	for (int work = 0; work < STEP_NLRIS && *place < out->end; work++, ++*place) {
		struct m46_nlri *nlri = &out->nlris[*place];
		const struct m46_member *member;

		if (!nlri->offer || nlri->live)
			continue;
		nlri->holders = 0;
		LIST_FOREACH(member, &out->members, link) {
			nlri->holders += m46_idset_has(&member->withdrawing, *place);
			work++;
		}
		if (!nlri->holders)
			nlri_free(out, *place);
	}
	return *place < out->end;
}

bool m46_ribout_dismantle(struct m46_ribout *out)
{
	for (int i = 0; i < STEP_NLRIS && out->end; i++)
		offer_put(out, out->nlris[--out->end].offer);
	if (out->end)
		return true;
	free(out->nlris);
	free(out->by_block);
	return false;
}
