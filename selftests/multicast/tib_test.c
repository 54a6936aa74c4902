// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The trees' state machines on a fake clock, against RFC 7761's tables and RFC 8638.
 *
 *   1 lan, 2 other lan --- this PE, 2001:db8:1::/96 --- 3 core, 4 other core
 *
 * 192.0.2.0/24 is behind 10.0.0.9 on link 2, and other sources behind the PE in "far".
 */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "tools/4map6-pim/tib/tib.h"

enum {
	VIF,
	LAN,
	LAN2,
	CORE,
	CORE2
};

#define G "239.0.0.1"
#define G6 "ff3e::ef00:1"
#define FAR_S "198.51.100.7"
#define FAR_S6 "2001:db8:2::c633:6407"
#define FAR_RP "198.51.100.1"
#define FAR_RP6 "2001:db8:2::c633:6401"
#define NEAR_S "192.0.2.7"
#define NEAR_S6 "2001:db8:1::c000:207"
#define NEAR_RP "192.0.2.1"
#define NEAR_RP6 "2001:db8:1::c000:201"
#define PE2 "2001:db8:2::e000:d"
#define PE3 "2001:db8:3::e000:d"

static struct m46_tib tib;
static struct {
	uint64_t now, due, packets;
	const char *far, *rp, *mprefix, *next4, *next6;
	unsigned int neighbours;
	uint8_t near_link;
	bool dr, full, attached;
	char sent[4096];
	struct m46_tib_wish wishes[4];
	size_t wish_count;
	struct record {
		struct m46_addr source;
		struct m46_tib_route route;
		struct m46_tib_carry carry;
	} records[16];
} net;

static struct m46_addr addr(const char *text)
{
	struct m46_addr parsed = {};

	if (text && *text)
		assert_null(m46_addr_parse(text, &parsed));
	return parsed;
}

#define ADDR(text) ((struct m46_addr[]){ addr(text) })
#define SAY(...) snprintf(strchr(net.sent, 0), sizeof(net.sent) - strlen(net.sent), __VA_ARGS__)

static struct m46_addr embed(const char *prefix, const struct m46_addr *end)
{
	struct m46_addr whole = addr(prefix);

	if (whole.len)
		memcpy(whole.bytes + 12, end->bytes, 4);
	return whole;
}

static struct m46_tib_lan lan(uint8_t link)
{
	return (struct m46_tib_lan){ net.neighbours, net.dr, 500, 2500,
				     addr(link < CORE ? "10.0.0.5" : "fe80::5") };
}

static struct m46_tib_rpf locate(const struct m46_addr *root)
{
	if (root->len == 16 && root->bytes[5] == 1)
		return (struct m46_tib_rpf){ M46_WAY_OWN };
	if (root->len == 16)
		return (struct m46_tib_rpf){ M46_WAY_NEIGHBOUR, CORE, addr(net.next6) };
	if (root->bytes[0] == 192 && net.attached)
		return (struct m46_tib_rpf){ M46_WAY_ATTACHED, net.near_link };
	if (root->bytes[0] == 192)
		return (struct m46_tib_rpf){ M46_WAY_NEIGHBOUR, net.near_link, addr(net.next4) };
	return (struct m46_tib_rpf){ net.far ? M46_WAY_CORE : M46_WAY_NONE, 0,
				     embed(net.far, root) };
}

static struct m46_addr rp(const struct m46_addr *group)
{
	return addr(net.rp);
}

static struct m46_addr group6(const struct m46_addr *group)
{
	return embed(net.mprefix, group);
}

/* As "link>peer group +joined -pruned;", with * for the RP of (*,G) and ~ for (S,G,rpt). */
static void note_message(const struct m46_tib_message *msg)
{
	static const char *const marks[] = { "", "*", "~" };

	assert_int_equal(msg->holdtime_s, 210);
	SAY("%d>%s %s", msg->link, msg->peer.len ? m46_addr_text(&msg->peer).s : "self",
	    m46_addr_text(&msg->group).s);
	for (const struct m46_tib_item *item = msg->items; item < msg->items + msg->count; item++)
		SAY(" %c%s%s", "+-"[item->prune], marks[item->kind], m46_addr_text(&item->addr).s);
	SAY(";");
}

