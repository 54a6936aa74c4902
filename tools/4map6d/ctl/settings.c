// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands that change and list the settings. */
#include <string.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/request.h"
#include "tools/lib/cmd/target.h"

static int change(struct m46_req *req, bool to_default)
{
	union m46_setting_value wanted[__M46_SET_COUNT];
	const struct m46_setting_info *info;

	memcpy(wanted, m46_setting_values(), sizeof(wanted));
	m46_for_each_setting(info)
		if (req->tb[info->id])
			wanted[info->id] = m46_setting_read(
				info, to_default ? NULL : m46_req_data(req, info->id));
	return m46_settings_change(req, wanted);
}

static int settings_set(struct m46_req *req)
{
	return change(req, false);
}

static int settings_del(struct m46_req *req)
{
	return change(req, true);
}

static int settings_get(struct m46_req *req)
{
	return m46_settings_write(m46_setting_values(), false, m46_mnl_put, m46_req_reply(req));
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_SETTINGS_SET, .run = settings_set, .replace = settings_set },
	{ M46_CMD_SETTINGS_DEL, .run = settings_del },
	{ M46_CMD_SETTINGS_GET, .run = settings_get },
	{},
};

const struct m46_part m46_settings_part = { .handlers = handlers };
