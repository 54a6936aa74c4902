// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading the module's state: to adopt it, and to make it equal to ours by the fewest changes. */
#include <stdlib.h>

#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/fib/module.h"
#include "tools/4map6d/fib/prefix.h"

/* What a dump found. Nothing can be sent until the dump has ended. */
struct found {
	struct m46_own *list;
	size_t count;
};

static int dump(uint8_t cmd, m46_nl_fn *fn, void *arg)
{
	union m46_nl_buf buf = { 0 };

	return m46_module_talk(m46_module_begin(&buf, cmd, NLM_F_DUMP), fn, arg);
}

static int keep(struct found *found, const struct m46_own *own)
{
	if (found->count % 256 == 0) {
		struct m46_own *list = reallocarray(found->list, found->count + 256, sizeof(*list));

		if (!list)
			return -ENOMEM;
		found->list = list;
	}
	found->list[found->count++] = *own;
	return 0;
}

static int read_own(const struct nlmsghdr *nlh, void *found)
{
	bool sid = ((const struct genlmsghdr *)mnl_nlmsg_get_payload(nlh))->cmd == M46_CMD_SID_GET;
	struct m46_own own = { .target.kind = sid ? M46_KIND_SID : M46_KIND_PREFIX };
	const struct nlattr *tb[__M46_PREFIX_A_COUNT];

	m46_nl_attrs(nlh, GENL_HDRLEN, tb, ARRAY_SIZE(tb));
	if (!tb[M46_PREFIX_A_PREFIX])
		return -EPROTO;
	own.target.prefix =
		*(const struct m46_prefix6 *)mnl_attr_get_payload(tb[M46_PREFIX_A_PREFIX]);
	own.owner = m46_nl_u32(tb[sid ? M46_SID_A_OWNER : M46_PREFIX_A_OWNER], M46_OWNER_COMMAND);
	own.locator_len = sid ? m46_nl_u32(tb[M46_SID_A_LOCATOR_LEN], 0) : 0;
	own.target.mode = sid ? 0 : m46_nl_u32(tb[M46_PREFIX_A_MODE], M46_MODE_ANY);
	own.remote = !sid && tb[M46_PREFIX_A_REMOTE];
	return keep(found, &own);
}

static int read_owns(struct found *found)
{
	return dump(M46_CMD_PREFIX_GET, read_own, found) ?: dump(M46_CMD_SID_GET, read_own, found);
}

static int read_rule(const struct nlmsghdr *nlh, struct m46_prefix4 *block,
		     struct m46_target *target, enum m46_owner *owner)
{
	const struct nlattr *tb[__M46_RULE_A_COUNT];

	m46_nl_attrs(nlh, GENL_HDRLEN, tb, ARRAY_SIZE(tb));
	if (tb[M46_RULE_A_PREFIX])
		*block = *(const struct m46_prefix4 *)mnl_attr_get_payload(tb[M46_RULE_A_PREFIX]);
	*owner = m46_nl_u32(tb[M46_RULE_A_OWNER], M46_OWNER_COMMAND);
	return m46_target_read(tb, target) ? -EPROTO : 0;
}

static int adopt_rule(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_prefix4 block = { 0 };
	struct m46_target target;
	enum m46_owner owner;
	int err = read_rule(nlh, &block, &target, &owner) ?:
			  m46_fib_rules->adopt(block, &target, owner);

	return err == -ENOMEM ? err : 0;
}

int m46_module_adopt(void)
{
	struct found found = { 0 };
	int err = read_owns(&found);

	for (size_t i = 0; i < found.count && !err; i++)
		if (found.list[i].owner == M46_OWNER_COMMAND)
			m46_own_adopt(&found.list[i]);
	free(found.list);
	return err ?: dump(M46_CMD_RULE_GET, adopt_rule, NULL);
}

static int send_own(const struct m46_own *own, bool add)
{
	bool sid = own->target.kind == M46_KIND_SID;
	union m46_nl_buf buf = { 0 };

	if (add)
		m46_module_begin(&buf, sid ? M46_CMD_SID_ADD : M46_CMD_PREFIX_ADD, 0);
	else
		m46_module_begin(&buf, sid ? M46_CMD_SID_DEL : M46_CMD_PREFIX_DEL, 0);
	m46_own_put(&buf.nlh, own);
	mnl_attr_put_u32(&buf.nlh, sid ? M46_SID_A_OWNER : M46_PREFIX_A_OWNER, own->owner);
	return m46_module_talk(&buf.nlh, NULL, NULL);
}

