// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Has the XDP program take links for VLANs of themselves, or no longer. The benchmark's kernel may
 * have no VLANs, and the program knows of them only what this writes.
 */
#include <arpa/inet.h>
#include <string.h>

#include "bpf/abi/shared.h"
#include "selftests/bench/cost.h"
#include "selftests/lib/xdp.h"

static struct m46_kernel *kernel_of(int program)
{
	__u32 ids[64] = {}, len = sizeof(struct bpf_prog_info);
	struct bpf_prog_info info = { .nr_map_ids = ARRAY_SIZE(ids), .map_ids = (uintptr_t)ids };

	if (bpf_obj_get_info_by_fd(program, &info, &len))
		err(2, "reading the program");
	for (__u32 i = 0; i < ARRAY_SIZE(ids) && ids[i]; i++) {
		int fd = bpf_map_get_fd_by_id(ids[i]);
		struct bpf_map_info map = {};
		struct m46_shared *shared;

		len = sizeof(map);
		if (bpf_obj_get_info_by_fd(fd, &map, &len) || strcmp(map.name, "m46_state") != 0)
			continue;
		shared = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
		if (shared != MAP_FAILED)
			return &shared->kernel;
	}
	errx(2, "cannot map the program's state");
}

int main(int argc, char **argv)
{
	if (argc < 3)
		errx(1, "usage: cost_vlan_tool on|off DEVICE...");
	for (int i = 2; i < argc; i++) {
		struct xdp_hook hook = xdp_hook_find(argv[i]);
		struct m46_kernel *kernel = kernel_of(hook.prog_fd);
		struct m46_dev *dev = m46_dev_find(kernel, hook.ifindex);
		bool on = !strcmp(argv[1], "on");

		if (!dev)
			errx(2, "the program does not know %s", argv[i]);
		dev->tags = on;
		dev->tag = on ? htonl(COST_VLAN_TAG) : 0;
		dev->parent = on ? hook.ifindex : 0;
		kernel->vlans[m46_vlan_slot(dev->parent, dev->tag)] = dev - kernel->devs;
	}
	return 0;
}
