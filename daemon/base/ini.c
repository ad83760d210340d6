// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * inih would do for clean files. But it sees no empty section, cuts long lines
 * and names, stops counting at the first defect, and knows one encoding.
 */
#include <ctype.h>
#include <fcntl.h>
#include <iconv.h>
#include <unistd.h>

#include "base/ini.h"

#define READ_SIZE 65536
#define UTF8_MARK "\xef\xbb\xbf"
#define NO_BREAK_SPACE "\xc2\xa0"
#define DOS_END_OF_FILE 0x1a

const char *read_file(const char *path, size_t max_size, struct buf *bytes)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	const char *why = NULL;
	ssize_t got = 1;

	if (fd < 0)
		return strerror(errno);
	while (got && !why) {
		char *room = buf_reserve(bytes, READ_SIZE);

		got = room ? read(fd, room, READ_SIZE) : -1;
		if (got < 0)
			why = strerror(errno);
		else
			buf_grew(bytes, got);
		if (bytes->len > max_size)
			why = "the file is too large";
	}
	close(fd);
	return why;
}

static bool convert(const char *encoding, char *from, size_t len,
		    struct buf *out)
{
	size_t size = 3 * len, left = size;
	char *to = buf_reserve(out, size);
	iconv_t converter = to ? iconv_open("UTF-8", encoding) : (iconv_t)-1;
	bool converted;

	if (converter == (iconv_t)-1)
		return false;
	converted = iconv(converter, &from, &len, &to, &left) != (size_t)-1;
	iconv_close(converter);
	buf_grew(out, converted ? size - left : 0);
	return converted;
}

static const char *decode(const struct buf *bytes, struct buf *text)
{
	const u8 *start = (const u8 *)buf_text(bytes);
	const char *wide = NULL;

	/* Every INI file starts with an ASCII character, or with a mark. */
	if (bytes->len >= 2 &&
	    (!start[1] || (start[0] == 0xff && start[1] == 0xfe)))
		wide = "UTF-16LE";
	if (bytes->len >= 2 &&
	    (!start[0] || (start[0] == 0xfe && start[1] == 0xff)))
		wide = "UTF-16BE";
	if (wide)
		return convert(wide, bytes->data, bytes->len, text) ?
			       NULL :
			       "not a text file, or damaged UTF-16";

	/* Keys and numbers are ASCII in any code page; only names can suffer. */
	if (convert("UTF-8", bytes->data, bytes->len, text) ||
	    convert("WINDOWS-1252", bytes->data, bytes->len, text) ||
	    convert("ISO-8859-1", bytes->data, bytes->len, text))
		return NULL;
	return "cannot convert the file to UTF-8";
}

/* Bytes of one blank at @text: as typed, or as editors and `cat` leave them. */
static size_t blank_at(const char *text)
{
	if (!strncmp(text, UTF8_MARK, 3))
		return 3;
	if (!strncmp(text, NO_BREAK_SPACE, 2))
		return 2;
	return isspace((u8)*text) || *text == DOS_END_OF_FILE;
}

static char *trim(char *text)
{
	char *at, *end;

	while (blank_at(text))
		text += blank_at(text);
	for (at = end = text; *at; at += blank_at(at) ?: 1)
		if (!blank_at(at))
			end = at + 1;
	*end = '\0';
	return text;
}

static bool is_comment(const char *text)
{
	return *text == ';' || *text == '#';
}

static void cut_comment(char *value)
{
	bool quoted = false;
	char *at;

	for (at = value; *at; at++) {
		quoted ^= *at == '"';
		if (!quoted && is_comment(at) &&
		    (at == value || isspace((u8)at[-1]))) {
			*at = '\0';
			break;
		}
	}
}

static void parse_line(char *text, struct ini_line *line, struct buf *scratch)
{
	char *mark = strchr(text, *text == '[' ? ']' : '=');
	char *after = mark ? trim(mark + 1) : NULL;

	line->kind = INI_DEFECT;
	line->whole_value = text;
	line->value = "neither a [section] nor a key = value";
	if (!mark || mark == text ||
	    (*text == '[' && *after && !is_comment(after)))
		return;

	*mark = '\0';
	line->kind = *text == '[' ? INI_SECTION : INI_KEY;
	line->name = trim(text + (*text == '['));
	line->whole_value = after;

	buf_truncate(scratch, 0);
	buf_add(scratch, after, strlen(after) + 1);
	line->value = after;
	if (!scratch->failed) {
		cut_comment(scratch->data);
		line->value = trim(scratch->data);
	}
}

const char *ini_parse_bytes(const struct buf *bytes, ini_handler *handler,
			    void *context)
{
	struct buf text = { 0 }, scratch = { 0 };
	const char *why = bytes->len ? decode(bytes, &text) : NULL;
	struct ini_line line = { 0 };
	char *at = text.data;

	while (text.len && text.data[text.len - 1] == '\0')
		buf_truncate(&text, text.len - 1);
	if (!why && text.len && memchr(text.data, '\0', text.len))
		why = "not a text file";

	while (!why && at && *at) {
		char *end = at + strcspn(at, "\r\n");
		size_t returns = strspn(end, "\r");
		char *next = end + returns + (end[returns] == '\n');
		size_t blank_lines = returns && end[returns] != '\n' ?
					     returns - 1 :
					     0;

		*end = '\0';
		at = trim(at);
		line.number++;
		if (*at && !is_comment(at)) {
			parse_line(at, &line, &scratch);
			handler(context, &line);
		}
		line.number += blank_lines;
		at = next;
	}
	buf_free(&text);
	buf_free(&scratch);
	return why;
}

const char *ini_read(const char *path, size_t max_size, ini_handler *handler,
		     void *context)
{
	struct buf bytes = { 0 };
	const char *why = read_file(path, max_size, &bytes) ?:
				  ini_parse_bytes(&bytes, handler, context);

	buf_free(&bytes);
	return why;
}
