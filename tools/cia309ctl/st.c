// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The register list as Structured Text (IEC 61131-3): a function block for each network, between
 * arrays of registers and named variables. No text of the configuration is in it but as a symbol.
 */
#include <ctype.h>

#include "canopen/map.h"
#include "ctl.h"

#define NODE_HEALTH map_health(TABLE_FLAGS, 0)
#define LAYOUT_CRC map_health(TABLE_NETWORK, HEALTH_CRC)

enum area {
	INPUT_REGISTERS,
	INPUT_BITS,
	OUTPUT_REGISTERS,
	OUTPUT_BITS,
	AREAS,
};

static const char *const area_names[AREAS] = { "InputRegisters", "InputBits",
					       "OutputRegisters",
					       "OutputBits" };

/* By their count of registers. */
static const char *const words[] = { "WORD", "WORD", "DWORD", "LWORD",
				     "LWORD" };

struct span {
	unsigned int first, last;
};

struct real {
	const char *name, *word, *integer;
	unsigned int fraction, exponent;
};

static const struct real reals[] = {
	{ "REAL", "DWORD", "UDINT", 23, 8 },
	{ "LREAL", "LWORD", "ULINT", 52, 11 },
};

/* PLCs differ on whether DWORD_TO_REAL takes the bits or the number, so it is worked out. */
static void print_unpacking(const struct real *r)
{
	u64 one = 1ULL << r->fraction, mask = (1U << r->exponent) - 1;

	printf("FUNCTION Cia309To%s : %s\n", r->name, r->name);
	printf("VAR_INPUT\n    Bits : %s;\nEND_VAR\n", r->word);
	printf("VAR\n    Digits : %s;\n    Power : INT;\n    Result : %s;\nEND_VAR\n",
	       r->word, r->name);
	printf("Power := %s_TO_INT(SHR(Bits, %u) AND %s#16#%llX);\n", r->word,
	       r->fraction, r->word, mask);
	printf("Digits := Bits AND %s#16#%llX;\n", r->word, one - 1);
	printf("IF Power > 0 THEN Digits := Digits OR %s#16#%llX; ELSE Power := 1; END_IF;\n",
	       r->word, one);
	printf("Result := %s_TO_%s(%s_TO_%s(Digits));\n", r->integer, r->name,
	       r->word, r->integer);
	printf("Power := Power - %llu;\n", mask / 2 + r->fraction);
	printf("WHILE Power > 0 DO Result := Result * 2.0; Power := Power - 1; END_WHILE;\n");
	printf("WHILE Power < 0 AND Result > 0.0 DO Result := Result / 2.0; Power := Power + 1; END_WHILE;\n");
	printf("IF SHR(Bits, %u) <> %s#0 THEN Result := -Result; END_IF;\n",
	       r->fraction + r->exponent, r->word);
	printf("Cia309To%s := Result;\nEND_FUNCTION\n\n", r->name);
}

/* What is not finite becomes NaN, which the gateway refuses for a scaled value. */
static void print_packing(const struct real *r)
{
	u64 one = 1ULL << r->fraction, mask = (1U << r->exponent) - 1;

	printf("FUNCTION Cia309From%s : %s\n", r->name, r->word);
	printf("VAR_INPUT\n    Number : %s;\nEND_VAR\n", r->name);
	printf("VAR\n    Bits : %s;\n    Power : %s;\n    Size : %s;\nEND_VAR\n",
	       r->word, r->integer, r->name);
	printf("Size := ABS(Number);\nPower := %llu;\n",
	       mask / 2 + r->fraction - 1);
	printf("IF NOT (Size = 0.0 OR Size / 2.0 < Size) THEN\n");
	printf("    Bits := %s#16#%llX;\n", r->word,
	       mask << r->fraction | one / 2);
	printf("ELSIF Size > 0.0 THEN\n");
	printf("    WHILE Size >= %llu.0 DO Size := Size / 2.0; Power := Power + 1; END_WHILE;\n",
	       2 * one);
	printf("    WHILE Size < %llu.0 AND Power > 0 DO Size := Size * 2.0; Power := Power - 1; END_WHILE;\n",
	       one);
	printf("    Bits := %s_TO_%s(Power * %llu + %s_TO_%s(Size));\n",
	       r->integer, r->word, one, r->name, r->integer);
	printf("    IF Number < 0.0 THEN Bits := Bits OR SHL(%s#1, %u); END_IF;\n",
	       r->word, r->fraction + r->exponent);
	printf("ELSE\n    Bits := %s#0;\nEND_IF;\n", r->word);
	printf("Cia309From%s := Bits;\nEND_FUNCTION\n\n", r->name);
}

static enum area area_of(struct json_object *value)
{
	return 2 * !strcmp(json_field(value, "direction"), "output") +
	       !json_number(value, "registers");
}

