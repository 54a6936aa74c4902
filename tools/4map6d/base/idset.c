// SPDX-License-Identifier: GPL-2.0-or-later
/* A page for each run of 65,536 ids that has members: a sorted array, or a bitmap once that is
 * long. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/4map6d/base/idset.h"

#define PAGE_IDS 65536U
#define PAGE_WORDS (PAGE_IDS / 64)
#define ARRAY_MIN 8
#define ARRAY_MAX 1024

struct m46_idset_page {
	uint16_t number;
	uint16_t room; /* of the array; 0 for a bitmap */
	uint32_t count;
	union {
		uint16_t *ids;
		uint64_t *words;
	};
};

/* The index of the first page whose number is not lower. */
static uint32_t page_place(const struct m46_idset *set, uint32_t number)
{
	uint32_t low = 0, high = set->page_count;

	if (number < high && set->pages[number].number == number)
		return number;
	while (low < high) {
		uint32_t middle = (low + high) / 2;

		if (set->pages[middle].number < number)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static struct m46_idset_page *page_find(const struct m46_idset *set, uint32_t id)
{
	uint32_t at = page_place(set, id / PAGE_IDS);

	return at < set->page_count && set->pages[at].number == id / PAGE_IDS ? &set->pages[at] :
										NULL;
}

static struct m46_idset_page *page_add(struct m46_idset *set, uint32_t id)
{
	uint32_t at = page_place(set, id / PAGE_IDS);
	uint16_t *ids = malloc(ARRAY_MIN * sizeof(*ids));
	struct m46_idset_page *pages =
		ids ? reallocarray(set->pages, set->page_count + 1, sizeof(*pages)) : NULL;

	if (!pages) {
		free(ids);
		return NULL;
	}
	memmove(pages + at + 1, pages + at, (set->page_count++ - at) * sizeof(*pages));
	pages[at] = (struct m46_idset_page){ id / PAGE_IDS, ARRAY_MIN, .ids = ids };
	set->pages = pages;
	return &pages[at];
}

static void page_del(struct m46_idset *set, struct m46_idset_page *page)
{
	free(page->ids);
	memmove(page, page + 1, (set->pages + --set->page_count - page) * sizeof(*page));
	if (!set->page_count)
		m46_idset_clear(set);
}

static uint32_t array_place(const struct m46_idset_page *page, uint16_t low_bits)
{
	uint32_t low = 0, high = page->count;

	/* Ids are mostly handed out in rising order. */
	if (!high || page->ids[high - 1] < low_bits)
		return high;
	while (low < high) {
		uint32_t middle = (low + high) / 2;

		if (page->ids[middle] < low_bits)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static bool page_has(const struct m46_idset_page *page, uint16_t low_bits)
{
	uint32_t at;

	if (!page->room)
		return page->words[low_bits / 64] >> low_bits % 64 & 1;
	at = array_place(page, low_bits);
	return at < page->count && page->ids[at] == low_bits;
}

static int make_bitmap(struct m46_idset_page *page)
{
	uint64_t *words = calloc(PAGE_WORDS, sizeof(*words));

	if (!words)
		return -ENOMEM;
	for (uint32_t i = 0; i < page->count; i++)
		words[page->ids[i] / 64] |= 1ULL << page->ids[i] % 64;
	free(page->ids);
	page->words = words;
	page->room = 0;
	return 0;
}

static int grow(struct m46_idset_page *page)
{
	uint16_t *ids;

	if (page->room == ARRAY_MAX)
		return make_bitmap(page);
	ids = reallocarray(page->ids, page->room, 2 * sizeof(*ids));
	if (!ids)
		return -ENOMEM;
	page->ids = ids;
	page->room *= 2;
	return 0;
}

int m46_idset_add(struct m46_idset *set, uint32_t id)
{
	struct m46_idset_page *page = page_find(set, id) ?: page_add(set, id);
	uint16_t low_bits = id;

	if (!page)
		return -ENOMEM;
	if (page_has(page, low_bits))
		return 0;
	if (page->count == page->room && grow(page))
		return -ENOMEM;
	if (page->room) {
		uint16_t *slot = &page->ids[array_place(page, low_bits)];

		memmove(slot + 1, slot, (page->ids + page->count - slot) * sizeof(*slot));
		*slot = low_bits;
	} else {
		page->words[low_bits / 64] |= 1ULL << low_bits % 64;
	}
	page->count++;
	set->count++;
	return 0;
}

int m46_idset_fill(struct m46_idset *set, uint32_t end)
{
	uint32_t id = 0;

	for (; end - id >= PAGE_IDS; id += PAGE_IDS) {
		struct m46_idset_page *page;

		if (m46_idset_add(set, id))
			return -ENOMEM;
		page = page_find(set, id);
		if (page->room && make_bitmap(page))
			return -ENOMEM;
		memset(page->words, 0xff, PAGE_WORDS * sizeof(*page->words));
		set->count += PAGE_IDS - page->count;
		page->count = PAGE_IDS;
	}
	for (; id < end; id++)
		if (m46_idset_add(set, id))
			return -ENOMEM;
	return 0;
}

bool m46_idset_del(struct m46_idset *set, uint32_t id)
{
	struct m46_idset_page *page = page_find(set, id);
	uint16_t low_bits = id;

	if (!page || !page_has(page, low_bits))
		return false;
	if (page->room) {
		uint16_t *slot = &page->ids[array_place(page, low_bits)];

		memmove(slot, slot + 1, (page->ids + page->count - slot - 1) * sizeof(*slot));
	} else {
		page->words[low_bits / 64] &= ~(1ULL << low_bits % 64);
	}
	set->count--;
	if (!--page->count)
		page_del(set, page);
	return true;
}

bool m46_idset_has(const struct m46_idset *set, uint32_t id)
{
	const struct m46_idset_page *page = page_find(set, id);

	return page && page_has(page, id);
}

/* PAGE_IDS if there is none. */
static uint32_t page_next(const struct m46_idset_page *page, uint16_t from)
{
	uint64_t word;
	uint32_t at;

	if (page->room) {
		at = array_place(page, from);
		return at < page->count ? page->ids[at] : PAGE_IDS;
	}
	at = from / 64;
	word = page->words[at] & UINT64_MAX << from % 64;
	while (!word && ++at < PAGE_WORDS)
		word = page->words[at];
	return at * 64 + (word ? __builtin_ctzll(word) : 0);
}

bool m46_idset_next(const struct m46_idset *set, uint32_t *id)
{
	for (uint32_t at = page_place(set, *id / PAGE_IDS); at < set->page_count; at++) {
		const struct m46_idset_page *page = &set->pages[at];
		uint32_t found = page_next(page, page->number == *id / PAGE_IDS ? *id : 0);

		if (found < PAGE_IDS) {
			*id = page->number * PAGE_IDS + found;
			return true;
		}
	}
	return false;
}

void m46_idset_clear(struct m46_idset *set)
{
	for (uint32_t i = 0; i < set->page_count; i++)
		free(set->pages[i].ids);
	free(set->pages);
	*set = (struct m46_idset){};
}
