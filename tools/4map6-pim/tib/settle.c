// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From what is wanted of a group to what is joined and forwarded: the macros of RFC 7761
 * section 4.1.5, with the VIF as the link between an IPv4 tree and its tree in the core.
 */
#include "core/table/addr.h"
#include "tools/4map6-pim/tib/internal.h"

/* A source's tree takes over with its first packet, or after this long without one. */
#define SPT_PATIENCE_MS 3000
#define SPT_POLL_MS 20
#define RETRY_MS 5000

static const struct m46_addr *root_of(const struct m46_tib_entry *entry)
{
	return entry->source.len ? &entry->source : &entry->parent->rp;
}

static void locate(struct m46_tib *tib, struct m46_tib_entry *entry)
{
	const struct m46_addr *root = root_of(entry);
	uint8_t before = entry->rpf.link;

	if (!entry->located)
		entry->rpf = root->len ? tib->ops->locate(root) : (struct m46_tib_rpf){};
	if (entry->rpf.way == M46_WAY_CORE || entry->rpf.way == M46_WAY_OWN)
		entry->rpf.link = M46_TIB_VIF;
	entry->located = true;
	/* There we only noted whom to join. It is no lost right to forward. */
	if (entry->rpf.link != before)
		m46_assert_forget(entry, before, NULL);
}

static void keep_alive(struct m46_tib *tib, struct m46_tib_entry *entry)
{
	uint64_t packets;

	if (!expired(tib, entry->parent, entry->keepalive))
		return;
	packets = tib->ops->packets(&entry->source, &entry->group);
	entry->keepalive = packets != entry->packets ? tib->now_ms + tib->keepalive_s * 1000ULL : 0;
	entry->packets = packets;
}

/* The other family's half of a tree is never refused, since the first half was not. */
static struct m46_tib_entry *counterpart(struct m46_tib *tib, struct m46_tib_group *group,
					 const struct m46_addr *source, const struct m46_addr *addr)
{
	struct m46_tib_entry *entry = m46_tib_get(tib, source, addr, SIZE_MAX);

	if (entry)
		locate(tib, entry);
	else
		wake_at(group, tib->now_ms + RETRY_MS);
	return entry;
}

/* The upstream PE's translation: RFC 8638 sections 5.4 and 6.2. */
static void export(struct m46_tib *tib, const struct m46_tib_entry *core)
{
	struct m46_tib_group *group = core->parent;
	struct m46_addr source = last32(&core->source);
	struct m46_tib_entry *entry;
	__be32 addr;

	memcpy(&addr, source.bytes, sizeof(addr));
	if (core->rpf.way != M46_WAY_OWN || !core->olist.joins ||
	    m46_addr4_is_illegal(m46_ntohl(addr)) || !same(&core->group, &group->group6))
		return;
	if (same(&source, &group->rp))
		source = (struct m46_addr){};
	entry = counterpart(tib, group, &source, &group->addr);
	/* What lies behind another PE is that PE's to send. */
	if (entry && entry->rpf.way != M46_WAY_CORE)
		entry->exported = core->source;
}

static bool has_link(const struct m46_tib_entry *entry)
{
	return entry->rpf.way != M46_WAY_NONE && entry->rpf.way != M46_WAY_SELF;
}

static bool has_neighbour(struct m46_tib *tib, const struct m46_tib_entry *entry)
{
	if (!entry->rpf.next.len)
		m46_log_limited(&tib->join_log,
				"cannot join towards %s: no PIM neighbour is its next hop",
				m46_addr_text(root_of(entry)).s);
	return entry->rpf.next.len;
}

