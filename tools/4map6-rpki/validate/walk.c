// SPDX-License-Identifier: GPL-2.0-or-later
/* The walk from a trust anchor down, depth first. */
#include <inttypes.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <openssl/err.h>

#include "core/base.h"
#include "tools/4map6-rpki/object/moa.h"
#include "tools/4map6-rpki/object/roa.h"
#include "tools/4map6-rpki/validate/allowance.h"
#include "tools/4map6-rpki/validate/anchor.h"
#include "tools/4map6-rpki/validate/memory.h"
#include "tools/4map6-rpki/validate/point.h"
#include "tools/lib/rtr/record.h"

#define MAX_DEPTH 32
#define MAX_HELD_BYTES (1U << 30)
#define FILE_LEN (M46_URI_MAX + M46_NAME_MAX + 1)

struct walk {
	const struct m46_validation *user;
	int repository;
	size_t held_bytes;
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
	struct m46_end ends[M46_END_KINDS]; /* what @expires is the least of */
	char crl_file[FILE_LEN];
	struct m46_allowance *allowance;
	char file[FILE_LEN];	    /* the one in hand */
	struct m46_allowance share; /* and what is left of its part of @allowance */
};

static int descend(struct walk *walk, struct level *level);

static int report(struct walk *walk, const char *file, int err)
{
	return m46_validation_report(walk->user, file, err, &walk->fault);
}

static const char *name_file(struct level *level, const char *name)
{
	snprintf(level->file, sizeof(level->file), "%s%s", level->point.path, name);
	return level->file;
}

static void note_end(struct level *level, enum m46_end_kind kind, time_t at, const char *file)
{
	if (!level->ends[kind].file || at < level->ends[kind].at)
		level->ends[kind] = (struct m46_end){ at, file };
	level->expires = m46_earlier(level->expires, at);
}

/* Pays for all of an object's payloads, or for none. */
static int spend(struct walk *walk, struct level *level, const struct m46_allowance *cost)
{
	static const char *const units[M46_COST_POINTS] = {
		[M46_COST_RECORDS] = "tuples or ROAs",
		[M46_COST_PAIRS] = "IPv4 prefixes",
		[M46_COST_JSON] = "octets of JSON",
	};
	uint64_t *left = level->share.of;

	for (size_t i = 0; i < ARRAY_SIZE(units); i++)
		if (cost->of[i] > left[i])
			return m46_refuse(&walk->fault, M46_RULE_LIMIT,
					  "it needs %" PRIu64 " %s, and its allowance is %" PRIu64,
					  cost->of[i], units[i], left[i]);
	for (size_t i = 0; i < ARRAY_SIZE(units); i++)
		left[i] -= cost->of[i];
	return 0;
}

static int spend_on_moa(struct walk *walk, struct level *level, const struct m46_moa_content *moa)
{
	uint64_t entry_len = M46_JSON_ENTRY_LEN + m46_json_escaped_len(level->file);
	struct m46_allowance cost = {};

	for (size_t i = 0; i < moa->count; i++) {
		uint64_t blocks = moa->mappings[i].count;

		cost.of[M46_COST_RECORDS] += (blocks + M46_MOA_MAX_BLOCKS - 1) / M46_MOA_MAX_BLOCKS;
		cost.of[M46_COST_PAIRS] += blocks;
		cost.of[M46_COST_JSON] += entry_len + blocks * M46_JSON_BLOCK_LEN;
	}
	return spend(walk, level, &cost);
}

static int spend_on_roa(struct walk *walk, struct level *level, const struct m46_roa_content *roa)
{
	struct m46_allowance cost = {};

	cost.of[M46_COST_RECORDS] = roa->count;
	cost.of[M46_COST_JSON] = (uint64_t)roa->count * M46_JSON_ENTRY_LEN;
	return spend(walk, level, &cost);
}

static int take_moa(struct walk *walk, struct level *level, const struct m46_signed *object)
{
	struct m46_moa_content moa = {};
	int err = m46_moa_decode(&moa, object->content, &walk->fault);

	if (!err)
		err = m46_moa_check_holder(&moa, &object->ee, &walk->fault);
	if (!err)
		err = spend_on_moa(walk, level, &moa);
	walk->user->tally->moas += !err;
	level->ends[M46_END_MOA] = (struct m46_end){ object->ee.not_after, level->file };
	for (size_t i = 0; !err && walk->user->moa && i < moa.count; i++) {
		struct m46_valid_moa valid = {
			.file = level->file,
			.mapping_prefix = moa.mappings[i].prefix,
			.blocks = moa.mappings[i].blocks,
			.count = moa.mappings[i].count,
			.expires = m46_earlier(level->expires, object->ee.not_after),
			.ends = level->ends,
		};

		err = walk->user->moa(walk->user->ctx, &valid);
	}
	m46_moa_content_free(&moa);
	return err;
}

