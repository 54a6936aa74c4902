// SPDX-License-Identifier: GPL-2.0-or-later
/* 4map6-rpki ca: the verbs of a small certification authority. */
#include <stdio.h>
#include <stdlib.h>

#include "core/base.h"
#include "tools/4map6-rpki/ca/ca.h"
#include "tools/4map6-rpki/cli/args.h"
#include "tools/4map6-rpki/cli/report.h"

#define WARN_AHEAD_S (30 * M46_DAY_S)
#define OBJECT_VALID_S (365 * M46_DAY_S)

static const char help[] =
	"Usage: 4map6-rpki ca init DIR --uri rsync://HOST/MODULE --repository DIR RESOURCE...\n"
	"       4map6-rpki ca init DIR --parent DIR RESOURCE...\n"
	"       4map6-rpki ca issue DIR NAME MAPPING-PREFIX IPV4-PREFIX...\n"
	"       4map6-rpki ca issue DIR NAME.roa ASN PREFIX[-MAXLENGTH]...\n"
	"       4map6-rpki ca issue DIR NAME\n"
	"       4map6-rpki ca add DIR FILE\n"
	"       4map6-rpki ca revoke DIR NAME\n"
	"       4map6-rpki ca refresh DIR [--renew]\n"
	"       4map6-rpki ca renew DIR [--parent DIR] [RESOURCE]...\n"
	"       4map6-rpki ca request DIR --uri rsync://HOST/MODULE --repository DIR -o FILE\n"
	"       4map6-rpki ca certify DIR FILE RESOURCE... -o FILE\n"
	"       4map6-rpki ca accept DIR FILE\n"
	"       4map6-rpki ca list DIR [-j]\n\n"
	"DIR is the CA's private directory. Every verb but list and request publishes\n"
	"a new CRL and manifest.\n\n"
	"  init     make a trust anchor, with its TAL in DIR/ca.tal; or a child of another CA\n"
	"  issue    sign and publish a MOA or a ROA, and revoke any earlier one of that name;\n"
	"           with the name alone, renew that object\n"
	"  add      publish an object that was signed elsewhere with this CA's key\n"
	"  revoke   revoke and withdraw a MOA, a child CA or another object\n"
	"  refresh  publish; run it well within --next-update\n"
	"  renew    certify the CA's key again, for longer or with other resources\n"
	"  request  make a child of another operator's CA, and its request for a certificate\n"
	"  certify  answer a child's request with a certificate, and publish that\n"
	"  accept   take the parent's answer\n"
	"  list     print the CA and its objects\n\n"
	"A RESOURCE is an IPv4 or IPv6 prefix, AS64496, or AS64496-AS64511.\n\n"
	"  --uri URI               init, request: the CA publishes in URI/NAME/\n"
	"                          (default: beside its parent)\n"
	"  --repository DIR        init, request: the published tree (default: its parent's)\n"
	"  --name NAME             init, request: default is the last part of DIR\n"
	"  --valid DURATION        init, renew, certify: default 10y; issue: 1y, or as before\n"
	"  --next-update DURATION  init, request, refresh: life of each CRL and manifest;\n"
	"                          default 7d\n"
	"  --fetched DIR           refresh: a tree with the parent's point, from which a child\n"
	"                          takes its renewed certificate\n"
	"  --renew                 refresh: issue again what is in the last third of its life,\n"
	"                          and fail if something stays expired or invalid\n"
	"  --trust-clock           refresh: go on, though the CA has run at a far later date\n"
	"  --from FILE             init, renew, certify, issue: more resources or prefixes\n"
	"  -o, --output FILE       request, certify: the file for the other operator\n"
	"  --content-type OID      issue: default " M46_OID_MOA "\n";

/* Takes the first word that is left. */
static const char *shift(struct m46_args *args)
{
	args->word_count--;
	return *args->words++;
}

