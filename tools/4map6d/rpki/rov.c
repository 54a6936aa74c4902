// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * RFC 6811 for mapping prefixes, without the max length: the route that carries a /96 is
 * nearly always shorter, and is not the one in hand.
 */
#include <errno.h>
#include <search.h>
#include <stdlib.h>

#include "core/table/lookup.h"
#include "tools/4map6d/rpki/rov.h"
#include "tools/4map6d/rpki/rpki.h"

/* The one with AS 0 counts all the ROAs of its prefix, and stays until a change is committed. */
struct origin {
	struct m46_prefix6 prefix;
	uint32_t asn;
	uint32_t refs;
	uint64_t version;
	bool changed;
	struct origin *next; /* while @changed */
};

static void *tree;
static struct origin *changed;
static uint32_t count_by_len[129];

static int compare(const void *a, const void *b)
{
	return memcmp(a, b, offsetof(struct origin, refs));
}

static struct origin *find(struct m46_prefix6 prefix, uint32_t asn)
{
	struct origin **node = tfind(&(struct origin){ prefix, asn }, &tree, compare);

	return node ? *node : NULL;
}

static struct origin *get(struct m46_prefix6 prefix, uint32_t asn)
{
	struct origin *origin = find(prefix, asn);

	if (origin)
		return origin;
	origin = malloc(sizeof(*origin));
	if (!origin)
		return NULL;
	*origin = (struct origin){ prefix, asn };
	if (!tsearch(origin, &tree, compare)) {
		free(origin);
		return NULL;
	}
	count_by_len[prefix.len]++;
	return origin;
}

static void discard(struct origin *origin)
{
	count_by_len[origin->prefix.len]--;
	tdelete(origin, &tree, compare);
	free(origin);
}

static void note_change(struct origin *all)
{
	static uint64_t changes;

	changes++;
	all->version = (uint64_t)m46_hash(changes, 0) << 32 | (uint32_t)changes;
	if (all->changed)
		return;
	all->changed = true;
	all->next = changed;
	changed = all;
}

static struct m46_prefix6 prefix_of(const struct m46_roa *roa)
{
	struct m46_prefix6 prefix = { .len = roa->len };

	memcpy(prefix.addr, roa->addr.bytes, sizeof(prefix.addr));
	return prefix;
}

int m46_rov_hold(const struct m46_roa *roa)
{
	struct origin *all, *one;

	all = get(prefix_of(roa), 0);
	if (!all)
		return -ENOMEM;
	one = get(all->prefix, roa->asn);
	if (!one || !one->refs)
		note_change(all);
	if (!one)
		return -ENOMEM;
	one->refs++;
	all->refs += one != all;
	return 0;
}

void m46_rov_release(const struct m46_roa *roa)
{
	struct origin *all = find(prefix_of(roa), 0);
	struct origin *one = all ? find(all->prefix, roa->asn) : NULL;

	if (!one)
		return;
	all->refs -= one != all;
	if (--one->refs)
		return;
	note_change(all);
	if (one != all)
		discard(one);
}

void m46_rov_commit(void)
{
	if (changed)
		m46_rpki_listener->roas_changed();
	while (changed) {
		struct origin *all = changed;

		changed = all->next;
		all->changed = false;
		if (!all->refs)
			discard(all);
	}
}

/* The next that covers @prefix, of length *@len or more. */
static const struct origin *next_cover(const struct m46_prefix6 *prefix, uint32_t *len)
{
	const struct origin *all = NULL;

	for (; !all && *len <= prefix->len; ++*len)
		if (count_by_len[*len])
			all = find(m46_prefix6_trim(prefix, *len), 0);
	return all;
}

uint64_t m46_rov_version(const struct m46_prefix6 *prefix)
{
	const struct origin *all;
	uint64_t sum = 0;

	for (uint32_t len = 0; (all = next_cover(prefix, &len));)
		sum += all->version;
	return sum;
}

enum m46_mov m46_rov_check(const struct m46_prefix6 *prefix, uint32_t asn)
{
	enum m46_mov state = M46_MOV_NOT_FOUND;
	const struct origin *all;

	for (uint32_t len = 0; (all = next_cover(prefix, &len));) {
		if (asn && find(all->prefix, asn))
			return M46_MOV_VALID;
		if (all->refs)
			state = M46_MOV_INVALID;
	}
	return state;
}
