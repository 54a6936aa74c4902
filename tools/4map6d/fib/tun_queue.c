// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Packets between a TUN queue and core/. A virtio header carries the offloads, so a
 * translated TCP packet of 64 KiB goes back whole, with its checksum still unfinished.
 */
#include <linux/virtio_net.h>
#include <stdlib.h>
#include <sys/uio.h>
#include <unistd.h>

#include "core/vif/fragments.h"
#include "core/vif/offload.h"
#include "tools/4map6d/fib/drops.h"
#include "tools/4map6d/fib/tun.h"
#include "tools/4map6d/fib/tun_queue.h"
#include "tools/lib/alloc.h"
#include "tools/lib/clock.h"
#include "tools/lib/log.h"
#include "uapi/4map6_aftr.h"

/* What the queues share. The memory for reassembly is taken on first use. */
static struct {
	pthread_mutex_t lock;
	struct m46_limiter limiter;
	struct m46_reassembly *reassembly;
	struct m46_log_limit log_limit;
} shared = { .lock = PTHREAD_MUTEX_INITIALIZER };

static struct m46_fragments fragments; /* under the same lock */

static struct m46_tun_queue *queue_of(struct m46_vif *vif)
{
	return m46_container_of(vif, struct m46_tun_queue, vif);
}

static bool emit(struct m46_vif *vif, const void *head, __u32 head_len, const void *body,
		 __u32 body_len)
{
	struct virtio_net_hdr plain = { 0 };
	struct iovec parts[] = { { &plain, sizeof(plain) },
				 { (void *)head, head_len },
				 { (void *)body, body_len } };

	return writev(queue_of(vif)->fd, parts, ARRAY_SIZE(parts)) > 0;
}

static __u32 mtu4(struct m46_vif *vif, __be32 addr)
{
	return m46_mtu_of(&queue_of(vif)->mtus, &addr, sizeof(addr));
}

static __u32 mtu6(struct m46_vif *vif, const __be32 *addr)
{
	return m46_mtu_of(&queue_of(vif)->mtus, addr, 16);
}

static bool may_send_error(struct m46_vif *vif, __u32 rate)
{
	bool allowed;

	pthread_mutex_lock(&shared.lock);
	allowed = m46_limiter_take(&shared.limiter, m46_now_ms(), rate);
	pthread_mutex_unlock(&shared.lock);
	return allowed;
}

static void tally(struct m46_vif *vif, enum m46_direction direction, __u32 mapping, __u32 octets)
{
	m46_tally_count(queue_of(vif)->number, direction, mapping, octets);
}

static __u64 lock(struct m46_vif *vif)
{
	pthread_mutex_lock(&shared.lock);
	return m46_now_ms();
}

static void unlock(struct m46_vif *vif)
{
	pthread_mutex_unlock(&shared.lock);
}

const struct m46_vif_ops m46_tun_ops = {
	.emit = emit,
	.mtu4 = mtu4,
	.mtu6 = mtu6,
	.may_send_error = may_send_error,
	.tally = tally,
	.lock = lock,
	.unlock = unlock,
};

struct m46_fragments *m46_tun_fragments(void)
{
	if (!fragments.resize) {
		fragments.resize = m46_resize;
		arc4random_buf(&fragments.seed, sizeof(fragments.seed));
	}
	return &fragments;
}

void m46_tun_expire(__u64 *packets)
{
	pthread_mutex_lock(&shared.lock);
	if (shared.reassembly)
		m46_reassembly_expire(shared.reassembly, m46_now_ms(), packets);
	m46_fragments_expire(&fragments, m46_now_ms(), packets);
	pthread_mutex_unlock(&shared.lock);
}

/* RFC 7915 section 4.5 asks for this event. */
static void report_no_checksum(const struct m46_pkt *pkt)
{
	const struct m46_ip4 *ip = (const void *)pkt->data;
	const struct m46_udp *udp;

	if (pkt->data[0] >> 4 != 4)
		return;
	udp = (const void *)(pkt->data + m46_ip4_hlen(ip));
	pthread_mutex_lock(&shared.lock);
	m46_log_limited(&shared.log_limit, "dropped UDP with no checksum from %s:%u to %s:%u",
			m46_addr4_text(ip->saddr).s, m46_ntohs(udp->sport),
			m46_addr4_text(ip->daddr).s, m46_ntohs(udp->dport));
	pthread_mutex_unlock(&shared.lock);
}

/* As bpf/marks.c expects it. */
static ssize_t write_marked(int fd, const struct m46_pkt *pkt, size_t header_len)
{
	__be32 mark = m46_htonl(pkt->mark);
	struct iovec parts[] = { { pkt->data - header_len, header_len + pkt->len },
				 { &mark, sizeof(mark) } };

	((struct m46_ip4 *)pkt->data)->check ^= 1;
	return writev(fd, parts, ARRAY_SIZE(parts));
}

static __u32 take_mark(struct m46_pkt *pkt, struct virtio_net_hdr *offloads)
{
	__u32 mark = pkt->len > sizeof(mark) ? m46_ntohl(*(__be32 *)pkt->data) : 0;

	if (!M46_MARK_OURS(mark))
		return 0;
	pkt->data += sizeof(mark);
	pkt->len = pkt->head_len -= sizeof(mark);
	offloads->csum_start -= sizeof(mark);
	return mark;
}

