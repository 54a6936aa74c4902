/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The wrapper of every RPKI signed object (RFC 6488). */
#ifndef M46_RPKI_SIGNED_H
#define M46_RPKI_SIGNED_H

#include "tools/4map6-rpki/object/cert.h"

#define M46_OID_MANIFEST "1.2.840.113549.1.9.16.1.26"
#define M46_OID_ROA "1.2.840.113549.1.9.16.1.24"
/* IANA has assigned none, so this is under the documentation arc of RFC 5612. */
#define M46_OID_MOA "1.3.6.1.4.1.32473.46.1"
#define M46_OID_TEXT_MAX 128

/* Zero is empty. The caller frees @ee, whether or not decoding succeeds. */
struct m46_signed {
	char type[M46_OID_TEXT_MAX];
	struct m46_cur content; /* within the bytes that were decoded */
	struct m46_cert ee;
};

/*
 * Checks all that needs no issuer: the syntax, the signature and the EE certificate's
 * profile. @type is a dotted OID, or NULL for any.
 */
int m46_signed_decode(struct m46_signed *object, struct m46_cur der, const char *type,
		      struct m46_fault *fault);
/* The fields of an eContent that opens with "version [0] INTEGER DEFAULT 0", after that. */
int m46_signed_fields(struct m46_cur content, const char *rule, struct m46_cur *fields,
		      struct m46_fault *fault);
/* Whether @text is an OID in the dotted form that m46_signed_decode() compares. */
bool m46_oid_valid(const char *text);

#endif /* M46_RPKI_SIGNED_H */
