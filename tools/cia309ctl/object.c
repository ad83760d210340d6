// SPDX-License-Identifier: GPL-2.0-or-later
/* Nodes and objects, as the command line names them. */
#include "base/path.h"
#include "base/text.h"
#include "ctl.h"

#define ANY (-1)

/* The objects of CiA 301 whose type is the same on every device. */
static const struct {
	u16 index;
	int subindex;
	const char *type;
} standard[] = {
	{ 0x1000, 0, "x32" },	{ 0x1001, 0, "x8" },	{ 0x1002, 0, "x32" },
	{ 0x1003, 0, "u8" },	{ 0x1003, ANY, "x32" }, { 0x1005, 0, "x32" },
	{ 0x1006, 0, "u32" },	{ 0x1007, 0, "u32" },	{ 0x1008, 0, "vs" },
	{ 0x1009, 0, "vs" },	{ 0x100a, 0, "vs" },	{ 0x100c, 0, "u16" },
	{ 0x100d, 0, "u8" },	{ 0x1010, 0, "u8" },	{ 0x1010, ANY, "x32" },
	{ 0x1011, 0, "u8" },	{ 0x1011, ANY, "x32" }, { 0x1012, 0, "x32" },
	{ 0x1014, 0, "x32" },	{ 0x1015, 0, "u16" },	{ 0x1016, 0, "u8" },
	{ 0x1016, ANY, "x32" }, { 0x1017, 0, "u16" },	{ 0x1018, 0, "u8" },
	{ 0x1018, ANY, "x32" }, { 0x1019, 0, "u8" },
};

static const struct type *standard_type(const struct ctl_object *object)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(standard); i++)
		if (standard[i].index == object->index &&
		    (standard[i].subindex == ANY ||
		     standard[i].subindex == (int)object->subindex))
			return type_by_name(standard[i].type);
	return NULL;
}

int ctl_parse_node(const char *text, unsigned int *node)
{
	u64 value;
	const char *why = parse_unsigned(text, 1, CIA309_MAX_NODE, &value);

	if (why)
		return log_error("node '%s': %s; a node-ID is from 1 to 127",
				 text, why);
	*node = value;
	return 0;
}

int ctl_load_eds(const struct ctl *ctl, struct eds *eds, const char *name)
{
	struct buf path = { 0 };
	const char *why;

	eds_free(eds);
	why = find_path(NULL, name, &path) ?:
		      eds_read_as(eds, buf_text(&path), ctl->choice);
	buf_free(&path);
	return why ? log_error("%s: %s", name, why) : 0;
}

int ctl_parse_object(const struct ctl *ctl, char **args, const char *type_name,
		     struct ctl_object *object)
{
	const char *why =
		object_mistake(args[1]) ?:
			"give it in hexadecimal, such as 1018:01, or give --eds";
	const struct eds_entry *entry = NULL;
	u8 subindex;
	u16 index;

	if (ctl_parse_node(args[0], &object->node))
		return -1;
	if (ctl->eds.count)
		why = eds_look_up(&ctl->eds, args[1], &entry);
	if (why == eds_several_objects ||
	    (why && !parse_object(args[1], &index, &subindex)))
		return log_error("object '%s': %s", args[1], why);
	object->index = why ? index : entry->index;
	object->subindex = why ? subindex : entry->subindex;

	if (type_name)
		object->type = type_by_name(type_name);
	else
		object->type = why ? standard_type(object) : entry->type;
	if (type_name && !object->type)
		return log_error("unknown type '%s'; try --help", type_name);
	return 0;
}
