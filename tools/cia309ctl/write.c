// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "base/memory.h"
#include "ctl.h"

/* The shell has done the quoting, so a string is the argument as it stands. */
static const char *parse(const struct type *type, const char *argument,
			 struct buf *data)
{
	struct words words;
	const char *why;
	char *copy;

	if (type->kind == KIND_STRING || (!type->size && !*argument)) {
		buf_add_text(data, argument);
		return NULL;
	}
	copy = must_copy(argument);
	words_init(&words, copy);
	why = value_parse(type, &words, data) ?: words.error;
	if (!why && words.current)
		why = "more than one value";
	free(copy);
	return why;
}

int ctl_write(struct ctl *ctl, int count, char **args)
{
	struct buf data = { 0 }, text = { 0 };
	struct ctl_object object;
	const char *why;

	if (ctl_parse_object(ctl, args, count > 3 ? args[2] : NULL, &object))
		return CTL_USAGE;
	if (!ctl->file == (count == 2)) {
		log_error("write needs a value, or else --file");
		return CTL_USAGE;
	}
	if (ctl->file)
		return ctl_write_file(ctl, &object);
	if (!object.type) {
		log_error(
			"the type of %s is not known: give it before the value",
			args[1]);
		return CTL_USAGE;
	}

	why = parse(object.type, args[count - 1], &data);
	if (why) {
		log_error("%s value '%s': %s", object.type->name,
			  args[count - 1], why);
	} else {
		/* As bytes, no value can be mistaken for part of the command. */
		value_format(type_by_name("d"), buf_text(&data), data.len,
			     &text);
		ctl_send_to(ctl, object.node, "write 0x%04X %u d \"%s\"",
			    object.index, object.subindex, buf_text(&text));
	}
	buf_free(&data);
	buf_free(&text);
	return why ? CTL_USAGE : ctl_expect_ok(ctl);
}
