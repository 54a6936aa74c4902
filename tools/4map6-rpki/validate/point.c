// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A point is used whole or not at all (RFC 9286 section 6): if one MOA could be withheld,
 * those that remain could make a rightful rule invalid.
 */
#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/4map6-rpki/validate/point.h"

#define RULE(section) "RFC 9286 section " section
#define MAX_ATTEMPTS 3
#define MAX_UNLISTED 1000

/* A directory; or a copy, which is the manifest and then its files by name, as OCTET STRINGs. */
struct source {
	int dir; /* or a negative errno */
	struct m46_cur *copy;
};

int m46_point_check_uris(const struct m46_cert *ca, struct m46_fault *fault)
{
	const char *directory = m46_uri_path(ca->repository_uri);
	const char *manifest = m46_uri_path(ca->manifest_uri), *name;
	size_t len;

	if (!directory || !manifest)
		return m46_refuse(fault, M46_RULE_LIMIT, "URI %s could leave the repository",
				  directory ? ca->manifest_uri : ca->repository_uri);
	name = m46_base_name(manifest);
	len = strlen(directory) - !*m46_base_name(directory);
	if (manifest + len + 1 != name || strncmp(manifest, directory, len) != 0 ||
	    !m46_name_valid(name, strlen(name)))
		return m46_refuse(fault, RULE("6.1"), "manifest %s is not a file of %s",
				  ca->manifest_uri, ca->repository_uri);
	return 0;
}

void m46_point_free(struct m46_point *point)
{
	free(point->manifest_file.data);
	m46_manifest_free(&point->manifest);
	m46_manifest_free(&point->unlisted);
	X509_CRL_free(point->crl.x509);
	*point = (struct m46_point){};
}

static bool is_file(const struct m46_point *point, const char *uri, const char *name)
{
	const char *path = m46_uri_path(uri);
	size_t len = strlen(point->path);

	return path && !strncmp(path, point->path, len) && !strcmp(path + len, name);
}

int m46_point_check_cert(const struct m46_point *point, struct m46_cert *cert, time_t now,
			 struct m46_fault *fault)
{
	int err = m46_cert_check_issuer(cert, point->ca, now, fault);

	if (err)
		return err;
	if (!is_file(point, cert->crl_uri, point->crl_name))
		return m46_refuse(fault, "RFC 6487 section 4.8.6", "%s is not the issuer's CRL",
				  cert->crl_uri);
	return m46_crl_check_cert(&point->crl, cert, fault);
}

static void blame(struct m46_point *point, const char *name)
{
	snprintf(point->culprit, sizeof(point->culprit), "%s", name);
}

static int unreadable(int err, const char *rule, const char *what, struct m46_fault *fault)
{
	/* A want of memory or descriptors says nothing about the repository. */
	if (err == -ENOMEM || err == -EMFILE || err == -ENFILE)
		return err;
	return m46_refuse(fault, rule, "%s cannot be read: %s", what, m46_file_strerror(err));
}

static int read_next(const struct source *source, const char *name, struct m46_der *file)
{
	struct m46_cur bytes;

	if (!source->copy)
		return source->dir < 0 ? source->dir : m46_file_read(source->dir, name, file);
	if (m46_der_get(source->copy, M46_DER_OCTETS, &bytes))
		return -ENODATA;
	file->data = malloc(bytes.left + 1);
	if (!file->data)
		return -ENOMEM;
	file->len = file->room = bytes.left;
	memcpy(file->data, bytes.at, bytes.left);
	return 0;
}

static int count_bytes(struct m46_point *point, const struct m46_der *file, size_t max_bytes,
		       struct m46_fault *fault)
{
	point->bytes += file->len;
	if (point->bytes > max_bytes)
		return m46_refuse(fault, M46_RULE_LIMIT,
				  "the publication point is too large: its allowance is %zu octets",
				  max_bytes);
	return 0;
}

static int check_manifest(struct m46_point *point, struct m46_signed *object, time_t now,
			  struct m46_fault *fault)
{
	struct m46_manifest *manifest = &point->manifest;
	int err = m46_manifest_decode(manifest, object->content, fault);

