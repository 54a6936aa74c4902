/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The content of a ROA (RFC 6482). */
#ifndef M46_RPKI_ROA_H
#define M46_RPKI_ROA_H

#include "tools/4map6-rpki/object/signed.h"

/* Zero is empty. The caller frees @prefixes, after a failure too. */
struct m46_roa_content {
	uint32_t asn;
	size_t count;
	struct m46_roa_prefix {
		struct m46_addr addr;
		uint8_t len;
		uint8_t max_len;
	} * prefixes;
};

/* Also checks that @holder has every prefix. */
int m46_roa_decode(struct m46_roa_content *roa, struct m46_cur content,
		   const struct m46_resources *holder, struct m46_fault *fault);
/* Also sorts the prefixes, and drops repeats. */
void m46_roa_encode(struct m46_der *der, struct m46_roa_content *roa);

#endif /* M46_RPKI_ROA_H */
