/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The content of a manifest (RFC 9286). */
#ifndef M46_RPKI_MANIFEST_H
#define M46_RPKI_MANIFEST_H

#include <openssl/sha.h>

#include "tools/4map6-rpki/object/signed.h"

#define M46_MANIFEST_MAX_FILES 200000
#define M46_MANIFEST_NUMBER_LEN 20
#define M46_NAME_MAX 255

struct m46_listed {
	char *name;
	uint8_t hash[SHA256_DIGEST_LENGTH];
	struct m46_der data; /* the file itself, once someone has read it */
};

/* Zero is empty. */
struct m46_manifest {
	uint8_t number[M46_MANIFEST_NUMBER_LEN]; /* as decoded: big-endian, padded with zeros */
	time_t this_update;
	time_t next_update;
	struct m46_listed *files;
	size_t count;
	size_t room;
};

/* Call it after a failure too. */
void m46_manifest_free(struct m46_manifest *manifest);
/* A new entry, good until the next; NULL when memory runs out. */
struct m46_listed *m46_manifest_add(struct m46_manifest *manifest, const char *name, size_t len);
void m46_manifest_sort(struct m46_manifest *manifest);
/* In a sorted manifest. */
struct m46_listed *m46_manifest_find(const struct m46_manifest *manifest, const char *name);

/* The result is sorted. */
int m46_manifest_decode(struct m46_manifest *manifest, struct m46_cur content,
			struct m46_fault *fault);
void m46_manifest_encode(struct m46_der *der, const struct m46_manifest *manifest, uint64_t number);

/* Whether a manifest may list a file of this name. */
bool m46_name_valid(const char *name, size_t len);
/* @extension includes its dot. */
bool m46_name_ends(const char *name, const char *extension);

#endif /* M46_RPKI_MANIFEST_H */
