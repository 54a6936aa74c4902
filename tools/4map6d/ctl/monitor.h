/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Events for the control socket's subscribers. To give an object events, append a topic
 * to enum m46_topic, name the object in m46_topics[] and the monitor's fields, and call
 * m46_monitor_publish() where it changes.
 */
#ifndef M46_CTL_MONITOR_H
#define M46_CTL_MONITOR_H

#include <libmnl/libmnl.h>

#include "tools/lib/cmd/schema/schema.h"
#include "uapi/4map6_diag.h"

/* Adds the object's attributes, as its dump would. Any user may read them, but for drops. */
typedef void m46_describe_fn(struct nlmsghdr *nlh, void *arg);

/*
 * From the event loop only, at any point of a handler. It never waits or fails, and calls
 * @describe only if somebody will read the result.
 */
void m46_monitor_publish(const struct m46_object *object, enum m46_event event,
			 m46_describe_fn *describe, void *arg);

/* Whether anybody listens, for those to whom even finding the news is work. */
bool m46_monitor_wants(enum m46_topic topic);

/* Drops are sampled only while somebody listens. Both calls may be repeated. */
void m46_monitor_set_sampler(int (*start)(void), void (*stop)(void));

#endif /* M46_CTL_MONITOR_H */
