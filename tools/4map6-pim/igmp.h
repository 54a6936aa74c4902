/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The router's side of IGMPv2 and IGMPv3 on one link, with no I/O and no clock. */
#ifndef M46_PIM_IGMP_H
#define M46_PIM_IGMP_H

#include <sys/queue.h>

#include "tools/lib/addr.h"
#include "tools/lib/cursor.h"

#define M46_IGMP_SOURCES_MAX 1024 /* of each group */

struct m46_igmp_source {
	__be32 addr;
	uint8_t queries; /* still to send */
	bool listed;
	uint64_t expiry_ms; /* 0 for a source that is excluded */
};

struct m46_igmp_group {
	LIST_ENTRY(m46_igmp_group) entry;
	__be32 addr;
	bool exclude; /* all sources are wanted, but for those with no timer */
	uint8_t queries;
	uint64_t expiry_ms, query_ms, v1_until_ms, v2_until_ms;
	unsigned int count;
	struct m46_igmp_source *sources; /* sorted */
};

struct m46_igmp {
	/* The owner sets these before m46_igmp_start(). */
	__be32 addr;
	uint32_t version, query_s, last_member_ms, max_records, mtu;
	void (*send)(struct m46_igmp *igmp, __be32 to, const void *msg, size_t len);
	/* What is wanted of the group has changed. It may be gone. */
	void (*changed)(struct m46_igmp *igmp, __be32 group);

	LIST_HEAD(, m46_igmp_group) groups;
	void *index;
	uint32_t records; /* groups and sources */
	__be32 querier;
	uint32_t robustness, interval_s, startup_queries;
	uint64_t query_ms; /* our next general query, or when we take over */
	uint64_t next_ms;  /* when m46_igmp_run() is due */
};

static inline bool m46_group_is_ssm(__be32 group)
{
	return ntohl(group) >> 24 == 232;
}

void m46_igmp_start(struct m46_igmp *igmp, uint64_t now_ms);
/* Forgets each group, and reports it unless @changed is NULL. */
void m46_igmp_stop(struct m46_igmp *igmp);
void m46_igmp_run(struct m46_igmp *igmp, uint64_t now_ms);

/*
 * Returns 0; -EBADMSG or -EILSEQ (the checksum) with nothing changed; or, if a part was ignored,
 * -ENOSPC for a limit and -EPERM for a request for all sources in the SSM range.
 */
int m46_igmp_receive(struct m46_igmp *igmp, __be32 from, struct m46_cur msg, uint64_t now_ms);

const struct m46_igmp_group *m46_igmp_find(const struct m46_igmp *igmp, __be32 group);
/* Whether to forward (RFC 3376 section 6.3). A @source of 0 asks about (*,G). */
bool m46_igmp_wants(const struct m46_igmp *igmp, __be32 source, __be32 group);

#endif /* M46_PIM_IGMP_H */
