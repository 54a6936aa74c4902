// SPDX-License-Identifier: GPL-2.0-or-later
/* A bind-instance: the settings and counters of an lwAFTR. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "core/settings.h"
#include "tools/lib/yang/br.h"
#include "tools/lib/yang/internal.h"

#define DEFAULT_NAME "lw4o6"
#define NO_LIMIT 65535 /* for the two sizes, which the model does not let us leave out */

#define ICMP4 "icmp-policy/icmpv4-errors/"
#define ICMP6 "icmp-policy/icmpv6-errors/"

/* Each of these leaves is true by default, and is not written out only to say so. */
static int put_switch(struct lyd_node *instance, const char *path, bool on)
{
	if (m46_yang_number(instance, path, true) == on)
		return 0;
	return m46_yang_put(instance, path, "%s", on ? "true" : "false");
}

static int put_settings(const uint32_t *settings, struct lyd_node *instance)
{
	uint32_t errors = settings[M46_SET_SOFTWIRE_ERRORS], mtu = settings[M46_SET_SOFTWIRE_MTU];
	uint32_t rate = settings[M46_SET_ICMP_RATE];

	if (m46_yang_put(instance, "softwire-num-max", "%u", settings[M46_SET_MAX_BINDINGS]) ||
	    put_switch(instance, "enable-hairpinning", settings[M46_SET_HAIRPIN] == M46_ON) ||
	    put_switch(instance, ICMP4 "generate-icmpv4-errors",
		       errors == M46_ERRORS_ON || errors == M46_ERRORS_ICMPV4) ||
	    put_switch(instance, ICMP4 "allow-incoming-icmpv4",
		       settings[M46_SET_SOFTWIRE_ICMP] == M46_ON) ||
	    put_switch(instance, ICMP6 "generate-icmpv6-errors",
		       errors == M46_ERRORS_ON || errors == M46_ERRORS_ICMPV6))
		return -EINVAL;
	if (m46_yang_number(instance, "softwire-payload-mtu", NO_LIMIT + 1) != mtu &&
	    m46_yang_put(instance, "softwire-payload-mtu", "%u", mtu ?: NO_LIMIT))
		return -EINVAL;
	if (m46_yang_number(instance, ICMP6 "icmpv6-rate",
			    m46_setting_info(M46_SET_ICMP_RATE)->initial) == rate)
		return 0;
	return m46_yang_put(instance, ICMP6 "icmpv6-rate", "%u", rate);
}

static int on_egress(const struct nlattr *const *tb, void *instance, struct m46_error *error)
{
	if (!tb[M46_EGRESS_A_KIND] || !tb[M46_EGRESS_A_OCTETS] ||
	    mnl_attr_get_u32(tb[M46_EGRESS_A_KIND]) != M46_EGRESS_BINDING)
		return 0;
	return m46_yang_put(instance, "traffic-stat/rcvd-ipv4-bytes", "%" PRIu64,
			    mnl_attr_get_u64(tb[M46_EGRESS_A_OCTETS]));
}

static int put_state(const struct m46_br_facts *facts, struct lyd_node *instance,
		     struct m46_error *error)
{
	static const struct {
		const char *leaf;
		enum m46_reason sum[3];
	} counters[] = {
		{ "traffic-stat/sent-ipv4-packets", { M46_DECAPSULATED } },
		{ "traffic-stat/sent-ipv6-packets", { M46_ENCAPSULATED, M46_HAIRPINNED } },
		{ "traffic-stat/rcvd-ipv4-packets", { M46_ENCAPSULATED } },
		{ "traffic-stat/rcvd-ipv6-packets", { M46_DECAPSULATED, M46_HAIRPINNED } },
		{ "traffic-stat/dropped-ipv4-packets", { M46_DROP_NO_BINDING, M46_DROP_NO_PORT } },
		{ "traffic-stat/dropped-ipv6-packets",
		  { M46_DROP_SPOOFED_ADDRESS, M46_DROP_SPOOFED_PORT, M46_DROP_HAIRPIN_OFF } },
		{ "traffic-stat/dropped-ipv4-fragments",
		  { M46_DROP_FRAGMENT, M46_DROP_FRAGMENT_LIMIT, M46_DROP_FRAGMENT_TINY } },
		{ "traffic-stat/ipv6-fragments-reassembled", { M46_REASSEMBLED } },
		{ "traffic-stat/dropped-icmpv4-packets", { M46_DROP_ICMP_POLICY } },
		{ "traffic-stat/hairpin-ipv4-packets", { M46_HAIRPINNED } },
	};
	uint64_t counts[__M46_REASON_COUNT];
	int err = m46_yang_counters(facts->yang, counts, error);

	counts[M46_OK] = 0;
	for (size_t i = 0; i < sizeof(counters) / sizeof(counters[0]) && !err; i++) {
		const enum m46_reason *sum = counters[i].sum;

		err = m46_yang_put(instance, counters[i].leaf, "%" PRIu64,
				   counts[sum[0]] + counts[sum[1]] + counts[sum[2]]);
	}
	err = err ?: m46_yang_ask(facts->yang, "stats egress", on_egress, instance, error);
	err = err ?: m46_br_put_time(instance, "traffic-stat/discontinuity-time", facts->started_s);
	err = err   ?:
		      m46_yang_put(instance, "traffic-stat/active-softwire-num", "%u",
				   facts->bindings);
	if (err || !facts->version ||
	    lyd_child(m46_yang_child(instance, "binding-table-versioning")))
		return err;
	return m46_yang_put(instance, "binding-table-versioning/version", "%" PRIu64, facts->version) ?:
		       m46_br_put_time(instance, "binding-table-versioning/date", facts->changed_s);
}

