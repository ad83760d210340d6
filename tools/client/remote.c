// SPDX-License-Identifier: GPL-2.0-or-later
/* First what a line means; then the connection, and the calls that wait on it. */
#include <stdio.h>
#include <ctype.h>
#include <poll.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/socket.h>
#include <unistd.h>

#include "canopen/decode.h"
#include "base/loop.h"
#include "base/text.h"
#include "canopen/value.h"
#include "client/remote.h"

#define ERROR_BOOT_UP 205
#define TIME_MARK " #at "
#define SEPARATOR " | "
#define READ_SIZE 65536
/* The largest object, as a string with every byte escaped. */
#define MAX_LINE (4 * CIA309_SDO_MAX_SIZE + 1024)

enum form {
	FORM_LIST,
	FORM_PAIRS,
	FORM_INPUTS,
};

static enum form form_of(const char *command)
{
	static const char *const paired[] = {
		"_info",     "_status",	 "_node",   "_boot",
		"_sections", "_values",	 "_nodes",  "_plc",
		"_objects",  "_clients", "_config", "_changes"
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(paired); i++)
		if (word_matches(command, paired[i]))
			return FORM_PAIRS;
	if (take_prefix(&command, "_object ") || take_prefix(&command, "_log"))
		return FORM_PAIRS;
	return word_matches(command, "_inputs") ? FORM_INPUTS : FORM_LIST;
}

/* What does not fit is noted in words->error, which is looked at last. */
static const char *take_word(struct words *words)
{
	if (!words->current)
		words->error = "missing";
	return words_take(words) ?: "";
}

static u64 take_number(struct words *words, u64 max)
{
	u64 number = 0;

	if (parse_unsigned(take_word(words), 0, max, &number))
		words->error = "not a number";
	return number;
}

static void set_value(struct remote_value *value, const char *text,
		      bool may_be_integer)
{
	value->text = text;
	value->real = strtod(text, NULL);
	value->is_integer =
		may_be_integer &&
		(!parse_unsigned(text, 0, U64_MAX, &value->number) ||
		 !parse_signed(text, INT64_MIN, 0, (s64 *)&value->number));
}

static void take_values(struct words *words, enum form form, struct buf *values)
{
	while (words->current) {
		struct remote_value value = { .name = "" };
		bool is_string;

		if (form == FORM_INPUTS)
			value.node = take_number(words, CIA309_MAX_NODE);
		if (form != FORM_LIST)
			value.name = take_word(words);
		/* An input is in quotes whatever its type. */
		is_string = words->quoted && form != FORM_INPUTS;
		set_value(&value, take_word(words), !is_string);
		if (form == FORM_INPUTS)
			value.is_live = !strcmp(take_word(words), "live");
		buf_add(values, &value, sizeof(value));
	}
	if (values->failed)
		words->error = "out of memory";
}

struct remote_value remote_find(const struct buf *values, const char *name)
{
	const struct remote_value *value;

	buf_for_each(value, values)
		if (!strcmp(value->name, name))
			return *value;
	return (struct remote_value){ 0 };
}

bool record_next(const struct remote_call *reply, const char *first,
		 struct record *record)
{
	const struct remote_value *all = (const void *)buf_text(&reply->values),
				  *end = all + reply->values.len / sizeof(*all);

	record->first = record->end ?: all;
	if (record->first == end)
		return false;
	for (record->end = record->first + 1;
	     record->end < end && strcmp(record->end->name, first) != 0;)
		record->end++;
	return true;
}

struct remote_value record_find(struct record record, const char *name)
{
	for (; record.first < record.end; record.first++)
		if (record.first->name[0] == name[0] &&
		    !strcmp(record.first->name, name))
			return *record.first;
	return (struct remote_value){ 0 };
}

