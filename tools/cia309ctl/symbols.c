// SPDX-License-Identifier: GPL-2.0-or-later
/* Names and types as IEC 61131-3 has them. */
#include <ctype.h>

#include "base/text.h"
#include "ctl.h"

/* With a suffix, that is within what all common PLC tools take. */
#define MAX_SYMBOL 60

static const char *spelt_out(const char **text)
{
	static const char *const letters[][2] = {
		{ "\u00e4", "ae" }, { "\u00f6", "oe" }, { "\u00fc", "ue" },
		{ "\u00df", "ss" }, { "\u00c4", "Ae" }, { "\u00d6", "Oe" },
		{ "\u00dc", "Ue" },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(letters); i++) {
		if (!strncmp(*text, letters[i][0], strlen(letters[i][0]))) {
			*text += strlen(letters[i][0]);
			return letters[i][1];
		}
	}
	return NULL;
}

/* A symbol has no underscore at its end, or next to another. Returns whether anything was added. */
static bool add_words(struct buf *symbol, const char *text)
{
	size_t start = symbol->len;
	bool has_gap = true;

	while (*text && symbol->len < MAX_SYMBOL) {
		const char *letters = spelt_out(&text);

		if (!letters && !isalnum((u8)*text)) {
			has_gap = true;
			text++;
			continue;
		}
		if (has_gap && symbol->len)
			buf_add_byte(symbol, '_');
		has_gap = false;
		if (letters)
			buf_add_text(symbol, letters);
		else
			buf_add_byte(symbol, *text++);
	}
	return symbol->len > start;
}

/* Case does not tell symbols apart. Returns false if it is taken. */
static bool claim(struct json_object *taken, const struct buf *symbol)
{
	struct buf key = { 0 };
	bool is_free;
	size_t i;

	for (i = 0; i < symbol->len; i++)
		buf_add_byte(&key, tolower((u8)symbol->data[i]));
	is_free = !json_object_object_get_ex(taken, buf_text(&key), NULL);
	json_object_object_add(taken, buf_text(&key), NULL);
	buf_free(&key);
	return is_free;
}

static void make_unique(struct json_object *taken, struct buf *symbol)
{
	size_t len = symbol->len;
	unsigned int count;

	for (count = 2; !claim(taken, symbol) && !symbol->failed; count++) {
		buf_truncate(symbol, len);
		buf_printf(symbol, "_%u", count);
	}
}

/* Such as END_VAR, INT_TO_REAL or R_TRIG would be, after a node of that name. */
static bool may_be_keyword(const struct buf *symbol)
{
	static const char *const starts[] = { "end",	  "var",     "date",
					      "time",	  "non",     "read",
					      "function", "initial", "r",
					      "f",	  "to",	     "is" };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(starts); i++)
		if (word_matches(buf_text(symbol), starts[i]))
			return true;
	return false;
}

static void name_node(struct json_object *node, const char *prefix,
		      struct json_object *taken)
{
	static const char *const health[] = { "State", "Health", "Emergency",
					      "Error_register", "Good" };
	struct buf symbol = { 0 }, own = { 0 };
	size_t i;

	add_words(&own, json_field(node, "name"));
	buf_add_text(&symbol, prefix);
	if (!own.len || isdigit((u8)own.data[0]) || may_be_keyword(&own))
		buf_printf(&symbol, "%sNode%s", *prefix ? "_" : "",
			   json_field(node, "node"));
	buf_truncate(&own, min_t(size_t, own.len, MAX_SYMBOL / 2));
	add_words(&symbol, buf_text(&own));
	make_unique(taken, &symbol);

	for (i = 0; i < ARRAY_SIZE(health); i++) {
		buf_truncate(&own, 0);
		buf_printf(&own, "%s_%s", buf_text(&symbol), health[i]);
		make_unique(taken, &own);
		json_add_string(node, health[i], buf_text(&own));
	}
	buf_free(&own);
	json_add_text(node, "symbol", &symbol);
}

static void name_value(struct json_object *value, struct json_object *node,
		       struct json_object *taken)
{
	struct buf symbol = { 0 };

	buf_add_text(&symbol, json_field(node, "symbol"));
	if (!add_words(&symbol, json_field(value, "name"))) {
		add_words(&symbol, json_field(value, "object"));
		if (json_object_object_get(value, "bit"))
			buf_printf(&symbol, "_bit_%s",
				   json_field(value, "bit"));
	}
	make_unique(taken, &symbol);
	json_add_text(value, "symbol", &symbol);
	json_add_string(value, "node_name", json_field(node, "name"));
}

static void name_network(struct json_object *network, bool is_alone,
			 struct json_object *taken)
{
	struct json_object *node, *value, *nodes[CIA309_MAX_NODE + 1] = { 0 };
	char prefix[16] = "";

	if (!is_alone)
		snprintf(prefix, sizeof(prefix), "Net%s",
			 json_field(network, "network"));
	json_for_each(node, json_object_object_get(network, "nodes")) {
		name_node(node, prefix, taken);
		nodes[json_number(node, "node")] = node;
	}
	json_for_each(value, json_object_object_get(network, "values"))
		name_value(value, nodes[json_number(value, "node")], taken);
}

/* Each has an underscore in it, so the formats can have names of their own without one. */
void ctl_add_symbols(struct json_object *networks)
{
	struct json_object *network, *taken = json_object_new_object();

	json_for_each(network, networks)
		name_network(network, json_object_array_length(networks) == 1,
			     taken);
	json_object_put(taken);
}

const char *ctl_iec_type(struct json_object *value)
{
	static const char *const integers[2][4] = {
		{ "USINT", "UINT", "UDINT", "ULINT" },
		{ "SINT", "INT", "DINT", "LINT" },
	};
	const struct type *type = type_by_name(json_field(value, "type"));

	if (!type || type->kind == KIND_BOOLEAN)
		return "BOOL";
	if (type->kind == KIND_REAL)
		return type->size == sizeof(float) ? "REAL" : "LREAL";
	return integers[type->kind == KIND_SIGNED][fls64(type->size - 1)];
}
