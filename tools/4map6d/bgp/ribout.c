// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Blocks that are announced alike share an offer, and wait in its queue until they fill
 * an UPDATE, so packing does not depend on the order of the RIB. Withdrawals go before
 * announcements, and a queued block whose offer has changed is skipped: so the last that
 * the peer hears of an NLRI is always what @sent says.
 */
#include <stdlib.h>

#include "tools/4map6d/bgp/ribout.h"
#include "tools/lib/alloc.h"

#define QUEUED_MAX (1U << 20)
#define NLRI_MAX 17

struct m46_offer {
	struct m46_hashset_node node;
	uint32_t refs; /* one for each block that has it, and one while it waits */
	struct m46_ribout_queue queue;
	TAILQ_ENTRY(m46_offer) link;
	struct m46_advert advert;
};

/* An entry of @sent points to its offer, or with this flag to a list that ends with NULL. */
#define SEVERAL 1

struct offers {
	struct m46_offer **at;
	size_t count;
};

/* It lasts until @sent changes. */
static struct offers offers_of(struct m46_pmap_entry *entry)
{
	struct offers list = {};

	if (entry && !(entry->flags & SEVERAL))
		return (struct offers){ (struct m46_offer **)&entry->ptr, !!entry->ptr };
	for (list.at = entry ? entry->ptr : NULL; list.at && list.at[list.count];)
		list.count++;
	return list;
}

static struct m46_offer *offer_via(struct offers list, const struct m46_prefix6 *via)
{
	for (size_t i = 0; i < list.count; i++)
		if (m46_prefix6_equal(&list.at[i]->advert.via, via))
			return list.at[i];
	return NULL;
}

static struct m46_offer *sent_via(const struct m46_ribout *out, struct m46_prefix4 block,
				  const struct m46_prefix6 *via)
{
	return offer_via(offers_of(m46_pmap_find(&out->sent, block)), via);
}

static bool same_advert(const struct m46_advert *a, const struct m46_advert *b)
{
	return m46_prefix6_equal(&a->via, &b->via) && m46_cur_equal(a->attrs, b->attrs) &&
	       !memcmp(&a->next_hop, &b->next_hop, sizeof(a->next_hop));
}

static struct m46_offer *offer_get(struct m46_ribout *out, const struct m46_advert *advert)
{
	uint64_t hash = m46_hash_bytes(m46_hash_seed(), advert->attrs.at, advert->attrs.left);
	struct m46_offer *offer;

	hash = m46_hash_bytes(hash, advert->via.addr, sizeof(advert->via.addr));
	hash = m46_hash_bytes(hash, advert->next_hop.bytes, advert->next_hop.len);
	m46_hashset_for_each(node, &out->offers, hash)
	{
		offer = m46_container_of(node, struct m46_offer, node);
		if (same_advert(&offer->advert, advert)) {
			offer->refs++;
			return offer;
		}
	}
	offer = malloc(sizeof(*offer) + advert->attrs.left);
	if (!offer)
		return NULL;
	*offer = (struct m46_offer){ .node.hash = hash, .refs = 1, .advert = *advert };
	offer->advert.attrs.at = memcpy(offer + 1, advert->attrs.at, advert->attrs.left);
	out->cuts |= 1U << advert->via.len / 8;
	if (!m46_hashset_add(&out->offers, &offer->node))
		return offer;
	free(offer);
	return NULL;
}

static void offer_put(struct m46_ribout *out, struct m46_offer *offer)
{
	if (--offer->refs)
		return;
	m46_hashset_del(&out->offers, &offer->node);
	free(offer);
}

static void offers_put(struct m46_ribout *out, struct offers list)
{
	for (size_t i = 0; i < list.count; i++)
		offer_put(out, list.at[i]);
}

static struct m46_bgp_draft draft_of(const struct m46_ribout *out, const struct m46_offer *offer)
{
	struct m46_bgp_draft draft = { .family = out->audience.family };

	if (offer) {
		draft.next_hop = offer->advert.next_hop;
		draft.attrs = offer->advert.attrs;
	}
	return draft;
}

static uint32_t nlri_size(const struct m46_offer *offer, struct m46_prefix4 block)
{
	return 1 + (offer->advert.via.len + block.len + 7) / 8;
}

static bool offer_full(const struct m46_ribout *out, const struct m46_offer *offer)
{
	struct m46_bgp_draft draft = draft_of(out, offer);

	return offer->queue.octets >= m46_bgp_update_room(&draft);
}

