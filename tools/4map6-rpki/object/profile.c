// SPDX-License-Identifier: GPL-2.0-or-later
/* The fields that a resource certificate must and must not have: RFC 6487 section 4. */
#include <openssl/core_names.h>

#include "core/base.h"
#include "tools/4map6-rpki/object/cert.h"

#define RULE(section) "RFC 6487 section " section
#define MAX_SERIAL_LEN 20

enum presence {
	MAY,
	MUST,
	NEVER
};

static const struct extension {
	int nid;
	const char *name;
	const char *rule;
	bool critical;
	enum presence in[3]; /* an anchor, a CA, an EE */
} extensions[] = {
	{ NID_basic_constraints, "basic constraints", RULE("4.8.1"), true, { MUST, MUST, NEVER } },
	{ NID_subject_key_identifier, "SKI", RULE("4.8.2"), false, { MUST, MUST, MUST } },
	{ NID_authority_key_identifier, "AKI", RULE("4.8.3"), false, { MAY, MUST, MUST } },
	{ NID_key_usage, "key usage", RULE("4.8.4"), true, { MUST, MUST, MUST } },
	{ NID_ext_key_usage, "extended key usage", RULE("4.8.5"), false, { NEVER, NEVER, NEVER } },
	{ NID_crl_distribution_points, "CRLDP", RULE("4.8.6"), false, { NEVER, MUST, MUST } },
	{ NID_info_access, "AIA", RULE("4.8.7"), false, { NEVER, MUST, MUST } },
	{ NID_sinfo_access, "SIA", RULE("4.8.8"), false, { MUST, MUST, MUST } },
	{ NID_certificate_policies, "policy", RULE("4.8.9"), true, { MUST, MUST, MUST } },
	{ NID_sbgp_ipAddrBlock, "IP resources", RULE("4.8.10"), true, { MAY, MAY, MAY } },
	{ NID_sbgp_autonomousSysNum, "AS resources", RULE("4.8.11"), true, { MAY, MAY, MAY } },
};

static int check_extension(const X509 *x509, const struct extension *want, enum m46_cert_role role,
			   struct m46_fault *fault)
{
	int at = X509_get_ext_by_NID(x509, want->nid, -1);
	const char *wrong = NULL;

	if (at < 0)
		wrong = want->in[role] == MUST ? "is missing" : NULL;
	else if (want->in[role] == NEVER)
		wrong = "must not be present";
	else if (X509_get_ext_by_NID(x509, want->nid, at) >= 0)
		wrong = "is repeated";
	else if (X509_EXTENSION_get_critical(X509_get_ext(x509, at)) != want->critical)
		wrong = want->critical ? "must be critical" : "must not be critical";
	return wrong ? m46_refuse(fault, want->rule, "the %s extension %s", want->name, wrong) : 0;
}

static int check_extensions(X509 *x509, enum m46_cert_role role, struct m46_fault *fault)
{
	for (size_t i = 0; i < ARRAY_SIZE(extensions); i++)
		if (check_extension(x509, &extensions[i], role, fault))
			return -EBADMSG;
	for (int at = -1; (at = X509_get_ext_by_critical(x509, 1, at)) >= 0;) {
		const ASN1_OBJECT *oid = X509_EXTENSION_get_object(X509_get_ext(x509, at));
		char text[80] = "";
		size_t i = 0;

		while (i < ARRAY_SIZE(extensions) && extensions[i].nid != OBJ_obj2nid(oid))
			i++;
		if (i < ARRAY_SIZE(extensions))
			continue;
		OBJ_obj2txt(text, sizeof(text), oid, 1);
		return m46_refuse(fault, RULE("4.8"), "critical extension %s is unknown", text);
	}
	if (X509_get_extension_flags(x509) & EXFLAG_INVALID)
		return m46_refuse(fault, RULE("4.8"), "an extension is malformed");
	return 0;
}

/* Any string type will do: CAs in use depart from PrintableString, and nothing rests on it. */
static bool name_conforms(const X509_NAME *name)
{
	bool numbered = X509_NAME_get_index_by_NID(name, NID_serialNumber, -1) >= 0;

	return X509_NAME_get_index_by_NID(name, NID_commonName, -1) >= 0 &&
	       X509_NAME_entry_count(name) == 1 + numbered;
}

static bool key_conforms(const EVP_PKEY *key)
{
	size_t exponent;

	return key && EVP_PKEY_get_base_id(key) == EVP_PKEY_RSA &&
	       EVP_PKEY_get_bits(key) == M46_KEY_BITS &&
	       EVP_PKEY_get_size_t_param(key, OSSL_PKEY_PARAM_RSA_E, &exponent) &&
	       exponent == RSA_F4;
}

