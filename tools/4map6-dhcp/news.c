// SPDX-License-Identifier: GPL-2.0-or-later
/* The three ways in which a client tells of its lease: environment, stored Reply, arguments. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/table/rule.h"
#include "tools/4map6-dhcp/dhcp.h"

#define IA_PD_HEADER 12 /* IAID, T1 and T2: RFC 3633 section 9 */

/* The names are those that dist/hooks/dhclient.conf gives. */
static const struct {
	uint16_t code;
	const char *name;
} dhclient_options[] = {
	{ M46_DHCP6_O_S46_CONT_MAPE, "m46_mape" },   { M46_DHCP6_O_S46_CONT_MAPT, "m46_mapt" },
	{ M46_DHCP6_O_S46_CONT_LW, "m46_lw" },	     { M46_DHCP6_O_S46_PRIORITY, "m46_priority" },
	{ M46_DHCP6_O_V6_PREFIX64, "m46_prefix64" },
};

/* Pairs of digits; or, as dhclient has it, one digit or two between colons. */
static int put_hex(struct m46_buf *options, uint16_t code, const char *hex, struct m46_error *error)
{
	size_t start = m46_dhcp6_begin(options, code);
	bool colons = strchr(hex, ':');

	while (*hex) {
		char octet[3] = { hex[0], isxdigit((unsigned char)hex[1]) ? hex[1] : '\0' };

		hex += strlen(octet);
		if (!isxdigit((unsigned char)octet[0]) ||
		    (colons ? *hex && *hex++ != ':' : !octet[1]))
			return m46_error_set(error, -EINVAL,
					     "option %u: expected octets in hexadecimal", code);
		m46_buf_u8(options, strtoul(octet, NULL, 16));
	}
	m46_dhcp6_end(options, start);
	if (options->overflow)
		return m46_error_set(error, -E2BIG, "the limit is %zu octets of options",
				     options->size);
	return 0;
}

static int append(struct m46_delegations *held, struct m46_delegation one, struct m46_error *error)
{
	if (held->count == M46_DELEGATIONS_MAX)
		return m46_error_set(error, -E2BIG, "the limit is %d delegated prefixes",
				     M46_DELEGATIONS_MAX);
	held->at[held->count++] = one;
	return 0;
}

static int parse_prefix(const char *text, struct m46_prefix6 *prefix, struct m46_error *error)
{
	const char *why = m46_prefix6_parse(text, prefix);

	return why ? m46_error_set(error, -EINVAL, "delegated prefix %.60s: %s", text, why) : 0;
}

int m46_news_word(struct m46_news *news, const char *word, struct m46_error *error)
{
	struct m46_delegation one = {};
	unsigned long code;
	char *end;

	if (!strchr(word, '='))
		return parse_prefix(word, &one.prefix, error) ?:
			       append(&news->delegations, one, error);
	code = strtoul(word, &end, 10);
	if (!isdigit((unsigned char)*word) || *end != '=' || code > UINT16_MAX)
		return m46_error_usage(error, "%.60s: expected CODE=HEX", word);
	return put_hex(&news->options, code, end + 1, error);
}

/* RFC 3633 section 10. */
static int read_ia_prefix(struct m46_cur value, struct m46_delegations *held,
			  struct m46_error *error)
{
	struct m46_delegation one = {};
	uint32_t preferred, valid;

	if (m46_cur_u32(&value, &preferred) || m46_cur_u32(&value, &valid) ||
	    m46_cur_u8(&value, &one.prefix.len) || one.prefix.len > 128 ||
	    m46_cur_copy(&value, one.prefix.addr, sizeof(one.prefix.addr)))
		return m46_error_set(error, -EBADMSG, "a delegated prefix is malformed");
	if (!valid || preferred > valid || !one.prefix.len)
		return 0;
	for (unsigned int bit = one.prefix.len; bit < 128; bit++)
		one.prefix.addr[bit / 32] &= htonl(~(0x80000000U >> bit % 32));
	one.deprecated = !preferred;
	return append(held, one, error);
}

static int read_ia_pd(struct m46_cur ia, struct m46_delegations *held, struct m46_error *error)
{
	struct m46_cur value;
	uint16_t code;
	int err = 0;

	if (m46_cur_skip(&ia, IA_PD_HEADER) || !m46_dhcp6_well_framed(ia))
		return m46_error_set(error, -EBADMSG, "an IA_PD is malformed");
	while (!err && m46_dhcp6_next(&ia, &code, &value) > 0)
		if (code == M46_DHCP6_O_IAPREFIX)
			err = read_ia_prefix(value, held, error);
	return err;
}

