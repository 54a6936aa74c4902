// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A packet's IPv6 source is read by the longest prefix that covers it. So an egress inside
 * another's prefix takes over the addresses that the outer one embeds there. That is harmless
 * until the outer one has a rule for some of them.
 */
#include "core/table/addr.h"
#include "core/table/table.h"
#include "tools/4map6d/rib/internal.h"

#define FEW_BLOCKS 256

/* Of the egresses, by the length that the data plane matches. */
static struct {
	uint32_t all, sids;
} counts[129];

static bool is_trusted(const struct m46_egress *egress)
{
	return egress->paths_by_standing[M46_STANDING_VALID] ||
	       egress->paths_by_standing[M46_STANDING_OURS];
}

/* What the data plane matches sources with: a SID's E/T flag is no part of that. */
static struct m46_prefix6 matched(const struct m46_egress *egress)
{
	const struct m46_prefix6 *prefix = &egress->target.prefix;

	return egress->target.kind == M46_KIND_SID ? m46_prefix6_trim(prefix, prefix->len - 1) :
						     *prefix;
}

/* Finds the routable addresses that @outer embeds within @inner. False if there are none. */
static bool covered_part(const struct m46_egress *outer, struct m46_prefix6 inner,
			 struct m46_prefix4 *part)
{
	struct m46_mapping mapping = m46_mapping_of(&outer->target, outer->block);
	struct m46_u128 bits = m46_u128_load(inner.addr), embedded;
	uint32_t len = inner.len - mapping.len, addr;

	*part = (struct m46_prefix4){};
	if (m46_kind_is_softwire(mapping.kind))
		return true;
	addr = m46_addr_extract(&mapping, bits);
	if (mapping.kind == M46_KIND_SID)
		len -= len != 0;
	else if (mapping.kind == M46_KIND_EAM)
		len += mapping.len4;
	else if (mapping.len <= 64 && inner.len > 64)
		len -= m46_min(inner.len - 64, 8); /* the u octet */
	*part = (struct m46_prefix4){ .addr = m46_htonl(addr), .len = m46_min(len, 32) };
	embedded = m46_addr_embed(&mapping, addr,
				  mapping.kind == M46_KIND_SID && m46_sid_flag(&mapping, bits));
	return !m46_block_is_unroutable(addr, part->len) &&
	       m46_u128_equal(m46_u128_trim(embedded, inner.len), bits);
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
	if (!is_trusted(outer) || !covered_part(outer, matched(inner), &part))
		return M46_CLASH_NONE;
	standing = quick ? M46_STANDING_OURS : standing_around(outer, part);
	if (standing < M46_STANDING_VALID)
		return M46_CLASH_NONE;
	if (m46_kind_is_softwire(outer->target.kind)) /* its part is only a guess */
		return M46_CLASH_YOUNGER;
	return standing == M46_STANDING_OURS || outer->serial < inner->serial ? M46_CLASH_OLDER :
										M46_CLASH_YOUNGER;
}

/* With the SIDs, or the others, that have @prefix. */
static enum m46_clash clash_at(const struct m46_egress *inner, const struct m46_prefix6 *prefix,
			       bool sids, bool quick)
{
	enum m46_clash worst = M46_CLASH_NONE, clash;

	for (struct m46_egress *outer = NULL; (outer = m46_egress_at(prefix, outer));) {
		if ((outer->target.kind == M46_KIND_SID) != sids)
			continue;
		clash = clash_with(inner, outer, quick);
		worst = m46_max(worst, clash);
	}
	return worst;
}

static enum m46_clash find_clash(const struct m46_egress *inner, bool quick)
{
	struct m46_prefix6 whole = matched(inner);
	unsigned int found = 0; /* a bit for each kind of clash */

	for (uint32_t len = 1; len <= whole.len; len++) {
		struct m46_prefix6 around;

		if (!counts[len].all)
			continue;
		around = m46_prefix6_trim(&whole, len);
		found |= 1U << clash_at(inner, &around, false, quick);
		if (!counts[len].sids)
			continue;
		around.len++;
		found |= 1U << clash_at(inner, &around, true, quick);
		around.addr[len / 32] |= m46_htonl(1U << (31 - len % 32));
		found |= 1U << clash_at(inner, &around, true, quick);
	}
	if (found & 1U << M46_CLASH_OLDER)
		return M46_CLASH_OLDER;
	return found & 1U << M46_CLASH_YOUNGER ? M46_CLASH_YOUNGER : M46_CLASH_NONE;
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
	uint32_t len = matched(egress).len;
	bool may_enclose;

	egress->serial = ++serial;
	if (!len)
		return;
	counts[len].all++;
	counts[len].sids += egress->target.kind == M46_KIND_SID;
	egress->clash = find_clash(egress, true);
	may_enclose = counts[len].sids && counts[len].sids < counts[len].all;
	while (!may_enclose && ++len < ARRAY_SIZE(counts))
		may_enclose = counts[len].all;
	if (egress->clash || may_enclose)
		m46_review_nests();
}

void m46_nest_forget(const struct m46_egress *egress)
{
	uint32_t len = matched(egress).len;

	counts[len].all -= len != 0;
	counts[len].sids -= egress->target.kind == M46_KIND_SID;
}
