// SPDX-License-Identifier: GPL-2.0-or-later
/* A TAL is comments, URIs, an empty line, and a public key in Base64. */
#include <ctype.h>
#include <stdlib.h>

#include "tools/4map6-rpki/object/file.h"
#include "tools/4map6-rpki/validate/tal.h"

#define RULE "RFC 8630 section 2.2"
#define KEY_TEXT_MAX 4096

static EVP_PKEY *decode_key(const char *text)
{
	uint8_t base64[KEY_TEXT_MAX], der[KEY_TEXT_MAX];
	const uint8_t *at = der;
	int len = 0;

	for (; *text && len < KEY_TEXT_MAX; text++)
		if (!isspace((unsigned char)*text))
			base64[len++] = *text;
	len = *text ? -1 : EVP_DecodeBlock(der, base64, len);
	return len > 0 ? d2i_PUBKEY(NULL, &at, len) : NULL;
}

int m46_tal_parse(struct m46_tal *tal, char *text, struct m46_fault *fault)
{
	while (text) {
		char *line = strsep(&text, "\n");
		size_t len = strlen(line);

		while (len && isspace((unsigned char)line[len - 1]))
			line[--len] = '\0';
		if (!len && tal->count)
			break;
		if (!len || *line == '#')
			continue;
		if (!m46_uri_path(line))
			return m46_refuse(fault, RULE,
					  "\"%.80s\" is not a usable rsync or https URI", line);
		if (tal->count == M46_TAL_MAX_URIS)
			return m46_refuse(fault, M46_RULE_LIMIT, "there are over %d URIs",
					  M46_TAL_MAX_URIS);
		tal->uris[tal->count++] = line;
	}
	tal->key = text ? decode_key(text) : NULL;
	if (!tal->key)
		return m46_refuse(fault, RULE, "expected URIs, an empty line and a key in Base64");
	return 0;
}
