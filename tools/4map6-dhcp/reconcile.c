// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Makes the daemon agree with a list of lines. A line is ours if we added it and the daemon
 * still has just that; nothing else is ever deleted or replaced.
 */
#include <stdio.h>
#include <stdlib.h>

#include "tools/4map6-dhcp/dhcp.h"
#include "uapi/4map6_multicast.h"

struct survey {
	const struct m46_object *object;
	struct m46_lines *lists[2];
};

/* Deletes @from, or adds @to. With both, it replaces the CE. */
struct step {
	const struct m46_line *from, *to;
};

struct plan {
	struct step *steps;
	size_t count;
};

static bool attr_equal(const struct nlattr *a, const struct nlattr *b)
{
	return a && b ? a->nla_len == b->nla_len && !memcmp(a, b, a->nla_len) : a == b;
}

/* Whether @tb describes what has the line's place: its prefix is the first field of each. */
static bool same_place(const struct m46_line *line, const struct nlattr *const *tb)
{
	return line->object == &m46_ce_object ||
	       attr_equal((const struct nlattr *)line->attrs, tb[line->object->fields->attr]);
}

static bool same_value(const struct m46_line *line, const struct nlattr *const *tb)
{
	const struct nlattr *ours[M46_ATTR_MAX + 1];

	m46_line_index(line, ours);
	for (int attr = 0; attr <= M46_ATTR_MAX; attr++)
		if (ours[attr] && !attr_equal(ours[attr], tb[attr]))
			return false;
	return line->object != &m46_mprefix_object ||
	       attr_equal(ours[M46_MPREFIX_A_UNICAST], tb[M46_MPREFIX_A_UNICAST]);
}

static int on_reply(struct m46_attrs attrs, void *arg, struct m46_error *error)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	struct survey *survey = arg;

	m46_attrs_index(survey->object->fields, attrs, tb);
	for (size_t list = 0; list < 2; list++) {
		for (size_t i = 0; i < survey->lists[list]->count; i++) {
			struct m46_line *line = &survey->lists[list]->at[i];

			if (line->object != survey->object || !same_place(line, tb))
				continue;
			line->running = same_value(line, tb);
			line->displaced = !line->running;
		}
	}
	return 0;
}

static int survey_object(struct m46_run *run, struct survey survey, struct m46_error *error)
{
	struct m46_message msg = {};

	m46_message_list_config(&msg, survey.object);
	return m46_transport_talk(&run->transport, &msg.nlh, on_reply, &survey, error);
}

/* Finds which lines are running, and forgets those of @added that are not. */
static int survey(struct m46_run *run, enum m46_service service, struct m46_lines *wanted,
		  struct m46_error *error)
{
	struct m46_lines *added = &run->memory.added[service];
	size_t kept = 0;
	int err = 0;

	for (size_t i = 0; i < wanted->count; i++)
		wanted->at[i].running = wanted->at[i].displaced = false;
	for (size_t i = 0; i < added->count; i++)
		added->at[i].running = false;
	if (run->transport.open && service == M46_SERVICE_MULTICAST)
		err = survey_object(run, (struct survey){ &m46_mprefix_object, { added, wanted } },
				    error);
	else if (run->transport.open)
		err = survey_object(run, (struct survey){ &m46_ce_object, { added, wanted } }, error) ?:
			      survey_object(run,
					    (struct survey){ &m46_rule_object, { added, wanted } },
					    error);
	if (err)
		return err;
	for (size_t i = 0; i < added->count; i++)
		if (added->at[i].running)
			added->at[kept++] = added->at[i];
	added->count = kept;
	return 0;
}

static const struct m46_line *in_place_of(const struct m46_lines *lines,
					  const struct m46_line *line)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];

	m46_line_index(line, tb);
	for (size_t i = 0; i < lines->count; i++)
		if (lines->at[i].object == line->object && same_place(&lines->at[i], tb))
			return &lines->at[i];
	return NULL;
}

