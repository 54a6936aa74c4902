// SPDX-License-Identifier: GPL-2.0-or-later
/* The list of caches, the choice among them, and the commands on it. */
#include <stdlib.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/monitor.h"
#include "tools/4map6d/ctl/request.h"
#include "tools/4map6d/rpki/mov.h"
#include "tools/4map6d/rpki/rpki.h"
#include "tools/4map6d/rpki/session.h"
#include "tools/lib/clock.h"

/* A cache keeps its slot, so a dump that pauses misses none that stay. */
static struct m46_cache *caches[M46_CACHES_MAX];

bool m46_caches_loading(void)
{
	for (size_t i = 0; i < M46_CACHES_MAX; i++)
		if (caches[i] && !caches[i]->tried)
			return true;
	return false;
}

bool m46_caches_silent(void)
{
	bool any = false;

	for (size_t i = 0; i < M46_CACHES_MAX; i++) {
		if (caches[i] && caches[i]->has_data)
			return false;
		any |= !!caches[i];
	}
	return any;
}

const struct m46_cache *m46_cache_at(unsigned int slot)
{
	return slot < M46_CACHES_MAX ? caches[slot] : NULL;
}

static bool has_data(const struct m46_cache *cache)
{
	return cache && cache->has_data;
}

/*
 * RFC 8210 section 10; lower is better. A cache that works comes first. With none, the data
 * in use stays until it expires, and only then is older data brought back.
 */
static uint64_t rank(const struct m46_cache *cache)
{
	uint64_t class = cache->state == M46_CACHE_ESTABLISHED ? 0 : 1 + cache->set.standby;

	return class << 32 | cache->preference;
}

/* Whether the data of some cache with @preference is now in use. */
static bool bring_in(uint32_t preference)
{
	bool any = false;

	for (size_t i = 0; i < M46_CACHES_MAX; i++) {
		if (!has_data(caches[i]) || caches[i]->preference != preference)
			continue;
		if (m46_set_standby(&caches[i]->set, false))
			m46_cache_error(caches[i], "its data does not fit beside the data in use");
		else
			any = true;
	}
	return any;
}

static void describe(const struct m46_cache *cache, struct nlmsghdr *reply);

static void describe_event(struct nlmsghdr *nlh, void *cache)
{
	describe(cache, nlh);
}

/* Of a run of failures to connect, only the first is news. */
static void announce(struct m46_cache *cache)
{
	uint64_t now = (uint64_t)cache->serial << 32 | cache->session << 4 | cache->tried << 3 |
		       cache->has_data << 2 | (cache->has_data && !cache->set.standby) << 1 |
		       (cache->state == M46_CACHE_ESTABLISHED);

	if (now != cache->announced)
		m46_monitor_publish(&m46_cache_object, M46_EVENT_CHANGE, describe_event, cache);
	cache->announced = now;
}

/* The new data comes in before the old goes, so what they share is no change. */
void m46_caches_changed(void)
{
	const struct m46_cache *best = NULL;

	for (size_t i = 0; i < M46_CACHES_MAX; i++)
		if (has_data(caches[i]) && (!best || rank(caches[i]) < rank(best)))
			best = caches[i];
	if (best && bring_in(best->preference))
		for (size_t i = 0; i < M46_CACHES_MAX; i++)
			if (has_data(caches[i]) && caches[i]->preference != best->preference)
				m46_set_standby(&caches[i]->set, true);
	for (size_t i = 0; i < M46_CACHES_MAX; i++)
		if (caches[i])
			announce(caches[i]);
	m46_sets_publish();
	m46_rpki_listener->caches_changed();
}

/* @port 0 matches any, as does a request with no address. */
static bool matches(const struct m46_cache *cache, const struct m46_req *req, uint32_t port)
{
	struct m46_addr addr = m46_req_addr(req, M46_CACHE_A_ADDRESS);

	return cache && (!addr.len || !memcmp(&addr, &cache->addr, sizeof(addr))) &&
	       (!port || port == cache->port);
}

static int refuse(struct m46_req *req, int err, const char *why)
{
	struct m46_addr addr = m46_req_addr(req, M46_CACHE_A_ADDRESS);
	uint32_t port = m46_req_u32(req, M46_CACHE_A_PORT, 0);

	if (port)
		return m46_req_fail(req, err, "cache %s port %u: %s", m46_addr_text(&addr).s, port,
				    why);
	return m46_req_fail(req, err, "cache %s: %s", m46_addr_text(&addr).s, why);
}

static bool is_dialable(const struct m46_addr *addr)
{
	static const uint8_t zero[sizeof(addr->bytes)];

	if (!memcmp(addr->bytes, zero, sizeof(zero)))
		return false;
	if (addr->len == 4)
		return addr->bytes[0] >> 4 != 0xe;
	return addr->bytes[0] != 0xff && !(addr->bytes[0] == 0xfe && addr->bytes[1] >> 6 == 2);
}

