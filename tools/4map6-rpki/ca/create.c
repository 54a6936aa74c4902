// SPDX-License-Identifier: GPL-2.0-or-later
/* A new CA, or a new certificate for one: self-signed with a TAL, from a parent, or asked for. */
#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include <openssl/pem.h>
#include <openssl/rsa.h>

#include "tools/4map6-rpki/ca/ca.h"

#define TAL_LINE_OCTETS 48
#define NEXT_UPDATE_S (7 * M46_DAY_S)
/* The first file of a new CA. Renaming it is the last step, so all beside it may be replaced. */
#define FIRST_STATE M46_CA_STATE ".first"

static bool inside(const char *path, const char *dir)
{
	size_t len = strlen(dir);

	return !strncmp(path, dir, len) && (path[len] == '/' || !path[len] || len == 1);
}

static int must_be_empty(const char *path)
{
	DIR *dir = opendir(path);
	const struct dirent *entry;
	bool empty = true;

	if (!dir)
		return errno == ENOENT ? 0 : m46_fault_log(path, -errno, NULL);
	while (empty && (entry = readdir(dir)))
		empty = !strcmp(entry->d_name, ".") || !strcmp(entry->d_name, "..") ||
			m46_file_is_temporary(entry->d_name);
	closedir(dir);
	if (!empty)
		m46_log("%s: not empty; a new CA needs it for itself", path);
	return empty ? 0 : -EEXIST;
}

int m46_ca_check_point_unused(const struct m46_ca *ca, const char *uri)
{
	char path[PATH_MAX];
	int err = m46_ca_published_path(ca, uri, path);

	return err ? err : must_be_empty(path);
}

static int must_be_absent(const char *path)
{
	return access(path, F_OK) ? 0 : m46_fault_log(path, -EEXIST, NULL);
}

static int choose_repository(struct m46_ca *ca, const struct m46_ca *parent, const char *given)
{
	char *repository = ca->state.repository, path[PATH_MAX];
	int err = m46_path_format(path, "%s/", given ? given : parent->state.repository);

	if (err)
		return err;
	err = m46_make_parents(path);
	if (err || !realpath(path, repository))
		return m46_fault_log(path, err ? err : -errno, NULL);
	if (!realpath(ca->dir, path))
		return m46_fault_log(ca->dir, -errno, NULL);
	if (strchr(repository, '\n'))
		m46_log("%s: a line break cannot be stored", repository);
	else if (inside(path, repository) || (parent->locked && inside(parent->dir, repository)))
		m46_log("%s: a private key would be published with it", repository);
	else
		return 0;
	return -EINVAL;
}

/* The point is NAME/ under the base URI. A child's is beside its parent's by default. */
static int choose_uris(struct m46_ca *ca, const struct m46_ca *parent,
		       const struct m46_ca_request *request, char *point, char *manifest)
{
	const char *base = request->base_uri, *name = request->name;
	const char *above = parent->issuer.cert.repository_uri;
	char path[PATH_MAX];
	int len;

	if (base) {
		len = strlen(base) - !*m46_base_name(base);
	} else {
		base = above;
		len = (char *)memrchr(base, '/', strlen(base) - 1) - base;
	}
	if (m46_path_format(point, "%.*s/%s/", len, base, name) ||
	    m46_path_format(manifest, "%s%s.mft", point, name) ||
	    (above ? m46_path_format(ca->state.cert_uri, "%s%s.cer", above, name) :
		     m46_path_format(ca->state.cert_uri, "%.*s/%s.cer", len, base, name)))
		return -ENAMETOOLONG;
	if (!m46_uri_path(manifest) || !m46_uri_path(ca->state.cert_uri))
		return m46_fault_log(point, -ENAMETOOLONG, NULL);
	if (m46_ca_check_point_unused(ca, point))
		return -EEXIST;
	if (request->output)
		return 0;
	if (above ? m46_path_format(path, "%s/" M46_CA_OBJECTS "/%s.cer", parent->dir, name) :
		    m46_ca_published_path(ca, ca->state.cert_uri, path))
		return -ENAMETOOLONG;
	return must_be_absent(path);
}

