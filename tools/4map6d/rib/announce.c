// SPDX-License-Identifier: GPL-2.0-or-later
/* Paths, for monitors and traces. */
#include "tools/4map6d/ctl/monitor.h"
#include "tools/4map6d/rib/internal.h"

struct subject {
	const struct m46_block *block;
	const struct m46_path *path;
};

static void describe(struct nlmsghdr *nlh, void *arg)
{
	const struct subject *subject = arg;

	m46_path_put(nlh, subject->block, subject->path);
}

static void identify(struct nlmsghdr *nlh, void *arg)
{
	const struct subject *subject = arg;

	m46_path_put_key(nlh, subject->block, subject->path);
}

/* All that can change while a path stays. It is never 0. */
static uint16_t digest(const struct m46_block *block, const struct m46_path *path)
{
	return 1 | path->stale << 1 | path->mov << 2 | path->rov << 5 |
	       m46_path_state(block, path) << 8;
}

bool m46_rules_monitored(void)
{
	return m46_monitor_wants(M46_TOPIC_RULE);
}

void m46_block_remember(struct m46_block *block)
{
	m46_path_for_each(path, block)
		path->told = digest(block, path);
}

void m46_block_announce(struct m46_block *block)
{
	m46_path_for_each(path, block) {
		uint16_t now = digest(block, path);

		if (now == path->told)
			continue;
		m46_monitor_publish(&m46_rule_object, path->told ? M46_EVENT_CHANGE : M46_EVENT_ADD,
				    describe, &(struct subject){ block, path });
		path->told = now;
	}
}

void m46_path_announce_end(const struct m46_block *block, const struct m46_path *path)
{
	m46_monitor_publish(&m46_rule_object, M46_EVENT_DEL, identify,
			    &(struct subject){ block, path });
}

static void nest_best(struct nlmsghdr *reply, uint16_t attr, const struct m46_block *block)
{
	struct nlattr *nest = mnl_attr_nest_start(reply, attr);

	m46_path_put(reply, block, m46_block_paths(block));
	mnl_attr_nest_end(reply, nest);
}

void m46_rule_put(struct nlmsghdr *reply, __be32 addr, uint16_t used, uint16_t unused)
{
	const struct m46_block *longest = m46_rib_cover(m46_ntohl(addr), 33);
	const struct m46_block *block = m46_block_cover(m46_ntohl(addr), 33);

	if (block)
		nest_best(reply, used, block);
	if (unused && longest && longest != block)
		nest_best(reply, unused, longest);
}
