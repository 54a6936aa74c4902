/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Under XDP: the link that a frame is for, and the MAC header that it leaves with. */
#ifndef M46_BPF_ETHERNET_H
#define M46_BPF_ETHERNET_H

#include "bpf/packet.h"

#define TAG_BYTES 4
#define MAC_HEADER_MAX (ETH_HLEN + M46_TAGS_MAX * TAG_BYTES)

#define xdp_data(ctx) packet_pointer(ctx, struct xdp_md, data)
#define xdp_end(ctx) packet_pointer(ctx, struct xdp_md, data_end)

m46_inline const struct m46_dev *vlan_at(__u32 slot, __u32 parent, __be32 tag)
{
	const struct m46_kernel *kernel = &m46_shared.kernel;
	const struct m46_dev *dev =
		&kernel->devs[m46_read(kernel->vlans[slot % M46_VLANS]) % M46_DEVS];

	return dev->tag == tag && dev->parent == parent ? dev : NULL;
}

/* The slot that has the VLAN, if any has. */
SUBPROG(m46_bpf_vlan_search, __u32 parent, __be32 tag)
{
	__u32 slot = m46_vlan_slot(parent, tag);

	for (int i = 1; i < M46_VLAN_PROBES && !vlan_at(slot, parent, tag); i++)
		slot++;
	return (int)slot;
}

m46_inline const struct m46_dev *vlan_find(const struct m46_dev *port, __be32 tag)
{
	__u32 parent = port->receiver;

	tag &= m46_htonl(0xffff0fff); /* without the priority */
	return vlan_at(m46_vlan_slot(parent, tag), parent, tag) ?:
		       vlan_at(m46_bpf_vlan_search(parent, tag), parent, tag);
}

m46_inline bool is_tag(__be16 type)
{
	return type == m46_htons(ETH_P_8021Q) || type == m46_htons(ETH_P_8021AD);
}

/* From a map, the verifier knows only its bounds, and so walks on once for any number of tags. */
m46_inline __u32 mac_header_len(__u16 tags)
{
	return ETH_HLEN + (tags & 3) * TAG_BYTES;
}

/* Older verifiers refuse a read below a pointer's variable part, so that must be the whole. */
m46_inline __be16 *ethertype_at(void *eth, __u32 mac_len)
{
	__u64 offset = (mac_len - sizeof(__be16)) & 31;

	barrier_var(offset);
	return eth + offset;
}

/* The link that XDP may take the frame for, or NULL. @eth has MAC_HEADER_MAX octets. */
m46_inline const struct m46_dev *frame_receiver(__u32 ifindex, const __u16 *eth)
{
	const struct m46_dev *dev = m46_dev_find(&m46_shared.kernel, ifindex);

	if (dev && is_tag(eth[6])) {
		dev = vlan_find(dev, *(const __be32 *)&eth[6]);
		if (dev && m46_unlikely(is_tag(eth[8])))
			dev = vlan_find(dev, *(const __be32 *)&eth[8]);
	}
	if (m46_unlikely(!dev || !(m46_read(dev->flags) & M46_DEV_XDP_IN) ||
			 (eth[0] ^ dev->mac[0]) | (eth[1] ^ dev->mac[1]) | (eth[2] ^ dev->mac[2])))
		return NULL;
	return dev;
}

/* Returns where the IP header goes, or NULL if there is no room. */
m46_inline void *write_mac_header(void *eth, const void *end, const struct m46_nexthop_entry *hop,
				  __u32 len, bool ip6)
{
	__be16 *type = ethertype_at(eth, len);
	__u32 *words = eth;

	if (m46_unlikely(eth + sizeof(hop->ethernet) > end || (void *)(type + 1) > end))
		return NULL;
	*(__u64 *)words = *(const __u64 *)hop->ethernet;
	words[2] = hop->ethernet[2];
	if (len > ETH_HLEN) {
		words[3] = hop->ethernet[3];
		if (len > ETH_HLEN + TAG_BYTES)
			words[4] = hop->ethernet[4];
	}
	*type = ethertype(ip6);
	return type + 1;
}

#endif /* M46_BPF_ETHERNET_H */