static void take_typed(struct words *words, struct remote_call *call)
{
	const struct type *type = call->type;

	/* A device may hold what could not be written to it. */
	if (type->kind == KIND_BOOLEAN || type->kind == KIND_TIME_OF_DAY)
		type = type_by_name(type->kind == KIND_BOOLEAN ? "u8" : "td");
	set_value(&call->value,
		  type->kind == KIND_STRING ? words->current ?: "" : call->text,
		  type_is_integer(type));
	if ((words->current || type->size) &&
	    (value_parse(type, words, &call->data) || call->data.failed))
		words->error = "not of that type";
}

/* Returns what explains the error, or NULL if @line is none. */
static const char *take_error(const char *line, u32 *code)
{
	char *end;

	if (strncasecmp(line, "ERROR:", 6) != 0)
		return NULL;
	*code = strtoul(line + 6, &end, 0);
	return end + strspn(end, " #");
}

static void take_reply(struct remote_call *call, const char *line, char *copy)
{
	const char *why = take_error(line, &call->code);
	bool is_abort = call->code < 100 || call->code > 999;
	struct words words;

	call->text = why ?: line;
	if (why) {
		call->outcome = is_abort ? REMOTE_ABORT : REMOTE_ERROR;
		return;
	}
	words_init(&words, copy);
	if (call->type)
		take_typed(&words, call);
	else
		take_values(&words, call->form, &call->values);
	if (call->values.len)
		memcpy(&call->value, call->values.data, sizeof(call->value));
	call->outcome = words.error || words.current ? REMOTE_MALFORMED :
						       REMOTE_OK;
}

static int take_user_event(struct words *words, struct remote_event *event)
{
	if (word_matches(words->current, "boot")) {
		take_values(words, FORM_PAIRS, &event->values);
		return REMOTE_EVENT_BOOT;
	}
	event->text = take_word(words);
	if (!strcmp(event->text, "time")) {
		take_values(words, FORM_LIST, &event->values);
		return REMOTE_EVENT_TIME;
	}
	if (!strcmp(event->text, "progress")) {
		event->progress.upload = !strcmp(take_word(words), "read");
		event->progress.index = take_number(words, UINT16_MAX);
		event->progress.subindex = take_number(words, UINT8_MAX);
		event->progress.done = take_number(words, UINT32_MAX);
		event->progress.total = take_number(words, UINT32_MAX);
		return REMOTE_EVENT_PROGRESS;
	}
	if (!strcmp(event->text, "frame")) {
		event->number = take_number(words, U64_MAX);
		if (!frame_parse(take_word(words), &event->frame))
			words->error = "not a frame";
		event->text = take_word(words);
		return REMOTE_EVENT_FRAME;
	}
	if (!strcmp(event->text, "state")) {
		event->text = take_word(words);
		return REMOTE_EVENT_STATE;
	}
	event->number = words->current ? take_number(words, U64_MAX) : 0;
	return strcmp(event->text, "lost") ? REMOTE_EVENT_ALARM :
					     REMOTE_EVENT_LOST;
}

static int take_event(struct words *words, struct remote_event *event)
{
	const char *class;
	size_t i;

	if (words->current && isdigit((u8)*words->current))
		event->network = take_number(words, CIA309_MAX_NETWORKS);
	if (words->current && isdigit((u8)*words->current))
		event->node = take_number(words, UINT8_MAX);
	class = take_word(words);
	if (word_matches(class, "user"))
		return take_user_event(words, event);
	if (word_matches(class, "emcy")) {
		event->emergency.code = take_number(words, UINT16_MAX);
		event->emergency.error_register = take_number(words, UINT8_MAX);
		for (i = 0; i < sizeof(event->emergency.data); i++)
			event->emergency.data[i] = take_number(words,
							       UINT8_MAX);
		return REMOTE_EVENT_EMCY;
	}
	event->number = take_number(words, UINT16_MAX);
	if (word_matches(class, "error"))
		return event->number == ERROR_BOOT_UP ? REMOTE_EVENT_BOOT_UP :
							REMOTE_EVENT_ERROR;
	if (word_matches(class, "sync"))
		return REMOTE_EVENT_SYNC;
	i = take_number(words, UINT8_MAX);
	take_values(words, FORM_LIST, &event->values);
	if (!word_matches(class, "pdo") ||
	    event->values.len != i * sizeof(struct remote_value))
		words->error = "not a PDO";
	return REMOTE_EVENT_PDO;
}

