// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * libmosquitto runs in one fiber. Each connection has a new client, which resends nothing by
 * itself, and reads the password and the certificates anew.
 */
#include <ctype.h>
#include <mosquitto.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/ini.h"
#include "base/offload.h"
#include "mqtt/bridge.h"
#include "mqtt/broker.h"

#define ROUND_NS (50 * NSEC_PER_MSEC)
#define WELCOME_NS (20 * (u64)NSEC_PER_SEC)
#define FIRST_LOOK_NS (2 * (u64)NSEC_PER_SEC)
#define GOOD_BYE_NS (2 * (u64)NSEC_PER_SEC)
/* Two bridges of one name throw each other out, and must not do that quickly. */
#define STEADY_NS (10 * (u64)NSEC_PER_SEC)
/* What waits in the socket can no longer be replaced by a newer value. */
#define MAX_UNSENT (64 << 10)
#define PACKETS_AT_ONCE 64
#define MAX_PASSWORD 65535
#define SYSTEM_AUTHORITIES "/etc/ssl/certs"
/* Receipts have 16 bits, and the library also reports those of QoS 0. None may be mistaken for an old one. */
#define MAX_AHEAD 30000

/* A message with QoS 1 that is not acknowledged. @count is that of the connection, then. */
struct debt {
	int receipt;
	u64 count, since_ns;
};

/**
 * struct broker - the connection
 * @fiber: that runs it
 * @client: NULL between two
 * @watch: of its socket
 * @events: that the socket has had
 * @is_connected: the broker has accepted it, and it has not failed
 * @is_leaving: it is to be ended
 * @count: of the messages that have been published
 * @debts: of struct debt, the oldest first
 * @unsubscribing: the receipt of the last such request, until that is answered
 * @why: it has failed, or empty
 * @detail: the library's first complaint
 */
static struct broker {
	struct fiber *fiber;
	struct mosquitto *client;
	struct watch watch;
	u32 events;
	bool is_connected, is_leaving;
	u64 count;
	struct buf debts;
	int unsubscribing;
	char why[200], detail[200];
} broker;

unsigned int broker_connects;

static bool fail(const char *why)
{
	if (!*broker.why)
		snprintf(broker.why, sizeof(broker.why), "%s", why);
	broker.is_connected = false;
	return false;
}

static bool check(int result)
{
	return !result ||
	       fail(result == MOSQ_ERR_ERRNO	 ? strerror(errno) :
		    result == MOSQ_ERR_KEEPALIVE ? "it does not answer" :
						   mosquitto_strerror(result));
}

bool broker_is_connected(void)
{
	return broker.is_connected;
}

size_t broker_owes(void)
{
	return broker.debts.len / sizeof(struct debt);
}

static const struct debt *oldest_debt(void)
{
	return broker_owes() ? (const void *)broker.debts.data : NULL;
}

bool broker_has_room(void)
{
	const struct debt *debt = oldest_debt();

	return broker.is_connected && !broker.is_leaving &&
	       !mosquitto_want_write(broker.client) &&
	       (!debt || broker.count - debt->count < MAX_AHEAD);
}

void broker_wake(void)
{
	if (broker.fiber)
		fiber_wake(broker.fiber);
}

void broker_set_will(const char *topic, const void *payload, size_t len,
		     unsigned int flags)
{
	check(mosquitto_will_set(broker.client, topic, len, payload,
				 !!(flags & BROKER_CONFIRMED),
				 flags & BROKER_RETAINED));
}

int broker_publish(const char *topic, const void *payload, size_t len,
		   unsigned int flags)
{
	int receipt = 0;

	if (broker.is_connected)
		check(mosquitto_publish(broker.client, &receipt, topic, len,
					payload, !!(flags & BROKER_CONFIRMED),
					flags & BROKER_RETAINED));
	broker.count++;
	if (flags & BROKER_CONFIRMED && broker.is_connected)
		buf_add(&broker.debts,
			&(struct debt){ receipt, broker.count, now_ns() },
			sizeof(struct debt));
	return receipt;
}

void broker_subscribe(const char *filter, unsigned int flags)
{
	check(mosquitto_subscribe(broker.client, NULL, filter,
				  !!(flags & BROKER_CONFIRMED)));
}

void broker_unsubscribe(const char *filter)
{
	check(mosquitto_unsubscribe(broker.client, &broker.unsubscribing,
				    filter));
}

bool broker_is_unsubscribing(void)
{
	return broker.unsubscribing;
}

void broker_hang_up(const char *why)
{
	snprintf(broker.why, sizeof(broker.why), "%s", why);
	broker.is_leaving = true;
}

static void on_connect(struct mosquitto *client, void *data, int result)
{
	if (result)
		fail(mosquitto_connack_string(result));
	else
		broker.is_connected = !*broker.why;
}

/* MQTT has a broker acknowledge in order. One that does not is taken for one that has lost a message. */
static void on_publish(struct mosquitto *client, void *data, int receipt)
{
	const struct debt *debt = oldest_debt();

	if (!debt || debt->receipt != receipt)
		return;
	buf_consume(&broker.debts, sizeof(*debt));
	publish_acknowledged(receipt);
}

