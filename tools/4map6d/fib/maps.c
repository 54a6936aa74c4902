// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The memory behind the table: BPF arrays mapped into the daemon, so that the
 * writer, the TUN threads and the programs share one copy. Where BPF is not
 * allowed it is plain memory, and there is no fast path.
 */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <unistd.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/fib/tun.h"

const char *const m46_map_names[M46_MAPS] = {
	[M46_MAP_STATE] = "m46_state",
	[M46_MAP_COUNTERS] = "m46_counters",
	[M46_MAP_SEGMENTS] = "m46_segments",
	[M46_MAP_HIDDEN] = "m46_hidden",
	[M46_MAP_TALLY] = "m46_tally",
	[M46_MAP_TALLIES] = "m46_tallies",
	[M46_MAP_RX_TALLY] = "m46_rx_tally",
	[M46_MAP_RX_TALLIES] = "m46_rx_tallies",
	[M46_MAP_NEXTHOP_CACHE] = "m46_answers",
	[M46_MAP_LIFELINE] = "m46_lifeline",
	[M46_MAP_LINK_COUNTS] = "m46_link_counts",
};

static int fds[M46_MAPS];
static int first_segment = -1;
static bool with_bpf;

int m46_map_fd(enum m46_map map)
{
	return with_bpf ? fds[map] : fds[M46_MAP_STATE];
}

int m46_shared_array(const char *name, uint32_t value_size, uint32_t count)
{
	struct bpf_map_create_opts opts = { .sz = sizeof(opts), .map_flags = BPF_F_MMAPABLE };

	return bpf_map_create(BPF_MAP_TYPE_ARRAY, name, sizeof(uint32_t), value_size, count, &opts);
}

static int segment_array(void)
{
	return m46_shared_array("m46_segment", sizeof(struct m46_chunk), M46_SEGMENT_CHUNKS);
}

void *m46_map_memory(int fd, size_t size)
{
	int flags = fd < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED;
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, fd < 0 ? -1 : fd, 0);

	return memory == MAP_FAILED ? NULL : memory;
}

static struct m46_chunk *grow(struct m46_table *table, uint32_t index)
{
	struct m46_chunk *segment;
	int fd;

	if (!with_bpf)
		return m46_map_memory(-1, M46_SEGMENT_BYTES);
	fd = index ? segment_array() : first_segment;
	if (fd < 0)
		return NULL;
	segment = m46_map_memory(fd, M46_SEGMENT_BYTES);
	if (segment && m46_map_link(fds[M46_MAP_SEGMENTS], index, fd)) {
		munmap(segment, M46_SEGMENT_BYTES);
		segment = NULL;
	}
	if (index)
		close(fd);
	return segment;
}

/* An update of a map of maps returns only when every running program has ended. */
static void synchronize(struct m46_table *table)
{
	uint32_t index = 0;

	if (with_bpf)
		bpf_map_update_elem(fds[M46_MAP_SEGMENTS], &index, &first_segment, BPF_ANY);
	m46_tun_synchronize();
}

static const struct m46_table_ops ops = { .grow = grow,
					  .synchronize = synchronize,
					  .new_egress = m46_tally_open,
					  .need = m46_program_need };

uint32_t m46_cpu_rows(void)
{
	int cpus = libbpf_num_possible_cpus();

	return cpus > 0 ? cpus : M46_TUN_QUEUES_MAX;
}

static void create_outer(enum m46_map map, uint32_t count, int inner_fd)
{
	struct bpf_map_create_opts opts = { .sz = sizeof(opts), .inner_map_fd = inner_fd };

	fds[map] = bpf_map_create(BPF_MAP_TYPE_ARRAY_OF_MAPS, m46_map_names[map], sizeof(uint32_t),
				  sizeof(uint32_t), count, &opts);
}

