// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Times XDP programs under the driver of cost_bpf.c. Each line of input is
 * "NETNS DEVICE PROGRAM TRAFFIC FLOWS". The program "attached" is the device's own,
 * and "bare" is the empty one with no driver.
 * A run has one packet for each destination, and keeps to the first FLOWS of them.
 * With FLOWS 0, the destinations are drawn by Zipf's law.
 * Each line of output is nanoseconds a packet, the last verdict, and a yardstick's hits.
 */
#include <arpa/inet.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "selftests/bench/cost.h"
#include "selftests/lib/xdp.h"

#define FLOW_STRIDE ((sizeof(struct cost_flow) + 7) / 8 * 8) /* as in any BPF array */
#define FRAME_MAX 2048

static struct cost_input destinations;
static struct bpf_object *obj;
static struct cost_state *state;
static void *flows;

static void store(int map_fd, const void *key, const void *value)
{
	if (bpf_map_update_elem(map_fd, key, value, BPF_ANY))
		err(2, "updating a map");
}

static int program_fd(const char *name)
{
	const struct bpf_program *prog = bpf_object__find_program_by_name(obj, name);

	if (!prog)
		errx(2, "no program named %s", name);
	return bpf_program__fd(prog);
}

static void *share(const char *name, size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED,
			    bpf_object__find_map_fd_by_name(obj, name), 0);

	if (memory == MAP_FAILED)
		err(2, "mapping %s", name);
	return memory;
}

/* Longer prefixes are painted over shorter ones. One beyond /24 takes its whole /24. */
static void fill_flat(struct cost_input routes)
{
	__u16 *flat = share("flat", COST_FLAT_SLOTS * sizeof(*flat));
	const struct cost_route *route = routes.data;

	for (__u32 len = 0; len <= 32; len++)
		for (size_t i = 0; i < routes.count; i++)
			for (__u32 at = 0;
			     route[i].len == len && at < 1U << (len < 24 ? 24 - len : 0); at++)
				flat[(route[i].addr >> 8) + at] = route[i].egress;
}

static void load(const char *path, struct cost_input routes)
{
	const struct cost_route *route = routes.data;
	struct bpf_map *trie_map, *flow_map;

	obj = bpf_object__open(path);
	if (!obj)
		err(2, "%s", path);
	trie_map = bpf_object__find_map_by_name(obj, "trie");
	flow_map = bpf_object__find_map_by_name(obj, "flows");
	if (!trie_map || !flow_map || bpf_map__set_max_entries(trie_map, routes.count) ||
	    bpf_map__set_max_entries(flow_map, destinations.count) || bpf_object__load(obj))
		err(2, "loading %s", path);
	for (size_t i = 0; i < routes.count; i++) {
		struct cost_lpm_key key = { route[i].len, htonl(route[i].addr) };

		store(bpf_map__fd(trie_map), &key, &route[i].egress);
	}
	fill_flat(routes);
	state = share(".bss", sizeof(*state));
	flows = share("flows", destinations.count * FLOW_STRIDE);
}

static __u32 word_at(const struct cost_frame *frame, size_t offset)
{
	const __u8 *at = (const __u8 *)frame->headers + offset;

	return at[0] << 8 | at[1];
}

/* The checksum at @offset, once @added has joined what it covers. It is never 0. */
static __sum16 check_with(const struct cost_frame *frame, size_t offset, __u64 added)
{
	return htons(0xffff - (0xffff - word_at(frame, offset) + added) % 0xffff);
}

static void make_flows(const struct cost_traffic *traffic, __u32 count)
{
	const struct cost_destination *to = destinations.data;
	size_t ip4_at = traffic->layout <= COST_VLAN_IP4 ? 0 : 40;
	size_t udp_at = ip4_at + (traffic->layout == COST_IP6 ? 0 : 20);
	unsigned int seed = 46;

	for (__u32 i = 0; i < count; i++) {
		__u16 index = rand_r(&seed) % traffic->frame_count;
		const struct cost_frame *frame = &traffic->frames[index];
		__u64 pseudo = to[i].addr;

		if (traffic->layout == COST_IP6)
			pseudo += to[i].egress;
		*(struct cost_flow *)(flows + i * FLOW_STRIDE) = (struct cost_flow){
			.addr = htonl(to[i].addr),
			.egress = htons(word_at(frame, 12) + to[i].egress),
			.ip_check = check_with(frame, ip4_at + 10, to[i].addr),
			.udp_check = check_with(frame, udp_at + 6, pseudo),
			.frame = index,
		};
	}
}

