// SPDX-License-Identifier: GPL-2.0-or-later
/* One pass over our prefixes and every path, which keeps only the egresses. */
#include <errno.h>
#include <search.h>
#include <stdlib.h>

#include "tools/4map6/doctor/routes.h"
#include "tools/4map6/doctor/trust.h"
#include "tools/lib/cmd/target.h"
#include "uapi/4map6_binding.h"

#define TRANSLATED_GROWTH 20
#define ENCAPSULATED_GROWTH 40
#define B4S_MAX 256 /* whose routes are looked up */

struct survey {
	struct m46_exits exits;
	void *tree; /* of struct m46_egress, by prefix */
	struct m46_egress *list;
	size_t count, b4s;
	bool has_source; /* a prefix or a SID of ours */
	bool needs_source;
	struct m46_softwires softwires;
	struct m46_trust trust;
};

static struct m46_prefix6 prefix_in(const struct nlattr *attr)
{
	struct m46_prefix6 prefix;

	memcpy(&prefix, mnl_attr_get_payload(attr), sizeof(prefix));
	return prefix;
}

static int take_prefix(struct m46_doctor *doctor, const struct nlattr *const *tb, void *arg)
{
	struct survey *survey = arg;
	struct m46_prefix6 prefix;

	if (!tb[M46_PREFIX_A_PREFIX] || tb[M46_PREFIX_A_REMOTE])
		return 0;
	prefix = prefix_in(tb[M46_PREFIX_A_PREFIX]);
	doctor->decapsulates |= m46_nl_u32(tb[M46_PREFIX_A_MODE], 0) != M46_MODE_TRANSLATE;
	survey->has_source = true;
	m46_doctor_own_prefix(doctor, &prefix);
	return 0;
}

static int take_sid(struct m46_doctor *doctor, const struct nlattr *const *tb, void *arg)
{
	struct survey *survey = arg;
	struct m46_prefix6 sid;

	if (!tb[M46_SID_A_PREFIX])
		return 0;
	sid = prefix_in(tb[M46_SID_A_PREFIX]);
	doctor->decapsulates = true;
	sid.len--; /* both values of the E/T flag */
	survey->has_source = true;
	m46_doctor_own_prefix(doctor, &sid);
	return 0;
}

static int by_prefix(const void *a, const void *b)
{
	return memcmp(a, b, offsetof(struct m46_prefix6, pad));
}

static int note_egress(struct survey *survey, const struct m46_target *target,
		       struct m46_prefix4 block)
{
	struct m46_egress **node = tfind(&target->prefix, &survey->tree, by_prefix);
	struct m46_egress *egress = node ? *node : malloc(sizeof(*egress));

	if (!egress)
		return -ENOMEM;
	if (!node) {
		*egress = (struct m46_egress){ target->prefix, block, .growth = TRANSLATED_GROWTH,
					       .kind = target->kind, .ports = target->share.ports };
		if (!tsearch(egress, &survey->tree, by_prefix)) {
			free(egress);
			return -ENOMEM;
		}
		survey->count++;
	}
	egress->paths++;
	if (target->mode != M46_MODE_TRANSLATE)
		egress->growth = ENCAPSULATED_GROWTH;
	return 0;
}

static int take_path(struct m46_doctor *doctor, const struct nlattr *const *tb, void *arg)
{
	uint32_t state = m46_nl_u32(tb[M46_RULE_A_STATE], M46_PATH_ACTIVE);
	struct survey *survey = arg;
	struct m46_target target;
	struct m46_prefix4 block;

	if (!tb[M46_RULE_A_PREFIX] || m46_target_read(tb, &target))
		return 0;
	m46_trust_check(doctor, &survey->trust, tb);
	if (state == M46_PATH_REJECTED)
		return 0;
	memcpy(&block, mnl_attr_get_payload(tb[M46_RULE_A_PREFIX]), sizeof(block));
	if (!target.local) {
		survey->needs_source |= !m46_softwires_note(&survey->softwires, &target) &&
					target.kind != M46_KIND_EAM;
		if (state == M46_PATH_ACTIVE)
			m46_doctor_remote_block(doctor, block);
		return note_egress(survey, &target, block) ?
			       m46_error_set(doctor->error, -ENOMEM, "out of memory") :
			       0;
	}
	if (state != M46_PATH_ACTIVE)
		return 0;
	if (target.kind == M46_KIND_EAM)
		m46_doctor_own_prefix(doctor, &target.prefix);
	/* The route of a path from an IPv4 peer is the daemon's, and may be on its way. */
	if (!tb[M46_RULE_A_NEXT_HOP] || !doctor->status[M46_STATUS_A_ROUTES_PENDING])
		m46_doctor_local_block(doctor, &survey->exits, block);
	return 0;
}

