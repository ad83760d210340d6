// SPDX-License-Identifier: GPL-2.0-or-later
/* The sections of an EDS. Its lists of objects are not needed, and are often wrong. */
#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "base/ini.h"
#include "base/text.h"
#include "eds/reader.h"

struct collector {
	struct eds_reader *reader;
	enum {
		IN_OTHER,
		IN_DEVICE,
		IN_DRAFT,
		IN_MODULE_INFO,
		IN_SLOTS,
	} section;
	struct draft draft;
};

/* Names such as "Mapped object #1" are common, so only a semicolon starts a comment. */
static const char *keep_value(struct eds *eds, const struct ini_line *line)
{
	const char *text = line->whole_value;
	size_t len = 0, end = 0;

	for (; text[len] && (text[len] != ';' || (len && len == end)); len++)
		if (!isblank((u8)text[len]))
			end = len + 1;
	if (end >= 2 && text[0] == '"' && text[end - 1] == '"')
		return eds_keep(eds, text + 1, end - 2);
	return eds_keep(eds, text, end);
}

static bool is_list(const struct draft *draft)
{
	return draft->kind == DRAFT_NAME || draft->kind == DRAFT_VALUE;
}

static void close_section(struct collector *c)
{
	if (c->section == IN_DRAFT && !is_list(&c->draft))
		eds_add_draft(c->reader, &c->draft);
	c->section = IN_OTHER;
}

static bool parse_suffix(struct draft *draft, const char *suffix)
{
	unsigned long subindex;
	char *end;

	if (!*suffix)
		return true;
	draft->kind = strcasecmp(suffix, "Name") ? DRAFT_VALUE : DRAFT_NAME;
	if (draft->kind == DRAFT_NAME || !strcasecmp(suffix, "Value"))
		return true;
	if (strncasecmp(suffix, "sub", 3) != 0)
		return false;
	subindex = strtoul(suffix + 3, &end, 16);
	draft->kind = DRAFT_SUBINDEX;
	draft->subindex = subindex;
	return end > suffix + 3 && !*end && subindex <= UINT8_MAX;
}

static bool parse_place(struct draft *draft, const char *title)
{
	char *suffix;
	unsigned long index = strtoul(title, &suffix, 16);

	draft->index = index;
	return suffix > title && index <= UINT16_MAX &&
	       parse_suffix(draft, suffix + strspn(suffix, " \t"));
}

/* The lists of a module's objects are no more needed than the device's. */
static void open_module_section(struct collector *c, const char *title)
{
	char *end;
	unsigned long module = strtoul(title + 1, &end, 10);
	const char *rest = end;

	c->reader->modules_line = c->reader->modules_line ?: c->draft.line;
	c->draft.module = module;
	c->draft.rank = RANK_FITTED;
	if (!module || module > MAX_MODULE_TYPES) {
		eds_warn(c->reader, c->draft.line,
			 "[%s]: modules count from 1 to %u", title,
			 MAX_MODULE_TYPES);
	} else if (!strcasecmp(rest, "ModuleInfo")) {
		c->section = IN_MODULE_INFO;
	} else if (take_prefix(&rest, "fixed")) {
		c->section = parse_place(&c->draft, rest) ? IN_DRAFT : IN_OTHER;
	} else if (take_prefix(&rest, "subext") &&
		   parse_place(&c->draft, rest) &&
		   c->draft.kind == DRAFT_OBJECT) {
		c->draft.kind = DRAFT_EXTENSION;
		c->section = IN_DRAFT;
	}
}

static void open_section(struct collector *c, const struct ini_line *line)
{
	const char *title = line->name;

	close_section(c);
	c->draft = (struct draft){ .line = line->number };
	if (!strncasecmp(title, "Device", 6))
		c->section = IN_DEVICE;
	else if (!strcasecmp(title, "ConnectedModules"))
		c->section = IN_SLOTS;
	else if (toupper((u8)title[0]) == 'M' && isdigit((u8)title[1]))
		open_module_section(c, title);
	else if (parse_place(&c->draft, title))
		c->section = IN_DRAFT;
	else if (isdigit((u8)title[0]) && !strcasestr(title, "Links") &&
		 !strcasestr(title, "Denotation"))
		eds_warn(c->reader, line->number, "[%s] is no object", title);
}

