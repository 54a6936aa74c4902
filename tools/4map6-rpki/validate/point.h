/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A publication point: the files that one CA vouches for, read as a whole. */
#ifndef M46_RPKI_POINT_H
#define M46_RPKI_POINT_H

#include "tools/4map6-rpki/object/file.h"
#include "tools/4map6-rpki/object/manifest.h"

/* Zero is empty. */
struct m46_point {
	const struct m46_cert *ca;
	char path[M46_URI_MAX + 1]; /* within the repository, with a final slash */
	struct m46_der manifest_file;
	struct m46_manifest manifest;
	struct m46_manifest unlisted; /* names only */
	struct m46_crl crl;
	const char *crl_name;
	time_t manifest_expires;
	size_t bytes;
	char culprit[M46_NAME_MAX + 1]; /* the file that a failure is about */
};

/* Whether the URIs of a CA certificate name a point that can be read. */
int m46_point_check_uris(const struct m46_cert *ca, struct m46_fault *fault);
/* RFC 9286 section 6. Holds no more than @max_bytes. Free it after a failure too. */
int m46_point_load(struct m46_point *point, int repository, const struct m46_cert *ca, time_t now,
		   size_t max_bytes, struct m46_fault *fault);
/* The same, from what m46_point_save() made of it. */
int m46_point_restore(struct m46_point *point, struct m46_cur copy, const struct m46_cert *ca,
		      time_t now, size_t max_bytes, struct m46_fault *fault);
void m46_point_save(const struct m46_point *point, struct m46_der *copy);
/* RFC 9286 section 4.2.1: whether a valid point may take the place of @copy. */
int m46_point_check_newer(struct m46_point *point, struct m46_cur copy, time_t now,
			  struct m46_fault *fault);
void m46_point_free(struct m46_point *point);
/* RFC 6487 section 7.2, for a certificate that this point's CA is to have issued. */
int m46_point_check_cert(const struct m46_point *point, struct m46_cert *cert, time_t now,
			 struct m46_fault *fault);

static inline time_t m46_earlier(time_t a, time_t b)
{
	return a < b ? a : b;
}

#endif /* M46_RPKI_POINT_H */
