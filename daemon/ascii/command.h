/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef ASCII_COMMAND_H
#define ASCII_COMMAND_H

#include "ascii/words.h"
#include "service/services.h"

/**
 * struct command - an ASCII command; both parsing and help come from this
 * @words: one or two; an ending in brackets may be left out
 * @service: what it calls. Its arguments follow the words.
 * @help: what it does
 * @usage: optional: what follows the service's arguments
 * @parse: optional: takes that; returns false after setting the call's error
 * @format: optional: the reply, if that is not OK
 */
struct command {
	const char *words[2];
	const struct service *service;
	const char *help;
	const char *usage;
	bool (*parse)(struct call *call, struct words *words);
	void (*format)(const struct call *call, struct buf *out);
};

/* Takes the command and its arguments. NULL if the call has an error now. */
const struct command *command_parse(struct call *call, struct words *words);

/* Takes one number. Returns false after setting the call's error. */
bool take_number(struct call *call, struct words *words, const char *name,
		 u32 *value);

#endif
