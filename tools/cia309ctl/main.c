// SPDX-License-Identifier: GPL-2.0-or-later
/* The table of commands, and the flags that all of them share. */
#include <getopt.h>
#include <limits.h>

#include "base/encoding.h"
#include "base/text.h"
#include "ctl.h"

static const struct command {
	const char *name, *usage, *help;
	int min_args, max_args;
	ctl_command *run;
} commands[] = {
	{ "status", "", "the gateway and its networks; the default", 0, 0,
	  ctl_status },
	{ "scan", "", "list the devices on a network", 0, 0, ctl_scan },
	{ "propose", "[--library DIR]", "print a configuration for them", 0, 0,
	  ctl_propose },
	{ "read", "NODE OBJECT [TYPE]", "read an object", 2, 3, ctl_read },
	{ "write", "NODE OBJECT [TYPE] VALUE", "write an object", 2, 4,
	  ctl_write },
	{ "nmt", "ACTION NODE|all", "start, stop, preop, reset or reset-comm",
	  2, 2, ctl_nmt },
	{ "dump", "NODE", "print its parameters as a DCF; needs --eds", 1, 1,
	  ctl_dump },
	{ "restore", "NODE FILE", "write the parameters of a DCF", 2, 2,
	  ctl_restore },
	{ "lss", "[find|assign NODE|all [FIRST]]",
	  "devices that have no node-ID", 0, 2, ctl_lss },
	{ "monitor", "", "a live view of nodes, values and load", 0, 0,
	  ctl_monitor },
	{ "trace", "[LOG-FILE]", "the traffic in words; the log is candump's",
	  0, 1, ctl_trace },
	{ "metrics", "", "the counters, for Prometheus", 0, 0, ctl_metrics },
	{ "ascii", "WORD...", "send an ASCII command, such as store", 1,
	  INT_MAX, ctl_ascii },
	{ "shell", "", "these commands, with history and completion", 0, 0,
	  ctl_shell },
	{ "flash", "NODE FILE [SOFTWARE-ID]", "download a program", 2, 3,
	  ctl_flash },
	{ "reload", "[--dry-run] [--force]", "apply the daemon's file anew", 0,
	  0, ctl_reload },
	{ "check", "--config FILE [--draft FILE]",
	  "its findings, and what a draft changes", 0, 0, ctl_check_config },
	{ "eds", "FILE", "list the entries of an EDS or DCF", 1, 1, ctl_eds },
	{ "map", "--config FILE [--crc]",
	  "list the named registers; see --format", 0, 0, ctl_map },
	{ "gateway-eds", "[PDOS]", "print the gateway's own EDS", 0, 1,
	  ctl_gateway_eds },
};

static int print_help(void)
{
	const struct type *type;
	size_t i;

	puts("Usage: cia309ctl [OPTION]... [COMMAND]\n");
	for (i = 0; i < ARRAY_SIZE(commands); i++)
		printf("  %s %-*s %s\n", commands[i].name,
		       (int)(35 - strlen(commands[i].name)), commands[i].usage,
		       commands[i].help);
	puts("\n"
	     "  --gateway ADDRESS  tcp:HOST:PORT or unix:PATH (the local daemon)\n"
	     "  --can IFACE        with no daemon, use /dev/cia309 on this interface\n"
	     "  --net N            the network, if there are several\n"
	     "  --eds FILE         names and types of the device's objects\n"
	     "  --encoding NAME    that of an EDS or DCF, such as GBK or CP1251\n"
	     "  --modules LIST     those that are fitted, if the EDS is modular\n"
	     "  --config FILE      the daemon's configuration\n"
	     "  --draft FILE       a text that is to take its place, for check and propose\n"
	     "  --library DIR      a folder of device files, for propose\n"
	     "  --file FILE        read or write the object to or from a file\n"
	     "  --format NAME      of map: csv, sheet for a spreadsheet, or st for a PLC\n"
	     "  --crc              have map print the CRC of the layout\n"
	     "  --dry-run          have reload only print what would change\n"
	     "  --force            let reload change what a register means\n"
	     "  --count N          trace so many frames\n"
	     "  --user NAME        whom the daemon's log of writes is to name\n"
	     "  --json             print JSON\n"
	     "  --help, --version\n"
	     "\n"
	     "OBJECT is an index and a sub-index in hexadecimal, such as 1018:01,\nor a name from the EDS or the daemon's configuration.");
	printf("TYPE is one of:");
	for (type = types; type->name; type++)
		printf("%s%s", (type - types) % 17 ? " " : "\n  ", type->name);
	puts("\nExit status: 0 done, 1 refused or failed, 2 bad usage, 3 no gateway.");
	return CTL_OK;
}

static bool parse_format(struct ctl *ctl, const char *name)
{
	static const char *const names[] = { "csv", "sheet", "st" };

	for (ctl->format = 0; ctl->format < ARRAY_SIZE(names); ctl->format++)
		if (word_matches(name, names[ctl->format]))
			return true;
	return false;
}

/*
 * Flags may stand anywhere, and -100 is a value. So everything that does not
 * start with two dashes is a word, and the words are moved to the front.
 * Returns their count, or -1 to exit with @status.
 */
