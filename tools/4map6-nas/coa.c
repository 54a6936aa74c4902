// SPDX-License-Identifier: GPL-2.0-or-later
/* Receives CoA and Disconnect requests: who may send them, replays, and the ACK or NAK. */
#include <search.h>
#include <stdlib.h>

#include "tools/4map6-nas/coa.h"
#include "tools/4map6-nas/counters.h"
#include "tools/lib/clock.h"

/* Event-Timestamp may be this far off either way, so a request is current for twice as long. */
#define WINDOW_S 300
#define SEEN_MS (2000ULL * WINDOW_S)
#define SEEN_MAX (1 << 20)

/* The authenticator covers the identifier and all else in the request. */
struct seen_key {
	struct in6_addr addr;
	uint8_t vector[M46_RADIUS_VECTOR];
	uint32_t port; /* 0 with a timestamp: then the same bytes from any port are a replay */
};

struct seen {
	struct seen_key key;
	STAILQ_ENTRY(seen) entry;
	uint64_t at_ms;
	uint32_t cause;
};

static const struct m46_nas_config *const config = &m46_nas_config;

static struct {
	struct m46_udp udp;
	void *tree;
	STAILQ_HEAD(, seen) by_age;
	unsigned int count;
} self;

static int compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct seen_key));
}

static void forget(bool all)
{
	uint64_t now = m46_now_ms();
	struct seen *seen;

	while ((seen = STAILQ_FIRST(&self.by_age)) && (all || now - seen->at_ms > SEEN_MS)) {
		STAILQ_REMOVE_HEAD(&self.by_age, entry);
		tdelete(seen, &self.tree, compare);
		self.count--;
		free(seen);
	}
}

static struct seen *remember(const struct seen_key *key)
{
	struct seen *seen = self.count < SEEN_MAX ? malloc(sizeof(*seen)) : NULL;

	if (!seen)
		return NULL;
	*seen = (struct seen){ .key = *key, .at_ms = m46_now_ms() };
	if (!tsearch(seen, &self.tree, compare)) {
		free(seen);
		return NULL;
	}
	STAILQ_INSERT_TAIL(&self.by_age, seen, entry);
	self.count++;
	return seen;
}

static void respond(const struct m46_nas_order *order, const struct m46_udp_path *path,
		    uint32_t cause)
{
	const struct m46_radius *request = order->packet;
	uint8_t bytes[M46_RADIUS_MAX];
	struct m46_buf buf = { bytes, sizeof(bytes) };
	int err;

	/* The codes of an ACK and a NAK follow their request's. */
	m46_radius_begin(&buf, request->code + (cause ? 2 : 1), request->id, request->vector);
	if (cause)
		m46_radius_put_u32(&buf, M46_RADIUS_ERROR_CAUSE, cause);
	if (request->code == M46_RADIUS_COA_REQUEST)
		m46_radius_put_all(&buf, request->attrs, M46_RADIUS_STATE);
	m46_radius_put_all(&buf, request->attrs, M46_RADIUS_PROXY_STATE);
	err = m46_radius_sign(&buf, order->server->secret);
	if (err)
		m46_nas_note(M46_NAS_SEND_FAILED, "cannot answer a CoA: %s", strerror(-err));
	else
		m46_udp_send(&self.udp, path, bytes, buf.len);
}

static void obey(struct m46_nas_order *order, const struct m46_udp_path *path, bool stamped)
{
	struct seen_key key = { path->peer.sin6_addr, .port = stamped ? 0 : path->peer.sin6_port };
	struct seen **node, *seen;

	memcpy(key.vector, order->packet->vector, sizeof(key.vector));
	forget(false);
	node = tfind(&key, &self.tree, compare);
	if (node) {
		m46_nas_count(M46_NAS_COA_DUPLICATE);
		respond(order, path, (*node)->cause);
		return;
	}
	seen = remember(&key);
	if (!seen) {
		m46_nas_note(M46_NAS_OVER_LIMIT, "no room to remember another CoA");
		return;
	}
	seen->cause = m46_nas_order_apply(order);
	if (seen->cause)
		m46_nas_note(M46_NAS_COA_NAK, "to %s, Error-Cause %u: %s",
			     m46_udp_text(&key.addr).s, seen->cause, order->why);
	else
		m46_nas_count(M46_NAS_COA_ACK);
	respond(order, path, seen->cause);
}

static const char *check_time(struct m46_cur attrs, bool *stamped)
{
	uint32_t stamp = 0;
	int err = m46_radius_find_u32(attrs, M46_RADIUS_EVENT_TIMESTAMP, &stamp);

	*stamped = !err;
	if (err == -ENOENT)
		return config->coa_needs_timestamp ? "it has no Event-Timestamp" : NULL;
	if (err || (uint32_t)(stamp - time(NULL) + WINDOW_S) > 2 * WINDOW_S)
		return "its Event-Timestamp is not current (RFC 5176, section 6.3)";
	return NULL;
}

/* One that has the address, or NULL. @why is NULL if its secret verifies @packet. */
static const struct m46_nas_server *find_server(const struct in6_addr *addr,
						const struct m46_radius *packet, const char **why)
{
	const struct m46_nas_server *found = NULL;

	for (unsigned int i = 0; i < config->server_count; i++) {
		if (!IN6_ARE_ADDR_EQUAL(addr, &config->servers[i].addr))
			continue;
		found = &config->servers[i];
		*why = m46_radius_verify(packet, NULL, found->secret);
		if (!*why)
			break;
	}
	return found;
}

static void receive(struct m46_udp *udp, const struct m46_udp_path *path, struct m46_cur bytes,
		    bool cut)
{
	struct m46_radius packet;
	struct m46_nas_order order = { &packet, .local = &path->local.ipi6_addr };
	const char *why = m46_radius_parse(bytes.at, bytes.left, &packet);
	const struct in6_addr *from = &path->peer.sin6_addr;
	bool stamped = false;

	if (!why && packet.code != M46_RADIUS_COA_REQUEST &&
	    packet.code != M46_RADIUS_DISCONNECT_REQUEST)
		why = "it is neither a CoA-Request nor a Disconnect-Request";
	if (!why) {
		order.server = find_server(from, &packet, &why);
		if (!order.server) {
			m46_nas_note(M46_NAS_COA_UNKNOWN_SENDER, "%s is not a configured server",
				     m46_udp_text(from).s);
			return;
		}
	}
	why = why ?: check_time(packet.attrs, &stamped);
	if (why)
		m46_nas_note(M46_NAS_COA_REFUSED, "from %s: %s", m46_udp_text(from).s, why);
	else
		obey(&order, path, stamped);
}

int m46_nas_coa_start(struct event_base *loop)
{
	STAILQ_INIT(&self.by_age);
	self.udp.receive = receive;
	if (!config->coa_port)
		return 0;
	return m46_udp_open(&self.udp, loop, &config->coa_addr, config->coa_port);
}

void m46_nas_coa_stop(void)
{
	forget(true);
	m46_udp_close(&self.udp);
}
