// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The VIF under a host that does all that a host may, and the fast path's plans
 * against it. An input is a struct setup and a few packets, each behind a struct
 * arrival. The target needs no corpus: its mutator brings generated seeds.
 */
#include "core/vif/offload.h"
#include "core/vif/reassembly.h"
#include "selftests/core/fuzz_aftr.h"
#include "selftests/core/fuzz_checks.h"
#include "selftests/core/fuzz_multicast.h"
#include "selftests/core/fuzz_softwires.h"
#include "selftests/differential/generate.h"
#include "tools/lib/alloc.h"

#define PACKETS_MAX 8
#define SEGMENTS_MAX 4
#define AFTR_TABLE (TABLES + SOFTWIRE_TABLES)
#define MULTICAST_TABLE (AFTR_TABLE + 1)

struct setup {
	__u8 table, prefer, source_check, udp_zero, icmp_rate, emit_fails, tunnel_offload;
	__u8 softwire_flags;
	__u16 min_mtu, mss_clamp, mtu4, mtu6;
};

enum arrival_flag {
	FIX_LENGTH = 1,
	FIX_HEADERS = 2,
	FIX_TRANSPORT = 4,
	NONLINEAR = 8,
	UNFINISHED = 16,
	UNFINISHED_ANYWHERE = 32,
	GSO = 64,
	STRETCH = 128,
};

struct arrival {
	__u16 len, stretched_len, gso_size;
	__u8 flags, head_len, check_at, wait_s;
	__u8 mark, subscriber; /* for an AFTR */
};

#define SEED_MAX (sizeof(struct setup) + 2 * (sizeof(struct arrival) + 48) + GEN_PACKET_MAX)

size_t LLVMFuzzerMutate(__u8 *data, size_t size, size_t max_size);
size_t LLVMFuzzerCustomMutator(__u8 *data, size_t size, size_t max_size, unsigned int seed);
int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const __u8 *data, size_t size);

static struct host hosts[MULTICAST_TABLE + 1];
static struct gen gens[TABLES];
static struct m46_reassembly reassembly = { .resize = m46_resize };
static struct m46_fragments fragments = { .resize = m46_resize };
static bool locked;
static struct m46_limiter limiter;
static struct setup setup;
static __u64 now_ms;

static bool emit(struct m46_vif *vif, const void *head, __u32 head_len, const void *body,
		 __u32 body_len)
{
	static __u8 whole[MODEL_PACKET_MAX];

	memcpy(whole, head, head_len);
	if (body_len)
		memcpy(whole + head_len, body, body_len);
	/* There, whole fragments and the answers to pings are emitted too. */
	if (m46_has_softwires(vif->view) || vif->view->aftr)
		check_header(whole, head_len + body_len, head_len + body_len);
	else
		check_emitted(whole, head_len + body_len, vif->view->state->config.min_mtu);
	return setup.emit_fails % 8 != 1;
}

static __u32 mtu4(struct m46_vif *vif, __be32 addr)
{
	return m46_max(setup.mtu4, 68);
}

static __u32 mtu6(struct m46_vif *vif, const __be32 *addr)
{
	return m46_max(setup.mtu6, M46_IP6_MIN_MTU);
}

static bool may_send_error(struct m46_vif *vif, __u32 rate)
{
	REQUIRE(!locked);
	return m46_limiter_take(&limiter, now_ms, rate);
}

static __u64 lock(struct m46_vif *vif)
{
	REQUIRE(!locked);
	locked = true;
	return now_ms;
}

static void unlock(struct m46_vif *vif)
{
	locked = false;
}

static void toggle_lock(struct m46_aftr *aftr)
{
	locked = !locked;
}

static __u32 now_s(void)
{
	return now_ms / 1000;
}

static const struct m46_aftr_ops aftr_ops = { toggle_lock, toggle_lock, now_s };
static struct m46_aftr aftr = { .ops = &aftr_ops };

/* Each packet has met its end, or is held. */
static __u64 count_packets(const struct m46_vif *vif)
{
	REQUIRE(!locked && !vif->released);
	return count_fates(vif->packets) + count_held(&fragments);
}

