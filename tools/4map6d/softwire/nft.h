/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The nftables tables that we own. They outlive the daemon, and m46_teardown() removes them.
 * Failures are described in @req.
 */
#ifndef M46_SOFTWIRE_NFT_H
#define M46_SOFTWIRE_NFT_H

#include <stdio.h>

#include "tools/lib/netlink/netfilter.h"

struct m46_req;

struct m46_nft_table {
	const char *name; /* from netfilter.h */
	/* Prints what stands between the braces of "table inet NAME { }", as things are now. */
	void (*write)(FILE *out);

	/* The rest is private. */
	struct m46_nft_table *next;
	bool damaged;
};

enum m46_nft_how {
	M46_NFT_FRESH, /* nothing of the old table stays */
	M46_NFT_KEEP,  /* only the rules are replaced: counters and set elements stay */
};

/*
 * Makes or replaces the table in one transaction, so a failure changes nothing. From then on
 * it is written again whenever someone deletes it, or one of its chains or rules.
 */
int m46_nft_install(struct m46_nft_table *table, enum m46_nft_how how, struct m46_req *req);
int m46_nft_remove(struct m46_nft_table *table, struct m46_req *req);
/* Stops watching it, and leaves it in the kernel. */
void m46_nft_release(struct m46_nft_table *table);
/* Someone broke it, and it could not be put back yet. */
bool m46_nft_damaged(const struct m46_nft_table *table);

/* Any commands, such as "add element", as one transaction. */
int m46_nft_run(const char *commands, struct m46_req *req);

#endif /* M46_SOFTWIRE_NFT_H */
