// SPDX-License-Identifier: GPL-2.0-or-later
/* Compares the file's records with the running ones. It changes nothing. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "core/table/lookup.h"
#include "tools/4map6d/reload/plan.h"
#include "uapi/4map6.h"

#define RECORDS_PER_CALL 1024

static void *list_add(struct m46_list *list, size_t item_size)
{
	if (list->count == list->size) {
		uint32_t size = list->size ? list->size * 2 : 64;
		void *items = reallocarray(list->items, size, item_size);

		if (!items)
			return NULL;
		list->items = items;
		list->size = size;
	}
	return (char *)list->items + list->count++ * item_size;
}

static int note_order(struct m46_list *order, uint32_t place)
{
	uint32_t *item = place ? list_add(order, sizeof(*item)) : NULL;

	if (!item)
		return -ENOMEM;
	*item = place;
	return 0;
}

/* What tells a record from the others of its object; with @unique, its second such thing. */
static struct m46_attrs key_of(const struct m46_record *record, bool unique)
{
	const struct m46_object *object = m46_record_object(record);
	struct m46_attrs attrs = { record->attrs, record->len };
	const struct nlattr *attr;

	if (!unique)
		return (struct m46_attrs){ record->attrs, object == &m46_set_object ?
								  (size_t)MNL_ATTR_HDRLEN :
								  record->key_len };
	if (object == &m46_ce_object) /* a router has one, so any two are rivals */
		return (struct m46_attrs){ record->attrs, 0 };
	while (object->unique_attrs && (attr = m46_attrs_next(&attrs)))
		if (object->unique_attrs & M46_BIT(mnl_attr_get_type(attr)))
			return (struct m46_attrs){ attr, MNL_ALIGN(attr->nla_len) };
	return (struct m46_attrs){};
}

/* The slot of the file's record with the same key, or the empty one for it; NULL with no key. */
static uint32_t *slot_of(const struct m46_plan *plan, const struct m46_record *record, bool unique)
{
	uint32_t *table = unique ? plan->by_unique : plan->by_key;
	struct m46_attrs key = key_of(record, unique);
	uint32_t hash = record->object;

	if (!key.data)
		return NULL;
	for (size_t i = 0; i < key.len / sizeof(uint32_t); i++)
		hash = m46_hash(hash, ((const uint32_t *)key.data)[i]);
	for (; table[hash & plan->mask]; hash++) {
		const struct m46_record *other =
			m46_store_at(&plan->store, table[hash & plan->mask]);
		struct m46_attrs others = key_of(other, unique);

		if (other->object == record->object && others.len == key.len && others.data &&
		    !memcmp(others.data, key.data, key.len))
			break;
	}
	return &table[hash & plan->mask];
}

static enum m46_stage setting_stage(const struct m46_field *field)
{
	if (field->flags & M46_F_SESSION)
		return M46_STAGE_SESSION_SET;
	return field->flags & M46_F_EARLY ? M46_STAGE_ROOM : M46_STAGE_SET;
}

static enum m46_stage stage_of(const struct m46_record *record, const struct m46_step *step)
{
	bool session = m46_record_object(record)->session;

	if (m46_record_object(record) == &m46_set_object)
		return setting_stage(m46_record_field(record));
	if (!step->from)
		return session ? M46_STAGE_SESSION_ADD : M46_STAGE_ADD;
	if (!step->to)
		return session ? M46_STAGE_SESSION_DEL : M46_STAGE_DEL;
	return session ? M46_STAGE_SESSION_REPLACE : M46_STAGE_REPLACE;
}

static int add_step(struct m46_plan *plan, uint32_t from, uint32_t to, bool in_the_way)
{
	const struct m46_record *record = m46_store_at(&plan->store, to ?: from);
	struct m46_plan_tally *tally = &plan->tallies[record->object];
	uint32_t count = tally->added + tally->changed + tally->removed;
	struct m46_step *step = list_add(&plan->steps, sizeof(*step));

	if (!step)
		return -ENOMEM;
	*step = (struct m46_step){ from, to };
	step->stage = in_the_way ? M46_STAGE_CLEAR : stage_of(record, step);
	if (count < M46_TALLY_NAMES)
		tally->named[count] = to ?: from;
	if ((from && to) || m46_record_object(record) == &m46_set_object)
		tally->changed++;
	else if (to)
		tally->added++;
	else
		tally->removed++;
	tally->arrange = m46_record_object(record)->ordered;
	return 0;
}

static uint32_t keep(struct m46_plan *plan, const struct m46_record *running)
{
	return m46_store_add(&plan->store, running, m46_record_size(running));
}

static bool match(struct m46_plan *plan, const struct m46_record *running, uint32_t place)
{
	struct m46_record *wanted = m46_store_at(&plan->store, place);
	struct m46_plan_tally *tally = &plan->tallies[running->object];

	wanted->matched = true;
	if (m46_record_object(running)->ordered && place < tally->last_match)
		tally->reordered = tally->arrange = true;
	tally->last_match = place;
	/* Once the file has a command's record, it must go when the file no longer does. */
	return !running->lasting && wanted->len == running->len &&
	       !memcmp(wanted->attrs, running->attrs, running->len);
}

static bool claimed(const struct m46_plan *plan, enum m46_claim_kind kind,
		    const struct m46_record *record)
{
	return m46_claims_have(&plan->claims, kind, m46_record_object(record),
			       (struct m46_attrs){ record->attrs, record->len });
}

