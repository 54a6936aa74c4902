/* SPDX-License-Identifier: GPL-2.0-or-later */
/* From a TAL to its trust anchor's certificate (RFC 8630). */
#ifndef M46_RPKI_ANCHOR_H
#define M46_RPKI_ANCHOR_H

#include "tools/4map6-rpki/object/cert.h"
#include "tools/4map6-rpki/object/file.h"
#include "tools/4map6-rpki/validate/validate.h"

/*
 * Fills @cert, which the caller frees in any case, and its @file. @repository is a descriptor
 * or a negative errno. It begins the memory's walk, and reports what it rejects.
 */
int m46_anchor_find(const struct m46_validation *validation, int repository, struct m46_cert *cert,
		    char file[M46_URI_MAX + 1]);
/* Counts and reports a rejection, if that is what @err is. Returns @err. */
int m46_validation_report(const struct m46_validation *validation, const char *file, int err,
			  const struct m46_fault *fault);

#endif /* M46_RPKI_ANCHOR_H */
