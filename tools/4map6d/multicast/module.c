// SPDX-License-Identifier: GPL-2.0-or-later
/* The module's copy of the multicast table. */
#include "tools/4map6d/fib/module.h"
#include "tools/4map6d/multicast/mroute.h"

static int talk(uint8_t cmd, const struct m46_tree *tree, m46_nl_fn *fn, void *arg)
{
	union m46_nl_buf buf = {};

	if (!m46_module_is_open())
		return 0;
	m46_module_begin(&buf, cmd, 0);
	if (tree)
		mnl_attr_put(&buf.nlh, M46_TREE_A_ENTRY, sizeof(*tree), tree);
	return m46_module_talk(&buf.nlh, fn, arg);
}

int m46_mroute_module_set(const struct m46_tree *tree)
{
	return talk(M46_CMD_TREE_SET, tree, NULL, NULL);
}

/* The module may have lost the entry with its link, or be too old to have any. */
static int unless_absent(int err)
{
	return err == -ENOENT || err == -EOPNOTSUPP ? 0 : err;
}

int m46_mroute_module_del(const struct m46_tree *tree)
{
	return unless_absent(talk(M46_CMD_TREE_DEL, tree, NULL, NULL));
}

static int read_counters(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *tb[__M46_TREE_A_COUNT];
	struct m46_tally *sum = arg;

	m46_nl_attrs(nlh, GENL_HDRLEN, tb, ARRAY_SIZE(tb));
	if (!tb[M46_TREE_A_PACKETS] || !tb[M46_TREE_A_OCTETS])
		return -EPROTO;
	sum->packets += mnl_attr_get_u64(tb[M46_TREE_A_PACKETS]);
	sum->octets += mnl_attr_get_u64(tb[M46_TREE_A_OCTETS]);
	return 0;
}

int m46_mroute_module_tally(const struct m46_tree *tree, struct m46_tally *sum)
{
	return unless_absent(talk(M46_CMD_TREE_GET, tree, read_counters, sum));
}

int m46_mroutes_compare_module(struct m46_module_place *place)
{
	const struct m46_mroute_entry *entry = m46_mroutes_seek(place->at);

	if (!place->phase) {
		place->phase++;
		return m46_mroute_module_del(NULL) ?: 1;
	}
	if (!entry)
		return 0;
	place->at = m46_mroute_key_of(entry) + 1;
	return m46_mroute_module_set(entry->mroute.tree) ?: 1;
}
