/* SPDX-License-Identifier: GPL-2.0-or-later */
/* sections.c and xml.c make drafts of a file, modules.c adds more, and expand.c makes the entries. */
#ifndef EDS_READER_H
#define EDS_READER_H

#include "base/encoding.h"
#include "eds/eds.h"

#define MAX_MODULE_TYPES 4096

/* In the order in which those of one index are needed. */
enum draft_kind {
	DRAFT_OBJECT,
	DRAFT_SUBINDEX,
	DRAFT_NAME, /* one line of [1003Name] */
	DRAFT_VALUE, /* one line of [1003Value] */
	DRAFT_EXTENSION, /* [M1SubExt6000]; only among the parts of modules */
};

enum draft_key {
	KEY_NAME,
	KEY_OBJECT_TYPE,
	KEY_DATA_TYPE,
	KEY_ACCESS,
	KEY_MAPPING,
	KEY_COMPACT,
	KEY_FILE,
	KEY_INITIAL,
	KEY_VALUE,
	KEY_LOW,
	KEY_HIGH,
	KEY_COUNT,
	KEY_EXTEND,
	DRAFT_KEYS,
};

/* Of two drafts for one place, the higher holds, and else the later. */
enum draft_rank {
	RANK_IMPLIED = -2,
	RANK_FITTED,
	RANK_WRITTEN,
	RANK_COUNTED,
};

/* A section as it was written. */
struct draft {
	u16 index, module;
	u8 subindex;
	enum draft_kind kind;
	enum draft_rank rank;
	unsigned int line, serial;
	const char *keys[DRAFT_KEYS];
	unsigned int lines[DRAFT_KEYS];
};

/* A line of [ConnectedModules], or the ProductName of [M1ModuleInfo]. */
struct module_line {
	u32 number;
	const char *text;
};

/**
 * struct eds_reader - a file that is being read
 * @eds: what becomes of it
 * @drafts: of the device itself
 * @parts: the drafts of its modules
 * @products: of struct module_line
 * @slots: likewise
 * @modules_line: where the first section of a module is, or 0
 * @entries: what the drafts have become
 * @compact_pdo: from [DeviceInfo]
 * @pdo_counts: likewise
 * @warnings: how many there have been
 */
struct eds_reader {
	struct eds *eds;
	struct buf drafts, parts, products, slots;
	unsigned int modules_line;
	struct buf entries;
	u32 compact_pdo, pdo_counts[2];
	unsigned int warnings;
};

extern const char *const draft_key_names[DRAFT_KEYS];

/* Why the file is refused. That lasts until this thread refuses another. */
__printf(1, 2) const char *eds_fail(const char *format, ...);
__printf(3, 4) void eds_warn(struct eds_reader *reader, unsigned int line,
			     const char *format, ...);
/* A copy that lasts as long as the EDS. */
const char *eds_keep(struct eds *eds, const char *text, size_t len);
const char *eds_keep_number(struct eds *eds, const char *prefix,
			    unsigned int value);
/* To @reader->drafts, or if it has a module to @reader->parts. */
void eds_add_draft(struct eds_reader *reader, const struct draft *draft);
/* 0 if it is not given; or with a warning, if it is no number. */
u64 eds_draft_number(struct eds_reader *reader, const struct draft *draft,
		     enum draft_key key);
/* The same for a key of the whole device, which then stays as it is. */
void eds_take_number(struct eds_reader *reader, unsigned int line,
		     const char *name, const char *text, u32 *value);

const char *eds_collect_sections(struct eds_reader *reader,
				 struct text_source source,
				 const struct buf *bytes);
bool eds_is_xml(const struct buf *bytes);
const char *eds_collect_xml(struct eds_reader *reader,
			    struct text_source source, const struct buf *bytes);
/* @list is as in struct eds_choice; with NULL, the file's own holds. */
const char *eds_fit_modules(struct eds_reader *reader, const char *list);
const char *eds_expand(struct eds_reader *reader);
/* After that, if modules were fitted. */
void eds_trim_mappings(struct eds *eds);

#endif
