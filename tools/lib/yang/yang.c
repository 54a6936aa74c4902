// SPDX-License-Identifier: GPL-2.0-or-later
/* Getting, checking and applying whole trees, through each mapping. */
#include <errno.h>
#include <string.h>

#include "tools/lib/yang/internal.h"

/* Validation drops the old case of a choice for a new one, and tells them apart by LYD_NEW. */
static void settle(struct lyd_node *node)
{
	node->flags &= ~LYD_NEW;
	for (struct lyd_node *child = lyd_child(node); child; child = child->next)
		settle(child);
}

static int read_one(struct m46_yang *yang, const struct m46_yang_mapping *mapping,
		    unsigned int flags, const struct lyd_node *kept, struct lyd_node **tree,
		    struct m46_error *error)
{
	struct lyd_node *root;
	int err;

	if (!ly_ctx_get_module_implemented(yang->ctx, mapping->module))
		return 0;
	root = m46_yang_root_new(yang, mapping);
	yang->so_far = *tree;
	error->text[0] = '\0';
	err = root ? mapping->read(yang, flags, m46_yang_root(mapping, kept), root, error) :
		     -ENOMEM;
	if (!err && lyd_child(root)) {
		if (!lyd_new_implicit_tree(root, LYD_IMPLICIT_NO_STATE, NULL) &&
		    !lyd_insert_sibling(*tree, root, tree)) {
			settle(root);
			return 0;
		}
		err = -ENOMEM;
	}
	lyd_free_tree(root);
	return err && !error->text[0] ? m46_yang_error(yang, error) : err;
}

int m46_yang_get(struct m46_yang *yang, unsigned int flags, struct lyd_node **tree,
		 struct m46_error *error)
{
	struct lyd_node *kept;
	int err;

	*tree = NULL;
	yang->table.unseen = 0;
	ly_err_clean(yang->ctx, NULL);
	/* The daemon may have restarted since the last call. */
	m46_transport_close(&yang->transport);
	err = m46_yang_store_read(yang, &kept, error);
	for (size_t i = 0; !err && m46_yang_mappings[i]; i++)
		err = read_one(yang, m46_yang_mappings[i], flags, kept, tree, error);
	lyd_free_all(kept);
	if (err) {
		lyd_free_all(*tree);
		*tree = NULL;
	}
	return err;
}

static bool is_mapped(const struct lyd_node *top)
{
	for (size_t i = 0; m46_yang_mappings[i]; i++)
		if (m46_yang_root(m46_yang_mappings[i], top) == top)
			return true;
	return false;
}

static int plan_valid(struct m46_yang_plan *plan, struct lyd_node **tree)
{
	struct m46_yang *yang = plan->yang;

	plan->proposed = true;
	yang->error_path[0] = '\0';
	ly_err_clean(yang->ctx, NULL);
	if (lyd_validate_all(tree, yang->ctx, LYD_VALIDATE_NO_STATE | LYD_VALIDATE_PRESENT, NULL))
		return m46_yang_error(yang, plan->error);
	for (const struct lyd_node *top = lyd_first_sibling(*tree); top; top = top->next)
		if (!(top->flags & LYD_DEFAULT) && !is_mapped(top))
			return m46_yang_refuse(plan, top, "4map6 has nothing that this configures");
	return m46_yang_plan_tree(plan, *tree);
}

int m46_yang_check(struct m46_yang *yang, struct lyd_node **tree, struct m46_error *error)
{
	struct m46_yang_plan plan = { yang, error };
	int err = plan_valid(&plan, tree) ?: m46_yang_compare(NULL, &plan);

	m46_yang_plan_free(&plan);
	return err;
}

static int commit(struct m46_yang_plan *plan, void *tree)
{
	for (const struct m46_yang_mapping *const *each = m46_yang_mappings; *each; each++) {
		const struct lyd_node *root = m46_yang_root(*each, tree);
		int err = root && (*each)->verify ? (*each)->verify(plan->yang, plan, root) : 0;

		if (err)
			return m46_yang_refuse(plan, root, "%s", strerror(-err));
	}
	return plan->yang->lack[0] ? 0 : m46_yang_store_end(true, plan->error);
}

static void offer_claims(const struct m46_yang_plan *plan)
{
	for (size_t i = 0; plan->yang->claim && i < plan->count; i++) {
		const struct m46_yang_item *item = plan->items[i];
		enum m46_claim_kind kind = item->weak ? M46_CLAIM_NEEDED : M46_CLAIM_SET;

		plan->yang->claim(item->node, kind,
				  m46_claim_digest(kind, item->object, m46_yang_item_attrs(item)));
	}
}

int m46_yang_apply(struct m46_yang *yang, const struct lyd_node *old, struct lyd_node **new,
		   struct m46_error *error)
{
	struct m46_yang_plan from = { yang, error }, to = { yang, error };
	int err;

	yang->added = yang->changed = yang->removed = 0;
	yang->table.sent = 0;
	err = plan_valid(&to, new) ?: m46_yang_plan_tree(&from, old);
	if (!err) {
		offer_claims(&to);
		err = m46_yang_compare(&from, &to);
	}
	if (!err) {
		err = m46_yang_store_begin(yang, old, *new, error) ?:
			      m46_yang_run(&from, &to, commit, *new);
		if (err)
			m46_yang_store_end(false, error);
	}
	m46_yang_plan_free(&from);
	m46_yang_plan_free(&to);
	return err;
}
