// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Changing the objects. A replacement revokes one certificate in the state file and stores
 * another in objects/, and a crash between the two must neither lose the object nor keep the
 * old one valid. So the new object waits in pending/, where an empty file is a withdrawal, and
 * saving the state decides: a pending file takes effect if the stored object is revoked or
 * absent, and is dropped otherwise. Whoever opens the CA next applies the same rule.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/4map6-rpki/ca/ca.h"

static int write_pending(const struct m46_ca *ca, const char *name, struct m46_cur der)
{
	char path[PATH_MAX];

	if (mkdirat(ca->lock, M46_CA_PENDING, 0700) ? errno != EEXIST : fsync(ca->lock))
		return m46_fault_log(ca->dir, -errno, NULL);
	if (m46_path_format(path, M46_CA_PENDING "/%s", name))
		return -ENAMETOOLONG;
	return m46_ca_write(ca, path, der, 0644);
}

int m46_ca_stage(struct m46_ca *ca, const char *name, struct m46_cur der)
{
	struct m46_signed object = {};
	struct m46_der old = {};
	int err = m46_ca_load_object(ca, name, &old, &object);

	if (err == -ENOENT && der.left) {
		err = write_pending(ca, name, der);
	} else if (!err && !m46_cur_equal(der, m46_der_bytes(&old))) {
		struct m46_revoked entry = { m46_cert_serial(&object.ee),
					     time(NULL) - M46_BACKDATE_S, object.ee.not_after };

		err = write_pending(ca, name, der);
		if (!err && !m46_ca_has_revoked(ca, &object.ee))
			err = m46_ca_state_revoke(&ca->state, entry);
	}
	m46_cert_free(&object.ee);
	free(old.data);
	return err;
}

/* Returns 1 if the change to @name has been decided, 0 if not, or a negative errno. */
static int is_committed(const struct m46_ca *ca, const char *name)
{
	struct m46_signed object = {};
	struct m46_der der = {};
	int ret = m46_ca_load_object(ca, name, &der, &object);

	if (!ret)
		ret = m46_ca_has_revoked(ca, &object.ee);
	m46_cert_free(&object.ee);
	free(der.data);
	return ret == -ENOENT ? 1 : ret;
}

static int settle_file(struct m46_ca *ca, const struct m46_listed *file)
{
	char pending[PATH_MAX], stored[PATH_MAX];
	int committed = is_committed(ca, file->name);

	if (committed < 0)
		return committed;
	if (m46_path_format(pending, "%s/" M46_CA_PENDING "/%s", ca->dir, file->name) ||
	    m46_path_format(stored, "%s/" M46_CA_OBJECTS "/%s", ca->dir, file->name))
		return -ENAMETOOLONG;
	if (!committed)
		return unlink(pending) ? m46_fault_log(pending, -errno, NULL) : 0;
	if (file->data.len)
		return rename(pending, stored) ? m46_fault_log(stored, -errno, NULL) : 0;
	/* The empty file stays until the object has left the publication point too. */
	if (!m46_manifest_add(&ca->withdrawn, file->name, strlen(file->name)))
		return m46_fault_log(stored, -ENOMEM, NULL);
	return unlink(stored) && errno != ENOENT ? m46_fault_log(stored, -errno, NULL) : 0;
}

static int sync_objects(const struct m46_ca *ca)
{
	int dir = openat(ca->lock, M46_CA_OBJECTS, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (dir < 0)
		return m46_fault_log(ca->dir, -errno, NULL);
	fsync(dir);
	close(dir);
	return 0;
}

int m46_ca_settle(struct m46_ca *ca)
{
	struct m46_manifest pending = {};
	int err;

	if (!m46_ca_has_file(ca, M46_CA_PENDING))
		return 0;
	m46_manifest_free(&ca->withdrawn);
	err = m46_ca_load_folder(ca, M46_CA_PENDING, &pending);
	for (size_t i = 0; !err && i < pending.count; i++)
		err = settle_file(ca, &pending.files[i]);
	if (!err && pending.count)
		err = sync_objects(ca);
	m46_manifest_free(&pending);
	return err;
}

int m46_ca_commit(struct m46_ca *ca)
{
	int err = m46_ca_save(ca, M46_CA_STATE);

	if (err)
		return err;
	err = m46_ca_settle(ca);
	if (!err)
		err = m46_ca_publish(ca);
	if (err)
		m46_log("%s: the change is stored; \"4map6-rpki ca refresh\" finishes publishing it",
			ca->dir);
	return err;
}

int m46_ca_put(struct m46_ca *ca, const char *name, struct m46_cur der)
{
	int err = m46_ca_stage(ca, name, der);

	return err ? err : m46_ca_commit(ca);
}

void m46_ca_forget_withdrawn(const struct m46_ca *ca)
{
	char path[PATH_MAX];

	for (size_t i = 0; i < ca->withdrawn.count; i++)
		if (!m46_path_format(path, M46_CA_PENDING "/%s", ca->withdrawn.files[i].name))
			unlinkat(ca->lock, path, 0);
}
