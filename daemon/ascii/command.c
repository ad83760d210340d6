// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands of the ASCII protocol (IEC 61375-3-3, 10.5.3). */
#include <ctype.h>

#include "ascii/command.h"
#include "base/text.h"
#include "lss/lss.h"
#include "manager/manager.h"
#include "plc/plc.h"
#include "store/store.h"

bool missing(struct call *call, struct words *words, const char *name)
{
	if (words->error)
		return call_set_error(call, ERROR_SYNTAX, "%s", words->error);
	return call_set_error(call, ERROR_SYNTAX, "%s is missing", name);
}

bool take_number(struct call *call, struct words *words, const char *name,
		 u32 max, u32 *value)
{
	const char *word = words_take(words), *why;
	u64 number;

	if (!word)
		return missing(call, words, name);
	why = words->canopend ? canopend_parse_unsigned(word, max, &number) :
				parse_unsigned(word, 0, max, &number);
	if (why)
		return call_set_error(call, ERROR_SYNTAX, "%s " ECHO ": %s",
				      name, word, why);
	*value = number;
	return true;
}

/* Other gateways have pages of help; ours fits one. */
static bool parse_help(struct call *call, struct words *words)
{
	words_take(words);
	return true;
}

static void format_text(const struct call *call, struct buf *out)
{
	buf_add_paced(out, call->data.data, call->data.len);
}

static void format_changes(const struct call *call, struct buf *out)
{
	if (call->data.len)
		format_text(call, out);
	else
		buf_add_text(out, "OK");
}

static void format_log(const struct call *call, struct buf *out)
{
	buf_add_text(
		out,
		"The log is the daemon's standard error: journalctl -u cia309d");
}

static void format_help(const struct call *call, struct buf *out);

