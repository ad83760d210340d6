// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "base/memory.h"
#include "gateway/state.h"

struct state {
	struct state *next;
	const void *key;
	max_align_t memory[];
};

void *state_find(struct state *list, const void *key)
{
	for (; list; list = list->next)
		if (list->key == key)
			return list->memory;
	return NULL;
}

void *state_get(struct state **list, const void *key, size_t size,
		bool may_fail)
{
	void *found = state_find(*list, key);
	struct state *state;

	if (found)
		return found;
	size += sizeof(*state);
	state = may_fail ? calloc(1, size) : must_alloc(size);
	if (!state)
		return NULL;
	state->key = key;
	state->next = *list;
	*list = state;
	return state->memory;
}

void states_free(struct state **list)
{
	while (*list) {
		struct state *first = *list;

		*list = first->next;
		free(first);
	}
}
