// SPDX-License-Identifier: GPL-2.0-or-later
/* The client library, against a peer that the test plays on a socket pair. */
#include <poll.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/loop.h"
#include "client/remote.h"

#include <cmocka.h>

static struct remote remote;
static int peer;
/* What the callbacks have seen, with a semicolon after each. */
static struct buf seen;

static void note_event(struct remote *from, const struct remote_event *event)
{
	static const char *const names[] = { "unknown", "refused", "lost",
					     "boot-up", "error",   "emcy",
					     "pdo",	"sync",	   "time",
					     "state",	"boot",	   "progress",
					     "alarm",	"frame" };
	const struct remote_value *value;

	buf_printf(&seen, "%s %u.%u %llu", names[event->type], event->network,
		   event->node, event->number);
	if (event->type == REMOTE_EVENT_EMCY)
		buf_printf(&seen, " %X %X %u %u", event->emergency.code,
			   event->emergency.error_register,
			   event->emergency.data[0], event->emergency.data[4]);
	if (event->type == REMOTE_EVENT_PROGRESS)
		buf_printf(&seen, " %u %X:%X %u/%u", event->progress.upload,
			   event->progress.index, event->progress.subindex,
			   event->progress.done, event->progress.total);
	if (event->type <= REMOTE_EVENT_REFUSED ||
	    event->type == REMOTE_EVENT_STATE ||
	    event->type >= REMOTE_EVENT_ALARM)
		buf_printf(&seen, " <%s>", event->text);
	if (event->type == REMOTE_EVENT_FRAME)
		buf_printf(&seen, " %X %u %02X%02X", event->frame.can_id,
			   event->frame.len, event->frame.data[0],
			   event->frame.data[1]);
	buf_for_each(value, &event->values)
		if (value->is_integer)
			buf_printf(&seen, " %s=%lld", value->name,
				   (s64)value->number);
		else
			buf_printf(&seen, " %s=<%s>", value->name, value->text);
	buf_add_byte(&seen, ';');
}

static void note_reply(const struct remote_call *call)
{
	buf_printf(&seen, "%s %s;", (const char *)call->context,
		   call->outcome == REMOTE_UNANSWERED ? "unanswered" :
							call->text);
}

static int set_up(void **state)
{
	int ends[2];

	assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
	remote = (struct remote){ .event = note_event, .timeout_ms = 10000 };
	remote_open(&remote, ends[0]);
	peer = ends[1];
	return 0;
}

static int tear_down(void **state)
{
	remote_close(&remote);
	close(peer);
	buf_free(&seen);
	return 0;
}

static void say(const char *text)
{
	assert_int_equal(write(peer, text, strlen(text)), strlen(text));
}

static void hang_up(void)
{
	close(peer);
	peer = -1;
}

static void expect_sent(const char *expected)
{
	char text[512] = "";

	assert_int_equal(remote_process(&remote), 0);
	recv(peer, text, sizeof(text) - 1, MSG_DONTWAIT);
	assert_string_equal(text, expected);
}

static void expect_seen(const char *expected)
{
	assert_string_equal(buf_text(&seen), expected);
	buf_free(&seen);
}

static struct remote_call *start_read(const char *type)
{
	return remote_read(&remote, 0, 5, 0x2000, 1, type_by_name(type));
}

static struct remote_call *start(const char *name)
{
	struct remote_call *call = start_read("u8");

	call->done = note_reply;
	call->context = (void *)name;
	return call;
}

static const struct remote_call *answer(struct remote_call *call,
					const char *text)
{
	char request[512];

	assert_non_null(call);
	dprintf(peer, "[1] %s\r\n", text);
	assert_ptr_equal(remote_wait(&remote, call), call);
	assert_true(read(peer, request, sizeof(request)) > 0);
	return call;
}

static void calls_are_numbered_and_addressed(void **state)
{
	remote_read(&remote, 2, 5, 0x6041, 0, type_by_name("u16"));
	remote_write(&remote, 0, 5, 0x2000, 255, "\r\n\"", 3);
	remote_write(&remote, 0, 5, 0x2000, 0, "", 0);
	remote_ask(&remote, 0, 0, "reset %s", "node");
	remote_ask(&remote, 3, REMOTE_NO_NODE, "_status");
	expect_sent("[1] 2 5 read 0x6041 0 u16\r\n"
		    "[2] 5 write 0x2000 255 d \"DQoi\"\r\n"
		    "[3] 5 write 0x2000 0 d \"\"\r\n"
		    "[4] 0 reset node\r\n"
		    "[5] 3 _status\r\n");
}

