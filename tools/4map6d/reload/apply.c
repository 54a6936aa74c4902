// SPDX-License-Identifier: GPL-2.0-or-later
/* Takes a plan's steps through the commands' own handlers, and takes them back if one fails. */
#include <errno.h>
#include <string.h>

#include "tools/4map6d/reload/plan.h"

#define SKIPS_PER_CALL 4096 /* steps of other stages that are passed over */

static int run(struct m46_req *req, const struct m46_record *record, const struct m46_verb *verb,
	       struct m46_attrs attrs, int (*function)(struct m46_req *req))
{
	struct m46_command command = { m46_record_object(record), verb };

	req->privileged = req->reloading = true;
	req->from_file = !record->lasting;
	return m46_req_call(req, &command, function, attrs);
}

static const struct m46_handler *handler_of(const struct m46_record *record,
					    const struct m46_verb *verb)
{
	return m46_handler_find(&(struct m46_command){ m46_record_object(record), verb });
}

static const struct m46_verb *maker_of(const struct m46_record *record)
{
	return m46_object_maker(m46_record_object(record));
}

static const struct m46_handler *adder_of(const struct m46_record *record)
{
	return handler_of(record, maker_of(record));
}

static int run_whole(struct m46_req *req, const struct m46_record *record,
		     int (*function)(struct m46_req *req))
{
	return run(req, record, maker_of(record), (struct m46_attrs){ record->attrs, record->len },
		   function);
}

static int add(struct m46_req *req, const struct m46_record *record)
{
	return run_whole(req, record, adder_of(record)->run);
}

static int del(struct m46_req *req, const struct m46_record *record)
{
	const struct m46_verb *verb = m46_verb_find(m46_record_object(record), "del");
	struct m46_attrs key = { record->attrs, record->key_len };
	struct nlattr name = { .nla_len = sizeof(name) };

	if (verb->flags & M46_V_NAMES) {
		name.nla_type = m46_record_field(record)->attr;
		key = (struct m46_attrs){ &name, sizeof(name) };
	}
	return run(req, record, verb, key, handler_of(record, verb)->run);
}

static void note_torn(struct m46_plan *plan, const struct m46_req *req)
{
	static struct m46_log_limit limit;

	m46_log_limited(&limit, "reload: cannot undo a change: %s", req->error);
	plan->torn = true;
}

/* After a failure, @from is in force again. */
static int replace(struct m46_plan *plan, struct m46_req *req, const struct m46_record *from,
		   const struct m46_record *to)
{
	int (*in_place)(struct m46_req * req) = adder_of(to)->replace;
	int err = in_place ? run_whole(req, to, in_place) : -EOPNOTSUPP, undone;
	struct m46_req undo = { .batched = true };

	if (err == -EOPNOTSUPP) {
		err = del(req, from);
		if (err)
			return err;
		err = add(req, to);
		undone = err ? add(&undo, from) : 0;
	} else {
		undone = err ? run_whole(&undo, from, in_place) : 0;
	}
	if (undone)
		note_torn(plan, &undo);
	return err;
}

static int move(struct m46_plan *plan, struct m46_req *req, uint32_t from, uint32_t to)
{
	const struct m46_store *store = &plan->store;

	if (!from)
		return add(req, m46_store_at(store, to));
	if (!to)
		return del(req, m46_store_at(store, from));
	return replace(plan, req, m46_store_at(store, from), m46_store_at(store, to));
}

/* Each goes to the front, the last one first. What is about to be deleted ends up behind them. */
static void arrange(struct m46_plan *plan, const struct m46_list *order)
{
	const uint32_t *places = order->items;

	for (uint32_t i = order->count; i--;) {
		const struct m46_record *record = m46_store_at(&plan->store, places[i]);
		struct m46_req req = {
			.batched = i && m46_store_at(&plan->store, places[i - 1])->object ==
						record->object
		};

		if (plan->tallies[record->object].arrange)
			run_whole(&req, record, adder_of(record)->promote);
	}
}

/* The whole file is good, so these may only mean that an old thing has yet to go or change. */
static bool may_pass(int err)
{
	return err == -ENOSPC || err == -EEXIST || err == -EBUSY || err == -EINVAL;
}

static void take(struct m46_plan *plan, struct m46_step *step, uint32_t index)
{
	enum m46_stage retry =
		plan->stage <= M46_STAGE_RETRY ? M46_STAGE_RETRY : M46_STAGE_SESSION_RETRY;
	struct m46_req req = { .batched = true };
	int err = move(plan, &req, step->from, step->to);

	if (!err) {
		plan->done[plan->done_count++] = index;
	} else if (may_pass(err) && plan->stage != retry) {
		step->stage = retry;
	} else {
		plan->err = err;
		memcpy(plan->error, req.error, sizeof(plan->error));
	}
}

static int go_on(struct m46_plan *plan)
{
	struct m46_step *steps = plan->steps.items;

	for (int i = 0; i < SKIPS_PER_CALL && plan->next < plan->steps.count; i++) {
		uint32_t index = plan->next++;

		if (steps[index].stage == plan->stage) {
			take(plan, &steps[index], index);
			return 1;
		}
	}
	if (plan->next < plan->steps.count)
		return 1;
	if (plan->stage == M46_STAGE_ORDER || plan->stage == M46_STAGE_RETRY)
		arrange(plan, &plan->new_order);
	plan->next = 0;
	return ++plan->stage < M46_STAGE_END;
}

static int go_back(struct m46_plan *plan)
{
	const struct m46_step *step = plan->steps.items;
	struct m46_req req = { .batched = true };

	if (!plan->done_count) {
		arrange(plan, &plan->old_order);
		return plan->err;
	}
	step += plan->done[--plan->done_count];
	if (move(plan, &req, step->to, step->from))
		note_torn(plan, &req);
	return 1;
}

int m46_plan_apply(struct m46_plan *plan)
{
	return plan->err ? go_back(plan) : go_on(plan);
}
