// SPDX-License-Identifier: GPL-2.0-or-later
/* Connecting a UDP socket looks the route up and sends nothing. */
#include <netinet/in.h>
#include <unistd.h>

#include "core/vif/vif.h"
#include "tools/4map6d/kernel/route_mtu.h"
#include "tools/lib/clock.h"

#define REMEMBER_MS 10
#define DISCARD_PORT 9

int m46_mtu_open(struct m46_mtu_cache *cache)
{
	cache->socket4 = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	cache->socket6 = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	return cache->socket4 < 0 || cache->socket6 < 0 ? -errno : 0;
}

void m46_mtu_close(struct m46_mtu_cache *cache)
{
	if (cache->socket4 >= 0)
		close(cache->socket4);
	if (cache->socket6 >= 0)
		close(cache->socket6);
}

static uint32_t ask(const struct m46_mtu_cache *cache, const struct m46_addr *addr)
{
	bool ip6 = addr->len == 16;
	int fd = ip6 ? cache->socket6 : cache->socket4, mtu;
	struct sockaddr nowhere = { .sa_family = AF_UNSPEC };
	struct sockaddr_storage to;
	socklen_t to_len = m46_addr_to_socket(addr, DISCARD_PORT, &to), len = sizeof(mtu);

	if (connect(fd, (struct sockaddr *)&to, to_len) ||
	    getsockopt(fd, ip6 ? SOL_IPV6 : SOL_IP, ip6 ? IPV6_MTU : IP_MTU, &mtu, &len))
		mtu = M46_VIF_MTU;
	/* That gives back the port and the source address. */
	(void)connect(fd, &nowhere, sizeof(nowhere));
	return m46_min(mtu, M46_VIF_MTU);
}

uint32_t m46_mtu_of(struct m46_mtu_cache *cache, const void *addr, uint8_t len)
{
	struct m46_addr key = { .len = len };
	uint32_t at = m46_sum(addr, len) % (M46_MTU_SLOTS - 5); /* a prime */
	uint64_t now_ms = m46_now_ms();

	memcpy(key.bytes, addr, len);
	if (now_ms >= cache->slots[at].until_ms ||
	    memcmp(&cache->slots[at].addr, &key, sizeof(key)) != 0) {
		cache->slots[at].addr = key;
		cache->slots[at].mtu = ask(cache, &key);
		cache->slots[at].until_ms = now_ms + REMEMBER_MS;
	}
	return cache->slots[at].mtu;
}
