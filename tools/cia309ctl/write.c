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

static int load(const char *path, struct buf *data)
{
	const char *why = read_file(path, CIA309_SDO_MAX_SIZE, data);

	return why ? ctl_fail(CTL_USAGE, "%s: %s", path, why) : CTL_OK;
}

/* For a value that was given with no type. */
static int parse_as_object(struct ctl *ctl, struct ctl_object *to, char **args,
			   struct buf *data)
{
	if (!to->type)
		ctl_find_type(ctl, to);
	if (!to->type)
		return ctl_fail(
			CTL_USAGE,
			"the type of %s is not known: give it before the value",
			args[1]);
	return parse(to->type, args[2], data);
}

/* The data comes first where it can, for a name takes a daemon to look up. */
static int write_object(struct ctl *ctl, int count, char **args,
			struct buf *data)
{
	const char *type_name = count > 3 ? args[2] : NULL;
	const struct type *type = type_name ? type_by_name(type_name) : NULL;
	struct ctl_object to;

	if (!ctl->file == (count == 2))
		return ctl_fail(CTL_USAGE,
				"write needs a value, or else --file");
	if ((ctl->file && load(ctl->file, data)) ||
	    (type && parse(type, args[3], data)) ||
	    ctl_parse_object(ctl, args, type_name, &to))
		return CTL_USAGE;
	if (to.bit >= 0)
		return ctl_fail(
			CTL_USAGE,
			"'%s' is one bit of %04X:%02X, and only a whole object can be written",
			args[1], to.index, to.subindex);
	if (ctl->file)
		ctl_watch_transfer(ctl, to.node);
	else if (!type && parse_as_object(ctl, &to, args, data))
		return CTL_USAGE;
	return ctl_expect_ok(ctl,
			     ctl_call(ctl, remote_write, to.node, to.index,
				      to.subindex, buf_text(data), data->len));
}

int ctl_write(struct ctl *ctl, int count, char **args)
{
	struct buf data = { 0 };
	int status = write_object(ctl, count, args, &data);

	buf_free(&data);
	return status;
}

int ctl_flash(struct ctl *ctl, int count, char **args)
{
	struct buf data = { 0 };
	unsigned int node;
	u64 id = 0;
	int status;

	if (count > 2 && parse_unsigned(args[2], 1, UINT32_MAX, &id))
		return ctl_fail(CTL_USAGE,
				"software ID '%s': not a number of 32 bits",
				args[2]);
	if (ctl_parse_node(args[0], &node))
		return CTL_USAGE;
	status = load(args[1], &data);
	if (!status) {
		ctl_watch_transfer(ctl, node);
		status = ctl_expect_ok(ctl, ctl_call(ctl, remote_flash, node,
						     id, &data));
	}
	buf_free(&data);
	return status;
}
