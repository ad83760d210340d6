// SPDX-License-Identifier: GPL-2.0-or-later
/* [node 1.2-6] is read as one section for each of those nodes, in which %n is the node-ID. */
#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/text.h"
#include "config/reader.h"

#define EN_DASH "\u2013"
/* Each is there once for every node. */
#define MAX_LINES 10000

struct range {
	struct reader *reader;
	u64 network, first, last; /* @last is 0 outside of such a section */
	unsigned int line;
	struct buf lines; /* of struct ini_line, whose texts are copies */
};

static bool take_number(const char **text, u64 max, u64 *value)
{
	struct literal literal;

	*text += strspn(*text, " \t");
	if (take_literal(text, 10, &literal))
		return false;
	*text += strspn(*text, " \t");
	*value = literal.value;
	return *value >= 1 && *value <= max;
}

static bool parse_title(struct range *range, const char *title)
{
	return take_prefix(&title, "node") &&
	       take_number(&title, CIA309_MAX_NETWORKS, &range->network) &&
	       take_prefix(&title, ".") &&
	       take_number(&title, CIA309_MAX_NODE, &range->first) &&
	       (take_prefix(&title, "-") || take_prefix(&title, EN_DASH)) &&
	       take_number(&title, CIA309_MAX_NODE, &range->last) && !*title &&
	       range->first <= range->last;
}

static const char *with_node(const char *text, u8 node, struct buf *out)
{
	const char *mark;

	for (; (mark = strstr(text, "%n")); text = mark + strlen("%n")) {
		buf_add(out, text, mark - text);
		buf_add_decimal(out, node);
	}
	buf_add_text(out, text);
	return buf_text(out);
}

static void read_for(struct range *range, u8 node)
{
	char title[32];
	struct ini_line line = { INI_SECTION, range->line, title, "", "" };
	const struct ini_line *kept;

	snprintf(title, sizeof(title), "node %llu.%u", range->network, node);
	config_take_line(range->reader, &line);
	buf_for_each(kept, &range->lines) {
		struct buf value = { 0 }, whole = { 0 };

		line = *kept;
		line.value = with_node(kept->value, node, &value);
		line.whole_value = with_node(kept->whole_value, node, &whole);
		config_take_line(range->reader, &line);
		range->reader->config->errors += value.failed || whole.failed;
		buf_free(&value);
		buf_free(&whole);
	}
}

/* A mistake is mostly the same for all, so it is told for the first. */
static void finish(struct range *range)
{
	struct config *config = range->reader->config;
	unsigned int node, errors = config->errors;
	struct ini_line *kept;

	range->reader->is_repeating = true;
	for (node = range->first;
	     node <= range->last && node && config->errors == errors; node++)
		read_for(range, node);
	range->reader->is_repeating = false;

	config->errors += range->lines.failed;
	buf_for_each(kept, &range->lines) {
		free((char *)kept->name);
		free((char *)kept->value);
		free((char *)kept->whole_value);
	}
	buf_free(&range->lines);
	range->last = 0;
}

static void keep(struct range *range, struct ini_line line)
{
	if (range->lines.len > MAX_LINES * sizeof(line))
		return;
	if (range->lines.len == MAX_LINES * sizeof(line)) {
		line.kind = INI_DEFECT;
		line.value =
			"a section for several nodes has 10000 lines at most";
	}
	line.name = must_copy(line.name ?: "");
	line.value = must_copy(line.value);
	line.whole_value = must_copy(line.whole_value);
	buf_add(&range->lines, &line, sizeof(line));
}

static void take_line(void *context, const struct ini_line *line)
{
	struct range *range = context;

	if (line->kind == INI_SECTION ||
	    (line->kind == INI_DEFECT && line->whole_value[0] == '[')) {
		finish(range);
		range->line = line->number;
		if (line->kind == INI_SECTION && parse_title(range, line->name))
			return;
		range->last = 0;
	}
	if (range->last)
		keep(range, *line);
	else
		config_take_line(range->reader, line);
}

const char *config_read_lines(struct reader *reader, const struct buf *bytes)
{
	const struct text_source source = {
		.path = reader->config->path, .remedy = "save the file as UTF-8"
	};
	struct range range = { .reader = reader };
	const char *why = ini_parse(&source, bytes, take_line, &range);

	finish(&range);
	return why;
}
