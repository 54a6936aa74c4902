/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a B4 tells its hosts when its prefix changes: RFC 7785 section 4, item 4. */
#ifndef M46_SOFTWIRE_CE_PCP_H
#define M46_SOFTWIRE_CE_PCP_H

#include "uapi/4map6.h"

/* The B4 that an earlier daemon left. */
void m46_pcp_adopt(const struct m46_prefix6 *b4);
/* Begins a series of announcements, unless @b4 is what the hosts last had. Failures are logged. */
void m46_pcp_follow(const struct m46_prefix6 *b4);

#endif /* M46_SOFTWIRE_CE_PCP_H */