static int take_roa(struct walk *walk, struct level *level, const struct m46_signed *object)
{
	struct m46_roa_content roa = {};
	int err = m46_roa_decode(&roa, object->content, &object->ee.resources, &walk->fault);

	if (!err)
		err = spend_on_roa(walk, level, &roa);
	walk->user->tally->roas += !err;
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

static int take_signed(struct walk *walk, struct level *level, struct m46_cur der, const char *type,
		       int (*take)(struct walk *, struct level *, const struct m46_signed *))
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
	child->expires = child->above->expires;
	memcpy(child->ends, child->above->ends, sizeof(child->ends));
	note_end(child, M46_END_CERTIFICATE, child->cert.not_after, child->above->file);
	for (const struct level *above = child->above; above; above = above->above)
		if (!memcmp(above->cert.key_id, child->cert.key_id, M46_KEY_ID_LEN))
			return m46_refuse(fault, "RFC 6487 section 7.2",
					  "the path loops: this key is already on it");
	if (child->depth > MAX_DEPTH)
		return m46_refuse(fault, M46_RULE_LIMIT, "the path has over %d CAs", MAX_DEPTH);
	if (!child->allowance->of[M46_COST_POINTS])
		return m46_refuse(fault, M46_RULE_LIMIT, "its issuer's allowance of CAs is spent");
	return m46_point_check_uris(&child->cert, fault);
}

/* BGPsec's router certificates share the file extension, and are none of our business. */
static bool is_router(X509 *x509)
{
	return X509_get_ext_by_NID(x509, NID_basic_constraints, -1) < 0 &&
	       X509_get_ext_by_NID(x509, NID_ext_key_usage, -1) >= 0;
}

