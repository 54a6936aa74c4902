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
		.data_size_out = ETH_HLEN + M46_IP_MAX,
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
			if (!cpu->dry_run_hop.ifindex)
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

int m46_dry_run(const struct m46_link *link, enum m46_hook hook, struct m46_probe *probe,
		struct m46_dry_run *result)
{
	static uint8_t frame[ETH_HLEN + M46_IP_MAX];
	struct ethhdr eth = { .h_proto =
				      m46_htons(*probe->data >> 4 == 4 ? ETH_P_IP : ETH_P_IPV6) };
	uint32_t len = ETH_HLEN + probe->len;
	int err;

	/* The kernel makes up only Ethernet frames. */
	if (link->type != ARPHRD_ETHER)
		return -EOPNOTSUPP;
	*result = (struct m46_dry_run){};
	memcpy(eth.h_dest, link->mac, ETH_ALEN);
	memcpy(frame, &eth, ETH_HLEN);
	memcpy(frame + ETH_HLEN, probe->data, probe->len);
	err = perform(link, hook, frame, &len, result);
	if (!err && result->reason <= M46_DECAPSULATED) {
		probe->len = len - ETH_HLEN;
		memcpy(probe->data, frame + ETH_HLEN, probe->len);
	}
	return err;
}
