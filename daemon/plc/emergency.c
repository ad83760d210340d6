// SPDX-License-Identifier: GPL-2.0-or-later
/* The emergencies that the Anybus X-gateway sends (its manual, appendix C). */
#include "canopen/emergency.h"
#include "manager/manager.h"
#include "plc/state.h"

#define EMCY_CONFIGURATION 0x6161
#define EMCY_HARDWARE 0x6600
#define EMCY_NOT_ALLOWED 0xff10

#define CAUSE_INCONSISTENT 4
#define CAUSE_SDO_TIMEOUT 7
#define CAUSE_SDO_ERROR 8

#define REGISTER_GENERIC 0x01
#define REGISTER_COMMUNICATION 0x10

static void report(struct plc *plc, u16 code, u8 node, u8 cause)
{
	struct call *call = plc->net->config->emergencies ?
				    job_create(plc->net, 0,
					       &service_send_emcy) :
				    NULL;

	if (!call)
		return;
	call->arg[0] = code;
	call->arg[1] = !code ? 0 :
		       code >> 12 == 8 ?
			       REGISTER_GENERIC | REGISTER_COMMUNICATION :
			       REGISTER_GENERIC;
	call->arg[2] = node;
	call->arg[3] = cause;
	job_start(container_of(call, struct job, call));
}

void emergency_not_allowed(struct plc *plc)
{
	if (gateway_is_slave(plc->net))
		report(plc, EMCY_NOT_ALLOWED, 0, 0);
}

void emergency_pdo_too_long(struct plc *plc)
{
	report(plc, EMCY_PDO_LONG, 0, 0);
}

static void configuration_failed(struct plc *plc, u8 node, u32 abort_code)
{
	u8 cause = abort_code == SDO_ABORT_TIMEOUT ? CAUSE_SDO_TIMEOUT :
						     CAUSE_SDO_ERROR;

	if (!gateway_is_slave(plc->net))
		report(plc, EMCY_CONFIGURATION, node,
		       abort_code ? cause : CAUSE_INCONSISTENT);
}

void plc_report_store_failure(struct network *net)
{
	report(plc_of(net), EMCY_HARDWARE, 0, 0);
}

bool emergency_sync_is_lost(const struct plc *plc,
			    const struct cia309_inputs *image)
{
	return plc->sync_lost_at == image->cycle + 1;
}

/* Something has got better. */
static void report_if_over(struct plc *plc)
{
	struct cia309_inputs image;

	plc_snapshot(plc, &image);
	if (plc->image->link == CIA309_LINK_ACTIVE &&
	    !health_first_error(plc, &image) && own_error_register(plc->net))
		report(plc, 0, 0, 0);
}

static void take_alarm(struct plc *plc, enum cia309_alarm alarm)
{
	if (alarm == CIA309_ALARM_OVERRUN)
		report(plc, EMCY_OVERRUN, 0, 0);
	else if (alarm == CIA309_ALARM_LIFE_GUARD)
		report(plc, EMCY_LOST, 0, 0);
	else if (alarm == CIA309_ALARM_RPDO_SHORT)
		report(plc, EMCY_PDO_SHORT, 0, 0);
	else if (alarm == CIA309_ALARM_START_REFUSED)
		emergency_not_allowed(plc);
	else if (alarm == CIA309_ALARM_SYNC_LOST)
		plc->sync_lost_at = plc->image->cycle + 1;
}

static void take_link(struct plc *plc, enum cia309_link link)
{
	if (link == CIA309_LINK_PASSIVE)
		report(plc, EMCY_PASSIVE, 0, 0);
	else if (link == CIA309_LINK_ACTIVE && plc->was_bus_off)
		report(plc, EMCY_RECOVERED, 0, 0);
	else if (link == CIA309_LINK_ACTIVE)
		report_if_over(plc);
	if (link == CIA309_LINK_BUS_OFF || link == CIA309_LINK_ACTIVE)
		plc->was_bus_off = link == CIA309_LINK_BUS_OFF;
	/* 1029h:01, which the engine does not follow for such a master. */
	if (link == CIA309_LINK_BUS_OFF &&
	    gateway_errors_follow_role(plc->plan) &&
	    gateway_state(plc->net) == CIA309_STATE_OPERATIONAL)
		gateway_obey(plc->net, CIA309_NMT_PREOPERATIONAL);
}

static void observe(struct observer *observer, const struct cia309_event *event)
{
	struct plc *plc = container_of(observer, struct plc, reporter);
	struct boot_report boot = { 0 };

	if (event->type == GATEWAY_EVENT_BOOT)
		memcpy(&boot, event->payload, sizeof(boot));

	if (event->type == CIA309_EVENT_ALARM)
		take_alarm(plc, event->alarm.alarm);
	else if (event->type == CIA309_EVENT_LINK)
		take_link(plc, event->link);
	else if (boot.status == 'J')
		configuration_failed(plc, event->node, boot.abort_code);
	else if (event->type == CIA309_EVENT_HEALTH &&
		 event->health.health == CIA309_HEALTH_LOST)
		report(plc, EMCY_LOST, event->node, 0);
	else
		report_if_over(plc);
}

void emergencies_start(struct plc *plc)
{
	plc->reporter.event = observe;
	network_observe(plc->net, &plc->reporter,
			CO_EVENT(ALARM) | CO_EVENT(LINK) | CO_EVENT(HEALTH) |
				CIA309_EVENT_BIT(GATEWAY_EVENT_BOOT));
}
