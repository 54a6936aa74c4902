/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The configuration as records: one for each line that "config show" would print.
 * They come from the objects' own dumps, so two spellings of one thing give the same octets.
 */
#ifndef M46_RELOAD_RECORD_H
#define M46_RELOAD_RECORD_H

#include "tools/4map6d/ctl/client.h"

/* The attributes of an "add". Those that "del" takes come first, and are the key. */
struct m46_record {
	uint8_t object; /* its place in m46_objects[] */
	bool lasting;	/* a command made it, and a restart would keep it */
	bool matched;	/* the plan's own */
	uint8_t pad;
	uint16_t key_len;
	uint16_t len;
	char attrs[];
};

#define M46_RECORD_MAX (sizeof(struct m46_record) + M46_REPLY_MAX)

static inline size_t m46_record_size(const struct m46_record *record)
{
	return sizeof(*record) + record->len;
}

static inline const struct m46_object *m46_record_object(const struct m46_record *record)
{
	return m46_objects[record->object];
}

/* The field of the first attribute of the key: for a setting, the setting. */
const struct m46_field *m46_record_field(const struct m46_record *record);

/* Records end to end. A place in it outlasts growth, as a pointer does not; 0 is none. */
struct m46_store {
	char *data;
	size_t len, size;
};

/* Appends whole records. Returns the place of the first, or 0 for want of memory. */
uint32_t m46_store_add(struct m46_store *store, const void *records, size_t len);

static inline struct m46_record *m46_store_at(const struct m46_store *store, uint32_t place)
{
	return (struct m46_record *)(store->data + (place - 1) * sizeof(uint32_t));
}

/* The place that the next record will have. */
static inline uint32_t m46_store_end(const struct m46_store *store)
{
	return store->len / sizeof(uint32_t) + 1;
}

static inline uint32_t m46_store_next(const struct m46_store *store, uint32_t place)
{
	return place + m46_record_size(m46_store_at(store, place)) / sizeof(uint32_t);
}

/* A walk over this process's configuration. Fill in the first group, and zero the rest. */
struct m46_survey {
	int (*visit)(const struct m46_record *record, void *arg);
	void *arg;

	uint8_t object;
	const struct m46_handler *handler;
	struct m46_client client;
};

/* Does a bounded part. Returns 1 while there is more, then 0, or a negative errno. */
int m46_survey_step(struct m46_survey *survey);
void m46_survey_release(struct m46_survey *survey);

#endif /* M46_RELOAD_RECORD_H */
