// SPDX-License-Identifier: GPL-2.0-or-later
/* Listens for DHCPv6, and validates messages as RFC 3315, section 15, asks of a server. */
#include <openssl/sha.h>

#include "tools/4map6-nas/counters.h"
#include "tools/4map6-nas/dhcp.h"
#include "tools/lib/clock.h"

#define FOLLOW_MS 2000
#define DUID_UUID 4

static const struct m46_nas_config *const config = &m46_nas_config;

static struct {
	struct m46_udp udp;
	struct event *follow;
	unsigned int ifindexes[M46_NAS_INTERFACES_MAX]; /* 0 for one that is not served */
	uint8_t duid[M46_NAS_DUID_LEN];
} self;

void m46_nas_query_recall(struct m46_nas_query *query, const struct m46_nas_question *question)
{
	query->path = &question->path;
	query->bytes = (struct m46_cur){ question->bytes, question->len };
	m46_dhcp6_read(query->bytes, &query->msg);
}

bool m46_nas_query_has_ia(const struct m46_nas_query *query)
{
	struct m46_cur options = query->msg.options;

	return m46_dhcp6_find(options, M46_DHCP6_O_IA_NA, NULL) ||
	       m46_dhcp6_find(options, M46_DHCP6_O_IA_TA, NULL) ||
	       m46_dhcp6_find(options, M46_DHCP6_O_IA_PD, NULL);
}

void m46_nas_dhcp_begin(struct m46_buf *buf, uint8_t type, uint32_t xid,
			const struct m46_nas_query *query)
{
	struct m46_cur client;

	m46_dhcp6_put_header(buf, type, xid);
	if (m46_dhcp6_find(query->msg.options, M46_DHCP6_O_CLIENTID, &client))
		m46_dhcp6_put(buf, M46_DHCP6_O_CLIENTID, client.at, client.left);
	m46_dhcp6_put(buf, M46_DHCP6_O_SERVERID, self.duid, sizeof(self.duid));
}

void m46_nas_dhcp_send(const struct m46_nas_query *query, const struct m46_buf *message)
{
	struct m46_udp_path path = *query->path;
	uint8_t bytes[2 * M46_UDP_MAX];
	struct m46_buf buf = { bytes, sizeof(bytes) };

	m46_dhcp6_put_relayed(&buf, &query->msg, (struct m46_cur){ message->data, message->len });
	path.peer.sin6_port =
		htons(query->msg.relay_count ? M46_DHCP6_SERVER_PORT : M46_DHCP6_CLIENT_PORT);
	if (message->overflow || buf.overflow)
		m46_nas_note(M46_NAS_SEND_FAILED, "%s: the answer is too long",
			     m46_udp_text(&path.peer.sin6_addr).s);
	else
		m46_udp_send(&self.udp, &path, bytes, buf.len);
}

static bool serves_link(unsigned int ifindex)
{
	for (unsigned int i = 0; i < config->interface_count; i++)
		if (ifindex && self.ifindexes[i] == ifindex)
			return true;
	return false;
}

/* Anyone can have a link-local address, so such a relay must be on a link that is served. */
static bool trusts_relay(const struct m46_udp_path *path)
{
	const uint8_t *addr = path->peer.sin6_addr.s6_addr;

	if ((!config->relay_count || IN6_IS_ADDR_LINKLOCAL(&path->peer.sin6_addr)) &&
	    !serves_link(path->local.ipi6_ifindex))
		return false;
	for (unsigned int i = 0; i < config->relay_count; i++) {
		const uint8_t *prefix = (const uint8_t *)config->relays[i].addr;
		unsigned int whole = config->relays[i].len / 8, bits = config->relays[i].len % 8;

		if (!memcmp(addr, prefix, whole) &&
		    (!bits || !((addr[whole] ^ prefix[whole]) >> (8 - bits))))
			return true;
	}
	return !config->relay_count;
}

static bool names_a_server(uint8_t type)
{
	return type == M46_DHCP6_REQUEST || type == M46_DHCP6_RENEW || type == M46_DHCP6_RELEASE;
}

static bool is_ours(const struct m46_nas_query *query)
{
	const struct m46_dhcp6_msg *msg = &query->msg;
	struct m46_cur server;

	if (!msg->relay_count && !serves_link(query->path->local.ipi6_ifindex))
		return false;
	if (!names_a_server(msg->type) && msg->type != M46_DHCP6_SOLICIT &&
	    msg->type != M46_DHCP6_REBIND && msg->type != M46_DHCP6_INFORMATION_REQUEST)
		return false;
	if (m46_dhcp6_find(msg->options, M46_DHCP6_O_SERVERID, &server) &&
	    !m46_cur_equal(server, (struct m46_cur){ self.duid, sizeof(self.duid) }))
		return false;
	return msg->type == M46_DHCP6_RELEASE ||
	       m46_dhcp6_requests(msg->options, M46_DHCP6_O_V6_PREFIX64);
}

static bool by_unicast(const struct m46_nas_query *query)
{
	return !query->msg.relay_count && !IN6_IS_ADDR_MULTICAST(&query->path->local.ipi6_addr);
}