static int take_flags(struct ctl *ctl, int argc, char **argv, int *status)
{
	static const struct option options[] = {
		{ "gateway", required_argument, NULL, 'g' },
		{ "can", required_argument, NULL, 'c' },
		{ "net", required_argument, NULL, 'n' },
		/* This abbreviation is older than --encoding. */
		{ "e", required_argument, NULL, 'e' },
		{ "eds", required_argument, NULL, 'e' },
		{ "encoding", required_argument, NULL, 'E' },
		{ "modules", required_argument, NULL, 'M' },
		{ "config", required_argument, NULL, 'f' },
		/* Likewise, than --force. */
		{ "f", required_argument, NULL, 'F' },
		{ "file", required_argument, NULL, 'F' },
		{ "library", required_argument, NULL, 'L' },
		{ "count", required_argument, NULL, 'N' },
		{ "crc", no_argument, NULL, 'C' },
		/* And these, than --draft. */
		{ "d", no_argument, NULL, 'D' },
		{ "dr", no_argument, NULL, 'D' },
		{ "draft", required_argument, NULL, 'R' },
		{ "user", required_argument, NULL, 'U' },
		{ "dry-run", no_argument, NULL, 'D' },
		/* And these, than --format. */
		{ "fo", no_argument, NULL, 'O' },
		{ "for", no_argument, NULL, 'O' },
		{ "force", no_argument, NULL, 'O' },
		{ "format", required_argument, NULL, 'T' },
		{ "json", no_argument, NULL, 'j' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{ 0 }
	};
	const char *eds = NULL, *why;
	const char **const texts[] = {
		['g'] = &ctl->gateway, ['c'] = &ctl->interface,
		['e'] = &eds,	       ['f'] = &ctl->config,
		['F'] = &ctl->file,    ['L'] = &ctl->library,
		['R'] = &ctl->draft,   ['U'] = &ctl->user
	};
	bool only_words = false;
	int flag, count = 0;
	u64 network;

	*status = CTL_USAGE;
	optind = 1;
	while (optind < argc) {
		if (only_words || strncmp(argv[optind], "--", 2) != 0) {
			argv[++count] = argv[optind++];
			continue;
		}
		flag = getopt_long(argc, argv, "+", options, NULL);
		switch (flag) {
		case -1:
			only_words = true;
			break;
		case 'n':
			if (parse_unsigned(optarg, 1, CIA309_MAX_NETWORKS,
					   &network))
				return log_error(
					"--net takes a number from 1 to 32");
			ctl->network = network;
			break;
		case 'E':
			why = check_encoding(optarg);
			if (why)
				return log_error("--encoding %s: %s", optarg,
						 why);
			ctl->choice.encoding = optarg;
			break;
		case 'M':
			ctl->choice.modules = optarg;
			break;
		case 'T':
			if (!parse_format(ctl, optarg))
				return log_error(
					"--format is csv, sheet or st");
			break;
		case 'C':
			ctl->crc = true;
			break;
		case 'D':
			ctl->dry_run = true;
			break;
		case 'O':
			ctl->force = true;
			break;
		case 'N':
			if (parse_unsigned(optarg, 1, U64_MAX, &ctl->count))
				return log_error(
					"--count takes a number from 1");
			break;
		case 'j':
			ctl->json = true;
			break;
		case 'h':
			*status = print_help();
			return -1;
		case 'V':
			puts("cia309ctl " CIA309_VERSION);
			*status = CTL_OK;
			return -1;
		case '?':
			return -1;
		default:
			*texts[flag] = optarg;
		}
	}
	if (ctl->interface && (ctl->gateway || ctl->network))
		return log_error("--can goes with neither --gateway nor --net");
	return eds && ctl_load_eds(ctl, &ctl->eds, eds) ? -1 : count;
}

static int run(struct ctl *ctl, const char *name, int count, char **args)
{
	const struct command *command;

	for (command = commands; command < commands + ARRAY_SIZE(commands);
	     command++) {
		if (strcmp(command->name, name) != 0)
			continue;
		/* Whoever gives it expects that nothing is written. */
		if (ctl->dry_run && command->run != ctl_reload)
			return ctl_fail(CTL_USAGE,
					"only reload takes --dry-run");
		if (ctl->draft &&
		    (!ctl->config || (command->run != ctl_check_config &&
				      command->run != ctl_propose)))
			return ctl_fail(
				CTL_USAGE,
				"only check and propose take --draft, and with --config");
		if (count >= command->min_args && count <= command->max_args)
			return command->run(ctl, count, args);
		return ctl_fail(CTL_USAGE, "usage: cia309ctl %s %s", name,
				command->usage);
	}
	if (!strcmp(name, "help"))
		return print_help();
	return ctl_fail(CTL_USAGE, "unknown command '%s'; try --help", name);
}

const char *ctl_command_name(size_t number)
{
	return number < ARRAY_SIZE(commands) ? commands[number].name : NULL;
}

int ctl_main(struct ctl *ctl, int argc, char **argv)
{
	const char *gateway = ctl->gateway, *interface = ctl->interface;
	int status, count = take_flags(ctl, argc, argv, &status);

	if (count < 0)
		return status;
	if (ctl->is_shell &&
	    (ctl->gateway != gateway || ctl->interface != interface))
		return ctl_fail(
			CTL_USAGE,
			"a shell keeps its gateway: give --gateway or --can when you start it");
	return count ? run(ctl, argv[1], count - 1, argv + 2) :
		       run(ctl, "status", 0, NULL);
}

int main(int argc, char **argv)
{
	static struct ctl ctl = { .remote.fd = -1 };
	int status = ctl_main(&ctl, argc, argv);

	ctl_disconnect(&ctl);

	if (fflush(stdout) || ferror(stdout))
		return ctl_fail(CTL_FAILED, "cannot write the output: %m");
	return status;
}