static void command_of_two_lines_is_not_sent(void **state)
{
	assert_null(remote_ask(&remote, 0, 5, "start\n0 stop"));
	assert_null(remote_ask(&remote, 0, 5, "start\r"));
	assert_null(remote_ask(&remote, 0, 5, "start%c", 0));
	assert_null(remote_wait(&remote, NULL));
	expect_sent("");
}

static void values_of_64_bits_are_exact(void **state)
{
	const struct remote_call *reply;

	reply = answer(start_read("u64"), "18446744073709551615");
	assert_true(!reply->outcome && reply->value.is_integer);
	assert_true(reply->value.number == U64_MAX);
	reply = answer(start_read("i64"), "-9223372036854775807");
	assert_true((s64)reply->value.number == INT64_MIN + 1);
	assert_true(reply->value.real < 0);
	reply = answer(start_read("i64"), "-9223372036854775808");
	assert_true((s64)reply->value.number == INT64_MIN);
	reply = answer(start_read("x64"), "0x8000000000000001");
	assert_true(reply->value.number == (1ULL << 63) + 1);
	assert_int_equal(reply->data.len, 8);
	assert_memory_equal(reply->data.data, "\1\0\0\0\0\0\0\x80", 8);
	reply = answer(start_read("r64"), "0.30000000000000004");
	assert_true(reply->value.real == 0.30000000000000004);
}

static void value_has_its_text_and_its_bytes(void **state)
{
	static const struct {
		const char *type, *reply, *text, *bytes;
		size_t len;
	} cases[] = {
		{ "i16", "-2", "-2", "\xfe\xff", 2 },
		{ "b", "2", "2", "\2", 1 },
		{ "r32", "1.5", "1.5", "\0\0\xc0\x3f", 4 },
		{ "t", "1 86400000", "1 86400000", "\0\x5c\x26\5\1\0", 6 },
		{ "vs", "\"a \"\"b\"\" #\"", "a \"b\" #", "a \"b\" #", 7 },
		{ "vs", "\"\033[2J\"", "\\x1B[2J", "\\x1B[2J", 7 },
		{ "vs", "\"\"", "", "", 0 },
		{ "hex", "10 FF", "10 FF", "\x10\xff", 2 },
		{ "d", "AAEC", "AAEC", "\0\1\2", 3 },
		{ "d", "", "", "", 0 },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		const struct remote_call *reply =
			answer(start_read(cases[i].type), cases[i].reply);

		assert_int_equal(reply->outcome, REMOTE_OK);
		assert_string_equal(reply->value.text, cases[i].text);
		assert_int_equal(reply->data.len, cases[i].len);
		assert_memory_equal(buf_text(&reply->data), cases[i].bytes,
				    cases[i].len);
	}
}

static void error_has_a_code_and_a_text(void **state)
{
	const struct remote_call *reply;

	reply = answer(start_read("u8"), "ERROR:0x06020000 #No such object");
	assert_int_equal(reply->outcome, REMOTE_ABORT);
	assert_int_equal(reply->code, 0x06020000);
	assert_string_equal(reply->text, "No such object");
	reply = answer(start_read("u8"), "Error:106");
	assert_int_equal(reply->outcome, REMOTE_ERROR);
	assert_int_equal(reply->code, 106);
	assert_string_equal(reply->text, "");
}

static void pairs_and_inputs_are_found_by_name(void **state)
{
	const struct remote_call *reply;
	struct remote_value value;

	reply = answer(remote_ask(&remote, 1, REMOTE_NO_NODE, "_status"),
		       "interface \"10\" bits 18446744073709551614");
	assert_int_equal(reply->outcome, REMOTE_OK);
	assert_false(remote_find(&reply->values, "interface").is_integer);
	assert_string_equal(remote_find(&reply->values, "interface").text,
			    "10");
	assert_true(remote_find(&reply->values, "bits").number == U64_MAX - 1);
	assert_null(remote_find(&reply->values, "link").text);

	reply = answer(remote_ask(&remote, 1, REMOTE_NO_NODE, "_inputs"),
		       "5 \"Speed now\" \"-7\" live 6 \"Level\" \"0.5\" stale");
	value = remote_find(&reply->values, "Speed now");
	assert_true(value.node == 5 && value.is_live &&
		    (s64)value.number == -7);
	value = remote_find(&reply->values, "Level");
	assert_true(value.node == 6 && !value.is_live && !value.is_integer &&
		    value.real == 0.5);
}

