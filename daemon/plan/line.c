// SPDX-License-Identifier: GPL-2.0-or-later
/* What the lines of a section have in common: an object at the start, and times. */
#include <ctype.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/ini.h"
#include "base/text.h"
#include "plan/planner.h"

#define BLANKS " \t"

static const struct eds_entry unknown_entry = {
	.access = EDS_READ | EDS_WRITE,
	.mappable = true,
	.name = "",
};

static const char *look_up(const struct draft *draft, const char *text,
			   struct eds_entry *entry)
{
	const struct eds_entry *found;
	const char *why;

	*entry = unknown_entry;
	if (!draft->eds)
		return parse_object(text, &entry->index, &entry->subindex) ?
			       NULL :
		       object_mistake(text) ?:
					      "a name needs an eds line";
	why = eds_look_up(draft->eds, text, &found);
	if (!why)
		*entry = *found;
	return why;
}

/* The longest name that exists. Returns its end, or NULL and @why. */
static char *find_name(const struct draft *draft, char *start,
		       struct eds_entry *entry, const char **why)
{
	bool is_quoted = *start == '"';
	char *text = start + is_quoted;
	char *end = is_quoted ? strchr(text, '"') : text + strlen(text);
	const char *ambiguity = NULL;

	*why = "the object is missing, or a quote";
	while (end && end > text) {
		char after = *end;

		*end = '\0';
		*why = look_up(draft, text, entry);
		*end = after;
		if (!*why)
			return end + is_quoted;
		if (*why == eds_several_objects)
			ambiguity = *why;
		if (is_quoted)
			break;
		while (--end > text && !strchr(BLANKS, *end))
			;
	}
	*why = ambiguity ?: *why;
	return NULL;
}

static bool gives_type(const struct config_line *line, const char *rest)
{
	char *copy = must_copy(rest);
	struct words words;
	bool found = false;

	words_init(&words, copy);
	if (!strcmp(line->key, "set"))
		found = words.current && !words.quoted && *words.rest &&
			type_by_name(words.current);
	else if (strcmp(line->key, "skip") != 0)
		while (words.current && !found)
			found = word_matches(words_take(&words), "type");
	free(copy);
	return found;
}

/* Makers leave objects out of their files. Returns the end of its number, or NULL. */
static char *find_unlisted(struct draft *draft, const struct config_line *line,
			   char *text, struct eds_entry *entry)
{
	char *end = text + strcspn(text, BLANKS), after = *end;
	bool is_number;

	*entry = unknown_entry;
	*end = '\0';
	is_number = parse_object(text, &entry->index, &entry->subindex);
	*end = after;
	if (!is_number || entry->index < FIRST_DATA_OBJECT ||
	    !isdigit((u8)*text) || !gives_type(line, end))
		return NULL;
	plan_warning(
		draft, line,
		"the EDS has no such object; the boot fails unless the device has it");
	return end;
}

bool line_take_object(struct draft *draft, const struct config_line *line,
		      struct eds_entry *entry, struct words *words,
		      struct buf *text)
{
	size_t len = strlen(line->value);
	/* What looks like a comment may be the end of a name, as in Valve #2. */
	bool is_bare = !strncmp(line->whole, line->value, len);
	const char *why, *comment;
	char *rest;

	buf_add_text(text, is_bare ? line->whole : line->value);
	if (text->failed || !text->len)
		return plan_error(draft, line, "the object is missing");
	rest = find_name(draft, text->data, entry, &why);
	if (!rest && why != eds_several_objects)
		rest = find_unlisted(draft, line, text->data, entry);
	if (!rest)
		return plan_error(draft, line, "%s", why);

	comment = text->data + len + strspn(text->data + len, BLANKS);
	if (rest <= comment && comment[0] == '#' && isdigit((u8)comment[1]))
		plan_warning(
			draft, line,
			"'%s' is taken for a comment: put a name that has it in quotes",
			comment);
	ini_cut_comment(rest);
	words_init(words, rest);
	return true;
}

const char *line_take_time(struct words *words, u64 unit_ns, u64 *count)
{
	const char *number = words_take(words) ?: "";
	struct buf joined = { 0 };
	bool has_unit;
	u64 ns;

	buf_printf(&joined, "%s %s", number, words->current ?: "");
	has_unit = words->current && !parse_duration(buf_text(&joined), &ns);
	if (has_unit)
		words_take(words);
	number = parse_time(has_unit ? buf_text(&joined) : number, unit_ns,
			    count);
	buf_free(&joined);
	return number;
}
