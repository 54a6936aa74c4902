// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The jobs that judge paths again when something other than the paths has changed: a route to an
 * egress, RPKI data, a setting, or the room in the data plane. Each starts from an index, so its
 * cost follows what has changed.
 */
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/base/work.h"
#include "tools/4map6d/rib/internal.h"
#include "tools/lib/alloc.h"

TAILQ_HEAD(egresses, m46_egress);

/* Those with a mapping prefix or SID, and those with a next hop. */
static struct egresses remotes = TAILQ_HEAD_INITIALIZER(remotes);
static struct egresses next_hops = TAILQ_HEAD_INITIALIZER(next_hops);

/* Egresses whose route has changed. The first one's blocks are being walked. */
static struct {
	struct egresses queue;
	uint32_t place;
} moved = { .queue = TAILQ_HEAD_INITIALIZER(moved.queue) };

/* A pass over one of the lists. Of the egress @at, the blocks from @place on are left to do. */
static struct pass {
	struct m46_egress *at;
	uint32_t place;
	bool walking;
} roas, hops, nests;

static struct {
	struct m46_pmap changed; /* prefixes that wait for the next pass */
	struct m46_pmap taken;
	bool all_changed, all_taken;
	uint32_t id;
	struct m46_rib_walk walk;
	bool walking;
} moas = { .changed.resize = m46_resize, .taken.resize = m46_resize };

static uint32_t room_place;

/* Reviews some of @blocks, from @place on. False at their end. */
static bool review_some(const struct m46_idset *blocks, uint32_t *place, enum m46_review review)
{
	for (uint32_t paths = 0; paths < M46_STEP_PATHS; ++*place) {
		struct m46_block *block;

		if (!m46_idset_next(blocks, place))
			return false;
		block = m46_rib_block(*place);
		paths += block->count;
		m46_block_review(block, review);
	}
	return true;
}

void m46_rib_review_now(const struct m46_source *source)
{
	for (uint32_t place = 0; review_some(&source->blocks, &place, M46_REVIEW_REACH);)
		;
}

static void dequeue(struct m46_egress *egress)
{
	if (egress == TAILQ_FIRST(&moved.queue))
		moved.place = 0;
	TAILQ_REMOVE(&moved.queue, egress, queue);
	egress->queued = false;
}

static bool step_moved(struct m46_job *job)
{
	struct m46_egress *egress = TAILQ_FIRST(&moved.queue);

	if (egress &&
	    !review_some(&egress->blocks, &moved.place,
			 egress->next_hop.addr.len ? M46_REVIEW_GATEWAY : M46_REVIEW_REACH))
		dequeue(egress);
	return egress;
}

static struct m46_job moved_job = { step_moved, .class = M46_JOB_REPAIR };

static void egress_moved(struct m46_egress *egress, bool reachable)
{
	static struct m46_log_limit limit;
	const struct m46_addr *next_hop = &egress->next_hop.addr;

	if (reachable != egress->reachable)
		m46_log_limited(&limit, "%s %s has %s route",
				next_hop->len ? "next hop" : "mapping prefix",
				next_hop->len ? m46_addr_text(next_hop).s :
						m46_prefix6_text(&egress->target.prefix).s,
				reachable ? "a" : "lost its");
	egress->reachable = reachable;
	if (egress->queued)
		dequeue(egress);
	egress->queued = true;
	/* A loss stops traffic until it is dealt with, and a gain does not. */
	if (reachable || TAILQ_EMPTY(&moved.queue))
		TAILQ_INSERT_TAIL(&moved.queue, egress, queue);
	else
		TAILQ_INSERT_AFTER(&moved.queue, TAILQ_FIRST(&moved.queue), egress, queue);
	m46_job_start(&moved_job);
}

void m46_rib_reach_changed(const struct m46_prefix6 *prefix, bool reachable)
{
	for (struct m46_egress *egress = NULL; (egress = m46_egress_at(prefix, egress));)
		if (egress->tracked && egress->reachable != reachable)
			egress_moved(egress, reachable);
}

static void advance(struct pass *pass)
{
	*pass = (struct pass){ TAILQ_NEXT(pass->at, link) };
}

static void begin_hops(struct m46_job *job)
{
	hops = (struct pass){ TAILQ_FIRST(&next_hops) };
}

static bool step_hops(struct m46_job *job)
{
	struct m46_egress *egress = hops.at;
	struct m46_gateway gateway;

	if (!egress)
		return false;
	advance(&hops);
	if (!egress->tracked)
		return true;
	gateway = m46_rib_ops.reach.next_hop(&egress->next_hop);
	if (!m46_gateway_equal(&gateway, &egress->gateway)) {
		egress->gateway = gateway;
		egress_moved(egress, gateway.oif);
	}
	return true;
}

void m46_rib_next_hops_changed(void)
{
	static struct m46_job job = { step_hops, begin_hops, M46_JOB_REPAIR };

	if (!TAILQ_EMPTY(&next_hops))
		m46_job_start(&job);
}