static void on_unsubscribe(struct mosquitto *client, void *data, int receipt)
{
	if (receipt == broker.unsubscribing)
		broker.unsubscribing = 0;
}

static void on_subscribe(struct mosquitto *client, void *data, int receipt,
			 int count, const int *granted)
{
	if (count && *granted > 2)
		log_warning(
			"the broker refuses a subscription: let this client read its own topics");
}

static void on_message(struct mosquitto *client, void *data,
		       const struct mosquitto_message *message)
{
	bridge.format->receive(message->topic, message->payload,
			       message->payloadlen, message->retain);
}

/* Also on the thread that connects. */
static void on_log(struct mosquitto *client, void *data, int level,
		   const char *text)
{
	if (level == MOSQ_LOG_ERR && !*broker.detail)
		snprintf(broker.detail, sizeof(broker.detail), "%s", text);
}

/* OpenSSL would ask on the terminal. */
static int no_pass_phrase(char *phrase, int size, int is_writing, void *data)
{
	return 0;
}

/* Its first line. A password may be any bytes, so only UTF-16 is converted, which has NULs in it. */
static const char *read_password(struct buf *password)
{
	struct buf bytes = { 0 };
	const char *why = read_file(bridge.password_file, MAX_PASSWORD, &bytes);

	if (!why && strlen(buf_text(&bytes)) < bytes.len)
		why = decode_text(&(struct text_source){ 0 }, &bytes, password);
	else
		buf_add_text(password, buf_text(&bytes));
	buf_free(&bytes);
	while (!strncmp(buf_text(password), UTF8_MARK, strlen(UTF8_MARK)))
		buf_consume(password, strlen(UTF8_MARK));
	buf_truncate(password, strcspn(buf_text(password), "\r\n"));
	return why ?: password->len ? NULL : "its first line is empty";
}

static bool set_login(void)
{
	struct buf password = { 0 };
	const char *why = bridge.password_file ? read_password(&password) :
						 NULL;

	if (why)
		snprintf(broker.detail, sizeof(broker.detail), "%s", why);
	if (why ? fail("the password file cannot be used") : !!bridge.user)
		check(mosquitto_username_pw_set(broker.client, bridge.user,
						password.data));
	buf_free(&password);
	return !*broker.why;
}

/* The library verifies the broker's certificate and its name, unless it is told not to. */
static bool set_tls(void)
{
	return !bridge.uses_tls ||
	       check(mosquitto_tls_set(broker.client, bridge.ca,
				       bridge.ca ? NULL : SYSTEM_AUTHORITIES,
				       bridge.cert, bridge.key,
				       no_pass_phrase));
}

static int connect_socket(void *unused)
{
	return check(mosquitto_connect(broker.client, bridge.broker.name,
				       bridge.broker.port,
				       bridge.keep_alive_s)) ?
		       0 :
		       -EIO;
}

static void socket_ready(struct watch *watch, u32 events)
{
	broker.events |= events;
	fiber_wake(broker.fiber);
}

static bool make_client(void)
{
	struct buf id = { 0 };

	buf_printf(&id, "cia309/%s/%s",
		   bridge.format == &format_json ? "json" : bridge.group,
		   bridge.name);
	broker.client = mosquitto_new(id.data, true, NULL);
	buf_free(&id);
	if (!broker.client)
		return fail("out of memory");
	mosquitto_connect_callback_set(broker.client, on_connect);
	mosquitto_publish_callback_set(broker.client, on_publish);
	mosquitto_subscribe_callback_set(broker.client, on_subscribe);
	mosquitto_unsubscribe_callback_set(broker.client, on_unsubscribe);
	mosquitto_message_callback_set(broker.client, on_message);
	mosquitto_log_callback_set(broker.client, on_log);
	bridge.format->connecting();
	return set_login() && set_tls();
}

/* Names and connections take their time, so that is on a thread. Returns -ECANCELED if it goes on there. */
static int open_connection(void)
{
	int err = make_client() ?
			  offload(broker.fiber,
				  (struct offload){
					  connect_socket,
					  .gives_up = &bridge.is_stopping }) :
			  -EIO;

	if (err)
		return err;
	broker.watch = (struct watch){ mosquitto_socket(broker.client),
				       EPOLLIN | EPOLLOUT, socket_ready };
	setsockopt(broker.watch.fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT,
		   &(int){ MAX_UNSENT }, sizeof(int));
	broker_connects++;
	return loop_watch(&bridge.loop, &broker.watch);
}

/* The library reads one packet at a time. */
static bool read_and_write(void)
{
	int unread = 1, left = PACKETS_AT_ONCE;

	while (unread && left--) {
		if (!check(mosquitto_loop(broker.client, 0, 1)))
			return false;
		if (ioctl(mosquitto_socket(broker.client), FIONREAD, &unread))
			break;
	}
	return true;
}

