// SPDX-License-Identifier: GPL-2.0-or-later
/* The binding table, against a list that is searched from end to end. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "core/table/binding_table.h"
#include "selftests/core/host.h"

#define MODEL_MAX 400
#define POOL 0xc6336400U
#define OURS M46_BINDINGS_OF(&host.table)

static struct host host;
static struct m46_binding model[MODEL_MAX];
static size_t count;
static unsigned int seed;

static __u32 draw(__u32 below)
{
	return (__u32)rand_r(&seed) % below;
}

static int set_up(void **state)
{
	host_open(&host);
	count = 0;
	seed = 46;
	return 0;
}

static int tear_down(void **state)
{
	host_close(&host);
	return 0;
}

static struct m46_binding binding_of(__u32 addr, __u32 psid, __u32 len, __u32 iid)
{
	struct m46_binding binding = { .addr = addr, .psid = psid, .psid_len = len, .b4.len = 128 };

	m46_u128_store(binding.b4.addr, (struct m46_u128){ 0x20010db8ULL << 32 | addr, iid });
	return binding;
}

static struct m46_binding any_binding(void)
{
	static const __u32 lens[] = { 0, 1, 3, 6, 7, 14, 15, 16 };
	__u32 len = lens[draw(ARRAY_SIZE(lens))];
	struct m46_binding binding = binding_of(POOL + draw(3) * 0x8000 + draw(12) * 23,
						draw(6) * 0x2b01 % (1U << len), len, draw(3));

	binding.psid_offset = draw(2) * m46_min(6, 16 - len);
	binding.b4.addr[0] ^= m46_htonl(draw(4));
	if (!binding.b4.addr[3])
		binding.b4.len = 64;
	if (!draw(4))
		m46_u128_store(binding.br, (struct m46_u128){ 0x20010db8ffffULL << 16, draw(3) });
	binding.lifetime_s = draw(3);
	binding.expires_s = draw(1000);
	binding.nexthop_group = draw(M46_NEXTHOP_GROUPS);
	assert_null(m46_binding_check(&binding));
	return binding;
}

/* RFC 7597 appendix B: a port is R * M * i + M * PSID + j. */
static bool has_port(const struct m46_binding *binding, __u32 port)
{
	__u32 span = 65536 >> binding->psid_offset, size = span >> binding->psid_len;

	return (!binding->psid_offset || port >= span) && port % span / size == binding->psid;
}

static void check_port(__u32 addr, __u32 port)
{
	const struct m46_view *view = &host.table.view;
	const struct m46_binding *want = NULL;
	bool bound = false;
	struct m46_b4 b4;

	for (size_t i = 0; i < count; i++) {
		bound |= model[i].addr == addr;
		if (model[i].addr == addr && has_port(&model[i], port))
			want = &model[i];
	}
	assert_int_equal(m46_leaf_is_remote(m46_rule_lookup(view, addr)), bound);
	assert_int_equal(m46_binding_lookup(view, m46_bound(view, addr), addr, port, &b4), !!want);
	if (!want)
		return;
	assert_int_equal(b4.addr.hi, m46_u128_load(want->b4.addr).hi);
	assert_int_equal(b4.addr.lo, want->b4.len == 64 ? (__u64)addr << 16 | want->psid :
							  m46_u128_load(want->b4.addr).lo);
	assert_true(m46_u128_equal(m46_mapping_at(view, m46_b4_near(view, &b4))->prefix,
				   m46_u128_load(want->br)));
}

static int by_place(const void *a, const void *b)
{
	const struct m46_binding *x = a, *y = b;

	return m46_binding_place(x->addr, x->psid) < m46_binding_place(y->addr, y->psid) ? -1 : 1;
}

static void check_all(void)
{
	struct m46_binding got;
	__u64 place = 0;

	qsort(model, count, sizeof(*model), by_place);
	for (size_t i = 0; i < count; i++) {
		__u32 span = 65536 >> model[i].psid_offset, size = span >> model[i].psid_len;
		__u32 first = span % 65536 + model[i].psid * size;

		assert_true(m46_binding_next(OURS, &place, &got));
		assert_memory_equal(&got, &model[i], sizeof(got));
		check_port(got.addr, first);
		check_port(got.addr, (first + size) % 65536);
		check_port(got.addr + draw(2), draw(65536));
	}
	assert_false(m46_binding_next(OURS, &place, &got));
	assert_int_equal(host.table.bindings, count);
}

