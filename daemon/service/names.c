// SPDX-License-Identifier: GPL-2.0-or-later
/* What the configuration calls the nodes and their objects. */
#include <strings.h>

#include "base/text.h"
#include "canopen/value.h"
#include "service/service.h"

#define LONGEST_TEXT 256
#define TYPICAL_SIZE 128
#define ENTRIES_AT_ONCE 32
#define PAUSE_NS (50 * NSEC_PER_USEC)

/* What a name stands for. @bit is -1 for the whole object. */
struct meaning {
	u16 index;
	u8 subindex;
	int bit;
};

struct search {
	struct meaning found;
	unsigned int count;
};

/* One that has registers, if there is such. */
static const struct point *point_of(const struct network *net, u8 node,
				    u16 index, u8 subindex)
{
	const struct point *point, *found = NULL;

	buf_for_each(point, &net->plan->points)
		if (point->node == node && point->index == index &&
		    point->subindex == subindex && !(found && found->registers))
			found = point;
	return found;
}

void format_object_name(const struct network *net, u8 node, u16 index,
			u8 subindex, struct buf *out)
{
	const struct node_config *section = net->config->nodes[node];
	const struct eds_entry *entry = node_entry(section, index, subindex);
	const struct point *point =
		section && !entry ? point_of(net, node, index, subindex) : NULL;

	if (entry)
		eds_format_name(entry, out);
	else if (point)
		buf_add_printable(out, point->name, strlen(point->name));
}

SERVICE(list_sections, SCOPE_NETWORK, 0)
{
	struct buf *out = &call->data;
	unsigned int id;

	for (id = 1; id <= CIA309_MAX_NODE; id++) {
		const struct node_config *node =
			net_of(call)->config->nodes[id];

		if (!node)
			continue;
		buf_printf(out, "%snode %u", out->len ? " " : "", id);
		buf_add_pair(out, "name", node->name ?: "");
	}
	call_finish(call);
}

static void note(struct search *search, struct meaning meaning)
{
	search->count += !search->count ||
			 meaning.index != search->found.index ||
			 meaning.subindex != search->found.subindex ||
			 meaning.bit != search->found.bit;
	search->found = meaning;
}

static void search_section(const struct network_plan *plan, u8 node,
			   const char *name, struct search *search)
{
	const struct named_bit *bit;
	const struct point *point;

	buf_for_each(point, &plan->points)
		if (point->node == node && *name &&
		    !strcasecmp(point->name, name))
			note(search, (struct meaning){ point->index,
						       point->subindex, -1 });
	buf_for_each(bit, &plan->bits)
		if (bit->node == node && *name && !strcasecmp(bit->name, name))
			note(search,
			     (struct meaning){ bit->index, bit->subindex,
					       bit->number });
}

/* A name that stands for two objects is never guessed at, for a write may follow. */
static const char *look_up(const struct network *net,
			   const struct node_config *node, const char *name,
			   struct meaning *meaning)
{
	const struct eds *eds = node_file(node);
	struct search search = { .found.bit = -1 };
	const struct eds_entry *entry;
	const char *why = eds ? eds_look_up(eds, name, &entry) :
				"its section has no such name, and no eds line";

	if (!why)
		note(&search,
		     (struct meaning){ entry->index, entry->subindex, -1 });
	search_section(net->plan, node->id, name, &search);
	*meaning = search.found;
	if (search.count)
		return search.count > 1 ? eds_several_objects : NULL;
	return why != eds_several_objects &&
			       parse_object(name, &meaning->index,
					    &meaning->subindex) &&
			       point_of(net, node->id, meaning->index,
					meaning->subindex) ?
		       NULL :
		       why;
}

static void describe(const struct network *net, const struct node_config *node,
		     struct meaning it, struct buf *out)
{
	const struct point *point = point_of(net, node->id, it.index,
					     it.subindex);
	const struct eds_entry *entry = node_entry(node, it.index, it.subindex);
	struct buf name = { 0 };

	format_object_name(net, node->id, it.index, it.subindex, &name);
	buf_printf(out, "object \"%04X:%02X\"", it.index, it.subindex);
	buf_add_pair(out, "name", buf_text(&name));
	buf_add_pair(out, "type", (point ? point->type : entry->type)->name);
	if (it.bit >= 0)
		buf_printf(out, " bit %d", it.bit);
	else if (point && point->scale)
		buf_printf(out, " scale %.15g offset %.15g", point->scale,
			   point->zero);
	buf_free(&name);
}

SERVICE(find_object, SCOPE_NODE, 0)
{
	const struct node_config *node =
		net_of(call)->config->nodes[call->node];
	struct meaning meaning;
	const char *why =
		node ? look_up(net_of(call), node, buf_text(&call->data),
			       &meaning) :
		       "the node has no section in the daemon's configuration";

	buf_truncate(&call->data, 0);
	if (why)
		call_set_error(call, ERROR_SYNTAX, "%s", why);
	else
		describe(net_of(call), node, meaning, &call->data);
	call_finish(call);
}

static void add_entry(const struct eds_entry *entry, struct buf *out)
{
	static const char *const keys[] = { "default", "value", "low", "high" };
	const char *const spelt[] = { entry->initial, entry->value, entry->low,
				      entry->high };
	struct buf text = { 0 };
	size_t i;

	eds_format_name(entry, &text);
	buf_printf(out, "%sobject \"%04X:%02X\"", out->len ? " " : "",
		   entry->index, entry->subindex);
	buf_add_pair(out, "name", buf_text(&text));
	buf_printf(out, " type \"%s\" access \"%s\" pdo %u", entry->type->name,
		   eds_access_name(entry), entry->mappable);
	for (i = 0; i < ARRAY_SIZE(keys); i++) {
		if (!spelt[i] ||
		    strnlen(spelt[i], LONGEST_TEXT) == LONGEST_TEXT)
			continue;
		buf_truncate(&text, 0);
		eds_format_value(entry, spelt[i], &text);
		buf_add_pair(out, keys[i], buf_text(&text));
	}
	buf_free(&text);
}

/* It waits only between entries, so that a reload cannot free one in use. */
FIBER_SERVICE(list_objects, SCOPE_NODE, 0)
{
	const struct network_plan *plan = net_of(call)->plan;
	const struct node_config *node = plan->config->nodes[call->node];
	const struct eds *eds = node_file(node);
	size_t i;

	if (!eds || !call_has_room(call, eds->count * TYPICAL_SIZE))
		return;
	for (i = 0; i < eds->count; i++) {
		add_entry(&eds->entries[i], &call->data);
		if (i % ENTRIES_AT_ONCE == ENTRIES_AT_ONCE - 1 &&
		    !call_sleep(call, PAUSE_NS, NULL))
			return;
		if (net_of(call)->plan != plan) {
			call_set_error(call, ERROR_STATE,
				       "a reload came in between: ask again");
			return;
		}
	}
}