/* Adds @extension unless @word has one. */
static int file_name(char name[PATH_MAX], const char *word, const char *extension)
{
	snprintf(name, PATH_MAX, "%s%s", word, strchr(word, '.') ? "" : extension);
	if (m46_name_valid(name, strlen(name)))
		return 0;
	return m46_args_misuse(word, "a name is up to 251 letters, digits, - and _");
}

static struct m46_ca_request request_of(const struct m46_args *args)
{
	return (struct m46_ca_request){
		.dir = args->ca,
		.parent = args->parent,
		.base_uri = args->uri,
		.repository = args->repository,
		.output = args->output,
		.valid_s = args->valid_s ? args->valid_s : 3650 * M46_DAY_S,
		.next_update_s = args->next_update_s,
	};
}

static int with_resources(struct m46_args *args, struct m46_ca_request request, bool required,
			  int (*action)(const struct m46_ca_request *))
{
	struct m46_resources set = {};
	int code = m46_args_resources(args, &set);

	for (int kind = 0; kind < M46_RESOURCE_KINDS; kind++)
		if (set.of[kind].count)
			request.resources = &set;
	if (!code && !request.resources && (required || args->from))
		code = m46_args_misuse(args->command, "expected the resources that the CA holds");
	if (!code)
		code = m46_exit_code(action(&request));
	m46_resources_free(&set);
	return code;
}

/* A new CA's name, which may lie in @dir. Returns NULL, having logged it, if it is not allowed. */
static const char *choose_name(const struct m46_args *args, char dir[PATH_MAX])
{
	char file[PATH_MAX];
	const char *name;

	snprintf(dir, PATH_MAX, "%s", args->ca);
	for (size_t len = strlen(dir); len && dir[len - 1] == '/';)
		dir[--len] = '\0';
	name = args->name ? args->name : m46_base_name(dir);
	if (!m46_path_format(file, "%s.cer", name) && m46_name_valid(file, strlen(file)))
		return name;
	m46_args_misuse(name, "expected a --name of letters, digits, - and _");
	return NULL;
}

static int init(struct m46_args *args, struct m46_ca *ca)
{
	struct m46_ca_request request = request_of(args);
	char dir[PATH_MAX];

	if (!args->parent && (!args->uri || !args->repository))
		return m46_args_misuse("init", "expected --parent, or --uri and --repository");
	request.name = choose_name(args, dir);
	return request.name ? with_resources(args, request, true, m46_ca_create) :
			      M46_RPKI_EXIT_USAGE;
}

static int renew(struct m46_args *args, struct m46_ca *ca)
{
	return with_resources(args, request_of(args), false, m46_ca_renew);
}

static int make_request(struct m46_args *args, struct m46_ca *ca)
{
	struct m46_ca_request request = request_of(args);
	char dir[PATH_MAX];

	if (!args->uri || !args->repository || !args->output)
		return m46_args_misuse("request", "expected --uri, --repository and -o FILE");
	request.name = choose_name(args, dir);
	return request.name ? m46_exit_code(m46_ca_create_waiting(&request)) : M46_RPKI_EXIT_USAGE;
}

static int certify(struct m46_args *args, struct m46_ca *ca)
{
	struct m46_ca_request request = request_of(args);

	if (!args->output)
		return m46_args_misuse("certify", "-o FILE is required");
	request.input = shift(args);
	return with_resources(args, request, true, m46_ca_certify);
}

static int issue_again(struct m46_args *args, struct m46_ca *ca, const char *name)
{
	int err;

	if (m46_ca_open(ca, args->ca))
		return M46_RPKI_EXIT_FAILED;
	err = m46_ca_reissue(ca, name, args->valid_s);
	if (err == -ENOENT)
		return m46_args_misuse(name, "no such object to renew; others are NAME.roa and "
					     "NAME.cer, and a new MOA needs an IPv6 mapping "
					     "prefix and its IPv4 prefixes");
	return m46_exit_code(err);
}