static int take_child(struct walk *walk, struct level *level, struct m46_cur der)
{
	struct level child = { .above = level,
			       .depth = level->depth + 1,
			       .allowance = &level->share };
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

static bool is_child(const struct m46_listed *file)
{
	return m46_name_ends(file->name, ".cer");
}

static bool is_object(const struct m46_listed *file)
{
	return m46_name_ends(file->name, ".moa") || m46_name_ends(file->name, ".roa");
}

static size_t count_files(const struct level *level, bool (*wanted)(const struct m46_listed *))
{
	size_t count = 0;

	for (size_t i = 0; i < level->point.manifest.count; i++)
		count += wanted(&level->point.manifest.files[i]);
	return count;
}

static int take_files(struct walk *walk, struct level *level, struct m46_division *division,
		      bool (*wanted)(const struct m46_listed *))
{
	const struct m46_manifest *manifest = &level->point.manifest;
	int err = 0;

	for (size_t i = 0; !err && i < manifest->count; i++) {
		if (!wanted(&manifest->files[i]))
			continue;
		level->share = m46_division_grant(division);
		err = take_file(walk, level, &manifest->files[i]);
		m46_division_settle(division, &level->share);
	}
	return err;
}

/* By the CA's key as well, since any CA can name another's manifest. */
static int key_of_point(const struct m46_cert *ca, struct m46_memory_key *key)
{
	uint8_t name[M46_KEY_ID_LEN + M46_URI_MAX];
	const char *path = m46_uri_path(ca->manifest_uri);
	size_t len = strnlen(path, M46_URI_MAX);

	memcpy(name, ca->key_id, M46_KEY_ID_LEN);
	memcpy(name + M46_KEY_ID_LEN, path, len);
	return SHA256(name, M46_KEY_ID_LEN + len, key->hash) ? 0 : -ENOMEM;
}

static int remember(struct walk *walk, const struct m46_point *point,
		    const struct m46_memory_key *key, const struct m46_recalled *last)
{
	struct m46_der copy = {};
	int err = 0;

	m46_point_save(point, &copy);
	if (copy.failed)
		err = -ENOMEM;
	else if (!last->record.len ||
		 !m46_cur_equal(m46_der_bytes(&last->record), m46_der_bytes(&copy)))
		err = m46_memory_keep(walk->user->memory, key, m46_der_bytes(&copy));
	else if (last->superseded)
		err = m46_refuse(&walk->fault, "RFC 9286 section 4.2.1",
				 "a later manifest has been seen");
	free(copy.data);
	return err;
}

/* RFC 9286 section 6.6: the last good copy stands in for a failed point, while it is valid. */
static int fall_back(struct walk *walk, struct level *level, const struct m46_recalled *last,
		     size_t max_bytes)
{
	struct m46_fault failure = walk->fault;
	struct m46_point *point = &level->point;
	int err = -EBADMSG;

	name_file(level, point->culprit);
	if (last->record.len && !last->superseded)
		err = m46_point_restore(point, m46_der_bytes(&last->record), &level->cert,
					walk->user->now, max_bytes, &walk->fault);
	if (!err) {
		time_t until = m46_earlier(point->manifest_expires, point->crl.next_update);

		walk->user->tally->remembered++;
		m46_fault_set(&walk->fault, failure.rule,
			      "%s; the last good copy stands in until %s", failure.reason,
			      m46_time_text(until).s);
	} else {
		walk->fault = failure;
	}
	report(walk, level->file, -EBADMSG);
	return err;
}

static int open_point(struct walk *walk, struct level *level)
{
	const struct m46_validation *user = walk->user;
	uint64_t *left = level->allowance->of;
	size_t max_bytes = MAX_HELD_BYTES - walk->held_bytes, bytes;
	struct m46_point *point = &level->point;
	struct m46_memory_key key;
	struct m46_recalled last = {};
	int err = key_of_point(&level->cert, &key);

	if (max_bytes > left[M46_COST_BYTES])
		max_bytes = left[M46_COST_BYTES];
	if (!err)
		err = m46_memory_recall(user->memory, &key, &last);
	if (!err)
		err = m46_point_load(point, walk->repository, &level->cert, user->now, max_bytes,
				     &walk->fault);
	if (!err && last.record.len)
		err = m46_point_check_newer(point, m46_der_bytes(&last.record), user->now,
					    &walk->fault);
	if (!err && user->memory)
		err = remember(walk, point, &key, &last);
	bytes = point->bytes;
	if (err == -EBADMSG)
		err = fall_back(walk, level, &last, max_bytes);
	free(last.record.data);
	/* A point that fails has been read all the same. */
	left[M46_COST_BYTES] -= m46_min(m46_max(bytes, point->bytes), max_bytes);
	left[M46_COST_POINTS]--;
	return err;
}

/* Returns -EBADMSG, already reported, only if this CA's own point fails. */
static int descend(struct walk *walk, struct level *level)
{
	const struct m46_validation *user = walk->user;
	struct m46_point *point = &level->point;
	struct m46_division division;
	int err = open_point(walk, level);

	if (err)
		goto free_point;
	user->tally->points++;
	if (point->manifest.this_update > user->tally->newest)
		user->tally->newest = point->manifest.this_update;
	snprintf(level->crl_file, sizeof(level->crl_file), "%s%s", point->path, point->crl_name);
	note_end(level, M46_END_CRL, point->crl.next_update, level->crl_file);
	note_end(level, M46_END_MANIFEST, point->manifest_expires,
		 m46_uri_path(level->cert.manifest_uri));
	if (user->point)
		user->point(user->ctx, point, level->expires);
	for (size_t i = 0; i < point->unlisted.count; i++)
		report(walk, name_file(level, point->unlisted.files[i].name),
		       m46_refuse(&walk->fault, "RFC 9286 section 6", "not on the manifest"));
	m46_division_start(&division, level->allowance, count_files(level, is_object),
			   count_files(level, is_child));
	walk->held_bytes += point->bytes;
	err = take_files(walk, level, &division, is_object);
	if (!err)
		err = take_files(walk, level, &division, is_child);
	walk->held_bytes -= point->bytes;
free_point:
	m46_point_free(point);
	return err;
}

int m46_validate(const struct m46_validation *validation)
{
	struct m46_allowance allowance = m46_allowance_of_anchor(validation->inputs);
	struct level anchor = { .depth = 1, .allowance = &allowance };
	struct m46_validation user = *validation;
	struct walk walk = { .user = &user };
	struct m46_tally unwanted = {};
	char file[M46_URI_MAX + 1];
	int err;

	if (!user.tally)
		user.tally = &unwanted;
	walk.repository = open(user.repository, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (walk.repository < 0)
		walk.repository = -errno;
	err = m46_anchor_find(&user, walk.repository, &anchor.cert, file);
	anchor.expires = anchor.cert.not_after;
	anchor.ends[M46_END_CERTIFICATE] = (struct m46_end){ anchor.expires, file };
	if (!err)
		err = descend(&walk, &anchor);
	m46_memory_end(user.memory, !err);
	m46_cert_free(&anchor.cert);
	tdestroy(walk.visited, free);
	if (walk.repository >= 0)
		close(walk.repository);
	ERR_clear_error();
	return err;
}
