// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Puts generated packets through a daemon's attached program, and through the core
 * under that program's own table. Prints each disagreement, then a count of outcomes.
 */
#include <netinet/in.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "selftests/differential/generate.h"
#include "selftests/differential/model.h"
#include "selftests/lib/xdp.h"

#define MAPS_MAX 64
#define SHOWN_MAX 3

struct side {
	struct xdp_hook hook;
	__u8 ethernet[ETH_HLEN];
};

struct frame {
	__u8 octets[ETH_HLEN + GEN_PACKET_MAX + 64];
	__u32 len;
};

enum action {
	PASS,
	DROP,
	REDIRECT,
	OTHER
};

/* Of the packets that a hook converts. */
enum kind {
	FRAGMENT4,
	FRAGMENT6,
	NO_CHECKSUM4,
	NO_CHECKSUM6,
	TUNNEL_OPTIONS,
	PLAIN,
	KINDS
};

static const char *const kind_names[] = { "fragment4", "fragment6", "no-checksum4", "no-checksum6",
					  "tunnel-options" };

#define REASON_NAME(id, name, help) [M46_##id] = (name),
static const char *const names[] = { [M46_OK] = "passed", M46_REASONS(REASON_NAME) };

static struct m46_view view;
static struct model model;
static __u32 outcomes[__M46_REASON_COUNT];
static __u32 kinds[KINDS];
static bool tc, split;
static struct gen splitter;

static void *map_memory(int fd, size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ, MAP_SHARED, fd, 0);

	if (memory == MAP_FAILED)
		err(2, "cannot map the table");
	close(fd);
	return memory;
}

static int find_map(int prog_fd, const char *name)
{
	__u32 ids[MAPS_MAX] = { 0 }, len = sizeof(struct bpf_prog_info);
	struct bpf_prog_info prog = { .nr_map_ids = MAPS_MAX, .map_ids = (uintptr_t)ids };

	if (bpf_obj_get_info_by_fd(prog_fd, &prog, &len))
		err(2, "the program");
	for (int i = 0; i < MAPS_MAX && ids[i]; i++) {
		struct bpf_map_info map = { 0 };
		int fd = bpf_map_get_fd_by_id(ids[i]);

		len = sizeof(map);
		if (!bpf_obj_get_info_by_fd(fd, &map, &len) && !strcmp(map.name, name))
			return fd;
		close(fd);
	}
	errx(2, "the program has no map %s", name);
}

static void open_table(int prog_fd)
{
	int segments = find_map(prog_fd, "m46_segments");
	__u32 id;

	view.state = map_memory(find_map(prog_fd, "m46_state"), sizeof(*view.state));
	for (__u32 i = 0; !bpf_map_lookup_elem(segments, &i, &id); i++)
		view.segments[i] = map_memory(bpf_map_get_fd_by_id(id), M46_SEGMENT_BYTES);
	close(segments);
}

static struct side open_side(const char *dev, int prog_fd, __u16 protocol)
{
	struct side side = { { if_nametoindex(dev), prog_fd }, { [ETH_ALEN] = 2 } };
	int sock = socket(AF_INET, SOCK_DGRAM, 0);
	struct ifreq req = { 0 };

	snprintf(req.ifr_name, sizeof(req.ifr_name), "%s", dev);
	if (ioctl(sock, SIOCGIFHWADDR, &req))
		err(2, "%s", dev);
	memcpy(side.ethernet, req.ifr_hwaddr.sa_data, ETH_ALEN);
	if (protocol == ETH_P_IP && !ioctl(sock, SIOCGIFADDR, &req))
		model.own4 = ((struct sockaddr_in *)&req.ifr_addr)->sin_addr.s_addr;
	close(sock);
	put16(side.ethernet + offsetof(struct ethhdr, h_proto), protocol);
	return side;
}

/* Never right before a long frame's trailer, which is then sent on: see bpf/express.h. */
static __u32 split_point(const struct frame *in)
{
	const __u8 *ip = in->octets + ETH_HLEN;
	__u32 len = *ip >> 4 == 4 ? ip[2] << 8 | ip[3] : 40 + (ip[4] << 8 | ip[5]);
	__u32 at = below(&splitter, 110);

	return ETH_HLEN + at + (at == len && ETH_HLEN + len >= ETH_ZLEN);
}

static enum action run_hook(struct xdp_hook hook, const struct frame *in, struct frame *out)
{
	static const int verdicts[][OTHER] = { { XDP_PASS, XDP_DROP, XDP_REDIRECT },
					       { TC_ACT_UNSPEC, TC_ACT_SHOT, TC_ACT_REDIRECT } };
	struct __sk_buff skb = { .ifindex = hook.ifindex,
				 .ingress_ifindex = model.on_vif ? 0 : hook.ifindex };
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = in->octets, .data_size_in = in->len,
		    .data_out = out->octets, .data_size_out = sizeof(out->octets), .ctx_in = &skb,
		    .ctx_size_in = sizeof(skb));
	enum action action = PASS;

	if (split)
		hook.linear = split_point(in);
	if (!tc)
		xdp_hook_run(hook, &run);
	else if (bpf_prog_test_run_opts(hook.prog_fd, &run))
		err(2, "BPF_PROG_TEST_RUN");
	out->len = run.data_size_out;
	if (model.on_vif && run.retval == TC_ACT_OK)
		return REDIRECT;
	while (action < OTHER && verdicts[tc][action] != (int)run.retval)
		action++;
	return action;
}

