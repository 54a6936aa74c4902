// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Taking over from an earlier daemon. Its maps are only read: the rules go through
 * the RIB into fresh maps, and then new programs replace the old in one step each.
 * So nothing depends on the moment at which it died.
 */
#include <bpf/bpf.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tools/4map6d/dataplane/internal.h"
#include "tools/4map6d/dataplane/module.h"
#include "tools/4map6d/rib/rib.h"
#include "tools/lib/hook.h"

#define PROGRAM_MAPS_MAX 16

struct old {
	int fds[M46_MAP_ANSWERS];
	struct m46_view view;
	uint32_t segments;
};

static int old_program = -1;
static bool old_module;

bool m46_dataplane_adopted(void)
{
	return old_program >= 0 || (old_module && m46_vif_is_module());
}

/* Any program of ours will do. It is held, since its link may be about to be replaced. */
int m46_adopt_find(struct m46_req *req)
{
	const struct m46_link *vif = m46_link_named(&m46_dp.links, M46_VIF_NAME);
	uint32_t id = 0;

	old_module = vif && !strcmp(vif->kind, M46_VIF_NAME);
	for (size_t i = 0; i < m46_dp.links.count && !id; i++) {
		id = m46_xdp_ours(&m46_dp.links.list[i]);
		if (!id)
			id = m46_tc_ours(&m46_dp.nl, &m46_dp.links.list[i]);
	}
	old_program = id ? bpf_prog_get_fd_by_id(id) : -1;
	return 0;
}

static void keep_map(struct old *old, uint32_t id)
{
	struct bpf_map_info info = { 0 };
	uint32_t len = sizeof(info);
	int fd = bpf_map_get_fd_by_id(id);

	if (fd < 0)
		return;
	bpf_obj_get_info_by_fd(fd, &info, &len);
	for (int i = 0; i < M46_MAP_ANSWERS; i++) {
		if (old->fds[i] < 0 && !strcmp(info.name, m46_map_names[i])) {
			old->fds[i] = fd;
			return;
		}
	}
	close(fd);
}

static int open_maps(struct old *old)
{
	uint32_t ids[PROGRAM_MAPS_MAX] = { 0 };
	struct bpf_prog_info info = { .nr_map_ids = PROGRAM_MAPS_MAX, .map_ids = (uintptr_t)ids };
	uint32_t len = sizeof(info);
	int err = bpf_obj_get_info_by_fd(old_program, &info, &len);

	for (int i = 0; i < PROGRAM_MAPS_MAX && ids[i]; i++)
		keep_map(old, ids[i]);
	for (int i = 0; i < M46_MAP_ANSWERS && !err; i++)
		err = old->fds[i] < 0 ? -ENOENT : 0;
	return err;
}

static int map_table(struct old *old)
{
	void *memory = mmap(NULL, sizeof(struct m46_state), PROT_READ, MAP_SHARED,
			    old->fds[M46_MAP_STATE], 0);
	uint32_t id;

	if (memory == MAP_FAILED)
		return -errno;
	old->view.state = memory;
	if (old->view.state->layout != M46_LAYOUT)
		return -EPROTONOSUPPORT;
	while (!bpf_map_lookup_elem(old->fds[M46_MAP_SEGMENTS], &old->segments, &id)) {
		int fd = bpf_map_get_fd_by_id(id);

		if (fd < 0)
			return fd;
		memory = mmap(NULL, M46_SEGMENT_BYTES, PROT_READ, MAP_SHARED, fd, 0);
		close(fd);
		if (memory == MAP_FAILED)
			return -ENOMEM;
		old->view.segments[old->segments++] = memory;
	}
	return 0;
}

static void close_old(struct old *old)
{
	for (uint32_t i = 0; i < old->segments; i++)
		munmap(old->view.segments[i], M46_SEGMENT_BYTES);
	if (old->view.state)
		munmap(old->view.state, sizeof(struct m46_state));
	for (int i = 0; i < M46_MAP_ANSWERS; i++)
		if (old->fds[i] >= 0)
			close(old->fds[i]);
}

static int adopt_rule(struct m46_prefix4 block, uint32_t leaf, void *view)
{
	struct m46_target target = m46_leaf_target(view, leaf);
	int err = m46_rib_adopt(block, &target, m46_leaf_owner(leaf));

	return err == -ENOMEM ? err : 0;
}

static int adopt_counters(const struct old *old)
{
	struct m46_counters sum;
	int err = 0;

	for (int hook = 0; hook < M46_KEYS && !err; hook++) {
		err = m46_counters_read(old->fds[M46_MAP_COUNTERS], hook, &sum);
		if (!err)
			err = m46_counters_write(hook, &sum);
	}
	return err;
}

int m46_adopt(struct m46_req *req)
{
	struct old old = { .fds = { -1, -1, -1, -1 } };
	/* It has all that the old maps have, and what was changed while no daemon ran. */
	bool from_module = m46_vif_is_old_module();
	int err = from_module ? m46_module_adopt() : 0;

	if (err)
		return m46_req_fail(req, err, "cannot read the module's rules: %s", strerror(-err));
	if (old_program < 0)
		return 0;
	err = open_maps(&old);
	if (!err)
		err = map_table(&old);
	if (!err && !from_module)
		err = m46_trie_walk(&old.view, old.view.state->root, adopt_rule, &old.view);
	if (!err && !from_module)
		err = m46_hidden_walk(old.fds[M46_MAP_HIDDEN], adopt_rule, &old.view);
	if (!err)
		err = adopt_counters(&old);
	close_old(&old);
	if (err == -EPROTONOSUPPORT)
		return m46_req_fail(
			req, err,
			"the running data plane is from a later version; \"4map6 down\" removes it");
	if (err)
		return m46_req_fail(
			req, err,
			"cannot adopt the running data plane: %s; \"4map6 down\" removes it",
			strerror(-err));
	close(old_program);
	m46_log("adopted the running data plane");
	return 0;
}
