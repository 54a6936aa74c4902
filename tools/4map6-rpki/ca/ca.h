/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A CA's private directory: its key, its certificate, a state file, and objects/, from which
 * the publication point can always be made again. These functions log why they fail.
 */
#ifndef M46_RPKI_CA_H
#define M46_RPKI_CA_H

#include "tools/4map6-rpki/ca/issuer.h"
#include "tools/4map6-rpki/object/file.h"
#include "tools/4map6-rpki/object/manifest.h"

#define M46_CA_KEY "ca.key"
#define M46_CA_CERT "ca.cer"
#define M46_CA_REQUEST "ca.csr"
#define M46_CA_TAL "ca.tal"
#define M46_CA_STATE "state"
#define M46_CA_OBJECTS "objects"
#define M46_CA_PENDING "pending"

struct m46_ca_state {
	char repository[PATH_MAX];
	char cert_uri[PATH_MAX];
	time_t next_update_s;
	time_t horizon;		     /* see clock.c; 0 if there is none yet */
	uint64_t number;	     /* of the last CRL and manifest */
	struct m46_revoked manifest; /* its EE certificate; @since is its thisUpdate */
	struct m46_revoked *revoked;
	size_t revoked_count;
};

int m46_ca_state_read(struct m46_ca_state *state, const char *path);
int m46_ca_state_write(const struct m46_ca_state *state, const char *path);
int m46_ca_state_revoke(struct m46_ca_state *state, struct m46_revoked entry);

/* Zero is closed. */
struct m46_ca {
	const char *dir;
	bool trust_clock;
	bool locked;
	int lock;
	struct m46_ca_state state;
	struct m46_issuer issuer;
	char crl_uri[PATH_MAX];
	struct m46_manifest objects;   /* with their bytes */
	struct m46_manifest withdrawn; /* names only */
};

/* Waits for any other writer. */
int m46_ca_lock(struct m46_ca *ca, const char *dir);
/* Whether it has made a request, and has yet to accept the answer. */
bool m46_ca_is_waiting(const struct m46_ca *ca);
int m46_ca_load_state(struct m46_ca *ca);
/* Locks it, and loads all but the objects. Close it after a failure too. */
int m46_ca_load(struct m46_ca *ca, const char *dir);
/* The same for signing, which needs a clock that can be believed. */
int m46_ca_open(struct m46_ca *ca, const char *dir);
/* Takes up the certificate that @ca->issuer now has. */
void m46_ca_set_uris(struct m46_ca *ca);
/* Moves @cert into @ca, in memory only. */
void m46_ca_set_cert(struct m46_ca *ca, struct m46_cert *cert);
void m46_ca_close(struct m46_ca *ca);
bool m46_ca_has_file(const struct m46_ca *ca, const char *name);
int m46_ca_write(const struct m46_ca *ca, const char *name, struct m46_cur data, mode_t mode);
int m46_ca_write_cert(const struct m46_ca *ca);
/* A file for the user, outside the directory. */
int m46_ca_write_output(const char *path, struct m46_cur data);
/* Writes the state to the file @name. */
int m46_ca_save(const struct m46_ca *ca, const char *name);

int m46_ca_load_folder(const struct m46_ca *ca, const char *folder, struct m46_manifest *list);
/* Returns -ENOENT, unlogged, if there is none. The caller frees @der and @object->ee. */
int m46_ca_load_object(const struct m46_ca *ca, const char *name, struct m46_der *der,
		       struct m46_signed *object);
/* A child's certificate goes in @object->ee too. */
int m46_ca_decode(const char *name, struct m46_cur der, struct m46_signed *object);
bool m46_ca_has_revoked(const struct m46_ca *ca, const struct m46_cert *cert);

/*
 * Prepares to store @der and revoke the object that it replaces. An empty @der only revokes,
 * and gives -ENOENT, unlogged, if there is no such object.
 */
int m46_ca_stage(struct m46_ca *ca, const char *name, struct m46_cur der);
/* Makes all that was staged take effect in one step, and publishes. */
int m46_ca_commit(struct m46_ca *ca);
/* Both, for one object. */
int m46_ca_put(struct m46_ca *ca, const char *name, struct m46_cur der);
/* Finishes the changes that were committed, and drops the others. */
int m46_ca_settle(struct m46_ca *ca);
void m46_ca_forget_withdrawn(const struct m46_ca *ca);

/* With no @valid_s, for as long as before. Returns -ENOENT, unlogged, if there is no @name. */
int m46_ca_reissue(struct m46_ca *ca, const char *name, time_t valid_s);
/*
 * Publishes. With @renew, it first issues again what is in the last third of its life.
 * @fetched is NULL, or a tree that may have the parent's point.
 */
int m46_ca_refresh(struct m46_ca *ca, bool renew, const char *fetched);

#define M46_CLOCK_MARGIN_S (30 * M46_DAY_S)
int m46_ca_check_clock(const struct m46_ca *ca);
/* Moves the horizon, and gives the next manifest's thisUpdate. */
time_t m46_ca_advance_clock(struct m46_ca *ca);
/* Whether @time has passed, even if the clock is wrong. */
bool m46_ca_surely_past(const struct m46_ca *ca, time_t time);

/* Where @uri lies in the CA's repository. */
int m46_ca_published_path(const struct m46_ca *ca, const char *uri, char path[PATH_MAX]);
/* A new CA must not replace what another has published at @uri. */
int m46_ca_check_point_unused(const struct m46_ca *ca, const char *uri);
/* Signs a new CRL and manifest, and replaces the publication point. Once for each opening. */
int m46_ca_publish(struct m46_ca *ca);

struct m46_ca_request {
	const char *dir;
	const char *parent; /* NULL for a trust anchor */
	const char *name;
	const char *base_uri; /* these two default to the parent's */
	const char *repository;
	const char *input; /* these two are the files of a delegation */
	const char *output;
	time_t valid_s;
	time_t next_update_s; /* 0 for the default */
	struct m46_resources *resources;
};

int m46_ca_create(const struct m46_ca_request *request);
/* A new certificate for the same key. With no @resources, it has those of the old one. */
int m46_ca_renew(const struct m46_ca_request *request);

/* A new CA with no certificate, and its request for one. If it exists, the same request. */
int m46_ca_create_waiting(const struct m46_ca_request *request);
int m46_ca_certify(const struct m46_ca_request *request);
int m46_ca_accept(struct m46_ca *ca, const char *dir, const char *path);
/* Takes up a newer certificate from the parent's point in @tree. A bad one is only logged. */
int m46_ca_follow_parent(struct m46_ca *ca, const char *tree);
/* The name under which a parent publishes @child. */
int m46_ca_cert_name(const struct m46_cert *child, char name[PATH_MAX]);

#endif /* M46_RPKI_CA_H */
