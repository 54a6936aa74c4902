/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The fuzzer's multicast table, and packets for it. */
#ifndef M46_SELFTESTS_FUZZ_MULTICAST_H
#define M46_SELFTESTS_FUZZ_MULTICAST_H

#include "core/vif/multicast.h"
#include "selftests/core/fuzz_aftr.h"

#define GROUP "233.252.0.1"
#define GROUP6 "ff3e::db8:233.252.0.1"
#define SCOPED "239.192.0.1"
#define SCOPED6 "ff3e::db8:239.192.0.1"
#define SOURCE "192.0.2.33"
#define SOURCE6 "2001:db8::192.0.2.33"
#define RP6 "2001:db8::192.0.2.1"

static const struct way multicast_ways[] = {
	{ SOURCE, GROUP },
	{ SERVER, GROUP },
	{ SOURCE, SCOPED },
	{ SOURCE, GROUP, SOURCE6, GROUP6 },
	{ SOURCE, GROUP, RP6, GROUP6 },
	{ SERVER, GROUP, RP6, GROUP6 },
	{ SOURCE, SCOPED, SOURCE6, SCOPED6 },
};

static inline void open_multicast(struct host *host)
{
	static const char *const rows[][6] = {
		{ SOURCE, GROUP, GROUP6, SOURCE6, RP6, SOURCE6 },
		{ "0.0.0.0", GROUP, GROUP6, "::", RP6, RP6 },
		{ SOURCE, SCOPED, SCOPED6, SOURCE6, "::", SOURCE6 },
	};
	static struct m46_mroute mroutes[ARRAY_SIZE(rows)];
	static struct m46_tree trees[ARRAY_SIZE(rows)];
	static struct m46_mroutes all;

	host_open(host);
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		trees[i].source = inet_addr(rows[i][0]);
		trees[i].group = inet_addr(rows[i][1]);
		inet_pton(AF_INET6, rows[i][2], trees[i].group6);
		inet_pton(AF_INET6, rows[i][3], trees[i].send[0]);
		inet_pton(AF_INET6, rows[i][4], trees[i].send[1]);
		inet_pton(AF_INET6, rows[i][5], trees[i].accept);
		refute(m46_tree_check(&trees[i]));
		mroutes[i].tree = &trees[i];
		m46_mroute_link(&all, &mroutes[i]);
	}
	host->table.view.mroutes = &all;
}

/* With no prefix and no rule, only the one group that is in its scope may come out. */
static inline void check_group(const __u8 *ip)
{
	REQUIRE(*(const __be32 *)(ip + (is_ip4(ip) ? 16 : 36)) == inet_addr(GROUP));
}

static inline __u32 gen_multicast(struct gen *gen, __u8 *ip)
{
	return gen_unsplit(gen, &multicast_ways[below(gen, ARRAY_SIZE(multicast_ways))], ip);
}

#endif /* M46_SELFTESTS_FUZZ_MULTICAST_H */
