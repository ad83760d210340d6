/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The words for the ABI's numbers, which scripts rely on. */
#ifndef CANOPEN_NAMES_H
#define CANOPEN_NAMES_H

/* "unknown" for a number that has none. */
const char *link_name(unsigned int link);
const char *state_name(unsigned int state);
const char *health_name(unsigned int health);
const char *echo_name(unsigned int echo);
const char *alarm_name(unsigned int alarm);
/* Of the letter of a failed boot (IEC 61375-3-3, table 14). */
const char *boot_status_meaning(char status);
/* NULL for one that has none. */
const char *counter_name(unsigned int counter);

#endif
