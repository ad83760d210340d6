// SPDX-License-Identifier: GPL-2.0-or-later
/* A configuration's findings; and what a draft would change in it. It needs no gateway. */
#include <stdlib.h>
#include <syslog.h>

#include "base/ini.h"
#include "base/memory.h"
#include "base/text.h"
#include "ctl.h"
#include "plan/change.h"

struct planned {
	struct config config;
	struct plan *plan;
	struct buf said; /* as log_capture() has it */
};

/* @source has the text for @path. */
static struct planned *plan_file(const char *path, const char *source,
				 const struct planned *present)
{
	struct planned *it = must_alloc(sizeof(*it));
	struct buf bytes = { 0 };
	const char *why = read_file(source, MAX_CONFIG_SIZE, &bytes);

	config_init(&it->config);
	it->config.path = path;
	/* The daemon may be given its interfaces by flags. */
	it->config.is_offline = true;
	it->config.replaces = present ? &present->config : NULL;
	log_capture(&it->said);
	if (why ? log_error("%s: %s", source, why) :
		  config_parse(&it->config, path, &bytes))
		it->config.errors++;
	config_complete(&it->config);
	it->plan = plan_follow(&it->config, present && !present->plan->errors ?
						    present->plan->outlines :
						    NULL);
	plan_report(it->plan);
	log_capture(NULL);
	buf_free(&bytes);
	return it;
}

static void planned_free(struct planned *it)
{
	plan_free(it->plan);
	config_free(&it->config);
	buf_free(&it->said);
	free(it);
}

static void add_findings(const struct planned *it, struct json_object *findings)
{
	size_t len = strlen(it->config.path);
	const char *at;

	for (at = it->said.data; at && *at; at += strlen(at) + 1) {
		struct json_object *finding = json_append_object(findings);
		char *rest, *text = (char *)at + 1;
		unsigned long line = 0;

		if (!strncmp(text, it->config.path, len) && text[len] == ':') {
			line = strtoul(text + len + 1, &rest, 10);
			text = rest + strspn(rest, ": ");
		}
		json_add_string(finding, "severity",
				*at == LOG_ERR ? "error" : "warning");
		json_add_number(finding, "line", line);
		json_add_printable(finding, "text", text);
	}
}

static void add_changes(const struct plan *old, const struct plan *new,
			struct json_object *result)
{
	struct change *changes = must_alloc(CIA309_MAX_NETWORKS *
					    sizeof(*changes));
	struct buf lines = { 0 }, moves = { 0 };

	if (!old->errors && !new->errors) {
		plan_compare(old, new, changes);
		plan_describe_text(old, new, &lines);
		plan_describe_changes(changes, &lines);
		plan_compare_layouts(old, new, &moves);
	}
	json_append_lines(json_add_array(result, "changes"), buf_text(&lines));
	json_append_lines(json_add_array(result, "moves"), buf_text(&moves));
	buf_free(&lines);
	buf_free(&moves);
	free(changes);
}

static struct json_object *add_value(struct json_object *values,
				     const struct point *point,
				     const struct config_line *line)
{
	struct json_object *value = json_append_object(values);

	ctl_add_object(value, point->index, point->subindex);
	json_add_string(value, "direction",
			point->is_output ? "output" : "input");
	json_add_number(value, "line", line->number);
	return value;
}

/* Returns its list of values. */
static struct json_object *add_section(const struct node_config *node,
				       struct json_object *section)
{
	const struct eds *eds = node->eds ?: node->dcf;

	json_add_number(section, "network", node->network);
	json_add_number(section, "node", node->id);
	json_add_printable(section, "name", node->name ?: "");
	json_add_number(section, "line", node->line);
	json_add_number(section, "last_line", node_last_line(node));
	json_add_flag(section, "is_shared", node->shares_section);
	if (eds)
		json_add_printable(section, "file", eds->path);
	if (eds && *eds->modules)
		json_add_printable(section, "modules", eds->modules);
	if (eds && *eds->encoding)
		json_add_printable(section, "encoding", eds->encoding);
	return json_add_array(section, "values");
}

static void add_sections(const struct network_plan *network,
			 struct json_object *sections)
{
	struct json_object *values[CIA309_MAX_NODE + 1] = { 0 };
	const struct named_bit *bit;
	const struct point *point;
	unsigned int id;

	for (id = 1; id <= CIA309_MAX_NODE; id++)
		if (network->config->nodes[id])
			values[id] = add_section(network->config->nodes[id],
						 json_append_object(sections));
	buf_for_each(point, &network->points)
		if (point->registers)
			add_value(values[point->node], point, point->line);
	buf_for_each(bit, &network->bits)
		json_add_number(add_value(values[bit->node], bit->point,
					  bit->line),
				"bit", bit->number);
}

static struct json_object *describe(const struct planned *present,
				    const struct planned *it)
{
	struct json_object *list, *result = json_object_new_object();
	const char *at;
	size_t i;

	json_add_flag(result, "is_valid", !it->plan->errors);
	add_findings(it, json_add_array(result, "findings"));
	add_changes(present->plan, it->plan, result);
	if (!present->plan->errors)
		json_add_number(result, "digest",
				config_digest(&present->config));
	list = json_add_array(result, "files");
	for (at = it->config.files.data; at && *at; at += strlen(at) + 1) {
		struct buf path = { 0 };

		buf_add_printable(&path, at, strlen(at));
		json_object_array_add(list,
				      json_object_new_string(buf_text(&path)));
		buf_free(&path);
	}
	list = json_add_array(result, "sections");
	for (i = 0; i < CIA309_MAX_NETWORKS; i++)
		add_sections(&it->plan->networks[i], list);
	return result;
}

static void print_lines(struct json_object *result)
{
	struct json_object *line;

	json_for_each(line, json_object_object_get(result, "changes"))
		puts(json_object_get_string(line));
	json_for_each(line, json_object_object_get(result, "moves"))
		puts(json_object_get_string(line));
}

int ctl_check_config(struct ctl *ctl, int count, char **args)
{
	struct planned *present, *it;
	int status;

	if (!ctl->config)
		return ctl_fail(
			CTL_USAGE,
			"usage: cia309ctl check --config FILE [--draft FILE]");
	present = plan_file(ctl->config, ctl->config, NULL);
	it = ctl->draft ? plan_file(ctl->config, ctl->draft, present) : present;
	if (!ctl->json)
		log_replay(&it->said, NULL);
	ctl_print(ctl, CTL_OK, describe(present, it), print_lines);
	status = it->plan->errors ? CTL_USAGE : CTL_OK;
	if (it != present)
		planned_free(it);
	planned_free(present);
	return status;
}
