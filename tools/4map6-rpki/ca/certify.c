// SPDX-License-Identifier: GPL-2.0-or-later
/* Making resource certificates, requests for them and CRLs, to the profile of RFC 6487. */
#include <stdlib.h>

#include <openssl/err.h>

#include "tools/4map6-rpki/ca/issuer.h"

/* Random, so that signing keeps no state and still never repeats a serial number. */
#define SERIAL_BITS 127

int m46_openssl_failed(const char *doing)
{
	const char *cause = ERR_reason_error_string(ERR_peek_error());

	m46_log("cannot %s: %s", doing, cause ? cause : strerror(ENOMEM));
	ERR_clear_error();
	return -EIO;
}

int m46_asn1_encode(const void *value, const ASN1_ITEM *item, struct m46_der *out)
{
	int len = ASN1_item_i2d(value, NULL, item);
	uint8_t *at = len > 0 ? malloc(len) : NULL;

	*out = (struct m46_der){ at, len, len };
	return at && ASN1_item_i2d(value, &at, item) == len ? 0 : m46_openssl_failed("encode");
}

/* Takes @value, which is a SEQUENCE's content if @sequence is set. */
static X509_EXTENSION *extension(int nid, bool critical, struct m46_der *value, bool sequence)
{
	X509_EXTENSION *made = NULL;

	if (sequence)
		m46_der_wrap(value, M46_DER_SEQUENCE, 0);
	if (!value->failed) {
		ASN1_OCTET_STRING octets = { value->len, V_ASN1_OCTET_STRING, value->data };

		made = X509_EXTENSION_create_by_NID(NULL, nid, critical, &octets);
	}
	free(value->data);
	*value = (struct m46_der){};
	return made;
}

static bool add(X509 *cert, X509_EXTENSION *made)
{
	bool ok = made && X509_add_ext(cert, made, -1);

	X509_EXTENSION_free(made);
	return ok;
}

static X509_EXTENSION *authority_key_id(const struct m46_issuer *issuer)
{
	const ASN1_OCTET_STRING *id = X509_get0_subject_key_id(issuer->cert.x509);
	struct m46_der der = {};

	m46_der_put(&der, M46_DER_PRIMITIVE_0, id ? id->data : issuer->cert.key_id,
		    id ? id->length : M46_KEY_ID_LEN);
	return extension(NID_authority_key_identifier, false, &der, true);
}

static void put_access(struct m46_der *der, int method, const char *uri)
{
	size_t start = der->len;

	m46_der_put_oid(der, method);
	m46_der_put(der, M46_DER_URI, uri, strlen(uri));
	m46_der_wrap(der, M46_DER_SEQUENCE, start);
}

static bool point_to_issuer(X509 *cert, const struct m46_issuer *issuer)
{
	struct m46_der der = {};

	m46_der_put(&der, M46_DER_URI, issuer->crl_uri, strlen(issuer->crl_uri));
	m46_der_wrap(&der, M46_DER_TAGGED_0, 0); /* fullName */
	m46_der_wrap(&der, M46_DER_TAGGED_0, 0); /* distributionPoint */
	m46_der_wrap(&der, M46_DER_SEQUENCE, 0);
	if (!add(cert, extension(NID_crl_distribution_points, false, &der, true)))
		return false;
	put_access(&der, NID_ad_ca_issuers, issuer->cert_uri);
	return add(cert, extension(NID_info_access, false, &der, true)) &&
	       add(cert, authority_key_id(issuer)) &&
	       X509_set_issuer_name(cert, X509_get_subject_name(issuer->cert.x509));
}

static bool push(X509_EXTENSIONS **list, X509_EXTENSION *made)
{
	bool ok = made && X509v3_add_ext(list, made, -1);

	X509_EXTENSION_free(made);
	return ok;
}

