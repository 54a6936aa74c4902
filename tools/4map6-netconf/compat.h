/* SPDX-License-Identifier: GPL-2.0-or-later */
/* All that differs between libnetconf2's releases 2.0 and 3. No other file tests the version. */
#ifndef M46_NETCONF_COMPAT_H
#define M46_NETCONF_COMPAT_H

#include <nc_server.h>
#if __has_include(<nc_version.h>)
#include <nc_version.h>
#endif

/* This is the number of the ABI, which is 4 in release 3. */
#if defined(NC_VERSION_MAJOR) && NC_VERSION_MAJOR >= 4

static inline int m46_nc_server_init(struct ly_ctx *ctx)
{
	return nc_server_init();
}

static inline NC_MSG_TYPE m46_nc_accept(int fd, const char *user, const struct ly_ctx *ctx,
					struct nc_session **nc)
{
	return nc_accept_inout(fd, fd, user, ctx, nc);
}

#else

static inline int m46_nc_server_init(struct ly_ctx *ctx)
{
	return nc_server_init(ctx);
}

static inline NC_MSG_TYPE m46_nc_accept(int fd, const char *user, const struct ly_ctx *ctx,
					struct nc_session **nc)
{
	return nc_accept_inout(fd, fd, user, nc);
}

#endif

#endif /* M46_NETCONF_COMPAT_H */
