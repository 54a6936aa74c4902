// SPDX-License-Identifier: GPL-2.0-or-later
/* 4map6-dhcp: run by a DHCPv6 client's hook, to make this router the CE that its lease describes.
 */
#include <dirent.h>
#include <getopt.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/4map6-dhcp/dhcp.h"
#include "tools/lib/stdfd.h"

static const char usage[] =
	"Usage: 4map6-dhcp [OPTIONS] COMMAND\n"
	"Configures a CE and its multicast prefixes from a DHCPv6 lease.\n"
	"\n"
	"Commands:\n"
	"  dhclient INTERFACE       Take the event in the environment of dhclient's script\n"
	"  reply INTERFACE FILE     Take a Reply as it was on the wire, such as dhcpcd's lease\n"
	"  set INTERFACE WORD...    Take each delegated PREFIX, and each option as CODE=HEX\n"
	"  clear INTERFACE          The lease has ended: remove what it brought\n"
	"  apply                    Bring a daemon that has just started up to date\n"
	"\n"
	"Options:\n"
	"  -n, --dry-run            Print the commands, and change nothing\n"
	"      --no-nat             Give the CE \"nat off\"\n"
	"  -h, --help               Print this help\n"
	"  -V, --version            Print the version\n";

static struct m46_run run;
static char directory[80];

static int report(int err, const struct m46_error *error)
{
	if (err)
		m46_log("%s", error->text);
	return err;
}

/* The module alone has no NAT, and a daemon that comes later would not know whose CE it was. */
static int find_daemon(struct m46_error *error)
{
	int err = m46_transport_open(&run.transport, error);

	if (run.transport.module) {
		m46_transport_close(&run.transport);
		run.transport = (struct m46_transport){};
	}
	return err == -ECONNREFUSED ? 0 : err;
}

static int load(const char *interface, struct m46_error *error)
{
	if (!*interface || strlen(interface) >= IF_NAMESIZE || strpbrk(interface, "/: \t\n") ||
	    !strcmp(interface, ".") || !strcmp(interface, ".."))
		return m46_error_usage(error, "%.60s: expected the name of an interface",
				       interface);
	run.memory = (struct m46_memory){};
	snprintf(run.memory.path, sizeof(run.memory.path), "%s/%.15s", directory, interface);
	return m46_memory_load(&run.memory, error);
}

static int enforce(enum m46_service service, struct m46_lines *lines)
{
	struct m46_error error = {};

	if (run.transport.open || run.dry)
		return report(m46_reconcile(&run, service, lines, &error), &error);
	if (lines->count || run.memory.added[service].count)
		m46_log("4map6d is not running; \"4map6-dhcp apply\" will bring it up to date");
	return 0;
}

/* Takes @lines as what the lease asks for, unless the daemon refuses them. */
static int want(enum m46_service service, struct m46_lines *lines)
{
	int err = enforce(service, lines);

	if (!err) {
		m46_lines_free(&run.memory.wanted[service]);
		run.memory.wanted[service] = *lines;
		*lines = (struct m46_lines){};
	}
	return err;
}

static int follow(const struct m46_news *news, enum m46_service service)
{
	struct m46_lines lines = {}, *wanted = &run.memory.wanted[service];
	bool softwire = service == M46_SERVICE_SOFTWIRE;
	struct m46_error error = {};
	int err = 0;

	if (news->about[service]) {
		err = (softwire ? m46_derive_softwire : m46_derive_multicast)(news, &lines, &error);
		err = report(err, &error) ?: want(service, &lines);
		m46_lines_free(&lines);
	}
	/* Bad options leave a CE alone, but none outlives its prefix: RFC 7598 section 3. */
	if (softwire && wanted->count && !m46_softwire_is_leased(wanted, &news->delegations)) {
		m46_lines_free(wanted);
		err = enforce(service, wanted) ?: err;
	}
	return err;
}

static int save(void)
{
	struct m46_error error = {};
	int err = run.dry ? 0 : m46_memory_save(&run.memory, &error);

	m46_memory_free(&run.memory);
	return report(err, &error);
}

