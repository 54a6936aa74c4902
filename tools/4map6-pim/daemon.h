/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What 4map6d knows, and the VIF's table. While it is away, no rule is known. */
#ifndef M46_PIM_DAEMON_H
#define M46_PIM_DAEMON_H

#include "tools/4map6-pim/tib/tib.h"
#include "tools/lib/cmd/transport.h"

#define M46_PIM_PREFIX_OCTETS 12 /* of a /96, the only length that serves */
#define M46_PIM_OWN_MAX 64

/* session.c: the connections. It keeps trying. */
int m46_pim_session_start(void);
void m46_pim_session_stop(void);
/* Returns -ENOTCONN while the daemon is away. */
int m46_pim_session_talk(struct nlmsghdr *request, m46_reply_fn *fn, void *arg,
			 struct m46_error *error);
/* The same on a connection of its own, so that @fn may end a dump early. */
int m46_pim_session_peek(struct nlmsghdr *request, m46_reply_fn *fn, void *arg);
/* These are the trees'. A @block of NULL means any. */
void m46_pim_on_daemon(void);
void m46_pim_on_rule(const struct m46_prefix4 *block);

/* daemon.c: reads the prefixes and settings again. Returns whether they have changed. */
bool m46_pim_daemon_refresh(void);
/* Our mapping prefixes that are /96, in order, and then NULL. */
const struct m46_prefix6 *m46_pim_own_prefix(size_t index);
bool m46_pim_in_own_prefix(const struct m46_addr *addr6);
/* Whether the /96 that holds @addr6 is another PE's mapping prefix. */
bool m46_pim_is_pe(const struct m46_addr *addr6);
/* S' and G'. Each is empty if there is none, and the log says why. */
struct m46_addr m46_pim_source6(const struct m46_addr *source);
struct m46_addr m46_pim_group6(const struct m46_addr *group);
int m46_pim_mroute_write(const struct m46_addr *source, const struct m46_addr *group,
			 const struct m46_tib_carry *carry);

#endif /* M46_PIM_DAEMON_H */