/* One step, after a wait up to @end_ns. Returns false if the connection has failed. */
static bool exchange(u64 end_ns)
{
	/* Newer libraries want to write all through a TLS handshake, in which they cannot. */
	bool writes = broker.is_connected &&
		      mosquitto_want_write(broker.client);

	if (*broker.why && !broker.is_leaving)
		return false;
	loop_change(&bridge.loop, &broker.watch,
		    EPOLLIN | EPOLLRDHUP | (writes ? EPOLLOUT : 0));
	broker.events = 0;
	fiber_wait(broker.fiber, end_ns);
	if (!read_and_write())
		return false;
	/* In a TLS handshake the library takes the end of the connection for a delay. */
	if (mosquitto_socket(broker.client) < 0 ||
	    (!broker.is_connected &&
	     broker.events & (EPOLLRDHUP | EPOLLHUP | EPOLLERR)))
		return fail("it has closed the connection");
	/* MQTT repeats a message only on a new connection. */
	if (broker_owes() && now_ns() - oldest_debt()->since_ns >
				     bridge.keep_alive_s * NSEC_PER_SEC)
		return fail("it does not acknowledge");
	return true;
}

static bool await_welcome(void)
{
	u64 end_ns = now_ns() + WELCOME_NS;

	while (!broker.is_connected && !bridge.is_stopping &&
	       exchange(now_ns() + ROUND_NS))
		if (!broker.is_connected && now_ns() >= end_ns)
			return fail("it does not answer");
	return broker.is_connected;
}

/* Unless the broker has confirmed the last words, it is left to speak the will. */
static void say_good_bye(void)
{
	u64 end_ns = now_ns() + GOOD_BYE_NS;

	while (!broker.is_leaving && !publish_round() && !broker_has_room() &&
	       now_ns() < end_ns && exchange(end_ns))
		;
	bridge.format->leave();
	while (broker_owes() && now_ns() < end_ns && exchange(end_ns))
		;
	if (broker.is_connected && !broker_owes())
		mosquitto_disconnect(broker.client);
}

static void serve(void)
{
	log_info("connected to the broker at %s", bridge.url);
	publish_anew();
	bridge.format->connected();
	do
		publish_round();
	while (!bridge.is_stopping && !broker.is_leaving &&
	       exchange(now_ns() + ROUND_NS));
	if (broker.is_connected)
		say_good_bye();
}

/* Each reason is told once. */
static void complain(bool was_connected)
{
	static char last[sizeof(broker.why)];
	size_t len = strlen(broker.why);

	if (len && broker.why[len - 1] == '.')
		broker.why[len - 1] = '\0';
	if (!bridge.is_stopping &&
	    (was_connected || strcmp(last, broker.why) != 0))
		log_warning(
			"%s: %s%s%s",
			was_connected ?
				"the connection to the broker has ended" :
				"cannot connect to the broker, and will go on trying",
			broker.why, *broker.detail ? ": " : "", broker.detail);
	strcpy(last, was_connected ? "" : broker.why);
}

static void run(void *unused)
{
	u64 pause_ns = 0, end_ns = now_ns() + FIRST_LOOK_NS;

	/* A gateway that runs must not be called offline first. */
	while (!mirror.is_known && now_ns() < end_ns)
		fiber_wait(broker.fiber, end_ns);
	while (!bridge.is_stopping) {
		int err = open_connection();
		bool is_welcome = !err && await_welcome();
		u64 since_ns = now_ns();

		if (err == -ECANCELED)
			return;
		if (is_welcome)
			serve();
		if (now_ns() - since_ns >= STEADY_NS)
			pause_ns = 0;
		complain(is_welcome);
		if (!err)
			loop_unwatch(&bridge.loop, &broker.watch);
		mosquitto_destroy(broker.client);
		buf_free(&broker.debts);
		broker = (struct broker){ .fiber = broker.fiber };
		back_off(broker.fiber, &pause_ns, bridge.retry_ns);
	}
}

static void has_ended(void *unused)
{
	broker.fiber = NULL;
}

int broker_check(void)
{
	const char *const files[] = { bridge.ca, bridge.cert, bridge.key };
	struct buf password = { 0 };
	const char *why = bridge.password_file ? read_password(&password) :
						 NULL;
	size_t i;

	if (!why && password.len &&
	    (isblank((u8)*password.data) ||
	     isblank((u8)password.data[password.len - 1])))
		log_warning(
			"%s: the password begins or ends with a blank, which counts",
			bridge.password_file);
	buf_free(&password);
	if (why)
		return log_error("%s: %s", bridge.password_file, why);
	for (i = 0; i < ARRAY_SIZE(files); i++)
		if (files[i] && access(files[i], R_OK))
			return log_error("%s: %m", files[i]);
	return 0;
}

int broker_start(void)
{
	mosquitto_lib_init();
	broker.fiber = fiber_start(&bridge.loop, run, has_ended, NULL);
	return broker.fiber ? 0 : log_error("out of memory");
}

void broker_stop(void)
{
	broker_wake();
	loop_run_while(&bridge.loop, broker.fiber);
	bridge.format->stop();
}
