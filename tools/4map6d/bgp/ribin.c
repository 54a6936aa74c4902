// SPDX-License-Identifier: GPL-2.0-or-later
/* The import policy. Denied paths are kept, so that a new list needs nothing of the peer. */
#include <stdlib.h>

#include "tools/4map6d/base/work.h"
#include "tools/4map6d/bgp/ribin.h"
#include "tools/4map6d/policy/list.h"
#include "tools/lib/alloc.h"

#define DENIED_MAX (1U << 23) /* for each session */

/* A peer's @reviews */
enum {
	WANTED = 1,
	UNDER_WAY = 2,
};

struct m46_denied {
	struct m46_pmap blocks;
	uint32_t paths;
	__u64 place;
	struct m46_job clearing; /* once its session has ended */
};

/* An entry of @blocks has a list of these. */
struct denied {
	struct denied *next;
	struct m46_attrset *set;
	struct m46_target target;
	uint8_t locator_len;
};

static const struct m46_bgp_family *family_of(const struct m46_attrset *set)
{
	return m46_bgp_families[set->metrics.family];
}

static bool has_nlri(const struct m46_bgp_family *family, const struct m46_target *target,
		     const struct m46_prefix6 *via)
{
	return family->kind != M46_KIND_PREFIX || m46_prefix6_equal(&target->prefix, via);
}

/* The path of that NLRI in the RIB, if any. */
static bool find_permitted(struct m46_session *session, const struct m46_bgp_family *family,
			   struct m46_prefix4 block, struct m46_prefix6 *via)
{
	const struct m46_source *source = m46_peer_source(session->peer, family->id);
	const struct m46_block *found = m46_rib_find(block);

	if (!found)
		return false;
	m46_path_for_each(path, found) {
		if (path->source_id == source->id && has_nlri(family, &path->egress->target, via)) {
			*via = path->egress->target.prefix;
			return true;
		}
	}
	return false;
}

static bool remove_permitted(struct m46_session *session, const struct m46_bgp_family *family,
			     struct m46_prefix4 block, struct m46_prefix6 via)
{
	return find_permitted(session, family, block, &via) &&
	       !m46_rib_withdraw(m46_peer_source(session->peer, family->id), block, &via);
}

static void denied_free(struct m46_denied *all, struct denied *denied)
{
	all->paths--;
	m46_attrset_put(denied->set);
	free(denied);
}

static struct m46_pmap_entry *find_denied(const struct m46_session *session,
					  struct m46_prefix4 block)
{
	return session->denied ? m46_pmap_find(&session->denied->blocks, block) : NULL;
}

static bool remove_denied(struct m46_session *session, const struct m46_bgp_family *family,
			  struct m46_prefix4 block, const struct m46_prefix6 *via)
{
	struct m46_pmap_entry *entry = find_denied(session, block);
	struct denied **link, *denied;

	if (!entry)
		return false;
	for (link = (struct denied **)&entry->ptr; (denied = *link); link = &denied->next)
		if (family_of(denied->set) == family && has_nlri(family, &denied->target, via))
			break;
	if (!denied)
		return false;
	*link = denied->next;
	denied_free(session->denied, denied);
	if (!entry->ptr)
		m46_pmap_del(&session->denied->blocks, entry);
	return true;
}

bool m46_ribin_remove(struct m46_session *session, const struct m46_bgp_family *family,
		      struct m46_prefix4 block, const struct m46_prefix6 *via)
{
	return remove_permitted(session, family, block, *via) ||
	       remove_denied(session, family, block, via);
}

static int put_denied(struct m46_session *session, struct m46_prefix4 block,
		      const struct m46_arrival *arrival)
{
	const struct m46_bgp_carriage *carriage = &arrival->route.carriage;
	struct m46_pmap_entry *entry = find_denied(session, block);
	struct denied *denied;
	unsigned int others = 0;

	for (denied = entry ? entry->ptr : NULL; denied; denied = denied->next)
		others++;
	session->denied = session->denied ?: calloc(1, sizeof(*session->denied));
	if (!session->denied)
		return -ENOMEM;
	if (session->denied->paths == DENIED_MAX || others == M46_BLOCK_PATHS_MAX)
		return -ENOSPC;
	session->denied->blocks.resize = m46_resize;
	denied = malloc(sizeof(*denied));
	entry = denied ? m46_pmap_add(&session->denied->blocks, block) : NULL;
	if (!entry) {
		free(denied);
		return -ENOMEM;
	}
	*denied = (struct denied){ entry->ptr, arrival->set, carriage->target,
				   carriage->locator_len };
	entry->ptr = denied;
	arrival->set->metrics.refs++;
	session->denied->paths++;
	return 0;
}

