// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The paths of every block. Each change follows one order: edit the list, sort it,
 * update the data plane, tell the sinks, and only then free what is left over.
 */
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/rib/internal.h"
#include "tools/lib/alloc.h"

#define PATHS_MAX (1U << 27)

struct m46_rib m46_rib = {
	.blocks.resize = m46_resize,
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

static void tell(struct m46_prefix4 block, const struct m46_path *path)
{
	struct m46_sink *sink;

	LIST_FOREACH(sink, &sinks, link)
		sink->changed(block, path->source, &path->egress->target);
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
	const struct m46_source *source = path->source;

	return (uint16_t)(source->epoch - path->epoch) >
	       (uint16_t)(source->epoch - source->oldest_epoch);
}

static void renew(struct m46_path *path)
{
	struct m46_source *source = path->source;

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

	if (path->source->origin == M46_ORIGIN_STATIC || !egress->locator_len ||
	    m46_setting(M46_SET_MOV) == M46_MOV_OFF)
		return M46_MOV_UNCHECKED;
	if (egress->locator_len == egress->target.prefix.len)
		return m46_rib_ops.validate.mov(block, &egress->target.prefix);
	locator = m46_prefix6_trim(&egress->target.prefix, egress->locator_len);
	return m46_rib_ops.validate.mov(block, &locator);
}

/* An adopted path passed the test once, and the caches may not have answered yet. */
bool m46_path_rejected(const struct m46_path *path)
{
	if (path->rov == M46_MOV_INVALID)
		return true;
	if (path->mov == M46_MOV_NOT_FOUND && path->source != &m46_rib.adopted)
		return m46_rib.awaiting_moas || m46_setting(M46_SET_MOV) == M46_MOV_VALID_ONLY;
	return path->mov == M46_MOV_INVALID;
}

static void judge(struct m46_path *path)
{
	set_usable(path, path->source->origin == M46_ORIGIN_STATIC ||
				 (!m46_path_rejected(path) && m46_egress_reachable(path->egress)));
}

static void choose(struct m46_pmap_entry *entry, uint32_t before)
{
	entry->ptr = m46_paths_sort(entry->ptr);
	m46_block_install(entry, before);
	m46_rib_ops.block_changed(entry);
	if (!entry->ptr)
		m46_pmap_del(&m46_rib.blocks, entry);
}

/* @path has become stale, or fresh, which matters only if it has rivals. */
static void rerank(struct m46_pmap_entry *entry, const struct m46_path *path)
{
	if (entry->ptr == path && !path->next) {
		m46_rib_ops.block_changed(entry);
		return;
	}
	choose(entry, m46_block_value(entry));
	tell(m46_pmap_key(entry), path);
}

/* @path is in no list, and no leaf depends on it. */
static void path_free(struct m46_path *path)
{
	set_usable(path, false);
	renew(path);
	path->egress->paths--;
	path->source->paths--;
	m46_rib.paths--;
	m46_rib.paths_by_mov[path->mov]--;
	m46_egress_settle(path->egress);
	if (path->metrics && !--path->metrics->refs)
		path->metrics->release(path->metrics);
	free(path);
}

static struct m46_path **find_path(struct m46_pmap_entry *entry, const struct m46_source *source,
				   const struct m46_target *target, unsigned int *before_it)
{
	struct m46_path **link = (struct m46_path **)&entry->ptr;

	*before_it = 0;
	/* A block has one static path at most, and it sorts first. */
	if (source->origin == M46_ORIGIN_STATIC && *link &&
	    (*link)->source->origin == M46_ORIGIN_STATIC)
		return link;
	for (; *link; link = &(*link)->next, ++*before_it)
		if ((*link)->source == source && (*link)->egress->target.kind == target->kind &&
		    m46_prefix6_equal(&(*link)->egress->target.prefix, &target->prefix))
			break;
	return link;
}

static int put_path(struct m46_pmap_entry *entry, const struct m46_path *wanted)
{
	struct m46_prefix4 block = m46_pmap_key(entry);
	uint32_t before = m46_block_value(entry);
	unsigned int others;
	struct m46_path **link = find_path(entry, wanted->source, &wanted->egress->target, &others);
	struct m46_path *old = *link, *path;

	if (old && old->source == wanted->source && old->egress == wanted->egress &&
	    old->metrics == wanted->metrics) {
		bool was_stale = old->stale;

		renew(old);
		if (was_stale)
			rerank(entry, old);
		return 0;
	}
	if (!old && (others == M46_BLOCK_PATHS_MAX || m46_rib.paths == PATHS_MAX))
		return -ENOSPC;
	path = malloc(sizeof(*path));
	if (!path)
		return -ENOMEM;
	*path = *wanted;
	path->epoch = path->source->epoch;
	path->next = old ? old->next : NULL;
	path->told = old ? M46_TOLD_OUTDATED : 0;
	*link = path;
	path->egress->paths++;
	path->source->paths++;
	m46_rib.paths++;
	if (path->metrics)
		path->metrics->refs++;
	path->mov = validate(path, block);
	m46_rib.paths_by_mov[path->mov]++;
	path->rov = m46_path_check_origin(path);
	judge(path);
	choose(entry, before);
	tell(block, path);
	if (old && old->source->origin == M46_ORIGIN_STATIC && old->egress != path->egress)
		tell(block, old);
	if (old)
		path_free(old);
	return 0;
}

int m46_rib_put(struct m46_source *source, struct m46_prefix4 block,
		const struct m46_egress *egress, struct m46_metrics *metrics)
{
	struct m46_path wanted = { .source = source, .metrics = metrics };
	int err = m46_egress_get(egress, block, &wanted.egress);
	struct m46_pmap_entry *entry;

	if (err)
		return err;
	entry = m46_pmap_add(&m46_rib.blocks, block);
	err = entry ? put_path(entry, &wanted) : -ENOMEM;
	if (!err)
		return 0;
	if (entry && !entry->ptr)
		m46_pmap_del(&m46_rib.blocks, entry);
	m46_egress_settle(wanted.egress);
	return err;
}

int m46_rib_update(struct m46_source *source, struct m46_prefix4 block,
		   const struct m46_target *target, uint8_t locator_len,
		   struct m46_metrics *metrics)
{
	struct m46_egress egress = { .target = *target, .locator_len = locator_len };

