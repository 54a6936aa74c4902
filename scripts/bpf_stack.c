// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * bpf_stack OBJECT BUDGET: prints the deepest stack of each program in a BPF object, with the
 * chain of calls that reaches it, and fails if one is over BUDGET octets.
 *
 * It counts as Linux 6.1 does in check_max_stack_depth(): a function's frame ends at the lowest
 * address that it uses, each frame is rounded up to 32 octets and is never empty, and every call
 * counts, whether or not it can be reached. Later kernels round to 16, so they load more.
 */
#include <elf.h>
#include <err.h>
#include <fcntl.h>
#include <linux/bpf.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/stat.h>

#define FRAME_STEP 32
#define CALL_FRAMES_MAX 8
#define NOT_STACK 1 /* as an offset from the frame pointer */

struct function {
	const Elf64_Sym *symbol;
	int frame;
	int depth;		 /* with its callees; 0 until it is known */
	struct function *callee; /* the deepest */
};

static const char *file, *names;
static const Elf64_Shdr *sections;
static const Elf64_Sym *symbols;
static struct function *functions;
static size_t section_count, function_count;

static void read_object(const char *path)
{
	int fd = open(path, O_RDONLY);
	const Elf64_Ehdr *header;
	struct stat st;

	if (fd < 0 || fstat(fd, &st))
		err(2, "%s", path);
	file = mmap(NULL, st.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
	header = (const void *)file;
	if (file == MAP_FAILED || st.st_size < (off_t)sizeof(*header) ||
	    header->e_machine != EM_BPF)
		errx(2, "%s: expected a BPF object in this machine's byte order", path);
	sections = (const void *)(file + header->e_shoff);
	section_count = header->e_shnum;
}

static void list_functions(void)
{
	const Elf64_Shdr *table = sections;
	size_t count;

	while (table->sh_type != SHT_SYMTAB)
		if (++table == sections + section_count)
			errx(2, "the object has no symbols");
	symbols = (const void *)(file + table->sh_offset);
	names = file + sections[table->sh_link].sh_offset;
	count = table->sh_size / sizeof(*symbols);
	functions = calloc(count, sizeof(*functions));
	if (!functions)
		err(2, "the list of functions");
	function_count = 0;
	for (size_t i = 0; i < count; i++)
		if (ELF64_ST_TYPE(symbols[i].st_info) == STT_FUNC)
			functions[function_count++].symbol = &symbols[i];
}

static const struct bpf_insn *code_of(const Elf64_Sym *symbol)
{
	return (const void *)(file + sections[symbol->st_shndx].sh_offset + symbol->st_value);
}

/* The compiler reaches a slot from r10, or takes its address by "rN = r10; rN += -OFFSET". */
static int frame_of(const Elf64_Sym *symbol)
{
	const struct bpf_insn *insn = code_of(symbol);
	int lowest = 0, offsets[16];

	for (int reg = 0; reg < 16; reg++)
		offsets[reg] = reg == BPF_REG_10 ? 0 : NOT_STACK;
	for (size_t left = symbol->st_size / sizeof(*insn); left; left--, insn++) {
		int class = BPF_CLASS(insn->code), *dst = &offsets[insn->dst_reg];

		if ((class == BPF_LDX && insn->src_reg == BPF_REG_10) ||
		    ((class == BPF_ST || class == BPF_STX) && insn->dst_reg == BPF_REG_10))
			lowest = MIN(lowest, insn->off);
		if (class == BPF_ALU64 && BPF_OP(insn->code) == BPF_ADD &&
		    BPF_SRC(insn->code) == BPF_K && !*dst)
			lowest = MIN(lowest, insn->imm);
		if (insn->code == (BPF_ALU64 | BPF_MOV | BPF_X))
			*dst = offsets[insn->src_reg];
		else if (class == BPF_ALU || class == BPF_ALU64 || class == BPF_LDX)
			*dst = NOT_STACK;
	}
	return -lowest;
}

/* The symbol that the instruction at @offset of @section refers to, or NULL. */
static const Elf64_Sym *relocation_at(size_t section, size_t offset)
{
	for (const Elf64_Shdr *list = sections; list < sections + section_count; list++) {
		const Elf64_Rel *rel = (const void *)(file + list->sh_offset);

		if (list->sh_type != SHT_REL || list->sh_info != section)
			continue;
		for (size_t i = 0; i < list->sh_size / sizeof(*rel); i++)
			if (rel[i].r_offset == offset)
				return &symbols[ELF64_R_SYM(rel[i].r_info)];
	}
	return NULL;
}

static struct function *function_at(size_t section, size_t offset)
{
	for (size_t i = 0; i < function_count; i++) {
		const Elf64_Sym *symbol = functions[i].symbol;

		if (symbol->st_shndx == section && symbol->st_value == offset)
			return &functions[i];
	}
	return NULL;
}

/* The function that instruction @index calls, or gives to a helper as a callback. Or NULL. */
static struct function *callee_of(const Elf64_Sym *caller, size_t index)
{
	const struct bpf_insn *insn = code_of(caller) + index;
	size_t at = caller->st_value + index * sizeof(*insn);
	bool call = insn->code == (BPF_JMP | BPF_CALL) && insn->src_reg == BPF_PSEUDO_CALL;
	const Elf64_Sym *base;
	long jump;

	if (!call && insn->code != (BPF_LD | BPF_IMM | BPF_DW))
		return NULL;
	base = relocation_at(caller->st_shndx, at);
	jump = call ? (insn->imm + 1L) * (long)sizeof(*insn) : insn->imm;
	if (base)
		return function_at(base->st_shndx, base->st_value + jump);
	return call ? function_at(caller->st_shndx, at + jump) : NULL;
}

/* NOLINTNEXTLINE(misc-no-recursion): the verifier's limit on frames bounds it */
static int depth_of(struct function *function, int level)
{
	const Elf64_Sym *symbol = function->symbol;
	int below = 0;

	if (function->depth)
		return function->depth;
	if (level == CALL_FRAMES_MAX)
		errx(1, "%s: more than %d calls deep", names + symbol->st_name, level);
	for (size_t i = 0; i < symbol->st_size / sizeof(struct bpf_insn); i++) {
		struct function *callee = callee_of(symbol, i);

		if (callee && depth_of(callee, level + 1) > below) {
			below = callee->depth;
			function->callee = callee;
		}
	}
	function->frame = frame_of(symbol);
	function->depth = roundup(MAX(function->frame, 1), FRAME_STEP) + below;
	return function->depth;
}

static void print_chain(FILE *out, const struct function *program)
{
	fprintf(out, "%d", program->depth);
	for (const struct function *one = program; one; one = one->callee)
		fprintf(out, " %s:%d", names + one->symbol->st_name, one->frame);
	fputc('\n', out);
}

/* Programs have sections of their own, and what they call is in ".text". */
static bool is_program(const struct function *function)
{
	const Elf64_Ehdr *header = (const void *)file;
	const char *section_names = file + sections[header->e_shstrndx].sh_offset;

	return section_names[sections[function->symbol->st_shndx].sh_name] != '.';
}

int main(int argc, char **argv)
{
	int budget = argc == 3 ? (int)strtol(argv[2], NULL, 10) : 0, failed = 0;

	if (budget <= 0)
		errx(2, "usage: bpf_stack OBJECT BUDGET");
	read_object(argv[1]);
	list_functions();
	for (size_t i = 0; i < function_count; i++) {
		struct function *one = &functions[i];

		if (!is_program(one))
			continue;
		if (depth_of(one, 0) > budget) {
			fprintf(stderr, "%s: over the stack budget of %d octets: ", argv[1],
				budget);
			print_chain(stderr, one);
			failed = 1;
		}
		print_chain(stdout, one);
	}
	return failed;
}
