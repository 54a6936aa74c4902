// SPDX-License-Identifier: GPL-2.0-or-later
/* The pair of veths that bpf/shuttle.h describes. It is made only where it is needed. */
#include <bpf/btf.h>

#include "core/wire.h"
#include "tools/4map6d/fib/internal.h"
#include "tools/lib/attach/hook.h"
#include "tools/lib/netlink/ethtool.h"

/* With that flag, bpf_skb_adjust_room() takes the mark away. */
static bool kernel_clears_mark(void)
{
	struct btf *btf = btf__load_vmlinux_btf();
	bool found = btf && btf__find_str(btf, "BPF_F_ADJ_ROOM_DECAP_IPXIP6") > 0;

	btf__free(btf);
	return found;
}

/* With no address it sends nothing of its own. */
static int bring_up(const struct m46_link *link)
{
	static const struct m46_link_config config = { IFF_UP | IFF_NOARP,
						       IFF_UP | IFF_NOARP | IFF_MULTICAST,
						       M46_IP_MAX };

	if (link->flags & IFF_UP && link->mtu == config.mtu)
		return 0;
	m46_link_disable_addrgen(&m46_rtnl, link->ifindex);
	return m46_link_configure(&m46_rtnl, link->ifindex, &config);
}

static int set_up(struct m46_link *link)
{
	int fd = m46_program_fd(M46_PROGRAM_RESUME), err;
	struct m46_link peer;

	if (fd < 0)
		return m46_nl_fail(&m46_rtnl, fd);
	err = m46_link_add_veth(&m46_rtnl, M46_SEGMENTER_NAME, M46_SEGMENTER_PEER_NAME);
	if (!err || err == -EEXIST)
		err = m46_link_read_named(&m46_rtnl, M46_SEGMENTER_NAME, link);
	if (!err)
		err = m46_link_read_named(&m46_rtnl, M46_SEGMENTER_PEER_NAME, &peer);
	if (err)
		return err;
	/* Segmentation offloads go with that one. */
	if (!m46_link_is_segmenter(link) || link->iflink != peer.ifindex ||
	    !m46_device_turn_off(&m46_rtnl, link, "tx-checksum-ip-generic"))
		return m46_nl_fail(&m46_rtnl, -EOPNOTSUPP);
	err = m46_tc_put(&m46_rtnl, &peer, M46_TC_RESUME, fd, false);
	return err ?: bring_up(&peer) ?: bring_up(link);
}

void m46_segmenter_repair(void)
{
	static struct m46_log_limit limit;
	struct m46_link link;
	int err;

	if (!m46_dp.kernel->misled)
		return;
	err = set_up(&link);
	m46_publish(m46_dp.kernel->segmenter, err ? 0 : link.ifindex);
	if (err)
		m46_log_limited(&limit, "link %s: %s; merged tunnel packets take the full path",
				M46_SEGMENTER_NAME, m46_rtnl.error);
}

void m46_segmenter_need(void)
{
	static bool asked;

	if (asked || m46_map_fd(M46_MAP_STATE) < 0)
		return;
	asked = true;
	m46_publish(m46_dp.kernel->misled, !kernel_clears_mark());
	m46_segmenter_repair();
}