/* Deletions come first, since a prefix may move from one block to another. */
static int make_plan(struct plan *plan, const struct m46_lines *added,
		     const struct m46_lines *wanted, struct m46_error *error)
{
	for (size_t i = added->count; i--;) {
		const struct m46_line *line = &added->at[i];

		if (!m46_lines_find(wanted, line) &&
		    !(line->object == &m46_ce_object && in_place_of(wanted, line)))
			plan->steps[plan->count++] = (struct step){ line, NULL };
	}
	for (size_t i = 0; i < wanted->count; i++) {
		const struct m46_line *line = &wanted->at[i], *ours = in_place_of(added, line);

		if (line->displaced && !ours)
			return m46_error_set(
				error, -EEXIST,
				"%s: its place is taken by a %s that was configured otherwise",
				line->text, line->object->name);
		if (!line->running)
			plan->steps[plan->count++] =
				(struct step){ line->object == &m46_ce_object ? ours : NULL, line };
	}
	return 0;
}

static int take(struct m46_run *run, struct step step, struct m46_error *error)
{
	const struct m46_line *line = step.to ?: step.from;
	const char *verb = !step.to ? "del" : step.from ? "replace" : "add";
	struct m46_message msg = {};

	if (run->dry) {
		const char *words = line->text + strlen(line->object->name) + strlen(" add ");

		printf("%s %s %.*s\n", line->object->name, verb,
		       (int)(step.to ? strlen(words) : strcspn(words, " ")), words);
		return 0;
	}
	return m46_line_parse(line->text, verb, &msg, error) ?:
		       m46_transport_talk(&run->transport, &msg.nlh, NULL, NULL, error);
}

static int execute(struct m46_run *run, const struct plan *plan, struct m46_error *error)
{
	struct m46_error second;

	for (size_t done = 0; done < plan->count; done++) {
		int err = take(run, plan->steps[done], error);

		if (!err)
			continue;
		while (done--)
			if (take(run, (struct step){ plan->steps[done].to, plan->steps[done].from },
				 &second))
				m46_log("cannot undo a step: %s", second.text);
		return err;
	}
	return 0;
}

/* Written before the daemon is asked, so that nothing is orphaned if we die in between. */
static int note_intent(struct m46_run *run, enum m46_service service, const struct plan *plan,
		       struct m46_error *error)
{
	int err = 0;

	for (size_t i = 0; i < plan->count && !err; i++)
		if (plan->steps[i].to)
			err = m46_lines_append(&run->memory.added[service], plan->steps[i].to,
					       error);
	return err || run->dry ? err : m46_memory_save(&run->memory, error);
}

/* Keeps those of @lines that are in @filter. */
static void narrow(struct m46_lines *lines, const struct m46_lines *filter)
{
	size_t kept = 0;

	for (size_t i = 0; i < lines->count; i++)
		if (m46_lines_find(filter, &lines->at[i]))
			lines->at[kept++] = lines->at[i];
	lines->count = kept;
}

static int change(struct m46_run *run, enum m46_service service, struct m46_lines *wanted,
		  struct m46_error *error)
{
	struct m46_lines *added = &run->memory.added[service], before = {};
	struct plan plan = { calloc(added->count + wanted->count + 1, sizeof(*plan.steps)) };
	int err = 0;

	if (!plan.steps)
		return m46_error_set(error, -ENOMEM, "out of memory");
	/* The plan points into a copy, since @added grows. */
	for (size_t i = 0; i < added->count && !err; i++)
		err = m46_lines_append(&before, &added->at[i], error);
	if (!err)
		err = make_plan(&plan, &before, wanted, error);
	if (!err && plan.count)
		err = note_intent(run, service, &plan, error) ?: execute(run, &plan, error);
	if (!err)
		narrow(added, wanted);
	m46_lines_free(&before);
	free(plan.steps);
	return err;
}

int m46_reconcile(struct m46_run *run, enum m46_service service, struct m46_lines *wanted,
		  struct m46_error *error)
{
	struct m46_error second;
	int err;

	if (!wanted->count && !run->memory.added[service].count)
		return 0;
	err = survey(run, service, wanted, error);
	if (err)
		return err;
	err = change(run, service, wanted, error);
	/* What has been undone is not ours, should somebody else add it. */
	if (err && survey(run, service, wanted, &second))
		m46_log("%s", second.text);
	return err;
}
