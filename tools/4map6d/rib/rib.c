// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Changes to the paths of one block. Each follows one order: put the paths in their order, edit
 * them, choose the best, update the data plane, tell the sinks, and only then free what is left.
 */
#include "tools/4map6d/base/part.h"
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

static void set_mov(struct m46_path *path, enum m46_mov mov)
{
	m46_rib.paths_by_mov[path->mov]--;
	m46_rib.paths_by_mov[mov]++;
	path->mov = mov;
}

uint32_t m46_rib_count(enum m46_mov mov)
{
	return m46_rib.paths_by_mov[mov];
}

static enum m46_mov validate(const struct m46_path *path, struct m46_prefix4 block)
{
	const struct m46_egress *egress = path->egress;
	struct m46_prefix6 locator;

	if (m46_path_source(path)->origin == M46_ORIGIN_STATIC || !egress->locator_len ||
	    m46_setting(M46_SET_MOV) == M46_MOV_OFF)
		return M46_MOV_UNCHECKED;
	if (egress->locator_len == egress->target.prefix.len)
		return m46_rib_ops.validate.mov(block, &egress->target.prefix);
	locator = m46_prefix6_trim(&egress->target.prefix, egress->locator_len);
	return m46_rib_ops.validate.mov(block, &locator);
}

/* An adopted path passed the test once, and the caches may not have answered yet. */
static bool is_rejected(const struct m46_path *path)
{
	if (path->rov == M46_MOV_INVALID)
		return true;
	if (path->mov == M46_MOV_NOT_FOUND && m46_path_source(path) != &m46_rib.adopted)
		return m46_rib.awaiting_moas || m46_setting(M46_SET_MOV) == M46_MOV_VALID_ONLY;
	return path->mov == M46_MOV_INVALID;
}

static void check_validity(struct m46_path *path, struct m46_prefix4 prefix)
{
	set_mov(path, validate(path, prefix));
	path->rov = m46_path_check_origin(path);
	path->rejected = is_rejected(path);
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

static void end_edit(struct m46_block *block, uint32_t before)
{
	struct m46_sink *sink;

	block->promoted = m46_paths_promote(m46_block_paths(block), block->count);
	m46_block_install(block, before);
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
	m46_rib.paths_by_mov[path->mov]--;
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

static void admit(struct m46_path *path, struct m46_prefix4 prefix)
{
	struct m46_source *source = m46_path_source(path);

	path->epoch = source->epoch;
	path->egress->paths++;
	source->paths++;
	m46_rib.paths++;
	m46_rib.paths_by_mov[path->mov]++;
	if (path->metrics)
		path->metrics->refs++;
	check_validity(path, prefix);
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
	if (!path && (block->count == M46_BLOCK_PATHS_MAX || m46_rib.paths == PATHS_MAX))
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
	admit(path, m46_block_prefix(block));
	m46_paths_place(m46_block_paths(block), block->count, path - m46_block_paths(block));
	end_edit(block, before);
	if (old.egress)
		path_release(block, &old);
	return 0;
}

static int put_in_block(struct m46_prefix4 prefix, const struct m46_path *wanted)
{
	struct m46_block *block = m46_block_get(prefix);
	int err = block ? put_path(block, wanted) : -ENOMEM;

	if (err && block)
		unindex(block, wanted);
	if (block && !block->count)
		m46_block_del(block);
	return err;
}

int m46_rib_put(struct m46_source *source, struct m46_prefix4 prefix, struct m46_egress_key *key,
		struct m46_metrics *metrics)
{
	struct m46_path wanted = { .metrics = metrics };
	int err = m46_source_enrol(source) ?: m46_egress_get(key, &wanted.egress);

	wanted.source_id = source->id;
	if (!err)
		err = put_in_block(prefix, &wanted);
	if (err && wanted.egress)
		m46_egress_settle(wanted.egress);
	m46_source_settle(source);
	return err;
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
};

static bool matches(const struct m46_path *path, const struct match *match)
{
	return path->source_id == match->source->id && (!match->only_doomed || is_doomed(path)) &&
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
			check_validity(path, m46_block_prefix(block));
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
