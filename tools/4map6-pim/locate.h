/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Where an address lies, by the kernel's routes and then the rules. Answers are remembered. */
#ifndef M46_PIM_LOCATE_H
#define M46_PIM_LOCATE_H

#include "tools/4map6-pim/tib/tib.h"

struct m46_tib_rpf m46_locate(const struct m46_addr *addr);
void m46_locate_forget(void);
size_t m46_locate_count(void);
/* Whether any answer is for an address in @block. */
bool m46_locate_used(const struct m46_prefix4 *block);

#endif /* M46_PIM_LOCATE_H */