	if (err)
		return err;
	if (now < manifest->this_update)
		return m46_refuse(fault, RULE("6.3"), "the manifest is not valid before %s",
				  m46_time_text(manifest->this_update).s);
	if (now > manifest->next_update)
		return m46_refuse(fault, RULE("6.3"), "the manifest is stale since %s",
				  m46_time_text(manifest->next_update).s);
	for (int kind = 0; kind < M46_RESOURCE_KINDS; kind++)
		if (object->ee.resources.of[kind].count)
			return m46_refuse(fault, RULE("5.1"),
					  "the EE certificate must inherit its resources");
	if (!is_file(point, object->ee.object_uri, point->culprit))
		return m46_refuse(fault, RULE("5.1"), "the EE certificate is for %s",
				  object->ee.object_uri);
	/* No file is read on the word of a manifest that the CA did not sign. */
	return m46_cert_check_issuer(&object->ee, point->ca, now, fault);
}

static int read_files(struct m46_point *point, const struct source *source, size_t max_bytes,
		      struct m46_fault *fault)
{
	for (size_t i = 0; i < point->manifest.count; i++) {
		struct m46_listed *file = &point->manifest.files[i];
		int err = read_next(source, file->name, &file->data);
		uint8_t hash[SHA256_DIGEST_LENGTH];

		blame(point, file->name);
		if (err)
			return unreadable(err, RULE("6.4"), "a listed file", fault);
		if (count_bytes(point, &file->data, max_bytes, fault))
			return -EBADMSG;
		if (!SHA256(file->data.data, file->data.len, hash))
			return -ENOMEM;
		if (memcmp(hash, file->hash, sizeof(hash)) != 0)
			return m46_refuse(fault, RULE("6.5"),
					  "the hash differs from the manifest's");
	}
	return 0;
}

static int check_crl(struct m46_point *point, struct m46_cert *ee, time_t now,
		     struct m46_fault *fault)
{
	const struct m46_listed *file =
		m46_manifest_find(&point->manifest, m46_base_name(ee->crl_uri));
	const char *manifest_name = m46_base_name(point->ca->manifest_uri);
	int err;

	blame(point, manifest_name);
	if (!file || !is_file(point, ee->crl_uri, file->name))
		return m46_refuse(fault, RULE("6"), "the manifest does not list CRL %s",
				  ee->crl_uri);
	point->crl_name = file->name;
	blame(point, file->name);
	err = m46_crl_check(&point->crl, m46_der_bytes(&file->data), point->ca, now, fault);
	if (err)
		return err;
	point->manifest_expires = m46_earlier(point->manifest.next_update, ee->not_after);
	blame(point, manifest_name);
	return m46_crl_check_cert(&point->crl, ee, fault);
}

static int find_unlisted(struct m46_point *point, int dir)
{
	int fd = openat(dir, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC), err = 0;
	DIR *stream = fd < 0 ? NULL : fdopendir(fd);
	const struct dirent *entry;

	if (!stream) {
		err = -errno;
		if (fd >= 0)
			close(fd);
		return err;
	}
	while (!err && point->unlisted.count < MAX_UNLISTED && (entry = readdir(stream))) {
		const char *name = entry->d_name;

		if (entry->d_type == DT_DIR || !m46_name_valid(name, strlen(name)) ||
		    m46_name_ends(name, ".mft") || m46_manifest_find(&point->manifest, name))
			continue;
		if (!m46_manifest_add(&point->unlisted, name, strlen(name)))
			err = -ENOMEM;
	}
	closedir(stream);
	m46_manifest_sort(&point->unlisted);
	return err;
}

static int load(struct m46_point *point, const struct source *source, time_t now, size_t max_bytes,
		struct m46_fault *fault)
{
	struct m46_signed object = {};
	struct m46_der *file = &point->manifest_file;
	int err = read_next(source, point->culprit, file);

