// SPDX-License-Identifier: GPL-2.0-or-later
/* The input and output lines. */
#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/text.h"
#include "canopen/map.h"
#include "plan/mapping.h"

#define MAX_POLL_MS 86400000
#define NO_BIT (-1)

/* What a line says. Its address is not yet known to be that of a register or of a bit. */
struct wish {
	struct point point;
	u64 address;
	int bit;
	bool has_address, by_sdo;
};

static const char *take_period(struct point *point, struct words *words)
{
	u64 ms = 0;
	const char *why = line_take_time(words, NSEC_PER_MSEC, &ms);

	if (why || !ms || ms > MAX_POLL_MS)
		return why ?: "poll needs a period from 1ms to one day";
	point->poll_ms = ms;
	return NULL;
}

static bool parse_real(const char *text, size_t len, double *value)
{
	char copy[64] = "", *end;

	if (!len || len >= sizeof(copy) ||
	    strspn(text, "0123456789+-.,eE") < len)
		return false;
	end = strchr(memcpy(copy, text, len), ',');
	if (end)
		*end = '.';
	*value = strtod(copy, &end);
	return !*end;
}

/* 1,000 is a thousand to some, and one to others. */
static bool is_ambiguous(const char *text)
{
	const char *comma = strchr(text, ',');

	return comma && strspn(comma + 1, "0123456789") == 3 &&
	       strtol(text, NULL, 10);
}

/* 0.001, 1e-3, 0,001 or 360/4096. */
static const char *parse_factor(const char *text, double *value)
{
	const char *slash = strchr(text, '/');
	double divisor = 1;

	if (is_ambiguous(text) || (slash && is_ambiguous(slash + 1)))
		return "a comma before three digits could be read in two ways: write a decimal point, or no comma";
	if (!parse_real(text, slash ? (size_t)(slash - text) : strlen(text),
			value) ||
	    (slash && !parse_real(slash + 1, strlen(slash + 1), &divisor)) ||
	    !divisor || !isfinite((float)(*value /= divisor)))
		return "scale and offset need a number, such as 0.001 or 360/4096";
	return NULL;
}

static const char *take_type(struct point *point, const char *name)
{
	const struct type *type = type_by_name(name);

	if (!type || (point->type && point->type->size &&
		      point->type->size != type->size))
		return "an unknown type, or not the size that the EDS gives";
	point->type = type;
	return NULL;
}

static const char *replace(char **text, const char *value)
{
	free(*text);
	*text = must_copy(value);
	return NULL;
}

static const char *take_option(struct wish *wish, struct words *words)
{
	const char *value, *word = words_take(words);
	struct point *point = &wish->point;
	u64 number;

	if (word_matches(word, "poll") && !point->is_output)
		return take_period(point, words);
	if (word_matches(word, "sdo") && point->is_output) {
		wish->by_sdo = true;
		return NULL;
	}

	value = words_take(words) ?: "";
	if (word_matches(word, "at")) {
		wish->has_address = true;
		if (parse_unsigned(value, 0, UINT16_MAX, &wish->address))
			wish->address = 0;
		return NULL;
	}
	if (word_matches(word, "bit")) {
		if (parse_unsigned(value, 0, PDO_BITS - 1, &number))
			return "bits count from 0, which is the lowest";
		wish->bit = number;
		return NULL;
	}
	if (word_matches(word, "scale"))
		return parse_factor(value, &point->scale) ?:
			       (float)point->scale	  ? NULL :
						     "the scale must not be 0";
	if (word_matches(word, "offset")) {
		point->scale = point->scale ?: 1;
		return parse_factor(value, &point->zero);
	}
	if (word_matches(word, "type"))
		return take_type(point, value);
	if (word_matches(word, "unit") && *value)
		return replace(&point->unit, value);
	if (word_matches(word, "as") && *value)
		return replace(&point->name, value);
	return "after the object come at, as, type, scale, offset, unit, bit, and for an input poll or for an output sdo";
}

static const char *check_address(const struct wish *wish)
{
	bool is_output = wish->point.is_output;

	if (!wish->has_address)
		return NULL;
	if (wish->bit != NO_BIT)
		return wish->address - map_first_bit(is_output) < NAMED_BITS ?
			       NULL :
			       "bits of inputs are at 4096 to 8191, and of outputs at 8192 to 12287";
	return wish->address - map_first(is_output) < NAMED_REGISTERS ?
		       NULL :
		       "inputs are at 3000 to 7999, and outputs at 8000 to 12999";
}

static const char *check_wish(const struct wish *wish,
			      const struct eds_entry *entry)
{
	const struct point *point = &wish->point;

	if (!point->type)
		return "its type is not known: give an eds line, or type";
	if (!point->type->size)
		return "a string or a domain has no registers: use the mailbox";
	if (!(entry->access & (point->is_output ? EDS_WRITE : EDS_READ)))
		return point->is_output ? "the object is read-only" :
					  "the object is write-only";
	if (point->scale && (point->type->kind == KIND_BOOLEAN ||
			     point->type->kind > KIND_REAL))
		return "only a number can have a scale or an offset";
	if (wish->bit != NO_BIT && (point->scale || point->unit))
		return "a bit has no scale, offset or unit";
	if (wish->bit != NO_BIT && !type_is_integer(point->type))
		return "only a whole number has bits";
	return NULL;
}

static struct point *find_point(const struct draft *draft,
				const struct point *like)
{
	struct point *other;

	for_each_own_point(other, draft)
		if (is_same_object(other, like))
			return other;
	return NULL;
}

