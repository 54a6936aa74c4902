// SPDX-License-Identifier: GPL-2.0-or-later
/* The walk from a trust anchor down, depth first. */
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <openssl/err.h>

#include "tools/4map6-rpki/object/moa.h"
#include "tools/4map6-rpki/object/roa.h"
#include "tools/4map6-rpki/validate/point.h"
#include "tools/4map6-rpki/validate/tal.h"
#include "tools/4map6-rpki/validate/validate.h"

#define MAX_DEPTH 32
#define MAX_POINTS 500000
#define MAX_HELD_BYTES (1U << 30)

struct walk {
	const struct m46_validation *user;
	int repository;
	size_t held_bytes;
	size_t points;
	void *visited;
	struct m46_fault fault;
};

/* One CA on the path from the anchor. */
struct level {
	const struct level *above;
	unsigned int depth;
	struct m46_cert cert;
	struct m46_point point;
	time_t expires;
	char file[M46_URI_MAX + M46_NAME_MAX + 1]; /* the one in hand */
};

static int descend(struct walk *walk, struct level *level);

static int report(struct walk *walk, const char *file, int err)
{
	if (err == -EBADMSG && walk->user->reject)
		walk->user->reject(walk->user->ctx, file, walk->fault.rule, walk->fault.reason);
	return err;
}

static const char *name_file(struct level *level, const char *name)
{
	snprintf(level->file, sizeof(level->file), "%s%s", level->point.path, name);
	return level->file;
}

static int take_moa(struct walk *walk, const struct level *level, const struct m46_signed *object)
{
	struct m46_moa_content moa = {};
	int err = m46_moa_decode(&moa, object->content, &walk->fault);

	if (!err)
		err = m46_moa_check_holder(&moa, &object->ee, &walk->fault);
	for (size_t i = 0; !err && walk->user->moa && i < moa.count; i++) {
		struct m46_valid_moa valid = {
			.file = level->file,
			.mapping_prefix = moa.mappings[i].prefix,
			.blocks = moa.mappings[i].blocks,
			.count = moa.mappings[i].count,
			.expires = m46_earlier(level->expires, object->ee.not_after),
		};

		err = walk->user->moa(walk->user->ctx, &valid);
	}
	m46_moa_content_free(&moa);
	return err;
}

static int take_roa(struct walk *walk, const struct level *level, const struct m46_signed *object)
{
	struct m46_roa_content roa = {};
	int err = m46_roa_decode(&roa, object->content, &object->ee.resources, &walk->fault);

	for (size_t i = 0; !err && i < roa.count; i++) {
		struct m46_valid_roa valid = {
			.file = level->file,
			.asn = roa.asn,
			.addr = roa.prefixes[i].addr,
			.len = roa.prefixes[i].len,
			.max_len = roa.prefixes[i].max_len,
			.expires = m46_earlier(level->expires, object->ee.not_after),
		};

		err = walk->user->roa(walk->user->ctx, &valid);
	}
	free(roa.prefixes);
	return err;
}

static int take_signed(struct walk *walk, const struct level *level, struct m46_cur der,
		       const char *type,
		       int (*take)(struct walk *, const struct level *, const struct m46_signed *))
{
	struct m46_signed object = {};
	int err = m46_signed_decode(&object, der, type, &walk->fault);

	if (!err)
		err = m46_point_check_cert(&level->point, &object.ee, walk->user->now,
					   &walk->fault);
	if (!err)
		err = take(walk, level, &object);
	m46_cert_free(&object.ee);
	return err;
}

static int compare_visits(const void *a, const void *b)
{
	return memcmp(a, b, SHA256_DIGEST_LENGTH);
}

/*
 * Returns 1 if this certificate was already followed with the same standing. Certifying
 * each CA twice would otherwise double the work at every level. To go by the key alone
 * would let any CA hide another, by certifying that one's key first.
 */
