/* SPDX-License-Identifier: GPL-2.0-or-later */
/* MOA and ROA payloads from a JSON file. */
#ifndef M46_RPKI_JSON_H
#define M46_RPKI_JSON_H

#include "tools/4map6-rpki/payload/payload.h"

/* A sealed data set; or NULL, having logged the file, the line and the cause. */
struct m46_payload *m46_payload_read_json(const char *path, bool ignore_expires);

#endif /* M46_RPKI_JSON_H */
