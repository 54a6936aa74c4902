// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Puts frames through the XDP program on a device. Each input is a u32 length
 * and a frame; each output is a u32 verdict, a u32 length and a frame.
 */
#include <stdio.h>

#include "selftests/lib/xdp.h"

int main(int argc, char **argv)
{
	__u8 in[2048], out[4096];
	struct xdp_hook hook;
	__u32 len;

	if (argc != 2)
		errx(1, "usage: xdp_run_tool DEVICE < FRAMES > RESULTS");
	hook = xdp_hook_find(argv[1]);
	while (fread(&len, sizeof(len), 1, stdin)) {
		LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = in, .data_size_in = len,
			    .data_out = out, .data_size_out = sizeof(out));

		if (len > sizeof(in) || !fread(in, len, 1, stdin))
			errx(2, "a frame is cut short, or longer than %zu octets", sizeof(in));
		xdp_hook_run(hook, &run);
		fwrite(&run.retval, sizeof(run.retval), 1, stdout);
		fwrite(&run.data_size_out, sizeof(run.data_size_out), 1, stdout);
		fwrite(out, run.data_size_out, 1, stdout);
	}
	if (fflush(stdout) || ferror(stdout))
		err(2, "standard output");
	return 0;
}
