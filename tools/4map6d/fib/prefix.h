/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The mapping prefixes and SIDs of the configuration. */
#ifndef M46_FIB_PREFIX_H
#define M46_FIB_PREFIX_H

#include <sys/queue.h>

#include "core/table/rule.h"

struct m46_own {
	struct m46_target target;
	uint8_t locator_len; /* of a SID */
	bool remote;	     /* not ours: a source that we accept */
	enum m46_owner owner;
	uint32_t mapping; /* its index in the data plane */
	TAILQ_ENTRY(m46_own) link;
};

/* The prefix or SID that we send from and announce local rules with, or NULL. */
const struct m46_own *m46_own_first(enum m46_kind kind);
/* The next of that kind after @own, remote ones too; with NULL, the first. */
const struct m46_own *m46_own_next(const struct m46_own *own, enum m46_kind kind);
/* A prefix or SID of ours that has all of @prefix, or NULL. */
const struct m46_own *m46_own_around(const struct m46_prefix6 *prefix);

struct nlmsghdr;
void m46_own_put(struct nlmsghdr *nlh, const struct m46_own *own);
/* Takes one that was found in the module, unless the configuration has it. */
void m46_own_adopt(const struct m46_own *own);

/* @changed is called after m46_own_first() may have changed. There is one subscriber. */
void m46_own_subscribe(void (*changed)(void));

#endif /* M46_FIB_PREFIX_H */
