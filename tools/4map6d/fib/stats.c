// SPDX-License-Identifier: GPL-2.0-or-later
/* The "stats" commands. */
#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/fib/module.h"
#include "tools/4map6d/fib/tun.h"

static void put_counters(struct nlmsghdr *reply, uint16_t type, const struct m46_counters *counters)
{
	struct nlattr *nest = mnl_attr_nest_start(reply, type);

	for (int reason = M46_OK + 1; reason < __M46_REASON_COUNT; reason++)
		mnl_attr_put_u64(reply, reason, counters->packets[reason]);
	mnl_attr_nest_end(reply, nest);
}

/* A conversion is taken back if its redirect fails, and may have been read meanwhile. */
static void keep_rising(struct m46_counters *xdp)
{
	static __u64 most[M46_DECAPSULATED + 1];

	for (int why = M46_TRANSLATED_4TO6; why <= M46_DECAPSULATED; why++) {
		if ((int64_t)(xdp->packets[why] - most[why]) > 0)
			most[why] = xdp->packets[why];
		xdp->packets[why] = most[why];
	}
}

static int read_counters(struct m46_counters *xdp, struct m46_counters *tc,
			 struct m46_counters *vif)
{
	struct m46_link link = {};
	int err = m46_counters_read(m46_map_fd(M46_MAP_COUNTERS), M46_KEY_XDP, xdp);

	if (!err)
		err = m46_counters_read(m46_map_fd(M46_MAP_COUNTERS), M46_KEY_TC, tc);
	if (!err)
		err = m46_counters_read(m46_map_fd(M46_MAP_COUNTERS), M46_KEY_VIF, vif);
	/* What the VIF hook passes on, the full path counts. */
	for (int why = M46_PASS_NOT_OURS; why <= M46_PASS_OFFLOAD; why++)
		vif->packets[why] = 0;
	keep_rising(xdp);
	if (!err && !m46_vif_is_module())
		err = m46_link_read(&m46_rtnl, m46_vif_index(), &link);
	if (err == -ENODEV)
		err = 0;
	m46_tun_count(vif->packets);
	vif->packets[M46_DROP_VIF_QUEUE] += link.tx_drops;
	return err ?: m46_module_count(vif->packets);
}

static int stats_get(struct m46_req *req)
{
	struct m46_counters xdp = { 0 }, tc = { 0 }, vif = { 0 };
	int err = m46_dataplane_running() ? read_counters(&xdp, &tc, &vif) : 0;
	struct nlmsghdr *reply;

	if (err)
		return m46_req_fail(req, err, "stats: %s", strerror(-err));
	reply = m46_req_reply(req);
	put_counters(reply, M46_STATS_A_XDP, &xdp);
	put_counters(reply, M46_STATS_A_TC, &tc);
	put_counters(reply, M46_STATS_A_VIF, &vif);
	return 0;
}

static int put_egress(struct m46_req *req, uint32_t index)
{
	struct m46_target target = m46_leaf_target(&m46_dp.table.view, index);
	struct m46_tally sums[] = { m46_tallies_sum(&m46_dp.tallies[M46_SENT], index),
				    m46_tallies_sum(&m46_dp.tallies[M46_RECEIVED], index) };
	int err = m46_module_tally(&target, sums);
	struct nlmsghdr *reply;

	if (err)
		return m46_req_fail(req, err, "stats: the module: %s", strerror(-err));
	reply = m46_req_reply(req);
	mnl_attr_put(reply, M46_EGRESS_A_PREFIX, sizeof(target.prefix), &target.prefix);
	mnl_attr_put_u32(reply, M46_EGRESS_A_KIND, target.kind);
	mnl_attr_put_u64(reply, M46_EGRESS_A_PACKETS, sums[M46_SENT].packets);
	mnl_attr_put_u64(reply, M46_EGRESS_A_OCTETS, sums[M46_SENT].octets);
	mnl_attr_put_u64(reply, M46_EGRESS_A_RX_PACKETS, sums[M46_RECEIVED].packets);
	mnl_attr_put_u64(reply, M46_EGRESS_A_RX_OCTETS, sums[M46_RECEIVED].octets);
	return 0;
}

static int egress_dump(struct m46_req *req)
{
	uint64_t index = req->cursor[0]++, *listed = &req->cursor[1];

	if (!m46_dataplane_running() || index >= m46_dp.table.mappings.fresh ||
	    *listed == m46_req_u32(req, M46_EGRESS_A_LIMIT, M46_MAPPINGS))
		return 0;
	if (!m46_mapping_is_egress(&m46_dp.table.view, index))
		return 1;
	++*listed;
	return put_egress(req, index) ?: 1;
}

uint32_t m46_dataplane_egresses(void)
{
	return m46_dp.table.egresses;
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_EGRESS_GET, .dump = egress_dump },
	{ M46_CMD_STATS_GET, .run = stats_get },
	{ 0 },
};

const struct m46_part m46_stats_part = { .handlers = handlers };
