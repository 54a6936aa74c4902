// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The child's side of delegation. Its first certificate comes as a file. The parent renews it
 * unasked, and the child finds each later one where the parent publishes it.
 */
#include <stdlib.h>
#include <unistd.h>

#include "tools/4map6-rpki/ca/ca.h"

#define RULE "RFC 6487 section 6"

/* @own is the CA's request, or its present certificate. */
static int check_answer(const struct m46_cert *cert, const struct m46_cert *own,
			struct m46_fault *fault)
{
	if (memcmp(cert->key_id, own->key_id, M46_KEY_ID_LEN) != 0)
		return m46_refuse(fault, RULE, "it certifies another key than this CA's");
	if (m46_cert_check_profile(cert, M46_CERT_CA, fault))
		return -EBADMSG;
	if (strcmp(cert->repository_uri, own->repository_uri) != 0 ||
	    strcmp(cert->manifest_uri, own->manifest_uri) != 0)
		return m46_refuse(fault, "RFC 6487 section 6.3", "its manifest is %s, expected %s",
				  cert->manifest_uri, own->manifest_uri);
	if (own->issuer_uri &&
	    X509_NAME_cmp(X509_get_issuer_name(cert->x509), X509_get_issuer_name(own->x509)))
		return m46_refuse(fault, M46_RULE_LIMIT, "it is from another parent than before");
	return m46_cert_check_time(cert, time(NULL), fault);
}

/* The parent publishes the certificate beside its CRL. */
static int note_cert_uri(struct m46_ca *ca, const struct m46_cert *cert, struct m46_fault *fault)
{
	const char *crl = cert->crl_uri;
	char name[PATH_MAX];

	if (m46_ca_cert_name(cert, name) ||
	    m46_path_format(ca->state.cert_uri, "%.*s%s", (int)(m46_base_name(crl) - crl), crl,
			    name) ||
	    !m46_uri_is_rsync(ca->state.cert_uri))
		return m46_refuse(fault, M46_RULE_LIMIT, "URI %s could leave the repository", crl);
	return 0;
}

/* The state comes first: until the certificate is stored, the CA is still waiting for one. */
static int accept_first(struct m46_ca *ca, struct m46_cert *cert, const char *path)
{
	char request[PATH_MAX], key[PATH_MAX];
	struct m46_fault fault;

	if (m46_path_format(request, "%s/" M46_CA_REQUEST, ca->dir) ||
	    m46_path_format(key, "%s/" M46_CA_KEY, ca->dir) || m46_ca_load_state(ca) ||
	    m46_request_load(&ca->issuer.cert, request))
		return -EINVAL;
	if (check_answer(cert, &ca->issuer.cert, &fault) || note_cert_uri(ca, cert, &fault))
		return m46_fault_log(path, -EBADMSG, &fault);
	/* Another CA may have taken the point since the request was made. */
	if (m46_ca_check_point_unused(ca, cert->repository_uri))
		return -EEXIST;
	m46_ca_set_cert(ca, cert);
	if (m46_issuer_load_key(&ca->issuer, path, key))
		return -EINVAL;
	return m46_ca_save(ca, M46_CA_STATE);
}

static int accept_later(struct m46_ca *ca, struct m46_cert *cert, const char *path)
{
	struct m46_fault fault;

	if (m46_ca_open(ca, ca->dir))
		return -EINVAL;
	if (!ca->issuer.cert.issuer_uri) {
		m46_log("%s: a trust anchor has no parent", ca->dir);
		return -EINVAL;
	}
	if (check_answer(cert, &ca->issuer.cert, &fault))
		return m46_fault_log(path, -EBADMSG, &fault);
	m46_ca_set_cert(ca, cert);
	return 0;
}

int m46_ca_accept(struct m46_ca *ca, const char *dir, const char *path)
{
	struct m46_cert cert = {};
	int err = m46_cert_load(&cert, path);

	if (!err)
		err = m46_ca_lock(ca, dir);
	if (!err)
		err = m46_ca_is_waiting(ca) ? accept_first(ca, &cert, path) :
					      accept_later(ca, &cert, path);
	m46_cert_free(&cert);
	if (!err)
		err = m46_ca_write_cert(ca);
	return err ? err : m46_ca_commit(ca);
}

/* Returns -ENOENT, unlogged, if @tree does not have it. */
static int load_published(const char *tree, const char *uri, struct m46_cert *cert)
{
	const char *path = m46_uri_path(uri);
	int top = path ? open(tree, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1, dir, err;
	struct m46_der der = {};
	struct m46_fault fault;

	if (top < 0)
		return -ENOENT;
	dir = m46_open_parent(top, path);
	close(top);
	err = dir < 0 ? dir : m46_file_read(dir, m46_base_name(path), &der);
	if (dir >= 0)
		close(dir);
	if (!err)
		err = m46_cert_decode(cert, m46_der_bytes(&der), &fault);
	free(der.data);
	if (err != -ENOENT)
		m46_fault_log(uri, err, &fault);
	return err;
}

/*
 * Nothing authenticates a fetched tree. But the present certificate has the hash of the
 * parent's key, so any certificate with that key can check the new one's signature.
 */
static int check_signer(const struct m46_ca *ca, const struct m46_cert *cert, const char *tree,
			struct m46_fault *fault)
{
	const struct m46_cert *own = &ca->issuer.cert;
	struct m46_cert parent = {};
	int err = load_published(tree, own->issuer_uri, &parent);

	if (err == -ENOENT)
		err = load_published(ca->state.repository, own->issuer_uri, &parent);
	if (err)
		err = m46_refuse(fault, RULE, "the parent's certificate %s has not been fetched",
				 own->issuer_uri);
	else if (!m46_cert_names_issuer(own, &parent) ||
		 X509_verify(cert->x509, X509_get0_pubkey(parent.x509)) != 1)
		err = m46_refuse(fault, "RFC 6487 section 7.2", "the parent has not signed it");
	m46_cert_free(&parent);
	return err;
}

/* A tree may lag behind "ca accept", so an older certificate replaces only one that is void. */
static bool supersedes(const struct m46_cert *cert, const struct m46_cert *own)
{
	struct m46_fault fault;

	return X509_cmp(cert->x509, own->x509) &&
	       (cert->not_before > own->not_before || m46_cert_check_time(own, time(NULL), &fault));
}

int m46_ca_follow_parent(struct m46_ca *ca, const char *tree)
{
	const struct m46_cert *own = &ca->issuer.cert;
	struct m46_cert cert = {};
	struct m46_fault fault;
	int err = 0;

	if (!load_published(tree, ca->state.cert_uri, &cert) && supersedes(&cert, own)) {
		if (check_answer(&cert, own, &fault) || check_signer(ca, &cert, tree, &fault)) {
			m46_fault_log(ca->state.cert_uri, -EBADMSG, &fault);
		} else {
			m46_ca_set_cert(ca, &cert);
			m46_log("%s: the parent has certified it until %s", ca->dir,
				m46_time_text(own->not_after).s);
			err = m46_ca_write_cert(ca);
		}
	}
	m46_cert_free(&cert);
	return err;
}
