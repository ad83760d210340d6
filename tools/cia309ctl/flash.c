// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdio.h>
#include <unistd.h>

#include "base/ini.h"
#include "base/text.h"
#include "ctl.h"

#define BAR_WIDTH 40

static void show_progress(struct ctl *ctl, const char *event)
{
	static const char full[BAR_WIDTH + 1] =
		"########################################";
	unsigned int network, node, done, total;

	if (sscanf(event, "%u %u USER progress write 0x1F50 1 %u %u", &network,
		   &node, &done, &total) == 4 &&
	    node == ctl->watched_node &&
	    (!ctl->network || network == ctl->network) && total &&
	    done <= total)
		fprintf(stderr, "\r[%-*.*s] %u of %u bytes", BAR_WIDTH,
			(int)((u64)BAR_WIDTH * done / total), full, done,
			total);
}

int ctl_flash(struct ctl *ctl, int count, char **args)
{
	struct buf image = { 0 }, text = { 0 };
	struct reply reply = { 0 };
	const char *why;
	u64 id = 0;

	if (ctl_parse_node(args[0], &ctl->watched_node))
		return CTL_USAGE;
	if (count > 2 && parse_unsigned(args[2], 1, UINT32_MAX, &id)) {
		log_error("software ID '%s': not a number of 32 bits", args[2]);
		return CTL_USAGE;
	}
	why = read_file(args[1], CIA309_SDO_MAX_SIZE, &image);
	value_format(type_by_name("d"), buf_text(&image), image.len, &text);
	buf_free(&image);
	if (why) {
		log_error("%s: %s", args[1], why);
		buf_free(&text);
		return CTL_USAGE;
	}

	if (isatty(STDERR_FILENO)) {
		ctl->event = show_progress;
		ctl_send(ctl, "_subscribe progress");
		ctl_receive(ctl, &reply);
	}
	ctl_send_to(ctl, ctl->watched_node, "_flash %llu d \"%s\"", id,
		    buf_text(&text));
	buf_free(&text);
	buf_free(&reply.line);
	return ctl_expect_ok(ctl);
}
