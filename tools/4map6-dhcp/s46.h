/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The Softwire46 containers of MAP-E, MAP-T and lw4o6 (RFC 7598), and their order (RFC 8026). */
#ifndef M46_S46_H
#define M46_S46_H

#include "tools/lib/dhcp6/message.h"
#include "uapi/4map6.h"

#define M46_S46_RULES_MAX 1024

struct m46_s46_ports {
	bool present;
	uint8_t offset, psid_len;
	uint16_t psid; /* as a number; 0 if @psid_len is */
};

/* A MAP rule; or lw4o6's binding, as a rule for one address. */
struct m46_s46_rule {
	struct m46_prefix4 prefix4;
	struct m46_prefix6 prefix6;
	uint8_t ea_len;
	bool forwards; /* it is an FMR */
	struct m46_s46_ports ports;
};

struct m46_s46 {
	uint16_t code;
	struct m46_prefix6 border; /* the DMR; or the first BR, as a /128 */
	unsigned int rule_count;
	struct m46_s46_rule rules[M46_S46_RULES_MAX];
};

/* Reads the value of option 94, 95 or 96. NULL, or why the container must be discarded. */
const char *m46_s46_read(uint16_t code, struct m46_cur value, struct m46_s46 *container);

/* For the value of option 111. NULL, or why it is invalid. */
const char *m46_s46_priority_check(struct m46_cur value);
/* The place of @code in it, from 0; or the length of the list. */
unsigned int m46_s46_priority_rank(struct m46_cur value, uint16_t code);

#endif /* M46_S46_H */
