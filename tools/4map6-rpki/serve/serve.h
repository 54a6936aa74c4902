/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The "serve" subcommand. */
#ifndef M46_4MAP6_RPKI_SERVE_SERVE_H
#define M46_4MAP6_RPKI_SERVE_SERVE_H

#include "tools/4map6-rpki/cli/command.h"

extern const struct m46_rpki_command m46_rpki_serve;

#endif /* M46_4MAP6_RPKI_SERVE_SERVE_H */
