// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The source guard. A packet from the core may not have a source on our own IPv4 side, unless a
 * remote path covers it. The rule trie cannot tell, as it has only the best path of the longest
 * block. So the guard is a trie of its own, with two verdicts:
 *
 *	drop	a prefix of ours (a static local block, or a link's) that no remote block covers
 *	accept	a remote block inside a prefix of ours
 *
 * A change queues its prefix, and a job judges that prefix and the entries inside it. Rightful
 * packets come first: a prefix gets "drop" only once the remote blocks inside it have "accept",
 * and loses it if one of those finds no room.
 *
 * After a restart the backup paths are missing until the peers have sent them again. Meanwhile
 * the earlier daemon's "accept" stands in for them, and only what had "drop" may have it.
 */
#include <event2/event.h>
#include <sys/mman.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/rib/guard.h"
#include "tools/4map6d/rib/internal.h"
#include "tools/lib/clock.h"

#define RETRY_MS 5000
#define STEP_PREFIXES 32

/* Most changes of the RIB are dismissed by a table that is small enough to stay in the cache. */
#define ZONE_LEN 12
#define ZONE_SHIFT (32 - ZONE_LEN)

/* An entry's flags, beside its verdict. Its value counts the addresses that put it on a link. */
enum {
	STATIC_LOCAL = 4,
	SURVEYED = 8, /* each remote block inside it has "accept", or is queued */
	HAD_DROP = 16,
	HAD_ACCEPT = 32,
};

enum phase {
	IDLE,
	BLOCKS,	 /* the RIB's, inside the prefix */
	ENTRIES, /* ours */
};

static bool step(struct m46_job *job);

static struct {
	struct m46_pmap prefixes, queue;
	uint32_t ours_in[1 << ZONE_LEN]; /* how many prefixes of ours reach into each zone */
	struct m46_job job;
	struct event *retry;
	enum phase phase;
	struct m46_rib_walk walk;
	bool review_due, reviewing; /* of every block and entry */
	bool converged, restarting;
} self = { .prefixes.resize = m46_resize,
	   .queue.resize = m46_resize,
	   .job = { step, .class = M46_JOB_REPAIR, .awaited = true } };

static void fall_short(struct m46_prefix4 prefix, int err)
{
	static struct m46_log_limit limit;

	m46_log_limited(&limit, "the check of sources in %s is incomplete: %s; trying again",
			m46_prefix4_text(prefix).s,
			err == -ENOMEM ? "out of memory" : "the table is full; see table-size");
	if (!evtimer_pending(self.retry, NULL))
		evtimer_add(self.retry, M46_AFTER_MS(RETRY_MS));
}

static void enqueue(struct m46_prefix4 prefix)
{
	if (m46_pmap_add(&self.queue, prefix))
		m46_job_start(&self.job);
	else
		fall_short(prefix, -ENOMEM);
}

static bool is_ours(const struct m46_pmap_entry *entry)
{
	return entry && (entry->value || entry->flags & STATIC_LOCAL);
}

static bool needs_survey(const struct m46_pmap_entry *entry)
{
	return is_ours(entry) && !(entry->flags & SURVEYED);
}

static void void_survey(struct m46_pmap_entry *entry)
{
	entry->flags &= ~SURVEYED;
	if (self.phase == BLOCKS && !self.reviewing && self.walk.within.len == entry->len &&
	    m46_ntohl(self.walk.within.addr) == entry->addr)
		self.phase = IDLE;
}

static void follow_ownership(struct m46_pmap_entry *entry, bool was_ours)
{
	uint32_t last = entry->addr | ~m46_mask4(entry->len);

	if (is_ours(entry) == was_ours)
		return;
	for (uint32_t zone = entry->addr >> ZONE_SHIFT; zone <= last >> ZONE_SHIFT; zone++)
		self.ours_in[zone] += was_ours ? -1 : 1;
	void_survey(entry);
	enqueue(m46_pmap_key(entry));
}

int m46_guard_link_get(struct m46_prefix4 prefix)
{
	struct m46_pmap_entry *entry = m46_pmap_add(&self.prefixes, prefix);
	bool was_ours = is_ours(entry);

	if (!entry)
		return -ENOMEM;
	entry->value++;
	follow_ownership(entry, was_ours);
	return 0;
}

void m46_guard_link_put(struct m46_prefix4 prefix)
{
	struct m46_pmap_entry *entry = m46_pmap_find(&self.prefixes, prefix);

	entry->value--;
	follow_ownership(entry, true);
}

/* A static path sorts first. A default rule says where packets may go, not what lies there. */
static bool is_static_local(const struct m46_block *block)
{
	const struct m46_path *first = m46_block_paths(block);

	return block->count && block->len && first->egress->target.local &&
	       m46_path_source(first)->origin == M46_ORIGIN_STATIC;
}

static bool has_remote_path(const struct m46_block *block)
{
	m46_path_for_each(path, block)
		if (path->usable && !path->egress->target.local)
			return true;
	return false;
}

static bool is_remote(struct m46_prefix4 prefix)
{
	const struct m46_block *block = m46_rib_find(prefix);

	return block && has_remote_path(block);
}

static bool inside_remote(uint32_t addr, uint32_t len)
{
	const struct m46_block *block = m46_rib_cover(addr, len);

	while (block && !has_remote_path(block))
		block = m46_rib_cover(addr, block->len);
	return block;
}

/* One that has just ceased to be ours counts for as long as it has "drop". */
static bool inside_ours(uint32_t addr, uint32_t len)
{
	const struct m46_pmap_entry *entry = m46_pmap_cover(&self.prefixes, addr, len);

	while (entry && !is_ours(entry) && !(entry->flags & M46_GUARD_DROP))
		entry = m46_pmap_cover(&self.prefixes, addr, entry->len);
	return entry;
}

static void block_changed(const struct m46_block *block)
{
	struct m46_prefix4 prefix = m46_block_prefix(block);
	uint32_t addr = m46_ntohl(block->addr);
	bool local = is_static_local(block);
	struct m46_pmap_entry *entry;
	__u64 place = 0;

	if (!local && block->len >= ZONE_LEN && !self.ours_in[addr >> ZONE_SHIFT])
		return;
	entry = local ? m46_pmap_add(&self.prefixes, prefix) :
			m46_pmap_find(&self.prefixes, prefix);
	if (entry) {
		bool was_ours = is_ours(entry);

		entry->flags = local ? entry->flags | STATIC_LOCAL : entry->flags & ~STATIC_LOCAL;
		follow_ownership(entry, was_ours);
	} else if (local) {
		fall_short(prefix, -ENOMEM);
	}
	if (entry || inside_ours(addr, block->len) || m46_pmap_next(&self.prefixes, prefix, &place))
		enqueue(prefix);
}

static uint32_t verdict_for(struct m46_prefix4 prefix, uint8_t flags)
{
	uint32_t addr = m46_ntohl(prefix.addr);

	if (flags & HAD_ACCEPT)
		return M46_GUARD_ACCEPT;
	if (is_remote(prefix))
		return inside_ours(addr, prefix.len) ? M46_GUARD_ACCEPT : 0;
	if (!(flags & SURVEYED) || inside_remote(addr, prefix.len))
		return 0;
	return !self.restarting || flags & HAD_DROP ? M46_GUARD_DROP : 0;
}

static int put(struct m46_pmap_entry *entry, uint32_t verdict)
{
	int err;

	if (verdict == (entry->flags & M46_GUARD_VERDICT))
		return 0;
	err = m46_guard_write(m46_fib_table(), &self.prefixes, entry, verdict);
	if (!err)
		m46_guard_module_send(entry);
	return err;
}

static void lift_around(struct m46_prefix4 prefix)
{
	uint32_t addr = m46_ntohl(prefix.addr);

	for (struct m46_pmap_entry *cover = m46_pmap_cover(&self.prefixes, addr, prefix.len); cover;
	     cover = m46_pmap_cover(&self.prefixes, addr, cover->len)) {
		void_survey(cover);
		if (cover->flags & M46_GUARD_DROP)
			put(cover, 0);
	}
}

static void judge(struct m46_prefix4 prefix)
{
	struct m46_pmap_entry *entry = m46_pmap_find(&self.prefixes, prefix);
	uint32_t verdict;
	int err;

	if (entry && !self.restarting)
		entry->flags &= ~(HAD_DROP | HAD_ACCEPT);
	verdict = verdict_for(prefix, entry ? entry->flags : 0);
	if (!entry && !verdict)
		return;
	entry = entry ?: m46_pmap_add(&self.prefixes, prefix);
	err = entry ? put(entry, verdict) : -ENOMEM;
	if (entry && !entry->flags && !entry->value)
		m46_pmap_del(&self.prefixes, entry);
	if (err && verdict == M46_GUARD_ACCEPT)
		lift_around(prefix);
	if (err)
		fall_short(prefix, err);
}

static void visit_block(void)
{
	const struct m46_block *block = m46_rib_next(&self.walk);

	if (block && self.reviewing) {
		block_changed(block);
	} else if (block) {
		judge(m46_block_prefix(block));
	} else {
		if (!self.reviewing)
			m46_pmap_find(&self.prefixes, self.walk.within)->flags |= SURVEYED;
		self.phase = ENTRIES;
		self.walk.place = 0;
	}
}

static void visit_entry(void)
{
	const struct m46_pmap_entry *entry =
		m46_pmap_next(&self.prefixes, self.walk.within, &self.walk.place);

	if (!entry)
		self.phase = IDLE;
	else if (self.reviewing && needs_survey(entry))
		enqueue(m46_pmap_key(entry));
	else
		judge(m46_pmap_key(entry));
}

/* The queue is served in a circle, so no prefix starves. Returns false if there is no work. */
static bool begin_walk(void)
{
	struct m46_prefix4 last = self.walk.within;
	struct m46_pmap_entry *next =
		m46_pmap_seek(&self.queue, m46_ntohl(last.addr), last.len + 1);

	next = next ?: m46_pmap_seek(&self.queue, 0, 0);
	self.walk = (struct m46_rib_walk){};
	self.reviewing = !next && self.review_due;
	if (self.reviewing) {
		self.restarting &= !self.converged; /* the last paths to come have been judged */
		self.review_due = false;
		self.phase = BLOCKS;
	} else if (next) {
		self.walk.within = m46_pmap_key(next);
		m46_pmap_del(&self.queue, next);
		judge(self.walk.within);
		next = m46_pmap_find(&self.prefixes, self.walk.within);
		self.phase = needs_survey(next) ? BLOCKS : ENTRIES;
	}
	return self.phase != IDLE;
}

static bool step(struct m46_job *job)
{
	for (int i = 0; i < STEP_PREFIXES; i++) {
		if (self.phase == BLOCKS)
			visit_block();
		else if (self.phase == ENTRIES)
			visit_entry();
		else if (!begin_walk())
			return false;
	}
	return true;
}

static void review(void)
{
	self.review_due = true;
	m46_job_start(&self.job);
}

static void on_retry(evutil_socket_t fd, short what, void *arg)
{
	review();
}

void m46_guard_converged(void)
{
	self.converged = true;
	if (self.restarting)
		review();
}

static int adopt_leaf(struct m46_prefix4 prefix, uint32_t leaf, void *arg)
{
	struct m46_pmap_entry *entry = m46_pmap_add(&self.prefixes, prefix);

	if (!entry)
		return -ENOMEM;
	entry->flags |= leaf & M46_GUARD_DROP ? HAD_DROP : HAD_ACCEPT;
	return 0;
}

static int adopt_maps(const struct m46_old_maps *old)
{
	size_t at = old->view->state->guard_at, bytes = at + sizeof(struct m46_guard);
	const struct m46_guard *guard;
	char *memory;
	int err;

	if (!at)
		return 0;
	memory = mmap(NULL, bytes, PROT_READ, MAP_SHARED, old->state_fd, 0);
	if (memory == MAP_FAILED)
		return -errno;
	guard = (const void *)(memory + at);
	err = m46_trie_walk(old->view, guard->root, adopt_leaf, NULL);
	munmap(memory, bytes);
	return err;
}

/* No packet uses the table yet, and the first must find the guard complete. */
static int start(struct m46_req *req)
{
	static struct m46_sink sink = { .changed = block_changed };

	self.retry = self.retry ?: evtimer_new(m46_loop, on_retry, NULL);
	if (!self.retry || m46_guard_links_start())
		return m46_req_fail(req, -ENOMEM, "out of memory");
	if (!m46_fib_view()->state->guard_at)
		m46_rib_subscribe(&sink);
	m46_fib_view()->state->guard_at = offsetof(struct m46_state, guard);
	self.restarting = m46_dataplane_adopted();
	self.review_due = true;
	while (step(&self.job))
		;
	m46_job_cancel(&self.job);
	return 0;
}

static int sync_module(struct m46_module_place *place)
{
	return m46_guard_module_sync(&self.prefixes, place);
}

static void setting_changed(enum m46_setting setting)
{
	if (setting == M46_SET_TABLE_SIZE && self.retry && evtimer_pending(self.retry, NULL))
		review();
}

const struct m46_part m46_guard_part = {
	.fib = &(const struct m46_fib_client){ .adopt_maps = adopt_maps,
					       .start = start,
					       .sync_module = sync_module },
	.setting_changed = setting_changed,
};
