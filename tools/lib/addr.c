// SPDX-License-Identifier: GPL-2.0-or-later
/* Addresses and prefixes, to and from text. */
#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "core/table/rule.h"
#include "tools/lib/addr.h"

bool m46_u32_parse(const char *text, uint32_t *value)
{
	uint64_t sum = 0;

	do {
		if (*text < '0' || *text > '9')
			return false;
		sum = sum * 10 + (*text - '0');
		if (sum > UINT32_MAX)
			return false;
	} while (*++text);
	*value = sum;
	return true;
}

const char *m46_addr_parse(const char *text, struct m46_addr *addr)
{
	bool v6 = strchr(text, ':');

	*addr = (struct m46_addr){ .len = v6 ? 16 : 4 };
	if (inet_pton(v6 ? AF_INET6 : AF_INET, text, addr->bytes) != 1)
		return "expected an IPv4 or IPv6 address";
	return NULL;
}

/* A length past 255 comes back as 255, for the caller's range check to name. */
static bool prefix_parse(int family, const char *text, void *addr, uint8_t *len)
{
	const char *slash = strchrnul(text, '/');
	uint32_t bits = family == AF_INET ? 32 : 128;
	char head[INET6_ADDRSTRLEN] = "";

	if ((size_t)(slash - text) >= sizeof(head) || (*slash && !m46_u32_parse(slash + 1, &bits)))
		return false;
	memcpy(head, text, slash - text);
	*len = m46_min(bits, UINT8_MAX);
	return inet_pton(family, head, addr) == 1;
}

const char *m46_prefix4_parse(const char *text, struct m46_prefix4 *prefix)
{
	memset(prefix, 0, sizeof(*prefix));
	if (!prefix_parse(AF_INET, text, &prefix->addr, &prefix->len))
		return "expected an IPv4 prefix, such as 192.0.2.0/24";
	return m46_check_prefix4(prefix);
}

const char *m46_prefix6_parse(const char *text, struct m46_prefix6 *prefix)
{
	memset(prefix, 0, sizeof(*prefix));
	if (!prefix_parse(AF_INET6, text, prefix->addr, &prefix->len))
		return "expected an IPv6 prefix, such as 2001:db8:1::/96";
	return m46_check_prefix6(prefix);
}

static struct m46_text text_of(int family, const void *addr, int len)
{
	struct m46_text text = { "" };

	inet_ntop(family, addr, text.s, INET6_ADDRSTRLEN);
	if (len >= 0)
		snprintf(text.s + strlen(text.s), sizeof("/255"), "/%u", (uint8_t)len);
	return text;
}

struct m46_text m46_addr_text(const struct m46_addr *addr)
{
	return text_of(addr->len == 4 ? AF_INET : AF_INET6, addr->bytes, -1);
}

struct m46_text m46_addr4_text(__be32 addr)
{
	return text_of(AF_INET, &addr, -1);
}

struct m46_text m46_prefix4_text(struct m46_prefix4 prefix)
{
	return text_of(AF_INET, &prefix.addr, prefix.len);
}

struct m46_text m46_prefix6_text(const struct m46_prefix6 *prefix)
{
	return text_of(AF_INET6, prefix->addr, prefix->len);
}

socklen_t m46_addr_to_socket(const struct m46_addr *addr, uint16_t port,
			     struct sockaddr_storage *out)
{
	struct sockaddr_in6 *in6 = (struct sockaddr_in6 *)out;
	struct sockaddr_in *in = (struct sockaddr_in *)out;

	memset(out, 0, sizeof(*out));
	if (addr->len == 4) {
		in->sin_family = AF_INET;
		in->sin_port = htons(port);
		memcpy(&in->sin_addr, addr->bytes, 4);
		return sizeof(*in);
	}
	in6->sin6_family = AF_INET6;
	in6->sin6_port = htons(port);
	memcpy(&in6->sin6_addr, addr->bytes, 16);
	return sizeof(*in6);
}

struct m46_addr m46_addr_from_socket(const struct sockaddr *in)
{
	const struct in6_addr *v6 = &((const struct sockaddr_in6 *)in)->sin6_addr;
	struct m46_addr addr = { .len = 4 };

	if (in->sa_family == AF_INET) {
		memcpy(addr.bytes, &((const struct sockaddr_in *)in)->sin_addr, 4);
	} else if (IN6_IS_ADDR_V4MAPPED(v6)) {
		memcpy(addr.bytes, v6->s6_addr + 12, 4);
	} else {
		addr.len = 16;
		memcpy(addr.bytes, v6, 16);
	}
	return addr;
}