static int create_maps(void)
{
	first_segment = segment_array();
	if (first_segment < 0)
		return first_segment;
	create_outer(M46_MAP_SEGMENTS, M46_SEGMENTS, first_segment);
	fds[M46_MAP_TALLY] = m46_tally_array(M46_SENT);
	create_outer(M46_MAP_TALLIES, M46_TALLY_SEGMENTS, fds[M46_MAP_TALLY]);
	fds[M46_MAP_RX_TALLY] = m46_tally_array(M46_RECEIVED);
	create_outer(M46_MAP_RX_TALLIES, M46_TALLY_SEGMENTS, fds[M46_MAP_RX_TALLY]);
	fds[M46_MAP_LINK_COUNTS] = m46_shared_array(m46_map_names[M46_MAP_LINK_COUNTS],
						    sizeof(struct m46_link_row), m46_cpu_rows());
	fds[M46_MAP_COUNTERS] =
		bpf_map_create(BPF_MAP_TYPE_PERCPU_ARRAY, m46_map_names[M46_MAP_COUNTERS],
			       sizeof(uint32_t), sizeof(struct m46_counters), M46_KEYS, NULL);
	fds[M46_MAP_HIDDEN] = m46_hidden_create();
	fds[M46_MAP_NEXTHOP_CACHE] = bpf_map_create(
		BPF_MAP_TYPE_PERCPU_ARRAY, m46_map_names[M46_MAP_NEXTHOP_CACHE], sizeof(uint32_t),
		sizeof(struct m46_nexthop_entry), M46_NEXTHOP_ENTRIES, NULL);
	fds[M46_MAP_LIFELINE] =
		bpf_map_create(BPF_MAP_TYPE_SOCKMAP, m46_map_names[M46_MAP_LIFELINE],
			       sizeof(uint32_t), sizeof(uint64_t), 1, NULL);
	fds[M46_MAP_STATE] =
		m46_shared_array(m46_map_names[M46_MAP_STATE], sizeof(struct m46_shared), 1);
	for (int i = 0; i < M46_MAPS; i++)
		if (fds[i] < 0)
			return fds[i];
	return 0;
}

int m46_maps_start(struct m46_req *req)
{
	struct m46_shared *shared;
	uint32_t seed = 0;
	int err;

	m46_tally_init();
	err = create_maps();
	with_bpf = !err;
	for (int hook = 0; hook < M46_KEYS && !err; hook++)
		err = m46_counters_write(hook, &(struct m46_counters){ 0 });
	if (!with_bpf && (err == -EPERM || err == -ENOSYS)) {
		m46_log("no fast path: BPF maps: %s", strerror(-err));
		fds[M46_MAP_STATE] = err;
	} else if (err) {
		return m46_req_fail(req, err, "cannot make the BPF maps: %s", strerror(-err));
	}
	shared = m46_map_memory(m46_map_fd(M46_MAP_STATE), sizeof(*shared));
	if (!shared || getrandom(&seed, sizeof(seed), GRND_INSECURE) < 0)
		return m46_req_fail(req, -errno, "cannot map the rule table: %m");
	m46_dp.kernel = &shared->kernel;
	m46_table_init(&m46_dp.table, &shared->state, &ops, seed);
	shared->state.netns = m46_netns_cookie();
	return 0;
}

static void *per_cpu_values(size_t size, int *cpus)
{
	*cpus = libbpf_num_possible_cpus();
	return *cpus > 0 ? calloc(*cpus, size) : NULL;
}

/* The map may be another version's, with other sizes. Its values start with the same counters. */
int m46_counters_read(int map_fd, enum m46_hook_key hook, struct m46_counters *sum)
{
	struct bpf_map_info info = { 0 };
	uint32_t len = sizeof(info);
	uint64_t *values;
	size_t words;
	int cpus, err;

	memset(sum, 0, sizeof(*sum));
	if (map_fd < 0)
		return 0;
	err = bpf_obj_get_info_by_fd(map_fd, &info, &len);
	if (err || hook >= info.max_entries)
		return err;
	words = (info.value_size + sizeof(*values) - 1) / sizeof(*values);
	values = per_cpu_values(words * sizeof(*values), &cpus);
	if (!values)
		return -ENOMEM;
	err = bpf_map_lookup_elem(map_fd, &hook, values);
	for (int cpu = 0; cpu < cpus; cpu++)
		for (uint32_t i = 0; i < M46_COUNTERS && i < words; i++)
			sum->packets[i] += values[cpu * words + i];
	free(values);
	return err;
}

int m46_counters_write(enum m46_hook_key hook, const struct m46_counters *sum)
{
	int cpus, err;
	struct m46_counters *values = per_cpu_values(sizeof(*sum), &cpus);

	if (!values)
		return -ENOMEM;
	values[0] = *sum;
	for (int cpu = 0; cpu < cpus; cpu++)
		values[cpu].row = cpu;
	err = bpf_map_update_elem(m46_map_fd(M46_MAP_COUNTERS), &hook, values, BPF_ANY);
	free(values);
	return err;
}