/* clang-format off */
static const struct command commands[] = {
	{ { "r[ead]" }, &service_upload, "read an object",
	  .usage = "[<type>]", .parse = parse_read, .format = format_read },
	{ { "w[rite]" }, &service_download, "write an object",
	  .usage = "<type> <value>", .parse = parse_write },
	{ { "_read_at" }, &service_upload, "read a part; length 0 is the rest",
	  "<offset> <length> [<type>]", parse_read_at, .format = format_read },
	{ { "_write_at" }, &service_patch, "read, change and write back",
	  "<offset> <type> <value>", .parse = parse_write_at },
	{ { "_read_all" }, &service_upload_all, "read every sub-index",
	  "[<type>]", parse_read, .format = format_read_all },
	{ { "_upload" }, &service_upload_part, "read in parts: the first",
	  "<index> <subindex> [<bytes>]", parse_upload, .format = format_part },
	{ { "_upload_next" }, &service_upload_part, "and the others",
	  "<counter> [<bytes>]", parse_upload_next, .format = format_part },
	{ { "_download" }, &service_download_part, "write in parts: the first",
	  "<index> <subindex> <total> more|last <type> <value>",
	  .parse = parse_download },
	{ { "_download_next" }, &service_download_part, "and the others",
	  "<counter> more|last <type> <value>", .parse = parse_download_next },
	{ { "start" }, &service_start_node, .help = "make operational" },
	{ { "stop" }, &service_stop_node, .help = "make stopped" },
	{ { "preop[erational]" }, &service_preop_node,
	  .help = "make pre-operational" },
	{ { "reset", "node" }, &service_reset_node, .help = "reset the device" },
	{ { "reset", "comm[unication]" }, &service_reset_communication,
	  .help = "reset its communication" },
	{ { "enable", "guarding" }, &service_enable_guarding,
	  .help = "guard the node" },
	{ { "disable", "guarding" }, &service_disable_guarding,
	  .help = "stop that" },
	{ { "enable", "heartbeat" }, &service_enable_heartbeat,
	  .help = "consume its heartbeat" },
	{ { "disable", "heartbeat" }, &service_disable_heartbeat,
	  .help = "stop that" },
	{ { "r[ead]", "error" }, &service_read_node, "its loss and emergencies",
	  .format = format_errors },
	{ { "_start_emcy" }, &service_start_emcy, "consume its emergencies",
	  "[<cob>]", .parse = parse_cob },
	{ { "_stop_emcy" }, &service_stop_emcy, "stop that",
	  "[<cob>]", .parse = parse_cob },
	{ { "_controller", "reset" }, &service_reset_controller,
	  .help = "reset its program" },
	{ { "_controller", "start" }, &service_start_controller,
	  .help = "start it" },
	{ { "_controller", "stop" }, &service_stop_controller, .help = "stop it" },
	{ { "_flash" }, &service_flash, "download a program; id 0 is any",
	  "<type> <value>", .parse = parse_write },
	{ { "_boot" }, &service_boot_report, "what the manager says of it",
	  .format = format_boot },
	{ { "_node" }, &service_read_node, "its state and health",
	  .format = format_node },
	{ { "_sections" }, &service_list_sections, "the configured nodes, with their names",
	  .format = format_text },
	{ { "_nodes" }, &service_list_nodes, "state and health of all that are known",
	  .format = format_text },
	{ { "_objects" }, &service_list_objects, "the entries of its file",
	  .format = format_text },
	{ { "_object" }, &service_find_object, "what the configuration knows of an object",
	  "<name>", parse_name, .format = format_text },
	{ { "set", "rpdo" }, &service_configure_pdo, "a PDO to receive",
	  "<cob> <tx-type> <count> <entry>...", parse_rpdo, .takes_node = true },
	{ { "set", "tpdo" }, &service_configure_pdo, "a PDO to send",
	  "<cob> <tx-type> <count> <entry>...", parse_tpdo, .takes_node = true },
	{ { "set", "tpdox" }, &service_configure_pdo, "the same, with its timing",
	  "<cob> event <inhibit> <timer> | rtr <timer> | sync<n> <start> <count> <entry>...",
	  parse_tpdox, .takes_node = true },
	{ { "r[ead]", "p[do]" }, &service_read_pdo, "an RPDO's values",
	  .format = format_pdo_reply },
	{ { "w[rite]", "p[do]" }, &service_write_pdo, "a TPDO's values",
	  "<count> <value>...", .parse = parse_pdo_values },
	{ { "_inputs" }, &service_list_inputs, "node, name, value and quality of all",
	  .format = format_text },
	{ { "_values" }, &service_list_values, "inputs and outputs, as the PLC has them",
	  .format = format_text },
	{ { "_changes" }, &service_list_changes, "those that have changed since the last time",
	  .format = format_text },
	{ { "_plc" }, &service_plc_state, "whether a PLC writes its outputs",
	  .format = format_text },
	{ { "_rpdo_deadline" }, &service_rpdo_deadline,
	  .help = "how often it must come" },
	{ { "_tpdo_deadline" }, &service_tpdo_deadline,
	  .help = "how often it must be written" },
	{ { "_sync" }, &service_sync, "produce SYNC; 0 stops it",
	  "[<overflow>]", .parse = parse_sync },
	{ { "_emcy" }, &service_send_emcy, .help = "send an emergency" },
	{ { "set", "heartbeat" }, &service_set_heartbeat,
	  .help = "the gateway's own" },
	{ { "set", "id" }, &service_set_id, .help = "the gateway's node-ID" },
	{ { "_get" }, &service_get_setting, "a setting of the network",
	  "<name>", parse_setting, .format = format_setting },
	{ { "_set" }, &service_set_setting, "change it",
	  "<name> <value>", .parse = parse_setting_value },
	{ { "boot_up_indication" }, &service_forward_boot_ups, "report boot-ups",
	  "enable|disable", .parse = parse_switch },
	{ { "_subscribe" }, &service_subscribe, "choose events; all but frame and times if none is named",
	  "[error|boot_up|emcy|pdo|sync|user|progress|frame|times|none]...", .parse = parse_classes },
	{ { "init" }, &service_init, "restart the interface; 0 to 8, 9 to detect",
	  "[<bitrate>]", .parse = parse_init },
	{ { "store" }, &service_store, "keep the settings",
	  "[cfg|pdo|sdo|nmt]", .parse = parse_parts },
	{ { "restore" }, &service_restore, "go back to them",
	  "[cfg|pdo|sdo|nmt]", .parse = parse_parts },
	{ { "_forget" }, &service_forget, "delete them",
	  "[cfg|pdo|sdo|nmt]", .parse = parse_parts },
	{ { "_export" }, &service_export, "all that is stored, in base64",
	  .format = format_export },
	{ { "_import" }, &service_import, "replace all that is stored",
	  "[force] <base64>", .parse = parse_import },
	{ { "_reload" }, &service_reload, "apply the configuration file anew",
	  "[dry_run] [force]", parse_reload, .format = format_changes },
	{ { "lss_switch_glob" }, &service_lss_switch_global,
	  .help = "all devices: 0 wait, 1 configure" },
	{ { "lss_switch_sel" }, &service_lss_switch_selective,
	  .help = "select one" },
	{ { "lss_set_node" }, &service_lss_set_node, .help = "give it a node-ID" },
	{ { "lss_conf_bitrate" }, &service_lss_set_bitrate,
	  .help = "give it a bit rate" },
	{ { "lss_activate_bitrate" }, &service_lss_activate_bitrate,
	  .help = "switch the network to that" },
	{ { "lss_store" }, &service_lss_store, .help = "have it store both" },
	{ { "lss_get_node" }, &service_lss_inquire_node, "its node-ID",
	  .format = format_node_id },
	{ { "lss_inquire_addr" }, &service_lss_inquire_address, "its identity",
	  "[<part>]", parse_inquiry, .format = format_address },
	{ { "lss_identity" }, &service_lss_identify,
	  .help = "is such a device there?" },
	{ { "lss_ident_nonconf" }, &service_lss_identify_unconfigured,
	  .help = "is one without a node-ID there?" },
	{ { "_lss_fastscan" }, &service_lss_fastscan, "find and select that",
	  "[<ms>]", parse_wait, .format = format_address },
	{ { "_lss_fastscan_step" }, &service_lss_fastscan_step,
	  .help = "one step of that" },
	{ { "_lss_assign" }, &service_lss_assign,
	  .help = "number that device, on any network" },
	{ { "lss_allnodes" }, &service_lss_assign_all, "number all without one",
	  "[<ms> [<first> <store> [<how> <vendor> <how> <product> <how> <revision> <how> <serial>]]]",
	  parse_allnodes, .remark = remark_numbered },
	{ { "set", "command_timeout" }, &service_set_command_timeout,
	  .help = "0 for none" },
	{ { "set", "command_size" }, &service_set_command_size,
	  .help = "the longest line" },
	{ { "set", "sdo_timeout" }, &service_set_sdo_timeout,
	  .help = "for all clients" },
	{ { "set", "sdo_block" }, &service_set_sdo_block,
	  .help = "1: try block transfers" },
	{ { "set", "network" }, &service_set_network,
	  .help = "the default network" },
	{ { "set", "node" }, &service_set_node, .help = "the default node" },
	{ { "info", "version" }, &service_version, "identity and versions",
	  .format = format_version },
	{ { "_info" }, &service_describe, "program, engine and networks",
	  .format = format_info },
	{ { "_status" }, &service_status, "link state and counters",
	  .format = format_status },
	{ { "_clients" }, &service_list_clients, "the connections",
	  .format = format_text },
	{ { "_config" }, &service_find_config, "where the configuration is",
	  .format = format_text },
	{ { "_log" }, &service_read_log, "the last lines of the log",
	  "[<after>]", parse_sequence, .format = format_text },
	{ { "_user" }, &service_set_user, "whom this connection acts for, in the log",
	  "<name>", .parse = parse_name },
	{ { "led" }, &service_status, "that state as two indicators",
	  .format = format_leds },
	{ { "log" }, &service_describe, "where the log is", .format = format_log },
	{ { "help" }, &service_describe, "this text",
	  .parse = parse_help, .format = format_help },
};
/* clang-format on */

