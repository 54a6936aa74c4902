/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Joins and prunes, gathered so that those for one router share messages. */
#ifndef M46_PIM_OUTBOX_H
#define M46_PIM_OUTBOX_H

#include "tools/4map6-pim/tib/tib.h"

void m46_outbox_add(const struct m46_tib_message *msg);
void m46_outbox_flush(void);

#endif /* M46_PIM_OUTBOX_H */
