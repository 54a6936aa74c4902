// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Taking over from an earlier daemon. Its maps are only read: the rules go through
 * the RIB into fresh maps, and then new programs replace the old in one step each.
 * So nothing depends on the moment at which it died.
 *
 * It may be of another version. So maps are found by name, those that we do not know
 * are passed over, and sizes come from the kernel.
 */
#include <bpf/bpf.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/fib/module.h"
#include "tools/lib/attach/hook.h"
#include "tools/lib/attach/refs.h"

#define PROGRAM_MAPS_MAX 64 /* the verifier's limit */

/* The part of the state that is read. What follows it may change from version to version. */
#define STATE_BYTES (offsetof(struct m46_state, root) + sizeof(__u32[M46_ROOT_SLOTS]))

_Static_assert(M46_LAYOUT == 1 && offsetof(struct m46_state, netns) == 1016 &&
		       offsetof(struct m46_state, mappings) == 1024 &&
		       sizeof(struct m46_mapping) == 32 && STATE_BYTES == 4719616,
	       "released versions leave this layout: another needs a reader for theirs");

/* With the shares, which only a state that counts softwires is sure to have. */
#define SOFTWIRE_BYTES (STATE_BYTES + sizeof(struct m46_share[M46_MAPPINGS]))

_Static_assert(offsetof(struct m46_state, shares) == STATE_BYTES && sizeof(struct m46_share) == 8,
	       "released versions leave this layout: another needs a reader for theirs");

struct old {
	int fds[M46_MAP_NEXTHOP_CACHE]; /* negative for a map that it lacks */
	struct m46_view view;
	size_t state_bytes;
	uint32_t segments;
	uint64_t loaded_ns;
};

static int old_program = -1;
static bool old_module;

bool m46_dataplane_adopted(void)
{
	return old_program >= 0 || (old_module && m46_vif_is_module());
}

static int keep_map(struct old *old, uint32_t id)
{
	struct bpf_map_info info = { 0 };
	uint32_t len = sizeof(info);
	int fd = m46_map_open(id), err;

	if (fd < 0)
		return fd;
	err = bpf_obj_get_info_by_fd(fd, &info, &len);
	for (int i = 0; i < M46_MAP_NEXTHOP_CACHE && !err; i++) {
		if (old->fds[i] < 0 && !strcmp(info.name, m46_map_names[i])) {
			old->fds[i] = fd;
			return 0;
		}
	}
	close(fd);
	return err;
}

static int map_state(struct old *old, size_t bytes)
{
	void *memory = mmap(NULL, bytes, PROT_READ, MAP_SHARED, old->fds[M46_MAP_STATE], 0);

	if (memory == MAP_FAILED)
		return -errno;
	if (old->view.state)
		munmap(old->view.state, old->state_bytes);
	old->view.state = memory;
	old->state_bytes = bytes;
	return old->view.state->layout == M46_LAYOUT ? 0 : -EPROTONOSUPPORT;
}

/* Needs close_old() even if it fails. */
static int open_old(struct old *old, int program)
{
	uint32_t ids[PROGRAM_MAPS_MAX] = { 0 };
	struct bpf_prog_info info = { .nr_map_ids = PROGRAM_MAPS_MAX, .map_ids = (uintptr_t)ids };
	uint32_t len = sizeof(info);
	int err = bpf_obj_get_info_by_fd(program, &info, &len);

	*old = (struct old){ .loaded_ns = info.load_time };
	memset(old->fds, -1, sizeof(old->fds));
	for (int i = 0; i < PROGRAM_MAPS_MAX && ids[i] && !err; i++)
		err = keep_map(old, ids[i]);
	if (err || old->fds[M46_MAP_STATE] < 0 || old->fds[M46_MAP_SEGMENTS] < 0)
		return err ?: -ENOENT;
	err = map_state(old, STATE_BYTES);
	return err || !old->view.state->softwires ? err : map_state(old, SOFTWIRE_BYTES);
}

