/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the two halves of the ietf-softwire-ce mapping share. */
#ifndef M46_LIB_YANG_CE_H
#define M46_LIB_YANG_CE_H

#include "tools/lib/cmd/schema/ce.h"
#include "tools/lib/yang/own.h"

#define M46_YANG_MAP_OFFSET 6 /* RFC 7597 section 5.1 */

static inline struct lyd_node *m46_yang_ce_instances(const struct lyd_node *interface)
{
	return lyd_child(m46_yang_child(interface, "algo-instances"));
}

/* Whether the rule is in force, and is a Forwarding Mapping Rule. */
static inline bool m46_yang_ce_forwards(const struct lyd_node *instance)
{
	return m46_yang_number(instance, "enable", true) &&
	       m46_yang_number(instance, "forwarding", false);
}

/* The End-user prefix that the interface itself gives a MAP CE, or NULL. */
const char *m46_yang_ce_prefix(const struct lyd_node *interface);

/* The running CE. Its @present is 0 if there is none. */
int m46_yang_ce_running(struct m46_yang *yang, struct m46_ce_spec *spec, struct m46_error *error);

int m46_yang_ce_read(struct m46_yang *yang, unsigned int flags, const struct lyd_node *kept,
		     struct lyd_node *root, struct m46_error *error);

#endif /* M46_LIB_YANG_CE_H */
