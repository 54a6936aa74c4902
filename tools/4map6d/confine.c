// SPDX-License-Identifier: GPL-2.0-or-later
/* What the daemon keeps of root's powers, and what it does before it gives up the rest. */
#include <stdlib.h>
#include <string.h>

#include "tools/4map6d/base/part.h"
#include "tools/4map6d/ctl/request.h"
#include "tools/4map6d/daemon.h"
#include "tools/lib/attach/hook.h"
#include "tools/lib/attach/refs.h"
#include "tools/lib/confine/confine.h"
#include "tools/lib/ctl_socket.h"

static const struct m46_confinement confinement = {
	.capabilities = M46_CAP(NET_ADMIN) |	    /* links, routes, hooks and sysctls */
			M46_CAP(BPF) |		    /* maps and programs, at any time */
			M46_CAP(PERFMON) |	    /* the verifier's rules for trusted programs */
			M46_CAP(NET_BIND_SERVICE) | /* port 179, once there is a peer */
			M46_CAP(DAC_READ_SEARCH),   /* another user's configuration and keys */
	.calls = M46_CALLS_DATAPLANE | M46_CALLS_FORK | M46_CALLS_FILES,
	.writable = (const char *const[]){ M46_RUN_DIR, "/proc/sys/net", "/dev/net", NULL },
};

static int hold(uint32_t id)
{
	return id ? m46_refs_inherit(id) : 0;
}

/* They are adopted and replaced later, when CAP_SYS_ADMIN is gone. */
static int hold_running_programs(void)
{
	struct m46_links links = {};
	struct m46_nl nl = {};
	int err = m46_nl_open(&nl, NETLINK_ROUTE) ?: m46_links_read(&nl, &links);

	for (size_t i = 0; i < links.count && !err; i++)
		err = hold(m46_xdp_ours(&links.list[i])) ?: hold(m46_tc_ours(&nl, &links.list[i]));
	free(links.list);
	m46_nl_close(&nl);
	return err;
}

int m46_daemon_confine(struct m46_req *req)
{
	int err = hold_running_programs();

	if (err)
		return m46_req_fail(req, err, "cannot open the running data plane: %s",
				    strerror(-err));
	err = m46_confine(&confinement);
	return err ? m46_req_fail(req, err, "will not run unconfined") : 0;
}
