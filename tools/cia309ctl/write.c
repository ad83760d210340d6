// SPDX-License-Identifier: GPL-2.0-or-later
/* A value or a file, to an object or as the device's program. */
#include "base/ini.h"
#include "base/text.h"
#include "ctl.h"

static int parse(const struct type *type, const char *argument,
		 struct buf *data)
{
	const char *why = value_parse_bare(type, argument, data);

	return why ? ctl_fail(CTL_USAGE, "%s value '%s': %s", type->name,
			      argument, why) :
		     CTL_OK;
}

static int load(struct ctl *ctl, unsigned int node, const char *path,
		struct buf *data)
{
	const char *why = read_file(path, CIA309_SDO_MAX_SIZE, data);

	if (why)
		return ctl_fail(CTL_USAGE, "%s: %s", path, why);
	ctl_watch_transfer(ctl, node);
	return CTL_OK;
}

int ctl_write(struct ctl *ctl, int count, char **args)
{
	struct ctl_object to;
	struct buf data = { 0 };
	int status;

	if (ctl_parse_object(ctl, args, count > 3 ? args[2] : NULL, &to))
		return CTL_USAGE;
	if (!ctl->file == (count == 2))
		return ctl_fail(CTL_USAGE,
				"write needs a value, or else --file");
	if (to.bit >= 0)
		return ctl_fail(
			CTL_USAGE,
			"'%s' is one bit of %04X:%02X, and only a whole object can be written",
			args[1], to.index, to.subindex);
	if (!ctl->file && !to.type)
		ctl_find_type(ctl, &to);
	if (!ctl->file && !to.type)
		return ctl_fail(
			CTL_USAGE,
			"the type of %s is not known: give it before the value",
			args[1]);
	status = ctl->file ? load(ctl, to.node, ctl->file, &data) :
			     parse(to.type, args[count - 1], &data);
	if (!status)
		status = ctl_expect_ok(
			ctl, ctl_call(ctl, remote_write, to.node, to.index,
				      to.subindex, buf_text(&data), data.len));
	buf_free(&data);
	return status;
}

int ctl_flash(struct ctl *ctl, int count, char **args)
{
	struct buf data = { 0 }, text = { 0 };
	unsigned int node;
	u64 id = 0;
	int status;

	if (count > 2 && parse_unsigned(args[2], 1, UINT32_MAX, &id))
		return ctl_fail(CTL_USAGE,
				"software ID '%s': not a number of 32 bits",
				args[2]);
	if (ctl_parse_node(args[0], &node))
		return CTL_USAGE;
	status = load(ctl, node, args[1], &data);
	value_format(type_by_name("d"), buf_text(&data), data.len, &text);
	if (!status)
		status = ctl_expect_ok(ctl, ctl_ask(ctl, node,
						    "_flash %llu d \"%s\"", id,
						    buf_text(&text)));
	buf_free(&data);
	buf_free(&text);
	return status;
}
