/* SPDX-License-Identifier: GPL-2.0-or-later */
/* "doctor": what its checks share. They read from the daemon and the kernel, and write nothing. */
#ifndef M46_CLI_DOCTOR_H
#define M46_CLI_DOCTOR_H

#include "core/table/rule.h"
#include "tools/4map6/doctor/finding.h"
#include "tools/lib/addr.h"
#include "tools/lib/cmd/transport.h"
#include "tools/lib/netlink/link.h"

/* The part that a link plays, as the rules and the routes show it. */
struct m46_role {
	bool added;	/* by "interface add" */
	bool has_ipv4;	/* some IPv4 route leaves by it */
	bool edge;	/* one for a local block does */
	uint8_t growth; /* octets that the packets we send into it have gained, or 0 */
};

struct m46_doctor {
	struct m46_transport *transport;
	struct m46_error *error;
	struct m46_findings findings;
	struct m46_nl nl;
	struct m46_links links;
	struct m46_role *roles;	    /* one for each of @links */
	const struct m46_link *vif; /* or NULL */
	bool daemon;
	bool has_interfaces;
	bool aftr;
	bool decapsulates; /* others may send us tunnelled packets */
	bool nat_only; /* we are a CE or an AFTR and no more, so the fast path would take nothing */
	uint32_t settings[__M46_SET_COUNT];
	uint32_t status[__M46_STATUS_A_COUNT]; /* the numbers among them; 0 if absent */
};

/* Takes one reply, indexed by attribute. */
typedef int m46_doctor_fn(struct m46_doctor *doctor, const struct nlattr *const *tb, void *arg);

/* Runs "OBJECT show". What the module does not have is empty. */
int m46_doctor_list(struct m46_doctor *doctor, const struct m46_object *object, m46_doctor_fn *fn,
		    void *arg);

/* The systemd unit of this namespace's daemon. */
struct m46_shell_word m46_doctor_unit(void);

/* The largest IPv4 packet that reaches us from a local block, or 0. */
uint32_t m46_doctor_edge_mtu(const struct m46_doctor *doctor);
/* Whether @mtu is too small for such a packet after @growth, with no MSS clamp to make up for it.
 */
bool m46_doctor_lacks_headroom(const struct m46_doctor *doctor, uint32_t mtu, uint32_t growth);

static inline struct m46_role *m46_role_of(const struct m46_doctor *doctor,
					   const struct m46_link *link)
{
	return &doctor->roles[link - doctor->links.list];
}

/* The checks, in the order in which they run. Rules and interfaces give the links their roles. */
int m46_doctor_rules(struct m46_doctor *doctor);
int m46_doctor_interfaces(struct m46_doctor *doctor);
void m46_doctor_links(struct m46_doctor *doctor);
int m46_doctor_tc_filters(struct m46_doctor *doctor);
void m46_doctor_gro_lists(struct m46_doctor *doctor);
void m46_doctor_sysctls(struct m46_doctor *doctor);
int m46_doctor_sessions(struct m46_doctor *doctor);

/* For a link that the fast path runs on. */
void m46_doctor_offloads(struct m46_doctor *doctor, const struct m46_link *link,
			 enum m46_hook wanted, enum m46_hook attached, const char *why);

#endif /* M46_CLI_DOCTOR_H */
