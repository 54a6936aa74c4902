// SPDX-License-Identifier: GPL-2.0-or-later
/* 4map6-rpki sign: one MOA in a file, under any CA. */
#include <stdlib.h>

#include "tools/4map6-rpki/ca/ca.h"
#include "tools/4map6-rpki/cli/args.h"

static const char help[] =
	"Usage: 4map6-rpki sign --ca DIR [OPTION]... -o FILE MAPPING-PREFIX IPV4-PREFIX...\n"
	"       4map6-rpki sign --ca-cert FILE --ca-key FILE --ca-uri URI [OPTION]...\n"
	"                       -o FILE MAPPING-PREFIX IPV4-PREFIX...\n\n"
	"Signs a MOA under a one-time key. It does not publish it; \"ca issue\" does both.\n\n"
	"  --ca DIR            a CA that \"ca init\" made\n"
	"  --ca-cert FILE      any CA certificate, in PEM or DER\n"
	"  --ca-key FILE       its private key\n"
	"  --ca-uri URI        where that certificate is published\n"
	"  --crl-uri URI       the CA's CRL (default: its manifest's URI, with .crl)\n"
	"  --uri URI           where the MOA will be (default: in the CA's publication point)\n"
	"  --from FILE         more prefixes; - is standard input\n"
	"  --valid DURATION    such as 12h, 90d or 1y (the default)\n"
	"  --content-type OID  default " M46_OID_MOA "\n"
	"  -o, --output FILE   the MOA, by custom NAME.moa\n";

static int load_foreign(struct m46_ca *ca, const struct m46_args *args)
{
	struct m46_issuer *issuer = &ca->issuer;

	if (m46_issuer_load(issuer, args->ca_certs[0], args->ca_key))
		return M46_RPKI_EXIT_FAILED;
	if (issuer->cert.manifest_uri && m46_name_ends(issuer->cert.manifest_uri, ".mft"))
		m46_ca_set_uris(ca);
	return 0;
}

static int sign_to_file(struct m46_issuer *issuer, const struct m46_args *args,
			struct m46_mapping *mapping)
{
	const char *point = issuer->cert.repository_uri, *name = m46_base_name(args->output);
	struct m46_der der = {};
	char uri[PATH_MAX];
	int err;

	if (args->ca_uri)
		issuer->cert_uri = args->ca_uri;
	if (args->crl_uri)
		issuer->crl_uri = args->crl_uri;
	if (!issuer->crl_uri || (!args->uri && !point))
		return m46_args_misuse("sign",
				       "the CA certificate does not say where it publishes: "
				       "give --uri and --crl-uri");
	if (!args->uri && !m46_name_valid(name, strlen(name)))
		return m46_args_misuse(name,
				       "expected NAME.moa, of letters, digits, - and _; or --uri");
	err = args->uri ?
		      m46_path_format(uri, "%s", args->uri) :
		      m46_path_format(uri, "%s%s%s", point, *m46_base_name(point) ? "/" : "", name);
	if (!err)
		err = m46_issue_moa(issuer, mapping,
				    args->content_type ? args->content_type : M46_OID_MOA, uri,
				    args->valid_s ? args->valid_s : 365 * M46_DAY_S, &der);
	if (!err)
		err = m46_ca_write_output(args->output, m46_der_bytes(&der));
	free(der.data);
	return m46_exit_code(err);
}

static int sign(int argc, char **argv)
{
	struct m46_mapping mapping = {};
	struct m46_ca ca = {};
	struct m46_args args;
	int code = m46_args_parse(
		&args, argc, argv,
		" ca ca-cert ca-key ca-uri crl-uri uri from valid content-type output ");

	if (code)
		return code;
	if (args.ca ? args.ca_cert_count || args.ca_key :
		      args.ca_cert_count != 1 || !args.ca_key || !args.ca_uri)
		return m46_args_misuse("sign",
				       "expected --ca, or --ca-cert, --ca-key and --ca-uri");
	if (!args.output)
		return m46_args_misuse("sign", "-o FILE is required");
	code = m46_args_mapping(&args, &mapping);
	if (!code)
		code = args.ca ? m46_exit_code(m46_ca_open(&ca, args.ca)) :
				 load_foreign(&ca, &args);
	if (!code)
		code = sign_to_file(&ca.issuer, &args, &mapping);
	m46_ca_close(&ca);
	free(mapping.blocks);
	return code;
}

const struct m46_rpki_command m46_rpki_sign = {
	.name = "sign",
	.summary = "sign a MOA under any CA",
	.help = help,
	.run = sign,
};
