// SPDX-License-Identifier: GPL-2.0-or-later
/* The address families that we speak. */
#include "tools/4map6d/bgp/wire/family.h"

const struct m46_bgp_family *const m46_bgp_families[__M46_FAMILY_COUNT] = {
	[M46_FAMILY_4MAP6] = &m46_bgp_family_4map6,
	[M46_FAMILY_IPV6] = &m46_bgp_family_ipv6,
	[M46_FAMILY_SRV6] = &m46_bgp_family_srv6,
	[M46_FAMILY_IPV4] = &m46_bgp_family_ipv4,
};

const char m46_bgp_no_rule[] = "it is no rule";

uint8_t m46_bgp_safi_unicast(const struct m46_bgp_dialect *dialect)
{
	return M46_SAFI_UNICAST;
}

const struct m46_bgp_family *m46_bgp_family_find(const struct m46_bgp_dialect *dialect,
						 uint16_t afi, uint8_t safi)
{
	for (unsigned int id = 0; id < __M46_FAMILY_COUNT; id++) {
		const struct m46_bgp_family *family = m46_bgp_families[id];

		if (dialect->families & 1U << id && family->afi == afi &&
		    family->safi(dialect) == safi)
			return family;
	}
	return NULL;
}
