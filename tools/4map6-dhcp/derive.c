// SPDX-License-Identifier: GPL-2.0-or-later
/* From options to commands: the choice of container, BMR and prefix, and what follows from it. */
#include <stdio.h>

#include "core/table/share.h"
#include "tools/4map6-dhcp/dhcp.h"
#include "tools/4map6-dhcp/s46.h"
#include "tools/lib/cmd/schema/ce.h"
#include "tools/lib/cmd/target.h"
#include "tools/lib/dhcp6/prefix64.h"

#define MAP_OFFSET 6 /* RFC 7597 section 5.1 */
#define OPTIONS_64_MAX 64

static const char *const names[] = { "MAP-E", "MAP-T", "lw4o6" };

struct choice {
	const struct m46_s46_rule *rule;
	struct m46_prefix6 prefix;
	unsigned int merit;
};

struct words {
	char s[160];
};

static struct m46_cur options_of(const struct m46_news *news)
{
	return (struct m46_cur){ news->options.data, news->options.len };
}

/* The longest match (RFC 7598 section 4.1), among prefixes that are not deprecated if it can be. */
static struct choice choose(const struct m46_s46 *container, const struct m46_delegations *held)
{
	struct choice best = {};

	for (const struct m46_delegation *one = held->at; one < held->at + held->count; one++) {
		for (unsigned int i = 0; i < container->rule_count; i++) {
			const struct m46_s46_rule *rule = &container->rules[i];
			unsigned int merit = 1 + rule->prefix6.len + (one->deprecated ? 0 : 256);

			if (merit <= best.merit)
				continue;
			if (m46_prefix6_covers(&rule->prefix6, &one->prefix))
				best = (struct choice){ rule, one->prefix, merit };
			else if (container->code == M46_DHCP6_O_S46_CONT_LW &&
				 m46_prefix6_covers(&one->prefix, &rule->prefix6))
				best = (struct choice){ rule, rule->prefix6, merit };
		}
	}
	return best;
}

static const char *mode_of(const struct m46_s46 *container)
{
	return container->code == M46_DHCP6_O_S46_CONT_MAPT ? "translate" : "encap";
}

/* An explicit PSID is stated only if the EA bits give a whole address, and no more. */
static struct words port_words(const struct m46_s46_rule *rule, unsigned int usual_offset)
{
	const struct m46_s46_ports *ports = &rule->ports;
	unsigned int bits = rule->prefix4.len + rule->ea_len;
	/* With an IPv4 prefix, the whole option is discarded: RFC 7598 section 4.5. */
	bool usable = ports->present && (bits >= 32 || !ports->psid_len);
	struct words words;
	int len = sprintf(words.s, "psid-offset %u", usable ? ports->offset : usual_offset);

	if (ports->psid_len && bits == 32)
		sprintf(words.s + len, " psid-len %u psid %u", ports->psid_len, ports->psid);
	else
		sprintf(words.s + len, " psid-len %u", bits > 32 ? bits - 32 : 0);
	return words;
}

/* Makes the daemon's own checks on the last line, so that a bad container gives way to another. */
static int check_last(const struct m46_lines *lines, struct m46_ce *ce, struct m46_error *error)
{
	const struct m46_line *line = &lines->at[lines->count - 1];
	const struct nlattr *tb[M46_ATTR_MAX + 1];
	struct m46_ce_spec spec;
	struct m46_target target;
	const char *why;

	m46_line_index(line, tb);
	if (ce) {
		spec = m46_ce_read(tb);
		why = m46_ce_make(ce, &spec);
	} else {
		why = m46_target_read(tb, &target) ?:
			      m46_check_target(mnl_attr_get_payload(tb[M46_RULE_A_PREFIX]),
					       &target);
	}
	return why ? m46_error_set(error, -EINVAL, "%s: %s", line->text, why) : 0;
}

static int add_ce(const struct m46_s46 *container, const struct choice *choice, bool no_nat,
		  struct m46_lines *lines, struct m46_ce *ce, struct m46_error *error)
{
	const struct m46_s46_rule *rule = choice->rule;
	struct m46_text prefix = m46_prefix6_text(&choice->prefix);
	const char *nat = no_nat ? "off" : "on";
	int err;

