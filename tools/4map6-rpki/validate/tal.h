/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Trust anchor locators (RFC 8630). */
#ifndef M46_RPKI_TAL_H
#define M46_RPKI_TAL_H

#include "tools/4map6-rpki/object/cert.h"

#define M46_TAL_MAX_URIS 16

/* Zero is empty. */
struct m46_tal {
	const char *uris[M46_TAL_MAX_URIS];
	size_t count;
	EVP_PKEY *key; /* the caller frees it */
};

/* Cuts @text into lines, which @tal then points to. */
int m46_tal_parse(struct m46_tal *tal, char *text, struct m46_fault *fault);

#endif /* M46_RPKI_TAL_H */
