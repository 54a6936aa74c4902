/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The fuzzer's DS-Lite AFTR, and the packets that reach one. */
#ifndef M46_SELFTESTS_FUZZ_AFTR_H
#define M46_SELFTESTS_FUZZ_AFTR_H

#include "core/vif/subscriber.h"
#include "selftests/core/fuzz_softwires.h"

#define AFTR_SUBSCRIBERS 2
#define POOL "192.0.2.18"
#define PRIVATE "192.168.1.10"

enum aftr_packet {
	FROM_B4,
	TO_B4,
	TO_POOL,
	TUNNEL_ERROR,
	PING,
	AFTR_PACKETS
};

static inline void open_aftr(struct host *host, struct m46_aftr *aftr)
{
	static const struct row all = { "::", 0, M46_KIND_LOCAL, M46_MODE_ANY, true, "0.0.0.0", 0 };

	host_open(host);
	add_rule(&host->table, &all);
	aftr->slots = calloc(M46_SUBSCRIBER_SLOTS, sizeof(*aftr->slots));
	REQUIRE(aftr->slots);
	aftr->config = (struct m46_aftr_config){ .pool = { .addr = inet_addr(POOL), .len = 32 },
						 .mask = 56,
						 .move_interval_s = 100,
						 .max_subscribers = AFTR_SUBSCRIBERS,
						 .allowed_count = 1,
						 .allowed[0].len = 32 };
	inet_pton(AF_INET6, BR, aftr->config.address);
	inet_pton(AF_INET6, "2001:db8::", aftr->config.allowed[0].addr);
	m46_subscribers_index(aftr);
	host->table.view.aftr = aftr;
}

static inline void clear_subscribers(struct m46_aftr *aftr)
{
	for (__u32 number = 1; number <= AFTR_SUBSCRIBERS; number++) {
		struct m46_subscriber_query retire = { .op = M46_SUBSCRIBER_RETIRE,
						       .number = number };
		struct m46_subscriber_query release = { .op = M46_SUBSCRIBER_RELEASE,
							.number = number };

		if (!aftr->slots[number].state)
			continue;
		m46_subscribers_query(aftr, &retire);
		m46_subscribers_query(aftr, &release);
	}
	REQUIRE(!aftr->live && !aftr->taken);
	aftr->latest = 0;
}

/* What enters the NAT is marked as some subscriber's, and nothing else is marked. */
static inline void check_mark(const struct m46_vif *vif, const struct m46_pkt *pkt)
{
	struct m46_u128 b4;

	if (vif->last != M46_DECAPSULATED && vif->last != M46_ERROR_RELAYED) {
		REQUIRE(!pkt->mark);
		return;
	}
	REQUIRE((pkt->mark & ~M46_MARK_NUMBER) == M46_MARK_IN);
	REQUIRE(m46_subscriber_b4(vif->view->aftr, pkt->mark & M46_MARK_NUMBER, &b4));
}

static inline __u32 gen_unsplit(struct gen *gen, const struct way *way, __u8 *ip)
{
	__u32 len = gen_fragment(gen, way, ONE_OF(gen, M46_PROTO_UDP, M46_PROTO_TCP), 0, ip);
	__u8 *inner = ip + (way->src6 ? 40 : 0);

	put16(inner + 6, ONE_OF(gen, 0, M46_IP4_DF));
	inner[8] = gen_ttl(gen);
	seal_header(inner);
	return len;
}

static inline __u32 gen_aftr(struct gen *gen, enum aftr_packet kind, __u8 *ip)
{
	static const char *const b4s[] = { LW_B4, LW_B4, "2001:db8:b400:1::1", CE_E, CE_T };
	const char *b4 = b4s[below(gen, ARRAY_SIZE(b4s))];
	__u32 len;

	if (kind == TO_B4)
		return gen_unsplit(gen, &(struct way){ SERVER, PRIVATE }, ip);
	if (kind == TO_POOL)
		return gen_unsplit(gen, &(struct way){ POOL, POOL }, ip);
	len = gen_unsplit(gen, &(struct way){ PRIVATE, one_in(gen, 4) ? POOL : SERVER, b4, BR },
			  ip);
	if (kind == FROM_B4)
		return len;
	ip[6] = M46_PROTO_ICMPV6;
	put32(ip + 40, (kind == PING ? M46_ICMP6_ECHO : 1 + below(gen, 4)) << 24);
	put32(ip + 44, ONE_OF(gen, 0, 1400));
	len = 48 + gen_unsplit(gen, &(struct way){ SERVER, PRIVATE, BR, b4 }, ip + 48);
	state_len(ip, len);
	return len;
}

#endif /* M46_SELFTESTS_FUZZ_AFTR_H */