static void begin_roas(struct m46_job *job)
{
	roas = (struct pass){ TAILQ_FIRST(&remotes) };
}

static bool step_roas(struct m46_job *job)
{
	if (!roas.at)
		return false;
	roas.walking = roas.walking || m46_egress_forget_roas(roas.at);
	if (!roas.walking || !review_some(&roas.at->blocks, &roas.place, M46_REVIEW_VALIDITY))
		advance(&roas);
	return true;
}

static struct m46_job roas_job = { step_roas, begin_roas, .awaited = true };

void m46_rib_roas_changed(void)
{
	m46_job_start(&roas_job);
}

void m46_rib_roa4_changed(struct m46_prefix4 prefix)
{
	if (!TAILQ_EMPTY(&next_hops))
		m46_rib_revalidate(prefix);
}

static void begin_nests(struct m46_job *job)
{
	nests = (struct pass){ TAILQ_FIRST(&remotes) };
}

static bool step_nests(struct m46_job *job)
{
	if (!nests.at)
		return false;
	nests.walking = nests.walking || m46_nest_check(nests.at);
	if (!nests.walking || !review_some(&nests.at->blocks, &nests.place, M46_REVIEW_VALIDITY))
		advance(&nests);
	return true;
}

static struct m46_job nests_job = { step_nests, begin_nests, .awaited = true };

void m46_review_nests(void)
{
	m46_job_start(&nests_job);
}

static void begin_moas(struct m46_job *job)
{
	moas.all_taken = moas.all_changed;
	moas.all_changed = false;
	moas.id = 0;
	if (moas.all_taken)
		m46_pmap_clear(&moas.changed);
	moas.taken = moas.changed;
	moas.changed = (struct m46_pmap){ .resize = m46_resize };
}

/* The next block of this pass; or NULL, which is its end only if @more is false. */
static struct m46_block *next_to_validate(bool *more)
{
	struct m46_pmap_entry *entry;
	struct m46_block *block;

	if (moas.all_taken) {
		*more = moas.id < m46_rib_id_end();
		return m46_rib_block(moas.id++);
	}
	block = moas.walking ? m46_rib_next(&moas.walk) : NULL;
	if (block)
		return block;
	entry = m46_pmap_seek(&moas.taken, m46_ntohl(moas.walk.within.addr) * moas.walking, 0);
	if (!entry) {
		*more = moas.walking = false;
		return NULL;
	}
	if (!moas.walking || !m46_prefix4_covers(moas.walk.within, m46_pmap_key(entry)))
		moas.walk = (struct m46_rib_walk){ m46_pmap_key(entry) };
	moas.walking = true;
	m46_pmap_del(&moas.taken, entry);
	return NULL;
}

static bool step_moas(struct m46_job *job)
{
	bool more = true;

	for (uint32_t paths = 0; more && paths < M46_STEP_PATHS; paths++) {
		struct m46_block *block = next_to_validate(&more);

		if (!block)
			continue;
		paths += block->count;
		m46_block_review(block, M46_REVIEW_VALIDITY);
	}
	return more;
}

static struct m46_job moas_job = { step_moas, begin_moas, .awaited = true };

void m46_rib_revalidate(struct m46_prefix4 prefix)
{
	if (!prefix.len || (!moas.all_changed && !m46_pmap_add(&moas.changed, prefix)))
		moas.all_changed = true;
	m46_job_start(&moas_job);
}

bool m46_rib_validating(void)
{
	return moas_job.active || roas_job.active;
}

static void begin_room(struct m46_job *job)
{
	room_place = 0;
}

static bool step_room(struct m46_job *job)
{
	return m46_rib.installed < m46_setting(M46_SET_MAX_RULES) &&
	       review_some(&m46_rib.waiting, &room_place, M46_REVIEW_REACH);
}

void m46_rib_retry(void)
{
	static struct m46_job job = { step_room, begin_room };

	if (m46_rib.retry_all)
		m46_rib_revalidate((struct m46_prefix4){});
	m46_rib.retry_all = false;
	m46_job_start(&job);
}

static struct egresses *list_of(const struct m46_egress *egress)
{
	return egress->next_hop.addr.len ? &next_hops : &remotes;
}

void m46_review_enlist(struct m46_egress *egress)
{
	TAILQ_INSERT_HEAD(list_of(egress), egress, link);
}

void m46_review_forget(struct m46_egress *egress)
{
	if (egress->queued)
		dequeue(egress);
	if (roas.at == egress)
		advance(&roas);
	if (nests.at == egress)
		advance(&nests);
	if (hops.at == egress)
		advance(&hops);
	TAILQ_REMOVE(list_of(egress), egress, link);
}

const struct m46_prefix6 *m46_rib_map_inside(const struct m46_prefix6 *prefix)
{
	const struct m46_egress *egress;

	TAILQ_FOREACH(egress, &remotes, link)
		if (egress->target.kind == M46_KIND_MAP &&
		    m46_prefix6_covers(prefix, &egress->target.prefix))
			return &egress->target.prefix;
	return NULL;
}
