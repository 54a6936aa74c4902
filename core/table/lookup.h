/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The readers' side of the state: longest matches in both families. */
#ifndef M46_CORE_TABLE_LOOKUP_H
#define M46_CORE_TABLE_LOOKUP_H

#include "core/table/binding.h"

/* A BPF program's loops are bounded, so it may give up. No other host does. */
#define M46_UNDECIDED (~0U)
#define M46_BPF_CHAIN_MAX 8

/* The leaf for @addr, in host order; 0 if there is none. */
m46_inline __u32 m46_trie_lookup(const struct m46_view *view, const __u32 *root, __u32 addr)
{
	__u32 slot = m46_read(root[addr >> 16]);
	const struct m46_chunk *chunk;

	if (!(slot & M46_CHUNK))
		return slot;
	chunk = m46_chunk_at(view, slot & ~M46_CHUNK);
	if (!chunk)
		return 0;
	slot = m46_read(chunk->slots[addr >> 8 & 255]);
	if (!(slot & M46_CHUNK))
		return slot;
	chunk = m46_chunk_at(view, slot & ~M46_CHUNK);
	return chunk ? m46_read(chunk->slots[addr & 255]) : 0;
}

/* Among the rules alone. */
m46_inline __u32 m46_root_lookup(const struct m46_view *view, __u32 addr)
{
	return m46_trie_lookup(view, view->state->root, addr);
}

/* A bound address counts as a /32 that comes before any rule. */
m46_inline __u32 m46_rule_lookup(const struct m46_view *view, __u32 addr)
{
	__u32 mapping = m46_bindings_mapping(view);

	if (m46_unlikely(mapping) && m46_bound(view, addr))
		return m46_bound_leaf(mapping);
	return m46_root_lookup(view, addr);
}

m46_inline __u64 m46_hash64(__u64 a, __u64 b)
{
	a = (a ^ a >> 32) * 0x9e3779b97f4a7c15ULL + b;
	return (a ^ a >> 32) * 0xd6e8feb86659fd93ULL;
}

m46_inline __u32 m46_hash(__u64 a, __u64 b)
{
	return m46_hash64(a, b) >> 32;
}

m46_inline __u32 *m46_bucket(struct m46_state *state, struct m46_u128 prefix, __u32 len)
{
	return &state->buckets[m46_hash(prefix.hi + state->seed, prefix.lo + len) % M46_BUCKETS];
}

m46_inline __u32 m46_mapping_match(const struct m46_view *view, struct m46_u128 addr, __u32 len)
{
	struct m46_u128 prefix = m46_u128_trim(addr, len);
	__u32 index = m46_read(*m46_bucket(view->state, prefix, len));
	__u32 steps __attribute__((unused)); /* only BPF limits them */

	for (steps = 0; index; steps++) {
		const struct m46_mapping *mapping = m46_mapping_at(view, index);

		if (mapping->len == len && m46_u128_equal(mapping->prefix, prefix))
			break;
#ifdef __bpf__
		if (steps == M46_BPF_CHAIN_MAX)
			return M46_UNDECIDED;
#endif
		index = m46_read(mapping->next);
	}
	return index;
}

/* The index of the longest known mapping that covers @addr and has @least bits or more, or 0. */
m46_inline __u32 m46_mapping_search_from(const struct m46_view *view, struct m46_u128 addr,
					 __u32 least)
{
	__u64 lens = m46_read(view->state->longest);
	__u32 index, len = 0, i;

	for (i = 0; i < 8; i++, lens >>= 8) {
		len = lens & 255;
		if (!len || len < least)
			return 0;
		index = m46_mapping_match(view, addr, len);
		if (index)
			return index;
	}
#ifdef __bpf__
	return M46_UNDECIDED;
#else
	while (--len && len >= least) {
		index = m46_read(view->state->count_by_len[len]) ?
				m46_mapping_match(view, addr, len) :
				0;
		if (index)
			return index;
	}
	return 0;
#endif
}

m46_inline __u32 m46_mapping_search(const struct m46_view *view, struct m46_u128 addr)
{
	return m46_mapping_search_from(view, addr, 0);
}

