// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * XDD and XDC files (CiA 311).
 *
 * An object has its type, access and values either in its own attributes, or in a
 * parameter that it refers to. Files differ in their namespaces, even from one element to
 * the next, so only local names count.
 */
#include <ctype.h>
#include <expat.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "base/pace.h"
#include "base/text.h"
#include "eds/reader.h"

#define ROOT "ISO15745ProfileContainer"
#define BEFORE_ROOT " \t\r\n" UTF8_MARK
#define MAX_DEPTH 64
#define MAX_DEFINITIONS 400000
#define MAX_REFERENCES 4
#define PIECE 16384
#define OCTETS "0xA"
#define DOMAIN "0xF"

/* An object, a parameter or a type, with what it says itself and the ID that it refers to. */
struct definition {
	const char *id, *reference;
	struct draft draft;
	bool is_object, is_disabled;
};

/**
 * struct walker - a file that is being parsed
 * @reader: for the drafts
 * @parser: expat's
 * @why: set when it is refused
 * @objects: of struct definition
 * @definitions: likewise: all else that has an ID
 * @stack: by depth, what an element defines
 * @open: by depth, the one that an element is or is in
 * @skipped: lines before the first that @parser sees
 * @depth: of the present element
 * @index: of the latest object
 * @number: where the text of the present element goes, or NULL
 * @text: that so far
 * @is_disabled: by index
 */
struct walker {
	struct eds_reader *reader;
	XML_Parser parser;
	const char *why;
	struct buf objects, definitions;
	struct definition stack[MAX_DEPTH + 1], *open[MAX_DEPTH + 1];
	unsigned int skipped, depth;
	u16 index;
	u32 *number;
	struct buf text;
	bool is_disabled[UINT16_MAX + 1];
};

struct pair {
	const char *xml, *eds;
};

static const struct pair data_types[] = {
	{ "BOOL", "0x1" },	 { "SINT", "0x2" },
	{ "CHAR", "0x2" },	 { "INT", "0x3" },
	{ "DINT", "0x4" },	 { "LINT", "0x15" },
	{ "USINT", "0x5" },	 { "BYTE", "0x5" },
	{ "UINT", "0x6" },	 { "WORD", "0x6" },
	{ "UDINT", "0x7" },	 { "DWORD", "0x7" },
	{ "ULINT", "0x1B" },	 { "LWORD", "0x1B" },
	{ "REAL", "0x8" },	 { "LREAL", "0x11" },
	{ "STRING", "0x9" },	 { "WSTRING", "0xB" },
	{ "BITSTRING", OCTETS }, { 0 },
};

static const struct pair accesses[] = {
	{ "read", "ro" },
	{ "write", "wo" },
	{ "readWrite", "rw" },
	{ "readWriteInput", "rwr" },
	{ "readWriteOutput", "rww" },
	{ "noAccess", "ro" },
	{ 0 },
};

static const char *translate(const struct pair *pairs, const char *text)
{
	for (; text && pairs->xml; pairs++)
		if (!strcasecmp(pairs->xml, text))
			return pairs->eds;
	return NULL;
}

static const char *local_name(const char *name)
{
	const char *colon = strrchr(name, ':');

	return colon ? colon + 1 : name;
}

static const char *attribute(const char **attributes, const char *name)
{
	for (; *attributes; attributes += 2)
		if (!strcasecmp(local_name(attributes[0]), name))
			return attributes[1];
	return NULL;
}

static unsigned int line_of(const struct walker *w)
{
	return w->skipped + XML_GetCurrentLineNumber(w->parser);
}

static void refuse(struct walker *w, const char *why)
{
	w->why = w->why ?: eds_fail("line %u: %s", line_of(w), why);
	XML_StopParser(w->parser, false);
}

static const char *keep(struct walker *w, const char *text)
{
	return text && *text ? eds_keep(w->reader->eds, text, strlen(text)) :
			       NULL;
}

static void set_key(struct walker *w, struct draft *draft, enum draft_key key,
		    const char *text)
{
	if (!text || !*text)
		return;
	draft->keys[key] = keep(w, text);
	draft->lines[key] = line_of(w);
}

