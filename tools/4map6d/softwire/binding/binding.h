/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The lwAFTR's bindings, as the data plane sees them. */
#ifndef M46_SOFTWIRE_BINDING_BINDING_H
#define M46_SOFTWIRE_BINDING_BINDING_H

#include "core/table/binding_table.h"
#include "tools/4map6d/ctl/request.h"

/* Steps of its start: the file's bindings go in, and then those of an earlier daemon. */
int m46_bindings_install(struct m46_req *req);
/* With @totals_only, the module has given the bindings themselves. */
int m46_bindings_adopt_maps(int state_fd, const struct m46_view *view, bool totals_only);
int m46_bindings_adopt_module(void);
int m46_bindings_start(struct m46_req *req);

/* Makes the module's bindings equal to ours. */
int m46_bindings_compare_module(void);

bool m46_address_is_bound(__be32 addr);

/* If @addr is bound, nests any binding for the port that @packet has there, and gives true. */
bool m46_binding_trace(struct nlmsghdr *reply, __be32 addr, bool source, uint8_t *packet,
		       uint32_t len);

/* An IPv6 route has come or gone; with NULL, any may have. */
void m46_ways_disturb(const struct m46_prefix6 *prefix, bool added);
/* Asks the kernel again where each way leads. */
void m46_ways_vouch(void);

#endif /* M46_SOFTWIRE_BINDING_BINDING_H */
