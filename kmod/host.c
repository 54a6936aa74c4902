// SPDX-License-Identifier: GPL-2.0-or-later
/* What core/ asks of the kernel: new packets, route MTUs, a rate limit and memory. */
#include <linux/inetdevice.h>
#include <net/ip.h>
#include <net/ip6_route.h>
#include <net/route.h>

#include "kmod/link.h"

static struct m46_link *link_of(struct m46_vif *vif)
{
	return container_of(vif->view, struct m46_link, table.view);
}

/*
 * With no daemon, nobody routes icmp-source to the link, and rp_filter would refuse
 * it. Such an error is then sent as the router's own, which skips that hop.
 */
static bool send_past_filter(struct m46_link *link, struct sk_buff *skb)
{
	struct in_device *in_dev = __in_dev_get_rcu(link->dev);
	struct net *net = dev_net(link->dev);
	struct iphdr *ip = (void *)skb->data;
	struct rtable *rt;

	if (ip->version != 4 || !in_dev || !IN_DEV_RPFILTER(in_dev) || ip->ttl <= 1 ||
	    ip->saddr != READ_ONCE(link->table.view.state->config.icmp_source))
		return false;
	rt = ip_route_output_key(net, &(struct flowi4){ .daddr = ip->daddr });
	if (IS_ERR(rt))
		return false;
	if (rt->dst.dev == link->dev) {
		ip_rt_put(rt);
		return false;
	}
	ip->ttl--;
	skb_reset_network_header(skb);
	skb_set_transport_header(skb, sizeof(*ip));
	skb_dst_set(skb, &rt->dst);
	ip_local_out(net, NULL, skb);
	return true;
}

static struct sk_buff *build(const void *head, u32 head_len, const void *body, u32 body_len)
{
	struct sk_buff *skb =
		alloc_skb(LL_MAX_HEADER + head_len + body_len, GFP_ATOMIC | __GFP_NOWARN);

	if (!skb)
		return NULL;
	skb_reserve(skb, LL_MAX_HEADER);
	skb_put_data(skb, head, head_len);
	if (body_len)
		skb_put_data(skb, body, body_len);
	return skb;
}

struct sk_buff *m46_skb_from(struct m46_link *link, const void *data, u32 len)
{
	struct sk_buff *skb = build(data, len, NULL, 0);

	if (skb) {
		skb->dev = link->dev;
		skb_reset_mac_header(skb);
		skb_reset_network_header(skb);
	}
	return skb;
}

static bool emit(struct m46_vif *vif, const void *head, u32 head_len, const void *body,
		 u32 body_len)
{
	struct sk_buff *skb = build(head, head_len, body, body_len);

	return skb && (send_past_filter(link_of(vif), skb) || m46_receive(link_of(vif), skb));
}

static u32 mtu_and_release(struct dst_entry *dst)
{
	u32 mtu = dst->error ? M46_VIF_MTU : m46_min(dst_mtu(dst), M46_VIF_MTU);

	dst_release(dst);
	return mtu;
}

static u32 mtu4(struct m46_vif *vif, __be32 addr)
{
	struct rtable *rt =
		ip_route_output_key(dev_net(link_of(vif)->dev), &(struct flowi4){ .daddr = addr });

	return IS_ERR(rt) ? M46_VIF_MTU : mtu_and_release(&rt->dst);
}

static u32 mtu6(struct m46_vif *vif, const __be32 *addr)
{
	struct flowi6 flow = {};

	memcpy(&flow.daddr, addr, sizeof(flow.daddr));
	return mtu_and_release(ip6_route_output(dev_net(link_of(vif)->dev), NULL, &flow));
}

static bool may_send_error(struct m46_vif *vif, u32 rate)
{
	struct m46_link *link = link_of(vif);
	bool allowed;

	spin_lock(&link->lock);
	allowed = m46_limiter_take(&link->limiter, m46_now_ms(), rate);
	spin_unlock(&link->lock);
	return allowed;
}

static void tally(struct m46_vif *vif, enum m46_direction direction, u32 mapping, u32 octets)
{
	m46_tallies_count(&link_of(vif)->tallies[direction], smp_processor_id(), mapping, octets);
}

static u64 lock(struct m46_vif *vif) __acquires(&link_of(vif)->lock)
{
	spin_lock(&link_of(vif)->lock);
	return m46_now_ms();
}

static void unlock(struct m46_vif *vif) __releases(&link_of(vif)->lock)
{
	spin_unlock(&link_of(vif)->lock);
}

const struct m46_vif_ops m46_host_ops = {
	.emit = emit,
	.mtu4 = mtu4,
	.mtu6 = mtu6,
	.may_send_error = may_send_error,
	.tunnel_offload = true,
	.tally = tally,
	.lock = lock,
	.unlock = unlock,
};

void *m46_resize_atomic(void *old, size_t old_size, size_t size)
{
	if (size)
		return krealloc(old, size, GFP_ATOMIC | __GFP_NOWARN);
	kfree(old);
	return NULL;
}