/* Offers the head of @whole in a block of its own, and copies back what is to be offered again. */
static enum m46_verdict offer(struct m46_vif *vif, struct m46_pkt *whole)
{
	bool flat = m46_pkt_is_flat(whole);
	bool good = flat && has_good_checksum(whole->data, whole->len);
	__u8 *head = exact_copy(whole->data, whole->head_len, M46_HEADROOM);
	__u64 fates = count_packets(vif), too_big = vif->packets[M46_DROP_TOO_BIG];
	struct m46_pkt pkt = *whole;
	enum m46_verdict verdict;

	pkt.data = head;
	if (pkt.unfinished)
		pkt.unfinished = head + (whole->unfinished - whole->data);
	verdict = m46_vif_input(vif, &pkt);
	if (vif->view->aftr && verdict == M46_FORWARD) {
		check_mark(vif, &pkt);
		/* An error that takes the place of a dropped packet is counted as well. */
		fates += vif->packets[M46_DROP_TOO_BIG] - too_big;
	}
	REQUIRE(count_packets(vif) - fates == (verdict <= M46_CONSUMED));
	REQUIRE(!flat || verdict != M46_FLATTEN);
	if (verdict == M46_FORWARD) {
		REQUIRE(pkt.data >= head - M46_HEADROOM);
		REQUIRE(pkt.data + pkt.head_len <= head + whole->head_len);
		check_header(pkt.data, pkt.head_len, pkt.len);
		if (vif->view->mroutes)
			check_group(pkt.data);
		REQUIRE(!good || pkt.encapsulated || has_good_checksum(pkt.data, pkt.len));
	} else if (verdict != M46_CONSUMED) {
		REQUIRE(pkt.data == head);
		memcpy(whole->data, head, whole->head_len);
	}
	free(head - M46_HEADROOM);
	return verdict;
}

static enum m46_verdict offer_flat(struct m46_vif *vif, __u8 *data, __u32 len)
{
	return offer(vif, &(struct m46_pkt){ .data = data, .len = len, .head_len = len });
}

static void segment(struct m46_vif *vif, const struct m46_pkt *pkt)
{
	__u8 *out = exact_copy(pkt->data, pkt->len, 0);
	__u32 len;

	for (__u32 i = 0; i < SEGMENTS_MAX && (len = m46_offload_segment(pkt, i, out)); i++) {
		check_header(out, len, len);
		REQUIRE(has_good_checksum(out, len));
		offer_flat(vif, out, len);
	}
	free(out);
}

static void serve(struct m46_vif *vif, struct m46_pkt *pkt, const __u8 *check_start)
{
	static __u32 whole[M46_REASSEMBLED_MAX / 4 + 1];
	enum m46_verdict verdict = offer(vif, pkt);
	__u32 len;

	pkt->head_len = pkt->len;
	if (verdict == M46_FLATTEN && pkt->gso_size) {
		segment(vif, pkt);
	} else if (verdict == M46_FLATTEN) {
		if (pkt->unfinished)
			m46_offload_finish(pkt, check_start);
		verdict = offer(vif, pkt);
	}
	if (verdict != M46_REASSEMBLE)
		return;
	len = m46_reassembly_add(&reassembly, pkt, now_ms, (__u8 *)whole, vif->packets);
	if (len) {
		check_header((__u8 *)whole, len, len);
		offer_flat(vif, (__u8 *)whole, len);
	}
}

/* Mutation seldom keeps lengths and checksums right. Gives the innermost headers, if it can. */
static bool repair(__u8 *ip, __u32 len, __u8 flags, struct m46_headers *h)
{
	if (flags & FIX_LENGTH && len >= 20)
		state_len(ip, len);
	if (!parse(ip, len, h))
		return false;
	if (flags & FIX_HEADERS && is_ip4(ip))
		seal_header(ip);
	if (!is_ip4(ip) && h->proto == M46_PROTO_IPIP && h->l4_len && is_ip4(h->l4))
		return repair(h->l4, h->l4_len, flags, h);
	if (flags & FIX_TRANSPORT)
		seal_transport(ip, h->proto, h->l4, h->l4_len);
	return true;
}

