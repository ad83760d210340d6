// SPDX-License-Identifier: GPL-2.0-or-later
#include "canopen/names.h"
#include "core/port.h"

static const char *const links[] = {
	[CIA309_LINK_ABSENT] = "absent",
	[CIA309_LINK_DOWN] = "down",
	[CIA309_LINK_BUS_OFF] = "bus-off",
	[CIA309_LINK_STALLED] = "stalled",
	[CIA309_LINK_PASSIVE] = "error-passive",
	[CIA309_LINK_ACTIVE] = "active",
};

static const char *const states[] = {
	[CIA309_STATE_BOOT_UP] = "boot-up",
	[CIA309_STATE_STOPPED] = "stopped",
	[CIA309_STATE_OPERATIONAL] = "operational",
	[CIA309_STATE_PREOPERATIONAL] = "pre-operational",
};

static const char *const healths[] = {
	[CIA309_HEALTH_UNMONITORED] = "unmonitored",
	[CIA309_HEALTH_NEVER_SEEN] = "never-seen",
	[CIA309_HEALTH_ALIVE] = "alive",
	[CIA309_HEALTH_MISSED] = "missed",
	[CIA309_HEALTH_LOST] = "lost",
};

static const char *const echoes[] = {
	[CIA309_ECHO_SENT] = "sent",
	[CIA309_ECHO_EARLY] = "early",
};

static const char *const alarms[] = {
	[CIA309_ALARM_OVERRUN] = "overrun",
	[CIA309_ALARM_DUPLICATE_ID] = "duplicate-id",
	[CIA309_ALARM_LIFE_GUARD] = "life-guard",
	[CIA309_ALARM_SYNC_LOST] = "sync-lost",
	[CIA309_ALARM_WATCHDOG] = "watchdog",
	[CIA309_ALARM_RPDO_SHORT] = "rpdo-short",
	[CIA309_ALARM_RPDO_DEADLINE] = "rpdo-deadline",
	[CIA309_ALARM_TPDO_DEADLINE] = "tpdo-deadline",
	[CIA309_ALARM_TPDO_ABANDONED] = "tpdo-abandoned",
	[CIA309_ALARM_START_REFUSED] = "start-refused",
	[CIA309_ALARM_NO_ROOM] = "no-room",
};

static const char *const counters[] = {
	[CIA309_COUNT_RX_FRAMES] = "rx_frames",
	[CIA309_COUNT_TX_FRAMES] = "tx_frames",
	[CIA309_COUNT_TX_STALLS] = "tx_stalls",
	[CIA309_COUNT_BUS_OFFS] = "bus_offs",
	[CIA309_COUNT_SDO_DONE] = "sdo_done",
	[CIA309_COUNT_SDO_ABORTS] = "sdo_aborts",
	[CIA309_COUNT_SDO_TIMEOUTS] = "sdo_timeouts",
	[CIA309_COUNT_SDO_ERRORS] = "sdo_errors",
	[CIA309_COUNT_SDO_IGNORED] = "sdo_ignored",
	[CIA309_COUNT_BITS] = "bits",
	[CIA309_COUNT_OVERRUNS] = "overruns",
	[CIA309_COUNT_SYNCS] = "syncs",
	[CIA309_COUNT_SYNC_MISSED] = "sync_missed",
	[CIA309_COUNT_SYNC_WORST_NS] = "sync_worst_ns",
	[CIA309_COUNT_RPDOS] = "rpdos",
	[CIA309_COUNT_TPDOS] = "tpdos",
	[CIA309_COUNT_PDO_SHORT] = "pdo_short",
	[CIA309_COUNT_PDO_LATE] = "pdo_late",
	[CIA309_COUNT_PDO_DEADLINES] = "pdo_deadlines",
	[CIA309_COUNT_EMERGENCIES] = "emergencies",
	[CIA309_COUNT_NODES_LOST] = "nodes_lost",
	[CIA309_COUNT_WATCHDOGS] = "watchdogs",
	[CIA309_COUNT_ECHOES_LOST] = "echoes_lost",
	[CIA309_COUNT_SYNC_CROWDED] = "sync_crowded",
	[CIA309_COUNT_SYNC_LATENESS + 0] = "sync_within_1us",
	[CIA309_COUNT_SYNC_LATENESS + 1] = "sync_within_2us",
	[CIA309_COUNT_SYNC_LATENESS + 2] = "sync_within_4us",
	[CIA309_COUNT_SYNC_LATENESS + 3] = "sync_within_8us",
	[CIA309_COUNT_SYNC_LATENESS + 4] = "sync_within_16us",
	[CIA309_COUNT_SYNC_LATENESS + 5] = "sync_within_32us",
	[CIA309_COUNT_SYNC_LATENESS + 6] = "sync_within_64us",
	[CIA309_COUNT_SYNC_LATENESS + 7] = "sync_within_128us",
	[CIA309_COUNT_SYNC_LATENESS + 8] = "sync_within_256us",
	[CIA309_COUNT_SYNC_LATENESS + 9] = "sync_within_512us",
	[CIA309_COUNT_SYNC_LATENESS + 10] = "sync_within_1024us",
	[CIA309_COUNT_SYNC_LATENESS + 11] = "sync_later",
};

#define NAME_IN(names, n) ((n) < ARRAY_SIZE(names) ? (names)[n] : NULL)

const char *link_name(unsigned int link)
{
	return NAME_IN(links, link) ?: "unknown";
}

const char *state_name(unsigned int state)
{
	return NAME_IN(states, state) ?: "unknown";
}

const char *health_name(unsigned int health)
{
	return NAME_IN(healths, health) ?: "unknown";
}

const char *echo_name(unsigned int echo)
{
	return NAME_IN(echoes, echo) ?: "unknown";
}

const char *alarm_name(unsigned int alarm)
{
	return NAME_IN(alarms, alarm) ?: "unknown";
}

const char *counter_name(unsigned int counter)
{
	return NAME_IN(counters, counter);
}

const char *boot_status_meaning(char status)
{
	static const char *const meanings[] = {
		"it is not assigned in 1F81h",
		"it does not answer",
		"wrong device type",
		"wrong vendor-ID",
		"its heartbeat is missing",
		"it does not answer guarding",
		"no software ID is expected in 1F55h",
		"wrong software ID, and no update is allowed",
		"the program download failed",
		"the configuration failed",
		"no heartbeat came after its configuration",
		"it was operational, and is left as it is",
		"wrong product code",
		"wrong revision",
		"wrong serial number",
	};

	return status >= 'A' && status < 'A' + (int)ARRAY_SIZE(meanings) ?
		       meanings[status - 'A'] :
		       "unknown";
}
