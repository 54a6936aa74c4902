// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The trie does not show a rule that longer ones cover completely, yet the next
 * daemon must find it. So every rule whose first and last addresses are both hidden is
 * also kept in a map that no packet reads.
 */
#include <bpf/bpf.h>

#include "tools/4map6d/fib/internal.h"

struct key {
	uint32_t len;
	__be32 addr;
};

int m46_hidden_create(void)
{
	struct bpf_map_create_opts opts = { .sz = sizeof(opts), .map_flags = BPF_F_NO_PREALLOC };

	return bpf_map_create(BPF_MAP_TYPE_LPM_TRIE, m46_map_names[M46_MAP_HIDDEN],
			      sizeof(struct key), sizeof(uint32_t), UINT32_MAX, &opts);
}

/* A failure only leaves the next daemon without a rule that no packet is using. */
static void record(uint32_t addr, uint32_t leaf, bool hidden)
{
	struct key key = { m46_leaf_depth(leaf) - 1, m46_htonl(addr) };
	int fd = m46_map_fd(M46_MAP_HIDDEN);

	if (fd >= 0 && hidden)
		bpf_map_update_elem(fd, &key, &leaf, BPF_ANY);
	else if (fd >= 0)
		bpf_map_delete_elem(fd, &key);
}

static uint32_t shown_at(uint32_t addr)
{
	return m46_root_lookup(&m46_dp.table.view, addr);
}

/* A longer rule has come to, or left, @end. That matters if it is an end of @shown too. */
static void note_cover(uint32_t end, uint32_t shown, bool added)
{
	uint32_t hosts = ~m46_mask4(m46_leaf_depth(shown) - 1);

	if ((!(end & hosts) || (end & hosts) == hosts) &&
	    m46_leaf_depth(shown_at(end ^ hosts)) > m46_leaf_depth(shown))
		record(end & ~hosts, shown, added);
}

void m46_hidden_note(struct m46_prefix4 block, uint32_t value, bool added)
{
	uint32_t first = m46_ntohl(block.addr), last = first | ~m46_mask4(block.len);
	uint32_t at_first = shown_at(first), at_last = shown_at(last), depth = block.len + 1;

	if (m46_leaf_depth(at_first) > depth && m46_leaf_depth(at_last) > depth)
		record(first, m46_leaf(block.len, value), added);
	if (at_first && m46_leaf_depth(at_first) < depth)
		note_cover(first, at_first, added);
	if (at_last && m46_leaf_depth(at_last) < depth && last != first)
		note_cover(last, at_last, added);
}

/* A lookup gives the longest match no longer than its key, which is the entry itself. */
int m46_hidden_walk(int map_fd, int (*visit)(struct m46_prefix4 block, uint32_t leaf, void *arg),
		    void *arg)
{
	struct key key, *after = NULL;
	uint32_t leaf;
	int err = 0;

	for (; !err && !bpf_map_get_next_key(map_fd, after, &key); after = &key)
		if (!bpf_map_lookup_elem(map_fd, &key, &leaf))
			err = visit((struct m46_prefix4){ .addr = key.addr, .len = key.len }, leaf,
				    arg);
	return err;
}
