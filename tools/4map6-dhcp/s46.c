// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads options 89 to 96 (RFC 7598 sections 4 to 6 and 8), and 111 (RFC 8026). */
#include "tools/4map6-dhcp/s46.h"
#include "tools/lib/dhcp6/prefix.h"

#define F_FLAG 1
#define UNSUPPORTED "it holds an option that is not supported there (RFC 7598 section 8)"

static const char *read_ports(struct m46_cur value, struct m46_s46_ports *ports)
{
	if (ports->present)
		return "the port parameters are repeated";
	if (m46_cur_u8(&value, &ports->offset) || m46_cur_u8(&value, &ports->psid_len) ||
	    m46_cur_u16(&value, &ports->psid) || value.left)
		return "the port parameters must be 4 octets long (RFC 7598 section 4.5)";
	if (ports->offset > 15)
		return "the PSID offset must be 0 to 15 (RFC 7598 section 4.5)";
	if (ports->offset + ports->psid_len > 16)
		return "the PSID's offset and length come to more than 16 bits";
	ports->psid >>= 16 - ports->psid_len;
	ports->present = true;
	return NULL;
}

/* What a rule and a binding both end with: an IPv6 prefix, and options. */
static const char *add_rule(struct m46_cur rest, struct m46_s46_rule *rule,
			    struct m46_s46 *container)
{
	struct m46_cur value;
	uint16_t code;

	if (m46_dhcp6_prefix_read(&rest, &rule->prefix6))
		return "an IPv6 prefix is cut short, or longer than 128 bits";
	if (!m46_dhcp6_well_framed(rest))
		return "an option runs past the end of its rule or binding";
	while (m46_dhcp6_next(&rest, &code, &value) > 0) {
		const char *why = code == M46_DHCP6_O_S46_PORTPARAMS ?
					  read_ports(value, &rule->ports) :
					  UNSUPPORTED;

		if (why)
			return why;
	}
	if (container->rule_count == M46_S46_RULES_MAX)
		return "the limit is 1024 rules";
	container->rules[container->rule_count++] = *rule;
	return NULL;
}

static const char *read_rule(struct m46_cur value, struct m46_s46 *container)
{
	struct m46_s46_rule rule = {};
	uint32_t addr;
	uint8_t flags;

	if (m46_cur_u8(&value, &flags) || m46_cur_u8(&value, &rule.ea_len) ||
	    m46_cur_u8(&value, &rule.prefix4.len) || m46_cur_u32(&value, &addr))
		return "a rule is cut short";
	if (rule.ea_len > 48)
		return "a rule's ea-len must be 0 to 48 (RFC 7598 section 4.1)";
	if (rule.prefix4.len > 32)
		return "a rule's prefix4-len must be 0 to 32 (RFC 7598 section 4.1)";
	rule.prefix4.addr = htonl(addr & ~(0xffffffffULL >> rule.prefix4.len));
	rule.forwards = flags & F_FLAG;
	return add_rule(value, &rule, container);
}

static const char *read_binding(struct m46_cur value, struct m46_s46 *container)
{
	struct m46_s46_rule rule = { .prefix4.len = 32 };

	if (m46_cur_copy(&value, &rule.prefix4.addr, sizeof(rule.prefix4.addr)))
		return "the binding is cut short";
	return add_rule(value, &rule, container);
}

static const char *read_br(struct m46_cur value, struct m46_s46 *container)
{
	struct m46_prefix6 br = { .len = 128 };

	if (m46_cur_copy(&value, br.addr, sizeof(br.addr)) || value.left)
		return "a BR must be 16 octets long (RFC 7598 section 4.2)";
	if (!container->border.len)
		container->border = br;
	return NULL;
}

static const char *read_dmr(struct m46_cur value, struct m46_s46 *container)
{
	if (m46_dhcp6_prefix_read(&value, &container->border) || value.left)
		return "the DMR's length does not fit its prefix (RFC 7598 section 4.3)";
	return NULL;
}

/* Table 1, and the numbers in section 5. */
static const char *check_members(uint16_t code, struct m46_cur options)
{
	unsigned int rules = m46_dhcp6_find(options, M46_DHCP6_O_S46_RULE, NULL);
	unsigned int brs = m46_dhcp6_find(options, M46_DHCP6_O_S46_BR, NULL);
	unsigned int dmrs = m46_dhcp6_find(options, M46_DHCP6_O_S46_DMR, NULL);
	unsigned int bindings = m46_dhcp6_find(options, M46_DHCP6_O_S46_V4V6BIND, NULL);

	if (code == M46_DHCP6_O_S46_CONT_LW) {
		if (rules)
			return "a rule is not permitted in it (RFC 7598 section 6)";
		if (bindings > 1)
			return "it may have one binding at most (RFC 7598 section 5.3)";
	} else if (bindings) {
		return "a binding is not permitted in it (RFC 7598 section 6)";
	} else if (!rules) {
		return "it must have a rule (RFC 7598 section 6)";
	}
	if (code == M46_DHCP6_O_S46_CONT_MAPT) {
		if (brs)
			return "a BR is not permitted in it (RFC 7598 section 6)";
		return dmrs == 1 ? NULL : "it must have exactly one DMR (RFC 7598 section 5.2)";
	}
	if (dmrs)
		return "a DMR is not permitted in it (RFC 7598 section 6)";
	return brs ? NULL : "it must have a BR (RFC 7598 section 6)";
}

static const char *read_member(uint16_t code, struct m46_cur value, struct m46_s46 *container,
			       struct m46_s46_ports *ports)
{
	switch (code) {
	case M46_DHCP6_O_S46_RULE:
		return read_rule(value, container);
	case M46_DHCP6_O_S46_BR:
		return read_br(value, container);
	case M46_DHCP6_O_S46_DMR:
		return read_dmr(value, container);
	case M46_DHCP6_O_S46_V4V6BIND:
		return read_binding(value, container);
	case M46_DHCP6_O_S46_PORTPARAMS:
		return read_ports(value, ports);
	default:
		return UNSUPPORTED;
	}
}

const char *m46_s46_read(uint16_t code, struct m46_cur value, struct m46_s46 *container)
{
	struct m46_s46_ports ports = {};
	struct m46_cur member;
	const char *why;

	container->code = code;
	container->border = (struct m46_prefix6){};
	container->rule_count = 0;
	if (!m46_dhcp6_well_framed(value))
		return "an option runs past the end of the container";
	why = check_members(code, value);
	while (!why && m46_dhcp6_next(&value, &code, &member) > 0)
		why = read_member(code, member, container, &ports);
	/* Table 1 can be read to allow port parameters beside the rules. They are then a default.
	 */
	for (unsigned int i = 0; i < container->rule_count; i++)
		if (!container->rules[i].ports.present)
			container->rules[i].ports = ports;
	return why;
}

const char *m46_s46_priority_check(struct m46_cur value)
{
	uint8_t seen[(UINT16_MAX + 1) / 8] = {};
	uint16_t code;

	if (!value.left || value.left % 2)
		return "its length must be a multiple of 2, and not 0 (RFC 8026 section 1.3)";
	while (!m46_cur_u16(&value, &code)) {
		if (seen[code / 8] & 1 << code % 8)
			return "a code is repeated (RFC 8026 section 1.3)";
		seen[code / 8] |= 1 << code % 8;
	}
	return NULL;
}

unsigned int m46_s46_priority_rank(struct m46_cur value, uint16_t code)
{
	unsigned int rank = 0;
	uint16_t listed;

	while (!m46_cur_u16(&value, &listed) && listed != code)
		rank++;
	return rank;
}
