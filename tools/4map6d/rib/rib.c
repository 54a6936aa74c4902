// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Changes to the paths of one block. Each follows one order: put the paths in their order, edit
 * them, choose the best, update the data plane, tell the sinks, and only then free what is left.
 */
#include "core/table/table.h"
#include "tools/4map6d/base/work.h"
#include "tools/4map6d/rib/internal.h"

#define PATHS_MAX (1U << 27)

struct m46_rib m46_rib = {
	.file.origin = M46_ORIGIN_STATIC,
	.command.origin = M46_ORIGIN_STATIC,
	.adopted.origin = M46_ORIGIN_ADOPTED,
};

struct m46_rib_ops m46_rib_ops;

static LIST_HEAD(, m46_sink) sinks;

void m46_rib_subscribe(struct m46_sink *sink)
{
	LIST_INSERT_HEAD(&sinks, sink, link);
}

static void set_usable(struct m46_path *path, bool usable)
{
	path->egress->usable_paths += usable - path->usable;
	path->usable = usable;
	if (usable)
		m46_egress_hold(path->egress);
}

static bool is_doomed(const struct m46_path *path)
{
	const struct m46_source *source = m46_path_source(path);

	return (uint16_t)(source->epoch - path->epoch) >
	       (uint16_t)(source->epoch - source->oldest_epoch);
}

static void renew(struct m46_path *path)
{
	struct m46_source *source = m46_path_source(path);

	source->stale_paths -= m46_path_outlived(path);
	source->doomed_paths -= is_doomed(path);
	source->marked_paths -= path->stale;
	path->epoch = source->epoch;
	path->stale = false;
}

/* Adds @path to the counts that follow from its verdict, or with -1 takes it off. */
static void tally(const struct m46_path *path, int sign)
{
	enum m46_standing standing = m46_path_standing(path);

	m46_rib.paths_by_mov[path->mov] += sign;
	path->egress->paths_by_standing[standing] += sign;
	m46_path_source(path)->valid_paths += standing == M46_STANDING_VALID ? sign : 0;
	if (standing >= M46_STANDING_VALID)
		m46_nest_note(path->egress);
}

uint32_t m46_rib_count(enum m46_mov mov)
{
	return m46_rib.paths_by_mov[mov];
}

static void judge(struct m46_path *path)
{
	set_usable(path, m46_path_source(path)->origin == M46_ORIGIN_STATIC ||
				 (!path->rejected && m46_egress_reachable(path->egress)));
}

/* Returns the block's value in the data plane, for end_edit(). */
static uint32_t begin_edit(struct m46_block *block)
{
	if (m46_rib_ops.monitor.listening())
		m46_rib_ops.monitor.before(block);
	return m46_block_value(block);
}

static void restore_order(struct m46_block *block)
{
	if (block->promoted)
		m46_paths_place(block->many, block->count, 0);
	block->promoted = false;
}

static void follow_refusal(struct m46_block *block, uint32_t before)
{
	static struct m46_log_limit limit;
	const struct m46_path *rejected = NULL;
	struct m46_prefix4 prefix = m46_block_prefix(block);

	if (!m46_block_paths(block)->usable)
		m46_path_for_each(path, block)
			rejected = rejected ?: path->rejected ? path : NULL;
	if (rejected && !block->refused)
		m46_log_limited(&limit, "rule %s: %s usable path: %s", m46_prefix4_text(prefix).s,
				before ? "it has lost its last" : "it has no",
				m46_path_objection(rejected, prefix) ?:
								       "it is being validated again");
	m46_rib.refused += !!rejected - block->refused;
	block->refused = rejected;
}

static void end_edit(struct m46_block *block, uint32_t before)
{
	struct m46_sink *sink;

	block->promoted = m46_paths_promote(m46_block_paths(block), block->count);
	m46_block_install(block, before);
	follow_refusal(block, before);
	if (m46_rib_ops.monitor.listening())
		m46_rib_ops.monitor.after(block);
	LIST_FOREACH(sink, &sinks, link)
		sink->changed(block);
}

/* Takes @block out of the sets of @path's source and egress, unless another path keeps it there. */
static void unindex(const struct m46_block *block, const struct m46_path *path)
{
	bool source_stays = false, egress_stays = false;

	m46_path_for_each(other, block) {
		source_stays |= other->source_id == path->source_id;
		egress_stays |= other->egress == path->egress;
	}
	if (!source_stays)
		m46_idset_del(&m46_path_source(path)->blocks, m46_block_id(block));
	if (!egress_stays)
		m46_idset_del(&path->egress->blocks, m46_block_id(block));
}

/* @path has left @block, and no leaf depends on it. */
static void path_release(const struct m46_block *block, struct m46_path *path)
{
	struct m46_source *source = m46_path_source(path);

	unindex(block, path);
	set_usable(path, false);
	renew(path);
	path->egress->paths--;
	source->paths--;
	m46_rib.paths--;
	tally(path, -1);
	m46_egress_settle(path->egress);
	if (path->metrics && !--path->metrics->refs)
		source->ops->release(path->metrics);
	m46_source_settle(source);
}