static void add_any(void)
{
	struct m46_binding binding = any_binding(), old;
	size_t at = count;
	int want = -ENOENT;

	for (size_t i = 0; i < count; i++) {
		if (model[i].addr != binding.addr)
			continue;
		if (model[i].psid_len != binding.psid_len ||
		    model[i].psid_offset != binding.psid_offset) {
			want = -EEXIST;
		} else if (model[i].psid == binding.psid) {
			want = 0;
			at = i;
		}
	}
	assert_int_equal(m46_binding_find(OURS, &binding, &old), want);
	if (want == -EEXIST || at == MODEL_MAX)
		return;
	assert_int_equal(m46_binding_set(&host.table, &binding), 0);
	model[at] = binding;
	count += at == count;
}

static void remove_any(void)
{
	size_t at = draw(count);

	m46_binding_unset(&host.table, &model[at]);
	model[at] = model[--count];
}

static void random_changes_follow_the_model(void **state)
{
	for (int step = 0; step < 60000; step++) {
		if (count && !draw(step / 5000 % 2 ? 3 : 40))
			remove_any();
		else
			add_any();
		if (step % 100 == 0)
			check_all();
	}
	while (count)
		remove_any();
	check_all();
	assert_int_equal(host.table.chunks.used, 0);
	assert_int_equal(host.table.mappings.used, 0);
	assert_int_equal(host.table.view.state->softwires, 0);
}

static void a_pool_costs_33_octets_a_binding_and_no_wait(void **state)
{
	const __u32 total = 1 << 17;

	for (__u32 n = 0; n < total; n++) {
		struct m46_binding binding = binding_of(POOL + n / 64, n % 64, 6, n);

		assert_int_equal(m46_binding_set(&host.table, &binding), 0);
	}
	assert_in_range(host.table.chunks.used * sizeof(struct m46_chunk), 1, 33 * total);
	assert_int_equal(host.grace_periods, 0);
}

static void a_reader_never_sees_half_of_a_move(void **state)
{
	struct m46_binding first = binding_of(POOL, 0, 6, 1), second = binding_of(POOL, 0, 6, 2);
	const struct m46_view *view = &host.table.view;
	const struct m46_entry *held;
	struct m46_entry before;

	second.b4.addr[1] = 0;
	assert_int_equal(m46_binding_set(&host.table, &first), 0);
	held = m46_page_entries(view, m46_bound_page(view, m46_bound(view, POOL), POOL << 6));
	before = *held;
	assert_int_equal(m46_binding_set(&host.table, &second), 0);
	assert_memory_equal(held, &before, sizeof(before));
}

static void a_full_table_refuses_and_leaks_nothing(void **state)
{
	struct m46_binding binding;
	__u32 added = 0;
	int err;

	host.table.segments_max = 1;
	do {
		binding = binding_of(POOL + (added << 8), 0, 15, 1);
		err = m46_binding_set(&host.table, &binding);
	} while (!err && ++added);
	assert_int_equal(err, -ENOSPC);
	assert_int_equal(m46_bound(&host.table.view, binding.addr), 0);
	assert_in_range(added, 800, M46_SEGMENT_CHUNKS);
	while (added--) {
		binding = binding_of(POOL + (added << 8), 0, 15, 1);
		m46_binding_unset(&host.table, &binding);
	}
	assert_int_equal(host.table.chunks.used, 0);
}

static void groups_reach_their_stated_limit_and_come_back(void **state)
{
	struct m46_binding binding;
	__u32 added = 0;
	int err;

	do {
		binding = binding_of(POOL + added, 0, 0, 1);
		binding.b4.addr[0] = m46_htonl(0x20000000 + (__u32)rand_r(&seed) % 0x10000000);
		err = m46_binding_set(&host.table, &binding);
	} while (!err && ++added);
	assert_int_equal(err, -E2BIG);
	assert_in_range(added, 10000, M46_B4_GROUPS);
	while (added--)
		m46_binding_unset(&host.table, &(struct m46_binding){ .addr = POOL + added });
	assert_int_equal(m46_binding_set(&host.table, &binding), 0);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(random_changes_follow_the_model),
		TEST(a_pool_costs_33_octets_a_binding_and_no_wait),
		TEST(a_reader_never_sees_half_of_a_move),
		TEST(a_full_table_refuses_and_leaks_nothing),
		TEST(groups_reach_their_stated_limit_and_come_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