#define HELP_COLUMN 58

static void format_usage(const struct command *command, struct buf *out)
{
	static const char *const addresses[] = {
		[SCOPE_GATEWAY] = "",
		[SCOPE_NETWORK] = "[net] ",
		[SCOPE_NODE] = "[[net] node] ",
	};
	const struct service *service = command->service;
	size_t i, start = out->len;

	buf_printf(out, "%s%s",
		   addresses[command->takes_node ? SCOPE_NODE : service->scope],
		   command->words[0]);
	if (command->words[1])
		buf_printf(out, " %s", command->words[1]);
	for (i = 0; i < CALL_ARGS && service->args[i].name; i++)
		buf_printf(out, " <%s>", service->args[i].name);
	if (command->usage)
		buf_printf(out, " %s", command->usage);
	buf_printf(out, "%*s # %s\n",
		   HELP_COLUMN - min_t(int, out->len - start, HELP_COLUMN), "",
		   command->help);
}

/* Its inner lines end in LF, for clients take CRLF for the end of a reply. */
static void format_help(const struct call *call, struct buf *out)
{
	const struct type *type;
	size_t i;

	buf_add_text(out, "Commands, each after an optional [sequence]:\n");
	for (i = 0; i < ARRAY_SIZE(commands); i++)
		format_usage(&commands[i], out);
	buf_add_text(out, "Types:");
	for (type = types; type->name; type++)
		buf_printf(out, " %s", type->name);
}

