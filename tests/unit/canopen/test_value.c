// SPDX-License-Identifier: GPL-2.0-or-later
/* Values as text. The bytes are those of CiA 301, IEEE 754 and RFC 4648. */
#include <stdlib.h>

#include "../bench.h"
#include "base/text.h"
#include "canopen/value.h"

static const char *parse(const char *type, const char *text, struct buf *data)
{
	char *line = strdup(text);
	struct words words;
	const char *why;

	buf_free(data);
	words_init(&words, line);
	why = value_parse(type_by_name(type), &words, data) ?: words.error;
	if (!why && words.current)
		why = "spare word";
	free(line);
	return why;
}

static void check_format(const char *type, const void *data, size_t len,
			 const char *expected)
{
	struct buf text = { 0 };

	value_format(type_by_name(type), data, len, &text);
	assert_string_equal(buf_text(&text), expected);
	buf_free(&text);
}

static void text_and_bytes_correspond(void **state)
{
	static const char *const cases[][3] = {
		{ "b", "1", "01" },
		{ "u8", "255", "FF" },
		{ "u16", "266", "0A01" },
		{ "u24", "16777215", "FFFFFF" },
		{ "u32", "2147483648", "00000080" },
		{ "u40", "4328719365", "0504030201" },
		{ "u48", "281474976710655", "FFFFFFFFFFFF" },
		{ "u56", "1", "01000000000000" },
		{ "u64", "18446744073709551615", "FFFFFFFFFFFFFFFF" },
		{ "i8", "-128", "80" },
		{ "i16", "-266", "F6FE" },
		{ "i24", "-8388608", "000080" },
		{ "i32", "-100", "9CFFFFFF" },
		{ "i40", "549755813887", "FFFFFFFF7F" },
		{ "i48", "-1", "FFFFFFFFFFFF" },
		{ "i56", "-2", "FEFFFFFFFFFFFF" },
		{ "i64", "-9223372036854775808", "0000000000000080" },
		{ "x8", "0x0A", "0A" },
		{ "x16", "0x00FB", "FB00" },
		{ "x32", "0x00020192", "92010200" },
		{ "x64", "0x0102030405060708", "0807060504030201" },
		{ "r32", "6.25", "0000C840" },
		{ "r32", "0.1", "CDCCCC3D" },
		{ "r32", "16777216", "0000804B" },
		{ "r32", "-inf", "000080FF" },
		{ "r64", "0.30000000000000004", "343333333333D33F" },
		{ "r64", "-0", "0000000000000080" },
		{ "t", "258 86399999", "FF5B26050201" },
		{ "td", "1 268435455", "FFFFFF0F0100" },
		{ "vs", "\"Hello \"\"World\"\"\"",
		  "48656C6C6F2022576F726C6422" },
		{ "vs", "\"# a\"", "232061" },
		{ "vs", "\"\"", "" },
		{ "os", "Zm9vYg==", "666F6F62" },
		{ "us", "QQBCAA==", "41004200" },
		{ "d", "Zm9vYmE=", "666F6F6261" },
		{ "hex", "01 AB FF", "01ABFF" },
	};
	struct buf data = { 0 };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_null(parse(cases[i][0], cases[i][1], &data));
		assert_string_equal(hex_of(&data), cases[i][2]);
		check_format(cases[i][0], buf_text(&data), data.len,
			     cases[i][1]);
	}
	buf_free(&data);
}

static void other_spellings_are_taken(void **state)
{
	static const char *const cases[][3] = {
		{ "U16", "0X64", "6400" },
		{ "i8", "-0x80", "80" },
		{ "i8", "+5", "05" },
		{ "u8", "007", "07" },
		{ "r32", "22e3", "00E0AB46" },
		{ "r32", ".5 # half", "0000003F" },
		{ "r32", "1e-45", "01000000" },
		{ "vs", "a\"b", "612262" },
		{ "hex", "01ab ff", "01ABFF" },
		{ "hex", "01 2 30 4567", "0102304567" },
		{ "d", "\"\"", "" },
	};
	struct buf data = { 0 };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_null(parse(cases[i][0], cases[i][1], &data));
		assert_string_equal(hex_of(&data), cases[i][2]);
	}
	buf_free(&data);
}

static void nothing_is_clamped_cut_or_guessed(void **state)
{
	static const char *const cases[][2] = {
		{ "b", "2" },
		{ "u8", "256" },
		{ "u8", "-1" },
		{ "u8", "1.5" },
		{ "u8", "1e1" },
		{ "u8", "0x" },
		{ "u8", "010" },
		{ "u8", "" },
		{ "u8", "\"\"" },
		{ "u8", "1 2" },
		{ "u24", "0x1000000" },
		{ "u64", "18446744073709551616" },
		{ "i8", "128" },
		{ "i8", "-129" },
		{ "i8", "--1" },
		{ "i16", "0xFFFF" },
		{ "i64", "9223372036854775808" },
		{ "i64", "-9223372036854775809" },
		{ "r32", "1e39" },
		{ "r32", "1e-50" },
		{ "r64", "1,5" },
		{ "t", "1" },
		{ "t", "1 86400000" },
		{ "td", "65536 0" },
		{ "vs", "\"open" },
		{ "vs", "\"a\"b" },
		{ "vs", "two words" },
		{ "vs", "a\033b" },
		{ "d", "Zm9" },
		{ "d", "Zm9v!" },
		{ "us", "QQ==" },
		{ "hex", "123" },
		{ "hex", "1 g" },
		{ "hex", "0x01" },
	};
	struct buf data = { 0 };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(cases); i++)
		if (!parse(cases[i][0], cases[i][1], &data))
			fail_msg("%s took '%s'", cases[i][0], cases[i][1]);
	buf_free(&data);
}

static void string_from_a_device_cannot_forge_a_reply(void **state)
{
	check_format("vs", "a\r\n[2] OK", 9, "\"a\\x0D\\x0A[2] OK\"");
	check_format("vs", "\033[2J\x7f\x9b\xc2\x9b", 8,
		     "\"\\x1B[2J\\x7F\\x9B\\xC2\\x9B\"");
	check_format("vs", "a\0b\0\0", 5, "\"a\\x00b\"");
	check_format("vs", "Pr\xc3\xbc\xfc\xc3", 6, "\"Pr\xc3\xbc\\xFC\\xC3\"");
}

static void every_number_reads_back_exactly(void **state)
{
	struct buf text = { 0 }, data = { 0 };
	const struct type *type;
	u64 seed = 309;
	int i;

	for (type = types; type->name; type++) {
		if (!type->size || type->kind == KIND_BOOLEAN ||
		    type->kind > KIND_REAL)
			continue;
		for (i = 0; i < 5000; i++) {
			u32 bytes[2] = { next_random(&seed),
					 next_random(&seed) };

			buf_truncate(&text, 0);
			value_format(type, bytes, type->size, &text);
			assert_null(parse(type->name, text.data, &data));
			if (!strstr(text.data, "nan"))
				assert_memory_equal(data.data, bytes,
						    type->size);
		}
	}
	buf_free(&text);
	buf_free(&data);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(text_and_bytes_correspond),
		cmocka_unit_test(other_spellings_are_taken),
		cmocka_unit_test(nothing_is_clamped_cut_or_guessed),
		cmocka_unit_test(string_from_a_device_cannot_forge_a_reply),
		cmocka_unit_test(every_number_reads_back_exactly),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
