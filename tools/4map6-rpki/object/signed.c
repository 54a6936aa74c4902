// SPDX-License-Identifier: GPL-2.0-or-later
/* RFC 6488 section 3. The syntax is checked here, and the signature by OpenSSL. */
#include <openssl/cms.h>
#include <openssl/err.h>

#include "core/base.h"
#include "tools/4map6-rpki/object/signed.h"

#define RULE(section) "RFC 6488 section " section
#define CMS_VERSION 3

enum {
	CONTENT_TYPE,
	MESSAGE_DIGEST,
	SIGNING_TIME,
	BINARY_SIGNING_TIME,
	ATTRIBUTES
};

/* 1.2.840.113549.1.9.16.2.46, which OpenSSL has no name for. */
static const uint8_t binary_signing_time[] = { 42, 134, 72, 134, 247, 13, 1, 9, 16, 2, 46 };

struct parts {
	struct m46_cur type;
	struct m46_cur content;
	struct m46_cur signer_id;
};

/* Whether the next element is an AlgorithmIdentifier for either NID. Parameters are NULL or absent.
 */
static bool take_algorithm(struct m46_cur *cur, int nid, int other_nid)
{
	struct m46_cur algorithm, oid, null;

	if (m46_der_get(cur, M46_DER_SEQUENCE, &algorithm) ||
	    m46_der_get(&algorithm, M46_DER_OID, &oid) ||
	    (algorithm.left && m46_der_last(algorithm, V_ASN1_NULL, &null)))
		return false;
	return m46_der_is_oid(oid, nid) || m46_der_is_oid(oid, other_nid);
}

static int attribute_index(struct m46_cur oid)
{
	if (m46_der_is_oid(oid, NID_pkcs9_contentType))
		return CONTENT_TYPE;
	if (m46_der_is_oid(oid, NID_pkcs9_messageDigest))
		return MESSAGE_DIGEST;
	if (m46_der_is_oid(oid, NID_pkcs9_signingTime))
		return SIGNING_TIME;
	if (m46_cur_equal(oid,
			  (struct m46_cur){ binary_signing_time, sizeof(binary_signing_time) }))
		return BINARY_SIGNING_TIME;
	return -1;
}

static int check_attributes(struct m46_cur list, struct m46_cur type, struct m46_fault *fault)
{
	struct m46_cur values[ATTRIBUTES] = {}, attribute, oid;

	while (!m46_der_get(&list, M46_DER_SEQUENCE, &attribute)) {
		int index;

		if (m46_der_get(&attribute, M46_DER_OID, &oid))
			return m46_refuse(fault, RULE("2.1.6.4"), "a signed attribute has no type");
		if (m46_der_is_oid(oid, NID_SMIMECapabilities))
			return m46_refuse(fault, RULE("2.1.6.4"),
					  "S/MIME capabilities are not allowed: "
					  "give openssl cms -nosmimecap");
		index = attribute_index(oid);
		if (index < 0)
			return m46_refuse(fault, RULE("2.1.6.4"),
					  "a signed attribute is not allowed");
		if (values[index].at || m46_der_last(attribute, M46_DER_SET, &values[index]) ||
		    m46_der_count(values[index]) != 1)
			return m46_refuse(fault, RULE("2.1.6.4"),
					  "a signed attribute is repeated, or has not one value");
	}
	if (!values[CONTENT_TYPE].at || !values[MESSAGE_DIGEST].at)
		return m46_refuse(fault, RULE("2.1.6.4"),
				  "the content-type or message-digest attribute is missing");
	if (m46_der_last(values[CONTENT_TYPE], M46_DER_OID, &oid) || !m46_cur_equal(oid, type))
		return m46_refuse(fault, RULE("2.1.6.4.1"),
				  "the content-type attribute differs from the eContentType");
	return 0;
}

static int check_signer(struct m46_cur signer, struct parts *parts, struct m46_fault *fault)
{
	struct m46_cur attributes = {}, signature;
	uint32_t version;

	if (m46_der_u32(&signer, &version) ||
	    m46_der_get(&signer, M46_DER_PRIMITIVE_0, &parts->signer_id))
		return m46_refuse(fault, RULE("2.1.6.2"), "the signer is not named by its SKI");
	if (version != CMS_VERSION)
		return m46_refuse(fault, RULE("2.1.6.1"), "SignerInfo is not of version 3");
	if (!take_algorithm(&signer, NID_sha256, NID_sha256))
		return m46_refuse(fault, RULE("2.1.6.3"), "the signer's digest is not SHA-256");
	if (m46_der_get(&signer, M46_DER_TAGGED_0, &attributes))
		return m46_refuse(fault, RULE("2.1.6.4"), "there are no signed attributes");
	if (check_attributes(attributes, parts->type, fault))
		return -EBADMSG;
	if (!take_algorithm(&signer, NID_rsaEncryption, NID_sha256WithRSAEncryption))
		return m46_refuse(fault, RULE("2.1.6.5"), "the signature is not RSA PKCS #1 v1.5");
	if (m46_der_last(signer, M46_DER_OCTETS, &signature))
		return m46_refuse(fault, RULE("2.1.6.7"), "there are unsigned attributes");
	return 0;
}

