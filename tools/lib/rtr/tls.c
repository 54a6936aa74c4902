// SPDX-License-Identifier: GPL-2.0-or-later
/* OpenSSL contexts and bufferevents, with the identity checks that RTR asks of each end. */
#include <errno.h>
#include <event2/bufferevent_ssl.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/lib/rtr/tls.h"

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

static int use_key(SSL_CTX *context, const char *path)
{
	return SSL_CTX_use_PrivateKey_file(context, path, SSL_FILETYPE_PEM) == 1 &&
	       SSL_CTX_check_private_key(context);
}

static bool load(SSL_CTX *context, int (*use)(SSL_CTX *context, const char *path), const char *path,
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
	else if (use(context, path) == 1)
		return true;
	else
		why = reason_of(ERR_peek_error());
	snprintf(error->text, sizeof(error->text), "%.100s: %s; expected %s, in PEM", path, why,
		 expected);
	ERR_clear_error();
	return false;
}

SSL_CTX *m46_tls_new(const struct m46_tls_files *files, bool cache, struct m46_tls_error *error)
{
	SSL_CTX *context = SSL_CTX_new(cache ? TLS_server_method() : TLS_client_method());

	if (!context) {
		*error = (struct m46_tls_error){ "out of memory" };
		return NULL;
	}
	SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
	SSL_CTX_set_default_passwd_cb(context, no_passphrase);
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
	if (load(context, SSL_CTX_load_verify_file, files->ca, "CA certificates", error) &&
	    load(context, SSL_CTX_use_certificate_chain_file, files->cert, "a certificate",
		 error) &&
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
