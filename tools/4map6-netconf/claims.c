// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeps reloads from undoing the record. The engine says which of the daemon's objects each node
 * stands for, and those of the record's nodes are claimed.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/4map6-netconf/datastore.h"
#include "tools/lib/order.h"

struct claim {
	uint64_t digest;
	bool gone;	       /* no later tree tells of it again, so it is never withdrawn */
	struct m46_prefix6 b4; /* of a binding; otherwise zero */
};

struct claims {
	struct claim *list;
	size_t count, room;
};

static struct claims standing; /* in the order of their digests */
static struct claims fresh;    /* of the change in progress */
static bool out_of_memory;
static int published = -1;

static const struct lyd_node *twin_in(const struct lyd_node *tree, const struct lyd_node *node)
{
	return m46_nc_twin(node->parent ? lyd_child(twin_in(tree, lyd_parent(node))) : tree, node);
}

/* A CE is made of many units. If only some are the edits', the file still has a say in it. */
static bool is_written(const struct lyd_node *node, const struct lyd_node *twin)
{
	if (!twin || m46_nc_is_unit(node))
		return twin;
	for (node = lyd_child_no_keys(node); node; node = node->next)
		if (!(node->flags & LYD_DEFAULT) &&
		    !is_written(node, m46_nc_twin(lyd_child(twin), node)))
			return false;
	return true;
}

void m46_nc_claims_note(const struct m46_nc_record *record, const struct m46_nc_record *next,
			const struct lyd_node *node, enum m46_claim_kind kind, uint64_t digest)
{
	struct claim claim = { digest, kind == M46_CLAIM_GONE };

	/* A leaf that an edit deleted has the model's default, which may not be the daemon's. */
	if (claim.gone || node->flags & LYD_DEFAULT ?
		    !twin_in(next->found, node) && !twin_in(record->found, node) :
		    !is_written(node, twin_in(next->written, node)))
		return;
	m46_yang_entry_b4(node, &claim.b4);
	if (fresh.count == fresh.room) {
		void *list = reallocarray(fresh.list, 2 * fresh.room + 64, sizeof(*fresh.list));

		out_of_memory |= !list;
		if (!list)
			return;
		fresh.list = list;
		fresh.room = 2 * fresh.room + 64;
	}
	fresh.list[fresh.count++] = claim;
}

void m46_nc_claims_abandon(void)
{
	free(fresh.list);
	fresh = (struct claims){};
	out_of_memory = false;
}

static bool outlives(const struct claim *claim, const struct m46_yang_scope *scope)
{
	return claim->gone || (claim->b4.len && !m46_yang_scope_has(scope, &claim->b4));
}

static int merge(const struct m46_yang_scope *scope)
{
	struct claims sum = { calloc(standing.count + fresh.count + 1, sizeof(*sum.list)) };
	size_t i = 0, j = 0;

	if (!sum.list)
		return -ENOMEM;
	if (fresh.count)
		qsort(fresh.list, fresh.count, sizeof(*fresh.list), m46_order_u64);
	while (i < standing.count || j < fresh.count) {
		bool old = j == fresh.count ||
			   (i < standing.count && standing.list[i].digest < fresh.list[j].digest);
		const struct claim *claim = old ? &standing.list[i++] : &fresh.list[j++];

		if ((!old || outlives(claim, scope)) &&
		    (!sum.count || sum.list[sum.count - 1].digest != claim->digest))
			sum.list[sum.count++] = *claim;
	}
	free(standing.list);
	standing = sum;
	return 0;
}

void m46_nc_claims_suspend(void)
{
	if (published >= 0)
		close(published);
	published = -1;
}

static int publish(void)
{
	uint64_t *digests = calloc(standing.count + 1, sizeof(*digests));
	int fd;

	if (!digests)
		return -ENOMEM;
	for (size_t i = 0; i < standing.count; i++)
		digests[i] = standing.list[i].digest;
	fd = m46_claims_publish(&(struct m46_claims){ digests, standing.count });
	free(digests);
	if (fd < 0)
		return fd;
	m46_nc_claims_suspend();
	published = fd;
	return 0;
}

void m46_nc_claims_commit(const struct m46_yang_scope *scope)
{
	int err = merge(scope) ?: publish();

	if (err || out_of_memory)
		m46_log("a reload may undo edits for a moment: cannot list them for 4map6d: %s",
			strerror(err ? -err : ENOMEM));
	m46_nc_claims_abandon();
}
