// SPDX-License-Identifier: GPL-2.0-or-later
/* 4map6-yang: the running state to and from files of YANG data. "4map6 yang" runs it. */
#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "tools/lib/escape.h"
#include "tools/lib/stdfd.h"
#include "tools/lib/yang/yang.h"

static const char usage[] =
	"Usage: 4map6 yang import [--merge] [--check] [--modules DIR] FILE\n"
	"       4map6 yang export [--format json|xml] [--state] [--br-type TYPE] [--module NAME] [--modules DIR]\n"
	"\n"
	"Moves the data of RFC 8676, and of our own YANG module, to and from the running daemon.\n"
	"FILE is JSON (RFC 7951) or XML, and - is standard input. All of it is applied, or none.\n"
	"\n"
	"Options:\n"
	"  --merge            Add to what is running. Without it, each top container in FILE replaces the running one\n"
	"  --check            Only check FILE, which must be complete. Needs no daemon\n"
	"  --format json|xml  What export prints; json by default. --json and --xml say the same\n"
	"  --state            Export counters and versions too\n"
	"  --br-type TYPE     binding or algorithm: which to export from a router that has both\n"
	"  --module NAME      Export only this module's data\n"
	"  --modules DIR      Where the IETF's modules are; by default $" M46_YANG_DIR_ENV
	", or " M46_YANG_DIR "\n"
	"  -h, --help         Print this\n"
	"  -V, --version      Print the version\n"
	"\n"
	"Exit codes: 0 success, 1 usage, 2 refused or failed.\n";

struct options {
	const char *dir, *module, *file;
	const char *for_import, *for_export; /* an option that only that verb takes */
	bool merge, check, state, json, xml, help, version;
	enum m46_yang_br br;
};

/* clang-format off */
static const struct option long_options[] = {
	{ "merge", no_argument, NULL, 'm' },
	{ "check", no_argument, NULL, 'n' },
	{ "format", required_argument, NULL, 'f' },
	{ "json", no_argument, NULL, 'j' },
	{ "xml", no_argument, NULL, 'x' },
	{ "state", no_argument, NULL, 's' },
	{ "br-type", required_argument, NULL, 't' },
	{ "module", required_argument, NULL, 'o' },
	{ "modules", required_argument, NULL, 'd' },
	{ "help", no_argument, NULL, 'h' },
	{ "version", no_argument, NULL, 'V' },
	{},
};
/* clang-format on */

static int take_option(struct options *options, int letter, const char *word,
		       struct m46_error *error)
{
	switch (letter) {
	case 'f':
		options->xml = !strcmp(optarg, "xml");
		if (!options->xml && strcmp(optarg, "json"))
			return m46_error_usage(error, "--format %s: expected json or xml", optarg);
		break;
	case 't':
		options->br =
			strcmp(optarg, "binding") ? M46_YANG_BR_ALGORITHM : M46_YANG_BR_BINDING;
		if (options->br == M46_YANG_BR_ALGORITHM && strcmp(optarg, "algorithm"))
			return m46_error_usage(error, "--br-type %s: expected binding or algorithm",
					       optarg);
		break;
	case 'o':
		options->module = optarg;
		break;
	case 'd':
		options->dir = optarg;
		break;
	case ':':
		return m46_error_usage(error, "%s needs a value", word);
	case '?':
		return m46_error_usage(error, "unknown option \"%s\"; --help lists them", word);
	}
	options->merge |= letter == 'm';
	options->check |= letter == 'n';
	options->json |= letter == 'j';
	options->xml |= letter == 'x';
	options->state |= letter == 's';
	options->help |= letter == 'h';
	options->version |= letter == 'V';
	if (strchr("mn", letter))
		options->for_import = "--merge and --check go only with import";
	if (strchr("fxsto", letter))
		options->for_export =
			"--format, --state, --br-type and --module go only with export";
	return 0;
}

static int parse(int argc, char **argv, struct options *options, struct m46_error *error)
{
	const char *misplaced;
	int letter;

	while ((letter = getopt_long_only(argc, argv, ":hVj", long_options, NULL)) != -1)
		if (take_option(options, letter, argv[optind - 1], error))
			return -EINVAL;
	argc -= optind;
	argv += optind;
	options->help |= argc > 0 && (!strcmp(argv[0], "help") || !strcmp(argv[argc - 1], "help"));
	if (options->help || options->version)
		return 0;
	if (argc == 2 && !strcmp(argv[0], "import"))
		options->file = argv[1];
	else if (argc != 1 || strcmp(argv[0], "export"))
		return m46_error_usage(error, "yang: expected \"import FILE\" or \"export\"");
	if (options->merge && options->check)
		return m46_error_usage(error, "expected --merge or --check, not both");
	misplaced = options->file ? options->for_export : options->for_import;
	return misplaced ? m46_error_usage(error, "%s", misplaced) : 0;
}

static void say(const char *text)
{
	fputs("4map6: ", stderr);
	m46_put_escaped(text, stderr);
	fputc('\n', stderr);
}

