// SPDX-License-Identifier: GPL-2.0-or-later
/* The address families that we speak. */
#include "tools/4map6d/bgp/family.h"

const struct m46_bgp_family *const m46_bgp_families[__M46_FAMILY_COUNT] = {
	[M46_FAMILY_4MAP6] = &m46_bgp_family_4map6,
};

const struct m46_bgp_family *m46_bgp_family_find(const struct m46_bgp_dialect *dialect,
						 uint16_t afi, uint8_t safi)
{
	for (unsigned int id = 0; id < __M46_FAMILY_COUNT; id++) {
		const struct m46_bgp_family *family = m46_bgp_families[id];

		if (family && dialect->families & 1U << id && family->afi == afi &&
		    family->safi(dialect) == safi)
			return family;
	}
	return NULL;
}
