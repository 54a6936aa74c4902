/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Local filters and assertions from a SLURM file (RFC 8416). */
#ifndef M46_RPKI_SLURM_H
#define M46_RPKI_SLURM_H

#include "tools/4map6-rpki/payload/payload.h"

/* Its list is the assertions. NULL, having logged the file, the line and the cause. */
struct m46_payload *m46_payload_read_slurm(const char *path);

#endif /* M46_RPKI_SLURM_H */