/* The path that @wanted replaces, or NULL. */
static struct m46_path *find_path(const struct m46_block *block, const struct m46_path *wanted)
{
	const struct m46_target *target = &wanted->egress->target;
	struct m46_path *first = m46_block_paths(block);

	/* A block has one static path at most, and it sorts first. */
	if (m46_path_source(wanted)->origin == M46_ORIGIN_STATIC && block->count &&
	    m46_path_source(first)->origin == M46_ORIGIN_STATIC)
		return first;
	m46_path_for_each(path, block)
		if (path->source_id == wanted->source_id &&
		    path->egress->target.kind == target->kind &&
		    m46_prefix6_equal(&path->egress->target.prefix, &target->prefix))
			return path;
	return NULL;
}

static int index_path(const struct m46_block *block, const struct m46_path *path)
{
	int err = m46_idset_add(&m46_path_source(path)->blocks, m46_block_id(block));

	m46_path_for_each(other, block)
		if (other->egress == path->egress)
			return err;
	return err ?: m46_idset_add(&path->egress->blocks, m46_block_id(block));
}

static void admit(struct m46_path *path)
{
	struct m46_source *source = m46_path_source(path);

	path->epoch = source->epoch;
	path->egress->paths++;
	source->paths++;
	m46_rib.paths++;
	tally(path, 1);
	if (path->metrics)
		path->metrics->refs++;
	judge(path);
}

/* The source has said the same again. */
static void renew_path(struct m46_block *block, struct m46_path *path)
{
	bool was_stale = path->stale;
	uint32_t before = was_stale ? begin_edit(block) : 0;

	renew(path);
	if (!was_stale)
		return;
	m46_paths_sort(m46_block_paths(block), block->count);
	end_edit(block, before);
}

static int put_path(struct m46_block *block, const struct m46_path *wanted)
{
	struct m46_path *path = find_path(block, wanted), old = {};
	uint32_t before;

	if (path && path->source_id == wanted->source_id && path->egress == wanted->egress &&
	    path->metrics == wanted->metrics) {
		renew_path(block, path);
		return 0;
	}
	if (!path && m46_rib.paths == PATHS_MAX)
		return -ENOSPC;
	if (index_path(block, wanted))
		return -ENOMEM;
	before = begin_edit(block);
	if (path) {
		restore_order(block);
		path = find_path(block, wanted);
		old = *path;
	} else {
		if (!m46_block_grow(block))
			return -ENOMEM;
		path = &m46_block_paths(block)[block->count - 1];
		if (block->promoted)
			m46_paths_place(block->many, block->count - 1, 0);
	}
	*path = *wanted;
	path->told = old.egress ? M46_TOLD_OUTDATED : 0;
	admit(path);
	m46_paths_place(m46_block_paths(block), block->count, path - m46_block_paths(block));
	end_edit(block, before);
	if (old.egress)
		path_release(block, &old);
	return 0;
}

/* The counts keep the source and the egress while other paths of theirs give way. */
static bool make_room(struct m46_prefix4 prefix, const struct m46_path *wanted)
{
	struct m46_block *block = m46_rib_find(prefix);
	struct m46_source *source = m46_path_source(wanted);
	bool made;

	source->paths++;
	wanted->egress->paths++;
	made = m46_share_make_room(block && !find_path(block, wanted) ? block : NULL, wanted);
	source->paths--;
	wanted->egress->paths--;
	return made;
}

static int put_in_block(struct m46_prefix4 prefix, const struct m46_path *wanted)
{
	struct m46_block *block = m46_block_get(prefix);
	int err;

	if (block && (block->count == M46_BLOCK_PATHS_MAX || m46_egress_count() > M46_EGRESS_MAX)) {
		if (!block->count)
			m46_block_del(block);
		if (!make_room(prefix, wanted))
			return -ENOSPC;
		block = m46_block_get(prefix);
	}
	err = block ? put_path(block, wanted) : -ENOMEM;
	if (err && block)
		unindex(block, wanted);
	if (block && !block->count)
		m46_block_del(block);
	return err;
}

/* A source's valid paths must not go down with its session for the sake of one more. */
static int turn_away(struct m46_source *source, struct m46_prefix4 prefix,
		     const struct m46_prefix6 *via)
{
	static struct m46_log_limit limit;

	if (!source->valid_paths)
		return -ENOSPC;
	m46_rib_withdraw(source, prefix, via); /* the path that it was to replace */
	m46_rib.evicted++;
	m46_log_limited(&limit,
			"peer %s: its path to %s is dropped, at the limit on paths or egresses",
			m46_addr_text(&source->addr).s, m46_prefix4_text(prefix).s);
	return 0;
}

int m46_rib_put(struct m46_source *source, struct m46_prefix4 prefix, struct m46_egress_key *key,
		struct m46_metrics *metrics)
{
	struct m46_path wanted = { .metrics = metrics };
	int err = m46_source_enrol(source) ?: m46_egress_get(key, &wanted.egress);

