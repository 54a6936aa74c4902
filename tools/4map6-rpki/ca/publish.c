// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A publication point is built beside the old one, and the two are exchanged in one step.
 * File by file, a reader could meet a manifest that does not match, and drop all of it.
 */
#include <dirent.h>
#include <endian.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/4map6-rpki/ca/ca.h"

int m46_ca_published_path(const struct m46_ca *ca, const char *uri, char path[PATH_MAX])
{
	int err = m46_path_format(path, "%s/%s", ca->state.repository, m46_uri_path(uri));
	size_t len = strlen(path);

	if (path[len - 1] == '/')
		path[len - 1] = '\0';
	return err;
}

static struct m46_der *add_file(struct m46_ca *ca, const char *uri)
{
	const char *name = m46_base_name(uri);
	struct m46_listed *file = m46_manifest_add(&ca->objects, name, strlen(name));

	if (!file)
		m46_fault_log(name, -ENOMEM, NULL);
	return file ? &file->data : NULL;
}

/* A state from a backup is behind the published manifest, and validators refuse a lower number. */
static void catch_up(struct m46_ca *ca)
{
	struct m46_manifest last = {};
	struct m46_signed object = {};
	struct m46_der der = {};
	struct m46_fault fault;
	char path[PATH_MAX];
	uint64_t number = 0;

	if (!m46_ca_published_path(ca, ca->issuer.cert.manifest_uri, path) &&
	    !m46_file_read(AT_FDCWD, path, &der) &&
	    !m46_signed_decode(&object, m46_der_bytes(&der), M46_OID_MANIFEST, &fault) &&
	    !m46_manifest_decode(&last, object.content, &fault))
		memcpy(&number, last.number + sizeof(last.number) - sizeof(number), sizeof(number));
	number = be64toh(number);
	if (number > ca->state.number && number < INT64_MAX) {
		m46_log("%s: its state is older than what it has published; later revocations are lost",
			ca->dir);
		ca->state.number = number;
	}
	m46_manifest_free(&last);
	m46_cert_free(&object.ee);
	free(der.data);
}

static int sign_crl(struct m46_ca *ca)
{
	struct m46_ca_state *state = &ca->state;
	struct m46_manifest *list = &ca->objects;
	struct m46_revoked last = state->manifest;
	struct m46_der *der;
	size_t kept = 0;

	catch_up(ca);
	list->this_update = m46_ca_advance_clock(ca);
	list->next_update = time(NULL) + state->next_update_s;
	last.since = list->this_update;
	if (*last.serial.s && m46_ca_state_revoke(state, last))
		return -ENOMEM;
	for (size_t i = 0; i < state->revoked_count; i++) {
		struct m46_revoked entry = state->revoked[i];

		if (entry.since > list->this_update)
			entry.since = list->this_update;
		if (!m46_ca_surely_past(ca, entry.until))
			state->revoked[kept++] = entry;
	}
	state->revoked_count = kept;
	der = add_file(ca, ca->crl_uri);
	if (!der)
		return -ENOMEM;
	return m46_issue_crl(&ca->issuer, ++state->number, list->this_update, list->next_update,
			     state->revoked, kept, der);
}

static int note_manifest(struct m46_ca *ca, const struct m46_der *der)
{
	struct m46_signed object = {};
	int err = m46_ca_decode(ca->issuer.cert.manifest_uri, m46_der_bytes(der), &object);

	if (!err)
		ca->state.manifest =
			(struct m46_revoked){ m46_cert_serial(&object.ee), object.ee.not_before,
					      object.ee.not_after };
	m46_cert_free(&object.ee);
	return err;
}

static int sign_manifest(struct m46_ca *ca)
{
	/* All three kinds, whatever the CA holds: relying parties ask for that. */
	struct m46_resources inherit = { { { true }, { true }, { true } } };
	struct m46_manifest *list = &ca->objects;
	struct m46_subject ee = {
		.not_before = list->this_update,
		.not_after = list->next_update,
		.resources = &inherit,
		.uri = ca->issuer.cert.manifest_uri,
	};
	struct m46_der content = {}, *der;
	int err;

	for (size_t i = 0; i < list->count; i++)
		if (!SHA256(list->files[i].data.data, list->files[i].data.len, list->files[i].hash))
			return m46_openssl_failed("hash");
	m46_manifest_encode(&content, list, ca->state.number);
	der = add_file(ca, ee.uri);
	err = der ? m46_issue_object(&ca->issuer, ee, M46_OID_MANIFEST, &content, der) : -ENOMEM;
	free(content.data);
	return err ? err : note_manifest(ca, der);
}

/* Removes a directory that is out of use. What this CA did not put there moves to @point. */
static int clear(const struct m46_ca *ca, const char *path, const char *point)
{
	DIR *dir = opendir(path);
	const struct dirent *entry;
	char kept[PATH_MAX];

	if (!dir)
		return errno == ENOENT ? 0 : -errno;
	while ((entry = readdir(dir))) {
		const char *name = entry->d_name;

		if (!strcmp(name, ".") || !strcmp(name, ".."))
			continue;
		if (m46_manifest_find(&ca->objects, name) ||
		    m46_manifest_find(&ca->withdrawn, name))
			unlinkat(dirfd(dir), name, 0);
		else if (!m46_path_format(kept, "%s/%s", point, name))
			renameat(dirfd(dir), name, AT_FDCWD, kept);
	}
	closedir(dir);
	return rmdir(path) ? -errno : 0;
}

