// SPDX-License-Identifier: GPL-2.0-or-later
/* The SSH side of a connection (RFC 6242): a login by public key, and one "netconf" channel. */
#include <errno.h>
#include <event2/buffer.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <string.h>
#include <unistd.h>

#include "tools/4map6-netconf/session.h"
#include "tools/lib/clock.h"

#define ATTEMPTS_MAX 10
#define HELLO_MAX (1 << 20)
#define BLOCK 32768
#define FAREWELL_MS 2000

struct link {
	struct m46_nc_session *session;
	struct ssh_server_callbacks_struct on_server;
	struct ssh_channel_callbacks_struct on_channel;
	ssh_event event;
	ssh_channel channel;
	unsigned int refusals;
	bool authenticated, netconf, eof;
	int outer; /* our end of the pair */
	struct m46_nc_framer framer;
};

static ssh_bind binder;
static const char *keys_path;

static struct m46_text fingerprint(ssh_key key)
{
	struct m46_text text = { "?" };
	unsigned char *hash;
	char *printed;
	size_t len;

	if (ssh_get_publickey_hash(key, SSH_PUBLICKEY_HASH_SHA256, &hash, &len))
		return text;
	printed = ssh_get_fingerprint_hash(SSH_PUBLICKEY_HASH_SHA256, hash, len);
	if (printed)
		snprintf(text.s, sizeof(text.s), "%s", printed);
	ssh_string_free_char(printed);
	ssh_clean_pubkey_hash(&hash);
	return text;
}

int m46_nc_ssh_init(ssh_key host_key, const char *authorized_keys)
{
	const bool no = false;

	keys_path = authorized_keys;
	m46_log("host key %s", fingerprint(host_key).s);
	binder = ssh_bind_new();
	if (binder && !ssh_bind_options_set(binder, SSH_BIND_OPTIONS_PROCESS_CONFIG, &no) &&
	    !ssh_bind_options_set(binder, SSH_BIND_OPTIONS_IMPORT_KEY, host_key))
		return 0;
	m46_log("host key: %s", binder ? ssh_get_error(binder) : strerror(ENOMEM));
	return -EINVAL;
}

int m46_nc_ssh_accept(struct m46_nc_session *session)
{
	/* Later than our own deadline, which says why it has ended a connection. */
	long timeout_s = m46_nc_limits.handshake_s + 60L;
	int fd;

	session->ssh = ssh_new();
	if (!session->ssh || ssh_options_set(session->ssh, SSH_OPTIONS_TIMEOUT, &timeout_s))
		return -ENOMEM;
	fd = fcntl(session->tcp, F_DUPFD_CLOEXEC, 0);
	if (fd < 0)
		return -errno;
	if (!ssh_bind_accept_fd(binder, session->ssh, fd))
		return 0;
	if (ssh_get_fd(session->ssh) != fd)
		close(fd);
	return -ENOMEM;
}

/* A client first asks whether a key would do, and then signs with it. */
static int on_key(ssh_session ssh, const char *user, ssh_key key, char signature, void *arg)
{
	static struct m46_log_limit limit;
	bool proven = signature == SSH_PUBLICKEY_STATE_VALID;
	struct link *link = arg;

	if (link->authenticated || link->refusals >= ATTEMPTS_MAX)
		return SSH_AUTH_DENIED;
	if ((!proven && signature != SSH_PUBLICKEY_STATE_NONE) ||
	    m46_nc_keys_count(keys_path, key) <= 0) {
		m46_nc_log(&limit, "%s: refused key %s for user %.63s", link->session->peer.s,
			   fingerprint(key).s, user);
		link->refusals++;
		return SSH_AUTH_DENIED;
	}
	if (proven) {
		link->authenticated = true;
		snprintf(link->session->user, sizeof(link->session->user), "%s", user);
		m46_log("%s: accepted key %s for user %.63s", link->session->peer.s,
			fingerprint(key).s, user);
	}
	return SSH_AUTH_SUCCESS;
}

static int on_subsystem(ssh_session ssh, ssh_channel channel, const char *name, void *arg)
{
	struct link *link = arg;

	if (link->netconf || strcmp(name, "netconf") != 0)
		return 1;
	link->netconf = true;
	return 0;
}

static ssh_channel on_channel(ssh_session ssh, void *arg)
{
	struct link *link = arg;

	if (!link->authenticated || link->channel)
		return NULL;
	link->on_channel.userdata = link;
	link->on_channel.channel_subsystem_request_function = on_subsystem;
	ssh_callbacks_init(&link->on_channel);
	link->channel = ssh_channel_new(ssh);
	if (link->channel)
		ssh_set_channel_callbacks(link->channel, &link->on_channel);
	return link->channel;
}