/* A new SID goes in before the old one comes out, so that the block is never without a rule. */
static int put_permitted(struct m46_session *session, struct m46_prefix4 block,
			 const struct m46_arrival *arrival)
{
	const struct m46_bgp_carriage *carriage = &arrival->route.carriage;
	struct m46_source *source = m46_peer_source(session->peer, arrival->route.family);
	struct m46_prefix6 old = carriage->target.prefix;
	int err;

	if (carriage->target.kind == M46_KIND_SID)
		find_permitted(session, family_of(arrival->set), block, &old);
	err = m46_rib_update(source, block, &carriage->target, carriage->locator_len,
			     &arrival->set->metrics);
	if (!err && !m46_prefix6_equal(&old, &carriage->target.prefix))
		m46_rib_withdraw(source, block, &old);
	return err;
}

/* A path that is about to be withdrawn for maintenance is a last resort: RFC 8326 section 4. */
static bool permits(const struct m46_peer *peer, struct m46_prefix4 block, uint32_t received,
		    bool shutdown, uint32_t *local_pref)
{
	bool permitted;

	*local_pref = peer->has_local_pref ? peer->local_pref : received;
	permitted = !peer->import_list[0] ||
		    m46_prefix_list_match(peer->import_list, block, local_pref);
	if (shutdown)
		*local_pref = 0;
	return permitted;
}

int m46_ribin_put(struct m46_session *session, struct m46_prefix4 block,
		  struct m46_arrival *arrival)
{
	const struct m46_bgp_family *family = m46_bgp_families[arrival->route.family];
	const struct m46_prefix6 *via = &arrival->route.carriage.target.prefix;
	uint32_t local_pref;
	bool permitted = permits(session->peer, block, arrival->route.attrs.local_pref,
				 arrival->route.attrs.shutdown, &local_pref);

	if (!arrival->set || arrival->set->metrics.local_pref != local_pref) {
		m46_attrset_put(arrival->set);
		arrival->set = m46_attrset_get(&arrival->route, local_pref);
		if (!arrival->set)
			return -ENOMEM;
	}
	remove_denied(session, family, block, via);
	if (permitted)
		return put_permitted(session, block, arrival);
	remove_permitted(session, family, block, *via);
	return put_denied(session, block, arrival);
}

/* The new set has its own copy of the route before the old one can go. */
static int put_again(struct m46_session *session, struct m46_prefix4 block,
		     const struct denied *path)
{
	struct m46_arrival arrival = { .route = m46_attrset_route(path->set) };
	int err;

	arrival.route.carriage.target = path->target;
	arrival.route.carriage.locator_len = path->locator_len;
	err = m46_ribin_put(session, block, &arrival);
	m46_attrset_put(arrival.set);
	return err;
}

/* The peer of a path that its changed list treats otherwise, or NULL. */
static struct m46_peer *outdated_by(const struct m46_path *path, struct m46_prefix4 block)
{
	const struct m46_attrset *set = m46_attrset_of(path);
	struct m46_peer *peer = set ? m46_peer_of(m46_path_source(path), path->metrics) : NULL;
	uint32_t local_pref;

	if (!peer || !(peer->reviews & UNDER_WAY))
		return NULL;
	m46_work.paths_examined++;
	if (!permits(peer, block, set->local_pref, set->shutdown, &local_pref))
		return peer;
	return local_pref != set->metrics.local_pref && !m46_path_outlived(path) ? peer : NULL;
}

static void check_outcome(struct m46_peer *peer, int err)
{
	struct m46_bgp_error error;

	if (err ? m46_import_no_room(err, &error) : m46_peer_check_limit(peer, &error))
		m46_session_end(peer->up, &error);
}

/*
 * Mends one path of the block, and returns false if none needs it. A stale path is only ever
 * taken out: if it is still wanted, the peer will send it again.
 */