/* The extensions that a request has too: RFC 6487 section 6.3. */
static bool list_role(X509_EXTENSIONS **list, const struct m46_subject *subject)
{
	bool ca = subject->role != M46_CERT_EE;
	uint8_t usage = ca ? KU_KEY_CERT_SIGN | KU_CRL_SIGN : KU_DIGITAL_SIGNATURE;
	struct m46_der der = {};

	if (ca) {
		m46_der_put(&der, V_ASN1_BOOLEAN, "\xff", 1);
		if (!push(list, extension(NID_basic_constraints, true, &der, true)))
			return false;
	}
	m46_der_put_bits(&der, &usage, 8 - __builtin_ctz(usage));
	if (!push(list, extension(NID_key_usage, true, &der, false)))
		return false;
	put_access(&der, ca ? NID_caRepository : NID_signedObject, subject->uri);
	if (ca)
		put_access(&der, NID_rpkiManifest, subject->manifest_uri);
	return push(list, extension(NID_sinfo_access, false, &der, true));
}

static bool describe_role(X509 *cert, const struct m46_subject *subject)
{
	X509_EXTENSIONS *list = NULL;
	bool ok = list_role(&list, subject);
	struct m46_der der = {};

	for (int i = 0; ok && i < sk_X509_EXTENSION_num(list); i++)
		ok = X509_add_ext(cert, sk_X509_EXTENSION_value(list, i), -1);
	sk_X509_EXTENSION_pop_free(list, X509_EXTENSION_free);
	if (!ok)
		return false;
	m46_der_put_oid(&der, NID_ipAddr_asNumber);
	m46_der_wrap(&der, M46_DER_SEQUENCE, 0);
	return add(cert, extension(NID_certificate_policies, true, &der, true));
}

X509_REQ *m46_request_make(const struct m46_subject *subject)
{
	X509_REQ *request = X509_REQ_new();
	X509_EXTENSIONS *list = NULL;
	bool ok = request && X509_REQ_set_pubkey(request, subject->key) &&
		  list_role(&list, subject) && X509_REQ_add_extensions(request, list) &&
		  X509_REQ_sign(request, subject->key, EVP_sha256());

	sk_X509_EXTENSION_pop_free(list, X509_EXTENSION_free);
	if (ok)
		return request;
	X509_REQ_free(request);
	m46_openssl_failed("make the request");
	return NULL;
}

static bool date_and_number(X509 *cert, time_t not_before, time_t not_after)
{
	BIGNUM *serial = BN_new();
	bool ok = serial && BN_rand(serial, SERIAL_BITS, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY) &&
		  BN_to_ASN1_INTEGER(serial, X509_get_serialNumber(cert));

	BN_free(serial);
	return ok && ASN1_TIME_set(X509_getm_notBefore(cert), not_before) &&
	       ASN1_TIME_set(X509_getm_notAfter(cert), not_after);
}

/* The subject's name is its key identifier, as RFC 6487 section 8 suggests. */
static bool identify(X509 *cert, EVP_PKEY *key)
{
	uint8_t id[M46_KEY_ID_LEN];
	struct m46_der der = {};

	if (!X509_set_pubkey(cert, key) || !X509_pubkey_digest(cert, EVP_sha1(), id, NULL) ||
	    !X509_NAME_add_entry_by_NID(X509_get_subject_name(cert), NID_commonName,
					V_ASN1_PRINTABLESTRING,
					(uint8_t *)m46_hex_text(id, sizeof(id)).s, -1, -1, 0))
		return false;
	m46_der_put(&der, M46_DER_OCTETS, id, sizeof(id));
	return add(cert, extension(NID_subject_key_identifier, false, &der, false));
}