/* The index of the longest prefix or SID of ours that covers @addr, or 0. */
m46_inline __u32 m46_own_search(const struct m46_view *view, struct m46_u128 addr)
{
	__u32 slots = m46_read(view->state->own_slots), best = 0, best_len = 0, i;

	for (i = 0; i < M46_OWN_MAX && i < slots; i++) {
		__u32 index = m46_read(view->state->own[i]);
		const struct m46_mapping *own = m46_mapping_at(view, index);

		if (own->len > best_len && m46_mapping_covers(own, addr)) {
			best = index;
			best_len = own->len;
		}
	}
	return best;
}

/*
 * Whether the source guard drops @addr when it comes out of the mapping @far. An EAM or a softwire
 * gives only its own addresses. A remote rule counts before the guard has heard of it.
 */
m46_inline bool m46_guard_search(const struct m46_view *view, __u32 addr, __u32 far)
{
	enum m46_kind kind = m46_mapping_at(view, far)->kind;

	return m46_trie_lookup(view, view->state->guard.root, addr) & M46_GUARD_DROP &&
	       (kind == M46_KIND_PREFIX || kind == M46_KIND_SID) &&
	       m46_read(view->state->config.source_check) != M46_SOURCE_CHECK_OFF &&
	       !m46_leaf_is_remote(m46_root_lookup(view, addr));
}

#ifdef __bpf__
/* The program wraps the searches in global functions, which the verifier walks only once. */
__u32 m46_bpf_mapping_search(__u64 hi, __u64 lo, __u32 least);
__u32 m46_bpf_own_search(__u64 hi, __u64 lo);
__u32 m46_bpf_rule_lookup(__u32 addr);
__u32 m46_bpf_guard_search(__u32 addr, __u32 far);
#define m46_rule_lookup_rarely(view, addr) m46_bpf_rule_lookup(addr)
#define m46_guard_search_rarely(view, addr, far) m46_bpf_guard_search(addr, far)

/* A call is dear, so the usual answer comes without one: the head of the first chain. */
m46_inline __u32 m46_mapping_lookup_from(const struct m46_view *view, struct m46_u128 addr,
					 __u32 least)
{
	__u32 len = m46_read(view->state->longest) & 255;
	struct m46_u128 prefix = m46_u128_trim(addr, len);
	__u32 index = m46_read(*m46_bucket(view->state, prefix, len));
	const struct m46_mapping *first = m46_mapping_at(view, index);

	if (m46_likely(!least && first->len == len && m46_u128_equal(first->prefix, prefix)))
		return index;
	return m46_bpf_mapping_search(addr.hi, addr.lo, least);
}

m46_inline __u32 m46_own_lookup(const struct m46_view *view, struct m46_u128 addr)
{
	__u32 index = m46_read(view->state->own[0]);

	if (m46_likely(m46_read(view->state->own_slots) == 1))
		return m46_mapping_covers(m46_mapping_at(view, index), addr) ? index : 0;
	/* Nothing is longer than a relay's address. */
	index = m46_built_with(M46_FEATURE_SOFTWIRES) ? m46_read(view->state->br_address) : 0;
	if (index && m46_u128_equal(m46_mapping_at(view, index)->prefix, addr))
		return index;
	return m46_bpf_own_search(addr.hi, addr.lo);
}
#else
#define m46_mapping_lookup_from m46_mapping_search_from
#define m46_own_lookup m46_own_search
#define m46_rule_lookup_rarely m46_rule_lookup
#define m46_guard_search_rarely m46_guard_search
#endif
#define m46_mapping_lookup(view, addr) m46_mapping_lookup_from(view, addr, 0)

m46_inline bool m46_guard_drops(const struct m46_view *view, __u32 addr, __u32 far)
{
	return m46_unlikely(m46_read(view->state->guard.may_drop[addr >> 24])) &&
	       m46_guard_search_rarely(view, addr, far);
}

#endif /* M46_CORE_TABLE_LOOKUP_H */