static int visited_before(struct walk *walk, const struct level *level)
{
	uint8_t *visit = malloc(SHA256_DIGEST_LENGTH), **found = NULL;
	EVP_MD_CTX *hash = EVP_MD_CTX_new();
	bool ok = visit && hash && X509_digest(level->cert.x509, EVP_sha256(), visit, NULL) &&
		  EVP_DigestInit(hash, EVP_sha256()) &&
		  EVP_DigestUpdate(hash, visit, SHA256_DIGEST_LENGTH) &&
		  EVP_DigestUpdate(hash, &level->depth, sizeof(level->depth)) &&
		  EVP_DigestUpdate(hash, &level->expires, sizeof(level->expires));

	for (int kind = 0; ok && kind < M46_RESOURCE_KINDS; kind++) {
		const struct m46_ranges *list = &level->cert.resources.of[kind];

		ok = EVP_DigestUpdate(hash, &list->count, sizeof(list->count)) &&
		     EVP_DigestUpdate(hash, list->at, list->count * sizeof(*list->at));
	}
	if (ok && EVP_DigestFinal(hash, visit, NULL))
		found = tsearch(visit, &walk->visited, compare_visits);
	EVP_MD_CTX_free(hash);
	if (found && *found == visit)
		return 0;
	free(visit);
	return found ? 1 : -ENOMEM;
}

static int check_child(struct walk *walk, struct level *child)
{
	struct m46_fault *fault = &walk->fault;
	int err = m46_cert_check_profile(&child->cert, M46_CERT_CA, fault);

	if (!err)
		err = m46_point_check_cert(&child->above->point, &child->cert, walk->user->now,
					   fault);
	if (err)
		return err;
	child->expires = m46_earlier(child->above->expires, child->cert.not_after);
	for (const struct level *above = child->above; above; above = above->above)
		if (!memcmp(above->cert.key_id, child->cert.key_id, M46_KEY_ID_LEN))
			return m46_refuse(fault, "RFC 6487 section 7.2",
					  "the path loops: this key is already on it");
	if (child->depth > MAX_DEPTH)
		return m46_refuse(fault, M46_RULE_LIMIT, "the path has over %d CAs", MAX_DEPTH);
	if (walk->points >= MAX_POINTS)
		return m46_refuse(fault, M46_RULE_LIMIT, "there are over %d CAs", MAX_POINTS);
	return m46_point_check_uris(&child->cert, fault);
}

/* BGPsec's router certificates share the file extension, and are none of our business. */
static bool is_router(X509 *x509)
{
	return X509_get_ext_by_NID(x509, NID_basic_constraints, -1) < 0 &&
	       X509_get_ext_by_NID(x509, NID_ext_key_usage, -1) >= 0;
}

static int take_child(struct walk *walk, const struct level *level, struct m46_cur der)
{
	struct level child = { .above = level, .depth = level->depth + 1 };
	int err = m46_cert_decode(&child.cert, der, &walk->fault);

	if (err || is_router(child.cert.x509))
		goto free_cert;
	err = check_child(walk, &child);
	if (!err)
		err = visited_before(walk, &child);
	if (!err) {
		err = descend(walk, &child);
		/* Its point has been reported; the certificate itself is sound. */
		if (err == -EBADMSG)
			err = 0;
	}
free_cert:
	m46_cert_free(&child.cert);
	return err < 0 ? err : 0;
}

static int take_file(struct walk *walk, struct level *level, const struct m46_listed *file)
{
	const char *moa_type = walk->user->content_type ? walk->user->content_type : M46_OID_MOA;
	struct m46_cur der = m46_der_bytes(&file->data);
	int err = 0;

	name_file(level, file->name);
	if (m46_name_ends(file->name, ".cer"))
		err = take_child(walk, level, der);
	else if (m46_name_ends(file->name, ".moa"))
		err = take_signed(walk, level, der, moa_type, take_moa);
	else if (m46_name_ends(file->name, ".roa") && walk->user->roa)
		err = take_signed(walk, level, der, M46_OID_ROA, take_roa);
	return report(walk, level->file, err) == -EBADMSG ? 0 : err;
}

