/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Seeded chance, and addresses that mostly make sense under a given table. */
#ifndef M46_SELFTESTS_ENDS_H
#define M46_SELFTESTS_ENDS_H

#include "core/table/share.h"
#include "core/table/table.h"

#define GEN_RULES_MAX 256

struct gen_rules {
	struct m46_prefix4 blocks[GEN_RULES_MAX];
	__u32 count;
};

struct gen {
	const struct m46_view *view;
	struct gen_rules local, remote;
	__u64 state;
};

/* One end of a conversation, in both families. */
struct end {
	__be32 ip4;
	__be32 ip6[4];
	__u16 port; /* one of a CE's; 0 for any */
};

/* SplitMix64. */
static inline __u32 draw(struct gen *gen)
{
	__u64 z = gen->state += 0x9e3779b97f4a7c15ULL;

	z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9ULL;
	z = (z ^ z >> 27) * 0x94d049bb133111ebULL;
	return z ^ z >> 31;
}

static inline __u32 below(struct gen *gen, __u32 bound)
{
	return draw(gen) % bound;
}

static inline bool one_in(struct gen *gen, __u32 odds)
{
	return !below(gen, odds);
}

static inline __u32 pick(struct gen *gen, const __u32 *values, __u32 count)
{
	return values[below(gen, count)];
}

#define ONE_OF(gen, ...) \
	pick(gen, (const __u32[]){ __VA_ARGS__ }, sizeof((__u32[]){ __VA_ARGS__ }) / sizeof(__u32))

static inline int gen_add_rule(struct m46_prefix4 block, __u32 leaf, void *arg)
{
	struct gen *gen = arg;
	struct gen_rules *rules = leaf & M46_LEAF_LOCAL ? &gen->local : &gen->remote;

	for (__u32 i = 0; i < rules->count; i++)
		if (rules->blocks[i].addr == block.addr && rules->blocks[i].len == block.len)
			return 0;
	if (rules->count == GEN_RULES_MAX)
		return -ENOSPC;
	rules->blocks[rules->count++] = block;
	return 0;
}

/* The table needs a local rule and a remote one, and GEN_RULES_MAX of each at most. */
static inline bool gen_open(struct gen *gen, const struct m46_view *view, __u64 seed)
{
	*gen = (struct gen){ .view = view, .state = seed };
	return !m46_trie_walk(view, view->state->root, gen_add_rule, gen) && gen->local.count &&
	       gen->remote.count;
}

static inline __u32 gen_addr4(struct gen *gen, bool local)
{
	const struct gen_rules *rules = local != one_in(gen, 20) ? &gen->local : &gen->remote;
	struct m46_prefix4 block = rules->blocks[below(gen, rules->count)];

	if (one_in(gen, 80))
		return ONE_OF(gen, 0, 0x7f000001, 0xe0000005, 0xffffffff, 0x0a000001, 0xc0000008);
	if (one_in(gen, 80))
		return draw(gen);
	return m46_ntohl(block.addr) | (draw(gen) & ~m46_mask4(block.len));
}

static inline const struct m46_mapping *gen_mapping(struct gen *gen, __u32 addr, bool local)
{
	const struct m46_state *state = gen->view->state;
	const struct m46_mapping *mapping;

	if (!local && one_in(gen, 20))
		addr = gen_addr4(gen, false);
	mapping = m46_mapping_at(gen->view, m46_leaf_mapping(m46_rule_lookup(gen->view, addr)));
	if (!local || !state->own_slots || mapping->flags & M46_MAPPING_LOCAL)
		return mapping;
	return m46_mapping_at(gen->view, state->own[below(gen, state->own_slots)]);
}

static inline struct m46_u128 gen_softwire(struct gen *gen, const struct m46_mapping *mapping,
					   struct end *end)
{
	const struct m46_share *share =
		m46_share_at(gen->view, mapping - gen->view->state->mappings);

	if (mapping->kind != M46_KIND_MAP)
		return mapping->prefix;
	end->port = draw(gen);
	return m46_map_address(mapping, share, m46_ntohl(end->ip4),
			       (__u16)m46_port_psid(share->ports, end->port));
}

static inline struct end gen_end(struct gen *gen, bool local, bool encap)
{
	__u32 addr = gen_addr4(gen, local);
	struct end end = { .ip4 = m46_htonl(addr) };
	const struct m46_mapping *mapping = gen_mapping(gen, addr, local);

	m46_u128_store(end.ip6, m46_kind_is_softwire(mapping->kind) ?
					gen_softwire(gen, mapping, &end) :
					m46_addr_embed(mapping, addr, encap != one_in(gen, 30)));
	if (one_in(gen, 30)) {
		__u32 bit = below(gen, 128);

		end.ip6[bit / 32] ^= 1U << bit % 32;
	}
	if (one_in(gen, 100))
		end.ip6[0] = m46_htonl(ONE_OF(gen, 0, 0xfe800000, 0xff020000, 0x3fff0000));
	return end;
}

#endif /* M46_SELFTESTS_ENDS_H */
