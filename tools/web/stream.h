/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Server-sent events. live.c makes them, and stream.c delivers them. All of this is for the loop. */
#ifndef WEB_STREAM_H
#define WEB_STREAM_H

#include "web/request.h"

/* A stream of frames is of that network alone: its audience is the number. */
#define AUDIENCE_INFORMED BIT(8)
#define AUDIENCE_NEWCOMERS BIT(9)
#define AUDIENCE_ALL (AUDIENCE_INFORMED | AUDIENCE_NEWCOMERS)

/* stream.c */
void streams_start(void);
void streams_end(void);
/* All streams are told when this changes, and then want everything again. */
void streams_set_gateway(bool is_online, u32 networks);
/*
 * A round of live.c begins. The streams that have come since the last are the newcomers,
 * and those before are informed. Returns the audiences that there are, but for frames.
 */
unsigned int streams_begin_round(void);
/* Bit 0 is network 1. */
u32 streams_wanting_frames(void);
void streams_send(unsigned int audience, const char *name, const char *json);

/* live.c */
int live_start(void);
/* Somebody new is listening. */
void live_wake(void);
void live_stop(void);
/* False too while the daemon has never told of its networks. */
bool live_lacks_network(unsigned int number);

/* history.c. @status is from view_status(). */
void history_add_sample(unsigned int network, struct json_object *status);
void histories_free(void);

#endif