/* Returns -EBADMSG, already reported, only if this CA's own point fails. */
static int descend(struct walk *walk, struct level *level)
{
	const struct m46_validation *user = walk->user;
	struct m46_point *point = &level->point;
	int err = m46_point_load(point, walk->repository, &level->cert, user->now,
				 MAX_HELD_BYTES - walk->held_bytes, &walk->fault);

	walk->points++;
	if (err) {
		report(walk, name_file(level, point->culprit), err);
		goto free_point;
	}
	level->expires = m46_earlier(level->expires, point->expires);
	if (user->point)
		user->point(user->ctx, point, level->expires);
	for (size_t i = 0; i < point->unlisted.count; i++)
		report(walk, name_file(level, point->unlisted.files[i].name),
		       m46_refuse(&walk->fault, "RFC 9286 section 6", "not on the manifest"));
	walk->held_bytes += point->bytes;
	for (size_t i = 0; !err && i < point->manifest.count; i++)
		err = take_file(walk, level, &point->manifest.files[i]);
	walk->held_bytes -= point->bytes;
free_point:
	m46_point_free(point);
	return err;
}

static int read_anchor(struct walk *walk, const char *path, EVP_PKEY *key, struct m46_cert *cert)
{
	int dir = m46_open_parent(walk->repository, path), err = dir;
	struct m46_fault *fault = &walk->fault;
	struct m46_der der = {};

	if (dir >= 0) {
		err = m46_file_read(dir, m46_base_name(path), &der);
		close(dir);
	}
	if (err)
		err = m46_refuse(fault, "RFC 8630 section 3", "the trust anchor cannot be read: %s",
				 m46_file_strerror(err));
	else
		err = m46_cert_decode(cert, m46_der_bytes(&der), fault);
	free(der.data);
	if (err)
		return err;
	if (!X509_get0_pubkey(cert->x509) || EVP_PKEY_eq(X509_get0_pubkey(cert->x509), key) != 1)
		return m46_refuse(fault, "RFC 8630 section 3", "the key is not the TAL's");
	if (m46_cert_check_profile(cert, M46_CERT_ANCHOR, fault) ||
	    m46_cert_check_issuer(cert, cert, walk->user->now, fault))
		return -EBADMSG;
	return m46_point_check_uris(cert, fault);
}

/* Any one URI will do, so the failures are reported only if all fail. */
static int find_anchor(struct walk *walk, const struct m46_tal *tal, struct m46_cert *cert)
{
	struct m46_fault faults[M46_TAL_MAX_URIS];

	for (size_t i = 0; i < tal->count; i++) {
		int err = read_anchor(walk, m46_uri_path(tal->uris[i]), tal->key, cert);

		if (err != -EBADMSG)
			return err;
		faults[i] = walk->fault;
		m46_cert_free(cert);
	}
	for (size_t i = 0; i < tal->count; i++) {
		walk->fault = faults[i];
		report(walk, m46_uri_path(tal->uris[i]), -EBADMSG);
	}
	return -EBADMSG;
}

static int start(struct walk *walk, struct m46_cert *anchor)
{
	struct m46_der text = {};
	struct m46_tal tal = {};
	int err = m46_file_read_saved(walk->user->tal, &text);

	if (err)
		err = m46_refuse(&walk->fault, "RFC 8630 section 2.2", "the TAL cannot be read: %s",
				 m46_file_strerror(err));
	else
		err = m46_tal_parse(&tal, (char *)text.data, &walk->fault);
	if (!report(walk, walk->user->tal, err))
		err = find_anchor(walk, &tal, anchor);
	EVP_PKEY_free(tal.key);
	free(text.data);
	return err;
}

int m46_validate(const struct m46_validation *validation)
{
	struct walk walk = { .user = validation };
	struct level anchor = { .depth = 1 };
	int err;

	walk.repository = open(validation->repository, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (walk.repository < 0)
		return report(&walk, validation->repository,
			      m46_refuse(&walk.fault, "RFC 8630 section 3",
					 "the repository cannot be read: %s", strerror(errno)));
	err = start(&walk, &anchor.cert);
	anchor.expires = anchor.cert.not_after;
	if (!err)
		err = descend(&walk, &anchor);
	m46_cert_free(&anchor.cert);
	tdestroy(walk.visited, free);
	close(walk.repository);
	ERR_clear_error();
	return err;
}