static void announce(struct m46_ribout *out, struct m46_offer *offer, struct m46_prefix4 block)
{
	struct m46_ribout_queue *queue = &offer->queue;

	if (queue->count == queue->size) {
		void *larger = reallocarray(queue->blocks, 2 * queue->size + 2, sizeof(block));

		if (!larger) {
			out->out_of_memory = true;
			return;
		}
		queue->blocks = larger;
		queue->size = 2 * queue->size + 2;
	}
	if (!queue->count) {
		offer->refs++;
		TAILQ_INSERT_TAIL(&out->waiting, offer, link);
	}
	queue->blocks[queue->count++] = block;
	queue->octets += nlri_size(offer, block);
	out->queued++;
	if (offer_full(out, offer)) {
		TAILQ_REMOVE(&out->waiting, offer, link);
		TAILQ_INSERT_HEAD(&out->waiting, offer, link);
	}
}

/* Under another length of mapping prefix, one block's NLRI can be another's. That one takes over.
 */
static bool hand_over(struct m46_ribout *out, struct m46_cur encoded, uint32_t cuts)
{
	struct m46_bgp_nlri nlri;

	for (; cuts; cuts &= cuts - 1) {
		struct m46_prefix6 via = { .len = 8 * __builtin_ctz(cuts) };
		struct m46_cur again = encoded;
		struct m46_prefix4 block;
		struct m46_offer *heir;

		if (!m46_bgp_nlri_next(&again, &nlri) ||
		    out->audience.family->read_nlri(&nlri, &via, &block))
			continue;
		heir = sent_via(out, block, &via);
		if (heir) {
			announce(out, heir, block);
			return true;
		}
	}
	return false;
}

static void withdraw(struct m46_ribout *out, const struct m46_prefix6 *via,
		     struct m46_prefix4 block)
{
	struct m46_buf *list = &out->withdrawals;
	size_t start = list->len;

	if (list->size - list->len < NLRI_MAX) {
		void *larger = realloc(list->data, list->size + M46_BGP_MAX_SIZE);

		if (!larger) {
			out->out_of_memory = true;
			return;
		}
		list->data = larger;
		list->size += M46_BGP_MAX_SIZE;
	}
	out->audience.family->put_nlri(list, via, block);
	if (hand_over(out, (struct m46_cur){ list->data + start, list->len - start },
		      out->cuts & ~(1U << via->len / 8)))
		list->len = start;
}

static void forget(struct m46_ribout *out, struct m46_pmap_entry *entry)
{
	struct offers old = offers_of(entry);

	out->nlris -= old.count;
	offers_put(out, old);
	if (entry->flags & SEVERAL)
		free(entry->ptr);
}

/* Takes over the references of @wanted, unless memory runs out. */
static int record(struct m46_ribout *out, struct m46_pmap_entry *entry, struct offers wanted)
{
	void *ptr = wanted.count > 1 ? calloc(wanted.count + 1, sizeof(void *)) : wanted.at[0];

	if (wanted.count > 1 && !ptr)
		return -ENOMEM;
	if (wanted.count > 1)
		memcpy(ptr, wanted.at, wanted.count * sizeof(void *));
	forget(out, entry);
	entry->ptr = ptr;
	entry->flags = wanted.count > 1 ? SEVERAL : 0;
	out->nlris += wanted.count;
	if (!wanted.count)
		m46_pmap_del(&out->sent, entry);
	return 0;
}

static struct offers choose(struct m46_ribout *out, struct m46_prefix4 block,
			    const struct m46_path *paths)
{
	static struct m46_offer *room[M46_BLOCK_PATHS_MAX];
	struct offers wanted = { .at = room };
	struct m46_advert advert;

	for (const struct m46_path *path = paths; path; path = path->next) {
		if (!m46_advert_make(&out->audience, block, paths, path, &advert))
			continue;
		room[wanted.count] = offer_get(out, &advert);
		if (room[wanted.count])
			wanted.count++;
		else
			out->out_of_memory = true;
	}
	return wanted;
}

void m46_ribout_reconcile(struct m46_ribout *out, struct m46_prefix4 block,
			  const struct m46_path *paths, bool again)
{
	struct offers wanted = choose(out, block, paths), old;
	struct m46_pmap_entry *entry =
		wanted.count ? m46_pmap_add(&out->sent, block) : m46_pmap_find(&out->sent, block);

	if (!entry && !wanted.count)
		return;
	old = offers_of(entry);
	for (size_t i = 0; i < old.count; i++)
		if (!offer_via(wanted, &old.at[i]->advert.via))
			withdraw(out, &old.at[i]->advert.via, block);
	for (size_t i = 0; i < wanted.count; i++)
		if (again || offer_via(old, &wanted.at[i]->advert.via) != wanted.at[i])
			announce(out, wanted.at[i], block);
	if (!entry || record(out, entry, wanted)) {
		offers_put(out, wanted);
		out->out_of_memory = true;
	}
}

