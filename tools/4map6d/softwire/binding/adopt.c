// SPDX-License-Identifier: GPL-2.0-or-later
/* The bindings of an earlier daemon. The file speaks for its own, and wins over commands. */
#include <sys/mman.h>

#include "tools/4map6d/softwire/binding/internal.h"

static struct {
	uint32_t kept; /* those that we have just as it had them */
	bool differs;
} self;

/* A restart is no renewal. */
static int keep_deadline(struct m46_binding *ours, const struct m46_binding *old)
{
	if (!m46_binding_same(ours, old))
		return 0;
	self.kept++;
	if (ours->expires_s == old->expires_s)
		return 0;
	ours->expires_s = old->expires_s;
	return m46_bindings_set(ours, old);
}

int m46_binding_adopt(struct m46_binding *binding)
{
	struct m46_binding ours;
	int err = m46_binding_find(M46_BINDINGS_OF(m46_fib_table()), binding, &ours);

	if (!err)
		return keep_deadline(&ours, binding);
	if (err == -EEXIST || binding->owner == M46_OWNER_FILE) {
		self.differs = true;
		return 0;
	}
	self.kept++;
	return m46_bindings_set(binding, NULL);
}

void m46_bindings_adopt_totals(uint64_t version, uint64_t changed_s, uint64_t expired)
{
	struct m46_bindings *ours = &m46_fib_view()->state->bindings;

	if (version > ours->version) {
		ours->version = version;
		ours->changed_s = changed_s;
	}
	if (expired > ours->expired)
		ours->expired = expired;
}

int m46_bindings_adopt_maps(const struct m46_old_maps *maps)
{
	size_t at = maps->view->state->bindings_at, size = at + sizeof(struct m46_bindings);
	struct m46_binding_source old = { maps->view };
	struct m46_binding binding;
	__u64 place = 0;
	char *memory;
	int err = 0;

	if (!at)
		return 0;
	memory = mmap(NULL, size, PROT_READ, MAP_SHARED, maps->state_fd, 0);
	if (memory == MAP_FAILED)
		return -errno;
	old.bindings = (void *)(memory + at);
	m46_bindings_adopt_totals(old.bindings->version, old.bindings->changed_s,
				  old.bindings->expired);
	while (!err && !maps->superseded && m46_binding_next(old, &place, &binding))
		err = m46_binding_adopt(&binding);
	munmap(memory, size);
	return err;
}

int m46_bindings_start(struct m46_req *req)
{
	if (self.differs || self.kept != m46_fib_table()->bindings)
		m46_bindings_touch(m46_fib_table(), time(NULL));
	return 0;
}
