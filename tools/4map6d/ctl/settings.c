// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands that change and list the settings. */
#include <string.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/request.h"

static int change(struct m46_req *req, bool to_default)
{
	union m46_setting_value wanted[__M46_SET_COUNT] = {};

	for (const struct m46_field *field = m46_set_object.fields; field->name; field++) {
		const struct nlattr *attr = req->tb[field->attr];
		union m46_setting_value *value = &wanted[field->attr];

		if (!attr)
			*value = *m46_setting_value(field->attr);
		else if (to_default)
			value->number = m46_field_default(field);
		else
			memcpy(value, mnl_attr_get_payload(attr), mnl_attr_get_payload_len(attr));
	}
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
	const __be32 *br = m46_setting_addr6(M46_SET_BR_ADDRESS);
	struct nlmsghdr *reply = m46_req_reply(req);

	for (int setting = M46_SET_UNSPEC + 1; setting < __M46_SET_COUNT; setting++)
		if (setting != M46_SET_BR_ADDRESS &&
		    (m46_setting(setting) ||
		     (setting != M46_SET_ASN && setting != M46_SET_ROUTER_ID &&
		      setting != M46_SET_CLUSTER_ID)))
			mnl_attr_put_u32(reply, setting, m46_setting(setting));
	if (br)
		mnl_attr_put(reply, M46_SET_BR_ADDRESS, sizeof(__be32[4]), br);
	return 0;
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_SETTINGS_SET, .run = settings_set, .replace = settings_set },
	{ M46_CMD_SETTINGS_DEL, .run = settings_del },
	{ M46_CMD_SETTINGS_GET, .run = settings_get },
	{},
};

const struct m46_part m46_settings_part = { .handlers = handlers };