static void note_assert(uint8_t link, const struct m46_addr *source, const struct m46_addr *group,
			const struct m46_tib_metric *metric)
{
	SAY("%d assert %s %d %u;", link, m46_addr_text(source).s, metric->rpt, metric->preference);
}

static struct record *record(const struct m46_addr *source)
{
	struct record *one = net.records;

	while (source->len && one->source.len && memcmp(&one->source, source, sizeof(*source)))
		one++;
	if (!source->len)
		return &net.records[15];
	one->source = *source;
	return one;
}

static int note_route(const struct m46_addr *source, const struct m46_addr *group,
		      const struct m46_tib_route *route)
{
	record(source)->route = *route;
	return 0;
}

static int note_carry(const struct m46_addr *source, const struct m46_addr *group,
		      const struct m46_tib_carry *carry)
{
	if (!net.full)
		record(source)->carry = *carry;
	return -net.full;
}

static uint64_t packets(const struct m46_addr *source, const struct m46_addr *group)
{
	return net.packets;
}

static uint32_t latest(uint32_t max)
{
	return max;
}

static const struct m46_tib_ops ops = { lan,	     locate,	 rp,	     group6,  note_message,
					note_assert, note_route, note_carry, packets, latest };

static void pass(uint64_t ms)
{
	uint64_t end = net.now + ms;

	net.due = m46_tib_run(&tib, net.now);
	while (net.due <= end) {
		net.now = net.due;
		net.due = m46_tib_run(&tib, net.now);
	}
	net.now = end;
	m46_tib_run(&tib, end);
}

static void overhear(uint8_t link, const char *from, const char *to, const char *words)
{
	struct m46_tib_item items[8] = {};
	struct m46_tib_message msg = { link, addr(to), addr(from), .holdtime_s = 210,
				       .items = items };
	char copy[256], *rest = copy, *word;

	snprintf(copy, sizeof(copy), "%s", words);
	while ((word = strsep(&rest, " "))) {
		enum m46_tib_kind kind = word[1] == '*' ? M46_TIB_STAR :
					 word[1] == '~' ? M46_TIB_RPT :
							  M46_TIB_SG;

		items[msg.count++] = (struct m46_tib_item){ addr(word + 1 + (kind != M46_TIB_SG)),
							    kind, *word == '-' };
	}
	msg.group = addr(link < CORE ? G : G6);
	m46_tib_receive(&tib, &msg, net.now);
	pass(0);
}

static void hear(uint8_t link, const char *words)
{
	overhear(link, link < CORE ? "10.0.0.2" : "fe80::2", NULL, words);
}

static int wish(const char *source, enum m46_tib_member kind)
{
	struct m46_tib_wish all[4] = { { addr(source), kind } };
	size_t count = kind != M46_TIB_NO_MEMBER;
	int err;

	/* The newest goes first, as a source with a lower address does. */
	for (size_t i = 0; i < net.wish_count; i++)
		if (memcmp(&net.wishes[i].source, ADDR(source), sizeof(struct m46_addr)) != 0)
			all[count++] = net.wishes[i];
	memcpy(net.wishes, all, sizeof(all));
	net.wish_count = count;
	err = m46_tib_members(&tib, LAN, ADDR(G), all, count);
	pass(0);
	return err;
}

static void member(const char *source, enum m46_tib_member kind)
{
	assert_int_equal(wish(source, kind), 0);
}

static void data(uint8_t link, const char *source)
{
	m46_tib_data(&tib, link, ADDR(source), ADDR(G), net.now);
	pass(0);
}

static void reroute(void)
{
	m46_tib_reroute(&tib);
	pass(0);
}

static void hear_assert(uint8_t link, const char *from, const char *source, bool rpt,
			uint32_t preference)
{
	struct m46_tib_metric theirs = { rpt, preference, preference == INT32_MAX ? UINT32_MAX : 0,
					 addr(from) };

	m46_tib_assert(&tib, link, ADDR(source), ADDR(G), &theirs, net.now);
	pass(0);
}