static int map_segments(struct old *old)
{
	uint32_t id;

	while (old->segments < M46_SEGMENTS &&
	       !bpf_map_lookup_elem(old->fds[M46_MAP_SEGMENTS], &old->segments, &id)) {
		int fd = m46_map_open(id);
		void *memory;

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
		munmap(old->view.state, old->state_bytes);
	for (int i = 0; i < M46_MAP_NEXTHOP_CACHE; i++)
		if (old->fds[i] >= 0)
			close(old->fds[i]);
}

uint64_t m46_netns_cookie(void)
{
	uint64_t cookie = 0;
	socklen_t len = sizeof(cookie);

	getsockopt(mnl_socket_get_fd(m46_rtnl.sock), SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &len);
	return cookie;
}

/*
 * A link keeps its XDP program as it moves between namespaces. So it may bring the
 * table of another router, or one of ours that is out of date.
 */
static void consider(uint32_t id, uint32_t *last_id, uint64_t *newest_ns)
{
	int fd = id && id != *last_id ? m46_prog_open(id) : -1;
	struct old old;
	uint64_t netns;

	if (fd < 0)
		return;
	*last_id = id;
	netns = open_old(&old, fd) ? 0 : old.view.state->netns;
	close_old(&old);
	if ((netns && netns != m46_netns_cookie()) || old.loaded_ns < *newest_ns) {
		close(fd);
		return;
	}
	if (old_program >= 0)
		close(old_program);
	old_program = fd;
	*newest_ns = old.loaded_ns;
}

/* The program is held, since its link may be about to be replaced. */
int m46_adopt_find(struct m46_req *req)
{
	const struct m46_link *vif = m46_link_named(&m46_known_links, M46_VIF_NAME);
	uint32_t last_xdp = 0, last_tc = 0; /* most links share their program */
	uint64_t newest_ns = 0;

	old_module = vif && !strcmp(vif->kind, M46_VIF_NAME);
	for (size_t i = 0; i < m46_known_links.count; i++) {
		consider(m46_xdp_ours(&m46_known_links.list[i]), &last_xdp, &newest_ns);
		consider(m46_tc_ours(&m46_rtnl, &m46_known_links.list[i]), &last_tc, &newest_ns);
	}
	return 0;
}

static int adopt_rule(struct m46_prefix4 block, uint32_t leaf, void *view)
{
	struct m46_target target = m46_leaf_target(view, leaf);
	int err = m46_fib_rules->adopt(block, &target, m46_leaf_owner(leaf));

	return err == -ENOMEM ? err : 0;
}

/* Counters are not worth refusing to start for. */
static void adopt_counters(const struct old *old)
{
	struct m46_counters sum;
	int err = 0;

	for (int hook = 0; hook < M46_KEYS && !err; hook++) {
		err = m46_counters_read(old->fds[M46_MAP_COUNTERS], hook, &sum);
		if (!err)
			err = m46_counters_write(hook, &sum);
	}
	if (err)
		m46_log("cannot carry the counters over: %s", strerror(-err));
}

int m46_adopt(struct m46_req *req)
{
	/* It has all that the old maps have, and what was changed while no daemon ran. */
	bool from_module = m46_vif_is_old_module();
	int err = from_module ? m46_module_adopt() ?: m46_clients_call(adopt_module) : 0;
	struct old old;

	if (err)
		return m46_req_fail(req, err, "cannot read the module's rules: %s", strerror(-err));
	if (old_program < 0)
		return 0;
	err = open_old(&old, old_program) ?: map_segments(&old);
	if (!err && !from_module)
		err = m46_trie_walk(&old.view, old.view.state->root, adopt_rule, &old.view);
	if (!err && !from_module)
		err = m46_hidden_walk(old.fds[M46_MAP_HIDDEN], adopt_rule, &old.view);
	if (!err) {
		struct m46_old_maps maps = { &old.view, old.fds[M46_MAP_STATE], from_module };

		err = m46_clients_call(adopt_maps, &maps);
	}
	if (!err) {
		adopt_counters(&old);
		m46_tally_adopt(M46_SENT, old.fds, &old.view);
		m46_tally_adopt(M46_RECEIVED, old.fds, &old.view);
	}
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