static void deliver_event(struct remote *remote, const char *line, char *copy)
{
	struct remote_event event = { .text = line }, other = event;
	struct words words;
	u32 code;
	const char *why = take_error(line, &code);
	const char *time = strstr(line, TIME_MARK);

	if (why)
		other = (struct remote_event){ REMOTE_EVENT_REFUSED,
					       .number = code, .text = why };
	words_init(&words, copy);
	event.type = take_event(&words, &event);
	if (time && event.type != REMOTE_EVENT_FRAME)
		event.time_us = strtoull(time + strlen(TIME_MARK), NULL, 10);
	remote->event(remote, words.error || words.current ? &other : &event);
	buf_free(&event.values);
}

void remote_open(struct remote *remote, int fd)
{
	*remote = (struct remote){ remote->event, remote->timeout_ms,
				   remote->max_line ?: MAX_LINE, .fd = fd };
	INIT_LIST_HEAD(&remote->pending);
	INIT_LIST_HEAD(&remote->finished);
}

int remote_connect(struct remote *remote, const struct address *address)
{
	struct address local = { ADDRESS_UNIX, .name = SYSTEM_SOCKET };
	int fd = address_connect(address ?: &local);

	/* After any other error there may be a daemon, and we are not to go round it. */
	if (!address && (fd == -ENOENT || fd == -ECONNREFUSED)) {
		address_of_user(&local);
		return remote_connect(remote, &local) ? -ENOENT : 0;
	}
	if (fd >= 0)
		remote_open(remote, fd);
	return fd < 0 ? fd : 0;
}

static void free_call(struct remote_call *call)
{
	list_del_init(&call->link);
	buf_free(&call->values);
	buf_free(&call->data);
	buf_free(&call->line);
	free(call);
}

static void finish(struct remote *remote, struct remote_call *call)
{
	list_del_init(&call->link);
	list_add_tail(&call->link, &remote->finished);
	if (call->done) {
		call->done(call);
		free_call(call);
	}
}

static struct remote_call *oldest(const struct list_head *calls)
{
	return list_first_entry_or_null(calls, struct remote_call, link);
}

static int end(struct remote *remote, int error)
{
	remote->error = remote->error ?: error;
	while (oldest(&remote->pending))
		finish(remote, oldest(&remote->pending));
	return remote->error;
}

void remote_close(struct remote *remote)
{
	end(remote, -ENOTCONN);
	while (oldest(&remote->finished))
		free_call(oldest(&remote->finished));
	buf_free(&remote->in);
	buf_free(&remote->out);
	close(remote->fd);
	remote->fd = -1;
	remote->lent = NULL;
}

struct remote_call *remote_ask(struct remote *remote, unsigned int network,
			       int node, const char *format, ...)
{
	struct remote_call *call = NULL;
	struct buf *out = &remote->out;
	size_t start = out->len, command;
	va_list args;

	remote->sequence = oldest(&remote->pending) ? remote->sequence + 1 : 1;
	buf_printf(out, network ? "[%u] %u " : "[%u] ", remote->sequence,
		   network);
	if (node != REMOTE_NO_NODE)
		buf_printf(out, "%d ", node);
	command = out->len;
	va_start(args, format);
	buf_vprintf(out, format, args);
	va_end(args);
	if (!remote->error &&
	    strcspn(buf_text(out) + command, "\r\n") == out->len - command)
		call = calloc(1, sizeof(*call));
	if (!call) {
		buf_truncate(out, start);
		return NULL;
	}
	call->outcome = REMOTE_UNANSWERED;
	call->form = form_of(buf_text(out) + command);
	call->sequence = remote->sequence;
	call->queued_ns = now_ns();
	list_add_tail(&call->link, &remote->pending);
	buf_add_text(out, "\r\n");
	return call;
}

