/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The cache's data, and the way to it from each recent serial. */
#ifndef M46_RPKI_HISTORY_H
#define M46_RPKI_HISTORY_H

#include "tools/4map6-rpki/payload/list.h"

#define M46_HISTORY_SERIALS 32

struct m46_history {
	uint16_t session;
	uint32_t serial;
	struct m46_list *data;
	/* [N] leads from serial - N to the present, so [0] is empty. NULL: forgotten. */
	struct m46_list *deltas[M46_HISTORY_SERIALS + 1];
};

/* Both take a reference of their own to @data, and change nothing on -ENOMEM. */
int m46_history_init(struct m46_history *history, struct m46_list *data);
/* The serial moves only if @data differs. */
int m46_history_update(struct m46_history *history, struct m46_list *data);
void m46_history_free(struct m46_history *history);

/* NULL if @serial is unknown or forgotten. */
struct m46_list *m46_history_since(const struct m46_history *history, uint32_t serial);

#endif /* M46_RPKI_HISTORY_H */
