/* SPDX-License-Identifier: GPL-2.0-or-later */
/* MOA and ROA payloads from a local repository. */
#ifndef M46_RPKI_REPOSITORY_H
#define M46_RPKI_REPOSITORY_H

#include "tools/4map6-rpki/payload/payload.h"

/*
 * @validation says where to look; the time, the tally and the callbacks are filled in here.
 * Returns a sealed data set, or NULL if the whole has failed. Each rejection is logged.
 */
struct m46_payload *m46_payload_validate(struct m46_validation validation);

#endif /* M46_RPKI_REPOSITORY_H */
