/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What packets are converted by: settings, mappings and the rule trie. One writer
 * (table.h) changes it while any number of readers run without locks. Each change
 * is one aligned store, and nothing freed is reused before a grace period.
 *
 * A new daemon reads this memory from the old one's maps, so a change of layout
 * needs a new M46_LAYOUT and a reader for the old one. Fields may be taken from
 * reserved[], and added after root[], without that.
 */
#ifndef M46_CORE_TABLE_STATE_H
#define M46_CORE_TABLE_STATE_H

#include "core/features.h"
#include "core/settings.h"
#include "core/table/binding_state.h"

#define M46_LAYOUT 1

#define M46_MAPPINGS (1U << 17) /* index 0 means none */
#define M46_BUCKETS (1U << 16)
#define M46_OWN_MAX 16

/* The trie has strides of 16, 8 and 8 bits. Chunks come from 4 MiB segments. */
#define M46_ROOT_SLOTS (1U << 16)
#define M46_CHUNK_SLOTS 256U
#define M46_SEGMENT_CHUNKS 4096U
#define M46_SEGMENTS 512U

/*
 * A slot holds a chunk's index with M46_CHUNK, or a leaf:
 *
 *	30..25	the rule's prefix length plus one; 0 where there is no rule
 *	24..23	enum m46_mode
 *	22	M46_LEAF_LOCAL
 *	21..20	enum m46_owner
 *	19..0	the mapping's index
 */
#define M46_CHUNK (1U << 31)
#define M46_LEAF_DEPTH_SHIFT 25
#define M46_LEAF_MODE_SHIFT 23
#define M46_LEAF_LOCAL (1U << 22)
#define M46_LEAF_OWNER_SHIFT 20

struct m46_chunk {
	__u32 slots[M46_CHUNK_SLOTS];
};

struct m46_config {
	__u32 prefer;	    /* enum m46_mode */
	__u32 source_check; /* enum m46_source_check */
	__u32 min_mtu;
	__u32 udp_zero; /* enum m46_udp_zero */
	__be32 icmp_source;
	__u32 icmp_rate;
	__u32 mss_clamp; /* 0: none */
	__u32 rp_filter; /* the kernel takes from the VIF only sources that it routes there */
};

/* The verdicts in the source guard's leaves. */
#define M46_GUARD_DROP 1U
#define M46_GUARD_ACCEPT 2U

/* See guard.h. */
struct m46_guard {
	__u8 may_drop[256]; /* 0 if the trie drops nothing in that /8 */
	__u32 root[M46_ROOT_SLOTS];
};

struct m46_state {
	__u32 layout;
	__u32 seed;
	struct m46_config config;

	__u32 source_prefix; /* mapping indexes */
	__u32 source_sid;
	__u32 own_slots; /* the rest of own[] is empty */
	__u32 eams;
	__u64 longest; /* the eight longest lengths in buckets[], the longest in the low octet */
	__u32 own[M46_OWN_MAX];
	__u32 count_by_len[129];
	__u32 softwires;  /* the mappings of those kinds */
	__u32 ces;	  /* those of M46_KIND_CE */
	__u32 br_address; /* the index of that tunnel end */
	__u32 hairpin_off;
	__u32 softwire_errors; /* enum m46_errors */
	__u32 ce_spec[28];     /* struct m46_ce_spec, for the next daemon */
	__u32 bound; /* while there are bindings, the index of the mapping that stands for them */
	__u32 bindings_at; /* the offset of that member, for the next daemon */
	__u32 softwire_icmp_off;
	__u32 softwire_mtu; /* 0: none */
	__u32 multicast_hop_limit;
	__u32 multicast_scope_off;
	__u32 guard_at;	    /* the offset of that member, for the next daemon; or 0 */
	__u32 reserved[53]; /* zero; it aligns what follows */
	__u64 netns;	    /* the cookie of the daemon's network namespace, or 0 */

	struct m46_mapping mappings[M46_MAPPINGS];
	__u32 buckets[M46_BUCKETS]; /* chains of the mappings that sources may come from */
	__u32 root[M46_ROOT_SLOTS];
	struct m46_share shares[M46_MAPPINGS]; /* of the mappings that are softwires */
	struct m46_bindings bindings;
	/* Every setting, by id. An IPv6 address is not one store, so packets must not read that. */
	union m46_setting_value settings[M46_SETTINGS_MAX];
	struct m46_guard guard;
};

struct m46_aftr;
struct m46_mroutes;

struct m46_view {
	struct m46_state *state;
#ifndef __bpf__
	struct m46_aftr *aftr;	     /* NULL unless we are one */
	struct m46_mroutes *mroutes; /* NULL until there has been one, and then for good */
	struct m46_chunk *segments[M46_SEGMENTS];
#endif
};

#ifdef __bpf__
/* The program supplies this one, and it may give NULL. */
m46_inline struct m46_chunk *m46_chunk_at(const struct m46_view *view, __u32 index);
#else
m46_inline struct m46_chunk *m46_chunk_at(const struct m46_view *view, __u32 index)
{
	return m46_read(view->segments[index / M46_SEGMENT_CHUNKS]) + index % M46_SEGMENT_CHUNKS;
}
#endif

/* While there are bindings, the index of the mapping that stands for them; otherwise 0. */
m46_inline __u32 m46_bindings_mapping(const struct m46_view *view)
{
	return m46_built_with(M46_FEATURE_SOFTWIRES) ? m46_read(view->state->bound) : 0;
}

/* A number, or an IPv4 address in network order. */
m46_inline __u32 m46_setting_at(const struct m46_view *view, enum m46_setting setting)
{
	return m46_read(view->state->settings[setting].number);
}

m46_inline __u32 m46_leaf_depth(__u32 leaf)
{
	return leaf >> M46_LEAF_DEPTH_SHIFT;
}

m46_inline enum m46_mode m46_leaf_mode(__u32 leaf)
{
	return leaf >> M46_LEAF_MODE_SHIFT & 3;
}

m46_inline enum m46_owner m46_leaf_owner(__u32 leaf)
{
	return leaf >> M46_LEAF_OWNER_SHIFT & 3;
}

m46_inline __u32 m46_leaf_mapping(__u32 leaf)
{
	return leaf & (M46_MAPPINGS - 1);
}

m46_inline bool m46_leaf_is_remote(__u32 leaf)
{
	return leaf && !(leaf & M46_LEAF_LOCAL);
}

m46_inline struct m46_mapping *m46_mapping_at(const struct m46_view *view, __u32 index)
{
	return &view->state->mappings[index & (M46_MAPPINGS - 1)];
}

m46_inline struct m46_share *m46_share_at(const struct m46_view *view, __u32 index)
{
	return &view->state->shares[index & (M46_MAPPINGS - 1)];
}

#endif /* M46_CORE_TABLE_STATE_H */