static int issue_moa(struct m46_args *args, struct m46_ca *ca, const char *name)
{
	struct m46_mapping mapping = {};
	struct m46_der der = {};
	char uri[PATH_MAX];
	int code = m46_args_mapping(args, &mapping);

	if (!code)
		code = m46_exit_code(
			m46_ca_open(ca, args->ca) ||
			m46_path_format(uri, "%s%s", ca->issuer.cert.repository_uri, name) ||
			m46_issue_moa(&ca->issuer, &mapping,
				      args->content_type ? args->content_type : M46_OID_MOA, uri,
				      args->valid_s ? args->valid_s : OBJECT_VALID_S, &der) ||
			m46_ca_put(ca, name, m46_der_bytes(&der)));
	free(der.data);
	free(mapping.blocks);
	return code;
}

static int issue_roa(struct m46_args *args, struct m46_ca *ca, const char *name)
{
	struct m46_roa_content roa = {};
	struct m46_der der = {};
	char uri[PATH_MAX];
	int code = m46_args_roa(args, &roa);

	if (!code)
		code = m46_exit_code(
			m46_ca_open(ca, args->ca) ||
			m46_path_format(uri, "%s%s", ca->issuer.cert.repository_uri, name) ||
			m46_issue_roa(&ca->issuer, &roa, uri,
				      args->valid_s ? args->valid_s : OBJECT_VALID_S, &der) ||
			m46_ca_put(ca, name, m46_der_bytes(&der)));
	free(der.data);
	free(roa.prefixes);
	return code;
}

static int issue(struct m46_args *args, struct m46_ca *ca)
{
	char name[PATH_MAX];
	int code = file_name(name, shift(args), ".moa");
	bool again = !args->word_count && !args->from;

	if (code)
		return code;
	if (args->word_count && !strncasecmp(*args->words, "AS", 2) && m46_name_ends(name, ".moa"))
		return m46_args_misuse(*args->words, "a MOA has no AS; a ROA's name ends in .roa");
	if (!again && m46_name_ends(name, ".moa"))
		return issue_moa(args, ca, name);
	if (args->content_type)
		return m46_args_misuse("--content-type", "only for a MOA whose prefixes are given");
	if (again)
		return issue_again(args, ca, name);
	if (m46_name_ends(name, ".roa"))
		return issue_roa(args, ca, name);
	return m46_args_misuse(name, "a MOA's name ends in .moa, and a ROA's in .roa");
}

static int check_ours(const struct m46_ca *ca, const char *path, const struct m46_der *der)
{
	struct m46_signed object = {};
	struct m46_fault fault;
	int err = m46_ca_decode(path, m46_der_bytes(der), &object);

	if (!err) {
		err = m46_cert_check_issuer(&object.ee, &ca->issuer.cert, time(NULL), &fault);
		if (!err && m46_ca_has_revoked(ca, &object.ee))
			err = m46_refuse(&fault, "RFC 6487 section 7.2", "it has been revoked");
		if (!err && (!object.ee.crl_uri || strcmp(object.ee.crl_uri, ca->crl_uri) != 0))
			err = m46_refuse(&fault, "RFC 6487 section 4.8.6",
					 "it does not name this CA's CRL");
		m46_fault_log(path, err, &fault);
	}
	m46_cert_free(&object.ee);
	return err;
}

static int add(struct m46_args *args, struct m46_ca *ca)
{
	const char *path = shift(args), *name = m46_base_name(path);
	struct m46_der der = {};
	bool failed;

	if (!m46_name_valid(name, strlen(name)) || m46_name_ends(name, ".mft") ||
	    m46_name_ends(name, ".crl"))
		return m46_args_misuse(name,
				       "expected a name such as NAME.moa, NAME.roa or NAME.cer");
	failed = m46_fault_log(path, m46_file_read(AT_FDCWD, path, &der), NULL) ||
		 m46_ca_open(ca, args->ca) || check_ours(ca, path, &der) ||
		 m46_ca_put(ca, name, m46_der_bytes(&der));
	free(der.data);
	return m46_exit_code(failed);
}

