// SPDX-License-Identifier: GPL-2.0-or-later
/* Opening a CA's directory, and the objects that it keeps. */
#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

#include "tools/4map6-rpki/ca/ca.h"
#include "tools/4map6-rpki/validate/point.h"

int m46_ca_lock(struct m46_ca *ca, const char *dir)
{
	if (ca->locked)
		return 0;
	ca->dir = dir;
	ca->lock = open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (ca->lock < 0)
		return m46_fault_log(dir, -errno, NULL);
	ca->locked = true;
	if (!flock(ca->lock, LOCK_EX | LOCK_NB))
		return 0;
	if (errno == EWOULDBLOCK)
		m46_log("%s: waiting for another command to finish", dir);
	return flock(ca->lock, LOCK_EX) ? m46_fault_log(dir, -errno, NULL) : 0;
}

void m46_ca_set_uris(struct m46_ca *ca)
{
	const char *manifest = ca->issuer.cert.manifest_uri;

	snprintf(ca->crl_uri, sizeof(ca->crl_uri), "%.*s.crl",
		 (int)(strrchr(manifest, '.') - manifest), manifest);
	ca->issuer.crl_uri = ca->crl_uri;
	ca->issuer.cert_uri = ca->state.cert_uri;
}

void m46_ca_set_cert(struct m46_ca *ca, struct m46_cert *cert)
{
	m46_cert_free(&ca->issuer.cert);
	ca->issuer.cert = *cert;
	*cert = (struct m46_cert){};
	m46_ca_set_uris(ca);
}

bool m46_ca_is_waiting(const struct m46_ca *ca)
{
	return m46_ca_has_file(ca, M46_CA_REQUEST) && !m46_ca_has_file(ca, M46_CA_CERT);
}

int m46_ca_load_state(struct m46_ca *ca)
{
	char path[PATH_MAX];
	int err = m46_path_format(path, "%s/" M46_CA_STATE, ca->dir);

	return err ? err : m46_ca_state_read(&ca->state, path);
}

int m46_ca_load(struct m46_ca *ca, const char *dir)
{
	char cert_path[PATH_MAX], key_path[PATH_MAX];
	struct m46_cert *cert = &ca->issuer.cert;
	struct m46_fault fault;

	if (m46_path_format(cert_path, "%s/" M46_CA_CERT, dir) ||
	    m46_path_format(key_path, "%s/" M46_CA_KEY, dir) || m46_ca_lock(ca, dir) ||
	    m46_ca_load_state(ca))
		return -EINVAL;
	if (m46_ca_is_waiting(ca)) {
		m46_log("%s: has no certificate yet; \"4map6-rpki ca accept\" takes the parent's answer",
			dir);
		return -EINVAL;
	}
	if (m46_issuer_load(&ca->issuer, cert_path, key_path))
		return -EINVAL;
	if (m46_cert_check_profile(cert, cert->issuer_uri ? M46_CERT_CA : M46_CERT_ANCHOR,
				   &fault) ||
	    m46_point_check_uris(cert, &fault))
		return m46_fault_log(cert_path, -EBADMSG, &fault);
	m46_ca_set_uris(ca);
	return m46_ca_settle(ca);
}

int m46_ca_open(struct m46_ca *ca, const char *dir)
{
	int err = m46_ca_load(ca, dir);

	return err ? err : m46_ca_check_clock(ca);
}

void m46_ca_close(struct m46_ca *ca)
{
	m46_manifest_free(&ca->objects);
	m46_manifest_free(&ca->withdrawn);
	m46_issuer_free(&ca->issuer);
	free(ca->state.revoked);
	if (ca->locked)
		close(ca->lock);
}

bool m46_ca_has_file(const struct m46_ca *ca, const char *name)
{
	return !faccessat(ca->lock, name, F_OK, 0) || errno != ENOENT;
}

