// SPDX-License-Identifier: GPL-2.0-or-later
/* OPTION_V6_PREFIX64, and the rules for its three prefixes: RFC 8115 sections 3 and 4. */
#include "tools/lib/dhcp6/prefix64.h"
#include "tools/lib/dhcp6/message.h"
#include "tools/lib/dhcp6/prefix.h"

static bool is_multicast(const struct m46_prefix6 *prefix)
{
	return ntohl(prefix->addr[0]) >> 24 == 0xff;
}

unsigned int m46_prefix64_scope(const struct m46_prefix6 *prefix)
{
	return ntohl(prefix->addr[0]) >> 16 & 0xf;
}

/* ff3x::/32 (RFC 4607 section 1), and ffbx::/32 (RFC 7371 section 4.1). */
bool m46_prefix64_is_ssm(const struct m46_prefix6 *prefix)
{
	return (ntohl(prefix->addr[0]) & 0xff70ffff) == 0xff300000;
}

const char *m46_prefix64_check_multicast(const struct m46_prefix6 *prefix)
{
	if (!is_multicast(prefix))
		return "expected a multicast prefix, within ff00::/8";
	return prefix->len == 96 && !prefix->addr[3] ? NULL : "the length must be 96";
}

const char *m46_prefix64_check_asm(const struct m46_prefix6 *prefix)
{
	if (!is_multicast(prefix) || m46_prefix64_is_ssm(prefix))
		return "the ASM prefix is outside the ASM range, which is ff00::/8 less ff3x::/32";
	return m46_prefix64_check_multicast(prefix) ? "the ASM prefix must be a /96" : NULL;
}

const char *m46_prefix64_check_ssm(const struct m46_prefix6 *prefix)
{
	if (!m46_prefix64_is_ssm(prefix))
		return "the SSM prefix is outside the SSM range, ff3x::/32";
	return m46_prefix64_check_multicast(prefix) ? "the SSM prefix must be a /96" : NULL;
}

const char *m46_prefix64_check_unicast(const struct m46_prefix6 *prefix)
{
	if (is_multicast(prefix))
		return "the unicast prefix is in the multicast range";
	if (prefix->len != 96 && (prefix->len < 32 || prefix->len > 64 || prefix->len % 8))
		return "the unicast prefix's length must be 32, 40, 48, 56, 64 or 96";
	if (ntohl(prefix->addr[2]) >> 24)
		return "bits 64 to 71 of the unicast prefix must be zero (RFC 6052 section 2.2)";
	return NULL;
}

const char *m46_prefix64_check(const struct m46_prefix64 *set)
{
	const char *why = NULL;

	if (set->asm_prefix.len)
		why = m46_prefix64_check_asm(&set->asm_prefix);
	if (!why && set->ssm_prefix.len)
		why = m46_prefix64_check_ssm(&set->ssm_prefix);
	if (!why && set->unicast.len)
		why = m46_prefix64_check_unicast(&set->unicast);
	if (!why && set->ssm_prefix.len && !set->unicast.len)
		why = "an SSM prefix needs a unicast prefix";
	return why;
}

const char *m46_prefix64_read(struct m46_cur value, struct m46_prefix64 *set)
{
	if (m46_dhcp6_prefix_read(&value, &set->asm_prefix) ||
	    m46_dhcp6_prefix_read(&value, &set->ssm_prefix) ||
	    m46_dhcp6_prefix_read(&value, &set->unicast))
		return "a prefix is cut short, or longer than 128 bits";
	return value.left ? "octets follow the unicast prefix" : m46_prefix64_check(set);
}

static unsigned int scopes(const struct m46_prefix64 *set)
{
	return (set->asm_prefix.len ? 1U << m46_prefix64_scope(&set->asm_prefix) : 0) |
	       (set->ssm_prefix.len ? 1U << m46_prefix64_scope(&set->ssm_prefix) : 0);
}

bool m46_prefix64_clash(const struct m46_prefix64 *a, const struct m46_prefix64 *b)
{
	return scopes(a) & scopes(b);
}

void m46_prefix64_put(struct m46_buf *buf, const struct m46_prefix64 *set)
{
	size_t start = m46_dhcp6_begin(buf, M46_DHCP6_O_V6_PREFIX64);

	m46_dhcp6_prefix_put(buf, &set->asm_prefix);
	m46_dhcp6_prefix_put(buf, &set->ssm_prefix);
	m46_dhcp6_prefix_put(buf, &set->unicast);
	m46_dhcp6_end(buf, start);
}
