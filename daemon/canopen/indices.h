/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The objects of CiA 301 and of IEC 61375-3-3, 9.8, that the code names. */
#ifndef CANOPEN_INDICES_H
#define CANOPEN_INDICES_H

#include "core/canopen.h"

#define INDEX_DEVICE_TYPE 0x1000
#define INDEX_ERROR_REGISTER 0x1001
#define INDEX_ERROR_HISTORY 0x1003
#define INDEX_SYNC_COB 0x1005
#define INDEX_SYNC_PERIOD 0x1006
#define INDEX_DEVICE_NAME 0x1008
#define INDEX_GUARD_TIME 0x100c
#define INDEX_LIFE_FACTOR 0x100d
#define INDEX_STORE 0x1010
#define INDEX_RESTORE 0x1011
#define INDEX_TIME_COB 0x1012
#define INDEX_EMCY_COB 0x1014
#define INDEX_CONSUMERS 0x1016
#define INDEX_HEARTBEAT 0x1017
#define INDEX_IDENTITY 0x1018
#define INDEX_CONFIGURATION 0x1020
#define INDEX_MODULES 0x1027
#define INDEX_SDO_SERVER 0x1200
#define INDEX_SDO_CLIENT 0x1280
#define SDO_CHANNELS 128

/* By node-ID. */
#define INDEX_DCF 0x1f20
#define INDEX_CONCISE_DCF 0x1f22
#define INDEX_EXPECTED_DATE 0x1f26 /* and the time after it */
#define INDEX_EXPECTED_SOFTWARE 0x1f55
#define INDEX_PROGRAMS 0x1f58
#define INDEX_ASSIGNMENT 0x1f81
#define INDEX_NMT_REQUEST 0x1f82
#define INDEX_EXPECTED_TYPE 0x1f84 /* and the four of 1018h after it */
#define INDEX_RESTORE_KIND 0x1f8a
#define ALL_NODES_SUBINDEX 0x80

#define INDEX_MESSAGES 0x1f78
#define INDEX_STARTUP 0x1f80
#define INDEX_BOOT_TIME 0x1f89
#define INDEX_SELF_START 0x1f91

/* Four letters, as they go over the bus. */
#define SIGNATURE_SAVE 0x65766173
#define SIGNATURE_LOAD 0x64616f6c
#define SIGNATURE_CONF 0x666e6f63

/* 1F82h, beside the NMT states. */
#define NMT_STATE_MISSING 0x01

/* 1F80h */
#define STARTUP_MASTER BIT(0)
#define STARTUP_START_ALL BIT(1)
#define STARTUP_WAIT BIT(2)
#define STARTUP_START_NONE BIT(3) /* in a slave: it starts itself */
#define STARTUP_RESET_ALL BIT(4)
#define STARTUP_STOP_ALL BIT(6)

/* 1F81h */
#define ASSIGNED BIT(0)
#define ASSIGNED_BOOT BIT(2)
#define ASSIGNED_MANDATORY BIT(3)
#define ASSIGNED_KEEP_ALIVE BIT(4)
#define ASSIGNED_VERIFY BIT(5)
#define ASSIGNED_UPDATE BIT(6)
#define ASSIGNED_RESTORE BIT(7)
#define ASSIGNED_LIFE_FACTOR 0x0000ff00U /* the standard's retry factor */
#define ASSIGNED_GUARD_MS 0xffff0000U

static inline u8 assigned_life_factor(u32 assignment)
{
	return (assignment & ASSIGNED_LIFE_FACTOR) >> 8;
}

static inline u16 assigned_guard_ms(u32 assignment)
{
	return (assignment & ASSIGNED_GUARD_MS) >> 16;
}

/* The sub-indices of a PDO's communication parameters. */
enum {
	SUB_COB = 1,
	SUB_TYPE,
	SUB_INHIBIT,
	SUB_TIMER = 5,
	SUB_SYNC_START
};

static inline bool is_pdo_index(u16 index)
{
	return index >= CO_INDEX_RPDO &&
	       index < CO_INDEX_RPDO + 4 * CIA309_MAX_PDOS;
}

static inline bool is_pdo_communication(u16 index)
{
	return is_pdo_index(index) && !(index & CO_PDO_MAPPING);
}

static inline bool is_pdo_mapping(u16 index)
{
	return is_pdo_index(index) && index & CO_PDO_MAPPING;
}

static inline bool is_on_request(u32 transmission)
{
	return transmission > CIA309_PDO_SYNC_MAX &&
	       transmission < CIA309_PDO_EVENT_VENDOR;
}

/* As in the Anybus X-gateway. */
#define INDEX_OFFLINE_TIMEOUT 0x3060

/* Of an SDO channel. */
enum {
	SUB_REQUEST = 1,
	SUB_RESPONSE,
	SUB_NODE
};

#endif
