/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * AS paths. One is held as the value of AS_PATH with 4-octet numbers, and has
 * passed m46_as_path_valid() before it reaches any other function here.
 */
#ifndef M46_BGP_WIRE_ASPATH_H
#define M46_BGP_WIRE_ASPATH_H

#include "tools/lib/cursor.h"

#define M46_AS_SEQUENCE 2

/* RFC 7606 section 7.2, and no AS 0 (RFC 7607). @width is 2 or 4 octets. */
bool m46_as_path_valid(struct m46_cur path, size_t width);
bool m46_as_path_has_confederation(struct m46_cur path, size_t width);

/* As the decision process counts: a set is one. */
uint32_t m46_as_path_length(struct m46_cur path);
bool m46_as_path_contains(struct m46_cur path, uint32_t asn);
/* The leftmost AS, or 0 if the path does not start with a sequence. */
uint32_t m46_as_path_first(struct m46_cur path);

/* The rightmost AS, or 0 if the path does not end with a sequence. */
uint32_t m46_as_path_last(struct m46_cur path);

/* @asn unless it is 0, @head, then @tail. An AS that ends @head and starts @tail is given once. */
void m46_as_path_join(struct m46_buf *out, uint32_t asn, struct m46_cur head, struct m46_cur tail);
/* Without prepends: a run of one AS becomes one. */
void m46_as_path_collapse(struct m46_buf *out, struct m46_cur path);

/* RFC 6793 section 4.2.3: the path that a 2-octet AS_PATH and AS4_PATH, if any, describe. */
void m46_as_path_widen(struct m46_buf *out, struct m46_cur narrow, struct m46_cur as4_path);
/* The 2-octet form. Returns true if it needed AS_TRANS. */
bool m46_as_path_narrow(struct m46_buf *out, struct m46_cur path);

#endif /* M46_BGP_WIRE_ASPATH_H */
