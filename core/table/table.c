// SPDX-License-Identifier: GPL-2.0-or-later
/* Changes to the settings, to the mappings that rules share, and to our own prefixes. */
#include "core/table/pool.h"

_Static_assert(offsetof(struct m46_state, mappings) == 1024, "M46_LAYOUT has changed");
_Static_assert(sizeof(struct m46_mapping) == 32, "M46_LAYOUT has changed");
_Static_assert((int)M46_EGRESS_PREFIX == M46_KIND_PREFIX && (int)M46_EGRESS_SID == M46_KIND_SID &&
		       (int)M46_EGRESS_EAM == M46_KIND_EAM && (int)M46_EGRESS_MAP == M46_KIND_MAP &&
		       (int)M46_EGRESS_BR == M46_KIND_BR &&
		       (int)M46_EGRESS_BINDING == M46_KIND_BINDING,
	       "kinds travel as they are");

void m46_table_init(struct m46_table *table, struct m46_state *state,
		    const struct m46_table_ops *ops, __u32 seed)
{
	memset(table, 0, sizeof(*table));
	table->view.state = state;
	table->ops = ops;
	table->segments_max = M46_SEGMENTS;
	table->mappings.fresh = 1;
	state->layout = M46_LAYOUT;
	state->seed = seed;
	state->bindings_at = offsetof(struct m46_state, bindings);
}

/* The settings that have a place of their own in the layout, or in the writer. */
static void set_member(struct m46_table *table, enum m46_setting setting, __u32 value)
{
	struct m46_config *config = &table->view.state->config;

	switch (setting) {
	case M46_SET_PREFER:
		m46_publish(config->prefer, value);
		break;
	case M46_SET_SOURCE_CHECK:
		m46_publish(config->source_check, value);
		break;
	case M46_SET_IPV6_MIN_MTU:
		m46_publish(config->min_mtu, value);
		break;
	case M46_SET_UDP_ZERO_CHECKSUM:
		m46_publish(config->udp_zero, value);
		break;
	case M46_SET_ICMP_SOURCE:
		m46_publish(config->icmp_source, (__force __be32)value);
		break;
	case M46_SET_ICMP_RATE:
		m46_publish(config->icmp_rate, value);
		break;
	case M46_SET_MSS_CLAMP:
		m46_publish(config->mss_clamp, value);
		break;
	case M46_SET_HAIRPIN:
		m46_publish(table->view.state->hairpin_off, value == M46_OFF);
		break;
	case M46_SET_SOFTWIRE_ERRORS:
		m46_publish(table->view.state->softwire_errors, value);
		break;
	case M46_SET_SOFTWIRE_ICMP:
		m46_publish(table->view.state->softwire_icmp_off, value == M46_OFF);
		break;
	case M46_SET_SOFTWIRE_MTU:
		m46_publish(table->view.state->softwire_mtu, value);
		break;
	case M46_SET_MULTICAST_HOP_LIMIT:
		m46_publish(table->view.state->multicast_hop_limit, value);
		break;
	case M46_SET_MULTICAST_SCOPE:
		m46_publish(table->view.state->multicast_scope_off, value == M46_OFF);
		break;
	case M46_SET_TABLE_SIZE:
		table->segments_max = m46_min(value / (M46_SEGMENT_BYTES >> 20), M46_SEGMENTS);
		break;
	default:
		break;
	}
}

void m46_table_configure(struct m46_table *table, enum m46_setting setting,
			 const union m46_setting_value *value)
{
	union m46_setting_value *stored = &table->view.state->settings[setting];

	memcpy(&stored->addr6[1], &value->addr6[1], sizeof(__be32[3]));
	m46_publish(stored->number, value->number);
	set_member(table, setting, value->number);
}

static __u32 *mapping_link(struct m46_table *table, __u32 index)
{
	return &m46_mapping_at(&table->view, index)->refs;
}

struct m46_mapping m46_mapping_of(const struct m46_target *target, struct m46_prefix4 block)
{
	struct m46_mapping mapping = { .kind = target->kind, .len = target->prefix.len };

	if (target->kind == M46_KIND_SID)
		mapping.len--;
	mapping.prefix = m46_u128_trim(m46_u128_load(target->prefix.addr), mapping.len);
	if (m46_kind_has_block(target->kind)) {
		mapping.base4 = m46_ntohl(block.addr);
		mapping.len4 = block.len;
		mapping.flags = target->local ? M46_MAPPING_LOCAL : 0;
	} else if (target->kind == M46_KIND_PREFIX && mapping.len == 96 &&
		   m46_u128_equal(mapping.prefix, (struct m46_u128){ 0x0064ff9bULL << 32, 0 })) {
		mapping.flags = M46_MAPPING_WELL_KNOWN;
	}
	return mapping;
}

struct m46_target m46_leaf_target(const struct m46_view *view, __u32 leaf)
{
	const struct m46_mapping *mapping = m46_mapping_at(view, m46_leaf_mapping(leaf));
	struct m46_target target = { .prefix.len = mapping->len,
				     .kind = mapping->kind,
				     .mode = m46_leaf_mode(leaf),
				     .local = leaf & M46_LEAF_LOCAL };
	struct m46_u128 prefix = mapping->prefix;

