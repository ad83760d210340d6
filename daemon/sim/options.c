// SPDX-License-Identifier: GPL-2.0-or-later
#include "base/memory.h"
#include "base/text.h"
#include "core/canopen.h"
#include "sim/options.h"

enum kind {
	FLAG,
	NUMBER,
	TIME,
	SHEET,
	MODULES,
	STATE,
	ENTRY,
	ENTRY_VALUE,
};

#define MAX_HEARTBEAT_NS (UINT16_MAX * NSEC_PER_MSEC)
#define MAX_WAIT_NS (600 * NSEC_PER_SEC)
#define AT(field) offsetof(struct sim_options, field)

static const struct sim_option {
	const char *name;
	enum kind kind;
	size_t offset;
	u64 max; /* or the kind of an oddity */
	const char *help;
} table[] = {
	{ "eds", SHEET, AT(eds), 0, "be the device of that EDS or DCF" },
	{ "modules", MODULES, AT(eds), 0,
	  "have these modules of that EDS fitted" },
	{ "software", NUMBER, AT(software_id), UINT32_MAX,
	  "the software ID (1)" },
	{ "mute", FLAG, AT(mute), 0,
	  "send no heartbeat, and answer no guarding" },
	{ "delay", TIME, AT(delay_ns), MAX_WAIT_NS,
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
	{ "state", STATE, AT(state), 0,
	  "be found operational, stopped or pre-operational" },
	{ "slow-boot", TIME, AT(slow_boot_ns), MAX_WAIT_NS,
	  "be dead so long before each boot-up" },
	{ "deaf", TIME, AT(deaf_ns), MAX_WAIT_NS,
	  "miss SDO requests so long after each boot-up" },
	{ "no-boot-up", FLAG, AT(no_boot_up), 0, "send no boot-up message" },
	{ "boot-ups", NUMBER, AT(boot_ups), 100,
	  "send so many, 100 ms apart, and be dead until the last" },
	{ "eager-heartbeat", FLAG, AT(eager_heartbeat), 0,
	  "send a heartbeat at once when the state changes" },
	{ "self-start", FLAG, AT(self_start), 0,
	  "go operational after each boot-up" },
	{ "ignore-nmt", NUMBER, AT(ignore_nmt), UINT32_MAX,
	  "miss the first N NMT commands" },
	{ "ignore-start", NUMBER, AT(ignore_start), UINT32_MAX,
	  "miss the first N start commands" },
	{ "ignore-reset", NUMBER, AT(ignore_reset), UINT32_MAX,
	  "miss the first N resets" },
	{ "nmt-gap", TIME, AT(nmt_gap_ns), MAX_WAIT_NS,
	  "miss an NMT command that follows sooner" },
	{ "reboot-after", NUMBER, AT(reboot_after), UINT32_MAX,
	  "reboot once, at the Nth SDO request" },
	{ "drop-out", TIME, AT(drop_out_ns), MAX_WAIT_NS,
	  "go pre-operational once, so long after a start" },
	{ "latch-error", FLAG, AT(latch_error), 0,
	  "after emergency 8130h, start only after a reset" },
	{ "life-guarding", FLAG, AT(life_guarding), 0,
	  "give the built-in device 100Ch and 100Dh" },
	{ "stored", ENTRY_VALUE, 0, SIM_STORED,
	  "hold that value, also after a reset" },
	{ "refuse", ENTRY, 0, SIM_REFUSED, "abort writes to that entry" },
	{ "ignore", ENTRY, 0, SIM_IGNORED,
	  "confirm writes to that entry, and keep its value" },
	{ "missing", ENTRY, 0, SIM_MISSING, "lack that entry" },
	{ "needs-bit-30", FLAG, AT(needs_bit_30), 0,
	  "hold bit 30 in TPDO COB-IDs, and insist on it" },
	{ "timer-only", FLAG, AT(timer_only), 0,
	  "send event-driven TPDOs only by their timers" },
	{ "lax", FLAG, AT(lax), 0, "take PDO parameters in any order" },
	{ "strict", FLAG, AT(strict), 0,
	  "take none while the PDO is on, or while operational" },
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

static const char *set_state(u8 *state, const char *name)
{
	if (!strcmp(name, "operational"))
		*state = CIA309_STATE_OPERATIONAL;
	else if (!strcmp(name, "stopped"))
		*state = CIA309_STATE_STOPPED;
	else if (!strcmp(name, "pre-operational"))
		*state = CIA309_STATE_PREOPERATIONAL;
	else
		return "not operational, stopped or pre-operational";
	return NULL;
}

static const char *add_oddity(struct sim_options *options,
			      enum sim_oddity_kind kind, const char *text)
{
	struct sim_oddity oddity = { .kind = kind };
	size_t len = strcspn(text, "=");
	const char *why = NULL;
	char object[32];

	if (options->oddity_count == SIM_MAX_ODDITIES)
		return "too many entries";
	snprintf(object, sizeof(object), "%.*s", (int)len, text);
	if (!parse_object(object, &oddity.index, &oddity.subindex))
		return "needs an entry, such as 1800:01";
	if ((kind == SIM_STORED) != !!text[len])
		return text[len] ? "takes only an entry" : "needs ENTRY=VALUE";
	if (text[len] && text[len + 1] == '-')
		why = parse_signed(text + len + 1, INT64_MIN, 0,
				   (s64 *)&oddity.value);
	else if (text[len])
		why = parse_unsigned(text + len + 1, 0, U64_MAX, &oddity.value);
	if (!why)
		options->oddities[options->oddity_count++] = oddity;
	return why;
}

bool sim_is_odd(const struct sim_options *options, enum sim_oddity_kind kind,
		u16 index, u8 subindex)
{
	size_t i;

	for (i = 0; i < options->oddity_count; i++) {
		const struct sim_oddity *oddity = &options->oddities[i];

		if (oddity->kind == kind && oddity->index == index &&
		    oddity->subindex == subindex)
			return true;
	}
	return false;
}

/* Earlier devices go on using the one before. */
static const char *take_sheet(struct sim_options *options, const char *path,
			      const char *modules)
{
	struct eds *eds = must_alloc(sizeof(*eds));

	options->eds = eds;
	return eds_read_as(eds, path,
			   (struct eds_choice){ .modules = modules });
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
	if (option->kind == SHEET)
		return take_sheet(options, value, NULL);
	if (option->kind == MODULES)
		return options->eds ?
			       take_sheet(options, options->eds->path, value) :
			       "needs --eds before it";
	if (option->kind == STATE)
		return set_state(field, value);
	if (option->kind == ENTRY || option->kind == ENTRY_VALUE)
		return add_oddity(options, option->max, value);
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
	static const char *const values[] = { "",      "N",	 "TIME",
					      "FILE",  "LIST",	 "STATE",
					      "ENTRY", "ENTRY=N" };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(table); i++)
		fprintf(out, "  --%s %-*s %s\n", table[i].name,
			(int)(18 - strlen(table[i].name)),
			values[table[i].kind], table[i].help);
}
