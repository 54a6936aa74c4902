// SPDX-License-Identifier: GPL-2.0-or-later
/* The parent's side of delegation: a certificate for a key that it never sees. */
#include <stdlib.h>
#include <unistd.h>

#include "tools/4map6-rpki/ca/ca.h"

int m46_ca_cert_name(const struct m46_cert *child, char name[PATH_MAX])
{
	const char *manifest = m46_base_name(child->manifest_uri);

	return m46_path_format(name, "%.*s.cer", (int)strcspn(manifest, "."), manifest);
}

/* The child chooses its name and its point, and must not take those of another. */
static int check_claims(const struct m46_ca *ca, const struct m46_cert *wanted, const char *name,
			const char *path)
{
	const struct m46_cert *own = &ca->issuer.cert;
	struct m46_signed stored = {};
	struct m46_der der = {};
	int err;

	if (!memcmp(wanted->key_id, own->key_id, M46_KEY_ID_LEN) ||
	    !strcasecmp(wanted->repository_uri, own->repository_uri)) {
		m46_log("%s: the request has the key or the publication point of %s itself", path,
			ca->dir);
		return -EINVAL;
	}
	err = m46_ca_load_object(ca, name, &der, &stored);
	if (!err && memcmp(wanted->key_id, stored.ee.key_id, M46_KEY_ID_LEN) != 0) {
		m46_log("%s: %s is a child with another key; revoke it, or have the request made "
			"with another --name",
			path, name);
		err = -EEXIST;
	}
	m46_cert_free(&stored.ee);
	free(der.data);
	return err == -ENOENT ? 0 : err;
}

static int make_cert(const struct m46_ca *ca, const struct m46_cert *wanted,
		     const struct m46_ca_request *request, struct m46_der *der)
{
	time_t now = time(NULL);
	struct m46_subject subject = {
		.role = M46_CERT_CA,
		.key = X509_get0_pubkey(wanted->x509),
		.not_before = now - M46_BACKDATE_S,
		.not_after = now + request->valid_s,
		.resources = request->resources,
		.uri = wanted->repository_uri,
		.manifest_uri = wanted->manifest_uri,
	};
	struct m46_cert cert = {};
	struct m46_fault fault;
	int err = m46_issue_cert(&ca->issuer, &subject, &cert.x509);

	if (err)
		return err;
	err = m46_cert_read(&cert, &fault);
	if (!err)
		err = m46_cert_check_profile(&cert, M46_CERT_CA, &fault);
	if (!m46_fault_log(request->input, err, &fault))
		err = m46_asn1_encode(cert.x509, ASN1_ITEM_rptr(X509), der);
	m46_cert_free(&cert);
	return err;
}

static int certify(struct m46_ca *ca, const struct m46_cert *wanted,
		   const struct m46_ca_request *request, struct m46_der *der)
{
	char name[PATH_MAX];
	int err;

	if (m46_issuer_check_time(&ca->issuer) || m46_ca_cert_name(wanted, name) ||
	    check_claims(ca, wanted, name, request->input) || make_cert(ca, wanted, request, der))
		return -EINVAL;
	/* The file comes first, so that a mistyped path changes nothing. */
	err = m46_ca_write_output(request->output, m46_der_bytes(der));
	if (err)
		return err;
	err = m46_ca_put(ca, name, m46_der_bytes(der));
	if (err)
		unlink(request->output);
	else
		m46_log("%s: certified key %s, which publishes in %s", name,
			m46_hex_text(wanted->key_id, M46_KEY_ID_LEN).s, wanted->repository_uri);
	return err;
}

int m46_ca_certify(const struct m46_ca_request *request)
{
	struct m46_cert wanted = {};
	struct m46_der der = {};
	struct m46_ca ca = {};
	int err = m46_request_load(&wanted, request->input);

	if (!err)
		err = m46_ca_open(&ca, request->dir);
	if (!err)
		err = certify(&ca, &wanted, request, &der);
	m46_ca_close(&ca);
	m46_cert_free(&wanted);
	free(der.data);
	return err;
}
