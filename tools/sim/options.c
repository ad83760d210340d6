// SPDX-License-Identifier: GPL-2.0-or-later
#include "base/memory.h"
#include "base/text.h"
#include "core/canopen.h"
#include "sim/options.h"

enum kind {
	FLAG,
	NUMBER,
	TIME,
	SHEET
};

#define MAX_HEARTBEAT_NS (UINT16_MAX * NSEC_PER_MSEC)
#define AT(field) offsetof(struct sim_options, field)

static const struct sim_option {
	const char *name;
	enum kind kind;
	size_t offset;
	u64 max;
	const char *help;
} table[] = {
	{ "eds", SHEET, AT(eds), 0, "be the device of that EDS or DCF" },
	{ "software", NUMBER, AT(software_id), UINT32_MAX,
	  "the software ID (1)" },
	{ "mute", FLAG, AT(mute), 0,
	  "send no heartbeat, and answer no guarding" },
	{ "delay", TIME, AT(delay_ns), 600 * NSEC_PER_SEC,
	  "wait before each SDO or LSS response" },
	{ "serial", NUMBER, AT(serial), UINT32_MAX,
	  "the serial number (1000 plus the node-ID)" },
	{ "lss-gap", TIME, AT(lss_gap_ns), NSEC_PER_SEC,
	  "miss an LSS frame that follows sooner" },
	{ "heartbeat", TIME, AT(heartbeat_ns), MAX_HEARTBEAT_NS,
	  "the initial value of 1017h" },
	{ "block-size", NUMBER, AT(block_size), SDO_BLOCK_SEGMENTS,
	  "segments in a block that is received (127)" },
	{ "no-block", FLAG, AT(no_block), 0, "refuse the block protocol" },
	{ "no-crc", FLAG, AT(no_crc), 0, "offer no block CRC" },
	{ "pad", FLAG, AT(pad), 0, "answer small objects with four bytes" },
	{ "unsized", FLAG, AT(unsized), 0, "never say how large an upload is" },
	{ "short-frames", FLAG, AT(short_frames), 0,
	  "leave unused bytes out of SDO responses" },
	{ "lose", NUMBER, AT(lose), SDO_BLOCK_SEGMENTS - 1,
	  "lose segment N of every other block" },
	{ "bad-crc", FLAG, AT(bad_crc), 0, "send a wrong block CRC" },
	{ "bad-toggle", FLAG, AT(bad_toggle), 0, "never set a toggle bit" },
	{ "silent", FLAG, AT(silent), 0,
	  "obey SDO requests, but never answer" },
};

static const struct sim_option *find(const char *name)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(table); i++)
		if (!strcmp(table[i].name, name))
			return &table[i];
	return NULL;
}

bool sim_option_has_value(const char *name)
{
	const struct sim_option *option = find(name);

	return option && option->kind != FLAG;
}

const char *sim_option_set(struct sim_options *options, const char *name,
			   const char *value)
{
	const struct sim_option *option = find(name);
	const char *why;
	void *field;

	if (!option)
		return "unknown option";
	if ((option->kind == FLAG) != !value)
		return value ? "takes no value" : "needs a value";

	field = (char *)options + option->offset;
	if (option->kind == SHEET) {
		struct eds *eds = must_alloc(sizeof(*eds));

		options->eds = eds;
		return eds_read(eds, value);
	}
	if (option->kind == FLAG) {
		*(bool *)field = true;
		return NULL;
	}
	why = option->kind == TIME ? parse_duration(value, field) :
				     parse_unsigned(value, 0, U64_MAX, field);
	return why ?: *(u64 *)field > option->max ? "out of range" : NULL;
}

void sim_options_print(FILE *out)
{
	static const char *const values[] = { "", "N", "TIME", "FILE" };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(table); i++)
		fprintf(out, "  --%s %-*s %s\n", table[i].name,
			(int)(18 - strlen(table[i].name)),
			values[table[i].kind], table[i].help);
}