static int check_signed_data(struct m46_cur data, struct parts *parts, struct m46_fault *fault)
{
	struct m46_cur field;
	uint32_t version;

	if (m46_der_u32(&data, &version) || version != CMS_VERSION)
		return m46_refuse(fault, RULE("2.1.1"), "SignedData is not of version 3");
	if (m46_der_get(&data, M46_DER_SET, &field) ||
	    !take_algorithm(&field, NID_sha256, NID_sha256) || field.left)
		return m46_refuse(fault, RULE("2.1.2"),
				  "the digest algorithm is not SHA-256 alone");
	if (m46_der_get(&data, M46_DER_SEQUENCE, &field) ||
	    m46_der_get(&field, M46_DER_OID, &parts->type) ||
	    m46_der_last(field, M46_DER_TAGGED_0, &field) ||
	    m46_der_last(field, M46_DER_OCTETS, &parts->content))
		return m46_refuse(fault, RULE("2.1.3"), "there is no eContent");
	if (m46_der_get(&data, M46_DER_TAGGED_0, &field) ||
	    m46_der_last(field, M46_DER_SEQUENCE, &field))
		return m46_refuse(fault, RULE("2.1.4"), "there must be exactly one certificate");
	if (m46_der_next_is(&data, M46_DER_TAGGED_1))
		return m46_refuse(fault, RULE("2.1.5"), "the object carries CRLs");
	if (m46_der_last(data, M46_DER_SET, &field) ||
	    m46_der_last(field, M46_DER_SEQUENCE, &field))
		return m46_refuse(fault, RULE("2.1"), "there must be exactly one signer");
	return check_signer(field, parts, fault);
}

static int check_syntax(struct m46_cur der, struct parts *parts, struct m46_fault *fault)
{
	struct m46_cur oid;

	if (!m46_der_well_formed(der))
		return m46_refuse(fault, RULE("3"), "the object is not in DER");
	if (m46_der_last(der, M46_DER_SEQUENCE, &der) || m46_der_get(&der, M46_DER_OID, &oid) ||
	    !m46_der_is_oid(oid, NID_pkcs7_signed) || m46_der_last(der, M46_DER_TAGGED_0, &der) ||
	    m46_der_last(der, M46_DER_SEQUENCE, &der))
		return m46_refuse(fault, RULE("3"), "the object is not CMS SignedData");
	return check_signed_data(der, parts, fault);
}

/* This finds what the lengths do not show, such as a SET out of order. */
static bool encodes_as(const CMS_ContentInfo *cms, struct m46_cur der)
{
	uint8_t *again = NULL;
	int len = i2d_CMS_ContentInfo(cms, &again);
	bool same = len > 0 && m46_cur_equal(der, (struct m46_cur){ again, len });

	OPENSSL_free(again);
	return same;
}

static int check_cms(struct m46_signed *object, CMS_ContentInfo *cms, struct m46_cur signer_id,
		     struct m46_fault *fault)
{
	STACK_OF(X509) *certs = CMS_get1_certs(cms);
	int err;

	object->ee.x509 = sk_X509_pop(certs);
	sk_X509_free(certs);
	if (!object->ee.x509)
		return -ENOMEM;
	err = m46_cert_read(&object->ee, fault);
	if (!err)
		err = m46_cert_check_profile(&object->ee, M46_CERT_EE, fault);
	if (err)
		return err;
	if (!m46_cur_equal(signer_id, (struct m46_cur){ object->ee.key_id, M46_KEY_ID_LEN }))
		return m46_refuse(fault, RULE("2.1.6.2"), "the signer is not the EE certificate");
	if (CMS_verify(cms, NULL, NULL, NULL, NULL, CMS_BINARY | CMS_NO_SIGNER_CERT_VERIFY) != 1)
		return m46_refuse(fault, RULE("3"), "the object's signature does not verify");
	return 0;
}

int m46_signed_decode(struct m46_signed *object, struct m46_cur der, const char *type,
		      struct m46_fault *fault)
{
	const uint8_t *at = der.at;
	CMS_ContentInfo *cms;
	struct parts parts;
	int err;

	if (check_syntax(der, &parts, fault))
		return -EBADMSG;
	object->content = parts.content;
	cms = d2i_CMS_ContentInfo(NULL, &at, der.left);
	if (!cms || !encodes_as(cms, der))
		err = m46_refuse(fault, RULE("3"), "the object is not CMS in DER");
	else if (OBJ_obj2txt(object->type, sizeof(object->type), CMS_get0_eContentType(cms), 1) <
			 1 ||
		 (type && strcmp(object->type, type) != 0))
		err = m46_refuse(fault, RULE("2.1.3.1"), "the content type is %s, expected %s",
				 object->type, type ? type : "an OID");
	else
		err = check_cms(object, cms, parts.signer_id, fault);
	CMS_ContentInfo_free(cms);
	return err;
}

int m46_signed_fields(struct m46_cur content, const char *rule, struct m46_cur *fields,
		      struct m46_fault *fault)
{
	struct m46_cur tagged;
	uint32_t version;

	if (!m46_der_well_formed(content) || m46_der_last(content, M46_DER_SEQUENCE, fields))
		return m46_refuse(fault, rule, "the eContent is not one SEQUENCE in DER");
	if (m46_der_get(fields, M46_DER_TAGGED_0, &tagged))
		return 0;
	if (m46_der_u32(&tagged, &version) || version)
		return m46_refuse(fault, rule, "the version is not 0");
	return m46_refuse(fault, "X.690 section 11.5",
			  "DER leaves out a version of 0, the default");
}

bool m46_oid_valid(const char *text)
{
	ASN1_OBJECT *oid = OBJ_txt2obj(text, 1);
	char again[M46_OID_TEXT_MAX - 1];
	bool valid = oid && OBJ_obj2txt(again, sizeof(again), oid, 1) > 0 && !strcmp(again, text);

	ASN1_OBJECT_free(oid);
	ERR_clear_error();
	return valid;
}