static bool same_own(const struct m46_own *a, const struct m46_own *b)
{
	return m46_prefix6_equal(&a->target.prefix, &b->target.prefix) && a->remote == b->remote &&
	       a->target.mode == b->target.mode && a->locator_len == b->locator_len;
}

/* The order matters, since the first is the source. The module only appends. */
static int compare_kind(const struct found *found, enum m46_kind kind)
{
	const struct m46_own *ours = m46_own_next(NULL, kind);
	int err = 0;

	for (size_t i = 0; i < found->count && !err; i++) {
		if (found->list[i].target.kind != kind)
			continue;
		if (ours && same_own(ours, &found->list[i]))
			ours = m46_own_next(ours, kind);
		else
			err = send_own(&found->list[i], false);
	}
	for (; ours && !err; ours = m46_own_next(ours, kind))
		err = send_own(ours, true);
	return err;
}

int m46_module_compare_config(void)
{
	struct found found = { 0 };
	int err = m46_module_send_settings() ?: read_owns(&found);

	if (!err)
		err = compare_kind(&found, M46_KIND_PREFIX) ?: compare_kind(&found, M46_KIND_SID);
	free(found.list);
	return err ?: m46_clients_call(configure_module);
}

/* The dump is a little behind, so a change may have removed the stray already. */
static int unless_absent(int err)
{
	return err == -ENOENT ? 0 : err;
}

static int drop_stray_source(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_target source;
	struct m46_prefix4 block;
	enum m46_owner owner;
	int err = read_rule(nlh, &block, &source, &owner);

	if (err || m46_mapping_find(&m46_dp.table, &source))
		return err;
	return unless_absent(m46_module_send_source(&source, false));
}

/* An EAM or MAP rule goes too if it differs, since its prefix may be wanted for another block. */
static int drop_stray_rule(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_prefix4 block = { 0 };
	struct m46_target theirs, ours;
	union m46_nl_buf buf = { 0 };
	enum m46_owner owner;
	int err = read_rule(nlh, &block, &theirs, &owner);
	uint32_t value = m46_fib_rules->value(block);

	ours = m46_leaf_target(&m46_dp.table.view, value);
	if (err ||
	    (value && (!m46_kind_has_block(theirs.kind) || m46_target_equal(&ours, &theirs))))
		return err;
	m46_module_begin(&buf, M46_CMD_RULE_DEL, 0);
	mnl_attr_put(&buf.nlh, M46_RULE_A_PREFIX, sizeof(block), &block);
	return unless_absent(m46_module_talk(&buf.nlh, NULL, NULL));
}

static int send_next_source(struct m46_module_place *place)
{
	place->at = m46_mapping_next(&m46_dp.table, place->at);
	if (place->at)
		m46_module_source(place->at, true);
	return place->at != 0;
}

static int send_rules(struct m46_module_place *place)
{
	struct m46_prefix4 block;
	uint64_t at = place->at;

	for (int i = 0; i < M46_MODULE_STEP; i++) {
		uint32_t value = m46_fib_rules->next(&at, &block);

		if (!value)
			return 0;
		m46_module_rule(block, value);
	}
	place->at = at;
	return 1;
}

int m46_module_compare_rules(struct m46_module_place *place)
{
	enum {
		STRAY_SOURCES,
		SOURCES,
		STRAY_RULES
	};
	int ret;

	if (place->phase == STRAY_SOURCES)
		ret = m46_module_dump_some(M46_CMD_SOURCE_GET, drop_stray_source, NULL);
	else if (place->phase == SOURCES)
		ret = send_next_source(place);
	else if (place->phase == STRAY_RULES)
		ret = m46_module_dump_some(M46_CMD_RULE_GET, drop_stray_rule, NULL);
	else
		return send_rules(place);
	place->phase += !ret;
	return ret ?: 1;
}
