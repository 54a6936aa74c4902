// SPDX-License-Identifier: GPL-2.0-or-later
/* Describes any octets as a dropped packet. The result must fit the schema that prints it. */
#include <stdlib.h>

#include "tools/lib/cmd/packet.h"
#include "tools/lib/cmd/value.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct m46_message msg;
	struct nlmsghdr *nlh = m46_message_begin(msg.bytes, m46_monitor_object.verbs);
	uint8_t *exact = malloc(size ?: 1);
	const struct nlattr *attr;
	struct m46_attrs attrs;

	if (!exact)
		return 0;
	memcpy(exact, data, size);
	m46_packet_put(nlh, exact, size);
	m46_packet_flow(exact, size);
	if (memcmp(exact, data, size) != 0)
		abort();
	free(exact);
	attrs = m46_message_attrs(nlh);
	while ((attr = m46_attrs_next(&attrs))) {
		const struct m46_field *field =
			m46_field_find(m46_drop_object.fields, mnl_attr_get_type(attr));

		if (!field || !m46_value_fits(field, attr))
			abort();
	}
	return 0;
}
