// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Every decoder that reads a repository, on the same bytes. A changed object fails its
 * signature, so the seeds include bare eContents. What decodes must encode to the same.
 */
#include <stdlib.h>

#include "tools/4map6-rpki/object/manifest.h"
#include "tools/4map6-rpki/object/moa.h"
#include "tools/4map6-rpki/object/roa.h"
#include "tools/4map6-rpki/validate/tal.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void try_moa(struct m46_cur content)
{
	struct m46_moa_content moa = {};
	struct m46_der again = {};
	struct m46_fault fault;

	if (!m46_moa_decode(&moa, content, &fault) && moa.count == 1) {
		m46_moa_encode(&again, moa.mappings);
		if (m46_cur_equal(content, m46_der_bytes(&again)) != moa.canonical)
			abort();
	}
	free(again.data);
	m46_moa_content_free(&moa);
}

static void try_content(struct m46_cur content)
{
	static const struct m46_resources all = { { { .inherit = true }, { .inherit = true } } };
	struct m46_manifest manifest = {};
	struct m46_roa_content roa = {};
	struct m46_fault fault;

	try_moa(content);
	m46_manifest_decode(&manifest, content, &fault);
	m46_manifest_free(&manifest);
	m46_roa_decode(&roa, content, &all, &fault);
	free(roa.prefixes);
}

static void try_tal(const uint8_t *data, size_t size)
{
	char *text = strndup((const char *)data, size);
	struct m46_tal tal = {};
	struct m46_fault fault;

	m46_tal_parse(&tal, text, &fault);
	EVP_PKEY_free(tal.key);
	free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct m46_cur der = { data, size };
	struct m46_signed object = {};
	struct m46_cert cert = {};
	struct m46_fault fault;

	m46_signed_decode(&object, der, NULL, &fault);
	try_content(object.content.at ? object.content : der);
	m46_cert_free(&object.ee);
	if (!m46_cert_decode(&cert, der, &fault))
		m46_cert_check_profile(&cert, M46_CERT_CA, &fault);
	m46_cert_free(&cert);
	try_tal(data, size);
	return 0;
}
