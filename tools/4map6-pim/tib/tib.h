/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The tree information base: RFC 7761's state for both families, and RFC 8638's translation
 * between them. It does no I/O and reads no clock. Events only take note; m46_tib_run() acts.
 */
#ifndef M46_PIM_TIB_H
#define M46_PIM_TIB_H

#include <stddef.h>
#include <sys/queue.h>

#include "tools/lib/addr.h"
#include "tools/lib/log.h"

/* Links are numbered from the VIF up, and a set of them is a mask. */
#define M46_TIB_VIF 0
#define M46_TIB_BIT(link) (1ULL << (link))
#define M46_TIB_NEVER UINT64_MAX

enum m46_tib_way {
	M46_WAY_NONE,
	M46_WAY_NEIGHBOUR, /* behind a router on a link */
	M46_WAY_ATTACHED,  /* on a link itself */
	M46_WAY_SELF,	   /* IPv4: one of our addresses */
	M46_WAY_CORE,	   /* IPv4: behind another PE */
	M46_WAY_OWN,	   /* IPv6: in our own mapping prefix */
};

/* Where a source or an RP lies. */
struct m46_tib_rpf {
	enum m46_tib_way way;
	uint8_t link;
	struct m46_addr next; /* the PIM neighbour that leads there, if any; for CORE, S' */
	uint32_t metric;
};

enum m46_tib_kind {
	M46_TIB_SG,
	M46_TIB_STAR, /* the address is the RP's */
	M46_TIB_RPT,
};

struct m46_tib_item {
	struct m46_addr addr;
	enum m46_tib_kind kind;
	bool prune;
};

/*
 * One group of a Join/Prune message, joins first. On M46_TIB_VIF it is between an interface
 * agent and a downstream PE, and @peer lies in the mapping prefix of the other one.
 */
struct m46_tib_message {
	uint8_t link;
	struct m46_addr peer; /* the upstream neighbour; empty for ourselves */
	struct m46_addr from; /* of one that we receive */
	struct m46_addr group;
	uint16_t holdtime_s;
	size_t count;
	const struct m46_tib_item *items;
};

struct m46_tib_lan {
	unsigned int neighbours;
	bool dr;
	uint32_t propagation_ms, override_ms; /* the effective ones: RFC 7761 section 4.3.3 */
	struct m46_addr addr;
};

/* An entry of the kernel's. */
struct m46_tib_route {
	bool present;
	uint8_t in;
	uint64_t out;
};

/* An entry of the VIF's. Addresses that do not apply are empty. */
struct m46_tib_carry {
	struct m46_tib_route links;
	struct m46_addr rp, group6, source_tree, rp_tree, accept;
};

/* What a router says of itself in an Assert. */
struct m46_tib_metric {
	bool rpt;
	uint32_t preference, metric;
	struct m46_addr addr;
};

enum m46_tib_member {
	M46_TIB_NO_MEMBER,
	M46_TIB_INCLUDE,
	M46_TIB_EXCLUDE,
};

/* What hosts want of a source. (*,G) is only ever included. */
struct m46_tib_wish {
	struct m46_addr source;
	enum m46_tib_member member;
};

/* None may call back into the TIB. An empty source is (*,G). */
struct m46_tib_ops {
	struct m46_tib_lan (*lan)(uint8_t link);
	struct m46_tib_rpf (*locate)(const struct m46_addr *addr);
	/* These two give an empty address if there is none. */
	struct m46_addr (*rp)(const struct m46_addr *group);
	struct m46_addr (*group6)(const struct m46_addr *group);
	void (*send)(const struct m46_tib_message *msg);
	void (*claim)(uint8_t link, const struct m46_addr *source, const struct m46_addr *group,
		      const struct m46_tib_metric *metric); /* sends an Assert */
	/* After a failure these two are called again. */
	int (*route)(const struct m46_addr *source, const struct m46_addr *group,
		     const struct m46_tib_route *route);
	int (*carry)(const struct m46_addr *source, const struct m46_addr *group,
		     const struct m46_tib_carry *carry);
	uint64_t (*packets)(const struct m46_addr *source, const struct m46_addr *group);
	uint32_t (*random)(uint32_t max);
};

struct m46_tib {
	const struct m46_tib_ops *ops;
	uint32_t join_interval_s, keepalive_s, max_state;
	uint64_t started_ms;
	/* The rest starts as zero. */
	size_t state;	  /* entries, and what agents keep for each PE */
	uint64_t refused; /* for want of room */
	uint64_t now_ms, due_ms;
	void *group_index, *entry_index;
	LIST_HEAD(, m46_tib_group) groups, dirty;
	struct m46_log_limit room_log, join_log;
};

void m46_tib_receive(struct m46_tib *tib, const struct m46_tib_message *msg, uint64_t now_ms);
void m46_tib_assert(struct m46_tib *tib, uint8_t link, const struct m46_addr *source,
		    const struct m46_addr *group, const struct m46_tib_metric *theirs,
		    uint64_t now_ms);
/* Replaces all that a link's hosts want of a group. -ENOSPC: some new wishes found no room. */
int m46_tib_members(struct m46_tib *tib, uint8_t link, const struct m46_addr *group,
		    const struct m46_tib_wish *wishes, size_t count);
/* A packet that came by another link than its entry's. */
void m46_tib_stray(struct m46_tib *tib, uint8_t link, const struct m46_addr *source,
		   const struct m46_addr *group, uint64_t now_ms);
/* An IPv4 packet for which the kernel has no entry. */
void m46_tib_data(struct m46_tib *tib, uint8_t link, const struct m46_addr *source,
		  const struct m46_addr *group, uint64_t now_ms);

void m46_tib_neighbour_restarted(struct m46_tib *tib, uint8_t link, const struct m46_addr *addr,
				 uint64_t now_ms);
void m46_tib_neighbour_lost(struct m46_tib *tib, uint8_t link, const struct m46_addr *addr,
			    uint64_t now_ms);
/* What lan(), locate() or group6() say may have changed. */
void m46_tib_reroute(struct m46_tib *tib);
/* The kernel or the VIF may have lost what it was given. */
void m46_tib_rewrite(struct m46_tib *tib);

/* Returns when to call it again, if nothing happens before. */
uint64_t m46_tib_run(struct m46_tib *tib, uint64_t now_ms);
/* Prunes every tree, and frees all. */
void m46_tib_close(struct m46_tib *tib);

#endif /* M46_PIM_TIB_H */
