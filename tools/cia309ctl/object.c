// SPDX-License-Identifier: GPL-2.0-or-later
/* Nodes and objects, as the command line names them. */
#include <ctype.h>
#include <strings.h>

#include "canopen/profile.h"
#include "base/path.h"
#include "base/text.h"
#include "ctl.h"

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

static int find_node(struct ctl *ctl, const char *name, unsigned int *node)
{
	struct json_object *section, *sections;
	unsigned int count = 0;
	u64 number;

	if (!parse_unsigned(name, 0, U64_MAX, &number) ||
	    !name[strspn(name, "+-0123456789")] || ctl->interface)
		return ctl_parse_node(name, node);
	if (!name[strspn(name, "0123456789.")])
		return log_error(
			"node '%s': give the node-ID alone, and its network with --net",
			name);
	sections = json_records(ctl_ask_network(ctl, "_sections"));
	json_for_each(section, sections) {
		if (strcasecmp(json_field(section, "name"), name) != 0)
			continue;
		*node = json_number(section, "node");
		count++;
	}
	json_object_put(sections);
	if (count == 1)
		return 0;
	return log_error("node '%s': %s; give a node-ID from 1 to 127", name,
			 count ? "several nodes have that name" :
				 "no node has that name");
}

/* Returns why the daemon does not know it, or NULL. */
static const char *ask_daemon(struct ctl *ctl, const char *name,
			      struct ctl_object *object)
{
	const struct remote_call *reply;
	struct remote_value bit;
	u8 subindex;
	u16 index;

	reply = ctl_call(ctl, remote_find_object, object->node, name);
	if (reply->outcome ||
	    !parse_object(remote_find(&reply->values, "object").text ?: "",
			  &index, &subindex))
		return reply->text;
	bit = remote_find(&reply->values, "bit");
	object->index = index;
	object->subindex = subindex;
	object->bit = bit.text ? (int)(bit.number % 64) : -1;
	object->type = type_by_name(remote_find(&reply->values, "type").text ?:
					    "");
	if (remote_find(&reply->values, "scale").text)
		log_info(
			"'%s' is in the device's own units here; its scale is only for the registers",
			name);
	return NULL;
}

void ctl_find_type(struct ctl *ctl, struct ctl_object *object)
{
	struct ctl_object found = *object;
	char number[sizeof("0xFFFF:FF")];

	snprintf(number, sizeof(number), "0x%04X:%02X", object->index,
		 object->subindex);
	if (!ctl->interface && !ask_daemon(ctl, number, &found) &&
	    found.index == object->index && found.subindex == object->subindex)
		object->type = found.type;
}

/* Feed and DAC1 are numbers too. @object has what @name is as one. */
static int prefer_name(struct ctl *ctl, const char *name,
		       struct ctl_object *object)
{
	struct ctl_object named = *object;
	const char *why;

	if (!isalpha((u8)*name) || ctl->interface)
		return 0;
	why = ask_daemon(ctl, name, &named);
	if (why && strstr(why, eds_several_objects))
		return log_error("object '%s': %s, such as 0x%04X", name, why,
				 object->index);
	if (!why && (named.index != object->index ||
		     named.subindex != object->subindex || named.bit >= 0))
		*object = named;
	return 0;
}

static int find_object(struct ctl *ctl, const char *name,
		       struct ctl_object *object)
{
	static const char advice[] =
		"give it in hexadecimal, such as 1018:01, or give --eds";
	const char *why = object_mistake(name) ?: advice;
	const struct eds_entry *entry = NULL;
	u8 subindex;
	u16 index;

	if (ctl->eds.count)
		why = eds_look_up(&ctl->eds, name, &entry);
	if (!why || (why != eds_several_objects &&
		     parse_object(name, &index, &subindex))) {
		object->index = why ? index : entry->index;
		object->subindex = why ? subindex : entry->subindex;
		object->type = why ? standard_type(index, subindex) :
				     entry->type;
		return ctl->eds.count ? 0 : prefer_name(ctl, name, object);
	}
	if (why != advice || ctl->interface || !*name)
		return log_error("object '%s': %s", name, why);
	why = ask_daemon(ctl, name, object);
	return why ? log_error("object '%s': %s; %s", name, why, advice) : 0;
}

int ctl_parse_object(struct ctl *ctl, char **args, const char *type_name,
		     struct ctl_object *object)
{
	/* What is wrong whatever the daemon knows must not need one to be told. */
	bool is_local = ctl->eds.count || !*args[1] || object_mistake(args[1]);

	*object = (struct ctl_object){ .bit = -1 };
	if (type_name && !type_by_name(type_name))
		return log_error("unknown type '%s'; try --help", type_name);
	if ((is_local && find_object(ctl, args[1], object)) ||
	    find_node(ctl, args[0], &object->node) ||
	    (!is_local && find_object(ctl, args[1], object)))
		return -1;
	if (object->bit >= 0 && (type_name || ctl->file))
		return log_error(
			"'%s' is one bit, and takes neither a type nor --file",
			args[1]);
	if (type_name)
		object->type = type_by_name(type_name);
	return 0;
}
