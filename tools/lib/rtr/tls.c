// SPDX-License-Identifier: GPL-2.0-or-later
/* OpenSSL contexts and bufferevents, with the identity checks that RTR asks of each end. */
#include <errno.h>
#include <event2/bufferevent_ssl.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/lib/input.h"
#include "tools/lib/rtr/tls.h"

#define PEM_MAX (32UL << 20)

static const char *reason_of(unsigned long code)
{
	const char *text = ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) :
						    ERR_reason_error_string(code);

	return text ? text : "unknown error";
}

/* OpenSSL would otherwise ask the terminal. */
static int no_passphrase(char *buf, int size, int writing, void *arg)
{
	return -1;
}

static bool use_key(SSL_CTX *context, BIO *pem)
{
	EVP_PKEY *key = PEM_read_bio_PrivateKey(pem, NULL, no_passphrase, NULL);
	bool ok = key && SSL_CTX_use_PrivateKey(context, key) == 1 &&
		  SSL_CTX_check_private_key(context);

	EVP_PKEY_free(key);
	return ok;
}

/* Gives @use each certificate in turn. There must be one, and none may be damaged. */
static bool each_cert(SSL_CTX *context, BIO *pem, bool (*use)(SSL_CTX *context, X509 *cert))
{
	bool any = false;
	X509 *cert;

	while ((cert = PEM_read_bio_X509_AUX(pem, NULL, no_passphrase, NULL))) {
		any = use(context, cert);
		X509_free(cert);
		if (!any)
			return false;
	}
	return any && ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE;
}

static bool trust(SSL_CTX *context, X509 *cert)
{
	return X509_STORE_add_cert(SSL_CTX_get_cert_store(context), cert) == 1;
}

static bool extend_chain(SSL_CTX *context, X509 *cert)
{
	if (!SSL_CTX_get0_certificate(context))
		return SSL_CTX_use_certificate(context, cert) == 1;
	return SSL_CTX_add1_chain_cert(context, cert) == 1;
}

static bool use_authorities(SSL_CTX *context, BIO *pem)
{
	return each_cert(context, pem, trust);
}

static bool use_chain(SSL_CTX *context, BIO *pem)
{
	return each_cert(context, pem, extend_chain);
}

/* Returns NULL, or why not. */
static const char *use_file(SSL_CTX *context, bool (*use)(SSL_CTX *context, BIO *pem),
			    const char *path)
{
	const char *why = NULL;
	char *text;
	size_t len;
	BIO *pem;
	int err = m46_input_load(path, PEM_MAX, &text, &len);

	if (err)
		return err == -EFBIG ? "larger than 32 MiB" : m46_input_strerror(err);
	pem = BIO_new_mem_buf(text, (int)len);
	if (!pem || !use(context, pem))
		why = reason_of(ERR_peek_error());
	BIO_free(pem);
	explicit_bzero(text, len);
	free(text);
	return why;
}

static bool load(SSL_CTX *context, bool (*use)(SSL_CTX *context, BIO *pem), const char *path,
		 const char *expected, struct m46_tls_error *error)
{
	struct stat status;
	const char *why;

	if (!path)
		return true;
	ERR_clear_error();
	/* Opening a FIFO would stop the event loop. */
	if (!stat(path, &status) && !S_ISREG(status.st_mode))
		why = "not a regular file";
	else
		why = use_file(context, use, path);
	if (why)
		snprintf(error->text, sizeof(error->text), "%.100s: %s; expected %s, in PEM", path,
			 why, expected);
	ERR_clear_error();
	return !why;
}

SSL_CTX *m46_tls_new(const struct m46_tls_files *files, bool cache, struct m46_tls_error *error)
{
	SSL_CTX *context = SSL_CTX_new(cache ? TLS_server_method() : TLS_client_method());

	if (!context) {
		*error = (struct m46_tls_error){ "out of memory" };
		return NULL;
	}
	SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
	/* End of Data already shows a cut. A resumed session would skip the check of the address.
	 */
	SSL_CTX_set_options(context, SSL_OP_IGNORE_UNEXPECTED_EOF | SSL_OP_NO_RENEGOTIATION |
					     SSL_OP_NO_TICKET);
	SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
	SSL_CTX_set_num_tickets(context, 0);
	SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
	if (files->ca || !cache)
		SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT,
				   NULL);
	if (load(context, use_authorities, files->ca, "CA certificates", error) &&
	    load(context, use_chain, files->cert, "a certificate", error) &&
	    load(context, use_key, files->key ? files->key : files->cert,
		 "the certificate's key, with no passphrase", error))
		return context;
	SSL_CTX_free(context);
	return NULL;
}

void m46_tls_free(SSL_CTX *context)
{
	SSL_CTX_free(context);
}

static struct bufferevent *wrap(struct event_base *loop, int fd, SSL *ssl,
				enum bufferevent_ssl_state state)
{
	struct bufferevent *bev = bufferevent_openssl_socket_new(
		loop, fd, ssl, state, BEV_OPT_CLOSE_ON_FREE | BEV_OPT_DEFER_CALLBACKS);

	if (bev)
		bufferevent_openssl_set_allow_dirty_shutdown(bev, 1);
	return bev;
}

struct bufferevent *m46_tls_connect(struct event_base *loop, int fd, SSL_CTX *context,
				    const char *name)
{
	SSL *ssl = SSL_new(context);

	if (!ssl || !X509_VERIFY_PARAM_set1_host(SSL_get0_param(ssl), name, 0) ||
	    !SSL_set_tlsext_host_name(ssl, name)) {
		SSL_free(ssl);
		return NULL;
	}
	SSL_set_hostflags(ssl, X509_CHECK_FLAG_NEVER_CHECK_SUBJECT |
				       X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
	return wrap(loop, fd, ssl, BUFFEREVENT_SSL_CONNECTING);
}

struct bufferevent *m46_tls_accept(struct event_base *loop, int fd, SSL_CTX *context,
				   const struct m46_addr *router)
{
	SSL *ssl = SSL_new(context);

	if (!ssl || !X509_VERIFY_PARAM_set1_ip(SSL_get0_param(ssl), router->bytes, router->len)) {
		SSL_free(ssl);
		return NULL;
	}
	return wrap(loop, fd, ssl, BUFFEREVENT_SSL_ACCEPTING);
}

struct m46_tls_error m46_tls_failure(struct bufferevent *bev)
{
	const char *why = errno ? strerror(errno) : "closed by the other end";
	SSL *ssl = bev ? bufferevent_openssl_get_ssl(bev) : NULL;
	struct m46_tls_error error;
	unsigned long code;

	/* libevent mixes the results of SSL_get_error(), which name no library, with the errors. */
	while (ssl && (code = bufferevent_get_openssl_error(bev)))
		if (ERR_GET_LIB(code))
			why = reason_of(code);
	if (ssl && SSL_get_verify_result(ssl) != X509_V_OK)
		why = X509_verify_cert_error_string(SSL_get_verify_result(ssl));
	snprintf(error.text, sizeof(error.text), "%s%s", ssl ? "TLS: " : "", why);
	return error;
}

void m46_tls_finish(struct bufferevent *bev)
{
	SSL *ssl = bufferevent_openssl_get_ssl(bev);

	if (!ssl || !SSL_is_init_finished(ssl))
		return;
	SSL_shutdown(ssl);
	ERR_clear_error();
}
