// SPDX-License-Identifier: GPL-2.0-or-later
/* Builds Advertise and Reply messages. */
#include "tools/4map6-nas/counters.h"
#include "tools/4map6-nas/reconfigure.h"
#include "tools/lib/clock.h"

#define O_REFRESH_TIME 32

enum status {
	SUCCESS,
	NO_ADDRS_AVAIL = 2,
	NO_BINDING,
	USE_MULTICAST = 5,
	NO_PREFIX_AVAIL
};

static void put_status(struct m46_buf *buf, enum status status)
{
	uint16_t value = htons(status);

	m46_dhcp6_put(buf, M46_DHCP6_O_STATUS_CODE, &value, sizeof(value));
}

/* Each IA comes back empty, with the reason. */
static void put_ias(struct m46_buf *buf, const struct m46_dhcp6_msg *msg)
{
	struct m46_cur value, options = msg->options;
	uint32_t iaid;
	uint16_t code;

	while (m46_dhcp6_next(&options, &code, &value) > 0) {
		size_t start;

		if ((code != M46_DHCP6_O_IA_NA && code != M46_DHCP6_O_IA_TA &&
		     code != M46_DHCP6_O_IA_PD) ||
		    m46_cur_u32(&value, &iaid))
			continue;
		start = m46_dhcp6_begin(buf, code);
		m46_buf_u32(buf, iaid);
		if (code != M46_DHCP6_O_IA_TA) {
			m46_buf_u32(buf, 0); /* T1 */
			m46_buf_u32(buf, 0); /* T2 */
		}
		if (msg->type == M46_DHCP6_RENEW || msg->type == M46_DHCP6_RELEASE)
			put_status(buf, NO_BINDING);
		else
			put_status(buf,
				   code == M46_DHCP6_O_IA_PD ? NO_PREFIX_AVAIL : NO_ADDRS_AVAIL);
		m46_dhcp6_end(buf, start);
	}
}

/* The client should be back before the session is idle, and when Session-Timeout has ended it. */
static void put_refresh_time(struct m46_buf *buf, const struct m46_nas_session *session)
{
	uint64_t seconds = m46_nas_config.refresh_s, now = m46_now_ms();
	uint32_t value;

	if (seconds > m46_nas_config.lifetime_s / 2)
		seconds = m46_nas_config.lifetime_s / 2;
	if (session && session->deadline_ms && session->deadline_ms < now + seconds * 1000)
		seconds = session->deadline_ms > now ? (session->deadline_ms - now) / 1000 + 1 : 0;
	value = htonl(seconds < M46_NAS_REFRESH_MIN_S ? M46_NAS_REFRESH_MIN_S : seconds);
	m46_dhcp6_put(buf, O_REFRESH_TIME, &value, sizeof(value));
}

void m46_nas_answer(const struct m46_nas_query *query, struct m46_nas_session *session)
{
	bool offers = session && !m46_prefix64_empty(&session->prefixes);
	const struct m46_dhcp6_msg *msg = &query->msg;
	bool foreign = msg->type == M46_DHCP6_REBIND && m46_nas_query_has_ia(query);
	bool replies = msg->type != M46_DHCP6_SOLICIT && !foreign;
	uint8_t bytes[M46_UDP_MAX];
	struct m46_buf buf = { bytes, sizeof(bytes) };

	if (session)
		m46_nas_session_served(session, replies);
	/* The lease is another server's, and a Reply would end its Rebind: RFC 3315, 18.2.4. */
	if (foreign)
		return;
	/* An Advertise of nothing could only draw the client from a server that has something. */
	if (!replies && !offers)
		return;
	m46_nas_dhcp_begin(&buf, replies ? M46_DHCP6_REPLY : M46_DHCP6_ADVERTISE, msg->xid, query);
	put_ias(&buf, msg);
	if (msg->type == M46_DHCP6_RELEASE)
		put_status(&buf, SUCCESS);
	if (offers)
		m46_prefix64_put(&buf, &session->prefixes);
	if (msg->type == M46_DHCP6_INFORMATION_REQUEST &&
	    m46_dhcp6_requests(msg->options, O_REFRESH_TIME))
		put_refresh_time(&buf, session);
	if (session && replies)
		m46_nas_reconfigure_offer(session, query, &buf);
	m46_nas_count(M46_NAS_DHCP_ANSWERED);
	m46_nas_dhcp_send(query, &buf);
}

void m46_nas_answer_use_multicast(const struct m46_nas_query *query)
{
	uint8_t bytes[M46_UDP_MAX];
	struct m46_buf buf = { bytes, sizeof(bytes) };

	m46_nas_dhcp_begin(&buf, M46_DHCP6_REPLY, query->msg.xid, query);
	put_status(&buf, USE_MULTICAST);
	m46_nas_count(M46_NAS_DHCP_ANSWERED);
	m46_nas_dhcp_send(query, &buf);
}
