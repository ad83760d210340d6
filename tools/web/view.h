/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the daemon says, in the forms of openapi.json. Replies and events share them. */
#ifndef WEB_VIEW_H
#define WEB_VIEW_H

#include "web/web.h"

struct json_object *view_network_numbers(u32 networks);
/* From _status. It has no nodes yet. */
struct json_object *view_status(const struct remote_call *status);
/* Asks for the rest of the network. Returns false if that fails. */
bool view_add_nodes(struct link *link, struct json_object *network);
/* From a record of _values that has an address. */
struct json_object *view_value(unsigned int network, struct record record);
/* "value" and "text". */
void view_add_number(struct json_object *object, const struct type *type,
		     const char *text);
/* From _log. */
struct json_object *view_log(const struct remote_call *lines);

/* problem.c: adds "problem", if there is one. */
void add_network_problem(struct json_object *network);
void add_node_problem(struct json_object *network, struct json_object *node,
		      u16 last_emergency, bool has_drive_fault);

#endif