#define FORGET() (net.sent[0] = 0)
#define SENT(text)                                   \
	do {                                         \
		assert_string_equal(net.sent, text); \
		FORGET();                            \
	} while (0)
#define SENT_AFTER(ms, text)  \
	do {                  \
		pass((ms)-1); \
		SENT("");     \
		pass(1);      \
		SENT(text);   \
	} while (0)
#define OUT(source, links) assert_int_equal(record(ADDR(source))->route.out, links)
#define ROUTE(source, from, links)                                      \
	do {                                                            \
		assert_int_equal(record(ADDR(source))->route.in, from); \
		OUT(source, links);                                     \
	} while (0)
#define CARRY(source, field, text) \
	assert_memory_equal(&record(ADDR(source))->carry.field, ADDR(text), sizeof(struct m46_addr))
#define TO_CORE(what) "3>fe80::9 " G6 " " what ";"
#define TO_LAN2(what) "2>10.0.0.9 " G " " what ";"
#define TO_AGENT(what) "0>" FAR_RP6 " " G " " what ";"

static int start(void **state)
{
	memset(&net, 0, sizeof(net));
	net.now = 1000000;
	net.far = "2001:db8:2::";
	net.mprefix = "ff3e::";
	net.next4 = "10.0.0.9";
	net.next6 = "fe80::9";
	net.near_link = LAN2;
	net.neighbours = 1;
	net.dr = true;
	tib = (struct m46_tib){ &ops, 60, 210, 100 };
	return 0;
}

static int finish(void **state)
{
	net.full = false;
	m46_tib_close(&tib);
	for (size_t i = 0; i < 16; i++)
		assert_false(net.records[i].route.present || net.records[i].carry.links.present);
	return tib.state || tib.entry_index || tib.group_index;
}

static void a_join_is_translated_repeated_and_expires(void **state)
{
	hear(LAN, "+" FAR_S);
	SENT(TO_CORE("+" FAR_S6));
	ROUTE(FAR_S, VIF, 1 << LAN);
	ROUTE(FAR_S6, CORE, 1 << VIF);
	CARRY(FAR_S, accept, FAR_S6);
	for (int i = 0; i < 3; i++)
		SENT_AFTER(60000, TO_CORE("+" FAR_S6));
	SENT_AFTER(30000, TO_CORE("-" FAR_S6));
	assert_int_equal(tib.state, 0);
}

static void a_prune_waits_for_an_override_on_a_shared_link(void **state)
{
	net.neighbours = 2;
	hear(CORE, "+" NEAR_S6);
	SENT(TO_LAN2("+" NEAR_S));
	CARRY(NEAR_S, source_tree, NEAR_S6);
	hear(CORE, "-" NEAR_S6);
	pass(2999);
	hear(CORE, "+" NEAR_S6);
	pass(5000);
	ROUTE(NEAR_S, LAN2, 1 << VIF);
	ROUTE(NEAR_S6, VIF, 1 << CORE);
	hear(CORE, "-" NEAR_S6);
	SENT_AFTER(3000, "3>self " G6 " -" NEAR_S6 ";" TO_LAN2("-" NEAR_S));
}

static void joins_are_suppressed_overridden_and_restored(void **state)
{
	member(FAR_S, M46_TIB_INCLUDE);
	FORGET();
	overhear(CORE, "fe80::2", "fe80::9", "+" FAR_S6);
	SENT_AFTER(84000, TO_CORE("+" FAR_S6));
	overhear(CORE, "fe80::2", "fe80::8", "-" FAR_S6);
	pass(5000);
	overhear(CORE, "fe80::2", "fe80::9", "-" FAR_S6);
	SENT_AFTER(2500, TO_CORE("+" FAR_S6));
	m46_tib_neighbour_restarted(&tib, CORE, ADDR("fe80::9"), net.now);
	SENT_AFTER(2500, TO_CORE("+" FAR_S6));
}

