// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What edits have done, so that it can be done again to a daemon that has forgotten it. A copy of
 * the whole datastore would not do: it would undo what the daemon's file and commands have done
 * since. The record is made of units: leaves, and list entries that hold no further list.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <stdlib.h>

#include "tools/4map6-netconf/datastore.h"
#include "tools/lib/order.h"
#include "tools/lib/yang/mapping.h"

/* The siblings at one place, in each of the trees that an edit involves. */
struct place {
	const struct lyd_node *written, *config, *new;
};

static bool holds_list(const struct lysc_node *schema)
{
	const struct lysc_node *child = NULL;

	while ((child = lys_getnext(child, schema, NULL, 0)))
		if (child->flags & LYS_CONFIG_W &&
		    (child->nodetype == LYS_LIST ||
		     (child->nodetype == LYS_CONTAINER && holds_list(child))))
			return true;
	return false;
}

bool m46_nc_is_unit(const struct lyd_node *node)
{
	return node->schema->nodetype & LYD_NODE_TERM ||
	       (!lysc_is_np_cont(node->schema) && !holds_list(node->schema));
}

static struct place twins(struct place at, const struct lyd_node *node)
{
	return (struct place){ m46_nc_twin(at.written, node), m46_nc_twin(at.config, node),
			       m46_nc_twin(at.new, node) };
}

static struct place below(struct place at)
{
	return (struct place){ lyd_child(at.written), lyd_child(at.config), lyd_child(at.new) };
}

/* No tree that was read has a password, so a later edit of the peer would forget it. */
static bool keep_password(struct lyd_node *copy, const struct lyd_node *written)
{
	const struct lyd_node *password = m46_yang_child(written, "authentication/password");
	struct lyd_node *parent = password ? m46_yang_child(copy, "authentication") : NULL;

	return !parent || lyd_child(parent) || m46_yang_copy(password, parent);
}

/* Mandatory leaves come along, since their parent may have to be made from nothing. */
static int note_written(struct lyd_node **tree, struct lyd_node *parent, struct place at)
{
	for (const struct lyd_node *node = at.new; node; node = node->next) {
		struct place twin = twins(at, node);
		struct lyd_node *copy;

		if (node->flags & LYD_DEFAULT || lysc_is_key(node->schema) ||
		    !(twin.written || twin.config ||
		      (parent && node->schema->flags & LYS_MAND_TRUE)))
			continue;
		copy = m46_nc_copy(tree, parent, node, m46_nc_is_unit(node));
		if (!copy || (m46_nc_is_unit(node) ? !keep_password(copy, twin.written) :
						     note_written(tree, copy, below(twin))))
			return -ENOMEM;
	}
	return 0;
}

static int note_found(struct lyd_node **tree, struct lyd_node *parent, const struct lyd_node *old,
		      struct place at)
{
	for (const struct lyd_node *node = old; node; node = node->next) {
		struct lyd_node *copy = m46_nc_twin(parent ? lyd_child(parent) : *tree, node);
		struct place twin = twins(at, node);

		if (node->flags & LYD_DEFAULT || lysc_is_key(node->schema))
			continue;
		if (m46_nc_is_unit(node)) {
			if (twin.written || (twin.new && !twin.config))
				continue;
			m46_nc_remove(tree, copy);
			if (!m46_nc_copy(tree, parent, node, true))
				return -ENOMEM;
			continue;
		}
		copy = copy ?: m46_nc_copy(tree, parent, node, false);
		if (!copy || note_found(tree, copy, lyd_child(node), below(twin)))
			return -ENOMEM;
		if (!lyd_child_no_keys(copy))
			m46_nc_remove(tree, copy);
	}
	return 0;
}

static struct lyd_node *bind_instance_name(const struct lyd_node *tree)
{
	return m46_yang_child(m46_nc_instance(tree), "name");
}

/*
 * A new bind-instance turns on ICMP errors without a word, since they are the model's default and
 * not the daemon's. That is recorded as the deletion of two leaves that were false.
 */
static int note_defaults(struct lyd_node **found, const struct lyd_node *old,
			 const struct lyd_node *new)
{
	const struct lyd_node *name = bind_instance_name(new);
	struct lyd_node *instance, *top;
	int err;

	if (!name || bind_instance_name(old))
		return 0;
	if (lyd_dup_single(lyd_parent(name), NULL, LYD_DUP_WITH_PARENTS, &instance))
		return -ENOMEM;
	top = lyd_parent(lyd_parent(instance));
	err = m46_yang_put(instance, "icmp-policy/icmpv4-errors/generate-icmpv4-errors", "false") ||
	      m46_yang_put(instance, "icmp-policy/icmpv6-errors/generate-icmpv6-errors", "false") ||
	      note_found(found, NULL, top, (struct place){});
	lyd_free_tree(top);
	return err ? -ENOMEM : 0;
}

int m46_nc_record_add(const struct m46_nc_record *record, const struct lyd_node *old,
		      const struct lyd_node *new, const struct lyd_node *config,
		      struct m46_nc_record *next)
{
	struct place top = { record->written, config, new };