/* Replaces the certificate that @ca has in memory. */
static int certify(struct m46_ca *ca, const struct m46_ca *parent, struct m46_subject subject,
		   time_t valid_s)
{
	struct m46_cert cert = {};
	struct m46_fault fault;
	int err;

	if (parent->locked && m46_issuer_check_time(&parent->issuer))
		return -EINVAL;
	subject.role = parent->locked ? M46_CERT_CA : M46_CERT_ANCHOR;
	subject.key = ca->issuer.key;
	subject.not_before = time(NULL) - M46_BACKDATE_S;
	subject.not_after = time(NULL) + valid_s;
	err = m46_issue_cert(parent->locked ? &parent->issuer : &ca->issuer, &subject, &cert.x509);
	if (err)
		return err;
	err = m46_fault_log(ca->dir, m46_cert_read(&cert, &fault), &fault);
	if (!err)
		m46_ca_set_cert(ca, &cert);
	m46_cert_free(&cert);
	return err;
}

/* Writes out and frees a memory BIO, which @filled says is complete. */
static int write_bio(const struct m46_ca *ca, const char *name, BIO *bio, bool filled, mode_t mode)
{
	uint8_t *bytes = NULL;
	long len = filled ? BIO_get_mem_data(bio, &bytes) : 0;
	int err = len > 0 ? m46_ca_write(ca, name, (struct m46_cur){ bytes, len }, mode) :
			    m46_openssl_failed("encode");

	BIO_free(bio);
	return err;
}

static int write_key(const struct m46_ca *ca)
{
	BIO *bio = BIO_new(BIO_s_secmem());
	bool ok = bio && PEM_write_bio_PrivateKey(bio, ca->issuer.key, NULL, NULL, 0, NULL, NULL);

	return write_bio(ca, M46_CA_KEY, bio, ok, 0600);
}

static int write_tal(const struct m46_ca *ca)
{
	uint8_t *key = NULL, line[2 * TAL_LINE_OCTETS];
	int len = i2d_PUBKEY(ca->issuer.key, &key);
	BIO *bio = BIO_new(BIO_s_mem());
	bool ok = bio && len > 0 && BIO_printf(bio, "%s\n\n", ca->state.cert_uri) > 0;

	for (int at = 0; ok && at < len; at += TAL_LINE_OCTETS) {
		EVP_EncodeBlock(line, key + at,
				len - at < TAL_LINE_OCTETS ? len - at : TAL_LINE_OCTETS);
		ok = BIO_printf(bio, "%s\n", line) > 0;
	}
	OPENSSL_free(key);
	return write_bio(ca, M46_CA_TAL, bio, ok, 0644);
}

static int begin_directory(const struct m46_ca *ca)
{
	int err;

	if (fchmod(ca->lock, 0700))
		return m46_fault_log(ca->dir, -errno, NULL);
	err = m46_ca_save(ca, FIRST_STATE);
	if (err)
		return err;
	unlinkat(ca->lock, M46_CA_CERT, 0);
	unlinkat(ca->lock, M46_CA_REQUEST, 0);
	unlinkat(ca->lock, M46_CA_TAL, 0);
	if (mkdirat(ca->lock, M46_CA_OBJECTS, 0700) && errno != EEXIST)
		return m46_fault_log(ca->dir, -errno, NULL);
	return write_key(ca);
}

static int finish_directory(const struct m46_ca *ca)
{
	if (renameat(ca->lock, FIRST_STATE, ca->lock, M46_CA_STATE) || fsync(ca->lock))
		return m46_fault_log(ca->dir, -errno, NULL);
	return 0;
}

