/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The services, with their clauses in CiA 309-1. */
#ifndef SERVICE_SERVICES_H
#define SERVICE_SERVICES_H

#include "service/call.h"

/* sdo.c */
enum {
	ARG_INDEX,
	ARG_SUBINDEX
};
extern const struct service service_upload; /* 4.1.2 */
extern const struct service service_download; /* 4.1.4 */
extern const struct service service_set_sdo_timeout; /* 4.1.5 */
extern const struct service service_set_sdo_block;

/* nmt.c */
extern const struct service service_start_node; /* 4.3.2 */
extern const struct service service_stop_node; /* 4.3.3 */
extern const struct service service_preop_node; /* 4.3.4 */
extern const struct service service_reset_node; /* 4.3.5 */
extern const struct service service_reset_communication; /* 4.3.6 */

/* management.c */
extern const struct service service_set_network; /* 4.6.2 */
extern const struct service service_set_node; /* 4.6.3 */
/* Does nothing, for replies that describe the gateway, as that of 4.6.4. */
extern const struct service service_describe;
/* Leaves a struct cia309_status in the call's data. */
extern const struct service service_status;

#endif