/* With no 0x, as a rule. */
static bool parse_hexadecimal(const char *text, unsigned long max,
			      unsigned long *value)
{
	char *end;

	if (!text || !isxdigit((u8)*text))
		return false;
	*value = strtoul(text, &end, 16);
	return !*end && *value <= max;
}

static void take_mapping(struct walker *w, struct draft *draft,
			 const char *mapping)
{
	if (mapping && strcasecmp(mapping, "no") != 0)
		set_key(w, draft, KEY_MAPPING, mapping);
}

static bool open_object(struct walker *w, const char **attributes, bool is_sub,
			struct definition *object)
{
	static const char *const names[DRAFT_KEYS] = {
		[KEY_NAME] = "name",	     [KEY_OBJECT_TYPE] = "objectType",
		[KEY_ACCESS] = "accessType", [KEY_INITIAL] = "defaultValue",
		[KEY_VALUE] = "actualValue", [KEY_LOW] = "lowLimit",
		[KEY_HIGH] = "highLimit",
	};
	const char *place = attribute(attributes,
				      is_sub ? "subIndex" : "index");
	struct draft *draft = &object->draft;
	unsigned long number;
	unsigned int key;

	if (!is_sub)
		w->index = 0;
	if (!parse_hexadecimal(place, is_sub ? UINT8_MAX : UINT16_MAX,
			       &number)) {
		eds_warn(w->reader, line_of(w), "'%s' is no %s", place ?: "",
			 is_sub ? "sub-index" : "index");
		if (attribute(attributes, names[KEY_VALUE]))
			w->reader->eds->stray.line = line_of(w);
		return false;
	}
	if (!is_sub)
		w->index = number;
	object->is_object = true;
	object->reference = keep(w, attribute(attributes, "uniqueIDRef"));
	draft->index = w->index;
	draft->subindex = is_sub ? number : 0;
	draft->kind = is_sub ? DRAFT_SUBINDEX : DRAFT_OBJECT;

	for (key = 0; key < DRAFT_KEYS; key++)
		if (names[key])
			set_key(w, draft, key,
				attribute(attributes, names[key]));
	if (parse_hexadecimal(attribute(attributes, "dataType"), UINT16_MAX,
			      &number))
		draft->keys[KEY_DATA_TYPE] = eds_keep_number(w->reader->eds, "",
							     number);
	take_mapping(w, draft, attribute(attributes, "PDOmapping"));
	return true;
}

static void open_definition(struct walker *w, const char **attributes,
			    struct definition *definition)
{
	const char *access = attribute(attributes, "access");

	definition->id = keep(w, attribute(attributes, "uniqueID")) ?: "";
	set_key(w, &definition->draft, KEY_ACCESS,
		translate(accesses, access) ?: access);
}

/* Of several ranges, the first has the lower limit and the last the upper. */
static void take_detail(struct walker *w, const char *name,
			const char **attributes, struct definition *definition)
{
	const char *value = attribute(attributes, "value");
	struct draft *draft = &definition->draft;

	if (translate(data_types, name))
		set_key(w, draft, KEY_DATA_TYPE, translate(data_types, name));
	else if (!strcmp(name, "dataTypeIDRef"))
		definition->reference =
			keep(w, attribute(attributes, "uniqueIDRef"));
	else if (!strcmp(name, "property") && value &&
		 !strcmp(attribute(attributes, "name") ?: "", "CO_disabled"))
		definition->is_disabled = !strcasecmp(value, "true");
	else if (!strcmp(name, "defaultValue"))
		set_key(w, draft, KEY_INITIAL, value);
	else if (!strcmp(name, "actualValue"))
		set_key(w, draft, KEY_VALUE, value);
	else if (!strcmp(name, "minValue") && !draft->keys[KEY_LOW])
		set_key(w, draft, KEY_LOW, value);
	else if (!strcmp(name, "maxValue"))
		set_key(w, draft, KEY_HIGH, value);
}

