// SPDX-License-Identifier: GPL-2.0-or-later
/* The binding that a traced packet meets. */
#include "core/vif/parse.h"
#include "tools/4map6d/softwire/binding/internal.h"

static struct m46_ports ports_of(uint8_t *packet, uint32_t len)
{
	uint32_t skip = *packet >> 4 == 6 ? sizeof(struct m46_ip6) : 0;
	struct m46_headers h;

	if ((skip && ((const struct m46_ip6 *)packet)->next != M46_PROTO_IPIP) ||
	    m46_parse4(packet + skip, len - skip, &h))
		return (struct m46_ports){ M46_NO_PORT, M46_NO_PORT };
	return m46_ports_of(&h);
}

bool m46_binding_trace(struct nlmsghdr *reply, __be32 addr, bool source, uint8_t *packet,
		       uint32_t len)
{
	struct m46_ports ports = ports_of(packet, len);
	struct m46_binding binding;
	struct nlattr *nest;

	if (!m46_address_is_bound(addr))
		return false;
	if (!m46_binding_by_port(M46_BINDINGS_OF(m46_fib_table()), m46_ntohl(addr),
				 source ? ports.src : ports.dst, &binding))
		return true;
	nest = mnl_attr_nest_start(reply,
				   source ? M46_TRACE_A_SOURCE_BINDING : M46_TRACE_A_BINDING);
	m46_binding_put(reply, &binding);
	mnl_attr_nest_end(reply, nest);
	return true;
}
