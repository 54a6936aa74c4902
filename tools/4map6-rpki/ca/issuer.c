// SPDX-License-Identifier: GPL-2.0-or-later
/* Loading a CA's certificate and key, and signing objects under them. */
#include <stdlib.h>

#include <openssl/cms.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/rsa.h>

#include "tools/4map6-rpki/ca/issuer.h"
#include "tools/4map6-rpki/object/file.h"

#define CMS_FLAGS (CMS_BINARY | CMS_NOSMIMECAP | CMS_PARTIAL | CMS_USE_KEYID)

int m46_pem_load(const char *path, struct m46_der *data, BIO **pem)
{
	int err = m46_file_read_saved(path, data);

	if (err)
		m46_log("%s: %s", path, m46_file_strerror(err));
	else if (!m46_der_well_formed(m46_der_bytes(data)))
		*pem = BIO_new_mem_buf(data->data, data->len);
	return err;
}

int m46_cert_load(struct m46_cert *cert, const char *path)
{
	struct m46_der data = {};
	struct m46_fault fault;
	BIO *pem = NULL;
	int err = m46_pem_load(path, &data, &pem);

	if (!err) {
		cert->x509 = pem ? PEM_read_bio_X509(pem, NULL, NULL, NULL) : NULL;
		err = cert->x509 ? m46_cert_read(cert, &fault) :
				   m46_cert_decode(cert, m46_der_bytes(&data), &fault);
		m46_fault_log(path, err, &fault);
	}
	BIO_free(pem);
	free(data.data);
	return err;
}

static EVP_PKEY *load_key(const char *path)
{
	struct m46_der data = {};
	EVP_PKEY *key = NULL;
	BIO *pem = NULL;

	if (!m46_pem_load(path, &data, &pem)) {
		const uint8_t *at = data.data;

		key = pem ? PEM_read_bio_PrivateKey(pem, NULL, NULL, NULL) :
			    d2i_AutoPrivateKey(NULL, &at, data.len);
		if (!key)
			m46_log("%s: not a private key in PEM or DER, or the pass phrase is wrong",
				path);
	}
	BIO_free(pem);
	if (data.data)
		OPENSSL_cleanse(data.data, data.len);
	free(data.data);
	return key;
}

int m46_issuer_load_key(struct m46_issuer *issuer, const char *cert_path, const char *key_path)
{
	issuer->key = load_key(key_path);
	if (!issuer->key)
		return -EINVAL;
	if (!X509_check_ca(issuer->cert.x509))
		m46_log("%s: not a CA certificate", cert_path);
	else if (!X509_check_private_key(issuer->cert.x509, issuer->key))
		m46_log("%s: not the key of %s", key_path, cert_path);
	else if (EVP_PKEY_get_base_id(issuer->key) != EVP_PKEY_RSA)
		m46_log("%s: not an RSA key (RFC 6487 section 4.7)", key_path);
	else
		return 0;
	return -EINVAL;
}

int m46_issuer_load(struct m46_issuer *issuer, const char *cert_path, const char *key_path)
{
	int err = m46_cert_load(&issuer->cert, cert_path);

	return err ? err : m46_issuer_load_key(issuer, cert_path, key_path);
}

void m46_issuer_free(struct m46_issuer *issuer)
{
	m46_cert_free(&issuer->cert);
	EVP_PKEY_free(issuer->key);
	*issuer = (struct m46_issuer){};
}

int m46_issuer_check_time(const struct m46_issuer *issuer)
{
	struct m46_fault fault;
	int err = m46_cert_check_time(&issuer->cert, time(NULL), &fault);

	return m46_fault_log(issuer->cert_uri, err, &fault);
}

static int wrap(X509 *cert, EVP_PKEY *key, const char *type, const struct m46_der *content,
		struct m46_der *out)
{
	BIO *in = content->failed ? NULL : BIO_new_mem_buf(content->data, content->len);
	CMS_ContentInfo *cms = CMS_sign(NULL, NULL, NULL, NULL, CMS_FLAGS);
	ASN1_OBJECT *oid = OBJ_txt2obj(type, 1);
	int err;

