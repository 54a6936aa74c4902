/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How the table ties each metric to an attribute of a reply. */
#ifndef M46_LIB_METRICS_TABLE_H
#define M46_LIB_METRICS_TABLE_H

#include "tools/lib/cmd/schema/schema.h"

#define M46_LABELS_MAX 2

struct m46_label {
	const char *name; /* NULL: none */
	uint16_t attr;
};

enum m46_shape {
	M46_SHAPE_NUMBER,  /* the attribute's value, times @scale if that is set */
	M46_SHAPE_IS,	   /* 1 if it has the value @wanted, or else 0 */
	M46_SHAPE_PRESENT, /* 1 if it is there, or else 0 */
	M46_SHAPE_INFO,	   /* 1, with the value as the label @label */
	M46_SHAPE_REASONS, /* a sample for each counter in the nest */
};

/* A name that ends in _total is a counter's. A row with no name adds to the one before. */
struct m46_metric {
	const char *name;
	uint16_t attr;
	const char *help;
	enum m46_shape shape;
	double scale;
	uint32_t wanted;
	const char *label, *value; /* one more label */
};

/* A command, and the metrics that each of its replies gives. */
struct m46_feed {
	const struct m46_object *object;
	const char *verb;
	const struct m46_metric *metrics; /* they end with a zero row */
	struct m46_label labels[M46_LABELS_MAX];
	const struct m46_field *fields; /* of the replies, if not the object's */
	uint16_t limit_attr;		/* asks for at most M46_METRICS_EGRESS_MAX */
};

/* Ends with a zero row. */
extern const struct m46_feed m46_feeds[];

#endif /* M46_LIB_METRICS_TABLE_H */