	if (metrics && target->kind == M46_KIND_LOCAL)
		egress.next_hop.addr = metrics->next_hop;
	return m46_rib_put(source, block, &egress, metrics);
}

struct match {
	const struct m46_source *source;
	const struct m46_prefix6 *via; /* or NULL */
	bool only_doomed;
};

static bool remove_paths(struct m46_pmap_entry *entry, const struct match *match)
{
	struct m46_path **link = (struct m46_path **)&entry->ptr, *removed = NULL, *path;
	struct m46_prefix4 block = m46_pmap_key(entry);
	uint32_t before = m46_block_value(entry);

	while ((path = *link)) {
		if (path->source != match->source || (match->only_doomed && !is_doomed(path)) ||
		    (match->via && !m46_prefix6_equal(&path->egress->target.prefix, match->via))) {
			link = &path->next;
			continue;
		}
		m46_rib_ops.path_ends(entry, path);
		*link = path->next;
		path->next = removed;
		removed = path;
	}
	if (!removed)
		return false;
	choose(entry, before);
	while ((path = removed)) {
		removed = path->next;
		tell(block, path);
		path_free(path);
	}
	return true;
}

int m46_rib_withdraw(struct m46_source *source, struct m46_prefix4 block,
		     const struct m46_prefix6 *via)
{
	struct m46_pmap_entry *entry = m46_pmap_find(&m46_rib.blocks, block);

	if (!entry || !remove_paths(entry, &(struct match){ source, via, false }))
		return -ENOENT;
	/* The adopted rule that stood in for this path must not outlive it. */
	entry = via && m46_rib.adopted.paths ? m46_pmap_find(&m46_rib.blocks, block) : NULL;
	if (entry)
		remove_paths(entry, &(struct match){ &m46_rib.adopted, via, false });
	return 0;
}

static struct m46_pmap_entry *next_entry(uint64_t *place)
{
	struct m46_pmap_entry *entry = m46_pmap_seek(&m46_rib.blocks, *place >> 8, *place & 255);