static void take_module_line(struct collector *c, const struct ini_line *line)
{
	struct module_line taken = { c->draft.module,
				     keep_value(c->reader->eds, line) };

	if (c->section == IN_MODULE_INFO) {
		if (!strcasecmp(line->name, "ProductName"))
			buf_add(&c->reader->products, &taken, sizeof(taken));
	} else if (strcasecmp(line->name, "NrOfEntries") != 0) {
		eds_take_number(c->reader, line->number, line->name, line->name,
				&taken.number);
		buf_add(&c->reader->slots, &taken, sizeof(taken));
	}
}

static void take_device_key(struct eds_reader *reader,
			    const struct ini_line *line)
{
	const struct {
		const char *name;
		u32 *value;
	} keys[] = {
		{ "VendorNumber", &reader->eds->identity[1] },
		{ "ProductNumber", &reader->eds->identity[2] },
		{ "RevisionNumber", &reader->eds->identity[3] },
		{ "NodeID", &reader->eds->node_id },
		{ "CompactPDO", &reader->compact_pdo },
		{ "NrOfRXPDO", &reader->pdo_counts[0] },
		{ "NrOfTXPDO", &reader->pdo_counts[1] },
		{ "Granularity", &reader->eds->granularity },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(keys); i++)
		if (!strcasecmp(line->name, keys[i].name))
			eds_take_number(reader, line->number, keys[i].name,
					line->value, keys[i].value);
}

static void take_listed(struct collector *c, const struct ini_line *line)
{
	enum draft_key key = c->draft.kind == DRAFT_NAME ? KEY_NAME : KEY_VALUE;
	bool negative;
	u64 subindex;

	if (!strcasecmp(line->name, "NrOfEntries"))
		return;
	if (eds_integer(line->name, 0, &subindex, &negative) ||
	    subindex > UINT8_MAX) {
		eds_warn(c->reader, line->number, "'%s' is no sub-index",
			 line->name);
		return;
	}
	c->draft.subindex = subindex;
	c->draft.line = line->number;
	c->draft.lines[key] = line->number;
	c->draft.keys[key] = keep_value(c->reader->eds, line);
	eds_add_draft(c->reader, &c->draft);
}

static void take_object_key(struct collector *c, const struct ini_line *line)
{
	unsigned int key;

	for (key = 0; key < DRAFT_KEYS; key++) {
		const char *text;

		if (strcasecmp(line->name, draft_key_names[key]) != 0)
			continue;
		/* The semicolon in "0 ; 2" starts no comment. */
		text = key == KEY_COUNT ?
			       eds_keep(c->reader->eds, line->whole_value,
					strlen(line->whole_value)) :
			       keep_value(c->reader->eds, line);
		if (c->draft.keys[key] && strcmp(c->draft.keys[key], text) != 0)
			eds_warn(c->reader, line->number,
				 "%s is there twice; the last holds",
				 line->name);
		c->draft.keys[key] = *text ? text : NULL;
		c->draft.lines[key] = line->number;
	}
}

static void take_line(void *context, const struct ini_line *line)
{
	struct collector *c = context;

	if (line->kind == INI_DEFECT &&
	    (line->whole_value[0] == '[' || strchr(line->whole_value, ']')))
		close_section(c);
	if (line->kind == INI_SECTION)
		open_section(c, line);
	else if (line->kind == INI_DEFECT)
		eds_warn(c->reader, line->number, "%s", line->value);
	else if (c->section == IN_DEVICE)
		take_device_key(c->reader, line);
	else if (c->section >= IN_MODULE_INFO)
		take_module_line(c, line);
	else if (c->section == IN_DRAFT && is_list(&c->draft))
		take_listed(c, line);
	else if (c->section == IN_DRAFT)
		take_object_key(c, line);
	else if (!strcasecmp(line->name, draft_key_names[KEY_VALUE]) &&
		 !c->reader->modules_line)
		c->reader->eds->stray.line = line->number;
}

/* Makers' addresses and remarks are in all kinds of code pages, and are never shown. */
static bool is_name_or_value(const char *line)
{
	line += strspn(line, " \t");
	return isdigit((u8)*line) || take_prefix(&line, "parameter") ||
	       take_prefix(&line, "defaultvalue");
}

const char *eds_collect_sections(struct eds_reader *reader,
				 struct text_source source,
				 const struct buf *bytes)
{
	struct collector c = { .reader = reader };
	const char *why;

	source.matters = is_name_or_value;
	why = ini_parse(&source, bytes, take_line, &c);
	close_section(&c);
	return why;
}