/* A command of two words comes before one that is just its first. */
static const struct command *find(struct call *call, struct words *words)
{
	const char *first = words_take(words);
	const struct command *command, *found = NULL;
	bool has_second = false;

	for (command = commands; command < commands + ARRAY_SIZE(commands);
	     command++) {
		if (!word_matches(first, command->words[0]))
			continue;
		if (!command->words[1]) {
			found = command;
			/* No second word is a number, and reads come first. */
			if (words->current && isdigit((u8)*words->current))
				break;
		} else if (word_matches(words->current, command->words[1])) {
			words_take(words);
			return command;
		} else {
			has_second = true;
		}
	}
	if (found)
		return found;

	if (!first || (has_second && !words->current))
		missing(call, words, first ? "a word" : "the command");
	else if (has_second)
		call_set_error(call, ERROR_UNSUPPORTED, "'%s %.40s'; try help",
			       first, words->current);
	else
		call_set_error(call, ERROR_UNSUPPORTED, ECHO "; try help",
			       first);
	return NULL;
}

const struct command *command_parse(struct call *call, struct words *words,
				    const u32 *address, unsigned int count)
{
	const struct command *command = find(call, words);
	const struct argument *args;
	size_t i;

	if (!command)
		return NULL;
	call->service = command->service;
	args = call->service->args;
	if (count &&
	    (call->service->scope == SCOPE_NODE || command->takes_node))
		call->node = address[--count];
	if (count)
		call->network = address[0];

	for (i = 0; i < CALL_ARGS && args[i].name; i++)
		if (!take_number(call, words, args[i].name, UINT32_MAX,
				 &call->arg[i]))
			return NULL;
	if (command->parse && !command->parse(call, words))
		return NULL;

	if (words->current)
		call_set_error(call, ERROR_SYNTAX, "spare word " ECHO,
			       words->current);
	else if (words->error)
		call_set_error(call, ERROR_SYNTAX, "%s", words->error);
	return call->error ? NULL : command;
}