int m46_issue_cert(const struct m46_issuer *issuer, const struct m46_subject *subject, X509 **cert)
{
	bool anchor = subject->role == M46_CERT_ANCHOR;
	struct m46_fault fault;
	X509 *made;

	if (!anchor && m46_resources_within(subject->resources, &issuer->cert.resources, &fault))
		return m46_fault_log(issuer->cert_uri, -EBADMSG, &fault);
	made = X509_new();
	if (made && X509_set_version(made, X509_VERSION_3) && identify(made, subject->key) &&
	    date_and_number(made, subject->not_before, subject->not_after) &&
	    (anchor ? X509_set_issuer_name(made, X509_get_subject_name(made)) :
		      point_to_issuer(made, issuer)) &&
	    describe_role(made, subject) && !m46_resources_write(subject->resources, made) &&
	    X509_sign(made, issuer->key, EVP_sha256())) {
		*cert = made;
		return 0;
	}
	X509_free(made);
	return m46_openssl_failed("make the certificate");
}

int m46_reissue_cert(const struct m46_issuer *issuer, const struct m46_cert *old, time_t valid_s,
		     struct m46_der *out)
{
	time_t now = time(NULL);
	struct m46_fault fault;
	X509 *made;
	int err;

	if (m46_resources_within(&old->resources, &issuer->cert.resources, &fault))
		return m46_fault_log(issuer->cert_uri, -EBADMSG, &fault);
	made = X509_dup(old->x509);
	if (made && date_and_number(made, now - M46_BACKDATE_S, now + valid_s) &&
	    X509_sign(made, issuer->key, EVP_sha256()))
		err = m46_asn1_encode(made, ASN1_ITEM_rptr(X509), out);
	else
		err = m46_openssl_failed("make the certificate");
	X509_free(made);
	return err;
}

static bool list_revoked(X509_CRL *crl, const struct m46_revoked *revoked, ASN1_TIME *scratch)
{
	X509_REVOKED *entry = X509_REVOKED_new();
	ASN1_INTEGER *serial = NULL;
	BIGNUM *number = NULL;
	bool ok = entry && BN_hex2bn(&number, revoked->serial.s);

	if (ok)
		serial = BN_to_ASN1_INTEGER(number, NULL);
	ok = serial && X509_REVOKED_set_serialNumber(entry, serial) &&
	     ASN1_TIME_set(scratch, revoked->since) &&
	     X509_REVOKED_set_revocationDate(entry, scratch) && X509_CRL_add0_revoked(crl, entry);
	if (!ok)
		X509_REVOKED_free(entry);
	ASN1_INTEGER_free(serial);
	BN_free(number);
	return ok;
}

static bool add_to_crl(X509_CRL *crl, X509_EXTENSION *made)
{
	bool ok = made && X509_CRL_add_ext(crl, made, -1);

	X509_EXTENSION_free(made);
	return ok;
}

int m46_issue_crl(const struct m46_issuer *issuer, uint64_t number, time_t this_update,
		  time_t next_update, const struct m46_revoked *revoked, size_t count,
		  struct m46_der *out)
{
	ASN1_TIME *time = ASN1_TIME_new();
	X509_CRL *crl = X509_CRL_new();
	struct m46_der der = {};
	bool ok = crl && time && X509_CRL_set_version(crl, X509_CRL_VERSION_2) &&
		  X509_CRL_set_issuer_name(crl, X509_get_subject_name(issuer->cert.x509)) &&
		  ASN1_TIME_set(time, this_update) && X509_CRL_set1_lastUpdate(crl, time) &&
		  ASN1_TIME_set(time, next_update) && X509_CRL_set1_nextUpdate(crl, time) &&
		  add_to_crl(crl, authority_key_id(issuer));
	int err;

	for (size_t i = 0; ok && i < count; i++)
		ok = list_revoked(crl, &revoked[i], time);
	if (ok) {
		m46_der_put_u64(&der, number);
		ok = add_to_crl(crl, extension(NID_crl_number, false, &der, false)) &&
		     X509_CRL_sort(crl) && X509_CRL_sign(crl, issuer->key, EVP_sha256());
	}
	err = ok ? m46_asn1_encode(crl, ASN1_ITEM_rptr(X509_CRL), out) :
		   m46_openssl_failed("make the CRL");
	X509_CRL_free(crl);
	ASN1_TIME_free(time);
	return err;
}
