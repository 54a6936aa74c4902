// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A session's Adj-RIB-Out. It records what the peer has been told of each block,
 * and which blocks are out of date; UPDATEs are made only as the socket takes
 * them. However slow the peer, that is at most two entries for each block.
 */
#include <stdlib.h>

#include "core/pmap.h"
#include "tools/4map6d/bgp/aspath.h"
#include "tools/4map6d/bgp/peer.h"
#include "tools/4map6d/daemon.h"
#include "tools/4map6d/dataplane/prefix.h"
#include "tools/lib/alloc.h"

#define STEPS_PER_TURN 16384
/* A step may finish two UPDATEs; End-of-RIB and a NOTIFICATION must still fit after them. */
#define OUTPUT_RESERVE ((size_t)4 * M46_BGP_MAX_SIZE)

/* All that an announcement says, but for the block. Blocks that share one share UPDATEs. */
struct offer {
	uint32_t refs;
	struct m46_target target;
};

/*
 * When offers change wholesale, all withdrawals go first: under another length
 * of mapping prefix, one block's new NLRI can be another's old one.
 */
enum phase {
	RETRACT, /* walking @sent */
	SURVEY,	 /* walking the RIB */
	FOLLOW,	 /* walking @dirty */
};

struct m46_export {
	struct m46_session *session;
	struct m46_pmap sent; /* of struct offer */
	struct m46_pmap dirty;
	struct offer *local; /* NULL while we have no mapping prefix */
	enum phase phase;
	uint64_t rib_place;
	uint32_t next_addr; /* where a walk of @sent or @dirty goes on */
	uint8_t next_len;
	bool sent_end_of_rib;
	bool out_of_memory;

	/* The UPDATE being filled, which is a withdrawal if it has no offer. */
	struct offer *filling;
	struct m46_bgp_draft draft;
	uint8_t attrs[M46_BGP_MAX_SIZE / 2];
	uint8_t nlris[M46_BGP_MAX_SIZE];
};

static struct offer *offer_get(struct offer *offer)
{
	if (offer)
		offer->refs++;
	return offer;
}

static void offer_put(struct offer *offer)
{
	if (offer && !--offer->refs)
		free(offer);
}

/* The export policy: what the peer should know of a block with these paths, or NULL. */
static struct offer *choose(const struct m46_export *export, const struct m46_path *path)
{
	for (; path; path = path->next)
		if (path->source->origin == M46_ORIGIN_STATIC &&
		    path->egress->target.kind == M46_KIND_LOCAL)
			return export->local;
	return NULL;
}

static void send_draft(struct m46_export *export)
{
	struct m46_session *session = export->session;

	m46_bgp_update_put(&session->stream.out, &session->dialect, &export->draft);
	export->draft.nlris.left = 0;
	session->peer->count.updates_out++;
	session->peer->count.messages_out++;
}

static void put_offer(struct m46_buf *out, const struct m46_export *export,
		      const struct offer *offer)
{
	const struct m46_bgp_dialect *dialect = &export->session->dialect;
	uint8_t room[6];
	struct m46_buf path = { .data = room, .size = sizeof(room) };
	struct m46_bgp_attrs attrs = { .local_pref = M46_BGP_LOCAL_PREF };

	if (!dialect->internal) {
		m46_buf_u8(&path, M46_AS_SEQUENCE);
		m46_buf_u8(&path, 1);
		m46_buf_u32(&path, m46_setting(M46_SET_ASN));
	}
	attrs.as_path = (struct m46_cur){ path.data, path.len };
	m46_bgp_attrs_put(out, dialect, &attrs);
	export->draft.family->put_attrs(out, dialect, &offer->target);
}

/* Sends what has gathered, and begins an UPDATE for @offer. */
static void begin_draft(struct m46_export *export, struct offer *offer)
{
	struct m46_buf attrs = { .data = export->attrs, .size = sizeof(export->attrs) };

	if (export->draft.nlris.left)
		send_draft(export);
	if (offer)
		put_offer(&attrs, export, offer);
	export->draft.attrs = (struct m46_cur){ attrs.data, attrs.len };
	offer_get(offer);
	offer_put(export->filling);
	export->filling = offer;
}

static void queue(struct m46_export *export, struct offer *offer, const struct m46_prefix6 *via,
		  struct m46_prefix4 block)
{
	struct m46_bgp_draft *draft = &export->draft;
	uint8_t room[sizeof(struct m46_bgp_nlri)];
	struct m46_buf nlri = { .data = room, .size = sizeof(room) };

	draft->family->put_nlri(&nlri, via, block);
	if (offer != export->filling || draft->nlris.left + nlri.len > m46_bgp_update_room(draft))
		begin_draft(export, offer);
	memcpy(export->nlris + draft->nlris.left, nlri.data, nlri.len);
	draft->nlris.left += nlri.len;
}

/* Withdraws what @entry says was sent, unless announcing @wanted will replace it. */
static void retract(struct m46_export *export, struct m46_pmap_entry *entry,
		    const struct offer *wanted)
{
	struct offer *old = entry->ptr;

	if (wanted && m46_prefix6_equal(&old->target.prefix, &wanted->target.prefix))
		return;
	queue(export, NULL, &old->target.prefix, m46_pmap_key(entry));
	offer_put(old);
	m46_pmap_del(&export->sent, entry);
}

static void reconcile(struct m46_export *export, struct m46_prefix4 block, struct offer *wanted)
{
	struct m46_pmap_entry *entry = m46_pmap_find(&export->sent, block);

	if (entry)
		retract(export, entry, wanted);
	if (!wanted)
		return;
	entry = m46_pmap_add(&export->sent, block);
	if (!entry) {
		export->out_of_memory = true;
	} else if (entry->ptr != wanted) {
		offer_put(entry->ptr);
		entry->ptr = offer_get(wanted);
		queue(export, wanted, &wanted->target.prefix, block);
	}
}

