/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Between read.c, which collects the sections, and expand.c, which makes the entries. */
#ifndef EDS_READER_H
#define EDS_READER_H

#include "eds/eds.h"

/* In the order in which those of one index are needed. */
enum draft_kind {
	DRAFT_OBJECT,
	DRAFT_SUBINDEX,
	DRAFT_NAME, /* one line of [1003Name] */
	DRAFT_VALUE, /* one line of [1003Value] */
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
	DRAFT_KEYS,
};

/* A section as it was written. */
struct draft {
	u16 index;
	u8 subindex;
	enum draft_kind kind;
	unsigned int line;
	const char *keys[DRAFT_KEYS];
	unsigned int lines[DRAFT_KEYS];
};

struct eds_reader {
	struct eds *eds;
	struct buf drafts, entries;
	u32 compact_pdo, pdo_counts[2];
	unsigned int warnings;
};

extern const char *const draft_key_names[DRAFT_KEYS];

__printf(3, 4) void eds_warn(struct eds_reader *reader, unsigned int line,
			     const char *format, ...);
/* A copy that lasts as long as the EDS. */
const char *eds_keep(struct eds *eds, const char *text, size_t len);
const char *eds_expand(struct eds_reader *reader);

#endif