static unsigned int register_of(struct json_object *value)
{
	return json_number(value, "address") /
	       (json_number(value, "registers") ? 1 : 16);
}

static void widen(struct span *span, unsigned int first, unsigned int count)
{
	span->first = span->first ? min_t(unsigned int, span->first, first) :
				    first;
	span->last = max_t(unsigned int, span->last, first + count - 1);
}

static void declare_array(const char *name, struct span span, const char *verb)
{
	if (span.first)
		printf("    %s : ARRAY [%u..%u] OF WORD; (* %s these holding registers *)\n",
		       name, span.first, span.last, verb);
}

static void declare(struct json_object *value)
{
	const char *unit = json_number(value, "registers") ?
				   json_field(value, "unit") :
				   "";

	printf("    %s : %s; (* node %s, %s", json_field(value, "symbol"),
	       ctl_iec_type(value), json_field(value, "node"),
	       json_field(value, "object"));
	if (*unit)
		printf(", in ");
	for (; *unit; unit++)
		if (isalnum((u8)*unit) || strchr("%^.-", *unit) ||
		    (*unit == '/' && unit[1] != '/'))
			putchar(*unit);
	printf(" *)\n");
}

static void declare_all(struct json_object *network, const struct span *spans,
			struct span health)
{
	struct json_object *each,
		*values = json_object_object_get(network, "values");

	printf("VAR_INPUT\n");
	declare_array("NetworkRegisters",
		      (struct span){ MAP_HEALTH, LAYOUT_CRC + 1 }, "read");
	declare_array("NodeRegisters", health, "read");
	declare_array(area_names[INPUT_REGISTERS], spans[INPUT_REGISTERS],
		      "read");
	declare_array(area_names[INPUT_BITS], spans[INPUT_BITS], "read");
	json_for_each(each, values)
		if (area_of(each) >= OUTPUT_REGISTERS)
			declare(each);

	printf("END_VAR\nVAR_OUTPUT\n");
	printf("    LayoutOk : BOOL; (* the gateway has these registers; write none unless it is TRUE *)\n");
	printf("    AllGood : BOOL;\n");
	json_for_each(each, json_object_object_get(network, "nodes"))
		printf("    %s : BOOL;\n", json_field(each, "Good"));
	json_for_each(each, values)
		if (area_of(each) < OUTPUT_REGISTERS)
			declare(each);
	declare_array(area_names[OUTPUT_REGISTERS], spans[OUTPUT_REGISTERS],
		      "write");
	declare_array(area_names[OUTPUT_BITS], spans[OUTPUT_BITS], "write");
	printf("END_VAR\n");
}

static unsigned int shift_of(struct json_object *network, unsigned int count,
			     unsigned int i)
{
	return 16 * (strcmp(json_field(network, "word_order"), "low") ?
			     count - 1 - i :
			     i);
}

static void print_joined(struct json_object *network, struct json_object *value,
			 unsigned int lift)
{
	unsigned int i, count = json_number(value, "registers"),
			first = register_of(value);

	if (count == 1)
		printf("InputRegisters[%u]", first);
	for (i = 0; count > 1 && i < count; i++)
		printf("%sSHL(WORD_TO_%s(InputRegisters[%u]), %u)",
		       i ? " OR " : "", words[count], first + i,
		       shift_of(network, count, i) + lift);
}

static void unpack(struct json_object *network, struct json_object *value)
{
	unsigned int count = json_number(value, "registers");
	const char *type = ctl_iec_type(value);
	bool is_lifted = count == 3 && !strcmp(type, "LINT");

	printf("    %s := ", json_field(value, "symbol"));
	if (!count) {
		printf("(InputBits[%u] AND WORD#16#%04X) <> WORD#0;\n",
		       register_of(value),
		       0x8000 >> json_number(value, "address") % 16);
	} else if (!strcmp(type, "BOOL")) {
		printf("InputRegisters[%u] <> WORD#0;\n", register_of(value));
	} else if (!strcmp(type, "SINT")) {
		printf("INT_TO_SINT(WORD_TO_INT(InputRegisters[%u]));\n",
		       register_of(value));
	} else {
		if (strstr(type, "REAL"))
			printf("Cia309To%s(", type);
		else
			printf("%s_TO_%s(", words[count], type);
		/* Three registers have their sign in the wrong place. */
		print_joined(network, value, is_lifted ? 16 : 0);
		printf(")%s;\n", is_lifted ? " / 65536" : "");
	}
}

static void print_bits_of(struct json_object *value)
{
	const char *type = ctl_iec_type(value),
		   *symbol = json_field(value, "symbol");

	if (strstr(type, "REAL"))
		printf("Cia309From%s(%s)", type, symbol);
	else if (!strcmp(type, "SINT"))
		printf("INT_TO_WORD(SINT_TO_INT(%s))", symbol);
	else
		printf("%s_TO_%s(%s)", type,
		       words[json_number(value, "registers")], symbol);
}

