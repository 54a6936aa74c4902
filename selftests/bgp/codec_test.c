// SPDX-License-Identifier: GPL-2.0-or-later
/* The BGP codecs against octets worked out by hand from the RFCs and the draft. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "tools/4map6d/bgp/attrset.h"
#include "tools/4map6d/bgp/wire/aspath.h"
#include "tools/4map6d/bgp/wire/family.h"

#define CUR(text) ((struct m46_cur){ (const uint8_t *)(text), sizeof(text) - 1 })
#define BUF() ((struct m46_buf){ .data = (uint8_t[M46_BGP_MAX_SIZE]){}, .size = M46_BGP_MAX_SIZE })
#define MARKER "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff"
#define NEXT_HOP "\x20\x01\x0d\xb8\0\0\0\0\0\0\0\0\0\0\0\x01"
/* 2001:db8:2::/96 and 198.51.100.0/24, from AS 65002 */
#define NLRI "\x78\x20\x01\x0d\xb8\x00\x02\0\0\0\0\0\0\xc6\x33\x64"
#define AS_PATH "\x02\x01\x00\x00\xfd\xea"
#define UPDATE                                                     \
	MARKER "\x00\x54\x02\x00\x00\x00\x3d"                      \
	       "\x80\x0e\x25\x00\x02\xf1\x10" NEXT_HOP "\x00" NLRI \
	       "\x40\x01\x01\x00\x40\x02\x06" AS_PATH "\xc0\xff\x05\x60\0\0\0\0"

static const struct m46_bgp_family *const family = &m46_bgp_family_4map6;
static const struct m46_bgp_dialect dialect = {
	.families = 1U << M46_FAMILY_4MAP6,
	.safi = 241,
	.attribute = 255,
	.as4 = true,
};

static void assert_wrote(struct m46_buf buf, struct m46_cur want)
{
	assert_false(buf.overflow);
	assert_int_equal(buf.len, want.left);
	assert_memory_equal(buf.data, want.at, want.left);
}

static void update_is_written(void **state)
{
	struct m46_buf attrs = BUF(), nlri = BUF(), out = BUF();
	struct m46_bgp_draft draft = { .family = family };
	struct m46_bgp_carriage carriage = { .target.kind = M46_KIND_PREFIX };
	struct m46_prefix4 block;

	assert_null(m46_prefix6_parse("2001:db8:2::/96", &carriage.target.prefix));
	assert_null(m46_prefix4_parse("198.51.100.0/24", &block));
	family->put_nlri(&nlri, &carriage.target.prefix, block);
	m46_bgp_attrs_put(&attrs, &dialect, &(struct m46_bgp_attrs){ .as_path = CUR(AS_PATH) },
			  &draft.next_hop);
	family->put_attrs(&attrs, &dialect, &carriage, false);
	assert_null(m46_addr_parse("2001:db8::1", &draft.next_hop));
	draft.attrs = (struct m46_cur){ attrs.data, attrs.len };
	draft.nlris = (struct m46_cur){ nlri.data, nlri.len };
	m46_bgp_update_put(&out, &dialect, &draft);
	assert_wrote(out, CUR(UPDATE));

	out.len = 0;
	draft.nlris.left = m46_bgp_update_room(&draft);
	m46_bgp_update_put(&out, &dialect, &draft);
	assert_int_equal(out.len, M46_BGP_MAX_SIZE);
}

static void update_is_read(void **state)
{
	struct m46_cur stream = CUR(UPDATE), body;
	struct m46_bgp_update update;
	struct m46_bgp_error error;
	struct m46_bgp_nlri nlri;
	struct m46_bgp_carriage carriage = {};
	struct m46_prefix4 block;

	for (size_t len = 0; len < stream.left; len++)
		assert_int_equal(m46_bgp_frame(&(struct m46_cur){ stream.at, len }, &body, &error),
				 -EAGAIN);
	assert_int_equal(m46_bgp_frame(&stream, &body, &error), M46_BGP_UPDATE);
	assert_int_equal(m46_bgp_update_parse(body, &dialect, &update, &error), 0);
	assert_false(update.malformed || update.end_of_rib);
	assert_ptr_equal(update.reach.family, family);
	assert_null(family->read_attrs(&update, &carriage));
	assert_true(m46_bgp_nlri_next(&update.reach.list, &nlri));
	assert_null(family->read_nlri(&nlri, &carriage.target.prefix, &block));
	assert_string_equal(m46_prefix6_text(&carriage.target.prefix).s, "2001:db8:2::/96");
	assert_string_equal(m46_prefix4_text(block).s, "198.51.100.0/24");
	assert_false(m46_bgp_nlri_next(&update.reach.list, &nlri));
}

static void open_uses_as_trans(void **state)
{
	const struct m46_bgp_open open = { 4200000001, 0xc0000201, dialect.families, 90, true };
	struct m46_buf out = BUF();

	m46_bgp_open_put(&out, &dialect, &open);
	assert_wrote(out, CUR(MARKER "\x00\x2b\x01\x04\x5b\xa0\x00\x5a\xc0\x00\x02\x01\x0e\x02\x0c"
				     "\x01\x04\x00\x02\x00\xf1\x41\x04\xfa\x56\xea\x01"));
}

static void as4_path_is_merged(void **state)
{
	/* 1 AS_TRANS {2, 3} with 65536 {2, 3}; then with an AS4_PATH that is too long. */
	struct m46_buf out = BUF();

	m46_as_path_widen(&out, CUR("\2\2\0\1\x5b\xa0\1\2\0\2\0\3"),
			  CUR("\2\1\0\1\0\0\1\2\0\0\0\2\0\0\0\3"));
	assert_wrote(out, CUR("\2\1\0\0\0\1\2\1\0\1\0\0\1\2\0\0\0\2\0\0\0\3"));
	assert_int_equal(m46_as_path_length((struct m46_cur){ out.data, out.len }), 3);

	out.len = 0;
	m46_as_path_widen(&out, CUR("\2\1\0\1"), CUR("\2\2\0\1\0\0\0\1\0\1"));
	assert_wrote(out, CUR("\2\1\0\0\0\1"));
}

static void equal_attributes_are_shared(void **state)
{
	struct m46_bgp_route route = { .attrs.as_path = CUR(AS_PATH) };
	struct m46_attrset *sets[1000];

	for (route.attrs.med = 0; route.attrs.med < ARRAY_SIZE(sets); route.attrs.med++)
		sets[route.attrs.med] = m46_attrset_get(&route, 100);
	for (route.attrs.med = 0; route.attrs.med < ARRAY_SIZE(sets); route.attrs.med++) {
		struct m46_attrset *again = m46_attrset_get(&route, 100);

		assert_ptr_equal(again, sets[route.attrs.med]);
		assert_int_equal(again->metrics.refs, 2);
		m46_attrset_put(again);
	}
	for (size_t i = 0; i < ARRAY_SIZE(sets); i++)
		m46_attrset_put(sets[i]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(update_is_written),	       cmocka_unit_test(update_is_read),
		cmocka_unit_test(open_uses_as_trans),	       cmocka_unit_test(as4_path_is_merged),
		cmocka_unit_test(equal_attributes_are_shared),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
