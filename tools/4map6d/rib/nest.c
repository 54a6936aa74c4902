// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A packet's IPv6 source is read by the longest prefix that covers it. So an egress inside
 * another's prefix takes over the addresses that the outer one embeds there. That is harmless
 * until the outer one has a rule for some of them.
 */
#include "core/table/addr.h"
#include "tools/4map6d/rib/internal.h"

#define FEW_BLOCKS 256

static uint32_t count_by_len[129];

static bool is_trusted(const struct m46_egress *egress)
{
	return egress->paths_by_standing[M46_STANDING_VALID] ||
	       egress->paths_by_standing[M46_STANDING_OURS];
}

/* Finds the routable addresses that @outer embeds within @inner. False if there are none. */
static bool covered_part(const struct m46_egress *outer, const struct m46_prefix6 *inner,
			 struct m46_prefix4 *part)
{
	const struct m46_prefix6 *prefix = &outer->target.prefix;
	struct m46_mapping mapping = { .prefix = m46_u128_load(prefix->addr),
				       .len = prefix->len,
				       .kind = M46_KIND_PREFIX };
	struct m46_u128 bits = m46_u128_load(inner->addr);
	uint32_t len = inner->len - prefix->len, addr;

	*part = (struct m46_prefix4){};
	if (outer->target.kind != M46_KIND_PREFIX)
		return true;
	addr = m46_addr_extract(&mapping, bits);
	if (prefix->len <= 64 && inner->len > 64)
		len -= m46_min(inner->len - 64, 8); /* the u octet */
	*part = (struct m46_prefix4){ .addr = m46_htonl(addr), .len = m46_min(len, 32) };
	return !m46_block_is_unroutable(addr, part->len) &&
	       m46_u128_equal(m46_u128_trim(m46_addr_embed(&mapping, addr, false), inner->len),
			      bits);
}

/* An adopted rule was a peer's, and may never have been valid. */
static enum m46_standing standing_in(const struct m46_block *block, const struct m46_egress *egress)
{
	enum m46_standing best = M46_STANDING_REJECTED;

	m46_path_for_each(path, block)
		if (path->egress == egress &&
		    (m46_path_source(path) != &m46_rib.adopted || path->mov == M46_MOV_VALID))
			best = m46_max(best, m46_path_standing(path));
	return best;
}

/* The best standing among @egress's paths to blocks that overlap @part. */
static enum m46_standing standing_around(const struct m46_egress *egress, struct m46_prefix4 part)
{
	enum m46_standing best = M46_STANDING_REJECTED;
	struct m46_rib_walk walk = { part };
	const struct m46_block *block;

	if (egress->blocks.count <= FEW_BLOCKS || !part.len) {
		for (uint32_t id = 0;
		     best < M46_STANDING_VALID && m46_idset_next(&egress->blocks, &id); id++) {
			block = m46_rib_block(id);
			if (m46_prefix4_covers(part, m46_block_prefix(block)) ||
			    m46_prefix4_covers(m46_block_prefix(block), part))
				best = m46_max(best, standing_in(block, egress));
		}
		return best;
	}
	for (uint32_t len = part.len; (block = m46_rib_cover(m46_ntohl(part.addr), len));
	     len = block->len)
		best = m46_max(best, standing_in(block, egress));
	while (best < M46_STANDING_VALID && (block = m46_rib_next(&walk)))
		best = m46_max(best, standing_in(block, egress));
	return best;
}

/* With @quick, it presumes the worst instead of looking at the blocks. */
static enum m46_clash clash_with(const struct m46_egress *inner, struct m46_egress *outer,
				 bool quick)
{
	enum m46_standing standing;
	struct m46_prefix4 part;

	if (outer->target.prefix.len == inner->target.prefix.len &&
	    outer->target.kind == inner->target.kind)
		return M46_CLASH_NONE;
	outer->encloses = true;
	if (!is_trusted(outer) || !covered_part(outer, &inner->target.prefix, &part))
		return M46_CLASH_NONE;
	standing = quick ? M46_STANDING_OURS : standing_around(outer, part);
	if (standing < M46_STANDING_VALID)
		return M46_CLASH_NONE;
	return standing == M46_STANDING_OURS || outer->serial < inner->serial ? M46_CLASH_OLDER :
										M46_CLASH_YOUNGER;
}

static enum m46_clash find_clash(const struct m46_egress *inner, bool quick)
{
	enum m46_clash worst = M46_CLASH_NONE;

	for (uint32_t len = 1; len <= inner->target.prefix.len; len++) {
		struct m46_prefix6 around;

		if (!count_by_len[len])
			continue;
		around = m46_prefix6_trim(&inner->target.prefix, len);
		for (struct m46_egress *outer = NULL; (outer = m46_egress_at(&around, outer));) {
			enum m46_clash clash = clash_with(inner, outer, quick);

			worst = m46_max(worst, clash);
		}
	}
	return worst;
}

bool m46_nest_check(struct m46_egress *egress)
{
	enum m46_clash before = egress->clash;

	egress->clash = find_clash(egress, false);
	return egress->clash != before;
}

void m46_nest_note(const struct m46_egress *egress)
{
	if (egress->encloses)
		m46_review_nests();
}

void m46_nest_enlist(struct m46_egress *egress)
{
	static uint64_t serial;
	uint32_t len = egress->target.prefix.len;
	bool any_longer = false;

	egress->serial = ++serial;
	if (!len)
		return;
	count_by_len[len]++;
	egress->clash = find_clash(egress, true);
	for (const struct m46_egress *twin = NULL;
	     (twin = m46_egress_at(&egress->target.prefix, twin));)
		egress->encloses |= twin->target.kind != egress->target.kind;
	while (!any_longer && ++len < ARRAY_SIZE(count_by_len))
		any_longer = count_by_len[len];
	if (egress->clash || any_longer)
		m46_review_nests();
}

void m46_nest_forget(const struct m46_egress *egress)
{
	count_by_len[egress->target.prefix.len] -= egress->target.prefix.len != 0;
}
