/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the command line asks of "4map6-rpki serve". */
#ifndef M46_RPKI_OPTIONS_H
#define M46_RPKI_OPTIONS_H

#include "tools/4map6-rpki/serve/listener.h"
#include "tools/4map6-rpki/serve/supply.h"
#include "tools/lib/rtr/tls.h"

#define M46_LISTENERS_MAX 32

struct m46_server {
	struct m46_supply supply;
	struct m46_listener listeners[M46_LISTENERS_MAX];
	size_t listener_count;
	struct m46_listener metrics; /* only its place; unnamed if there is none */
	uint32_t moa_type;
	struct m46_tls_files tls_files;
	const char *user;
	bool check_only;
	bool help;

	struct ssl_ctx_st *tls;
	struct event_base *loop;
};

extern const char m46_serve_help[];

/* @server starts as zero. Logs a mistake, and returns -EINVAL. */
int m46_serve_parse(struct m46_server *server, int argc, char **argv);

#endif /* M46_RPKI_OPTIONS_H */