static void the_join_follows_neighbour_rule_and_mprefix(void **state)
{
	member(FAR_S, M46_TIB_INCLUDE);
	FORGET();
	net.next6 = "fe80::8";
	reroute();
	SENT(TO_CORE("-" FAR_S6) "3>fe80::8 " G6 " +" FAR_S6 ";");
	net.next6 = NULL;
	reroute();
	SENT("3>fe80::8 " G6 " -" FAR_S6 ";");
	net.next6 = "fe80::9";
	reroute();
	SENT(TO_CORE("+" FAR_S6));
	net.far = "2001:db8:3::";
	reroute();
	SENT(TO_CORE("+2001:db8:3::c633:6407") TO_CORE("-" FAR_S6));
	CARRY(FAR_S, accept, "2001:db8:3::c633:6407");
	net.far = NULL;
	reroute();
	SENT(TO_CORE("-2001:db8:3::c633:6407"));
	CARRY(FAR_S, accept, "");
	net.far = "2001:db8:2::";
	reroute();
	FORGET();
	net.mprefix = "ff38::";
	reroute();
	SENT("3>fe80::9 ff38::ef00:1 +" FAR_S6 ";" TO_CORE("-" FAR_S6));
}

static void a_pe_on_the_path_keeps_plain_state(void **state)
{
	hear(CORE2, "+" FAR_S6);
	SENT(TO_CORE("+" FAR_S6));
	ROUTE(FAR_S6, CORE, 1 << CORE2);
	member(FAR_S, M46_TIB_INCLUDE);
	hear(CORE2, "-" FAR_S6);
	SENT("");
	OUT(FAR_S6, 1 << VIF);
}

static void a_lost_neighbour_takes_its_joins(void **state)
{
	hear(CORE, "+" NEAR_S6);
	FORGET();
	m46_tib_neighbour_lost(&tib, CORE, ADDR("fe80::3"), net.now);
	pass(5000);
	SENT("");
	m46_tib_neighbour_lost(&tib, CORE, ADDR("fe80::2"), net.now);
	SENT("3>self " G6 " -" NEAR_S6 ";");
	SENT_AFTER(3000, TO_LAN2("-" NEAR_S));
}

static void only_the_dr_serves_members(void **state)
{
	net.dr = false;
	member(FAR_S, M46_TIB_INCLUDE);
	SENT("");
	net.dr = true;
	reroute();
	SENT(TO_CORE("+" FAR_S6));
}

static void the_switch_waits_for_the_sources_tree(void **state)
{
	net.rp = FAR_RP;
	member(NULL, M46_TIB_INCLUDE);
	SENT(TO_AGENT("+*" FAR_RP) TO_CORE("+" FAR_RP6));
	SENT_AFTER(1000, TO_AGENT("+*" FAR_RP));
	SENT_AFTER(1000, TO_AGENT("+*" FAR_RP));
	data(VIF, FAR_S);
	pass(500);
	SENT(TO_CORE("+" FAR_S6));
	CARRY(FAR_S, accept, FAR_RP6);
	net.packets = 1;
	pass(20);
	CARRY(FAR_S, accept, FAR_S6);
	SENT(TO_AGENT("+*" FAR_RP " -~" FAR_S));
	pass(400000);
	OUT(FAR_S, 1 << LAN);
	pass(20000);
	assert_int_equal(tib.state, 2);
}

static void an_excluded_source_is_pruned(void **state)
{
	net.rp = NEAR_RP;
	member(NULL, M46_TIB_INCLUDE);
	FORGET();
	member(NEAR_S, M46_TIB_EXCLUDE);
	SENT(TO_LAN2("+*" NEAR_RP " -~" NEAR_S));
	data(LAN2, NEAR_S);
	OUT(NEAR_S, 0);
	member(NEAR_S, M46_TIB_NO_MEMBER);
	SENT(TO_LAN2("+" NEAR_S) TO_LAN2("+~" NEAR_S) TO_LAN2("+*" NEAR_RP));
	OUT(NEAR_S, 1 << LAN);
}

