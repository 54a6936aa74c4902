/* SPDX-License-Identifier: GPL-2.0-or-later */
/* MOA and ROA payloads from a local repository. */
#ifndef M46_RPKI_PAYLOAD_REPOSITORY_H
#define M46_RPKI_PAYLOAD_REPOSITORY_H

#include "tools/4map6-rpki/payload/list.h"

/* A sealed data set, or NULL if the whole has failed. Each rejection is logged. */
struct m46_list *m46_payload_validate(const char *tal, const char *repository,
				      const char *content_type);

#endif /* M46_RPKI_PAYLOAD_REPOSITORY_H */