	if (in && cms && oid && CMS_set1_eContentType(cms, oid) &&
	    CMS_add1_signer(cms, cert, key, EVP_sha256(), CMS_FLAGS) &&
	    CMS_final(cms, in, NULL, CMS_FLAGS))
		err = m46_asn1_encode(cms, ASN1_ITEM_rptr(CMS_ContentInfo), out);
	else
		err = m46_openssl_failed("sign");
	ASN1_OBJECT_free(oid);
	CMS_ContentInfo_free(cms);
	BIO_free(in);
	return err;
}

int m46_issue_object(const struct m46_issuer *issuer, struct m46_subject ee, const char *type,
		     const struct m46_der *content, struct m46_der *out)
{
	X509 *cert = NULL;
	int err;

	ee.role = M46_CERT_EE;
	ee.key = EVP_RSA_gen(M46_KEY_BITS);
	err = ee.key ? m46_issue_cert(issuer, &ee, &cert) : m46_openssl_failed("make a key");
	if (!err)
		err = wrap(cert, ee.key, type, content, out);
	if (!err && out->len > M46_FILE_MAX) {
		err = -EFBIG;
		m46_log("%s: would be %s", ee.uri, m46_file_strerror(err));
	}
	X509_free(cert);
	EVP_PKEY_free(ee.key);
	return err;
}

static int issue_from_now(const struct m46_issuer *issuer, struct m46_subject ee, time_t valid_s,
			  const char *type, const struct m46_der *content, struct m46_der *out)
{
	int err = m46_issuer_check_time(issuer);

	ee.not_before = time(NULL) - M46_BACKDATE_S;
	ee.not_after = ee.not_before + M46_BACKDATE_S + valid_s;
	return err ? err : m46_issue_object(issuer, ee, type, content, out);
}

int m46_issue_moa(const struct m46_issuer *issuer, struct m46_mapping *mapping, const char *type,
		  const char *uri, time_t valid_s, struct m46_der *out)
{
	struct m46_resources held = {};
	struct m46_subject ee = { .resources = &held, .uri = uri };
	struct m46_der content = {};
	int err = 0;

	m46_moa_encode(&content, mapping);
	for (size_t i = 0; !err && i < mapping->count; i++)
		err = m46_resources_add(&held, M46_RESOURCE_IPV4,
					m46_range_of_prefix(M46_RESOURCE_IPV4,
							    &mapping->blocks[i].addr,
							    mapping->blocks[i].len));
	if (!m46_fault_log(uri, err, NULL))
		err = issue_from_now(issuer, ee, valid_s, type, &content, out);
	m46_resources_free(&held);
	free(content.data);
	return err;
}

int m46_issue_roa(const struct m46_issuer *issuer, struct m46_roa_content *roa, const char *uri,
		  time_t valid_s, struct m46_der *out)
{
	struct m46_resources held = {};
	struct m46_subject ee = { .resources = &held, .uri = uri };
	struct m46_der content = {};
	int err = 0;

	m46_roa_encode(&content, roa);
	for (size_t i = 0; !err && i < roa->count; i++) {
		const struct m46_roa_prefix *prefix = &roa->prefixes[i];
		enum m46_resource_kind kind =
			prefix->addr.len == 4 ? M46_RESOURCE_IPV4 : M46_RESOURCE_IPV6;

		err = m46_resources_add(&held, kind,
					m46_range_of_prefix(kind, prefix->addr.bytes, prefix->len));
	}
	if (!m46_fault_log(uri, err, NULL))
		err = issue_from_now(issuer, ee, valid_s, M46_OID_ROA, &content, out);
	m46_resources_free(&held);
	free(content.data);
	return err;
}
