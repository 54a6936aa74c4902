// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Access and accounting each have a socket, and so 256 identifiers; further requests queue. A
 * request goes to the first server that is not known to be silent, then to each of the others.
 */
#include <event2/event_struct.h>
#include <sys/queue.h>

#include "tools/4map6-nas/client.h"
#include "tools/4map6-nas/counters.h"
#include "tools/lib/alloc.h"
#include "tools/lib/clock.h"

#define IDS 256
#define ACCESS_MAX 16384
#define SILENT_MS 30000
#define WAIT_MAX_MS 16000

struct m46_nas_request {
	TAILQ_ENTRY(m46_nas_request) entry;
	struct channel *channel;
	m46_nas_reply_fn *done;
	void *arg;
	struct event timer;
	int id; /* -1 while it queues */
	unsigned int server, tries;
	unsigned int tried; /* a bit for each server */
	uint32_t wait_ms;
	uint64_t made_ms;
	/* These stay as they are while the server does, so that it can tell a retransmission. */
	uint8_t vector[M46_RADIUS_VECTOR];
	uint32_t delay_s;
	char password[M46_RADIUS_PASSWORD_MAX + 1];
	size_t len;
	uint8_t attrs[];
};

static struct channel {
	struct m46_udp udp;
	enum m46_nas_service service;
	struct m46_nas_request *sent[IDS];
	TAILQ_HEAD(, m46_nas_request) queue;
	unsigned int count, in_flight;
	uint8_t next_id;
	uint64_t silent_until_ms[M46_NAS_SERVERS_MAX];
} channels[M46_NAS_SERVICES];

static const struct m46_nas_config *const config = &m46_nas_config;

static void put_nas(struct m46_buf *buf, const struct in6_addr *source)
{
	m46_radius_put_text(buf, M46_RADIUS_NAS_IDENTIFIER, config->identifier);
	if (IN6_IS_ADDR_V4MAPPED(source))
		m46_radius_put(buf, M46_RADIUS_NAS_IP_ADDRESS, source->s6_addr + 12, 4);
	else if (!IN6_IS_ADDR_UNSPECIFIED(source))
		m46_radius_put(buf, M46_RADIUS_NAS_IPV6_ADDRESS, source, sizeof(*source));
}

static int build(struct m46_nas_request *request, struct m46_buf *buf)
{
	const struct m46_nas_server *server = &config->servers[request->server];
	int err = 0;

	if (request->channel->service == M46_NAS_ACCESS) {
		m46_radius_begin(buf, M46_RADIUS_ACCESS_REQUEST, request->id, request->vector);
		err = m46_radius_put_password(buf, request->password, server->secret);
	} else {
		m46_radius_begin(buf, M46_RADIUS_ACCOUNTING_REQUEST, request->id, NULL);
		m46_radius_put_u32(buf, M46_RADIUS_ACCT_DELAY_TIME, request->delay_s);
	}
	m46_buf_put(buf, request->attrs, request->len);
	put_nas(buf, &server->source);
	return err ?: m46_radius_sign(buf, server->secret);
}

static void transmit(struct m46_nas_request *request)
{
	const struct m46_nas_server *server = &config->servers[request->server];
	struct m46_udp_path path = {
		.peer = { AF_INET6, htons(server->ports[request->channel->service]),
			  .sin6_addr = server->addr },
		.local.ipi6_addr = server->source,
	};
	uint32_t wait_ms = request->wait_ms + arc4random_uniform(request->wait_ms / 10 + 1);
	uint8_t bytes[M46_RADIUS_MAX];
	struct m46_buf buf = { bytes, sizeof(bytes) };
	int err = build(request, &buf);

	request->tries++;
	evtimer_add(&request->timer, M46_AFTER_MS(wait_ms));
	if (err) {
		m46_nas_note(M46_NAS_SEND_FAILED, "cannot sign a request: %s", strerror(-err));
		return;
	}
	memcpy(request->vector, m46_radius_vector(bytes), sizeof(request->vector));
	m46_udp_send(&request->channel->udp, &path, bytes, buf.len);
}

/* Of those not yet tried: the first that is not silent, or else the one longest left alone. */
static int pick_server(const struct m46_nas_request *request)
{
	const uint64_t *until = request->channel->silent_until_ms;
	uint64_t now = m46_now_ms();
	int best = -1;

	for (int i = 0; i < (int)config->server_count; i++) {
		if (request->tried >> i & 1 || !config->servers[i].ports[request->channel->service])
			continue;
		if (until[i] <= now)
			return i;
		if (best < 0 || until[i] < until[best])
			best = i;
	}
	return best;
}

static bool try_next_server(struct m46_nas_request *request)
{
	int server = pick_server(request);

	if (server < 0)
		return false;
	request->server = server;
	request->tried |= 1U << server;
	request->tries = 0;
	request->wait_ms = config->timeout_ms;
	request->delay_s = (m46_now_ms() - request->made_ms) / 1000;
	arc4random_buf(request->vector, sizeof(request->vector));
	transmit(request);
	return true;
}

/* The configuration has a server for each service that is in use. */
static void drain(struct channel *channel)
{
	struct m46_nas_request *request;

	while (channel->in_flight < IDS && (request = TAILQ_FIRST(&channel->queue))) {
		TAILQ_REMOVE(&channel->queue, request, entry);
		while (channel->sent[channel->next_id])
			channel->next_id++;
		request->id = channel->next_id++;
		channel->sent[request->id] = request;
		channel->in_flight++;
		try_next_server(request);
	}
}