/* The downstream PE's translation. Returns whether packets can come the entry's way. */
static bool import(struct m46_tib *tib, const struct m46_tib_entry *entry)
{
	struct m46_tib_group *group = entry->parent;
	struct m46_tib_entry *core;

	if (entry->rpf.way == M46_WAY_ATTACHED && entry->source.len)
		return true;
	if (entry->rpf.way != M46_WAY_CORE)
		return has_link(entry) && has_neighbour(tib, entry);
	if (!group->group6.len) {
		m46_log_limited(&tib->join_log,
				"cannot join %s across the core: no mprefix fits its scope",
				m46_addr_text(&group->addr).s);
		return false;
	}
	core = counterpart(tib, group, &entry->rpf.next, &group->group6);
	if (!core)
		return false;
	core->imported = true;
	return has_neighbour(tib, core);
}

/* The links that ask for it, whoever has won an Assert there. */
static uint64_t asked_by(const struct m46_tib_entry *entry)
{
	return entry->olist.joins | entry->olist.include |
	       (entry->exported.len || entry->imported ? VIF_BIT : 0);
}

static uint64_t immediate_olist(const struct m46_tib_entry *entry)
{
	return asked_by(entry) & ~m46_assert_lost(entry);
}

static uint64_t upstream_link(const struct m46_tib_entry *entry, bool joined)
{
	return joined ? M46_TIB_BIT(entry->rpf.link) : 0;
}

static bool agent_prunes(struct m46_tib *tib, const struct m46_tib_entry *entry)
{
	struct m46_tib_group *group = entry->parent;

	if (expired(tib, group, group->agent_unsure))
		group->agent_unsure = 0;
	return entry->olist.pes && entry->olist.pes == group->star->olist.pes &&
	       !group->agent_unsure;
}

static uint64_t local_olist(const struct m46_tib_entry *entry)
{
	const struct m46_tib_entry *star = entry->parent->star;

	return star ? star->olist.include & ~entry->olist.exclude : 0;
}

/* inherited_olist(S,G,rpt), but for the source's own Asserts. */
static uint64_t shared_olist(struct m46_tib *tib, const struct m46_tib_entry *entry)
{
	const struct m46_tib_entry *star = entry->parent->star;

	if (!star)
		return 0;
	return (((star->olist.joins & ~entry->olist.rpt_prunes) | local_olist(entry)) &
		~m46_assert_lost(star)) |
	       (star->exported.len && !agent_prunes(tib, entry) ? VIF_BIT : 0);
}

static bool route_differs(const struct m46_tib_route *a, const struct m46_tib_route *b)
{
	return a->present != b->present || a->in != b->in || a->out != b->out;
}

static bool carry_differs(const struct m46_tib_carry *a, const struct m46_tib_carry *b)
{
	return route_differs(&a->links, &b->links) || !same(&a->group6, &b->group6) ||
	       !same(&a->source_tree, &b->source_tree) || !same(&a->rp_tree, &b->rp_tree) ||
	       !same(&a->accept, &b->accept);
}

/* The VIF goes first, since the kernel sends what it had queued as soon as it has an entry. */
static void install(struct m46_tib *tib, struct m46_tib_entry *entry,
		    const struct m46_tib_route *route, const struct m46_tib_carry *carry)
{
	bool again = entry->rewrite;

	entry->rewrite = false;
	if (carry_differs(carry, &entry->carry) || (again && carry->links.present)) {
		if (tib->ops->carry(&entry->source, &entry->group, carry))
			entry->rewrite = true;
		else
			entry->carry = *carry;
	}
	if (route_differs(route, &entry->route) || (again && route->present)) {
		if (tib->ops->route(&entry->source, &entry->group, route))
			entry->rewrite = true;
		else
			entry->route = *route;
	}
	if (entry->rewrite)
		wake_at(entry->parent, tib->now_ms + RETRY_MS);
}

/* The links, and what the VIF accepts, for packets that come @by that entry's tree. */
static struct m46_tib_carry plan(const struct m46_tib_entry *by, uint64_t out)
{
	const struct m46_tib_group *group = by->parent;
	struct m46_tib_carry carry = { { true, by->rpf.link, out }, group->rp, group->group6 };

	carry.links.out &= ~M46_TIB_BIT(by->rpf.link);
	if (by->rpf.way == M46_WAY_CORE && group->group6.len)
		carry.accept = by->rpf.next;
	return carry;
}