	if (container->code == M46_DHCP6_O_S46_CONT_LW)
		err = m46_lines_add(lines, error, "ce add %s lw4o6 %s %s nat %s", prefix.s,
				    m46_addr4_text(rule->prefix4.addr).s, port_words(rule, 0).s,
				    nat);
	else
		err = m46_lines_add(lines, error,
				    "ce add %s map %s block %s ea-len %u %s mode %s nat %s",
				    prefix.s, m46_prefix6_text(&rule->prefix6).s,
				    m46_prefix4_text(rule->prefix4).s, rule->ea_len,
				    port_words(rule, MAP_OFFSET).s, mode_of(container), nat);
	return err ?: check_last(lines, ce, error);
}

/* An explicit PSID prevails (RFC 7598 section 4.5). Against the EA bits', that takes a 1:1 rule. */
static int add_own_line(const struct m46_s46 *container, const struct choice *choice, bool no_nat,
			struct m46_lines *lines, struct m46_error *error)
{
	const struct m46_s46_ports *ports = &choice->rule->ports;
	struct m46_s46_rule single = { .prefix6 = choice->prefix, .ports = *ports };
	struct m46_ce ce = {};
	int err = add_ce(container, choice, no_nat, lines, &ce, error);

	if (err || !ports->psid_len || ce.block.len < 32 ||
	    (ce.share.ports.len == ports->psid_len && ce.share.ports.psid == ports->psid))
		return err;
	m46_log("the explicit PSID %u/%u overrides the EA bits' %u/%u; the relay must agree",
		ports->psid, ports->psid_len, ce.share.ports.psid, ce.share.ports.len);
	single.prefix4 = ce.block;
	lines->count--;
	return add_ce(container, &(struct choice){ &single, choice->prefix }, no_nat, lines, &ce,
		      error);
}

static int add_default(const struct m46_s46 *container, struct m46_lines *lines,
		       struct m46_error *error)
{
	struct m46_addr br = { .len = sizeof(br.bytes) };
	int err;

	memcpy(br.bytes, container->border.addr, br.len);
	if (container->code == M46_DHCP6_O_S46_CONT_MAPT)
		err = m46_lines_add(lines, error, "rule add 0.0.0.0/0 via %s mode translate",
				    m46_prefix6_text(&container->border).s);
	else
		err = m46_lines_add(lines, error, "rule add 0.0.0.0/0 br %s", m46_addr_text(&br).s);
	return err ?: check_last(lines, NULL, error);
}

/* The table has one rule for a block, and one block for a prefix. The relay reaches the rest. */
static bool is_ambiguous(const struct m46_s46 *container, const struct m46_s46_rule *rule)
{
	for (unsigned int i = 0; i < container->rule_count; i++) {
		const struct m46_s46_rule *other = &container->rules[i];
		bool block = !memcmp(&other->prefix4, &rule->prefix4, sizeof(rule->prefix4));
		bool prefix = m46_prefix6_equal(&other->prefix6, &rule->prefix6);

		if (other->forwards && (block != prefix || (block && other < rule)))
			return true;
	}
	return !rule->prefix4.len;
}

static int add_fmr(const struct m46_s46 *container, const struct m46_s46_rule *rule,
		   struct m46_lines *lines, struct m46_error *error)
{
	static struct m46_log_limit limit;
	struct m46_text block = m46_prefix4_text(rule->prefix4);

	if (is_ambiguous(container, rule)) {
		m46_log_limited(&limit,
				"an FMR for %s is left out: another rule has its block or prefix",
				block.s);
		return 0;
	}
	return m46_lines_add(lines, error, "rule add %s map %s ea-len %u %s mode %s", block.s,
			     m46_prefix6_text(&rule->prefix6).s, rule->ea_len,
			     port_words(rule, MAP_OFFSET).s, mode_of(container)) ?:
		       check_last(lines, NULL, error);
}

/* Returns the merit of its BMR, which is positive. */
static int derive_container(const struct m46_news *news, uint16_t code, struct m46_cur value,
			    struct m46_lines *lines, struct m46_error *error)
{
	static struct m46_s46 container;
	const char *why = m46_s46_read(code, value, &container);
	struct choice choice;
	int err;

	if (why)
		return m46_error_set(error, -EBADMSG, "%s", why);
	if (!container.rule_count)
		return m46_error_set(error, -ENOENT, "it has no binding, and so no IPv4 address");
	choice = choose(&container, &news->delegations);
	if (!choice.rule)
		return m46_error_set(error, -ENOENT, "nothing in it matches a delegated prefix");
	err = add_own_line(&container, &choice, news->no_nat, lines, error) ?:
		      add_default(&container, lines, error);
	for (unsigned int i = 0; i < container.rule_count && !err; i++)
		if (container.rules[i].forwards)
			err = add_fmr(&container, &container.rules[i], lines, error);
	return err ?: (int)choice.merit;
}