static int hand_to_parent(const struct m46_ca *ca, struct m46_ca *parent)
{
	struct m46_der der = {};
	int err = m46_asn1_encode(ca->issuer.cert.x509, ASN1_ITEM_rptr(X509), &der);

	if (!err)
		err = m46_ca_put(parent, m46_base_name(ca->state.cert_uri), m46_der_bytes(&der));
	free(der.data);
	return err;
}

static int write_request(const struct m46_ca *ca, struct m46_subject subject)
{
	X509_REQ *request;
	BIO *bio;
	bool ok;

	subject.role = M46_CERT_CA;
	subject.key = ca->issuer.key;
	request = m46_request_make(&subject);
	if (!request)
		return -EIO;
	bio = BIO_new(BIO_s_mem());
	ok = bio && PEM_write_bio_X509_REQ(bio, request);
	X509_REQ_free(request);
	return write_bio(ca, M46_CA_REQUEST, bio, ok, 0644);
}

static int create(struct m46_ca *ca, struct m46_ca *parent, const struct m46_ca_request *request)
{
	char point[PATH_MAX], manifest[PATH_MAX];
	struct m46_subject subject = { .resources = request->resources,
				       .uri = point,
				       .manifest_uri = manifest };

	if (choose_repository(ca, parent, request->repository) ||
	    choose_uris(ca, parent, request, point, manifest))
		return -EINVAL;
	ca->state.next_update_s = request->next_update_s ? request->next_update_s : NEXT_UPDATE_S;
	ca->issuer.key = EVP_RSA_gen(M46_KEY_BITS);
	if (!ca->issuer.key)
		return m46_openssl_failed("make a key");
	if (request->output)
		return begin_directory(ca) || write_request(ca, subject) ? -EIO :
									   finish_directory(ca);
	if (certify(ca, parent, subject, request->valid_s))
		return -EINVAL;
	if (begin_directory(ca) || m46_ca_write_cert(ca) || (!parent->locked && write_tal(ca)) ||
	    finish_directory(ca))
		return -EIO;
	/* The child's point comes first, so that the parent never leads to one that is missing. */
	if (!m46_ca_publish(ca) && (!parent->locked || !hand_to_parent(ca, parent)))
		return 0;
	m46_log("%s: the CA is made; \"4map6-rpki ca %s\" finishes publishing it", ca->dir,
		parent->locked ? "renew --parent" : "refresh");
	return -EIO;
}

/* Locks are taken parent first. One directory given twice would wait for itself. */
static int open_parent(struct m46_ca *parent, const struct m46_ca_request *request, char *path)
{
	char own[PATH_MAX];

	if (!request->parent)
		return 0;
	if (!realpath(request->parent, path))
		return m46_fault_log(request->parent, -errno, NULL);
	if (realpath(request->dir, own) && !strcmp(own, path)) {
		m46_log("%s: a CA cannot be its own parent", request->dir);
		return -EINVAL;
	}
	return m46_ca_open(parent, path);
}

int m46_ca_create(const struct m46_ca_request *request)
{
	struct m46_ca ca = {}, parent = {};
	char parent_dir[PATH_MAX];
	int err = open_parent(&parent, request, parent_dir);
	bool made = !err && !mkdir(request->dir, 0700);

	if (!err && !made && errno != EEXIST)
		err = m46_fault_log(request->dir, -errno, NULL);
	if (!err)
		err = m46_ca_lock(&ca, request->dir);
	if (!err && (m46_ca_has_file(&ca, M46_CA_STATE) || !m46_ca_has_file(&ca, FIRST_STATE)))
		err = must_be_empty(request->dir);
	if (!err)
		err = create(&ca, &parent, request);
	if (err && made)
		rmdir(request->dir);
	m46_ca_close(&ca);
	m46_ca_close(&parent);
	return err;
}

