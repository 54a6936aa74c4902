/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Routing tables and protocols, by number or by the names that "ip route" takes. */
#ifndef M46_RIB_RT_NAMES_H
#define M46_RIB_RT_NAMES_H

#include <stdbool.h>
#include <stdint.h>

bool m46_rt_table_parse(const char *text, uint32_t *table);
bool m46_rt_protocol_parse(const char *text, uint32_t *protocol);

#endif /* M46_RIB_RT_NAMES_H */
