// SPDX-License-Identifier: GPL-2.0-or-later
/* 4map6-rpki show and verify: what one MOA says, and whether it can be trusted. */
#include <stdlib.h>

#include <openssl/pem.h>

#include "tools/4map6-rpki/ca/issuer.h"
#include "tools/4map6-rpki/cli/args.h"
#include "tools/4map6-rpki/cli/report.h"
#include "tools/4map6-rpki/validate/point.h"
#include "tools/4map6-rpki/validate/validate.h"

static const char show_help[] =
	"Usage: 4map6-rpki show [-j] FILE\n\n"
	"Prints a MOA, of any content type. It checks the form and the signature, but not who\n"
	"issued it: \"verify\" does that.\n";

static const char verify_help[] =
	"Usage: 4map6-rpki verify --tal FILE --repository DIR [OPTION]... FILE\n"
	"       4map6-rpki verify --ca-cert FILE... [--crl FILE] [OPTION]... FILE\n\n"
	"Checks one MOA, published or not, up to a trust anchor. Exits 2 if it is invalid.\n\n"
	"  --tal FILE          a trust anchor locator; it may repeat\n"
	"  --repository DIR    holds HOST/MODULE/PATH for each rsync URI\n"
	"  --ca-cert FILE      a trusted CA; repeat it for each CA from there down to the issuer\n"
	"  --crl FILE          the issuer's CRL; without it revocation is not checked\n"
	"  --time TIME         in place of now: seconds since 1970, or 2030-01-31T12:00:00Z\n"
	"  --content-type OID  default " M46_OID_MOA "\n"
	"  -j, --json          print JSON\n";

struct inspection {
	struct m46_args args;
	struct m46_der der;
	struct m46_signed object;
	struct m46_moa_content moa;
	const char *culprit;
	struct m46_fault fault;
	int verdict;
	time_t expires;
};

static int log_reading(const char *path, int err)
{
	if (err)
		m46_log("%s: %s", path, m46_file_strerror(err));
	return err ? -EIO : 0;
}

static int decode(struct inspection *in, const char *type)
{
	const char *path = in->args.words[0];
	int err = log_reading(path, m46_file_read(AT_FDCWD, path, &in->der));

	in->culprit = path;
	if (!err)
		err = m46_signed_decode(&in->object, m46_der_bytes(&in->der), type, &in->fault);
	return err ? err : m46_moa_decode(&in->moa, in->object.content, &in->fault);
}

/* -EIO is a failure that has been logged. */
static int finish(struct inspection *in, int err)
{
	if (err != -EIO)
		m46_fault_log(in->culprit, err, &in->fault);
	m46_moa_content_free(&in->moa);
	m46_cert_free(&in->object.ee);
	free(in->der.data);
	return m46_exit_code(err);
}

static void report_ee(struct m46_report *report, const struct m46_cert *ee)
{
	const ASN1_OCTET_STRING *aki = X509_get0_authority_key_id(ee->x509);

	m46_report_begin(report, "certificate");
	m46_report_text(report, "serial", m46_cert_serial(ee).s);
	m46_report_text(report, "ski", m46_hex_text(ee->key_id, sizeof(ee->key_id)).s);
	if (aki)
		m46_report_text(report, "aki", m46_hex_text(aki->data, aki->length).s);
	m46_report_time(report, "not_before", ee->not_before);
	m46_report_time(report, "not_after", ee->not_after);
	m46_report_text(report, "uri", ee->object_uri);
	m46_report_text(report, "ca_uri", ee->issuer_uri);
	m46_report_text(report, "crl_uri", ee->crl_uri);
	m46_report_resources(report, &ee->resources);
	m46_report_end(report);
}

static int show(int argc, char **argv)
{
	struct inspection in = {};
	struct m46_report report;
	int err;

	if (m46_args_parse(&in.args, argc, argv, " json "))
		return M46_RPKI_EXIT_USAGE;
	if (in.args.word_count != 1)
		return m46_args_misuse("show", "expected one FILE");
	err = decode(&in, NULL);
	if (err)
		return finish(&in, err);
	m46_report_open(&report, in.args.json);
	m46_report_begin(&report, NULL);
	m46_report_text(&report, "file", in.culprit);
	m46_report_text(&report, "content_type", in.object.type);
	m46_report_bool(&report, "canonical", in.moa.canonical);
	m46_report_moa(&report, &in.moa);
	report_ee(&report, &in.object.ee);
	m46_report_end(&report);
	return finish(&in, m46_report_close(&report, NULL) ? -EIO : 0);
}

/* A key can be certified more than once, and one good path is enough. */
static void try_point(void *ctx, const struct m46_point *point, time_t expires)
{
	struct inspection *in = ctx;
	struct m46_cert ee = { .x509 = in->object.ee.x509 };

	if (!in->verdict || !m46_cert_names_issuer(&in->object.ee, point->ca))
		return;
	X509_up_ref(ee.x509);
	in->verdict = m46_cert_read(&ee, &in->fault);
	if (!in->verdict)
		in->verdict = m46_point_check_cert(point, &ee, in->args.now, &in->fault);
	if (!in->verdict)
		in->verdict = m46_moa_check_holder(&in->moa, &ee, &in->fault);
	in->expires = m46_earlier(expires, ee.not_after);
	m46_cert_free(&ee);
}

static void log_rejection(void *ctx, const char *file, const char *rule, const char *reason)
{
	if (!m46_name_ends(file, ".moa"))
		m46_log("%s: %s (%s)", file, reason, rule);
}

