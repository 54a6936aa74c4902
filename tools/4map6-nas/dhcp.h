/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The DHCPv6 server. It hands out option 113, and no addresses. */
#ifndef M46_NAS_DHCP_H
#define M46_NAS_DHCP_H

#include "tools/4map6-nas/session.h"

#define M46_NAS_DUID_LEN 18

/* A client's message, decoded. */
struct m46_nas_query {
	const struct m46_udp_path *path;
	struct m46_cur bytes;
	struct m46_dhcp6_msg msg;
};

/* dhcp.c: the socket, and which messages are ours. */
int m46_nas_dhcp_start(struct event_base *loop);
void m46_nas_dhcp_stop(void);
/* Decodes a message that was checked when it came. */
void m46_nas_query_recall(struct m46_nas_query *query, const struct m46_nas_question *question);
bool m46_nas_query_has_ia(const struct m46_nas_query *query);
/* Writes the header, and the identifiers of both ends. */
void m46_nas_dhcp_begin(struct m46_buf *buf, uint8_t type, uint32_t xid,
			const struct m46_nas_query *query);
/* Sends @message back the way that @query came. */
void m46_nas_dhcp_send(const struct m46_nas_query *query, const struct m46_buf *message);

/* user.c. Returns NULL, or why the message names nobody. */
struct m46_nas_names {
	char user[M46_RADIUS_VALUE_MAX + 1];
	char duid[2 * M46_DHCP6_DUID_MAX + 1];
};

const char *m46_nas_names_read(const struct m46_dhcp6_msg *msg, struct m46_nas_names *names);

/* access.c: answers from the session, or after asking RADIUS. */
void m46_nas_serve(const struct m46_nas_query *query, const struct m46_nas_key *key);

/* answer.c. Without a @session, the client gets no prefixes. */
void m46_nas_answer(const struct m46_nas_query *query, struct m46_nas_session *session);
void m46_nas_answer_use_multicast(const struct m46_nas_query *query);

#endif /* M46_NAS_DHCP_H */