static struct lyd_node *copy_without_table(const struct lyd_node *instance, struct lyd_node *parent)
{
	struct lyd_node *copy;

	if (lyd_new_list(parent, NULL, "bind-instance", 0, &copy, m46_yang_text(instance, "name")))
		return NULL;
	for (const struct lyd_node *child = lyd_child_no_keys(instance); child; child = child->next)
		if (strcmp(LYD_NAME(child), "binding-table") && !m46_yang_copy(child, copy))
			return NULL;
	return copy;
}

static struct lyd_node *new_instance(struct lyd_node *parent)
{
	struct lyd_node *instance;

	if (lyd_new_list(parent, NULL, "bind-instance", 0, &instance, DEFAULT_NAME) ||
	    m46_yang_put(instance, "softwire-path-mru", "%u", NO_LIMIT))
		return NULL;
	return instance;
}

int m46_br_binding_read(const struct m46_br_facts *facts, const struct lyd_node *kept,
			struct lyd_node *out, struct m46_error *error)
{
	struct lyd_node *instance;
	int err;

	kept = lyd_child(kept);
	if (!kept && !facts->bindings)
		return 0;
	instance = kept ? copy_without_table(kept, out) : new_instance(out);
	if (!instance)
		return -ENOMEM;
	err = put_settings(facts->settings, instance) ?:
		      m46_br_entries_read(facts, m46_yang_child(kept, "binding-table"), instance,
					  error);
	return err || !(facts->flags & M46_YANG_STATE) ? err : put_state(facts, instance, error);
}

static const char *on_off(const struct lyd_node *instance, const char *path)
{
	return m46_yang_number(instance, path, true) ? "on" : "off";
}

static int want_icmp(struct m46_yang_plan *plan, const struct lyd_node *instance)
{
	static const char *const errors[2][2] = { { "off", "icmpv6" }, { "icmpv4", "on" } };
	const struct lyd_node *rate = m46_yang_child(instance, ICMP4 "icmpv4-rate");
	bool v4 = m46_yang_number(instance, ICMP4 "generate-icmpv4-errors", true);
	bool v6 = m46_yang_number(instance, ICMP6 "generate-icmpv6-errors", true);

	if (rate)
		return m46_yang_refuse(plan, rate, "4map6 cannot limit the rate of incoming ICMP");
	rate = m46_yang_child(instance, ICMP6 "icmpv6-rate");
	if (rate)
		m46_yang_want(plan, rate, "set icmp-rate %s", lyd_get_value(rate));
	m46_yang_want(plan, m46_yang_child(instance, ICMP4 "allow-incoming-icmpv4"),
		      "set softwire-icmp %s", on_off(instance, ICMP4 "allow-incoming-icmpv4"));
	/* Either leaf stands for the setting. */
	m46_yang_want(plan, m46_yang_child(instance, ICMP4 "generate-icmpv4-errors"),
		      "set softwire-errors %s", errors[v4][v6]);
	return m46_yang_want(plan, m46_yang_child(instance, ICMP6 "generate-icmpv6-errors"),
			     "set softwire-errors %s", errors[v4][v6]);
}

int m46_br_binding_want(struct m46_yang_plan *plan, const struct lyd_node *binding)
{
	const struct lyd_node *instance = lyd_child(binding), *entry, *max;
	const struct lyd_node *mtu = m46_yang_child(instance, "softwire-payload-mtu");
	uint64_t room = m46_yang_number(instance, "softwire-num-max", 0);
	uint64_t count = plan->yang->table.unseen;
	int err;

	if (!instance)
		return 0;
	if (instance->next)
		return m46_yang_refuse(plan, instance->next,
				       "a router has one binding table, and that is \"%s\"",
				       m46_yang_text(instance, "name"));
	max = m46_yang_child(instance, "softwire-num-max");
	m46_yang_want(plan, max, "set max-bindings %" PRIu64, room);
	m46_yang_want(plan, m46_yang_child(instance, "enable-hairpinning"), "set hairpin %s",
		      on_off(instance, "enable-hairpinning"));
	m46_yang_want(plan, mtu, "set softwire-mtu %s", lyd_get_value(mtu));
	err = want_icmp(plan, instance);
	entry = lyd_child(m46_yang_child(instance, "binding-table"));
	for (; entry && !err; entry = entry->next, count++)
		err = m46_br_entry_want(plan, entry);
	/* A new daemon adopts all the bindings, though its file may allow fewer. */
	if (!err && plan->proposed && count > room)
		err = m46_yang_refuse(plan, max, "is less than the number of entries");
	return err;
}

int m46_br_binding_keep(const struct m46_yang *yang, const struct lyd_node *kept,
			const struct lyd_node *binding, struct lyd_node *root)
{
	const struct lyd_node *instance = lyd_child(binding);
	struct lyd_node *parent, *copy;

	if (!instance)
		return 0;
	if (lyd_new_inner(root, NULL, "binding", 0, &parent))
		return -ENOMEM;
	copy = copy_without_table(instance, parent);
	return copy ? m46_br_entries_keep(yang, m46_yang_child(lyd_child(kept), "binding-table"),
					  m46_yang_child(instance, "binding-table"), copy) :
		      -ENOMEM;
}