static void cache_free(struct m46_cache **slot)
{
	m46_cache_stop(*slot);
	if ((*slot)->set.tree)
		m46_set_clear(&(*slot)->set);
	free(*slot);
	*slot = NULL;
}

static const char *keep(char **room, const char *text)
{
	char *copy = *room;

	if (!text)
		return NULL;
	*room = stpcpy(copy, text) + 1;
	return copy;
}

/* Its strings follow it, in the same allocation. */
static struct m46_cache *cache_new(const struct m46_req *req)
{
	size_t size = sizeof(struct m46_cache);
	struct m46_cache *cache;
	char *room;

	for (int attr = M46_CACHE_A_TLS_NAME; attr <= M46_CACHE_A_TLS_KEY; attr++)
		size += req->tb[attr] ? mnl_attr_get_payload_len(req->tb[attr]) : 0;
	cache = calloc(1, size);
	if (!cache)
		return NULL;
	room = (char *)(cache + 1);
	cache->tls_name = keep(&room, m46_req_data(req, M46_CACHE_A_TLS_NAME));
	cache->tls.ca = keep(&room, m46_req_data(req, M46_CACHE_A_TLS_CA));
	cache->tls.cert = keep(&room, m46_req_data(req, M46_CACHE_A_TLS_CERT));
	cache->tls.key = keep(&room, m46_req_data(req, M46_CACHE_A_TLS_KEY));
	cache->preference = m46_req_u32(req, M46_CACHE_A_PREFERENCE, M46_CACHE_DEFAULT_PREFERENCE);
	return cache;
}

static int check_tls(struct m46_req *req, const struct m46_cache *cache)
{
	struct m46_tls_error error;
	struct ssl_ctx_st *context;

	if (!cache->tls_name)
		return 0;
	context = m46_tls_new(&cache->tls, false, &error);
	if (!context)
		return refuse(req, -EINVAL, error.text);
	m46_tls_free(context);
	return 0;
}

static int cache_add(struct m46_req *req)
{
	struct m46_addr addr = m46_req_addr(req, M46_CACHE_A_ADDRESS);
	uint32_t port =
		m46_req_u32(req, M46_CACHE_A_PORT,
			    req->tb[M46_CACHE_A_TLS_NAME] ? M46_RTR_TLS_PORT : M46_RTR_PORT);
	struct m46_cache **slot = NULL;
	int err;

	if (!is_dialable(&addr))
		return refuse(req, -EINVAL, "the address must be unicast, and not link-local");
	for (size_t i = 0; i < M46_CACHES_MAX; i++) {
		if (matches(caches[i], req, port))
			return refuse(req, -EEXIST, "already exists");
		if (!caches[i] && !slot)
			slot = &caches[i];
	}
	if (!slot)
		return refuse(req, -ENOSPC, "there can be at most 64 caches");
	*slot = cache_new(req);
	if (!*slot)
		return refuse(req, -ENOMEM, "out of memory");
	(*slot)->addr = addr;
	(*slot)->port = port;
	(*slot)->set.source = slot - caches;
	err = check_tls(req, *slot);
	if (!err && m46_live && m46_cache_start(*slot))
		err = refuse(req, -ENOMEM, "out of memory");
	if (err)
		cache_free(slot);
	else
		m46_monitor_publish(&m46_cache_object, M46_EVENT_ADD, describe_event, *slot);
	return err;
}

static bool same_text(const char *text, const struct m46_req *req, uint16_t attr)
{
	return !strcmp(text ?: "", m46_req_data(req, attr) ?: "");
}

/* A new preference needs no new session. */
static int cache_replace(struct m46_req *req)
{
	for (size_t i = 0; i < M46_CACHES_MAX; i++) {
		struct m46_cache *cache = caches[i];

		if (!matches(cache, req, m46_req_u32(req, M46_CACHE_A_PORT, 0)) ||
		    !same_text(cache->tls_name, req, M46_CACHE_A_TLS_NAME) ||
		    !same_text(cache->tls.ca, req, M46_CACHE_A_TLS_CA) ||
		    !same_text(cache->tls.cert, req, M46_CACHE_A_TLS_CERT) ||
		    !same_text(cache->tls.key, req, M46_CACHE_A_TLS_KEY))
			continue;
		cache->preference =
			m46_req_u32(req, M46_CACHE_A_PREFERENCE, M46_CACHE_DEFAULT_PREFERENCE);
		m46_caches_changed();
		return 0;
	}
	return -EOPNOTSUPP;
}

static int cache_del(struct m46_req *req)
{
	bool found = false;

	for (size_t i = 0; i < M46_CACHES_MAX; i++) {
		if (!matches(caches[i], req, m46_req_u32(req, M46_CACHE_A_PORT, 0)))
			continue;
		m46_monitor_publish(&m46_cache_object, M46_EVENT_DEL, describe_event, caches[i]);
		cache_free(&caches[i]);
		found = true;
	}
	m46_caches_changed();
	return found ? 0 : refuse(req, -ENOENT, "no such cache");
}

