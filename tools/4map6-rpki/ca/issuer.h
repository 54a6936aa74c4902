/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a CA's key signs. These functions log why they fail, and return a negative errno. */
#ifndef M46_RPKI_ISSUER_H
#define M46_RPKI_ISSUER_H

#include "tools/4map6-rpki/object/moa.h"
#include "tools/4map6-rpki/object/roa.h"

/* Validity starts this long ago, for relying parties whose clocks are behind. */
#define M46_BACKDATE_S 300

/* Zero is empty. */
struct m46_issuer {
	struct m46_cert cert; /* without @x509 while an anchor is first signed */
	EVP_PKEY *key;
	const char *cert_uri;
	const char *crl_uri;
};

struct m46_subject {
	enum m46_cert_role role;
	EVP_PKEY *key;
	time_t not_before;
	time_t not_after;
	struct m46_resources *resources;
	const char *uri; /* the signed object's, or a CA's publication point */
	const char *manifest_uri;
};

struct m46_revoked {
	struct m46_text serial; /* hexadecimal */
	time_t since;
	time_t until; /* when the certificate expires, and its entry can go */
};

/* Gives the file's bytes in @data, and a BIO on them if they are PEM. */
int m46_pem_load(const char *path, struct m46_der *data, BIO **pem);
/* These take PEM or DER. OpenSSL asks for the pass phrase of an encrypted key. */
int m46_cert_load(struct m46_cert *cert, const char *path);
int m46_issuer_load(struct m46_issuer *issuer, const char *cert_path, const char *key_path);
/* For an @issuer that has its certificate, from @cert_path. */
int m46_issuer_load_key(struct m46_issuer *issuer, const char *cert_path, const char *key_path);
/* Fills in only the key and the SIA. */
int m46_request_load(struct m46_cert *wanted, const char *path);
void m46_issuer_free(struct m46_issuer *issuer);
/* For new objects. A CRL or a manifest is signed whatever the CA's own dates. */
int m46_issuer_check_time(const struct m46_issuer *issuer);
/* Logs the cause that OpenSSL gives. */
int m46_openssl_failed(const char *doing);

/* A PKCS #10 request for @subject's key and URIs, or NULL. */
X509_REQ *m46_request_make(const struct m46_subject *subject);
int m46_issue_cert(const struct m46_issuer *issuer, const struct m46_subject *subject, X509 **cert);
/*
 * @old with a new serial number and dates. These give -EBADMSG if the issuer does not hold the
 * resources, and the caller frees @out->data in any case.
 */
int m46_reissue_cert(const struct m46_issuer *issuer, const struct m46_cert *old, time_t valid_s,
		     struct m46_der *out);
int m46_issue_crl(const struct m46_issuer *issuer, uint64_t number, time_t this_update,
		  time_t next_update, const struct m46_revoked *revoked, size_t count,
		  struct m46_der *out);
/* Signs @content under a new key, which is then destroyed. @ee needs no key or role. */
int m46_issue_object(const struct m46_issuer *issuer, struct m46_subject ee, const char *type,
		     const struct m46_der *content, struct m46_der *out);
int m46_issue_moa(const struct m46_issuer *issuer, struct m46_mapping *mapping, const char *type,
		  const char *uri, time_t valid_s, struct m46_der *out);
int m46_issue_roa(const struct m46_issuer *issuer, struct m46_roa_content *roa, const char *uri,
		  time_t valid_s, struct m46_der *out);
/* Appends the DER of an OpenSSL object to an empty @out. */
int m46_asn1_encode(const void *value, const ASN1_ITEM *item, struct m46_der *out);

#endif /* M46_RPKI_ISSUER_H */
