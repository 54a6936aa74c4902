// SPDX-License-Identifier: GPL-2.0-or-later
/* The arithmetic of allowances. */
#include "tools/4map6-rpki/validate/allowance.h"
#include "tools/lib/rtr/record.h"

static const struct m46_allowance limits = { {
	[M46_COST_RECORDS] = M46_RTR_MAX_TUPLES,
	[M46_COST_PAIRS] = M46_RTR_MAX_PAIRS,
	[M46_COST_JSON] = M46_JSON_PAYLOADS_MAX,
	[M46_COST_POINTS] = 500000,
	[M46_COST_BYTES] = 8ULL << 30,
} };

/* Control characters are replaced, not escaped. */
size_t m46_json_escaped_len(const char *text)
{
	size_t len = 0;

	for (; *text; text++)
		len += *text == '"' || *text == '\\' ? 2 : 1;
	return len;
}

struct m46_allowance m46_allowance_of_anchor(unsigned int inputs)
{
	struct m46_allowance part = limits;

	for (int cost = 0; inputs > 1 && cost < M46_COSTS; cost++)
		part.of[cost] /= inputs;
	return part;
}

static uint64_t claimants(const struct m46_division *division, int cost)
{
	return division->children + (cost < M46_COST_POINTS ? division->objects : 0);
}

void m46_division_start(struct m46_division *division, struct m46_allowance *whole, size_t objects,
			size_t children)
{
	*division = (struct m46_division){ whole, .objects = objects, .children = children };
	for (int cost = 0; cost < M46_COSTS; cost++) {
		uint64_t count = claimants(division, cost);

		division->reserved.of[cost] = count ? whole->of[cost] / 2 / count : 0;
	}
}

struct m46_allowance m46_division_grant(struct m46_division *division)
{
	for (int cost = 0; cost < M46_COSTS; cost++) {
		uint64_t count = claimants(division, cost), own = division->reserved.of[cost];
		uint64_t rest = division->whole->of[cost] - count * own;

		division->granted.of[cost] = own + (count > 1 ? rest / 2 : rest);
	}
	return division->granted;
}

void m46_division_settle(struct m46_division *division, const struct m46_allowance *left)
{
	for (int cost = 0; cost < M46_COSTS; cost++)
		division->whole->of[cost] -= division->granted.of[cost] - left->of[cost];
	if (division->objects)
		division->objects--;
	else
		division->children--;
}