static int check_fields(const X509 *x509, struct m46_fault *fault)
{
	const ASN1_INTEGER *serial = X509_get0_serialNumber(x509);
	const ASN1_BIT_STRING *issuer_id, *subject_id;

	X509_get0_uids(x509, &issuer_id, &subject_id);
	if (X509_get_version(x509) != X509_VERSION_3)
		return m46_refuse(fault, RULE("4.1"), "the certificate is not of version 3");
	if (serial->type != V_ASN1_INTEGER || !serial->length || !serial->data[0] ||
	    serial->length > MAX_SERIAL_LEN)
		return m46_refuse(fault, RULE("4.2"),
				  "the serial number is not positive, or is over 20 octets");
	if (X509_get_signature_nid(x509) != NID_sha256WithRSAEncryption)
		return m46_refuse(fault, RULE("4.3"),
				  "the certificate is not signed with RSA and SHA-256");
	if (!name_conforms(X509_get_subject_name(x509)))
		return m46_refuse(fault, RULE("4.5"),
				  "the subject is not one CommonName and at most a serialNumber");
	if (!key_conforms(X509_get0_pubkey(x509)))
		return m46_refuse(fault, RULE("4.7"),
				  "the key is not 2048-bit RSA with exponent 65537");
	if (issuer_id || subject_id)
		return m46_refuse(fault, RULE("4"), "the certificate has a unique identifier");
	return 0;
}

static bool policy_conforms(const X509 *x509)
{
	CERTIFICATEPOLICIES *list = X509_get_ext_d2i(x509, NID_certificate_policies, NULL, NULL);
	bool ok = sk_POLICYINFO_num(list) == 1 &&
		  OBJ_obj2nid(sk_POLICYINFO_value(list, 0)->policyid) == NID_ipAddr_asNumber;

	CERTIFICATEPOLICIES_free(list);
	return ok;
}

static int check_values(const struct m46_cert *cert, bool ca, struct m46_fault *fault)
{
	X509 *x509 = cert->x509;
	const ASN1_OCTET_STRING *id = X509_get0_subject_key_id(x509);

	if (ca && (!(X509_get_extension_flags(x509) & EXFLAG_CA) || X509_get_pathlen(x509) != -1))
		return m46_refuse(fault, RULE("4.8.1"),
				  "the basic constraints must say CA, with no path length");
	if (!id || id->length != M46_KEY_ID_LEN || memcmp(id->data, cert->key_id, id->length) != 0)
		return m46_refuse(fault, RULE("4.8.2"), "the SKI is not the hash of the key");
	if (X509_get0_authority_issuer(x509) || X509_get0_authority_serial(x509))
		return m46_refuse(fault, RULE("4.8.3"), "the AKI has an issuer or a serial number");
	if (X509_get_key_usage(x509) !=
	    (ca ? KU_KEY_CERT_SIGN | KU_CRL_SIGN : KU_DIGITAL_SIGNATURE))
		return m46_refuse(fault, RULE("4.8.4"), "the key usage must be exactly %s",
				  ca ? "keyCertSign and cRLSign" : "digitalSignature");
	if (!policy_conforms(x509))
		return m46_refuse(fault, RULE("4.8.9"), "the policy is not the RPKI's alone");
	return 0;
}

/* CAs in use copy their rpkiNotify into EE certificates, and nothing rests on it. */
static bool ee_access_conforms(const X509 *x509)
{
	AUTHORITY_INFO_ACCESS *list = X509_get_ext_d2i(x509, NID_sinfo_access, NULL, NULL);
	bool ok = list;

	for (int i = 0; ok && i < sk_ACCESS_DESCRIPTION_num(list); i++) {
		int method = OBJ_obj2nid(sk_ACCESS_DESCRIPTION_value(list, i)->method);

		ok = method == NID_signedObject || method == NID_rpkiNotify;
	}
	AUTHORITY_INFO_ACCESS_free(list);
	return ok;
}

static int check_uris(const struct m46_cert *cert, enum m46_cert_role role, struct m46_fault *fault)
{
	if (role != M46_CERT_ANCHOR && !cert->crl_uri)
		return m46_refuse(fault, RULE("4.8.6"),
				  "the CRLDP is not one point with an rsync URI");
	if (role != M46_CERT_ANCHOR && !cert->issuer_uri)
		return m46_refuse(fault, RULE("4.8.7"), "the AIA has no rsync URI of the issuer");
	if (role != M46_CERT_EE && (!cert->repository_uri || !cert->manifest_uri))
		return m46_refuse(fault, RULE("4.8.8.1"),
				  "the SIA lacks an rsync URI of the repository or the manifest");
	if (role == M46_CERT_EE && (!cert->object_uri || !ee_access_conforms(cert->x509)))
		return m46_refuse(fault, RULE("4.8.8.2"),
				  "the SIA must have an rsync URI of the signed object alone");
	return 0;
}

int m46_cert_check_profile(const struct m46_cert *cert, enum m46_cert_role role,
			   struct m46_fault *fault)
{
	if (check_fields(cert->x509, fault) || check_extensions(cert->x509, role, fault) ||
	    check_values(cert, role != M46_CERT_EE, fault) || check_uris(cert, role, fault))
		return -EBADMSG;
	for (int kind = 0; role == M46_CERT_ANCHOR && kind < M46_RESOURCE_KINDS; kind++)
		if (cert->resources.of[kind].inherit)
			return m46_refuse(fault, "RFC 8630 section 2.3",
					  "a trust anchor cannot inherit resources");
	return 0;
}
