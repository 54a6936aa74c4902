// SPDX-License-Identifier: GPL-2.0-or-later
/* The import policy. Denied paths are kept, so that a new list needs nothing of the peer. */
#include <stdlib.h>

#include "tools/4map6d/bgp/ribin.h"
#include "tools/4map6d/policy/list.h"
#include "tools/lib/alloc.h"

#define DENIED_MAX (1U << 23) /* for each session */

/* An entry of the session's @denied has a list of these. */
struct denied {
	struct denied *next;
	struct m46_attrset *set;
	struct m46_target target;
	uint8_t locator_len;
};

static const struct m46_bgp_family *family_of(const struct m46_attrset *set)
{
	return m46_bgp_families[set->route.family];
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

	m46_path_for_each(path, block) {
		if (path->source == source && has_nlri(family, &path->egress->target, via)) {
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

static void denied_free(struct m46_session *session, struct denied *denied)
{
	session->denied_paths--;
	m46_attrset_put(denied->set);
	free(denied);
}

static bool remove_denied(struct m46_session *session, const struct m46_bgp_family *family,
			  struct m46_prefix4 block, const struct m46_prefix6 *via)
{
	struct m46_pmap_entry *entry = m46_pmap_find(&session->denied, block);
	struct denied **link, *denied;

	if (!entry)
		return false;
	for (link = (struct denied **)&entry->ptr; (denied = *link); link = &denied->next)
		if (family_of(denied->set) == family && has_nlri(family, &denied->target, via))
			break;
	if (!denied)
		return false;
	*link = denied->next;
	denied_free(session, denied);
	if (!entry->ptr)
		m46_pmap_del(&session->denied, entry);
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
	struct m46_pmap_entry *entry = m46_pmap_find(&session->denied, block);
	struct denied *denied;
	unsigned int others = 0;

	for (denied = entry ? entry->ptr : NULL; denied; denied = denied->next)
		others++;
	if (session->denied_paths == DENIED_MAX || others == M46_BLOCK_PATHS_MAX)
		return -ENOSPC;
	session->denied.resize = m46_resize;
	denied = malloc(sizeof(*denied));
	entry = denied ? m46_pmap_add(&session->denied, block) : NULL;
	if (!entry) {
		free(denied);
		return -ENOMEM;
	}
	*denied = (struct denied){ entry->ptr, arrival->set, carriage->target,
				   carriage->locator_len };
	entry->ptr = denied;
	arrival->set->metrics.refs++;
	session->denied_paths++;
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

static bool permits(const struct m46_peer *peer, struct m46_prefix4 block,
		    const struct m46_bgp_route *route, uint32_t *local_pref)
{
	*local_pref = peer->has_local_pref ? peer->local_pref : route->attrs.local_pref;
	return !peer->import_list[0] || m46_prefix_list_match(peer->import_list, block, local_pref);
}

int m46_ribin_put(struct m46_session *session, struct m46_prefix4 block,
		  struct m46_arrival *arrival)
{
	const struct m46_bgp_family *family = m46_bgp_families[arrival->route.family];
	const struct m46_prefix6 *via = &arrival->route.carriage.target.prefix;
	uint32_t local_pref;
	bool permitted = permits(session->peer, block, &arrival->route, &local_pref);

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
	struct m46_arrival arrival = { .route = path->set->route };
	int err;

	arrival.route.carriage.target = path->target;
	arrival.route.carriage.locator_len = path->locator_len;
	err = m46_ribin_put(session, block, &arrival);
	m46_attrset_put(arrival.set);
	return err;
}

/* One of the peer's paths in the RIB that its list now treats otherwise, or NULL. */
static const struct m46_path *find_outdated(struct m46_peer *peer, struct m46_prefix4 block)
{
	m46_path_for_each(path, block) {
		const struct m46_attrset *set = m46_attrset_of(path);
		uint32_t local_pref;

		if (!set || path->source != m46_peer_source(peer, set->route.family))
			continue;
		if (!permits(peer, block, &set->route, &local_pref) ||
		    (local_pref != set->metrics.local_pref && !m46_path_outlived(path)))
			return path;
	}
	return NULL;
}

/* A stale path is only ever taken out: if it is still wanted, the peer will send it again. */
static int review_permitted(struct m46_peer *peer, struct m46_prefix4 block)
{
	const struct m46_path *path;
	int err = 0;

	while (!err && (path = find_outdated(peer, block))) {
		struct denied copy = { NULL, m46_attrset_of(path), path->egress->target,
				       path->egress->locator_len };

		if (m46_path_outlived(path) || !peer->up)
			m46_rib_withdraw(path->source, block, &copy.target.prefix);
		else
			err = put_again(peer->up, block, &copy);
	}
	return err;
}

static int review_denied(struct m46_session *session)
{
	struct m46_pmap_entry *entry;
	struct m46_prefix4 block;
	int err = 0;

	for (entry = m46_pmap_seek(&session->denied, 0, 0); entry && !err;
	     entry = m46_pmap_seek(&session->denied, ntohl(block.addr), block.len + 1)) {
		block = m46_pmap_key(entry);
		if (!m46_prefix_list_match(session->peer->import_list, block, NULL))
			continue;
		while (!err && (entry = m46_pmap_find(&session->denied, block)))
			err = put_again(session, block, entry->ptr);
	}
	return err;
}

static void review(struct m46_peer *peer)
{
	struct m46_bgp_error error;
	struct m46_prefix4 block;
	int err = 0;

	for (uint64_t place = 0; !err && m46_rib_next(&place, &block);)
		err = review_permitted(peer, block);
	if (!peer->up)
		return;
	err = err ? err : review_denied(peer->up);
	if (err ? m46_import_no_room(err, &error) : m46_peer_check_limit(peer, &error))
		m46_session_end(peer->up, &error);
}

static void on_list_changed(const char *name)
{
	struct m46_peer *peer;

	TAILQ_FOREACH(peer, &m46_peers, link)
		if (!strcmp(peer->import_list, name))
			review(peer);
}

void m46_ribin_subscribe(void)
{
	static struct m46_list_watcher watcher = { .changed = on_list_changed };

	m46_prefix_list_subscribe(&watcher);
}

void m46_ribin_clear(struct m46_session *session)
{
	for (struct m46_pmap_entry *entry = m46_pmap_seek(&session->denied, 0, 0); entry;
	     entry = m46_pmap_seek(&session->denied, entry->addr, entry->len + 1)) {
		for (struct denied *denied = entry->ptr, *next; denied; denied = next) {
			next = denied->next;
			denied_free(session, denied);
		}
	}
	m46_pmap_clear(&session->denied);
}
