// SPDX-License-Identifier: GPL-2.0-or-later
/* Sends a difference to the daemon: deletions, then settings and additions. Undoes a failure. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/lib/addr.h"
#include "tools/lib/yang/internal.h"
#include "uapi/4map6_binding.h"

#define PACK_MAX 1024 /* commands, which the daemon runs in one turn of its loop */
#define FEW_BINDINGS 64

enum action {
	DEL,
	ADD,
	REPLACE,
};

struct step {
	const struct m46_yang_item *item;
	enum action action;
};

struct run {
	struct m46_yang *yang;
	struct m46_yang_plan running; /* @moves marks what has been deleted */
	struct step *steps, *undo;    /* undo[i] reverses steps[i] */
	size_t count;
	union {
		struct nlmsghdr nlh;
		char bytes[M46_PACKET_MAX];
	};
};

static const struct m46_verb *verb_of(const struct step *step)
{
	const struct m46_object *object = step->item->object;
	const struct m46_verb *verb = NULL;

	if (step->action != ADD)
		verb = m46_verb_find(object, step->action == DEL ? "del" : "replace");
	return verb ?: m46_object_maker(object);
}

static void put_step(struct nlmsghdr *nlh, const struct step *step)
{
	struct m46_attrs attrs = m46_yang_item_attrs(step->item);

	if (step->action == DEL)
		attrs = (struct m46_attrs){ step->item->data, step->item->key_len };
	memcpy(mnl_nlmsg_get_payload_tail(nlh), attrs.data, attrs.len);
	nlh->nlmsg_len += attrs.len;
	if (step->action == REPLACE && step->item->object == &m46_binding_object)
		mnl_attr_put(nlh, M46_BINDING_A_REPLACE, 0, "");
}

/* Sends as many steps as share a message, and adds those that took effect to *@done. */
static int send_some(struct run *run, const struct step *steps, size_t count, size_t *done,
		     struct m46_error *error)
{
	const struct m46_verb *verb = verb_of(steps);
	struct nlmsghdr *nlh = m46_message_begin(run->bytes, verb);
	uint32_t offsets[PACK_MAX];
	size_t n = 0;
	int err;

	if (!(verb->flags & M46_V_BATCH))
		put_step(nlh, &steps[n++]);
	while (verb->flags & M46_V_BATCH && n < count && n < PACK_MAX &&
	       verb_of(&steps[n]) == verb && nlh->nlmsg_len < M46_PACKET_MAX - M46_COMMAND_MAX) {
		struct nlattr *nest;

		offsets[n] = nlh->nlmsg_len;
		nest = mnl_attr_nest_start(nlh, steps->item->object->batch_attr);
		put_step(nlh, &steps[n++]);
		mnl_attr_nest_end(nlh, nest);
	}
	err = m46_transport_talk(&run->yang->transport, nlh, NULL, NULL, error);
	while (err && n > 1 && offsets[n - 1] > error->offset)
		n--;
	*done += err ? n - 1 : n;
	return err;
}

static void add_step(struct run *run, struct step step, struct step undo)
{
	run->steps[run->count] = step;
	run->undo[run->count++] = undo;
	run->yang->table.sent += step.item->object == &m46_binding_object;
}

/* @was has the daemon's spelling, which is how a reload will see the file's line. */
static void offer_gone(struct run *run, const struct m46_yang_item *old,
		       const struct m46_yang_item *was)
{
	if (was && run->yang->claim)
		run->yang->claim(
			old->node, M46_CLAIM_GONE,
			m46_claim_digest(M46_CLAIM_GONE, was->object, m46_yang_item_attrs(was)));
}

static void list_deletions(struct run *run, const struct m46_yang_plan *old)
{
	for (size_t i = old->count; i--;) {
		const struct m46_yang_item *item = old->items[i];
		struct m46_yang_item *was;

		if (!item->moves)
			continue;
		was = m46_yang_plan_find(&run->running, item);
		if (was)
			was->moves = true;
		else if (item->object->batch_attr) /* it has expired meanwhile */
			continue;
		offer_gone(run, item, was);
		add_step(run, (struct step){ item, DEL },
			 (struct step){ was && !item->secret ? was : item, ADD });
		run->yang->removed++;
	}
}

/* The daemon takes a binding for the renewal of another if their B4s come to one address. */
static int spare_unseen(struct m46_yang_plan *new, const struct m46_yang_item *item,
			const struct m46_yang_item *was)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	const struct m46_prefix6 *b4;

	if (was->object != &m46_binding_object)
		return 0;
	m46_attrs_index(was->object->fields, m46_yang_item_attrs(was), tb);
	b4 = tb[M46_BINDING_A_B4] ? mnl_attr_get_payload(tb[M46_BINDING_A_B4]) : NULL;
	if (!b4 || m46_yang_scope_has(new->yang->scope, b4))
		return 0;
	return m46_yang_refuse(new, item->node, "has the same ports as the binding to %s",
			       m46_prefix6_text(b4).s);
}

