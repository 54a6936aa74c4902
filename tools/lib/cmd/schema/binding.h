/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A binding's fields, for the replies that nest one. */
#ifndef M46_LIB_CMD_SCHEMA_BINDING_H
#define M46_LIB_CMD_SCHEMA_BINDING_H

#include "tools/lib/cmd/schema/schema.h"

extern const struct m46_field m46_binding_fields[];

#endif /* M46_LIB_CMD_SCHEMA_BINDING_H */
