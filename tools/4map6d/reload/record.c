// SPDX-License-Identifier: GPL-2.0-or-later
/* From the objects' dumps to records, and a place to keep those. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/4map6d/reload/record.h"

#define STORE_MIN 65536
#define STORE_MAX (1ULL << 33)

const struct m46_field *m46_record_field(const struct m46_record *record)
{
	const struct nlattr *first = (const void *)record->attrs;

	return m46_field_find(m46_record_object(record)->fields, mnl_attr_get_type(first));
}

uint32_t m46_store_add(struct m46_store *store, const void *records, size_t len)
{
	uint32_t place = m46_store_end(store);
	uint64_t size = store->size ?: STORE_MIN;

	while (size < store->len + len)
		size *= 2;
	if (size != store->size) {
		char *data = size <= STORE_MAX && size == (size_t)size ?
				     realloc(store->data, size) :
				     NULL;

		if (!data)
			return 0;
		store->data = data;
		store->size = size;
	}
	memcpy(store->data + store->len, records, len);
	store->len += len;
	return place;
}

static void append(struct m46_record *record, struct m46_attrs attrs, uint64_t mask)
{
	const struct nlattr *attr;

	while ((attr = m46_attrs_next(&attrs))) {
		uint16_t type = mnl_attr_get_type(attr);

		if (type > M46_ATTR_MAX || !(mask & M46_BIT(type)))
			continue;
		memset(record->attrs + record->len, 0, MNL_ALIGN(attr->nla_len));
		memcpy(record->attrs + record->len, attr, attr->nla_len);
		record->len += MNL_ALIGN(attr->nla_len);
	}
}

static int give(struct m46_survey *survey, struct m46_attrs attrs, uint64_t key, uint64_t mask,
		bool lasting)
{
	static uint32_t room[M46_RECORD_MAX / sizeof(uint32_t)];
	struct m46_record *record = (void *)room;

	*record = (struct m46_record){ .object = survey->object, .lasting = lasting };
	append(record, attrs, mask & key);
	record->key_len = record->len;
	append(record, attrs, mask & ~key);
	return survey->visit(record, survey->arg);
}

/* A setting is known by its attribute's type alone, so its key is empty. */
static int take_settings(struct m46_survey *survey, struct m46_attrs attrs,
			 const struct nlattr *const *tb)
{
	int err = 0;

	for (const struct m46_field *field = m46_set_object.fields; field->name && !err; field++)
		if (!m46_setting_is_default(field, tb[field->attr]))
			err = give(survey, attrs, 0, M46_BIT(field->attr), false);
	return err;
}

static int take_reply(struct m46_survey *survey, struct m46_attrs attrs)
{
	const struct m46_object *object = m46_objects[survey->object];
	uint64_t mask = m46_verb_attrs(m46_object_maker(object));
	const struct nlattr *tb[M46_ATTR_MAX + 1];

	m46_attrs_index(object->fields, attrs, tb);
	if (object == &m46_set_object)
		return take_settings(survey, attrs, tb);
	if (object->configured)
		mask &= object->configured(tb);
	if (!mask)
		return 0;
	return give(survey, attrs, m46_verb_attrs(m46_verb_find(object, "del")), mask,
		    survey->handler->lasting && survey->handler->lasting(tb));
}

static int take_queue(struct m46_survey *survey)
{
	struct m46_client *client = &survey->client;
	int err = client->overflow ? -ENOMEM : 0;

	while (!err && client->len) {
		const struct nlmsghdr *nlh = (void *)(client->queue + client->sent);

		if (nlh->nlmsg_type < NLMSG_MIN_TYPE)
			err = *(const int *)mnl_nlmsg_get_payload(nlh);
		else
			err = take_reply(survey, m46_message_attrs(nlh));
		m46_reply_sent(client, MNL_ALIGN(nlh->nlmsg_len));
	}
	return err;
}

static void ask(struct m46_survey *survey, const struct m46_object *object)
{
	struct m46_message msg;

	if (!m46_message_list_config(&msg, object))
		return;
	msg.nlh.nlmsg_type = NLMSG_MIN_TYPE;
	survey->handler = m46_handler_find(&msg.command);
	survey->client.privileged = true;
	if (survey->handler)
		m46_client_request(&survey->client, &msg.nlh, msg.nlh.nlmsg_len);
}

int m46_survey_step(struct m46_survey *survey)
{
	int err;

	if (survey->client.dumping)
		m46_client_resume(&survey->client);
	else
		ask(survey, m46_objects[survey->object]);
	err = take_queue(survey);
	if (err)
		return err;
	return survey->client.dumping || m46_objects[++survey->object];
}

void m46_survey_release(struct m46_survey *survey)
{
	m46_client_release(&survey->client);
	survey->client = (struct m46_client){};
}
