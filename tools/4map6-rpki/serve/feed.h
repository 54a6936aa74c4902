/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One input of the cache: reading it, and what there is to say of its health. */
#ifndef M46_RPKI_FEED_H
#define M46_RPKI_FEED_H

#include <sys/stat.h>

#include "tools/4map6-rpki/payload/payload.h"

enum m46_feed_kind {
	M46_FEED_JSON,
	M46_FEED_TAL,
	M46_FEED_SLURM,
};

/* What holds for all the inputs. */
struct m46_feed_options {
	const char *repository;
	const char *content_type;
	const char *state;
	bool ignore_expires;
	uint32_t max_age_s; /* 0: no limit */
	unsigned int count;
};

/* Its owner fills in the first group, and zeroes the rest. */
struct m46_feed {
	const char *path;
	enum m46_feed_kind kind;
	const struct m46_feed_options *options;

	/* The reader's, while it runs. */
	bool was_read;
	struct m46_payload *fresh;
	struct stat seen;
	struct m46_memory *memory;

	struct m46_payload *good; /* the last that it gave, or NULL */
	bool up;		  /* the latest reading gave @good */
	time_t modified;	  /* of the file that did */
	bool warned_stale;
	time_t warned[M46_DEADLINES];
};

/* Sets @feed->fresh, or logs why not. Unless @always, it skips a file that has not changed. */
void m46_feed_read(struct m46_feed *feed, bool always);
/* After a reading: what is fresh, if anything, becomes the good data. */
void m46_feed_settle(struct m46_feed *feed, time_t now);
void m46_feed_refuse(struct m46_feed *feed);
/* Logs, once each, that the data is stale and that a deadline is near. */
void m46_feed_warn(struct m46_feed *feed, time_t now);
void m46_feed_free(struct m46_feed *feed);

/* These two need good data. */
time_t m46_feed_age(const struct m46_feed *feed, time_t now);
bool m46_feed_is_stale(const struct m46_feed *feed, time_t now);

#endif /* M46_RPKI_FEED_H */
