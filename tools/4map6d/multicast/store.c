// SPDX-License-Identifier: GPL-2.0-or-later
/* The entries: in a sorted list for commands, and in core/'s hash for packets. */
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/fib/module.h"
#include "tools/4map6d/fib/tun.h"
#include "tools/4map6d/fib/vif.h"
#include "tools/4map6d/multicast/mroute.h"
#include "tools/lib/alloc.h"

#define SLOT sizeof(void *)

static struct {
	struct m46_mroute_entry **list;
	size_t count, room;
	struct m46_mroutes hash; /* its pages stay untouched until they are needed */
} self;

size_t m46_mroutes_count(void)
{
	return self.count;
}

static size_t place_of(uint64_t key)
{
	size_t low = 0, high = self.count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (m46_mroute_key_of(self.list[middle]) < key)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

struct m46_mroute_entry *m46_mroutes_seek(uint64_t key)
{
	size_t at = place_of(key);

	return at < self.count ? self.list[at] : NULL;
}

static struct m46_mroute_entry *make(void)
{
	if (self.count == self.room) {
		size_t room = self.room ? 2 * self.room : 64;
		void *list = reallocarray(self.list, room, SLOT);

		if (!list)
			return NULL;
		self.list = list;
		self.room = room;
	}
	return calloc(1, sizeof(struct m46_mroute_entry));
}

/* The VIF takes no notice of multicast until there has been an entry. */
static void insert(struct m46_mroute_entry *entry)
{
	size_t at;

	if (!m46_fib_view()->mroutes) {
		arc4random_buf(&self.hash.seed, sizeof(self.hash.seed));
		m46_publish(m46_fib_view()->mroutes, &self.hash);
		m46_vif_allow_multicast();
	}
	m46_mroute_link(&self.hash, &entry->mroute);
	at = place_of(m46_mroute_key_of(entry));
	memmove(self.list + at + 1, self.list + at, (self.count++ - at) * SLOT);
	self.list[at] = entry;
}

int m46_mroutes_set(const struct m46_tree *tree, struct m46_mroute_entry **entry)
{
	struct m46_mroute *known = m46_mroute_find(&self.hash, tree->source, tree->group);
	struct m46_mroute_entry *fresh = known ? NULL : make();
	struct m46_tree *copy = malloc(sizeof(*copy)), *old;
	int err = copy && (known || fresh) ? m46_mroute_module_set(tree) : -ENOMEM;

	if (err) {
		free(copy);
		free(fresh);
		return err;
	}
	*copy = *tree;
	*entry = known ? m46_container_of(known, struct m46_mroute_entry, mroute) : fresh;
	old = (*entry)->mroute.tree;
	m46_publish((*entry)->mroute.tree, copy);
	if (fresh)
		insert(fresh);
	else
		m46_tun_synchronize();
	free(old);
	return 0;
}

/* Ends the entries that have been moved to just past the end of the list. */
static void bury(size_t count)
{
	struct m46_mroute_entry **dead = self.list + self.count;
	int err = 0;

	for (size_t i = 0; i < count; i++) {
		m46_mroute_unlink(&self.hash, &dead[i]->mroute);
		err = err ?: m46_mroute_module_del(dead[i]->mroute.tree);
	}
	m46_tun_synchronize();
	for (size_t i = 0; i < count; i++) {
		free(dead[i]->mroute.tree);
		free(dead[i]->outgoing);
		free(dead[i]);
	}
	if (err)
		m46_module_sync();
}

void m46_mroutes_remove(struct m46_mroute_entry *entry)
{
	size_t at = place_of(m46_mroute_key_of(entry));

	memmove(self.list + at, self.list + at + 1, (--self.count - at) * SLOT);
	self.list[self.count] = entry;
	bury(1);
}

void m46_mroutes_flush(const struct m46_client *owner)
{
	size_t before = self.count;

	self.count = 0;
	for (size_t i = 0; owner && i < before; i++) {
		struct m46_mroute_entry *entry = self.list[i];

		if (entry->owner != owner) {
			self.list[i] = self.list[self.count];
			self.list[self.count++] = entry;
		}
	}
	if (self.count < before)
		bury(before - self.count);
}
