// SPDX-License-Identifier: GPL-2.0-or-later
/* Prefix lists: their entries, the match, and the "prefix-list" commands. */
#include <search.h>

#include "core/pmap.h"
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/request.h"
#include "tools/4map6d/policy/list.h"
#include "tools/lib/alloc.h"

#define LISTS_MAX 4096
#define ENTRIES_MAX (1U << 22) /* in all lists */

struct range {
	struct range *next; /* of the same prefix, by rank() */
	uint32_t local_pref;
	uint8_t ge, le;
	bool deny, has_local_pref;
};

struct list {
	char name[M46_LIST_NAME_MAX + 1]; /* first, so that a name is a key to the tree */
	struct m46_pmap prefixes;
	uint32_t holders;
	uint32_t slot;
	bool changed;
	struct m46_prefix4 within; /* it covers the entries that have changed */
};

static struct {
	struct list *slots[LISTS_MAX]; /* a list keeps its own, so that a dump can pause */
	void *by_name;
	uint32_t entries;
	LIST_HEAD(, m46_list_watcher) watchers;
} self;

static int by_name(const void *a, const void *b)
{
	return strcmp(a, b);
}

static struct list *list_find(const char *name)
{
	struct list **node = tfind(name, &self.by_name, by_name);

	return node ? *node : NULL;
}

static int list_get(struct m46_req *req, const char *name, struct list **list)
{
	uint32_t slot = 0;

	*list = list_find(name);
	if (*list)
		return 0;
	while (slot < LISTS_MAX && self.slots[slot])
		slot++;
	if (slot == LISTS_MAX) {
		m46_req_fail(req, -ENOSPC, "prefix-list %s: there can be at most %d lists", name,
			     LISTS_MAX);
		return -ENOSPC;
	}
	*list = calloc(1, sizeof(**list));
	if (*list)
		snprintf((*list)->name, sizeof((*list)->name), "%s", name);
	if (!*list || !tsearch(*list, &self.by_name, by_name)) {
		free(*list);
		m46_req_fail(req, -ENOMEM, "prefix-list %s: out of memory", name);
		return -ENOMEM;
	}
	(*list)->prefixes.resize = m46_resize;
	(*list)->slot = slot;
	self.slots[slot] = *list;
	return 0;
}

/* Frees the list once it has neither entries nor holders. */
static void list_settle(struct list *list)
{
	if (list->prefixes.count || list->holders)
		return;
	tdelete(list, &self.by_name, by_name);
	self.slots[list->slot] = NULL;
	m46_pmap_clear(&list->prefixes);
	free(list);
}

/* Lower decides first. No two entries of a prefix have the same. */
static uint32_t rank(const struct range *entry)
{
	return (uint32_t)(entry->le - entry->ge) << 16 | !entry->deny << 8 | (32 - entry->ge);
}

bool m46_prefix_list_match(const char *name, struct m46_prefix4 block, uint32_t *local_pref)
{
	const struct list *list = list_find(name);
	const struct m46_pmap_entry *prefix;

	for (uint32_t len = block.len + 1;
	     list && (prefix = m46_pmap_cover(&list->prefixes, m46_ntohl(block.addr), len));
	     len = prefix->len) {
		for (const struct range *entry = prefix->ptr; entry; entry = entry->next) {
			if (block.len < entry->ge || block.len > entry->le)
				continue;
			if (local_pref && entry->has_local_pref)
				*local_pref = entry->local_pref;
			return !entry->deny;
		}
	}
	return false;
}

static int no_such_list(struct m46_req *req, const char *name)
{
	return m46_req_fail(req, -ENOENT, "prefix-list %s: no such list", name);
}

int m46_prefix_list_hold(struct m46_req *req, const char *name)
{
	struct list *list;
	int err;

	if (strlen(name) > M46_LIST_NAME_MAX || (m46_live && !list_find(name)))
		return no_such_list(req, name);
	err = list_get(req, name, &list);
	if (!err)
		list->holders++;
	return err;
}

void m46_prefix_list_release(const char *name)
{
	struct list *list = list_find(name);

	if (!list)
		return;
	list->holders--;
	list_settle(list);
}

void m46_prefix_list_subscribe(struct m46_list_watcher *watcher)
{
	LIST_INSERT_HEAD(&self.watchers, watcher, link);
}