/* A file that has not changed keeps its inode and its time, so rsync passes over it. */
static int stage_file(int old, int staging, const struct m46_listed *file)
{
	struct m46_der was = {};
	bool same = old >= 0 && !m46_file_read(old, file->name, &was) &&
		    m46_cur_equal(m46_der_bytes(&was), m46_der_bytes(&file->data));
	struct stat before, after;
	int err;

	free(was.data);
	if (same && !linkat(old, file->name, staging, file->name, 0))
		return 0;
	err = m46_file_create(staging, file->name, m46_der_bytes(&file->data));
	/* rsync takes a file of the same size and second for unchanged. */
	if (!err && !fstatat(old, file->name, &before, 0) &&
	    !fstatat(staging, file->name, &after, 0) && after.st_mtime <= before.st_mtime) {
		struct timespec times[2] = { { .tv_nsec = UTIME_OMIT }, { before.st_mtime + 1 } };

		utimensat(staging, file->name, times, 0);
	}
	return err;
}

static int stage(const struct m46_ca *ca, const char *staging, const char *point)
{
	int old, dir, err = 0;

	if (mkdir(staging, 0755) || chmod(staging, 0755))
		return -errno;
	dir = open(staging, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (dir < 0)
		return -errno;
	old = open(point, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	for (size_t i = 0; !err && i < ca->objects.count; i++)
		err = stage_file(old, dir, &ca->objects.files[i]);
	if (!err && fsync(dir))
		err = -errno;
	if (old >= 0)
		close(old);
	close(dir);
	return err;
}

static int exchange(const struct m46_ca *ca, const char *staging, const char *point)
{
	char from[PATH_MAX], to[PATH_MAX];

	if (!renameat2(AT_FDCWD, staging, AT_FDCWD, point, RENAME_EXCHANGE))
		return 0;
	if (errno != EINVAL && errno != ENOSYS)
		return -errno;
	/* NFS, for one, cannot exchange. There, each file is replaced on its own. */
	for (size_t i = 0; i < ca->objects.count; i++)
		if (m46_path_format(from, "%s/%s", staging, ca->objects.files[i].name) ||
		    m46_path_format(to, "%s/%s", point, ca->objects.files[i].name) ||
		    rename(from, to))
			return -EIO;
	for (size_t i = 0; i < ca->withdrawn.count; i++)
		if (!m46_path_format(to, "%s/%s", point, ca->withdrawn.files[i].name))
			unlink(to);
	return 0;
}

static int replace_point(const struct m46_ca *ca)
{
	char point[PATH_MAX], staging[PATH_MAX], inside[PATH_MAX];
	int err, cleared;

	if (m46_ca_published_path(ca, ca->issuer.cert.repository_uri, point) ||
	    m46_path_format(inside, "%s/", point) ||
	    m46_path_format(staging, "%.*s.%s.new", (int)(m46_base_name(point) - point), point,
			    m46_base_name(point)))
		return -ENAMETOOLONG;
	err = m46_make_parents(inside);
	if (!err)
		err = clear(ca, staging, point);
	if (!err)
		err = stage(ca, staging, point);
	if (!err)
		err = exchange(ca, staging, point);
	cleared = clear(ca, staging, point);
	return m46_fault_log(point, err ? err : cleared, NULL);
}

static int publish_anchor(const struct m46_ca *ca)
{
	struct m46_der der = {}, was = {};
	char path[PATH_MAX];
	int err = m46_ca_published_path(ca, ca->state.cert_uri, path);

	if (!err)
		err = m46_asn1_encode(ca->issuer.cert.x509, ASN1_ITEM_rptr(X509), &der);
	if (!err && (m46_file_read(AT_FDCWD, path, &was) ||
		     !m46_cur_equal(m46_der_bytes(&was), m46_der_bytes(&der))))
		err = m46_fault_log(path, m46_file_write(path, m46_der_bytes(&der), 0644), NULL);
	free(was.data);
	free(der.data);
	return err;
}

int m46_ca_publish(struct m46_ca *ca)
{
	int err = m46_ca_load_folder(ca, M46_CA_OBJECTS, &ca->objects);

	if (!err && ca->objects.count >= M46_MANIFEST_MAX_FILES) {
		m46_log("%s: a manifest can list %d files", ca->dir, M46_MANIFEST_MAX_FILES);
		err = -E2BIG;
	}
	if (!err)
		err = sign_crl(ca);
	if (!err)
		err = sign_manifest(ca);
	/* Saved first, so that a crash skips a manifest number and never repeats one. */
	if (!err)
		err = m46_ca_save(ca, M46_CA_STATE);
	if (err)
		return err;
	m46_manifest_sort(&ca->objects);
	m46_manifest_sort(&ca->withdrawn);
	err = replace_point(ca);
	if (err)
		return err;
	m46_ca_forget_withdrawn(ca);
	return ca->issuer.cert.issuer_uri ? 0 : publish_anchor(ca);
}