	if (target.kind == M46_KIND_SID) {
		prefix = m46_addr_embed(mapping, 0, target.mode == M46_MODE_ENCAP);
		target.prefix.len++;
	}
	if (target.kind == M46_KIND_MAP) {
		target.share = *m46_share_at(view, m46_leaf_mapping(leaf));
		target.share.mode = 0;
	}
	m46_u128_store(target.prefix.addr, prefix);
	return target;
}

static struct m46_share share_of(const struct m46_target *target)
{
	struct m46_share share = target->share;

	share.mode = target->kind == M46_KIND_MAP ? target->mode : M46_MODE_ENCAP;
	return share;
}

/* A reader that finds a softwire's mapping must have seen the count, so it rises first. */
static void count_softwire(struct m46_table *table, enum m46_kind kind, int change)
{
	struct m46_state *state = table->view.state;

	if (!m46_kind_is_softwire(kind))
		return;
	if (table->ops->need && (!state->softwires || !(state->softwires + change)))
		table->ops->need(M46_FEATURE_SOFTWIRES, change > 0);
	m46_publish(state->softwires, state->softwires + change);
	if (kind == M46_KIND_CE)
		m46_publish(state->ces, state->ces + change);
}

static void mapping_retire(struct m46_table *table, __u32 index)
{
	count_softwire(table, m46_mapping_at(&table->view, index)->kind, -1);
	m46_pool_retire(table, &table->mappings, mapping_link, index);
}

static int mapping_new(struct m46_table *table, const struct m46_mapping *mapping,
		       struct m46_share share)
{
	struct m46_pool *pool = &table->mappings;
	__u32 index = m46_pool_reuse(table, pool, mapping_link, pool->fresh == M46_MAPPINGS);

	if (!index) {
		if (pool->fresh == M46_MAPPINGS)
			return -ENOSPC;
		index = pool->fresh++;
		pool->used++;
	}
	*m46_mapping_at(&table->view, index) = *mapping;
	if (m46_kind_is_softwire(mapping->kind))
		*m46_share_at(&table->view, index) = share;
	count_softwire(table, mapping->kind, 1);
	return (int)index;
}

static void count_mapping(struct m46_table *table, const struct m46_mapping *mapping, int change)
{
	struct m46_state *state = table->view.state;
	__u64 longest = 0;
	__u32 len;

	m46_publish(state->count_by_len[mapping->len], state->count_by_len[mapping->len] + change);
	for (len = 1; len <= 128; len++)
		if (state->count_by_len[len])
			longest = longest << 8 | len;
	m46_publish(state->longest, longest);
	if (mapping->kind == M46_KIND_EAM)
		m46_publish(state->eams, state->eams + change);
	if (!(mapping->flags & M46_MAPPING_LOCAL))
		table->egresses += change;
}

/* The link that holds the mapping's index or, at the chain's end, would. */
static __u32 *find_link(const struct m46_view *view, const struct m46_mapping *want)
{
	__u32 *link = m46_bucket(view->state, want->prefix, want->len);
	struct m46_mapping *have;

	for (; *link; link = &have->next) {
		have = m46_mapping_at(view, *link);
		if (have->kind == want->kind && have->len == want->len &&
		    m46_u128_equal(have->prefix, want->prefix))
			break;
	}
	return link;
}

__u32 m46_mapping_find(struct m46_table *table, const struct m46_target *target)
{
	struct m46_mapping want = m46_mapping_of(target, (struct m46_prefix4){ .len = 0 });

	if (target->kind == M46_KIND_BINDING)
		return table->view.state->bound;
	return *find_link(&table->view, &want);
}

bool m46_mapping_is_egress(const struct m46_view *view, __u32 index)
{
	const struct m46_mapping *mapping = m46_mapping_at(view, index);

	if (index == view->state->bound)
		return index;
	return index && !(mapping->flags & M46_MAPPING_LOCAL) && *find_link(view, mapping) == index;
}

__u32 m46_mapping_next(const struct m46_table *table, __u32 index)
{
	while (++index < table->mappings.fresh)
		if (*find_link(&table->view, m46_mapping_at(&table->view, index)) == index)
			return index;
	return 0;
}

int m46_mapping_get(struct m46_table *table, const struct m46_target *target,
		    struct m46_prefix4 block)
{
	struct m46_mapping want = m46_mapping_of(target, block);
	__u32 *link = find_link(&table->view, &want);
	struct m46_mapping *have = m46_mapping_at(&table->view, *link);
	struct m46_share share = share_of(target);
	int index;

