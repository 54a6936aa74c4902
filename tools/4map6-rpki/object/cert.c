// SPDX-License-Identifier: GPL-2.0-or-later
/* What a certificate says, and whether its issuer stands behind it. */
#include <stdio.h>
#include <stdlib.h>

#include "tools/4map6-rpki/object/cert.h"

#define RULE_PATH "RFC 6487 section 7.2"

void m46_cert_free(struct m46_cert *cert)
{
	X509_free(cert->x509);
	m46_resources_free(&cert->resources);
	free(cert->repository_uri);
	free(cert->manifest_uri);
	free(cert->object_uri);
	free(cert->crl_uri);
	free(cert->issuer_uri);
	*cert = (struct m46_cert){};
}

static int take_uri(char **uri, const GENERAL_NAME *name)
{
	const ASN1_IA5STRING *text = name->d.uniformResourceIdentifier;
	size_t scheme_len = strlen("rsync://");

	if (*uri || name->type != GEN_URI || (size_t)text->length <= scheme_len ||
	    strncasecmp((char *)text->data, "rsync://", scheme_len) != 0)
		return 0;
	for (int i = 0; i < text->length; i++)
		if (text->data[i] <= ' ' || text->data[i] > '~')
			return 0;
	*uri = strndup((char *)text->data, text->length);
	return *uri ? 0 : -ENOMEM;
}

static int read_access(const X509 *x509, int extension, int method, char **uri)
{
	AUTHORITY_INFO_ACCESS *list = X509_get_ext_d2i(x509, extension, NULL, NULL);
	int err = 0;

	for (int i = 0; !err && i < sk_ACCESS_DESCRIPTION_num(list); i++) {
		const ACCESS_DESCRIPTION *one = sk_ACCESS_DESCRIPTION_value(list, i);

		if (OBJ_obj2nid(one->method) == method)
			err = take_uri(uri, one->location);
	}
	AUTHORITY_INFO_ACCESS_free(list);
	return err;
}

/* Any other form than that of RFC 6487 section 4.8.6 gives no URI. */
static int read_crl_uri(struct m46_cert *cert)
{
	CRL_DIST_POINTS *list =
		X509_get_ext_d2i(cert->x509, NID_crl_distribution_points, NULL, NULL);
	const DIST_POINT *point =
		sk_DIST_POINT_num(list) == 1 ? sk_DIST_POINT_value(list, 0) : NULL;
	int err = 0;

	if (point && point->distpoint && !point->distpoint->type && !point->reasons &&
	    !point->CRLissuer) {
		const GENERAL_NAMES *names = point->distpoint->name.fullname;

		for (int i = 0; !err && i < sk_GENERAL_NAME_num(names); i++)
			err = take_uri(&cert->crl_uri, sk_GENERAL_NAME_value(names, i));
	}
	CRL_DIST_POINTS_free(list);
	return err;
}

int m46_cert_read_subject(struct m46_cert *cert)
{
	const X509 *x509 = cert->x509;

	if (!X509_pubkey_digest(x509, EVP_sha1(), cert->key_id, NULL) ||
	    read_access(x509, NID_sinfo_access, NID_caRepository, &cert->repository_uri) ||
	    read_access(x509, NID_sinfo_access, NID_rpkiManifest, &cert->manifest_uri) ||
	    read_access(x509, NID_sinfo_access, NID_signedObject, &cert->object_uri))
		return -ENOMEM;
	return 0;
}

int m46_cert_read(struct m46_cert *cert, struct m46_fault *fault)
{
	const X509 *x509 = cert->x509;

	if (m46_asn1_time(X509_get0_notBefore(x509), &cert->not_before) ||
	    m46_asn1_time(X509_get0_notAfter(x509), &cert->not_after))
		return m46_refuse(fault, "RFC 6487 section 4.6", "the validity is malformed");
	if (m46_cert_read_subject(cert) || read_crl_uri(cert) ||
	    read_access(x509, NID_info_access, NID_ad_ca_issuers, &cert->issuer_uri))
		return -ENOMEM;
	return m46_resources_read(&cert->resources, x509, fault);
}

int m46_cert_decode(struct m46_cert *cert, struct m46_cur der, struct m46_fault *fault)
{
	if (m46_der_well_formed(der))
		cert->x509 = d2i_X509(NULL, &der.at, der.left);
	if (!cert->x509)
		return m46_refuse(fault, "RFC 6487 section 4", "not an X.509 certificate in DER");
	return m46_cert_read(cert, fault);
}

bool m46_cert_names_issuer(const struct m46_cert *cert, const struct m46_cert *issuer)
{
	const ASN1_OCTET_STRING *id = X509_get0_authority_key_id(cert->x509);

	return id && id->length == M46_KEY_ID_LEN && !memcmp(id->data, issuer->key_id, id->length);
}

int m46_cert_check_time(const struct m46_cert *cert, time_t now, struct m46_fault *fault)
{
	if (now < cert->not_before)
		return m46_refuse(fault, RULE_PATH, "the certificate is not valid before %s",
				  m46_time_text(cert->not_before).s);
	if (now > cert->not_after)
		return m46_refuse(fault, RULE_PATH, "the certificate expired at %s",
				  m46_time_text(cert->not_after).s);
	return 0;
}

int m46_cert_check_issuer(struct m46_cert *cert, const struct m46_cert *issuer, time_t now,
			  struct m46_fault *fault)
{
	int err;

	if ((cert != issuer || X509_get0_authority_key_id(cert->x509)) &&
	    !m46_cert_names_issuer(cert, issuer))
		return m46_refuse(fault, "RFC 6487 section 4.8.3",
				  "the authority key identifier is not the issuer's");
	if (X509_NAME_cmp(X509_get_issuer_name(cert->x509), X509_get_subject_name(issuer->x509)))
		return m46_refuse(fault, RULE_PATH, "the issuer name is not the issuer's subject");
	if (X509_verify(cert->x509, X509_get0_pubkey(issuer->x509)) != 1)
		return m46_refuse(fault, RULE_PATH, "the certificate's signature does not verify");
	err = m46_cert_check_time(cert, now, fault);
	if (err || cert == issuer)
		return err;
	err = m46_resources_within(&cert->resources, &issuer->resources, fault);
	return err ? err : m46_resources_resolve(&cert->resources, &issuer->resources);
}

struct m46_text m46_hex_text(const uint8_t *bytes, size_t len)
{
	struct m46_text text = {};

	for (size_t i = 0; i < len && 2 * i + 2 < sizeof(text.s); i++)
		sprintf(text.s + 2 * i, "%02X", bytes[i]);
	return text;
}

struct m46_text m46_cert_serial(const struct m46_cert *cert)
{
	const ASN1_INTEGER *serial = X509_get0_serialNumber(cert->x509);

	return m46_hex_text(serial->data, serial->length);
}
