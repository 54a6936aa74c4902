/* SPDX-License-Identifier: GPL-2.0-or-later */
/* For helpers that run an attached XDP program by BPF_PROG_TEST_RUN. Failures are fatal. */
#ifndef M46_SELFTESTS_XDP_H
#define M46_SELFTESTS_XDP_H

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <err.h>
#include <net/if.h>

struct xdp_hook {
	unsigned int ifindex;
	int prog_fd;
	unsigned int linear; /* if not 0, the most that a frame's first buffer gets (Linux 6.18) */
};

static inline struct xdp_hook xdp_hook_find(const char *dev)
{
	struct xdp_hook hook = { .ifindex = if_nametoindex(dev) };
	__u32 id = 0;

	if (!hook.ifindex || bpf_xdp_query_id(hook.ifindex, 0, &id))
		err(2, "%s", dev);
	if (!id)
		errx(2, "%s has no XDP program", dev);
	hook.prog_fd = bpf_prog_get_fd_by_id(id);
	if (hook.prog_fd < 0)
		err(2, "program %u", id);
	return hook;
}

/* Runs the program as if the frame in @run had arrived on the hook's device. */
static inline void xdp_hook_run(struct xdp_hook hook, struct bpf_test_run_opts *run)
{
	struct xdp_md ctx = { .data_end = run->data_size_in, .ingress_ifindex = hook.ifindex };

	if (hook.linear && hook.linear < ctx.data_end)
		ctx.data_end = hook.linear;
	run->ctx_in = &ctx;
	run->ctx_size_in = sizeof(ctx);
	if (bpf_prog_test_run_opts(hook.prog_fd, run))
		err(2, "BPF_PROG_TEST_RUN");
	run->ctx_in = NULL;
}

#endif /* M46_SELFTESTS_XDP_H */