static void malformed_reply_fails_only_its_call(void **state)
{
	static const char *const cases[][2] = {
		{ "u8", "256" },    { "u8", "" },
		{ "u8", "1 2" },    { "u64", "18446744073709551616" },
		{ "vs", "\"open" }, { "d", "!" },
		{ "r32", "OK" }
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(cases); i++)
		assert_int_equal(
			answer(start_read(cases[i][0]), cases[i][1])->outcome,
			REMOTE_MALFORMED);
	assert_int_equal(answer(remote_ask(&remote, 0, 5, "_node"),
				"node 5 state")
				 ->outcome,
			 REMOTE_MALFORMED);
	assert_int_equal(answer(start_read("u8"), "255")->outcome, REMOTE_OK);
}

static void reply_may_come_in_pieces(void **state)
{
	const char *at = "[1] 123\r";

	start("a");
	for (; *at; at++) {
		say((char[]){ *at, 0 });
		assert_int_equal(remote_process(&remote), 0);
		expect_seen("");
	}
	say("\n1 SY");
	remote_process(&remote);
	expect_seen("a 123;");
	say("NC 7\n");
	remote_process(&remote);
	expect_seen("sync 1.0 7;");
}

static void replies_may_come_out_of_order_and_between_events(void **state)
{
	start("a");
	start("b");
	start("c");
	say("[3] 30\r\n1 5 ERROR 205\r\n[1] 10\r\n1 SYNC 0\r\n[2] 20\r\n");
	assert_int_equal(remote_process(&remote), 0);
	expect_seen("c 30;boot-up 1.5 205;a 10;sync 1.0 0;b 20;");
}

static void calls_may_be_waited_for_in_any_order(void **state)
{
	struct remote_call *first = start_read("u8"),
			   *second = start_read("u8");

	say("[1] 10\r\n[2] 20\r\n");
	assert_int_equal(remote_wait(&remote, second)->value.number, 20);
	assert_int_equal(answer(start_read("u8"), "30")->value.number, 30);
	assert_int_equal(remote_wait(&remote, first)->value.number, 10);
}

static void expect_event(const char *line, const char *expected)
{
	dprintf(peer, "%s\r\n", line);
	assert_int_equal(remote_process(&remote), 0);
	expect_seen(expected);
}

static void events_have_types(void **state)
{
	expect_event("1 5 ERROR 203", "error 1.5 203;");
	expect_event("2 5 EMCY 0x8130 0x11 1 0 0 0 255",
		     "emcy 2.5 0 8130 11 1 255;");
	expect_event("1 pdo 2 3 100 -2 1.5", "pdo 1.0 2 =100 =-2 =<1.5>;");
	expect_event("1 USER time 15000 12", "time 1.0 0 =15000 =12;");
	expect_event("1 5 USER state stopped", "state 1.5 0 <stopped>;");
	expect_event("1 127 USER watchdog", "alarm 1.127 0 <watchdog>;");
	expect_event("1 5 USER rpdo-short 2", "alarm 1.5 2 <rpdo-short>;");
	expect_event(
		"1 5 USER boot \"failed\" status \"D\" expected 0x00000010 found \"\"",
		"boot 1.5 0 boot=<failed> status=<D> expected=16 found=<>;");
	expect_event("1 5 USER progress read 0x2000 1 1029 2100",
		     "progress 1.5 0 1 2000:1 1029/2100;");
	expect_event(
		"2 USER frame 1700000000000001 \"185#37FF\" \"a \"\"b\"\"\"",
		"frame 2.0 1700000000000001 <a \"b\"> 185 2 37FF;");
	expect_event("1 USER frame 1 \"00012345#R8\" \"\"",
		     "frame 1.0 1 <> C0012345 8 0000;");
	expect_event("USER lost 120", "lost 0.0 120;");
}

static void other_lines_are_unknown_events(void **state)
{
	static const char *const lines[] = {
		"",
		"OK",
		"[",
		"[2] 1",
		"[1]",
		"[4294967297] 1",
		"1 5 ERROR",
		"1 5 ERROR 203 4",
		"1 5 EMCY 0x10000 0 0 0 0 0 0",
		"1 5 EMCY 1 2",
		"1 pdo 2 3 100",
		"1 USER frame 1 185#373 x",
		"1 USER frame 1 185#000000000000000000 x",
		"1 USER frame 1 18#00 x",
		"1 USER frame 1 185#R9 x",
		"1 new 2 0",
		"1 5 USER \""
	};
	char expected[80];
	size_t i;

	start("a");
	for (i = 0; i < ARRAY_SIZE(lines); i++) {
		snprintf(expected, sizeof(expected), "unknown 0.0 0 <%s>;",
			 lines[i]);
		expect_event(lines[i], expected);
	}
	expect_event("[1] 1", "a 1;");
}

