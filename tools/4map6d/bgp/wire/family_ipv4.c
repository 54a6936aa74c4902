// SPDX-License-Identifier: GPL-2.0-or-later
/* Plain IPv4 unicast, with the routers of our IPv4 side. We are the egress of what they send. */
#include "tools/4map6d/bgp/wire/family.h"

const char *m46_bgp_block_read(const struct m46_bgp_nlri *nlri, struct m46_prefix6 *via,
			       struct m46_prefix4 *block)
{
	*block = (struct m46_prefix4){ .len = nlri->bits };
	memcpy(&block->addr, nlri->bytes, sizeof(block->addr));
	return NULL;
}

void m46_bgp_block_put(struct m46_buf *out, const struct m46_prefix6 *via, struct m46_prefix4 block)
{
	m46_buf_u8(out, block.len);
	m46_buf_put(out, &block.addr, (block.len + 7) / 8);
}

static const char *read_attrs(const struct m46_bgp_update *update,
			      struct m46_bgp_carriage *carriage)
{
	carriage->target = (struct m46_target){ .kind = M46_KIND_LOCAL, .local = true };
	return NULL;
}

const struct m46_bgp_family m46_bgp_family_ipv4 = {
	.id = M46_FAMILY_IPV4,
	.afi = M46_AFI_IPV4,
	.safi = m46_bgp_safi_unicast,
	.max_bits = 32,
	.kind = M46_KIND_LOCAL,
	.read_attrs = read_attrs,
	.read_nlri = m46_bgp_block_read,
	.put_nlri = m46_bgp_block_put,
};
