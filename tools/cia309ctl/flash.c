// SPDX-License-Identifier: GPL-2.0-or-later
#include "base/text.h"
#include "ctl.h"

int ctl_flash(struct ctl *ctl, int count, char **args)
{
	struct buf text = { 0 };
	unsigned int node;
	u64 id = 0;

	if (count > 2 && parse_unsigned(args[2], 1, UINT32_MAX, &id)) {
		log_error("software ID '%s': not a number of 32 bits", args[2]);
		return CTL_USAGE;
	}
	if (ctl_parse_node(args[0], &node) || ctl_encode_file(args[1], &text))
		return CTL_USAGE;
	ctl_watch_transfer(ctl, node);
	ctl_send_to(ctl, node, "_flash %llu d \"%s\"", id, buf_text(&text));
	buf_free(&text);
	return ctl_expect_ok(ctl);
}
