/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Resource certificates and CRLs (RFC 6487). Checks return 0, -ENOMEM, or -EBADMSG with
 * @fault set. The caller frees a structure whether or not it was filled.
 */
#ifndef M46_RPKI_CERT_H
#define M46_RPKI_CERT_H

#include "tools/4map6-rpki/object/der.h"
#include "tools/4map6-rpki/object/resources.h"

#define M46_KEY_ID_LEN 20
#define M46_KEY_BITS 2048

enum m46_cert_role {
	M46_CERT_ANCHOR,
	M46_CERT_CA,
	M46_CERT_EE,
};

/* Zero is empty. */
struct m46_cert {
	X509 *x509;
	uint8_t key_id[M46_KEY_ID_LEN];
	time_t not_before;
	time_t not_after;
	struct m46_resources resources;
	/* The first rsync URI of each kind, or NULL. */
	char *repository_uri;
	char *manifest_uri;
	char *object_uri;
	char *crl_uri;
	char *issuer_uri;
};

void m46_cert_free(struct m46_cert *cert);
/* Fills in the rest from @cert->x509, whether or not that follows the profile. */
int m46_cert_read(struct m46_cert *cert, struct m46_fault *fault);
/* Only the key identifier and the SIA. */
int m46_cert_read_subject(struct m46_cert *cert);
int m46_cert_decode(struct m46_cert *cert, struct m46_cur der, struct m46_fault *fault);
int m46_cert_check_profile(const struct m46_cert *cert, enum m46_cert_role role,
			   struct m46_fault *fault);
bool m46_cert_names_issuer(const struct m46_cert *cert, const struct m46_cert *issuer);
int m46_cert_check_time(const struct m46_cert *cert, time_t now, struct m46_fault *fault);
/* Signature, time and resources; resolves what @cert inherits. An anchor is its own issuer. */
int m46_cert_check_issuer(struct m46_cert *cert, const struct m46_cert *issuer, time_t now,
			  struct m46_fault *fault);
/* In hexadecimal. */
struct m46_text m46_cert_serial(const struct m46_cert *cert);
struct m46_text m46_hex_text(const uint8_t *bytes, size_t len);

struct m46_crl {
	X509_CRL *x509;
	time_t next_update;
};

/* Decodes @issuer's current CRL. */
int m46_crl_check(struct m46_crl *crl, struct m46_cur der, const struct m46_cert *issuer,
		  time_t now, struct m46_fault *fault);
int m46_crl_check_cert(const struct m46_crl *crl, const struct m46_cert *cert,
		       struct m46_fault *fault);

#endif /* M46_RPKI_CERT_H */