int m46_news_reply(struct m46_news *news, const char *path, struct m46_error *error)
{
	static uint8_t bytes[UINT16_MAX + 1];
	FILE *file = strcmp(path, "-") ? fopen(path, "re") : stdin;
	struct m46_cur value, datagram = { bytes };
	struct m46_dhcp6_msg msg = {};
	const char *why;
	uint16_t code;
	int err;

	if (!file)
		return m46_error_set(error, -errno, "%s: %s", path, strerror(errno));
	datagram.left = fread(bytes, 1, sizeof(bytes), file);
	why = ferror(file) ? strerror(errno) : m46_dhcp6_read(datagram, &msg);
	fclose(file);
	if (!why && (msg.type != M46_DHCP6_REPLY || datagram.left == sizeof(bytes)))
		why = "expected a DHCPv6 Reply";
	if (why)
		return m46_error_set(error, -EBADMSG, "%s: %s", path, why);
	m46_buf_put(&news->options, msg.options.at, msg.options.left);
	for (err = 0; !err && m46_dhcp6_next(&msg.options, &code, &value) > 0;)
		if (code == M46_DHCP6_O_IA_PD)
			err = read_ia_pd(value, &news->delegations, error);
	return err;
}

/* @age is "new" or "old". An empty variable counts as none. */
static const char *variable(const char *age, const char *family, const char *name)
{
	const char *value;
	char key[64];

	snprintf(key, sizeof(key), "%s_%s%s", age, family, name);
	value = getenv(key);
	return value && *value ? value : NULL;
}

static uint32_t number(const char *name, uint32_t absent)
{
	const char *text = variable("new", "", name);
	uint32_t value;

	return text && m46_u32_parse(text, &value) ? value : absent;
}

/*
 * dhclient runs its script once for each prefix, and says nothing of one that a reply has left
 * out. So news of one prefix also ends those that were missing from its previous reply.
 */
static int merge(struct m46_delegations *held, struct m46_delegation one, bool valid,
		 struct m46_error *error)
{
	struct m46_delegations before = *held;
	const struct m46_delegation *known = NULL;
	int err = 0;

	for (size_t i = 0; i < before.count; i++)
		if (m46_prefix6_equal(&before.at[i].prefix, &one.prefix))
			known = &before.at[i];
	held->count = 0;
	if (valid && !known)
		held->at[held->count++] = one;
	for (size_t i = 0; i < before.count && held->count < M46_DELEGATIONS_MAX && !err; i++) {
		const struct m46_delegation *other = &before.at[i];

		if (other == known ? valid : !known || other->seen >= known->seen)
			err = append(held, other == known ? one : *other, error);
	}
	return err;
}

static int read_dhclient_options(struct m46_news *news, struct m46_error *error)
{
	int err = 0;

	for (size_t i = 0; i < sizeof(dhclient_options) / sizeof(*dhclient_options) && !err; i++) {
		const char *hex = variable("new", "dhcp6_", dhclient_options[i].name);

		if (hex)
			err = put_hex(&news->options, dhclient_options[i].code, hex, error);
	}
	return err;
}

static int dhclient_bound(struct m46_news *news, struct m46_error *error)
{
	struct m46_delegation one = { .deprecated = !number("preferred_life", 1),
				      .seen = number("life_starts", 0) };
	const char *prefix = variable("new", "", "ip6_prefix");
	bool stateless = !prefix && !variable("new", "", "ip6_address");
	int err = read_dhclient_options(news, error);

	/* A lease and an Information-request may have different servers. Each withdraws its own. */
	if (stateless == news->stateless || variable("new", "dhcp6_", "m46_prefix64")) {
		news->about[M46_SERVICE_MULTICAST] = true;
		news->stateless = stateless;
	}
	news->about[M46_SERVICE_SOFTWIRE] = prefix;
	if (err || !prefix)
		return err;
	return parse_prefix(prefix, &one.prefix, error) ?:
		       merge(&news->delegations, one, number("max_life", 1), error);
}

static int dhclient_expired(struct m46_news *news, struct m46_error *error)
{
	const char *prefix = variable("old", "", "ip6_prefix");
	struct m46_delegation one = {};
	int err = 0;

	if (prefix)
		err = parse_prefix(prefix, &one.prefix, error) ?:
			      merge(&news->delegations, one, false, error);
	if (!news->delegations.count) {
		news->about[M46_SERVICE_SOFTWIRE] = true;
		news->about[M46_SERVICE_MULTICAST] = !news->stateless;
	}
	return err;
}

int m46_news_dhclient(struct m46_news *news, struct m46_error *error)
{
	const char *reason = getenv("reason");

	if (!reason)
		return m46_error_usage(error, "dhclient: $reason is not set; this is for its hook");
	if (!strcmp(reason, "BOUND6") || !strcmp(reason, "RENEW6") || !strcmp(reason, "REBIND6"))
		return dhclient_bound(news, error);
	if (!strcmp(reason, "EXPIRE6"))
		return dhclient_expired(news, error);
	if (!strcmp(reason, "RELEASE6") || !strcmp(reason, "STOP6")) {
		news->delegations.count = 0;
		news->about[M46_SERVICE_SOFTWIRE] = news->about[M46_SERVICE_MULTICAST] = true;
	}
	return 0;
}
