// SPDX-License-Identifier: GPL-2.0-or-later
/* The list of files and hashes that a CA signs for its publication point. */
#include <ctype.h>
#include <stdlib.h>

#include "tools/4map6-rpki/object/manifest.h"

#define RULE(section) "RFC 9286 section " section
#define EXTENSION_LEN 4

bool m46_name_valid(const char *name, size_t len)
{
	if (len <= EXTENSION_LEN || len > M46_NAME_MAX || name[len - EXTENSION_LEN] != '.')
		return false;
	for (size_t i = 0; i < len - EXTENSION_LEN; i++)
		if (!isalnum((unsigned char)name[i]) && name[i] != '-' && name[i] != '_')
			return false;
	for (size_t i = len - EXTENSION_LEN + 1; i < len; i++)
		if (!isalpha((unsigned char)name[i]))
			return false;
	return true;
}

bool m46_name_ends(const char *name, const char *extension)
{
	const char *dot = strrchr(name, '.');

	return dot && !strcmp(dot, extension);
}

void m46_manifest_free(struct m46_manifest *manifest)
{
	for (size_t i = 0; i < manifest->count; i++) {
		free(manifest->files[i].name);
		free(manifest->files[i].data.data);
	}
	free(manifest->files);
	*manifest = (struct m46_manifest){};
}

struct m46_listed *m46_manifest_add(struct m46_manifest *manifest, const char *name, size_t len)
{
	struct m46_listed *file;

	if (manifest->count == manifest->room) {
		size_t room = 2 * manifest->room + 4;

		file = reallocarray(manifest->files, room, sizeof(*file));
		if (!file)
			return NULL;
		manifest->files = file;
		manifest->room = room;
	}
	file = &manifest->files[manifest->count];
	*file = (struct m46_listed){ .name = strndup(name, len) };
	if (!file->name)
		return NULL;
	manifest->count++;
	return file;
}

static int by_name(const void *a, const void *b)
{
	return strcmp(((const struct m46_listed *)a)->name, ((const struct m46_listed *)b)->name);
}

void m46_manifest_sort(struct m46_manifest *manifest)
{
	if (manifest->count)
		qsort(manifest->files, manifest->count, sizeof(*manifest->files), by_name);
}

struct m46_listed *m46_manifest_find(const struct m46_manifest *manifest, const char *name)
{
	struct m46_listed key = { .name = (char *)name };

	if (!manifest->count)
		return NULL;
	return bsearch(&key, manifest->files, manifest->count, sizeof(key), by_name);
}

static int decode_file(struct m46_manifest *manifest, struct m46_cur *list, struct m46_fault *fault)
{
	struct m46_cur fields, name, hash;
	struct m46_listed *file;
	uint8_t unused;

	if (m46_der_get(list, M46_DER_SEQUENCE, &fields) ||
	    m46_der_get(&fields, M46_DER_IA5, &name) || m46_der_last(fields, M46_DER_BITS, &hash) ||
	    m46_cur_u8(&hash, &unused) || unused || hash.left != SHA256_DIGEST_LENGTH)
		return m46_refuse(fault, RULE("4.2"), "an entry is not a name and a 256-bit hash");
	if (!m46_name_valid((const char *)name.at, name.left))
		return m46_refuse(fault, RULE("4.2.2"), "\"%.*s\" is not an allowed file name",
				  (int)name.left, name.at);
	if (manifest->count == M46_MANIFEST_MAX_FILES)
		return m46_refuse(fault, M46_RULE_LIMIT, "the manifest lists over %d files",
				  M46_MANIFEST_MAX_FILES);
	file = m46_manifest_add(manifest, (const char *)name.at, name.left);
	return file ? m46_cur_copy(&hash, file->hash, sizeof(file->hash)) : -ENOMEM;
}

int m46_manifest_decode(struct m46_manifest *manifest, struct m46_cur content,
			struct m46_fault *fault)
{
	struct m46_cur fields, number, algorithm, list;

	if (m46_signed_fields(content, RULE("4.4"), &fields, fault))
		return -EBADMSG;
	if (m46_der_unsigned(&fields, &number) || number.left > sizeof(manifest->number))
		return m46_refuse(fault, RULE("4.2.1"),
				  "the manifest number is negative, or over 20 octets");
	memcpy(manifest->number + sizeof(manifest->number) - number.left, number.at, number.left);
	if (m46_der_time(&fields, &manifest->this_update) ||
	    m46_der_time(&fields, &manifest->next_update) ||
	    m46_der_get(&fields, M46_DER_OID, &algorithm) ||
	    m46_der_last(fields, M46_DER_SEQUENCE, &list))
		return m46_refuse(fault, RULE("4.2"), "the manifest is malformed");
	if (manifest->this_update >= manifest->next_update)
		return m46_refuse(fault, RULE("4.4"), "thisUpdate does not precede nextUpdate");
	if (!m46_der_is_oid(algorithm, NID_sha256))
		return m46_refuse(fault, RULE("4.2.1"), "the file hash is not SHA-256");
	while (list.left) {
		int err = decode_file(manifest, &list, fault);

		if (err)
			return err;
	}
	m46_manifest_sort(manifest);
	for (size_t i = 1; i < manifest->count; i++)
		if (!by_name(&manifest->files[i - 1], &manifest->files[i]))
			return m46_refuse(fault, RULE("4.2.1"), "%s is listed twice",
					  manifest->files[i].name);
	return 0;
}

void m46_manifest_encode(struct m46_der *der, const struct m46_manifest *manifest, uint64_t number)
{
	size_t start = der->len, list;

	m46_der_put_u64(der, number);
	m46_der_put_time(der, manifest->this_update);
	m46_der_put_time(der, manifest->next_update);
	m46_der_put_oid(der, NID_sha256);
	list = der->len;
	for (size_t i = 0; i < manifest->count; i++) {
		const struct m46_listed *file = &manifest->files[i];
		size_t entry = der->len;

		m46_der_put(der, M46_DER_IA5, file->name, strlen(file->name));
		m46_der_put_bits(der, file->hash, 8 * sizeof(file->hash));
		m46_der_wrap(der, M46_DER_SEQUENCE, entry);
	}
	m46_der_wrap(der, M46_DER_SEQUENCE, list);
	m46_der_wrap(der, M46_DER_SEQUENCE, start);
}
