// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads a DHCPv6 datagram and every option that we know, and derives a CE from it. An accepted
 * option 113 must be written as it came, and an answer must fit its relays.
 */
#include <stdio.h>
#include <stdlib.h>

#include "tools/4map6-dhcp/dhcp.h"
#include "tools/lib/dhcp6/prefix64.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerInitialize(int *argc, char ***argv);

static void require(bool condition)
{
	if (!condition)
		abort();
}

static void round_trip(struct m46_cur value)
{
	uint8_t bytes[64];
	struct m46_buf out = { bytes, sizeof(bytes) };
	struct m46_prefix64 set;
	struct m46_cur again;

	if (m46_prefix64_read(value, &set))
		return;
	m46_prefix64_put(&out, &set);
	require(m46_dhcp6_find((struct m46_cur){ bytes, out.len }, M46_DHCP6_O_V6_PREFIX64,
			       &again) == 1);
	require(m46_cur_equal(value, again));
}

/* Each Relay-reply has the header of its Relay-forward, and the innermost holds the answer. */
static void answer(const struct m46_dhcp6_msg *msg)
{
	static uint8_t bytes[UINT16_MAX];
	struct m46_buf out = { bytes, sizeof(bytes) };
	struct m46_cur cur, peer;

	m46_dhcp6_put_relayed(&out, msg, msg->options);
	if (out.overflow)
		return;
	cur = (struct m46_cur){ bytes, out.len };
	for (unsigned int i = 0; i < msg->relay_count; i++) {
		require(!m46_cur_skip(&cur, 18) && !m46_cur_slice(&cur, 16, &peer));
		require(!memcmp(peer.at, msg->relays[i].peer, 16) && m46_dhcp6_well_framed(cur));
		require(m46_dhcp6_find(cur, M46_DHCP6_O_RELAY_MSG, &cur) == 1);
	}
	require(m46_cur_equal(cur, msg->options));
}

static void derive(struct m46_cur options)
{
	struct m46_news news = { .options = { (uint8_t *)options.at, options.left, options.left } };
	struct m46_lines lines = {};
	struct m46_error error;

	require(!m46_news_word(&news, "2001:db8:12:3400::/56", &error));
	if (!m46_derive_softwire(&news, &lines, &error) && lines.count)
		require(lines.count >= 2 && m46_softwire_is_leased(&lines, &news.delegations));
	m46_lines_free(&lines);
	m46_derive_multicast(&news, &lines, &error);
	m46_lines_free(&lines);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct m46_dhcp6_msg msg;
	struct m46_cur value;

	if (m46_dhcp6_read((struct m46_cur){ data, size }, &msg))
		return 0;
	answer(&msg);
	derive(msg.options);
	if (m46_dhcp6_requests(msg.options, M46_DHCP6_O_V6_PREFIX64))
		require(m46_dhcp6_find(msg.options, M46_DHCP6_O_ORO, NULL));
	if (m46_dhcp6_find(msg.options, M46_DHCP6_O_V6_PREFIX64, &value))
		round_trip(value);
	return 0;
}

/* Refusals would fill the log. The sanitizers and libFuzzer keep the descriptor. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	stderr = fopen("/dev/null", "we") ?: stderr;
	return 0;
}