	if (*link) {
		if (have->base4 != want.base4 || have->len4 != want.len4 ||
		    (have->flags ^ want.flags) & M46_MAPPING_LOCAL)
			return -EEXIST;
		if (want.kind == M46_KIND_MAP &&
		    memcmp(m46_share_at(&table->view, *link), &share, sizeof(share)))
			return -EEXIST;
		have->refs++;
		return (int)*link;
	}
	want.refs = 1;
	index = mapping_new(table, &want, share);
	if (index < 0)
		return index;
	if (table->ops->new_egress)
		table->ops->new_egress(table, index);
	m46_publish(*link, index);
	count_mapping(table, &want, 1);
	return index;
}

void m46_mapping_put(struct m46_table *table, __u32 index)
{
	struct m46_mapping *mapping = m46_mapping_at(&table->view, index);

	if (--mapping->refs)
		return;
	m46_publish(*find_link(&table->view, mapping), mapping->next);
	count_mapping(table, mapping, -1);
	mapping_retire(table, index);
}

/* An own mapping is in no bucket and has one user, so @refs holds its age instead. */
static __u32 own_oldest(const struct m46_view *view, enum m46_kind kind)
{
	__u32 oldest = 0, i;

	for (i = 0; i < M46_OWN_MAX; i++) {
		const struct m46_mapping *own = m46_mapping_at(view, view->state->own[i]);

		if (own->kind == kind &&
		    (!oldest || own->refs < m46_mapping_at(view, oldest)->refs))
			oldest = view->state->own[i];
	}
	return oldest;
}

static void own_set(struct m46_table *table, __u32 slot, __u32 index)
{
	struct m46_state *state = table->view.state;
	__u32 slots = M46_OWN_MAX;

	m46_publish(state->own[slot], index);
	while (slots && !state->own[slots - 1])
		slots--;
	m46_publish(state->own_slots, slots);
	m46_publish(state->source_prefix, own_oldest(&table->view, M46_KIND_PREFIX));
	m46_publish(state->source_sid, own_oldest(&table->view, M46_KIND_SID));
}

static __u32 own_slot(const struct m46_state *state, __u32 index)
{
	__u32 slot = 0;

	while (slot < M46_OWN_MAX && state->own[slot] != index)
		slot++;
	return slot;
}

bool m46_own_has_room(const struct m46_table *table)
{
	return own_slot(table->view.state, 0) < M46_OWN_MAX;
}

static int own_new(struct m46_table *table, struct m46_mapping own, struct m46_share share)
{
	__u32 slot = own_slot(table->view.state, 0);
	int index;

	if (slot == M46_OWN_MAX)
		return -ENOSPC;
	own.refs = table->own_serial++;
	index = mapping_new(table, &own, share);
	if (index > 0)
		own_set(table, slot, index);
	return index;
}

int m46_own_add(struct m46_table *table, const struct m46_target *target)
{
	struct m46_mapping own = m46_mapping_of(target, (struct m46_prefix4){ .len = 0 });

	if (target->kind == M46_KIND_PREFIX)
		own.flags |= target->mode;
	return own_new(table, own, share_of(target));
}

int m46_own_add_ce(struct m46_table *table, const struct m46_ce *ce)
{
	struct m46_mapping own = { .prefix = m46_u128_load(ce->prefix.addr),
				   .base4 = m46_ntohl(ce->block.addr),
				   .len = ce->prefix.len,
				   .len4 = ce->block.len,
				   .kind = M46_KIND_CE };

	return own_new(table, own, ce->share);
}

int m46_table_set_br(struct m46_table *table, const __be32 *addr)
{
	struct m46_target end = { .kind = M46_KIND_TUNNEL_END, .prefix.len = 128 };
	__u32 old = table->view.state->br_address;
	int index = 0;

	if (addr) {
		if (old &&
		    m46_mapping_covers(m46_mapping_at(&table->view, old), m46_u128_load(addr)))
			return 0;
		memcpy(end.prefix.addr, addr, sizeof(end.prefix.addr));
		index = m46_own_add(table, &end);
		if (index < 0)
			return index;
	}
	m46_publish(table->view.state->br_address, index);
	if (old)
		m46_own_del(table, old);
	return 0;
}

int m46_table_set_bound(struct m46_table *table, bool on)
{
	struct m46_mapping all = { .kind = M46_KIND_BINDING, .len = 128 };
	__u32 old = table->view.state->bound;
	int index = 0;

	if (on == !!old)
		return 0;
	if (on)
		index = mapping_new(table, &all, (struct m46_share){ .mode = M46_MODE_ENCAP });
	if (index < 0)
		return index;
	if (on && table->ops->new_egress)
		table->ops->new_egress(table, index);
	m46_publish(table->view.state->bound, index);
	table->egresses += on ? 1 : -1;
	if (old)
		mapping_retire(table, old);
	return 0;
}

void m46_own_del(struct m46_table *table, __u32 index)
{
	own_set(table, own_slot(table->view.state, index), 0);
	mapping_retire(table, index);
}

void m46_own_order(struct m46_table *table, const __u32 *indexes, __u32 count)
{
	__u32 i;

	for (i = 0; i < count; i++)
		m46_mapping_at(&table->view, indexes[i])->refs = table->own_serial++;
	own_set(table, 0, table->view.state->own[0]);
}
