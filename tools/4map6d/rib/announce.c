// SPDX-License-Identifier: GPL-2.0-or-later
/* Paths, for monitors and traces. */
#include "tools/4map6d/ctl/monitor.h"
#include "tools/4map6d/rib/internal.h"

struct subject {
	const struct m46_pmap_entry *entry;
	const struct m46_path *path;
};

static void describe(struct nlmsghdr *nlh, void *arg)
{
	const struct subject *subject = arg;

	m46_path_put(nlh, subject->entry, subject->path);
}

static void identify(struct nlmsghdr *nlh, void *arg)
{
	const struct subject *subject = arg;

	m46_path_put_key(nlh, subject->entry, subject->path);
}

/* All that can change while a path stays. It is never 0. */
static uint16_t digest(const struct m46_pmap_entry *entry, const struct m46_path *path)
{
	return 1 | path->stale << 1 | path->mov << 2 | path->rov << 5 |
	       m46_path_state(entry, path) << 8;
}

void m46_block_announce(struct m46_pmap_entry *entry)
{
	for (struct m46_path *path = entry->ptr; path; path = path->next) {
		uint16_t now = digest(entry, path);

		if (now == path->told)
			continue;
		m46_monitor_publish(&m46_rule_object, path->told ? M46_EVENT_CHANGE : M46_EVENT_ADD,
				    describe, &(struct subject){ entry, path });
		path->told = now;
	}
}

void m46_path_announce_end(const struct m46_pmap_entry *entry, const struct m46_path *path)
{
	m46_monitor_publish(&m46_rule_object, M46_EVENT_DEL, identify,
			    &(struct subject){ entry, path });
}

static void nest_best(struct nlmsghdr *reply, uint16_t attr, const struct m46_pmap_entry *entry)
{
	struct nlattr *nest = mnl_attr_nest_start(reply, attr);

	m46_path_put(reply, entry, entry->ptr);
	mnl_attr_nest_end(reply, nest);
}

void m46_rule_put(struct nlmsghdr *reply, __be32 addr, uint16_t used, uint16_t unused)
{
	const struct m46_pmap_entry *longest = m46_pmap_cover(&m46_rib.blocks, m46_ntohl(addr), 33);
	const struct m46_pmap_entry *entry = m46_block_cover(m46_ntohl(addr), 33);

	if (entry)
		nest_best(reply, used, entry);
	if (unused && longest && longest != entry)
		nest_best(reply, unused, longest);
}