static bool mend_permitted(const struct m46_block *block)
{
	struct m46_prefix4 prefix = m46_block_prefix(block);

	m46_path_for_each(path, block) {
		struct m46_peer *peer = outdated_by(path, prefix);
		struct denied copy;

		if (!peer)
			continue;
		copy = (struct denied){ NULL, m46_attrset_of(path), path->egress->target,
					path->egress->locator_len };
		if (m46_path_outlived(path) || !peer->up)
			m46_rib_withdraw(m46_path_source(path), prefix, &copy.target.prefix);
		else
			check_outcome(peer, put_again(peer->up, prefix, &copy));
		return true;
	}
	return false;
}

/* One walk of the RIB serves all the peers. Then each one's denied paths have their turn. */
static struct {
	struct m46_prefix4 wanted; /* for the next pass */
	bool is_wanted;
	struct m46_rib_walk walk;
	bool walking;
	uint64_t serial; /* of the peer whose denied paths have the turn */
} review;

static void begin_review(struct m46_job *job)
{
	struct m46_peer *peer;

	review.walk = (struct m46_rib_walk){ review.wanted };
	review.walking = true;
	review.is_wanted = false;
	TAILQ_FOREACH(peer, &m46_peers, link)
		peer->reviews = peer->reviews & WANTED ? UNDER_WAY : 0;
}

static bool review_permitted(void)
{
	for (uint32_t paths = 0; paths < M46_STEP_PATHS;) {
		const struct m46_block *block = m46_rib_next(&review.walk);
		struct m46_prefix4 prefix;

		if (!block)
			return false;
		prefix = m46_block_prefix(block);
		paths += block->count;
		while (block && mend_permitted(block))
			block = m46_rib_find(prefix);
	}
	return true;
}

static bool review_denied(struct m46_peer *peer)
{
	for (int i = 0; i < M46_STEP_PATHS && peer->up && peer->up->denied; i++) {
		struct m46_pmap_entry *entry = m46_pmap_next(
			&peer->up->denied->blocks, review.walk.within, &review.walk.place);
		struct m46_prefix4 block;
		int err = 0;

		if (!entry)
			return false;
		block = m46_pmap_key(entry);
		m46_work.paths_examined++;
		if (!m46_prefix_list_match(peer->import_list, block, NULL))
			continue;
		while (!err && (entry = find_denied(peer->up, block)))
			err = put_again(peer->up, block, entry->ptr);
		check_outcome(peer, err);
	}
	return peer->up && peer->up->denied;
}

static bool step_review(struct m46_job *job)
{
	struct m46_peer *peer = TAILQ_FIRST(&m46_peers);

	if (review.walking) {
		review.walking = review_permitted();
		review.serial = 0;
		return true;
	}
	while (peer && !(peer->reviews & UNDER_WAY))
		peer = TAILQ_NEXT(peer, link);
	if (!peer)
		return false;
	if (peer->serial != review.serial)
		review.walk.place = 0;
	review.serial = peer->serial;
	if (!review_denied(peer))
		peer->reviews &= ~UNDER_WAY;
	return true;
}

static void on_list_changed(const char *name, struct m46_prefix4 within)
{
	static struct m46_job job = { step_review, begin_review, .awaited = true };
	struct m46_peer *peer;

	TAILQ_FOREACH(peer, &m46_peers, link) {
		if (strcmp(peer->import_list, name) != 0)
			continue;
		peer->reviews |= WANTED;
		review.wanted = review.is_wanted ? m46_prefix4_join(review.wanted, within) : within;
		review.is_wanted = true;
		m46_job_start(&job);
	}
}

void m46_ribin_subscribe(void)
{
	static struct m46_list_watcher watcher = { .changed = on_list_changed };

	m46_prefix_list_subscribe(&watcher);
}

static bool step_clearing(struct m46_job *job)
{
	struct m46_denied *all = m46_container_of(job, struct m46_denied, clearing);

	for (int i = 0; i < M46_STEP_PATHS && all->paths; i++) {
		struct m46_pmap_entry *entry =
			m46_pmap_next(&all->blocks, (struct m46_prefix4){}, &all->place);

		for (struct denied *denied = entry->ptr, *next; denied; denied = next) {
			next = denied->next;
			denied_free(all, denied);
		}
	}
	if (all->paths)
		return true;
	m46_job_cancel(job);
	m46_pmap_clear(&all->blocks);
	free(all);
	return false;
}

void m46_ribin_clear(struct m46_session *session)
{
	if (!session->denied)
		return;
	session->denied->clearing.step = step_clearing;
	m46_job_start(&session->denied->clearing);
}
