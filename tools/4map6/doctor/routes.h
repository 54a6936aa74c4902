/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Whether the kernel routes each prefix and block as the rules need. */
#ifndef M46_CLI_DOCTOR_ROUTES_H
#define M46_CLI_DOCTOR_ROUTES_H

#include "tools/4map6/doctor/doctor.h"
#include "tools/4map6/doctor/fib.h"

void m46_doctor_remote_block(struct m46_doctor *doctor, struct m46_prefix4 block);
/* Marks the links that lead to it as the edge. */
void m46_doctor_local_block(struct m46_doctor *doctor, const struct m46_exits *exits,
			    struct m46_prefix4 block);

void m46_doctor_own_prefix(struct m46_doctor *doctor, const struct m46_prefix6 *prefix);

/* A mapping prefix, SID or EAM that rules send to. */
struct m46_egress {
	struct m46_prefix6 prefix;
	struct m46_prefix4 block; /* the first that lies behind it */
	uint32_t paths;
	uint8_t growth;
	bool routed;
	enum m46_kind kind;
	struct m46_portset ports; /* of a binding */
};

/* Marks the links that lead to them. It needs to know the edge. */
void m46_doctor_egresses(struct m46_doctor *doctor, struct m46_egress *list, size_t count);

/* encap.c: the route that leads to @subject, a block or a prefix, has a lightweight tunnel. */
void m46_doctor_route_encap(struct m46_doctor *doctor, int family, const char *subject);

/* vrf.c: the VRF that the link is, or is a port of; or NULL. */
const struct m46_link *m46_doctor_vrf_of(const struct m46_doctor *doctor, uint32_t ifindex);
/*
 * For a local block whose own routes, @exit among them, are all in VRFs. @cover is the main table's
 * route to it, or NULL.
 */
void m46_doctor_vrf_block(struct m46_doctor *doctor, struct m46_prefix4 block,
			  const struct m46_exit_route *exit, const struct m46_fib_route *cover);

/* softwire.c */
struct m46_softwires {
	enum m46_mode ce; /* 0 if we are none */
	bool aftr, br_address, way_out, encapsulates;
};

int m46_doctor_softwire_ends(struct m46_doctor *doctor, struct m46_softwires *softwires);
/* Takes a remote rule. Returns true if it needs no prefix of ours. */
bool m46_softwires_note(struct m46_softwires *softwires, const struct m46_target *target);
void m46_doctor_softwires(struct m46_doctor *doctor, const struct m46_softwires *softwires);

#endif /* M46_CLI_DOCTOR_ROUTES_H */
