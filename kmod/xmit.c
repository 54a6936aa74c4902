// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Socket buffers into core/ and out again. Only the headers are made linear and
 * writable; the payload stays where it is, with its offloads pending, unless core/
 * asks for a flat packet. All of this runs with bottom halves off.
 */
#include <linux/inetdevice.h>

#include "kmod/link.h"
#include "kmod/trace.h"
#include "uapi/4map6_aftr.h"

#define HEADERS_LEN 128 /* enough for nearly all; core/ asks if it needs more */

bool m46_receive(struct m46_link *link, struct sk_buff *skb)
{
	unsigned int len = skb->len;

	skb->dev = link->dev;
	skb->protocol = htons(skb->data[0] >> 4 == 4 ? ETH_P_IP : ETH_P_IPV6);
	skb_reset_mac_header(skb);
	skb_reset_network_header(skb);
	/* The backlog, not a direct call: the result may be routed to us again. */
	if (netif_rx(skb) != NET_RX_SUCCESS)
		return false;
	dev_sw_netstats_rx_add(link->dev, len);
	return true;
}

static void discard(struct sk_buff *skb, enum m46_reason why)
{
	if (!m46_reason_is_drop(why)) {
		consume_skb(skb);
		return;
	}
	trace_m46_drop(skb, why);
	dev_core_stats_tx_dropped_inc(skb->dev);
	kfree_skb(skb);
}

static void drop(struct m46_vif *vif, struct sk_buff *skb, enum m46_reason why)
{
	vif->packets[why]++;
	discard(skb, why);
}

/*
 * The offset that came with the packet may point into a header that is gone. On receive, newer
 * kernels follow it to size a GSO packet's segments, before IP has set it again.
 */
static void restate_transport_header(struct sk_buff *skb, const struct m46_pkt *pkt)
{
	if (pkt->encapsulated)
		skb_set_transport_header(skb, sizeof(struct m46_ip6));
	else if (pkt->unfinished)
		skb_set_transport_header(skb, skb_checksum_start_offset(skb));
	else
		skb_reset_transport_header(skb);
}

/* The transport header has not moved, so the checksum's place is still right. */
static void restate_offloads(struct sk_buff *skb, const struct m46_pkt *pkt)
{
	unsigned int *gso_type = &skb_shinfo(skb)->gso_type;

	skb->encapsulation = pkt->encapsulated && pkt->unfinished;
	if (!pkt->unfinished)
		skb->ip_summed = CHECKSUM_NONE;
	if (skb->encapsulation) {
		skb_set_inner_ipproto(skb, IPPROTO_IPIP);
		skb_set_inner_mac_header(skb, sizeof(struct m46_ip6));
		skb_set_inner_network_header(skb, sizeof(struct m46_ip6));
		skb->inner_transport_header = skb->csum_start;
	}
	if (!pkt->gso_size)
		return;
	if (pkt->encapsulated) {
		*gso_type |= SKB_GSO_IPXIP6;
	} else if (pkt->data[0] >> 4 == 4) {
		*gso_type = (*gso_type & ~(SKB_GSO_TCPV6 | SKB_GSO_IPXIP6)) | SKB_GSO_TCPV4;
	} else {
		*gso_type = (*gso_type & ~(SKB_GSO_TCPV4 | SKB_GSO_TCP_FIXEDID)) | SKB_GSO_TCPV6;
	}
}

static void forward(struct m46_link *link, struct m46_vif *vif, struct sk_buff *skb,
		    const struct m46_pkt *pkt)
{
	if (pkt->data < skb->data)
		__skb_push(skb, skb->data - pkt->data);
	else
		__skb_pull(skb, pkt->data - skb->data);
	if (pskb_trim(skb, pkt->len)) {
		drop(vif, skb, M46_DROP_NO_BUFFER);
		return;
	}
	restate_transport_header(skb, pkt);
	restate_offloads(skb, pkt);
	/* It starts afresh, as from a TUN device: no route, connection, mark or departure time. */
	skb_scrub_packet(skb, true);
	skb->mark = pkt->mark;
	skb_clear_hash(skb);
	skb_set_delivery_time(skb, 0, 0); /* its clock too, or an arrival time would pass for one */
	skb->queue_mapping = 0;
	vif->packets[M46_DROP_NO_BUFFER] += !m46_receive(link, skb);
}

