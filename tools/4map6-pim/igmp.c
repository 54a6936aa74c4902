// SPDX-License-Identifier: GPL-2.0-or-later
/* Memberships, their timers and the querier (RFC 3376 sections 6 to 8). */
#include <search.h>
#include <stdlib.h>
#include <sys/param.h>

#include "tools/4map6-pim/igmp.h"
#include "tools/4map6-pim/igmp_wire.h"

#define ROBUSTNESS 2
#define RESPONSE_MS 10000
#define IP_HEADER 24 /* with Router Alert */
#define QUERY_SOURCES_MAX 366

static uint32_t response_ms(const struct m46_igmp *igmp)
{
	return MIN(RESPONSE_MS, igmp->interval_s * 500);
}

static uint64_t membership_ms(const struct m46_igmp *igmp)
{
	return (uint64_t)igmp->robustness * igmp->interval_s * 1000 + response_ms(igmp);
}

static uint64_t leave_ms(const struct m46_igmp *igmp)
{
	return (uint64_t)igmp->robustness * igmp->last_member_ms;
}

/* Returns @when, of which 0 is never. */
static uint64_t due(struct m46_igmp *igmp, uint64_t when)
{
	if (when && when < igmp->next_ms)
		igmp->next_ms = when;
	return when;
}

static bool lower(struct m46_igmp *igmp, uint64_t *timer, uint64_t when)
{
	if (*timer <= when)
		return false;
	*timer = due(igmp, when);
	return true;
}

static int compare(const void *a, const void *b)
{
	return memcmp(&((const struct m46_igmp_group *)a)->addr,
		      &((const struct m46_igmp_group *)b)->addr, sizeof(__be32));
}

static struct m46_igmp_group *group_find(const struct m46_igmp *igmp, __be32 addr)
{
	struct m46_igmp_group key = { .addr = addr }, **found = tfind(&key, &igmp->index, compare);

	return found ? *found : NULL;
}

const struct m46_igmp_group *m46_igmp_find(const struct m46_igmp *igmp, __be32 group)
{
	return group_find(igmp, group);
}

static struct m46_igmp_group *group_add(struct m46_igmp *igmp, __be32 addr)
{
	struct m46_igmp_group *group;

	group = igmp->records < igmp->max_records ? calloc(1, sizeof(*group)) : NULL;
	if (!group)
		return NULL;
	group->addr = addr;
	if (!tsearch(group, &igmp->index, compare)) {
		free(group);
		return NULL;
	}
	LIST_INSERT_HEAD(&igmp->groups, group, entry);
	igmp->records++;
	return group;
}

/* Ends each change to a group, and frees one that is left empty. */
static void group_settle(struct m46_igmp *igmp, struct m46_igmp_group *group, bool changed)
{
	__be32 addr = group->addr;

	if (!group->exclude && !group->count) {
		tdelete(group, &igmp->index, compare);
		LIST_REMOVE(group, entry);
		igmp->records--;
		free(group->sources);
		free(group);
	}
	if (changed && igmp->changed)
		igmp->changed(igmp, addr);
}

