// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading a request for a CA certificate: PKCS #10, to the profile of RFC 6487 section 6. */
#include <stdlib.h>

#include <openssl/pem.h>

#include "tools/4map6-rpki/ca/ca.h"
#include "tools/4map6-rpki/validate/point.h"

/* The point is NAME/ and the manifest NAME.mft, so children with other names cannot share them. */
static int check_uris(const struct m46_cert *wanted, struct m46_fault *fault)
{
	const char *point = wanted->repository_uri, *name;
	size_t len;

	if (!point || !wanted->manifest_uri)
		return m46_refuse(fault, "RFC 6487 section 6.3",
				  "the SIA lacks an rsync URI of the repository or the manifest");
	if (m46_point_check_uris(wanted, fault))
		return -EBADMSG;
	name = m46_base_name(wanted->manifest_uri);
	len = strcspn(name, ".");
	if (!m46_name_ends(name, ".mft") || *m46_base_name(point) || strlen(point) < len + 2 ||
	    point[strlen(point) - len - 2] != '/' ||
	    strncmp(point + strlen(point) - len - 1, name, len) != 0)
		return m46_refuse(fault, M46_RULE_LIMIT, "manifest %s is not .../NAME/NAME.mft",
				  wanted->manifest_uri);
	return 0;
}

/* The key and the extensions go in a blank certificate, which is then read like any other. */
static int read_request(struct m46_cert *wanted, X509_REQ *request, struct m46_fault *fault)
{
	EVP_PKEY *key = X509_REQ_get0_pubkey(request);
	X509_EXTENSIONS *list;
	bool ok;

	if (!key || X509_REQ_verify(request, key) != 1)
		return m46_refuse(fault, "RFC 6487 section 6.1",
				  "the request's signature does not verify");
	wanted->x509 = X509_new();
	ok = wanted->x509 && X509_set_pubkey(wanted->x509, key);
	list = X509_REQ_get_extensions(request);
	for (int i = 0; ok && i < sk_X509_EXTENSION_num(list); i++)
		ok = X509_add_ext(wanted->x509, sk_X509_EXTENSION_value(list, i), -1);
	sk_X509_EXTENSION_pop_free(list, X509_EXTENSION_free);
	if (!ok || m46_cert_read_subject(wanted))
		return -ENOMEM;
	return check_uris(wanted, fault);
}

int m46_request_load(struct m46_cert *wanted, const char *path)
{
	struct m46_der data = {};
	struct m46_fault fault;
	BIO *pem = NULL;
	int err = m46_pem_load(path, &data, &pem);

	if (!err) {
		const uint8_t *at = data.data;
		X509_REQ *request = pem ? PEM_read_bio_X509_REQ(pem, NULL, NULL, NULL) :
					  d2i_X509_REQ(NULL, &at, data.len);

		err = request ? read_request(wanted, request, &fault) :
				m46_refuse(&fault, "RFC 6487 section 6.1",
					   "not a PKCS #10 request in PEM or DER");
		m46_fault_log(path, err, &fault);
		X509_REQ_free(request);
	}
	BIO_free(pem);
	free(data.data);
	return err;
}
