/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Validation against the MOAs and ROAs in use, and news of their changes. */
#ifndef M46_RPKI_RPKI_H
#define M46_RPKI_RPKI_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "uapi/4map6.h"

/* Valid, not found or invalid. */
enum m46_mov m46_mov_check(struct m46_prefix4 block, const struct m46_prefix6 *mapping_prefix);
/* The same for ROAs. No ROA matches AS 0. */
enum m46_mov m46_rov_check(const struct m46_prefix6 *prefix, uint32_t asn);
/* And for an IPv4 route, where the ROAs' max lengths count. */
enum m46_mov m46_rov4_check(struct m46_prefix4 block, uint32_t asn);
/* It changes whenever a ROA that covers @prefix comes or goes. */
uint64_t m46_rov_version(const struct m46_prefix6 *prefix);

/* Lists the first few pairs in force that cover @block, the longest first. Empty if none does. */
void m46_mov_name(struct m46_prefix4 block, char *text, size_t size);

/* Whether some cache has yet to answer, or to fail, for the first time. */
bool m46_caches_loading(void);
/* Whether there are caches, and none has given data. */
bool m46_caches_silent(void);

struct m46_rpki_listener {
	/* m46_mov_check() may answer otherwise for @block and all inside it. */
	void (*moas_changed)(struct m46_prefix4 block);
	void (*roas_changed)(void);
	/* Likewise m46_rov4_check(). It may come in the middle of a change. */
	void (*roa4_changed)(struct m46_prefix4 block);
	/* Either answer about the caches may have changed. */
	void (*caches_changed)(void);
};

/* There is one, and it is set before any MOA or cache is added. */
extern const struct m46_rpki_listener *m46_rpki_listener;

#endif /* M46_RPKI_RPKI_H */
