// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Our programs on the VIF. The one in the hook's place keeps the maps for the next daemon. On a TUN
 * device it is the VIF hook, with the two of bpf/shuttle.h that bring it the packets.
 */
#include "tools/4map6d/fib/internal.h"
#include "tools/lib/attach/hook.h"

static struct {
	uint32_t offering; /* the link that is known to have this version's shuttle, or 0 */
	bool broken;	   /* the kernel has refused the hook */
	const char *why_not;
} self;

static int put(const struct m46_link *vif, enum m46_tc_place place, enum m46_program program)
{
	int fd = m46_program_fd(program);

	if (fd < 0)
		return m46_nl_fail(&m46_rtnl, fd);
	if (place != M46_TC_HOOK)
		return m46_tc_put(&m46_rtnl, vif, place, fd, self.offering != vif->ifindex);
	if (m46_tc_ours(&m46_rtnl, vif) == m46_program_id(program))
		return 0;
	return m46_tc_attach(&m46_rtnl, vif, fd);
}

/* The operator's filters would see packets before the hook, and the hook would bypass a shaper. */
static const char *obstacle(const struct m46_link *vif)
{
	int fd;

	if (m46_tc_filters_input(&m46_rtnl, vif) || m46_tc_shapes_output(&m46_rtnl, vif))
		return "the VIF has TC filters or a shaper of yours";
	/* That asks about every link. While our hook is still there, the qdisc is the same. */
	if (!(self.offering && m46_tc_ours(&m46_rtnl, vif)) && m46_tc_lacks_egress(&m46_rtnl, vif))
		return "the VIF has an ingress qdisc of yours, in the place of clsact";
	fd = self.broken ? -EINVAL : m46_program_fd(M46_PROGRAM_VIF);
	if (fd == -ENOMEM)
		m46_sync_retry();
	else if (fd < 0)
		self.broken = true;
	return fd < 0 ? "its program cannot be loaded" : NULL;
}

/* The packets are offered last, and first no longer. */
static int attach_hook(const struct m46_link *vif)
{
	int err = put(vif, M46_TC_RETURN, M46_PROGRAM_RETURN);

	if (!err)
		err = put(vif, M46_TC_HOOK, M46_PROGRAM_VIF);
	if (!err)
		err = put(vif, M46_TC_OFFER, M46_PROGRAM_OFFER);
	self.offering = err ? 0 : vif->ifindex;
	return err;
}

void m46_vif_hook_refresh(void)
{
	const struct m46_link *vif = m46_link_at(&m46_known_links, m46_vif_index());
	static struct m46_log_limit limit;

	self.why_not = "BPF is not allowed";
	if (!vif || vif->ifindex != self.offering)
		self.offering = 0;
	if (!vif || m46_map_fd(M46_MAP_STATE) < 0)
		return;
	if (!m46_vif_is_module()) {
		self.why_not = obstacle(vif);
		if (!self.why_not && !attach_hook(vif))
			return;
		if (!self.why_not) {
			self.why_not = "it cannot be attached";
			m46_sync_retry();
		}
		m46_tc_remove(&m46_rtnl, vif, M46_TC_OFFER);
		self.offering = 0;
	}
	if (put(vif, M46_TC_HOOK, M46_PROGRAM_ANCHOR))
		m46_log_limited(&limit,
				"link %s: cannot leave the maps on it for the next daemon: %s",
				vif->name, m46_rtnl.error);
}

void m46_vif_hook_report(struct nlmsghdr *reply)
{
	mnl_attr_put_u8(reply, M46_STATUS_A_VIF_HOOK, !self.why_not);
	if (self.why_not)
		mnl_attr_put_strz(reply, M46_STATUS_A_VIF_HOOK_WHY, self.why_not);
}

bool m46_vif_hook_runs(void)
{
	return self.offering;
}

void m46_fib_spare_address(const __be32 *addr)
{
	memcpy(m46_dp.kernel->aftr_address, addr, sizeof(m46_dp.kernel->aftr_address));
}
