// SPDX-License-Identifier: GPL-2.0-or-later
/* What a key may have been meant to be. */
#include <ctype.h>

#include "canopen/setting.h"
#include "config/reader.h"

#define MOST_SLIPS 2

/* Whether so many letters that are wrong, missing or spare explain the difference. */
static bool is_within(const char *typed, const char *name, unsigned int slips)
{
	for (; *typed && tolower((u8)*typed) == *name; name++)
		typed++;
	if (!slips || (!*typed && !*name))
		return !*typed && !*name;
	return (*typed && is_within(typed + 1, name, slips - 1)) ||
	       (*name && is_within(typed, name + 1, slips - 1)) ||
	       (*typed && *name && is_within(typed + 1, name + 1, slips - 1));
}

static const char *find_like(const struct section *section, const char *typed,
			     unsigned int slips)
{
	const struct key *key;
	unsigned int id;

	for (key = section->keys; key->name; key++)
		if (is_within(typed, key->name, slips))
			return key->name;
	for (id = 1; section->other && id < CO_PARAMS; id++)
		if (id != CIA309_PARAM_INTERLOCK && setting_name(id) &&
		    is_within(typed, setting_name(id), slips))
			return setting_name(id);
	return NULL;
}

void advise_on_key(const struct section *sections,
		   const struct section *present, const char *typed,
		   struct buf *advice)
{
	unsigned int slips;

	for (; sections->name; sections++)
		if (find_like(sections, typed, 0))
			buf_printf(advice,
				   advice->len ? " or [%s]" :
						 " here; it belongs under [%s]",
				   sections->name);
	for (slips = 1;
	     !advice->len && slips <= MOST_SLIPS && 2 * slips < strlen(typed);
	     slips++)
		if (find_like(present, typed, slips))
			buf_printf(advice, "; did you mean %s?",
				   find_like(present, typed, slips));
	if (!advice->len)
		buf_add_text(
			advice,
			"; cia309.conf(5) and configuration.md list the keys");
}