static void arrive(struct m46_vif *vif, const struct arrival *how, const __u8 *octets)
{
	__u32 len = m46_max(how->len, how->flags & STRETCH ? how->stretched_len + 40 : 0);
	struct m46_pkt pkt = { .data = calloc(1, len), .len = len, .head_len = len };
	__u32 start = how->check_at & ~1U, at = start;
	struct m46_headers h;

	REQUIRE(pkt.data);
	memcpy(pkt.data, octets, how->len);
	if (repair(pkt.data, len, how->flags, &h) && !(how->flags & UNFINISHED_ANYWHERE)) {
		start = h.l4 - pkt.data;
		at = start + check_offset(h.proto);
	}
	check_plan(vif->view, pkt.data, len);
	if (how->flags & NONLINEAR)
		pkt.head_len = m46_min(len, how->head_len);
	if (how->flags & UNFINISHED && at + 2 <= pkt.head_len)
		pkt.unfinished = pkt.data + at;
	if (how->flags & GSO)
		pkt.gso_size = how->gso_size;
	vif->mark = vif->view->aftr && how->mark ?
			    (how->mark % 2 ? M46_MARK_BACK : M46_MARK_OUT) | how->subscriber :
			    0;
	now_ms += how->wait_s * 1000ULL;
	serve(vif, &pkt, pkt.unfinished ? pkt.data + start : NULL);
	free(pkt.data);
}

static const struct m46_view *configure(void)
{
	const struct m46_view *view = &hosts[setup.table % ARRAY_SIZE(hosts)].table.view;

	view->state->config = (struct m46_config){
		.prefer = setup.prefer % 2 ? M46_MODE_ENCAP : M46_MODE_TRANSLATE,
		.source_check = setup.source_check % 3,
		.min_mtu = m46_max(setup.min_mtu, M46_IP6_MIN_MTU),
		.udp_zero = setup.udp_zero % 3,
		.icmp_source = m46_htonl(0xc0000008),
		.icmp_rate = setup.icmp_rate,
		.mss_clamp = setup.mss_clamp,
	};
	view->state->softwire_errors = setup.softwire_flags & 1;
	view->state->softwire_icmp_off = setup.softwire_flags % 8 == 6;
	view->state->hairpin_off = setup.softwire_flags % 8 == 7;
	m46_fragments_clear(&fragments);
	m46_reassembly_clear(&reassembly);
	clear_subscribers(&aftr);
	limiter = (struct m46_limiter){ 0 };
	now_ms = 0;
	return view;
}

int LLVMFuzzerTestOneInput(const __u8 *data, size_t size)
{
	struct m46_vif_ops ops = {
		emit, mtu4, mtu6, may_send_error, .lock = lock, .unlock = unlock
	};
	struct m46_vif vif = { .ops = &ops, .fragments = &fragments };
	size_t at = sizeof(setup);
	struct arrival how;

	if (size < at)
		return 0;
	memcpy(&setup, data, sizeof(setup));
	ops.tunnel_offload = setup.tunnel_offload % 2;
	vif.view = configure();
	for (int i = 0; i < PACKETS_MAX && size - at >= sizeof(how); i++, at += how.len) {
		memcpy(&how, data + at, sizeof(how));
		at += sizeof(how);
		how.len = m46_min(how.len, size - at);
		arrive(&vif, &how, data + at);
	}
	return 0;
}

static __u8 *put_packet(struct gen *gen, __u8 *at, const __u8 *ip, __u32 len)
{
	struct arrival how = { .len = len, .flags = FIX_HEADERS };

	if (one_in(gen, 2)) /* or else a UDP checksum of zero would never last */
		how.flags |= FIX_TRANSPORT;
	how.flags |= ONE_OF(gen, 0, 0, FIX_LENGTH, NONLINEAR, UNFINISHED, UNFINISHED | GSO,
			    FIX_LENGTH | STRETCH, FIX_LENGTH | STRETCH | UNFINISHED | GSO);
	how.stretched_len = ONE_OF(gen, 1300, 1500, 4000, 65495, 65535);
	how.gso_size = ONE_OF(gen, 8, 1200, 1448);
	how.head_len = below(gen, 128);
	memcpy(at, &how, sizeof(how));
	return (__u8 *)memcpy(at + sizeof(how), ip, len) + len;
}