static void a_join_of_the_shared_tree_cancels_prunes_that_it_omits(void **state)
{
	net.rp = NEAR_RP;
	hear(LAN, "+*192.0.2.99");
	assert_int_equal(tib.state, 0);
	hear(LAN, "+*" NEAR_RP " -~" NEAR_S);
	data(LAN2, NEAR_S);
	hear(LAN, "+*" NEAR_RP " -~" NEAR_S);
	OUT(NEAR_S, 0);
	hear(LAN, "+*" NEAR_RP);
	OUT(NEAR_S, 1 << LAN);
	net.neighbours = 2;
	hear(LAN, "-~" NEAR_S);
	pass(2999);
	OUT(NEAR_S, 1 << LAN);
	pass(1);
	OUT(NEAR_S, 0);
	hear(LAN, "+~" NEAR_S);
	OUT(NEAR_S, 1 << LAN);
	FORGET();
	overhear(LAN2, "10.0.0.2", "10.0.0.9", "-~192.0.2.8");
	SENT_AFTER(2500, TO_LAN2("+~192.0.2.8"));
}

static void the_agent_prunes_when_every_pe_has(void **state)
{
	net.rp = NEAR_RP;
	hear(CORE, "+" NEAR_RP6);
	SENT(TO_LAN2("+*" NEAR_RP));
	data(LAN2, NEAR_S);
	overhear(VIF, PE3, NULL, "+*" NEAR_RP);
	overhear(VIF, PE2, NULL, "+*" NEAR_RP " -~" NEAR_S);
	SENT("");
	CARRY(NEAR_S, rp_tree, NEAR_RP6);
	overhear(VIF, PE3, NULL, "+*" NEAR_RP " -~" NEAR_S);
	SENT(TO_LAN2("+*" NEAR_RP " -~" NEAR_S));
	OUT(NEAR_S, 0);
	overhear(VIF, PE3, NULL, "+*" NEAR_RP);
	SENT(TO_LAN2("+~" NEAR_S) TO_LAN2("+*" NEAR_RP));
	overhear(VIF, PE2, NULL, "-*" NEAR_RP);
	overhear(VIF, PE2, NULL, "-~" NEAR_S);
	OUT(NEAR_S, 1 << VIF);
	pass(100000);
	hear(CORE, "+" NEAR_RP6);
	overhear(VIF, PE2, NULL, "+*" NEAR_RP " -~" NEAR_S);
	pass(109999);
	OUT(NEAR_S, 1 << VIF);
	FORGET();
	pass(1);
	SENT(TO_LAN2("+*" NEAR_RP " -~" NEAR_S));
}

static void a_source_joined_by_the_same_neighbour_is_not_pruned(void **state)
{
	net.rp = NEAR_RP;
	hear(CORE, "+" NEAR_RP6 " +" NEAR_S6);
	FORGET();
	overhear(VIF, PE2, NULL, "+*" NEAR_RP " -~" NEAR_S);
	SENT("");
	CARRY(NEAR_S, rp_tree, "");
	hear(CORE, "-" NEAR_S6);
	SENT(TO_LAN2("-" NEAR_S) TO_LAN2("+*" NEAR_RP " -~" NEAR_S));
}

static void the_first_word_to_an_agent_has_no_prunes(void **state)
{
	net.rp = FAR_RP;
	hear(LAN, "+*" FAR_RP " -~" FAR_S);
	SENT(TO_AGENT("+*" FAR_RP) TO_CORE("+" FAR_RP6));
	SENT_AFTER(1000, TO_AGENT("+*" FAR_RP " -~" FAR_S));
}

static void only_a_unicast_source_and_our_mprefix_are_translated(void **state)
{
	hear(CORE, "+2001:db8:1:: +2001:db8:1::e000:d");
	assert_int_equal(tib.state, 2);
	net.mprefix = "ff38::";
	hear(CORE, "+" NEAR_S6);
	assert_int_equal(tib.state, 3);
	SENT("");
}

static void a_restarted_agent_waits_to_hear_every_pe(void **state)
{
	net.rp = NEAR_RP;
	tib.started_ms = net.now;
	hear(CORE, "+" NEAR_RP6);
	overhear(VIF, PE2, NULL, "+*" NEAR_RP " -~" NEAR_S);
	pass(89999);
	OUT(NEAR_S, 1 << VIF);
	pass(1);
	OUT(NEAR_S, 0);
}