/* libssh refuses whatever has no callback: passwords, shells, commands and forwarding. */
static bool log_in(struct link *link)
{
	ssh_session ssh = link->session->ssh;

	link->on_server.userdata = link;
	link->on_server.auth_pubkey_function = on_key;
	link->on_server.channel_open_request_session_function = on_channel;
	ssh_callbacks_init(&link->on_server);
	ssh_set_server_callbacks(ssh, &link->on_server);
	ssh_set_auth_methods(ssh, SSH_AUTH_METHOD_PUBLICKEY);
	if (ssh_handle_key_exchange(ssh) || ssh_event_add_session(link->event, ssh))
		return false;
	while (!link->netconf && link->refusals < ATTEMPTS_MAX && ssh_is_connected(ssh))
		if (ssh_event_dopoll(link->event, -1) == SSH_ERROR)
			break;
	ssh_event_remove_session(link->event, ssh);
	return link->netconf;
}

/* Returns how much was read, or a negative errno. */
static int from_client(struct link *link)
{
	size_t max = link->framer.greeted ? (size_t)m46_nc_limits.message_mib << 20 : HELLO_MAX;
	char block[BLOCK];
	int len = ssh_channel_read_nonblocking(link->channel, block, sizeof(block), 0), err;

	if (len == SSH_ERROR)
		return -ECONNRESET;
	if (len <= 0) {
		link->eof = ssh_channel_is_eof(link->channel);
		if (link->eof)
			shutdown(link->outer, SHUT_WR);
		return 0;
	}
	err = evbuffer_add(link->framer.in, block, len) ? -ENOMEM :
							  m46_nc_frame(&link->framer, max);
	if (err == -EMSGSIZE)
		m46_log("%s: a message is longer than %zu MiB", link->session->peer.s, max >> 20);
	else if (err)
		m46_log("%s: %s", link->session->peer.s,
			err == -EBADMSG ? "bad chunk header (RFC 6242, section 4.2)" :
					  strerror(-err));
	return err ?: len;
}

static bool to_client(struct link *link)
{
	char block[BLOCK];
	ssize_t len = read(link->outer, block, sizeof(block));

	for (ssize_t done = 0, sent; done < len; done += sent) {
		sent = ssh_channel_write(link->channel, block + done, len - done);
		if (sent < 0 || link->session->ended)
			return false;
	}
	return len > 0 || (len < 0 && errno == EAGAIN);
}

/* While a message waits for libnetconf2, no more is read, and TCP holds the client back. */
static void relay(struct link *link)
{
	struct m46_nc_session *session = link->session;

	while (!session->ended && ssh_channel_is_open(link->channel)) {
		struct evbuffer *out = link->framer.out;
		int got = link->eof || evbuffer_get_length(out) ? 0 : from_client(link);
		bool waiting = evbuffer_get_length(out);
		struct pollfd fds[] = {
			{ link->outer, POLLIN | (waiting ? POLLOUT : 0) },
			{ session->tcp, POLLRDHUP | (waiting || link->eof ? 0 : POLLIN) },
		};

		if (got < 0 || !ssh_channel_is_open(link->channel))
			return;
		if (poll(fds, 2, got ? 0 : -1) < 0 && errno != EINTR)
			return;
		if (fds[0].revents & POLLOUT)
			evbuffer_write(out, link->outer);
		if (fds[0].revents & ~POLLOUT && !to_client(link))
			return;
		if (fds[1].revents & ~POLLIN)
			return;
	}
}

/* A client that is cut off at once may lose the last reply, so it gets time to close first. */
static void take_leave(struct link *link)
{
	uint64_t end_ms = m46_now_ms() + FAREWELL_MS;
	ssh_session ssh = link->session->ssh;

	if (!ssh_channel_is_open(link->channel))
		return;
	ssh_channel_request_send_exit_status(link->channel, 0);
	ssh_channel_close(link->channel);
	if (ssh_event_add_session(link->event, ssh))
		return;
	while (ssh_is_connected(ssh) && m46_now_ms() < end_ms)
		if (ssh_event_dopoll(link->event, FAREWELL_MS) != SSH_OK)
			break;
	ssh_event_remove_session(link->event, ssh);
}

static void carry(struct link *link)
{
	pthread_t thread;
	int pair[2], err;

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair)) {
		m46_log("%s: %m", link->session->peer.s);
		return;
	}
	link->outer = pair[0];
	link->session->inner = pair[1];
	fcntl(link->outer, F_SETFL, O_NONBLOCK);
	err = pthread_create(&thread, NULL, m46_nc_session_serve, link->session);
	if (err) {
		m46_log("%s: %s", link->session->peer.s, strerror(err));
	} else {
		relay(link);
		shutdown(link->outer, SHUT_RDWR);
		pthread_join(thread, NULL);
		take_leave(link);
	}
	close(pair[0]);
	close(pair[1]);
}

void m46_nc_ssh_run(struct m46_nc_session *session)
{
	struct link link = { .session = session,
			     .event = ssh_event_new(),
			     .framer = { evbuffer_new(), evbuffer_new(), evbuffer_new() } };
	struct evbuffer *buffers[] = { link.framer.in, link.framer.message, link.framer.out };

	if (link.event && buffers[0] && buffers[1] && buffers[2] && log_in(&link))
		carry(&link);
	ssh_event_free(link.event);
	/* This frees the channel, while the callbacks are still there. */
	ssh_disconnect(session->ssh);
	for (int i = 0; i < 3; i++)
		if (buffers[i])
			evbuffer_free(buffers[i]);
}
