/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The "doctor" command. */
#ifndef M46_4MAP6_DOCTOR_RUN_H
#define M46_4MAP6_DOCTOR_RUN_H

#include "tools/lib/cmd/transport.h"

/* Makes every check, and prints the findings. */
int m46_doctor_run(struct m46_transport *transport, bool json, struct m46_attrs args,
		   struct m46_error *error);

#endif /* M46_4MAP6_DOCTOR_RUN_H */