static void a_far_source_returns_on_the_rps_tree(void **state)
{
	net.rp = NEAR_RP;
	net.packets = 1;
	hear(CORE, "+" NEAR_RP6);
	hear(LAN2, "+" FAR_S);
	ROUTE(FAR_S, VIF, 1 << VIF | 1 << LAN2);
	hear(LAN2, "-" FAR_S);
	ROUTE(FAR_S, VIF, 1 << VIF);
	CARRY(FAR_S, accept, FAR_S6);
	CARRY(FAR_S, rp_tree, NEAR_RP6);
	CARRY(FAR_S, source_tree, "");
}

static void an_assert_leaves_one_forwarder(void **state)
{
	member(FAR_S, M46_TIB_INCLUDE);
	FORGET();
	m46_tib_stray(&tib, LAN, ADDR(FAR_S), ADDR(G), net.now);
	SENT("1 assert " FAR_S " 0 101;");
	hear_assert(LAN, "10.0.0.4", FAR_S, false, 101);
	SENT("1 assert " FAR_S " 0 101;");
	hear_assert(LAN, "10.0.0.6", FAR_S, false, 101);
	SENT(TO_CORE("-" FAR_S6));
	OUT(FAR_S, 0);
	pass(179999);
	SENT("");
	pass(50);
	SENT(TO_CORE("+" FAR_S6));
	hear_assert(LAN, "10.0.0.4", FAR_S, false, 100);
	OUT(FAR_S, 0);
	hear_assert(LAN, "10.0.0.4", FAR_S, true, INT32_MAX);
	OUT(FAR_S, 1 << LAN);
	hear_assert(LAN, "10.0.0.6", FAR_S, true, 0);
	FORGET();
	member(FAR_S, M46_TIB_NO_MEMBER);
	SENT("1 assert " FAR_S " 1 2147483647;" TO_CORE("-" FAR_S6));
}

static void joins_go_to_the_asserts_winner(void **state)
{
	net.rp = NEAR_RP;
	hear(LAN, "+*" NEAR_RP);
	FORGET();
	hear_assert(LAN2, "10.0.0.8", "0.0.0.0", true, 1);
	SENT_AFTER(2500, "2>10.0.0.8 " G " +*" NEAR_RP ";");
	m46_tib_neighbour_lost(&tib, LAN2, ADDR("10.0.0.8"), net.now);
	SENT_AFTER(2500, TO_LAN2("+*" NEAR_RP));
}

static void an_asserts_winner_serves_members_in_the_drs_place(void **state)
{
	net.rp = NEAR_RP;
	net.dr = false;
	member(NULL, M46_TIB_INCLUDE);
	hear(LAN, "+*" NEAR_RP " -~" NEAR_S);
	data(LAN2, NEAR_S);
	OUT(NEAR_S, 0);
	hear_assert(LAN, "10.0.0.4", "0.0.0.0", true, 200);
	OUT(NEAR_S, 1 << LAN);
	hear_assert(LAN, "10.0.0.4", "0.0.0.0", true, 1);
	OUT(NEAR_S, 0);
}

static void an_assert_upstream_is_forgotten_when_the_route_moves(void **state)
{
	net.near_link = LAN;
	member(NEAR_S, M46_TIB_INCLUDE);
	hear_assert(LAN, "10.0.0.8", NEAR_S, false, 1);
	net.near_link = LAN2;
	reroute();
	ROUTE(NEAR_S, LAN2, 1 << LAN);
}

/* The kernel tells of a packet only while it has no entry for the source. */
static void another_links_prune_does_not_hide_the_first_packet(void **state)
{
	net.rp = FAR_RP;
	net.attached = true;
	hear(LAN, "+*" FAR_RP);
	hear(LAN2, "+*" FAR_RP " -~" NEAR_S " -~" FAR_S);
	assert_false(record(ADDR(NEAR_S))->route.present);
	data(LAN2, NEAR_S);
	ROUTE(NEAR_S, LAN2, 1 << LAN);
	member(NULL, M46_TIB_INCLUDE);
	assert_false(record(ADDR(FAR_S))->route.present);
	FORGET();
	data(VIF, FAR_S);
	SENT(TO_CORE("+" FAR_S6));
}

