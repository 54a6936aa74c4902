// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads, writes, signs and verifies RADIUS packets. */
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

#include "tools/4map6-nas/radius/packet.h"

#define HEADER 20
#define DIGEST M46_RADIUS_VECTOR

static const uint8_t zeros[DIGEST];

bool m46_radius_next(struct m46_cur *attrs, uint8_t *type, struct m46_cur *value)
{
	struct m46_cur rest = *attrs;
	uint8_t len;

	if (m46_cur_u8(&rest, type) || m46_cur_u8(&rest, &len) || len < 2 ||
	    m46_cur_slice(&rest, len - 2, value))
		return false;
	*attrs = rest;
	return true;
}

const char *m46_radius_parse(const void *bytes, size_t len, struct m46_radius *packet)
{
	struct m46_cur in = { bytes, len }, vector, value;
	uint16_t length;
	uint8_t type;

	if (m46_cur_u8(&in, &packet->code) || m46_cur_u8(&in, &packet->id) ||
	    m46_cur_u16(&in, &length) || m46_cur_slice(&in, DIGEST, &vector))
		return "it is shorter than a header";
	if (length < HEADER || length > M46_RADIUS_MAX)
		return "its length is not from 20 to 4096 (RFC 2865, section 3)";
	if (m46_cur_slice(&in, length - HEADER, &packet->attrs))
		return "it is shorter than its length says (RFC 2865, section 3)";
	packet->vector = vector.at;
	packet->whole = (struct m46_cur){ bytes, length };
	for (in = packet->attrs; in.left;)
		if (!m46_radius_next(&in, &type, &value))
			return "an attribute has an invalid length (RFC 2865, section 5)";
	return NULL;
}

unsigned int m46_radius_find(struct m46_cur attrs, uint8_t type, struct m46_cur *value)
{
	unsigned int count = 0;
	struct m46_cur each;
	uint8_t found;

	*value = (struct m46_cur){};
	while (m46_radius_next(&attrs, &found, &each))
		if (found == type && !count++)
			*value = each;
	return count;
}

int m46_radius_find_u32(struct m46_cur attrs, uint8_t type, uint32_t *value)
{
	struct m46_cur found;
	unsigned int count = m46_radius_find(attrs, type, &found);

	if (!count)
		return -ENOENT;
	return count > 1 || found.left != 4 ? -EBADMSG : m46_cur_u32(&found, value);
}

static int md5(const void *a, size_t a_len, const void *b, size_t b_len, uint8_t *out)
{
	EVP_MD_CTX *ctx = EVP_MD_CTX_new();
	bool ok = ctx && EVP_DigestInit_ex(ctx, EVP_md5(), NULL) &&
		  EVP_DigestUpdate(ctx, a, a_len) && EVP_DigestUpdate(ctx, b, b_len) &&
		  EVP_DigestFinal_ex(ctx, out, NULL);

	EVP_MD_CTX_free(ctx);
	return ok ? 0 : -ENOTSUP;
}

static int hmac_md5(const uint8_t *bytes, size_t len, const char *secret, uint8_t *out)
{
	return HMAC(EVP_md5(), secret, (int)strlen(secret), bytes, len, out, NULL) ? 0 : -ENOTSUP;
}

/* No RFC defines Message-Authenticator for these, and servers differ in how they compute it. */
static bool is_accounting(uint8_t code)
{
	return code == M46_RADIUS_ACCOUNTING_REQUEST || code == M46_RADIUS_ACCOUNTING_RESPONSE;
}

