/* SPDX-License-Identifier: GPL-2.0-or-later */
/* cia309ctl: one file for each command, all speaking ASCII to a gateway. */
#ifndef CTL_CTL_H
#define CTL_CTL_H

#include <stdio.h>
#include <sys/types.h>

#include "base/log.h"
#include "canopen/value.h"
#include "client/json.h"
#include "eds/eds.h"

enum ctl_exit {
	CTL_OK = 0,
	CTL_FAILED = 1, /* the gateway or the device said no */
	CTL_USAGE = 2,
	CTL_NO_GATEWAY = 3,
};

struct ctl {
	/* The flags. After each line the shell restores all that is before @eds. */
	const char *gateway, *interface, *config, *draft, *file, *library,
		*user;
	struct eds_choice choice;
	unsigned int network; /* 0: the gateway's default */
	u64 count;
	enum {
		FORMAT_CSV,
		FORMAT_SHEET,
		FORMAT_ST
	} format;
	bool json, crc, dry_run, force;
	unsigned int watched_node; /* whose progress is shown */

	struct eds eds; /* empty if none is given */
	bool is_shell, has_bar;
	struct trace *trace; /* takes the frames, while that command runs */
	struct remote remote;
	pid_t helper; /* the gateway of our own, if there is no daemon */
};

/* Logs an error, and is the exit code. */
#define ctl_fail(status, ...) (log_error(__VA_ARGS__), status)

/* link.c. A gateway that is missing or goes away ends the program. */
struct remote *ctl_connect(struct ctl *ctl);
void ctl_disconnect(struct ctl *ctl);
const struct remote_call *ctl_wait(struct ctl *ctl, struct remote_call *call);
/* Asks for block transfers, and shows the progress of the node's. */
void ctl_watch_transfer(struct ctl *ctl, unsigned int node);
/* Makes a call on the network that the flags chose, and waits for it. */
#define ctl_call(ctl, function, ...) \
	ctl_wait(ctl, function(ctl_connect(ctl), (ctl)->network, __VA_ARGS__))
#define ctl_ask(ctl, ...) ctl_call(ctl, remote_ask, __VA_ARGS__)
#define ctl_ask_network(ctl, ...) ctl_ask(ctl, REMOTE_NO_NODE, __VA_ARGS__)

/* direct.c. Starts a gateway on /dev/cia309; returns a socket to it, or -1. */
int ctl_start_direct(struct ctl *ctl);
/* A warning, if the module was found running on its own; else NULL. */
const char *ctl_lack_of_daemon(const struct ctl *ctl);

/* registers.c. A row for each named value, or with --crc or --format for each network; or NULL, and the errors are logged. */
struct json_object *ctl_plan_registers(const struct ctl *ctl);

/* output.c */
/* Adds "object", such as 6041:00. */
void ctl_add_object(struct json_object *json, u16 index, u8 subindex);
void ctl_print_json(struct json_object *object);
/* Unless @status is a failure, prints @object as the flags say. Frees it. */
int ctl_print(const struct ctl *ctl, int status, struct json_object *object,
	      void (*print_plain)(struct json_object *object));
/* Prints the error of @reply, if it is one, and returns the exit code. */
int ctl_check(const struct ctl *ctl, const struct remote_call *reply);
/* The same for the last reply of a command that has nothing else to print. */
int ctl_expect_ok(const struct ctl *ctl, const struct remote_call *reply);

/* object.c. These log their errors. */
struct ctl_object {
	unsigned int node, index, subindex;
	const struct type *type; /* NULL if it is not known */
	int bit; /* that the name stands for, or -1 */
};

int ctl_load_eds(const struct ctl *ctl, struct eds *eds, const char *path);
int ctl_parse_node(const char *text, unsigned int *node);
/* @args has the node and the object, which the daemon may be asked for. @type_name may be NULL. */
int ctl_parse_object(struct ctl *ctl, char **args, const char *type_name,
		     struct ctl_object *object);
/* Asks it for the type of one that was given by its number. */
void ctl_find_type(struct ctl *ctl, struct ctl_object *object);

/* map.c */
void ctl_print_cell(const char *text);
/* symbols.c. Gives each of the networks' nodes and values a "symbol" that a PLC accepts. */
void ctl_add_symbols(struct json_object *networks);
/* Of a value's registers. */
const char *ctl_iec_type(struct json_object *value);
/* sheet.c and st.c */
void ctl_print_sheet(struct json_object *networks);
void ctl_print_st(struct json_object *networks);

/* status.c */
int ctl_show_status(struct ctl *ctl, void (*print)(struct json_object *status));

/* trace.c */
void ctl_trace_event(struct ctl *ctl, const struct remote_event *event);

/* main.c */
int ctl_main(struct ctl *ctl, int argc, char **argv);
/* NULL after the last. */
const char *ctl_command_name(size_t number);

/* The commands. Each returns the exit code. */
typedef int ctl_command(struct ctl *ctl, int count, char **args);
ctl_command ctl_status, ctl_scan, ctl_read, ctl_write, ctl_nmt, ctl_dump,
	ctl_restore, ctl_lss, ctl_monitor, ctl_trace, ctl_metrics, ctl_shell,
	ctl_flash, ctl_reload, ctl_eds, ctl_map, ctl_gateway_eds, ctl_propose,
	ctl_check_config, ctl_ascii;

#endif
