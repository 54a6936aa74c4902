/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Joining the module's multicast groups. */
#ifndef M46_LIB_CMD_MODULE_GROUP_H
#define M46_LIB_CMD_MODULE_GROUP_H

/*
 * Has the generic netlink socket @fd join the family's multicast group @name.
 * Returns -ENOENT if the module has none such, and -EPERM if it is not for us.
 */
int m46_module_group_join(int fd, const char *name);

#endif /* M46_LIB_CMD_MODULE_GROUP_H */
