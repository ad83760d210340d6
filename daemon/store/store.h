/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The settings that outlast the daemon. */
#ifndef STORE_STORE_H
#define STORE_STORE_H

#include "gateway/feature.h"

extern const struct feature store_feature;
extern const char *const store_part_names[STORE_PARTS];

/* Before the networks start. Logs its errors; a file that is missing is none. */
int store_load(struct gateway *gw);
/* Names what is stored and disagrees with the configuration. */
void store_log_overrides(struct gateway *gw);
/* notes.c. Once it runs. Warns of a register layout that is not that of the last. Waits for the disk. */
void store_note_plan(const struct plan *plan);
/* Fills in the zeroed @outlines of the networks that an earlier daemon has left running. False if there are none. */
bool store_recall_outlines(struct gateway *gw,
			   struct outline outlines[CIA309_MAX_NETWORKS]);
/* Whether every network would start with what is stored. Touches no bus. Logs its errors. */
int store_rehearse(struct gateway *gw);

/* CiA 309-1. The first argument has a bit for each enum store_part. */
extern const struct service service_store; /* 4.5.3 */
extern const struct service service_restore; /* 4.5.4 */
extern const struct service service_forget;

/* backup.c. The data is the text of the state file. An import with a first argument is not rehearsed. */
extern const struct service service_export;
extern const struct service service_import;

#endif
