// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Times XDP programs under the driver of cost_bpf.c. Each line of input is
 * "PROGRAM FLOWS PACKETS", where "attached" means the device's own program. Each
 * line of output is nanoseconds a packet, the last verdict, and hits in the trie.
 */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "selftests/bench/cost.h"
#include "selftests/lib/xdp.h"

struct input {
	const void *data;
	size_t count;
};

static const __u32 zero;

static struct input input_map(const char *path, size_t record_size)
{
	int fd = open(path, O_RDONLY);
	struct input input;
	struct stat st;

	if (fd < 0 || fstat(fd, &st))
		err(2, "%s", path);
	input.count = st.st_size / record_size;
	input.data = mmap(NULL, st.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
	if (input.data == MAP_FAILED || !input.count)
		errx(2, "%s: expected records of %zu octets", path, record_size);
	close(fd);
	return input;
}

static void store(int map_fd, const void *key, const void *value)
{
	if (bpf_map_update_elem(map_fd, key, value, BPF_ANY))
		err(2, "updating a map");
}

static int program_fd(const struct bpf_object *obj, const char *name)
{
	const struct bpf_program *prog = bpf_object__find_program_by_name(obj, name);

	if (!prog)
		errx(2, "no program named %s", name);
	return bpf_program__fd(prog);
}

static struct bpf_object *load(const char *path, struct input routes, struct input flows)
{
	struct bpf_object *obj = bpf_object__open(path);
	const struct cost_route *route = routes.data;
	const struct cost_flow *flow = flows.data;
	struct bpf_map *trie_map, *flow_map;

	if (!obj)
		err(2, "%s", path);
	trie_map = bpf_object__find_map_by_name(obj, "trie");
	flow_map = bpf_object__find_map_by_name(obj, "flows");
	if (!trie_map || !flow_map || bpf_map__set_max_entries(trie_map, routes.count) ||
	    bpf_map__set_max_entries(flow_map, flows.count) || bpf_object__load(obj))
		err(2, "loading %s", path);
	for (__u32 i = 0; i < routes.count; i++)
		store(bpf_map__fd(trie_map), &route[i].key, &route[i].egress);
	for (__u32 i = 0; i < flows.count; i++)
		store(bpf_map__fd(flow_map), &i, &flow[i]);
	return obj;
}

static void measure(const struct bpf_object *obj, struct xdp_hook driver, int subject_fd,
		    struct cost_state state, int packets)
{
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = state.frame, .data_size_in = COST_FRAME_LEN,
		    .repeat = packets);
	int state_fd = bpf_object__find_map_fd_by_name(obj, ".bss");

	store(bpf_object__find_map_fd_by_name(obj, "subject"), &zero, &subject_fd);
	store(state_fd, &zero, &state);
	xdp_hook_run(driver, &run);
	if (bpf_map_lookup_elem(state_fd, &zero, &state))
		err(2, "reading the driver's state");
	printf("%u %u %llu\n", run.duration, run.retval, state.lpm_hits);
}

int main(int argc, char **argv)
{
	struct xdp_hook attached, driver;
	struct cost_state state = {};
	struct bpf_object *obj;
	char name[32];
	int packets;

	if (argc != 6)
		errx(1, "usage: cost_tool DEVICE OBJECT ROUTES FLOWS FRAME");
	attached = xdp_hook_find(argv[1]);
	obj = load(argv[2], input_map(argv[3], sizeof(struct cost_route)),
		   input_map(argv[4], sizeof(struct cost_flow)));
	memcpy(state.frame, input_map(argv[5], COST_FRAME_LEN).data, COST_FRAME_LEN);
	driver = (struct xdp_hook){ attached.ifindex, program_fd(obj, "driver") };
	while (scanf("%31s %u %d", name, &state.flows, &packets) == 3) {
		int fd = strcmp(name, "attached") ? program_fd(obj, name) : attached.prog_fd;

		measure(obj, driver, fd, state, packets);
	}
	bpf_object__close(obj);
	return 0;
}