static int revoke_object(struct m46_args *args, struct m46_ca *ca)
{
	const char *word = shift(args);
	char name[PATH_MAX];
	int err;

	if (file_name(name, word, ".moa"))
		return M46_RPKI_EXIT_USAGE;
	if (m46_ca_open(ca, args->ca))
		return M46_RPKI_EXIT_FAILED;
	err = m46_ca_put(ca, name, (struct m46_cur){});
	if (err == -ENOENT)
		m46_log("%s: %s has no such object; a ROA is NAME.roa, and a child CA is NAME.cer",
			name, ca->dir);
	return m46_exit_code(err);
}

/* Returns whether @cert is valid now. */
static bool check_expiry(const char *name, const struct m46_cert *cert)
{
	time_t now = time(NULL);

	if (now < cert->not_before)
		m46_log("%s: not valid before %s", name, m46_time_text(cert->not_before).s);
	else if (cert->not_after < now + WARN_AHEAD_S)
		m46_log("%s: %s at %s", name, cert->not_after < now ? "expired" : "expires",
			m46_time_text(cert->not_after).s);
	return cert->not_before <= now && now <= cert->not_after;
}

/* A new certificate of the CA may have fewer resources than the one before. */
static bool check_resources(const struct m46_ca *ca, const char *name, const struct m46_cert *cert)
{
	struct m46_fault fault;

	if (!m46_resources_within(&cert->resources, &ca->issuer.cert.resources, &fault))
		return true;
	m46_log("%s: no longer valid: %s; revoke it, or issue it anew", name, fault.reason);
	return false;
}

/* Warns of what is or will soon be invalid. Returns whether all is valid now. */
static bool check_published(const struct m46_ca *ca)
{
	bool all_valid = check_expiry(ca->dir, &ca->issuer.cert);

	for (size_t i = 0; i < ca->objects.count; i++) {
		const struct m46_listed *file = &ca->objects.files[i];
		struct m46_signed object = {};

		if (m46_name_ends(file->name, ".crl") || m46_name_ends(file->name, ".mft"))
			continue;
		if (m46_ca_decode(file->name, m46_der_bytes(&file->data), &object) ||
		    !check_expiry(file->name, &object.ee) ||
		    !check_resources(ca, file->name, &object.ee))
			all_valid = false;
		m46_cert_free(&object.ee);
	}
	return all_valid;
}

static int accept_cert(struct m46_args *args, struct m46_ca *ca)
{
	if (m46_ca_accept(ca, args->ca, shift(args)))
		return M46_RPKI_EXIT_FAILED;
	check_published(ca);
	return 0;
}

static int refresh(struct m46_args *args, struct m46_ca *ca)
{
	ca->trust_clock = args->trust_clock;
	if (m46_ca_open(ca, args->ca))
		return M46_RPKI_EXIT_FAILED;
	if (args->next_update_s)
		ca->state.next_update_s = args->next_update_s;
	if (m46_ca_refresh(ca, args->renew, args->fetched))
		return M46_RPKI_EXIT_FAILED;
	return m46_exit_code(!check_published(ca) && args->renew);
}

static int list_object(struct m46_report *report, const struct m46_listed *file)
{
	struct m46_moa_content moa = {};
	struct m46_signed object = {};
	struct m46_fault fault;
	int err = m46_ca_decode(file->name, m46_der_bytes(&file->data), &object);

	if (!err && m46_name_ends(file->name, ".moa"))
		err = m46_fault_log(file->name, m46_moa_decode(&moa, object.content, &fault),
				    &fault);
	if (!err) {
		m46_report_begin(report, NULL);
		m46_report_text(report, "name", file->name);
		m46_report_text(report, "serial", m46_cert_serial(&object.ee).s);
		m46_report_time(report, "not_after", object.ee.not_after);
		if (moa.count)
			m46_report_moa(report, &moa);
		else
			m46_report_resources(report, &object.ee.resources);
		m46_report_end(report);
	}
	m46_moa_content_free(&moa);
	m46_cert_free(&object.ee);
	return err;
}