struct remote_call *remote_read(struct remote *remote, unsigned int network,
				int node, u16 index, u8 subindex,
				const struct type *type)
{
	struct remote_call *call = remote_ask(remote, network, node,
					      "read 0x%04X %u %s", index,
					      subindex, type->name);

	if (call)
		call->type = type;
	return call;
}

static struct remote_call *ask_with_bytes(struct remote *remote,
					  unsigned int network, int node,
					  const char *command, const void *data,
					  size_t len)
{
	struct remote_call *call = NULL;
	struct buf text = { 0 };

	value_format(type_by_name("d"), data, len, &text);
	if (!text.failed)
		call = remote_ask(remote, network, node, "%s \"%s\"", command,
				  buf_text(&text));
	buf_free(&text);
	return call;
}

/* As bytes, no value can be mistaken for part of the command. */
struct remote_call *remote_write(struct remote *remote, unsigned int network,
				 int node, u16 index, u8 subindex,
				 const void *data, size_t len)
{
	char command[sizeof("write 0xFFFF 255 d")];

	snprintf(command, sizeof(command), "write 0x%04X %u d", index,
		 subindex);
	return ask_with_bytes(remote, network, node, command, data, len);
}

struct remote_call *remote_flash(struct remote *remote, unsigned int network,
				 int node, u32 id, const struct buf *image)
{
	char command[sizeof("_flash 4294967295 d")];

	snprintf(command, sizeof(command), "_flash %u d", id);
	return ask_with_bytes(remote, network, node, command, buf_text(image),
			      image->len);
}

struct remote_call *remote_export(struct remote *remote)
{
	struct remote_call *call = remote_ask(remote, 0, REMOTE_NO_NODE,
					      "_export");

	if (call)
		call->type = type_by_name("d");
	return call;
}

struct remote_call *remote_import(struct remote *remote,
				  const struct buf *state, bool forces)
{
	return ask_with_bytes(remote, 0, REMOTE_NO_NODE,
			      forces ? "_import force" : "_import",
			      buf_text(state), state->len);
}

static struct remote_call *ask_with_name(struct remote *remote,
					 unsigned int network, int node,
					 const char *command, const char *name)
{
	struct remote_call *call;
	struct buf quoted = { 0 };

	buf_add_quoted(&quoted, name, strlen(name));
	call = remote_ask(remote, network, node, "%s %s", command,
			  buf_text(&quoted));
	buf_free(&quoted);
	return call;
}

struct remote_call *remote_set_user(struct remote *remote, const char *name)
{
	return ask_with_name(remote, 0, REMOTE_NO_NODE, "_user", name);
}

struct remote_call *remote_find_object(struct remote *remote,
				       unsigned int network, int node,
				       const char *name)
{
	return ask_with_name(remote, network, node, "_object", name);
}

static int take_line(struct remote *remote, const char *text, size_t len)
{
	struct remote_call *call;
	struct buf line = { 0 };
	char *rest, *copy;
	u64 sequence;

	/* Two copies: one stays whole, and one is split into words. */
	buf_add_printable(&line, text, len - (len && text[len - 1] == '\r'));
	copy = buf_reserve(&line, line.len + 1);
	if (!copy) {
		buf_free(&line);
		return -ENOMEM;
	}
	strcpy(++copy, line.data);
	sequence = strtoull(line.data + 1, &rest, 10);
	list_for_each_entry(call, &remote->pending, link) {
		if (*line.data == '[' && call->sequence == sequence &&
		    !strncmp(rest, "] ", 2)) {
			call->line = line;
			take_reply(call, rest + 2,
				   copy + (rest + 2 - line.data));
			finish(remote, call);
			return 0;
		}
	}
	if (remote->event)
		deliver_event(remote, line.data, copy);
	buf_free(&line);
	return 0;
}