static void release(struct m46_nas_request *request)
{
	struct channel *channel = request->channel;

	if (request->id < 0) {
		TAILQ_REMOVE(&channel->queue, request, entry);
	} else {
		channel->sent[request->id] = NULL;
		channel->in_flight--;
	}
	channel->count--;
	evtimer_del(&request->timer);
	free(request);
}

void m46_nas_request_cancel(struct m46_nas_request *request)
{
	struct channel *channel = request->channel;

	release(request);
	drain(channel);
}

static void finish(struct m46_nas_request *request, const struct m46_radius *reply)
{
	m46_nas_reply_fn *done = request->done;
	void *arg = request->arg;

	m46_nas_request_cancel(request);
	done(arg, reply);
}

static void timed_out(evutil_socket_t fd, short what, void *arg)
{
	struct m46_nas_request *request = arg;
	const struct m46_nas_server *server = &config->servers[request->server];

	if (request->tries < config->tries) {
		if (request->wait_ms * 2 <= WAIT_MAX_MS)
			request->wait_ms *= 2;
		m46_nas_count(M46_NAS_RADIUS_RETRANSMITTED);
		transmit(request);
		return;
	}
	m46_nas_note(M46_NAS_SERVER_SILENT,
		     "%s port %u: no valid reply; it is down, or the secrets differ",
		     m46_udp_text(&server->addr).s, server->ports[request->channel->service]);
	request->channel->silent_until_ms[request->server] = m46_now_ms() + SILENT_MS;
	if (!try_next_server(request))
		finish(request, NULL);
}

static bool answers(const struct m46_nas_request *request, const struct sockaddr_in6 *from,
		    uint8_t code)
{
	const struct m46_nas_server *server = &config->servers[request->server];

	if (!IN6_ARE_ADDR_EQUAL(&from->sin6_addr, &server->addr) ||
	    ntohs(from->sin6_port) != server->ports[request->channel->service])
		return false;
	if (request->channel->service == M46_NAS_ACCOUNTING)
		return code == M46_RADIUS_ACCOUNTING_RESPONSE;
	return code == M46_RADIUS_ACCESS_ACCEPT || code == M46_RADIUS_ACCESS_REJECT ||
	       code == M46_RADIUS_ACCESS_CHALLENGE;
}

/* A bad reply leaves its request waiting, or a forger could deny service. */
static void receive(struct m46_udp *udp, const struct m46_udp_path *path, struct m46_cur bytes,
		    bool cut)
{
	struct channel *channel = m46_container_of(udp, struct channel, udp);
	struct m46_nas_request *request;
	struct m46_radius reply;
	const char *why = m46_radius_parse(bytes.at, bytes.left, &reply);

	if (why)
		goto refuse;
	request = channel->sent[reply.id];
	if (!request || !answers(request, &path->peer, reply.code)) {
		m46_nas_note(M46_NAS_RADIUS_UNEXPECTED, "from %s: code %u answers no open request",
			     m46_udp_text(&path->peer.sin6_addr).s, reply.code);
		return;
	}
	why = m46_radius_verify(&reply, request->vector, config->servers[request->server].secret);
	if (why)
		goto refuse;
	channel->silent_until_ms[request->server] = 0;
	finish(request, &reply);
	return;
refuse:
	m46_nas_note(M46_NAS_RADIUS_REFUSED, "a reply from %s: %s",
		     m46_udp_text(&path->peer.sin6_addr).s, why);
}

struct m46_nas_request *m46_nas_request(enum m46_nas_service service, const struct m46_buf *attrs,
					const char *password, m46_nas_reply_fn *done, void *arg)
{
	/* There is room for every session to stop at once. */
	unsigned int max = ACCESS_MAX + (service == M46_NAS_ACCOUNTING ? config->sessions_max : 0);
	struct channel *channel = &channels[service];
	struct m46_nas_request *request;

	if (channel->count >= max || attrs->overflow)
		return NULL;
	request = malloc(sizeof(*request) + attrs->len);
	if (!request)
		return NULL;
	*request =
		(struct m46_nas_request){ .channel = channel, .done = done, .arg = arg, .id = -1 };
	request->made_ms = m46_now_ms();
	request->len = attrs->len;
	memcpy(request->attrs, attrs->data, attrs->len);
	memcpy(request->password, password, strnlen(password, M46_RADIUS_PASSWORD_MAX));
	evtimer_assign(&request->timer, event_get_base(channel->udp.event), timed_out, request);
	TAILQ_INSERT_TAIL(&channel->queue, request, entry);
	channel->count++;
	drain(channel);
	return request;
}

unsigned int m46_nas_requests(enum m46_nas_service service)
{
	return channels[service].count;
}

int m46_nas_client_start(struct event_base *loop)
{
	int err = 0;

	for (int service = 0; service < M46_NAS_SERVICES && !err; service++) {
		struct channel *channel = &channels[service];

		channel->service = service;
		channel->udp.receive = receive;
		TAILQ_INIT(&channel->queue);
		err = m46_udp_open(&channel->udp, loop, &in6addr_any, 0);
	}
	return err;
}

void m46_nas_client_stop(void)
{
	for (struct channel *channel = channels; channel < channels + M46_NAS_SERVICES; channel++) {
		struct m46_nas_request *request, *next;

		for (request = TAILQ_FIRST(&channel->queue); request; request = next) {
			next = TAILQ_NEXT(request, entry);
			release(request);
		}
		for (int id = 0; id < IDS; id++)
			if (channel->sent[id])
				release(channel->sent[id]);
		m46_udp_close(&channel->udp);
	}
}