static void tell_watchers(struct list *list)
{
	struct m46_list_watcher *watcher;

	list->changed = false;
	LIST_FOREACH(watcher, &self.watchers, link)
		watcher->changed(list->name, list->within);
}

void m46_prefix_lists_commit(void)
{
	for (size_t i = 0; i < LISTS_MAX; i++)
		if (self.slots[i] && self.slots[i]->changed)
			tell_watchers(self.slots[i]);
}

static const struct m46_prefix4 *prefix_of(const struct m46_req *req)
{
	return m46_req_data(req, req->tb[M46_LIST_A_DENY] ? M46_LIST_A_DENY : M46_LIST_A_PERMIT);
}

static void note_change(struct list *list, const struct m46_req *req)
{
	struct m46_prefix4 prefix = *prefix_of(req);

	if (!m46_live || !list->holders)
		return;
	list->within = list->changed ? m46_prefix4_join(list->within, prefix) : prefix;
	list->changed = true;
	if (!req->reloading)
		tell_watchers(list);
}

static int refuse(struct m46_req *req, int err, const char *why)
{
	return m46_req_fail(req, err, "prefix-list %s: %s: %s",
			    (const char *)m46_req_data(req, M46_LIST_A_NAME),
			    m46_prefix4_text(*prefix_of(req)).s, why);
}

static int read_entry(struct m46_req *req, struct range *entry)
{
	uint8_t len = prefix_of(req)->len;

	*entry = (struct range){
		.local_pref = m46_req_u32(req, M46_LIST_A_LOCAL_PREF, 0),
		.ge = m46_req_u32(req, M46_LIST_A_GE, len),
		.le = m46_req_u32(req, M46_LIST_A_LE, req->tb[M46_LIST_A_GE] ? 32 : len),
		.deny = req->tb[M46_LIST_A_DENY],
		.has_local_pref = req->tb[M46_LIST_A_LOCAL_PREF],
	};
	if (entry->ge < len || entry->le < len)
		return refuse(req, -EINVAL, "ge and le must be at least the prefix's length");
	return entry->ge > entry->le ? refuse(req, -EINVAL, "ge must not exceed le") : 0;
}

static struct range **find_range(struct m46_pmap_entry *prefix, const struct range *like)
{
	struct range **link = (struct range **)&prefix->ptr;

	while (*link && ((*link)->ge != like->ge || (*link)->le != like->le))
		link = &(*link)->next;
	return link;
}

static int insert(struct m46_req *req, struct list *list, const struct range *wanted)
{
	struct m46_pmap_entry *prefix = m46_pmap_find(&list->prefixes, *prefix_of(req));
	struct range *entry, **link;

	if (prefix && *find_range(prefix, wanted))
		return refuse(req, -EEXIST, "an entry has these lengths already; delete it first");
	if (self.entries == ENTRIES_MAX)
		return refuse(req, -ENOSPC, "all lists together hold at most 4194304 entries");
	entry = malloc(sizeof(*entry));
	prefix = entry ? m46_pmap_add(&list->prefixes, *prefix_of(req)) : NULL;
	if (!prefix) {
		free(entry);
		return refuse(req, -ENOMEM, "out of memory");
	}
	for (link = (struct range **)&prefix->ptr; *link && rank(*link) < rank(wanted);)
		link = &(*link)->next;
	*entry = *wanted;
	entry->next = *link;
	*link = entry;
	self.entries++;
	note_change(list, req);
	return 0;
}

static int list_add(struct m46_req *req)
{
	struct range entry;
	struct list *list;
	int err = read_entry(req, &entry);

	if (err)
		return err;
	err = list_get(req, m46_req_data(req, M46_LIST_A_NAME), &list);
	if (err)
		return err;
	err = insert(req, list, &entry);
	list_settle(list);
	return err;
}

static void unlink_entry(struct range **link)
{
	struct range *entry = *link;

	*link = entry->next;
	free(entry);
	self.entries--;
}