static void line_that_the_peer_cuts_is_no_reply(void **state)
{
	struct remote_call *call = start_read("u16");

	start("b");
	say("[1] 12");
	shutdown(peer, SHUT_WR);
	assert_int_equal(remote_wait(&remote, call)->outcome,
			 REMOTE_UNANSWERED);
	assert_int_equal(remote.error, -ECONNRESET);
	expect_seen("b unanswered;");
	assert_null(start_read("u8"));
}

static void refusal_is_heard_though_nothing_can_be_sent(void **state)
{
	say("ERROR:102 #Refused: too many\r\n");
	hang_up();
	assert_int_equal(remote_wait(&remote, start_read("u8"))->outcome,
			 REMOTE_UNANSWERED);
	expect_seen("refused 0.0 102 <Refused: too many>;");
}

static void overlong_line_ends_the_connection(void **state)
{
	remote.max_line = 8;
	start("a");
	start("b");
	say("[1] 123\r\n[2] 1234");
	assert_int_equal(remote_process(&remote), 0);
	say("5");
	assert_int_equal(remote_process(&remote), -EMSGSIZE);
	expect_seen("a 123;b unanswered;");
}

static void late_reply_is_given_to_no_call(void **state)
{
	u64 began = now_ns();

	remote.timeout_ms = 20;
	assert_int_equal(remote_timeout(&remote), -1);
	start("a");
	assert_in_range(remote_timeout(&remote), 0, 20);
	assert_int_equal(remote_wait(&remote, start_read("u8"))->outcome,
			 REMOTE_UNANSWERED);
	assert_true(now_ns() - began >= 20 * NSEC_PER_MSEC);
	say("[1] 1\r\n");
	assert_int_equal(remote_process(&remote), -ETIMEDOUT);
	expect_seen("a unanswered;");
}

static void closing_finishes_the_calls_and_allows_another_start(void **state)
{
	int ends[2];

	start("a");
	say("[1] 9");
	remote_process(&remote);
	remote_close(&remote);
	expect_seen("a unanswered;");
	hang_up();
	assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
	remote_open(&remote, ends[0]);
	peer = ends[1];
	assert_int_equal(answer(start_read("u8"), "7")->value.number, 7);
}

static void missing_socket_is_an_error(void **state)
{
	struct address address = { ADDRESS_UNIX, .name = "/tmp/client-XXXXXX" };
	struct remote other = { 0 };

	assert_non_null(mkdtemp(address.name));
	rmdir(address.name);
	assert_int_equal(remote_connect(&other, &address), -ENOENT);
}

static void go_on(const struct remote_call *call)
{
	note_reply(call);
	start("then");
}

/* The write is larger than the socket holds, so it leaves in several turns. */
static void poll_loop_drives_calls_that_callbacks_make(void **state)
{
	static char bytes[1 << 20];
	struct remote_call *call = remote_write(&remote, 0, 5, 0x2000, 0, bytes,
						sizeof(bytes));
	unsigned int turns = 0;

	call->done = go_on;
	call->context = "write";
	for (; !strstr(buf_text(&seen), "then"); turns++) {
		struct pollfd watched[] = { { remote.fd, remote_events(&remote),
					      0 },
					    { peer, POLLIN, 0 } };

		assert_true(poll(watched, 2, remote_timeout(&remote)) > 0);
		if (watched[0].revents)
			assert_int_equal(remote_process(&remote), 0);
		if (watched[1].revents &&
		    memchr(bytes, '\n', read(peer, bytes, sizeof(bytes))))
			say(seen.len ? "[1] 8\r\n" : "[1] OK\r\n");
	}
	expect_seen("write OK;then 8;");
	assert_true(turns > 4);
	assert_int_equal(remote_events(&remote), POLLIN);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(calls_are_numbered_and_addressed),
		TEST(command_of_two_lines_is_not_sent),
		TEST(values_of_64_bits_are_exact),
		TEST(value_has_its_text_and_its_bytes),
		TEST(error_has_a_code_and_a_text),
		TEST(pairs_and_inputs_are_found_by_name),
		TEST(malformed_reply_fails_only_its_call),
		TEST(reply_may_come_in_pieces),
		TEST(replies_may_come_out_of_order_and_between_events),
		TEST(calls_may_be_waited_for_in_any_order),
		TEST(events_have_types),
		TEST(other_lines_are_unknown_events),
		TEST(line_that_the_peer_cuts_is_no_reply),
		TEST(refusal_is_heard_though_nothing_can_be_sent),
		TEST(overlong_line_ends_the_connection),
		TEST(late_reply_is_given_to_no_call),
		TEST(closing_finishes_the_calls_and_allows_another_start),
		TEST(missing_socket_is_an_error),
		TEST(poll_loop_drives_calls_that_callbacks_make),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