/* The next entry of a walk. After the last it gives NULL, and starts again. */
static struct m46_pmap_entry *walk(struct m46_export *export, const struct m46_pmap *map)
{
	struct m46_pmap_entry *entry = m46_pmap_seek(map, export->next_addr, export->next_len);

	export->next_addr = entry ? entry->addr : 0;
	export->next_len = entry ? entry->len + 1 : 0;
	return entry;
}

static void step_retract(struct m46_export *export)
{
	struct m46_pmap_entry *entry = walk(export, &export->sent);

	if (entry)
		retract(export, entry, choose(export, m46_rib_paths(m46_pmap_key(entry))));
	else
		export->phase = SURVEY;
}

static void step_survey(struct m46_export *export)
{
	struct m46_prefix4 block;
	const struct m46_path *paths = m46_rib_next(&export->rib_place, &block);

	if (paths) {
		reconcile(export, block, choose(export, paths));
		return;
	}
	export->phase = FOLLOW;
	if (!export->sent_end_of_rib) {
		begin_draft(export, NULL);
		send_draft(export);
		export->sent_end_of_rib = true;
	}
}

static void step_follow(struct m46_export *export)
{
	struct m46_pmap_entry *entry = walk(export, &export->dirty);
	struct m46_prefix4 block;

	if (!entry)
		return;
	block = m46_pmap_key(entry);
	m46_pmap_del(&export->dirty, entry);
	reconcile(export, block, choose(export, m46_rib_paths(block)));
}

int m46_export_run(struct m46_export *export)
{
	const struct m46_buf *out = &export->session->stream.out;

	for (int i = 0; i < STEPS_PER_TURN && out->size - out->len >= OUTPUT_RESERVE; i++) {
		if (export->out_of_memory)
			return -ENOMEM;
		if (export->phase == RETRACT) {
			step_retract(export);
		} else if (export->phase == SURVEY) {
			step_survey(export);
		} else if (export->dirty.count) {
			step_follow(export);
		} else {
			begin_draft(export, NULL);
			return 0;
		}
	}
	return 1;
}

static void mark(struct m46_export *export, struct m46_prefix4 block)
{
	struct m46_pmap_entry *entry = m46_pmap_find(&export->sent, block);

	if ((entry ? entry->ptr : NULL) == choose(export, m46_rib_paths(block))) {
		entry = m46_pmap_find(&export->dirty, block);
		if (entry)
			m46_pmap_del(&export->dirty, entry);
		return;
	}
	if (!m46_pmap_add(&export->dirty, block))
		export->out_of_memory = true;
	m46_session_wake(export->session);
}

static void on_path_changed(struct m46_prefix4 block, const struct m46_source *source,
			    const struct m46_target *target)
{
	struct m46_peer *peer;

	if (source->origin != M46_ORIGIN_STATIC)
		return;
	TAILQ_FOREACH(peer, &m46_peers, link)
		if (peer->up)
			mark(peer->up->export, block);
}

static void renew_local_offer(struct m46_export *export)
{
	const struct m46_own *own = m46_own_first(M46_KIND_PREFIX);
	struct offer *old = export->local;

	if (own && old && own->target.mode == old->target.mode &&
	    m46_prefix6_equal(&own->target.prefix, &old->target.prefix))
		return;
	offer_put(old);
	export->local = own ? malloc(sizeof(*export->local)) : NULL;
	if (export->local)
		*export->local = (struct offer){ .refs = 1, .target = own->target };
	else if (own)
		export->out_of_memory = true;

	export->phase = RETRACT;
	export->rib_place = 0;
	export->next_addr = 0;
	export->next_len = 0;
	m46_session_wake(export->session);
}

static void on_own_changed(void)
{
	struct m46_peer *peer;

	TAILQ_FOREACH(peer, &m46_peers, link)
		if (peer->up)
			renew_local_offer(peer->up->export);
}

void m46_export_subscribe(void)
{
	static struct m46_sink sink = { .changed = on_path_changed };

	m46_rib_subscribe(&sink);
	m46_own_subscribe(on_own_changed);
}

struct m46_export *m46_export_new(struct m46_session *session)
{
	struct m46_addr local = m46_stream_local_addr(session->stream.fd);
	struct m46_export *export = calloc(1, sizeof(*export));
	uint8_t *next_hop;

	if (!export)
		return NULL;
	export->session = session;
	export->sent.resize = m46_resize;
	export->dirty.resize = m46_resize;
	export->draft.family = &m46_bgp_family_4map6;
	export->draft.nlris.at = export->nlris;

	/* Our own address; over IPv4, its IPv4-mapped form. */
	next_hop = export->draft.next_hop;
	next_hop[10] = next_hop[11] = 0xff;
	memcpy(next_hop + sizeof(export->draft.next_hop) - local.len, local.bytes, local.len);
	renew_local_offer(export);
	return export;
}

void m46_export_free(struct m46_export *export)
{
	const struct m46_pmap_entry *entry;

	if (!export)
		return;
	for (entry = m46_pmap_seek(&export->sent, 0, 0); entry;
	     entry = m46_pmap_seek(&export->sent, entry->addr, entry->len + 1))
		offer_put(entry->ptr);
	m46_pmap_clear(&export->sent);
	m46_pmap_clear(&export->dirty);
	offer_put(export->filling);
	offer_put(export->local);
	free(export);
}

uint32_t m46_export_count(const struct m46_export *export)
{
	return export->sent.count;
}
