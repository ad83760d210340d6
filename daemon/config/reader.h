/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Between file.c, which reads the configuration, and the tables of its sections. */
#ifndef CONFIG_READER_H
#define CONFIG_READER_H

#include "base/ini.h"
#include "config/config.h"

/* What a [node] section says of its files; NULL for what it does not. */
struct sheet_names {
	char *eds, *dcf, *encoding, *modules;
};

/**
 * struct reader - a file that is being read
 * @config: what it fills
 * @section: NULL if there is none, or one that is in error
 * @title: of that, as the file has it
 * @target: the structure that the section fills
 * @objects: and the objects, if it does
 * @subindex: for the keys that name none
 * @line: the present one
 * @whole: its value, with any comment
 * @key_lines: where each of the section's keys first stood; 0 if nowhere
 * @advice: what follows the present line's error
 * @is_flawed: a line of the section was refused that may have named its interface or EDS
 * @sheets: of a [node] section
 * @serial: counts the lines that need an EDS
 * @is_repeating: a section for several nodes is being read for one of them
 */
struct reader {
	struct config *config;
	const struct section *section;
	struct buf title;
	void *target;
	struct objects *objects;
	u8 subindex;
	unsigned int line;
	const char *whole;
	unsigned int key_lines[MAX_NODE_KEYS];
	struct buf advice;
	bool is_flawed;
	struct sheet_names sheets;
	unsigned int serial;
	bool is_repeating;
};

/**
 * struct key - a key of a section
 * @name: in the file
 * @parse: stores its value
 * @offset: of its field in the section's structure, unless it has an @index
 * @min: for a number
 * @max: for a number
 * @repeats: it may be given more than once
 * @stand_in: optional: stored after an error, so that the key is not also missed
 * @index: the object that takes the number
 * @subindex: likewise
 * @mask: optional: the bits of it
 * @words: optional: those for the numbers up to @max, then what to say of any other
 */
struct key {
	const char *name;
	const char *(*parse)(struct reader *reader, const struct key *key,
			     const char *value);
	size_t offset;
	u32 min, max, stand_in;
	bool repeats;
	u16 index;
	u8 subindex;
	u32 mask;
	const char *words[4];
};

#define OBJECT(object, high) .index = (object), .max = (high)
#define FLAG(object, bit) .index = (object), .max = 1, .mask = (bit)

/* @open finds the structure to fill, from what follows the section's name. */
struct section {
	const char *name;
	const char *(*open)(struct reader *reader, const char *suffix);
	const struct key *keys;
	/* Optional: takes the keys that are not among those. */
	const char *(*other)(struct reader *reader, const char *name,
			     const char *value);
	/* Optional: called when all its keys are known. */
	void (*close)(struct reader *reader);
};

/* file.c */
extern const char unknown_key[];
const char *key_store(struct reader *reader, const struct key *key, u64 value);
const char *key_number(struct reader *reader, const struct key *key,
		       const char *value);
const char *key_milliseconds(struct reader *reader, const struct key *key,
			     const char *value);
const char *key_choice(struct reader *reader, const struct key *key,
		       const char *value);
const char *key_yes_or_no(struct reader *reader, const struct key *key,
			  const char *value);

void config_take_line(struct reader *reader, const struct ini_line *line);

/* advice.c. Fills in what follows "unknown key". @sections end in one with no name. */
void advise_on_key(const struct section *sections,
		   const struct section *present, const char *typed,
		   struct buf *advice);

/* range.c: reads the file, and gives that a section for each node of a range. */
const char *config_read_lines(struct reader *reader, const struct buf *bytes);

/* fence.c. The first is as find_path(). */
const char *config_find_file(struct config *config, const char *name,
			     struct buf *path);
const char *config_allows_listener(const struct config *config,
				   const struct address *address);

/* network.c */
extern const struct key network_keys[];
const char *open_network(struct reader *reader, const char *suffix);
const char *network_setting(struct reader *reader, const char *name,
			    const char *value);

/* front.c */
extern const struct key front_keys[];
const char *open_front(struct reader *reader, const char *suffix);
struct front_config *add_front(struct config *config, enum front_kind kind);

/* node.c */
extern const struct key node_keys[];
const char *open_node(struct reader *reader, const char *suffix);
void close_node(struct reader *reader);

#endif
