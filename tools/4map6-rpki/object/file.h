/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Whole files, and where URIs lie in a repository. Errors are negative errnos. */
#ifndef M46_RPKI_FILE_H
#define M46_RPKI_FILE_H

#include <fcntl.h>
#include <limits.h>

#include "tools/4map6-rpki/object/der.h"
#include "tools/lib/log.h"

#define M46_FILE_MAX (32U << 20)
#define M46_URI_MAX 1024

/*
 * Fills @data, which the caller frees in any case, and adds a NUL that is not counted.
 * Unless @dir is AT_FDCWD, the file is in a repository, and must be a regular one.
 */
int m46_file_read(int dir, const char *path, struct m46_der *data);
/* The same, for a file that may be larger than M46_FILE_MAX. */
int m46_file_read_up_to(int dir, const char *path, size_t max, struct m46_der *data);
/* The same, for a file that a user has saved: unless it is DER, it is decoded as text. */
int m46_file_read_saved(const char *path, struct m46_der *data);
/* A reader, or the disk after a crash, has either the old file or the new. */
int m46_file_write(const char *path, struct m46_cur data, mode_t mode);
/* Whether @name is what that leaves behind if it is killed. */
bool m46_file_is_temporary(const char *name);
/* Makes a file that must not exist, readable by all. */
int m46_file_create(int dir, const char *name, struct m46_cur data);
const char *m46_file_strerror(int err);
/* Makes the missing directories above the last slash of @path, readable by all. */
int m46_make_parents(const char *path);
/* Logs a path that does not fit. */
int m46_path_format(char path[PATH_MAX], const char *fmt, ...) M46_PRINTF(2, 3);

/* HOST/MODULE/PATH within an rsync or https URI; NULL if that could leave a repository. */
const char *m46_uri_path(const char *uri);
bool m46_uri_is_rsync(const char *uri);
/* What follows the last slash. */
const char *m46_base_name(const char *path);
/* Opens the directory that holds such a path, following no symbolic link. */
int m46_open_parent(int repository, const char *path);

#endif /* M46_RPKI_FILE_H */
