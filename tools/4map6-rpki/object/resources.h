/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Sets of IP addresses and AS numbers, as RFC 3779 puts them in certificates. */
#ifndef M46_RPKI_RESOURCES_H
#define M46_RPKI_RESOURCES_H

#include <openssl/x509v3.h>

#include "tools/4map6-rpki/object/fault.h"

enum m46_resource_kind {
	M46_RESOURCE_IPV4,
	M46_RESOURCE_IPV6,
	M46_RESOURCE_AS,
	M46_RESOURCE_KINDS,
};

/* In network order, with unused octets zero. */
struct m46_range {
	uint8_t min[16];
	uint8_t max[16];
};

/* Zero is empty. */
struct m46_resources {
	struct m46_ranges {
		bool inherit;
		size_t count;
		size_t room;
		struct m46_range *at;
	} of[M46_RESOURCE_KINDS];
};

struct m46_range_text {
	char s[2 * sizeof(struct m46_text)];
};

struct m46_range m46_range_of_prefix(enum m46_resource_kind kind, const void *addr,
				     unsigned int len);
struct m46_range_text m46_range_text(enum m46_resource_kind kind, const struct m46_range *range);

void m46_resources_free(struct m46_resources *set);
int m46_resources_add(struct m46_resources *set, enum m46_resource_kind kind,
		      struct m46_range range);
/* Adds a prefix, AS64496 or AS64496-AS64511. Returns NULL, or what was expected. */
const char *m46_resources_parse(struct m46_resources *set, const char *text);

int m46_resources_read(struct m46_resources *set, const X509 *cert, struct m46_fault *fault);
/* Sorts @set, and adds its extensions to @cert. */
int m46_resources_write(struct m46_resources *set, X509 *cert);

/* The holders below were read from certificates. What they still inherit counts as held. */
bool m46_resources_hold(const struct m46_resources *holder, enum m46_resource_kind kind,
			const struct m46_range *range);
int m46_resources_within(const struct m46_resources *set, const struct m46_resources *issuer,
			 struct m46_fault *fault);
/* Copies from @issuer what @set inherits. */
int m46_resources_resolve(struct m46_resources *set, const struct m46_resources *issuer);

#endif /* M46_RPKI_RESOURCES_H */
