/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the fuzzer requires of the VIF's output, and of a plan for the same packet. */
#ifndef M46_SELFTESTS_FUZZ_CHECKS_H
#define M46_SELFTESTS_FUZZ_CHECKS_H

#include <stdio.h>
#include <stdlib.h>

#include "core/convert/plan.h"
#include "core/vif/parse.h"
#include "selftests/differential/model.h"

static inline void refute(const char *fault)
{
	if (!fault)
		return;
	fprintf(stderr, "fault: %s\n", fault);
	abort();
}

#define REQUIRE(condition) refute((condition) ? NULL : "expected " #condition)

/* A heap block that ends where the octets do, so that ASan sees any read past them. */
static inline __u8 *exact_copy(const __u8 *data, __u32 len, __u32 headroom)
{
	__u8 *block = malloc(headroom + len);

	REQUIRE(block);
	return memcpy(block + headroom, data, len);
}

static inline bool parse(__u8 *ip, __u32 len, struct m46_headers *h)
{
	return len && !(is_ip4(ip) ? m46_parse4 : m46_parse6)(ip, len, h) &&
	       h->l4_head == h->l4_len;
}

static inline bool has_good_checksum(__u8 *ip, __u32 len)
{
	struct m46_headers h;

	return parse(ip, len, &h) && !h.fragment && check_offset(h.proto) &&
	       h.l4_len >= check_offset(h.proto) + 2 &&
	       (h.proto != M46_PROTO_UDP || get16(h.l4 + 6)) &&
	       transport_is_sealed(ip, h.proto, h.l4, h.l4_len);
}

static inline void check_header(const __u8 *ip, __u32 head_len, __u32 len)
{
	REQUIRE(head_len >= 20 && head_len >= header_len(ip) && head_len <= len);
	REQUIRE(is_ip4(ip) ? sum16(ip, header_len(ip), 0) == 0xffff : ip[0] >> 4 == 6);
	REQUIRE(stated_len(ip) == len);
}

/* The VIF emits pieces of a packet, and ICMP errors. */
static inline void check_emitted(__u8 *ip, __u32 len, __u32 min_mtu)
{
	check_header(ip, len, len);
	if (is_ip4(ip) || ip[6] == M46_PROTO_ICMPV6)
		REQUIRE(len <= M46_IP6_MIN_MTU && has_good_checksum(ip, len));
	else if (ip[6] == M46_PROTO_IPIP)
		check_header(ip + 40, len - 40, len - 40);
	REQUIRE(len <= min_mtu);
}

/* How many packets have been given a fate. */
static inline __u64 count_fates(const __u64 *packets)
{
	__u64 sum = 0;

	for (int why = 0; why < __M46_REASON_COUNT; why++) {
		if (why <= M46_ERROR_RELAYED || why >= M46_DROP_MALFORMED)
			sum += packets[why];
	}
	return sum - packets[M46_OK] - packets[M46_DROP_NO_BUFFER] - packets[M46_FRAGMENT_HELD];
}

static inline enum m46_reason make_plan(const struct m46_view *view, const __u8 *ip, __u32 len,
					struct m46_plan *plan)
{
	struct m46_frame frame = { ip, ip + len, len, 0 };
	__u32 found;

	if (len < 20 || (!is_ip4(ip) && len < 40))
		return M46_PASS_NOT_OURS;
	if (is_ip4(ip)) {
		found = m46_rule_lookup(view, get16(ip + 16) << 16 | get16(ip + 18));
		return m46_leaf_is_remote(found) ? m46_plan_ingress(view, &frame, found, plan) :
						   M46_PASS_NOT_OURS;
	}
	found = m46_egress_find(view, m46_u128_load((const void *)(ip + 24)));
	return found ? m46_plan_egress(view, &frame, found, 0, plan) : M46_PASS_NOT_OURS;
}

static inline __u32 carry_out(const struct m46_plan *plan, enum m46_reason why, const __u8 *ip,
			      __u8 *out)
{
	const struct m46_fix *fix = &plan->fix;
	__u8 *l4 = out;

	if (why == M46_TRANSLATED_4TO6 || why == M46_ENCAPSULATED)
		l4 = (__u8 *)memcpy(l4, &plan->ip6, sizeof(plan->ip6)) + sizeof(plan->ip6);
	if (why == M46_TRANSLATED_4TO6 && plan->fragment)
		l4 = (__u8 *)memcpy(l4, &plan->head6.frag, sizeof(plan->head6.frag)) +
		     sizeof(plan->head6.frag);
	if (why != M46_TRANSLATED_4TO6)
		l4 = (__u8 *)memcpy(l4, &plan->ip4, sizeof(plan->ip4)) + sizeof(plan->ip4);
	memcpy(l4, ip + plan->in_len - plan->l4_len, plan->l4_len);
	if (fix->check_at) {
		__u16 *check = (__u16 *)(l4 + fix->check_at);

		*check = m46_fix_check(fix, *check, false);
	}
	if (fix->field_old != fix->field_new)
		memcpy(l4 + fix->field_at, &fix->field_new, sizeof(fix->field_new));
	return l4 - out + plan->l4_len;
}

static inline void check_plan(const struct m46_view *view, const __u8 *data, __u32 len)
{
	static __u32 out[(40 + MODEL_PACKET_MAX + 3) / 4];
	static struct model model;
	__u8 *ip = exact_copy(data, len, 0);
	struct m46_plan plan = { 0 };
	enum m46_reason why = make_plan(view, ip, len, &plan);

	model_open(&model, view, M46_VIF_MTU);
	REQUIRE(why != M46_OK);
	if (why >= M46_DROP_MALFORMED) {
		refute(model_judge_drop(&model, ip, len));
	} else if (why <= M46_DECAPSULATED && plan.wire_len <= model.mtu) {
		if (plan.sum_len)
			m46_plan_add_checksum(
				&plan, m46_sum(ip + plan.in_len - plan.l4_len, plan.sum_len));
		REQUIRE(carry_out(&plan, why, ip, (__u8 *)out) == plan.wire_len);
		refute(model_judge_output(&model, ip, len, (__u8 *)out, plan.wire_len));
		REQUIRE(model.vif.last == why);
	}
	free(ip);
}

#endif /* M46_SELFTESTS_FUZZ_CHECKS_H */