static bool same_tree(const struct m46_tib_entry *a, const struct m46_tib_entry *b)
{
	return a->rpf.link == b->rpf.link && same(m46_assert_upstream(a), m46_assert_upstream(b));
}

/* Update_SPTbit(S,G). The kernel's count of the tree in the core stands in for its packets. */
static bool switches(struct m46_tib *tib, struct m46_tib_entry *entry, bool shared_flows)
{
	struct m46_tib_group *group = entry->parent;
	bool core = entry->rpf.way == M46_WAY_CORE;

	if (entry->spt || !shared_flows || entry->rpf.way == M46_WAY_ATTACHED ||
	    (!core && entry->rpf.link == group->star->rpf.link))
		return true;
	if (!entry->spt_deadline)
		entry->spt_deadline = tib->now_ms + SPT_PATIENCE_MS;
	if (expired(tib, group, entry->spt_deadline) ||
	    (core && tib->ops->packets(&entry->rpf.next, &group->group6)))
		return true;
	if (core)
		wake_at(group, tib->now_ms + SPT_POLL_MS);
	return false;
}

/* We switch for our own members at once: RFC 8638 section 6.5. */
static bool first_packet_joins(const struct m46_tib_entry *entry)
{
	return entry->rpf.way == M46_WAY_ATTACHED || local_olist(entry);
}

/* JoinDesired(S,G). */
static bool join_desired(const struct m46_tib_entry *entry, uint64_t shared)
{
	return immediate_olist(entry) ||
	       (entry->keepalive && shared && (entry->spt || first_packet_joins(entry)));
}

static void forward_source(struct m46_tib *tib, struct m46_tib_entry *entry, uint64_t shared,
			   bool on_shared)
{
	const struct m46_tib_entry *star = entry->parent->star;
	struct m46_tib_route route = {};
	struct m46_tib_carry carry = {};

	if (entry->spt) {
		carry = plan(entry, immediate_olist(entry) | shared);
		carry.source_tree = entry->exported;
	} else if (on_shared && shared) {
		carry = plan(star, shared);
	} else if (entry->desired) {
		carry = plan(entry, 0);
		carry.links.in = has_link(entry) ? entry->rpf.link : M46_TIB_VIF;
	}
	/* A source behind another PE goes back into the core, on the RP's tree. */
	if (shared & VIF_BIT && (entry->spt || on_shared)) {
		carry.rp_tree = star->exported;
		carry.links.out |= VIF_BIT;
	}
	/*
	 * An entry with no way out spares us the kernel's questions about an unwanted source. But
	 * only such a question tells of a first packet.
	 */
	if (carry.links.present &&
	    (entry->desired || entry->keepalive || (entry->wants && !first_packet_joins(entry))))
		route = carry.links;
	else if (entry->keepalive)
		route = (struct m46_tib_route){ true, entry->arrival };
	install(tib, entry, &route,
		route.present && carry.links.present ? &carry : &(struct m46_tib_carry){});
}

/* Returns whether PruneDesired(S,G,rpt) has changed. */
static bool settle_rpt(struct m46_tib *tib, struct m46_tib_entry *entry, bool prune, bool on_shared)
{
	bool changed = prune != entry->rpt_pruned;
	bool override = expired(tib, entry->parent, entry->rpt_override);

	entry->rpt_pruned = prune;
	entry->rpt_rejoin = on_shared && !prune && (changed || override);
	if (prune || override || !on_shared)
		entry->rpt_override = 0;
	return changed;
}

