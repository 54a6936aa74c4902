/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The fuzzer's tables: every kind of rule, under each way of owning prefixes. */
#ifndef M46_SELFTESTS_FUZZ_TABLES_H
#define M46_SELFTESTS_FUZZ_TABLES_H

#include <arpa/inet.h>

#include "selftests/core/host.h"

struct row {
	const char *ip6;
	__u8 len6, kind, mode;
	bool local;
	const char *ip4;
	__u8 len4;
};

static const struct row rule_rows[] = {
	{ "::", 0, M46_KIND_LOCAL, M46_MODE_ANY, true, "11.0.0.0", 8 },
	{ "::", 0, M46_KIND_LOCAL, M46_MODE_ANY, true, "192.0.2.0", 24 },
	{ "::", 0, M46_KIND_LOCAL, M46_MODE_ANY, true, "20.1.2.128", 25 },
	{ "2001:db9::", 32, M46_KIND_PREFIX, M46_MODE_ANY, false, "20.0.0.0", 8 },
	{ "2001:dba:100::", 40, M46_KIND_PREFIX, M46_MODE_ENCAP, false, "20.1.0.0", 16 },
	{ "2001:db8:3::", 48, M46_KIND_PREFIX, M46_MODE_TRANSLATE, false, "20.1.2.0", 24 },
	{ "2001:db8:4:100::", 56, M46_KIND_PREFIX, M46_MODE_ANY, false, "21.0.0.0", 12 },
	{ "2001:db8:5::", 64, M46_KIND_PREFIX, M46_MODE_ENCAP, false, "22.0.0.1", 32 },
	{ "2001:db8:2::", 96, M46_KIND_PREFIX, M46_MODE_ANY, false, "198.51.100.0", 24 },
	{ "64:ff9b::", 96, M46_KIND_PREFIX, M46_MODE_TRANSLATE, false, "172.0.0.0", 11 },
	{ "2001:db8:6::46:0:0", 96, M46_KIND_SID, M46_MODE_TRANSLATE, false, "23.0.0.0", 8 },
	{ "2001:db8:7:1::", 64, M46_KIND_SID, M46_MODE_ENCAP, false, "24.0.0.0", 8 },
	{ "2001:db8:e1::", 120, M46_KIND_EAM, M46_MODE_TRANSLATE, false, "30.0.0.0", 24 },
	{ "2001:db8:e2::1", 128, M46_KIND_EAM, M46_MODE_TRANSLATE, false, "30.0.1.1", 32 },
	{ "2001:db8:e3::", 62, M46_KIND_EAM, M46_MODE_TRANSLATE, false, "30.1.0.0", 17 },
	{ "2001:db8:e4::", 112, M46_KIND_EAM, M46_MODE_TRANSLATE, true, "31.0.0.0", 16 },
};

static const struct row own_rows[][3] = {
	{ { "2001:db8:1::", 96, M46_KIND_PREFIX }, { "2001:db8:1::46:0:0", 96, M46_KIND_SID } },
	{ { "2001:dbb:100::", 40, M46_KIND_PREFIX, M46_MODE_ENCAP },
	  { "2001:db8:1::", 64, M46_KIND_PREFIX, M46_MODE_TRANSLATE } },
	{ { "64:ff9b::", 96, M46_KIND_PREFIX } },
	{ { "2001:db8:1:40::", 59, M46_KIND_SID } },
	{ { NULL } },
};

#define TABLES ARRAY_SIZE(own_rows)

static inline struct m46_target row_target(const struct row *row)
{
	struct m46_target target = { { .len = row->len6 }, row->kind, row->mode, row->local };

	if (inet_pton(AF_INET6, row->ip6, target.prefix.addr) != 1)
		abort();
	return target;
}

static inline void add_target(struct m46_table *table, struct m46_prefix4 block,
			      const struct m46_target *target)
{
	int index = target->kind == M46_KIND_LOCAL ? 0 : m46_mapping_get(table, target, block);

	if (index < 0 || m46_check_target(&block, target) ||
	    m46_trie_insert(table, table->view.state->root, block,
			    m46_rule_value(target, index, M46_OWNER_FILE)))
		abort();
}

static inline void add_rule(struct m46_table *table, const struct row *row)
{
	struct m46_target target = row_target(row);

	add_target(table, (struct m46_prefix4){ .addr = inet_addr(row->ip4), .len = row->len4 },
		   &target);
}

static inline void open_table(struct host *host, __u32 number)
{
	host_open(host);
	for (const struct row *row = own_rows[number]; row->ip6; row++) {
		struct m46_target target = row_target(row);

		if (m46_own_add(&host->table, &target) < 0)
			abort();
	}
	for (size_t i = 0; i < ARRAY_SIZE(rule_rows); i++)
		add_rule(&host->table, &rule_rows[i]);
}

#endif /* M46_SELFTESTS_FUZZ_TABLES_H */