/* One flow for each binding, in random order. The frame has zeros for their address and port. */
static void make_b4_flows(const struct cost_traffic *traffic, __u32 count)
{
	const struct cost_frame *frame = traffic->frames;
	size_t ip4_at = traffic->layout == COST_TO_B4 ? 0 : 40;
	unsigned int seed = 46;

	for (__u32 i = 0; i < count; i++) {
		struct cost_flow *other = flows + rand_r(&seed) % (i + 1) * FLOW_STRIDE;
		__u32 addr = COST_POOL + (i >> COST_PSID_LEN);
		__u16 port = i << (16 - COST_PSID_LEN) | 9;

		*(struct cost_flow *)(flows + i * FLOW_STRIDE) = *other;
		*other = (struct cost_flow){
			.addr = htonl(addr),
			.egress = htons(word_at(frame, 12) + (i >> 8)),
			.subnet = htons(i << 8),
			.port = htons(port),
			.ip_check = check_with(frame, ip4_at + 10, addr),
			.udp_check = check_with(frame, ip4_at + 26, (__u64)addr + port),
		};
	}
}

/* The flow of rank N comes 1/N times as often as the first. */
static void skew(__u32 count)
{
	double *sums = calloc(count + 1, sizeof(*sums));
	void *ranked = malloc(count * FLOW_STRIDE);
	unsigned int seed = 46;

	if (!sums || !ranked)
		err(2, "drawing flows");
	memcpy(ranked, flows, count * FLOW_STRIDE);
	for (__u32 rank = 1; rank <= count; rank++)
		sums[rank] = sums[rank - 1] + 1.0 / rank;
	for (__u32 i = 0; i < count; i++) {
		double drawn = sums[count] * rand_r(&seed) / RAND_MAX;
		__u32 low = 0, high = count;

		while (high - low > 1)
			*(sums[(low + high) / 2] < drawn ? &low : &high) = (low + high) / 2;
		memcpy(flows + i * FLOW_STRIDE, ranked + low * FLOW_STRIDE, FLOW_STRIDE);
	}
	free(ranked);
	free(sums);
}

static void prepare(const char *path, __u32 count)
{
	struct cost_input input = cost_input_map(path, sizeof(struct cost_traffic));
	const struct cost_traffic *traffic = input.data;
	bool skewed = !count;

	count = count ?: destinations.count;
	if (count > destinations.count || !traffic->frame_count ||
	    traffic->frame_count > COST_FRAMES || traffic->frames[0].len > FRAME_MAX)
		errx(2, "%s: the number of flows or frames, or a length, is out of range", path);
	*state = (struct cost_state){ *traffic, .flows = count, .len = traffic->frames[0].len };
	if (traffic->layout >= COST_TO_B4)
		make_b4_flows(traffic, count);
	else
		make_flows(traffic, count);
	if (skewed)
		skew(count);
	munmap(input.data, sizeof(*traffic));
}

static void enter(const char *netns)
{
	int fd = open(netns, O_RDONLY);

	if (fd < 0 || setns(fd, CLONE_NEWNET))
		err(2, "%s", netns);
	close(fd);
}

/* Unlike the kernel's own figure, this leaves out the time that other tasks are given. */
static double cpu_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static void choose_subject(const char *dev, const char *name)
{
	int subject = strcmp(name, "attached") ? dup(program_fd(name)) : xdp_hook_find(dev).prog_fd;
	__u32 zero = 0;

	store(bpf_object__find_map_fd_by_name(obj, "subject"), &zero, &subject);
	close(subject);
}

static void measure(const char *dev, const char *name)
{
	static const __u8 blank[FRAME_MAX];
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = blank, .data_size_in = state->len,
		    .repeat = destinations.count);
	bool bare = !strcmp(name, "bare");
	struct xdp_hook hook = { if_nametoindex(dev), program_fd(bare ? "empty" : "driver") };
	double start;

	if (!bare)
		choose_subject(dev, name);
	start = cpu_ns();
	xdp_hook_run(hook, &run);
	printf("%.2f %u %u\n", (cpu_ns() - start) / run.repeat, run.retval, state->hits);
	fflush(stdout);
}

int main(int argc, char **argv)
{
	char netns[256], dev[IF_NAMESIZE], name[32], traffic[256];
	__u32 count;

	if (argc != 4)
		errx(1, "usage: cost_tool OBJECT ROUTES DESTINATIONS");
	destinations = cost_input_map(argv[3], sizeof(struct cost_destination));
	load(argv[1], cost_input_map(argv[2], sizeof(struct cost_route)));
	while (scanf("%255s %15s %31s %255s %u", netns, dev, name, traffic, &count) == 5) {
		enter(netns);
		prepare(traffic, count);
		measure(dev, name);
	}
	bpf_object__close(obj);
	return 0;
}
