// SPDX-License-Identifier: GPL-2.0-or-later
/* Collects what the validator accepts. */
#include <errno.h>

#include "tools/4map6-rpki/payload/repository.h"
#include "tools/4map6-rpki/validate/memory.h"
#include "tools/lib/log.h"

static int on_moa(void *ctx, struct m46_valid_moa *moa)
{
	struct m46_payload *payload = ctx;

	for (int kind = 0; kind < M46_END_KINDS; kind++)
		m46_deadline_note(&payload->deadlines[kind], moa->ends[kind].at,
				  moa->ends[kind].file);
	return m46_list_add_moa(payload->list, &moa->mapping_prefix, moa->blocks, moa->count,
				moa->expires);
}

static int on_roa(void *ctx, const struct m46_valid_roa *roa)
{
	struct m46_payload *payload = ctx;

	return m46_list_add_roa(payload->list,
				&(struct m46_roa){ roa->addr, roa->len, roa->max_len, roa->asn },
				roa->expires);
}

static void on_reject(void *ctx, const char *file, const char *rule, const char *reason)
{
	m46_log("%s: %s (%s)", file, reason, rule);
}

struct m46_payload *m46_payload_validate(struct m46_validation validation)
{
	struct m46_payload *payload = m46_payload_new(validation.tal);
	int err;

	if (!payload)
		return NULL;
	validation.now = time(NULL);
	validation.tally = &payload->tally;
	validation.moa = on_moa;
	validation.roa = on_roa;
	validation.reject = on_reject;
	validation.ctx = payload;
	err = m46_validate(&validation);
	if (err) {
		m46_log("%s: %s", validation.tal,
			err == -EBADMSG ? "the trust anchor failed" : m46_list_strerror(err));
		m46_payload_free(payload);
		return NULL;
	}
	m46_list_seal(payload->list);
	payload->unsaved = m46_memory_unsaved(validation.memory);
	return payload;
}