/* @offloads is the header that the packet came with. */
static void send_converted(struct m46_tun_queue *queue, const struct m46_pkt *pkt,
			   const struct virtio_net_hdr *offloads)
{
	struct virtio_net_hdr header = { 0 };

	if (pkt->unfinished) {
		header.flags = VIRTIO_NET_HDR_F_NEEDS_CSUM;
		header.csum_offset = offloads->csum_offset;
		header.csum_start = pkt->unfinished - pkt->data - header.csum_offset;
	}
	if (pkt->gso_size) {
		header.gso_type = offloads->gso_type & VIRTIO_NET_HDR_GSO_ECN;
		header.gso_type |= pkt->data[0] >> 4 == 4 ? VIRTIO_NET_HDR_GSO_TCPV4 :
							    VIRTIO_NET_HDR_GSO_TCPV6;
		header.gso_size = pkt->gso_size;
		header.hdr_len = header.csum_start + sizeof(struct m46_tcp);
	}
	memcpy(pkt->data - sizeof(header), &header, sizeof(header));
	if ((pkt->mark ?
		     write_marked(queue->fd, pkt, sizeof(header)) :
		     write(queue->fd, pkt->data - sizeof(header), sizeof(header) + pkt->len)) < 0)
		queue->vif.packets[M46_DROP_NO_BUFFER]++;
}

static enum m46_verdict offer(struct m46_tun_queue *queue, struct m46_pkt *pkt,
			      const struct virtio_net_hdr *offloads)
{
	enum m46_verdict verdict = m46_vif_input(&queue->vif, pkt);

	if (verdict == M46_CONSUMED)
		m46_drops_offer(pkt, queue->vif.last);
	if (verdict == M46_FORWARD)
		send_converted(queue, pkt, offloads);
	else if (verdict == M46_CONSUMED && queue->vif.last == M46_DROP_UDP_ZERO_CHECKSUM)
		report_no_checksum(pkt);
	return verdict;
}

static enum m46_verdict offer_flat(struct m46_tun_queue *queue, __u8 *data, __u32 len)
{
	static const struct virtio_net_hdr none;
	struct m46_pkt pkt = { .data = data, .len = len, .head_len = len };

	return offer(queue, &pkt, &none);
}

static void segment(struct m46_tun_queue *queue, const struct m46_pkt *pkt)
{
	__u8 *data = (__u8 *)queue->segment + M46_TUN_FRONT;
	__u32 index, len;

	for (index = 0; (len = m46_offload_segment(pkt, index, data)); index++)
		offer_flat(queue, data, len);
	queue->vif.packets[M46_DROP_OFFLOAD] += !index;
}

static void reassemble(struct m46_tun_queue *queue, const struct m46_pkt *pkt)
{
	__u64 *packets = queue->vif.packets;
	__u32 len = 0;

	pthread_mutex_lock(&shared.lock);
	if (!shared.reassembly)
		shared.reassembly = calloc(1, sizeof(*shared.reassembly));
	if (shared.reassembly) {
		shared.reassembly->resize = m46_resize;
		len = m46_reassembly_add(shared.reassembly, pkt, m46_now_ms(), pkt->data, packets);
	} else {
		packets[M46_DROP_NO_BUFFER]++;
	}
	pthread_mutex_unlock(&shared.lock);
	if (len && offer_flat(queue, pkt->data, len) == M46_REASSEMBLE)
		packets[M46_DROP_EXTENSION_HEADER]++; /* fragments inside fragments */
}

static void handle(struct m46_tun_queue *queue, struct m46_pkt *pkt,
		   const struct virtio_net_hdr *offloads)
{
	enum m46_verdict verdict;

	if (offloads->gso_type != VIRTIO_NET_HDR_GSO_NONE)
		pkt->gso_size = offloads->gso_size;
	if (offloads->flags & VIRTIO_NET_HDR_F_NEEDS_CSUM) {
		if (offloads->csum_start + offloads->csum_offset + 2U > pkt->len) {
			queue->vif.packets[M46_DROP_OFFLOAD]++;
			return;
		}
		pkt->unfinished = pkt->data + offloads->csum_start + offloads->csum_offset;
	}
	verdict = offer(queue, pkt, offloads);
	if (verdict == M46_FLATTEN && pkt->gso_size) {
		segment(queue, pkt);
		return;
	}
	if (verdict == M46_FLATTEN && pkt->unfinished &&
	    pkt->unfinished + 2 <= pkt->data + pkt->len) {
		m46_offload_finish(pkt, pkt->data + offloads->csum_start);
		verdict = offer(queue, pkt, offloads);
	}
	if (verdict == M46_REASSEMBLE)
		reassemble(queue, pkt);
	queue->vif.packets[M46_DROP_OFFLOAD] += verdict == M46_FLATTEN;
}

int m46_tun_queue_step(struct m46_tun_queue *queue)
{
	struct m46_pkt pkt = { .data = (__u8 *)queue->buffer + M46_TUN_FRONT };
	struct virtio_net_hdr offloads;
	ssize_t len =
		read(queue->fd, pkt.data - sizeof(offloads), sizeof(offloads) + M46_TUN_PACKET_MAX);

	if (len < (ssize_t)sizeof(offloads))
		return len < 0 ? -errno : 0;
	memcpy(&offloads, pkt.data - sizeof(offloads), sizeof(offloads));
	pkt.len = pkt.head_len = m46_min(len - sizeof(offloads), M46_TUN_PACKET_MAX);
	queue->vif.mark = take_mark(&pkt, &offloads);
	queue->epoch++;
	handle(queue, &pkt, &offloads);
	queue->epoch++;
	return 0;
}
