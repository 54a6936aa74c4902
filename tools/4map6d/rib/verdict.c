// SPDX-License-Identifier: GPL-2.0-or-later
/* Which learnt paths validation lets through. */
#include "tools/4map6d/base/part.h"
#include "tools/4map6d/rib/internal.h"

#define SHORT_BELOW 8

static enum m46_mov check_mapping(const struct m46_path *path, struct m46_prefix4 block)
{
	const struct m46_egress *egress = path->egress;
	struct m46_prefix6 locator;

	if (m46_path_source(path)->origin == M46_ORIGIN_STATIC || !egress->locator_len ||
	    m46_setting(M46_SET_MOV) == M46_MOV_OFF)
		return M46_MOV_UNCHECKED;
	if (egress->locator_len == egress->target.prefix.len)
		return m46_rib_ops.validate.mov(block, &egress->target.prefix);
	locator = m46_prefix6_trim(&egress->target.prefix, egress->locator_len);
	return m46_rib_ops.validate.mov(block, &locator);
}

/* An adopted path passed the test once, and the caches may not have answered yet. */
const char *m46_path_objection(const struct m46_path *path, struct m46_prefix4 block)
{
	const struct m46_source *source = m46_path_source(path);
	const struct m46_egress *egress = path->egress;
	bool valid = path->mov == M46_MOV_VALID;

	if (path->mov == M46_MOV_INVALID)
		return "the MOAs that cover it name other mapping prefixes";
	if (path->rov == M46_MOV_INVALID)
		return egress->locator_len ?
			       "the ROAs that cover its mapping prefix name other origin ASes" :
			       "the ROAs that cover it name other origin ASes, or shorter prefixes";
	if (source->origin != M46_ORIGIN_BGP)
		return NULL;
	if ((egress->locator_len ? path->mov : path->rov) == M46_MOV_NOT_FOUND &&
	    m46_rib.awaiting_moas)
		return "the caches have not answered since the restart";
	if (!egress->locator_len)
		return NULL;
	if (path->mov == M46_MOV_NOT_FOUND && m46_setting(M46_SET_MOV) == M46_MOV_VALID_ONLY)
		return "no MOA covers it, and mov is valid-only";
	if (block.len < SHORT_BELOW && !valid && !source->listed &&
	    m46_setting(M46_SET_SHORT_RULES) == M46_SHORT_RULES_LISTED)
		return "it is shorter than /8 with no MOA and no import list, and short-rules is listed";
	if (egress->clash > (valid ? M46_CLASH_YOUNGER : M46_CLASH_NONE))
		return "its mapping prefix takes in the source addresses of another rule";
	return NULL;
}

void m46_path_validate(struct m46_path *path, struct m46_prefix4 block)
{
	path->mov = check_mapping(path, block);
	path->rov = m46_path_check_origin(path, block);
	path->rejected = m46_path_objection(path, block);
}