static int list_additions(struct run *run, struct m46_yang_plan *new)
{
	for (size_t i = 0; i < new->count; i++) {
		const struct m46_yang_item *item = new->items[i], *was;
		bool in_place = item->twin && !item->twin->moves;
		struct step undo = { item, DEL };

		if (!item->moves)
			continue;
		was = m46_yang_plan_find(&run->running, item);
		if (was && !was->moves && item->weak)
			continue;
		if (was && !was->moves) {
			if (spare_unseen(new, item, was))
				return new->err;
			undo = (struct step){ was, REPLACE };
		}
		if (in_place)
			offer_gone(run, item->twin, was);
		add_step(run, (struct step){ item, in_place ? REPLACE : ADD }, undo);
		if (item->twin && !in_place && run->yang->removed)
			run->yang->removed--;
		if (item->twin || item->object == &m46_set_object)
			run->yang->changed++;
		else
			run->yang->added++;
	}
	return 0;
}

/* What was put back is now last in its list, so all that had followed it goes there too. */
static int restore_order(struct run *run, struct m46_error *error)
{
	const struct m46_object *disturbed = NULL;
	size_t done = 0;
	int err = 0;

	m46_yang_plan_sequence(&run->running);
	for (size_t i = 0; i < run->running.count && !err; i++) {
		const struct m46_yang_item *item = run->running.items[i];

		if (item->moves && item->object->ordered)
			disturbed = item->object;
		if (disturbed && item->object == disturbed)
			err = send_some(run, &(struct step){ item, DEL }, 1, &done, error) ?:
				      send_some(run, &(struct step){ item, ADD }, 1, &done, error);
	}
	return err;
}

/* Goes on past a refusal, to put back all that it can. */
static void roll_back(struct run *run, size_t count, struct m46_error *error)
{
	struct m46_error why, first;
	bool failed = false;

	for (size_t i = 0; i < count; i++)
		run->steps[i] = run->undo[count - 1 - i];
	for (size_t done = 0; done < count;) {
		int err = send_some(run, run->steps + done, count - done, &done, &why);

		if (!err)
			continue;
		if (!failed)
			first = why;
		failed = true;
		done = err == -ECONNRESET || err == -ETIMEDOUT ? count : done + 1;
	}
	if (failed || (count && restore_order(run, &first))) {
		m46_transport_close(&run->yang->transport);
		m46_error_set(error, -EIO, "PARTLY APPLIED: %.300s; and in undoing it: %s",
			      error->text, first.text);
	}
}

static int send_all(struct run *run, struct m46_yang_plan *new, m46_yang_commit_fn *commit,
		    void *arg)
{
	struct m46_error why;
	size_t done = 0;
	int err = 0;

	while (done < run->count && !err)
		err = send_some(run, run->steps + done, run->count - done, &done, &why);
	if (err)
		m46_yang_refuse(new, run->steps[done].item->node, "%s", why.text);
	err = err ?: commit(new, arg);
	if (err)
		roll_back(run, done, new->error);
	return err;
}

/* Learns what runs of all that is to change. A few bindings are not worth the whole table. */
static int list_running(struct run *run, const struct m46_yang_plan *old,
			const struct m46_yang_plan *new)
{
	uint64_t objects = 0;
	size_t bindings = 0;
	const struct m46_yang_item *few[FEW_BINDINGS];

	for (size_t i = 0; i < old->count + new->count; i++) {
		const struct m46_yang_item *item =
			i < old->count ? old->items[i] : new->items[i - old->count];

		if (!item->moves)
			continue;
		if (item->object == &m46_binding_object && bindings++ < FEW_BINDINGS)
			few[bindings - 1] = item;
		else
			objects |= M46_BIT(item->rank);
	}
	for (size_t i = 0; bindings <= FEW_BINDINGS && i < bindings; i++)
		m46_yang_plan_neighbours(&run->running, few[i]);
	return m46_yang_plan_running(&run->running, objects);
}

int m46_yang_run(struct m46_yang_plan *old, struct m46_yang_plan *new, m46_yang_commit_fn *commit,
		 void *arg)
{
	size_t most = old->count + new->count + 1;
	struct step *steps = calloc(2 * most, sizeof(*steps));
	struct run *run = malloc(sizeof(*run));
	int err;

	if (!steps || !run) {
		err = m46_error_set(new->error, -ENOMEM, "out of memory");
		goto out;
	}
	*run = (struct run){ new->yang, { new->yang, new->error }, steps, steps + most };
	err = list_running(run, old, new);
	if (!err) {
		list_deletions(run, old);
		err = list_additions(run, new) ?: send_all(run, new, commit, arg);
	}
	m46_yang_plan_free(&run->running);
out:
	free(run);
	free(steps);
	return err;
}
