/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Our own modules, whose leaves have the names of the commands' keywords. */
#ifndef M46_LIB_YANG_OWN_H
#define M46_LIB_YANG_OWN_H

#include "tools/lib/yang/mapping.h"

/* Defines @name as the text of a file in the tree. */
#define M46_YANG_EMBED(name, path)                                      \
	extern const char name[] __attribute__((visibility("hidden"))); \
	__asm__(".pushsection .rodata\n" #name ": .incbin \"" path "\"\n.byte 0\n.popsection")

/* Gives @node a leaf for each of the attributes in @mask, but for those at their default. */
int m46_yang_fields_put(struct lyd_node *node, const struct m46_object *object,
			const struct nlattr *const *tb, uint64_t mask);

/* Writes " KEYWORD VALUE" for each leaf of @node that is in @mask and not at its default. */
void m46_yang_fields_write(const struct lyd_node *node, const struct m46_object *object,
			   uint64_t mask, FILE *out);

/* The interface of the running CE, if read() has just put one in @interfaces. */
const struct lyd_node *m46_yang_ce_shown(const struct lyd_node *interfaces);
/* Whether that interface, which may be NULL, stands for this reply of "rule show". */
bool m46_yang_ce_has_rule(const struct lyd_node *interface, const struct nlattr *const *tb);

#endif /* M46_LIB_YANG_OWN_H */
