// SPDX-License-Identifier: GPL-2.0-or-later
/* Numbers, times, rates and objects, as manuals and PLC tools print them. */
#include "../bench.h"
#include "base/text.h"
#include "eds/eds.h"

/* @cause is part of the message, or NULL if @text is @value. */
struct spelling {
	const char *text;
	u64 value;
	const char *cause;
};

static void check_all(const char *(*parse)(const char *text, u64 *value),
		      const struct spelling *each)
{
	for (; each->text; each++) {
		u64 value = 0;
		const char *why = parse(each->text, &value);

		if (each->cause ? !strstr(why ?: "", each->cause) :
				  why || value != each->value)
			fail_msg("'%s' gives %llu, %s", each->text, value,
				 why ?: "no error");
	}
}

#define IS(text, value)           \
	{                         \
		text, value, NULL \
	}
#define BAD(text, cause)       \
	{                      \
		text, 0, cause \
	}

static const char *number(const char *text, u64 *value)
{
	return parse_unsigned(text, 0, U64_MAX, value);
}

static void numbers_have_one_meaning_or_none(void **state)
{
	static const struct spelling spellings[] = {
		IS("9Ah", 154),
		IS("09AH", 154),
		IS("FFh", 255),
		IS("0x9A", 154),
		IS("#x9a", 154),
		IS("16#9A", 154),
		IS("2#1001_1010", 154),
		IS("8#232", 154),
		IS("10#0154", 154),
		IS("DW#16#9A", 154),
		IS("1_000", 1000),
		IS("16#FFFF_FFFF_FFFF_FFFF", U64_MAX),
		BAD("1_0000_0000_0000_0000h", "range"),
		BAD("B#16#100", "range"),
		BAD("9A", "hexadecimal"),
		BAD("1.000", "whole"),
		BAD("1 000", "one piece"),
		BAD("0_10", "octal"),
		BAD("each", "not a"),
		BAD("h", "not a"),
		BAD("", "not a"),
		BAD("16#", "not a"),
		BAD("2#12", "not a"),
		BAD("3#12", "not a"),
		BAD("1_", "not a"),
		BAD("_1", "not a"),
		BAD("1__0", "not a"),
		BAD("0x9Ah", "not a"),
		{ 0 }
	};

	check_all(number, spellings);
}

static void times_are_exact(void **state)
{
	static const struct spelling spellings[] = {
		IS("500 ms", 500000000),
		IS("1.5s", 1500000000),
		IS("0,5 s", 500000000),
		IS("0.125s", 125000000),
		IS("T#500ms", 500000000),
		IS("t#1S_050MS", 1050000000),
		IS("TIME#1.500s", 1500000000),
		IS("T#1h1m", 3660000000000),
		IS("2 min", 120000000000),
		IS("250\u00a0\u00b5s", 250000),
		IS("250\u03bcs", 250000),
		IS("1_000us", 1000000),
		IS("250us", 250000),
		IS("2 S", 2000000000),
		IS("0", 0),
		IS("00", 0),
		BAD("100", "unit"),
		BAD("ms", "unit"),
		BAD("500", "unit"),
		BAD("", "unit"),
		BAD("T#", "unit"),
		BAD("64h", "unit"),
		BAD("5m", "unit"),
		BAD("1s500", "unit"),
		BAD("1s_", "unit"),
		BAD("1.500 s", "thousands"),
		BAD("T#1,000ms", "thousands"),
		BAD("T#1ms1s", "large to small"),
		BAD("T#1.5s1ms", "last part"),
		BAD("0.0000000001s", "too many"),
		BAD("-1s", "negative"),
		BAD("010ms", "octal"),
		BAD("T#213504d", "range"),
		BAD("99999999999999s", "range"),
		{ 0 }
	};
	u64 count;

	check_all(parse_duration, spellings);
	assert_non_null(strstr(parse_time("1.5ms", NSEC_PER_MSEC, &count),
			       "milliseconds"));
	assert_non_null(strstr(parse_time("1.5us", NSEC_PER_USEC, &count),
			       "microseconds"));
}

static const char *rate(const char *text, u64 *value)
{
	u32 bitrate = 0;
	const char *why = parse_bitrate(text, &bitrate);

	*value = bitrate;
	return why;
}

static void rates_are_in_bits(void **state)
{
	static const struct spelling spellings[] = { IS("250 kbit/s", 250000),
						     IS("250kbps", 250000),
						     IS("250 kBaud", 250000),
						     IS("1 Mbit/s", 1000000),
						     IS("0.5M", 500000),
						     IS("83,333 kBit/s", 83333),
						     IS("125_000", 125000),
						     IS("1m", 1000000),
						     BAD("250", "5k to 1M"),
						     BAD("250.000", "5k to 1M"),
						     BAD("1.000k", "5k to 1M"),
						     BAD("2M", "5k to 1M"),
						     BAD("125 kB/s", "unit"),
						     BAD("83.3333k", "whole"),
						     BAD("18446744073709552k",
							 "5k to 1M"),
						     { 0 } };

	check_all(rate, spellings);
}

static const char *object(const char *text, u64 *value)
{
	u8 subindex;
	u16 index;

	if (!parse_object(text, &index, &subindex))
		return object_mistake(text) ?: "a name";
	*value = index << 8 | subindex;
	return NULL;
}

static void objects_are_told_from_names(void **state)
{
	static const struct spelling spellings[] = {
		IS("6041h", 0x604100),
		IS("6041h:01h", 0x604101),
		IS("0x6041:1", 0x604101),
		IS("16#6041:16#10", 0x604110),
		IS("#x6041:01", 0x604101),
		IS("6041sub10", 0x604110),
		IS("6041h sub 1", 0x604101),
		IS("6041.1", 0x604101),
		IS("6041/01", 0x604101),
		IS("6041.1A", 0x60411a),
		IS("6041:10", 0x604110),
		IS("0x6041:10", 0x604110),
		IS("A4C0h", 0xa4c000),
		IS("5", 0x500),
		BAD("6041.10", "decimal or"),
		BAD("16#6041:10", "decimal or"),
		BAD("6041h sub 10", "decimal or"),
		BAD("16041h", "FFFF"),
		BAD("6041:100", "FF"),
		BAD("Beach", "a name"),
		BAD("Feed.1", "a name"),
		BAD("CH.1", "a name"),
		BAD("2000 .5", "a name"),
		BAD("6041:", "a name"),
		BAD("", "a name"),
		{ 0 }
	};

	check_all(object, spellings);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(numbers_have_one_meaning_or_none),
		cmocka_unit_test(times_are_exact),
		cmocka_unit_test(rates_are_in_bits),
		cmocka_unit_test(objects_are_told_from_names),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
