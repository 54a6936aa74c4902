// SPDX-License-Identifier: GPL-2.0-or-later
/* Whether ROAs allow the AS that announced a path's mapping prefix or locator, or its IPv4 route.
 */
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/rib/internal.h"

static bool allows(struct m46_egress *egress, uint32_t asn, bool look_up)
{
	struct m46_prefix6 locator;

	if (!look_up)
		return asn && asn == egress->rov.valid_as;
	locator = m46_prefix6_trim(&egress->target.prefix, egress->locator_len);
	if (m46_rib_ops.validate.rov(&locator, asn) != M46_MOV_VALID)
		return false;
	egress->rov.valid_as = asn;
	return true;
}

/*
 * A SID comes on an IPv4 route, whose AS_PATH goes on past the egress to the block's own
 * origin. Nothing marks the egress's place in it, so any AS on the way will do.
 */
static bool allows_path(const struct m46_path *path, bool look_up)
{
	const struct m46_metrics *metrics = path->metrics;
	const struct m46_source *source = m46_path_source(path);
	uint32_t asn;

	if (allows(path->egress, metrics->origin_as, look_up))
		return true;
	if (path->egress->target.kind != M46_KIND_SID)
		return false;
	for (uint32_t i = 0; (asn = source->ops->as_at(metrics, i)); i++)
		if (allows(path->egress, asn, look_up))
			return true;
	return source->internal && allows(path->egress, m46_setting(M46_SET_ASN), look_up);
}

enum m46_mov m46_path_check_origin(const struct m46_path *path, struct m46_prefix4 block)
{
	struct m46_egress *egress = path->egress;

	if (!path->metrics || m46_setting(M46_SET_ROV) == M46_ROV_OFF)
		return M46_MOV_UNCHECKED;
	if (egress->target.kind == M46_KIND_LOCAL)
		return m46_rib_ops.validate.rov4(block, path->metrics->origin_as);
	if (!egress->rov.asked) {
		struct m46_prefix6 locator =
			m46_prefix6_trim(&egress->target.prefix, egress->locator_len);

		egress->rov.asked = true;
		egress->rov.version = m46_rib_ops.validate.rov_version(&locator);
		egress->rov.covered = m46_rib_ops.validate.rov(&locator, 0) != M46_MOV_NOT_FOUND;
	}
	if (!egress->rov.covered)
		return M46_MOV_NOT_FOUND;
	return allows_path(path, false) || allows_path(path, true) ? M46_MOV_VALID :
								     M46_MOV_INVALID;
}

bool m46_egress_forget_roas(struct m46_egress *egress)
{
	struct m46_prefix6 locator;

	if (!egress->rov.asked)
		return false;
	locator = m46_prefix6_trim(&egress->target.prefix, egress->locator_len);
	if (egress->rov.version == m46_rib_ops.validate.rov_version(&locator))
		return false;
	egress->rov = (struct m46_rov_memo){};
	return true;
}
