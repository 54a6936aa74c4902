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

static int read_files(struct m46_point *point, int dir, size_t max_bytes, struct m46_fault *fault)
{
	for (size_t i = 0; i < point->manifest.count; i++) {
		struct m46_listed *file = &point->manifest.files[i];
		int err = m46_file_read(dir, file->name, &file->data);
		uint8_t hash[SHA256_DIGEST_LENGTH];

		blame(point, file->name);
		if (err)
			return unreadable(err, RULE("6.4"), "a listed file", fault);
		point->bytes += file->data.len;
		if (point->bytes > max_bytes)
			return m46_refuse(fault, M46_RULE_LIMIT,
					  "the publication point is too large");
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
	point->expires = m46_earlier(m46_earlier(point->manifest.next_update, ee->not_after),
				     point->crl.next_update);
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

static int load(struct m46_point *point, int dir, time_t now, size_t max_bytes,
		struct m46_fault *fault)
{
	struct m46_signed object = {};
	struct m46_der der = {};
	int err = dir < 0 ? dir : m46_file_read(dir, point->culprit, &der);

	if (err)
		err = unreadable(err, RULE("6.2"), "the manifest", fault);
	if (!err)
		err = m46_signed_decode(&object, m46_der_bytes(&der), M46_OID_MANIFEST, fault);
	if (!err)
		err = check_manifest(point, &object, now, fault);
	if (!err)
		err = read_files(point, dir, max_bytes, fault);
	if (!err)
		err = check_crl(point, &object.ee, now, fault);
	if (!err)
		err = find_unlisted(point, dir);
	m46_cert_free(&object.ee);
	free(der.data);
	return err;
}

/* Whether a publisher put another directory in the place of @dir. */
static bool replaced(int repository, const char *path, int dir)
{
	struct stat was, is;

	return !fstat(dir, &was) && !fstatat(repository, path, &is, 0) && was.st_ino != is.st_ino;
}

int m46_point_load(struct m46_point *point, int repository, const struct m46_cert *ca, time_t now,
		   size_t max_bytes, struct m46_fault *fault)
{
	const char *path = m46_uri_path(ca->manifest_uri), *name = m46_base_name(path);
	bool again = true;
	int err = 0;

	for (int attempt = 0; again && attempt < MAX_ATTEMPTS; attempt++) {
		int dir = m46_open_parent(repository, path);

		m46_point_free(point);
		point->ca = ca;
		snprintf(point->path, sizeof(point->path), "%.*s", (int)(name - path), path);
		blame(point, name);
		err = load(point, dir, now, max_bytes, fault);
		if (dir < 0)
			break;
		again = err == -EBADMSG && replaced(repository, point->path, dir);
		close(dir);
	}
	return err;
}
