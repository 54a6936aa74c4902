// SPDX-License-Identifier: GPL-2.0-or-later
/* The name by which RADIUS knows a DHCPv6 client. */
#include "tools/4map6-nas/dhcp.h"

static bool hex(struct m46_cur value, char *out, size_t size)
{
	static const char digits[] = "0123456789abcdef";
	uint8_t octet;

	if (2 * value.left >= size)
		return false;
	while (!m46_cur_u8(&value, &octet)) {
		*out++ = digits[octet >> 4];
		*out++ = digits[octet & 15];
	}
	*out = '\0';
	return true;
}

static bool text_or_hex(struct m46_cur value, char *out, size_t size)
{
	for (size_t i = 0; i < value.left; i++) {
		if (value.at[i] < ' ' || value.at[i] > '~') {
			out[0] = '0';
			out[1] = 'x';
			return hex(value, out + 2, size - 2);
		}
	}
	if (value.left >= size)
		return false;
	out[value.left] = '\0';
	return !m46_cur_copy(&value, out, value.left);
}

/* That of the relay nearest to the client, of those that have it. */
static struct m46_cur relay_option(const struct m46_dhcp6_msg *msg, uint16_t code)
{
	/* An enterprise number (RFC 4649), or a hardware type (RFC 6939). */
	size_t header = code == M46_NAS_O_REMOTE_ID ? 4 : code == M46_NAS_O_LINK_LAYER ? 2 : 0;
	struct m46_cur value;

	for (unsigned int i = msg->relay_count; i--;)
		if (m46_dhcp6_find(msg->relays[i].options, code, &value) &&
		    !m46_cur_skip(&value, header))
			return value;
	return (struct m46_cur){};
}

const char *m46_nas_names_read(const struct m46_dhcp6_msg *msg, struct m46_nas_names *names)
{
	uint16_t code = m46_nas_config.user_option;
	struct m46_cur duid, user;
	bool fits;

	m46_dhcp6_find(msg->options, M46_DHCP6_O_CLIENTID, &duid);
	user = code ? relay_option(msg, code) : duid;
	if (!user.left)
		return code ? "no relay added the option that user-name asks for" :
			      "it has no client identifier";
	if (!code || code == M46_NAS_O_LINK_LAYER)
		fits = hex(user, names->user, sizeof(names->user));
	else
		fits = text_or_hex(user, names->user, sizeof(names->user));
	if (!fits || !hex(duid, names->duid, sizeof(names->duid)))
		return "its user name would be over 253 octets";
	return NULL;
}