	if (err)
		err = unreadable(err, RULE("6.2"), "the manifest", fault);
	if (!err)
		err = count_bytes(point, file, max_bytes, fault);
	if (!err)
		err = m46_signed_decode(&object, m46_der_bytes(file), M46_OID_MANIFEST, fault);
	if (!err)
		err = check_manifest(point, &object, now, fault);
	if (!err)
		err = read_files(point, source, max_bytes, fault);
	if (!err)
		err = check_crl(point, &object.ee, now, fault);
	if (!err && !source->copy)
		err = find_unlisted(point, source->dir);
	m46_cert_free(&object.ee);
	return err;
}

/* Whether a publisher put another directory in the place of @dir. */
static bool replaced(int repository, const char *path, int dir)
{
	struct stat was, is;

	return !fstat(dir, &was) && !fstatat(repository, path, &is, 0) && was.st_ino != is.st_ino;
}

static void reset(struct m46_point *point, const struct m46_cert *ca)
{
	const char *path = m46_uri_path(ca->manifest_uri), *name = m46_base_name(path);

	m46_point_free(point);
	point->ca = ca;
	snprintf(point->path, sizeof(point->path), "%.*s", (int)(name - path), path);
	blame(point, name);
}

int m46_point_load(struct m46_point *point, int repository, const struct m46_cert *ca, time_t now,
		   size_t max_bytes, struct m46_fault *fault)
{
	const char *path = m46_uri_path(ca->manifest_uri);
	bool again = true;
	int err = 0;

	for (int attempt = 0; again && attempt < MAX_ATTEMPTS; attempt++) {
		int dir = repository < 0 ? repository : m46_open_parent(repository, path);

		reset(point, ca);
		err = load(point, &(struct source){ dir }, now, max_bytes, fault);
		if (dir < 0)
			break;
		again = err == -EBADMSG && replaced(repository, point->path, dir);
		close(dir);
	}
	return err;
}

int m46_point_restore(struct m46_point *point, struct m46_cur copy, const struct m46_cert *ca,
		      time_t now, size_t max_bytes, struct m46_fault *fault)
{
	reset(point, ca);
	return load(point, &(struct source){ .copy = &copy }, now, max_bytes, fault);
}

void m46_point_save(const struct m46_point *point, struct m46_der *copy)
{
	m46_der_put(copy, M46_DER_OCTETS, point->manifest_file.data, point->manifest_file.len);
	for (size_t i = 0; i < point->manifest.count; i++) {
		const struct m46_der *file = &point->manifest.files[i].data;

		m46_der_put(copy, M46_DER_OCTETS, file->data, file->len);
	}
}

/*
 * A replayed manifest has both a lower number and an earlier time. Either can go wrong alone,
 * and must not shut the CA out for good: a time that is still to come was that of a wrong clock,
 * and a CA that is restored from a backup counts from a lower number.
 */
static int check_order(const struct m46_manifest *next, const struct m46_manifest *last, time_t now,
		       struct m46_fault *fault)
{
	bool restored = now > last->next_update && next->this_update > last->this_update;

	if (memcmp(next->number, last->number, sizeof(next->number)) <= 0 && !restored)
		return m46_refuse(fault, RULE("4.2.1"),
				  "the manifest's number is not above that of the one of %s",
				  m46_time_text(last->this_update).s);
	if (next->this_update < last->this_update && last->this_update <= now)
		return m46_refuse(fault, RULE("4.2.1"), "the manifest is older than the one of %s",
				  m46_time_text(last->this_update).s);
	return 0;
}

int m46_point_check_newer(struct m46_point *point, struct m46_cur copy, time_t now,
			  struct m46_fault *fault)
{
	struct m46_manifest last = {};
	struct m46_signed object = {};
	struct m46_cur file;
	int err;

	if (m46_der_get(&copy, M46_DER_OCTETS, &file) ||
	    m46_cur_equal(file, m46_der_bytes(&point->manifest_file)))
		return 0;
	err = m46_signed_decode(&object, file, M46_OID_MANIFEST, fault);
	if (!err)
		err = m46_manifest_decode(&last, object.content, fault);
	if (!err)
		err = check_order(&point->manifest, &last, now, fault);
	else if (err == -EBADMSG)
		err = 0; /* a damaged copy is as good as none */
	m46_manifest_free(&last);
	m46_cert_free(&object.ee);
	return err;
}
