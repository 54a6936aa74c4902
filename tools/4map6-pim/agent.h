/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How PEs reach each other's interface agents: at 224.0.0.13 within the mapping prefix. */
#ifndef M46_PIM_AGENT_H
#define M46_PIM_AGENT_H

#include "tools/4map6-pim/codec.h"

/* The agent of the PE whose /96 holds @addr6. */
struct m46_addr m46_agent_address(const struct m46_addr *addr6);
/* Makes the agent's address in each of our prefixes local, or with !@serve none. */
void m46_agent_listen(bool serve);
/* Whether @from is the agent's address of a PE that 4map6d knows. */
bool m46_agent_admits(const struct m46_addr *from);
void m46_agent_send(const struct m46_addr *to, uint16_t hold_s, struct m46_pim_entry *entries,
		    size_t count);

#endif /* M46_PIM_AGENT_H */
