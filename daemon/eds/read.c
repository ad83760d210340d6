// SPDX-License-Identifier: GPL-2.0-or-later
/* From a file to a description, and what the steps on that way share. */
#include <stdio.h>
#include <stdlib.h>

#include "base/text.h"
#include "base/digest.h"
#include "base/pace.h"
#include "base/ini.h"
#include "base/log.h"
#include "eds/reader.h"

#define FIRST_CHUNK 4096
#define DOUBLINGS 6

#define MAX_WARNINGS 50
#define MAX_DRAFTS 200000

const char *const draft_key_names[DRAFT_KEYS] = {
	"ParameterName",  "ObjectType",	   "DataType",	   "AccessType",
	"PDOMapping",	  "CompactSubObj", "DownloadFile", "DefaultValue",
	"ParameterValue", "LowLimit",	   "HighLimit",	   "Count",
	"ObjExtend",
};

const char *eds_fail(const char *format, ...)
{
	static __thread char message[256];
	struct buf text = { 0 }, printable = { 0 };
	va_list args;

	va_start(args, format);
	buf_vprintf(&text, format, args);
	va_end(args);
	buf_add_printable(&printable, buf_text(&text), text.len);
	snprintf(message, sizeof(message), "%s",
		 printable.len < sizeof(message) ?
			 buf_text(&printable) :
			 "a name in it is far too long");
	buf_free(&text);
	buf_free(&printable);
	return message;
}

void eds_warn(struct eds_reader *reader, unsigned int line, const char *format,
	      ...)
{
	struct buf text = { 0 };
	va_list args;

	if (++reader->warnings > MAX_WARNINGS)
		return;
	va_start(args, format);
	buf_vprintf(&text, format, args);
	va_end(args);
	log_warning("%s:%u: %.200s", reader->eds->path, line, buf_text(&text));
	buf_free(&text);
}

/* They are packed into chunks, each twice as large as the last, up to a limit. */
const char *eds_keep(struct eds *eds, const char *text, size_t len)
{
	size_t chunks = eds->texts.len / sizeof(char *);
	char *copy;

	if (len >= eds->room) {
		size_t size =
			(FIRST_CHUNK << min_t(size_t, chunks, DOUBLINGS)) + len;

		copy = buf_reserve(&eds->texts, sizeof(copy)) ? malloc(size) :
								NULL;
		eds->texts.failed |= !copy;
		if (!copy)
			return "";
		buf_add(&eds->texts, &copy, sizeof(copy));
		eds->end = copy;
		eds->room = size;
	}
	copy = memcpy(eds->end, text, len);
	copy[len] = '\0';
	eds->end += len + 1;
	eds->room -= len + 1;
	return copy;
}

const char *eds_keep_number(struct eds *eds, const char *prefix,
			    unsigned int value)
{
	char text[96];

	snprintf(text, sizeof(text), "%.80s%u", prefix, value);
	return eds_keep(eds, text, strlen(text));
}

void eds_add_draft(struct eds_reader *reader, const struct draft *draft)
{
	struct draft copy = *draft;

	copy.serial = (reader->drafts.len + reader->parts.len) / sizeof(copy);
	if (copy.serial >= MAX_DRAFTS)
		reader->drafts.failed = true;
	else
		buf_add(draft->module ? &reader->parts : &reader->drafts, &copy,
			sizeof(copy));
}

u64 eds_draft_number(struct eds_reader *reader, const struct draft *draft,
		     enum draft_key key)
{
	bool negative;
	u64 value;

	if (!draft->keys[key])
		return 0;
	if (!eds_integer(draft->keys[key], 0, &value, &negative))
		return value;
	eds_warn(reader, draft->lines[key], "%s: not a number",
		 draft_key_names[key]);
	return 0;
}

void eds_take_number(struct eds_reader *reader, unsigned int line,
		     const char *name, const char *text, u32 *value)
{
	bool negative;
	u64 number;

	if (!text || !*text)
		return;
	if (eds_integer(text, 0, &number, &negative) || number > UINT32_MAX)
		eds_warn(reader, line, "%s: not a number", name);
	else
		*value = number;
}

static const char *describe(struct eds_reader *reader, struct eds_choice choice,
			    const struct buf *bytes)
{
	struct eds *eds = reader->eds;
	const struct text_source source = {
		eds->path, choice.encoding,
		"name the file's encoding, as with encoding = GBK in its [node] or cia309ctl --encoding GBK",
		NULL
	};
	const char *why = eds_is_xml(bytes) ?
				  eds_collect_xml(reader, source, bytes) :
				  eds_collect_sections(reader, source, bytes);

	why = why					      ?:
		      eds_fit_modules(reader, choice.modules) ?:
		      eds_expand(reader);
	if (why)
		return why;
	if (reader->modules_line && (choice.modules || reader->slots.len))
		eds_trim_mappings(eds);
	return eds_index_names(eds);
}

static const char *keep_or_empty(struct eds *eds, const char *text)
{
	return text ? eds_keep(eds, text, strlen(text)) : "";
}

static const char *parse(struct eds *eds, const char *path,
			 struct eds_choice choice, const struct buf *bytes)
{
	struct eds_reader reader = { .eds = eds };
	const char *why;

	*eds = (struct eds){ 0 };
	eds->path = keep_or_empty(eds, path);
	eds->encoding = keep_or_empty(eds, choice.encoding);
	eds->modules = keep_or_empty(eds, choice.modules);
	why = describe(&reader, choice, bytes);
	eds->digest =
		digest_add(digest_add(DIGEST_START, bytes->data, bytes->len),
			   eds->modules, strlen(eds->modules));
	if (reader.warnings > MAX_WARNINGS)
		log_warning("%s: and %u more warnings", path,
			    reader.warnings - MAX_WARNINGS);

	buf_free(&reader.drafts);
	buf_free(&reader.parts);
	buf_free(&reader.products);
	buf_free(&reader.slots);
	buf_free(&reader.entries);
	if (why)
		eds_free(eds);
	return why;
}

const char *eds_parse(struct eds *eds, const char *path,
		      const struct buf *bytes)
{
	return parse(eds, path, (struct eds_choice){ 0 }, bytes);
}

const char *eds_read_as(struct eds *eds, const char *path,
			struct eds_choice choice)
{
	struct buf bytes = { 0 };
	const char *why = read_file(path, MAX_EDS_SIZE, &bytes) ?:
				  parse(eds, path, choice, &bytes);

	buf_free(&bytes);
	return why;
}

void eds_free(struct eds *eds)
{
	char **text;

	buf_for_each(text, &eds->texts) {
		free(*text);
		give_way();
	}
	buf_free(&eds->texts);
	buf_free(&eds->module_types);
	buf_free(&eds->names);
	free(eds->entries);
	*eds = (struct eds){ 0 };
}
