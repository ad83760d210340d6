/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The description of a device, from an EDS or a DCF (CiA 306), or an XDD or XDC (CiA 311). */
#ifndef EDS_EDS_H
#define EDS_EDS_H

#include "base/buf.h"
#include "canopen/type.h"

#define MAX_EDS_SIZE (16 << 20)
#define FIRST_DATA_OBJECT 0x1000

#define EDS_READ BIT(0)
#define EDS_WRITE BIT(1)

#define EDS_INPUT BIT(0)
#define EDS_OUTPUT BIT(1)

/**
 * struct eds_entry - one value of a device
 * @index: where it is
 * @subindex: likewise
 * @access: EDS_READ and EDS_WRITE
 * @direction: EDS_INPUT for rwr (only for TPDOs), EDS_OUTPUT for rww (only for RPDOs), else 0
 * @mappable: a PDO may carry it
 * @is_spoilt: it has a ParameterValue that cannot be used
 * @line: where its section starts
 * @value_line: that of its ParameterValue, else of its DefaultValue, else @line
 * @type: of its value
 * @name: its own
 * @parent: that of its array or record, or NULL
 * @initial: DefaultValue. These four are NULL, or text that eds_value() takes.
 * @value: ParameterValue
 * @low: LowLimit
 * @high: HighLimit
 */
struct eds_entry {
	u16 index;
	u8 subindex, access, direction;
	bool mappable, is_spoilt;
	unsigned int line, value_line;
	const struct type *type;
	const char *name, *parent;
	const char *initial, *value, *low, *high;
};

/* A type of module. Its entry of 1027h has @code, in the bits of @mask. */
struct eds_module {
	u32 number, code, mask;
	const char *name;
};

/**
 * struct eds - a file
 * @path: its name in messages
 * @encoding: the one that was named for it; empty if none
 * @modules: likewise, the list of modules
 * @entries: in the order of their indices
 * @count: how many
 * @identity: from [DeviceInfo], by the sub-index of 1018h
 * @node_id: that of a DCF, or 0
 * @granularity: of its PDO mapping, in bits
 * @stray: has the line of a ParameterValue whose section is damaged, if any
 * @digest: of the file's bytes, and of @modules
 * @is_modular: it describes modules
 * @module_types: of struct eds_module: those that have a code
 * @names: lookup.c's index of the entries
 * @texts: the chunks that hold the strings of the entries
 * @end: of the last string
 * @room: after that
 */
struct eds {
	const char *path, *encoding, *modules;
	struct eds_entry *entries;
	size_t count;
	u32 identity[4];
	u32 node_id, granularity;
	struct eds_entry stray;
	u64 digest;
	bool is_modular;
	struct buf module_types, names, texts;
	char *end;
	size_t room;
};

#define for_each_eds_entry(entry, eds) \
	for ((entry) = (eds)->entries; \
	     (size_t)((entry) - (eds)->entries) < (eds)->count; (entry)++)

/**
 * struct eds_choice - what a file does not say itself; each may be NULL
 * @encoding: a name that iconv knows
 * @modules: those that are fitted, slot by slot: numbers, or product names in quotes
 */
struct eds_choice {
	const char *encoding, *modules;
};

/* read.c. A local defect is logged with its line, and the rest is loaded. */
const char *eds_read_as(struct eds *eds, const char *path,
			struct eds_choice choice);
const char *eds_parse(struct eds *eds, const char *path,
		      const struct buf *bytes);
void eds_free(struct eds *eds);

/* lookup.c */
/* Once it has its entries. */
const char *eds_index_names(struct eds *eds);
/* NULL if there is none; @eds may be NULL. */
const struct eds_entry *eds_find(const struct eds *eds, u16 index, u8 subindex);
/*
 * Some files list only the entries of a PDO mapping that are in use. Returns how many the
 * device then has, or else 0.
 */
u8 eds_unlisted_room(const struct eds *eds, u16 index);
/* 1000, 1018:01, 1018h:01h, 0x1018:1, 16#1018:16#01, 1018sub1, 1018.1 or 1018/01. */
bool parse_object(const char *text, u16 *index, u8 *subindex);
/* Why parse_object() refuses what is meant as a number; NULL if it may be a name. */
const char *object_mistake(const char *text);
extern const char eds_several_objects[];
/* By number, by name, or by "parent.name". Fails with the above if a name is not unique. */
const char *eds_look_up(const struct eds *eds, const char *text,
			const struct eds_entry **entry);
/* Its name, after that of its parent. */
void eds_format_name(const struct eds_entry *entry, struct buf *out);

/* The sections that list a file's objects. */
enum eds_list {
	EDS_MANDATORY,
	EDS_OPTIONAL,
	EDS_MANUFACTURER,
	EDS_LISTS,
};

extern const char *const eds_list_names[EDS_LISTS];
enum eds_list eds_list_of(u16 index);

/* value.c */
const char *eds_integer(const char *text, u8 node, u64 *value, bool *negative);
/* Appends the bytes of a value as a file spells it. */
const char *eds_value(const struct type *type, const char *text, u8 node,
		      struct buf *out);
/* The ParameterValue, else the DefaultValue; 0 if there is neither, or no @entry. */
u64 eds_number(const struct eds_entry *entry, u8 node);
/* What a device holds before anything is written to it; NULL and 0 if that is not given. */
const char *eds_first_value(const struct eds_entry *entry);
u64 eds_first_number(const struct eds_entry *entry, u8 node);
/* Less than 0 if @bytes are below the entry's limits, and more if above. */
int eds_compare_limits(const struct eds_entry *entry, u8 node,
		       const void *bytes);

const char *eds_access_name(const struct eds_entry *entry);
/* One of the entry's texts, as the ASCII protocol spells it. */
void eds_format_value(const struct eds_entry *entry, const char *text,
		      struct buf *out);

/* dcf.c */
/* Whether it has a ParameterValue that is to be written, and cannot be. */
bool dcf_is_spoilt(const struct eds_entry *entry, u8 node);
/* Adds the ParameterValues. Returns the first entry that is spoilt, or NULL. */
const struct eds_entry *dcf_add_writes(struct buf *dcf, const struct eds *eds,
				       u8 node);

#endif