/* Puts a running record before those of the file, and behind any that were put there already. */
static int lead(struct m46_plan *plan, const struct m46_record *running)
{
	uint32_t place = keep(plan, running), *places, at = 0;

	if (note_order(&plan->new_order, place))
		return -ENOMEM;
	for (places = plan->new_order.items; places[at] != place; at++)
		if (places[at] < plan->file_end &&
		    m46_store_at(&plan->store, places[at])->object >= running->object)
			break;
	memmove(places + at + 1, places + at, (plan->new_order.count - 1 - at) * sizeof(*places));
	places[at] = place;
	return 0;
}

/* The file's lines that would change or displace a claimed record are passed over. */
static int leave_alone(struct m46_plan *plan, const struct m46_record *running, uint32_t to,
		       uint32_t rival)
{
	if (to) {
		struct m46_record *wanted = m46_store_at(&plan->store, to);

		wanted->matched = true;
		plan->overruled += wanted->len != running->len ||
				   memcmp(wanted->attrs, running->attrs, running->len) != 0;
	}
	if (rival) {
		m46_store_at(&plan->store, rival)->matched = true;
		plan->overruled++;
	}
	if (!m46_record_object(running)->ordered || plan->tallies[running->object].past_lead)
		return 0;
	return lead(plan, running);
}

static int compare(const struct m46_record *running, void *arg)
{
	struct m46_plan *plan = arg;
	const uint32_t *rival = slot_of(plan, running, true);
	uint32_t to = *slot_of(plan, running, false), from;
	bool in_the_way = rival && *rival && *rival != to;

	if (m46_record_object(running)->ordered &&
	    note_order(&plan->old_order, keep(plan, running)))
		return -ENOMEM;
	if (claimed(plan, M46_CLAIM_SET, running) ||
	    (!to && claimed(plan, M46_CLAIM_NEEDED, running)))
		return leave_alone(plan, running, to, in_the_way ? *rival : 0);
	plan->tallies[running->object].past_lead = true;
	in_the_way =
		in_the_way && !claimed(plan, M46_CLAIM_SET, m46_store_at(&plan->store, *rival));
	if (in_the_way)
		to = 0;
	else if (to ? match(plan, running, to) : running->lasting)
		return 0;
	from = keep(plan, running);
	return from ? add_step(plan, from, to, in_the_way) : -ENOMEM;
}

static int each_of_file(struct m46_plan *plan, int (*visit)(struct m46_plan *plan, uint32_t place))
{
	int err = 0;

	for (int i = 0; i < RECORDS_PER_CALL && !err && plan->at < plan->file_end; i++) {
		err = visit(plan, plan->at);
		plan->at = m46_store_next(&plan->store, plan->at);
	}
	return err ?: plan->at < plan->file_end;
}

static int count_one(struct m46_plan *plan, uint32_t place)
{
	plan->file_count++;
	return 0;
}

static int index_one(struct m46_plan *plan, uint32_t place)
{
	struct m46_record *record = m46_store_at(&plan->store, place);
	uint32_t *unique = slot_of(plan, record, true);

	/* A setting that an edit has put at its default has no running record. */
	if (claimed(plan, M46_CLAIM_GONE, record) ||
	    (m46_record_object(record) == &m46_set_object &&
	     claimed(plan, M46_CLAIM_SET, record))) {
		record->matched = true;
		plan->overruled++;
		return 0;
	}
	*slot_of(plan, record, false) = place;
	if (unique)
		*unique = place;
	return m46_record_object(record)->ordered ? note_order(&plan->new_order, place) : 0;
}

static int add_if_new(struct m46_plan *plan, uint32_t place)
{
	return m46_store_at(&plan->store, place)->matched ? 0 : add_step(plan, 0, place, false);
}

static int begin(struct m46_plan *plan)
{
	int err = m46_claims_open(&plan->claims);

	if (err)
		m46_log("reload: cannot learn what NETCONF's edits have set: %s", strerror(-err));
	plan->file_end = m46_store_end(&plan->store);
	plan->survey = (struct m46_survey){ .visit = compare, .arg = plan };
	return 0;
}

static int count_file(struct m46_plan *plan)
{
	return each_of_file(plan, count_one);
}

static int make_tables(struct m46_plan *plan)
{
	uint32_t slots = 2;

	while (slots < plan->file_count + plan->file_count / 2 + 1)
		slots *= 2;
	plan->mask = slots - 1;
	plan->by_key = calloc(slots, sizeof(uint32_t));
	plan->by_unique = calloc(slots, sizeof(uint32_t));
	return plan->by_key && plan->by_unique ? 0 : -ENOMEM;
}

static int index_file(struct m46_plan *plan)
{
	return each_of_file(plan, index_one);
}

static int compare_running(struct m46_plan *plan)
{
	return m46_survey_step(&plan->survey);
}

static int add_the_rest(struct m46_plan *plan)
{
	return each_of_file(plan, add_if_new);
}

static int make_journal(struct m46_plan *plan)
{
	plan->done = calloc(plan->steps.count + 1, sizeof(*plan->done));
	return plan->done ? 0 : -ENOMEM;
}

int m46_plan_make(struct m46_plan *plan)
{
	static int (*const phases[])(struct m46_plan * plan) = {
		begin,		 count_file,   make_tables,  index_file,
		compare_running, add_the_rest, make_journal,
	};
	int ret = phases[plan->phase](plan);

	if (ret)
		return ret;
	plan->at = 1;
	return ++plan->phase < ARRAY_SIZE(phases);
}

void m46_plan_release(struct m46_plan *plan)
{
	m46_survey_release(&plan->survey);
	m46_claims_close(&plan->claims);
	free(plan->store.data);
	free(plan->steps.items);
	free(plan->old_order.items);
	free(plan->new_order.items);
	free(plan->by_key);
	free(plan->by_unique);
	free(plan->done);
	memset(plan, 0, sizeof(*plan));
}
