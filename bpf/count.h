/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The start and the end of a packet in any hook: what it reads of its CPU, and counts there. */
#ifndef M46_BPF_COUNT_H
#define M46_BPF_COUNT_H

#include "bpf/nexthop.h"

m46_inline void packet_start(struct packet *pkt, struct m46_counters *cpu)
{
	pkt->now = bpf_jiffies64();
	if (m46_likely(daemon_runs(cpu, pkt->now))) {
		__u32 why_not = m46_read(m46_shared.kernel.no_sharing);

		pkt->trusts_via4 = !why_not;
		pkt->trusts_via6 = !(why_not & M46_NO_SHARING_POLICY);
	}
	pkt->serial = cpu->serial;
}

m46_inline void tally(void *first, void *others, const struct m46_counters *cpu, __u32 mapping,
		      __u32 octets)
{
	struct m46_tally_row *row;

	if (m46_likely(mapping < M46_TALLY_SLOTS)) {
		row = bpf_map_lookup_elem(first, &cpu->row);
	} else {
		void *segment = element(others, mapping / M46_TALLY_SLOTS);

		row = segment ? bpf_map_lookup_elem(segment, &cpu->row) : NULL;
	}
	if (m46_likely(row))
		m46_tally_add(row, mapping, octets);
}

/* @octets are those of the IPv4 packet. */
m46_inline void count_packet(struct m46_counters *cpu, enum m46_reason why, __u32 mapping,
			     __u32 octets)
{
	cpu->packets[why % M46_COUNTERS]++;
	if (leaves_as_ip6(why))
		tally(&m46_tally, &m46_tallies, cpu, mapping, octets);
	else if (is_converted(why))
		tally(&m46_rx_tally, &m46_rx_tallies, cpu, mapping, octets);
}

/* For the hook that the link has been given. What was not for us is no miss. */
m46_inline void count_on_link(const struct m46_counters *cpu, __u32 number, enum m46_reason why)
{
	struct m46_link_counts *counts;
	struct m46_link_row *row;
	__u64 miss = why - M46_PASS_UNCOMMON;

	if (why == M46_PASS_NOT_OURS || why == M46_PASS_NATIVE)
		return;
	row = bpf_map_lookup_elem(&m46_link_counts, &cpu->row);
	if (m46_unlikely(!row))
		return;
	counts = &row->links[number % M46_INTERFACES_MAX];
	barrier_var(miss);
	if (m46_unlikely(miss < ARRAY_SIZE(counts->passed)))
		counts->passed[miss]++;
	else
		counts->taken++;
}

m46_inline void packet_end(struct m46_counters *cpu, const struct packet *pkt, enum m46_reason why,
			   __u32 segments)
{
	cpu->serial += segments;
	count_packet(cpu, why, pkt->plan.mapping, pkt->plan.l4_len + sizeof(pkt->plan.ip4));
}

#endif /* M46_BPF_COUNT_H */