static void take_device_element(struct walker *w, const char *name,
				const char **attributes)
{
	struct eds *eds = w->reader->eds;

	if (!strcmp(name, "vendorID"))
		w->number = &eds->identity[1];
	else if (!strcmp(name, "productID"))
		w->number = &eds->identity[2];
	else if (!strcmp(name, "CANopenGeneralFeatures"))
		eds_take_number(w->reader, line_of(w), "granularity",
				attribute(attributes, "granularity"),
				&eds->granularity);
	else if (!strcmp(name, "deviceCommissioning"))
		eds_take_number(w->reader, line_of(w), "nodeID",
				attribute(attributes, "nodeID"), &eds->node_id);
}

static void start_element(void *context, const char *name,
			  const char **attributes)
{
	struct walker *w = context;
	struct definition *own, *outer = w->open[w->depth];

	name = local_name(name);
	if (w->depth == MAX_DEPTH)
		refuse(w, "the elements are nested too deeply");
	else if (!w->depth && strcmp(name, ROOT) != 0)
		refuse(w, "not an XDD: it does not begin with " ROOT);
	if (w->why)
		return;

	own = &w->stack[++w->depth];
	*own = (struct definition){ .draft.line = line_of(w) };
	w->open[w->depth] = own;
	w->number = NULL;
	buf_truncate(&w->text, 0);

	if (!strcmp(name, "CANopenObject") ||
	    !strcmp(name, "CANopenSubObject")) {
		if (!open_object(w, attributes, strstr(name, "Sub"), own))
			w->open[w->depth] = NULL;
	} else if (attribute(attributes, "uniqueID")) {
		open_definition(w, attributes, own);
	} else {
		w->open[w->depth] = outer;
		if (outer && !outer->is_object)
			take_detail(w, name, attributes, outer);
		take_device_element(w, name, attributes);
	}
}

static void take_text(void *context, const char *text, int len)
{
	struct walker *w = context;

	for (; w->number && len--; text++)
		if (!isspace((u8)*text))
			buf_add_byte(&w->text, *text);
}

static void end_element(void *context, const char *name)
{
	struct walker *w = context;
	const struct definition *own = &w->stack[w->depth];

	if (w->why)
		return;
	if (w->number)
		eds_take_number(w->reader, line_of(w), local_name(name),
				buf_text(&w->text), w->number);
	w->number = NULL;
	if (w->open[w->depth--] != own)
		return;
	buf_add(own->is_object ? &w->objects : &w->definitions, own,
		sizeof(*own));
	if ((w->objects.len + w->definitions.len) / sizeof(*own) >
	    MAX_DEFINITIONS)
		refuse(w, "more than 200000 entries");
}

/* That is where entities are declared, which could name a file, or grow without end. */
static void start_doctype(void *context, const char *name, const char *system,
			  const char *public, int has_subset)
{
	refuse(context, "a DOCTYPE is not allowed");
}

static const char *walk(struct walker *w, struct buf *text)
{
	/* People leave blank lines before the declaration. */
	size_t at = strspn(buf_text(text), BEFORE_ROOT), len;

	for (len = 0; len < at;)
		len += skip_line_end(text->data + len, &w->skipped) ?: 1;
	w->parser = XML_ParserCreate("UTF-8");
	if (!w->parser)
		return "out of memory";
	XML_SetUserData(w->parser, w);
	XML_SetElementHandler(w->parser, start_element, end_element);
	XML_SetCharacterDataHandler(w->parser, take_text);
	XML_SetStartDoctypeDeclHandler(w->parser, start_doctype);

	/* The pieces grow, for a long token is parsed anew with each. */
	do {
		len = min_t(size_t, text->len - at, PIECE + at / 4);
		if (!XML_Parse(w->parser, buf_text(text) + at, len,
			       at + len == text->len))
			refuse(w, XML_ErrorString(XML_GetErrorCode(w->parser)));
		give_way();
	} while (!w->why && (at += len) < text->len);
	XML_ParserFree(w->parser);
	return w->why ?:
		       w->objects.failed || w->definitions.failed ?
		       "out of memory" :
		       NULL;
}

static int by_id(const void *first, const void *second)
{
	return strcmp(((const struct definition *)first)->id,
		      ((const struct definition *)second)->id);
}

static const struct definition *find(const struct walker *w, const char *id)
{
	const struct definition key = { .id = id };

	return w->definitions.len ? bsearch(&key, w->definitions.data,
					    w->definitions.len / sizeof(key),
					    sizeof(key), by_id) :
				    NULL;
}