static const char *validate(const struct m46_nas_query *query)
{
	struct m46_cur client, options = query->msg.options;
	unsigned int clients = m46_dhcp6_find(options, M46_DHCP6_O_CLIENTID, &client);
	unsigned int servers = m46_dhcp6_find(options, M46_DHCP6_O_SERVERID, NULL);
	uint8_t type = query->msg.type;

	if (clients > 1 || (clients && (client.left < 3 || client.left > M46_DHCP6_DUID_MAX)))
		return "its client identifier is malformed (RFC 3315, section 9.1)";
	if (by_unicast(query) && !names_a_server(type))
		return "it was not sent by multicast (RFC 3315, section 15)";
	if (type == M46_DHCP6_INFORMATION_REQUEST) {
		if (m46_nas_query_has_ia(query))
			return "an Information-request has an IA (RFC 3315, section 15.12)";
		return NULL;
	}
	if (!clients)
		return "it has no client identifier (RFC 3315, section 15)";
	if (servers != names_a_server(type))
		return "its server identifier is missing or out of place (RFC 3315, section 15)";
	return NULL;
}

static void drop(enum m46_nas_counter counter, const struct m46_udp_path *path, const char *why)
{
	m46_nas_note(counter, "from %s: %s", m46_udp_text(&path->peer.sin6_addr).s, why);
}

static void receive(struct m46_udp *udp, const struct m46_udp_path *path, struct m46_cur bytes,
		    bool cut)
{
	struct m46_nas_query query = { path, bytes };
	const char *why = cut ? "it is over 4096 octets" : m46_dhcp6_read(bytes, &query.msg);
	struct m46_nas_names names;

	if (IN6_IS_ADDR_V4MAPPED(&path->peer.sin6_addr) || (!why && !is_ours(&query)))
		m46_nas_count(M46_NAS_DHCP_NOT_OURS);
	else if (why || (why = validate(&query)))
		drop(M46_NAS_DHCP_INVALID, path, why);
	else if (query.msg.relay_count && !trusts_relay(path))
		drop(M46_NAS_DHCP_UNKNOWN_RELAY, path,
		     "the configuration does not list this relay");
	else if (by_unicast(&query))
		m46_nas_answer_use_multicast(&query);
	else if ((why = m46_nas_names_read(&query.msg, &names)))
		drop(M46_NAS_DHCP_NO_USER, path, why);
	else
		m46_nas_serve(&query, &(struct m46_nas_key){ names.user, names.duid });
}

/* All_DHCP_Relay_Agents_and_Servers, and All_DHCP_Servers. */
static int membership(int change, unsigned int ifindex)
{
	struct ipv6_mreq groups[] = {
		{ { .s6_addr = { 0xff, 2, [13] = 1, [15] = 2 } }, ifindex },
		{ { .s6_addr = { 0xff, 5, [13] = 1, [15] = 3 } }, ifindex },
	};
	int err = 0;

	for (int i = 0; i < 2; i++)
		if (setsockopt(event_get_fd(self.udp.event), IPPROTO_IPV6, change, &groups[i],
			       sizeof(groups[i])) &&
		    errno != EADDRINUSE)
			err = -errno;
	return err;
}

/* An interface may come late, or be made anew. */
static void follow(evutil_socket_t fd, short what, void *arg)
{
	static struct m46_log_limit limit;

	for (unsigned int i = 0; i < config->interface_count; i++) {
		unsigned int ifindex = if_nametoindex(config->interfaces[i]);
		int err;

		if (ifindex == self.ifindexes[i])
			continue;
		if (self.ifindexes[i])
			membership(IPV6_LEAVE_GROUP, self.ifindexes[i]);
		err = ifindex ? membership(IPV6_JOIN_GROUP, ifindex) : -ENODEV;
		self.ifindexes[i] = err ? 0 : ifindex;
		m46_log_limited(&limit, "interface %s: %s", config->interfaces[i],
				err ? strerror(-err) : "listening");
	}
}

/* A DUID-UUID (RFC 6355) that is hashed from the NAS's name, so that restarts keep it. */
static int make_duid(void)
{
	uint8_t hash[SHA256_DIGEST_LENGTH];

	if (!SHA256((const uint8_t *)config->identifier, strlen(config->identifier), hash))
		return -ENOMEM;
	hash[6] = 0x80 | (hash[6] & 0x0f);
	hash[8] = 0x80 | (hash[8] & 0x3f);
	self.duid[1] = DUID_UUID;
	memcpy(self.duid + 2, hash, sizeof(self.duid) - 2);
	return 0;
}

int m46_nas_dhcp_start(struct event_base *loop)
{
	int err;

	self.udp.receive = receive;
	err = m46_udp_open(&self.udp, loop, &in6addr_any, M46_DHCP6_SERVER_PORT);
	if (err)
		return err;
	self.follow = event_new(loop, -1, EV_PERSIST, follow, NULL);
	if (make_duid() || !self.follow || event_add(self.follow, M46_AFTER_MS(FOLLOW_MS))) {
		m46_log("out of memory");
		return -ENOMEM;
	}
	follow(-1, 0, NULL);
	for (unsigned int i = 0; i < config->interface_count; i++)
		if (!self.ifindexes[i])
			m46_log("interface %s: waiting for it", config->interfaces[i]);
	return 0;
}

void m46_nas_dhcp_stop(void)
{
	if (self.follow)
		event_free(self.follow);
	self.follow = NULL;
	m46_udp_close(&self.udp);
}