static int read_news(struct m46_news *news, const char *verb, char **words, struct m46_error *error)
{
	int err = 0;

	if (!strcmp(verb, "dhclient")) {
		news->delegations = run.memory.delegations;
		news->stateless = run.memory.stateless;
		return m46_news_dhclient(news, error);
	}
	news->about[M46_SERVICE_SOFTWIRE] = news->about[M46_SERVICE_MULTICAST] = true;
	if (!strcmp(verb, "reply"))
		return m46_news_reply(news, *words, error);
	for (; *words && !err; words++)
		err = m46_news_word(news, *words, error);
	return err;
}

static int take_news(char **argv, bool no_nat, struct m46_error *error)
{
	static uint8_t options[UINT16_MAX];
	struct m46_news news = { .options = { options, sizeof(options) }, .no_nat = no_nat };
	int err = run.dry ? 0 : m46_memory_lock(directory, error);

	if (!err)
		err = load(argv[1], error) ?: read_news(&news, argv[0], argv + 2, error);
	if (report(err ?: find_daemon(error), error))
		return -1;
	run.memory.delegations = news.delegations;
	run.memory.stateless = news.stateless;
	for (int service = 0; service < M46_SERVICES; service++)
		err = follow(&news, service) ?: err;
	return save() ?: err;
}

static int apply_one(const char *interface)
{
	struct m46_error error = {};
	int err = report(load(interface, &error), &error);

	if (err) {
		m46_memory_free(&run.memory);
		return err;
	}
	for (int service = 0; service < M46_SERVICES; service++)
		err = enforce(service, &run.memory.wanted[service]) ?: err;
	return save() ?: err;
}

static int is_interface(const struct dirent *entry)
{
	return entry->d_type != DT_DIR && !strchr(entry->d_name, ':');
}

static int apply(struct m46_error *error)
{
	struct dirent **entries;
	int count, err;

	if (access(directory, F_OK) && errno == ENOENT)
		return 0;
	err = m46_memory_lock(directory, error) ?: find_daemon(error);
	if (!err && !run.transport.open && !run.dry)
		err = m46_error_set(error, -ECONNREFUSED,
				    "4map6d is not running in this network namespace");
	if (report(err, error))
		return err;
	count = scandir(directory, &entries, is_interface, alphasort);
	if (count < 0)
		return report(m46_error_set(error, -errno, "%s: %s", directory, strerror(errno)),
			      error);
	for (int i = 0; i < count; i++) {
		err = apply_one(entries[i]->d_name) ?: err;
		free(entries[i]);
	}
	free(entries);
	return err;
}

static bool is_command(int argc, char **argv)
{
	static const struct {
		const char *name;
		int least, most;
	} verbs[] = {
		{ "dhclient", 2, 2 }, { "reply", 3, 3 }, { "set", 3, INT32_MAX },
		{ "clear", 2, 2 },    { "apply", 1, 1 },
	};

	for (size_t i = 0; i < sizeof(verbs) / sizeof(*verbs); i++)
		if (argc >= verbs[i].least && argc <= verbs[i].most &&
		    !strcmp(*argv, verbs[i].name))
			return true;
	return false;
}

static int finish(int code)
{
	if (!fflush(stdout) && !ferror(stdout))
		return code;
	m46_log("standard output: %s", strerror(errno));
	return M46_EXIT_FAILED;
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "dry-run", no_argument, NULL, 'n' },
		{ "no-nat", no_argument, NULL, 'N' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{},
	};
	struct m46_error error = {};
	bool no_nat = false;
	int option, err;

	m46_stdfd_reserve();
	while ((option = getopt_long(argc, argv, "nhV", options, NULL)) == 'n' || option == 'N')
		*(option == 'n' ? &run.dry : &no_nat) = true;
	if (option == -1 && optind < argc && !strcmp(argv[optind], "help"))
		option = 'h';
	if (option == 'h' || option == 'V') {
		fputs(option == 'h' ? usage : "4map6-dhcp " M46_VERSION "\n", stdout);
		return finish(M46_EXIT_OK);
	}
	if (option != -1 || !is_command(argc - optind, argv + optind)) {
		fputs(usage, stderr);
		return M46_EXIT_USAGE;
	}
	err = report(m46_memory_directory(directory, sizeof(directory), &error), &error);
	if (!err)
		err = argc - optind == 1 ? apply(&error) : take_news(argv + optind, no_nat, &error);
	return finish(!err ? M46_EXIT_OK : error.usage ? M46_EXIT_USAGE : M46_EXIT_FAILED);
}
