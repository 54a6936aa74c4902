/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Files that are replaced whole, or added to. */
#ifndef M46_NETCONF_FILE_H
#define M46_NETCONF_FILE_H

#include <sys/types.h>

/* Each returns 0 or a negative errno. Staging puts the text on the disk, beside @path. */
int m46_nc_file_stage(const char *path, const char *text);
int m46_nc_file_commit(const char *path);
void m46_nc_file_abandon(const char *path);

/* The whole file as UTF-8, for the caller to free. */
int m46_nc_file_read(const char *path, char **text, size_t *size);
/* Puts @text in place of all from @offset on, and waits for the disk. */
int m46_nc_file_end_with(const char *path, off_t offset, const char *text);

#endif /* M46_NETCONF_FILE_H */