static void send_draft(struct m46_ribout *out, const struct m46_bgp_draft *draft)
{
	struct m46_session *session = out->audience.session;

	m46_bgp_update_put(&session->stream.out, &session->dialect, draft);
	session->peer->count.updates_out++;
	session->peer->count.messages_out++;
}

static void send_withdrawals(struct m46_ribout *out)
{
	struct m46_buf *list = &out->withdrawals;
	struct m46_bgp_draft draft = draft_of(out, NULL);
	struct m46_cur rest = { list->data, m46_min(list->len, m46_bgp_update_room(&draft)) };
	struct m46_bgp_nlri nlri;

	while (m46_bgp_nlri_next(&rest, &nlri))
		;
	draft.nlris = (struct m46_cur){ list->data, rest.at - list->data };
	send_draft(out, &draft);
	m46_stream_keep(list, list->len - draft.nlris.left);
}

/* Drops the first @count blocks of @offer, which waits, and moves it to the back or frees it. */
static void dequeue(struct m46_ribout *out, struct m46_offer *offer, uint32_t count)
{
	struct m46_ribout_queue *queue = &offer->queue;

	out->queued -= count;
	queue->count -= count;
	TAILQ_REMOVE(&out->waiting, offer, link);
	if (queue->count) {
		memmove(queue->blocks, queue->blocks + count,
			queue->count * sizeof(*queue->blocks));
		TAILQ_INSERT_TAIL(&out->waiting, offer, link);
		return;
	}
	free(queue->blocks);
	*queue = (struct m46_ribout_queue){};
	offer_put(out, offer);
}

static void send_offer(struct m46_ribout *out, struct m46_offer *offer)
{
	struct m46_bgp_draft draft = draft_of(out, offer);
	uint8_t room[M46_BGP_MAX_SIZE];
	struct m46_buf nlris = { .data = room, .size = m46_bgp_update_room(&draft) };
	uint32_t taken;

	for (taken = 0; taken < offer->queue.count; taken++) {
		struct m46_prefix4 block = offer->queue.blocks[taken];

		if (nlri_size(offer, block) > nlris.size - nlris.len)
			break;
		offer->queue.octets -= nlri_size(offer, block);
		if (sent_via(out, block, &offer->advert.via) == offer)
			draft.family->put_nlri(&nlris, &offer->advert.via, block);
	}
	draft.nlris = (struct m46_cur){ nlris.data, nlris.len };
	if (nlris.len)
		send_draft(out, &draft);
	dequeue(out, offer, taken);
}

bool m46_ribout_send(struct m46_ribout *out, bool all)
{
	struct m46_offer *first = TAILQ_FIRST(&out->waiting);
	bool due = first && (all || offer_full(out, first));

	if (out->withdrawals.len > (all || due ? 0 : M46_BGP_MAX_SIZE))
		send_withdrawals(out);
	else if (due)
		send_offer(out, first);
	else
		return false;
	return true;
}

void m46_ribout_send_end(struct m46_ribout *out)
{
	struct m46_bgp_draft draft = draft_of(out, NULL);

	send_draft(out, &draft);
}

bool m46_ribout_crowded(const struct m46_ribout *out)
{
	return out->queued >= QUEUED_MAX;
}

void m46_ribout_init(struct m46_ribout *out, struct m46_session *session,
		     const struct m46_bgp_family *family)
{
	*out = (struct m46_ribout){ .audience.session = session,
				    .audience.family = family,
				    .sent.resize = m46_resize };
	TAILQ_INIT(&out->waiting);
}

void m46_ribout_clear(struct m46_ribout *out)
{
	struct m46_offer *offer, *next;

	for (offer = TAILQ_FIRST(&out->waiting); offer; offer = next) {
		next = TAILQ_NEXT(offer, link);
		dequeue(out, offer, offer->queue.count);
	}
	for (struct m46_pmap_entry *entry = m46_pmap_seek(&out->sent, 0, 0); entry;
	     entry = m46_pmap_seek(&out->sent, entry->addr, entry->len + 1))
		forget(out, entry);
	m46_pmap_clear(&out->sent);
	free(out->withdrawals.data);
}
