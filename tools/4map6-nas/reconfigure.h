/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Telling a client that its prefixes have changed, if it accepts Reconfigure messages. */
#ifndef M46_NAS_RECONFIGURE_H
#define M46_NAS_RECONFIGURE_H

#include "tools/4map6-nas/dhcp.h"

/* For each Reply: ends a Reconfigure that is under way, and adds the key where one is due. */
void m46_nas_reconfigure_offer(struct m46_nas_session *session, const struct m46_nas_query *query,
			       struct m46_buf *reply);
void m46_nas_reconfigure_start(struct m46_nas_session *session);
void m46_nas_reconfigure_free(struct m46_nas_session *session);

#endif /* M46_NAS_RECONFIGURE_H */