static int take_binding(struct m46_doctor *doctor, const struct nlattr *const *tb, void *arg)
{
	struct m46_prefix4 block = { .addr = m46_nl_u32(tb[M46_BINDING_A_ADDRESS], 0), .len = 32 };
	struct m46_target b4 = { .kind = M46_KIND_BINDING, .mode = M46_MODE_ENCAP };
	struct survey *survey = arg;

	survey->softwires.encapsulates |= !tb[M46_BINDING_A_BR_ADDRESS];
	if (!tb[M46_BINDING_A_B4] || survey->b4s++ >= B4S_MAX)
		return 0;
	b4.prefix = prefix_in(tb[M46_BINDING_A_B4]);
	b4.share.ports =
		(struct m46_portset){ .psid = m46_nl_u32(tb[M46_BINDING_A_PSID], 0),
				      .offset = m46_nl_u32(tb[M46_BINDING_A_PSID_OFFSET], 0),
				      .len = m46_nl_u32(tb[M46_BINDING_A_PSID_LEN], 0) };
	if (note_egress(survey, &b4, block))
		return m46_error_set(doctor->error, -ENOMEM, "out of memory");
	return 0;
}

static void flatten(const void *node, VISIT visit, void *arg)
{
	struct survey *survey = arg;

	if (visit == postorder || visit == leaf)
		survey->list[survey->count++] = **(struct m46_egress *const *)node;
}

static int check_egresses(struct m46_doctor *doctor, struct survey *survey)
{
	survey->list = calloc(survey->count + 1, sizeof(*survey->list));
	if (!survey->list)
		return m46_error_set(doctor->error, -ENOMEM, "out of memory");
	survey->count = 0;
	twalk_r(survey->tree, flatten, survey);
	m46_doctor_egresses(doctor, survey->list, survey->count);
	m46_doctor_softwires(doctor, &survey->softwires);
	if (survey->needs_source && !survey->has_source) {
		m46_found(&doctor->findings, M46_CHECK_NO_PREFIX, M46_PROBLEM, "prefix",
			  "there are remote rules, but no prefix or SID of ours to send from");
		m46_mend(&doctor->findings, "4map6 prefix add PREFIX");
	}
	return 0;
}

static int read_exits(struct m46_doctor *doctor, struct m46_exits *exits)
{
	int err = m46_exits_read(&doctor->nl, exits);

	if (err)
		return m46_error_set(doctor->error, err, "cannot list the routes: %s",
				     doctor->nl.error);
	for (size_t i = 0; i < exits->count; i++) {
		const struct m46_link *link = m46_link_at(&doctor->links, exits->list[i].oif);

		if (link)
			m46_role_of(doctor, link)->has_ipv4 = true;
	}
	/* The module by itself is a whole PE, unless it stands in for a daemon. */
	if (!doctor->daemon && exits->daemon_routes) {
		m46_found(
			&doctor->findings, M46_CHECK_NO_DAEMON, M46_PROBLEM, "4map6d",
			"it has ended. The module forwards by the rules that it left, and learns none");
		m46_mend(&doctor->findings, "systemctl start %s", m46_doctor_unit().s);
	}
	return 0;
}

int m46_doctor_rules(struct m46_doctor *doctor)
{
	struct survey survey = { .exits.vif = doctor->vif->ifindex };
	int err = read_exits(doctor, &survey.exits);

	if (!err)
		err = m46_doctor_list(doctor, &m46_prefix_object, take_prefix, &survey);
	if (!err)
		err = m46_doctor_list(doctor, &m46_sid_object, take_sid, &survey);
	if (!err)
		err = m46_doctor_softwire_ends(doctor, &survey.softwires);
	if (!err)
		err = m46_trust_begin(doctor, &survey.trust);
	if (!err)
		err = m46_doctor_list(doctor, &m46_rule_object, take_path, &survey);
	if (!err)
		err = m46_doctor_list(doctor, &m46_binding_object, take_binding, &survey);
	if (!err)
		err = check_egresses(doctor, &survey);
	doctor->aftr = survey.softwires.aftr;
	doctor->decapsulates |= doctor->aftr || survey.softwires.encapsulates || survey.b4s ||
				survey.softwires.ce == M46_MODE_ENCAP;
	doctor->nat_only = (survey.softwires.ce || survey.softwires.aftr) && !survey.has_source &&
			   !survey.softwires.br_address && !survey.b4s;
	tdestroy(survey.tree, free);
	free(survey.list);
	free(survey.exits.list);
	return err;
}
