/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Between the table of commands and the files that have their text. */
#ifndef ASCII_COMMAND_H
#define ASCII_COMMAND_H

#include "base/words.h"
#include "service/service.h"

/**
 * struct command - an ASCII command; both parsing and help come from this
 * @words: one or two; an ending in brackets may be left out
 * @service: what it calls. Its arguments follow the words.
 * @help: what it does
 * @usage: optional: what follows the service's arguments
 * @parse: optional: takes that; returns false after setting the call's error
 * @format: optional: the reply, if that is not OK
 * @remark: optional: comment lines to go before the reply, in canopend's dialect
 * @takes_node: a lone number before it is a node, though it has no use for one
 */
struct command {
	const char *words[2];
	const struct service *service;
	const char *help;
	const char *usage;
	bool (*parse)(struct call *call, struct words *words);
	void (*format)(const struct call *call, struct buf *out);
	void (*remark)(const struct call *call, struct buf *out);
	bool takes_node;
};

/*
 * Takes the command and its arguments; @address has the @count numbers before it.
 * NULL if the call has an error now.
 */
const struct command *command_parse(struct call *call, struct words *words,
				    const u32 *address, unsigned int count);

static inline bool speaks(const struct call *call, enum dialect dialect)
{
	return call->client->front->dialect == dialect;
}

/* How much of a bad word an error repeats. */
#define ECHO "'%.40s'"

/* For the parsers of commands. These return false after setting the call's error. */
bool missing(struct call *call, struct words *words, const char *name);
bool take_number(struct call *call, struct words *words, const char *name,
		 u32 max, u32 *value);

/* canopend.c */
/* As parse_unsigned() from 0, but a leading zero means octal. */
const char *canopend_parse_unsigned(const char *word, u64 max, u64 *value);
/* As value_parse() and value_format(). A string may have any byte but NUL and CR. */
const char *canopend_parse_value(const struct type *type, struct words *words,
				 struct buf *data);
void canopend_format_value(const struct type *type, const void *data,
			   size_t len, struct buf *out);
/* canopend has one network, whatever number a command gives it. */
void canopend_ignore_network(struct call *call);

/* event.c */
void format_event(struct client *client, const struct cia309_event *event,
		  struct buf *out);
void format_errors(const struct call *call, struct buf *out);
bool parse_classes(struct call *call, struct words *words);

/* led.c */
/* The call's data is a struct cia309_status. */
void format_leds(const struct call *call, struct buf *out);

/* lss.c */
bool parse_inquiry(struct call *call, struct words *words);
bool parse_wait(struct call *call, struct words *words);
bool parse_allnodes(struct call *call, struct words *words);
void remark_numbered(const struct call *call, struct buf *out);
void format_address(const struct call *call, struct buf *out);
void format_node_id(const struct call *call, struct buf *out);

/* pdo.c */
bool parse_rpdo(struct call *call, struct words *words);
bool parse_tpdo(struct call *call, struct words *words);
bool parse_tpdox(struct call *call, struct words *words);
bool parse_pdo_values(struct call *call, struct words *words);
void format_pdo_reply(const struct call *call, struct buf *out);
void format_pdo(const struct pdo_value *value, struct buf *out);

/* sdo.c */
bool parse_name(struct call *call, struct words *words);
bool parse_read(struct call *call, struct words *words);
void format_read(const struct call *call, struct buf *out);
bool parse_write(struct call *call, struct words *words);
bool parse_read_at(struct call *call, struct words *words);
bool parse_write_at(struct call *call, struct words *words);
void format_read_all(const struct call *call, struct buf *out);
bool parse_upload(struct call *call, struct words *words);
bool parse_upload_next(struct call *call, struct words *words);
void format_part(const struct call *call, struct buf *out);
bool parse_download(struct call *call, struct words *words);
bool parse_download_next(struct call *call, struct words *words);

/* setting.c */
void format_version(const struct call *call, struct buf *out);
bool parse_sync(struct call *call, struct words *words);
bool parse_setting(struct call *call, struct words *words);
bool parse_setting_value(struct call *call, struct words *words);
void format_setting(const struct call *call, struct buf *out);
bool parse_switch(struct call *call, struct words *words);
bool parse_init(struct call *call, struct words *words);
bool parse_cob(struct call *call, struct words *words);
bool parse_parts(struct call *call, struct words *words);
void format_export(const struct call *call, struct buf *out);
bool parse_import(struct call *call, struct words *words);
bool parse_reload(struct call *call, struct words *words);

/* status.c */
bool parse_sequence(struct call *call, struct words *words);
void format_info(const struct call *call, struct buf *out);
void format_status(const struct call *call, struct buf *out);
void format_node(const struct call *call, struct buf *out);
void format_boot(const struct call *call, struct buf *out);
/* Of a struct boot_report. */
void format_report(const void *payload, struct buf *out);

/* trace.c */
void format_traffic(struct client *client, const struct cia309_event *event,
		    struct buf *out);

#endif