/* Option 111's order (RFC 8026 section 1.4), and then that of the codes. Lower is better. */
static unsigned int rank_of(struct m46_cur priority, uint16_t code)
{
	return m46_s46_priority_rank(priority, code) << 8 | code;
}

static struct m46_cur read_priority(struct m46_cur options)
{
	struct m46_cur value;
	unsigned int count = m46_dhcp6_find(options, M46_DHCP6_O_S46_PRIORITY, &value);
	const char *why = count > 1 ? "it is repeated" : m46_s46_priority_check(value);

	if (count && why)
		m46_log("option 111 is ignored: %s", why);
	return why ? (struct m46_cur){} : value;
}

int m46_derive_softwire(const struct m46_news *news, struct m46_lines *lines,
			struct m46_error *error)
{
	struct m46_cur options = options_of(news), priority = read_priority(options), value;
	unsigned int best_rank = UINT32_MAX;
	struct m46_log_limit limit = {};
	int best_merit = 0, err = 0;
	uint16_t code;

	while (m46_dhcp6_next(&options, &code, &value) > 0) {
		struct m46_lines made = {};
		unsigned int rank;
		int merit;

		if (code < M46_DHCP6_O_S46_CONT_MAPE || code > M46_DHCP6_O_S46_CONT_LW)
			continue;
		rank = rank_of(priority, code);
		merit = derive_container(news, code, value, &made, error);
		if (merit < 0) {
			err = merit;
			m46_log_limited(&limit, "option %u (%s) is refused: %s", code,
					names[code - M46_DHCP6_O_S46_CONT_MAPE], error->text);
		} else if (rank < best_rank || (rank == best_rank && merit > best_merit)) {
			m46_lines_free(lines);
			*lines = made;
			made = (struct m46_lines){};
			best_rank = rank;
			best_merit = merit;
		}
		m46_lines_free(&made);
	}
	return err && !best_merit ? m46_error_set(error, err, "no softwire option can be used") : 0;
}

bool m46_softwire_is_leased(const struct m46_lines *lines, const struct m46_delegations *held)
{
	const struct nlattr *tb[M46_ATTR_MAX + 1];

	if (!lines->count || lines->at->object != &m46_ce_object)
		return false;
	m46_line_index(lines->at, tb);
	for (size_t i = 0; i < held->count; i++)
		if (m46_prefix6_covers(&held->at[i].prefix,
				       mnl_attr_get_payload(tb[M46_CE_A_PREFIX])))
			return true;
	return false;
}

static int add_mprefix(const struct m46_prefix6 *prefix, const struct m46_prefix6 *unicast,
		       struct m46_lines *lines, struct m46_error *error)
{
	if (!prefix->len)
		return 0;
	return m46_lines_add(lines, error, "mprefix add %s%s%s", m46_prefix6_text(prefix).s,
			     unicast->len ? " unicast " : "",
			     unicast->len ? m46_prefix6_text(unicast).s : "");
}

/* RFC 8115 section 4. */
int m46_derive_multicast(const struct m46_news *news, struct m46_lines *lines,
			 struct m46_error *error)
{
	struct m46_cur options = options_of(news), value;
	struct m46_prefix64 sets[OPTIONS_64_MAX];
	const char *why = NULL;
	size_t count = 0;
	uint16_t code;
	int err = 0;

	if (m46_dhcp6_find(options, M46_DHCP6_O_V6_PREFIX64, NULL) > OPTIONS_64_MAX)
		return m46_error_set(error, -E2BIG, "option 113: the limit is %d", OPTIONS_64_MAX);
	while (m46_dhcp6_next(&options, &code, &value) > 0) {
		const char *fault;

		if (code != M46_DHCP6_O_V6_PREFIX64)
			continue;
		fault = m46_prefix64_read(value, &sets[count]);
		count += !fault;
		why = why ?: fault;
	}
	for (size_t i = 0; i < count && !err; i++) {
		bool clash = false;

		for (size_t j = 0; j < count; j++)
			clash |= i != j && m46_prefix64_clash(&sets[i], &sets[j]);
		if (clash)
			why = "another has the same scope (RFC 8115 section 4)";
		else
			err = add_mprefix(&sets[i].asm_prefix, &sets[i].unicast, lines, error) ?:
				      add_mprefix(&sets[i].ssm_prefix, &sets[i].unicast, lines,
						  error);
	}
	if (err || !why)
		return err;
	if (!lines->count)
		return m46_error_set(error, -EBADMSG, "option 113 is refused: %s", why);
	m46_log("an option 113 is refused: %s", why);
	return 0;
}
