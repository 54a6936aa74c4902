/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Our nftables tables and the kernel's connections, over netlink. */
#ifndef M46_LIB_NETLINK_NETFILTER_H
#define M46_LIB_NETLINK_NETFILTER_H

#include <linux/types.h>
#include <stdbool.h>
#include <stdint.h>

/* Both are of family inet. A name cannot begin with a digit. */
#define M46_NFT_CE "m46_ce"
#define M46_NFT_AFTR "m46_aftr"

struct m46_tuple {
	__be32 src, dst;
	uint16_t sport, dport; /* an ICMP identifier is both */
};

struct m46_connection {
	struct m46_tuple original, reply;
	uint32_t mark;
	uint16_t zone; /* of both directions, or else of the original one */
	uint8_t protocol;
	bool source_nat;
};

bool m46_nft_exists(const char *table);
/* Succeeds if there is no such table, or no nftables. */
int m46_nft_delete(const char *table);
/* The packets of a named counter. */
int m46_nft_counter(const char *table, const char *name, uint64_t *packets);

/* Shows @doomed each IPv4 connection, and deletes those that it picks. Returns how many. */
int m46_connections_sweep(bool (*doomed)(const struct m46_connection *connection, void *arg),
			  void *arg);

#endif /* M46_LIB_NETLINK_NETFILTER_H */
