// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * With rx-gro-list, GRO chains the packets of a flow and keeps the headers of each. The kernel
 * cannot segment such a chain of tunnelled TCP again, and drops it on its way to the VIF.
 */
#include "tools/4map6/doctor/device.h"
#include "tools/4map6/doctor/doctor.h"

#define STACK_DEPTH_MAX 8 /* the kernel's limit on links above links */

/* The links towards an AFTR's B4s are not known, so any may be one. */
static bool faces_core(const struct m46_doctor *doctor, const struct m46_link *link)
{
	const struct m46_role *role = m46_role_of(doctor, link);

	return role->growth || (role->added && !role->edge && !role->has_ipv4) ||
	       (doctor->aftr && link != doctor->vif && !role->edge);
}

/* GRO runs on the lowest link: the port of a bond or a bridge, or the parent of a VLAN. */
static bool carries_core(const struct m46_doctor *doctor, const struct m46_link *link, int depth)
{
	if (faces_core(doctor, link))
		return true;
	for (size_t i = 0; i < doctor->links.count && depth < STACK_DEPTH_MAX; i++) {
		const struct m46_link *upper = &doctor->links.list[i];
		bool stacked = upper->parent == link->ifindex && strcmp(upper->kind, "veth") != 0;

		if ((stacked || upper->ifindex == link->master) &&
		    carries_core(doctor, upper, depth + 1))
			return true;
	}
	return false;
}

void m46_doctor_gro_lists(struct m46_doctor *doctor)
{
	for (size_t i = 0; i < doctor->links.count && doctor->decapsulates; i++) {
		const struct m46_link *link = &doctor->links.list[i];

		if (!m46_device_has(&doctor->nl, link, "rx-gro-list") ||
		    !m46_device_has(&doctor->nl, link, "rx-gro") || !carries_core(doctor, link, 0))
			continue;
		m46_found(&doctor->findings, M46_CHECK_OFFLOAD, M46_WARNING, link->name,
			  "rx-gro-list merges tunnelled TCP in a way that the kernel cannot undo, "
			  "so bursts of it are lost");
		m46_mend(&doctor->findings, "ethtool -K %s rx-gro-list off",
			 m46_shell_quote(link->name).s);
	}
}
