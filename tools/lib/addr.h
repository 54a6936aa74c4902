/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Addresses and prefixes, to and from text. Parsers return NULL, or what was expected. */
#ifndef M46_LIB_ADDR_H
#define M46_LIB_ADDR_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

#include "uapi/4map6.h"

/* Unused octets are zero, so memcmp() compares two of these. */
struct m46_addr {
	uint8_t len; /* 4 or 16 octets */
	uint8_t bytes[16];
};

static inline int m46_addr_family(const struct m46_addr *addr)
{
	return addr->len == 4 ? AF_INET : AF_INET6;
}

/* Text by value, so that a call can be an argument: printf("%s", m46_prefix4_text(p).s). */
struct m46_text {
	char s[52];
};

/* Decimal digits only. */
bool m46_u32_parse(const char *text, uint32_t *value);
const char *m46_addr_parse(const char *text, struct m46_addr *addr);
/* A missing length means a single address. */
const char *m46_prefix4_parse(const char *text, struct m46_prefix4 *prefix);
const char *m46_prefix6_parse(const char *text, struct m46_prefix6 *prefix);

struct m46_text m46_addr_text(const struct m46_addr *addr);
struct m46_text m46_addr4_text(__be32 addr);
struct m46_text m46_prefix4_text(struct m46_prefix4 prefix);
struct m46_text m46_prefix6_text(const struct m46_prefix6 *prefix);

socklen_t m46_addr_to_socket(const struct m46_addr *addr, uint16_t port,
			     struct sockaddr_storage *out);
/* An IPv4-mapped address comes back as IPv4. */
struct m46_addr m46_addr_from_socket(const struct sockaddr *in);

#endif /* M46_LIB_ADDR_H */
