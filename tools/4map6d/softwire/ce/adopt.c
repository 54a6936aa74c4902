// SPDX-License-Identifier: GPL-2.0-or-later
/* The copies of the CE that outlive the daemon: in the table's state, and in the module. */
#include "tools/4map6d/fib/module.h"
#include "tools/4map6d/softwire/ce/internal.h"
#include "tools/lib/cmd/schema/ce.h"

_Static_assert(sizeof(struct m46_ce_spec) <= sizeof(((struct m46_state *)0)->ce_spec), "no room");

int m46_ce_adopt_maps(const struct m46_old_maps *old)
{
	struct m46_ce_spec spec;

	memcpy(&spec, old->view->state->ce_spec, sizeof(spec));
	if (!old->superseded)
		m46_ce_adopt(spec);
	return 0;
}

static int read_ce(const struct nlmsghdr *nlh, void *spec)
{
	const struct nlattr *tb[__M46_CE_A_COUNT];

	m46_nl_attrs(nlh, GENL_HDRLEN, tb, ARRAY_SIZE(tb));
	*(struct m46_ce_spec *)spec = m46_ce_read_reply(tb);
	return 0;
}

/* An older module has no such commands, and so no CE. */
int m46_ce_adopt_module(void)
{
	struct m46_ce_spec spec = {};
	union m46_nl_buf buf = {};
	int err =
		m46_module_talk(m46_module_begin(&buf, M46_CMD_CE_GET, NLM_F_DUMP), read_ce, &spec);

	m46_ce_adopt(spec);
	return err == -EOPNOTSUPP ? 0 : err;
}

int m46_ce_configure_module(void)
{
	const struct m46_ce_spec *spec = m46_ce_spec();
	union m46_nl_buf buf = {};
	int err;

	m46_module_begin(&buf, spec->present ? M46_CMD_CE_REPLACE : M46_CMD_CE_DEL, 0);
	m46_ce_put_spec(spec, m46_ce_put_attr, &buf.nlh);
	err = m46_module_talk(&buf.nlh, NULL, NULL);
	return !spec->present && (err == -ENOENT || err == -EOPNOTSUPP) ? 0 : err;
}
