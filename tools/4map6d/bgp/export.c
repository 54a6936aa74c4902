// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeps a session's Adj-RIBs-Out up to date. A change only marks its block; UPDATEs are
 * made as the socket takes them. However slow the peer, that is one mark for each block.
 */
#include <stdlib.h>

#include "tools/4map6d/bgp/ribout.h"
#include "tools/4map6d/fib/prefix.h"
#include "tools/4map6d/policy/list.h"
#include "tools/lib/alloc.h"

#define STEPS_PER_TURN 16384
/* A step writes one UPDATE at most. Other messages must still fit after it. */
#define OUTPUT_RESERVE ((size_t)4 * M46_BGP_MAX_SIZE)

/* One family of a session. A walk's place is as m46_rib_next() has it. */
struct channel {
	struct m46_ribout out;
	struct m46_pmap dirty;
	uint64_t dirty_place, survey_place;
	bool surveying;	 /* it walks the whole RIB */
	bool again;	 /* and repeats what the peer has had */
	bool draining;	 /* it sends all that is queued, packed or not */
	bool last_round; /* End-of-RIB was free to go when this round of the marks began */
	bool sent_end_of_rib;
};

struct m46_export {
	struct m46_session *session;
	struct channel *channels[__M46_FAMILY_COUNT]; /* NULL unless negotiated */
};

static void step_survey(struct channel *channel)
{
	struct m46_prefix4 block;
	const struct m46_path *paths = m46_rib_next(&channel->survey_place, &block);

	if (paths) {
		m46_ribout_reconcile(&channel->out, block, paths, channel->again);
		return;
	}
	channel->surveying = false;
	channel->again = false;
	channel->draining = true;
}

/* Each round of the marks ends with a drain, so that steady change holds nothing back. */
static void step_follow(struct channel *channel)
{
	uint64_t place = channel->dirty_place;
	struct m46_pmap_entry *entry = m46_pmap_seek(&channel->dirty, place >> 8, place & 255);
	struct m46_prefix4 block;

	if (entry) {
		block = m46_pmap_key(entry);
		channel->dirty_place = (uint64_t)entry->addr << 8 | (entry->len + 1);
		m46_pmap_del(&channel->dirty, entry);
		m46_ribout_reconcile(&channel->out, block, m46_rib_paths(block), false);
		return;
	}
	channel->dirty_place = 0;
	channel->draining = true;
}

/* False if there is nothing to do. */
static bool step(struct channel *channel)
{
	struct m46_ribout *out = &channel->out;

	channel->draining |= m46_ribout_crowded(out);
	if (m46_ribout_send(out, channel->draining))
		return true;
	if (channel->draining && !channel->surveying && !channel->dirty_place) {
		bool due = !channel->sent_end_of_rib &&
			   !m46_restart_holds_end_of_rib(out->audience.session);

		if (due && (channel->last_round || !channel->dirty.count)) {
			m46_ribout_send_end(out);
			channel->sent_end_of_rib = true;
		}
		if (!channel->dirty.count)
			return false;
		channel->last_round = due;
	}
	channel->draining = false;
	if (channel->surveying)
		step_survey(channel);
	else
		step_follow(channel);
	return true;
}

int m46_export_run(struct m46_export *export)
{
	const struct m46_buf *output = &export->session->stream.out;

	/* Families take turns, so that a long table in one does not hold up another. */
	for (int i = 0; i < STEPS_PER_TURN; i++) {
		bool busy = false;

		for (unsigned int id = 0; id < __M46_FAMILY_COUNT; id++) {
			struct channel *channel = export->channels[id];

			if (!channel)
				continue;
			if (channel->out.out_of_memory)
				return -ENOMEM;
			if (output->size - output->len < OUTPUT_RESERVE)
				return 1;
			busy |= step(channel);
		}
		if (!busy)
			return 0;
	}
	return 1;
}

static void mark(struct channel *channel, struct m46_prefix4 block, const struct m46_path *paths)
{
	struct m46_ribout *out = &channel->out;
	struct m46_pmap_entry *entry;

	if (!m46_pmap_find(&out->sent, block) && !m46_advert_possible(&out->audience, paths)) {
		entry = m46_pmap_find(&channel->dirty, block);
		if (entry)
			m46_pmap_del(&channel->dirty, entry);
		return;
	}
	if (!m46_pmap_add(&channel->dirty, block))
		out->out_of_memory = true;
	m46_session_wake(out->audience.session);
}

static void on_path_changed(struct m46_prefix4 block, const struct m46_source *source,
			    const struct m46_target *target)
{
	const struct m46_path *paths = m46_rib_paths(block);
	struct m46_peer *peer;

	TAILQ_FOREACH(peer, &m46_peers, link)
		for (unsigned int id = 0; peer->up && id < __M46_FAMILY_COUNT; id++)
			if (peer->up->export->channels[id])
				mark(peer->up->export->channels[id], block, paths);
}

static void survey(struct m46_export *export, uint32_t families, bool again)
{
	for (unsigned int id = 0; id < __M46_FAMILY_COUNT; id++) {
		struct channel *channel = export->channels[id];

		if (!channel || !(families & 1U << id))
			continue;
		m46_audience_find_next_hop(&channel->out.audience);
		channel->surveying = true;
		channel->again |= again;
		channel->survey_place = 0;
	}
	m46_session_wake(export->session);
}

void m46_export_refresh(struct m46_export *export, uint32_t families)
{
	survey(export, families, true);
}

void m46_export_review(void)
{
	struct m46_peer *peer;

	TAILQ_FOREACH(peer, &m46_peers, link)
		if (peer->up)
			survey(peer->up->export, peer->families, false);
}

static void on_list_changed(const char *name)
{
	struct m46_peer *peer;

	TAILQ_FOREACH(peer, &m46_peers, link)
		if (peer->up && !strcmp(peer->export_list, name))
			survey(peer->up->export, peer->families, false);
}

void m46_export_subscribe(void)
{
	static struct m46_sink sink = { .changed = on_path_changed };
	static struct m46_list_watcher watcher = { .changed = on_list_changed };

	m46_rib_subscribe(&sink);
	m46_own_subscribe(m46_export_review);
	m46_prefix_list_subscribe(&watcher);
}

struct m46_export *m46_export_new(struct m46_session *session)
{
	struct m46_export *export = calloc(1, sizeof(*export));

	if (!export)
		return NULL;
	export->session = session;
	for (unsigned int id = 0; id < __M46_FAMILY_COUNT; id++) {
		struct channel *channel;

		if (!(session->dialect.families & 1U << id))
			continue;
		channel = export->channels[id] = calloc(1, sizeof(*channel));
		if (!channel) {
			m46_export_free(export);
			return NULL;
		}
		channel->dirty.resize = m46_resize;
		m46_ribout_init(&channel->out, session, m46_bgp_families[id]);
	}
	survey(export, session->dialect.families, false);
	return export;
}

void m46_export_free(struct m46_export *export)
{
	for (unsigned int id = 0; export && id < __M46_FAMILY_COUNT; id++) {
		struct channel *channel = export->channels[id];

		if (!channel)
			continue;
		m46_ribout_clear(&channel->out);
		m46_pmap_clear(&channel->dirty);
		free(channel);
	}
	free(export);
}

uint32_t m46_export_count(const struct m46_export *export, uint32_t families)
{
	uint32_t count = 0;

	for (unsigned int id = 0; id < __M46_FAMILY_COUNT; id++)
		if (export->channels[id] && families & 1U << id)
			count += export->channels[id]->out.nlris;
	return count;
}
