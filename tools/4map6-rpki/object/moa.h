/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The content of a MOA (draft-ietf-sidrops-moa-profile-03). */
#ifndef M46_RPKI_MOA_H
#define M46_RPKI_MOA_H

#include "tools/4map6-rpki/object/signed.h"

struct m46_mapping {
	struct m46_prefix6 prefix;
	struct m46_prefix4 *blocks;
	size_t count;
};

/* Zero is empty. */
struct m46_moa_content {
	struct m46_mapping *mappings;
	size_t count;
	bool canonical; /* the draft proposes an order, but its validation does not ask for it */
};

/* Call it after a failure too. */
void m46_moa_content_free(struct m46_moa_content *moa);
int m46_moa_decode(struct m46_moa_content *moa, struct m46_cur content, struct m46_fault *fault);
/* @ee has had what it inherits resolved. */
int m46_moa_check_holder(const struct m46_moa_content *moa, const struct m46_cert *ee,
			 struct m46_fault *fault);
/* Also puts the blocks of @mapping in canonical order. */
void m46_moa_encode(struct m46_der *der, struct m46_mapping *mapping);

#endif /* M46_RPKI_MOA_H */