static void state_has_a_limit(void **state)
{
	tib.max_state = 2;
	hear(LAN, "+192.0.2.7 +192.0.2.8 +192.0.2.9");
	assert_int_equal(tib.refused, 1);
	OUT("192.0.2.9", 0);
	hear(LAN, "-192.0.2.7");
	data(LAN2, "192.0.2.10");
	assert_int_equal(tib.refused, 2);
	hear(LAN, "+192.0.2.9");
	OUT("192.0.2.9", 1 << LAN);
}

static void a_refused_member_costs_the_others_nothing(void **state)
{
	tib.max_state = 1;
	member(NEAR_S, M46_TIB_INCLUDE);
	FORGET();
	assert_int_equal(wish("192.0.2.6", M46_TIB_INCLUDE), -ENOSPC);
	SENT("");
	OUT(NEAR_S, 1 << LAN);
}

static void a_group_without_an_rp_is_logged(void **state)
{
	member(NULL, M46_TIB_INCLUDE);
	member(NULL, M46_TIB_INCLUDE);
	reroute();
	assert_int_equal(tib.join_log.lines, 1);
	hear(LAN, "+*" NEAR_RP);
	assert_int_equal(tib.join_log.lines, 2);
	SENT("");
}

static void an_ipv4_next_hop_that_is_no_neighbour_is_logged(void **state)
{
	net.next4 = NULL;
	member(NEAR_S, M46_TIB_INCLUDE);
	assert_int_equal(tib.join_log.lines, 1);
	SENT("");
}

static void refused_and_lost_entries_are_written_again(void **state)
{
	net.full = true;
	member(FAR_S, M46_TIB_INCLUDE);
	net.full = false;
	pass(5000);
	CARRY(FAR_S, accept, FAR_S6);
	memset(net.records, 0, sizeof(net.records));
	m46_tib_rewrite(&tib);
	pass(0);
	CARRY(FAR_S, accept, FAR_S6);
	OUT(FAR_S, 1 << LAN);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, start, finish)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_join_is_translated_repeated_and_expires),
		TEST(a_prune_waits_for_an_override_on_a_shared_link),
		TEST(joins_are_suppressed_overridden_and_restored),
		TEST(the_join_follows_neighbour_rule_and_mprefix),
		TEST(a_pe_on_the_path_keeps_plain_state),
		TEST(a_lost_neighbour_takes_its_joins),
		TEST(only_the_dr_serves_members),
		TEST(the_switch_waits_for_the_sources_tree),
		TEST(an_excluded_source_is_pruned),
		TEST(a_join_of_the_shared_tree_cancels_prunes_that_it_omits),
		TEST(the_agent_prunes_when_every_pe_has),
		TEST(a_source_joined_by_the_same_neighbour_is_not_pruned),
		TEST(the_first_word_to_an_agent_has_no_prunes),
		TEST(only_a_unicast_source_and_our_mprefix_are_translated),
		TEST(a_restarted_agent_waits_to_hear_every_pe),
		TEST(a_far_source_returns_on_the_rps_tree),
		TEST(an_assert_leaves_one_forwarder),
		TEST(joins_go_to_the_asserts_winner),
		TEST(an_asserts_winner_serves_members_in_the_drs_place),
		TEST(an_assert_upstream_is_forgotten_when_the_route_moves),
		TEST(another_links_prune_does_not_hide_the_first_packet),
		TEST(a_group_without_an_rp_is_logged),
		TEST(an_ipv4_next_hop_that_is_no_neighbour_is_logged),
		TEST(state_has_a_limit),
		TEST(a_refused_member_costs_the_others_nothing),
		TEST(refused_and_lost_entries_are_written_again),
	};

	cmocka_set_message_output(CM_OUTPUT_TAP);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