static void pack(struct json_object *network, struct json_object *value)
{
	unsigned int i, count = json_number(value, "registers"),
			first = register_of(value);

	if (!count) {
		printf("    IF %s THEN OutputBits[%u] := OutputBits[%u] OR WORD#16#%04X; END_IF;\n",
		       json_field(value, "symbol"), first, first,
		       0x8000 >> json_number(value, "address") % 16);
		return;
	}
	if (count == 1)
		printf("    OutputRegisters[%u] := ", first);
	else
		printf("    Packed%s := ", words[count]);
	print_bits_of(value);
	printf(";\n");
	for (i = 0; count > 1 && i < count; i++)
		printf("    OutputRegisters[%u] := %s_TO_WORD(SHR(Packed%s, %u) AND %s#16#FFFF);\n",
		       first + i, words[count], words[count],
		       shift_of(network, count, i), words[count]);
}

static void print_body(struct json_object *network, const struct span *spans)
{
	const char *crc = json_field(network, "crc") + strlen("0x");
	struct json_object *each;
	enum area area;

	printf("LayoutOk := NetworkRegisters[%d] = WORD#16#%.4s AND NetworkRegisters[%d] = WORD#16#%s;\n",
	       LAYOUT_CRC, crc, LAYOUT_CRC + 1, crc + 4);
	printf("AllGood := LayoutOk AND NetworkRegisters[%d] = WORD#3;\n",
	       MAP_HEALTH);
	json_for_each(each, json_object_object_get(network, "nodes"))
		printf("%s := LayoutOk AND NodeRegisters[%llu] = WORD#3;\n",
		       json_field(each, "Good"),
		       NODE_HEALTH + json_number(each, "node"));
	for (area = OUTPUT_REGISTERS; area < AREAS; area++)
		if (spans[area].first)
			printf("FOR Address := %u TO %u DO %s[Address] := WORD#0; END_FOR;\n",
			       spans[area].first, spans[area].last,
			       area_names[area]);

	printf("IF LayoutOk THEN\n");
	json_for_each(each, json_object_object_get(network, "values"))
		(area_of(each) < OUTPUT_REGISTERS ? unpack : pack)(network,
								   each);
	printf("END_IF;\n");
}

static void print_block(struct json_object *network)
{
	struct span spans[AREAS] = { 0 }, health = { 0 };
	struct json_object *each;
	unsigned int widest = 0;

	json_for_each(each, json_object_object_get(network, "values")) {
		widen(&spans[area_of(each)], register_of(each),
		      json_number(each, "registers") ?: 1);
		if (area_of(each) == OUTPUT_REGISTERS)
			widest = max_t(unsigned int, widest,
				       json_number(each, "registers"));
	}
	json_for_each(each, json_object_object_get(network, "nodes"))
		widen(&health, NODE_HEALTH + json_number(each, "node"), 1);

	printf("(* Modbus unit %s. Call it in each cycle, after the reads and before the writes. *)\n",
	       json_field(network, "network"));
	printf("FUNCTION_BLOCK Cia309Network%s\n",
	       json_field(network, "network"));
	declare_all(network, spans, health);
	printf("VAR\n    Address : INT;\n%s%sEND_VAR\n",
	       widest > 1 ? "    PackedDWORD : DWORD;\n" : "",
	       widest > 2 ? "    PackedLWORD : LWORD;\n" : "");
	print_body(network, spans);
	printf("END_FUNCTION_BLOCK\n\n");
}

static bool has_type(struct json_object *network, const char *type,
		     enum area area)
{
	struct json_object *value;

	json_for_each(value, json_object_object_get(network, "values"))
		if (area_of(value) == area &&
		    !strcmp(ctl_iec_type(value), type))
			return true;
	return false;
}

static bool any_has_type(struct json_object *networks, const char *type,
			 enum area area)
{
	struct json_object *network;

	json_for_each(network, networks)
		if (has_type(network, type, area))
			return true;
	return false;
}

void ctl_print_st(struct json_object *networks)
{
	struct json_object *network;
	size_t i;

	printf("(* Made by cia309ctl map. Make it anew when the gateway's configuration changes. *)\n\n");
	for (i = 0; i < ARRAY_SIZE(reals); i++) {
		if (any_has_type(networks, reals[i].name, INPUT_REGISTERS))
			print_unpacking(&reals[i]);
		if (any_has_type(networks, reals[i].name, OUTPUT_REGISTERS))
			print_packing(&reals[i]);
	}
	json_for_each(network, networks)
		print_block(network);
}