/* Whether a further line may name the object of @point. */
static const char *check_sharing(const struct draft *draft,
				 const struct wish *wish,
				 const struct point *point)
{
	const struct named_bit *other;

	if (wish->bit == NO_BIT && point->registers)
		return "the object is there twice";
	if (point->is_output && (wish->bit == NO_BIT || point->registers))
		return "an output is written either whole or by its bits";
	if (point->type != wish->point.type ||
	    point->poll_ms != wish->point.poll_ms ||
	    (point->is_output && wish->by_sdo != !point->pdo))
		return "all lines of one object need the same type, and the same poll or sdo";
	for_each_own_bit(other, draft)
		if (is_same_object(other, point) && other->number == wish->bit)
			return "the bit is there twice";
	return NULL;
}

/* It has neither registers nor a name yet. */
static const char *add_point(struct device_pdos *pdos, const struct wish *wish,
			     const struct eds_entry *entry)
{
	struct point point = wish->point;
	const char *why = point.poll_ms || wish->by_sdo ?
				  NULL :
				  device_pdos_place(pdos, entry, &point);

	if (why)
		return why;
	if (point.pdo &&
	    entry->direction == (point.is_output ? EDS_INPUT : EDS_OUTPUT))
		plan_warning(
			pdos->draft, point.line,
			"the EDS marks it as an %s, so the device may refuse to map it; %s",
			point.is_output ? "input (rwr)" : "output (rww)",
			point.is_output ?
				"add the word sdo if it does" :
				"to write it, make this an output line");
	point.bits = point.bits ?: 8 * point.type->size;
	point.name = must_copy("");
	point.unit = NULL;
	buf_add(&pdos->draft->network->points, &point, sizeof(point));
	return pdos->draft->network->points.failed ? "out of memory" : NULL;
}

static const char *add_bit(struct draft *draft, const struct wish *wish,
			   const struct point *point, const char *name)
{
	struct named_bit bit = {
		.line = wish->point.line,
		.node = point->node,
		.index = point->index,
		.subindex = point->subindex,
		.is_output = point->is_output,
		.number = wish->bit,
		.address = wish->address,
	};

	if (wish->bit >= (point->type->kind == KIND_BOOLEAN ? 1 : point->bits))
		return "the object has no such bit";
	bit.name = must_copy(name);
	buf_add(&draft->network->bits, &bit, sizeof(bit));
	return draft->network->bits.failed ? "out of memory" : NULL;
}

static void give_registers(struct point *point, const struct wish *wish,
			   const char *name)
{
	point->line = wish->point.line;
	point->address = wish->address;
	point->scale = wish->point.scale;
	point->zero = wish->point.zero;
	point->registers = (point_type(point)->size + 1) / 2;
	replace(&point->name, name);
	if (wish->point.unit)
		replace(&point->unit, wish->point.unit);
}

static const char *fulfil(struct device_pdos *pdos, const struct wish *wish,
			  const struct eds_entry *entry)
{
	struct point *point = find_point(pdos->draft, &wish->point);
	const char *why = point ? check_sharing(pdos->draft, wish, point) :
				  add_point(pdos, wish, entry);
	struct buf name = { 0 };

	if (why)
		return why;
	point = point ?: find_point(pdos->draft, &wish->point);
	eds_format_name(entry, &name);
	if (wish->bit == NO_BIT) {
		give_registers(point, wish,
			       wish->point.name ?: buf_text(&name));
	} else {
		if (name.len)
			buf_printf(&name, " bit %d", wish->bit);
		why = add_bit(pdos->draft, wish, point,
			      wish->point.name ?: buf_text(&name));
	}
	buf_free(&name);
	return why;
}

static void take_point(struct device_pdos *pdos, const struct config_line *line,
		       const struct eds_entry *entry, struct words *words)
{
	struct wish wish = {
		.point = { .line = line,
			   .node = pdos->draft->node->id,
			   .index = entry->index,
			   .subindex = entry->subindex,
			   .type = entry->type,
			   .is_output = pdos->are_outputs },
		.bit = NO_BIT,
	};
	const char *why = NULL;

	while (words->current && !why)
		why = take_option(&wish, words);
	why = why			       ?:
		      words->error	       ?:
		      check_address(&wish)     ?:
		      check_wish(&wish, entry) ?:
						 fulfil(pdos, &wish, entry);
	if (why)
		plan_error(pdos->draft, line, "%s", why);
	free(wish.point.name);
	free(wish.point.unit);
}

static bool has_lines(const struct draft *draft, const char *key)
{
	const struct config_line *line;

	for_each_line(line, draft, key)
		return true;
	return false;
}

bool plan_points(struct draft *draft, struct device_pdos *pdos,
		 bool are_outputs)
{
	const char *key = are_outputs ? "output" : "input";
	const struct config_line *line;

	pdos->draft = draft;
	pdos->are_outputs = are_outputs;
	if (!has_lines(draft, key) &&
	    !has_lines(draft, are_outputs ? "rpdo" : "tpdo"))
		return false;

	device_pdos_describe(pdos);
	for_each_line(line, draft, key) {
		struct buf text = { 0 };
		struct eds_entry entry;
		struct words words;

		if (line_take_object(draft, line, &entry, &words, &text))
			take_point(pdos, line, &entry, &words);
		buf_free(&text);
	}
	device_pdos_set_up(pdos);
	return has_lines(draft, key);
}
