// SPDX-License-Identifier: GPL-2.0-or-later
/* Each input keeps its own last good data: a broken file of ROAs holds up no revocation. */
#include "core/base.h"
#include "tools/4map6-rpki/object/fault.h"
#include "tools/4map6-rpki/payload/json.h"
#include "tools/4map6-rpki/payload/repository.h"
#include "tools/4map6-rpki/payload/slurm.h"
#include "tools/4map6-rpki/serve/feed.h"
#include "tools/4map6-rpki/validate/memory.h"

#define DAY_S ((time_t)86400)
#define STALE_S DAY_S

/* As in the shipped alerts. What a timer renews daily gets less notice than what lasts a year. */
static const time_t notice_s[M46_DEADLINES] = {
	[M46_END_MOA] = 7 * DAY_S,	[M46_END_CERTIFICATE] = 7 * DAY_S,
	[M46_END_MANIFEST] = 2 * DAY_S, [M46_END_CRL] = 2 * DAY_S,
	[M46_END_STATED] = 2 * DAY_S,
};

static bool has_changed(struct m46_feed *feed)
{
	struct stat before = feed->seen, *now = &feed->seen;

	if (stat(feed->path, now))
		*now = (struct stat){ .st_ino = 0 };
	return now->st_ino != before.st_ino || now->st_size != before.st_size ||
	       now->st_ctim.tv_sec != before.st_ctim.tv_sec ||
	       now->st_ctim.tv_nsec != before.st_ctim.tv_nsec;
}

static void read_repository(struct m46_feed *feed)
{
	const struct m46_feed_options *options = feed->options;

	if (!feed->memory)
		feed->memory = m46_memory_new(options->state);
	if (!feed->memory) {
		m46_log("%s: out of memory", feed->path);
		return;
	}
	feed->fresh = m46_payload_validate((struct m46_validation){
		.tal = feed->path,
		.repository = options->repository,
		.content_type = options->content_type,
		.memory = feed->memory,
		.inputs = options->count,
	});
}

static void read_json(struct m46_feed *feed)
{
	uint32_t max_age_s = feed->options->max_age_s;
	time_t generated;

	feed->fresh = m46_payload_read_json(feed->path, feed->options->ignore_expires);
	generated = feed->fresh ? feed->fresh->generated : 0;
	if (!generated || !max_age_s)
		return;
	if (generated + max_age_s > time(NULL)) {
		m46_list_limit(feed->fresh->list, generated + max_age_s);
		return;
	}
	m46_log("%s: generated at %s, which is longer ago than --max-age %u", feed->path,
		m46_time_text(generated).s, max_age_s);
	m46_feed_refuse(feed);
}

void m46_feed_read(struct m46_feed *feed, bool always)
{
	feed->was_read = feed->kind == M46_FEED_TAL || has_changed(feed) || always;
	if (!feed->was_read)
		return;
	if (feed->kind == M46_FEED_TAL)
		read_repository(feed);
	else if (feed->kind == M46_FEED_JSON)
		read_json(feed);
	else
		feed->fresh = m46_payload_read_slurm(feed->path);
}

void m46_feed_refuse(struct m46_feed *feed)
{
	m46_payload_free(feed->fresh);
	feed->fresh = NULL;
}

void m46_feed_settle(struct m46_feed *feed, time_t now)
{
	const struct m46_list *list;
	size_t expired = 0;

	if (feed->was_read)
		feed->up = feed->fresh;
	if (!feed->fresh)
		return;
	list = feed->fresh->list;
	for (size_t i = 0; feed->kind == M46_FEED_JSON && i < list->count; i++)
		expired += list->changes[i].expires <= now;
	if (expired)
		m46_log("%s: %zu of %zu records have expired; --ignore-expires would serve them",
			feed->path, expired, list->count);
	m46_payload_free(feed->good);
	feed->good = feed->fresh;
	feed->fresh = NULL;
	feed->modified = feed->seen.st_mtime;
	feed->warned_stale = false;
}

time_t m46_feed_age(const struct m46_feed *feed, time_t now)
{
	time_t made = feed->good->generated ?: feed->modified;

	if (feed->kind == M46_FEED_TAL)
		made = feed->good->tally.newest;
	return now > made ? now - made : 0;
}

/* A file that states no time may be one that is kept by hand, and rightly never changes. */
bool m46_feed_is_stale(const struct m46_feed *feed, time_t now)
{
	time_t max_age_s = feed->options->max_age_s;

	return feed->good->generated &&
	       m46_feed_age(feed, now) > (max_age_s ? m46_min(max_age_s / 2, STALE_S) : STALE_S);
}

void m46_feed_warn(struct m46_feed *feed, time_t now)
{
	if (!feed->good)
		return;
	if (!feed->warned_stale && m46_feed_is_stale(feed, now)) {
		m46_log("%s: warning: the data is stale: it was generated at %s; %s", feed->path,
			m46_time_text(feed->good->generated).s,
			feed->options->max_age_s ? "--max-age will withdraw it" :
						   "--max-age would refuse it");
		feed->warned_stale = true;
	}
	for (int kind = 0; kind < M46_DEADLINES; kind++) {
		const struct m46_deadline *deadline = &feed->good->deadlines[kind];

		if (deadline->at <= now || deadline->at - now > notice_s[kind] ||
		    deadline->at == feed->warned[kind])
			continue;
		m46_log("%s: warning: %s expires at %s%s", feed->path, deadline->what,
			m46_time_text(deadline->at).s,
			kind == M46_END_MOA || kind == M46_END_STATED ? "" :
									", and the MOAs under it");
		feed->warned[kind] = deadline->at;
	}
}

void m46_feed_free(struct m46_feed *feed)
{
	m46_payload_free(feed->good);
	m46_payload_free(feed->fresh);
	m46_memory_free(feed->memory);
}
