// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Loads each program of the BPF objects named, and prints what the verifier says of it:
 *
 *	INSTRUCTIONS FUNCTION:FRAME...
 *
 * That is the instructions walked, and each function's octets of stack. The program comes first.
 */
#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <bpf/libbpf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LOG_STATS 4
#define LOG_BYTES (1 << 20) /* it has a line for each call in each turn of a loop */
#define PROGRAMS_MAX 32
#define FUNCTIONS_MAX 256

static char logs[PROGRAMS_MAX][LOG_BYTES];

static const char *after(const char *log, const char *words)
{
	const char *at = strstr(log, words);

	return at ? at + strlen(words) : "";
}

static int report(const struct bpf_program *program, const struct btf *btf, const char *log)
{
	struct bpf_func_info functions[FUNCTIONS_MAX];
	struct bpf_prog_info info = { .nr_func_info = FUNCTIONS_MAX,
				      .func_info_rec_size = sizeof(*functions),
				      .func_info = (uintptr_t)functions };
	const char *frames = after(log, "stack depth ");
	__u32 len = sizeof(info);
	int err = bpf_obj_get_info_by_fd(bpf_program__fd(program), &info, &len);

	if (err)
		return err;
	printf("%lu", strtoul(after(log, "processed "), NULL, 10));
	for (__u32 i = 0; i < info.nr_func_info; i++) {
		const struct btf_type *type = btf__type_by_id(btf, functions[i].type_id);
		char *end;

		/* The frames are joined by "+", which reads as a sign. */
		printf(" %s:%lu", btf__name_by_offset(btf, type->name_off),
		       strtoul(frames, &end, 10));
		frames = end;
	}
	putchar('\n');
	return 0;
}

static int verify(const char *path)
{
	struct bpf_object *object = bpf_object__open_file(path, NULL);
	struct bpf_program *program;
	int count = 0, err;

	if (!object)
		return 1;
	bpf_object__for_each_program(program, object)
	{
		if (count == PROGRAMS_MAX)
			abort();
		logs[count][0] = 0;
		bpf_program__set_log_level(program, LOG_STATS);
		bpf_program__set_log_buf(program, logs[count++], LOG_BYTES);
	}
	err = bpf_object__load(object);
	count = 0;
	bpf_object__for_each_program(program, object)
	{
		const char *log = logs[count++];

		if (err)
			fprintf(stderr, "%s %s: %s\n", path, bpf_program__name(program), log);
		else
			err = report(program, bpf_object__btf(object), log);
	}
	bpf_object__close(object);
	return err != 0;
}

int main(int argc, char **argv)
{
	int failed = 0;

	for (int i = 1; i < argc; i++)
		failed |= verify(argv[i]);
	return failed;
}
