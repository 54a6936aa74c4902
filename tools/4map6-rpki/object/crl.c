// SPDX-License-Identifier: GPL-2.0-or-later
/* Checking a CRL (RFC 6487 section 5), and certificates against it. */
#include "tools/4map6-rpki/object/cert.h"

#define RULE "RFC 6487 section 5"

static int check_profile(X509_CRL *x509, const struct m46_cert *issuer, struct m46_fault *fault)
{
	AUTHORITY_KEYID *aki = X509_CRL_get_ext_d2i(x509, NID_authority_key_identifier, NULL, NULL);
	bool ours = aki && aki->keyid && aki->keyid->length == M46_KEY_ID_LEN &&
		    !memcmp(aki->keyid->data, issuer->key_id, M46_KEY_ID_LEN);
	const STACK_OF(X509_REVOKED) *entries = X509_CRL_get_REVOKED(x509);

	AUTHORITY_KEYID_free(aki);
	if (X509_CRL_get_version(x509) != X509_CRL_VERSION_2)
		return m46_refuse(fault, RULE, "the CRL is not of version 2");
	if (X509_CRL_get_signature_nid(x509) != NID_sha256WithRSAEncryption)
		return m46_refuse(fault, RULE, "the CRL is not signed with RSA and SHA-256");
	if (X509_CRL_get_ext_count(x509) != 2 ||
	    X509_CRL_get_ext_by_NID(x509, NID_crl_number, -1) < 0)
		return m46_refuse(fault, RULE, "the CRL's extensions must be AKI and CRL number");
	if (!ours || X509_NAME_cmp(X509_CRL_get_issuer(x509), X509_get_subject_name(issuer->x509)))
		return m46_refuse(fault, RULE, "the CRL names another issuer");
	for (int i = 0; i < sk_X509_REVOKED_num(entries); i++)
		if (X509_REVOKED_get_ext_count(sk_X509_REVOKED_value(entries, i)))
			return m46_refuse(fault, RULE, "a CRL entry has an extension");
	return 0;
}

int m46_crl_check(struct m46_crl *crl, struct m46_cur der, const struct m46_cert *issuer,
		  time_t now, struct m46_fault *fault)
{
	time_t this_update;

	if (m46_der_well_formed(der))
		crl->x509 = d2i_X509_CRL(NULL, &der.at, der.left);
	if (!crl->x509)
		return m46_refuse(fault, RULE, "not a CRL in DER");
	if (check_profile(crl->x509, issuer, fault))
		return -EBADMSG;
	if (X509_CRL_verify(crl->x509, X509_get0_pubkey(issuer->x509)) != 1)
		return m46_refuse(fault, "RFC 6487 section 7.2",
				  "the CRL's signature does not verify");
	if (m46_asn1_time(X509_CRL_get0_lastUpdate(crl->x509), &this_update) ||
	    m46_asn1_time(X509_CRL_get0_nextUpdate(crl->x509), &crl->next_update))
		return m46_refuse(fault, RULE, "the CRL's update times are missing or malformed");
	if (now < this_update)
		return m46_refuse(fault, "RFC 6487 section 7.2", "the CRL is not valid before %s",
				  m46_time_text(this_update).s);
	if (now > crl->next_update)
		return m46_refuse(fault, "RFC 6487 section 7.2", "the CRL is stale since %s",
				  m46_time_text(crl->next_update).s);
	return 0;
}

int m46_crl_check_cert(const struct m46_crl *crl, const struct m46_cert *cert,
		       struct m46_fault *fault)
{
	X509_REVOKED *entry;

	if (X509_CRL_get0_by_serial(crl->x509, &entry, X509_get0_serialNumber(cert->x509)))
		return m46_refuse(fault, "RFC 6487 section 7.2", "certificate %s is revoked",
				  m46_cert_serial(cert).s);
	return 0;
}
