// SPDX-License-Identifier: GPL-2.0-or-later
/* Prints the table of settings, a row on each line, with tabs between the columns. */
#include <stdio.h>

#include "core/settings.h"

int main(void)
{
	static const char *const types[] = {
		[M46_SETTING_NUMBER] = "number",
		[M46_SETTING_CHOICE] = "choice",
		[M46_SETTING_ADDR4] = "ipv4",
		[M46_SETTING_ADDR6] = "ipv6",
	};
	const struct m46_setting_info *info;

	m46_for_each_setting(info) {
		printf("%s\t%s\t%u\t%d\t%d\t%u\t%u\t%u\t", info->name, types[info->type], info->id,
		       info->sync != M46_SYNC_NO_MODULE, info->optional, info->min, info->max,
		       info->initial);
		for (__u32 i = 0; info->names && i <= info->max; i++)
			printf("%s,", info->names[i] ?: "");
		putchar('\n');
	}
	return 0;
}
