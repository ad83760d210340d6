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
extern const struct service service_enable_guarding; /* 4.3.7 */
extern const struct service service_disable_guarding; /* 4.3.8 */
extern const struct service service_enable_heartbeat; /* 4.3.9 */
extern const struct service service_disable_heartbeat; /* 4.3.10 */

/* pdo.c. The first argument is the PDO's number. */
/* 4.2.2 and 4.2.3; the data is a struct cia309_pdo_config. */
extern const struct service service_configure_pdo;
/* 4.2.4; leaves a struct pdo_value in the data. */
extern const struct service service_read_pdo;
/* 4.2.5; the data is that of the frame. */
extern const struct service service_write_pdo;
extern const struct service service_rpdo_deadline, service_tpdo_deadline;

struct pdo_value {
	struct cia309_pdo_config config;
	u64 bits;
};

/* For a resolved call. Returns false after setting its error. */
bool pdo_look_up(struct call *call, u32 flags,
		 struct cia309_pdo_config *config);

/* failure.c */
/* 4.4.2; leaves a struct cia309_node in the data. */
extern const struct service service_read_node;
extern const struct service service_send_emcy;

/* interface.c */
extern const struct service service_set_heartbeat; /* 4.5.5 */
extern const struct service service_set_id; /* 4.5.6 */
extern const struct service service_sync;
/* The first argument is an enum cia309_param_id, and the second its value. */
extern const struct service service_get_setting, service_set_setting;

/* management.c */
/* 4.5.10; the first argument is 0 or 1. */
extern const struct service service_forward_boot_ups;
/* The first argument has a bit for each enum event_class. */
extern const struct service service_subscribe;
extern const struct service service_set_network; /* 4.6.2 */
extern const struct service service_set_node; /* 4.6.3 */
/* Does nothing, for replies that describe the gateway, as that of 4.6.4. */
extern const struct service service_describe;
/* Leaves a struct cia309_status in the call's data. */
extern const struct service service_status;

#endif
