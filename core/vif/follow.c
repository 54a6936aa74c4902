// SPDX-License-Identifier: GPL-2.0-or-later
/* Fragments in softwires: later ones borrow the first one's port, and a CE renumbers its own. */
#include "core/vif/fragments.h"
#include "core/vif/internal.h"

/* RFC 1858 section 3.2: TCP's header must lie in the first fragment, and stay as it is there. */
static bool is_tiny(const struct m46_fragment *frag)
{
	if (frag->key.proto == M46_PROTO_TCP)
		return frag->at ? frag->at < 16 : frag->end < 16;
	return frag->end < 8;
}

static enum m46_reason lead(struct m46_vif *vif, const struct m46_fragment *frag, __u16 port)
{
	struct m46_held **tail = &vif->released, *held;
	enum m46_reason why;
	__u64 now_ms;

	while (*tail)
		tail = &(*tail)->next;
	now_ms = vif->ops->lock(vif);
	why = m46_fragments_first(vif->fragments, frag, port, now_ms, tail, vif->packets);
	vif->ops->unlock(vif);
	for (held = *tail; held; held = held->next)
		held->port = port;
	return why;
}

static enum m46_reason trail(struct m46_vif *vif, const struct m46_pkt *pkt,
			     const struct m46_fragment *frag, bool hairpin, __u32 *port)
{
	__u64 now_ms = vif->ops->lock(vif);
	enum m46_reason why = M46_OK;
	__u16 known;

	if (m46_fragments_follow(vif->fragments, frag, now_ms, &known, vif->packets))
		*port = known;
	else
		why = m46_fragments_hold(vif->fragments, frag, pkt, hairpin, now_ms, vif->packets);
	vif->ops->unlock(vif);
	return why;
}

/* Notes @port if the fragment is a first one, and otherwise sets it. */
static enum m46_reason follow(struct m46_vif *vif, const struct m46_pkt *pkt,
			      const struct m46_fragment *frag, bool hairpin, __u32 *port)
{
	if (vif->resumed) {
		*port = vif->resumed->port;
		vif->resumed = NULL; /* at a hairpin, the other port is yet to be found */
		return M46_OK;
	}
	/* Nothing may be noted of a packet that is to be offered again. */
	if (!m46_pkt_is_flat(pkt))
		return M46_NEED_FLAT;
	if (is_tiny(frag))
		return M46_DROP_FRAGMENT_TINY;
	if (!vif->fragments)
		return frag->at ? M46_DROP_FRAGMENT : M46_OK;
	return frag->at ? trail(vif, pkt, frag, hairpin, port) : lead(vif, frag, *port);
}

static struct m46_fragment fragment_of(const struct m46_ip4 *ip, const struct m46_headers *h)
{
	__u32 at = (m46_ntohs(ip->frag) & M46_IP4_OFFSET) * 8;

	return (struct m46_fragment){
		.key = { .saddr = ip->saddr, .daddr = ip->daddr, .id = ip->id, .proto = h->proto },
		.at = at,
		.end = m46_min(at + h->l4_len, M46_IP_MAX),
		.last = !(ip->frag & m46_htons(M46_IP4_MF)),
	};
}

/* Each of the next two first asks whether the outcome depends on a port at all. */
enum m46_reason m46_follow_ingress(struct m46_vif *vif, const struct m46_pkt *pkt,
				   const struct m46_headers *h, __u32 leaf, struct m46_crossing *x)
{
	struct m46_fragment frag = fragment_of((const void *)pkt->data, h);
	struct m46_crossing trial = *x;

	trial.ports.dst = M46_LATER_PORT;
	if (m46_softwire_ingress(vif->view, leaf, &trial) != M46_DROP_FRAGMENT)
		return M46_OK;
	trial = *x;
	if (!h->later && m46_softwire_ingress(vif->view, leaf, &trial))
		return M46_OK; /* the caller refuses it */
	return follow(vif, pkt, &frag, x->hairpin, &x->ports.dst);
}

enum m46_reason m46_follow_egress(struct m46_vif *vif, const struct m46_pkt *pkt,
				  const struct m46_headers *h, const struct m46_headers *inner,
				  struct m46_crossing *x)
{
	struct m46_crossing trial = *x;
	struct m46_fragment frag;
	struct m46_ip4 ip4 = {};
	enum m46_reason why;

	trial.ports.src = M46_LATER_PORT;
	if (m46_softwire_egress(vif->view, &trial) != M46_DROP_FRAGMENT)
		return M46_OK;
	if (inner) {
		frag = fragment_of((const void *)h->l4, inner);
	} else {
		ip4.daddr = m46_htonl(m46_softwire_extract(vif->view, x->near, x->dst6));
		m46_ip4_fragment(&ip4, h->frag);
		frag = fragment_of(&ip4, h);
	}
	m46_u128_store(frag.key.tunnel, x->src6);
	trial = *x;
	why = frag.at ? M46_OK : m46_softwire_egress(vif->view, &trial);
	if (why && why != M46_HAIRPINNED)
		return M46_OK; /* the caller refuses it */
	return follow(vif, pkt, &frag, false, &x->ports.src);
}

/*
 * RFC 7599 section 10.3, RFC 7597 section 8.3.3 and RFC 7596 section 5.2.1. The new number
 * depends only on the old one, so all fragments agree, and successive ones stay apart.
 */
enum m46_reason m46_ce_renumber(const struct m46_view *view, const struct m46_pkt *pkt, __u32 ce)
{
	struct m46_portset set = m46_share_at(view, ce)->ports;
	struct m46_ip4 *ip = (void *)pkt->data;
	__u32 range_len, index;

	if (!m46_ce_renumbers(view, ce, ip))
		return M46_OK;
	if (!m46_pkt_is_flat(pkt))
		return M46_NEED_FLAT;
	range_len = m46_portset_range_len(set);
	index = m46_ntohs(ip->id) % (m46_portset_ranges(set) * range_len);
	ip->id = m46_htons(m46_portset_range(set, index / range_len) + index % range_len);
	m46_ip4_seal(ip, m46_ip4_hlen(ip));
	return M46_OK;
}