static const char *judge(enum action action, const struct frame *in, const struct frame *out)
{
	const __u8 *ip = in->octets + ETH_HLEN, *sent = out->octets + ETH_HLEN;

	switch (action) {
	case PASS:
		if (in->len != out->len || memcmp(in->octets, out->octets, in->len) != 0)
			return "changed what it passed up";
		return NULL;
	case DROP:
		return model_judge_drop(&model, ip, in->len - ETH_HLEN);
	case REDIRECT:
		if (!model.on_vif && get16(sent - 2) != (is_ip4(sent) ? ETH_P_IP : ETH_P_IPV6))
			return "sent the wrong EtherType";
		return model_judge_output(&model, ip, in->len - ETH_HLEN, sent,
					  out->len - ETH_HLEN);
	default:
		return "gave an unknown verdict";
	}
}

static void show(const char *label, const __u8 *octets, __u32 len)
{
	fprintf(stderr, "  %-4s (%u) ", label, len);
	for (__u32 i = 0; i < m46_min(len, 128); i++)
		fprintf(stderr, "%02x", octets[i]);
	fputc('\n', stderr);
}

static enum kind kind_of(const __u8 *ip, enum m46_reason why)
{
	if (why == M46_TRANSLATED_4TO6 && get16(ip + 6) & (M46_IP4_MF | M46_IP4_OFFSET))
		return FRAGMENT4;
	if (why == M46_TRANSLATED_4TO6)
		return ip[9] == M46_PROTO_UDP && !get16(ip + 26) ? NO_CHECKSUM4 : PLAIN;
	if (why == M46_ENCAPSULATED)
		return PLAIN;
	if (ip[6] == M46_PROTO_UDP)
		return get16(ip + 46) ? PLAIN : NO_CHECKSUM6;
	return ip[6] == M46_PROTO_FRAGMENT ? FRAGMENT6 :
	       ip[6] == M46_PROTO_DSTOPTS  ? TUNNEL_OPTIONS :
					     PLAIN;
}

/* Returns 1 for a disagreement. */
static __u32 try_packet(struct gen *gen, const struct side *sides, __u32 number, bool quiet)
{
	bool ip6 = !one_in(gen, 3);
	struct frame in, out;
	enum action action;
	const char *fault;

	memcpy(in.octets, sides[ip6].ethernet, ETH_HLEN);
	in.len = ETH_HLEN + gen_packet(gen, ip6, in.octets + ETH_HLEN);
	if (tc) /* a test run refuses a socket buffer that stops inside its IP header */
		in.len = m46_max(in.len, ETH_HLEN + (ip6 ? 40 : 20));
	action = run_hook(sides[ip6].hook, &in, &out);
	fault = judge(action, &in, &out);
	outcomes[action == PASS ? M46_OK : model.vif.last] += !fault;
	kinds[kind_of(in.octets + ETH_HLEN, model.vif.last)] += action == REDIRECT && !fault;
	if (fault && !quiet) {
		fprintf(stderr, "packet %u: the hook %s (%s)\n", number, fault,
			names[model.vif.last]);
		show("in", in.octets + ETH_HLEN, in.len - ETH_HLEN);
		show("hook", out.octets + ETH_HLEN, out.len - ETH_HLEN);
		show("core", model.pkt.data, model.pkt.len);
	}
	return fault != NULL;
}

int main(int argc, char **argv)
{
	__u32 faults = 0, count;
	struct side sides[2];
	struct gen gen;
	int prog_fd;

	if (argc != 8)
		errx(1,
		     "usage: compare_tool xdp|split|tc|vif PROGRAM-ID IPV4-DEV IPV6-DEV MTU SEED COUNT");
	split = !strcmp(argv[1], "split");
	model.on_vif = !strcmp(argv[1], "vif");
	tc = model.on_vif || !strcmp(argv[1], "tc");
	prog_fd = bpf_prog_get_fd_by_id(strtoul(argv[2], NULL, 10));
	if (prog_fd < 0)
		err(2, "program %s", argv[2]);
	open_table(prog_fd);
	sides[0] = open_side(argv[3], prog_fd, ETH_P_IP);
	sides[1] = open_side(argv[4], prog_fd, ETH_P_IPV6);
	model_open(&model, &view, strtoul(argv[5], NULL, 10));
	if (!gen_open(&gen, &view, strtoull(argv[6], NULL, 10)))
		errx(2, "expected 1 to %u local rules, and remote ones likewise", GEN_RULES_MAX);
	splitter = gen;
	count = strtoul(argv[7], NULL, 10);
	for (__u32 i = 0; i < count; i++)
		faults += try_packet(&gen, sides, i, faults >= SHOWN_MAX);
	for (int why = 0; why < __M46_REASON_COUNT; why++)
		if (outcomes[why])
			printf("%s %u\n", names[why], outcomes[why]);
	for (int kind = 0; kind < PLAIN; kind++)
		printf("kind-%s %u\n", kind_names[kind], kinds[kind]);
	if (faults)
		errx(2, "%u of %u packets disagree", faults, count);
	return 0;
}
