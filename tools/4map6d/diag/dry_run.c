// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Putting a packet through the fast path without sending it. The kernel runs a second copy
 * of the program, which reads the live table, but has counters of its own. The one counter
 * that moves there is the outcome.
 */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <linux/if_ether.h>
#include <net/if_arp.h>
#include <stdlib.h>

#include "bpf/abi/shared.h"
#include "tools/4map6d/diag/trace.h"
#include "tools/4map6d/fib/program.h"
#include "tools/4map6d/fib/traits.h"

#define TAG_BYTES 4
#define FRAME_MAX (ETH_HLEN + M46_TAGS_MAX * TAG_BYTES + M46_IP_MAX)

static int run(int program, const struct m46_link *link, enum m46_hook hook, uint8_t *frame,
	       uint32_t *len)
{
	struct xdp_md xdp = { .data_end = *len, .ingress_ifindex = link->ifindex };
	struct __sk_buff skb = { .ifindex = link->ifindex, .ingress_ifindex = link->ifindex };
	struct bpf_test_run_opts opts = {
		.sz = sizeof(opts),
		.data_in = frame,
		.data_size_in = *len,
		.data_out = frame,
		.data_size_out = FRAME_MAX,
		.ctx_in = hook == M46_HOOK_XDP ? (void *)&xdp : (void *)&skb,
		.ctx_size_in = hook == M46_HOOK_XDP ? sizeof(xdp) : sizeof(skb),
	};
	int err = bpf_prog_test_run_opts(program, &opts);

	*len = opts.data_size_out;
	return err;
}

static int reset(int map, struct m46_counters *values, int cpus)
{
	int err = 0;

	for (int cpu = 0; cpu < cpus; cpu++) {
		values[cpu].dry_run = true;
		values[cpu].row = UINT32_MAX; /* there is none, so no egress counts the packet */
	}
	for (uint32_t key = 0; key < M46_KEYS && !err; key++)
		err = bpf_map_update_elem(map, &key, values, BPF_ANY);
	return err;
}

static int read_outcome(int map, struct m46_counters *values, int cpus, struct m46_dry_run *result)
{
	for (uint32_t key = 0; key < M46_KEYS; key++) {
		int err = bpf_map_lookup_elem(map, &key, values);

		if (err)
			return err;
		for (const struct m46_counters *cpu = values; cpu < values + cpus; cpu++) {
			for (int reason = M46_OK + 1; reason < __M46_REASON_COUNT; reason++)
				if (cpu->packets[reason])
					result->reason = reason;
			if (key != M46_KEY_VIF || !cpu->dry_run_hop.ifindex)
				continue;
			result->hop.oif = cpu->dry_run_hop.ifindex;
			result->hop.next_hop.len = cpu->dry_run_hop.family == AF_INET ? 4 : 16;
			memcpy(result->hop.next_hop.bytes, cpu->dry_run_hop.addr,
			       result->hop.next_hop.len);
		}
	}
	return result->reason ? 0 : -ENODATA;
}

static int perform(const struct m46_link *link, enum m46_hook hook, uint8_t *frame, uint32_t *len,
		   struct m46_dry_run *result)
{
	int cpus = libbpf_num_possible_cpus(), map, err;
	int program =
		m46_program_dry_run(hook == M46_HOOK_XDP ? M46_PROGRAM_XDP : M46_PROGRAM_TC, &map);
	struct m46_counters *values;

	if (program < 0 || cpus <= 0)
		return program < 0 ? program : -EINVAL;
	values = calloc(cpus, sizeof(*values));
	if (!values)
		return -ENOMEM;
	err = reset(map, values, cpus);
	if (!err)
		err = run(program, link, hook, frame, len);
	if (!err)
		err = read_outcome(map, values, cpus, result);
	free(values);
	return err;
}

/* XDP meets a VLAN's frames on its port, with their tags. Returns where the EtherType goes. */
static __be16 *put_tags(__be16 *at, const struct m46_link *link)
{
	uint32_t tags = 0;

	for (const struct m46_link *each = link; (each = m46_link_lower(each));)
		tags++;
	tags = m46_min(tags, M46_TAGS_MAX);
	for (size_t i = tags; i--; link = m46_link_lower(link)) {
		at[2 * i] = m46_htons(link->vlan_tpid);
		at[2 * i + 1] = m46_htons(link->vlan_id);
	}
	return at + 2 * (size_t)tags;
}

static const __be16 *skip_tags(const __be16 *at)
{
	while (*at == m46_htons(ETH_P_8021Q) || *at == m46_htons(ETH_P_8021AD))
		at += 2;
	return at;
}

int m46_dry_run(const struct m46_link *link, enum m46_hook hook, struct m46_probe *probe,
		struct m46_dry_run *result)
{
	static __be16 words[(FRAME_MAX + 1) / 2];
	uint8_t *frame = (uint8_t *)words;
	__be16 *type = words + ETH_ALEN;
	const uint8_t *ip;
	uint32_t len;
	int err;

	/* The kernel makes up only Ethernet frames. */
	if (link->type != ARPHRD_ETHER)
		return -EOPNOTSUPP;
	*result = (struct m46_dry_run){};
	memcpy(frame, link->mac, ETH_ALEN);
	if (hook == M46_HOOK_XDP) {
		type = put_tags(type, link);
		link = m46_link_port(link);
	}
	*type++ = m46_htons(*probe->data >> 4 == 4 ? ETH_P_IP : ETH_P_IPV6);
	memcpy(type, probe->data, probe->len);
	len = (uint8_t *)type - frame + probe->len;
	err = perform(link, hook, frame, &len, result);
	if (!err && result->reason <= M46_DECAPSULATED) {
		ip = (const uint8_t *)(skip_tags(words + ETH_ALEN) + 1);
		probe->len = frame + len - ip;
		memcpy(probe->data, ip, probe->len);
	}
	return err;
}
