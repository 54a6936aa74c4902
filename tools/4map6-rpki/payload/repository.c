// SPDX-License-Identifier: GPL-2.0-or-later
/* Collects what the validator accepts. */
#include <errno.h>

#include "tools/4map6-rpki/payload/repository.h"
#include "tools/4map6-rpki/validate/validate.h"
#include "tools/lib/log.h"

static int on_moa(void *list, struct m46_valid_moa *moa)
{
	return m46_list_add_moa(list, &moa->mapping_prefix, moa->blocks, moa->count, moa->expires);
}

static int on_roa(void *list, const struct m46_valid_roa *roa)
{
	return m46_list_add_roa(list,
				&(struct m46_roa){ roa->addr, roa->len, roa->max_len, roa->asn },
				roa->expires);
}

static void on_reject(void *list, const char *file, const char *rule, const char *reason)
{
	m46_log("%s: %s (%s)", file, reason, rule);
}

struct m46_list *m46_payload_validate(const char *tal, const char *repository,
				      const char *content_type)
{
	struct m46_list *list = m46_list_new();
	struct m46_validation validation = {
		.tal = tal,
		.repository = repository,
		.now = time(NULL),
		.content_type = content_type,
		.moa = on_moa,
		.roa = on_roa,
		.reject = on_reject,
		.ctx = list,
	};
	int err = list ? m46_validate(&validation) : -ENOMEM;

	if (!err) {
		m46_list_seal(list);
		return list;
	}
	if (err != -EBADMSG)
		m46_log("%s: %s", tal, m46_list_strerror(err));
	m46_list_put(list);
	return NULL;
}
