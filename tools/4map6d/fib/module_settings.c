// SPDX-License-Identifier: GPL-2.0-or-later
/* Sending the settings to the module, in the groups that their table gives. */
#include "tools/4map6d/fib/internal.h"
#include "tools/4map6d/fib/module.h"

/* The settings that have a value go in one message, and the names of the others in a second. */
struct group {
	union m46_nl_buf set, del;
	bool any_set, any_del;
};

static void begin(struct group *group)
{
	memset(group, 0, sizeof(*group));
	m46_module_begin(&group->set, M46_CMD_SETTINGS_SET, 0);
	m46_module_begin(&group->del, M46_CMD_SETTINGS_DEL, 0);
}

static void add(struct group *group, const struct m46_setting_info *info)
{
	union m46_setting_value value = m46_setting_values()[info->id];

	if (info->sync == M46_SYNC_LIFTED)
		value.number = info->max;
	if (m46_setting_is_set(info, &value)) {
		mnl_attr_put(&group->set.nlh, info->id, m46_setting_len(info), &value);
		group->any_set = true;
	} else {
		mnl_attr_put(&group->del.nlh, info->id, 0, "");
		group->any_del = true;
	}
}

/* A module from before these settings refuses them, which matters only if they are @needed. */
static int finish(struct group *group, bool needed)
{
	int err = group->any_set ? m46_module_talk(&group->set.nlh, NULL, NULL) : 0;

	if (!err && group->any_del)
		err = m46_module_talk(&group->del.nlh, NULL, NULL);
	return needed ? err : 0;
}

static int send_group(enum m46_setting_sync sync, bool needed)
{
	const struct m46_setting_info *info;
	struct group group;

	begin(&group);
	m46_for_each_setting(info)
		if (info->sync == sync || (sync == M46_SYNC_BASE && info->sync == M46_SYNC_LIFTED))
			add(&group, info);
	return finish(&group, needed);
}

static int send_alone(const struct m46_setting_info *info)
{
	union m46_setting_value initial = m46_setting_default(info);
	struct group group;

	begin(&group);
	add(&group, info);
	return finish(&group, !m46_setting_equal(&m46_setting_values()[info->id], &initial));
}

int m46_module_send_settings(void)
{
	const struct m46_view *view = &m46_dp.table.view;
	const struct m46_setting_info *info;
	int err = send_group(M46_SYNC_BASE, true);

	if (!err)
		err = send_group(M46_SYNC_SOFTWIRE, view->state->softwires);
	if (!err)
		err = send_group(M46_SYNC_MULTICAST, view->mroutes);
	m46_for_each_setting(info)
		if (!err && info->sync == M46_SYNC_ALONE)
			err = send_alone(info);
	return err;
}