static int del_all(struct m46_req *req, struct list *list)
{
	if (list->holders)
		return m46_req_fail(req, -EBUSY, "prefix-list %s: a peer uses it", list->name);
	for (struct m46_pmap_entry *prefix = m46_pmap_seek(&list->prefixes, 0, 0); prefix;
	     prefix = m46_pmap_seek(&list->prefixes, prefix->addr, prefix->len + 1))
		while (prefix->ptr)
			unlink_entry((struct range **)&prefix->ptr);
	m46_pmap_clear(&list->prefixes);
	return 0;
}

static int del_one(struct m46_req *req, struct list *list)
{
	struct m46_pmap_entry *prefix = m46_pmap_find(&list->prefixes, *prefix_of(req));
	struct range like, **link;
	int err = read_entry(req, &like);

	if (err)
		return err;
	link = prefix ? find_range(prefix, &like) : NULL;
	if (!link || !*link || (*link)->deny != like.deny)
		return refuse(req, -ENOENT, "no such entry");
	if (!req->reloading && list->holders && list->prefixes.count == 1 &&
	    !((struct range *)prefix->ptr)->next)
		return refuse(req, -EBUSY, "it is the last entry of a list that a peer uses");
	unlink_entry(link);
	if (!prefix->ptr)
		m46_pmap_del(&list->prefixes, prefix);
	note_change(list, req);
	return 0;
}

static int list_del(struct m46_req *req)
{
	const char *name = m46_req_data(req, M46_LIST_A_NAME);
	struct list *list = list_find(name);
	int err;

	if (!list)
		return no_such_list(req, name);
	err = prefix_of(req) ? del_one(req, list) : del_all(req, list);
	list_settle(list);
	return err;
}

static void describe(struct nlmsghdr *reply, const struct list *list, struct m46_prefix4 prefix,
		     const struct range *entry)
{
	mnl_attr_put_strz(reply, M46_LIST_A_NAME, list->name);
	mnl_attr_put(reply, entry->deny ? M46_LIST_A_DENY : M46_LIST_A_PERMIT, sizeof(prefix),
		     &prefix);
	if (entry->ge > prefix.len)
		mnl_attr_put_u32(reply, M46_LIST_A_GE, entry->ge);
	if (entry->le > prefix.len)
		mnl_attr_put_u32(reply, M46_LIST_A_LE, entry->le);
	if (entry->has_local_pref)
		mnl_attr_put_u32(reply, M46_LIST_A_LOCAL_PREF, entry->local_pref);
}

/* Gives the first entry from @place on; at @place itself, the first from rank @from on. */
static bool dump_entry(struct m46_req *req, const struct list *list, uint64_t *place,
		       uint64_t *from)
{
	const struct m46_pmap_entry *prefix;

	while ((prefix = m46_pmap_seek(&list->prefixes, *place >> 8, *place & 255))) {
		uint64_t here = (uint64_t)prefix->addr << 8 | prefix->len;
		const struct range *entry = prefix->ptr;

		while (entry && here == *place && rank(entry) < *from)
			entry = entry->next;
		*place = entry ? here : here + 1;
		*from = entry ? rank(entry) + 1 : 0;
		if (entry) {
			describe(m46_req_reply(req), list, m46_pmap_key(prefix), entry);
			return true;
		}
	}
	return false;
}

static int list_dump(struct m46_req *req)
{
	const char *name = m46_req_data(req, M46_LIST_A_NAME);
	uint64_t *slot = &req->cursor[0], *place = &req->cursor[1], *from = &req->cursor[2];

	if (name && !list_find(name))
		return no_such_list(req, name);
	for (; *slot < LISTS_MAX; ++*slot, *place = *from = 0) {
		const struct list *list = self.slots[*slot];

		if (list && (!name || !strcmp(name, list->name)) &&
		    dump_entry(req, list, place, from))
			return 1;
	}
	return 0;
}

static int check(struct m46_req *req)
{
	for (size_t i = 0; i < LISTS_MAX; i++)
		if (self.slots[i] && !self.slots[i]->prefixes.count)
			return m46_req_fail(req, -ENOENT,
					    "prefix-list %s: no such list, though a peer names it",
					    self.slots[i]->name);
	return 0;
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_LIST_ADD, .run = list_add },
	{ M46_CMD_LIST_DEL, .run = list_del },
	{ M46_CMD_LIST_GET, .dump = list_dump },
	{ 0 },
};

const struct m46_part m46_prefix_list_part = {
	.handlers = handlers,
	.check = check,
};
