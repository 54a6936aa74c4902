/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The maps, which 4map6d makes and fills, and what core/ asks of a BPF host. */
#ifndef M46_BPF_MAPS_H
#define M46_BPF_MAPS_H

#include <linux/bpf.h>
#include <bpf/bpf_helpers.h>

#include "bpf/abi/shared.h"
#include "core/table/lookup.h"

#define M46_ARRAY(kind, count, value, flags) \
	__uint(type, kind);                  \
	__uint(max_entries, count);          \
	__uint(key_size, sizeof(__u32));     \
	__uint(value_size, sizeof(value));   \
	__uint(map_flags, flags)

/* As a global variable, it is at a constant address. */
struct m46_shared m46_shared;

#define VIEW (&(struct m46_view){ &m46_shared.state })

struct {
	M46_ARRAY(BPF_MAP_TYPE_PERCPU_ARRAY, M46_KEYS, struct m46_counters, 0);
} m46_counters SEC(".maps");

/* The next-hop cache. */
struct {
	M46_ARRAY(BPF_MAP_TYPE_PERCPU_ARRAY, M46_NEXTHOP_ENTRIES, struct m46_nexthop_entry, 0);
} m46_answers SEC(".maps");

struct {
	M46_ARRAY(BPF_MAP_TYPE_SOCKMAP, 1, __u64, 0);
} m46_lifeline SEC(".maps");

/* The trie grows by whole segments, with no copying and no new program. */
struct m46_segment {
	M46_ARRAY(BPF_MAP_TYPE_ARRAY, M46_SEGMENT_CHUNKS, struct m46_chunk, BPF_F_MMAPABLE);
};

struct {
	M46_ARRAY(BPF_MAP_TYPE_ARRAY_OF_MAPS, M46_SEGMENTS, __u32, 0);
	__array(values, struct m46_segment);
} m46_segments SEC(".maps");

/* The daemon decides the number of rows. The first segment is a map of its own. */
struct m46_tally_segment {
	M46_ARRAY(BPF_MAP_TYPE_ARRAY, 1, struct m46_tally_row, BPF_F_MMAPABLE);
} m46_tally SEC(".maps"), m46_rx_tally SEC(".maps");

struct {
	M46_ARRAY(BPF_MAP_TYPE_ARRAY_OF_MAPS, M46_TALLY_SEGMENTS, __u32, 0);
	__array(values, struct m46_tally_segment);
} m46_tallies SEC(".maps"), m46_rx_tallies SEC(".maps");

struct {
	M46_ARRAY(BPF_MAP_TYPE_ARRAY, 1, struct m46_link_row, BPF_F_MMAPABLE);
} m46_link_counts SEC(".maps");

/* The verifier inlines a lookup in any of these arrays. */
m46_inline void *element(void *map, __u32 key)
{
	return bpf_map_lookup_elem(map, &key);
}

m46_inline struct m46_chunk *m46_chunk_at(const struct m46_view *view, __u32 index)
{
	void *segment = element(&m46_segments, index / M46_SEGMENT_CHUNKS);

	return segment ? element(segment, index % M46_SEGMENT_CHUNKS) : NULL;
}

__noinline __u32 m46_bpf_mapping_search(__u64 hi, __u64 lo, __u32 least)
{
	return m46_mapping_search_from(VIEW, (struct m46_u128){ hi, lo }, least);
}

__noinline __u32 m46_bpf_rule_lookup(__u32 addr)
{
	return m46_rule_lookup(VIEW, addr);
}

__noinline __u32 m46_bpf_own_search(__u64 hi, __u64 lo)
{
	return m46_own_search(VIEW, (struct m46_u128){ hi, lo });
}

__noinline __u32 m46_bpf_guard_search(__u32 addr, __u32 far)
{
	return m46_guard_search(VIEW, addr, far);
}

#endif /* M46_BPF_MAPS_H */
