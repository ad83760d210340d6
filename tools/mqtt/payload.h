/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Sparkplug B's payloads (its specification 3.0, chapter 6). */
#ifndef MQTT_PAYLOAD_H
#define MQTT_PAYLOAD_H

#include "canopen/type.h"
#include "base/buf.h"

#define REBIRTH "Node Control/Rebirth"
#define NO_SEQUENCE (-1)

/**
 * struct metric - one value
 * @name: in a birth, and for one that has no alias; else NULL
 * @alias: or 0
 * @type: as the gateway has it
 * @text: the value as the daemon prints it; NULL if there is none
 * @unit: or NULL
 * @time_ms: since 1970
 * @has_quality: it can be stale
 * @is_stale: and is
 * @is_historical: it is older than the birth
 */
struct metric {
	const char *name;
	u64 alias;
	const struct type *type;
	const char *text, *unit;
	u64 time_ms;
	bool has_quality, is_stale, is_historical;
};

/* A payload is any number of metrics, and then its end. */
void payload_add(struct buf *payload, const struct metric *metric);
void payload_end(struct buf *payload, int sequence);
bool payload_asks_for_rebirth(const void *bytes, size_t len);

#endif
