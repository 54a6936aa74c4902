// SPDX-License-Identifier: GPL-2.0-or-later
/* What validation keeps out that may be missed, and what it lets in that may do harm. */
#include "tools/4map6/doctor/trust.h"
#include "uapi/4map6_bgp.h"

#define SHORT_BELOW 8

static struct m46_addr addr_in(const struct nlattr *attr)
{
	struct m46_addr addr = { .len = m46_min(mnl_attr_get_payload_len(attr),
						sizeof(addr.bytes)) };

	memcpy(addr.bytes, mnl_attr_get_payload(attr), addr.len);
	return addr;
}

static int take_peer(struct m46_doctor *doctor, const struct nlattr *const *tb, void *arg)
{
	struct m46_trust *trust = arg;

	if (tb[M46_PEER_A_ADDRESS] && tb[M46_PEER_A_IMPORT] &&
	    trust->listed_count < ARRAY_SIZE(trust->listed))
		trust->listed[trust->listed_count++] = addr_in(tb[M46_PEER_A_ADDRESS]);
	return 0;
}

int m46_trust_begin(struct m46_doctor *doctor, struct m46_trust *trust)
{
	return m46_doctor_list(doctor, &m46_peer_object, take_peer, trust);
}

static void check_short(struct m46_doctor *doctor, const struct m46_trust *trust,
			const struct nlattr *const *tb)
{
	struct m46_addr peer;

	if (!tb[M46_RULE_A_PEER] || !doctor->status[M46_STATUS_A_MOAS] ||
	    m46_nl_u32(tb[M46_RULE_A_MOV], M46_MOV_UNCHECKED) != M46_MOV_NOT_FOUND)
		return;
	peer = addr_in(tb[M46_RULE_A_PEER]);
	for (size_t i = 0; i < trust->listed_count; i++)
		if (!memcmp(&trust->listed[i], &peer, sizeof(peer)))
			return;
	m46_found(&doctor->findings, M46_CHECK_SHORT_RULE, M46_WARNING,
		  m46_prefix4_text(trust->block).s,
		  "peer %s draws its traffic with no MOA and no import list",
		  m46_addr_text(&peer).s);
	m46_mend(&doctor->findings, "4map6 set short-rules listed");
}

void m46_trust_check(struct m46_doctor *doctor, struct m46_trust *trust,
		     const struct nlattr *const *tb)
{
	uint32_t state = m46_nl_u32(tb[M46_RULE_A_STATE], M46_PATH_ACTIVE);
	struct m46_prefix4 block;

	memcpy(&block, mnl_attr_get_payload(tb[M46_RULE_A_PREFIX]), sizeof(block));
	if (block.addr != trust->block.addr || block.len != trust->block.len)
		trust->settled = false;
	trust->block = block;
	if (trust->settled || state == M46_PATH_UNREACHABLE)
		return;
	trust->settled = true;
	if (state == M46_PATH_ACTIVE && block.len < SHORT_BELOW)
		check_short(doctor, trust, tb);
	if (state != M46_PATH_REJECTED)
		return;
	m46_found(&doctor->findings, M46_CHECK_BLOCK_REJECTED, M46_WARNING,
		  m46_prefix4_text(block).s, "it has no usable path, and one is rejected: %s",
		  tb[M46_RULE_A_WHY] ? mnl_attr_get_str(tb[M46_RULE_A_WHY]) : "by validation");
	m46_mend(&doctor->findings, "4map6 moa show %s", m46_addr4_text(block.addr).s);
}
