// SPDX-License-Identifier: GPL-2.0-or-later
/* A device's EDS as a list. It needs no gateway. */
#include "ctl.h"

static const char *const keys[] = { "default", "value", "low", "high" };

static void list_entry(const struct eds_entry *entry, struct json_object *list)
{
	const char *const texts[] = { entry->initial, entry->value, entry->low,
				      entry->high };
	struct json_object *json = json_append_object(list);
	struct buf text = { 0 };
	size_t i;

	ctl_add_object(json, entry->index, entry->subindex);
	eds_format_name(entry, &text);
	json_add_text(json, "name", &text);
	json_add_string(json, "type", entry->type->name);
	json_add_string(json, "access", eds_access_name(entry));
	json_add_flag(json, "pdo", entry->mappable);
	for (i = 0; i < ARRAY_SIZE(keys); i++) {
		if (!texts[i])
			continue;
		eds_format_value(entry, texts[i], &text);
		json_add_text(json, keys[i], &text);
	}
}

static void print_list(struct json_object *list)
{
	struct json_object *entry;
	size_t i;

	json_for_each(entry, list) {
		printf("%s %-40s %-3s %s%s", json_field(entry, "object"),
		       json_field(entry, "name"), json_field(entry, "type"),
		       json_field(entry, "access"),
		       strcmp(json_field(entry, "pdo"), "true") ? "" : " pdo");
		for (i = 0; i < ARRAY_SIZE(keys); i++)
			if (json_object_object_get(entry, keys[i]))
				printf(" %s %s", keys[i],
				       json_field(entry, keys[i]));
		putchar('\n');
	}
}

int ctl_eds(struct ctl *ctl, int count, char **args)
{
	const struct eds_entry *entry;
	struct json_object *list;

	if (ctl_load_eds(ctl, &ctl->eds, args[0]))
		return CTL_FAILED;
	list = json_object_new_array();
	for_each_eds_entry(entry, &ctl->eds)
		list_entry(entry, list);
	return ctl_print(ctl, CTL_OK, list, print_list);
}