static void put_string(struct nlmsghdr *reply, uint16_t attr, const char *text)
{
	if (text && *text)
		mnl_attr_put_strz(reply, attr, text);
}

static void describe(const struct m46_cache *cache, struct nlmsghdr *reply)
{
	uint64_t now_ms = m46_now_ms();

	mnl_attr_put(reply, M46_CACHE_A_ADDRESS, cache->addr.len, cache->addr.bytes);
	mnl_attr_put_u32(reply, M46_CACHE_A_PORT, cache->port);
	mnl_attr_put_u32(reply, M46_CACHE_A_STATE, cache->state);
	if (cache->preference != M46_CACHE_DEFAULT_PREFERENCE)
		mnl_attr_put_u32(reply, M46_CACHE_A_PREFERENCE, cache->preference);
	put_string(reply, M46_CACHE_A_TLS_NAME, cache->tls_name);
	put_string(reply, M46_CACHE_A_TLS_CA, cache->tls.ca);
	put_string(reply, M46_CACHE_A_TLS_CERT, cache->tls.cert);
	put_string(reply, M46_CACHE_A_TLS_KEY, cache->tls.key);
	mnl_attr_put_u8(reply, M46_CACHE_A_IN_USE, cache->has_data && !cache->set.standby);
	if (cache->has_data) {
		mnl_attr_put_u32(reply, M46_CACHE_A_VERSION, cache->version);
		mnl_attr_put_u32(reply, M46_CACHE_A_SESSION, cache->session);
		mnl_attr_put_u32(reply, M46_CACHE_A_SERIAL, cache->serial);
		mnl_attr_put_u32(reply, M46_CACHE_A_REFRESH, cache->timers.refresh_s);
		mnl_attr_put_u32(reply, M46_CACHE_A_RETRY, cache->timers.retry_s);
		mnl_attr_put_u32(reply, M46_CACHE_A_EXPIRE, cache->timers.expire_s);
		mnl_attr_put_u32(reply, M46_CACHE_A_EXPIRES_IN,
				 cache->expires_ms > now_ms ? (cache->expires_ms - now_ms) / 1000 :
							      0);
	}
	mnl_attr_put_u32(reply, M46_CACHE_A_TUPLES, cache->set.live.tuples);
	mnl_attr_put_u32(reply, M46_CACHE_A_MOAS, cache->set.live.pairs);
	mnl_attr_put_u32(reply, M46_CACHE_A_ROAS, cache->set.live.roas);
	mnl_attr_put_u64(reply, M46_CACHE_A_IGNORED, cache->ignored);
	put_string(reply, M46_CACHE_A_LAST_ERROR, cache->last_error);
}

static int cache_dump(struct m46_req *req)
{
	const struct m46_cache *cache = caches[req->cursor[0]++];

	if (matches(cache, req, m46_req_u32(req, M46_CACHE_A_PORT, 0)))
		describe(cache, m46_req_reply(req));
	return req->cursor[0] < M46_CACHES_MAX;
}

static int start(struct m46_req *req)
{
	for (size_t i = 0; i < M46_CACHES_MAX; i++)
		if (caches[i] && m46_cache_start(caches[i]))
			return m46_req_fail(req, -ENOMEM, "cache: out of memory");
	return 0;
}

static void setting_changed(enum m46_setting setting)
{
	for (size_t i = 0; i < M46_CACHES_MAX; i++)
		if (caches[i] && setting == M46_SET_RTR_PDU_TYPE)
			m46_cache_restart(caches[i]);
}

static const char *status(struct nlmsghdr *reply)
{
	uint32_t count = 0, up = 0;

	for (size_t i = 0; i < M46_CACHES_MAX; i++) {
		count += !!caches[i];
		up += caches[i] && caches[i]->state == M46_CACHE_ESTABLISHED;
	}
	mnl_attr_put_u32(reply, M46_STATUS_A_CACHES, count);
	mnl_attr_put_u32(reply, M46_STATUS_A_CACHES_UP, up);
	mnl_attr_put_u32(reply, M46_STATUS_A_MOAS, m46_mov_pairs());
	return NULL;
}

/* The data stays: clearing it would let invalid rules into a data plane that outlives us. */
static void stop(void)
{
	for (size_t i = 0; i < M46_CACHES_MAX; i++)
		if (caches[i])
			m46_cache_stop(caches[i]);
	m46_rtr_finish_hang_ups();
}

static const struct m46_handler handlers[] = {
	{ .cmd = M46_CMD_CACHE_ADD, .run = cache_add, .replace = cache_replace },
	{ .cmd = M46_CMD_CACHE_DEL, .run = cache_del },
	{ .cmd = M46_CMD_CACHE_GET, .dump = cache_dump },
	{ 0 },
};

const struct m46_part m46_rtr_part = {
	.handlers = handlers,
	.start = start,
	.setting_changed = setting_changed,
	.status = status,
	.stop = stop,
};
