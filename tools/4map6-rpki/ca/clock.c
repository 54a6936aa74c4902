// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What a CA believes of the clock. One run cannot tell a clock that is years ahead from years
 * without a run, and must publish either way. So what cannot be undone, the dropping of a CRL
 * entry, goes by the horizon: a time that follows the clock, but only by a bounded step in each
 * run. A clock that is far behind the horizon is wrong, and nothing is signed under it.
 */
#include <unistd.h>

#include "tools/4map6-rpki/ca/ca.h"

#define MAX_STEP_S (14 * M46_DAY_S)
/* How far ahead of the true time a wrong clock may lead the horizon without harm. */

static time_t earlier(time_t a, time_t b)
{
	return a < b ? a : b;
}

/* A new CA has no horizon until a second run bears out its clock. Nor has format 1. */
static time_t horizon(const struct m46_ca *ca, time_t now)
{
	time_t certified = ca->issuer.cert.not_before;

	if (ca->state.horizon)
		return ca->state.horizon;
	if (ca->state.number > 1 && now < certified)
		return certified;
	return earlier(ca->state.manifest.since, now);
}

int m46_ca_check_clock(const struct m46_ca *ca)
{
	time_t now = time(NULL), reached = horizon(ca, now);

	if (ca->trust_clock || now >= reached - M46_CLOCK_MARGIN_S)
		return 0;
	m46_log("%s: the clock says %s, but this CA has already run at %s; "
		"set the clock, or if it is right, run \"4map6-rpki ca refresh --trust-clock\"",
		ca->dir, m46_time_text(now).s, m46_time_text(reached).s);
	return -ERANGE;
}

/* RFC 9286 section 4.2.1 wants each thisUpdate later than the last, and it counts seconds. */
static time_t next_this_update(time_t last)
{
	time_t now = time(NULL);

	if (last < now - M46_BACKDATE_S)
		return now - M46_BACKDATE_S;
	if (last < now)
		return last + 1;
	/*
	 * Nobody can have accepted a manifest from the future. One before it may bear any date
	 * up to this second, so the next is not backdated.
	 */
	if (last > now)
		m46_log("the last manifest is dated %s: has the clock gone back?",
			m46_time_text(last).s);
	while (time(NULL) == now)
		sleep(1);
	return time(NULL);
}

time_t m46_ca_advance_clock(struct m46_ca *ca)
{
	time_t last = ca->state.manifest.since, this_update = next_this_update(last);
	/* Twice the time that has passed, to catch up after a gap. */
	time_t step = this_update > last ? earlier(2 * (this_update - last), MAX_STEP_S) : 0;

	if (last)
		ca->state.horizon = earlier(horizon(ca, this_update) + step, this_update);
	return this_update;
}

bool m46_ca_surely_past(const struct m46_ca *ca, time_t time)
{
	return time < ca->state.horizon - M46_CLOCK_MARGIN_S;
}