/* Payload octets @from to @to of an IPv6 packet, as a fragment. */
static __u8 *put_fragment(struct gen *gen, __u8 *at, const __u8 *ip, __u32 from, __u32 to)
{
	__u8 piece[GEN_PACKET_MAX + 8] = { [40] = ip[6] };

	memcpy(piece, ip, 40);
	piece[6] = M46_PROTO_FRAGMENT;
	put16(piece + 42, from | (40 + to < stated_len(ip)));
	memcpy(piece + 48, ip + 40 + from, to - from);
	state_len(piece, 48 + to - from);
	return put_packet(gen, at, piece, 48 + to - from);
}

/* A datagram's fragments in any order, some of them missing or repeated. */
static __u8 *put_datagram(struct gen *gen, __u8 *at)
{
	const struct way *way = &ways[below(gen, ARRAY_SIZE(ways))];
	__u8 proto = ONE_OF(gen, M46_PROTO_UDP, M46_PROTO_TCP), ip[128];

	for (int i = 0; i < 5; i++) {
		__u32 index = below(gen, 3);

		at = put_packet(gen, at, ip, gen_fragment(gen, way, proto, index, ip));
	}
	return at;
}

/* The first makes a subscriber, whom the others may concern. */
static __u8 *put_aftr_packets(struct gen *gen, __u8 *at)
{
	for (int i = 0; i < 5; i++) {
		enum aftr_packet kind = i ? below(gen, AFTR_PACKETS) : FROM_B4;
		__u8 ip[160], *how = at;

		at = put_packet(gen, at, ip, gen_aftr(gen, kind, ip));
		how[offsetof(struct arrival, mark)] = kind == TO_B4 ? 1 : kind == TO_POOL ? 2 : 0;
		how[offsetof(struct arrival, subscriber)] = 1;
	}
	return at;
}

static size_t make_seed(__u8 *data, unsigned int seed)
{
	struct setup new = { .table = seed % ARRAY_SIZE(hosts), .icmp_rate = 10 };
	struct gen *gen = &gens[new.table % TABLES];
	__u8 ip[GEN_PACKET_MAX], *at = data + sizeof(new);
	__u32 len;

	gen->state = seed;
	new.prefer = draw(gen);
	new.source_check = draw(gen);
	new.udp_zero = draw(gen);
	new.tunnel_offload = draw(gen);
	new.softwire_flags = draw(gen);
	new.min_mtu = ONE_OF(gen, 1280, 1500);
	new.mss_clamp = ONE_OF(gen, 0, 1200);
	new.mtu4 = new.mtu6 = ONE_OF(gen, 1280, 1500, M46_VIF_MTU);
	memcpy(data, &new, sizeof(new));
	if (new.table == AFTR_TABLE)
		return put_aftr_packets(gen, at) - data;
	if (new.table == MULTICAST_TABLE)
		len = gen_multicast(gen, ip);
	else if (new.table >= TABLES)
		return put_datagram(gen, at) - data;
	else
		len = gen_packet(gen, one_in(gen, 2), ip);
	if (is_ip4(ip) || len <= 64 || !one_in(gen, 6))
		return put_packet(gen, at, ip, len) - data;
	return put_fragment(gen, put_fragment(gen, at, ip, 24, len - 40), ip, 0, 24) - data;
}

size_t LLVMFuzzerCustomMutator(__u8 *data, size_t size, size_t max_size, unsigned int seed)
{
	if (max_size >= SEED_MAX && (size <= sizeof(setup) || seed % 8 == 0))
		return make_seed(data, seed / 8);
	return LLVMFuzzerMutate(data, size, max_size);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	for (__u32 i = 0; i < TABLES; i++) {
		open_table(&hosts[i], i);
		REQUIRE(gen_open(&gens[i], &hosts[i].table.view, 0));
	}
	for (__u32 i = 0; i < SOFTWIRE_TABLES; i++)
		open_softwires(&hosts[TABLES + i], i);
	open_aftr(&hosts[AFTR_TABLE], &aftr);
	open_multicast(&hosts[MULTICAST_TABLE]);
	return 0;
}