	wanted.source_id = source->id;
	if (!err) {
		m46_path_validate(&wanted, prefix);
		/* A new egress has a presumed clash, which must not cost a valid path its place. */
		if (wanted.mov == M46_MOV_VALID && wanted.egress->clash && !wanted.egress->paths &&
		    m46_nest_check(wanted.egress))
			m46_path_validate(&wanted, prefix);
		err = put_in_block(prefix, &wanted);
	}
	if (err && wanted.egress)
		m46_egress_settle(wanted.egress);
	m46_source_settle(source);
	return err == -ENOSPC ? turn_away(source, prefix, &key->target.prefix) : err;
}

int m46_rib_update(struct m46_source *source, struct m46_prefix4 prefix,
		   const struct m46_target *target, uint8_t locator_len,
		   struct m46_metrics *metrics)
{
	struct m46_egress_key key = { *target, locator_len, .block = prefix };

	if (metrics && target->kind == M46_KIND_LOCAL)
		key.next_hop.addr = source->ops->next_hop(metrics);
	return m46_rib_put(source, prefix, &key, metrics);
}

struct match {
	const struct m46_source *source;
	const struct m46_prefix6 *via; /* or NULL */
	bool only_doomed;
	const struct m46_egress *egress; /* or NULL */
};

static bool matches(const struct m46_path *path, const struct match *match)
{
	return path->source_id == match->source->id && (!match->only_doomed || is_doomed(path)) &&
	       (!match->egress || path->egress == match->egress) &&
	       (!match->via || m46_prefix6_equal(&path->egress->target.prefix, match->via));
}

/* Returns false if none matches. Otherwise the block may be gone. */
static bool remove_paths(struct m46_block *block, const struct match *match)
{
	static struct m46_path removed[M46_BLOCK_PATHS_MAX];
	uint32_t before, count = 0, kept = 0;

	m46_path_for_each(path, block) {
		if (!matches(path, match))
			continue;
		removed[count++] = *path;
		if (m46_rib_ops.monitor.listening())
			m46_rib_ops.monitor.path_ends(block, path);
	}
	if (!count)
		return false;
	before = begin_edit(block);
	restore_order(block);
	m46_path_for_each(path, block)
		if (!matches(path, match))
			m46_block_paths(block)[kept++] = *path;
	m46_block_shrink(block, kept);
	end_edit(block, before);
	while (count)
		path_release(block, &removed[--count]);
	if (!kept)
		m46_block_del(block);
	return true;
}

int m46_rib_withdraw(struct m46_source *source, struct m46_prefix4 prefix,
		     const struct m46_prefix6 *via)
{
	struct m46_block *block = m46_rib_find(prefix);

	if (!block || !remove_paths(block, &(struct match){ source, via, false }))
		return -ENOENT;
	/* The adopted rule that stood in for this path must not outlive it. */
	block = via && m46_rib.adopted.paths ? m46_rib_find(prefix) : NULL;
	if (block)
		remove_paths(block, &(struct match){ &m46_rib.adopted, via, false });
	return 0;
}

void m46_block_evict(struct m46_block *block, const struct m46_source *source,
		     const struct m46_egress *egress)
{
	m46_rib.evicted++;
	remove_paths(block, &(struct match){ source, .egress = egress });
}

void m46_block_displace(struct m46_block *block)
{
	begin_edit(block);
	m46_block_take_out(block);
	if (m46_rib_ops.monitor.listening())
		m46_rib_ops.monitor.after(block);
}

static bool is_unmarked(const struct m46_path *path, const struct m46_source *source)
{
	return path->source_id == source->id && !path->stale && m46_path_outlived(path) &&
	       !is_doomed(path);
}

void m46_block_retire(struct m46_block *block, struct m46_source *source)
{
	uint32_t before = 0, marked = 0;

	m46_path_for_each(path, block) {
		m46_work.paths_examined += path->source_id == source->id;
		if (!is_unmarked(path, source))
			continue;
		if (!marked++)
			before = begin_edit(block);
		path->stale = true;
	}
	if (marked) {
		source->marked_paths += marked;
		m46_paths_sort(m46_block_paths(block), block->count);
		end_edit(block, before);
	}
	if (source->doomed_paths)
		remove_paths(block, &(struct match){ source, NULL, true });
}

void m46_block_review(struct m46_block *block, enum m46_review review)
{
	uint32_t before = begin_edit(block);
	bool changed = false;

	m46_work.paths_examined += block->count;
	m46_path_for_each(path, block) {
		struct m46_path old = *path;

		if (review == M46_REVIEW_VALIDITY)
			m46_path_validate(path, m46_block_prefix(block));
		if (path->mov != old.mov || path->rov != old.rov ||
		    path->rejected != old.rejected) {
			tally(&old, -1);
			tally(path, 1);
		}
		judge(path);
		changed |= path->mov != old.mov || path->rov != old.rov ||
			   path->rejected != old.rejected || path->usable != old.usable;
	}
	if (!changed && review != M46_REVIEW_GATEWAY &&
	    (block->installed || !m46_block_paths(block)->usable))
		return;
	m46_paths_sort(m46_block_paths(block), block->count);
	end_edit(block, before);
	m46_path_for_each(path, block)
		if (!path->usable)
			m46_egress_settle(path->egress);
}