const char *m46_radius_verify(const struct m46_radius *packet, const uint8_t *request,
			      const char *secret)
{
	uint8_t copy[M46_RADIUS_MAX], digest[DIGEST];
	size_t len = packet->whole.left;
	struct m46_cur mac;
	unsigned int count;

	memcpy(copy, packet->whole.at, len);
	memcpy(m46_radius_vector(copy), request ?: zeros, DIGEST);
	if (md5(copy, len, secret, strlen(secret), digest) ||
	    CRYPTO_memcmp(digest, packet->vector, DIGEST))
		return "its authenticator is wrong: the secrets differ, or it is forged";
	if (is_accounting(packet->code))
		return NULL;
	count = m46_radius_find(packet->attrs, M46_RADIUS_MESSAGE_AUTHENTICATOR, &mac);
	if (!count)
		return "it has no Message-Authenticator, which the server must be set to send";
	if (count > 1 || mac.left != DIGEST)
		return "its Message-Authenticator is malformed (RFC 3579, section 3.2)";
	memset(copy + (mac.at - packet->whole.at), 0, DIGEST);
	if (hmac_md5(copy, len, secret, digest) || CRYPTO_memcmp(digest, mac.at, DIGEST))
		return "its Message-Authenticator is wrong (RFC 3579, section 3.2)";
	return NULL;
}

void m46_radius_begin(struct m46_buf *buf, uint8_t code, uint8_t id, const uint8_t *vector)
{
	m46_buf_u8(buf, code);
	m46_buf_u8(buf, id);
	m46_buf_u16(buf, 0);
	m46_buf_put(buf, vector ?: zeros, DIGEST);
	if (!is_accounting(code))
		m46_radius_put(buf, M46_RADIUS_MESSAGE_AUTHENTICATOR, zeros, DIGEST);
}

void m46_radius_put(struct m46_buf *buf, uint8_t type, const void *value, size_t len)
{
	if (len > M46_RADIUS_VALUE_MAX)
		buf->overflow = true;
	m46_buf_u8(buf, type);
	m46_buf_u8(buf, len + 2);
	m46_buf_put(buf, value, len);
}

void m46_radius_put_text(struct m46_buf *buf, uint8_t type, const char *text)
{
	m46_radius_put(buf, type, text, strlen(text));
}

void m46_radius_put_u32(struct m46_buf *buf, uint8_t type, uint32_t value)
{
	value = htonl(value);
	m46_radius_put(buf, type, &value, sizeof(value));
}

void m46_radius_put_all(struct m46_buf *buf, struct m46_cur attrs, uint8_t type)
{
	struct m46_cur value;
	uint8_t found;

	while (m46_radius_next(&attrs, &found, &value))
		if (found == type)
			m46_radius_put(buf, type, value.at, value.left);
}

/* RFC 2865, section 5.2. */
int m46_radius_put_password(struct m46_buf *buf, const char *password, const char *secret)
{
	uint8_t hidden[M46_RADIUS_PASSWORD_MAX] = {}, pad[DIGEST];
	const uint8_t *chain = m46_radius_vector(buf->data);
	size_t len = strlen(password), at = 0;

	if (buf->overflow || len > sizeof(hidden))
		return -EMSGSIZE;
	do {
		if (md5(secret, strlen(secret), chain, DIGEST, pad))
			return -ENOTSUP;
		chain = hidden + at;
		for (size_t i = 0; i < DIGEST; i++, at++)
			hidden[at] = pad[i] ^ (at < len ? (uint8_t)password[at] : 0);
	} while (at < len);
	m46_radius_put(buf, M46_RADIUS_USER_PASSWORD, hidden, at);
	return 0;
}

int m46_radius_sign(struct m46_buf *buf, const char *secret)
{
	uint8_t *packet = buf->data;

	if (buf->overflow || buf->len > M46_RADIUS_MAX)
		return -EMSGSIZE;
	packet[2] = buf->len >> 8;
	packet[3] = buf->len;
	if (!is_accounting(packet[0]) && hmac_md5(packet, buf->len, secret, packet + HEADER + 2))
		return -ENOTSUP;
	if (packet[0] == M46_RADIUS_ACCESS_REQUEST)
		return 0;
	return md5(packet, buf->len, secret, strlen(secret), m46_radius_vector(packet));
}