static unsigned int source_place(const struct m46_igmp_group *group, __be32 addr)
{
	unsigned int low = 0, high = group->count;

	while (low < high) {
		unsigned int middle = (low + high) / 2;

		if (ntohl(group->sources[middle].addr) < ntohl(addr))
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static struct m46_igmp_source *source_find(const struct m46_igmp_group *group, __be32 addr)
{
	unsigned int at = source_place(group, addr);

	return at < group->count && group->sources[at].addr == addr ? &group->sources[at] : NULL;
}

static struct m46_igmp_source *source_add(struct m46_igmp *igmp, struct m46_igmp_group *group,
					  __be32 addr, uint64_t expiry_ms)
{
	unsigned int at = source_place(group, addr);
	struct m46_igmp_source *all;

	if (group->count == M46_IGMP_SOURCES_MAX || igmp->records >= igmp->max_records)
		return NULL;
	all = reallocarray(group->sources, group->count + 1, sizeof(*all));
	if (!all)
		return NULL;
	memmove(all + at + 1, all + at, (group->count++ - at) * sizeof(*all));
	all[at] = (struct m46_igmp_source){ .addr = addr, .expiry_ms = due(igmp, expiry_ms) };
	group->sources = all;
	igmp->records++;
	return &all[at];
}

/* Returns whether any went. */
static bool keep_listed(struct m46_igmp *igmp, struct m46_igmp_group *group)
{
	unsigned int before = group->count;

	group->count = 0;
	for (unsigned int i = 0; i < before; i++)
		if (group->sources[i].listed)
			group->sources[group->count++] = group->sources[i];
	igmp->records -= before - group->count;
	return before != group->count;
}

bool m46_igmp_wants(const struct m46_igmp *igmp, __be32 source, __be32 group)
{
	const struct m46_igmp_group *state = group_find(igmp, group);
	const struct m46_igmp_source *named = state ? source_find(state, source) : NULL;

	return named ? named->expiry_ms != 0 : state && state->exclude;
}

static void query(struct m46_igmp *igmp, __be32 group, bool suppress, const __be32 *sources,
		  size_t count)
{
	uint8_t bytes[M46_IGMP_QUERY_LEN + QUERY_SOURCES_MAX * sizeof(*sources)];
	struct m46_buf buf = { bytes, sizeof(bytes) };
	struct m46_igmp_message msg = {
		.version = igmp->version,
		.group = group,
		.suppress = suppress,
		.robustness = igmp->robustness,
		.interval_s = igmp->interval_s,
		.response_ms = group ? igmp->last_member_ms : response_ms(igmp),
		.list = { (const uint8_t *)sources, count * sizeof(*sources) },
	};

	m46_igmp_query_write(&buf, &msg);
	igmp->send(igmp, group ? group : htonl(INADDR_ALLHOSTS_GROUP), bytes, buf.len);
}

static void query_sources(struct m46_igmp *igmp, struct m46_igmp_group *group, bool suppress,
			  uint64_t now_ms)
{
	size_t room = MIN(QUERY_SOURCES_MAX, (igmp->mtu - IP_HEADER - M46_IGMP_QUERY_LEN) / 4);
	__be32 list[QUERY_SOURCES_MAX];
	size_t count = 0;

	for (unsigned int i = 0; i < group->count; i++) {
		struct m46_igmp_source *source = &group->sources[i];

		if (!source->queries || (source->expiry_ms > now_ms + leave_ms(igmp)) != suppress)
			continue;
		if (--source->queries)
			group->query_ms = now_ms + igmp->last_member_ms;
		list[count++] = source->addr;
		if (count == room) {
			query(igmp, group->addr, suppress, list, count);
			count = 0;
		}
	}
	if (count)
		query(igmp, group->addr, suppress, list, count);
}

/* Section 6.6.3. A round that has begun is finished, whoever is the querier by then. */
static void query_group(struct m46_igmp *igmp, struct m46_igmp_group *group, uint64_t now_ms)
{
	group->query_ms = 0;
	if (group->queries) {
		query(igmp, group->addr, group->expiry_ms > now_ms + leave_ms(igmp), NULL, 0);
		if (--group->queries)
			group->query_ms = now_ms + igmp->last_member_ms;
	}
	query_sources(igmp, group, true, now_ms);
	query_sources(igmp, group, false, now_ms);
	due(igmp, group->query_ms);
}

/* The "Send Q" actions of section 6.4.2. */
static void doubt(struct m46_igmp *igmp, struct m46_igmp_group *group, uint8_t type,
		  uint64_t now_ms)
{
	uint64_t until = now_ms + leave_ms(igmp);
	bool leaves = type == M46_IGMP_TO_IN, any = false;

	if (igmp->querier != igmp->addr ||
	    (!leaves && type != M46_IGMP_TO_EX && type != M46_IGMP_BLOCK))
		return;
	for (unsigned int i = 0; i < group->count; i++) {
		struct m46_igmp_source *source = &group->sources[i];

		if (source->listed != leaves && lower(igmp, &source->expiry_ms, until)) {
			source->queries = igmp->robustness;
			any = true;
		}
	}
	if (leaves && group->exclude && lower(igmp, &group->expiry_ms, until)) {
		group->queries = igmp->robustness;
		any = true;
	}
	if (any)
		query_group(igmp, group, now_ms);
}

static bool excludes(uint8_t type)
{
	return type == M46_IGMP_IS_EX || type == M46_IGMP_TO_EX;
}

/* The tables of section 6.4. */
static int apply(struct m46_igmp *igmp, struct m46_igmp_group *group, struct m46_igmp_record record,
		 uint64_t now_ms)
{
	bool blocks = record.type == M46_IGMP_BLOCK, allows = !blocks && !excludes(record.type);
	uint64_t full = due(igmp, now_ms + membership_ms(igmp)), first = full;
	bool changed = false;
	int err = 0;
	__be32 addr;

	if (!allows && !group->exclude)
		first = 0;
	else if (!allows && record.type != M46_IGMP_IS_EX)
		first = group->expiry_ms;
	for (unsigned int i = 0; i < group->count; i++)
		group->sources[i].listed = false;
	while (!m46_cur_copy(&record.sources, &addr, sizeof(addr))) {
		struct m46_igmp_source *source = source_find(group, addr);

		if (!addr || ntohl(addr) >= INADDR_UNSPEC_GROUP || (!source && blocks && !first))
			continue;
		changed |= !source || (allows && !source->expiry_ms);
		if (!source)
			source = source_add(igmp, group, addr, first);
		if (!source) {
			err = -ENOSPC;
			continue;
		}
		source->listed = true;
		if (allows)
			source->expiry_ms = full;
	}
	if (excludes(record.type)) {
		changed |= keep_listed(igmp, group) || !group->exclude;
		group->exclude = true;
		group->expiry_ms = full;
	}
	doubt(igmp, group, record.type, now_ms);
	group_settle(igmp, group, changed);
	return err;
}

/* Older messages come as the records that section 7.3.2 makes of them. */
static int take_record(struct m46_igmp *igmp, struct m46_igmp_record record, uint8_t message,
		       uint64_t now_ms)
{
	struct m46_igmp_group *group = group_find(igmp, record.group);
	uint32_t addr = ntohl(record.group);

	if (!IN_MULTICAST(addr) || addr <= INADDR_MAX_LOCAL_GROUP || !record.type ||
	    record.type > M46_IGMP_BLOCK)
		return 0;
	/* RFC 4607 section 5.2 */
	if (m46_group_is_ssm(record.group) && (excludes(record.type) || message == M46_IGMP_LEAVE))
		return -EPERM;
	if (!group && !excludes(record.type) &&
	    (record.type == M46_IGMP_BLOCK || !record.sources.left))
		return 0;
	if (!group)
		group = group_add(igmp, record.group);
	if (!group)
		return -ENOSPC;
	if (message == M46_IGMP_V1_REPORT)
		group->v1_until_ms = now_ms + membership_ms(igmp);
	if (message == M46_IGMP_V2_REPORT)
		group->v2_until_ms = now_ms + membership_ms(igmp);
	if (group->v1_until_ms > now_ms && record.type == M46_IGMP_TO_IN)
		return 0;
	if (group->v1_until_ms > now_ms || group->v2_until_ms > now_ms) {
		if (record.type == M46_IGMP_BLOCK)
			return 0;
		if (record.type == M46_IGMP_TO_EX)
			record.sources.left = 0;
	}
	return apply(igmp, group, record, now_ms);
}

static void take_query(struct m46_igmp *igmp, __be32 from, struct m46_igmp_message *msg,
		       uint64_t now_ms)
{
	struct m46_igmp_group *group = group_find(igmp, msg->group);
	uint64_t until;
	__be32 addr;

	/* A snooping switch asks from 0.0.0.0, and is no candidate. */
	if (!from || from == igmp->addr)
		return;
	if (ntohl(from) < ntohl(igmp->addr)) {
		igmp->querier = from;
		igmp->startup_queries = 0;
		igmp->robustness = msg->robustness ? msg->robustness : ROBUSTNESS;
		igmp->interval_s = msg->interval_s ? msg->interval_s : igmp->query_s;
		igmp->query_ms = due(igmp, now_ms + membership_ms(igmp) - response_ms(igmp) / 2);
	}
	if (!group || msg->suppress || msg->version == 1)
		return;
	until = now_ms + (uint64_t)igmp->robustness * MAX(msg->response_ms, 100);
	if (!msg->list.left)
		lower(igmp, &group->expiry_ms, until);
	while (!m46_cur_copy(&msg->list, &addr, sizeof(addr))) {
		struct m46_igmp_source *source = source_find(group, addr);

		if (source)
			lower(igmp, &source->expiry_ms, until);
	}
}

int m46_igmp_receive(struct m46_igmp *igmp, __be32 from, struct m46_cur msg, uint64_t now_ms)
{
	struct m46_igmp_message read;
	int err = m46_igmp_read(msg, &read);
	struct m46_igmp_record record = { M46_IGMP_IS_EX, read.group };

	if (err)
		return err;
	switch (read.type) {
	case M46_IGMP_QUERY:
		take_query(igmp, from, &read, now_ms);
		return 0;
	case M46_IGMP_LEAVE:
		record.type = M46_IGMP_TO_IN;
		return take_record(igmp, record, read.type, now_ms);
	case M46_IGMP_V1_REPORT:
	case M46_IGMP_V2_REPORT:
		return take_record(igmp, record, read.type, now_ms);
	default:
		while (read.count-- && !m46_igmp_record_read(&read.list, &record)) {
			int ret = take_record(igmp, record, read.type, now_ms);

			err = ret ? ret : err;
		}
		return err;
	}
}

static void group_run(struct m46_igmp *igmp, struct m46_igmp_group *group, uint64_t now_ms)
{
	bool changed = group->exclude && group->expiry_ms <= now_ms;

	if (changed) {
		group->exclude = false;
		group->expiry_ms = 0;
		group->queries = 0;
	}
	for (unsigned int i = 0; i < group->count; i++) {
		struct m46_igmp_source *source = &group->sources[i];

		if (source->expiry_ms && source->expiry_ms <= now_ms) {
			source->expiry_ms = 0;
			source->queries = 0;
			changed = true;
		}
		source->listed = due(igmp, source->expiry_ms) || group->exclude;
	}
	keep_listed(igmp, group);
	if (group->query_ms && group->query_ms <= now_ms)
		query_group(igmp, group, now_ms);
	due(igmp, group->query_ms);
	due(igmp, group->expiry_ms);
	group_settle(igmp, group, changed);
}

void m46_igmp_run(struct m46_igmp *igmp, uint64_t now_ms)
{
	if (igmp->query_ms <= now_ms) {
		igmp->querier = igmp->addr;
		igmp->robustness = ROBUSTNESS;
		igmp->interval_s = igmp->query_s;
		query(igmp, 0, false, NULL, 0);
		if (igmp->startup_queries)
			igmp->startup_queries--;
		igmp->query_ms =
			now_ms + (uint64_t)igmp->query_s * (igmp->startup_queries ? 250 : 1000);
	}
	igmp->next_ms = igmp->query_ms;
	for (struct m46_igmp_group *group = LIST_FIRST(&igmp->groups), *next; group; group = next) {
		next = LIST_NEXT(group, entry);
		group_run(igmp, group, now_ms);
	}
}

void m46_igmp_start(struct m46_igmp *igmp, uint64_t now_ms)
{
	igmp->startup_queries = ROBUSTNESS;
	igmp->query_ms = now_ms;
	m46_igmp_run(igmp, now_ms);
}

void m46_igmp_stop(struct m46_igmp *igmp)
{
	for (struct m46_igmp_group *group = LIST_FIRST(&igmp->groups), *next; group; group = next) {
		next = LIST_NEXT(group, entry);
		igmp->records -= group->count;
		group->count = 0;
		group->exclude = false;
		group_settle(igmp, group, true);
	}
}