static int list(struct m46_args *args, struct m46_ca *ca)
{
	const struct m46_cert *cert = &ca->issuer.cert;
	struct m46_report report;
	bool damaged = false;

	if (m46_ca_load(ca, args->ca) || m46_ca_load_folder(ca, M46_CA_OBJECTS, &ca->objects))
		return M46_RPKI_EXIT_FAILED;
	m46_report_open(&report, args->json);
	m46_report_begin(&report, NULL);
	m46_report_text(&report, "ca_uri", ca->state.cert_uri);
	m46_report_text(&report, "uri", cert->repository_uri);
	m46_report_text(&report, "repository", ca->state.repository);
	m46_report_resources(&report, &cert->resources);
	m46_report_time(&report, "not_after", cert->not_after);
	m46_report_number(&report, "manifest_number", ca->state.number);
	m46_report_time(&report, "next_update", ca->state.manifest.until);
	m46_report_number(&report, "crl_entries", ca->state.revoked_count);
	m46_report_begin_list(&report, "objects");
	for (size_t i = 0; i < ca->objects.count; i++) {
		if (!args->json)
			putchar('\n');
		damaged |= list_object(&report, &ca->objects.files[i]) != 0;
	}
	m46_report_end_list(&report);
	m46_report_end(&report);
	return m46_exit_code(m46_report_close(&report, NULL) || damaged);
}

static const struct verb {
	const char *name;
	const char *options;
	int min_words, max_words;
	int (*run)(struct m46_args *args, struct m46_ca *ca);
} verbs[] = {
	{ "init", " uri repository parent name valid next-update from ", 1, INT_MAX, init },
	{ "issue", " valid from content-type ", 2, INT_MAX, issue },
	{ "add", "", 2, 2, add },
	{ "revoke", "", 2, 2, revoke_object },
	{ "refresh", " next-update renew fetched trust-clock ", 1, 1, refresh },
	{ "renew", " parent valid from ", 1, INT_MAX, renew },
	{ "request", " uri repository name next-update output ", 1, 1, make_request },
	{ "certify", " valid from output ", 2, INT_MAX, certify },
	{ "accept", "", 2, 2, accept_cert },
	{ "list", " json ", 1, 1, list },
};

static int run(int argc, char **argv)
{
	const struct verb *verb = verbs;
	struct m46_ca ca = {};
	struct m46_args args;
	int code;

	if (argc < 2)
		return m46_args_misuse("ca", "expected a verb; try \"4map6-rpki help ca\"");
	if (argc > 2 && (!strcmp(argv[2], "--help") || !strcmp(argv[2], "-h")))
		return m46_exit_code(fputs(help, stdout) < 0);
	while (strcmp(verb->name, argv[1]) != 0)
		if (++verb == verbs + ARRAY_SIZE(verbs))
			return m46_args_misuse(argv[1], "unknown verb; try \"4map6-rpki help ca\"");
	if (m46_args_parse(&args, argc - 1, argv + 1, verb->options))
		return M46_RPKI_EXIT_USAGE;
	if (args.word_count > verb->max_words)
		return m46_args_misuse(args.words[verb->max_words], "unexpected argument");
	if (args.word_count < verb->min_words)
		return m46_args_misuse(verb->name, "too few arguments; try \"4map6-rpki help ca\"");
	args.ca = shift(&args);
	code = verb->run(&args, &ca);
	m46_ca_close(&ca);
	return code;
}

const struct m46_rpki_command m46_rpki_ca = {
	.name = "ca",
	.summary = "run a small CA: issue, revoke and publish",
	.help = help,
	.run = run,
};
