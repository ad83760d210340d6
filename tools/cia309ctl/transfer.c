// SPDX-License-Identifier: GPL-2.0-or-later
/* Objects to and from files, with a progress bar on a terminal. */
#include <stdio.h>
#include <unistd.h>

#include "base/ini.h"
#include "ctl.h"

#define BAR_WIDTH 40

static void show_progress(struct ctl *ctl, const char *event)
{
	static const char full[BAR_WIDTH + 1] =
		"########################################";
	unsigned int network, node, done, total;

	if (sscanf(event, "%u %u USER progress %*s %*x %*u %u %u", &network,
		   &node, &done, &total) != 4 ||
	    node != ctl->watched_node ||
	    (ctl->network && network != ctl->network))
		return;
	if (total && done <= total)
		fprintf(stderr, "\r[%-*.*s] %u of %u bytes", BAR_WIDTH,
			(int)((u64)BAR_WIDTH * done / total), full, done,
			total);
	else
		fprintf(stderr, "\r%u bytes", done);
}

void ctl_watch_transfer(struct ctl *ctl, unsigned int node)
{
	struct reply reply = { 0 };

	ctl_send(ctl, "set sdo_block 1");
	ctl_receive(ctl, &reply);
	if (isatty(STDERR_FILENO)) {
		ctl_send(ctl, "_subscribe progress");
		ctl_receive(ctl, &reply);
		ctl->watched_node = node;
		ctl->event = show_progress;
	}
	buf_free(&reply.line);
}

int ctl_encode_file(const char *path, struct buf *text)
{
	struct buf bytes = { 0 };
	const char *why = read_file(path, CIA309_SDO_MAX_SIZE, &bytes);

	if (!why)
		value_format(type_by_name("d"), buf_text(&bytes), bytes.len,
			     text);
	buf_free(&bytes);
	return why ? log_error("%s: %s", path, why) : 0;
}

bool ctl_decode_bytes(struct reply *reply, struct buf *bytes)
{
	struct words words;

	if (reply->failed)
		return false;
	words_init(&words, reply->text);
	return (!words.current ||
		!value_parse(type_by_name("d"), &words, bytes)) &&
	       !bytes->failed;
}

int ctl_write_file(struct ctl *ctl, const struct ctl_object *object)
{
	struct buf text = { 0 };

	if (ctl_encode_file(ctl->file, &text))
		return CTL_USAGE;
	ctl_watch_transfer(ctl, object->node);
	ctl_send_to(ctl, object->node, "write 0x%04X %u d \"%s\"",
		    object->index, object->subindex, buf_text(&text));
	buf_free(&text);
	return ctl_expect_ok(ctl);
}

static int save(const char *path, const struct buf *bytes)
{
	FILE *file = fopen(path, "we");
	bool is_whole = file && fwrite(buf_text(bytes), 1, bytes->len, file) ==
					bytes->len;

	return !file || fclose(file) || !is_whole ? log_error("%s: %m", path) :
						    0;
}

/* The file is touched only once the whole object is here. */
int ctl_read_file(struct ctl *ctl, const struct ctl_object *object)
{
	struct reply reply = { 0 };
	struct buf bytes = { 0 };
	int status = CTL_OK;

	ctl_watch_transfer(ctl, object->node);
	ctl_send_to(ctl, object->node, "read 0x%04X %u d", object->index,
		    object->subindex);
	ctl_receive(ctl, &reply);
	if (reply.failed)
		status = ctl_report(ctl, &reply);
	else if (!ctl_decode_bytes(&reply, &bytes) || save(ctl->file, &bytes))
		status = CTL_FAILED;
	else if (ctl->json)
		printf("{ \"bytes\": %zu }\n", bytes.len);
	buf_free(&bytes);
	buf_free(&reply.line);
	return status;
}
