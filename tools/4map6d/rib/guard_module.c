// SPDX-License-Identifier: GPL-2.0-or-later
/* The module's copy of the source guard. It is filled with the exceptions first. */
#include "tools/4map6d/fib/module.h"
#include "tools/4map6d/rib/guard.h"

enum phase {
	FLUSH,
	ACCEPTS,
	DROPS,
};

/* How far the module's copy has come. One that has no guard stays at FLUSH. */
static enum phase reached;

void m46_guard_module_send(const struct m46_pmap_entry *entry)
{
	struct m46_prefix4 prefix = m46_pmap_key(entry);
	uint16_t attr = M46_GUARD_A_REMOVE;
	struct nlmsghdr *nlh;

	if (entry->flags & M46_GUARD_ACCEPT)
		attr = M46_GUARD_A_ACCEPT;
	else if (entry->flags & M46_GUARD_DROP && reached == DROPS)
		attr = M46_GUARD_A_DROP;
	nlh = reached == FLUSH ? NULL : m46_module_batch(M46_CMD_GUARD_SET);
	if (nlh)
		mnl_attr_put(nlh, attr, sizeof(prefix), &prefix);
}

static int flush(void)
{
	static struct m46_log_limit limit;
	union m46_nl_buf buf = { 0 };
	int err;

	reached = FLUSH;
	err = m46_module_talk(m46_module_begin(&buf, M46_CMD_GUARD_FLUSH, 0), NULL, NULL);
	if (err == -EOPNOTSUPP)
		m46_log_limited(&limit, "the module is too old to drop packets with local sources");
	return err;
}

int m46_guard_module_sync(const struct m46_pmap *prefixes, struct m46_module_place *place)
{
	if (place->phase == FLUSH) {
		int err = flush();

		if (err)
			return err == -EOPNOTSUPP ? 0 : err;
		place->phase++;
	}
	reached = place->phase;
	for (int i = 0; i < M46_MODULE_STEP; i++) {
		const struct m46_pmap_entry *entry =
			m46_pmap_next(prefixes, (struct m46_prefix4){}, &place->at);

		if (!entry) {
			place->at = 0;
			return place->phase++ == ACCEPTS;
		}
		if (entry->flags & (reached == DROPS ? M46_GUARD_DROP : M46_GUARD_ACCEPT))
			m46_guard_module_send(entry);
	}
	return 1;
}
