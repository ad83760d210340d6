// SPDX-License-Identifier: GPL-2.0-or-later
/* All that is stored as one text, to carry it to another PC. */
#include <stdlib.h>

#include "base/offload.h"
#include "store/state_file.h"
#include "store/store.h"

struct backup {
	struct store *store;
	struct buf *text;
};

static int compose(void *data)
{
	struct backup *backup = data;

	return store_compose(backup->store, backup->text);
}

FIBER_SERVICE(export, SCOPE_GATEWAY, 0)
{
	struct buf text = { 0 };
	struct backup backup = { store_copy(store_of(call->client->gw)),
				 &text };
	int err = backup.store ? offload(call->fiber,
					 (struct offload){ compose,
							   .data = &backup }) :
				 -ENOMEM;

	store_free(backup.store);
	if (err == -EFBIG || text.len > CIA309_SDO_MAX_SIZE) {
		call_set_error(call, ERROR_STATE,
			       STATE_FILE
			       " has more than 16 MiB: copy the file itself");
	} else if (call_check(call, err) && call_has_room(call, text.len)) {
		fiber_pace(call->fiber, true, NULL);
		buf_add_paced(&call->data, text.data, text.len);
	}
	buf_free(&text);
}

static int parse(void *data)
{
	struct backup *backup = data;

	return store_parse(backup->store, STATE_FILE, backup->text);
}

/* NULL if the call has an error now. */
static struct store *take_text(struct call *call)
{
	struct backup backup = { calloc(1, sizeof(struct store)), &call->data };
	struct buf errors = { 0 };
	int err = backup.store ?
			  offload(call->fiber,
				  (struct offload){ parse, &backup,
						    .errors = &errors }) :
			  -ENOMEM;

	if (errors.len)
		call_set_error(call, ERROR_SYNTAX, "%.*s",
			       (int)strcspn(errors.data, "\n"), errors.data);
	buf_free(&errors);
	if (call_check(call, err))
		return backup.store;
	store_free(backup.store);
	return NULL;
}

FIBER_SERVICE(import, SCOPE_GATEWAY, SERVICE_WRITES)
{
	struct gateway *gw = call->client->gw;
	struct store *next = take_text(call);
	struct buf why = { 0 };

	if (!next || !store_await_turn(call)) {
		store_free(next);
		return;
	}
	if (!call->arg[0] && !rehearse_all(next, gw, &why))
		call_set_error(call, ERROR_STATE,
			       "the next start would fail: %s", buf_text(&why));
	buf_free(&why);

	next->dir = store_of(gw)->dir;
	store_of(gw)->is_writing = true;
	store_write(call, next);
	store_of(gw)->is_writing = false;
}
