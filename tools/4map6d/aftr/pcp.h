/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a B4 tells its hosts when its prefix changes: RFC 7785 section 4, item 4. */
#ifndef M46_AFTR_PCP_H
#define M46_AFTR_PCP_H

/* Begins a series of announcements, and ends any earlier one. Failures are logged. */
void m46_pcp_announce(void);
void m46_pcp_stop(void);

#endif /* M46_AFTR_PCP_H */