	*next = (struct m46_nc_record){};
	if ((record->found &&
	     lyd_dup_siblings(record->found, NULL, LYD_DUP_RECURSIVE, &next->found)) ||
	    note_found(&next->found, NULL, old, top) || note_defaults(&next->found, old, new) ||
	    note_written(&next->written, NULL, top)) {
		m46_nc_record_free(next);
		return -ENOMEM;
	}
	return 0;
}

int m46_nc_record_join(struct m46_nc_record *record, const struct m46_yang_scope *scope,
		       struct m46_nc_record *slice)
{
	if (m46_nc_same_instance(record->written, slice->written))
		m46_nc_slice_join(slice->written, m46_nc_slice_cut(record->written, scope));
	lyd_free_all(record->written);
	record->written = slice->written;
	slice->written = NULL;
	return note_found(&record->found, NULL, slice->found, (struct place){});
}

/* Whether @node has more in it than what it could not be without. */
static bool has_substance(const struct lyd_node *node)
{
	const struct lyd_node *child;

	LY_LIST_FOR(lyd_child_no_keys(node), child)
	{
		if (child->schema->nodetype == LYS_LIST ||
		    (child->schema->nodetype == LYS_CONTAINER && has_substance(child)))
			return true;
	}
	return false;
}

/* What has come back as it was goes again. What somebody has since made otherwise stays. */
static void delete_again(struct lyd_node **tree, struct lyd_node *parent,
			 const struct lyd_node *found, const struct lyd_node *written)
{
	for (; found; found = found->next) {
		struct lyd_node *node = m46_nc_twin(parent ? lyd_child(parent) : *tree, found);
		const struct lyd_node *rewritten = m46_nc_twin(written, found);

		if (!node || lysc_is_key(node->schema))
			continue;
		if (m46_nc_is_unit(node)) {
			if (!rewritten && !(node->schema->flags & LYS_MAND_TRUE) &&
			    m46_nc_same(node, found))
				m46_nc_remove(tree, node);
			continue;
		}
		delete_again(tree, node, lyd_child(found), lyd_child(rewritten));
		if (!rewritten && !lysc_is_np_cont(node->schema) && !has_substance(node))
			m46_nc_remove(tree, node);
	}
}

/* Empties the entries that are about to be written, so that a merge replaces them. */
static void make_room(struct lyd_node *siblings, const struct lyd_node *written)
{
	for (; written; written = written->next) {
		struct lyd_node *node = m46_nc_twin(siblings, written);

		if (node && m46_nc_is_unit(node))
			m46_nc_empty(node);
		else if (node)
			make_room(lyd_child(node), lyd_child(written));
	}
}

static uint64_t ports_of(const struct lyd_node *entry)
{
	const struct lyd_node *ports = m46_yang_child(entry, "port-set");
	uint64_t len = m46_yang_number(ports, "psid-len", 0);
	struct in_addr addr = {};

	inet_pton(AF_INET, m46_yang_text(entry, "binding-ipv4-addr") ?: "", &addr);
	return (uint64_t)addr.s_addr << 32 | m46_yang_number(ports, "psid", 0) << 16 | len << 8 |
	       (len ? m46_yang_number(ports, "psid-offset", 0) : 0);
}

/* The daemon's key is the ports, which the file or a command may have given to another B4. */
static int take_back_ports(struct lyd_node *tree, const struct lyd_node *written)
{
	const struct lyd_node *first = m46_nc_entries(written), *ours;
	struct lyd_node *entry, *next;
	size_t count = 0;
	uint64_t *taken;

	for (ours = first; ours; ours = ours->next)
		count++;
	taken = calloc(count + 1, sizeof(*taken));
	if (!taken)
		return -ENOMEM;
	for (count = 0, ours = first; ours; ours = ours->next)
		taken[count++] = ports_of(ours);
	qsort(taken, count, sizeof(*taken), m46_order_u64);
	for (entry = m46_nc_entries(tree); count && entry; entry = next) {
		next = entry->next;
		if (!m46_nc_twin(first, entry) && bsearch(&(uint64_t){ ports_of(entry) }, taken,
							  count, sizeof(*taken), m46_order_u64))
			lyd_free_tree(entry);
	}
	free(taken);
	return 0;
}

int m46_nc_record_replay(const struct m46_nc_record *record, struct lyd_node **tree,
			 struct m46_nc_fault *fault)
{
	struct lyd_node *name, *given = bind_instance_name(record->written);

	delete_again(tree, NULL, record->found, record->written);
	/* There is one binding table, whose name does not outlast the machine's uptime. */
	name = bind_instance_name(*tree);
	if (name && given && lyd_compare_single(name, given, 0)) {
		if (lyd_change_term(name, lyd_get_value(given)))
			return m46_nc_no_memory(fault);
		delete_again(tree, NULL, record->found, record->written);
	}
	if (take_back_ports(*tree, record->written))
		return m46_nc_no_memory(fault);
	make_room(*tree, record->written);
	return m46_nc_edit(tree, record->written, "merge", fault);
}

void m46_nc_record_free(struct m46_nc_record *record)
{
	lyd_free_all(record->written);
	lyd_free_all(record->found);
	*record = (struct m46_nc_record){};
}