int m46_ca_write(const struct m46_ca *ca, const char *name, struct m46_cur data, mode_t mode)
{
	char path[PATH_MAX];
	int err = m46_path_format(path, "%s/%s", ca->dir, name);

	return err ? err : m46_fault_log(path, m46_file_write(path, data, mode), NULL);
}

static bool is_part_of_a_ca(const char *path)
{
	const char *name = m46_base_name(path);
	char key[PATH_MAX];

	return (!strcmp(name, M46_CA_KEY) || !strcmp(name, M46_CA_CERT) ||
		!strcmp(name, M46_CA_STATE)) &&
	       !m46_path_format(key, "%.*s" M46_CA_KEY, (int)(name - path), path) &&
	       !access(key, F_OK);
}

int m46_ca_write_output(const char *path, struct m46_cur data)
{
	int err;

	if (is_part_of_a_ca(path)) {
		m46_log("%s: a CA needs that file for itself; choose another", path);
		return -EEXIST;
	}
	err = m46_file_write(path, data, 0644);
	if (err)
		m46_log("%s: %s", path, m46_file_strerror(err));
	return err;
}

int m46_ca_write_cert(const struct m46_ca *ca)
{
	struct m46_der der = {};
	int err = m46_asn1_encode(ca->issuer.cert.x509, ASN1_ITEM_rptr(X509), &der);

	if (!err)
		err = m46_ca_write(ca, M46_CA_CERT, m46_der_bytes(&der), 0644);
	free(der.data);
	return err;
}

int m46_ca_save(const struct m46_ca *ca, const char *name)
{
	char path[PATH_MAX];
	int err = m46_path_format(path, "%s/%s", ca->dir, name);

	return err ? err : m46_ca_state_write(&ca->state, path);
}

static int load_file(struct m46_manifest *list, int dir, const char *name)
{
	struct m46_listed *file = m46_manifest_add(list, name, strlen(name));

	return m46_fault_log(name, file ? m46_file_read(dir, name, &file->data) : -ENOMEM, NULL);
}

int m46_ca_load_folder(const struct m46_ca *ca, const char *folder, struct m46_manifest *list)
{
	const struct dirent *entry;
	char path[PATH_MAX];
	int err = m46_path_format(path, "%s/%s", ca->dir, folder);
	DIR *dir = err ? NULL : opendir(path);

	if (!dir)
		return err ? err : m46_fault_log(path, -errno, NULL);
	while (!err && (entry = readdir(dir)))
		if (m46_name_valid(entry->d_name, strlen(entry->d_name)))
			err = load_file(list, dirfd(dir), entry->d_name);
		else if (m46_file_is_temporary(entry->d_name))
			unlinkat(dirfd(dir), entry->d_name, 0);
	closedir(dir);
	m46_manifest_sort(list);
	return err;
}

int m46_ca_load_object(const struct m46_ca *ca, const char *name, struct m46_der *der,
		       struct m46_signed *object)
{
	char path[PATH_MAX];
	int err = m46_path_format(path, "%s/" M46_CA_OBJECTS "/%s", ca->dir, name);

	if (err)
		return err;
	err = m46_file_read(AT_FDCWD, path, der);
	if (err)
		return err == -ENOENT ? err : m46_fault_log(path, err, NULL);
	return m46_ca_decode(path, m46_der_bytes(der), object);
}

int m46_ca_decode(const char *name, struct m46_cur der, struct m46_signed *object)
{
	struct m46_fault fault;
	int err = m46_name_ends(name, ".cer") ? m46_cert_decode(&object->ee, der, &fault) :
						m46_signed_decode(object, der, NULL, &fault);

	return m46_fault_log(name, err, &fault);
}

bool m46_ca_has_revoked(const struct m46_ca *ca, const struct m46_cert *cert)
{
	struct m46_text serial = m46_cert_serial(cert);

	for (size_t i = 0; i < ca->state.revoked_count; i++)
		if (!strcmp(ca->state.revoked[i].serial.s, serial.s))
			return true;
	return false;
}
