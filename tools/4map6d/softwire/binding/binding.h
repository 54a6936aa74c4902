/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The lwAFTR's bindings, as the rest of the daemon sees them. */
#ifndef M46_BINDING_BINDING_H
#define M46_BINDING_BINDING_H

#include "core/table/binding_table.h"
#include "tools/4map6d/ctl/request.h"

/* If @addr is bound, nests any binding for the port that @packet has there, and gives true. */
bool m46_binding_trace(struct nlmsghdr *reply, __be32 addr, bool source, uint8_t *packet,
		       uint32_t len);

#endif /* M46_BINDING_BINDING_H */