	if (entry)
		*place = (uint64_t)entry->addr << 8 | (entry->len + 1);
	return entry;
}

const struct m46_path *m46_rib_next(uint64_t *place, struct m46_prefix4 *block)
{
	const struct m46_pmap_entry *entry = next_entry(place);

	if (!entry)
		return NULL;
	*block = m46_pmap_key(entry);
	return entry->ptr;
}

const struct m46_path *m46_rib_paths(struct m46_prefix4 block)
{
	const struct m46_pmap_entry *entry = m46_pmap_find(&m46_rib.blocks, block);

	return entry ? entry->ptr : NULL;
}

static struct m46_path *first_unmarked(const struct m46_pmap_entry *entry,
				       const struct m46_source *source)
{
	struct m46_path *path = entry->ptr;

	while (path && (path->source != source || path->stale || !m46_path_outlived(path) ||
			is_doomed(path)))
		path = path->next;
	return path;
}

void m46_rib_retire_next(struct m46_source *source)
{
	struct m46_pmap_entry *entry = next_entry(&source->place);
	struct m46_path *path;

	if (!entry) {
		source->place = 0;
		return;
	}
	while ((path = first_unmarked(entry, source))) {
		path->stale = true;
		source->marked_paths++;
		rerank(entry, path);
	}
	if (source->doomed_paths)
		remove_paths(entry, &(struct match){ source, NULL, true });
}

/* With @revalidate, MOV and ROV are asked again; with @tell_all, the sinks hear of unchanged paths
 * too. */
static void rejudge(struct m46_pmap_entry *entry, bool revalidate, bool tell_all)
{
	struct m46_prefix4 block = m46_pmap_key(entry);
	uint32_t before = m46_block_value(entry);
	bool changed = tell_all || entry->flags != M46_BLOCK_INSTALLED;
	struct m46_path *path;

	for (path = entry->ptr; path; path = path->next) {
		struct m46_path old = *path;

		if (revalidate) {
			set_mov(path, validate(path, block));
			path->rov = m46_path_check_origin(path);
		}
		judge(path);
		path->news = tell_all || path->mov != old.mov || path->rov != old.rov ||
			     path->usable != old.usable;
		changed |= path->news || path->egress->moved;
	}
	if (!changed)
		return;
	choose(entry, before);
	for (path = entry->ptr; path; path = path->next) {
		if (path->news)
			tell(block, path);
		m46_egress_settle(path->egress);
	}
}

void m46_rib_revalidate(struct m46_prefix4 block)
{
	uint64_t place = (uint64_t)m46_ntohl(block.addr) << 8 | block.len;
	struct m46_pmap_entry *entry;

	while ((entry = next_entry(&place)) && m46_prefix4_covers(block, m46_pmap_key(entry)))
		rejudge(entry, true, false);
}

void m46_rib_roas_changed(void)
{
	struct m46_pmap_entry *entry;

	if (!m46_egresses_forget_roas())
		return;
	for (uint64_t place = 0; (entry = next_entry(&place));) {
		const struct m46_path *path = entry->ptr;

		while (path && !path->egress->rov.changed)
			path = path->next;
		if (path)
			rejudge(entry, true, false);
	}
}

void m46_rib_refresh(bool new_policy)
{
	struct m46_pmap_entry *entry;

	for (uint64_t place = 0; (entry = next_entry(&place));)
		rejudge(entry, new_policy, new_policy);
}

void m46_rib_recheck_reach(void)
{
	if (m46_egresses_recheck())
		m46_rib_refresh(false);
}