static void keep_only(struct lyd_node **tree, const struct lys_module *module)
{
	for (struct lyd_node *top = *tree, *next; top; top = next) {
		next = top->next;
		if (top->schema->module == module)
			continue;
		if (top == *tree)
			*tree = next;
		lyd_free_tree(top);
	}
}

static int export(struct m46_yang *yang, const struct options *options, struct m46_error *error)
{
	const struct lys_module *module = NULL;
	struct lyd_node *tree;
	char *text = NULL;
	int err;

	if (options->module) {
		module = ly_ctx_get_module_implemented(yang->ctx, options->module);
		if (!module && yang->lack[0])
			return m46_error_set(error, -ENOENT, "%s", yang->lack);
		if (!module)
			return m46_error_set(error, -ENOENT, "no module is named \"%s\"",
					     options->module);
	}
	if (!module && yang->lack[0])
		say(yang->lack);
	yang->br = options->br;
	yang->note = say;
	err = m46_yang_get(yang, options->state ? M46_YANG_STATE : 0, &tree, error);
	if (err)
		return err;
	if (module)
		keep_only(&tree, module);
	if (lyd_print_mem(&text, tree, options->xml ? LYD_XML : LYD_JSON, LYD_PRINT_WITHSIBLINGS))
		err = m46_yang_error(yang, error);
	else
		fputs(text ?: "", stdout);
	free(text);
	lyd_free_all(tree);
	return err;
}

static bool has_like(const struct lyd_node *tree, const struct lyd_node *top)
{
	return tree && !lyd_find_sibling_val(tree, top->schema, NULL, 0, NULL);
}

/* Adds to *@tree a copy of each top container of @old that it lacks. */
static LY_ERR add_missing(struct lyd_node **tree, const struct lyd_node *old)
{
	struct lyd_node *copy;
	LY_ERR ret = LY_SUCCESS;

	for (const struct lyd_node *top = old; top && !ret; top = top->next) {
		if (has_like(*tree, top))
			continue;
		ret = lyd_dup_single(top, NULL, LYD_DUP_RECURSIVE | LYD_DUP_WITH_FLAGS, &copy);
		ret = ret ?: lyd_insert_sibling(*tree, copy, tree);
	}
	return ret;
}

/* Makes *@file the whole of what is to run. */
static LY_ERR complete(struct lyd_node **file, const struct lyd_node *old, bool merge)
{
	struct lyd_node *base = NULL;
	LY_ERR ret;

	if (!merge || !*file)
		return add_missing(file, old);
	ret = add_missing(&base, old) ?: lyd_merge_siblings(&base, *file, 0);
	lyd_free_all(*file);
	*file = base;
	return ret;
}

static int apply(struct m46_yang *yang, struct lyd_node **file, bool merge, struct m46_error *error)
{
	struct lyd_node *old = NULL;
	sigset_t all, before;
	int err;

	/* The type that the file does not speak of is left alone, unless it has neither. */
	yang->br = m46_yang_br_kind(*file);
	if (!yang->br && !merge && *file &&
	    !lyd_find_path(*file, "/ietf-softwire-br:br-instances", 0, NULL))
		yang->br = M46_YANG_BR_BOTH;
	err = m46_yang_lock(yang, error) ?: m46_yang_get(yang, 0, &old, error);
	if (err)
		return err;
	/* A signal waits for the end, so that it leaves nothing half done. */
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &before);
	yang->note = say;
	err = complete(file, old, merge) ? m46_yang_error(yang, error) :
					   m46_yang_apply(yang, old, file, error);
	sigprocmask(SIG_SETMASK, &before, NULL);
	lyd_free_all(old);
	return err;
}

static int import(struct m46_yang *yang, const struct options *options, struct m46_error *error)
{
	struct lyd_node *file;
	int err = m46_yang_read_file(yang, options->file, &file, error);

	if (err)
		return err;
	err = options->check ? m46_yang_check(yang, &file, error) :
			       apply(yang, &file, options->merge, error);
	lyd_free_all(file);
	if (!err && !options->check)
		printf(options->json ? "{\"added\":%lu,\"changed\":%lu,\"removed\":%lu}\n" :
				       "%lu added, %lu changed, %lu removed\n",
		       yang->added, yang->changed, yang->removed);
	return err;
}

static int run(const struct options *options, struct m46_error *error)
{
	struct m46_yang yang;
	int err;

	if (options->help || options->version) {
		fputs(options->help ? usage : "4map6-yang " M46_VERSION "\n", stdout);
		return 0;
	}
	err = m46_yang_open(&yang, options->dir, error);
	if (err)
		return err;
	err = (options->file ? import : export)(&yang, options, error);
	m46_yang_close(&yang);
	return err;
}

int main(int argc, char **argv)
{
	struct options options = {};
	struct m46_error error = {};
	int err;

	m46_stdfd_reserve();
	setvbuf(stderr, NULL, _IOLBF, 0);
	err = parse(argc, argv, &options, &error) ?: run(&options, &error);
	if (!err && (fflush(stdout) || ferror(stdout)))
		err = m46_error_set(&error, -EIO, "cannot write the output: %s", strerror(errno));
	if (!err)
		return M46_EXIT_OK;
	say(error.text);
	return error.usage ? M46_EXIT_USAGE : M46_EXIT_FAILED;
}
