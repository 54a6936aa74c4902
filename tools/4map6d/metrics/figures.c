// SPDX-License-Identifier: GPL-2.0-or-later
/* Where the daemon's metrics come from: its own handlers, and one for what they do not report. */
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "tools/4map6d/base/work.h"
#include "tools/4map6d/ctl/client.h"
#include "tools/4map6d/fib/fib.h"
#include "tools/4map6d/metrics/internal.h"
#include "tools/4map6d/reload/reload.h"
#include "tools/4map6d/rib/rib.h"
#include "tools/lib/metrics/metrics.h"

static time_t started;

void m46_figures_start(void)
{
	started = time(NULL);
}

/* It is the second number, in pages. */
static void put_resident(struct nlmsghdr *reply)
{
	FILE *statm = fopen("/proc/self/statm", "re");
	char line[128], *second;

	if (!statm)
		return;
	second = fgets(line, sizeof(line), statm) ? strchr(line, ' ') : NULL;
	if (second)
		mnl_attr_put_u64(reply, M46_FIGURE_A_RESIDENT,
				 strtoull(second, NULL, 10) * getpagesize());
	fclose(statm);
}

static void put_work(struct nlmsghdr *reply)
{
	mnl_attr_put_u64(reply, M46_FIGURE_A_LONGEST_STALL_US, m46_work.longest_stall_us);
	mnl_attr_put_u64(reply, M46_FIGURE_A_SLICES, m46_work.slices);
	mnl_attr_put_u64(reply, M46_FIGURE_A_PATHS_EXAMINED, m46_work.paths_examined);
	mnl_attr_put_u64(reply, M46_FIGURE_A_PATHS_COMPARED, m46_work.paths_compared);
	mnl_attr_put_u64(reply, M46_FIGURE_A_EGRESSES_EXAMINED, m46_work.egresses_examined);
	mnl_attr_put_u64(reply, M46_FIGURE_A_ROUTE_LOOKUPS, m46_work.route_lookups);
	mnl_attr_put_u64(reply, M46_FIGURE_A_ROUTES_ENCODED, m46_work.routes_encoded);
	mnl_attr_put_u64(reply, M46_FIGURE_A_UPDATE_GROUPS, m46_work.update_groups);
}

int m46_figures_get(struct m46_req *req)
{
	struct nlmsghdr *reply = m46_req_reply(req);
	struct timespec cpu;

	for (int mov = M46_MOV_UNCHECKED; mov <= M46_MOV_INVALID; mov++)
		mnl_attr_put_u64(reply, M46_FIGURE_A_PATHS_UNCHECKED + mov, m46_rib_count(mov));
	mnl_attr_put_u64(reply, M46_FIGURE_A_EGRESSES, m46_dataplane_egresses());
	mnl_attr_put_u64(reply, M46_FIGURE_A_STARTED, started);
	if (!clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &cpu))
		mnl_attr_put_u64(reply, M46_FIGURE_A_CPU_MS,
				 cpu.tv_sec * 1000ULL + cpu.tv_nsec / 1000000);
	put_resident(reply);
	put_work(reply);
	mnl_attr_put_u64(reply, M46_FIGURE_A_RELOADS, m46_reloads()->count);
	mnl_attr_put_u64(reply, M46_FIGURE_A_RELOAD_FAILURES, m46_reloads()->failures);
	mnl_attr_put_u64(reply, M46_FIGURE_A_RELOAD_OK, !m46_reloads()->last_failed);
	return 0;
}

static int take_queue(struct m46_client *client, m46_take_fn *take, void *arg,
		      struct m46_error *error)
{
	int err = client->overflow ? m46_error_set(error, -ENOMEM, "out of memory") : 0;

	while (!err && client->len) {
		const struct nlmsghdr *nlh = (void *)(client->queue + client->sent);
		const int *verdict = mnl_nlmsg_get_payload(nlh);

		if (nlh->nlmsg_type >= NLMSG_MIN_TYPE)
			err = take(m46_message_attrs(nlh), arg, error);
		else if (*verdict)
			err = m46_error_set(error, *verdict, "%s", client->req.error);
		m46_reply_sent(client, MNL_ALIGN(nlh->nlmsg_len));
	}
	return err;
}

/* As a client with no privilege, so that no reply holds a secret. */
static int ask(void *via, struct nlmsghdr *request, m46_take_fn *take, void *arg,
	       struct m46_error *error)
{
	struct m46_client client = { .privileged = false };
	int err;

	request->nlmsg_type = NLMSG_MIN_TYPE;
	m46_client_request(&client, request, request->nlmsg_len);
	while (!(err = take_queue(&client, take, arg, error)) && client.dumping)
		m46_client_resume(&client);
	m46_client_release(&client);
	return err;
}

int m46_metrics_gather(char **text, struct m46_error *error)
{
	return m46_metrics_text(ask, NULL, text, error);
}
