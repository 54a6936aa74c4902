// SPDX-License-Identifier: GPL-2.0-or-later
/* The module's copy of the bindings: keeping it equal to ours, and adopting it. */
#include "tools/4map6d/fib/module.h"
#include "tools/4map6d/softwire/binding/internal.h"

/* With "replace", it is no error that the module has let a binding expire already. */
void m46_module_binding(const struct m46_binding *binding, bool add)
{
	struct nlmsghdr *nlh = m46_module_batch(add ? M46_CMD_BINDING_ADD : M46_CMD_BINDING_DEL);
	struct nlattr *nest;

	if (!nlh)
		return;
	nest = mnl_attr_nest_start(nlh, M46_BINDING_A_BATCH);
	if (add)
		m46_binding_put(nlh, binding);
	else
		m46_binding_put_key(nlh, binding);
	mnl_attr_put(nlh, M46_BINDING_A_REPLACE, 0, "");
	mnl_attr_nest_end(nlh, nest);
}

static int read_binding(const struct nlmsghdr *nlh, struct m46_binding *binding)
{
	const struct nlattr *tb[__M46_BINDING_A_COUNT];

	m46_nl_attrs(nlh, GENL_HDRLEN, tb, ARRAY_SIZE(tb));
	*binding = m46_binding_read(tb);
	return m46_binding_check(binding) ? -EPROTO : 0;
}

/* A module from before bindings has none. */
static int unless_old(int err)
{
	return err == -EOPNOTSUPP ? 0 : err;
}

static int adopt_one(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_binding binding;

	return read_binding(nlh, &binding) ?: m46_binding_adopt(&binding);
}

static int adopt_totals(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *tb[__M46_STATUS_A_COUNT];

	m46_nl_attrs(nlh, GENL_HDRLEN, tb, ARRAY_SIZE(tb));
	if (tb[M46_STATUS_A_BINDINGS_VERSION] && tb[M46_STATUS_A_BINDINGS_CHANGED] &&
	    tb[M46_STATUS_A_BINDINGS_EXPIRED])
		m46_bindings_adopt_totals(mnl_attr_get_u64(tb[M46_STATUS_A_BINDINGS_VERSION]),
					  mnl_attr_get_u64(tb[M46_STATUS_A_BINDINGS_CHANGED]),
					  mnl_attr_get_u64(tb[M46_STATUS_A_BINDINGS_EXPIRED]));
	return 0;
}

int m46_bindings_adopt_module(void)
{
	union m46_nl_buf buf = { 0 };
	int err;

	m46_module_begin(&buf, M46_CMD_STATUS_GET, 0);
	err = m46_module_talk(&buf.nlh, adopt_totals, NULL);
	if (err)
		return err;
	m46_module_begin(&buf, M46_CMD_BINDING_GET, NLM_F_DUMP);
	return unless_old(m46_module_talk(&buf.nlh, adopt_one, NULL));
}

static int drop_stray(const struct nlmsghdr *nlh, void *arg)
{
	struct m46_binding theirs, ours;
	int err = read_binding(nlh, &theirs);

	if (!err && m46_binding_find(M46_BINDINGS_OF(m46_fib_table()), &theirs, &ours))
		m46_module_binding(&theirs, false);
	return err;
}

/* Our own limit is the one that counts. */
static int lift_limit(void)
{
	union m46_nl_buf buf = { 0 };

	m46_module_begin(&buf, M46_CMD_SETTINGS_SET, 0);
	mnl_attr_put_u32(&buf.nlh, M46_SET_MAX_BINDINGS, UINT32_MAX);
	return m46_module_talk(&buf.nlh, NULL, NULL);
}

int m46_bindings_sync_module(struct m46_module_place *place)
{
	struct m46_binding binding;

	if (!place->phase) {
		int ret = unless_old(m46_module_dump_some(M46_CMD_BINDING_GET, drop_stray, NULL));

		if (ret)
			return ret;
		lift_limit(); /* an older module refuses, and has none */
		place->phase++;
	}
	for (int i = 0; i < M46_MODULE_STEP; i++) {
		if (!m46_binding_next(M46_BINDINGS_OF(m46_fib_table()), &place->at, &binding))
			return 0;
		m46_module_binding(&binding, true);
	}
	return 1;
}
