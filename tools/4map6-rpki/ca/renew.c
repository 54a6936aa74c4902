// SPDX-License-Identifier: GPL-2.0-or-later
/* Issuing again what the CA has issued before: the same statement, with new dates. */
#include <stdlib.h>

#include "tools/4map6-rpki/ca/ca.h"

/* What --valid was. An object from elsewhere may not have been backdated. */
static time_t lifetime(const struct m46_cert *cert)
{
	time_t span = cert->not_after - cert->not_before;

	return span > M46_BACKDATE_S ? span - M46_BACKDATE_S : M46_BACKDATE_S;
}

/* What has not begun was signed under a clock that was ahead, and is always put right. */
static bool is_due(const struct m46_cert *cert, bool renew)
{
	time_t now = time(NULL);

	return now < cert->not_before || (renew && cert->not_after - now < lifetime(cert) / 3);
}

/* If it has not quite begun, it may be this clock that is wrong, and then its end must stay. */
static time_t next_lifetime(const struct m46_cert *cert)
{
	time_t now = time(NULL), early = cert->not_before - now;

	return early > 0 && early <= M46_CLOCK_MARGIN_S ? cert->not_after - now : lifetime(cert);
}

static int sign_again(const struct m46_ca *ca, const char *name, struct m46_signed *object,
		      time_t valid_s, struct m46_der *out)
{
	const struct m46_der content = { (uint8_t *)object->content.at, object->content.left };
	char uri[PATH_MAX];
	struct m46_subject ee = {
		.not_before = time(NULL) - M46_BACKDATE_S,
		.not_after = time(NULL) + valid_s,
		.resources = &object->ee.resources,
		.uri = uri,
	};

	if (m46_name_ends(name, ".cer"))
		return m46_reissue_cert(&ca->issuer, &object->ee, valid_s, out);
	if (m46_path_format(uri, "%s%s", ca->issuer.cert.repository_uri, name))
		return -ENAMETOOLONG;
	return m46_issue_object(&ca->issuer, ee, object->type, &content, out);
}

static int stage_again(struct m46_ca *ca, const char *name, struct m46_signed *object,
		       time_t valid_s)
{
	struct m46_der der = {};
	int err =
		sign_again(ca, name, object, valid_s ? valid_s : next_lifetime(&object->ee), &der);

	if (!err)
		err = m46_ca_stage(ca, name, m46_der_bytes(&der));
	free(der.data);
	return err;
}

int m46_ca_reissue(struct m46_ca *ca, const char *name, time_t valid_s)
{
	struct m46_signed object = {};
	struct m46_der der = {};
	int err = m46_ca_load_object(ca, name, &der, &object);

	if (!err && m46_ca_has_revoked(ca, &object.ee))
		err = -ENOENT;
	if (!err)
		err = m46_issuer_check_time(&ca->issuer);
	if (!err)
		err = stage_again(ca, name, &object, valid_s);
	m46_cert_free(&object.ee);
	free(der.data);
	return err ? err : m46_ca_commit(ca);
}

static int renew_anchor(struct m46_ca *ca)
{
	const struct m46_cert *old = &ca->issuer.cert;
	struct m46_cert cert = {};
	struct m46_der der = {};
	struct m46_fault fault;
	int err = m46_reissue_cert(&ca->issuer, old, lifetime(old), &der);

	if (!err)
		err = m46_fault_log(ca->dir, m46_cert_decode(&cert, m46_der_bytes(&der), &fault),
				    &fault);
	if (!err) {
		m46_ca_set_cert(ca, &cert);
		err = m46_ca_write_cert(ca);
	}
	m46_cert_free(&cert);
	free(der.data);
	return err;
}

/* Returns -EBADMSG for an object that is damaged, or has resources that the CA has lost. */
static int refresh_object(struct m46_ca *ca, const struct m46_listed *file, bool renew)
{
	struct m46_signed object = {};
	int err = m46_ca_decode(file->name, m46_der_bytes(&file->data), &object);

	/* Version 0.2.0 could leave a revoked object in place, if it was interrupted. */
	if (!err && m46_ca_has_revoked(ca, &object.ee)) {
		m46_log("%s: withdrawn, since it has been revoked", file->name);
		err = m46_ca_stage(ca, file->name, (struct m46_cur){});
	} else if (!err && is_due(&object.ee, renew)) {
		err = stage_again(ca, file->name, &object, 0);
		m46_log("%s: %s", file->name, err ? "cannot be issued again" : "issued again");
	}
	m46_cert_free(&object.ee);
	return err;
}

static int refresh_own_cert(struct m46_ca *ca, bool renew, const char *fetched)
{
	int err;

	if (!ca->issuer.cert.issuer_uri)
		return is_due(&ca->issuer.cert, renew) ? renew_anchor(ca) : 0;
	err = m46_ca_follow_parent(ca, ca->state.repository);
	return err || !fetched ? err : m46_ca_follow_parent(ca, fetched);
}

int m46_ca_refresh(struct m46_ca *ca, bool renew, const char *fetched)
{
	struct m46_manifest stored = {};
	int err = refresh_own_cert(ca, renew, fetched);

	if (!err)
		err = m46_ca_load_folder(ca, M46_CA_OBJECTS, &stored);
	for (size_t i = 0; !err && i < stored.count; i++) {
		err = refresh_object(ca, &stored.files[i], renew);
		/* One such object must not make all the others go stale. */
		if (err == -EBADMSG)
			err = 0;
	}
	m46_manifest_free(&stored);
	return err ? err : m46_ca_commit(ca);
}