static int take_lines(struct remote *remote)
{
	struct buf *in = &remote->in;
	const char *lf;
	int err = 0;

	while (!err && (lf = memchr(buf_text(in) + remote->scanned, '\n',
				    in->len - remote->scanned))) {
		size_t len = lf - in->data;

		err = len > remote->max_line ? -EMSGSIZE :
					       take_line(remote, in->data, len);
		buf_consume(in, len + 1);
		remote->scanned = 0;
	}
	remote->scanned = in->len;
	return in->len > remote->max_line ? -EMSGSIZE : err;
}

/* Both ways at once, for the gateway stops reading if we do. */
static int exchange(struct remote *remote)
{
	char *room = buf_reserve(&remote->in, READ_SIZE);
	struct buf *out = &remote->out;
	ssize_t moved = 0;
	int err;

	if (!room || out->failed)
		return -ENOMEM;
	if (out->len)
		moved = send(remote->fd, out->data, out->len,
			     MSG_DONTWAIT | MSG_NOSIGNAL);
	err = moved < 0 && errno != EAGAIN ? -errno : 0;
	buf_consume(out, moved > 0 ? moved : 0);

	/* A gateway that takes no more may have said why, so that comes first. */
	moved = recv(remote->fd, room, READ_SIZE, MSG_DONTWAIT);
	if (moved <= 0)
		return !moved ? -ECONNRESET : errno == EAGAIN ? err : -errno;
	buf_grew(&remote->in, moved);
	return take_lines(remote);
}

short remote_events(const struct remote *remote)
{
	return POLLIN | (remote->out.len ? POLLOUT : 0);
}

int remote_timeout(const struct remote *remote)
{
	const struct remote_call *call = oldest(&remote->pending);
	s64 left = remote->timeout_ms;

	if (!call || !left)
		return -1;
	left -= (now_ns() - call->queued_ns) / NSEC_PER_MSEC;
	return left < 0 ? 0 : left;
}

int remote_process(struct remote *remote)
{
	int err = remote->error ?: exchange(remote);

	if (!err && !remote_timeout(remote))
		err = -ETIMEDOUT;
	return err ? end(remote, err) : 0;
}

int remote_poll(struct remote *remote, int most_ms)
{
	struct pollfd watched = { remote->fd, remote_events(remote), 0 };

	/* As unsigned numbers, "for ever" is the longest. */
	if (poll(&watched, 1,
		 min_t(unsigned int, most_ms, remote_timeout(remote))) < 0 &&
	    errno != EINTR)
		end(remote, -errno);
	return remote_process(remote);
}

const struct remote_call *remote_wait(struct remote *remote,
				      struct remote_call *call)
{
	if (remote->lent)
		free_call(remote->lent);
	remote->lent = call;
	while (call && call->outcome == REMOTE_UNANSWERED && !remote->error)
		remote_poll(remote, -1);
	return call;
}

u32 remote_networks(const struct remote_call *info)
{
	const struct remote_value *value;
	u32 networks = 0;

	buf_for_each(value, &info->values)
		if (!strcmp(value->name, "network") &&
		    value->number - 1 < CIA309_MAX_NETWORKS)
			networks |= BIT(value->number - 1);
	return networks;
}

size_t remote_reasons(const struct remote_call *reply, struct buf *lines)
{
	const char *next, *first = strstr(reply->text, SEPARATOR), *at;

	for (at = first; at; at = next) {
		at += strlen(SEPARATOR);
		next = strstr(at, SEPARATOR);
		buf_add(lines, at, next ? (size_t)(next - at) : strlen(at));
		buf_add_byte(lines, '\n');
	}
	return first ? (size_t)(first - reply->text) : strlen(reply->text);
}
