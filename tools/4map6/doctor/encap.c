// SPDX-License-Identifier: GPL-2.0-or-later
/* Routes with a lightweight tunnel, which only the kernel's own forwarding can apply. */
#include "tools/4map6/doctor/routes.h"

void m46_doctor_route_encap(struct m46_doctor *doctor, int family, const char *subject)
{
	if (!doctor->has_interfaces)
		return;
	m46_found(&doctor->findings, M46_CHECK_ROUTE_ENCAP, M46_WARNING, subject,
		  "a route to it has \"encap\", which the link hook cannot apply, so that traffic "
		  "goes by the VIF");
	m46_mend(&doctor->findings, "ip -%d route show match %s; ip -%d route show root %s",
		 family == AF_INET ? 4 : 6, subject, family == AF_INET ? 4 : 6, subject);
}