static int check_in_repository(struct inspection *in)
{
	struct m46_validation validation = {
		.repository = in->args.repository,
		.now = in->args.now,
		.reject = log_rejection,
		.point = try_point,
		.ctx = in,
	};

	in->verdict = m46_refuse(&in->fault, "RFC 6488 section 3",
				 "no valid path leads to its issuer, %s", in->object.ee.issuer_uri);
	for (size_t i = 0; in->verdict && i < in->args.tal_count; i++) {
		int err;

		validation.tal = in->args.tals[i];
		err = m46_validate(&validation);
		if (err && err != -EBADMSG)
			return err;
	}
	return in->verdict;
}

/* If @file is a CRL in PEM, it becomes DER, which is always shorter. */
static void unwrap_crl(struct m46_der *file)
{
	BIO *pem = m46_der_well_formed(m46_der_bytes(file)) ?
			   NULL :
			   BIO_new_mem_buf(file->data, (int)file->len);
	uint8_t *der = NULL;
	long len;

	if (pem && PEM_bytes_read_bio(&der, &len, NULL, PEM_STRING_X509_CRL, pem, NULL, NULL)) {
		memcpy(file->data, der, len);
		file->len = len;
	}
	OPENSSL_free(der);
	BIO_free(pem);
}

static int check_revocation(struct inspection *in, const struct m46_cert *issuer)
{
	struct m46_der der = {};
	struct m46_crl crl = {};
	int err = log_reading(in->args.crl, m46_file_read_saved(in->args.crl, &der));

	if (!err) {
		unwrap_crl(&der);
		err = m46_crl_check(&crl, m46_der_bytes(&der), issuer, in->args.now, &in->fault);
	}
	if (err)
		in->culprit = in->args.crl;
	else
		err = m46_crl_check_cert(&crl, &in->object.ee, &in->fault);
	in->expires = m46_earlier(in->expires, crl.next_update);
	X509_CRL_free(crl.x509);
	free(der.data);
	return err;
}

/* Puts the next certificate of the chain in the place of @issuer. */
static int follow(struct inspection *in, const char *path, struct m46_cert *issuer)
{
	struct m46_cert cert = {};
	int err = m46_cert_load(&cert, path) ? -EIO : 0;

	if (!err && issuer->x509) {
		err = m46_cert_check_profile(&cert, M46_CERT_CA, &in->fault);
		if (!err)
			err = m46_cert_check_issuer(&cert, issuer, in->args.now, &in->fault);
	} else if (!err) {
		/* The first is taken on trust, but has nobody to inherit from. */
		err = m46_resources_resolve(&cert.resources, &issuer->resources);
		if (!err)
			err = m46_cert_check_time(&cert, in->args.now, &in->fault);
		if (!err && !X509_check_ca(cert.x509))
			err = m46_refuse(&in->fault, "RFC 6487 section 4.8.1",
					 "not a CA certificate");
	}
	if (err)
		in->culprit = path;
	in->expires = m46_earlier(in->expires, cert.not_after);
	m46_cert_free(issuer);
	*issuer = cert;
	return err;
}

static int check_by_chain(struct inspection *in)
{
	struct m46_cert issuer = {}, *ee = &in->object.ee;
	int err = 0;

	in->expires = ee->not_after;
	for (size_t i = 0; !err && i < in->args.ca_cert_count; i++)
		err = follow(in, in->args.ca_certs[i], &issuer);
	if (!err)
		err = m46_cert_check_issuer(ee, &issuer, in->args.now, &in->fault);
	if (!err && in->args.crl)
		err = check_revocation(in, &issuer);
	m46_cert_free(&issuer);
	return err ? err : m46_moa_check_holder(&in->moa, ee, &in->fault);
}

static int report_verdict(const struct inspection *in, int err)
{
	struct m46_report report;

	m46_report_open(&report, in->args.json);
	m46_report_begin(&report, NULL);
	m46_report_text(&report, "file", in->args.words[0]);
	m46_report_bool(&report, "valid", !err);
	if (err) {
		m46_report_text(&report, "rule", in->fault.rule);
		m46_report_text(&report, "reason", in->fault.reason);
	} else {
		m46_report_bool(&report, "crl_checked", in->args.tal_count || in->args.crl);
		m46_report_time(&report, "expires", in->expires);
		m46_report_moa(&report, &in->moa);
	}
	m46_report_end(&report);
	return m46_report_close(&report, NULL) && !err ? -EIO : err;
}

static int verify(int argc, char **argv)
{
	struct inspection in = {};
	struct m46_args *args = &in.args;
	int err;

	if (m46_args_parse(args, argc, argv, " tal repository ca-cert crl time content-type json "))
		return M46_RPKI_EXIT_USAGE;
	if (args->ca_cert_count ? args->tal_count || args->repository :
				  !args->tal_count || !args->repository || args->crl)
		return m46_args_misuse(
			"verify",
			"expected --tal and --repository, or --ca-cert and perhaps --crl");
	if (args->word_count != 1)
		return m46_args_misuse("verify", "expected one FILE");
	err = decode(&in, args->content_type ? args->content_type : M46_OID_MOA);
	if (!err)
		err = args->tal_count ? check_in_repository(&in) : check_by_chain(&in);
	if (!err || (err == -EBADMSG && args->json))
		err = report_verdict(&in, err);
	return finish(&in, err);
}

const struct m46_rpki_command m46_rpki_show = {
	.name = "show",
	.summary = "print a MOA",
	.help = show_help,
	.run = show,
};

const struct m46_rpki_command m46_rpki_verify = {
	.name = "verify",
	.summary = "check one MOA up to a trust anchor",
	.help = verify_help,
	.run = verify,
};
