// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * pim_tool SRC DST UPSTREAM SIZE [GROUP SOURCE FLAGS PRUNE]...
 * Prints in hexadecimal a Hello, an Assert and the Join/Prunes that the codec makes of these.
 */
#include <stdio.h>
#include <stdlib.h>

#include "tools/4map6-pim/codec.h"

static struct m46_addr src, dst;

static struct m46_addr address(const char *text)
{
	struct m46_addr addr;

	if (m46_addr_parse(text, &addr))
		exit(1);
	return addr;
}

static void print(struct m46_buf *buf)
{
	m46_pim_seal(buf, &src, &dst);
	for (size_t i = 0; i < buf->len; i++)
		printf("%02x", buf->data[i]);
	putchar('\n');
	buf->len = 0;
}

int main(int argc, char **argv)
{
	struct m46_pim_hello hello = { 105, 500, 2500, 7, 9, true, true, true };
	static struct m46_pim_entry entries[4096];
	static uint8_t bytes[65536];
	struct m46_buf buf = { bytes };
	struct m46_addr upstream;
	size_t count = 0;

	if (argc < 9 || argc > 4 * 4096)
		return 1;
	src = address(argv[1]);
	dst = address(argv[2]);
	upstream = address(argv[3]);
	buf.size = (uint16_t)strtoul(argv[4], NULL, 10);
	for (int i = 5; i + 3 < argc; i += 4)
		entries[count++] =
			(struct m46_pim_entry){ address(argv[i]), address(argv[i + 1]),
						argv[i + 2][0] - '0', argv[i + 3][0] == '1' };
	hello.secondaries[hello.secondary_count++] = entries->source;
	m46_pim_hello_write(&buf, &hello);
	print(&buf);
	m46_pim_assert_write(
		&buf, &(struct m46_pim_assert){ entries->group, entries->source, true, 5, 6 });
	print(&buf);
	m46_pim_entries_sort(entries, count);
	for (size_t done = 0, n = 1; done < count && n; done += n) {
		n = m46_pim_join_prune_write(&buf, &upstream, 210, entries + done, count - done);
		print(&buf);
	}
	return 0;
}