static bool settle_source(struct m46_tib *tib, struct m46_tib_entry *entry, bool on_shared)
{
	struct m46_tib_group *group = entry->parent;
	uint64_t inherited = shared_olist(tib, entry), asked = asked_by(entry) | inherited;
	uint64_t shared = inherited & ~m46_assert_lost(entry);
	bool reached, prune;

	entry->desired = join_desired(entry, shared);
	reached = entry->desired && import(tib, entry);
	entry->spt = reached && switches(tib, entry, on_shared && shared);
	if (!reached)
		entry->spt_deadline = 0;
	if (entry->spt && shared && !entry->keepalive) {
		entry->keepalive = tib->now_ms + tib->keepalive_s * 1000ULL;
		entry->arrival = entry->rpf.link;
	}
	wake_at(group, entry->keepalive);
	m46_assert_settle(tib, entry, entry->spt ? asked : 0,
			  asked | upstream_link(entry, reached));
	forward_source(tib, entry, shared, on_shared);
	reached &= entry->rpf.way == M46_WAY_NEIGHBOUR;
	m46_upstream_settle(tib, entry, entry->rpf.link,
			    reached ? m46_assert_upstream(entry) : NULL, false);
	prune = on_shared && (!shared || (entry->spt && !same_tree(entry, group->star)));
	/*
	 * A neighbour that sends us the source anyway needs no prune, and FRR would let one
	 * cancel our Join(S,G).
	 */
	if (prune && reached && same_tree(entry, group->star))
		prune = false;
	/* In the core, the RP's own packets have no other tree. */
	return settle_rpt(tib, entry, prune && !same(&entry->source, &group->rp), on_shared);
}

static void settle_star(struct m46_tib *tib, struct m46_tib_entry *star, bool on_shared,
			bool changed)
{
	struct m46_tib_carry carry = {};

	if (star->desired) {
		carry = plan(star, immediate_olist(star));
		carry.rp_tree = star->exported;
		if (!has_link(star))
			carry.links =
				(struct m46_tib_route){ true, M46_TIB_VIF, immediate_olist(star) };
	}
	m46_assert_settle(tib, star, asked_by(star),
			  asked_by(star) | upstream_link(star, on_shared));
	/* The kernel has no (*,G): it asks about each source. */
	install(tib, star, &(struct m46_tib_route){}, &carry);
	m46_upstream_settle(tib, star, star->rpf.link, on_shared ? m46_assert_upstream(star) : NULL,
			    changed);
}

static void settle_core(struct m46_tib *tib, struct m46_tib_entry *entry)
{
	struct m46_tib_route route = {};
	uint64_t out = immediate_olist(entry);
	bool joined = out && entry->rpf.way == M46_WAY_NEIGHBOUR && entry->rpf.next.len;

	if (out && has_link(entry))
		route = (struct m46_tib_route){ true, entry->rpf.link,
						out & ~M46_TIB_BIT(entry->rpf.link) };
	install(tib, entry, &route, &(struct m46_tib_carry){});
	m46_assert_settle(tib, entry, route.present ? asked_by(entry) : 0,
			  asked_by(entry) | upstream_link(entry, joined));
	m46_upstream_settle(tib, entry, entry->rpf.link, joined ? m46_assert_upstream(entry) : NULL,
			    false);
}

void m46_tib_settle(struct m46_tib *tib, struct m46_tib_group *group)
{
	bool on_shared = false, changed = false;

	group->due = M46_TIB_NEVER;
	group->group6 = tib->ops->group6(&group->addr);
	for_each_entry(entry, group) {
		m46_downstream_settle(tib, entry);
		keep_alive(tib, entry);
		locate(tib, entry);
		entry->exported = (struct m46_addr){};
		entry->imported = false;
	}
	for_each_entry(entry, group)
		if (is_core(entry))
			export(tib, entry);
	if (group->star) {
		group->star->desired = group->rp.len && immediate_olist(group->star);
		on_shared = group->star->desired && import(tib, group->star);
	}
	for_each_entry(entry, group)
		if (!is_core(entry) && entry != group->star)
			changed |= settle_source(tib, entry, on_shared);
	if (group->star)
		settle_star(tib, group->star, on_shared, changed);
	for_each_entry(entry, group)
		if (is_core(entry))
			settle_core(tib, entry);
}