static void describe(const struct sk_buff *skb, struct m46_pkt *pkt)
{
	*pkt = (struct m46_pkt){ .data = skb->data,
				 .len = skb->len,
				 .head_len = skb_headlen(skb),
				 .gso_size = skb_shinfo(skb)->gso_size };
	if (skb->ip_summed == CHECKSUM_PARTIAL)
		pkt->unfinished = skb->head + skb->csum_start + skb->csum_offset;
}

/* Consumes @skb, unless the verdict is one that leaves a packet untouched. */
static enum m46_verdict offer(struct m46_link *link, struct m46_vif *vif, struct sk_buff *skb)
{
	enum m46_verdict verdict;
	struct m46_pkt pkt;

	if (!pskb_may_pull(skb, m46_min(skb->len, HEADERS_LEN)) || skb_cow(skb, M46_HEADROOM)) {
		drop(vif, skb, M46_DROP_NO_BUFFER);
		return M46_CONSUMED;
	}
	describe(skb, &pkt);
	vif->mark = M46_MARK_OURS(skb->mark) ? skb->mark : 0;
	verdict = m46_vif_input(vif, &pkt);
	if (verdict == M46_FORWARD) {
		forward(link, vif, skb, &pkt);
	} else if (verdict == M46_CONSUMED) {
		m46_nl_sample(link, vif->last, pkt.data, pkt.head_len);
		discard(skb, vif->last);
	}
	return verdict;
}

static void reassemble(struct m46_link *link, struct m46_vif *vif, struct sk_buff *skb)
{
	struct sk_buff *whole = NULL;
	struct m46_pkt pkt;
	u32 len;

	describe(skb, &pkt);
	spin_lock(&link->lock);
	len = m46_reassembly_add(link->reassembly, &pkt, m46_now_ms(), link->reassembled,
				 vif->packets);
	if (len)
		whole = m46_skb_from(link, link->reassembled, len);
	spin_unlock(&link->lock);
	if (len && !whole) {
		drop(vif, skb, M46_DROP_NO_BUFFER);
		return;
	}
	consume_skb(skb);
	if (whole && offer(link, vif, whole) == M46_REASSEMBLE)
		drop(vif, whole, M46_DROP_EXTENSION_HEADER); /* fragments inside fragments */
}

static void offer_flat(struct m46_link *link, struct m46_vif *vif, struct sk_buff *skb)
{
	if (skb_linearize(skb))
		drop(vif, skb, M46_DROP_NO_BUFFER);
	else if (skb->ip_summed == CHECKSUM_PARTIAL && skb_checksum_help(skb))
		drop(vif, skb, M46_DROP_OFFLOAD);
	else if (offer(link, vif, skb) == M46_REASSEMBLE)
		reassemble(link, vif, skb);
}

static void segment(struct m46_link *link, struct m46_vif *vif, struct sk_buff *skb)
{
	struct sk_buff *segments = skb_gso_segment(skb, 0), *next;

	if (IS_ERR_OR_NULL(segments)) {
		drop(vif, skb, M46_DROP_OFFLOAD);
		return;
	}
	consume_skb(skb);
	skb_list_walk_safe(segments, skb, next) {
		skb_mark_not_on_list(skb);
		offer_flat(link, vif, skb);
	}
}

static void follow_rp_filter(struct m46_link *link)
{
	struct m46_config *config = &link->table.view.state->config;
	struct in_device *in_dev = __in_dev_get_rcu(link->dev);
	u32 on = in_dev && IN_DEV_RPFILTER(in_dev);

	if (unlikely(READ_ONCE(config->rp_filter) != on))
		WRITE_ONCE(config->rp_filter, on);
}

netdev_tx_t m46_xmit(struct sk_buff *skb, struct net_device *dev)
{
	struct m46_link *link = netdev_priv(dev);
	struct m46_vif *vif = this_cpu_ptr(link->vifs);
	enum m46_verdict verdict;

	dev_sw_netstats_tx_add(dev, 1, skb->len);
	rcu_read_lock();
	follow_rp_filter(link);
	verdict = offer(link, vif, skb);
	if (verdict == M46_REASSEMBLE)
		reassemble(link, vif, skb);
	else if (verdict == M46_FLATTEN && skb_is_gso(skb))
		segment(link, vif, skb);
	else if (verdict == M46_FLATTEN)
		offer_flat(link, vif, skb);
	rcu_read_unlock();
	return NETDEV_TX_OK;
}
