// SPDX-License-Identifier: GPL-2.0-or-later
/* The settings' values, and the commands that change them. */
#include <string.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/request.h"
#include "tools/4map6d/softwire/binding/binding.h"

static uint32_t values[__M46_SET_COUNT];
static uint32_t br_address[4]; /* its place in values[] says whether it is set */

static void __attribute__((constructor)) load_defaults(void)
{
	for (const struct m46_field *field = m46_set_object.fields; field->name; field++)
		values[field->attr] = m46_field_default(field);
}

uint32_t m46_setting(enum m46_setting setting)
{
	return values[setting];
}

const uint32_t *m46_br_address(void)
{
	return values[M46_SET_BR_ADDRESS] ? br_address : NULL;
}

static int ask_parts(struct m46_req *req, enum m46_setting setting, uint32_t value)
{
	int err = 0;

	for (const struct m46_part *const *part = m46_parts; m46_live && *part && !err; part++)
		if ((*part)->setting_check)
			err = (*part)->setting_check(req, setting, value);
	return err;
}

static void tell_parts(enum m46_setting setting)
{
	for (const struct m46_part *const *part = m46_parts; m46_live && *part; part++)
		if ((*part)->setting_changed)
			(*part)->setting_changed(setting);
}

static int change(struct m46_req *req, bool to_default)
{
	uint32_t wanted[__M46_SET_COUNT] = {};
	const void *address = to_default ? NULL : m46_req_data(req, M46_SET_BR_ADDRESS);
	int err = address ? m46_bindings_check_end(req, address) : 0;
	uint64_t changed = 0;

	if (err)
		return err;
	for (const struct m46_field *field = m46_set_object.fields; field->name; field++) {
		enum m46_setting setting = field->attr;

		if (!req->tb[setting])
			continue;
		wanted[setting] =
			to_default ? m46_field_default(field) : m46_req_u32(req, setting, 0);
		if (setting == M46_SET_BR_ADDRESS)
			wanted[setting] = !to_default;
		if (wanted[setting] == values[setting] &&
		    (setting != M46_SET_BR_ADDRESS || !address ||
		     !memcmp(address, br_address, sizeof(br_address))))
			continue;
		err = ask_parts(req, setting, wanted[setting]);
		if (err)
			return err;
		changed |= M46_BIT(setting);
	}
	if (address)
		memcpy(br_address, address, sizeof(br_address));
	for (int setting = 0; setting < __M46_SET_COUNT; setting++)
		if (changed & M46_BIT(setting))
			values[setting] = wanted[setting];
	for (int setting = 0; setting < __M46_SET_COUNT; setting++)
		if (changed & M46_BIT(setting))
			tell_parts(setting);
	return 0;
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
	struct nlmsghdr *reply = m46_req_reply(req);

	for (int setting = M46_SET_UNSPEC + 1; setting < __M46_SET_COUNT; setting++)
		if (setting != M46_SET_BR_ADDRESS &&
		    (values[setting] || (setting != M46_SET_ASN && setting != M46_SET_ROUTER_ID &&
					 setting != M46_SET_CLUSTER_ID)))
			mnl_attr_put_u32(reply, setting, values[setting]);
	if (m46_br_address())
		mnl_attr_put(reply, M46_SET_BR_ADDRESS, sizeof(br_address), br_address);
	return 0;
}

static const struct m46_handler handlers[] = {
	{ M46_CMD_SETTINGS_SET, .run = settings_set, .replace = settings_set },
	{ M46_CMD_SETTINGS_DEL, .run = settings_del },
	{ M46_CMD_SETTINGS_GET, .run = settings_get },
	{},
};

const struct m46_part m46_settings_part = { .handlers = handlers };