/* A request that is repeated changes nothing, so it must not seem to. */
static int check_same_options(const struct m46_ca_request *request,
			      const struct m46_ca_state *state, const struct m46_cert *asked)
{
	const char *base = request->base_uri;
	int len = strlen(base) - !*m46_base_name(base);
	char point[PATH_MAX], tree[PATH_MAX];
	int err = m46_path_format(point, "%.*s/%s/", len, base, request->name);

	if (err)
		return err;
	if (strcmp(point, asked->repository_uri) != 0) {
		m46_log("%s: this CA publishes in %s, not %s", request->dir, asked->repository_uri,
			point);
		return -EEXIST;
	}
	if (strcmp(realpath(request->repository, tree) ? tree : request->repository,
		   state->repository) != 0) {
		m46_log("%s: this CA's --repository is %s, not %s", request->dir, state->repository,
			request->repository);
		return -EEXIST;
	}
	if (request->next_update_s && request->next_update_s != state->next_update_s) {
		m46_log("%s: this CA's --next-update is %llds; \"4map6-rpki ca refresh\" changes it",
			request->dir, (long long)state->next_update_s);
		return -EEXIST;
	}
	return 0;
}

static int copy_request(const struct m46_ca_request *request, const char *path,
			const struct m46_cert *asked)
{
	struct m46_der text = {};
	int err = m46_fault_log(path, m46_file_read(AT_FDCWD, path, &text), NULL);

	if (!err)
		err = m46_ca_write_output(request->output, m46_der_bytes(&text));
	if (!err)
		m46_log("%s: asks to certify key %s", request->output,
			m46_hex_text(asked->key_id, M46_KEY_ID_LEN).s);
	free(text.data);
	return err;
}

int m46_ca_create_waiting(const struct m46_ca_request *request)
{
	char path[PATH_MAX], state_path[PATH_MAX];
	struct m46_ca_state state = {};
	struct m46_cert asked = {};
	int err = 0;

	if (m46_path_format(path, "%s/" M46_CA_REQUEST, request->dir) ||
	    m46_path_format(state_path, "%s/" M46_CA_STATE, request->dir))
		return -ENAMETOOLONG;
	if (access(state_path, F_OK) || access(path, F_OK))
		err = m46_ca_create(request);
	if (!err)
		err = m46_request_load(&asked, path);
	if (!err)
		err = m46_ca_state_read(&state, state_path);
	if (!err)
		err = check_same_options(request, &state, &asked);
	if (!err)
		err = copy_request(request, path, &asked);
	free(state.revoked);
	m46_cert_free(&asked);
	return err;
}

static int renew(struct m46_ca *ca, struct m46_ca *parent, const struct m46_ca_request *request)
{
	struct m46_cert *old = &ca->issuer.cert;
	struct m46_subject subject = {
		.resources = request->resources ? request->resources : &old->resources,
		.uri = old->repository_uri,
		.manifest_uri = old->manifest_uri,
	};

	if (parent->locked ? !m46_cert_names_issuer(old, &parent->issuer.cert) :
			     !!old->issuer_uri) {
		m46_log("%s: %s", ca->dir,
			old->issuer_uri ? "--parent must name the CA that certified it" :
					  "a trust anchor has no parent");
		return -EINVAL;
	}
	if (certify(ca, parent, subject, request->valid_s))
		return -EINVAL;
	/* The parent comes first, so that a child never counts on what has not been published. */
	if (parent->locked ? hand_to_parent(ca, parent) : write_tal(ca))
		return -EIO;
	return m46_ca_write_cert(ca) ? -EIO : m46_ca_publish(ca);
}

int m46_ca_renew(const struct m46_ca_request *request)
{
	struct m46_ca ca = {}, parent = {};
	char parent_dir[PATH_MAX];
	int err = open_parent(&parent, request, parent_dir);

	if (!err)
		err = m46_ca_open(&ca, request->dir);
	if (!err)
		err = renew(&ca, &parent, request);
	m46_ca_close(&ca);
	m46_ca_close(&parent);
	return err;
}
