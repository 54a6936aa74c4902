// SPDX-License-Identifier: GPL-2.0-or-later
/* The certificate comes from the first URI that has a good one, or else from memory. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/4map6-rpki/validate/anchor.h"
#include "tools/4map6-rpki/validate/memory.h"
#include "tools/4map6-rpki/validate/point.h"
#include "tools/4map6-rpki/validate/tal.h"

#define RULE "RFC 8630 section 3"

struct search {
	const struct m46_validation *user;
	int repository;
	struct m46_tal tal;
	struct m46_cert *cert;
	struct m46_der der; /* of @cert */
	const char *path;
};

int m46_validation_report(const struct m46_validation *validation, const char *file, int err,
			  const struct m46_fault *fault)
{
	if (err != -EBADMSG)
		return err;
	validation->tally->rejected++;
	if (validation->reject)
		validation->reject(validation->ctx, file, fault->rule, fault->reason);
	return err;
}

static int check(struct search *search, const struct m46_der *der, struct m46_fault *fault)
{
	struct m46_cert *cert = search->cert;
	int err;

	m46_cert_free(cert);
	err = m46_cert_decode(cert, m46_der_bytes(der), fault);
	if (err)
		return err;
	if (!X509_get0_pubkey(cert->x509) ||
	    EVP_PKEY_eq(X509_get0_pubkey(cert->x509), search->tal.key) != 1)
		return m46_refuse(fault, RULE, "the key is not the TAL's");
	if (m46_cert_check_profile(cert, M46_CERT_ANCHOR, fault) ||
	    m46_cert_check_issuer(cert, cert, search->user->now, fault))
		return -EBADMSG;
	return m46_point_check_uris(cert, fault);
}

static int try_path(struct search *search, struct m46_fault *fault)
{
	int dir = m46_open_parent(search->repository, search->path), err = dir;

	search->der.len = 0;
	if (dir >= 0) {
		err = m46_file_read(dir, m46_base_name(search->path), &search->der);
		close(dir);
	}
	if (err)
		return m46_refuse(fault, RULE, "the trust anchor cannot be read: %s",
				  m46_file_strerror(err));
	return check(search, &search->der, fault);
}

/* Any one URI will do, so the failures are reported only if all fail. */
static int try_repository(struct search *search)
{
	struct m46_fault faults[M46_TAL_MAX_URIS];
	const struct m46_tal *tal = &search->tal;

	if (search->repository < 0) {
		m46_fault_set(faults, RULE, "the repository cannot be read: %s",
			      strerror(-search->repository));
		return m46_validation_report(search->user, search->user->repository, -EBADMSG,
					     faults);
	}
	for (size_t i = 0; i < tal->count; i++) {
		int err;

		search->path = m46_uri_path(tal->uris[i]);
		err = try_path(search, &faults[i]);
		if (err != -EBADMSG)
			return err;
	}
	for (size_t i = 0; i < tal->count; i++)
		m46_validation_report(search->user, m46_uri_path(tal->uris[i]), -EBADMSG,
				      &faults[i]);
	return -EBADMSG;
}

static int find(struct search *search)
{
	struct m46_memory *memory = search->user->memory;
	struct m46_memory_key key;
	struct m46_recalled last = {};
	struct m46_fault fault;
	uint8_t *info = NULL;
	bool usable;
	int len = i2d_PUBKEY(search->tal.key, &info);
	int err = len > 0 && SHA256(info, len, key.hash) ? 0 : -ENOMEM;

	OPENSSL_free(info);
	if (err)
		return err;
	m46_memory_begin(memory, &key);
	err = m46_memory_recall(memory, &key, &last);
	usable = last.record.len && !last.superseded;
	if (!err)
		err = try_repository(search);
	if (!err &&
	    (!usable || !m46_cur_equal(m46_der_bytes(&last.record), m46_der_bytes(&search->der))))
		err = m46_memory_keep(memory, &key, m46_der_bytes(&search->der));
	if (err == -EBADMSG && usable) {
		err = check(search, &last.record, &fault);
		search->user->tally->remembered += !err;
	}
	free(last.record.data);
	return err;
}

int m46_anchor_find(const struct m46_validation *validation, int repository, struct m46_cert *cert,
		    char file[M46_URI_MAX + 1])
{
	struct search search = { validation, repository, .cert = cert, .path = validation->tal };
	struct m46_der text = {};
	struct m46_fault fault;
	int err = m46_file_read_saved(validation->tal, &text);

	if (err)
		err = m46_refuse(&fault, "RFC 8630 section 2.2", "the TAL cannot be read: %s",
				 m46_file_strerror(err));
	else
		err = m46_tal_parse(&search.tal, (char *)text.data, &fault);
	if (!m46_validation_report(validation, validation->tal, err, &fault))
		err = find(&search);
	snprintf(file, M46_URI_MAX + 1, "%s", search.path);
	EVP_PKEY_free(search.tal.key);
	free(search.der.data);
	free(text.data);
	return err;
}
