// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The memory behind the counts by egress. A segment is a BPF array with a row for each
 * CPU and then one for each TUN queue, mapped here, so reading takes no system call.
 */
#include <bpf/bpf.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/fib/tun.h"
#include "tools/lib/attach/refs.h"

/* The first segment of each direction, and the map of the others. */
static const struct {
	enum m46_map first, outer;
} maps[M46_DIRECTIONS] = {
	[M46_SENT] = { M46_MAP_TALLY, M46_MAP_TALLIES },
	[M46_RECEIVED] = { M46_MAP_RX_TALLY, M46_MAP_RX_TALLIES },
};

static size_t segment_bytes(const struct m46_tallies *tallies)
{
	return tallies->rows * sizeof(struct m46_tally_row);
}

void m46_tally_init(void)
{
	for (int way = 0; way < M46_DIRECTIONS; way++)
		m46_dp.tallies[way].rows =
			m46_cpu_rows() + m46_min(m46_cpu_rows(), M46_TUN_QUEUES_MAX);
}

void m46_tally_count(uint32_t queue, enum m46_direction direction, uint32_t mapping,
		     uint32_t octets)
{
	const struct m46_tallies *tallies = &m46_dp.tallies[direction];

	m46_tallies_count(tallies, tallies->rows - 1 - queue, mapping, octets);
}

int m46_tally_array(enum m46_direction direction)
{
	return m46_shared_array(m46_map_names[maps[direction].first], sizeof(struct m46_tally_row),
				m46_dp.tallies[direction].rows);
}

static int grow(enum m46_direction direction, uint32_t index)
{
	size_t size = segment_bytes(&m46_dp.tallies[direction]);
	int outer = m46_map_fd(maps[direction].outer), fd = -1, err;
	struct m46_tally_row *segment;

	if (outer >= 0) {
		fd = index ? m46_tally_array(direction) : m46_map_fd(maps[direction].first);
		if (fd < 0)
			return fd;
	}
	segment = m46_map_memory(fd, size);
	err = segment ? 0 : -ENOMEM;
	/* The programs name the first directly. */
	if (fd >= 0 && index) {
		err = err ?: m46_map_link(outer, index, fd);
		close(fd);
	}
	if (!err)
		m46_publish(m46_dp.tallies[direction].segments[index], segment);
	else if (segment)
		munmap(segment, size);
	return err;
}

/* Forwarding matters more than its count, so a failure here refuses no rule. */
void m46_tally_open(struct m46_table *table, uint32_t mapping)
{
	static struct m46_log_limit limit;

	for (int way = 0; way < M46_DIRECTIONS; way++) {
		const struct m46_tallies *tallies = &m46_dp.tallies[way];
		int err = m46_tally_segment(tallies, mapping) ?
				  0 :
				  grow(way, mapping / M46_TALLY_SLOTS);

		if (err)
			m46_log_limited(&limit, "some egresses go uncounted: %s", strerror(-err));
		m46_tallies_set(tallies, mapping, (struct m46_tally){ 0 });
	}
}

static void adopt_segment(const struct m46_tallies *tallies, int fd, uint32_t index,
			  const struct m46_view *view)
{
	struct bpf_map_info info = { 0 };
	uint32_t len = sizeof(info);
	struct m46_tallies old = { 0 };
	void *memory;

	if (bpf_obj_get_info_by_fd(fd, &info, &len) ||
	    info.value_size != sizeof(struct m46_tally_row))
		return;
	old.rows = info.max_entries;
	memory = mmap(NULL, segment_bytes(&old), PROT_READ, MAP_SHARED, fd, 0);
	if (memory == MAP_FAILED)
		return;
	old.segments[index] = memory;
	for (uint32_t was = index * M46_TALLY_SLOTS; was / M46_TALLY_SLOTS == index; was++) {
		struct m46_target target;
		uint32_t now;

		if (!m46_mapping_is_egress(view, was))
			continue;
		target = m46_leaf_target(view, was);
		now = m46_mapping_find(&m46_dp.table, &target);
		if (now)
			m46_tallies_set(tallies, now, m46_tallies_sum(&old, was));
	}
	munmap(memory, segment_bytes(&old));
}

void m46_tally_adopt(enum m46_direction direction, const int *old_fds, const struct m46_view *view)
{
	int first_fd = old_fds[maps[direction].first], outer_fd = old_fds[maps[direction].outer];
	const struct m46_tallies *tallies = &m46_dp.tallies[direction];

	if (first_fd < 0 || outer_fd < 0)
		return;
	adopt_segment(tallies, first_fd, 0, view);
	for (uint32_t index = 1, id; index < M46_TALLY_SEGMENTS; index++) {
		int fd = bpf_map_lookup_elem(outer_fd, &index, &id) ?: m46_map_open(id);

		if (fd < 0)
			continue;
		adopt_segment(tallies, fd, index, view);
		close(fd);
	}
}