static void follow_references(struct walker *w, const char *id,
			      struct draft *draft)
{
	const struct definition *other;
	unsigned int key, count;

	for (count = 0; id && count < MAX_REFERENCES;
	     count++, id = other->reference) {
		other = find(w, id);
		if (!other) {
			eds_warn(w->reader, draft->line,
				 "nothing has the ID '%s'", id);
			return;
		}
		for (key = 0; key < DRAFT_KEYS; key++) {
			if (draft->keys[key])
				continue;
			draft->keys[key] = other->draft.keys[key];
			draft->lines[key] = other->draft.lines[key];
		}
	}
}

/* CANopenEditor keeps objects in the file that the device does not have. */
static void find_disabled(struct walker *w)
{
	const struct definition *object, *parameter;

	buf_for_each(object, &w->objects) {
		parameter = object->reference ? find(w, object->reference) :
						NULL;
		if (parameter && parameter->is_disabled &&
		    object->draft.kind == DRAFT_OBJECT)
			w->is_disabled[object->draft.index] = true;
	}
}

static void add_object(struct walker *w, const struct definition *object)
{
	struct draft draft = object->draft;
	const char **keys = draft.keys, *mapping = keys[KEY_MAPPING];

	follow_references(w, object->reference, &draft);
	if (object->reference && !keys[KEY_ACCESS])
		keys[KEY_ACCESS] = "ro";
	/* Parameters have no word for a domain. */
	if (keys[KEY_DATA_TYPE] && !strcmp(keys[KEY_DATA_TYPE], OCTETS) &&
	    !keys[KEY_INITIAL] && !keys[KEY_VALUE])
		keys[KEY_DATA_TYPE] = DOMAIN;

	if (mapping && keys[KEY_ACCESS] && !strcasecmp(keys[KEY_ACCESS], "rw"))
		keys[KEY_ACCESS] = !strcasecmp(mapping, "TPDO") ? "rwr" :
				   !strcasecmp(mapping, "RPDO") ? "rww" :
								  "rw";
	keys[KEY_MAPPING] = mapping ? "1" : NULL;
	eds_add_draft(w->reader, &draft);
}

/* In any of the encodings: UTF-16 has a mark, or zeros in between. */
bool eds_is_xml(const struct buf *bytes)
{
	size_t at = 0;

	while (at < bytes->len &&
	       strchr(BEFORE_ROOT "\xfe\xff", bytes->data[at]))
		at++;
	return at < bytes->len && bytes->data[at] == '<';
}

/* UTF-8 and UTF-16 are found out anyway, and a file that says so may well be neither. */
static const char *declared_encoding(const struct buf *bytes, char name[32])
{
	char head[128] = "";
	const char *key;

	memcpy(head, bytes->data, min_t(size_t, bytes->len, sizeof(head) - 1));
	key = strstr(head, "encoding=");
	if (!key || sscanf(key, "encoding=%*1[\"']%31[-_A-Za-z0-9]", name) != 1)
		return NULL;
	return strncasecmp(name, "UTF", 3) != 0 && !check_encoding(name) ?
		       name :
		       NULL;
}

const char *eds_collect_xml(struct eds_reader *reader,
			    struct text_source source, const struct buf *bytes)
{
	struct walker *w = calloc(1, sizeof(*w));
	const struct definition *object;
	struct buf text = { 0 };
	char encoding[32];
	const char *why;

	if (!w)
		return "out of memory";
	w->reader = reader;
	source.encoding = source.encoding ?: declared_encoding(bytes, encoding);
	why = decode_text(&source, bytes, &text) ?: walk(w, &text);
	if (!why && w->definitions.len)
		qsort(w->definitions.data, w->definitions.len / sizeof(*object),
		      sizeof(*object), by_id);
	if (!why)
		find_disabled(w);
	buf_for_each(object, &w->objects)
		if (!why && !w->is_disabled[object->draft.index])
			add_object(w, object);

	buf_free(&text);
	buf_free(&w->objects);
	buf_free(&w->definitions);
	buf_free(&w->text);
	free(w);
	return why;
}
